"""Every point of a cloud classed as lining, floor, fitting or noise."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...formats.cloud import Chunk, Cloud, Wanted
from ...geometry.projection import Projector
from ...geometry.voxels import voxel_keys
from ...phrases import phrase
from ...runtime.lazy import spatial
from ...runtime.processes import end_helpers
from ...runtime.progress import Progress
from ...runtime.spill import Spill, groups
from .. import surface
from ..census import TILE
from ..corridor import Corridor
from ..points import Points
from ..stretch import Stretch
from ..tiles import Tile, measure_tiles
from .obstructions import Obstructions

CLASSES = {"lining": 64, "floor": 2, "fittings": 65, "noise": 7, "other": 1}
"""LAS leaves the codes from 64 up to the user."""
_NAMES = {
    surface.LINING: "lining",
    surface.FLOOR: "floor",
    surface.RECESS: "lining",
    surface.DOUBTFUL: "lining",
    surface.PANEL: "fittings",
    surface.FITTING: "fittings",
    surface.OBSTRUCTION: "fittings",
    surface.BEYOND: "other",
}
_CODES = np.array([CLASSES[_NAMES[kind]] for kind in sorted(_NAMES)], np.uint8)
"""This gives the class of each of the surface's kinds."""
_LEFT_OUT = 255
"""This code marks a point that lies outside FROM and TO, and is not written."""
_NO_TILE = -100
"""This number stands for the tile of a point that is out of the alignment's reach. No such tile is ever measured."""
_END_SLACK = 1e-3
"""A tile within so many metres of an end of the span has its points checked against FROM and TO, to cover rounding."""
_PICTURED = 60_000
"""The picture of a typical tile takes at most so many points."""
_COMPANY = 3
"""A point off the surface is noise unless it is one of so many within the reach of company."""
_REACH_SPACINGS = 2
"""Across the tunnel, that reach is so many times the mean spacing of the wall's points."""
_LEAST_REACH = 0.05
"""It is at least so many metres, since a cable gets fewer points than a dense wall."""
_MOST_REACH = 0.2
"""It is at most so many metres, or strays in a sparse cloud would be company for each other."""
_ALONG_RATIO = 5
"""Along the tunnel it is so many times as long, since cables and rails run that way."""
_ALONG_PROFILES = 1.5
"""It is also at least so many times the spacing of separate profiles, so that it takes in the next one."""
_CROWD = 0.8
"""Points that have their company in one box of this size, as a share of the reach, need no search."""
_ON_SURFACE = 0.012
"""A point within so many metres of the surface is never noise."""


class Classifier:
    """This classes a cloud's points. It reads the cloud once when it is made, and once more for `chunks`."""

    def __init__(self, cloud: Cloud, projector: Projector, stretch: Stretch, scratch: Path, progress: Progress) -> None:
        self._cloud, self._stretch = cloud, stretch
        self.alignment = line = projector.alignment
        self._corridor = Corridor(projector, stretch.along(line), scratch)
        self._tiles = Spill(scratch, np.float32)
        """This has the tile of each point of the cloud, all under the key 0."""
        self._codes = Spill(scratch, np.uint8)
        """This has the classes of each tile's points, under the tile's number."""
        self._corridor.fill(cloud, progress.part(0, 0.4), whole=True, log=partial(self._tiles.append, 0))
        self.counts: Counter[int] = Counter()
        classes, things = _ClassMeasure(stretch, self._codes), Obstructions(line)
        measure_tiles(self._corridor, [classes, things], progress.part(0.4, 1))
        end_helpers()  # Writing the cloud needs their memory.
        self.by_tile = classes.counts
        self.obstructions = things.between(*self._corridor.span)
        if not any(counts[CLASSES["lining"]] for counts in self.by_tile.values()):
            raise InputError(
                phrase("{} shows no tunnel along the alignment. Check that they belong together.", cloud.name)
            )
        fullest = max(self.by_tile, key=lambda tile: self.by_tile[tile][CLASSES["lining"]])
        self.typical = self._class_sample(fullest)

    def chunks(self, progress: Progress) -> Iterator[Chunk]:
        """Yields the classed points in the cloud's order. With a FROM or a TO, it leaves out those beyond them."""
        clipped = math.isfinite(self._stretch.start) or math.isfinite(self._stretch.end)
        read = 0
        read_by_tile: dict[int, int] = defaultdict(int)
        for chunk in self._cloud.valid_chunks(progress, Wanted(None, self._corridor.wanted(self._cloud).boxes)):
            tiles = self._tiles.read(0, read, len(chunk))
            read += len(chunk)
            tiles[np.isnan(tiles)] = _NO_TILE
            codes = np.full(len(chunk), _LEFT_OUT if clipped else CLASSES["other"], np.uint8)
            for tile, members in groups(tiles.astype(np.int32)):
                if tile in self.by_tile:
                    count = len(codes[members])
                    codes[members] = self._codes.read(tile, read_by_tile[tile], count)
                    read_by_tile[tile] += count
            self.counts.update({code: int(np.count_nonzero(codes == code)) for code in CLASSES.values()})
            classed = chunk.changed(classification=codes)
            yield classed.select(codes != _LEFT_OUT) if clipped else classed

    def _class_sample(self, tile: int) -> tuple[Points, np.ndarray]:
        """Returns some of a tile's points, with their classes."""
        points = next(self._corridor.every_point(tile))
        picked = slice(None, None, len(points) // _PICTURED + 1)
        return points[picked], self._codes.read(tile, 0, len(points))[picked]


class _ClassMeasure:
    """This measure parks the codes of each tile's points, and counts how many have each."""

    def __init__(self, stretch: Stretch, codes: Spill) -> None:
        self._stretch, self._codes = stretch, codes
        self.counts: dict[int, np.ndarray] = {}

    def measure(self, tile: Tile) -> tuple[int, list[np.ndarray]]:
        """Returns the tile's number, and the codes of its points in the cloud's order."""
        judge, (start, end) = _Judge(tile), tile.corridor.span
        at_an_end = start > tile.start - _END_SLACK or end < tile.start + TILE + _END_SLACK
        parts = []
        for labelled in tile.every_label():
            codes = judge.codes(labelled)
            if at_an_end:
                codes[~self._stretch.holds(tile.chainage(labelled.points.run))] = _LEFT_OUT
            parts.append(codes)
        return tile.number, parts

    def add(self, found: tuple[int, list[np.ndarray]]) -> None:
        tile, parts = found
        counts = self.counts[tile] = np.zeros(256, int)
        for codes in parts:
            self._codes.append(tile, codes)
            for code in CLASSES.values():
                counts[code] += np.count_nonzero(codes == code)


class _Judge:
    """This classes a tile's points. One that is off the surface is noise unless it has company in the tile's sample."""

    def __init__(self, tile: Tile) -> None:
        sample = tile.labelled
        across = float(np.clip(_REACH_SPACINGS / math.sqrt(sample.surface.density), _LEAST_REACH, _MOST_REACH))
        along = max(_ALONG_RATIO * across, _ALONG_PROFILES * tile.corridor.spacing)
        self._reach = np.array([along, across, across])
        off_surface = self._scaled(sample.points[sample.kind >= surface.RECESS])
        self._tree = spatial.cKDTree(off_surface, balanced_tree=False, compact_nodes=False)
        keys, counts = np.unique(voxel_keys(off_surface, _CROWD), return_counts=True)
        self._crowded = np.append(keys[counts >= _COMPANY], np.iinfo(np.int64).max)

    def codes(self, labelled: surface.Labelled) -> np.ndarray:
        """Returns the class of each point."""
        codes = _CODES.take(labelled.kind)
        off = np.flatnonzero(labelled.kind >= surface.RECESS)
        in_floor = (labelled.kind[off] == surface.RECESS) & labelled.on_floor[off]
        codes[off[in_floor]] = CLASSES["floor"]

        scaled = self._scaled(labelled.points[off])
        keys = voxel_keys(scaled, _CROWD)
        doubtful = self._crowded[np.searchsorted(self._crowded, keys)] != keys
        doubtful &= np.abs(labelled.residual[off]) > _ON_SURFACE
        distances = self._tree.query(scaled[doubtful], [_COMPANY], distance_upper_bound=1.0)[0]
        alone = np.isinf(distances[:, 0])
        codes[off[doubtful][alone]] = CLASSES["noise"]
        return codes

    def _scaled(self, points: Points) -> np.ndarray:
        """Returns rows of run, offset and height, in which the reach of company is 1 every way."""
        return np.column_stack([points.run, points.offset, points.height]) / self._reach
