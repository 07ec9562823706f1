"""Circles and ellipses fitted to the lining, whatever else the section holds.

A point lies s ahead of the section's plane, at the offset u and the height v, all in metres. From a centre (u₀, v₀)
that moves by (a, b) with each metre ahead, it is at the distance ρ and the angle θ, anticlockwise from the right. It
deviates from the lining by

    e = ρ − r / √(1 + p cos 2θ + q sin 2θ)

A circle has p = q = 0. RANSAC gives the start, and least squares on e with Tukey's weights the rest.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..geometry.arrays import limited, row_quantiles
from ..geometry.robust import SIGMA_PER_MEDIAN

_BAND = 0.06
"""Points within so many metres of the shape set the fit's scale, so that it cannot settle on one part of a deformed
ring."""
_USUAL_RADIUS = 3
"""Above this radius in metres the band widens in proportion, since a larger ring deforms more."""
_BANDS_FROM_START = 3
"""A point further than so many bands from the start takes no part in the fit."""
_CUTOFF = 4.5
"""Tukey's weights end at so many sigmas. They then keep about 95% of the efficiency of least squares on normal
noise."""
_LEAST_NOISE = 0.0001
"""No scatter of under so many metres is believed, since coordinates are stored to 0.1 mm."""
_MOST_NOISE = 1.0
"""The scale is at most so many metres, which keeps it finite for a slab that has no point in the band."""
_SKEW_SIGMA = 0.1
"""This holds a and b where the slab is too thin to show them. No alignment crosses its tunnel more steeply."""
_POINTS_PER_UNKNOWN = 3
"""A fit needs so many points in the band for each unknown, or it could pass through any."""
_SINGULAR = 1e-12
"""The normal equations are singular if their least eigenvalue is under this share of the greatest."""
_MOST_STRETCH = 0.9
"""A fit has run away if √(p² + q²) exceeds this. At 1 the ellipse is no longer closed."""
_SETTLED = 0.01
"""A fit has settled when its centre and its size move by less than this share of the points' scatter."""
_MOST_STEPS = 20
"""A fit that has not settled after so many steps is taken as it stands."""
_BLOCKS = 48
"""A ring's misfit is taken to be alike within each of so many sectors, and independent between them."""

_SAMPLES = 120
"""RANSAC makes so many tries. With half of the wall hidden by fittings, some try still has five points of lining."""
_SAMPLED_ARC = 0.75
"""The points of one try spread over this share of the wall, so that some tries miss the floor."""
_MOST_START_STRETCH = 0.85
"""A start is less stretched than this, which leaves the fit some room below `_MOST_STRETCH`."""

# These are the places in a Lining's values.
_CENTRE = slice(0, 2)
_SIZE = 2
_STRETCH = slice(3, 5)
_SKEW = slice(5, 7)
_CIRCLE = [0, 1, 2, 5, 6]
"""These values are free in a circle."""
_ELLIPSE = [0, 1, 2, 3, 4, 5, 6]
"""All are free in an ellipse."""


@dataclass(frozen=True)
class Lining:
    """This is a fitted circle or ellipse."""

    values: np.ndarray
    """These are the model's u₀, v₀, r, p, q, a and b."""
    elliptic: bool
    covariance: np.ndarray
    rms: float
    limit: float
    """A point further off than this is not lining."""

    @property
    def centre(self) -> np.ndarray:
        return self.values[_CENTRE]

    @property
    def semi_axes(self) -> tuple[float, float]:
        """Returns the major and the minor semi-axis."""
        size, stretch = self.values[_SIZE], math.hypot(*self.values[_STRETCH])
        return size / math.sqrt(1 - stretch), size / math.sqrt(1 + stretch)

    @property
    def radius(self) -> float:
        """Returns the mean of the semi-axes."""
        return sum(self.semi_axes) / 2

    @property
    def tilt(self) -> float:
        """Returns the tilt of the major axis, in degrees. It is positive where the right end is raised."""
        p, q = self.values[_STRETCH]
        return math.degrees(math.atan2(-q, -p) / 2)

    @property
    def sigmas(self) -> np.ndarray:
        """Returns the sigmas of the centre's offset and height, and of the radius."""
        return np.sqrt(np.diag(self.covariance)[:3])

    @property
    def oval_significance(self) -> float:
        """Returns how many sigmas the shape is from a circle."""
        if not self.elliptic:
            return 0.0
        stretch = self.values[_STRETCH]
        return math.sqrt(stretch @ np.linalg.solve(self.covariance[_STRETCH, _STRETCH], stretch))

    def vertices(self, rays: int) -> np.ndarray:
        """Returns rows of offset and height at even angles, clockwise from the crown."""
        angles = np.pi / 2 - np.arange(rays) * (2 * np.pi / rays)
        p, q = self.values[_STRETCH]
        reach = self.values[_SIZE] / np.sqrt(1 + p * np.cos(2 * angles) + q * np.sin(2 * angles))
        return self.centre + reach[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])

    def deviations(self, points: np.ndarray) -> np.ndarray:
        """Returns the model's e for rows of distance ahead, offset and height. It is positive outwards."""
        return _deviations(self.values.astype(points.dtype), points.T)


def fit_lining(points: np.ndarray, start: np.ndarray, elliptic: bool) -> Lining | None:
    """Returns what `fit_linings` gives for one slab."""
    return fit_linings([points], [start], elliptic)[0]


def fit_linings(
    slabs: Sequence[np.ndarray], starts: Sequence[np.ndarray | None], elliptic: bool
) -> list[Lining | None]:
    """Returns the lining of each slab, by reweighted least squares from its start, which is a Lining's values.

    A slab has rows of distance ahead, offset and height. It gives None if it has no start, or does not settle on a
    plausible shape. All are fitted in the same array operations, with a slab to each row, and none affects another.
    """
    linings: list[Lining | None] = [None] * len(slabs)
    active: np.ndarray = np.flatnonzero([start is not None for start in starts])
    if not len(active):
        return linings
    values = np.array([starts[index] for index in active])
    points, real = _padded([slabs[index] for index in active])
    band = (_BAND * np.maximum(1.0, values[:, _SIZE] / _USUAL_RADIUS))[:, None].astype(np.float32)
    real &= np.abs(_deviations(_columns(values), points)) < _BANDS_FROM_START * band
    free = _ELLIPSE if elliptic else _CIRCLE
    prior = np.diag(np.where(np.array(free) >= _SKEW.start, _SKEW_SIGMA**-2, 0.0))

    for attempt in range(1, _MOST_STEPS + 1):
        deviation, design = _linearise(_columns(values), points, elliptic)
        near = real & (np.abs(deviation) < band)
        scale = np.clip(SIGMA_PER_MEDIAN * row_quantiles(np.abs(deviation), near), _LEAST_NOISE, _MOST_NOISE)
        # The square root of Tukey's weight goes on the design and on the deviation alike.
        root = np.maximum(1 - np.square(deviation / (_CUTOFF * scale[:, None]).astype(np.float32)), 0) * real
        weighted = np.stack([column * root for column in (*design, deviation)], axis=1, dtype=float)
        sums = weighted @ weighted.transpose(0, 2, 1)
        held = prior * scale[:, None, None] ** 2
        normal = sums[:, :-1, :-1] + held
        right = sums[:, :-1, -1:] - held @ values[:, free, None]

        eigenvalues = np.linalg.eigvalsh(normal)
        sound = near.sum(axis=1) >= _POINTS_PER_UNKNOWN * len(free)
        sound &= eigenvalues[:, 0] > _SINGULAR * eigenvalues[:, -1]
        normal[~sound] = np.eye(len(free))  # One singular system would stop them all.
        step = np.linalg.solve(normal, right)[..., 0]
        values[:, free] += step
        sound &= (values[:, _SIZE] > 0) & (np.hypot(*values[:, _STRETCH].T) <= _MOST_STRETCH)
        settled = (np.abs(step[:, :3]).max(axis=1) < _SETTLED * scale) | (attempt == _MOST_STEPS)

        for row in np.flatnonzero(sound & settled):
            rms = max(math.sqrt(np.mean(np.square(deviation[row].compress(root[row] > 0)))), _LEAST_NOISE)
            from_centre = points[1:, row] - _columns(values[row])[_CENTRE]
            covariance = np.zeros((7, 7))
            covariance[np.ix_(free, free)] = _covariance(from_centre, weighted[row], normal[row], rms)
            linings[active[row]] = Lining(values[row].copy(), elliptic, covariance, rms, _CUTOFF * float(scale[row]))
        going = sound & ~settled
        if not going.any():
            break
        if not going.all():
            active, values, band = active[going], values[going], band[going]
            points, real = points[:, going], real[going]
    return linings


def _padded(slabs: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Returns the three coordinates by slab and point, in single precision; and which places hold a point."""
    counts = np.array(list(map(len, slabs)))
    points = np.zeros((3, len(slabs), max(counts.max(), 1)), np.float32)
    for row, slab in enumerate(slabs):
        points[:, row, : len(slab)] = slab.T
    return points, np.arange(points.shape[2]) < counts[:, None]


def _columns(values: np.ndarray) -> np.ndarray:
    """Returns each of the seven values as a column, to go with the rows of `_padded`."""
    return values.T[..., None].astype(np.float32)


def circle_start(wall: np.ndarray) -> np.ndarray | None:
    """Returns a Lining's values for the likeliest circle, or None. `wall` has evenly spread offsets and heights."""
    return _best_conic(wall, np.array([[1.0, 0, 1]]))


def ellipse_start(wall: np.ndarray) -> np.ndarray | None:
    """Returns the same as `circle_start`, for the likeliest ellipse."""
    return _best_conic(wall, np.eye(3))


def _best_conic(wall: np.ndarray, forms: np.ndarray) -> np.ndarray | None:
    """Returns a Lining's values for the best of many conics through random points, or None if none is closed.

    About the mean of the points, a conic is

        a u² + b uv + c v² + d u + e v = 1

    in which (a, b, c) is a mix of the rows of `forms`.
    """
    origin = wall.mean(axis=0)
    u, v = (wall - origin).T
    design = np.column_stack([np.column_stack([u * u, u * v, v * v]) @ forms.T, u, v])
    unknowns = design.shape[1]

    # A try starts anywhere, and takes one point from each stretch of the wall, since neighbours give a wild shape.
    draws = _draws(unknowns + 1)
    start, within_stretch = draws[:, :1], draws[:, 1:]
    picks = ((np.arange(unknowns) + within_stretch) * _SAMPLED_ARC / unknowns + start) % 1 * len(wall)
    systems = design[picks.astype(int)]
    systems = systems[np.abs(np.linalg.det(systems)) > 1e-9]
    conics = np.linalg.solve(systems, np.ones((len(systems), unknowns, 1)))[..., 0]
    a, b, c = (conics[:, :-2] @ forms).T[..., None]
    d, e = conics[:, -2:].T[..., None]

    # A point's distance from a conic is about the conic's value there over its slope.
    plane = np.array([u, v, np.ones(len(u))], np.float32)
    by_u, by_v = (np.hstack(row).astype(np.float32) @ plane for row in ((2 * a, b, d), (b, 2 * c, e)))
    value = conics.astype(np.float32) @ design.T.astype(np.float32) - 1
    misses = value * value / ((by_u * by_u + by_v * by_v + 1e-18) * (_BAND / 2) ** 2)
    # The lining is the outermost surface, so a point outside counts double.
    costs = np.sum(np.minimum(misses, (value > 0).astype(np.float32) + 1), axis=1)
    closed = ((a > 0) & (np.hypot(a - c, b) < _MOST_START_STRETCH * (a + c)))[:, 0]
    if not closed.any():
        return None

    best = np.flatnonzero(closed)[np.argmin(costs[closed])]
    a, b, c, d, e = (float(factors[best, 0]) for factors in (a, b, c, d, e))
    centre = np.array([b * e - 2 * c * d, b * d - 2 * a * e]) / (4 * a * c - b * b)
    level = 1 - (d * centre[0] + e * centre[1]) / 2
    size, p, q = math.sqrt(2 * level / (a + c)), (a - c) / (a + c), b / (a + c)
    return np.array([*(origin + centre), size, p, q, 0.0, 0.0])


@cache
def _draws(count: int) -> np.ndarray:
    """Returns so many random shares for each try. They are always the same, so that a run can be repeated."""
    return np.random.default_rng(0).random((_SAMPLES, count))


def _deviations(values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Returns each point's radial deviation, at less cost than `_linearise`."""
    (offset, height, size, p, q, rightward, upward), (ahead, u, v) = values, points
    u, v = u - offset - rightward * ahead, v - height - upward * ahead
    squared = u * u + v * v + 1e-18
    return np.sqrt(squared) - size / np.sqrt(1 + (p * (u * u - v * v) + 2 * q * u * v) / squared)


def _linearise(values: np.ndarray, points: np.ndarray, elliptic: bool) -> tuple[np.ndarray, list[np.ndarray]]:
    """Returns each point's radial deviation, and how a change of each free value would reduce it."""
    (offset, height, size, p, q, rightward, upward), (ahead, u, v) = values, points
    u, v = u - offset - rightward * ahead, v - height - upward * ahead
    distance = np.sqrt(u * u + v * v + 1e-18)
    cos, sin = u / distance, v / distance
    if not elliptic:
        return distance - size, [cos, sin, np.ones_like(cos), cos * ahead, sin * ahead]
    cos2, sin2 = cos * cos - sin * sin, 2 * sin * cos
    squeeze = 1 + p * cos2 + q * sin2
    reach = size / np.sqrt(squeeze)
    by_stretch = -reach / (2 * squeeze)
    turning = 2 * by_stretch * (q * cos2 - p * sin2) / distance
    right, up = cos + turning * sin, sin - turning * cos
    return distance - reach, [right, up, reach / size, by_stretch * cos2, by_stretch * sin2, right * ahead, up * ahead]


def _covariance(from_centre: np.ndarray, weighted: np.ndarray, normal: np.ndarray, rms: float) -> np.ndarray:
    """Returns the covariance of the free values. It is the formal one, enlarged where the misfit is not just noise.

    Each block of the ring pulls the centre and the size some way. The sum of the squared pulls estimates their variance
    without taking neighbouring points to be independent.
    """
    inverse = np.linalg.inv(normal)
    block = limited((np.arctan2(*from_centre) + np.pi) * (_BLOCKS / math.tau), 0, _BLOCKS - 0.5).astype(np.intp)
    pulls = np.array([np.bincount(block, column, _BLOCKS) for column in weighted[:-1] * weighted[-1]]).T @ inverse
    formal, between_blocks = inverse * rms**2, np.sum(pulls[:, :3] ** 2)
    return formal * max(1.0, float(between_blocks / formal.diagonal()[:3].sum()))
