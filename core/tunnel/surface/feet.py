"""Where the bed meets the wall.

An opening is convex, so a drain pulls its corner down and inwards, and the bed's edge then lies on the wall's part of
it. A trough or a kerb at the wall's foot does so too. Each shows as a level top, and all beneath that top is floor.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...geometry.arrays import median, percentile
from ...geometry.runs import true_runs
from ..points import Points, ranked
from .opening import Opening

_UP_THE_WALL = 1.7
"""A top is sought this far up the wall from its foot, in metres, which is above any walkway."""
_HIGHEST_KERB = 0.4
"""It is also sought up to this far above the bed's edge, in metres, however far inwards a drain has pulled the foot."""
_INTO_THE_FLOOR = 0.2
"""So much of the floor is taken along, in metres, for a top that lies mostly on the floor's side of the foot."""
_WIDEST_KERB = 0.6
"""A trough's top may lie on so much of the floor, in metres, where the opening cuts through the trough."""
_STRIP = 0.03
"""Heights are compared between strips of this width in metres, which holds several points of a tile's sample."""
_KERB_STRIP = 0.05
"""A trough's top is seen at a grazing angle, and past the trays above it, so its strips are wider, in metres."""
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
_END = 0.3
"""So many metres at each end of a piece may hold an end wall, and the next section's bed beneath a trough's top."""
_FEWEST_ON_A_KERB = 30
"""A trough is sought only at a foot where so many points lie off the surface, which spares the search at a bare one."""
_LOWEST_SHARE = 0.02
"""This share of a strip's points may lie beneath its lowest layer, as strays do."""
_STRAY_SHARE = 0.1
"""Points beneath a top are strays if they are fewer than this share of those on it."""


class _Top(NamedTuple):
    height: float
    edge: float
    """This is how far its inner edge lies from the line, in metres."""


class Feet:
    """This holds, for the left and the right wall, the height up to which its points are floor."""

    def __init__(self, opening: Opening, points: Points, round_about: np.ndarray, on_surface: np.ndarray) -> None:
        """Each point comes with its distance round the opening, and with whether it lies on the fitted surface."""
        self._opening = opening
        outwards = np.sign(round_about)
        floor = points.height[opening.is_floor(round_about)]
        bed = median(floor) + _LEVEL_WITH_THE_BED if len(floor) else -np.inf
        self._kerb = bed + _HIGHEST_KERB
        low = self._is_low(round_about, points.height)
        near, kerbed = (
            low & ~opening.is_floor(round_about - outwards * np.float32(reach))
            for reach in (_INTO_THE_FLOOR, _WIDEST_KERB)
        )
        # Where the surface follows a drain, the bed beside it stands before that surface, as a pipe does higher up.
        near &= on_surface | (points.height < bed)
        ends = points.run.min() + _END, points.run.max() - _END
        kerbed &= (points.height < self._kerb) & (points.run > ends[0]) & (points.run < ends[1])
        standing, tops = kerbed & ~on_surface & (points.height > bed - _LEVEL_WITH_THE_BED), []
        for side in (outwards < 0, outwards > 0):
            found = list(_level_tops(points[near & side].thinned(_ENOUGH_POINTS), bed, _STRIP))
            # The surface may cut the corner of a trough, which is then known by being solid.
            if np.count_nonzero(standing & side) >= _FEWEST_ON_A_KERB:
                every = points[kerbed & side].thinned(_ENOUGH_POINTS)
                found += (
                    top for top in _level_tops(_lowest_layer(every), -np.inf, _KERB_STRIP) if _is_solid(top, every)
                )
            tops.append(max((top.height + _ABOVE_THE_TOP for top in found), default=-np.inf))
        self._tops = np.array(tops, np.float32)

    def floor_among(self, points: Points, round_about: np.ndarray) -> np.ndarray:
        """Returns the indices of the points that lie at a wall's foot, and no higher than its level top."""
        low = np.flatnonzero(points.height < self._tops.max())
        beneath = points.height[low] < self._tops.take(round_about[low] > 0)
        return low[beneath & self._is_low(round_about[low], points.height[low])]

    def _is_low(self, round_about: np.ndarray, height: np.ndarray) -> np.ndarray:
        down_the_wall = round_about + np.sign(round_about) * np.float32(_UP_THE_WALL)
        return self._opening.is_floor(down_the_wall) | (height < self._kerb)


def _level_tops(points: Points, bed: float, width: float) -> Iterator[_Top]:
    """Yields the level tops among the points at one foot, in strips of a width.

    The bed's own edge lies below the height `bed`.
    """
    if not len(points):
        return
    strip = _strips(points, width)
    low, middle, high = ranked(strip, points.height, strip.max() + 1, [0.25, 0.5, 0.75])
    thin = (high - low < _THICKEST) & (np.bincount(strip) >= 2)
    level_with_next = thin[:-1] & thin[1:] & (np.abs(np.diff(middle)) < _STEEPEST * width)
    for first, last in true_runs(level_with_next):
        strips = last - first + 1
        # A strip at each edge holds a face too, and is not level.
        is_ledge = (strips + 1) * width >= _NARROWEST_LEDGE
        if strips < _FEWEST_STRIPS or not (is_ledge or middle[first] < bed):
            continue
        on_top = points[(strip >= first) & (strip <= last)]
        top = min(percentile(on_top.height, 95), high[first : last + 1].max() + _THICKEST)
        part = (on_top.run - points.run.min()) * (_PARTS_ALONG / (np.ptp(points.run) + _STRIP))
        if (is_ledge or top < bed) and np.count_nonzero(np.bincount(part.astype(np.intp))) > _PARTS_ALONG / 2:
            yield _Top(float(top), float(np.abs(on_top.offset).min()))


def _strips(points: Points, width: float) -> np.ndarray:
    return ((points.offset - points.offset.min()) / width).astype(np.intp)


def _lowest_layer(points: Points) -> Points:
    """Returns the lowest points of each strip, which leaves out the cables and trays above a trough."""
    if not len(points):
        return points
    strip = _strips(points, _KERB_STRIP)
    (lowest,) = ranked(strip, points.height, strip.max() + 1, [_LOWEST_SHARE])
    return points[np.abs(points.height - lowest[strip]) < _THICKEST]


def _is_solid(top: _Top, points: Points) -> bool:
    """Returns whether nothing is seen beneath a top, as the wall is beneath a tray or a slab on arms."""
    behind = points.height[np.abs(points.offset) > top.edge + _STRIP] - top.height
    return bool(np.sum(behind < -2 * _THICKEST) < _STRAY_SHARE * np.sum(np.abs(behind) < _THICKEST))
