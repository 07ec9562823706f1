"""Telling wrong views from sigmas that are too hopeful."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ...runtime.lazy import special
from ...runtime.progress import Progress
from .adjustment import Network, NetworkSolution, State, Weighting, adjust, difference

_FALSE_ALARM = 1e-4
"""So small, because a survey has thousands of views and a good one should hardly ever be rejected."""
_LEAST_SIGMA_SCALE = 0.1
"""Residuals that vanish, as in made-up data, must not shrink the sigmas to nothing."""
_CHECKED = 0.3
"""A view with less redundancy says nothing of its own sigma."""
_FEWEST_VIEWS, _FEWEST_CONTROL = 12, 6
"""Fewer misfits than these say too little of their usual size."""
_RIVAL_MARGIN = 6.0
"""A view whose misfit is this much smaller is twenty times less likely to be the wrong one."""
_MOST_RIVALS, _MOST_BATCHES = 2, 8
_INDEPENDENT = 150.0
"""Blunders this far apart hardly affect each other, so one adjustment can try them all."""


@dataclass(frozen=True)
class Rival:
    """The solution in which other views are the wrong ones."""

    swaps: dict[int, int]
    """For a rejected view, the one that is rejected in its place."""
    poses: np.ndarray
    points: np.ndarray
    """How far each differs."""


def without_blunders(network: Network, state: State, used: np.ndarray, progress: Progress) -> NetworkSolution:
    """Reweights from the posterior variances until no view changes sides and the sigmas have settled."""
    critical, scanned = float(special.chdtri(3, _FALSE_ALARM)), network.scanned
    of_control = np.isin(network.point, network.point[~scanned])
    solution = adjust(network, state, Weighting(used))
    pardons = np.zeros(len(used), int)
    for attempt in range(40):
        progress(1 - 0.7**attempt)
        old, misfits = solution.weighting, solution.misfits
        checked = old.used & (solution.redundancies > _CHECKED)
        # While a sigma is still too hopeful, only what stands out against the rest of its kind is rejected.
        factor = _typical(misfits[checked & scanned], _FEWEST_VIEWS)
        factors = np.where(of_control, max(factor, _typical(misfits[checked & ~scanned], _FEWEST_CONTROL)), factor)
        failing = old.used & (misfits > critical * factors)
        out = _worst_nearby(network, np.where(failing, misfits, 0.0))
        back = ~old.used & (misfits < critical) & (pardons < 2)
        pardons += back
        scales = (old.of_scanners, old.of_control) if out.any() else _sigma_scales(network, solution, checked)
        changes = np.divide(scales, (old.of_scanners, old.of_control)) - 1
        if not out.any() and not back.any() and np.abs(changes).max() < 0.02:
            break
        solution = adjust(network, solution.state, Weighting(old.used & ~out | back, *scales))
    return solution


def rivals(network: Network, solution: NetworkSolution) -> list[Rival]:
    """Takes each rejected view back in, and sees whether leaving out another would do as well."""
    used, critical = solution.weighting.used, float(special.chdtri(3, _FALSE_ALARM))

    def swapped(back: Iterable[int], out: Iterable[int]) -> NetworkSolution:
        flags = used.copy()
        flags[list(back)], flags[list(out)] = True, False
        return adjust(network, solution.state, replace(solution.weighting, used=flags), 2)

    found = []
    for batch in _far_apart(solution.points[network.point], np.flatnonzero(~used & (solution.misfits > critical))):
        misfits = np.where(used | np.isin(np.arange(len(used)), batch), swapped(batch, ()).misfits, 0.0)
        suspects = {view: _as_likely(network, solution, misfits, view) for view in batch}
        for rank in range(_MOST_RIVALS):
            swaps = {view: others[rank] for view, others in suspects.items() if len(others) > rank}
            if swaps:
                other = swapped(swaps, swaps.values())
                found.append(Rival(swaps, difference(other.state, solution.state), other.points - solution.points))
    return found


def _far_apart(places: np.ndarray, views: np.ndarray) -> list[list[int]]:
    batches: list[list[int]] = []
    for view in map(int, views):
        free = [batch for batch in batches if np.linalg.norm(places[batch] - places[view], axis=1).min() > _INDEPENDENT]
        if free or len(batches) == _MOST_BATCHES:
            min(free or batches, key=len).append(view)
        else:
            batches.append([view])
    return batches


def _as_likely(network: Network, solution: NetworkSolution, misfits: np.ndarray, view: int) -> list[int]:
    """One view of each other point nearby that misfits about as much, the likeliest first."""
    if misfits[view] < 2 * _RIVAL_MARGIN:
        return []
    near = np.linalg.norm(solution.points - solution.points[network.point[view]], axis=1) < _INDEPENDENT / 2
    near[network.point[view]] = False
    alike = np.flatnonzero(
        (np.abs(misfits - misfits[view]) < _RIVAL_MARGIN) & near[network.point] & solution.weighting.used
    )
    alike = alike[np.argsort(-misfits[alike])]
    return alike[np.sort(np.unique(network.point[alike], return_index=True)[1])].tolist()


def _typical(misfits: np.ndarray, fewest: int) -> float:
    """How many times the expected misfit the median is, and 1 at least."""
    return max(float(np.median(misfits) / special.chdtri(3, 0.5)), 1.0) if len(misfits) >= fewest else 1.0


def _sigma_scales(network: Network, solution: NetworkSolution, checked: np.ndarray) -> tuple[float, float]:
    """Variance components. The control's sigmas are only ever raised, and only on clear evidence: the scans check a
    point against its neighbours, and not against the rest of the line.
    """
    squares, old = np.sum((solution.residuals / network.sigma) ** 2, axis=1), solution.weighting
    of_scanners, of_control = old.of_scanners, old.of_control
    views, listed = checked & network.scanned, old.used & ~network.scanned
    if (redundancy := solution.redundancies[views].sum()) >= _FEWEST_VIEWS:
        of_scanners = max(math.sqrt(squares[views].sum() / redundancy), _LEAST_SIGMA_SCALE)
    redundancy, square_sum = solution.redundancies[listed].sum(), squares[listed].sum()
    if redundancy >= 2 and (old.of_control > 1 or square_sum > special.chdtri(redundancy, 0.01)):
        of_control = max(math.sqrt(square_sum / redundancy), 1.0)
    return of_scanners, of_control


def _worst_nearby(network: Network, misfits: np.ndarray) -> np.ndarray:
    """A blunder spoils its neighbours' residuals too, so only the worst view among linked stations goes at a time."""
    # Of equals, a listed point goes last: a single view of it is the likelier to be wrong.
    misfits = misfits * (1 - 1e-4 * (network.station < 0)) * (1 + 1e-10 * np.arange(len(misfits)))
    scanned, worst = network.scanned, misfits
    for _ in range(2):
        for groups, members in ((network.point, np.ones(len(scanned), bool)), (network.station, scanned)):
            top = np.zeros(groups.max() + 1)
            np.maximum.at(top, groups[members], worst[members])
            worst = np.where(members, top[groups], worst)
    return (misfits > 0) & (misfits >= worst)
