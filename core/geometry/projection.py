"""Whole clouds onto an alignment. It is `Alignment.project`, tuned: tables take the place of searches."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..runtime.lazy import ndimage, spatial
from ..runtime.parallel import LONG_BLOCK, blocks
from .alignment import Alignment
from .arrays import limited, raster_cells

_NODE, _MOST_NODES = 0.04, 1_500_000
_MOST_CELLS = 1_000_000
_SEARCH = 2.0
"""Boxes are held against points this far apart on the line."""
_OUTSIDE, _SEVERAL = -1, -2


class Projected(NamedTuple):
    which: np.ndarray
    """The indices of the points that lie within reach."""
    along: np.ndarray
    offset: np.ndarray
    height: np.ndarray


class Projector:
    """A grid in plan gives each point a node of the line near it, from which it steps to the node square to it."""

    def __init__(self, alignment: Alignment, reach: float, margin: float = 1.0) -> None:
        """It takes the points within `reach` of the line, up to `margin` beyond its ends."""
        self.alignment, self.reach, self._margin = alignment, reach, margin
        self._step = max(_NODE, alignment.length / _MOST_NODES)
        along = np.arange(-self._margin, alignment.length + self._margin + self._step, self._step)
        frames = alignment.frames(along)
        self._origin = frames.origin.T.copy()
        self._bearing = np.array([-frames.right[:, 1], frames.right[:, 0]], np.float32)
        self._pitch = np.array([frames.up[:, 2], frames.forward[:, 2]], np.float32)
        self._make_grid(frames.origin)
        # A point is a · x + b · y + c · z + d nodes ahead of a node's plane, with x, y and z from the grid's corner.
        slopes = frames.forward * frames.up[:, 2:] / self._step
        self._planes = np.column_stack([slopes, -np.sum(slopes * (frames.origin - self._low), axis=1)]).astype("f4")

    def may_hold(self, boxes: np.ndarray, start: float, end: float) -> np.ndarray:
        """Which boxes, each its least and greatest x, y and z, may hold points between two values of `along`."""
        first, last = np.clip([start, end], -self._margin, self.alignment.length + self._margin) + self._margin
        stride = max(int(_SEARCH / self._step), 1)
        line = self._origin[:, int(first / self._step) : int(last / self._step) + 1 : stride].T
        reach = self.reach + 2 * stride * self._step
        held = np.all((boxes[:, 0] - reach <= line.max(axis=0)) & (boxes[:, 1] + reach >= line.min(axis=0)), axis=1)
        for index in np.flatnonzero(held):
            beyond = np.maximum(np.maximum(boxes[index, 0] - line, line - boxes[index, 1]), 0)
            held[index] = np.einsum("ij,ij->i", beyond, beyond).min() <= reach**2
        return held

    def project(self, xyz: np.ndarray) -> Projected:
        """Which points are taken; and their along, offset and height."""
        parts = [self._block(xyz[block], block.start) for block in blocks(max(len(xyz), 1), LONG_BLOCK)]
        which, along, offset, height = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts))
        return Projected(which, along, offset, height)

    def rows(self, xyz: np.ndarray) -> np.ndarray:
        """Of along, offset and height."""
        return np.column_stack(self.project(xyz)[1:])

    def _block(self, xyz: np.ndarray, first: int) -> tuple[np.ndarray, ...]:
        x, y, z = xyz.T
        rough = [(values - low).astype(np.float32) for values, low in zip((x, y, z), self._low)]
        node = self._grid.take(raster_cells(rough[0], rough[1], np.zeros(2), self._cell, self._grid.shape))
        which: np.ndarray = np.arange(first, first + len(node))
        if node.min(initial=0) < 0:
            several = np.flatnonzero(node == _SEVERAL)
            if len(several):
                node[several] = self._node_at(self.alignment.nearest(xyz[several])[0])
            inside = np.flatnonzero(node >= 0)
            which, x, y, z, node, *rough = (values.take(inside) for values in (which, x, y, z, node, *rough))
        a, b, c, d = self._planes.take(node, axis=0).T
        node = self._advanced(node, a * rough[0] + b * rough[1] + c * rough[2] + d)
        ahead, offset, height = self._local(x, y, z, node)
        moving = np.flatnonzero(np.abs(ahead) > 0.6 * self._step)
        for _ in range(8):
            if not len(moving):
                break
            node[moving] = self._advanced(node[moving], ahead[moving] / np.float32(self._step))
            ahead[moving], offset[moving], height[moving] = self._local(x[moving], y[moving], z[moving], node[moving])
            moving = moving[np.abs(ahead[moving]) > 0.6 * self._step]
        along = node * self._step + (ahead - np.float32(self._margin))
        near = (np.abs(ahead) <= 2 * self._step) & (offset * offset + height * height <= self.reach**2)
        result = (which, along, offset, height)
        return result if near.all() else tuple(values[near] for values in result)

    def _local(self, x: np.ndarray, y: np.ndarray, z: np.ndarray, node: np.ndarray) -> tuple[np.ndarray, ...]:
        """Single precision is safe here, since each point is first reduced to its own node."""
        dx, dy, dz = ((v - origin.take(node)).astype(np.float32) for v, origin in zip((x, y, z), self._origin))
        east, north, level, rise = (values.take(node) for values in (*self._bearing, *self._pitch))
        plan = dx * east + dy * north
        return (plan * level + dz * rise) * level, dx * north - dy * east, dz * level - plan * rise

    def _advanced(self, node: np.ndarray, steps: np.ndarray) -> np.ndarray:
        return limited(node + np.rint(limited(steps, -25_000, 25_000)).astype(np.intp), 0, self._origin.shape[1] - 1)

    def _node_at(self, along: np.ndarray) -> np.ndarray:
        return np.rint((along + self._margin) / self._step).astype(np.intp)

    def _make_grid(self, points: np.ndarray) -> None:
        extent = np.ptp(points[:, :2], axis=0) + 2 * self.reach
        self._cell = max(1.0, math.sqrt(extent.prod() / _MOST_CELLS), extent.max() / 50_000)
        wide = self.reach + 2 * self._cell
        self._low = points.min(axis=0) - wide - self._cell
        shape = np.ceil((extent + 6 * self._cell) / self._cell).astype(int) + 1
        stride = max(round(self._cell / 2 / self._step), 1)
        line = points[::stride, :2] - self._low[:2]
        # Only the cells in a band about the line need the search.
        band = np.zeros(shape, bool)
        band[tuple((line / self._cell).astype(int).T)] = True
        near = np.flatnonzero(ndimage.maximum_filter(band, 2 * math.ceil(wide / self._cell) + 3))
        centres = (np.column_stack(np.unravel_index(near, band.shape)) + 0.5) * self._cell
        index = np.full(band.size, len(line))
        index[near] = spatial.cKDTree(line).query(centres, distance_upper_bound=wide)[1]
        inside = index < len(line)
        grid = np.where(inside, index * stride, _OUTSIDE)
        # Where the line comes back beside or over itself, as in a spiral tunnel, only a search in space can tell.
        sparse = max(round(wide / 2 / (stride * self._step)), 1)
        pairs = spatial.cKDTree(line[::sparse]).query_pairs(2.5 * wide, output_type="ndarray")
        returns = np.unique(pairs[np.abs(pairs[:, 0] - pairs[:, 1]) * sparse * stride * self._step > 4 * wide])
        grid[inside & np.isin(index // sparse, returns)] = _SEVERAL
        self._grid = grid.reshape(shape)
