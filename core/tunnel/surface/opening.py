"""The usual outline of a stretch of tunnel. Its surface is unrolled on it, and measured from it."""

from __future__ import annotations

import math

import numpy as np

from ...geometry.arrays import (
    raster_cells,
)
from ...geometry.contour import Contour, Distances
from ...runtime.lazy import ndimage
from ...runtime.parallel import blocks
from ..dimensions import area_and_centroid
from ..points import Points
from .sight import FreeSpace

CHAMFER = 0.3
"""An outline through a sample of points cuts up to this much off a corner."""
_TABLE_CELLS, _TABLE_MARGIN, _NEAR = 12_000, 0.6, 0.2
_CREASE, _LEAST_CREASE = 0.1, 0.25
"""A surface rounds off a corner over one cell of its chart, in metres. A lesser turn, in radians, is a facet."""
_ASIDE = 1.0
"""In metres. An opening that keeps further from the alignment does not hold it, and may be the next bore."""


class Opening(Contour):
    """Convex above the floor, which follows walkways and platforms."""

    def __init__(self, vertices: np.ndarray, floor: np.ndarray, view: FreeSpace) -> None:
        """Clockwise vertices, and for the side from each whether it is floor."""
        super().__init__(vertices)
        self._view = view
        self._feet = self._find_feet(floor)
        self.centre = area_and_centroid(vertices).centroid
        self._normals = 1j * self._sides / self._lengths
        turned = (self._points + self._sides / 2) * self._normals.conj()
        self._halves = (self._lengths / 2).astype(np.float32)
        self._middles = (self._starts + self._lengths / 2 - self._crown).astype(np.float32)
        lines = [self._normals.real, self._normals.imag, turned.real, turned.imag + self._middles]
        self._lines = np.array(lines, np.float32)
        self.is_stepped = bool(self._turns.min() < -0.1)
        """Whether a walkway or a platform stands on the floor."""
        self._step = math.sqrt(np.prod(self.high - self.low + 2 * _TABLE_MARGIN) / _TABLE_CELLS)
        self._nearest_side = self._side_table()

    def unroll(self, points: Points) -> Distances:
        """Each point's distance round the opening and from it, by the side that is nearest."""
        round_about, distance = np.empty((2, len(points)), np.float32)
        whole = np.float32(self.perimeter)
        for block in blocks(len(points)):
            u, v = points.offset[block], points.height[block]
            side = self._side_near(u, v)
            far = np.flatnonzero(side < 0)
            side[far] = ~side[far]
            run, away = self._on_side(u, v, side)
            if len(far):
                run[far], away[far] = self._from_afar(u[far], v[far], side[far], away[far])
            round_about[block], distance[block] = run - np.rint(run / whole) * whole, away
        return Distances(round_about, distance)

    def _find_feet(self, floor: np.ndarray) -> np.ndarray:
        """The distances round it at which the left and the right wall meet the floor. Infinite if there is none."""
        changes = (self._starts[floor != np.roll(floor, 1)] - self._crown) % self.perimeter
        if not len(changes):
            return np.array([-np.inf, np.inf])
        feet, upwards = np.array([changes.max() - self.perimeter, changes.min()]), np.array([1, -1])
        # Where no wall was scanned above the floor's end, the floor's last points must not pass for its foot.
        scanned = np.any([self._view.is_near(self.at(feet + upwards * step)) for step in (0.4, 0.6, 0.8)], axis=0)
        return feet + upwards * ~scanned * CHAMFER

    def _side_near(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return self._nearest_side.take(
            raster_cells(u, v, self.low - _TABLE_MARGIN, self._step, self._nearest_side.shape)
        )

    def _on_side(self, u: np.ndarray, v: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Round the opening and outwards, as measured on the line of each point's side."""
        right, up, support, start = (values.take(side) for values in self._lines)
        return start + u * up - v * right, u * right + v * up - support

    def _from_afar(self, u: np.ndarray, v: np.ndarray, side: np.ndarray, away: np.ndarray) -> tuple[np.ndarray, ...]:
        """The table is sure of the side only close to the opening, so a far point looks it up again at its foot."""
        side = self._side_near(u - away * self._lines[0].take(side), v - away * self._lines[1].take(side))
        side = np.maximum(side, ~side)
        run, away = self._on_side(u, v, side)
        from_middle = run - self._middles.take(side)
        # A floor or a roof that runs on past a corner, as into the next bore, is as far off as that corner is.
        past = np.abs(from_middle) - self._halves.take(side)
        outside = (away > 0) | (u < self.low[0]) | (u > self.high[0]) | (not self.is_stepped and away > -past)
        cornered = outside & (past > _NEAR / 2)
        run = np.where(cornered, run - np.copysign(past, from_middle), run)
        return run, np.where(cornered, np.sqrt(away * away + past * past), away)

    def normals(self, round_about: np.ndarray) -> np.ndarray:
        """Outward, as offset + i · height."""
        return self._normals[self._side_at(round_about)]

    def is_floor(self, round_about: np.ndarray) -> np.ndarray:
        return (round_about < float(self._feet[0])) | (round_about >= float(self._feet[1]))

    def is_corner(self, round_about: np.ndarray) -> np.ndarray:
        """Whether it turns sharply near there. Points in a corner lie behind the surface, but in no pocket."""
        return np.abs(np.angle(self.normals(round_about + CHAMFER) / self.normals(round_about - CHAMFER))) > 0.6

    def is_crease(self, round_about: np.ndarray) -> np.ndarray:
        """Whether a place lies right in a corner of the floor, where the surface has no one normal."""
        vertices, turns = self._wrapped(self._starts), np.abs(self._turns)
        low = self.is_floor(vertices - CHAMFER) | self.is_floor(vertices + CHAMFER)
        creased = np.zeros(len(round_about), bool)
        for corner in vertices[low & (turns > _LEAST_CREASE) & self.is_corner(vertices)]:
            creased |= np.abs(round_about - np.float32(corner)) < _CREASE
        return creased

    @property
    def is_aside(self) -> bool:
        """Whether it lies beside the alignment: it may be the next bore, where this one was not scanned."""
        return bool(self.low[0] > _ASIDE or self.high[0] < -_ASIDE)

    def is_foreign(self, points: Points, distance: np.ndarray | None = None) -> np.ndarray:
        """Which points lie well outside it, and in another space or beneath the floor. `distance` spares unrolling."""
        foreign = (self.unroll(points).distance if distance is None else distance) > 0.2
        outside = np.flatnonzero(foreign)
        foreign[outside] = self._view.is_foreign(points[outside])
        return foreign

    def _side_at(self, round_about: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._starts, (round_about + self._crown) % self.perimeter, "right") - 1

    def _side_table(self) -> np.ndarray:
        """The nearest side of each cell. In the cells that are far from it, its bits are inverted."""
        rounds = np.arange(0, self.perimeter, self._step / 2)
        cells = tuple(((self.at(rounds) - self.low + _TABLE_MARGIN) / self._step).astype(int).T)
        sides = np.full(((self.high - self.low + 2 * _TABLE_MARGIN) / self._step).astype(int) + 1, -1, np.intp)
        sides[cells] = self._side_at(rounds)
        distance, nearest = ndimage.distance_transform_edt(sides < 0, return_indices=True)
        sides = sides[tuple(nearest)]
        return np.where(distance * self._step > _NEAR, ~sides, sides)
