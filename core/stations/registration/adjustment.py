"""One least-squares adjustment of all poses, targets and weighted control, and of the grid scale.

A view x from a station with the position t and the rotation R is of the point

    p = t + diag(s, s, 1) · R x + (0, 0, d² / 2r − h)

in the map, where s is the grid scale, d the view's range in plan, r the earth's radius and h the target's height above
its point. A listed control point observes p itself, and a compensator observes that the two tilts are zero. The
unknowns of a station are a shift and a turn about the map's axes. The points are eliminated, which leaves a banded
system in the stations, bordered by the one column of s.

The source is the study of global registration on spheres that docs/methods.md credits. Its formulas are lost from our
copy, so these were derived afresh. Lengths are metres and angles radians; x is in the scanner's frame.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...geometry.banded import ChainSystem
from ...geometry.pose import curvature_drop, skew
from ...runtime.lazy import sparse, transform

UNKNOWN = 1000.0
"""The sigma that stands for a coordinate that the control list lacks."""
_SHIFT, _TURN, _TILT = slice(0, 3), slice(3, 6), slice(3, 5)
"""The places of a station's unknowns. The tilts are the turns about the map's x and y."""
_NO_WEIGHT = 1e-9
"""Of a rejected view. With none at all, a point whose views are all rejected would have no place."""
_FREE_SCALE = 0.002
"""The sigma of a free scale. No projection is further out, and it holds the scale where the control cannot."""


@dataclass(frozen=True)
class Network:
    """Views of points from stations. A listed control point is one more view, from station -1, which is the map."""

    station: np.ndarray
    point: np.ndarray
    xyz: np.ndarray
    sigma: np.ndarray
    """Three for each view, along the map's axes."""
    height: np.ndarray
    base: int | None = None
    """A station that is held where it is."""
    tilt_sigma: float | np.ndarray = np.inf
    """How far from upright a scanner may be, for all or for each."""
    scale: float = 1.0
    free_scale: bool = False
    curvature: bool = False

    def arms(self, rotations: np.ndarray, scale: float) -> np.ndarray:
        """From each view's station to its target, in the map. Zero for a listed point."""
        arms = np.einsum("nij,nj->ni", rotations[self.station], self.xyz) * self.scanned[:, None]
        arms[:, 2] += curvature_drop(arms) * self.curvature
        return arms * [scale, scale, 1]

    def seen(self, state: State) -> np.ndarray:
        """Each view's point in the map."""
        targets = state.positions[self.station] + self.arms(state.rotations, state.scale)
        return np.where(self.scanned[:, None], targets - np.outer(self.height, [0, 0, 1]), self.xyz)

    @cached_property
    def scanned(self) -> np.ndarray:
        return self.station >= 0

    @property
    def levelled(self) -> bool:
        return bool(np.isfinite(self.tilt_sigma).all())

    @cached_property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Every ordered pair of views of one point, each view with itself too."""
        views = sparse.coo_matrix((np.ones(len(self.point)), (np.arange(len(self.point)), self.point))).tocsr()
        both = (views @ views.T).tocoo()
        return both.row, both.col


@dataclass(frozen=True)
class State:
    positions: np.ndarray
    rotations: np.ndarray
    scale: float

    @property
    def tilts(self) -> np.ndarray:
        """About the map's x and y."""
        return np.cross([0, 0, 1], self.rotations[:, :, 2])[:, :2]


@dataclass(frozen=True)
class Weighting:
    used: np.ndarray
    """For each view."""
    of_scanners: float = 1.0
    of_control: float = 1.0
    """What the stated sigmas are multiplied by."""

    def sigma(self, network: Network) -> np.ndarray:
        return network.sigma * np.where(network.scanned, self.of_scanners, self.of_control)[:, None]


@dataclass(frozen=True)
class NetworkSolution:
    state: State
    weighting: Weighting
    points: np.ndarray
    residuals: np.ndarray
    """Each view in the map, minus its point."""
    covariances: np.ndarray
    point_covariances: np.ndarray
    misfits: np.ndarray
    """For each view, its squared misclosure against all the others, in sigmas."""
    redundancies: np.ndarray
    scale_sigma: float
    """With which the control fixes the scale, whether that was free or not."""
    poses_by_scale: np.ndarray
    points_by_scale: np.ndarray
    """How each follows a change of the scale."""
    cost: float
    """−2 log of the likelihood, up to a constant that does not depend on the tilts' sigmas."""


def adjust(network: Network, state: State, weighting: Weighting, steps: int = 30) -> NetworkSolution:
    """Gauss-Newton. With no `steps`, it only describes the poses as they are."""
    for step in range(steps + 1):
        normals = _Normals(network, state, weighting)
        change, scale_change = normals.solve()
        if step == steps or max(np.abs(change * [1, 1, 1, 10, 10, 10]).max(), 100 * abs(scale_change)) < 1e-6:
            break
        turned = transform.Rotation.from_rotvec(change[:, _TURN]).as_matrix() @ state.rotations
        state = State(state.positions + change[:, _SHIFT], turned, state.scale + scale_change)
    return normals.solution()


def allowing_for(solution: NetworkSolution, poses: np.ndarray, points: np.ndarray) -> NetworkSolution:
    """With covariances that also cover these differences."""
    return replace(
        solution,
        covariances=solution.covariances + outer(poses, poses),
        point_covariances=solution.point_covariances + outer(points, points),
    )


def difference(first: State, second: State) -> np.ndarray:
    """For each station, the shift and the turn from the second to the first."""
    turns = transform.Rotation.from_matrix(first.rotations @ second.rotations.transpose(0, 2, 1)).as_rotvec()
    return np.hstack([first.positions - second.positions, turns])


class _Normals:
    """The normal equations at one state. Each point is the weighted mean of its views, axis by axis."""

    def __init__(self, network: Network, state: State, weighting: Weighting) -> None:
        self.network, self.state, self.weighting = network, state, weighting
        count, point, (first, second) = len(state.positions), network.point, network.pairs
        self.station, own = np.maximum(network.station, 0), np.arange(count)
        self.weight = np.where(weighting.used, 1.0, _NO_WEIGHT)[:, None] / weighting.sigma(network) ** 2
        self.total = _sums(point, self.weight)
        self.share = self.weight / self.total[point]
        self.points, self.residuals = self._centred(network.seen(state))
        arms = network.arms(state.rotations, state.scale)
        shifts = np.eye(3) * network.scanned[:, None, None]
        self.design, self.by_scale = np.concatenate([shifts, -skew(arms)], axis=2), arms * [1, 1, 0]

        self.prior = np.zeros((count, 6))
        self.prior[:, _TILT] = np.reshape(network.tilt_sigma, (-1, 1)) ** -2.0
        self.right = -self._gathered(self.residuals)
        self.right[:, _TILT] -= state.tilts * self.prior[:, _TILT] * (own != network.base)[:, None]
        if network.base is not None:
            self.prior[network.base] = 1e20

        self.linked = network.scanned[first] & network.scanned[second]
        a, b = first[self.linked], second[self.linked]
        coupling = self.weight[a] * ((a == b)[:, None] - self.share[b])
        blocks = self.design[a].transpose(0, 2, 1) @ (coupling[:, :, None] * self.design[b])
        self.places = np.append(self.station[a], own), np.append(self.station[b], own)
        self.system = ChainSystem(count, *self.places, np.concatenate([blocks, self.prior[:, :, None] * np.eye(6)]))

        stretch = self._centred(self.by_scale)[1]
        border = self._gathered(stretch)
        self.poses_by_scale = -self.system.solve(border)
        information = np.sum(self.weight * stretch**2) + np.sum(border * self.poses_by_scale)
        self.scale_variance = 1 / (max(float(information), 0.0) + _FREE_SCALE**-2)
        self.scale_right = -np.sum(self.weight * stretch * self.residuals) + np.sum(self.poses_by_scale * self.right)
        self.scale_right -= (state.scale - network.scale) / _FREE_SCALE**2

    def solve(self) -> tuple[np.ndarray, float]:
        """The change of each pose, and of the scale."""
        scale_change = float(self.scale_variance * self.scale_right) if self.network.free_scale else 0.0
        return self.system.solve(self.right) + self.poses_by_scale * scale_change, scale_change

    def solution(self) -> NetworkSolution:
        """Its covariances include the scale's only if that is free."""
        network, share, count = self.network, self.share, len(self.right)
        point, (first, second), linked = network.point, network.pairs, self.linked
        views_by_scale = self.by_scale + np.einsum("nij,nj->ni", self.design, self.poses_by_scale[self.station])
        scale_variance = self.scale_variance * network.free_scale
        inverse = self.system.inverse(*self.places)
        # The covariance that the poses and the scale give to each two views of a point.
        between = scale_variance * outer(views_by_scale[first], views_by_scale[second])
        between[linked] += (
            self.design[first[linked]] @ inverse[:-count] @ self.design[second[linked]].transpose(0, 2, 1)
        )
        with_point = _sums(first, between * share[second, None, :])
        point_covariances = _sums(point, share[:, :, None] * with_point) + np.eye(3) / self.total[:, None]
        fitted = _sums(first, between * (first == second)[:, None, None]) - with_point - with_point.transpose(0, 2, 1)

        # In units of each view's own sigmas. One that is used has drawn the solution towards itself.
        sigma, used = self.weighting.sigma(network), self.weighting.used[:, None]
        values, axes = np.linalg.eigh((fitted + point_covariances[point]) / outer(sigma, sigma))
        free = np.clip(1 - np.where(used, 1.0, _NO_WEIGHT) * values, 0, 1)
        spreads = np.where(free > 1e-4, free * (free + np.abs(values)), np.inf)
        misfits = np.sum(np.einsum("nij,ni->nj", axes, self.residuals / sigma) ** 2 / spreads, axis=1)
        redundancies = free.sum(axis=1) - np.sum(network.sigma >= UNKNOWN, axis=1)

        tilted = np.flatnonzero((self.prior[:, _TILT.start] > 0) & (np.arange(count) != network.base))
        tilt_costs = self.state.tilts[tilted] ** 2 * self.prior[tilted, _TILT] - np.log(self.prior[tilted, _TILT])
        return NetworkSolution(
            self.state,
            self.weighting,
            self.points,
            self.residuals,
            inverse[-count:] + scale_variance * outer(self.poses_by_scale, self.poses_by_scale),
            point_covariances,
            misfits,
            redundancies,
            math.sqrt(self.scale_variance),
            self.poses_by_scale,
            self._centred(views_by_scale)[0],
            float(np.sum(self.weight * self.residuals**2) + tilt_costs.sum()) + self.system.log_determinant(),
        )

    def _centred(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The weighted mean for each point, and what each view has beyond that."""
        means = _sums(self.network.point, self.share * values)
        return means, values - means[self.network.point]

    def _gathered(self, values: np.ndarray) -> np.ndarray:
        """Aᵀ W values, for each station."""
        return _sums(
            self.station, np.einsum("nij,ni->nj", self.design, self.weight * values), len(self.state.positions)
        )


def outer(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The outer product of each two rows."""
    return first[:, :, None] * second[:, None, :]


def _sums(groups: np.ndarray, values: np.ndarray, count: int = 0) -> np.ndarray:
    columns = [np.bincount(groups, column, count) for column in values.reshape(len(values), -1).T]
    return np.column_stack(columns).reshape(-1, *values.shape[1:])
