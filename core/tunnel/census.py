"""A chunk of a cloud sorted into the tiles of a corridor, and the count of the points in each tile."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..formats.attributes import COLOURS
from ..formats.cloud import Chunk
from ..geometry.arrays import limited
from ..geometry.projection import Projector
from ..runtime.parallel import LONG_BLOCK, blocks
from ..runtime.spill import groups
from .points import sector

TILE = 10.0
SLICES, SECTORS = 20, 64
"""A tile's points are counted, and thinned, in this many slices by this many sectors."""
SECTOR_HEIGHT = 1.0
"""Sectors fan out from here: inside the tunnel whether the alignment is its centre or its rail plane."""
FINE = 400
"""Slices in which the gaps between separate profiles show."""
_LAST_RUN = float(np.nextafter(np.float32(TILE), np.float32(0)))
"""Rounding must not carry a point out of its tile."""


@dataclass(frozen=True)
class Part:
    """A chunk's points in one tile."""

    tile: int
    rows: np.ndarray
    places: np.ndarray
    """From `places_of`."""
    counts: np.ndarray
    fine: np.ndarray

    @staticmethod
    def of(tile: int, rows: np.ndarray, places: np.ndarray) -> Part:
        counts = np.bincount(places, minlength=FINE * SECTORS).reshape(SLICES, -1, SECTORS)
        return Part(tile, rows, places, counts.sum(axis=1).ravel(), counts.sum(axis=2).ravel())


@dataclass
class Census:
    """By tile, the number of points in each slice and sector, and in each fine slice."""

    cells: dict[int, np.ndarray] = field(default_factory=dict)
    fine: dict[int, np.ndarray] = field(default_factory=dict)

    def add(self, part: Part) -> None:
        self.cells.setdefault(part.tile, np.zeros(SLICES * SECTORS, np.int32))[:] += part.counts
        self.fine.setdefault(part.tile, np.zeros(FINE, np.int32))[:] += part.fine

    def update(self, other: Census) -> None:
        """Takes the tiles of another count of the same cloud."""
        self.cells.update(other.cells)
        self.fine.update(other.fine)

    def keep(self, tiles: Container[int]) -> None:
        self.cells, self.fine = ({n: own[n] for n in own if n in tiles} for own in (self.cells, self.fine))

    def profile_spacing(self) -> float:
        """The distance between profiles, if most tiles are made of separate ones; else 0."""
        return min(float(np.median([_profile_spacing(counts) for counts in self.fine.values()])), 2.0)


class SplitChunk(NamedTuple):
    tiles: np.ndarray
    """Each point's, or NaN. It is empty unless they are logged."""
    parts: list[Part]


def split(projector: Projector, colour: bool | None, logged: bool, chunk: Chunk) -> SplitChunk:
    """Projects a chunk, and sorts its points into tiles. `colour` is as for a `Corridor`."""
    tile_of, done = np.full(len(chunk) * logged, np.nan, np.float32), 0
    rows: np.ndarray = np.empty((len(chunk), 4), np.float32)
    places: np.ndarray = np.empty(len(chunk), np.int16)
    tiles = np.empty(len(chunk), np.int32)
    for block in blocks(len(chunk), LONG_BLOCK):
        some = chunk.select(block)
        which, along, offset, height = projector.project(some.xyz)
        tile = np.floor(along * (1 / TILE))
        run = limited((along - tile * TILE).astype(np.float32), 0, _LAST_RUN)
        mixed = (run.view(np.uint32) ^ offset.view(np.uint32)) * np.uint32(0x9E3779B1) + height.view(np.uint32)
        extra = (mixed * np.uint32(0x85EBCA6B)) >> 16
        if (shade := _shade(some, colour)) is not None:
            extra |= (shade if len(which) == len(some) else shade.take(which)).astype(np.uint32) << 16
        part, done = slice(done, done + len(which)), done + len(which)
        rows[part, 0], rows[part, 1], rows[part, 2], rows.view(np.uint32)[part, 3] = run, offset, height, extra
        tiles[part], places[part] = tile, places_of(run, offset, height)
        if logged:
            tile_of[block][which] = tile
    rows, places = rows[:done], places[:done]
    return SplitChunk(
        tile_of,
        [
            Part.of(number, rows[own] if isinstance(own, slice) else rows.take(own, axis=0), places[own])
            for number, own in groups(tiles[:done])
        ],
    )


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
    return float(np.median(np.diff(starts))) * TILE / FINE if separate else 0.0


def places_of(run: np.ndarray, offset: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Each point's fine slice times `SECTORS`, plus its sector."""
    fine = limited(run * np.float32(FINE / TILE), 0, FINE - 0.5).astype(np.int16)
    return fine * np.int16(SECTORS) + sector(offset, height - np.float32(SECTOR_HEIGHT), SECTORS)
