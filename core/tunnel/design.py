"""The designed section, which may change with chainage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..geometry.contour import Contour
from .cant import LEVEL, Cant

_BLEND_STEP = 0.1
"""A blended outline has a vertex about each so many metres."""
_SHOULDER = 0.3
"""The end wall between two types of section may be built this far from its designed chainage, in metres."""
_ON_EITHER = 0.015
"""Beside that wall, a point this near to either outline, in metres, is on the lining and not on the wall's face."""
_BED_SHARE = 0.08
"""A bed lies within this lowest share of a measured outline's height, even where it is canted."""
_ABOVE_THE_INVERT = 0.15
"""A bottom that lies this far inside the design, in metres, is a bed on the invert and no underbreak."""


@dataclass(frozen=True)
class DesignProfile:
    """Each outline holds from its chainage to the next, or with `blend` turns evenly into the next."""

    outlines: Sequence[tuple[float, Contour]]
    blend: bool = False
    cant: Cant = LEVEL
    """The outlines turn with it about the alignment, but for those that stand upright."""
    upright: tuple[bool, ...] | None = None
    """This says for each outline whether it stands upright. None leaves it to `stance.py`; until then all turn."""

    def index(self, chainage: np.ndarray | float) -> np.ndarray:
        """Returns the index of the outline that holds at each chainage."""
        return np.maximum(np.searchsorted([start for start, _ in self.outlines], chainage, side="right") - 1, 0)

    def standing(self, upright: bool) -> DesignProfile:
        """Returns the design with all of its outlines upright, or all turning with the cant."""
        return replace(self, upright=(upright,) * len(self.outlines))

    def at(self, chainage: float) -> Contour:
        """Returns the outline as it stands there: blended, and turned."""
        index = int(self.index(chainage))
        start, outline = self.outlines[index]
        if self.blend and index + 1 < len(self.outlines) and chainage > start:
            end, following = self.outlines[index + 1]
            outline = _blended(outline, following, (chainage - start) / (end - start))
        return outline if self._cant_of(index).rows is None else outline.rolled(*self.cant.pose(chainage))

    def measure(self, chainage: np.ndarray, offset: np.ndarray, height: np.ndarray) -> np.ndarray:
        """Returns each point's distance round the design, and its distance from it."""
        if len(self.outlines) == 1:
            return self._from_outline(0, chainage, offset, height)
        result, indices = np.empty((2, len(offset)), np.float32), self.index(chainage)
        for index in map(int, np.flatnonzero(np.bincount(indices))):
            under = np.flatnonzero(indices == index)
            points = chainage[under], offset[under], height[under]
            result[:, under] = self._from_outline(index, *points)
            if self.blend and index + 1 < len(self.outlines):
                start, end = self.outlines[index][0], self.outlines[index + 1][0]
                share = np.clip((chainage[under] - start) / (end - start), 0, 1)
                result[:, under] += share * (self._from_outline(index + 1, *points) - result[:, under])
        return result

    def past_shoulders(
        self, chainage: np.ndarray, offset: np.ndarray, height: np.ndarray, distance: np.ndarray
    ) -> np.ndarray:
        """Returns the points' distances from the design, with NaN on the end walls between two types of section.

        Beside such a wall, a point is measured from the nearer of the two outlines.
        """
        first, last = (chainage.min(), chainage.max()) if len(self.outlines) > 1 and len(chainage) else (0, -1)
        for index, (start, _) in enumerate(self.outlines):
            if index and not self.blend and first - _SHOULDER < start < last + _SHOULDER:
                near = np.flatnonzero(np.abs(chainage - start) < _SHOULDER)
                points = chainage[near], offset[near], height[near]
                before, after = (self._from_outline(number, *points)[1] for number in (index - 1, index))
                nearer = np.where(np.abs(before) < np.abs(after), before, after)
                distance = distance.copy()
                distance[near] = np.where((before * after < 0) & (np.abs(nearer) > _ON_EITHER), np.nan, nearer)
        return distance

    def of_outline(self, chainage: float, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Returns a measured outline's points and their two distances, but for a bed well above the design's invert."""
        round_about, distance = self.measure(np.full(len(points), chainage), *points.T)
        bed = (points[:, 1] < points[:, 1].min() + _BED_SHARE * np.ptp(points[:, 1])) & (distance < -0.02)
        bed &= bed.any() and np.median(distance[bed]) < -_ABOVE_THE_INVERT and bed.mean() < 0.6
        return points[~bed], round_about[~bed], distance[~bed]

    def _cant_of(self, index: int) -> Cant:
        return LEVEL if self.upright and self.upright[index] else self.cant

    def _from_outline(self, index: int, chainage: np.ndarray, offset: np.ndarray, height: np.ndarray) -> np.ndarray:
        offset, height = self._cant_of(index).unturned(chainage, offset, height)
        return np.array(self.outlines[index][1].measure_quickly(offset, height))


def _blended(first: Contour, second: Contour, share: float) -> Contour:
    """Returns the line on which (1 − share) · d₁ + share · d₂ = 0, for the distances d from each outline."""
    rounds = np.arange(-0.5, 0.5, _BLEND_STEP / max(first.perimeter, second.perimeter))
    starts = [np.vstack([one.vertices, one.at(rounds * one.perimeter)]) for one in (first, second)]
    partners = [other.at(other.measure(*start.T).round_about) for start, other in zip(starts, (second, first))]
    # Each outline's corners must be among the points, so both sets are moved part of the way to the other outline.
    points = np.vstack([starts[0] + share * (partners[0] - starts[0]), partners[1] + share * (starts[1] - partners[1])])
    centre = (1 - share) * (first.low + first.high) / 2 + share * (second.low + second.high) / 2
    ranges = np.hypot(*(points - centre).T)
    rays = (points - centre) / ranges[:, None]

    def distance(reach: np.ndarray) -> np.ndarray:
        u, v = (centre + rays * reach[:, None]).T
        return (1 - share) * first.measure(u, v).distance + share * second.measure(u, v).distance

    for _ in range(2):
        miss = distance(ranges)
        ranges = ranges - miss * 0.01 / np.maximum(distance(ranges + 0.01) - miss, 0.002)
    order = np.unique(np.round(np.arctan2(*rays.T), 5), return_index=True)[1]
    return Contour((centre + rays * ranges[:, None])[order])
