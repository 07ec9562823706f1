"""A sphere fitted to a small patch of points, which may hold its stem, its background and mixed returns too."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .robust import biweight, robust_sigma

FEWEST_POINTS = 8
RIM = 0.95
"""A ray that passes further from the centre than this share of the radius may be a mixed return, and is left out."""
_TRIALS = 600
_MOST_VOTERS = 600
_BAND = 0.05
"""The share of the radius within which a point votes for a trial sphere."""
_CUT_OFF = 4.685
_LEAST_NOISE = 5e-5
_ACROSS_RAY = 0.25
"""The variance of a point across its ray, as a share of that along it."""


@dataclass(frozen=True)
class Sphere:
    centre: np.ndarray
    radius: float
    covariance: np.ndarray
    """Of x, y, z and the radius. The last row and column are zero where the radius was given."""
    noise: float
    """The standard deviation of one point."""
    used: np.ndarray
    """For each point of the patch, whether it counted."""

    @property
    def count(self) -> int:
        return int(self.used.sum())

    @property
    def sigma(self) -> float:
        """Of one coordinate of the centre: the RMS of the three."""
        return math.sqrt(np.trace(self.covariance[:3, :3]) / 3)

    @property
    def sigma_radius(self) -> float:
        return math.sqrt(self.covariance[3, 3])


def fit_sphere(points: np.ndarray, radius: float | None = None, viewpoint: np.ndarray | None = None) -> Sphere | None:
    """The sphere that most points lie on, by RANSAC and then least squares, or None if they fix none.

    Without a `radius`, that is fitted too. `viewpoint` is where the scanner stood, for all points or for each: with it,
    only the near side counts and the rim is left out. Whether the patch really is a sphere is for the caller to judge.
    """
    if len(points) < FEWEST_POINTS:
        return None
    origin = np.median(points, axis=0)
    local = points - origin
    rng = np.random.default_rng(0)
    corners = local[rng.integers(len(local), size=(_TRIALS, 4))]
    with np.errstate(divide="ignore", invalid="ignore"):
        centres, radii = _through_four(corners) if radius is None else _through_three(corners, radius)
    extent = float(np.median(np.linalg.norm(local, axis=1)))
    possible = np.isfinite(centres).all(axis=1) & (radii <= (radius or 3 * extent))
    if not possible.any():
        return None
    centres, radii = centres[possible], radii[possible]
    voters = rng.permutation(len(local))[:_MOST_VOTERS]
    # With a row for each trial, |p − c|² = p² − 2 p · c + c² takes one product of matrices.
    places, trials = local[voters].T.astype(np.float32, order="C"), centres.astype(np.float32)
    squares = _products(-2 * trials, places) + np.sum(places**2, axis=0) + _square(trials)
    misses = np.sqrt(np.abs(squares)) - radii[:, None].astype(np.float32)
    votes = biweight(misses * np.float32(1 / max(_BAND * (radius or extent), 1e-9)))
    if viewpoint is not None:
        rays = (points - viewpoint)[voters].T.astype(np.float32, order="C")
        votes *= _products(trials, rays) > np.sum(places * rays, axis=0)
    best = np.argmax(votes.sum(axis=1))
    return adjust_sphere(points, origin + centres[best], float(radii[best]), radius is None, viewpoint)


def adjust_sphere(
    points: np.ndarray, centre: np.ndarray, radius: float, free: bool = False, viewpoint: np.ndarray | None = None
) -> Sphere | None:
    """Reweighted least squares from a sphere that is right to a twentieth of its radius. `free` fits the radius."""
    shift: np.ndarray
    local, shift = np.asfortranarray(points - centre), np.zeros(3)
    rays = None if viewpoint is None else np.asfortranarray(_unit(points - viewpoint))
    unknowns = 4 if free else 3
    noise = _BAND * radius / 2
    for _ in range(40):
        offsets = local - shift
        distances = np.maximum(np.sqrt(_dots(offsets, offsets)), 1e-12)
        normals, residuals = offsets / distances[:, None], distances - radius
        spread, eligible = _ray_model(offsets, normals, rays, radius)
        scaled = residuals / spread
        near = eligible & (np.abs(scaled) < max(_CUT_OFF * noise, _BAND * radius))
        count = int(near.sum())
        if count < FEWEST_POINTS:
            return None
        # The median of a few residuals is unsteady, and too small a cut-off would discard good points.
        noise = max(robust_sigma(scaled[near]) * (1 + 3 * unknowns / count), _LEAST_NOISE)
        weights = biweight(scaled / (_CUT_OFF * noise)) * eligible
        design = np.vstack([normals.T, np.ones(len(local))]).T[:, :unknowns] / spread[:, None]
        normal = design.T @ (design * weights[:, None])
        if np.linalg.cond(normal) > 1e8:
            return None
        step = np.linalg.solve(normal, design.T @ (weights * scaled))
        shift, radius = shift + step[:3], radius + float(step[3:].sum())
        if np.abs(step).max() < 1e-6:
            break
    used = weights > 0
    if used.sum() < FEWEST_POINTS or radius <= 0:
        return None
    noise = max(math.sqrt(np.sum(scaled[used] ** 2) / (used.sum() - unknowns)), _LEAST_NOISE)
    covariance = np.zeros((4, 4))
    covariance[:unknowns, :unknowns] = noise**2 * np.linalg.inv(normal)
    return Sphere(centre + shift, radius, covariance, noise, used)


def _ray_model(
    offsets: np.ndarray, normals: np.ndarray, rays: np.ndarray | None, radius: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's noise square to the sphere, as a share of the range noise, and whether it may count."""
    if rays is None:
        return np.ones(len(offsets)), np.ones(len(offsets), bool)
    passing = np.minimum((_dots(offsets, offsets) - _dots(offsets, rays) ** 2) / radius**2, 1.0)
    facing = _dots(normals, rays) < 0
    return np.sqrt(1 - (1 - _ACROSS_RAY) * passing), facing & (passing < RIM**2)


def _through_three(corners: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Both spheres of this radius through the first three of each set of corners."""
    a, b = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    normal = np.cross(a, b)
    middle = np.cross(_square(a) * b - _square(b) * a, normal) / (2 * _square(normal))
    rise = normal * np.sqrt((radius**2 - _square(middle)) / _square(normal))
    centres = np.vstack([corners[:, 0] + middle + rise, corners[:, 0] + middle - rise])
    return centres, np.full(len(centres), radius)


def _through_four(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    a, b, c = (corners[:, index] - corners[:, 0] for index in (1, 2, 3))
    volume = np.sum(a * np.cross(b, c), axis=1, keepdims=True)
    middle = (_square(a) * np.cross(b, c) + _square(b) * np.cross(c, a) + _square(c) * np.cross(a, b)) / (2 * volume)
    return corners[:, 0] + middle, np.linalg.norm(middle, axis=1)


def _products(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """`rows @ columns` for vectors of three. BLAS would start threads of its own."""
    return rows[:, :1] * columns[0] + rows[:, 1:2] * columns[1] + rows[:, 2:] * columns[2]


def _dots(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", first, second)


def _square(vectors: np.ndarray) -> np.ndarray:
    return np.sum(vectors**2, axis=1, keepdims=True)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-12)
