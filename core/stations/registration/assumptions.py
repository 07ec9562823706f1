"""The levelling and the grid scale, tested against a solution that assumed neither, and then put to use."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...geometry.pose import ARCSEC
from ...geometry.robust import robust_sigma
from ...runtime.lazy import transform
from ..levelling import Compensator, check_compensator
from ..scale import GridScale, choose_scale
from .adjustment import Network, NetworkSolution, State, adjust, allowing_for

_LEANS = 4.5
"""In sigmas. Among hundreds of levelled scanners, chance would often pass three."""
_COARSEST = 60 * ARCSEC
"""No compensator is worse, so scanners that scatter more were not levelled at all."""
_HELD = 1e-9
"""In radians: a tilt that is held, but with a weight that stays finite."""


@dataclass(frozen=True)
class Levelling:
    leaning: dict[int, float]
    """The tilt of each station that leans more than its compensator explains."""
    upright: np.ndarray
    """For each station, whether its compensator is used."""
    compensator: Compensator

    def applied(self, network: Network, sigma: float) -> Network:
        return replace(network, tilt_sigma=np.where(self.upright, max(sigma, _HELD), network.tilt_sigma))


def check_levelling(network: Network, solution: NetworkSolution, stated: float | None) -> Levelling:
    """Tests whether the scanners are as level as was said."""
    tilts, sigmas = solution.state.tilts, np.sqrt(solution.covariances[:, [3, 4], [3, 4]])
    usual = max(stated or 2 * ARCSEC, min(robust_sigma(tilts), _COARSEST))
    leans = np.any(np.abs(tilts) > _LEANS * np.maximum(np.hypot(sigmas, stated or 0.0), usual), axis=1)
    leaning = {int(station): float(np.hypot(*tilts[station])) for station in np.flatnonzero(leans)}
    # Holding a leaning scanner level would bend its neighbours too. Where many lean, none can be trusted.
    levelling = Levelling(leaning, ~leans & (4 * leans.sum() <= len(leans)), Compensator(0.0, False))
    if not levelling.upright.any():
        return levelling
    start = adjust(levelling.applied(network, 10 * ARCSEC), solution.state, solution.weighting).state

    def cost(sigma: float) -> float:
        return adjust(levelling.applied(network, sigma), start, solution.weighting, 1).cost

    return replace(levelling, compensator=check_compensator(stated, cost))


def check_scale(network: Network, solution: NetworkSolution, of_crs: float | None) -> GridScale:
    """Tests the given grid scale against the control and the CRS. `solution` has a free scale."""
    leverage = float(np.linalg.norm(solution.poses_by_scale[:, :3], axis=1).max())
    leverage += float(np.median(np.linalg.norm(network.xyz[network.scanned], axis=1)))
    return choose_scale(network.scale, of_crs, solution.state.scale, solution.scale_sigma, leverage)


def with_scale(
    network: Network, solution: NetworkSolution, scale: GridScale, levelling: Levelling | None
) -> NetworkSolution:
    """The final solution: at that scale, and exactly level if so wished, with sigmas that allow for both."""
    network = replace(network, scale=scale.value, free_scale=False)
    weighted = final = adjust(network, replace(solution.state, scale=scale.value), solution.weighting)
    if levelling is not None and levelling.compensator.held:
        final = adjust(
            levelling.applied(network, 0.0), _set_upright(weighted.state, levelling.upright), solution.weighting
        )
    final = replace(final, covariances=weighted.covariances, point_covariances=weighted.point_covariances)
    return allowing_for(final, scale.sigma * weighted.poses_by_scale, scale.sigma * weighted.points_by_scale)


def _set_upright(state: State, upright: np.ndarray) -> State:
    headings = np.arctan2(state.rotations[:, 1, 0], state.rotations[:, 0, 0])
    level = transform.Rotation.from_rotvec(np.outer(headings, [0, 0, 1])).as_matrix()
    return replace(state, rotations=np.where(upright[:, None, None], level, state.rotations))
