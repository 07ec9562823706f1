"""Fits a rail's head to the points of many sections at once.

Points are x + i · y in the rail plane's frame: x points away from the track's centre, and y up. A point q that lies s
ahead of its section is, in the head's own frame,

    p = (q − origin − slope · s) · exp(−i · tilt).

The five unknowns make the distances of p from the outline least, robustly. A worn head is not that outline, so the
running surface and the gauge face are then each moved to the points that lie on them.

Lengths are in metres, and tilts in radians.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....geometry.robust import SIGMA_PER_MEDIAN, biweight
from .heads import CORNER, DEPTH, Head

_USUAL_TILT = 1 / 30
"""The fit starts from this tilt. Rails are laid upright, at 1:40 or at 1:20."""
_PRIOR_SIGMAS = np.array([0.02, 0.02, 0.01, 0.005, 0.015])
"""These sigmas hold the origin's x and y, the slope's x and y, and the tilt, where the points do not fix them."""
_REACHES = (0.03, 0.02, 0.012, 0.008, 0.006, 0.0, 0.0, 0.0)
"""A point still counts this far from the outline in each round, unless the noise reaches further."""
_LEAST_NOISE = 0.0007
"""No smaller scatter is believed, so that a head that is not quite the outline keeps its points."""
_MOST_NOISE = 0.004
"""Points that scatter this much about the outline are not on a head."""
_CUTOFF = 4.7
"""Tukey's weights end at so many sigmas. They then keep about 95% of the efficiency of least squares on normal
noise."""
_LONGEST_REACH = 0.01
"""However great the noise, it lets no point count that lies further than this from the outline."""
_BESIDE_HEAD = 0.008
"""Points up to this far beyond the head's sides are taken for its own, since noise carries them there."""
_SHIFT_ROUNDS = 4
"""A surface is moved to its points in so many rounds of reweighting."""
_LEAST_SPREAD = 0.003
"""A face's slant is held near zero unless its points spread over more depth than this."""

_RUNNING_BAND = 0.015
"""The running surface reaches this far to each side of the highest point."""
_FEWEST_ON_TOP = 3
"""With fewer points on it, the running surface stays where the outline has it."""
_UNSEEN_TOP = 0.0005
"""This sigma then allows for wear that was not seen."""
_UNMODELLED = 0.0002
"""This sigma is added to the top and the face, for what the model leaves out."""

_FLANK = 0.25
"""The gauge side's flank begins this share of the head's width from its middle."""
_BEFORE_FLANK = 0.012
"""It ends this far beyond the outline's side, which leaves room for a wider rail."""
_ABOVE_GAUGE_POINT = 0.006
"""The gauge face takes points from this far above the gauge point. Higher ones are on the corner."""
_BELOW_GAUGE_POINT = 0.012
"""It takes them to this far below the gauge point."""
_OUTER_SHARE = 0.7
"""The face starts outside this share of its points. Light that glances off a polished corner comes back late, from
inside the head, so the outer points lead."""
_FEWEST_ON_FACE = 4
"""The face was seen if its points count for so many, to the nearest whole."""
_FACE_INFLATION = 1.3
"""A face's sigma is so many times that of a plain mean, since a robust estimate is less sure."""
_UNSEEN_FACE = 0.0015
"""This sigma allows for wear where the face was not seen."""
_WORN_SLANT = 0.5
"""Below the gauge point, a worn face may run outwards by this much for each unit of depth and still be one face."""
_LEAST_SECOND_FACE = 0.005
"""A second face lies at least this far beyond the fitted one, and beyond the reach of the noise."""
_MOST_SECOND_FACE = 0.02
"""It lies at most this far beyond. What lies further is not part of the head."""
_FEWEST_ON_SECOND_FACE = 2
"""It has at least so many points, since one may be a stray."""
_SECOND_FACE_SHARE = 0.15
"""It also has at least this share of the fitted face's points."""
_CORNER_BIAS = 1.5
"""A few points on a rounded corner bias the face by about so many times noise² over the corner's radius."""
_PROVEN_SIGMAS = 2
"""A face that differs from its neighbours by so many of its sigmas keeps half of that difference."""
_CORNER_TOP = 0.003
"""The gauge corner is checked from this far below the crown, so that the running surface has no say."""
_FEWEST_ON_CORNER = 1.5
"""The corner was seen if its points count for so many, which is more than one stray."""
_CORNER_MISFIT = 0.001
"""It is the outline's if its points lie within this of that, on the whole."""

_FEWEST_AT_SECTION = 3
"""A head needs so many points at the section itself, or it would be carried over from further along."""
_FEWEST_ON_HEAD = 10
"""It needs so many in its whole window, which is two for each unknown."""
_LEAST_WIDTH = 0.6
"""They span more than this share of its width, which a cable or an edge does not."""
_LEAST_ON_OUTLINE = 0.55
"""More than this share of the points about the head lie on its outline."""
_AGAINST_DEPTH = 0.012
"""A point lies on or against the head if it is less than this far below the crown. Fastenings lie lower."""
_AGAINST_WIDTH = 0.03
"""It lies within this of the head's sides. A guard rail stands further off, to leave room for the flange."""
_AGAINST_GAP = 0.003
"""It lies this far beyond the reach of the noise."""
_AGAINST_REACH = 0.5
"""Such points count within this of the section, or as far as the head's nearest points may lie."""
_AGAINST_SHARE = 0.06
"""A head is free if they are no more than one, plus this share of its own points. So many may be strays."""

_SLICE = 0.25
"""The running surface is compared along the rail in slices of this length."""
_FEWEST_IN_SLICE = 3
"""A slice needs so many points to show how uneven the top is."""
_CLIPPED_SIGMAS = 3
"""For that, no point and no slice counts as further off than so many sigmas."""
_STEP = 0.004
"""Slices that differ in height by more than this, plus the noise, show a step."""
_FEWEST_FOR_STEP = 4
"""A slice needs so many points to show a step."""
_HIGHEST_STEP = 0.015
"""For a step, no point counts as further off than this, which bounds what a stray can do."""
_STEP_REACH = 0.65
"""Only the slices within this of the section count, since a step further off is another section's."""


@dataclass(frozen=True)
class Windows:
    """This has a row of points for each head. Rows are filled up to one length with points that are not `real`."""

    points: np.ndarray
    ahead: np.ndarray
    real: np.ndarray


@dataclass(frozen=True)
class Fits:
    """These are the fitted heads, with one entry for each."""

    origin: np.ndarray
    slope: np.ndarray
    tilt: np.ndarray
    top: np.ndarray
    """This is the highest point."""
    face: np.ndarray
    """This is the x of the gauge point."""
    sigma_top: np.ndarray
    sigma_face: np.ndarray
    noise: np.ndarray
    found: np.ndarray
    """This says whether points of the head's shape lie at the section itself."""
    free: np.ndarray
    """This says whether nothing lies on it or against it."""
    face_seen: np.ndarray
    corner_fits: np.ndarray
    """This says whether the gauge corner was seen, and is the outline's."""
    stepped: np.ndarray
    """This says whether the running surface has a step near the section."""
    two_faces: np.ndarray
    """This says whether points lie well beyond the gauge face that was fitted."""


def fit_heads(head: Head, windows: Windows, gauge_depth: float, near: float) -> Fits:
    """Returns the head's outline fitted to the points of each section.

    `near` is how far from its section a head's nearest points may lie.
    """
    state, variance, noise = _rigid_fit(head, windows)
    origin = state[:, 0] + 1j * state[:, 1]
    slope = state[:, 2] + 1j * state[:, 3]
    tilt = state[:, 4] + _USUAL_TILT
    level, upright = _placed(windows, state)
    distance, reach = head.distance(upright)[0], _reach(noise)[:, None]
    about = _is_about(head, windows, upright, _BESIDE_HEAD)
    on_head = about & (np.abs(distance) < reach)
    top, face = head.landmarks(tilt, gauge_depth)

    # The running surface is lifted to its own points.
    running = about & (np.abs(level.real - top.real[:, None]) < _RUNNING_BAND)
    lift, on_top = _local_shift(distance, running, reach, 0.5)
    top_seen = on_top >= _FEWEST_ON_TOP
    lift = np.where(top_seen, lift, 0.0)
    unseen_top = np.hypot(_UNSEEN_TOP, variance[:, 1] ** 0.5)
    sigma_top = np.where(top_seen, noise / np.sqrt(np.maximum(on_top, 1)), unseen_top)
    wobble, stepped = _unevenness(distance, running, windows.ahead, noise)

    # The gauge face is moved to its own points. Noise carries those of the corner down, so its band's top sinks too.
    below = (top.imag + lift - gauge_depth)[:, None] - level.imag
    flank = windows.real & (upright.real < -_FLANK * head.width) & (upright.real > -head.width / 2 - _BEFORE_FLANK)
    at_depth = (below > noise[:, None] - _ABOVE_GAUGE_POINT) & (below < _BELOW_GAUGE_POINT)
    outside = head.beyond_face(upright)
    beyond, on_face = _local_shift(outside, flank & at_depth, reach, _OUTER_SHARE, below)
    further = outside - beyond[:, None] - _WORN_SLANT * np.maximum(below, 0)
    two_faces = _has_second_face(further, windows.real & at_depth, reach, on_face)
    face_seen = on_face >= _FEWEST_ON_FACE - 0.5
    unseen_face = np.hypot(_UNSEEN_FACE, variance[:, 0] ** 0.5)
    sigma_face = np.where(face_seen, _FACE_INFLATION * noise / np.sqrt(np.maximum(on_face, 1)), unseen_face)
    beyond = _steadied(beyond, sigma_face, face_seen, noise)

    in_corner = flank & (upright.imag < -_CORNER_TOP) & (upright.imag > -DEPTH)
    corner_misfit, on_corner = _local_shift(distance, in_corner, reach, 0.5)

    # Points that lie to one side of the section bring in the error of the slope.
    lopsided = _mean(windows.ahead, on_head) ** 2
    at_section = np.abs(windows.ahead) <= near
    close = np.abs(windows.ahead) <= max(near, _AGAINST_REACH)
    against = windows.real & (distance > reach + _AGAINST_GAP) & (upright.imag > -_AGAINST_DEPTH)
    against &= np.abs(upright.real) < head.width / 2 + _AGAINST_WIDTH
    return Fits(
        origin=origin,
        slope=slope,
        tilt=tilt,
        top=origin + top + 1j * lift,
        face=origin.real + face - np.where(face_seen, beyond, 0.0),
        sigma_top=np.sqrt(sigma_top**2 + wobble + variance[:, 3] * lopsided + _UNMODELLED**2),
        sigma_face=np.sqrt(sigma_face**2 + variance[:, 2] * lopsided + _UNMODELLED**2),
        noise=noise,
        found=_is_head(head, upright, about, on_head, at_section) & (noise < _MOST_NOISE),
        free=(against & close).sum(axis=1) <= 1 + _AGAINST_SHARE * (on_head & close).sum(axis=1),
        face_seen=face_seen,
        corner_fits=(on_corner >= _FEWEST_ON_CORNER) & (np.abs(corner_misfit) < _CORNER_MISFIT),
        stepped=stepped,
        two_faces=two_faces,
    )


def _is_about(head: Head, windows: Windows, upright: np.ndarray, margin: float) -> np.ndarray:
    """Returns which points lie above the modelled depth, and within a margin of the head's sides."""
    return windows.real & (upright.imag > -DEPTH) & (np.abs(upright.real) < head.width / 2 + margin)


def _is_head(
    head: Head, upright: np.ndarray, about: np.ndarray, on_head: np.ndarray, at_section: np.ndarray
) -> np.ndarray:
    """Returns whether each row's points on the outline are enough, and spread widely enough, to be a head."""
    width = np.where(on_head, upright.real, -1).max(axis=1) - np.where(on_head, upright.real, 1).min(axis=1)
    return (
        ((on_head & at_section).sum(axis=1) >= _FEWEST_AT_SECTION)
        & (on_head.sum(axis=1) >= _FEWEST_ON_HEAD)
        & (width > _LEAST_WIDTH * head.width)
        & (_mean(on_head, about) > _LEAST_ON_OUTLINE)
    )


def _has_second_face(further: np.ndarray, chosen: np.ndarray, reach: np.ndarray, on_face: np.ndarray) -> np.ndarray:
    """Returns whether each row has a second face, from how far its chosen points lie beyond the fitted one."""
    second = chosen & (further > np.maximum(reach, _LEAST_SECOND_FACE)) & (further < _MOST_SECOND_FACE)
    return second.sum(axis=1) >= np.maximum(_FEWEST_ON_SECOND_FACE, _SECOND_FACE_SHARE * on_face)


def _rigid_fit(head: Head, windows: Windows) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the unknowns in the order of `_PRIOR_SIGMAS`, their variances, and the points' scatter."""
    state: np.ndarray = np.zeros((len(windows.points), 5))
    for least_reach in _REACHES:
        upright = _placed(windows, state)[1]
        distance, normal = head.distance(upright)
        about = _is_about(head, windows, upright, max(least_reach, _BESIDE_HEAD))
        noise = np.clip(SIGMA_PER_MEDIAN * _quantile(np.abs(distance), about, 0.5), _LEAST_NOISE, _MOST_NOISE)
        weight = about * biweight(distance / np.maximum(_reach(noise), least_reach)[:, None]) / noise[:, None] ** 2
        outward = normal * np.exp(1j * (state[:, 4:] + _USUAL_TILT))
        moves = (outward.real, outward.imag, outward.real * windows.ahead, outward.imag * windows.ahead)
        design = np.stack([*moves, (normal * upright.conj()).imag], axis=1)
        covariance = np.linalg.inv((design * weight[:, None]) @ design.transpose(0, 2, 1) + np.diag(_PRIOR_SIGMAS**-2))
        pull = design @ (weight * distance)[..., None] - (state / _PRIOR_SIGMAS**2)[..., None]
        state = state + (covariance @ pull)[..., 0]
    return state, np.diagonal(covariance, axis1=1, axis2=2), noise


def _steadied(beyond: np.ndarray, sigma: np.ndarray, seen: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Returns each face's shift, drawn towards the one that its neighbours share.

    Wear runs on along a rail, so a face leaves the shared shift only by as much as its points prove. The shared shift
    itself fades out where it is less than the bias of a few points on a rounded corner.
    """
    shared = float(np.median(beyond[seen])) if seen.any() else 0.0
    bias = _CORNER_BIAS * float(np.median(noise)) ** 2 / CORNER
    shared *= shared**4 / (shared**4 + bias**4)
    departure = beyond - shared
    return shared + departure**3 / (departure**2 + (_PROVEN_SIGMAS * sigma) ** 2)


def _unevenness(
    distance: np.ndarray, running: np.ndarray, ahead: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the variance that each top gains because whole profiles lie high or low, and whether it has a step."""
    first = np.where(running, ahead, np.inf).min(axis=1, keepdims=True, initial=0)
    slices = (np.where(running, ahead - first, 0) / _SLICE + 0.5).astype(np.intp)
    width = slices.max() + 1
    cells = slices + width * np.arange(len(slices))[:, None]

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(cells.ravel(), (values * running).ravel(), width * len(cells)).reshape(-1, width)

    count, limit = summed(np.ones(1)), _CLIPPED_SIGMAS * noise[:, None]
    used, share = count >= _FEWEST_IN_SLICE, 1 / np.maximum(count, 1)
    means = summed(np.clip(distance, -limit, limit)) * share
    squares = ((means - _mean(means, used)[:, None]) ** 2 * used).sum(axis=1)
    # The fit has taken up a level and a slope. A few slices say little, so the sections pool what they show.
    freedom = np.maximum(used.sum(axis=1) - 2, 0)
    excess = np.minimum(squares, _CLIPPED_SIGMAS**2 * freedom * noise**2) - freedom * noise**2 * _mean(share, used)
    between = max(float(excess.sum() / max(freedom.sum(), 1)), 0.0)

    heights = summed(np.clip(distance, -_HIGHEST_STEP, _HIGHEST_STEP)) * share
    heights[(count < _FEWEST_FOR_STEP) | (np.abs(summed(ahead)) * share > _STEP_REACH)] = np.nan
    rise = np.fmax.reduce(heights, axis=1) - np.fmin.reduce(heights, axis=1)
    stepped = rise > _STEP + np.percentile(noise, 25)  # A step swells its own section's noise.
    return between / np.maximum(used.sum(axis=1), 1), stepped


def _placed(windows: Windows, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the points about the fitted origin: first in the rail plane's axes, and then in the head's own."""
    x, y, slope_x, slope_y, tilt = state.T[..., None]
    level = windows.points - (x + 1j * y) - (slope_x + 1j * slope_y) * windows.ahead
    return level, level * np.exp(-1j * (tilt + _USUAL_TILT))


def _reach(noise: np.ndarray) -> np.ndarray:
    """Returns how far from the outline a point may lie, with this much noise, and still count."""
    return np.minimum(_CUTOFF * noise, _LONGEST_REACH)


def _local_shift(
    misfit: np.ndarray, chosen: np.ndarray, reach: np.ndarray, share: float, below: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the robust mean of each row's chosen misfits, started at a quantile; and as how many points it counts.

    With `below`, the misfit may change along that, as on a face that is worn aslant, and the mean is that at 0.
    """
    shift, rate = _quantile(misfit, chosen, share), np.zeros(len(misfit))
    below = np.zeros_like(misfit) if below is None else below
    for _ in range(_SHIFT_ROUNDS):
        weight = chosen * biweight((misfit - shift[:, None] - rate[:, None] * below) / reach)
        count, middle, mean = weight.sum(axis=1), _mean(below, weight), _mean(misfit, weight)
        spread = below - middle[:, None]
        leverage = (weight * spread**2).sum(axis=1) + _LEAST_SPREAD**2
        rate = (weight * spread * misfit).sum(axis=1) / leverage
        shift = mean - rate * middle
    return shift, count / (1 + count * middle**2 / leverage)


def _mean(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Returns the weighted mean of each row, or 0 where it has no weight."""
    return (values * weight).sum(axis=1) / np.maximum(weight.sum(axis=1), 1e-9)


def _quantile(values: np.ndarray, chosen: np.ndarray, share: float) -> np.ndarray:
    """Returns the quantile of each row's chosen values, or 1 m where there are none."""
    ordered = np.sort(np.where(chosen, values, 1.0), axis=1)
    return ordered[np.arange(len(values)), (share * chosen.sum(axis=1)).astype(np.intp)]
