"""A cloud with its alignment, as the tunnel tools take them, and results placed on the map by chainage."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...core.formats.cloud import Cloud
from ...core.geometry.alignment import Alignment
from ...core.geometry.design import label
from ...core.geometry.projection import Projector
from ...core.phrases import phrase
from ...core.reports.figures import BLUE, GREY, ORANGE
from ...core.runtime.processes import start_helpers
from ...core.tunnel.axis import find_axis
from ...core.tunnel.measures.obstructions import MEANINGS, Obstruction
from ...core.tunnel.patches import Patch
from . import alignments, crs, inputs, outputs, styling
from . import parameters as p
from .job import Job

PLACE_FIELDS = {"chainage": float, "label": str, "x": float, "y": float, "z": float}
PATCH_FIELDS = {**PLACE_FIELDS, **dict.fromkeys(("start", "end", "length", "offset", "height"), float)}
_OBSTRUCTION_FIELDS = {**PATCH_FIELDS, "kind": str, "deviation": float, "area": float, "message": str}
_NARROWEST = 0.05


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
        line = self.line.name or "given" if self.line else "the tunnel's axis"
        return [("Cloud", self.cloud.name), ("CRS", crs.name(self.crs)), ("Alignment", line)]

    def projector(self) -> Projector:
        return Projector(self.alignment, self.job.number("MAX_DISTANCE"))

    def to_map(self, local: np.ndarray) -> np.ndarray:
        """For rows of chainage, offset and height."""
        return self.alignment.to_map(np.column_stack([self.alignment.along_at(local[:, 0]), local[:, 1:3]]))

    def places(self, local: np.ndarray) -> Iterator[dict[str, Any]]:
        for chainage, xyz in zip(local[:, 0], self.to_map(local)):
            yield dict(zip(PLACE_FIELDS, (chainage, label(chainage), *xyz)))

    def write_summary(self, columns: Mapping[str, np.ndarray], style: styling.Style, whole: Iterable[str] = ()) -> None:
        self.summary(columns, style, whole).write(self.job, "SUMMARY", self.crs)

    def summary(
        self, columns: Mapping[str, np.ndarray], style: styling.Style, whole: Iterable[str] = ()
    ) -> outputs.Layer:
        """A point on the alignment for each chainage. `whole` names the fields of whole numbers."""
        kinds = {name: str if values.dtype.kind == "U" else float for name, values in columns.items()}
        places = self.places(np.outer(columns["chainage"], [1, 0, 0]))
        rows = ({**dict(zip(columns, values)), **place} for place, *values in zip(places, *columns.values()))
        fields: dict[str, type] = {**PLACE_FIELDS, **kinds, **dict.fromkeys(whole, int)}
        return outputs.Layer(fields, rows, outputs.POINTS, style)

    def write_obstructions(self, found: Iterable[Obstruction]) -> None:
        rows = (
            {**self.patch_row(item.patch), "kind": item.kind, "deviation": item.patch.value}
            | {"area": item.patch.size, "message": MEANINGS[item.kind]}
            for item in found
        )
        style = ("categories", "kind", dict(zip(MEANINGS, (GREY, ORANGE, BLUE))))
        outputs.write_layer(self.job, "OBSTRUCTIONS", _OBSTRUCTION_FIELDS, rows, outputs.POLYGONS, self.crs, style)

    def patch_row(self, patch: Patch) -> dict[str, Any]:
        """Its footprint in plan, at the height of its worst place."""
        start, end, left, right = (
            (a + b) / 2 + hand * max(b - a, _NARROWEST) / 2
            for a, b in ((patch.start, patch.end), (patch.low[0], patch.high[0]))
            for hand in (-1, 1)
        )
        along = self.alignment.along_at(np.linspace(start, end, min(int(end - start), 2000) + 2))
        sides = [np.column_stack(np.broadcast_arrays(along, offset, patch.worst[2])) for offset in (left, right)]
        values = (patch.start, patch.end, patch.end - patch.start, *patch.worst[1:])
        return {
            **next(self.places(patch.worst[None])),
            **dict(zip(("start", "end", "length", "offset", "height"), values)),
            "geometry": outputs.polygon(self.alignment.to_map(np.vstack([sides[0], sides[1][::-1]]))),
        }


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
