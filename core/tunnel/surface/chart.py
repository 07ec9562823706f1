"""A piece of tunnel unrolled on its opening. Rows run along the tunnel, and columns round it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...geometry.arrays import limited, percentile
from ...runtime.parallel import blocks
from ..points import Points
from .opening import Opening

_PER_CELL = 4
"""A cell is as small as leaves it so many points, so that few cells are empty by chance."""
_SMALLEST_CELL = 0.1
"""A cell is at least so many metres wide. Smaller ones would only cost time in a dense cloud."""
_LARGEST_CELL = 0.5
"""It is at most so many metres wide, however sparse the cloud. Larger ones could not follow the wall."""
_SEPARATE = 1.2
"""Profiles that lie more than so many cells apart would leave empty rows, so each becomes a row of its own."""
_FEWEST_COLUMNS = 8
"""Even the smallest opening gets so many columns, so that a cell's neighbours do not reach right round it."""
_OVERLAP = 1.5
"""The chart runs on so many metres at each side, so that filters see round the seam."""
_SHORT_OF_END = 0.01
"""A point stays this share of a cell short of the last row, so that `read` always has a row ahead of it."""
_DENSITY_POINTS = 10_000
"""The density is only a rough figure, so at most so many points are counted for it."""
_ON_WALL = 0.8
"""Points count for the density within so many metres of the opening, which leaves out other spaces."""
_PATCH_LENGTH = 1.0
"""They are counted in patches of so many metres along the tunnel, or of one profile if that is more."""
_PATCH_WIDTH = 0.5
"""The patches are so many metres wide, round the tunnel."""
_PATCH_COLUMNS = 4096
"""The patches are numbered with so many to a row, which is more than any opening needs."""
_SHORTEST_PATCH = 0.1
"""A piece counts as so many metres long at least, or a lone profile would be infinitely dense."""
_STRAY_POINTS = 2
"""A patch with no more points holds only strays, unless the whole cloud is that sparse."""
_STRAY_SHARE = 0.02
"""A patch or a bin holds only strays if it has no more than this share of the fullest one's points."""
_PROFILE_BIN = 0.02
"""Profiles are found in bins of so many metres. An empty bin parts two of them."""


@dataclass(frozen=True)
class Placed:
    """These are points on a chart. Rows and columns count in cells, whose middles are whole numbers."""

    row: np.ndarray
    column: np.ndarray
    cell: np.ndarray
    """This is the flat index of the nearest cell."""
    round_about: np.ndarray
    distance: np.ndarray
    """This is measured from the opening in metres, and is positive outwards."""

    def every(self, step: int) -> Placed:
        """Returns one point in every `step`."""
        columns = self.row, self.column, self.cell, self.round_about, self.distance
        return Placed(*(np.ascontiguousarray(values[::step]) for values in columns))


class Chart:
    """This is a grid whose cells hold a few points each. In a cloud of separate profiles, each profile is a row."""

    def __init__(self, opening: Opening, points: Points, spacing: float) -> None:
        """`spacing` is the distance between separate profiles, or 0."""
        self.opening = opening
        self.density = _density(opening, points, spacing)
        size = float(np.clip(math.sqrt(_PER_CELL / self.density), _SMALLEST_CELL, _LARGEST_CELL))
        self.profiles = spacing > _SEPARATE * size
        """This says whether each row is one profile."""
        first, last = float(points.run.min()), float(points.run.max())
        if self.profiles:
            self.runs = _profile_runs(points.run, spacing)
            size = max(size**2 / spacing, _SMALLEST_CELL)  # A longer cell is narrower, and so keeps its area.
        else:
            self.runs = first + (np.arange(math.ceil((last - first) / size) + 2) - 0.5) * size
        columns = max(round(opening.perimeter / size), _FEWEST_COLUMNS)
        self.cell = (spacing if self.profiles else size, opening.perimeter / columns)
        """This is a cell's length along the tunnel and its width round it, in metres."""
        self._pad = min(math.ceil(_OVERLAP / size), columns)
        self.shape = (len(self.runs), columns + 2 * self._pad)
        self.size = self.shape[0] * self.shape[1]
        self.rounds = (np.arange(self.shape[1]) - self._pad + 0.5) * self.cell[1] - opening.perimeter / 2
        self.floor = opening.is_floor(self.rounds)
        self.inner = slice(self._pad, -self._pad)
        """These are the columns without the overlap."""
        self.around = (1, 3) if self.profiles else (3, 3)
        """A cell's neighbourhood has so many rows and columns. Separate profiles are too far apart to be in it."""

    def place(self, points: Points) -> Placed:
        """Returns where the points lie on the chart."""
        round_about, distance = self.opening.unroll(points)
        if self.profiles:
            row = np.interp(points.run, self.runs, np.arange(len(self.runs))).astype(np.float32)
        else:
            row = (points.run - np.float32(self.runs[0])) * np.float32(1 / self.cell[0])
        row = limited(row, 0, self.shape[0] - (1 + _SHORT_OF_END))
        column = (round_about - np.float32(self.rounds[0])) * np.float32(1 / self.cell[1])
        cell = (np.rint(row) * np.float32(self.shape[1]) + np.rint(column)).astype(np.intp)
        return Placed(row, column, cell, round_about, distance)

    def read(self, grid: np.ndarray, placed: Placed) -> np.ndarray:
        """Returns the grid's value at each point, bilinear between the four cells round it."""
        values = np.empty_like(placed.row)
        flat, width = grid.ravel().astype(np.float32), self.shape[1]
        # A cell and its step to the next are fetched as one complex number, which halves the lookups.
        pairs = np.stack([flat[:-1], np.diff(flat)], axis=1).view(np.complex64)[:, 0]
        for block in blocks(len(values)):
            row, column = np.floor(placed.row[block]), np.floor(placed.column[block])
            index = (row * np.float32(width) + column).astype(np.intp)
            across = placed.column[block] - column
            here, ahead = (pair.real + pair.imag * across for pair in (pairs.take(index), pairs[width:].take(index)))
            values[block] = here + (ahead - here) * (placed.row[block] - row)
        return values

    def sums(self, cell: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Returns a grid with the sum of the weights in each cell, or else the number of its points."""
        return self.wrapped(np.bincount(cell, weights, self.size).astype(np.float32))

    def wrapped(self, grid: np.ndarray) -> np.ndarray:
        """Returns the grid with its overlap filled from the other side."""
        inner = grid.reshape(self.shape)[:, self.inner]
        return np.concatenate([inner[:, -self._pad :], inner, inner[:, : self._pad]], axis=1)

    def window(self, size: float, least: int = 1) -> tuple[int, int]:
        """Returns the odd numbers of rows and columns that span about `size` metres.

        Each is `least` or more, but one row will do where the rows are separate profiles.
        """
        rows = max(round(size / self.cell[0]), 1 if self.profiles else least)
        columns = max(round(size / self.cell[1]), least)
        return rows | 1, columns | 1


def _density(opening: Opening, points: Points, spacing: float) -> float:
    """Returns the number of points on a square metre, in the sparser part of the wall."""
    sample = points[:: len(points) // _DENSITY_POINTS + 1]
    round_about, distance = opening.unroll(sample)
    step = max(_PATCH_LENGTH, spacing)
    row = ((sample.run - sample.run.min()) / step).astype(int)
    column = (round_about / _PATCH_WIDTH + _PATCH_COLUMNS // 2).astype(int)
    counts = np.bincount((row * _PATCH_COLUMNS + column)[np.abs(distance) < _ON_WALL], minlength=1)
    counts = counts[counts > min(_STRAY_POINTS, _STRAY_SHARE * counts.max())]
    lower_quartile = percentile(counts, 25) if len(counts) else 0
    length = min(step, max(float(np.ptp(sample.run)), spacing, _SHORTEST_PATCH))
    return max(lower_quartile, 1) * len(points) / len(sample) / (_PATCH_WIDTH * length)


def _profile_runs(run: np.ndarray, spacing: float) -> np.ndarray:
    """Returns where the profiles lie, with a row for each that is missing and one beyond each end."""
    bins = ((run - run.min()) / _PROFILE_BIN).astype(int)
    counts, sums = np.bincount(bins), np.bincount(bins, run)
    filled = np.flatnonzero(counts > _STRAY_SHARE * counts.max())
    profile = np.cumsum(np.diff(filled, prepend=-9) > 1) - 1
    scanned = np.bincount(profile, sums[filled]) / np.bincount(profile, counts[filled])
    before, after = min(scanned[0] - spacing, run.min()), max(scanned[-1] + spacing, run.max())
    runs = np.concatenate([[before], scanned, [after]])
    rows = np.append(0, np.cumsum(np.maximum(np.rint(np.diff(runs) / spacing), 1)))
    return np.interp(np.arange(rows[-1] + 1), rows, runs)
