"""The centre of a black-and-white target of four quadrants, from a small patch of points with intensity.

No scan pattern is assumed. Where the edges are sharper than the points are close, every centre between two rows of
points fits equally well, and least squares would claim a precision that is not there. So the centre and its covariance
are the mean and the spread of all the patterns that fit, found on a grid.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..runtime.lazy import optimize, spatial
from ..runtime.parallel import BLOCK, blocks
from .robust import biweight, robust_sigma
from .saddles import NEIGHBOURS, find_saddles
from .voxels import voxel_means

FEWEST_POINTS = 24
_SMALLEST_CELL, _LARGEST_CELL = 0.006, 0.1
_MOST_TRIES = 6
_MOST_POINTS = 500
_AGREEMENT = 0.9
"""The share of the points clear of the edges that must have their quadrant's shade."""
_LEAST_SIGNAL = 3.0
"""Half the step from black to white, in standard deviations of the shade within a quadrant."""
_LEAST_SHADE_NOISE = 0.08
_GRID, _ROUNDS = (31, 7, 5, 3), 3


@dataclass(frozen=True)
class Checker:
    centre: np.ndarray
    covariance: np.ndarray
    normal: np.ndarray
    """Towards the viewpoint, where one was given."""
    reach: float
    """The radius out to which the pattern holds."""
    black: float
    white: float
    used: np.ndarray
    """For each point of the patch, whether it lies on the pattern."""

    @property
    def count(self) -> int:
        return int(self.used.sum())

    @property
    def sigma(self) -> float:
        """Of one coordinate of the centre: the RMS of the three."""
        return math.sqrt(np.trace(self.covariance) / 3)


@dataclass(frozen=True)
class _Face:
    """The points that lie in the target's plane, in that plane's axes."""

    origin: np.ndarray
    axes: np.ndarray
    """Rows: two directions in the plane, then its normal."""
    sigma: float
    index: np.ndarray
    flat: np.ndarray
    shade: np.ndarray


def fit_checker(
    points: np.ndarray, intensity: np.ndarray, size: float | None = None, viewpoint: np.ndarray | None = None
) -> Checker | None:
    """The clearest target in the patch, at any place and turned any way, or None if there is none.

    `size` is the pattern's width, if known: the outline of a square one then helps to fix the centre. `viewpoint` is
    where the scanner stood, for all points or for each: with it, range noise does not blur the pattern.
    """
    if len(points) < FEWEST_POINTS:
        return None
    origin = points.mean(axis=0)
    rows = np.column_stack([points - origin, intensity])
    cell, largest, found = (size / 16, size / 3, []) if size else (_SMALLEST_CELL, _LARGEST_CELL, [])
    while cell <= largest:
        found.append(find_saddles(voxel_means(rows, cell))[: _MOST_TRIES // 2])
        cell *= math.sqrt(2)
    saddles = np.vstack(found)
    for saddle in saddles[np.argsort(-saddles[:, 4])][:_MOST_TRIES]:
        checker = adjust_checker(points, intensity, origin + saddle[:3], saddle[3], size, viewpoint)
        if checker is not None:
            return checker
    return None


def adjust_checker(
    points: np.ndarray,
    intensity: np.ndarray,
    centre: np.ndarray,
    reach: float,
    size: float | None = None,
    viewpoint: np.ndarray | None = None,
) -> Checker | None:
    """The target whose centre is within about a third of `reach` of `centre`, and whose pattern goes about that far."""
    intensity = np.asarray(intensity, float)
    for _ in range(2):
        found = _face(points, intensity, centre, reach, viewpoint)
        if found is None:
            return None
        face = found
        gap = _gap(face.flat, reach)
        pattern = _rough_pattern(face, reach, gap)
        if pattern is None:
            return None
        place, middle, half_step = pattern
        face = replace(face, shade=(face.shade - middle) / half_step)
        reach = _pattern_reach(face, place, size / 2 if size else np.inf)
        centre = face.origin + place[:2] @ face.axes[:2]
        if not reach:
            return None
    u, v = _pattern_axes(face.flat, place)
    inside = np.hypot(u, v) < reach
    clear = inside & (np.minimum(np.abs(u), np.abs(v)) > min(max(gap / 2, 2 * math.exp(place[3])), reach / 3))
    quadrants = [face.shade[clear & (u * a > 0) & (v * b > 0)] for a, b in ((1, 1), (-1, -1), (1, -1), (-1, 1))]
    if inside.sum() < FEWEST_POINTS or min(map(len, quadrants)) < 2:
        return None
    levels = np.array([np.median(quadrant) for quadrant in quadrants])
    white, black = levels[:2].mean(), levels[2:].mean()
    if min(levels[:2]) - max(levels[2:]) < 1:
        return None
    face = replace(face, shade=(2 * face.shade - white - black) / (white - black))
    noise = robust_sigma((face.shade - np.sign(u * v))[clear])
    if noise > 1 / _LEAST_SIGNAL:
        return None
    mean, spread = _likely_centre(face, place, inside, gap, max(noise, _LEAST_SHADE_NOISE), size)
    covariance = face.axes[:2].T @ spread @ face.axes[:2] + face.sigma**2 * np.outer(face.axes[2], face.axes[2])
    used = np.zeros(len(points), bool)
    used[face.index[inside]] = True
    black, white = sorted(middle + half_step * np.array([black, white]))
    return Checker(face.origin + mean @ face.axes[:2], covariance, face.axes[2], reach, black, white, used)


def _face(
    points: np.ndarray, intensity: np.ndarray, centre: np.ndarray, reach: float, viewpoint: np.ndarray | None
) -> _Face | None:
    local = points - centre
    near = np.linalg.norm(local, axis=1) < reach
    if near.sum() < FEWEST_POINTS:
        return None
    # Black returns are noisier than white ones and often biased in range, so each shade is weighted by its own misfit.
    bright = intensity > intensity[near].mean()
    if bright[near].all() or not bright[near].any():
        return None
    weights = near.astype(float)
    for _ in range(6):
        middle = np.average(local, axis=0, weights=weights)
        axes = np.linalg.eigh((local - middle).T @ ((local - middle) * weights[:, None]))[1].T[::-1].copy()
        depth = (local - middle) @ axes[2]
        noise = np.where(bright, robust_sigma(depth[near & bright]), robust_sigma(depth[near & ~bright])) + 1e-4
        weights = near * biweight(depth / (5 * noise)) / noise**2
    if noise.min() > reach / 8:
        return None
    index = np.flatnonzero(np.abs(depth) < 5 * noise + 0.003)
    origin = centre + (middle @ axes[2]) * axes[2]
    on_plane = points[index] - origin
    if viewpoint is not None:
        rays = (points - viewpoint)[index]
        axes[2] *= -np.sign(rays.mean(axis=0) @ axes[2]) or 1.0
        approach = np.minimum(rays @ axes[2], -0.1 * np.linalg.norm(rays, axis=1))
        on_plane = on_plane - rays * (on_plane @ axes[2] / approach)[:, None]
    return _Face(origin, axes, 1 / math.sqrt(weights.sum()), index, on_plane @ axes[:2].T, intensity[index])


def _gap(flat: np.ndarray, reach: float) -> float:
    """The spacing of the points in their sparser direction, from how far a place on the target can be from one."""
    probes = np.random.default_rng(0).uniform(-reach / 2, reach / 2, (200, 2))
    return 2 * float(np.quantile(spatial.cKDTree(flat).query(probes)[0], 0.9))


def _pattern_axes(flat: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Distances from the two edges. A place is the centre, the turn and the log of the blur; or rows of these."""
    x, y = flat[:, 0] - place[..., 0, None], flat[:, 1] - place[..., 1, None]
    cos, sin = np.cos(place[..., 2, None]), np.sin(place[..., 2, None])
    return x * cos + y * sin, y * cos - x * sin


def _shades(flat: np.ndarray, place: np.ndarray) -> np.ndarray:
    u, v = _pattern_axes(flat, place)
    blur = np.exp(place[..., 3, None])
    return np.tanh(u / blur) * np.tanh(v / blur)


def _some(chosen: np.ndarray) -> np.ndarray:
    return np.random.default_rng(0).permutation(np.flatnonzero(chosen))[:_MOST_POINTS]


def _rough_pattern(face: _Face, reach: float, gap: float) -> tuple[np.ndarray, float, float] | None:
    """The place, the middle shade and half the step, with edges blurred enough for least squares to find them."""
    near = _some(np.hypot(*face.flat.T) < reach)
    if len(near) < FEWEST_POINTS or not np.ptp(face.shade[near]):
        return None
    flat, middle, scale = face.flat[near], face.shade[near].mean(), face.shade[near].std()
    shade = (face.shade[near] - middle) / scale
    turn = np.angle(np.sum(shade * np.exp(2j * np.arctan2(flat[:, 1], flat[:, 0])))) / 2 - np.pi / 4
    sharpest, softest = math.log(min(gap / 3, reach / 8)), math.log(reach / 3)
    fit = optimize.least_squares(
        lambda guess: guess[4] + guess[5] * _shades(flat, guess) - shade,
        [0, 0, turn, (sharpest + softest) / 2, 0, 1],
        bounds=([-reach, -reach, -9, sharpest, -2, 0.1], [reach, reach, 9, softest, 2, 3]),
        x_scale=[reach, reach, 1, 3, 1, 1],
        loss="soft_l1",
        f_scale=0.3,
        ftol=1e-4,
        max_nfev=25,
    )
    return fit.x[:4], middle + scale * fit.x[4], scale * fit.x[5]


def _pattern_reach(face: _Face, place: np.ndarray, most: float) -> float:
    """How far out the points keep their quadrant's shade; 0 if they never do."""
    u, v = _pattern_axes(face.flat, place)
    expected, distance = _shades(face.flat, place), np.hypot(u, v)
    telling = np.flatnonzero((np.abs(expected) > 0.8) & (distance < most))
    telling = telling[np.argsort(distance[telling])]
    agrees = np.abs(face.shade - expected)[telling] < 0.7
    # The running total peaks where the agreement falls below what is asked for.
    total = np.cumsum(agrees - _AGREEMENT)
    if len(total) < NEIGHBOURS // 2 or total.max() < (1 - _AGREEMENT) * NEIGHBOURS / 3:
        return 0.0
    return float(distance[telling[np.argmax(total)]]) + 1e-6


def _surround(face: _Face, place: np.ndarray, gap: float, size: float) -> tuple[np.ndarray, float] | None:
    """The points up to just beyond a square pattern of this size, and the shade round it, if that is what is there."""
    u, v = _pattern_axes(face.flat, place)
    beyond = np.maximum(np.abs(u), np.abs(v)) - size / 2
    within = (beyond < -gap / 2) & (np.minimum(np.abs(u), np.abs(v)) > gap / 2)
    outside = (beyond > gap / 2) & (beyond < 2 * gap)
    if min(within.sum(), outside.sum()) < FEWEST_POINTS:
        return None
    shade = float(np.median(face.shade[outside]))
    fits = np.abs(face.shade - np.where(within, np.sign(u * v), shade)) < 0.5
    return (beyond < 2 * gap, shade) if min(fits[within].mean(), fits[outside].mean()) > 0.97 else None


def _likely_centre(
    face: _Face, place: np.ndarray, inside: np.ndarray, gap: float, noise: float, size: float | None
) -> tuple[np.ndarray, np.ndarray]:
    u, v = _pattern_axes(face.flat, place)
    reach, blur = float(np.hypot(u, v)[inside].max()), math.exp(place[3])
    to_edge = np.minimum(np.abs(u), np.abs(v))
    half = size / 2 if size else reach
    surround = _surround(face, place, gap, size) if size else None
    if surround:
        inside, to_edge = surround[0], np.minimum(to_edge, np.abs(np.maximum(np.abs(u), np.abs(v)) - half))
    near = _some(inside & (to_edge < 1.5 * gap + 2 * blur))
    flat, shade = face.flat[near].astype(np.float32, order="F"), face.shade[near].astype(np.float32)
    start = np.array([*place[:3], place[3] - 1, half])
    prior = np.array([gap + blur, gap + blur, (gap + blur) / reach / 2, 1.5, 0.02 * half])

    def scores(samples: np.ndarray) -> np.ndarray:
        (u, v), sharpness = _pattern_axes(flat, samples), np.exp(-samples[:, 3:4])
        expected = np.tanh(u * sharpness) * np.tanh(v * sharpness)
        if surround:
            beyond = np.maximum(np.abs(u), np.abs(v)) - samples[:, 4:]
            expected += (surround[1] - expected) * (0.5 + 0.5 * np.tanh(beyond * sharpness))
        # Student's t with four degrees of freedom, so that a speck of dirt does not decide.
        return -2.5 * np.log(1 + np.square((expected - shade) * (0.5 / noise))).sum(axis=1).astype(float)

    def log_likelihood(samples: np.ndarray) -> np.ndarray:
        parts = blocks(len(samples), BLOCK // max(len(flat), 1))
        return np.concatenate([scores(samples[part].astype(np.float32)) for part in parts])

    return _posterior(log_likelihood, start, prior)


def _posterior(
    log_likelihood: Callable[[np.ndarray], np.ndarray], start: np.ndarray, widest: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The centre's mean and covariance over grids that close in on it, along each edge of the pattern by turns."""
    axes = np.eye(5)
    axes[:2, :2] = [[math.cos(start[2]), math.sin(start[2])], [-math.sin(start[2]), math.cos(start[2])]]
    mean, sigma, span = np.zeros(5), widest.copy(), widest.copy()
    for edge in (0, 1) * _ROUNDS:
        varied = [edge, 2, 3, 4]
        ticks = [mean[index] + span[index] * np.linspace(-1, 1, count) for index, count in zip(varied, _GRID)]
        samples = np.tile(mean, (math.prod(_GRID), 1))
        samples[:, varied] = np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, len(varied))
        score = log_likelihood(start + samples @ axes) - np.sum((samples / widest) ** 2, axis=1) / 2
        weights = np.exp(score - score.max())
        mean = np.average(samples, axis=0, weights=weights)
        spread = np.sqrt(np.average((samples - mean) ** 2, axis=0, weights=weights))[varied]
        sigma[varied] = np.hypot(spread, 0.6 * span[varied] / (np.array(_GRID) - 1))
        span[varied] = np.minimum(3 * sigma, widest)[varied]
    # Targets are often hung square to the scan's rows, which no smooth prior on the turn expects. So along each edge
    # the spread is at least the free play that sharp edges have at the likeliest turn.
    for edge in (0, 1):
        shifts = 4 * min(3 * sigma[edge], widest[edge] / 2) * np.linspace(-1, 1, 81)
        score = log_likelihood(start + (mean + np.outer(shifts, np.eye(5)[edge]) - 3 * sigma[3] * np.eye(5)[3]) @ axes)
        sigma[edge] = max(sigma[edge], math.sqrt(np.average(shifts**2, weights=np.exp(score - score.max()))))
    return (start + mean @ axes)[:2], axes[:2, :2].T @ np.diag(sigma[:2] ** 2) @ axes[:2, :2]
