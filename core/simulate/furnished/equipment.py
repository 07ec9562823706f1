"""The equipment of a metro tunnel is drawn here at random, all of it clear of the gauge."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...geometry.contour import Contour
from ..convex import Span
from ..inspection_sample import GAUGE
from ..track import rail
from .bodies import BoundedBody, about, bar, cuboid, prism
from .linings import LinedStretch

VEHICLE_GAUGE = Contour(np.array(GAUGE))
RAIL, SLEEPER, BED = TRACK_PARTS = "rail", "sleeper", "bed"
WIRE, CONDUCTOR_RAIL, THIRD_RAIL = "wire", "conductor_rail", "third_rail"
_LEAST_CLEARANCE = 0.1
"""Equipment on a wall keeps this far from the gauge, in metres, which is twice the clearance that is asked for."""
_RAIL_CENTRE = 0.7535
"""A rail's middle is this far from the centre of standard track, in metres."""
_RAIL_FOOT = -0.172
"""The foot of a 60E1 rail is at this height, in metres."""
_WIRE_RADIUS = 0.006
"""A contact wire of 120 mm² has this radius, in metres."""
_BEYOND_ANY_WALL = 5.0
"""The bed runs this far to each side and down, in metres, so that it ends within the lining."""
_HUNG_FROM = 1.0
"""A cabinet's bottom is no higher than this, in metres, so that its door is within reach."""
_HIGHEST_RUN = 3.5
"""Cables and pipes are laid no higher than this, in metres, where a crew can reach them."""


def trackwork(along: Span, rng: np.random.Generator) -> tuple[list[BoundedBody], float]:
    """Returns the rails, what they lie on and the drained bed, in the track's frame, and the height of the bed."""
    on_sleepers, bed, bodies = rng.random() < 0.5, -rng.uniform(0.21, 0.3), []
    for side in (-1, 1):
        extent = cuboid(RAIL, along, about(side * _RAIL_CENTRE, 0.25), (_RAIL_FOOT, 0.001))
        bodies += [BoundedBody(RAIL, solid & extent.solid, along, extent.corners) for solid in rail(side, along=along)]
    for at in _repeated(along, rng.uniform(0.58, 0.68), rng):
        seats = [about(0, 2.5)] if on_sleepers else [about(side * _RAIL_CENTRE, 0.6) for side in (-1, 1)]
        bodies += [cuboid(SLEEPER, about(at, 0.26), seat, (bed - 0.1, _RAIL_FOOT - 0.005)) for seat in seats]
        clips = (about(side * _RAIL_CENTRE, 0.3) for side in (-1, 1))
        bodies += [cuboid(SLEEPER, about(at, 0.1), clip, (_RAIL_FOOT - 0.01, -0.125)) for clip in clips]
    drains = [[], [0.0], [-1.5, 1.5]][rng.integers(3)]
    width, bottom = rng.uniform(0.2, 0.35), bed - rng.uniform(0.1, 0.22)
    edges = [-_BEYOND_ANY_WALL, *(edge for drain in drains for edge in about(drain, width)), _BEYOND_ANY_WALL]
    for number, offsets in enumerate(zip(edges, edges[1:])):
        bodies.append(cuboid(BED, along, offsets, (-_BEYOND_ANY_WALL, bottom if number % 2 else bed)))
    return bodies, bed


@dataclass(frozen=True)
class PowerSupply:
    kind: str
    height: float
    """This is of the underside of the contact wire."""
    supports: np.ndarray
    staggers: np.ndarray
    """These are the `along` of each support, and the wire's offset there."""

    @staticmethod
    def random(kind: str, along: Span, rng: np.random.Generator) -> PowerSupply:
        supports = _repeated((along[0] - 8, along[1] + 8), rng.uniform(5, 8), rng)
        staggers = 0.15 * np.sin(supports / rng.uniform(6, 20) + rng.uniform(0, 2 * np.pi))
        return PowerSupply(kind, rng.uniform(4.05, 4.2), supports, staggers)

    def bodies(self) -> Iterator[BoundedBody]:
        """Yields its parts in the track's frame. Hangers run up until they are lost in the lining."""
        if self.kind == THIRD_RAIL:
            side, along = np.sign(self.staggers[0]), (self.supports[0], self.supports[-1])
            yield cuboid(THIRD_RAIL, along, about(side * 1.6, 0.1), (0.06, 0.18))
            for at in np.arange(*along, 3.0):
                yield cuboid(THIRD_RAIL, about(at, 0.12), about(side * 1.62, 0.1), (-0.4, 0.06))
            return
        places = self.staggers + 1j * (self.height + _WIRE_RADIUS)
        for along, start, end in zip(zip(self.supports, self.supports[1:]), places, places[1:]):
            yield bar(WIRE, along, start, end, _WIRE_RADIUS)
            if self.kind == CONDUCTOR_RAIL:
                for above, radius in ((0.025j, 0.02), (0.07j, 0.04)):
                    yield bar(CONDUCTOR_RAIL, along, start + above, end + above, radius)
        for at, place in zip(self.supports, places):
            yield bar("hanger", (at, at), place + 0.01j, place + 0.22j, 0.015 if self.kind == WIRE else 0.035)
            yield cuboid("hanger", about(at, 0.06), about(place.real, 0.9), about(place.imag + 0.24, 0.06))
            for end in (place - 0.4, place + 0.4):
                yield bar("hanger", (at, at), end + 0.22j, end + 3j, 0.012)


def wall_equipment(stretch: LinedStretch, bed: float, turn: complex, rng: np.random.Generator) -> Iterator[BoundedBody]:
    """Yields what stands at both walls. `turn` takes a place from the track's frame into the section's."""
    walkway_side = rng.choice([-1, 1])
    for side in (-1, 1):
        for pieces in _Side(stretch, side, bed, turn, rng).furnished(side == walkway_side):
            if all(clearance(body, turn) >= _LEAST_CLEARANCE for body in pieces):
                yield from pieces


def clearance(body: BoundedBody, turn: complex) -> float:
    """Returns about the least distance of a body's extent from the gauge."""
    corners = body.corners / turn
    places = (corners + np.linspace(0, 1, 12)[:, None] * (np.roll(corners, -1) - corners)).ravel()
    return float(VEHICLE_GAUGE.measure(places.real, places.imag).distance.min())


def _repeated(along: Span, pitch: float, rng: np.random.Generator) -> np.ndarray:
    return np.arange(along[0] + rng.uniform(0, pitch), along[1], pitch)


class _Side:
    """This furnishes one wall from its foot upwards. Each piece of equipment is a list of bodies."""

    def __init__(self, stretch: LinedStretch, side: int, bed: float, turn: complex, rng: np.random.Generator) -> None:
        self._stretch, self._side, self._turn, self._rng = stretch, side, turn, rng
        self._along = stretch.along
        self._foot = (complex(side * stretch.wall(side, bed), bed) * turn).imag
        self._free_from = self._foot + 0.3
        """The wall is still bare above this height."""

    def furnished(self, with_walkway: bool) -> Iterator[Sequence[BoundedBody]]:
        rng = self._rng
        if with_walkway and rng.random() < 0.85:
            yield self._walkway()
        elif rng.random() < 0.6:
            yield self._trough()
        if rng.random() < 0.35:
            yield self._cabinet()
        runs = [self._pipe, self._cables, self._trays, self._boxes]
        for number in rng.permutation(len(runs)):
            self._free_from += rng.uniform(0.1, 0.35)
            if self._free_from < _HIGHEST_RUN - 0.5 and rng.random() < 0.7:
                yield from runs[number]()
        if rng.random() < 0.7:
            height = min(max(self._free_from + 0.15, rng.uniform(2.6, 3.2)), _HIGHEST_RUN)
            length, depth = rng.uniform(0.4, 1.3), rng.uniform(0.1, 0.18)
            for at in _repeated(self._along, rng.uniform(5, 10), rng):
                yield [self._fixed("lamp", about(at, length), (height, height + 0.12), depth)]

    def _wall(self, *heights: float) -> float:
        return min(self._stretch.wall(self._side, height) for height in heights)

    def _fixed(self, name: str, along: Span, heights: Span, depth: float) -> BoundedBody:
        """Returns an upright box that stands out from the wall by a depth, and whose back is lost in the lining."""
        front = self._wall(*heights) - depth
        return self._from(name, along, heights, front)

    def _from(self, name: str, along: Span, heights: Span, front: float) -> BoundedBody:
        within = max(along[0], self._along[0]), min(along[1], self._along[1])
        return cuboid(name, within, (self._side * front, self._side * _BEYOND_ANY_WALL), heights)

    def _walkway(self) -> list[BoundedBody]:
        rng, side = self._rng, self._side
        top = rng.uniform(0.5, 1.0)
        leaning = side * (1j * top * self._turn).real
        edge = max(self._wall(top) - rng.uniform(0.6, 1.0), 1.72 + leaning)
        if rng.random() < 0.4:
            bodies = [self._from("solid_walkway", self._along, (-1, top), edge)]
        else:
            bodies = [self._from("walkway", self._along, (top - 0.05, top), edge)]
            tip, heel = complex(side * (edge + 0.1), top - 0.05), complex(side * self._wall(top - 0.5), top - 0.5)
            for at in _repeated(self._along, rng.uniform(1.0, 1.6), rng):
                bodies.append(self._from("walkway", about(at, 0.06), (top - 0.13, top - 0.05), edge + 0.03))
                bodies.append(bar("walkway", (at, at), tip, heel, 0.025))
        self._free_from = top + 0.2
        if rng.random() < 0.6:
            self._free_from = top + 0.95
            place = complex(side * (self._wall(top + 0.95) - 0.09), top + 0.95)
            bodies.append(bar("handrail", self._along, place, place, 0.02))
        return bodies

    def _trough(self) -> list[BoundedBody]:
        top = self._foot + self._rng.uniform(0.2, 0.4)
        self._free_from = top + 0.1
        return [self._from("trough", self._along, (-1, top), max(self._wall(top) - self._rng.uniform(0.3, 0.5), 1.7))]

    def _cabinet(self) -> list[BoundedBody]:
        """Returns a cabinet. In a bore it hangs above where the wall curves in."""
        rng = self._rng
        bottom = _HUNG_FROM if self._stretch.rings else min(self._free_from, _HUNG_FROM)
        along = about(rng.uniform(self._along[0] + 1, self._along[1] - 1), rng.uniform(0.6, 1.2))
        return [self._fixed("cabinet", along, (bottom, bottom + rng.uniform(0.9, 1.6)), rng.uniform(0.25, 0.45))]

    def _pipe(self) -> Iterator[list[BoundedBody]]:
        radius = self._rng.uniform(0.04, 0.1)
        height = self._free_from + radius
        heights, self._free_from = about(height, 2 * radius), height + radius
        middle = self._wall(*heights) - radius - self._rng.uniform(0.03, 0.1)
        place = complex(self._side * middle, height)
        bodies = [bar("pipe", self._along, place, place, radius)]
        for at in _repeated(self._along, self._rng.uniform(2, 3), self._rng):
            bodies.append(self._from("pipe", about(at, 0.05), (heights[0] - 0.04, heights[0]), middle - radius))
            bodies.append(bar("pipe", about(at + 0.3, 0.05), place, place, radius + 0.02))
        yield bodies

    def _cables(self) -> Iterator[list[BoundedBody]]:
        """Yields tiers of hooks on a strap. Their cables sag between them."""
        rng, pitch = self._rng, self._rng.uniform(0.12, 0.22)
        hooks, sag = _repeated(self._along, rng.uniform(0.9, 1.5), rng), 1j * rng.uniform(0, 0.03)
        heights = self._free_from + pitch * np.arange(rng.integers(2, 7))
        for height in heights[heights < _HIGHEST_RUN]:
            self._free_from, radius, count = height + 0.08, rng.uniform(0.01, 0.03), rng.integers(1, 4)
            wall, reach = self._wall(height, height + 2 * radius), 0.06 + 2.2 * radius * count
            low, high = (complex(self._side * self._wall(at), at) for at in about(height, pitch))
            inwards = -self._side * 0.02
            bodies = [prism("hook", about(at, 0.04), [low, high, high + inwards, low + inwards]) for at in hooks]
            bodies += [self._from("hook", about(at, 0.04), (height - 0.02, height), wall - reach) for at in hooks]
            for number in range(count):
                place = complex(self._side * (wall - 0.04 - radius * (1 + 2.2 * number)), height + radius)
                for start, end in zip(hooks, hooks[1:]):
                    bodies.append(bar("cable", (start, (start + end) / 2), place, place - sag, radius))
                    bodies.append(bar("cable", ((start + end) / 2, end), place - sag, place, radius))
            yield bodies

    def _trays(self) -> Iterator[list[BoundedBody]]:
        rng = self._rng
        width, depth, gap = rng.uniform(0.15, 0.4), rng.uniform(0.05, 0.12), rng.uniform(0.0, 0.06)
        arms, heights = _repeated(self._along, 1.5, rng), self._free_from + 0.28 * np.arange(rng.integers(1, 4))
        for height in heights[heights < _HIGHEST_RUN]:
            self._free_from, back = height + depth, self._wall(height, height + depth) - gap
            offsets = self._side * back, self._side * (back - width)
            bodies = [self._from("tray", about(at, 0.04), (height - 0.04, height), back - width) for at in arms]
            yield [cuboid("tray", self._along, offsets, (height, height + depth)), *bodies]

    def _boxes(self) -> Iterator[list[BoundedBody]]:
        rng, bottom = self._rng, self._free_from
        self._free_from += 0.45
        for at in _repeated(self._along, rng.uniform(2.5, 6), rng):
            name, depth = ("sign", rng.uniform(0.01, 0.04)) if rng.random() < 0.5 else ("box", rng.uniform(0.1, 0.25))
            heights = bottom, bottom + rng.uniform(0.2, 0.45)
            yield [self._fixed(name, about(at, rng.uniform(0.2, 0.6)), heights, depth)]
