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
"""This is the length of a tile along the alignment, in metres."""
SLICES = 20
"""A tile's points are counted, and thinned, in so many slices of half a metre."""
SECTORS = 64
"""Each slice has so many sectors, so that thinning the near wall takes nothing from the far one."""
SECTOR_HEIGHT = 1.0
"""Sectors fan out from this height in metres. It is inside the tunnel whether the alignment is its centre or its rail
plane."""
FINE = 400
"""A tile is also counted in so many fine slices of 25 mm, in which the gaps between separate profiles show."""
_LAST_RUN = float(np.nextafter(np.float32(TILE), np.float32(0)))
"""Rounding must not carry a point out of its tile."""
_FIRST_MIX = np.uint32(0x9E3779B1)
"""A product with this large odd number stirs the low bits of a point's coordinates into the high bits of its lot."""
_SECOND_MIX = np.uint32(0x85EBCA6B)
"""A second such product stirs in the height."""
_LUMA = (0.3, 0.59, 0.11)
"""These are the usual weights of red, green and blue in a shade of grey."""
_STRAY_SHARE = 0.1
"""A fine slice counts as empty with no more than this share of the mean points, since strays fall between profiles."""
_FEWEST_PROFILES = 4
"""Fewer groups of points in a tile show no regular spacing."""
_MOST_FILLED = 0.6
"""Separate profiles fill less than this share of the fine slices. A continuous scan with a few holes fills more."""
_PROFILE_POINTS = 20
"""A profile's fine slices hold more points than this on average. A thinner cloud leaves slices empty by chance."""
_WIDEST_SPACING = 2.0
"""No wider spacing is reported, in metres. A tile borrows two profiles from each neighbour, so this bounds that."""


@dataclass(frozen=True)
class Part:
    """These are a chunk's points in one tile."""

    tile: int
    rows: np.ndarray
    """They are as `Points.of` takes them."""
    places: np.ndarray
    """They come from `places_of`."""
    counts: np.ndarray
    """This is the number of points in each slice and sector."""
    fine: np.ndarray
    """This is the number of points in each fine slice."""

    @staticmethod
    def of(tile: int, rows: np.ndarray, places: np.ndarray) -> Part:
        """Returns the part with its points counted."""
        counts = np.bincount(places, minlength=FINE * SECTORS).reshape(SLICES, -1, SECTORS)
        return Part(tile, rows, places, counts.sum(axis=1).ravel(), counts.sum(axis=2).ravel())


@dataclass
class Census:
    """This holds, by tile, the number of points in each slice and sector, and in each fine slice."""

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
        """Drops all other tiles."""
        self.cells = {tile: counts for tile, counts in self.cells.items() if tile in tiles}
        self.fine = {tile: counts for tile, counts in self.fine.items() if tile in tiles}

    def profile_spacing(self) -> float:
        """Returns the distance between profiles, if most tiles are made of separate ones; else 0."""
        spacings = [_profile_spacing(counts) for counts in self.fine.values()]
        return min(float(np.median(spacings)), _WIDEST_SPACING)


class SplitChunk(NamedTuple):
    """This is a chunk sorted into tiles."""

    tiles: np.ndarray
    """This is each point's tile, or NaN. It is empty unless they are logged."""
    parts: list[Part]


def split(projector: Projector, colour: bool | None, logged: bool, chunk: Chunk) -> SplitChunk:
    """Returns a chunk projected and sorted into tiles. `colour` is as for a `Corridor`."""
    tile_of = np.full(len(chunk) if logged else 0, np.nan, np.float32)
    rows: np.ndarray = np.empty((len(chunk), 4), np.float32)
    places: np.ndarray = np.empty(len(chunk), np.int16)
    tiles = np.empty(len(chunk), np.int32)
    done = 0
    for block in blocks(len(chunk), LONG_BLOCK):
        points = chunk.select(block)
        in_reach, along, offset, height = projector.project(points.xyz)
        tile = np.floor(along * (1 / TILE))
        run = limited((along - tile * TILE).astype(np.float32), 0, _LAST_RUN)
        extra = _lots(run, offset, height)
        if (shade := _shade(points, colour)) is not None:
            if len(in_reach) < len(points):
                shade = shade.take(in_reach)
            extra |= shade.astype(np.uint32) << 16

        into = slice(done, done + len(in_reach))
        rows[into, 0], rows[into, 1], rows[into, 2] = run, offset, height
        rows.view(np.uint32)[into, 3] = extra
        tiles[into], places[into] = tile, places_of(run, offset, height)
        done += len(in_reach)
        if logged:
            tile_of[block][in_reach] = tile

    rows, places, parts = rows[:done], places[:done], []
    for number, members in groups(tiles[:done]):
        tile_rows = rows[members] if isinstance(members, slice) else rows.take(members, axis=0)
        parts.append(Part.of(number, tile_rows, places[members]))
    return SplitChunk(tile_of, parts)


def _lots(run: np.ndarray, offset: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Returns each point's lot, which is a hash of its coordinates to 16 bits."""
    mixed = (run.view(np.uint32) ^ offset.view(np.uint32)) * _FIRST_MIX + height.view(np.uint32)
    return (mixed * _SECOND_MIX) >> 16


def _shade(chunk: Chunk, colour: bool | None) -> np.ndarray | None:
    """Returns each point's intensity, or the grey of its colour. It is None if the chunk lacks what is wanted."""
    intensity = chunk.attributes.get("intensity")
    if colour is None:
        colour = intensity is None or not intensity.any()
    if not colour:
        return intensity
    if not all(name in chunk.attributes for name in COLOURS):
        return None
    return np.dot(_LUMA, [chunk.attributes[name] for name in COLOURS]).astype(np.uint16)


def _profile_spacing(counts: np.ndarray) -> float:
    """Returns the step in metres between a tile's filled fine slices, if empty ones part them; else 0."""
    filled = np.flatnonzero(counts > _STRAY_SHARE * counts[counts > 0].mean())
    starts = filled[np.diff(filled, prepend=-9) > 1]
    separate = (
        len(starts) >= _FEWEST_PROFILES
        and len(filled) < _MOST_FILLED * np.ptp(filled)
        and counts[filled].mean() > _PROFILE_POINTS
    )
    return float(np.median(np.diff(starts))) * TILE / FINE if separate else 0.0


def places_of(run: np.ndarray, offset: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Returns each point's fine slice times `SECTORS`, plus its sector."""
    fine = limited(run * np.float32(FINE / TILE), 0, FINE - 0.5).astype(np.int16)
    return fine * np.int16(SECTORS) + sector(offset, height - np.float32(SECTOR_HEIGHT), SECTORS)
