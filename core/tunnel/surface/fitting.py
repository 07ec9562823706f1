"""An opening fitted to the points of a stretch of tunnel."""

from __future__ import annotations

import numpy as np

from ...geometry.arrays import (
    median,
    rolled,
)
from ..points import Points
from .bed import with_floor
from .opening import Opening
from .sight import convex_outline, look

_FEWEST_POINTS, _LOOKED_AT, _FITTED_TO = 50, 15_000, 5_000
"""An opening has few unknowns, so more points than the last two numbers would only cost time."""
_WALL_DEPTHS = (-0.2, 0.8)
"""What is seen first is the wall's innermost part. The wall itself lies between these distances from that."""
_STEP, _SPIKE = 0.08, 0.015
_LOST_WALL = 20
"""In cells of the view: two metres of wall."""


def find_opening(points: Points) -> Opening | None:
    """The usual outline of a stretch of tunnel. None if the points span no opening."""
    points = points.thinned(_LOOKED_AT)
    view = look(points) if len(points) >= _FEWEST_POINTS else None
    innermost = None if view is None else convex_outline(view.places(view.seen))
    if view is None or innermost is None:
        return None
    some = points[:: len(points) // _FITTED_TO + 1]
    rows = some[~view.is_foreign(some)].rows[:, 1:]
    wall, seen = _without_spikes(_wall_points(rows, innermost)), view.places(view.seen)
    hull = convex_outline(wall)
    # A branch or a mast may prop the first outline up so far that a whole wall lies too deep inside it to be picked.
    if hull is not None and len(missed := seen[_measured(seen, hull)[1] > _WALL_DEPTHS[1]]) > _LOST_WALL:
        hull = convex_outline(np.vstack([wall, missed]))
    if hull is None or np.ptp(hull, axis=0).min() < 0.4:
        return None
    return Opening(*with_floor(hull, view, rows), view)


def _measured(rows: np.ndarray, hull: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's distance round a convex outline from its first vertex, and from it."""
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
    """Of points in order round the wall, those that do not prop up its hull alone, as one in a bolt pocket would."""
    hull = convex_outline(wall)
    if hull is None or len(wall) < 40:
        return wall
    inside = _measured(wall, hull)[1] < -_SPIKE
    return wall[inside | ~(np.roll(inside, 2) & np.roll(inside, -2))]


def _wall_points(rows: np.ndarray, innermost: np.ndarray) -> np.ndarray:
    """For each short step round a convex outline, one point of the wall. It is an inner one, and so in no pocket."""
    run, distance = _measured(rows, innermost)
    wall = np.flatnonzero((distance > _WALL_DEPTHS[0]) & (distance < _WALL_DEPTHS[1]))
    if not len(wall):
        return innermost
    step = (run[wall] / max(_STEP, 12 * run.max() / len(wall))).astype(int)
    order, counts = wall[np.argsort(step * 10 + distance[wall])], np.bincount(step)
    enough = counts >= max(3.0, 0.05 * median(counts))
    return rows[order[(np.cumsum(counts) - counts + (0.35 * counts).astype(int))[enough]]]
