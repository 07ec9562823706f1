"""The designed section, which may change with chainage."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.contour import Contour
from .cant import LEVEL, Cant

_BLEND_STEP = 0.1


@dataclass(frozen=True)
class DesignProfile:
    """Each outline holds from its chainage to the next, or with `blend` turns evenly into the next."""

    outlines: Sequence[tuple[float, Contour]]
    blend: bool = False
    cant: Cant = LEVEL
    """The outlines turn with it about the alignment."""

    def index(self, chainage: np.ndarray | float) -> np.ndarray:
        return np.maximum(np.searchsorted([start for start, _ in self.outlines], chainage, side="right") - 1, 0)

    def at(self, chainage: float) -> Contour:
        """The outline as it stands there: blended, and turned."""
        index = int(self.index(chainage))
        start, outline = self.outlines[index]
        if self.blend and index + 1 < len(self.outlines) and chainage > start:
            end, following = self.outlines[index + 1]
            outline = _blended(outline, following, (chainage - start) / (end - start))
        return outline if self.cant.rows is None else outline.rolled(*self.cant.pose(chainage))

    def measure(self, chainage: np.ndarray, offset: np.ndarray, height: np.ndarray) -> np.ndarray:
        """Distances round the design, and from it."""
        offset, height = self.cant.unturned(chainage, offset, height)
        if len(self.outlines) == 1:
            return np.array(self.outlines[0][1].measure_quickly(offset, height))
        result, indices = np.empty((2, len(offset)), np.float32), self.index(chainage)
        for index in map(int, np.flatnonzero(np.bincount(indices))):
            own, (start, outline) = np.flatnonzero(indices == index), self.outlines[index]
            result[:, own] = outline.measure_quickly(offset[own], height[own])
            if self.blend and index + 1 < len(self.outlines):
                end, following = self.outlines[index + 1]
                share = np.clip((chainage[own] - start) / (end - start), 0, 1)
                result[:, own] += share * (following.measure_quickly(offset[own], height[own]) - result[:, own])
        return result

    def of_outline(self, chainage: float, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A measured outline's points and their two distances, but for a bed well above the design's invert."""
        round_about, distance = self.measure(np.full(len(points), chainage), *points.T)
        bed = (points[:, 1] < points[:, 1].min() + 0.08 * np.ptp(points[:, 1])) & (distance < -0.02)
        bed &= bed.any() and np.median(distance[bed]) < -0.15 and bed.mean() < 0.6
        return points[~bed], round_about[~bed], distance[~bed]


def _blended(first: Contour, second: Contour, share: float) -> Contour:
    """The line on which (1 − share) · d₁ + share · d₂ = 0, for the distances d from each. `measure` blends alike."""
    rounds = np.arange(-0.5, 0.5, _BLEND_STEP / max(first.perimeter, second.perimeter))
    starts = [np.vstack([one.vertices, one.at(rounds * one.perimeter)]) for one in (first, second)]
    partners = [other.at(other.measure(*own.T).round_about) for own, other in zip(starts, (second, first))]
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
