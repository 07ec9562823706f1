"""Rails that run aslant through a track, as in a switch or a crossing. Guard rails run parallel, and do not count."""

from __future__ import annotations

import numpy as np

from ....geometry.runs import true_runs
from ....runtime.lazy import ndimage

SIDEWAYS = 1.3
"""The points that are searched lie within so many metres of the track's centre, which takes in both rails."""
LEVEL = 0.015
"""They lie within so many metres of the rail plane, where the top of any running rail is."""
_FEWEST_POINTS = 10
"""Fewer points cannot give a strip two cells wide in each of five rows."""
_COLUMN = 0.02
"""The points are marked in columns of so many metres, so that a head fills three or four."""
_WIDEST = 0.25
"""A head that slants through a row leaves a strip of under so many metres. A wider one is a deck or a plate."""
_ROWS = 4
"""A rail must keep to its line for so many rows beyond the first."""
_LEAST_SKEW = 0.02
"""A rail moves sideways by at least so much in a metre, as in a long high-speed turnout."""
_MOST_SKEW = 0.35
"""It moves by at most so much, as in a short crossing."""
_MOST_MISS = 0.03
"""Each strip between the ends lies within so many metres of their line, which allows for the columns' rounding."""
_MISS_SHARE = 0.3
"""It also lies within this share of the whole move, so that two parallel rails cannot pass for one that slants."""


def slanting(along: np.ndarray, offset: np.ndarray, row: float) -> np.ndarray:
    """Returns the `along` of each line of narrow strips that moves steadily sideways.

    The points must be without those of the track's own heads. They are taken in rows of `row` metres.
    """
    if len(along) < _FEWEST_POINTS:
        return np.empty(0)
    start = along.min() - row / 2
    rows = ((along - start) / row).astype(np.intp)
    filled = np.zeros((rows.max() + 1, round(2 * SIDEWAYS / _COLUMN) + 1), bool)
    filled[rows, ((offset + SIDEWAYS) / _COLUMN).astype(np.intp)] = True
    strips = [_middles(line) for line in ndimage.binary_dilation(filled, np.ones((1, 3), bool))]

    least_move, most_move = _LEAST_SKEW * _ROWS * row + _COLUMN, _MOST_SKEW * _ROWS * row
    places = []
    for first in range(len(strips) - _ROWS):
        # Each strip of the first row is paired with each of the last, and the rows between must bear the pair out.
        starts = strips[first][:, None]
        moves = strips[first + _ROWS] - starts
        in_line = (np.abs(moves) > least_move) & (np.abs(moves) < most_move)
        allowed = np.minimum(_MOST_MISS, _MISS_SHARE * np.abs(moves))
        for step in range(1, _ROWS):
            misses = np.abs((starts + moves * step / _ROWS)[..., None] - strips[first + step])
            in_line &= misses.min(axis=-1, initial=np.inf) < allowed
        if in_line.any():
            places.append(start + (first + 0.5 + _ROWS / 2) * row)
    return np.array(places)


def _middles(filled: np.ndarray) -> np.ndarray:
    """Returns the middles of a row's runs that are wider than a stray point, and no wider than a slanting head."""
    runs = true_runs(filled) * _COLUMN
    widths = np.ptp(runs, axis=1) - 2 * _COLUMN  # The dilation added a column at each side.
    return runs[(widths > 1.5 * _COLUMN) & (widths < _WIDEST)].mean(axis=1)
