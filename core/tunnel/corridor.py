"""A cloud projected onto an alignment in one pass, and parked on disk in tiles.

Tiles count in `along`, the length from the line's start, so a station equation leaves no seam in them.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..errors import InputError
from ..formats.attributes import COLOURS
from ..formats.cloud import Chunk, Cloud, Wanted
from ..geometry.arrays import limited
from ..geometry.design import label
from ..geometry.projection import Projector
from ..parallel import LONG_BLOCK, blocks, in_threads
from ..processes import start_helpers
from ..progress import Progress
from ..spill import Spill, groups
from .points import LOTS, Points, sector

TILE = 10.0
SLICES, SECTORS = 20, 64
"""A tile's points are counted, and thinned, in this many slices by this many sectors."""
SECTOR_HEIGHT = 1.0
"""Sectors fan out from here: inside the tunnel whether the alignment is its centre or its rail plane."""
USUAL_SAMPLE = 400
_FINE = 400
"""Slices in which the gaps between separate profiles show."""
_READ_WHOLE = 5_000_000
"""Of a larger cloud, only the blocks near the span are read."""


@dataclass
class Census:
    """By tile, the number of points in each slice and sector, and in each fine slice."""

    cells: dict[int, np.ndarray] = field(default_factory=dict)
    fine: dict[int, np.ndarray] = field(default_factory=dict)

    def keep(self, tiles: Container[int]) -> None:
        self.cells, self.fine = ({n: own[n] for n in own if n in tiles} for own in (self.cells, self.fine))

    def profile_spacing(self) -> float:
        """The distance between profiles, if most tiles are made of separate ones; else 0."""
        return min(float(np.median([_profile_spacing(counts) for counts in self.fine.values()])), 2.0)


@dataclass(frozen=True)
class _Part:
    """A chunk's points in one tile."""

    tile: int
    rows: np.ndarray
    places: np.ndarray
    """From `_places`."""
    counts: np.ndarray
    fine: np.ndarray

    @staticmethod
    def of(tile: int, rows: np.ndarray, places: np.ndarray) -> _Part:
        counts = np.bincount(places, minlength=_FINE * SECTORS).reshape(SLICES, -1, SECTORS)
        return _Part(tile, rows, places, counts.sum(axis=1).ravel(), counts.sum(axis=2).ravel())


class Journal(Protocol):
    """Keeps what measures find in tiles, so that another run need not measure them again."""

    def recall(self, corridor: Corridor, measures: Sequence[Any], tile: int) -> list[Any] | None:
        """What each of the measures found in the tile; or None if it must be measured."""

    def note(self, corridor: Corridor, measures: Sequence[Any], tile: int, found: list[Any]) -> None:
        """Takes what they have just found there."""


class Corridor:
    """Thinning is by lots that depend on the points alone, so neither their order nor `span` changes a sample."""

    def __init__(
        self,
        projector: Projector,
        span: tuple[float, float],
        scratch: Path,
        most: int = USUAL_SAMPLE,
        colour: bool | None = False,
    ) -> None:
        """`span` is in `along`. `most` is the number of points that a sample keeps in each slice and sector.

        With `colour`, a point's colour stands in for its intensity; with None, only where it has none.
        """
        self._colour = colour
        self.alignment, self.reach, self._projector = projector.alignment, projector.reach, projector
        self.span, self._most = span, most
        self._parked = Spill(scratch, np.float32, 4)
        self.folder = self._parked.folder
        self.census = Census()
        self.spacing = 0.0
        """The distance between profiles, if the cloud is made of separate ones; else 0."""
        self.journal: Journal | None = None
        self._samples: dict[int, Points] = {}

    def packed_state(self) -> dict[str, Any]:
        """A helper process only reads what was parked."""
        return {**vars(self), "_projector": None, "journal": None, "_samples": {}}

    @property
    def counts(self) -> dict[int, np.ndarray]:
        """By tile, the number of points in each slice and sector."""
        return self.census.cells

    def fill(
        self, cloud: Cloud, progress: Progress, whole: bool = False, log: Callable[[np.ndarray], None] | None = None
    ) -> None:
        """With `whole` every point is parked. `log` gets, chunk by chunk, each point's tile: NaN for none."""
        self.park(cloud, progress, whole, log)
        self.require_points(cloud, progress.part(1, 1))

    def park(
        self, cloud: Cloud, progress: Progress, whole: bool = False, log: Callable[[np.ndarray], None] | None = None
    ) -> None:
        """As `fill`, but a span without points is no error."""
        start_helpers(cloud.count)
        self._read(cloud, self.wanted(cloud), progress, whole, log)
        if cloud.count > _READ_WHOLE:
            self.census.keep(self._held)  # Those beyond were read in part.
        self.spacing = self.census.profile_spacing() if self.counts else 0.0

    def require_points(self, cloud: Cloud, progress: Progress) -> None:
        """Raises an error that says where the cloud lies, if it has no points in the span."""
        if self.tiles():
            return
        if self.wanted(cloud).boxes is not None:
            self._read(cloud, Wanted(()), progress, False, None)
        if not self.counts:
            raise InputError(
                f"The alignment misses {cloud.name}: no point lies within {self.reach:g} m of it. Check "
                "that both are in the same CRS with x east, and that the alignment has real heights."
            )
        raise InputError(f"{cloud.name} has no points between FROM and TO. It lies {self.extent}.")

    def wanted(self, cloud: Cloud) -> Wanted:
        """What `fill` asks of the cloud."""
        attributes = ("intensity",) if self._colour is False else ("intensity", *COLOURS)
        start, end = self._held.start * TILE, self._held.stop * TILE
        if cloud.count <= _READ_WHOLE or (start < 0 and end > self.alignment.length):
            return Wanted(attributes)
        return Wanted(attributes, lambda boxes: self._projector.may_hold(boxes, start, end))

    @property
    def _held(self) -> range:
        """The tiles that are parked. One in the span borrows from its neighbours, and so do they."""
        first, last = np.clip(self.span, -TILE, self.alignment.length + TILE) / TILE
        return range(math.floor(first) - 2, math.ceil(last) + 2)

    def _read(
        self, cloud: Cloud, wanted: Wanted, progress: Progress, whole: bool, log: Callable[[np.ndarray], None] | None
    ) -> None:
        census, held = self.census, self._held
        for tiles, parts in in_threads(partial(self._split, log is not None), cloud.valid_chunks(progress, wanted)):
            for part in parts:
                census.cells.setdefault(part.tile, np.zeros(SLICES * SECTORS, np.int32))[:] += part.counts
                census.fine.setdefault(part.tile, np.zeros(_FINE, np.int32))[:] += part.fine
                if part.tile in held:
                    self._parked.append(part.tile, part.rows if whole else self._drawn(part))
            if log is not None:
                log(tiles)

    def resampled(self, most: int, span: tuple[float, float] | None = None) -> Corridor:
        """The same points for a measure that takes a sample of another size. No more can be had than were parked."""
        other = copy.copy(self)
        other.span, other._most, other._samples = span or self.span, most, {}
        return other

    def tiles(self) -> list[int]:
        """Those with points in the span. Tile n starts at n · TILE."""
        return sorted(tile for tile in self.counts if self.span[0] - TILE < tile * TILE < self.span[1])

    @property
    def extent(self) -> str:
        first, last = self.alignment.chainage(np.array([min(self.counts), max(self.counts) + 1]) * TILE)
        return f"between {label(first)} and {label(last)}"

    def every_point(self, tile: int, runs: tuple[float, float] | None = None) -> Iterator[Points]:
        """In the cloud's order; all of them, or those between two runs."""
        for rows in self.stored(tile):
            if runs is not None:
                run = rows[:, 0].copy()
                rows = rows.take(np.flatnonzero((run >= runs[0]) & (run < runs[1])), axis=0)
            yield Points.of(rows)

    def sample(self, tile: int) -> Points:
        """The tile's points, thinned where they are dense. The last few are kept, since neighbours ask for them."""
        points = self._samples.get(tile)
        if points is None:
            points = Points.joined(
                self._thinned(tile, rows[block]) for rows in self.stored(tile) for block in blocks(len(rows))
            )
            # A new dict, since another thread may be reading the old one.
            self._samples = {**{n: own for n, own in self._samples.items() if abs(n - tile) <= 3}, tile: points}
        return points

    def density(self, perimeter: float) -> float:
        """Points on a square metre of wall, in the sparser part of the cloud."""
        counts = np.concatenate(list(self.counts.values()))
        counts = counts[counts > min(2, 0.02 * counts.max())]
        usual = min(float(np.percentile(counts, 25)), self._most)
        return usual / (max(TILE / SLICES, self.spacing) * perimeter / SECTORS)

    def stored(self, tile: int) -> Iterator[np.ndarray]:
        """The tile's parked rows, for `Points.of`."""
        return self._parked.parts(tile)

    def _drawn(self, part: _Part) -> np.ndarray:
        """The rows that the tile's count so far leaves a chance of being in its sample."""
        limits = self._limits(part.tile)
        if limits is None:
            return part.rows
        lots = part.rows.view(np.uint32)[:, 3].astype(np.uint16)
        return part.rows.take(np.flatnonzero(lots <= limits.take(part.places)), axis=0)

    def _thinned(self, tile: int, rows: np.ndarray) -> Points:
        points, limits = Points.of(rows), self._limits(tile)
        if limits is None:
            return points
        return points[points.extra.astype(np.uint16) <= limits.take(_places(points.run, points.offset, points.height))]

    def _limits(self, tile: int) -> np.ndarray | None:
        """For each of `_places`, the highest lot that stays. None if all points do."""
        counts = self.counts[tile]
        if counts.max() <= self._most:
            return None
        limits = np.maximum(LOTS * self._most / np.maximum(counts, self._most) - 1, 0).astype(np.uint16)
        return limits.reshape(SLICES, SECTORS).repeat(_FINE // SLICES, axis=0)

    def _split(self, logged: bool, chunk: Chunk) -> tuple[np.ndarray, list[_Part]]:
        """Each point's tile, if that is logged; and the chunk's part of each tile."""
        tile_of, done = np.full(len(chunk) * logged, np.nan, np.float32), 0
        rows, tiles = np.empty((len(chunk), 4), np.float32), np.empty(len(chunk), np.int32)
        places = np.empty(len(chunk), np.int16)
        for block in blocks(len(chunk), LONG_BLOCK):
            some = chunk.select(block)
            which, along, offset, height = self._projector.project(some.xyz)
            tile = np.floor(along * (1 / TILE))
            run = limited((along - tile * TILE).astype(np.float32), 0, _LAST_RUN)
            mixed = (run.view(np.uint32) ^ offset.view(np.uint32)) * np.uint32(0x9E3779B1) + height.view(np.uint32)
            extra = (mixed * np.uint32(0x85EBCA6B)) >> 16
            if (shade := _shade(some, self._colour)) is not None:
                extra |= (shade if len(which) == len(some) else shade.take(which)).astype(np.uint32) << 16
            part, done = slice(done, done + len(which)), done + len(which)
            rows[part, 0], rows[part, 1], rows[part, 2], rows.view(np.uint32)[part, 3] = run, offset, height, extra
            tiles[part], places[part] = tile, _places(run, offset, height)
            if logged:
                tile_of[block][which] = tile
        rows, places = rows[:done], places[:done]
        return tile_of, [
            _Part.of(number, rows[own] if isinstance(own, slice) else rows.take(own, axis=0), places[own])
            for number, own in groups(tiles[:done])
        ]


_LAST_RUN = float(np.nextafter(np.float32(TILE), np.float32(0)))
"""Rounding must not carry a point out of its tile."""


def _shade(chunk: Chunk, colour: bool | None) -> np.ndarray | None:
    intensity = chunk.attributes.get("intensity")
    if not (colour or (colour is None and (intensity is None or not intensity.any()))):
        return intensity
    if not all(name in chunk.attributes for name in COLOURS):
        return None
    return np.dot([0.3, 0.59, 0.11], [chunk.attributes[name] for name in COLOURS]).astype(np.uint16)


def _profile_spacing(counts: np.ndarray) -> float:
    """From a tile's points in fine slices: the step between the filled ones, if empty ones part them."""
    filled = np.flatnonzero(counts > 0.1 * counts[counts > 0].mean())
    starts = filled[np.diff(filled, prepend=-9) > 1]
    separate = len(starts) >= 4 and len(filled) < 0.6 * np.ptp(filled) and counts[filled].mean() > 20
    return float(np.median(np.diff(starts))) * TILE / _FINE if separate else 0.0


def _places(run: np.ndarray, offset: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Each point's fine slice times `SECTORS`, plus its sector."""
    fine = limited(run * np.float32(_FINE / TILE), 0, _FINE - 0.5).astype(np.int16)
    return fine * np.int16(SECTORS) + sector(offset, height - np.float32(SECTOR_HEIGHT), SECTORS)
