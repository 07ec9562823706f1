"""Bringing a trajectory roughly onto the control, from any origin and heading."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..geometry.trajectory import Trajectory
from ..phrases import phrase

LEAST_BASE = 10.0
"""Control points that are closer together than this fix no direction, and count as one place."""
_TRIALS = 400
_WORST_SCALE = 0.1


def plan(points: np.ndarray) -> np.ndarray:
    """Plan positions as complex numbers, so that a turn and a scale are one product."""
    return points[..., 0] + 1j * points[..., 1]


def with_height(places: np.ndarray, height: np.ndarray) -> np.ndarray:
    return np.stack([places.real, places.imag, height], axis=-1)


def has_base(points: np.ndarray) -> bool:
    points = points[np.isfinite(points[:, 0])]
    return len(points) > 1 and bool(np.abs(plan(points) - plan(points).mean()).max() >= LEAST_BASE / 2)


def placed(trajectory: Trajectory, sighted: np.ndarray, listed: np.ndarray) -> Trajectory:
    """The trajectory, roughly on the control.

    Turned and shifted so that most `sighted` points meet their `listed` ones. Wrong sightings do not sway it.
    """
    source, target = (plan(points[np.isfinite(listed[:, 0])]) for points in (sighted, listed))
    turn, shift, scale, miss = _best_pair(source, target)
    if abs(scale - 1) > _WORST_SCALE:
        raise InputError(
            phrase(
                "The control points are {:.3g} times as far apart as the sightings. Check that the trajectory and "
                "the control are in metres, and that the sightings have the right names and times.",
                scale,
            )
        )
    if miss > 0.3 and _best_pair(source, target.conj())[3] < miss / 5:
        raise InputError(
            "The sightings fit a mirror image of the control. Either easting and northing are swapped in the control "
            "list, or left and right are swapped in the targets' names or the scanner's axes."
        )
    height = trajectory.position[:, 2] + np.nanmedian(listed[:, 2] - sighted[:, 2])
    position = with_height(plan(trajectory.position) * turn + shift, height)
    return replace(trajectory, position=position, angles=trajectory.angles - [0.0, 0.0, np.angle(turn)], sigma=None)


def _best_pair(source: np.ndarray, target: np.ndarray) -> tuple[complex, complex, float, float]:
    """The turn, shift, scale and median miss of the two points whose similarity suits the others best."""
    first, second = np.triu_indices(len(source), 1)
    lengths = np.minimum(np.abs(source[first] - source[second]), np.abs(target[first] - target[second]))
    if not lengths.max():
        raise InputError("All sightings fall on one spot. Check their times, and that the trajectory moves.")
    pairs = np.random.default_rng(0).permutation(np.flatnonzero(lengths >= lengths.max() / 4))[:_TRIALS]
    first, second = first[pairs], second[pairs]
    ratios = (target[second] - target[first]) / (source[second] - source[first])
    misses = np.abs(target - target[first, None] - ratios[:, None] * (source - source[first, None]))
    medians = np.sort(misses, axis=1)[:, min(len(source) // 2 + 1, len(source) - 1)]
    best = int(np.argmin(medians))
    turn = ratios[best] / abs(ratios[best])
    return turn, target[first[best]] - turn * source[first[best]], abs(ratios[best]), medians[best]
