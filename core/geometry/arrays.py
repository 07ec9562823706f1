"""Faster forms of some numpy and scipy functions, for where a profile showed that they count.

`tests/core/geometry/test_arrays.py` holds each to the plain function that its docstring names.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

_FEW_EDGES = 40


def limited(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """`np.clip`, but in place, and NaN becomes `low`. It costs little where no value is outside."""
    if not values.min(initial=high) >= low:
        np.fmax(values, values.dtype.type(low), out=values)
    if values.max(initial=low) > high:
        np.minimum(values, values.dtype.type(high), out=values)
    return values


def raster_cells(u: np.ndarray, v: np.ndarray, corner: np.ndarray, size: float, shape: Sequence[int]) -> np.ndarray:
    """The flat index of each place's cell, in a raster of under 16 million. Places outside get a cell on its edge."""
    column, row = (
        limited(np.floor((values - np.float32(low)) * np.float32(1 / size)), 0, count - 1)
        for values, low, count in zip((u, v), corner, shape)
    )
    return (column * np.float32(shape[1]) + row).astype(np.intp)


def places_among(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    """`np.searchsorted` from the right. Where the edges are few, it costs less to compare with each."""
    if len(edges) > _FEW_EDGES:
        return np.searchsorted(edges, values, side="right")
    places = np.zeros(len(values), np.uint8)
    for edge in edges:
        places += (values >= edge).view(np.uint8)
    return places.astype(np.intp)


def rolled(values: np.ndarray, steps: int) -> np.ndarray:
    """`np.roll` along the first axis, by less than its length."""
    return np.concatenate([values[-steps:], values[:-steps]])


def percentile(values: np.ndarray, percent: float) -> float:
    """`np.percentile` of finite values."""
    place = percent / 100 * (values.size - 1)
    below, above = int(place), min(int(place) + 1, values.size - 1)
    ordered = np.partition(values, below, axis=None)
    low, high = float(ordered[below]), float(ordered[above:].min())
    return low + (high - low) * (place - below) if high > low and place > below else low


def median(values: np.ndarray) -> float:
    """`np.median` of finite values."""
    return percentile(values, 50)


def row_quantiles(values: np.ndarray, wanted: np.ndarray, share: float = 0.5) -> np.ndarray:
    """`np.quantile` of the wanted values along the last axis. It is infinite for a row that has none."""
    ordered = np.sort(np.where(wanted, values, values.dtype.type(np.inf)), axis=-1)
    place = share * np.maximum(np.count_nonzero(wanted, axis=-1, keepdims=True) - 1, 0)
    low, high = (np.take_along_axis(ordered, at(place).astype(np.intp), -1) for at in (np.floor, np.ceil))
    step = np.subtract(high, low, out=np.zeros_like(low), where=high > low)
    return (low + step * (place % 1))[..., 0]


def ring_medians(values: np.ndarray, size: int) -> np.ndarray:
    """`ndimage.median_filter` of an odd size, on values that close in a ring."""
    return np.sort(values.take(_ring_windows(len(values), size)), axis=1)[:, size // 2]


@lru_cache(128)
def _ring_windows(count: int, size: int) -> np.ndarray:
    return (np.arange(count)[:, None] + np.arange(size) - size // 2) % count


def solve_each(systems: np.ndarray) -> np.ndarray:
    """`np.linalg.solve` for many small positive definite systems, by Gauss and Jordan.

    The axes are row, column and system, and the last column is the right side. The array is overwritten.
    """
    for row in range(len(systems)):
        pivot = systems[row, row + 1 :] / systems[row, row]
        systems[:, row + 1 :] -= systems[:, row, None] * pivot
        systems[row, row + 1 :] = pivot
    return systems[:, -1]


def block_sums(grid: np.ndarray, size: int) -> np.ndarray:
    """`np.add.reduceat` on both axes of a grid of bytes, over squares of up to 256 cells each way."""
    bands = np.array([grid[start : start + size].sum(axis=0, dtype=np.uint16) for start in range(0, len(grid), size)])
    return np.add.reduceat(bands, np.arange(0, grid.shape[1], size), axis=1, dtype=np.int32)


def largest_around(grid: np.ndarray, size: int | Sequence[int]) -> np.ndarray:
    """`ndimage.maximum_filter`."""
    return _around(np.maximum, grid, size)


def least_around(grid: np.ndarray, size: int | Sequence[int]) -> np.ndarray:
    """`ndimage.minimum_filter`."""
    return _around(np.minimum, grid, size)


def mean_around(grid: np.ndarray, size: int | Sequence[int], mode: Any = "symmetric") -> np.ndarray:
    """`ndimage.uniform_filter` in single precision. The mode "constant" takes all beyond the edges to be 0."""
    cells = size**grid.ndim if isinstance(size, int) else math.prod(size)
    return _around(np.add, grid.astype(np.float32, copy=False), size, mode) * np.float32(1 / cells)


def opened(marked: np.ndarray, size: int | Sequence[int]) -> np.ndarray:
    """`ndimage.grey_opening`: the marked cells that lie in some box of that size which is marked throughout."""
    return spread(least_around(marked, size), size)


def spread(cores: np.ndarray, size: int | Sequence[int]) -> np.ndarray:
    """`ndimage.grey_dilation`. It differs from `largest_around` in which way a box of even size leans."""
    return np.flip(largest_around(np.flip(cores), size)) if cores.any() else cores


def _around(join: np.ufunc, grid: np.ndarray, size: int | Sequence[int], mode: Any = "symmetric") -> np.ndarray:
    """Joins shifted copies of the grid, one axis after the other. scipy copies each line into doubles and back."""
    for axis, width in enumerate([size] * grid.ndim if isinstance(size, int) else size):
        if width == 1:
            continue
        rows, before, after = grid.swapaxes(0, axis), width // 2, (width - 1) // 2
        if len(rows) < width:
            padded = np.pad(rows, [(before, after)] + [(0, 0)] * (grid.ndim - 1), mode)
        else:
            padded = np.empty_like(rows, shape=(len(rows) + width - 1, *rows.shape[1:]))
            padded[before : before + len(rows)] = rows
            padded[:before] = 0 if mode == "constant" else rows[:before][::-1]
            padded[before + len(rows) :] = 0 if mode == "constant" else rows[::-1][:after]
        # `padded` comes to hold windows of 1, 2, 4 ... cells, and the binary digits of the width pick among them.
        result: Any = None
        start, span = 0, 1
        while span <= width:
            if width & span:
                part, start = padded[start : start + len(rows)], start + span
                result = part if result is None else join(result, part)
            padded, span = join(padded[:-span], padded[span:]) if 2 * span <= width else padded, 2 * span
        grid = np.swapaxes(result, 0, axis)
    return np.ascontiguousarray(grid)
