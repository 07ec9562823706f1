"""Points in the alignment's own coordinates, as the corridor stores them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..geometry.arrays import limited

LOTS = 65536
"""Each point draws a lot below this from its own coordinates. To thin by lots does not depend on the points' order."""
_MIX = np.uint32(0x9E3779B1)
"""A product with this large odd number stirs the low bits of a point's coordinates into the high bits of its lot."""
_GOLDEN = 0.618034
"""The multiples of the golden ratio spread evenly between whole numbers, and never fall into a pattern."""
_STEPS_PER_METRE = 10_000
"""`ranked` sorts values as whole numbers of 0.1 mm, to which coordinates are stored."""
_ZERO_STEP = 2**21
"""It adds so many steps to make them positive, and so takes values within 209 m of zero."""


@dataclass(frozen=True)
class Points:
    """These are points by run, offset and height, in metres.

    They are in single precision, which holds a hundredth of a millimetre since `run` counts from the start of a tile.
    """

    run: np.ndarray
    offset: np.ndarray
    height: np.ndarray
    extra: np.ndarray
    """This has the intensity in the upper half, and the lot in the lower."""

    @staticmethod
    def of(rows: np.ndarray) -> Points:
        """Returns the points of rows that hold all four fields, in single precision."""
        run, offset, height, extra = np.ascontiguousarray(rows.T)
        return Points(run, offset, height, extra.view(np.uint32))

    @staticmethod
    def from_rows(rows: np.ndarray) -> Points:
        """Returns the points of rows of run, offset and height. They have no intensity and no lot."""
        run, offset, height = (np.array(values, np.float32) for values in rows.T)
        return Points(run, offset, height, np.zeros(len(rows), np.uint32))

    @staticmethod
    def joined(parts: Iterable[Points]) -> Points:
        """Returns the points of all the parts, in their order."""
        columns = [(part.run, part.offset, part.height, part.extra) for part in parts]
        if len(columns) < 2:
            return Points(*columns[0]) if columns else Points.from_rows(np.empty((0, 3)))
        return Points(*map(np.concatenate, zip(*columns)))

    def __len__(self) -> int:
        return len(self.run)

    def __getitem__(self, which: np.ndarray | slice) -> Points:
        if isinstance(which, np.ndarray):
            # Taking by indices is about twice as fast as indexing.
            indices = np.flatnonzero(which) if which.dtype == bool else which
            return Points(*(values.take(indices) for values in (self.run, self.offset, self.height, self.extra)))
        return Points(self.run[which], self.offset[which], self.height[which], self.extra[which])

    @property
    def intensity(self) -> np.ndarray:
        return self.extra >> 16

    @property
    def rows(self) -> np.ndarray:
        """Returns rows of run, offset and height, in double precision."""
        return np.array([self.run, self.offset, self.height], float).T

    def moved(self, ahead: float) -> Points:
        """Returns the points with so many metres added to their run."""
        return Points(self.run + np.float32(ahead), self.offset, self.height, self.extra)

    def fresh_lots(self) -> np.ndarray:
        """Returns lots that owe nothing to those by which the corridor thinned the points."""
        return ((self.height.view(np.uint32) ^ (self.run.view(np.uint32) >> 3)) * _MIX) >> 16

    def thinned(self, most: int) -> Points:
        """Returns at most so many, at uneven steps: a plain stride could keep step with a scanner's turns."""
        if len(self) <= most:
            return self
        return self[(_uneven_steps(most) * (len(self) / most)).astype(np.intp)]


@lru_cache(32)
def _uneven_steps(count: int) -> np.ndarray:
    """Returns one place between each whole number and the next, from 0 to `count`."""
    turns = np.arange(count) * _GOLDEN
    return np.arange(count) + turns - np.floor(turns)


def sector(u: np.ndarray, v: np.ndarray, count: int) -> np.ndarray:
    """Returns each place's sector, clockwise from straight down. They are only roughly even, which costs less."""
    # The turn is 0 straight up and 2 straight down, and is negative on the left.
    turn = (1 - v / (np.abs(u) + np.abs(v) + np.float32(1e-9))) * (1 - 2 * np.signbit(u).view(np.int8))
    return limited((turn + 2) * np.float32(count / 4), 0, count - 0.5).astype(np.int16)


def ranked(cell: np.ndarray, values: np.ndarray, cells: int, shares: Iterable[float]) -> list[np.ndarray]:
    """Returns, for each share, the value in each cell that this share of its values lie below.

    The values are cut to 0.1 mm. An empty cell gets NaN.
    """
    counts = np.bincount(cell, minlength=cells)
    if not len(cell):
        return [np.full(cells, np.nan, np.float32) for _ in shares]
    steps = limited(values * np.float32(_STEPS_PER_METRE) + np.float32(_ZERO_STEP), 0, 2 * _ZERO_STEP - 1)
    steps = steps.astype(np.int64)
    # One sort orders the cells and the values within them. It is far faster on keys that fit 32 bits.
    low, bits = int(steps.min()), int(np.ptp(steps)).bit_length()
    keys = (cell.astype(np.int64) << bits) | (steps - low)
    keys = np.sort(keys.astype(np.int32) if cells << bits < 2**31 else keys)
    ordered = (keys & (2**bits - 1)) + (low - _ZERO_STEP)
    starts = np.cumsum(counts) - counts
    places = (starts + np.minimum((share * counts).astype(np.intp), counts - 1) for share in shares)
    return [np.where(counts > 0, ordered[place] / _STEPS_PER_METRE, np.nan).astype(np.float32) for place in places]
