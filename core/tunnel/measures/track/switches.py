"""Rails that run aslant through a track, as in a switch or a crossing. Guard rails run parallel, and do not count."""

from __future__ import annotations

import numpy as np

from ....geometry.runs import true_runs
from ....runtime.lazy import ndimage

SIDEWAYS, LEVEL = 1.3, 0.015
"""The points that are searched lie within this of the track's centre, and of the rail plane."""
_COLUMN, _WIDEST = 0.02, 0.25
_ROWS = 4
_SKEWS = (0.02, 0.35)
"""From a long high-speed turnout to a short crossing."""


def slanting(along: np.ndarray, offset: np.ndarray, row: float) -> np.ndarray:
    """The `along` of each line of narrow strips that moves steadily sideways. The track's own heads are left out."""
    if len(along) < 10:
        return np.empty(0)
    start = along.min() - row / 2
    rows = ((along - start) / row).astype(np.intp)
    filled = np.zeros((rows.max() + 1, round(2 * SIDEWAYS / _COLUMN) + 1), bool)
    filled[rows, ((offset + SIDEWAYS) / _COLUMN).astype(np.intp)] = True
    strips = [_middles(line) for line in ndimage.binary_dilation(filled, np.ones((1, 3), bool))]
    found = []
    for first in range(len(strips) - _ROWS):
        starts, moves = strips[first][:, None], strips[first + _ROWS] - strips[first][:, None]
        in_line = (np.abs(moves) > _SKEWS[0] * _ROWS * row + _COLUMN) & (np.abs(moves) < _SKEWS[1] * _ROWS * row)
        for step in range(1, _ROWS):
            misses = np.abs((starts + moves * step / _ROWS)[..., None] - strips[first + step])
            in_line &= misses.min(axis=-1, initial=np.inf) < np.minimum(0.03, 0.3 * np.abs(moves))
        if in_line.any():
            found.append(start + (first + 0.5 + _ROWS / 2) * row)
    return np.array(found)


def _middles(filled: np.ndarray) -> np.ndarray:
    """Of the runs that are wider than a stray point, and no wider than a slanting head."""
    runs = true_runs(filled) * _COLUMN
    widths = np.ptp(runs, axis=1) - 2 * _COLUMN
    return runs[(widths > 1.5 * _COLUMN) & (widths < _WIDEST)].mean(axis=1)
