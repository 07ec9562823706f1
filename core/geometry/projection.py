"""Whole clouds onto an alignment. It is `Alignment.project`, tuned: tables take the place of searches."""

from __future__ import annotations

import math

import numpy as np

from ..lazy import spatial
from ..parallel import LONG_BLOCK, blocks
from .alignment import Alignment

_NODE, _MOST_NODES = 0.04, 1_500_000
_MOST_CELLS = 1_000_000
_OUTSIDE, _SEVERAL = -1, -2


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
        slopes = frames.forward * frames.up[:, 2:]
        self._planes = np.column_stack([slopes, -np.sum(slopes * frames.origin, axis=1)])
        self._make_grid(frames.origin)

    def project(self, xyz: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Which points are taken; and their along, offset and height."""
        parts = [self._block(xyz[block], block.start) for block in blocks(max(len(xyz), 1), LONG_BLOCK)]
        which, along, offset, height = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts))
        return which, along, offset, height

    def rows(self, xyz: np.ndarray) -> np.ndarray:
        """Of along, offset and height."""
        return np.column_stack(self.project(xyz)[1:])

    def _block(self, xyz: np.ndarray, first: int) -> tuple[np.ndarray, ...]:
        x, y, z = xyz.T
        column, row = (
            np.clip((values - low) * (1 / self._cell), 0, size - 1).astype(np.intp)
            for values, low, size in zip((x, y), self._low, self._grid.shape)
        )
        node = self._grid.take(column * self._grid.shape[1] + row)
        which: np.ndarray = np.arange(len(node))
        if node.min(initial=0) < 0:
            several = np.flatnonzero(node == _SEVERAL)
            if len(several):
                node[several] = self._node_at(self.alignment.nearest(xyz[several])[0])
            which = np.flatnonzero(node >= 0)
            x, y, z, node = x[which], y[which], z[which], node[which]
        node = self._advanced(node, self._roughly_ahead(x, y, z, node))
        ahead, offset, height = self._local(x, y, z, node)
        moving = np.flatnonzero(np.abs(ahead) > 0.6 * self._step)
        for _ in range(8):
            if not len(moving):
                break
            node[moving] = self._advanced(node[moving], ahead[moving])
            ahead[moving], offset[moving], height[moving] = self._local(x[moving], y[moving], z[moving], node[moving])
            moving = moving[np.abs(ahead[moving]) > 0.6 * self._step]
        along = node * self._step + (ahead - np.float32(self._margin))
        near = (np.abs(ahead) <= 2 * self._step) & (offset * offset + height * height <= self.reach**2)
        result = (which + first, along, offset, height)
        return result if near.all() else tuple(values[near] for values in result)

    def _local(self, x: np.ndarray, y: np.ndarray, z: np.ndarray, node: np.ndarray) -> tuple[np.ndarray, ...]:
        """Single precision is safe here, since each point is first reduced to its own node."""
        dx, dy, dz = ((v - origin.take(node)).astype(np.float32) for v, origin in zip((x, y, z), self._origin))
        east, north, level, rise = (values.take(node) for values in (*self._bearing, *self._pitch))
        plan = dx * east + dy * north
        return (plan * level + dz * rise) * level, dx * north - dy * east, dz * level - plan * rise

    def _roughly_ahead(self, x: np.ndarray, y: np.ndarray, z: np.ndarray, node: np.ndarray) -> np.ndarray:
        """The first result of `_local`, as a plane in the map: that takes fewer steps."""
        a, b, c, d = self._planes.take(node, axis=0).T
        return a * x + b * y + c * z + d

    def _advanced(self, node: np.ndarray, ahead: np.ndarray) -> np.ndarray:
        steps = np.rint(np.clip(ahead, -1000, 1000).astype(np.float32, copy=False) * np.float32(1 / self._step)).astype(
            np.intp
        )
        return np.clip(node + steps, 0, self._origin.shape[1] - 1)

    def _node_at(self, along: np.ndarray) -> np.ndarray:
        return np.rint((along + self._margin) / self._step).astype(np.intp)

    def _make_grid(self, points: np.ndarray) -> None:
        extent = np.ptp(points[:, :2], axis=0) + 2 * self.reach
        self._cell = max(1.0, math.sqrt(extent.prod() / _MOST_CELLS), extent.max() / 50_000)
        wide = self.reach + 2 * self._cell
        self._low = points[:, :2].min(axis=0) - wide - self._cell
        shape = np.ceil((extent + 6 * self._cell) / self._cell).astype(int) + 1
        centres = (np.indices(shape).reshape(2, -1).T + 0.5) * self._cell
        stride = max(round(self._cell / 2 / self._step), 1)
        line = points[::stride, :2] - self._low
        tree = spatial.cKDTree(line)
        distance, index = tree.query(centres, distance_upper_bound=wide)
        inside = np.isfinite(distance)
        grid = np.where(inside, index * stride, _OUTSIDE)
        # Where the line comes back beside or over itself, as in a spiral tunnel, only a search in space can tell.
        sparse = max(round(wide / 2 / (stride * self._step)), 1)
        pairs = spatial.cKDTree(line[::sparse]).query_pairs(2.5 * wide, output_type="ndarray")
        returns = np.unique(pairs[np.abs(pairs[:, 0] - pairs[:, 1]) * sparse * stride * self._step > 4 * wide])
        grid[inside & np.isin(index // sparse, returns)] = _SEVERAL
        self._grid = grid.reshape(shape)
