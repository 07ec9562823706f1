"""How far a built tunnel's centres stray from any smooth design, which sets how closely they are followed."""

from __future__ import annotations

import numpy as np

from ...geometry.alignment import Alignment
from ...geometry.robust import robust_sigma
from ...geometry.smoothing import savitzky_golay
from ...runtime.lazy import splines

_WINDOW = 30.0
"""The filter spans so many metres. What is much shorter is wander, and what is longer may be design."""
_DEGREE = 5
"""Its polynomial has this degree. A transition is a cubic, and two more degrees let it follow a joint."""
_FEWEST = 9
"""A window needs so many values, or the polynomial's six unknowns would leave next to nothing."""
_LONGEST_STEP = 3
"""Values that lie more steps of the grid apart have a gap between them, and each side is filtered alone."""
_MOST_INFLATION = 10
"""A wander that runs on weighs at most so many times its own size, since its changes may be next to nothing."""


def unroll(line: Alignment, along: np.ndarray) -> np.ndarray:
    """Returns the integral of the line's bearing. Adding a point's offset to it gives that point's unrolled plan."""
    bearings = np.unwrap(np.arctan2(*np.diff(line.vertices[:, :2], axis=0).T))
    values = np.concatenate([[0.0], np.cumsum((bearings - bearings[0]) * np.diff(line.along))])
    past_end = np.maximum(along - line.length, 0)
    return np.interp(along, line.along, values) + past_end * (bearings[-1] - bearings[0])


def wander(values: np.ndarray, known: np.ndarray, step: float) -> np.ndarray:
    """Returns what a Savitzky-Golay filter that follows any chain of elements leaves of a grid's known values.

    It is NaN in a stretch that is too short for the filter.
    """
    places = np.flatnonzero(known)
    left = []
    for run in np.split(places, np.flatnonzero(np.diff(places) > _LONGEST_STEP) + 1):
        window = min(max(int(_WINDOW / step), _FEWEST) | 1, (len(run) - 1) | 1)
        if window < _FEWEST:
            left.append(np.full(len(run), np.nan))
        else:
            even = splines.CubicSpline(run, values[run])(np.arange(run[0], run[-1] + 1))
            left.append((even - savitzky_golay(even, window, _DEGREE))[run - run[0]])
    return np.concatenate(left)


def persistent_sigma(left: np.ndarray) -> float:
    """Returns the sigma of independent errors that would weigh as much as a wander that runs on from slice to slice.

    Independent errors change from one slice to the next by √2 times their size. A wander changes by less, and its sigma
    is enlarged by the square of that ratio.
    """
    left = left[np.isfinite(left)]
    if len(left) < _FEWEST:
        return 0.0
    size, change = robust_sigma(left), robust_sigma(np.diff(left))
    return size * float(np.clip(2 * size**2 / max(change**2, 1e-20), 1, _MOST_INFLATION))
