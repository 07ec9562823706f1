"""How far a built tunnel's centres stray from any smooth design, which sets how closely they are followed."""

from __future__ import annotations

import numpy as np

from ...geometry.alignment import Alignment
from ...geometry.robust import robust_sigma
from ...geometry.smoothing import savitzky_golay
from ...runtime.lazy import splines

_WINDOW, _DEGREE = 30.0, 5
_FEWEST = 9


def unroll(line: Alignment, along: np.ndarray) -> np.ndarray:
    """The integral of the line's bearing. Adding a point's offset to it gives that point's unrolled plan."""
    bearings = np.unwrap(np.arctan2(*np.diff(line.vertices[:, :2], axis=0).T))
    values = np.concatenate([[0.0], np.cumsum((bearings - bearings[0]) * np.diff(line.along))])
    return np.interp(along, line.along, values) + np.maximum(along - line.length, 0) * (bearings[-1] - bearings[0])


def wander(values: np.ndarray, known: np.ndarray, step: float) -> np.ndarray:
    """What a Savitzky-Golay filter that follows any chain of elements leaves of the known values of an even grid."""
    places = np.flatnonzero(known)
    left = []
    for run in np.split(places, np.flatnonzero(np.diff(places) > 3) + 1):
        window = min(max(int(_WINDOW / step), _FEWEST) | 1, (len(run) - 1) | 1)
        if window < _FEWEST:
            left.append(np.full(len(run), np.nan))
        else:
            even = splines.CubicSpline(run, values[run])(np.arange(run[0], run[-1] + 1))
            left.append((even - savitzky_golay(even, window, _DEGREE))[run - run[0]])
    return np.concatenate(left)


def persistent_sigma(left: np.ndarray) -> float:
    """The sigma of independent errors that would weigh as much as a wander that runs on from slice to slice."""
    left = left[np.isfinite(left)]
    if len(left) < _FEWEST:
        return 0.0
    size, change = robust_sigma(left), robust_sigma(np.diff(left))
    return size * float(np.clip(2 * size**2 / max(change**2, 1e-20), 1, 10))
