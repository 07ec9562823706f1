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
_LINK = np.array([0.6, 0.15, 0.15])
"""Points this near, along and across, belong to one patch."""


@dataclass(frozen=True)
class Patch:
    """A box in chainage, offset and height, and its worst place."""

    start: float
    end: float
    low: np.ndarray
    high: np.ndarray
    worst: np.ndarray
    """Chainage, offset and height."""
    value: float
    size: float
    """An area, or a number of points."""
    volume: float = np.nan


def find_patches(
    grid: Grid, values: np.ndarray, limits: tuple[float, float], least_area: float, outline: Callable[[float], Contour]
) -> list[Patch]:
    """The patches of a raster that are out of tolerance.

    Those below the first limit or above the second, by chainage. Of very many, the largest.
    """
    patches, area, chainages, rounds = [], grid.along * grid.round, grid.chainages, grid.rounds
    for beyond in (values < limits[0], values > limits[1]):
        labels, _ = ndimage.label(beyond, np.ones((3, 3)))
        sizes, boxes = np.bincount(labels[beyond], minlength=1), ndimage.find_objects(labels)
        for number in np.argsort(-sizes, kind="stable")[
            : min(np.sum(sizes * area >= max(least_area - 1e-9, 1e-9)), MOST_PATCHES)
        ]:
            box = boxes[number - 1]
            inside = np.where(labels[box] == number, values[box], 0)
            column, row = np.unravel_index(np.argmax(np.abs(inside)), inside.shape)
            chainage, value = chainages[box[0]][column], float(inside[column, row])
            places = outline(chainage).at(rounds[box[1]], value)
            start, end = chainages[box[0]][[0, -1]] + [-grid.along / 2, grid.along / 2]
            extent = (places.min(axis=0), places.max(axis=0), np.append(chainage, places[row]))
            patches.append(Patch(start, end, *extent, value, sizes[number] * area, float(np.abs(inside).sum()) * area))
    return sorted(patches, key=lambda patch: patch.start)


def group_points(rows: np.ndarray) -> list[Patch]:
    """Of rows of chainage, offset, height and a value, of which the least is the worst."""
    if not len(rows):
        return []
    _, first, cube = np.unique(voxel_keys(rows[:, :3], _LINK / 2), return_index=True, return_inverse=True)
    pairs = spatial.cKDTree((rows[first, :3] - rows[0, :3]) / _LINK).query_pairs(1.3, output_type="ndarray")
    links = sparse.coo_matrix((np.ones(len(pairs), bool), tuple(pairs.T)), (len(first),) * 2)
    group = csgraph.connected_components(links, directed=False)[1][cube]
    order = np.lexsort((rows[:, 3], group))
    groups = sorted(np.split(rows[order], np.flatnonzero(np.diff(group[order])) + 1), key=lambda own: own[0, 3])
    patches = [
        Patch(
            own[:, 0].min(),
            own[:, 0].max(),
            own[:, 1:3].min(axis=0),
            own[:, 1:3].max(axis=0),
            own[0, :3],
            own[0, 3],
            len(own),
        )
        for own in groups[:MOST_PATCHES]
    ]
    return sorted(patches, key=lambda patch: patch.start)
