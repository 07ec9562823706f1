"""Closes the spaces between neighbouring points in a picture, and leaves larger holes open."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....geometry.arrays import block_sums, largest_around, least_around
from ....runtime.parallel import BLOCK, blocks

WIDEST = 0.08
"""No wider space is closed, however sparse the points."""
_SPACINGS = 1.7
"""Among random points, nearly every place has one within so many of their mean spacings."""
_BLOCK = 32


def filled(shades: np.ndarray, cell: float) -> np.ndarray:
    """A picture of bytes, in which 0 is empty, with the mean of the nearest pixels in each small space.

    A space is closed by the smallest box that cannot be laid in it, and takes the mean over that box.
    """
    taken, most = shades > 0, max(int(WIDEST / cell / 2), 1)
    empty, boxes = ~taken, _Boxes(shades, most)
    needed = np.minimum(np.ceil(_SPACINGS / np.sqrt(_density(taken))), most)
    between = min(_between_profiles(taken) // 2, most)
    reach, before = 1, 0
    while before < needed.max():
        along = max(reach, between)
        size = (2 * along + 1, 2 * reach + 1)
        closed = empty & _by_pixel(needed > before, taken.shape) & least_around(largest_around(taken, size), size)
        boxes.choose(closed, along, reach)
        empty &= ~closed
        reach, before = min(reach + 1 + reach // 3, most), reach
    return shades + boxes.means()


class _Boxes:
    """Means over a box round each pixel, from a table of running totals: four entries give the total of any box.

    A total is one integer, with the sum of the shades in its high bits and their number in the low ones. The running
    totals overflow, but their differences are exact, since no box is large enough to.
    """

    def __init__(self, shades: np.ndarray, reach: int) -> None:
        self._border, self._bits = reach + 1, ((2 * reach + 1) ** 2).bit_length()
        kind: Any = np.uint32 if 2 * self._bits + 8 <= 32 else np.uint64
        self._table = np.pad(shades.astype(kind) << self._bits | (shades > 0), self._border)
        np.cumsum(self._table, axis=1, out=self._table)
        for above, row in zip(self._table, self._table[1:]):
            row += above
        self._totals = np.zeros(shades.shape, kind)
        self._rows_at_once = BLOCK // shades.shape[1] + 1

    def choose(self, pixels: np.ndarray, along: int, about: int) -> None:
        """Gives the marked pixels the box that reaches so far from each. A pixel may be marked only once."""
        rows, columns = pixels.shape
        before, last = (self._table[self._border + step :][:rows] for step in (-along - 1, along))
        left, right = (slice(self._border + step, self._border + step + columns) for step in (-about - 1, about))
        for block in blocks(rows, self._rows_at_once):
            band = last[block] - before[block]
            self._totals[block] += (band[:, right] - band[:, left]) * pixels[block]

    def means(self) -> np.ndarray:
        """As bytes. A pixel without a box gets 0."""
        means = np.empty(self._totals.shape, np.uint8)
        for block in blocks(len(means), self._rows_at_once):
            totals = self._totals[block]
            sums, counts = (own.astype(np.float32) for own in (totals >> self._bits, totals & (2**self._bits - 1)))
            means[block] = np.rint(sums / (counts + (counts == 0)))
        return means


def _density(taken: np.ndarray) -> np.ndarray:
    """By block, the share of the pixels with points; beside a hole, that of the fuller blocks round it."""
    shares = block_sums(taken, _BLOCK) / _BLOCK**2
    shares = largest_around(shares, 3)
    return np.where(shares > 0, shares, 1.0)


def _by_pixel(marked: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return marked.repeat(_BLOCK, axis=1)[:, : shape[1]].repeat(_BLOCK, axis=0)[: shape[0]]


def _between_profiles(taken: np.ndarray) -> int:
    """In pixels along the tunnel, if the points lie in profiles; else 0."""
    rows = np.any([taken[:, step : taken.shape[1] // 8 * 8 : _BLOCK].T for step in range(8)], axis=0)
    steps = np.diff(np.flatnonzero(rows))
    steps = steps[steps > 1]
    if len(steps) < 0.5 * rows.sum() or not len(steps):
        return 0
    low, high = np.percentile(steps, [25, 75])
    return int(high) + 1 if high <= 1.3 * low + 1 else 0
