"""The usual outline of a stretch of tunnel. Its surface is unrolled on it, and measured from it.

A point at the offset u and the height v is measured on the line of its nearest side. If that side has the outward
normal (nᵤ, nᵥ), and its middle lies at (u₀, v₀) and t₀ round the opening from the crown, then in metres

    round_about = t₀ + (u − u₀) nᵥ − (v − v₀) nᵤ
    distance    =      (u − u₀) nᵤ + (v − v₀) nᵥ

The nearest side is looked up in a raster, which spares a search for each point.
"""

from __future__ import annotations

import math

import numpy as np

from ...geometry.arrays import raster_cells
from ...geometry.contour import Contour, Distances
from ...runtime.lazy import ndimage
from ...runtime.parallel import blocks
from ..dimensions import area_and_centroid
from ..points import Points
from .sight import FreeSpace

CHAMFER = 0.3
"""An outline through a sample of points cuts up to so many metres off a corner."""
_TABLE_CELLS = 12_000
"""The table of nearest sides has about so many cells, so that it costs the same for an opening of any size."""
_TABLE_MARGIN = 0.6
"""The table reaches so many metres beyond the opening. A point further out takes a cell on its edge."""
_NEAR = 0.2
"""Within so many metres of the opening, the table is sure of a point's side."""
_INWARD_TURN = 0.1
"""An outline that turns inwards by more radians than this is not convex, and so has a step in its floor."""
_ABOVE_FOOT = (0.4, 0.6, 0.8)
"""A wall is looked for so many metres round from the floor's end, which is clear of the floor's own points."""
_CORNER_TURN = 0.6
"""A corner turns by more radians than this within `CHAMFER` to each side. A wall of over 1 m radius turns by less."""
_CREASE = 0.1
"""A surface rounds off a corner over one cell of its chart, which is so many metres."""
_LEAST_CREASE = 0.25
"""A vertex that turns by fewer radians is only a facet of a curve."""
_ASIDE = 1.0
"""An opening that keeps over so many metres from the alignment does not hold it, and may be the next bore."""
_WELL_OUTSIDE = 0.2
"""A point within so many metres of the opening is never foreign, since the view's cells are too coarse to tell."""


class Opening(Contour):
    """This is an outline that is convex above the floor. The floor follows walkways and platforms."""

    def __init__(self, vertices: np.ndarray, floor: np.ndarray, view: FreeSpace) -> None:
        """The vertices run clockwise. `floor` says for the side that starts at each whether it is floor."""
        super().__init__(vertices)
        self._view = view
        self._feet = self._find_feet(floor)
        self.centre = area_and_centroid(vertices).centroid
        self._normals = 1j * self._sides / self._lengths
        self._halves = (self._lengths / 2).astype(np.float32)
        self._middles = (self._starts + self._lengths / 2 - self._crown).astype(np.float32)
        turned = (self._points + self._sides / 2) * self._normals.conj()
        lines = [self._normals.real, self._normals.imag, turned.real, turned.imag + self._middles]
        self._lines = np.array(lines, np.float32)
        """This has, for each side, nᵤ, nᵥ, and the constant terms of the distance and of the way round."""
        self.is_stepped = bool(self._turns.min() < -_INWARD_TURN)
        """This says whether a walkway or a platform stands on the floor."""
        self._step = math.sqrt(np.prod(self.high - self.low + 2 * _TABLE_MARGIN) / _TABLE_CELLS)
        self._nearest_side = self._side_table()

    def unroll(self, points: Points) -> Distances:
        """Returns each point's distance round the opening and from it, by the side that is nearest."""
        round_about, distance = np.empty((2, len(points)), np.float32)
        perimeter = np.float32(self.perimeter)
        for block in blocks(len(points)):
            u, v = points.offset[block], points.height[block]
            side = self._side_near(u, v)
            far = np.flatnonzero(side < 0)
            side[far] = ~side[far]
            run, away = self._on_side(u, v, side)
            if len(far):
                run[far], away[far] = self._from_afar(u[far], v[far], side[far], away[far])
            round_about[block] = run - np.rint(run / perimeter) * perimeter
            distance[block] = away
        return Distances(round_about, distance)

    def _find_feet(self, floor: np.ndarray) -> np.ndarray:
        """Returns how far round the left and the right wall meet the floor. Both are infinite if there is no floor."""
        changes = (self._starts[floor != np.roll(floor, 1)] - self._crown) % self.perimeter
        if not len(changes):
            return np.array([-np.inf, np.inf])
        feet, upwards = np.array([changes.max() - self.perimeter, changes.min()]), np.array([1, -1])
        # Where no wall was scanned above the floor's end, the floor's last points must not pass for its foot.
        scanned = np.any([self._view.is_near(self.at(feet + upwards * step)) for step in _ABOVE_FOOT], axis=0)
        return feet + upwards * ~scanned * CHAMFER

    def _side_near(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """Returns each place's entry in `_side_table`."""
        cells = raster_cells(u, v, self.low - _TABLE_MARGIN, self._step, self._nearest_side.shape)
        return self._nearest_side.take(cells)

    def _on_side(self, u: np.ndarray, v: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the distances round the opening and outwards, as measured on the line of each point's side."""
        right, up, support, start = (values.take(side) for values in self._lines)
        return start + u * up - v * right, u * right + v * up - support

    def _from_afar(self, u: np.ndarray, v: np.ndarray, side: np.ndarray, away: np.ndarray) -> tuple[np.ndarray, ...]:
        """Returns the same for far points. The table is unsure of their side, so it is asked again at their feet."""
        side = self._side_near(u - away * self._lines[0].take(side), v - away * self._lines[1].take(side))
        side = np.maximum(side, ~side)
        run, away = self._on_side(u, v, side)
        from_middle = run - self._middles.take(side)
        # A floor or a roof that runs on past a corner, as into the next bore, is as far off as that corner is.
        past = np.abs(from_middle) - self._halves.take(side)
        outside = (away > 0) | (u < self.low[0]) | (u > self.high[0])
        if not self.is_stepped:
            outside |= away > -past
        cornered = outside & (past > _NEAR / 2)
        run = np.where(cornered, run - np.copysign(past, from_middle), run)
        return run, np.where(cornered, np.sqrt(away * away + past * past), away)

    def normals(self, round_about: np.ndarray) -> np.ndarray:
        """Returns the outward normal at each place, as offset + i · height."""
        return self._normals[self._side_at(round_about)]

    def is_floor(self, round_about: np.ndarray) -> np.ndarray:
        """Returns which places lie beyond the feet of the walls."""
        return (round_about < float(self._feet[0])) | (round_about >= float(self._feet[1]))

    def is_corner(self, round_about: np.ndarray) -> np.ndarray:
        """Returns which places lie near a sharp turn. Points in a corner lie behind the surface, but in no pocket."""
        turn = np.angle(self.normals(round_about + CHAMFER) / self.normals(round_about - CHAMFER))
        return np.abs(turn) > _CORNER_TURN

    def is_crease(self, round_about: np.ndarray) -> np.ndarray:
        """Returns which places lie right in a corner of the floor, where the surface has no one normal."""
        vertices, turns = self._wrapped(self._starts), np.abs(self._turns)
        by_floor = self.is_floor(vertices - CHAMFER) | self.is_floor(vertices + CHAMFER)
        creased = np.zeros(len(round_about), bool)
        for corner in vertices[by_floor & (turns > _LEAST_CREASE) & self.is_corner(vertices)]:
            creased |= np.abs(round_about - np.float32(corner)) < _CREASE
        return creased

    @property
    def is_aside(self) -> bool:
        """Returns whether it lies beside the alignment: it may be the next bore, where this one was not scanned."""
        return bool(self.low[0] > _ASIDE or self.high[0] < -_ASIDE)

    def is_foreign(self, points: Points, distance: np.ndarray | None = None) -> np.ndarray:
        """Returns which points lie well outside it, and in another space or beneath the floor.

        A caller that has unrolled the points gives their `distance`, which spares doing so again.
        """
        if distance is None:
            distance = self.unroll(points).distance
        foreign = distance > _WELL_OUTSIDE
        outside = np.flatnonzero(foreign)
        foreign[outside] = self._view.is_foreign(points[outside])
        return foreign

    def _side_at(self, round_about: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._starts, (round_about + self._crown) % self.perimeter, "right") - 1

    def _side_table(self) -> np.ndarray:
        """Returns a raster of each cell's nearest side. In the cells that are far from it, its bits are inverted."""
        rounds = np.arange(0, self.perimeter, self._step / 2)
        on_outline = tuple(((self.at(rounds) - self.low + _TABLE_MARGIN) / self._step).astype(int).T)
        shape = ((self.high - self.low + 2 * _TABLE_MARGIN) / self._step).astype(int) + 1
        sides = np.full(shape, -1, np.intp)
        sides[on_outline] = self._side_at(rounds)
        distance, nearest = ndimage.distance_transform_edt(sides < 0, return_indices=True)
        sides = sides[tuple(nearest)]
        return np.where(distance * self._step > _NEAR, ~sides, sides)
