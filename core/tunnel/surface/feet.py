"""Where the bed meets the wall.

An opening is convex, so a drain pulls its corner down and inwards, and the bed's edge then lies on the wall's part of
it. A trough or a kerb at the wall's foot does so too. Each shows as a level top, and all beneath that top is floor.
"""

from __future__ import annotations

import numpy as np

from ...geometry.arrays import median, percentile
from ...geometry.runs import true_runs
from ..points import Points, ranked
from .opening import Opening

_UP_THE_WALL = 1.7
"""A top is sought this far up the wall from its foot, in metres, which is above any walkway."""
_INTO_THE_FLOOR = 0.2
"""So much of the floor is taken along, in metres, for a top that lies mostly on the floor's side of the foot."""
_STRIP = 0.03
"""Heights are compared between strips of this width in metres, which holds several points of a tile's sample."""
_FEWEST_STRIPS = 3
"""A top is level over so many strips. The rounded corner of a wall's foot is narrower."""
_NARROWEST_LEDGE = 0.2
"""A top above the bed is at least this wide, in metres. A narrower one may be that of a lift cast too thick."""
_PARTS_ALONG = 10
"""A top must show in most of so many parts of a piece's length. A short one is a box's, or a thick block's."""
_STEEPEST = 0.35
"""A top slopes by no more than this. It allows for cant and a fall to the drain, and a bore's foot is steeper."""
_THICKEST = 0.04
"""Half of a level strip's points lie within this height, in metres. Those of an upright wall spread far more."""
_LEVEL_WITH_THE_BED = 0.15
"""The bed's edge lies no higher than this above its middle, in metres, even on the high side of a cant."""
_ABOVE_THE_TOP = 0.015
"""The floor reaches this far above the top, in metres, to take in its noise."""
_ENOUGH_POINTS = 6000
"""So many points at each foot give its strips well, and more only cost time."""


class Feet:
    """This holds, for the left and the right wall, the height up to which its points are floor."""

    def __init__(self, opening: Opening, points: Points, round_about: np.ndarray, on_surface: np.ndarray) -> None:
        """Each point comes with its distance round the opening, and with whether it lies on the fitted surface."""
        self._opening = opening
        outwards = np.sign(round_about)
        near = self._is_low(round_about) & ~opening.is_floor(round_about - outwards * np.float32(_INTO_THE_FLOOR))
        # Where the surface follows a drain, the bed beside it stands before that surface, as a pipe does higher up.
        floor = points.height[opening.is_floor(round_about)]
        bed = median(floor) + _LEVEL_WITH_THE_BED if len(floor) else -np.inf
        near &= on_surface | (points.height < bed)
        self._tops = np.array([_highest_top(points[near & (outwards == hand)], bed) for hand in (-1, 1)], np.float32)

    def floor_among(self, points: Points, round_about: np.ndarray) -> np.ndarray:
        """Returns the indices of the points that lie at a wall's foot, and no higher than its level top."""
        low = np.flatnonzero(points.height < self._tops.max())
        beneath = points.height[low] < self._tops.take(round_about[low] > 0)
        return low[beneath & self._is_low(round_about[low])]

    def _is_low(self, round_about: np.ndarray) -> np.ndarray:
        return self._opening.is_floor(round_about + np.sign(round_about) * np.float32(_UP_THE_WALL))


def _highest_top(points: Points, bed: float) -> float:
    """Returns the height of the highest level top among the points at one foot, or minus infinity if there is none.

    The bed's own edge lies below the height `bed`.
    """
    points, highest = points.thinned(_ENOUGH_POINTS), -np.inf
    if not len(points):
        return highest
    strip = ((points.offset - points.offset.min()) / _STRIP).astype(np.intp)
    low, middle, high = ranked(strip, points.height, strip.max() + 1, [0.25, 0.5, 0.75])
    thin = (high - low < _THICKEST) & (np.bincount(strip) >= 2)
    level_with_next = thin[:-1] & thin[1:] & (np.abs(np.diff(middle)) < _STEEPEST * _STRIP)
    for first, last in true_runs(level_with_next):
        on_top, strips = points[(strip >= first) & (strip <= last)], last - first + 1
        top = min(percentile(on_top.height, 95), high[first : last + 1].max() + _THICKEST)
        parts = np.histogram(on_top.run, _PARTS_ALONG, (points.run.min(), points.run.max()))[0]
        # A strip at each edge holds a face too, and is not level.
        is_wide = strips >= _FEWEST_STRIPS and (top < bed or (strips + 1) * _STRIP >= _NARROWEST_LEDGE)
        if is_wide and np.mean(parts > 0) > 0.5:
            highest = max(highest, top + _ABOVE_THE_TOP)
    return highest
