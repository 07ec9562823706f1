"""What the stations learn together of their sigmas, the grid scale and the compensator."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..levelling import Compensator, check_compensator
from ..scale import GridScale, choose_scale
from .model import SCALE, TILTS, ResectionSettings
from .screening import critical
from .verdict import StationSolution

_APART = 4.0
"""In sigmas. A station whose scale is further from the median one has a fault of its own, and is left out."""


def variance_factor(solutions: Sequence[StationSolution]) -> tuple[float, float]:
    """The unit sigma, and the factor for the stated variances. They are raised if clearly too small, but never
    lowered.
    """
    estimates = [solution.accounts[0].estimate for solution in solutions if solution.estimate.redundancy]
    if not estimates:
        return math.nan, 1.0
    # One station that fits far worse than the rest gets its own factor, and must not raise theirs.
    usual = max(float(np.median([e.square_sum / critical(e.redundancy, 0.5) for e in estimates])), 1.0)
    estimates = [e for e in estimates if e.square_sum / usual <= critical(e.redundancy)]
    square_sum, redundancy = sum(e.square_sum for e in estimates), sum(e.redundancy for e in estimates)
    factor = square_sum / redundancy
    return math.sqrt(factor), factor if square_sum > critical(redundancy, 0.01) else 1.0


def pooled_scale(solutions: Sequence[StationSolution], settings: ResectionSettings, factor: float) -> GridScale:
    """The grid scale to use, from all stations together.

    Two points cannot tell a scale from a point that has moved, and a station far from the rest has no vote.
    """
    reach = max(solution.reach for solution in solutions)
    voters = [solution for solution in solutions if solution.used.sum() > 2 and math.isfinite(solution.sigma_scale)]
    if not voters:
        return choose_scale(settings.grid_scale, settings.crs_scale, settings.grid_scale, 1.0, reach)
    scales, sigmas = np.array([(voter.scale, voter.sigma_scale * math.sqrt(factor)) for voter in voters]).T
    middle = np.argsort(scales)[len(scales) // 2]
    weights = (np.abs(scales - scales[middle]) < _APART * np.hypot(sigmas, sigmas[middle])) / sigmas**2
    estimate, sigma = float(np.average(scales, weights=weights)), math.sqrt(_sharing(voters) / weights.sum())
    return choose_scale(settings.grid_scale, settings.crs_scale, estimate, sigma, reach)


def pooled_compensator(solutions: Sequence[StationSolution], settings: ResectionSettings, factor: float) -> Compensator:
    """The compensator's sigma to use.

    From each station's tilt when that is left free. The odd one that leans is its own affair.
    """
    leaning = [TILTS[0] in solution.accounts[0].unknowns for solution in solutions]
    widely = sum(leaning) > max(len(solutions) / 4, 1)
    tilts, covariances = [], []
    for solution in (solution for solution, leans in zip(solutions, leaning) if widely or not leans):
        best = solution.accounts[0]
        scale = SCALE * (SCALE[0] in best.unknowns)
        free = best.basis.equations.solve(best.used, (*settings.unknowns, *TILTS, *scale))
        if free.determined:
            tilts.append(best.basis.equations.tilts + free.step[3:5])
            covariances.append(free.covariance[3:5, 3:5] * factor)
    tilt, covariance = np.reshape(tilts, (-1, 2, 1)), np.reshape(covariances, (-1, 2, 2))

    def cost(sigma: float) -> float:
        total = covariance + sigma**2 * np.eye(2)
        return float(np.sum(tilt * np.linalg.solve(total, tilt)) + np.linalg.slogdet(total)[1].sum()) / _sharing(
            solutions
        )

    return check_compensator(settings.sigma_level, cost)


def _sharing(solutions: Sequence[StationSolution]) -> float:
    """How many stations sight a control point. They share its error, so they count as that many times fewer."""
    targets = [target for solution in solutions for target in solution.setup.targets]
    return len(targets) / len(set(targets))
