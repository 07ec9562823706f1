"""The observation equations of one set-up.

The source is J. Wang et al. (2023), section 3.1, which solves two points in closed form. We adjust any number.

A scanner stands at t in the map, and R turns its axes into the map's. A prism at p, which is a control point raised by
the target's height, then lies in the scanner's frame at

    (x, y, z) = Rᵀ (diag(1/s, 1/s, 1) (p − t) − (0, 0, d² / 2r))

where s is the grid scale, d the range in plan and r the earth's radius. A sight observes, in radians and metres:

    hz = atan2(x, y)      zenith = atan2(√(x² + y²), z)      distance = √(x² + y² + z²)

The unknowns are a shift of t, a turn of R about the map's axes, and s. With J the derivatives of a sight by p, the
covariance of a target's sights is their own plus J Σ Jᵀ, where Σ is the control point's.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...formats.observations import Sights
from ...geometry.pose import ARCSEC, Pose, from_polar, skew, to_polar, wrap
from ...runtime.lazy import linalg

# The places of the unknowns: the shifts in x, y and z, the turns about those axes, and the grid scale.
LEVELLED, TILTS, SCALE = (0, 1, 2, 5), (3, 4), (6,)
_UNKNOWNS = 7
"""The misclosure follows them, as the last column."""
_SINGULAR = 1e-11
"""An eigenvalue of the scaled normal matrix below this is rounding, and its direction is not fixed at all."""
_UNKNOWN = 1.0
"""The sigma that stands for a coordinate that the control list lacks."""


@dataclass(frozen=True)
class ResectionSettings:
    sigma_angle: float = 1.0 * ARCSEC
    sigma_distance: float = 0.001
    sigma_control: float = 0.001
    """Of each coordinate, for points that state none. 0 holds the control fixed."""
    levelled: bool = True
    curvature: bool = True
    grid_scale: float = 1.0
    least_blunder: float = 0.0025
    """A smaller miss is never rejected: real sights have longer tails than the normal distribution."""
    sigma_level: float | None = None
    """Of the compensator, in radians. None if it is not known, and then a levelled scanner is held level."""
    crs_scale: float | None = None
    """The grid scale that follows from the CRS and the height, where they are known."""

    @property
    def unknowns(self) -> tuple[int, ...]:
        return LEVELLED if self.levelled else LEVELLED + TILTS


@dataclass(frozen=True)
class LinearSolution:
    """A solution of the linear equations. Unknowns that were held have zero in `step` and `covariance`."""

    step: np.ndarray
    covariance: np.ndarray
    square_sum: float
    redundancy: int
    determined: bool


@dataclass(frozen=True)
class Equations:
    """Weighted normal equations, one block for each target, so that any choice of targets is quick to solve."""

    blocks: np.ndarray
    """[A r]ᵀ [A r], of shape (targets, 8, 8)."""
    counts: np.ndarray
    tilts: np.ndarray
    """Of the pose at which they were formed."""
    sigma_level: float | None

    def solve(self, used: np.ndarray, unknowns: tuple[int, ...]) -> LinearSolution:
        """Tilts that are not among the `unknowns` are held, or else observed to be zero by the compensator."""
        total, free, count = self.blocks[used].sum(axis=0), list(unknowns), self.counts[used].sum()
        if self.sigma_level and TILTS[0] not in unknowns:
            rows = np.column_stack([np.eye(_UNKNOWNS)[list(TILTS)], -self.tilts]) / self.sigma_level
            total, free, count = total + rows.T @ rows, [*free, *TILTS], count + 2
        normal = total[np.ix_(free, free)]
        size = np.sqrt(np.maximum(np.diag(normal), 1e-30))
        values, vectors = np.linalg.eigh(normal / np.outer(size, size))
        firm = values > _SINGULAR
        covariance = np.zeros((_UNKNOWNS, _UNKNOWNS))
        covariance[np.ix_(free, free)] = (vectors[:, firm] / values[firm]) @ vectors[:, firm].T / np.outer(size, size)
        step = covariance @ total[:-1, -1]
        square_sum = max(float(total[-1, -1] - step @ total[:-1, -1]), 0.0)
        return LinearSolution(step, covariance, square_sum, int(count - firm.sum()), bool(firm.all()))

    def following(self, used: np.ndarray, estimate: LinearSolution, held: tuple[int, ...]) -> np.ndarray:
        """For each of these unknowns that was held, a column of how all would follow its change."""
        return (np.eye(_UNKNOWNS) - estimate.covariance @ self.blocks[used].sum(axis=0)[:-1, :-1])[:, list(held)]


@dataclass(frozen=True)
class Setup:
    """One station's sights to listed control points."""

    sights: Sights
    prisms: np.ndarray
    """For each sight, its control point raised by the target height."""
    settings: ResectionSettings
    stated: np.ndarray | None = None
    """For each sight, the three sigmas of its control point. Infinite where `prisms` holds only a guess."""

    @cached_property
    def sigma(self) -> np.ndarray:
        return np.full(self.prisms.shape, self.settings.sigma_control) if self.stated is None else self.stated

    def differences(self, pose: Pose) -> np.ndarray:
        """Sighted minus listed; 0 for a coordinate that is not listed."""
        return np.where(np.isfinite(self.sigma), self.sighted(pose) - self.prisms, 0.0)

    @cached_property
    def targets(self) -> list[str]:
        return list(dict.fromkeys(self.sights.target.tolist()))

    @cached_property
    def target_index(self) -> np.ndarray:
        return np.array([self.targets.index(target) for target in self.sights.target])

    def sighted(self, pose: Pose) -> np.ndarray:
        """Where each sight ends in the map. What a sight lacks is taken from the control point."""
        polar = np.where(np.isnan(self.sights.polar), to_polar(self._local(pose)), self.sights.polar)
        return pose.to_map(from_polar(polar), self.settings.curvature)

    def misses(self, pose: Pose, limits: np.ndarray | float = 1.0) -> np.ndarray:
        """Each target's worst miss, in metres or as a share of each sight's limit."""
        worst = np.zeros(len(self.targets))
        np.maximum.at(worst, self.target_index, np.linalg.norm(self.differences(pose), axis=1) / limits)
        return worst

    def misclosure(self, pose: Pose) -> np.ndarray:
        """Measured minus computed hz, zenith and distance."""
        difference = self.sights.polar - to_polar(self._local(pose))
        difference[:, 0] = wrap(difference[:, 0])
        return difference

    def equations(self, pose: Pose) -> Equations:
        """The normal equations at this pose.

        The control's own error is part of each target's covariance, and ties repeated sights of it together.
        """
        settings, local = self.settings, self._local(pose)
        by_point = _polar_derivatives(local) @ pose.rotation.T
        arm = local @ pose.rotation.T
        by_scale = -by_point @ (arm * [1, 1, 0])[..., None]
        rows = np.concatenate([-by_point, by_point @ skew(arm), by_scale, self.misclosure(pose)[..., None]], axis=2)
        noise = np.tile(
            np.diag([settings.sigma_angle, settings.sigma_angle, settings.sigma_distance]) ** 2, (len(rows), 1, 1)
        )
        stated = np.isfinite(self.sights.sigma)
        noise[stated] = (by_point @ by_point.transpose(0, 2, 1))[stated] * self.sights.sigma[stated, None, None] ** 2
        blocks, counts = [], []
        for index in range(len(self.targets)):
            own = np.flatnonzero(self.target_index == index)
            shared = by_point[own].reshape(-1, 3)
            sigma = self.sigma[own[0]]
            covariance = shared * np.where(np.isinf(sigma), _UNKNOWN, sigma) ** 2 @ shared.T
            for place, sight in enumerate(own):
                covariance[3 * place : 3 * place + 3, 3 * place : 3 * place + 3] += noise[sight]
            measured = np.isfinite(self.sights.polar[own]).ravel()
            root = np.linalg.cholesky(covariance[np.ix_(measured, measured)])
            weighted = linalg.solve_triangular(
                root, rows[own].reshape(-1, _UNKNOWNS + 1)[measured], lower=True, check_finite=False
            )
            blocks.append(weighted.T @ weighted)
            counts.append(len(weighted) - np.isinf(sigma).sum())
        return Equations(np.array(blocks), np.array(counts), pose.tilts, settings.sigma_level)

    def adjust(self, pose: Pose, used: np.ndarray, extra: tuple[int, ...] = ()) -> tuple[Pose, Equations] | None:
        """Gauss-Newton on the targets in use. None if they do not fix the pose."""
        for _ in range(25):
            equations = self.equations(pose)
            estimate = equations.solve(used, self.settings.unknowns + extra)
            if not estimate.determined:
                return None
            if np.abs(estimate.step * [1, 1, 1, 100, 100, 100, 0]).max() < 1e-7:
                return pose, equations
            pose = pose.moved(estimate.step[:3], estimate.step[3:6])
        return None

    def _local(self, pose: Pose) -> np.ndarray:
        return pose.to_scanner(self.prisms, self.settings.curvature)


def _polar_derivatives(local: np.ndarray) -> np.ndarray:
    """Of hz, zenith and distance by scanner-frame x, y and z."""
    x, y, z = local.T
    plan = np.maximum(np.hypot(x, y), 1e-6)
    distance = np.hypot(plan, z)
    hz = np.column_stack([y, -x, np.zeros_like(x)]) / plan[:, None] ** 2
    zenith = np.column_stack([x * z / plan, y * z / plan, -plan]) / distance[:, None] ** 2
    return np.stack([hz, zenith, local / distance[:, None]], axis=1)
