"""An opening fitted to the points of a stretch of tunnel.

The hull of what is seen from the alignment is a first outline, good to a cell of the view. One point of the wall is
picked for each short step round it. The hull of those is the opening, to which `bed` adds the floor.
"""

from __future__ import annotations

import numpy as np

from ...geometry.arrays import median, rolled
from ..points import Points
from .bed import with_floor
from .opening import Opening
from .sight import convex_outline, look

_FEWEST_POINTS = 50
"""Fewer points show no opening."""
_LOOKED_AT = 15_000
"""The view is taken from at most so many points. Its cells are coarse, so more would only cost time."""
_FITTED_TO = 5_000
"""The outline is fitted to at most so many points, since it has few unknowns."""
_WALL_INSIDE = 0.2
"""The wall lies at most so many metres inside the first outline, which is a hull of whole cells."""
_WALL_OUTSIDE = 0.8
"""The wall lies at most so many metres outside it. What is seen first is only the wall's innermost part."""
_LOST_WALL = 20
"""A wall was missed if more cells of the view than this lie far outside the outline. That is two metres of wall."""
_NARROWEST = 0.4
"""An outline that is narrower or lower, in metres, is one thick surface and no opening."""
_SHORTEST_STEP = 0.08
"""The wall's points are picked at least so many metres apart."""
_PER_STEP = 12
"""Where the points are sparse, a step grows until it holds so many on average, so that there is a choice."""
_FEWEST_IN_STEP = 3.0
"""A step with fewer points holds only strays."""
_STRAY_SHARE = 0.05
"""So does one with less than this share of a usual step's points."""
_PICKED_SHARE = 0.35
"""This share of a step's points lie inside the picked one. So it is past the fittings, and short of any pocket."""
_SPIKE = 0.015
"""A point props up the hull alone if the wall to both sides lies more than so many metres inside that."""
_FEWEST_FOR_SPIKES = 40
"""Among fewer points, a spike cannot be told from a corner."""


def find_opening(points: Points) -> Opening | None:
    """Returns the usual outline of a stretch of tunnel, or None if the points span no opening."""
    points = points.thinned(_LOOKED_AT)
    view = look(points) if len(points) >= _FEWEST_POINTS else None
    if view is None:
        return None
    seen = view.places(view.seen)
    innermost = convex_outline(seen)
    if innermost is None:
        return None

    sample = points[:: len(points) // _FITTED_TO + 1]
    rows = sample[~view.is_foreign(sample)].rows[:, 1:]
    wall = _without_spikes(_wall_points(rows, innermost))
    hull = convex_outline(wall)
    if hull is None:
        return None

    # A branch or a mast may prop the first outline up so far that a whole wall lies too deep inside it to be picked.
    missed = seen[_measured(seen, hull)[1] > _WALL_OUTSIDE]
    if len(missed) > _LOST_WALL:
        hull = convex_outline(np.vstack([wall, missed]))
    if hull is None or np.ptp(hull, axis=0).min() < _NARROWEST:
        return None
    return Opening(*with_floor(hull, view, rows), view)


def _measured(rows: np.ndarray, hull: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns each point's distance round a convex outline from its first vertex, and outwards from the outline."""
    sides = rolled(hull, -1) - hull
    lengths = np.hypot(*sides.T)
    ahead = sides / lengths[:, None]
    outward = ahead[:, ::-1] * [-1, 1]
    distances = rows @ outward.T
    distances -= np.sum(hull * outward, axis=1)
    side = distances.argmax(axis=1)
    starts = np.cumsum(lengths) - lengths - np.sum(hull * ahead, axis=1)
    run = starts[side] + rows[:, 0] * ahead[:, 0][side] + rows[:, 1] * ahead[:, 1][side]
    return run % lengths.sum(), distances[np.arange(len(side)), side]


def _without_spikes(wall: np.ndarray) -> np.ndarray:
    """Returns the wall's points without those that prop up its hull alone, as one in a bolt pocket would.

    The points must be in order round the wall.
    """
    hull = convex_outline(wall)
    if hull is None or len(wall) < _FEWEST_FOR_SPIKES:
        return wall
    inside = _measured(wall, hull)[1] < -_SPIKE
    spike = ~inside & np.roll(inside, 2) & np.roll(inside, -2)
    return wall[~spike]


def _wall_points(rows: np.ndarray, innermost: np.ndarray) -> np.ndarray:
    """Returns one point of the wall for each short step round a convex outline, in order."""
    run, distance = _measured(rows, innermost)
    wall = np.flatnonzero((distance > -_WALL_INSIDE) & (distance < _WALL_OUTSIDE))
    if not len(wall):
        return innermost
    step_length = max(_SHORTEST_STEP, _PER_STEP * run.max() / len(wall))
    step = (run[wall] / step_length).astype(int)
    # The distances span only a metre, so this sorts by step, and within each step from the inside outwards.
    order = wall[np.argsort(step * 10 + distance[wall])]
    counts = np.bincount(step)
    picked = np.cumsum(counts) - counts + (_PICKED_SHARE * counts).astype(int)
    enough = counts >= max(_FEWEST_IN_STEP, _STRAY_SHARE * median(counts))
    return rows[order[picked[enough]]]
