"""Circles and ellipses fitted to the lining, whatever else the section holds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..geometry.robust import biweight, robust_sigma

_BAND = 0.06
"""Points this near the shape set the scale of the fit, so that it cannot settle on one part of a deformed ring."""
_CUTOFF = 4.5
_LEAST_NOISE = 0.0001
_SKEW_SIGMA = 0.1
_SAMPLES = 120
_BLOCKS = 48


@dataclass(frozen=True)
class Lining:
    """At the angle θ anticlockwise from the right, the lining is size / √(1 + p cos 2θ + q sin 2θ) from the centre."""

    values: np.ndarray
    """The centre's offset and height, size, p, q, and how far the centre moves right and up in a metre ahead."""
    elliptic: bool
    covariance: np.ndarray
    rms: float
    limit: float
    """A point further off than this is not lining."""

    @property
    def centre(self) -> np.ndarray:
        return self.values[:2]

    @property
    def semi_axes(self) -> tuple[float, float]:
        size, stretch = self.values[2], math.hypot(*self.values[3:5])
        return size / math.sqrt(1 - stretch), size / math.sqrt(1 + stretch)

    @property
    def radius(self) -> float:
        return sum(self.semi_axes) / 2

    @property
    def tilt(self) -> float:
        """Of the major axis, in degrees: positive where its right end is raised."""
        return math.degrees(math.atan2(-self.values[4], -self.values[3]) / 2)

    @property
    def sigmas(self) -> np.ndarray:
        """Of the centre's offset and height, and of the radius."""
        return np.sqrt(np.diag(self.covariance)[:3])

    @property
    def oval_significance(self) -> float:
        """How many sigmas the shape is from a circle."""
        stretch = self.values[3:5]
        return math.sqrt(stretch @ np.linalg.solve(self.covariance[3:5, 3:5], stretch)) if self.elliptic else 0.0

    def vertices(self, rays: int) -> np.ndarray:
        """Rows of offset and height at even angles, clockwise from the crown."""
        angles = np.pi / 2 - np.arange(rays) * (2 * np.pi / rays)
        reach = self.values[2] / np.sqrt(1 + self.values[3] * np.cos(2 * angles) + self.values[4] * np.sin(2 * angles))
        return self.centre + reach[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])

    def deviations(self, points: np.ndarray) -> np.ndarray:
        """Of rows of distance ahead, offset and height. Positive outwards."""
        return _deviations(self.values, points)


def fit_lining(points: np.ndarray, start: np.ndarray, elliptic: bool) -> Lining | None:
    """Reweighted least squares from `start`, a Lining's values. None if it does not settle on a plausible shape."""
    values, free = start.copy(), [0, 1, 2, 3, 4, 5, 6] if elliptic else [0, 1, 2, 5, 6]
    prior = np.diag([0, 0, 0, 0, 0, _SKEW_SIGMA**-2, _SKEW_SIGMA**-2])[np.ix_(free, free)]
    band = _BAND * max(1.0, values[2] / 3)
    points = np.asfortranarray(points.compress(np.abs(_deviations(values, points)) < 3 * band, axis=0))
    for _ in range(20):
        deviation, design = _linearise(values, points)
        near = deviation[np.abs(deviation) < band]
        if len(near) < 3 * len(free):
            return None
        scale = max(robust_sigma(near), _LEAST_NOISE)
        weights, design = biweight(deviation / (_CUTOFF * scale)), design[:, free]
        weighted = design * weights[:, None]
        normal = weighted.T @ design + prior * scale**2
        sizes = np.linalg.eigvalsh(normal)
        if not sizes[0] > 1e-12 * sizes[-1]:
            return None
        step = np.linalg.solve(normal, weighted.T @ deviation - prior @ values[free] * scale**2)
        values[free] += step
        if values[2] <= 0 or math.hypot(*values[3:5]) > 0.9:
            return None
        if np.abs(step[:3]).max() < 0.01 * scale:
            break
    rms = max(float(np.sqrt(np.mean(deviation[weights > 0] ** 2))), _LEAST_NOISE)
    covariance = np.zeros((7, 7))
    covariance[np.ix_(free, free)] = _covariance(points[:, 1:] - values[:2], weighted, deviation, normal, rms)
    return Lining(values, elliptic, covariance, rms, _CUTOFF * scale)


def circle_start(wall: np.ndarray) -> np.ndarray | None:
    """RANSAC on evenly spread rows of offset and height."""
    return _best_conic(wall, np.array([[1.0, 0, 1]]))


def ellipse_start(wall: np.ndarray) -> np.ndarray | None:
    return _best_conic(wall, np.eye(3))


def _best_conic(wall: np.ndarray, forms: np.ndarray) -> np.ndarray | None:
    """The best of the conics Q(u, v) + d u + e v = 1 through random points, with Q a mix of `forms` in u², uv, v²."""
    origin = wall.mean(axis=0)
    u, v = (wall - origin).T
    design = np.column_stack([np.column_stack([u * u, u * v, v * v]) @ forms.T, u, v])
    size = design.shape[1]
    # One point from each stretch of the wall, since neighbours give a wild shape.
    places = _draws(size + 1)
    picks = ((np.arange(size) + places[:, 1:]) * 0.75 / size + places[:, :1]) % 1 * len(wall)
    systems = design[picks.astype(int)]
    systems = systems[np.abs(np.linalg.det(systems)) > 1e-9]
    conics = np.linalg.solve(systems, np.ones((len(systems), size, 1)))[..., 0]
    (a, b, c), (d, e) = (conics[:, :-2] @ forms).T[..., None], conics[:, -2:].T[..., None]
    slope = np.sqrt((2 * a * u + b * v + d) ** 2 + (b * u + 2 * c * v + e) ** 2)
    miss = (conics @ design.T - 1) / np.maximum(slope, 1e-9)
    # The lining is the outermost surface, so a point outside counts double.
    costs = np.sum(np.minimum((miss / (_BAND / 2)) ** 2, 1 + (miss > 0)), axis=1)
    closed = ((a > 0) & (np.hypot(a - c, b) < 0.85 * (a + c)))[:, 0]
    if not closed.any():
        return None
    best = np.flatnonzero(closed)[np.argmin(costs[closed])]
    a, b, c, d, e = (float(value[best, 0]) for value in (a, b, c, d, e))
    centre = np.linalg.solve([[2 * a, b], [b, 2 * c]], [-d, -e])
    level = 1 - (d * centre[0] + e * centre[1]) / 2
    return np.array([*(origin + centre), math.sqrt(2 * level / (a + c)), (a - c) / (a + c), b / (a + c), 0.0, 0.0])


@cache
def _draws(count: int) -> np.ndarray:
    return np.random.default_rng(0).random((_SAMPLES, count))


def _deviations(values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The first result of `_linearise` alone."""
    ahead = points[:, 0]
    u, v = points[:, 1] - values[0] - values[5] * ahead, points[:, 2] - values[1] - values[6] * ahead
    squared = np.maximum(u * u + v * v, 1e-18)
    return np.sqrt(squared) - values[2] / np.sqrt(1 + (values[3] * (u * u - v * v) + 2 * values[4] * u * v) / squared)


def _linearise(values: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's radial deviation, and how a change of each value would reduce it."""
    ahead = points[:, 0]
    u, v = points[:, 1] - values[0] - values[5] * ahead, points[:, 2] - values[1] - values[6] * ahead
    distance = np.maximum(np.sqrt(u * u + v * v), 1e-9)
    cos, sin = u / distance, v / distance
    cos2, sin2 = cos * cos - sin * sin, 2 * sin * cos
    squeeze = 1 + values[3] * cos2 + values[4] * sin2
    reach = values[2] / np.sqrt(squeeze)
    by_stretch = -reach / (2 * squeeze)
    turning = 2 * by_stretch * (values[4] * cos2 - values[3] * sin2) / distance
    right, up = cos + turning * sin, sin - turning * cos
    columns = [right, up, reach / values[2], by_stretch * cos2, by_stretch * sin2, right * ahead, up * ahead]
    return distance - reach, np.array(columns).T


def _covariance(
    relative: np.ndarray, weighted: np.ndarray, deviation: np.ndarray, normal: np.ndarray, rms: float
) -> np.ndarray:
    """The formal covariance, or that between blocks of the ring where the misfit is not just noise."""
    inverse = np.linalg.inv(normal)
    block = ((np.arctan2(*relative.T) + np.pi) * (_BLOCKS / (2 * np.pi + 1e-9))).astype(np.intp)
    pulls = np.column_stack([np.bincount(block, column * deviation, _BLOCKS) for column in weighted.T]) @ inverse
    formal, between = inverse * rms**2, pulls.T @ pulls
    return formal * max(1.0, float(np.trace(between[:3, :3]) / np.trace(formal[:3, :3])))
