"""The lining and the floor of one piece, as a distance from its opening; and what each point there is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.arrays import largest_around, least_around, mean_around
from ...geometry.robust import robust_sigma
from ..points import Points
from .chart import Chart, Placed
from .feet import Feet
from .growing import Grown, grow
from .kinds import BEYOND, DOUBTFUL, FITTING, FLOOR, LINING, OBSTRUCTION, RECESS
from .opening import Opening
from .structure import find_ribs, find_spalls
from .things import find_bulky, find_things

_PICKED = 8
"""Up to so many points of a cell give its level. It is a power of two, so that a lot's low bits choose a slot."""
_LAYERS = (0.15, 0.7, 0.99)
"""These shares of them lie before the cell's inner layer, its outer layer and its deepest point."""
_ON_OPENING = 0.1
"""An inner layer within so many metres of the opening may be the wall itself."""
_NEXT_LAYER = 0.25
"""Two surfaces so many metres apart in one cell are the two faces of a wall."""
_SHADOW_SHARE = 0.1
"""A cell with less than this share of the mean count round it holds only strays in a shadow."""
_SHADOW_WINDOW = 11
"""That mean is over a box of so many cells, so that it reaches out of the shadow."""

_FITTED = 8
"""The surface is moved onto the mean of up to about so many points in a cell, which bounds the time."""
_LEAST_COUNT = 0.3
"""Where the cells round about have fewer points each, it moves only part of the way, since their mean is noisy."""
_BAND_SIGMAS = 4
"""A point within so many times the roughness, or the noise, is on the surface."""
_LEAST_BAND = 0.012
"""So is any point within so many metres, however smooth the surface."""
_FOR_THE_NOISE = 8000
"""At most so many points give the noise, which is only one figure for the wall and one for the floor."""
_NEAR_SURFACE = 0.15
"""Only those within so many metres of the surface count, which leaves out most equipment."""
_WIDEST_NOISE_BAND = 0.1
"""Noise widens the band to at most so many metres, or it would take in the fittings."""
_SLOPE_SHARE = 0.3
"""Smoothing takes a little off a slope, so the band reaches further in front by this share of the local rise."""
_MOST_FOR_SLOPE = 0.05
"""It does so by at most so many metres, since a greater rise is a step."""

_DEEPEST_RECESS = 1.5
"""What lies more than so many metres behind the wall is no part of the tunnel."""
_DEEPEST_DRAIN = 0.6
"""Nor is what lies more than so many metres beneath the floor."""
_POCKET_SHARE = 0.25
"""A cell is part of a pocket if over this share of its points are recessed. The others are then on its rim."""
_BESIDE_A_THING = 7
"""The wall's own level beside an obstruction is the outermost among so many cells along the tunnel."""
_RIB_TIP = 1.25
"""What stands further out than so many times a rib's usual depth is a fitting on the rib."""
_FOR_THE_FEET = 30_000
"""So many points of a piece show its walls' feet well enough."""

_GRAIN = 0.1
"""A wall so many metres from a profile is as unlike it as one halfway to the next."""
_FEWEST_PROFILES = 3
"""It takes so many profiles to leave one out between two others."""
_UNKNOWN_ROUGHNESS = 0.05
"""With fewer, bridging is taken to miss by so many metres. At a missing profile it is twice that at least."""
_MISS_WINDOW = (3, 5)
"""The misses are averaged over so many profiles and columns, since one alone says little of their sigma."""
_VARIANCE_PER_MEDIAN = 2.2
"""The variance of a normal error is so many times its median square."""


@dataclass(frozen=True)
class Labels:
    """This says what each point is, and where it lies on the surface."""

    kind: np.ndarray
    residual: np.ndarray
    """This is measured from the surface in metres, and is positive outwards."""
    round_about: np.ndarray
    """This is measured round the opening from its crown, in metres."""
    on_floor: np.ndarray
    cell: np.ndarray
    """This is the flat index of the point's cell, on its piece's chart."""


class Sheet:
    """The surface lies at a distance d(row, column) from the opening, bilinear between the cells of a chart."""

    def __init__(self, opening: Opening, points: Points, spacing: float) -> None:
        """Fits the surface to a piece's points. `spacing` is the distance between separate profiles, or 0."""
        self.chart = chart = Chart(opening, points, spacing)
        placed = chart.place(points)
        foreign = opening.is_foreign(points, placed.distance)
        totals = chart.sums(placed.cell[~foreign] if foreign.any() else placed.cell)
        self._unscanned = ~totals.any(axis=1)

        grown = grow(chart, *self._levels(points, placed, foreign, totals))
        self._grid, self._band = self._refined(grown, placed.every(len(points) // (_FITTED * chart.size) + 1))
        self._front, self._back = self._limits(grown.bare)
        self._band[grown.bare] = -1  # No point is on the surface there.
        self._mouth = largest_around(grown.mouth, 3) if grown.mouth.any() else grown.mouth

        residual = placed.distance - chart.read(self._grid, placed)
        self._before, self._tips, self.things = find_things(chart, grown, points, placed, residual)
        self._distrust_beside(self._before == OBSTRUCTION)
        step = len(points) // _FOR_THE_FEET + 1
        some = placed.every(step)
        on_surface = (some.distance >= self._front.take(some.cell)) & (some.distance <= self._back.take(some.cell))
        self._feet = Feet(opening, points[::step], some.round_about, on_surface)
        self.labels = self._labels(points, placed, residual, foreign)
        """These are the labels of the points that it was fitted to."""

        ribs = find_ribs(chart, placed, residual, self.labels.kind == FITTING)
        if ribs.any():
            self._before[ribs > 0], self._tips[ribs > 0] = DOUBTFUL, -_RIB_TIP * ribs[ribs > 0]
            self.labels = self._labels(points, placed, residual, foreign)
        kind = self.labels.kind
        before = np.flatnonzero((kind == FITTING) | (kind == OBSTRUCTION))
        self.things += find_bulky(points[before], residual[before])

        recessed = chart.sums(placed.cell.compress(kind == RECESS))
        self._spall = find_spalls(chart, recessed, totals).ravel()
        self._pocket = (recessed > _POCKET_SHARE * totals).ravel() & ~self._spall
        self._mark_recesses(self.labels)

    def label(self, points: Points) -> Labels:
        """Returns the labels of any points of the piece."""
        placed = self.chart.place(points)
        foreign = self.chart.opening.is_foreign(points, placed.distance)
        labels = self._labels(points, placed, placed.distance - self.chart.read(self._grid, placed), foreign)
        self._mark_recesses(labels)
        return labels

    def _refined(self, grown: Grown, some: Placed) -> tuple[np.ndarray, np.ndarray]:
        """Returns the surface moved onto the mean of its points, and its band. Cells' levels lie a little outside."""
        chart, residual = self.chart, some.distance - self.chart.read(grown.surface, some)
        band = self._bands(grown.scatter, some, residual)
        on = np.abs(residual) < band.take(some.cell)
        sums = mean_around(chart.sums(some.cell, residual * on), chart.around)
        counts = mean_around(chart.sums(some.cell * on), chart.around)  # The others land in the overlap.
        return grown.surface + sums / np.maximum(counts, _LEAST_COUNT), band

    def _limits(self, bare: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the distances before and behind which a point is off the surface.

        At a step, whatever lies between the two levels is the step's own face. A slope gets a little more in front,
        for what smoothing takes off it.
        """
        low, high = (extreme(self._grid, self.chart.around) for extreme in (least_around, largest_around))
        front = low - self._band - np.minimum(_SLOPE_SHARE * (high - low), _MOST_FOR_SLOPE)
        back = high + self._band
        return np.where(bare, back, front), back

    def _distrust_beside(self, obstructed: np.ndarray) -> None:
        """Keeps as lining, in and round an obstruction, only what lies at the wall's own level.

        The end of a cabinet fills the cells in its shadow, and may have drawn the surface towards it there.
        """
        obstructed &= ~self.chart.floor
        if obstructed.any() and not self.chart.profiles:
            wall = largest_around(self._grid, (_BESIDE_A_THING, 1)) - np.abs(self._band) - _MOST_FOR_SLOPE / 2
            self._front = np.where(obstructed, np.maximum(self._front, wall), self._front)
            self._band[obstructed] = -1

    def _mark_recesses(self, labels: Labels) -> None:
        """Marks the rim of a pocket as part of it, and the inside of a spall as lining."""
        if self._spall.any():
            labels.kind[self._spall.take(labels.cell) & (labels.kind == RECESS) & ~labels.on_floor] = DOUBTFUL
        if self._pocket.any():
            inside = np.flatnonzero(self._pocket.take(labels.cell))
            labels.kind[inside[labels.kind[inside] == LINING]] = RECESS

    def separation(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """Returns each point's distance round the opening, and that from the surface along its normal."""
        placed = self.chart.place(points)
        residual = placed.distance - self.chart.read(self._grid, placed)
        return placed.round_about, residual * self.cosines(placed.cell)

    def cosines(self, cell: np.ndarray) -> np.ndarray:
        """Returns the cosine of the angle between the surface and the opening in these cells."""
        rates = np.gradient(mean_around(self._grid, 3), *self.chart.cell)
        return (1 / np.sqrt(1 + rates[0] ** 2 + rates[1] ** 2)).take(cell)

    def doubt(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """Returns the sigma that bridging between profiles gives the surface at each point, and a sample of that error.

        Leave a profile out, and its neighbours miss it by e = dᵢ − (dᵢ₋₁ + dᵢ₊₁) / 2. Between two profiles the sigma
        is the RMS of e round that place, and the sample is e of the profile before. On a profile both are 0.
        """
        chart, placed = self.chart, self.chart.place(points)
        misses: np.ndarray = np.full(chart.shape, _UNKNOWN_ROUGHNESS, np.float32)
        if chart.shape[0] - 2 >= _FEWEST_PROFILES:  # The first and the last row lie beyond the profiles.
            misses = np.pad(np.diff(self._grid[1:-1], 2, axis=0) / 2, ((2, 2), (0, 0)), "edge")
        usual_variance = _VARIANCE_PER_MEDIAN * np.median(misses**2)
        sigma = np.sqrt(np.maximum(mean_around(misses**2, _MISS_WINDOW), usual_variance))
        sigma[self._unscanned] = np.maximum(sigma[self._unscanned], 2 * _UNKNOWN_ROUGHNESS)
        apart = np.minimum(np.abs(placed.row - np.rint(placed.row)) * chart.cell[0] / _GRAIN, 1)
        before = misses[placed.row.astype(np.intp), np.rint(placed.column).astype(np.intp)]
        return chart.read(sigma, placed) * apart, before * apart

    def _labels(self, points: Points, placed: Placed, residual: np.ndarray, foreign: np.ndarray) -> Labels:
        """Returns the points' labels, with pockets and spalls not yet marked."""
        on_floor = self.chart.opening.is_floor(placed.round_about)
        on_floor[self._feet.floor_among(points, placed.round_about)] = True
        kind = LINING + on_floor.view(np.uint8) * np.uint8(FLOOR - LINING)

        off = np.flatnonzero(np.abs(residual) > self._band.take(placed.cell))
        cell, distance = placed.cell[off], placed.distance[off]
        before, behind = distance < self._front.take(cell), distance > self._back.take(cell)
        kind[off[before]] = self._before.take(cell[before])
        kind[off[behind]] = RECESS
        kind[off[before & (residual[off] < self._tips.take(cell))]] = FITTING
        deepest = np.where(on_floor[off], _DEEPEST_DRAIN, _DEEPEST_RECESS)
        outside = (residual[off] > deepest) | self._mouth.take(cell) | (foreign[off] & (residual[off] > _NEXT_LAYER))
        kind[off[behind & outside]] = BEYOND
        return Labels(kind, residual, placed.round_about, on_floor, placed.cell)

    def _levels(
        self, points: Points, placed: Placed, foreign: np.ndarray, totals: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Returns the distances of each cell's surface, its inner layer and its deepest point, from a few points.

        The surface is an outer layer, since fittings stand before it. But where a layer lies on the opening and
        another well behind, the first one is the wall.
        """
        chart = self.chart
        # Each point draws one of its cell's few slots, and the last to draw a slot keeps it. That spares a full sort.
        slots = np.full((chart.size, _PICKED), np.inf, np.float32)
        drawn = placed.cell * _PICKED + (points.fresh_lots() & (_PICKED - 1))
        ours = np.flatnonzero(~foreign) if foreign.any() else slice(None)
        slots.ravel()[drawn[ours]] = placed.distance[ours]
        slots.sort(axis=1)
        counts = np.einsum("ij->i", (slots < np.inf).view(np.uint8)).astype(np.intp)
        in_shadow = totals < _SHADOW_SHARE * mean_around(totals, _SHADOW_WINDOW)
        counts[in_shadow.ravel()] = 0

        first = np.arange(chart.size) * _PICKED
        inner, outer, deepest = (
            np.where(counts > 0, slots.take(first + (share * counts).astype(np.intp)), np.nan) for share in _LAYERS
        )
        two_layers = (np.abs(inner) < _ON_OPENING) & (outer > inner + _NEXT_LAYER)
        level = chart.wrapped(np.where(two_layers, inner, outer))
        level[(level > _DEEPEST_DRAIN) & chart.floor] = np.nan
        return level, chart.wrapped(inner), chart.wrapped(deepest)

    def _bands(self, roughness: np.ndarray, placed: Placed, residual: np.ndarray) -> np.ndarray:
        """Returns how near the surface a point must be, in each cell, to be on it."""
        band = np.maximum(_BAND_SIGMAS * roughness, _LEAST_BAND)
        some = slice(None, None, len(residual) // _FOR_THE_NOISE + 1)
        on_floor, residual = self.chart.floor[placed.cell[some] % self.chart.shape[1]], residual[some]
        for columns, in_columns in ((self.chart.floor, on_floor), (~self.chart.floor, ~on_floor)):
            near = residual[in_columns & (np.abs(residual) < _NEAR_SURFACE)]
            if len(near):
                noise_band = min(_BAND_SIGMAS * robust_sigma(near), _WIDEST_NOISE_BAND)
                band[:, columns] = np.maximum(band[:, columns], noise_band)
        return band.astype(np.float32)
