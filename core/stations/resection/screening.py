"""Which targets to trust.

Every account of the misclosures (these points moved; the scale is wrong; the scanner leans) has a cost: its weighted
square sum, plus the critical value of each thing that it assumes. The cheapest wins; one nearly as cheap is a rival.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from ...geometry.pose import Pose
from ...runtime.lazy import special
from .model import SCALE, TILTS, Equations, LinearSolution, Setup
from .starts import Start

FALSE_ALARM = 1e-4
"""So small, because a survey has thousands of sights and a good one should hardly ever be rejected."""
RIVAL_MARGIN = 6.0
"""An account that costs this much more is twenty times less likely."""
_BEAM = 4
"""Trying every subset of targets would take too long, so only so many of the cheapest each lose one more."""


@cache
def critical(freedom: int, chance: float = FALSE_ALARM) -> float:
    """The value that a chi-square variable exceeds with this chance."""
    return float(special.chdtri(freedom, chance)) if freedom > 0 else 0.0


@dataclass(frozen=True)
class Basis:
    """A start, adjusted to the targets that agree with it, and the linear equations there."""

    pose: Pose
    agreeing: np.ndarray
    equations: Equations


@dataclass(frozen=True)
class Account:
    basis: Basis
    used: np.ndarray
    unknowns: tuple[int, ...]
    estimate: LinearSolution
    cost: float

    @property
    def pose(self) -> Pose:
        return self.basis.pose.moved(self.estimate.step[:3], self.estimate.step[3:6])

    def rivals(self, other: Account) -> bool:
        """False for an account that only assumes more, or less, than the other."""
        if self.basis is not other.basis and np.array_equal(self.used, other.used):
            return bool(np.linalg.norm(self.pose.position - other.pose.position) > 0.1)
        return bool((self.used & ~other.used).any() and (other.used & ~self.used).any())


def find_bases(setup: Setup, starts: list[Start]) -> list[Basis]:
    adjusted = [(start, setup.adjust(start.pose, start.agreeing)) for start in starts]
    return [Basis(found[0], start.agreeing, found[1]) for start, found in adjusted if found]


def accounts(setup: Setup, bases: list[Basis], factor: float = 1.0, moved: Collection[str] = ()) -> list[Account]:
    """The plausible accounts, the cheapest first. `factor` multiplies the stated variances; `moved` are left out."""
    usual = setup.settings.unknowns
    extras = [(), SCALE, *([TILTS, TILTS + SCALE] if setup.settings.levelled else [])]
    trusted = np.array([target not in moved for target in setup.targets])
    found = [a for basis in bases for extra in extras for a in _search(basis, trusted, usual, extra, factor)]
    found.sort(key=lambda account: account.cost)
    plausible: list[Account] = []
    for account in found:
        if plausible and account.cost > plausible[0].cost + RIVAL_MARGIN:
            break
        if np.all(setup.misses(account.pose)[trusted & ~account.used] >= setup.settings.least_blunder):
            plausible.append(account)
    return plausible


def _search(
    basis: Basis, trusted: np.ndarray, usual: tuple[int, ...], extra: tuple[int, ...], factor: float
) -> Iterator[Account]:
    """Leaves out one target after another, following the few best choices so that two blunders cannot mask each
    other.
    """
    prices = np.array([critical(int(count)) for count in basis.equations.counts]) * trusted

    def account(used: np.ndarray) -> Account | None:
        estimate = basis.equations.solve(used, usual + extra)
        rejects = (trusted & basis.agreeing & ~used).any()
        # What remains must check itself, or any target could be made to look wrong.
        if not estimate.determined or ((extra or rejects) and estimate.redundancy < 1):
            return None
        cost = estimate.square_sum / factor + prices[~used].sum() + critical(len(extra))
        return Account(basis, used, usual + extra, estimate, float(cost))

    level = [found for found in [account(basis.agreeing & trusted)] if found]
    while level:
        yield from level
        if level[0].estimate.square_sum / factor < prices[level[0].used].min() - RIVAL_MARGIN:
            return
        kept = {some for a in level[:_BEAM] for some in combinations(np.flatnonzero(a.used), a.used.sum() - 1)}
        choices = [np.isin(np.arange(len(trusted)), some) for some in sorted(kept) if 2 * len(some) > trusted.sum()]
        deeper = sorted(filter(None, map(account, choices)), key=lambda a: a.cost)
        level = deeper if deeper and deeper[0].cost < level[0].cost + critical(3) else []


def typical_factor(best: list[Account]) -> float:
    """How many times the stated variances the typical target's misfit is: 1 unless that is clearly more.

    It is a median, so blunders do not raise it, while sigmas that are too hopeful do not get good points rejected.
    """
    ratios = []
    for account in best:
        basis = account.basis
        for target in np.flatnonzero(basis.agreeing) if basis.agreeing.sum() >= 4 else []:
            this = np.arange(len(account.used)) == target
            within, without = (
                basis.equations.solve(u, account.unknowns) for u in (account.used | this, account.used & ~this)
            )
            if within.redundancy > without.redundancy:
                rise = within.square_sum - without.square_sum
                ratios.append(rise / critical(within.redundancy - without.redundancy, 0.5))
    factor = float(np.median(ratios)) if ratios else 1.0
    return factor if ratios and factor > 1 + 3 / np.sqrt(len(ratios)) else 1.0
