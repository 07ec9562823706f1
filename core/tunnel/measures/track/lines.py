"""Smooth lines through what was measured here and there."""

from __future__ import annotations

import math

import numpy as np

from ....geometry.alignment import Alignment
from ....geometry.smoothing import spline
from .finding import Pairs

STEP = 0.5


def evened(grid: np.ndarray, along: np.ndarray, values: np.ndarray, width: float) -> np.ndarray:
    """On an even grid, the spline of a half-width in metres. It crosses a gap nearly straight, and is level beyond."""
    filled = np.interp(grid, along, values)
    if len(grid) < 3:
        return filled
    nearest = along[np.rint(np.interp(grid, along, np.arange(len(along)))).astype(np.intp)]
    weights, steps = np.where(np.abs(grid - nearest) < 0.6 * STEP, 1.0, 0.001), width / (grid[1] - grid[0])
    if np.iscomplexobj(filled):
        return spline(filled.real, weights, steps).values + 1j * spline(filled.imag, weights, steps).values
    return spline(filled, weights, steps).values


def even_grid(start: float, end: float) -> np.ndarray:
    """Values of `along` about `STEP` apart, with both ends."""
    return np.linspace(start, end, max(math.ceil((end - start) / STEP - 1e-6), 1) + 1)


class Guide:
    """Where the heads are expected, as offset + i · height."""

    def __init__(self, track: Pairs) -> None:
        self._grid = even_grid(math.floor(track.along[0]) - 3, math.ceil(track.along[-1]) + 3)
        self._centre = evened(self._grid, track.along, track.centre, 1.2)
        self._half = evened(self._grid, track.along, (track.right - track.left) / 2, 3.0)

    def at(self, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The centre, and the step from it to the right head."""
        return np.interp(along, self._grid, self._centre), np.interp(along, self._grid, self._half)

    def tangent(self, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How both change with each metre."""
        behind, ahead = self.at(along - 0.5), self.at(along + 0.5)
        return ahead[0] - behind[0], ahead[1] - behind[1]


def through(line: Alignment, grid: np.ndarray, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Vertices that belong to a grid of `along`, with the line's chainages. A station equation adds two."""
    jumps = line.equations[(line.equations > grid[0]) & (line.equations < grid[-1])]
    clear = np.abs(grid[:, None] - jumps).min(axis=1, initial=np.inf) > 0.01
    along = np.sort(np.concatenate([grid[clear], jumps - 1e-8, jumps + 1e-8]))
    return np.column_stack([np.interp(along, grid, axis) for axis in vertices.T]), np.round(line.chainage(along), 6)


def steadied(line: Alignment) -> Alignment:
    """A rough line without its corners, which would put a kink into the rails beside it. A smooth one stays."""
    grid = even_grid(0, line.length)
    vertices = line.frames(grid).origin - line.vertices[0]
    if len(grid) < 9 or np.abs(np.diff(vertices, 3, axis=0)).max() < 0.001:
        return line
    smooth = np.column_stack([evened(grid, grid, axis, 4.0) for axis in vertices.T])
    return Alignment(*through(line, grid, smooth + line.vertices[0]))
