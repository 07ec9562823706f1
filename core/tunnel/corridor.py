"""A cloud projected onto an alignment in one pass, and parked on disk in tiles.

Tiles count in `along`, the length from the line's start, so a station equation leaves no seam in them.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..errors import InputError
from ..formats.attributes import COLOURS
from ..formats.cloud import Cloud, Wanted
from ..geometry.design import label
from ..geometry.projection import Projector
from ..phrases import phrase
from ..runtime.parallel import blocks, in_threads
from ..runtime.processes import start_helpers
from ..runtime.progress import Progress
from ..runtime.spill import Spill
from .census import FINE, SECTORS, SLICES, TILE, Census, Part, places_of, split
from .points import LOTS, Points

USUAL_SAMPLE = 400
"""A sample keeps so many points in each slice and sector. In a metro tunnel that is about 3000 on a square metre."""
_READ_WHOLE = 5_000_000
"""Of a cloud with more points, only the blocks near the span are read."""
_BORROWED = 2
"""Measuring a tile takes so many tiles to each side: it borrows points from its neighbours, and what they hold depends
on theirs."""
_REMEMBERED = 2
"""The samples of tiles up to so many from the last one stay in memory, since its neighbours ask for them."""
_STRAY_POINTS = 2
"""A slice's sector with no more points holds only strays, unless the whole cloud is that sparse."""
_STRAY_SHARE = 0.02
"""In so sparse a cloud, it holds only strays with no more than this share of the fullest one's points."""


class Journal(Protocol):
    """This keeps what measures find in tiles, so that another run need not measure them again."""

    def missing(self, measures: Sequence[Any], bases: dict[int, np.ndarray], progress: Progress) -> list[int]:
        """Returns which of some tiles must be measured. Each comes with its basis, as `tiles.Measure` describes it."""

    def note(self, measures: Sequence[Any], tile: int, found: list[Any]) -> None:
        """Takes what the measures have just found in a missing tile."""

    def recall(self, measures: Sequence[Any], tile: int) -> list[Any]:
        """Returns what they found in one that was not missing."""


@dataclass(frozen=True)
class _Unread:
    """This is a cloud whose points are parked only where they are asked for."""

    cloud: Cloud
    whole: bool
    progress: Progress
    fetched: set[int] = field(default_factory=set)


class Corridor:
    """This holds the points near an alignment, and gives each tile's in full or as a sample.

    Thinning is by lots that depend on the points alone, so neither their order nor `span` changes a sample.
    """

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
        """This is the distance between profiles, if the cloud is made of separate ones; else 0."""
        self.journal: Journal | None = None
        self._unread: _Unread | None = None
        self._samples: dict[int, Points] = {}

    def packed_state(self) -> dict[str, Any]:
        """Returns what a helper process needs, which only reads what was parked."""
        return {**vars(self), "_projector": None, "journal": None, "_unread": None, "_samples": {}}

    @property
    def counts(self) -> dict[int, np.ndarray]:
        """Returns, by tile, the number of points in each slice and sector."""
        return self.census.cells

    def fill(
        self, cloud: Cloud, progress: Progress, whole: bool = False, log: Callable[[np.ndarray], None] | None = None
    ) -> None:
        """Reads the cloud and parks its points. It is an error if none lies in the span.

        With `whole` every point is parked, and else only those that a sample may need. `log` gets, chunk by chunk, each
        point's tile: NaN for none.
        """
        self.park(cloud, progress, whole, log)
        self._require_points(cloud, progress.part(1, 1))

    def park(
        self, cloud: Cloud, progress: Progress, whole: bool = False, log: Callable[[np.ndarray], None] | None = None
    ) -> None:
        """Does what `fill` does, but a span without points is no error."""
        start_helpers(cloud.count)
        self._adopt(cloud, self._read(cloud, self.wanted(cloud), self._held, progress, whole, log))

    def fill_later(self, cloud: Cloud, census: Census, progress: Progress, whole: bool = False) -> None:
        """Stands in for `fill` where the cloud was counted before. Its points are read when they are asked for."""
        self._adopt(cloud, census)
        self._require_points(cloud, progress)
        self._unread = _Unread(cloud, whole, progress.part(1, 1))

    def fetch(self, tiles: Iterable[int], progress: Progress | None = None) -> None:
        """After `fill_later`, parks in one reading what it takes to measure these tiles."""
        if (unread := self._unread) is None:
            return
        near = {tile + step for tile in tiles for step in range(-_BORROWED, _BORROWED + 1)}
        lacking = (near & set(self.counts)) - unread.fetched
        if lacking:
            wanted = self.wanted(unread.cloud, lacking)
            self._read(unread.cloud, wanted, lacking, progress or unread.progress, unread.whole)
            unread.fetched.update(lacking)

    def wanted(self, cloud: Cloud, tiles: Collection[int] | None = None) -> Wanted:
        """Returns what is asked of the cloud for some tiles; by default for all that `fill` parks."""
        attributes = ("intensity",) if self._colour is False else ("intensity", *COLOURS)
        numbers = np.array(sorted(self._held if tiles is None else tiles))
        unbroken = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
        spans = [(row[0] * TILE, (row[-1] + 1) * TILE) for row in unbroken]
        whole_line = spans[0][0] < 0 and spans[0][1] > self.alignment.length
        if cloud.count <= _READ_WHOLE or whole_line:
            return Wanted(attributes)

        def may_hold(boxes: np.ndarray) -> np.ndarray:
            return np.any([self._projector.may_hold(boxes, *span) for span in spans], axis=0)

        return Wanted(attributes, may_hold)

    def limit(self, start: float, end: float) -> None:
        """Cuts the span down to what lies between two values of `along`."""
        start, end = max(self.span[0], start), min(self.span[1], end)
        self.span = start, max(end, start)

    def resampled(self, most: int, span: tuple[float, float] | None = None) -> Corridor:
        """Returns the same points for a measure with a sample of another size. No more can be had than were parked."""
        other = copy.copy(self)
        other._most, other._samples = most, {}
        other.limit(*(span or self.span))
        return other

    def tiles(self) -> list[int]:
        """Returns the numbers of the tiles with points in the span. Tile n starts at n · TILE."""
        return sorted(tile for tile in self.counts if self.span[0] - TILE < tile * TILE < self.span[1])

    @property
    def extent(self) -> str:
        """Returns, for a message, the chainages between which the points lie."""
        first, last = self.alignment.chainage(np.array([min(self.counts), max(self.counts) + 1]) * TILE)
        return phrase("between {} and {}", label(first), label(last))

    def every_point(self, tile: int, runs: tuple[float, float] | None = None) -> Iterator[Points]:
        """Yields a tile's parked points in the cloud's order: all of them, or those between two runs."""
        for rows in self._stored(tile):
            if runs is not None:
                run = rows[:, 0].copy()
                rows = rows.take(np.flatnonzero((run >= runs[0]) & (run < runs[1])), axis=0)
            yield Points.of(rows)

    def sample(self, tile: int) -> Points:
        """Returns the tile's points, thinned where they are dense."""
        points = self._samples.get(tile)
        if points is None:
            points = Points.joined(
                self._thinned(tile, rows[block]) for rows in self._stored(tile) for block in blocks(len(rows))
            )
            # A new dict, since another thread may be reading the old one.
            near = {number: sample for number, sample in self._samples.items() if abs(number - tile) <= _REMEMBERED}
            self._samples = {**near, tile: points}
        return points

    def density(self, perimeter: float) -> float:
        """Returns the number of a sample's points on a square metre of wall, in the sparser part of the cloud."""
        counts = np.concatenate(list(self.counts.values()))
        counts = counts[counts > min(_STRAY_POINTS, _STRAY_SHARE * counts.max())]
        lower_quartile = min(float(np.percentile(counts, 25)), self._most)
        sector_area = max(TILE / SLICES, self.spacing) * perimeter / SECTORS
        return lower_quartile / sector_area

    @property
    def _held(self) -> range:
        """Returns the tiles that are parked."""
        first, last = np.clip(self.span, -TILE, self.alignment.length + TILE) / TILE
        return range(math.floor(first) - _BORROWED, math.ceil(last) + _BORROWED)

    def _read(
        self,
        cloud: Cloud,
        wanted: Wanted,
        tiles: Collection[int],
        progress: Progress,
        whole: bool = False,
        log: Callable[[np.ndarray], None] | None = None,
    ) -> Census:
        """Parks the points of some tiles, and returns the count of all that it meets."""
        census, work = Census(), partial(split, self._projector, self._colour, log is not None)
        for logged, parts in in_threads(work, cloud.valid_chunks(progress, wanted)):
            for part in parts:
                census.add(part)
                if part.tile in tiles:
                    self._parked.append(part.tile, part.rows if whole else self._drawn(part, census))
            if log is not None:
                log(logged)
        return census

    def _adopt(self, cloud: Cloud, census: Census) -> None:
        if cloud.count > _READ_WHOLE:
            census.keep(self._held)  # Those beyond were read only in part.
        self.census, self.spacing = census, census.profile_spacing() if census.cells else 0.0

    def _require_points(self, cloud: Cloud, progress: Progress) -> None:
        """Raises an error if the span has no points. To say where the cloud lies, it may have to read it all."""
        if self.tiles():
            return
        if self.wanted(cloud).boxes is not None:
            self.census = self._read(cloud, Wanted(()), (), progress)
        if not self.counts:
            raise InputError(
                phrase(
                    "The alignment misses {}: no point lies within {:g} m of it. Check that both are in the same "
                    "CRS with x east, and that the alignment has real heights.",
                    cloud.name,
                    self.reach,
                )
            )
        raise InputError(phrase("{} has no points between FROM and TO. It lies {}.", cloud.name, self.extent))

    def _stored(self, tile: int) -> Iterator[np.ndarray]:
        if self._unread is not None and tile in self.counts and tile not in self._unread.fetched:
            self.fetch([tile])
        return self._parked.parts(tile)

    def _drawn(self, part: Part, census: Census) -> np.ndarray:
        """Returns the rows that the tile's count so far leaves a chance of being in its sample."""
        limits = self._limits(census.cells[part.tile])
        if limits is None:
            return part.rows
        lots = part.rows.view(np.uint32)[:, 3].astype(np.uint16)
        return part.rows.take(np.flatnonzero(lots <= limits.take(part.places)), axis=0)

    def _thinned(self, tile: int, rows: np.ndarray) -> Points:
        """Returns the points of these rows whose lots keep them in the tile's sample."""
        points, limits = Points.of(rows), self._limits(self.counts[tile])
        if limits is None:
            return points
        places = places_of(points.run, points.offset, points.height)
        return points[points.extra.astype(np.uint16) <= limits.take(places)]

    def _limits(self, counts: np.ndarray) -> np.ndarray | None:
        """Returns the highest lot that stays, for each of `places_of`. It is None if all points stay."""
        if counts.max() <= self._most:
            return None
        limits = np.maximum(LOTS * self._most / np.maximum(counts, self._most) - 1, 0).astype(np.uint16)
        return limits.reshape(SLICES, SECTORS).repeat(FINE // SLICES, axis=0)
