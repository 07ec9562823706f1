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
_LEFT_OUT, _NO_TILE = 255, -100
_CROWD = 0.8
"""Three points in one box of this size, as a share of the reach of company, need no search."""


class Classifier:
    """Reads the cloud once when it is made, and once more for `chunks`."""

    def __init__(self, cloud: Cloud, projector: Projector, stretch: Stretch, scratch: Path, progress: Progress) -> None:
        self._cloud, self._stretch = cloud, stretch
        self.alignment = line = projector.alignment
        self._corridor = Corridor(projector, stretch.along(line), scratch)
        self._tiles, self._codes = Spill(scratch, np.float32), Spill(scratch, np.uint8)
        """The tile of each point of the cloud, under 0; and under each tile, the classes of its points."""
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
        self.typical = self._class_sample(max(self.by_tile, key=lambda tile: self.by_tile[tile][CLASSES["lining"]]))

    def chunks(self, progress: Progress) -> Iterator[Chunk]:
        """In the cloud's order. Where there is a FROM or a TO, only the points between them."""
        done: dict[int, int] = defaultdict(int)
        clipped, read = math.isfinite(self._stretch.start) or math.isfinite(self._stretch.end), 0
        for chunk in self._cloud.valid_chunks(progress, Wanted(None, self._corridor.wanted(self._cloud).boxes)):
            tiles, read = self._tiles.read(0, read, len(chunk)), read + len(chunk)
            codes = np.full(len(chunk), _LEFT_OUT if clipped else CLASSES["other"], np.uint8)
            tiles[np.isnan(tiles)] = _NO_TILE
            for tile, own in groups(tiles.astype(np.int32)):
                if tile in self.by_tile:
                    count = len(codes[own])
                    codes[own] = self._codes.read(tile, done[tile], count)
                    done[tile] += count
            self.counts.update({code: int(np.count_nonzero(codes == code)) for code in CLASSES.values()})
            classed = chunk.changed(classification=codes)
            yield classed.select(codes != _LEFT_OUT) if clipped else classed

    def _class_sample(self, tile: int) -> tuple[Points, np.ndarray]:
        points = next(self._corridor.every_point(tile))
        some = slice(None, None, len(points) // 60_000 + 1)
        return points[some], self._codes.read(tile, 0, len(points))[some]


class _ClassMeasure:
    """Parks the codes of each tile's points, and counts how many have each."""

    def __init__(self, stretch: Stretch, codes: Spill) -> None:
        self._stretch, self._codes = stretch, codes
        self.counts: dict[int, np.ndarray] = {}

    def measure(self, tile: Tile) -> tuple[int, list[np.ndarray]]:
        judge, span, parts = _Judge(tile), tile.corridor.span, []
        for labelled in tile.every_label():
            parts.append(judge.codes(labelled))
            if span[0] > tile.start - 1e-3 or span[1] < tile.start + TILE + 1e-3:
                parts[-1][~self._stretch.holds(tile.chainage(labelled.points.run))] = _LEFT_OUT
        return tile.number, parts

    def add(self, found: tuple[int, list[np.ndarray]]) -> None:
        counts = self.counts[found[0]] = np.zeros(256, int)
        for codes in found[1]:
            self._codes.append(found[0], codes)
            for code in CLASSES.values():
                counts[code] += np.count_nonzero(codes == code)


class _Judge:
    """Off the surface, a point is noise unless it has company, which may lie further along than across."""

    def __init__(self, tile: Tile) -> None:
        fitted = tile.labelled
        across = float(np.clip(2 / math.sqrt(fitted.surface.density), 0.05, 0.2))
        self._size = np.array([max(5 * across, 1.5 * tile.corridor.spacing), across, across])
        off = self._scaled(fitted.points[fitted.kind >= surface.RECESS])
        self._tree = spatial.cKDTree(off, balanced_tree=False, compact_nodes=False)
        keys, counts = np.unique(voxel_keys(off, _CROWD), return_counts=True)
        self._crowded = np.append(keys[counts >= 3], np.iinfo(np.int64).max)

    def codes(self, labelled: surface.Labelled) -> np.ndarray:
        codes, off = _CODES.take(labelled.kind), np.flatnonzero(labelled.kind >= surface.RECESS)
        codes[off[(labelled.kind[off] == surface.RECESS) & labelled.on_floor[off]]] = CLASSES["floor"]
        scaled = self._scaled(labelled.points[off])
        keys = voxel_keys(scaled, _CROWD)
        doubtful = self._crowded[np.searchsorted(self._crowded, keys)] != keys
        doubtful &= np.abs(labelled.residual[off]) > 0.012
        alone = np.isinf(self._tree.query(scaled[doubtful], [3], distance_upper_bound=1.0)[0][:, 0])
        codes[off[doubtful][alone]] = CLASSES["noise"]
        return codes

    def _scaled(self, points: Points) -> np.ndarray:
        return np.column_stack([points.run, points.offset, points.height]) / self._size
