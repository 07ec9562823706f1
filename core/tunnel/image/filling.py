"""Closes the spaces between neighbouring points in a picture, and leaves larger holes open."""

from __future__ import annotations

import numpy as np

from ...geometry.arrays import largest_around, least_around
from ...parallel import blocks

WIDEST = 0.08
"""No wider space is closed, however sparse the points."""
_SPACINGS = 1.7
"""Among random points, nearly every place has one within so many of their mean spacings."""
_BLOCK = 32


def filled(sums: np.ndarray, counts: np.ndarray, cell: float) -> np.ndarray:
    """Each pixel's mean; in a small space, that of the nearest points; and NaN in a hole."""
    taken, most = counts > 0, max(int(WIDEST / cell / 2), 1)
    image = sums / np.maximum(counts, ~taken)
    empty, boxes = ~taken, _Boxes(sums, counts, most)
    needed = np.minimum(np.ceil(_SPACINGS / np.sqrt(_density(taken))), most)
    between = min(_between_profiles(taken) // 2, most)
    reach, before = 1, 0
    while before < needed.max():
        size = (2 * max(reach, between) + 1, 2 * reach + 1)
        wanted = empty & _by_pixel(needed > before, taken.shape) & least_around(largest_around(taken, size), size)
        pixels = np.flatnonzero(wanted)
        image.ravel()[pixels] = boxes.means(pixels, max(reach, between), reach)
        empty &= ~wanted
        reach, before = min(reach + 1 + reach // 3, most), reach
    image.ravel()[np.flatnonzero(empty)] = np.nan
    return image


class _Boxes:
    """A table of running totals, from which four lookups give the total of any box. Each is sum + i · count."""

    def __init__(self, sums: np.ndarray, counts: np.ndarray, reach: int) -> None:
        self._border, self._columns = reach + 1, sums.shape[1]
        self._table: np.ndarray = np.zeros(np.add(sums.shape, 2 * self._border), complex)
        inner = self._table[self._border : -self._border, self._border : -self._border]
        inner.real, inner.imag = sums, counts
        np.cumsum(self._table, axis=1, out=self._table)
        for above, row in zip(self._table, self._table[1:]):
            row += above

    def means(self, pixels: np.ndarray, along: int, about: int) -> np.ndarray:
        """Over the boxes that reach so far from each of some flat indices."""
        width, table, means = self._table.shape[1], self._table.ravel(), np.empty(len(pixels), np.float32)
        for block in blocks(len(pixels)):
            own = pixels[block] + pixels[block] // self._columns * (2 * self._border)
            first = own + (self._border - along - 1) * width + self._border - about - 1
            down, across = (2 * along + 1) * width, 2 * about + 1
            total = (
                table[down + across :].take(first)
                - table[down:].take(first)
                - table[across:].take(first)
                + table.take(first)
            )
            means[block] = total.real / np.maximum(total.imag, 0.5)
        return means


def _density(taken: np.ndarray) -> np.ndarray:
    """By block, the share of the pixels with points; beside a hole, that of the fuller blocks round it."""
    starts = [np.arange(0, size, _BLOCK) for size in taken.shape]
    shares = np.add.reduceat(np.add.reduceat(taken, starts[0], 0, np.int32), starts[1], 1) / _BLOCK**2
    shares = largest_around(shares, 3)
    return np.where(shares > 0, shares, 1.0)


def _by_pixel(marked: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return marked.repeat(_BLOCK, axis=1)[:, : shape[1]].repeat(_BLOCK, axis=0)[: shape[0]]


def _between_profiles(taken: np.ndarray) -> int:
    """In pixels along the tunnel, if the points lie in profiles; else 0."""
    rows = taken[:, : taken.shape[1] // 8 * 8].reshape(len(taken), -1, 8)[:, ::4].max(axis=2).T
    steps = np.diff(np.flatnonzero(rows))
    steps = steps[steps > 1]
    if len(steps) < 0.5 * rows.sum() or not len(steps):
        return 0
    low, high = np.percentile(steps, [25, 75])
    return int(high) + 1 if high <= 1.3 * low + 1 else 0
