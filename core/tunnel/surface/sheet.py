"""The lining and the floor of one piece, as a distance from its opening; and what each point there is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.arrays import (
    largest_around,
    least_around,
    mean_around,
)
from ...geometry.robust import robust_sigma
from ..points import Points
from .chart import Chart, Placed
from .feet import Feet
from .growing import Grown, grow
from .kinds import BEYOND, DOUBTFUL, FITTING, FLOOR, LINING, OBSTRUCTION, RECESS
from .opening import Opening
from .structure import find_ribs, find_spalls
from .things import find_bulky, find_things

_LEAST_BAND = 0.012
"""A point this near the surface, or within four times its roughness, is on it."""
_PICKED, _FITTED = 8, 8
"""So many points of a cell give its level (a power of two), and up to so many its mean."""
_DEEPEST_RECESS, _DEEPEST_DRAIN = 1.5, 0.6
"""What lies further behind the wall, or beneath the floor, is no part of the tunnel."""
_NEXT_LAYER = 0.25
"""Two surfaces this far apart in one cell are the two faces of a wall."""
_RIB_TIP = 1.25
"""What stands further out than so many times a rib's usual depth is a fitting on the rib."""
_FOR_THE_FEET = 30_000
"""So many points of a piece show its walls' feet well enough."""
_GRAIN, _UNKNOWN_ROUGHNESS = 0.1, 0.05
"""A wall this far from a profile is as unlike it as one halfway to the next. The roughness is unknown
beside a missing profile, and where there are under three."""


@dataclass(frozen=True)
class Labels:
    """For each point."""

    kind: np.ndarray
    residual: np.ndarray
    """From the surface, positive outwards."""
    round_about: np.ndarray
    """From the crown of the opening."""
    on_floor: np.ndarray
    cell: np.ndarray
    """On its piece's chart."""


class Sheet:
    """The surface lies at a distance d(row, column) from the opening, bilinear between the cells of a chart."""

    def __init__(self, opening: Opening, points: Points, spacing: float) -> None:
        self.chart = chart = Chart(opening, points, spacing)
        placed = chart.place(points)
        foreign = opening.is_foreign(points, placed.distance)
        totals = chart.sums(placed.cell[~foreign] if foreign.any() else placed.cell)
        self._unscanned = ~totals.any(axis=1)
        levels = self._levels(points, placed, foreign, totals)
        grown = grow(chart, *levels)
        self._grid, self._band = self._refined(grown, placed.every(len(points) // (_FITTED * chart.size) + 1))
        self._front, self._back = self._limits(grown.bare)
        self._band[grown.bare] = -1
        self._mouth = largest_around(grown.mouth, 3) if grown.mouth.any() else grown.mouth
        residual = placed.distance - chart.read(self._grid, placed)
        self._before, self._tips, self.things = find_things(chart, grown, points, placed, residual)
        some = slice(None, None, len(points) // _FOR_THE_FEET + 1)
        on_surface = np.abs(residual[some]) < self._band.take(placed.cell[some])
        self._feet = Feet(opening, points[some], placed.round_about[some], on_surface)
        self.labels = self._labels(points, placed, residual, foreign)
        """These are the labels of the points that it was fitted to."""
        if (ribs := find_ribs(chart, placed, residual, self.labels.kind == FITTING)).any():
            self._before[ribs > 0], self._tips[ribs > 0] = DOUBTFUL, -_RIB_TIP * ribs[ribs > 0]
            self.labels = self._labels(points, placed, residual, foreign)
        kind = self.labels.kind
        before = np.flatnonzero((kind == FITTING) | (kind == OBSTRUCTION))
        self.things += find_bulky(points[before], residual[before])
        recessed = chart.sums(placed.cell.compress(kind == RECESS))
        self._spall = find_spalls(chart, recessed, totals).ravel()
        self._pocket = (4 * recessed > totals).ravel() & ~self._spall
        self._mark_recesses(self.labels)

    def label(self, points: Points) -> Labels:
        placed = self.chart.place(points)
        foreign = self.chart.opening.is_foreign(points, placed.distance)
        labels = self._labels(points, placed, placed.distance - self.chart.read(self._grid, placed), foreign)
        self._mark_recesses(labels)
        return labels

    def _refined(self, grown: Grown, some: Placed) -> tuple[np.ndarray, np.ndarray]:
        """The surface moved onto the mean of its points, since cells' levels lie a little outside; and its band."""
        chart, residual = self.chart, some.distance - self.chart.read(grown.surface, some)
        band = self._bands(grown.roughness, some, residual)
        on = np.abs(residual) < band.take(some.cell)
        sums = mean_around(chart.sums(some.cell, residual * on), chart.around)
        counts = mean_around(chart.sums(some.cell * on), chart.around)  # The others land in the overlap.
        return grown.surface + sums / np.maximum(counts, 0.3), band

    def _limits(self, bare: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distances before and behind which a point is off the surface.

        At a step, whatever lies between the two levels is the step's own face. A slope gets a little more in front,
        for what smoothing takes off it.
        """
        low, high = (extreme(self._grid, self.chart.around) for extreme in (least_around, largest_around))
        front, back = low - self._band - np.minimum(0.3 * (high - low), 0.05), high + self._band
        return np.where(bare, back, front), back

    def _mark_recesses(self, labels: Labels) -> None:
        """Marks the rim of a pocket as part of it, and the inside of a spall as lining."""
        if self._spall.any():
            labels.kind[self._spall.take(labels.cell) & (labels.kind == RECESS)] = DOUBTFUL
        if self._pocket.any():
            inside = np.flatnonzero(self._pocket.take(labels.cell))
            labels.kind[inside[labels.kind[inside] == LINING]] = RECESS

    def separation(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """Each point's distance round the opening, and from the surface along its normal."""
        placed = self.chart.place(points)
        residual = placed.distance - self.chart.read(self._grid, placed)
        return placed.round_about, residual * self.cosines(placed.cell)

    def cosines(self, cell: np.ndarray) -> np.ndarray:
        """Of the angle between the surface and the opening in these cells."""
        rates = np.gradient(mean_around(self._grid, 3), *self.chart.cell)
        return (1 / np.sqrt(1 + rates[0] ** 2 + rates[1] ** 2)).take(cell)

    def doubt(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """The sigma of the surface at each point that comes of bridging between profiles; and a sample of that error.

        Leave a profile out, and its neighbours miss it by e = dᵢ − (dᵢ₋₁ + dᵢ₊₁) / 2. Between two profiles the sigma
        is the RMS of e round that place, and the sample is e of the profile before. On a profile both are 0.
        """
        chart, placed = self.chart, self.chart.place(points)
        misses: np.ndarray = np.full(chart.shape, _UNKNOWN_ROUGHNESS, np.float32)
        if chart.shape[0] > 4:
            misses = np.pad(np.diff(self._grid[1:-1], 2, axis=0) / 2, ((2, 2), (0, 0)), "edge")
        # 2.2 times the median square is the variance of a normal error.
        sigma = np.sqrt(np.maximum(mean_around(misses**2, (3, 5)), 2.2 * np.median(misses**2)))
        sigma[self._unscanned] = np.maximum(sigma[self._unscanned], 2 * _UNKNOWN_ROUGHNESS)
        apart = np.minimum(np.abs(placed.row - np.rint(placed.row)) * chart.cell[0] / _GRAIN, 1)
        before = misses[placed.row.astype(np.intp), np.rint(placed.column).astype(np.intp)]
        return chart.read(sigma, placed) * apart, before * apart

    def _labels(self, points: Points, placed: Placed, residual: np.ndarray, foreign: np.ndarray) -> Labels:
        on_floor = self.chart.opening.is_floor(placed.round_about)
        on_floor[self._feet.floor_among(points, placed.round_about)] = True
        kind = LINING + on_floor.view(np.uint8) * np.uint8(FLOOR - LINING)
        off = np.flatnonzero(np.abs(residual) > self._band.take(placed.cell))
        cell, distance = placed.cell[off], placed.distance[off]
        before, behind = distance < self._front.take(cell), distance > self._back.take(cell)
        kind[off[before]], kind[off[behind]] = self._before.take(cell[before]), RECESS
        kind[off[before & (residual[off] < self._tips.take(cell))]] = FITTING
        deepest = np.where(on_floor[off], _DEEPEST_DRAIN, _DEEPEST_RECESS)
        outside = (residual[off] > deepest) | self._mouth.take(cell) | (foreign[off] & (residual[off] > _NEXT_LAYER))
        kind[off[behind & outside]] = BEYOND
        return Labels(kind, residual, placed.round_about, on_floor, placed.cell)

    def _levels(
        self, points: Points, placed: Placed, foreign: np.ndarray, totals: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each cell, from a few of its points: the distance of its surface, and that of its deepest point.

        The surface is an outer layer, since fittings stand before it. But where a layer lies on the opening and
        another well behind, the first one is the wall.
        """
        chart = self.chart
        # Each point draws one of its cell's few slots, and the last to draw a slot keeps it. That spares a full sort.
        slots = np.full((chart.size, _PICKED), np.inf, np.float32)
        drawn = placed.cell * _PICKED + (points.fresh_lots() & (_PICKED - 1))
        own = np.flatnonzero(~foreign) if foreign.any() else slice(None)
        slots.ravel()[drawn[own]] = placed.distance[own]
        slots.sort(axis=1)
        counts = np.einsum("ij->i", (slots < np.inf).view(np.uint8)).astype(np.intp)
        # A cell that is far emptier than those round it holds strays in a shadow.
        counts[(totals < 0.1 * mean_around(totals, 11)).ravel()] = 0
        first = np.arange(chart.size) * _PICKED
        inner, outer, deepest = (
            np.where(counts > 0, slots.take(first + (share * counts).astype(np.intp)), np.nan)
            for share in (0.15, 0.7, 0.99)
        )
        two_layers = (np.abs(inner) < 0.1) & (outer > inner + _NEXT_LAYER)
        level = chart.wrapped(np.where(two_layers, inner, outer))
        level[(level > _DEEPEST_DRAIN) & chart.floor] = np.nan
        return level, chart.wrapped(deepest)

    def _bands(self, roughness: np.ndarray, placed: Placed, residual: np.ndarray) -> np.ndarray:
        band, some = np.maximum(4 * roughness, _LEAST_BAND), slice(None, None, len(residual) // 8000 + 1)
        on_floor, residual = self.chart.floor[placed.cell[some] % self.chart.shape[1]], residual[some]
        for part, own in ((self.chart.floor, on_floor), (~self.chart.floor, ~on_floor)):
            near = residual[own & (np.abs(residual) < 0.15)]
            if len(near):
                band[:, part] = np.maximum(band[:, part], min(4 * robust_sigma(near), 0.1))
        return band.astype(np.float32)
