"""A floor with walkways or a platform, traced along its own run, since rays from the centre miss part of it."""

from __future__ import annotations

import numpy as np

from .outline import Outline, Path, with_floor
from .points import Points, ranked
from .surface import Opening

_STEP, _LONGEST_BRIDGE = 0.05, 0.4


def round_the_floor(outline: Outline, floor: np.ndarray, opening: Opening) -> Outline:
    """The outline with its floor traced round the benches. `floor` has rows of distance ahead, offset and height."""
    points = Points.from_rows(floor)
    run = opening.unroll(points).round_about % np.float32(opening.perimeter)
    step = (run / _STEP).astype(np.intp)
    count = int(step.max(initial=0)) + 1
    middles = np.column_stack([ranked(step, values, count, [0.5])[0] for values in (points.offset, points.height)])
    filled = np.flatnonzero(np.isfinite(middles[:, 0]))
    if len(filled) < 10:
        return outline
    joined = np.diff(filled, append=np.inf) * _STEP < _LONGEST_BRIDGE
    return with_floor(outline, Path(middles[filled].astype(float), joined, np.zeros(len(filled))))
