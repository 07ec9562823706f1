"""How strongly the data speak for a match.

A score is the natural logarithm of the odds that a match is real and not chance:

    score = worth(points) − misfit − lean − log(look-alikes) − contradictions

    worth         ln(`_LAYOUT` / σ) for each point after the first, with σ the sigma of a difference in metres.
    misfit        −ln of how much less likely the fit's square sum is than an average one, by Student's distribution.
    lean          A price for a match that tips a scanner.
    look-alikes   The number of other patterns in the survey that are roughly like this one.

The method is our own: the papers take the targets' names as given.

Chance is taken at its worst. Crews set out targets alike from bay to bay, so a further point agrees by chance in all
but one of its coordinates, and in that one to within `_LAYOUT`. Each price below is −log of how often a true match
has that flaw.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...geometry.pose import ARCSEC

ACCEPTED = 4.0
"""The least score of a match that has no rival: 50 to 1."""
MARGIN = 7.0
"""A rival must be this far behind: 1000 to 1."""

KNOCKED = 3.5
"""A target lies near its partner, and not on it."""
NEAR = 0.3
"""In metres: as far as a knock moves a sphere."""
UNSEEN, MOST_UNSEEN = 1.5, 9.0
"""A scanner missed a target that the other saw from no nearer. It is capped, since crews move whole sets of them."""
CROWDED = 3.0
"""Two stations stand on one spot."""
SPOT = 2.0
"""In metres: stations that are closer stand on one spot."""
NAMED = 6.0
"""A name is wrong. Names that agree earn as much."""
OUT_OF_ORDER = 2.0
"""The match goes against the order of the scans."""
_TIPPED = 8.0
"""A scanner lies on its side, or leans although the others are level."""

_LAYOUT = 0.07
"""In metres: how nearly a crew repeats its layout by eye."""
_UPRIGHT, _LEVEL = math.radians(15), 150 * ARCSEC
"""No tripod leans further than the first, and no compensator leaves more than the second."""
_TAILS = 10.0
"""The degrees of freedom of Student's distribution, for real noise with long tails."""
_LEAST_SIGMA = 0.0004
"""Of the difference between two views, however well the matches fit."""


@dataclass(frozen=True)
class Agreement:
    """How well two patterns of points fit."""

    count: int
    sigma: float
    """Of the difference in one coordinate, as stated."""
    square_sum: float
    """Of the residuals, in those sigmas."""
    rest_square_sum: float
    """The same without the worst point; infinite if too few would remain."""
    tilt: float
    """That the match gives to one scanner against the other, or against the map."""
    tilt_sigma: float
    lookalikes: float
    """How many other patterns are roughly like it."""

    def is_level(self) -> bool:
        return self.tilt < _LEVEL + 5 * self.tilt_sigma

    @property
    def rank(self) -> tuple[int, bool, float]:
        """The higher the better, before anything is known of the survey."""
        return self.count, self.is_level(), -self.square_sum


@dataclass(frozen=True)
class Judge:
    """Scores agreements by what is usual in this survey."""

    variance_factor: float
    levelled: bool

    @staticmethod
    def of(best: Sequence[Agreement], levelled: bool) -> Judge:
        """From the best candidate of each station, most of which are true."""
        factors = [found.square_sum / _freedom(found.count) for found in best]
        level = sum(found.is_level() for found in best)
        return Judge(float(np.median([*factors, 1.0])), levelled and 4 * level >= 3 * len(best))

    def score(self, found: Agreement, in_order: bool | None = None) -> float:
        """Without the contradictions. `in_order` says whether the order of the scans agrees, where that is known."""
        sigma = max(found.sigma * math.sqrt(self.variance_factor), _LEAST_SIGMA)
        point, factor = min(max(math.log(_LAYOUT / sigma), 2.5), 4.5), (sigma / found.sigma) ** 2
        fit = _worth(found.count, point) - _misfit(found.square_sum / factor, found.count)
        if math.isfinite(found.rest_square_sum):
            rest = _worth(found.count - 1, point) - _misfit(found.rest_square_sum / factor, found.count - 1)
            fit = max(fit, rest - KNOCKED)
        # In the right order, only the look-alikes next door could have been mistaken for it.
        lookalikes = min(found.lookalikes, 2.0) if in_order else found.lookalikes
        return fit - _TIPPED * self.is_tipped(found) - math.log(lookalikes + 0.05) - OUT_OF_ORDER * (in_order is False)

    def is_tipped(self, found: Agreement) -> bool:
        return found.tilt > _UPRIGHT or (self.levelled and not found.is_level())


def price_of_knocks(knocked: float, matched: int) -> float:
    """Among many targets, one in twenty may have moved for nothing."""
    return KNOCKED * max(knocked - 0.05 * matched, 0.0)


def _worth(count: int, point: float) -> float:
    """A layout that repeats in five points may repeat in all, so more of them add little."""
    return point * (count - 1 if count <= 5 else 4 + math.log2(count / 5))


def _freedom(count: int) -> int:
    return 3 * count - 6


def _misfit(square_sum: float, count: int) -> float:
    """How much less likely this square sum is than an average one."""
    freedom = _freedom(count)
    return max((_TAILS + freedom) / 2 * math.log((_TAILS + square_sum) / (_TAILS + freedom)), 0.0)
