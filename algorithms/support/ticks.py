"""The TICKS output: chainage marks along a line."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...core.geometry.alignment import Alignment
from ...core.geometry.design import label
from . import crs, outputs
from . import parameters as p
from .job import Job

FIELDS = {"chainage": float, "label": str, **dict.fromkeys(("x", "y", "z", "bearing"), float)}


def parameter() -> Any:
    return p.sink("TICKS", "Chainage marks", "Each 20 m, or each 100 m on a line of over 2 km.", "point")


def write(job: Job, lines: Iterable[Alignment], system: crs.Crs) -> None:
    layer(lines).write(job, "TICKS", system)


def layer(lines: Iterable[Alignment]) -> outputs.Layer:
    return outputs.Layer(FIELDS, (row for line in lines for row in _rows(line)), outputs.POINTS, "ticks")


def _rows(line: Alignment) -> Iterator[outputs.Row]:
    chainages = line.multiples(20 if line.length <= 2000 else 100)
    frames = line.frames(line.along_at(chainages))
    for chainage, origin, forward in zip(chainages, frames.origin, frames.forward):
        yield dict(zip(FIELDS, (chainage, label(chainage), *origin, np.degrees(np.arctan2(*forward[:2])) % 360)))
