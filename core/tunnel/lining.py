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

_BAND = 0.06
"""Points this near the shape set the scale of the fit, so that it cannot settle on one part of a deformed ring."""
_CUTOFF = 4.5
"""In sigmas. Tukey's weights then keep about 95% of the efficiency of least squares on normal noise."""
_LEAST_NOISE = 0.0001
"""Coordinates are stored to 0.1 mm, so no smaller scatter is believed."""
_SKEW_SIGMA = 0.1
"""Holds a and b where the slab is too thin to show them. No alignment crosses its tunnel more steeply."""
_SAMPLES = 120
"""Of RANSAC. With half of the wall hidden by fittings, some five points in so many tries still lie on the lining."""
_BLOCKS = 48
"""A ring's misfit is taken to be alike within each of so many sectors, and independent between them."""
_MOST_STEPS = 20
_CENTRE, _SIZE, _STRETCH, _SKEW = slice(0, 2), 2, slice(3, 5), slice(5, 7)
"""The places in a Lining's values."""
_CIRCLE, _ELLIPSE = [0, 1, 2, 5, 6], [0, 1, 2, 3, 4, 5, 6]
"""Those that are free in each shape."""


@dataclass(frozen=True)
class Lining:
    """A fitted circle or ellipse."""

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
        return _deviations(self.values.astype(points.dtype), points.T)


def fit_lining(points: np.ndarray, start: np.ndarray, elliptic: bool) -> Lining | None:
    """`fit_linings` for one slab."""
    return fit_linings([points], [start], elliptic)[0]


def fit_linings(
    slabs: Sequence[np.ndarray], starts: Sequence[np.ndarray | None], elliptic: bool
) -> list[Lining | None]:
    """The lining of each slab, by reweighted least squares from its start, which is a Lining's values.

    A slab has rows of distance ahead, offset and height. It gives None if it has no start, or does not settle on a
    plausible shape. All are fitted in the same array operations, with a slab to each row, and none affects another.
    """
    linings: list[Lining | None] = [None] * len(slabs)
    active: np.ndarray = np.flatnonzero([start is not None for start in starts])
    if not len(active):
        return linings
    values = np.array([starts[index] for index in active])
    points, real = _padded([slabs[index] for index in active])
    band = (_BAND * np.maximum(1.0, values[:, _SIZE] / 3))[:, None].astype(np.float32)
    real &= np.abs(_deviations(_columns(values), points)) < 3 * band
    free = _ELLIPSE if elliptic else _CIRCLE
    prior = np.diag(np.where(np.array(free) >= _SKEW.start, _SKEW_SIGMA**-2, 0.0))

    for attempt in range(1, _MOST_STEPS + 1):
        deviation, design = _linearise(_columns(values), points, elliptic)
        near = real & (np.abs(deviation) < band)
        scale = np.clip(1.4826 * row_quantiles(np.abs(deviation), near), _LEAST_NOISE, 1.0)
        # The square root of Tukey's weight goes on the design and on the deviation alike.
        root = np.maximum(1 - np.square(deviation / (_CUTOFF * scale[:, None]).astype(np.float32)), 0) * real
        weighted = np.stack([column * root for column in (*design, deviation)], axis=1, dtype=float)
        sums, held = weighted @ weighted.transpose(0, 2, 1), prior * scale[:, None, None] ** 2
        normal, right = sums[:, :-1, :-1] + held, sums[:, :-1, -1:] - held @ values[:, free, None]

        sizes = np.linalg.eigvalsh(normal)
        sound = (near.sum(axis=1) >= 3 * len(free)) & (sizes[:, 0] > 1e-12 * sizes[:, -1])
        normal[~sound] = np.eye(len(free))
        step = np.linalg.solve(normal, right)[..., 0]
        values[:, free] += step
        sound &= (values[:, _SIZE] > 0) & (np.hypot(*values[:, _STRETCH].T) <= 0.9)
        settled = (np.abs(step[:, :3]).max(axis=1) < 0.01 * scale) | (attempt == _MOST_STEPS)

        for row in np.flatnonzero(sound & settled):
            rms = max(math.sqrt(np.mean(np.square(deviation[row].compress(root[row] > 0)))), _LEAST_NOISE)
            covariance, relative = np.zeros((7, 7)), points[1:, row] - _columns(values[row])[_CENTRE]
            covariance[np.ix_(free, free)] = _covariance(relative, weighted[row], normal[row], rms)
            linings[active[row]] = Lining(values[row].copy(), elliptic, covariance, rms, _CUTOFF * float(scale[row]))
        going = sound & ~settled
        if not going.any():
            break
        if not going.all():
            active, values, points, real, band = (
                active[going],
                values[going],
                points[:, going],
                real[going],
                band[going],
            )
    return linings


def _padded(slabs: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The three coordinates by slab and point, in single precision; and which places hold a point."""
    counts = np.array(list(map(len, slabs)))
    points = np.zeros((3, len(slabs), max(counts.max(), 1)), np.float32)
    for row, slab in enumerate(slabs):
        points[:, row, : len(slab)] = slab.T
    return points, np.arange(points.shape[2]) < counts[:, None]


def _columns(values: np.ndarray) -> np.ndarray:
    """Each of the seven values as a column, to go with the rows of `_padded`."""
    return values.T[..., None].astype(np.float32)


def circle_start(wall: np.ndarray) -> np.ndarray | None:
    """A Lining's values for the likeliest circle, or None. RANSAC on evenly spread rows of offset and height."""
    return _best_conic(wall, np.array([[1.0, 0, 1]]))


def ellipse_start(wall: np.ndarray) -> np.ndarray | None:
    """`circle_start` for an ellipse."""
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
    # A point's distance from a conic is about the conic's value there over its slope.
    plane, squares = np.array([u, v, np.ones(len(u))], np.float32), design.T.astype(np.float32)
    by_u, by_v = (np.hstack(row).astype(np.float32) @ plane for row in ((2 * a, b, d), (b, 2 * c, e)))
    value = conics.astype(np.float32) @ squares - 1
    misses = value * value / ((by_u * by_u + by_v * by_v + 1e-18) * (_BAND / 2) ** 2)
    # The lining is the outermost surface, so a point outside counts double.
    costs = np.sum(np.minimum(misses, (value > 0).astype(np.float32) + 1), axis=1)
    closed = ((a > 0) & (np.hypot(a - c, b) < 0.85 * (a + c)))[:, 0]
    if not closed.any():
        return None
    best = np.flatnonzero(closed)[np.argmin(costs[closed])]
    a, b, c, d, e = (float(value[best, 0]) for value in (a, b, c, d, e))
    centre = np.array([b * e - 2 * c * d, b * d - 2 * a * e]) / (4 * a * c - b * b)
    level = 1 - (d * centre[0] + e * centre[1]) / 2
    return np.array([*(origin + centre), math.sqrt(2 * level / (a + c)), (a - c) / (a + c), b / (a + c), 0.0, 0.0])


@cache
def _draws(count: int) -> np.ndarray:
    return np.random.default_rng(0).random((_SAMPLES, count))


def _deviations(values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The first result of `_linearise` alone."""
    (offset, height, size, p, q, rightward, upward), (ahead, u, v) = values, points
    u, v = u - offset - rightward * ahead, v - height - upward * ahead
    squared = u * u + v * v + 1e-18
    return np.sqrt(squared) - size / np.sqrt(1 + (p * (u * u - v * v) + 2 * q * u * v) / squared)


def _linearise(values: np.ndarray, points: np.ndarray, elliptic: bool) -> tuple[np.ndarray, list[np.ndarray]]:
    """Each point's radial deviation, and how a change of each free value would reduce it."""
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


def _covariance(relative: np.ndarray, weighted: np.ndarray, normal: np.ndarray, rms: float) -> np.ndarray:
    """The formal covariance, or that between blocks of the ring where the misfit is not just noise."""
    inverse = np.linalg.inv(normal)
    block = limited((np.arctan2(*relative) + np.pi) * (_BLOCKS / math.tau), 0, _BLOCKS - 0.5).astype(np.intp)
    pulls = np.array([np.bincount(block, column, _BLOCKS) for column in weighted[:-1] * weighted[-1]]).T @ inverse
    formal, between = inverse * rms**2, np.sum(pulls[:, :3] ** 2)
    return formal * max(1.0, float(between / formal.diagonal()[:3].sum()))
