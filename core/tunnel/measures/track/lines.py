"""Smooth lines through what was measured here and there."""

from __future__ import annotations

import math

import numpy as np

from ....geometry.alignment import Alignment
from ....geometry.smoothing import spline
from .finding import Pairs

STEP = 0.5
"""The track is measured, and its lines have a vertex, about each so many metres."""
_MEASURED = 0.6
"""A node of a grid was measured if a value lies within this share of a step, which is just over half."""
_GAP_WEIGHT = 0.001
"""Any other node has this weight. It holds the spline near the straight line across a gap, and moves nothing else."""
_GUIDE_OVERRUN = 3
"""The guide runs on so many metres beyond the outermost rails, which covers the margin of a tile."""
_CENTRE_WIDTH = 1.2
"""The guide's centre is smoothed over this half-width in metres."""
_HALF_WIDTH = 3.0
"""Its step to the heads is smoothed over this one, since gauge and cant change more slowly."""
_BY_EQUATION = 0.01
"""A vertex within so many metres of a station equation gives way to the equation's own two."""
_EQUATION_SIDE = 1e-8
"""Those lie so many metres to each side of it, and so take the chainages before and after."""
_FEWEST_TO_STEADY = 9
"""A line with fewer nodes is too short to smooth."""
_CORNER = 0.001
"""A line has a corner if the third difference of its nodes reaches so many metres. On an arc it is next to nothing."""
_STEADY_WIDTH = 4.0
"""Such a line is smoothed over this half-width in metres."""


def evened(grid: np.ndarray, along: np.ndarray, values: np.ndarray, width: float) -> np.ndarray:
    """Returns the values on an even grid, smoothed by a spline whose half-width is `width` metres.

    It crosses a gap nearly straight, and is level beyond the ends.
    """
    filled = np.interp(grid, along, values)
    if len(grid) < 3:
        return filled
    nearest = along[np.rint(np.interp(grid, along, np.arange(len(along)))).astype(np.intp)]
    weights = np.where(np.abs(grid - nearest) < _MEASURED * STEP, 1.0, _GAP_WEIGHT)
    steps = width / (grid[1] - grid[0])
    if np.iscomplexobj(filled):
        return spline(filled.real, weights, steps).values + 1j * spline(filled.imag, weights, steps).values
    return spline(filled, weights, steps).values


def even_grid(start: float, end: float) -> np.ndarray:
    """Returns values of `along` about `STEP` apart, with both ends."""
    return np.linspace(start, end, max(math.ceil((end - start) / STEP - 1e-6), 1) + 1)


class Guide:
    """This says where the heads are expected, as offset + i · height."""

    def __init__(self, track: Pairs) -> None:
        self._grid = even_grid(math.floor(track.along[0]) - _GUIDE_OVERRUN, math.ceil(track.along[-1]) + _GUIDE_OVERRUN)
        self._centre = evened(self._grid, track.along, track.centre, _CENTRE_WIDTH)
        self._half = evened(self._grid, track.along, (track.right - track.left) / 2, _HALF_WIDTH)

    def at(self, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the centre, and the step from it to the right head."""
        return np.interp(along, self._grid, self._centre), np.interp(along, self._grid, self._half)

    def tangent(self, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns how both change with each metre."""
        behind, ahead = self.at(along - 0.5), self.at(along + 0.5)
        return ahead[0] - behind[0], ahead[1] - behind[1]


def through(line: Alignment, grid: np.ndarray, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the vertices of a grid of `along`, and the line's chainages there. A station equation adds two."""
    jumps = line.equations[(line.equations > grid[0]) & (line.equations < grid[-1])]
    clear = np.abs(grid[:, None] - jumps).min(axis=1, initial=np.inf) > _BY_EQUATION
    along = np.sort(np.concatenate([grid[clear], jumps - _EQUATION_SIDE, jumps + _EQUATION_SIDE]))
    placed = np.column_stack([np.interp(along, grid, axis) for axis in vertices.T])
    return placed, np.round(line.chainage(along), 6)


def steadied(line: Alignment) -> Alignment:
    """Returns a rough line without its corners, which would put a kink into the rails. A smooth line stays itself."""
    grid = even_grid(0, line.length)
    vertices = line.frames(grid).origin - line.vertices[0]
    if len(grid) < _FEWEST_TO_STEADY or np.abs(np.diff(vertices, 3, axis=0)).max() < _CORNER:
        return line
    smooth = np.column_stack([evened(grid, grid, axis, _STEADY_WIDTH) for axis in vertices.T])
    return Alignment(*through(line, grid, smooth + line.vertices[0]))
