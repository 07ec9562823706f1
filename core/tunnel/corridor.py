"""A cloud projected onto an alignment in one pass, and parked on disk in tiles.

Tiles count in `along`, the length from the line's start, so a station equation leaves no seam in them.
"""

from __future__ import annotations

import copy
import tempfile
import threading
from collections import OrderedDict, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..formats.attributes import COLOURS
from ..formats.cloud import Chunk, Cloud
from ..geometry.design import label
from ..geometry.projection import Projector
from ..parallel import LONG_BLOCK, WORKERS, blocks, in_threads
from ..progress import Progress
from .points import LOTS, Points, sector

TILE = 10.0
SLICES, SECTORS = 20, 64
"""A tile's points are counted, and thinned, in this many slices by this many sectors."""
SECTOR_HEIGHT = 1.0
"""Sectors fan out from here: inside the tunnel whether the alignment is its centre or its rail plane."""
USUAL_SAMPLE = 400
_FINE = 400
_READ_ROWS = 1_000_000


@dataclass(frozen=True)
class _Part:
    tile: int
    rows: np.ndarray
    cells: np.ndarray
    counts: np.ndarray
    fine: np.ndarray
    """The number of its points in each cell, and in each fine slice."""

    @staticmethod
    def of(tile: int, rows: np.ndarray, cells: np.ndarray, bins: np.ndarray) -> _Part:
        return _Part(tile, rows, cells, np.bincount(cells, None, SLICES * SECTORS), np.bincount(bins, None, _FINE))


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
        self.folder = Path(tempfile.mkdtemp(dir=scratch))
        self.counts: dict[int, np.ndarray] = {}
        self.spacing = 0.0
        """The distance between profiles, if the cloud is made of separate ones; else 0."""
        self._samples: OrderedDict[int, Points] = OrderedDict()
        self._lock = threading.Lock()

    def fill(
        self, cloud: Cloud, progress: Progress, whole: bool = False, log: Callable[[np.ndarray], None] | None = None
    ) -> None:
        """With `whole` every point is parked. `log` gets, chunk by chunk, each point's tile: NaN for none."""
        fine: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(_FINE, np.int32))
        for tiles, parts in in_threads(partial(self._split, log is not None), cloud.valid_chunks(progress)):
            for part in parts:
                self.counts.setdefault(part.tile, np.zeros(SLICES * SECTORS, np.int32))[:] += part.counts
                fine[part.tile] += part.fine
                # A tile in the span borrows from its neighbours, and so do they.
                if self.span[0] - 3 * TILE < part.tile * TILE < self.span[1] + 2 * TILE:
                    with (self.folder / f"{part.tile}.rows").open("ab") as file:
                        (part.rows if whole else self._thinned(part.tile, part.rows, part.cells)).tofile(file)
            if log is not None:
                log(tiles)
        if not self.counts:
            raise InputError(
                f"The alignment misses {cloud.name}: no point lies within {self.reach:g} m of it. Check "
                "that both are in the same CRS with x east, and that the alignment has real heights."
            )
        if not self.tiles():
            raise InputError(f"{cloud.name} has no points between FROM and TO. It lies {self.extent}.")
        self.spacing = min(float(np.median([_profile_spacing(counts) for counts in fine.values()])), 2.0)

    def resampled(self, most: int, span: tuple[float, float] | None = None) -> Corridor:
        """The same points for a measure that takes a sample of another size. No more can be had than were parked."""
        other = copy.copy(self)
        other.span, other._most, other._samples, other._lock = span or self.span, most, OrderedDict(), threading.Lock()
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
        for rows in self._stored(tile):
            yield Points.of(
                rows if runs is None else rows.compress((rows[:, 0] >= runs[0]) & (rows[:, 0] < runs[1]), axis=0)
            )

    def sample(self, tile: int) -> Points:
        """The tile's points, thinned where they are dense. The last few are kept, since neighbours ask for them."""
        with self._lock:
            points = self._samples.get(tile)
        if points is None:
            points = Points.joined(Points.of(self._thinned(tile, rows)) for rows in self._stored(tile))
            with self._lock:
                self._samples[tile] = points
                while len(self._samples) > WORKERS + 2:
                    del self._samples[min(self._samples)]
        return points

    def density(self, perimeter: float) -> float:
        """Points on a square metre of wall, in the sparser part of the cloud."""
        counts = np.concatenate(list(self.counts.values()))
        counts = counts[counts > min(2, 0.02 * counts.max())]
        usual = min(float(np.percentile(counts, 25)), self._most)
        return usual / (max(TILE / SLICES, self.spacing) * perimeter / SECTORS)

    def _stored(self, tile: int) -> Iterator[np.ndarray]:
        path = self.folder / f"{tile}.rows"
        count = path.stat().st_size // 16 if path.exists() else 0
        for part in blocks(count, _READ_ROWS):
            size = min(part.stop, count) - part.start
            yield np.fromfile(path, np.float32, 4 * size, offset=16 * part.start).reshape(-1, 4)

    def _thinned(self, tile: int, rows: np.ndarray, cells: np.ndarray | None = None) -> np.ndarray:
        counts = self.counts[tile]
        if counts.max() <= self._most:
            return rows
        limits = (LOTS * self._most / np.maximum(counts, self._most)).astype(np.uint32)
        lots = rows.view(np.uint32)[:, 3] & (LOTS - 1)
        return rows.compress(lots < limits.take(_cells(*rows.T[:3]) if cells is None else cells), axis=0)

    def _split(self, logged: bool, chunk: Chunk) -> tuple[np.ndarray, list[_Part]]:
        """Each point's tile, if that is logged; and the chunk's part of each tile."""
        tile_of, done = np.full(len(chunk) * logged, np.nan, np.float32), 0
        rows, tiles = np.empty((len(chunk), 4), np.float32), np.empty(len(chunk), np.int32)
        cells, bins = np.empty((2, len(chunk)), np.int16)
        shade = _shade(chunk, self._colour)
        for block in blocks(len(chunk), LONG_BLOCK):
            some = chunk.select(block)
            which, along, offset, height = self._projector.project(some.xyz)
            tile = np.floor(along * (1 / TILE))
            run = np.minimum((along - tile * TILE).astype(np.float32), _LAST_RUN)
            mixed = (run.view(np.uint32) ^ offset.view(np.uint32)) * np.uint32(0x9E3779B1) + height.view(np.uint32)
            extra = (mixed * np.uint32(0x85EBCA6B)) >> 16
            if shade is not None:
                extra |= shade[block][which].astype(np.uint32) << 16
            part, done = slice(done, done + len(which)), done + len(which)
            rows[part, 0], rows[part, 1], rows[part, 2], rows.view(np.uint32)[part, 3] = run, offset, height, extra
            tiles[part], cells[part], bins[part] = tile, _cells(run, offset, height), _bin(run, _FINE)
            if logged:
                tile_of[block][which] = tile
        columns = [values[:done] for values in (tiles, rows, cells, bins)]
        if (tiles[1:done] < tiles[: max(done - 1, 0)]).any():
            order = grouping(tiles[:done])
            columns = [values.take(order, axis=0) for values in columns]
        edges = [0, *(np.flatnonzero(columns[0][1:] != columns[0][:-1]) + 1), done] if done else []
        own = ([values[a:b] for values in columns] for a, b in zip(edges, edges[1:]))
        return tile_of, [_Part.of(int(numbers[0]), *rest) for numbers, *rest in own]


_LAST_RUN = np.nextafter(np.float32(TILE), np.float32(0))
"""Rounding must not carry a point out of its tile."""


def _shade(chunk: Chunk, colour: bool | None) -> np.ndarray | None:
    intensity = chunk.attributes.get("intensity")
    if not (colour or (colour is None and (intensity is None or not intensity.any()))):
        return intensity
    if not all(name in chunk.attributes for name in COLOURS):
        return None
    return np.dot([0.3, 0.59, 0.11], [chunk.attributes[name] for name in COLOURS]).astype(np.uint16)


def grouping(tiles: np.ndarray) -> np.ndarray:
    """The stable order that brings each tile's points together."""
    steps = tiles - tiles.min()
    return np.argsort(steps.astype(np.uint16) if steps.max() < 65536 else steps, kind="stable")


def _profile_spacing(counts: np.ndarray) -> float:
    """From a tile's points in fine slices: the step between the filled ones, if empty ones part them."""
    filled = np.flatnonzero(counts > 0.1 * counts[counts > 0].mean())
    starts = filled[np.diff(filled, prepend=-9) > 1]
    separate = len(starts) >= 4 and len(filled) < 0.6 * np.ptp(filled) and counts[filled].mean() > 20
    return float(np.median(np.diff(starts))) * TILE / _FINE if separate else 0.0


def _bin(run: np.ndarray, count: int) -> np.ndarray:
    return np.minimum((run * np.float32(count / TILE)).astype(np.int16), count - 1)


def _cells(run: np.ndarray, offset: np.ndarray, height: np.ndarray) -> np.ndarray:
    return _bin(run, SLICES) * np.int16(SECTORS) + sector(offset, height - np.float32(SECTOR_HEIGHT), SECTORS)
