"""Slips of the odometer's wheel that no IMU has bridged, found from the control alone.

The control shows how much was lost between two places, and not where. So the whole stretch becomes that uncertain.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .kalman import FIXED, Model, Smoother
from .screening import misfits, using

_SIGNIFICANT = 5.0
_RIVAL = 5.0
"""Two stretches whose tests differ by less are about equally likely to hold the slip."""
_SIDEWAYS = 9.0
"""A sighting whose own test is this much larger is wrong in a way that no slip explains."""
_SHORTEST, _LARGEST_SHARE = 5.0, 0.1
_PROBE = 1e-6


@dataclass(frozen=True)
class Slip:
    start: float
    end: float
    """The times of the sightings between which it happened."""
    size: float
    """True distance minus the trajectory's."""


def find_slips(
    model: Model, factors: np.ndarray, offered: np.ndarray, times: np.ndarray, runs: np.ndarray
) -> list[Slip]:
    """The slips of the wheel that only the control shows.

    `model` has the sighting k at its epoch k + 1. `runs` are the moves from each sighting to the next, along the
    trolley's forward axis.
    """
    lengths = np.append(0.0, np.linalg.norm(runs, axis=1))
    directions = np.vstack([np.zeros(3), runs]) / np.maximum(lengths, 1e-9)[:, None]
    kept, sizes = offered.copy(), np.zeros(len(lengths))
    found: dict[int, float] = {}
    for _ in range(len(lengths)):
        shocks = np.zeros((len(lengths), len(model.start), 1))
        shocks[:, :3, 0] = directions * np.maximum(10 * np.abs(sizes), _PROBE)[:, None]
        probed = replace(
            model, shocks=np.dstack([model.shocks, shocks]), shock_source=np.append(model.shock_source, FIXED)
        )
        smoother = Smoother(using(probed, np.flatnonzero(kept) + 1), factors)
        # Baarda's test of one more unknown in each stretch, and the size that it would have.
        estimates, redundancies = smoother.shock_estimate[:, -1], smoother.shock_redundancy[:, -1]
        testable = (lengths > _SHORTEST) & (sizes == 0) & (redundancies > (_PROBE / 0.05) ** 2)
        tests = np.where(testable, estimates**2 / np.maximum(redundancies, 1e-30), 0.0)
        if tests.max() < _SIGNIFICANT**2 or 3 * len(found) >= np.sum(lengths > _SHORTEST):
            break
        would_be, worst = _PROBE * estimates / np.maximum(redundancies, 1e-30), int(np.argmax(tests))
        sightings = misfits(*smoother.left_out(np.flatnonzero(kept) + 1))
        if sightings.max() > tests[worst] + _SIDEWAYS or abs(would_be[worst]) > _LARGEST_SHARE * lengths[worst]:
            if 3 * (kept.sum() - 1) < 2 * offered.sum():
                break
            kept[np.flatnonzero(kept)[np.argmax(sightings)]] = False
            continue
        for stretch in np.flatnonzero(tests > min(tests[worst] - _RIVAL, 0.99 * tests[worst])):
            sizes[stretch], found[int(stretch)] = would_be[stretch], tests[worst]
    # An odometer that is poor throughout has not slipped.
    usual = max(float(tests[testable].mean()), 1.0) if testable.any() else 1.0
    return [Slip(times[k - 1], times[k], sizes[k]) for k in sorted(found) if found[k] > _SIGNIFICANT**2 * usual]
