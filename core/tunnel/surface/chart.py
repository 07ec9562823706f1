"""A piece of tunnel unrolled on its opening. Rows run along the tunnel, and columns round it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...geometry.arrays import (
    limited,
    percentile,
)
from ...runtime.parallel import blocks
from ..points import Points
from .opening import Opening

_PER_CELL, _SIZES = 4, (0.1, 0.5)
"""A cell is as small as leaves it so many points, within these sizes in metres."""
_OVERLAP = 1.5
"""The chart runs on this far at each side, so that filters see round the seam."""
_PROFILE_BIN = 0.02


@dataclass(frozen=True)
class Placed:
    """Points on a chart. Rows and columns count in cells, whose middles are whole numbers."""

    row: np.ndarray
    column: np.ndarray
    cell: np.ndarray
    round_about: np.ndarray
    distance: np.ndarray
    """From the opening, positive outwards."""

    def every(self, step: int) -> Placed:
        columns = self.row, self.column, self.cell, self.round_about, self.distance
        return Placed(*(np.ascontiguousarray(values[::step]) for values in columns))


class Chart:
    """Cells hold a few points each. In a cloud of separate profiles, each profile is a row."""

    def __init__(self, opening: Opening, points: Points, spacing: float) -> None:
        self.opening = opening
        self.density = _density(opening, points, spacing)
        size = float(np.clip(math.sqrt(_PER_CELL / self.density), *_SIZES))
        self.profiles = spacing > 1.2 * size
        first, last = float(points.run.min()), float(points.run.max())
        if self.profiles:
            self.runs, size = _profile_runs(points.run, spacing), max(size**2 / spacing, _SIZES[0])
        else:
            self.runs = first + (np.arange(math.ceil((last - first) / size) + 2) - 0.5) * size
        columns = max(round(opening.perimeter / size), 8)
        self.cell = (spacing if self.profiles else size, opening.perimeter / columns)
        self._pad = min(math.ceil(_OVERLAP / size), columns)
        self.shape = (len(self.runs), columns + 2 * self._pad)
        self.size = self.shape[0] * self.shape[1]
        self.rounds = (np.arange(self.shape[1]) - self._pad + 0.5) * self.cell[1] - opening.perimeter / 2
        self.floor = opening.is_floor(self.rounds)
        self.inner = slice(self._pad, -self._pad)
        """The columns without the overlap."""
        self.around = (1, 3) if self.profiles else (3, 3)
        """The rows and columns of a cell's neighbourhood. Separate profiles lie too far apart to be neighbours."""

    def place(self, points: Points) -> Placed:
        round_about, distance = self.opening.unroll(points)
        if self.profiles:
            row = np.interp(points.run, self.runs, np.arange(len(self.runs))).astype(np.float32)
        else:
            row = (points.run - np.float32(self.runs[0])) * np.float32(1 / self.cell[0])
        row = limited(row, 0, self.shape[0] - 1.01)
        column = (round_about - np.float32(self.rounds[0])) * np.float32(1 / self.cell[1])
        cell = (np.rint(row) * np.float32(self.shape[1]) + np.rint(column)).astype(np.intp)
        return Placed(row, column, cell, round_about, distance)

    def read(self, grid: np.ndarray, placed: Placed) -> np.ndarray:
        """The grid's value at each point, between the four cells round it."""
        result, flat, width = np.empty_like(placed.row), grid.ravel().astype(np.float32), self.shape[1]
        # A cell and its step to the next are fetched as one complex number, which halves the lookups.
        pairs = np.stack([flat[:-1], np.diff(flat)], axis=1).view(np.complex64)[:, 0]
        for block in blocks(len(result)):
            row, column = np.floor(placed.row[block]), np.floor(placed.column[block])
            index, across = (row * np.float32(width) + column).astype(np.intp), placed.column[block] - column
            here, ahead = (pair.real + pair.imag * across for pair in (pairs.take(index), pairs[width:].take(index)))
            result[block] = here + (ahead - here) * (placed.row[block] - row)
        return result

    def sums(self, cell: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        return self.wrapped(np.bincount(cell, weights, self.size).astype(np.float32))

    def wrapped(self, grid: np.ndarray) -> np.ndarray:
        """With the overlap filled from the other side."""
        inner = grid.reshape(self.shape)[:, self.inner]
        return np.concatenate([inner[:, -self._pad :], inner, inner[:, : self._pad]], axis=1)

    def window(self, size: float, least: int = 1) -> tuple[int, int]:
        """Rows and columns that span about `size`. Both are odd."""
        rows, columns = (max(round(size / side), least) | 1 for side in self.cell)
        return (max(round(size / self.cell[0]), 1) | 1 if self.profiles else rows), columns


def _density(opening: Opening, points: Points, spacing: float) -> float:
    """Points on a square metre, in the sparser part of the wall."""
    some, step = points[:: len(points) // 10_000 + 1], max(1.0, spacing)
    round_about, distance = opening.unroll(some)
    near = np.abs(distance) < 0.8
    cell = ((some.run - some.run.min()) / step).astype(int) * 4096 + (2 * round_about + 2048).astype(int)
    counts = np.bincount(cell[near], minlength=1)
    counts = counts[counts > min(2, 0.02 * counts.max())]
    length = min(step, max(float(np.ptp(some.run)), spacing, 0.1))
    return max(percentile(counts, 25) if len(counts) else 0, 1) * len(points) / len(some) / (0.5 * length)


def _profile_runs(run: np.ndarray, spacing: float) -> np.ndarray:
    """Where the profiles lie, with a row for each that is missing and one beyond each end."""
    bins = ((run - run.min()) / _PROFILE_BIN).astype(int)
    counts, sums = np.bincount(bins), np.bincount(bins, run)
    filled = np.flatnonzero(counts > 0.02 * counts.max())
    profile = np.cumsum(np.diff(filled, prepend=-9) > 1) - 1
    found = np.bincount(profile, sums[filled]) / np.bincount(profile, counts[filled])
    found = np.concatenate([[min(found[0] - spacing, run.min())], found, [max(found[-1] + spacing, run.max())]])
    rows = np.append(0, np.cumsum(np.maximum(np.rint(np.diff(found) / spacing), 1)))
    return np.interp(np.arange(rows[-1] + 1), rows, found)
