"""The one rule by which a value is held against its limits.

With u the uncertainty at 95%, a value v is beyond a limit if all of v ± u is, and within its limits if all of v ± u
is. In between it is undecided: it neither passes nor fails.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Union

import numpy as np

Z95 = 1.96
"""A normal error stays within so many sigmas 95 times in 100."""
Bound = Union[np.ndarray, float]


@dataclass(frozen=True)
class Held:
    """These are values with their uncertainty and their limits. A value or a limit that is NaN is not there."""

    values: np.ndarray
    uncertainty: Bound = 0.0
    low: Bound = np.nan
    high: Bound = np.nan

    @staticmethod
    def either_way(values: np.ndarray, uncertainty: Bound, limit: float) -> Held:
        return Held(values, uncertainty, -limit, limit)

    @property
    def excess(self) -> np.ndarray:
        """This is how far each value lies past its nearer limit. It is negative within, and NaN without a limit."""
        return np.fmax(self.low - self.values, self.values - self.high)

    @property
    def beyond(self) -> np.ndarray:
        return self.excess > self.uncertainty

    @property
    def undecided(self) -> np.ndarray:
        """This marks the values that may lie on either side of a limit. One without an uncertainty is among them."""
        return np.isfinite(self.excess) & ~self.beyond & ~(self.excess <= -np.asarray(self.uncertainty))

    @property
    def nearer_limit(self) -> np.ndarray:
        below = self.low - self.values >= np.nan_to_num(self.values - self.high, nan=-np.inf)
        return np.where(below, self.low, self.high)
