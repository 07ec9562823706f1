"""What an inspection measured, as plain arrays. It holds no limit, and nothing that was made from one."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..geometry.alignment import Alignment
from ..tunnel.cant import LEVEL, Cant
from ..tunnel.design import DesignProfile
from ..tunnel.gauge import SweptGauge
from ..tunnel.grid import Grid
from ..tunnel.measures.track.probe import NO_RAILS, RailPlaces
from ..tunnel.patches import Patch
from ..tunnel.stretch import WHOLE, Stretch
from .findings import Span

Columns = Mapping[str, np.ndarray]
"""A table is its columns by name. A column of text holds codes, and no sentences."""
Facts = Sequence[tuple[str, str]]
_OPEN_END = 1e6
"""A FROM or a TO this far from the line, in metres, was left open."""
_NEARLY_THE_END = 1.0
"""A FROM or a TO this little beyond the line, in metres, is a rounded figure for its end."""


@dataclass(frozen=True)
class UnrolledMap:
    grid: Grid
    bands: Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Ragged:
    """This is a list of arrays of different lengths, kept as one array and the number of rows of each."""

    rows: np.ndarray
    counts: np.ndarray

    @staticmethod
    def of(parts: Sequence[np.ndarray], width: int, kind: Any = float) -> Ragged:
        rows = np.concatenate([np.empty((0, width), kind), *parts], dtype=kind, casting="unsafe")
        return Ragged(rows, np.array([len(part) for part in parts], int))

    @cached_property
    def _ends(self) -> np.ndarray:
        return np.cumsum(self.counts)

    def __getitem__(self, index: int) -> np.ndarray:
        return self.rows[self._ends[index] - self.counts[index] : self._ends[index]]


@dataclass(frozen=True)
class Measured:
    """This is all that one topic keeps of a cloud."""

    topic: str
    tables: Mapping[str, Columns] = field(default_factory=dict)
    maps: Mapping[str, UnrolledMap] = field(default_factory=dict)
    shapes: Mapping[str, Ragged] = field(default_factory=dict)
    figures: Mapping[str, float] = field(default_factory=dict)
    failure: str = ""
    """If the measure found nothing to measure, this is its error, and all else is empty."""


@dataclass(frozen=True)
class Premises:
    """This is what all topics are measured from, and on what stretch."""

    line: Alignment
    stretch: Stretch = WHOLE
    interval: float = 1.0
    designed: bool = True
    """This is false if the line was found in the cloud."""
    cant: Cant = LEVEL
    design: DesignProfile | None = None
    gauge: SweptGauge | None = None
    rails: RailPlaces = NO_RAILS
    """This is where the rails were seen about a designed line."""
    other_track: float = math.nan
    """Where the line is a track that was found in the cloud, this is the offset of a second one."""

    @cached_property
    def ends(self) -> Span:
        """These are the chainages between which the line and the stretch overlap."""
        first, last = self.line.chainage(np.clip(self.stretch.along(self.line), 0, self.line.length))
        return float(first), float(last)

    @cached_property
    def scope(self) -> Span:
        """These are the chainages between which the inspection was ordered, even where the line stops short."""
        (first, last), start, end = self.ends, self.stretch.start, self.stretch.end
        return (
            float(start) if _NEARLY_THE_END < first - start < _OPEN_END else first,
            float(end) if _NEARLY_THE_END < end - last < _OPEN_END else last,
        )

    def length(self, spans: Sequence[Span]) -> float:
        """Returns the length of some spans, without what station equations skip."""
        return float(np.diff(self.line.along_at(np.reshape(spans, (-1, 2)))).sum())

    def spans(self, chainages: np.ndarray) -> np.ndarray:
        """Returns rows of the two chainages that each of some neighbouring sections stands for."""
        middles, half = (chainages[1:] + chainages[:-1]) / 2, self.interval / 2
        starts = np.maximum(np.append(chainages[0] - half, middles), chainages - self.interval)
        ends = np.minimum(np.append(middles, chainages[-1] + half), chainages + self.interval)
        return np.clip(np.column_stack([starts, ends]), *self.ends)


@dataclass(frozen=True)
class TitleBlock:
    project: str = ""
    client: str = ""
    line: str = ""
    surveyed: str = ""
    surveyor: str = ""
    checker: str = ""
    logo: np.ndarray | None = None


@dataclass(frozen=True)
class Inspection:
    """Findings, verdict and report are made from this and the limits alone."""

    premises: Premises
    measured: Sequence[Measured]
    title: TitleBlock = TitleBlock()
    line_name: str = ""
    crs: str = ""
    """This is WKT or "EPSG:n", or is empty on a local grid."""
    inputs: Facts = ()
    notes: Sequence[str] = ()
    """These are the warnings of the run. They and the inputs keep their templates, for any language."""
    cloud_files: Sequence[str] = ()
    """These are the paths of the survey's files, for the project to show. Nothing is read from them again."""


def table_of(records: Sequence[Mapping[str, Any]], kinds: Mapping[str, type]) -> dict[str, np.ndarray]:
    """Returns records as columns. A figure that a record lacks is NaN, and a text is empty."""
    return {
        name: np.array([record.get(name, "" if kind is str else math.nan) for record in records], kind)
        for name, kind in kinds.items()
    }


_PATCH_COLUMNS = ("start", "end", "left", "bottom", "right", "top", "at", "offset", "height", "value", "size")


def patch_table(patches: Sequence[Patch]) -> dict[str, np.ndarray]:
    rows = [(p.start, p.end, *p.low, *p.high, *p.worst, p.value, p.size) for p in patches]
    return dict(zip(_PATCH_COLUMNS, np.reshape(rows, (-1, len(_PATCH_COLUMNS))).T))


def patches_in(table: Columns) -> list[Patch]:
    """Returns the patches that `patch_table` was given."""
    rows = np.column_stack([table[name] for name in _PATCH_COLUMNS])
    return [Patch(row[0], row[1], row[2:4], row[4:6], row[6:9], row[9], row[10]) for row in rows]
