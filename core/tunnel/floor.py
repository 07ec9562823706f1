"""A floor with walkways or a platform, traced along its own run, since rays from the centre miss part of it."""

from __future__ import annotations

import numpy as np

from .outline import Outline, Path, with_floor
from .points import Points, ranked
from .surface import Opening

_STEP = 0.05
"""The floor gets a vertex each so many metres round the opening, about as far apart as the usual rays on a wall."""
_LONGEST_BRIDGE = 0.4
"""Vertices are joined across a hole of under so many metres, such as the shadow of a rail."""
_FEWEST_VERTICES = 10
"""With fewer, under half a metre of floor was seen, and the outline stays as the rays drew it."""


def round_the_floor(outline: Outline, floor: np.ndarray, opening: Opening) -> Outline:
    """Returns the outline with its floor traced round the benches.

    `floor` has rows of distance ahead, offset and height. Each vertex is the median of the points in its step.
    """
    points = Points.from_rows(floor)
    run = opening.unroll(points).round_about % np.float32(opening.perimeter)
    step = (run / _STEP).astype(np.intp)
    count = int(step.max(initial=0)) + 1
    middles = np.column_stack([ranked(step, values, count, [0.5])[0] for values in (points.offset, points.height)])
    filled = np.flatnonzero(np.isfinite(middles[:, 0]))
    if len(filled) < _FEWEST_VERTICES:
        return outline
    joined = np.diff(filled, append=np.inf) * _STEP < _LONGEST_BRIDGE
    return with_floor(outline, Path(middles[filled].astype(float), joined, np.zeros(len(filled))))
