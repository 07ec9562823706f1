"""Points in the alignment's own coordinates, as the corridor stores them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..geometry.arrays import limited

LOTS = 65536
"""Each point draws a lot below this from its own coordinates. To thin by lots does not depend on the points' order."""


@dataclass(frozen=True)
class Points:
    """In single precision, which holds a hundredth of a millimetre since `run` counts from the start of a tile."""

    run: np.ndarray
    offset: np.ndarray
    height: np.ndarray
    extra: np.ndarray
    """The intensity in the upper half, and the lot in the lower."""

    @staticmethod
    def of(rows: np.ndarray) -> Points:
        """From rows of the four, in single precision."""
        run, offset, height, extra = np.ascontiguousarray(rows.T)
        return Points(run, offset, height, extra.view(np.uint32))

    @staticmethod
    def from_rows(rows: np.ndarray) -> Points:
        """From rows of run, offset and height."""
        run, offset, height = (np.array(values, np.float32) for values in rows.T)
        return Points(run, offset, height, np.zeros(len(rows), np.uint32))

    @staticmethod
    def joined(parts: Iterable[Points]) -> Points:
        columns = [(part.run, part.offset, part.height, part.extra) for part in parts]
        if len(columns) < 2:
            return Points(*columns[0]) if columns else Points.from_rows(np.empty((0, 3)))
        return Points(*map(np.concatenate, zip(*columns)))

    def __len__(self) -> int:
        return len(self.run)

    def __getitem__(self, which: np.ndarray | slice) -> Points:
        if isinstance(which, np.ndarray) and which.dtype == bool:
            which = np.flatnonzero(which)
        return Points(self.run[which], self.offset[which], self.height[which], self.extra[which])

    @property
    def intensity(self) -> np.ndarray:
        return self.extra >> 16

    @property
    def rows(self) -> np.ndarray:
        """Of run, offset and height, in double precision."""
        return np.array([self.run, self.offset, self.height], float).T

    def moved(self, ahead: float) -> Points:
        return Points(self.run + np.float32(ahead), self.offset, self.height, self.extra)

    def fresh_lots(self) -> np.ndarray:
        """Lots that owe nothing to those by which the corridor thinned the points."""
        return ((self.height.view(np.uint32) ^ self.run.view(np.uint32) >> 3) * np.uint32(0x9E3779B1)) >> 16

    def thinned(self, most: int) -> Points:
        """At most so many, by the golden ratio: a plain stride could keep step with a scanner's turns."""
        if len(self) <= most:
            return self
        return self[(_uneven_steps(most) * (len(self) / most)).astype(np.intp)]


@lru_cache(32)
def _uneven_steps(count: int) -> np.ndarray:
    turns = np.arange(count) * 0.618034
    return np.arange(count) + turns - np.floor(turns)


def sector(u: np.ndarray, v: np.ndarray, count: int) -> np.ndarray:
    """Roughly even sectors, clockwise from straight down, without the cost of an arc tangent."""
    turn = (1 - v / (np.abs(u) + np.abs(v) + np.float32(1e-9))) * (1 - 2 * np.signbit(u).view(np.int8))
    return limited((turn + 2) * np.float32(count / 4), 0, count - 0.5).astype(np.int16)


def ranked(cell: np.ndarray, values: np.ndarray, cells: int, shares: Iterable[float]) -> list[np.ndarray]:
    """For each share, the value in each cell that this share of its values lie below, to 0.1 mm. NaN if it is empty."""
    counts = np.bincount(cell, minlength=cells)
    if not len(cell):
        return [np.full(cells, np.nan, np.float32) for _ in shares]
    steps = limited(values * np.float32(10_000) + np.float32(2**21), 0, 2**22 - 1).astype(np.int64)
    # One sort orders the cells and the values within them. It is far faster on keys that fit 32 bits.
    low, bits = int(steps.min()), int(np.ptp(steps)).bit_length()
    keys = (cell.astype(np.int64) << bits) | (steps - low)
    keys = np.sort(keys.astype(np.int32) if cells << bits < 2**31 else keys)
    ordered = (keys & (2**bits - 1)) + (low - 2**21)
    starts = np.cumsum(counts) - counts
    places = (starts + np.minimum((share * counts).astype(np.intp), counts - 1) for share in shares)
    return [np.where(counts > 0, ordered[place] / 10_000, np.nan).astype(np.float32) for place in places]
