"""A site is a cloud with its alignment, as the tunnel tools take them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.formats.cloud import Cloud
from ...core.geometry.alignment import Alignment
from ...core.geometry.design import label
from ...core.geometry.projection import Projector
from ...core.phrases import Verbatim, phrase
from ...core.runtime.processes import start_helpers
from ...core.tunnel.axis import find_axis
from . import alignments, crs, inputs
from . import parameters as p
from .job import Job


def common_parameters() -> Iterator[Any]:
    yield from (p.crs(), *p.stretch(), p.reach(), p.encoding())


def raster_parameters() -> Iterator[Any]:
    help = "Of the raster. If empty, it is the finest from 0.1 m up at which cells hold a few points each."
    yield p.number("CELL", "Cell size (m)", help, None, (0.02, 2), decimals=3, optional=True, advanced=True)
    yield p.flag("FLOOR", "Include the floor", "The track bed is otherwise left out.", False, advanced=True)


def obstructions_parameter() -> Any:
    help = "Ducts, machines and passages that hide the lining, and things that may be rock or equipment."
    return p.sink("OBSTRUCTIONS", "Obstructions", help, "polygon")


@dataclass(frozen=True)
class Site:
    job: Job
    cloud: Cloud
    alignment: Alignment
    crs: crs.Crs
    line: alignments.Line | None
    done: float
    """The share of the progress bar that it took to get here."""
    doubts: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))
    """Rows of two chainages, and how far the true alignment may lie from this one between them."""

    @property
    def name(self) -> str:
        """Of the alignment, if it has one."""
        return self.line.name if self.line else ""

    @property
    def bridged(self) -> np.ndarray:
        return self.line.bridged if self.line else np.empty((0, 2))

    @property
    def facts(self) -> list[tuple[str, str]]:
        line = Verbatim(self.line.name) or "given" if self.line else "the tunnel's axis"
        return [("Cloud", self.cloud.name), ("CRS", crs.name(self.crs)), ("Alignment", line)]

    def projector(self) -> Projector:
        return Projector(self.alignment, self.job.number("MAX_DISTANCE"))


def open_site(job: Job) -> Site:
    """Without an ALIGNMENT, the tunnel's axis is found."""
    line = alignments.read_line(job) if job.given("ALIGNMENT") else None
    cloud = inputs.cloud(job, "INPUT", job.step("Opening the cloud", 0, 0.05))
    start_helpers(cloud.count)
    loose = line.vertices[:, :3] if line and not line.crs.isValid() else None
    system = crs.of_cloud(job, cloud, *([line.crs] if line else []), loose=loose)
    if line is not None:
        curve = line.alignment(job, system)
        if len(line.bridged):
            job.warn(
                phrase(
                    "The alignment was bridged where the rails were not measured. Stretches: {}, the first at {}. "
                    "What is measured from it there is uncertain.",
                    len(line.bridged),
                    label(line.bridged[0, 0]),
                )
            )
        return Site(job, cloud, curve.alignment, system, line, 0.05, curve.doubts)
    axis = find_axis(cloud, job.number("START_CHAINAGE"), progress=job.step("Finding the axis", 0.05, 0.4))
    job.warn(axis.warnings())
    return Site(job, cloud, axis.alignment, system, None, 0.4)
