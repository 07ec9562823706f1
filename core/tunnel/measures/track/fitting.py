"""Fits a rail's head to the points of many sections at once.

Points are x + i · y in the rail plane's frame: x points away from the track's centre, and y up. A point q that lies s
ahead of its section is, in the head's own frame,

    p = (q − origin − slope · s) · exp(−i · tilt).

The five unknowns make the distances of p from the outline least, robustly. A worn head is not that outline, so the
running surface and the gauge face are then each moved to the points that lie on them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....geometry.robust import biweight
from .heads import CORNER, DEPTH, Head

_USUAL_TILT = 1 / 30
_PRIOR_SIGMAS = np.array([0.02, 0.02, 0.01, 0.005, 0.015])
"""Of the origin's x and y, the slope's x and y, and the tilt. Rails are laid upright, at 1:40 or at 1:20."""
_REACHES = (0.03, 0.02, 0.012, 0.008, 0.006, 0.0, 0.0, 0.0)
"""How far from the outline a point still counts in each round, unless the noise reaches further."""
_LEAST_NOISE, _MOST_NOISE = 0.0007, 0.004
_FEWEST_ON_FACE = 4
_SLICE, _STEP = 0.25, 0.004
_UNSEEN_FACE, _UNSEEN_TOP, _UNMODELLED = 0.0015, 0.0005, 0.0002
"""Sigmas for wear where a surface gave no points, and for what the model leaves out where it did."""


@dataclass(frozen=True)
class Windows:
    """A row of points for each head. Rows are filled up to one length with points that are not `real`."""

    points: np.ndarray
    ahead: np.ndarray
    real: np.ndarray


@dataclass(frozen=True)
class Fits:
    """One entry for each head."""

    origin: np.ndarray
    slope: np.ndarray
    tilt: np.ndarray
    top: np.ndarray
    """The highest point."""
    face: np.ndarray
    """The x of the gauge point."""
    sigma_top: np.ndarray
    sigma_face: np.ndarray
    noise: np.ndarray
    found: np.ndarray
    """Whether points of the head's shape lie at the section itself."""
    free: np.ndarray
    """Whether nothing lies on it or against it."""
    face_seen: np.ndarray
    corner_fits: np.ndarray
    """Whether the gauge corner was seen, and is the outline's."""
    stepped: np.ndarray
    """Whether the running surface has a step near the section."""
    two_faces: np.ndarray
    """Whether points lie well beyond the gauge face that was fitted."""


def fit_heads(head: Head, windows: Windows, gauge_depth: float, near: float) -> Fits:
    """Fits the head's outline to the points of each section.

    `near` is how far from its section a head's nearest points may lie.
    """
    state, variance, noise = _rigid_fit(head, windows)
    origin, slope, tilt = state[:, 0] + 1j * state[:, 1], state[:, 2] + 1j * state[:, 3], state[:, 4] + _USUAL_TILT
    level, own = _placed(windows, state)
    distance, reach = head.distance(own)[0], _reach(noise)[:, None]
    about = windows.real & (own.imag > -DEPTH) & (np.abs(own.real) < head.width / 2 + 0.008)
    on_head = about & (np.abs(distance) < reach)
    top, face = head.landmarks(tilt, gauge_depth)

    running = about & (np.abs(level.real - top.real[:, None]) < 0.015)
    lift, count = _local_shift(distance, running, reach, 0.5)
    lift = np.where(count >= 3, lift, 0.0)
    sigma_top = np.where(
        count >= 3, noise / np.sqrt(np.maximum(count, 1)), np.hypot(_UNSEEN_TOP, variance[:, 1] ** 0.5)
    )
    wobble, stepped = _unevenness(distance, running, windows.ahead, noise)

    below = (top.imag + lift - gauge_depth)[:, None] - level.imag
    flank = windows.real & (own.real < -0.25 * head.width) & (own.real > -head.width / 2 - 0.012)
    # Noise carries points of the corner down, so the band's top sinks with it.
    at_depth = (below > noise[:, None] - 0.006) & (below < 0.012)
    # Light that glances off a polished corner comes back late, from inside the head. So the outer points lead.
    beyond, count = _local_shift(head.beyond_face(own), flank & at_depth, reach, 0.7, below)
    further = head.beyond_face(own) - beyond[:, None] - 0.5 * np.maximum(below, 0)
    second_face = windows.real & at_depth & (further > np.maximum(reach, 0.005)) & (further < 0.02)
    two_faces = second_face.sum(axis=1) >= np.maximum(2, 0.15 * count)
    face_seen = count >= _FEWEST_ON_FACE - 0.5
    sigma_face = np.where(
        face_seen, 1.3 * noise / np.sqrt(np.maximum(count, 1)), np.hypot(_UNSEEN_FACE, variance[:, 0] ** 0.5)
    )
    beyond = _steadied(beyond, sigma_face, face_seen, noise)
    corner, count = _local_shift(distance, flank & (own.imag < -0.003) & (own.imag > -DEPTH), reach, 0.5)

    lopsided = _mean(windows.ahead, on_head) ** 2
    at_section = np.abs(windows.ahead) <= near
    width = np.where(on_head, own.real, -1).max(axis=1) - np.where(on_head, own.real, 1).min(axis=1)
    found = ((on_head & at_section).sum(axis=1) >= 3) & (on_head.sum(axis=1) >= 10) & (width > 0.6 * head.width)
    found &= (_mean(on_head, about) > 0.55) & (noise < _MOST_NOISE)
    against = (
        windows.real & (own.imag > -0.012) & (np.abs(own.real) < head.width / 2 + 0.03) & (distance > reach + 0.003)
    )
    close = np.abs(windows.ahead) <= max(near, 0.5)
    return Fits(
        origin,
        slope,
        tilt,
        origin + top + 1j * lift,
        origin.real + face - np.where(face_seen, beyond, 0.0),
        np.sqrt(sigma_top**2 + wobble + variance[:, 3] * lopsided + _UNMODELLED**2),
        np.sqrt(sigma_face**2 + variance[:, 2] * lopsided + _UNMODELLED**2),
        noise,
        found,
        (against & close).sum(axis=1) <= 1 + 0.06 * (on_head & close).sum(axis=1),
        face_seen,
        (count >= 1.5) & (np.abs(corner) < 0.001),
        stepped,
        two_faces,
    )


def _rigid_fit(head: Head, windows: Windows) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The unknowns, their variances, and the points' scatter about the outline."""
    state: np.ndarray = np.zeros((len(windows.points), 5))
    for least_reach in _REACHES:
        own = _placed(windows, state)[1]
        distance, normal = head.distance(own)
        about = windows.real & (own.imag > -DEPTH) & (np.abs(own.real) < head.width / 2 + max(least_reach, 0.008))
        noise = np.clip(1.4826 * _quantile(np.abs(distance), about, 0.5), _LEAST_NOISE, _MOST_NOISE)
        weight = about * biweight(distance / np.maximum(_reach(noise), least_reach)[:, None]) / noise[:, None] ** 2
        outward = normal * np.exp(1j * (state[:, 4:] + _USUAL_TILT))
        moves = (outward.real, outward.imag, outward.real * windows.ahead, outward.imag * windows.ahead)
        design = np.stack([*moves, (normal * own.conj()).imag], axis=1)
        covariance = np.linalg.inv((design * weight[:, None]) @ design.transpose(0, 2, 1) + np.diag(_PRIOR_SIGMAS**-2))
        pull = design @ (weight * distance)[..., None] - (state / _PRIOR_SIGMAS**2)[..., None]
        state = state + (covariance @ pull)[..., 0]
    return state, np.diagonal(covariance, axis1=1, axis2=2), noise


def _steadied(beyond: np.ndarray, sigma: np.ndarray, seen: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Wear runs on along a rail, so a face leaves what its neighbours share only by as much as its points prove.

    What they share counts beyond the bias of a few points on a rounded corner, which is about noise² over its radius.
    """
    shared = float(np.median(beyond[seen])) if seen.any() else 0.0
    bias = 1.5 * float(np.median(noise)) ** 2 / CORNER
    shared *= shared**4 / (shared**4 + bias**4)
    own = beyond - shared
    return shared + own**3 / (own**2 + (2 * sigma) ** 2)


def _unevenness(
    distance: np.ndarray, running: np.ndarray, ahead: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The variance that a top gains because whole profiles lie high or low; and whether a slice lies a step apart."""
    first = np.where(running, ahead, np.inf).min(axis=1, keepdims=True, initial=0)
    slices = (np.where(running, ahead - first, 0) / _SLICE + 0.5).astype(np.intp)
    width = slices.max() + 1
    cells = slices + width * np.arange(len(slices))[:, None]

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(cells.ravel(), (values * running).ravel(), width * len(cells)).reshape(-1, width)

    count, limit = summed(np.ones(1)), 3 * noise[:, None]
    used, share = count >= 3, 1 / np.maximum(count, 1)
    means = summed(np.clip(distance, -limit, limit)) * share
    squares = ((means - _mean(means, used)[:, None]) ** 2 * used).sum(axis=1)
    # The fit has taken up a level and a slope. A few slices say little, so the sections pool what they show.
    freedom = np.maximum(used.sum(axis=1) - 2, 0)
    excess = np.minimum(squares, 9 * freedom * noise**2) - freedom * noise**2 * _mean(share, used)
    between = max(float(excess.sum() / max(freedom.sum(), 1)), 0.0)
    heights = np.where(count >= 4, summed(np.clip(distance, -0.015, 0.015)) * share, np.nan)
    heights[np.abs(summed(ahead)) * share > 0.65] = np.nan
    rise = np.fmax.reduce(heights, axis=1) - np.fmin.reduce(heights, axis=1)
    stepped = rise > _STEP + np.percentile(noise, 25)  # A step swells its own section's noise.
    return between / np.maximum(used.sum(axis=1), 1), stepped


def _placed(windows: Windows, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points about the fitted origin; and in the head's own frame."""
    x, y, slope_x, slope_y, tilt = state.T[..., None]
    level = windows.points - (x + 1j * y) - (slope_x + 1j * slope_y) * windows.ahead
    return level, level * np.exp(-1j * (tilt + _USUAL_TILT))


def _reach(noise: np.ndarray) -> np.ndarray:
    return np.minimum(4.7 * noise, 0.01)


def _local_shift(
    misfit: np.ndarray, chosen: np.ndarray, reach: np.ndarray, share: float, below: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The robust mean of the chosen misfits, started at a quantile; and as how many points it counts.

    With `below`, the misfit may change along that, as on a face that is worn aslant, and the mean is that at 0.
    """
    shift, rate = _quantile(misfit, chosen, share), np.zeros(len(misfit))
    below = np.zeros_like(misfit) if below is None else below
    for _ in range(4):
        weight = chosen * biweight((misfit - shift[:, None] - rate[:, None] * below) / reach)
        count, middle, mean = weight.sum(axis=1), _mean(below, weight), _mean(misfit, weight)
        spread = below - middle[:, None]
        leverage = (weight * spread**2).sum(axis=1) + 0.003**2
        rate = (weight * spread * misfit).sum(axis=1) / leverage
        shift = mean - rate * middle
    return shift, count / (1 + count * middle**2 / leverage)


def _mean(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return (values * weight).sum(axis=1) / np.maximum(weight.sum(axis=1), 1e-9)


def _quantile(values: np.ndarray, chosen: np.ndarray, share: float) -> np.ndarray:
    """Of each row's chosen values; 1 m where there are none."""
    ordered = np.sort(np.where(chosen, values, 1.0), axis=1)
    return ordered[np.arange(len(values)), (share * chosen.sum(axis=1)).astype(np.intp)]
