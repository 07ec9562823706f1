"""Connected patches, of raster cells that pass a limit or of points."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..geometry.contour import Contour
from ..geometry.voxels import voxel_keys
from ..runtime.lazy import csgraph, ndimage, sparse, spatial
from .grid import Grid

MOST_PATCHES = 20_000
"""At most so many patches of one kind are listed, which bounds the time where a limit is passed everywhere."""
_LINK = np.array([0.6, 0.15, 0.15])
"""Points within so many metres along, across and up belong to one patch. The first bridges separate profiles."""
_LINK_SLACK = 1.3
"""One point stands for each box of half that size, so those points are linked from so many times as far."""


@dataclass(frozen=True)
class Patch:
    """This is a box in chainage, offset and height, with its worst place."""

    start: float
    end: float
    low: np.ndarray
    high: np.ndarray
    worst: np.ndarray
    """This is the chainage, offset and height of the place that has the `value`."""
    value: float
    size: float
    """This is an area in square metres, or a number of points."""
    volume: float = np.nan


def find_patches(
    grid: Grid, values: np.ndarray, limits: tuple[float, float], least_area: float, outline: Callable[[float], Contour]
) -> list[Patch]:
    """Returns the patches of a raster that are below the first limit or above the second, in order of chainage.

    Of very many, only the largest are kept.
    """
    patches, area, chainages, rounds = [], grid.along * grid.round, grid.chainages, grid.rounds
    for beyond in (values < limits[0], values > limits[1]):
        labels, _ = ndimage.label(beyond, np.ones((3, 3)))
        sizes, boxes = np.bincount(labels[beyond], minlength=1), ndimage.find_objects(labels)
        large_enough = np.sum(sizes * area >= max(least_area - 1e-9, 1e-9))
        largest_first = np.argsort(-sizes, kind="stable")
        for number in largest_first[: min(large_enough, MOST_PATCHES)]:
            box = boxes[number - 1]
            inside = np.where(labels[box] == number, values[box], 0)
            column, row = np.unravel_index(np.argmax(np.abs(inside)), inside.shape)
            chainage, value = chainages[box[0]][column], float(inside[column, row])
            places = outline(chainage).at(rounds[box[1]], value)
            start, end = chainages[box[0]][[0, -1]] + [-grid.along / 2, grid.along / 2]
            low, high, worst = places.min(axis=0), places.max(axis=0), np.append(chainage, places[row])
            volume = float(np.abs(inside).sum()) * area
            patches.append(Patch(start, end, low, high, worst, value, sizes[number] * area, volume))
    return sorted(patches, key=lambda patch: patch.start)


def group_points(rows: np.ndarray) -> list[Patch]:
    """Returns the patches among rows of chainage, offset, height and a value. The least value is the worst."""
    if not len(rows):
        return []
    _, first, cube = np.unique(voxel_keys(rows[:, :3], _LINK / 2), return_index=True, return_inverse=True)
    pairs = spatial.cKDTree((rows[first, :3] - rows[0, :3]) / _LINK).query_pairs(_LINK_SLACK, output_type="ndarray")
    links = sparse.coo_matrix((np.ones(len(pairs), bool), tuple(pairs.T)), (len(first),) * 2)
    group = csgraph.connected_components(links, directed=False)[1][cube]
    order = np.lexsort((rows[:, 3], group))
    groups = np.split(rows[order], np.flatnonzero(np.diff(group[order])) + 1)
    worst_first = sorted(groups, key=lambda members: members[0, 3])
    return sorted(map(_patch_of, worst_first[:MOST_PATCHES]), key=lambda patch: patch.start)


def _patch_of(rows: np.ndarray) -> Patch:
    """Returns the patch round some rows, of which the first is the worst."""
    chainage, places = rows[:, 0], rows[:, 1:3]
    low, high = places.min(axis=0), places.max(axis=0)
    return Patch(chainage.min(), chainage.max(), low, high, rows[0, :3], rows[0, 3], len(rows))
