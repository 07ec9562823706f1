"""The spaces between neighbouring points in a picture are closed, and larger holes are left open."""

from __future__ import annotations

from typing import Any

import numpy as np

from ....geometry.arrays import block_sums, largest_around, least_around
from ....runtime.parallel import BLOCK, blocks

WIDEST = 0.08
"""No space of over so many metres is closed, however sparse the points."""
_SPACINGS = 1.7
"""Among random points, nearly every place has one within so many of their mean spacings."""
_BLOCK = 32
"""The points' density is judged in squares of so many pixels, since it changes with the range from the scanner."""
_STRIP = 8
"""Profiles are looked for in the first so many pixels of each block, since an aslant one crosses a whole row."""
_APART = 0.5
"""The points lie in profiles only if at least this share of the filled rows have an empty one after them."""
_REGULAR = 1.3
"""The upper quartile of their steps must also be within this factor of the lower, plus a pixel for rounding."""


def filled(shades: np.ndarray, cell: float) -> np.ndarray:
    """Returns a picture of bytes, in which 0 is empty, with the mean of the nearest pixels in each small space.

    A space is closed by the smallest box that cannot be laid in it, and takes the mean over that box. A box's reach
    is counted in pixels from its middle, and `cell` is a pixel's size in metres.
    """
    taken = shades > 0
    empty = ~taken
    longest_reach = max(int(WIDEST / cell / 2), 1)
    needed_reach = np.minimum(np.ceil(_SPACINGS / np.sqrt(_density(taken))), longest_reach)
    to_next_profile = min(_between_profiles(taken) // 2, longest_reach)
    boxes = _Boxes(shades, longest_reach)
    reach, reach_before = 1, 0
    while reach_before < needed_reach.max():
        along = max(reach, to_next_profile)
        size = (2 * along + 1, 2 * reach + 1)
        closed = empty & _by_pixel(needed_reach > reach_before, taken.shape)
        closed &= least_around(largest_around(taken, size), size)
        boxes.choose(closed, along, reach)
        empty &= ~closed
        # The reach grows by a third, so that a fine picture takes few rounds.
        reach, reach_before = min(reach + 1 + reach // 3, longest_reach), reach
    return shades + boxes.means()


class _Boxes:
    """This gives the mean over a box round each pixel. Four entries in a table of running totals give any box's total.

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
        """Returns the means as bytes. A pixel without a box gets 0."""
        means = np.empty(self._totals.shape, np.uint8)
        for block in blocks(len(means), self._rows_at_once):
            totals = self._totals[block]
            sums = (totals >> self._bits).astype(np.float32)
            counts = (totals & (2**self._bits - 1)).astype(np.float32)
            means[block] = np.rint(sums / (counts + (counts == 0)))
        return means


def _density(taken: np.ndarray) -> np.ndarray:
    """Returns each block's share of pixels with points. Beside a hole, it is that of the fuller blocks round it."""
    shares = block_sums(taken, _BLOCK) / _BLOCK**2
    shares = largest_around(shares, 3)
    return np.where(shares > 0, shares, 1.0)


def _by_pixel(marked: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Returns for each pixel whether its block is marked."""
    return marked.repeat(_BLOCK, axis=1)[:, : shape[1]].repeat(_BLOCK, axis=0)[: shape[0]]


def _between_profiles(taken: np.ndarray) -> int:
    """Returns the step between profiles in pixels along the tunnel, if the points lie in profiles; else 0."""
    whole = taken.shape[1] // _STRIP * _STRIP
    in_strips = np.any([taken[:, step:whole:_BLOCK].T for step in range(_STRIP)], axis=0)
    steps = np.diff(np.flatnonzero(in_strips))
    steps = steps[steps > 1]
    if len(steps) < _APART * in_strips.sum() or not len(steps):
        return 0
    low, high = np.percentile(steps, [25, 75])
    return int(high) + 1 if high <= _REGULAR * low + 1 else 0
