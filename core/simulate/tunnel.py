"""A furnished tunnel that rays can be cast in.

Rays are followed in short steps through the route's own coordinates (along, offset, height), where the lining and its
fittings are prisms. A hit lies exactly on its surface; in a curve it may lie a millimetre or two beside its ray.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from .route import Route

LINING, FLOOR, FITTING, POCKET, OBJECT, STRAY = range(6)
_REFLECTANCE = np.array([0.45, 0.3, 0.2, 0.35, 0.0, 0.05])
_STEP = 2.0

WallShape = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""The lining's distance from the route, by `along` and by the angle clockwise from the crown."""


def circle(radius: float = 2.75, waviness: float = 0.0) -> WallShape:
    """`waviness` is the amplitude of a slow change of radius along the tunnel."""
    return lambda along, angle: radius + waviness * np.sin(along / 7.0)


def ellipse(half_width: float, half_height: float, tilt: float = 0.0) -> WallShape:
    """`tilt` raises the right end of the width, in degrees."""

    def distance(along: np.ndarray, angle: np.ndarray) -> np.ndarray:
        turned = angle + np.radians(tilt)
        return 1 / np.hypot(np.sin(turned) / half_width, np.cos(turned) / half_height)

    return distance


def box(half_width: float, half_height: float) -> WallShape:
    return lambda along, angle: 1 / np.maximum(np.abs(np.sin(angle)) / half_width, np.abs(np.cos(angle)) / half_height)


def horseshoe(radius: float = 2.8, roughness: float = 0.0) -> WallShape:
    """A half circle on upright walls. `roughness` makes raw rock of it."""

    def distance(along: np.ndarray, angle: np.ndarray) -> np.ndarray:
        smooth = np.where(np.cos(angle) > 0, radius, box(radius, radius)(along, angle))
        waves = (
            np.sin(5 * angle + 1.3 * along)
            + 0.6 * np.sin(13 * angle - 2.9 * along)
            + 0.3 * np.sin(31 * angle + 5 * along)
        )
        return smooth + roughness * waves

    return distance


@dataclass(frozen=True)
class Box:
    """A box that runs the whole way or, with a `period`, is repeated."""

    offsets: tuple[float, float]
    heights: tuple[float, float]
    length: float = np.inf
    period: float = 0.0


@dataclass(frozen=True)
class Furniture:
    floor: float = -np.inf
    """The height of the track bed."""
    cables: Sequence[tuple[float, float, float]] = ()
    """Offset, height and radius."""
    boxes: Sequence[Box] = ()
    ring_width: float = 0.0
    """Each ring has two rows of bolt pockets. 0 for none."""


def metro_furniture(radius: float = 2.75) -> Furniture:
    """A track bed with rails, a walkway, cables on brackets, a contact rail and bolt pockets."""
    floor = -0.74 * radius
    heights = (0.2, 0.5, 0.8, 1.1)
    cables = [(np.sqrt((radius - 0.11) ** 2 - height**2), height, 0.03) for height in heights]
    cables += [
        (-np.sqrt((radius - 0.05) ** 2 - 1.4**2), 1.4, 0.02),
        (-radius + 0.2, -0.1, 0.06),
        (0.0, radius - 0.4, 0.03),
    ]
    boxes = [Box((side - 0.035, side + 0.035), (floor, floor + 0.17)) for side in (-0.7525, 0.7525)]
    boxes.append(Box((-radius, -radius + 0.9), (-1.05, -0.99)))
    boxes += [Box((u - 0.08, radius), (v - 0.06, v - 0.03), 0.06, 2.4) for u, v, _ in cables[:4]]
    return Furniture(floor, cables, boxes, 1.2)


class Solid(Protocol):
    """A free-standing object, in map coordinates."""

    def intersect(self, origins: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each ray's distance to it (infinite for a miss), and the reflectance there, from 0 to 1."""


@dataclass(frozen=True)
class Hits:
    """For each ray: where it ended, how far away (infinite if nowhere), on what, and how bright that is."""

    points: np.ndarray
    distance: np.ndarray
    kind: np.ndarray
    reflectance: np.ndarray


@dataclass(frozen=True)
class Tunnel:
    route: Route
    profile: WallShape = field(default_factory=circle)
    furniture: Furniture = field(default_factory=metro_furniture)
    solids: Sequence[Solid] = ()

    def cast(self, origins: np.ndarray, directions: np.ndarray, max_range: float = 30.0) -> Hits:
        """Rays from inside the tunnel, from one origin or from one each. Those that leave by a portal hit nothing."""
        local, kind = self._march(origins, directions, max_range)
        origins = np.broadcast_to(origins, directions.shape)
        points = self.route.alignment.to_map(local)
        distance = np.linalg.norm(points - origins, axis=1)
        distance[(kind < 0) | (local[:, 0] < 0) | (local[:, 0] > self.route.alignment.length)] = np.inf
        reflectance = _REFLECTANCE[kind]
        for solid in self.solids:
            reach, brightness = solid.intersect(origins, directions)
            nearer = np.flatnonzero(reach < distance)
            points[nearer] = origins[nearer] + directions[nearer] * reach[nearer, None]
            distance[nearer], kind[nearer], reflectance[nearer] = reach[nearer], OBJECT, brightness[nearer]
        distance[distance > max_range] = np.inf
        return Hits(points, distance, kind, reflectance)

    def _march(self, origins: np.ndarray, directions: np.ndarray, max_range: float) -> tuple[np.ndarray, np.ndarray]:
        alignment = self.route.alignment
        start = np.broadcast_to(alignment.project(np.atleast_2d(origins)), directions.shape)
        origins = np.broadcast_to(origins, directions.shape)
        local, kind = np.zeros(directions.shape), np.full(len(directions), -1)
        flying: np.ndarray = np.arange(len(directions))
        advance = np.einsum("ij,ij->i", directions, alignment.frames(start[:, 0]).forward) * _STEP
        for reach in np.arange(_STEP, max_range + _STEP, _STEP):
            end = alignment.project(origins[flying] + directions[flying] * reach, start[:, 0] + advance)
            ends, kinds = self._first_hit(start, end - start)
            hit = kinds >= 0
            local[flying[hit]], kind[flying[hit]] = ends[hit], kinds[hit]
            flying, advance, start = flying[~hit], (end - start)[~hit, 0], end[~hit]
            if not len(flying):
                break
        return local, kind

    def _first_hit(self, start: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where each step first meets a surface, and its kind: -1 for none."""
        share = self._leaves_lining(start, step)
        kind = np.where(share <= 1, LINING, -1)
        with np.errstate(divide="ignore", invalid="ignore"):
            others = [(FLOOR, (self.furniture.floor - start[:, 2]) / step[:, 2])]
            others += [(FITTING, _enters_cable(start, step, *cable)) for cable in self.furniture.cables]
            others += [(FITTING, _enters_box(start, step, item)) for item in self.furniture.boxes]
        for label, other in others:
            nearer = (other >= 0) & (other <= 1) & (other < share)
            share, kind = np.where(nearer, other, share), np.where(nearer, label, kind)
        ends = start + step * np.minimum(share, 1)[:, None]
        lining = np.flatnonzero(kind == LINING)
        ends[lining, 1:] *= (1 - self._outside(ends[lining]) / np.hypot(ends[lining, 1], ends[lining, 2]))[:, None]
        if self.furniture.ring_width:
            deeper = self._into_pocket(ends[lining], step[lining])
            ends[lining] += deeper[:, None] * step[lining]
            kind[lining[deeper > 0]] = POCKET
        return ends, kind

    def _outside(self, local: np.ndarray) -> np.ndarray:
        return np.hypot(local[:, 1], local[:, 2]) - self.profile(local[:, 0], np.arctan2(local[:, 1], local[:, 2]))

    def _leaves_lining(self, start: np.ndarray, step: np.ndarray) -> np.ndarray:
        share = np.full(len(start), np.inf)
        crossing = np.flatnonzero(self._outside(start + step) > 0)
        start, step = start[crossing], step[crossing]
        middle = np.full(len(crossing), 0.5)
        for halving in range(2, 13):
            middle -= np.sign(self._outside(start + step * middle[:, None])) * 0.5**halving
        share[crossing] = middle
        return share

    def _into_pocket(self, local: np.ndarray, step: np.ndarray) -> np.ndarray:
        """How many steps further a ray runs in a bolt pocket, 0.14 m square and 0.08 m deep; 0 beside one."""
        radius = np.hypot(local[:, 1], local[:, 2])
        outward = np.einsum("ij,ij->i", local[:, 1:], step[:, 1:]) / radius
        sideways = (local[:, 2] * step[:, 1] - local[:, 1] * step[:, 2]) / radius
        half_ring, sector = self.furniture.ring_width / 2, np.pi / 8
        along = local[:, 0] % half_ring - half_ring / 2
        round_about = (np.arctan2(local[:, 1], local[:, 2]) % sector - sector / 2) * radius
        with np.errstate(divide="ignore", invalid="ignore"):
            walls = [
                (np.copysign(0.07, rate) - at) / rate for at, rate in ((along, step[:, 0]), (round_about, sideways))
            ]
            run = np.minimum.reduce([0.08 / np.abs(outward), *walls])
        return np.where((np.abs(along) < 0.07) & (np.abs(round_about) < 0.07), run, 0.0)


def _enters_cable(start: np.ndarray, step: np.ndarray, offset: float, height: float, radius: float) -> np.ndarray:
    u, v = start[:, 1] - offset, start[:, 2] - height
    speed, towards = step[:, 1] ** 2 + step[:, 2] ** 2, u * step[:, 1] + v * step[:, 2]
    return (-towards - np.sqrt(towards**2 - speed * (u**2 + v**2 - radius**2))) / speed


def _enters_box(start: np.ndarray, step: np.ndarray, item: Box) -> np.ndarray:
    middle = np.round((start[:, 0] + step[:, 0] / 2) / item.period) * item.period if item.period else 0.0
    limits = ((middle - item.length / 2, middle + item.length / 2), item.offsets, item.heights)
    enter, leave = np.full(len(start), -np.inf), np.full(len(start), np.inf)
    for axis, (low, high) in enumerate(limits):
        first, second = (low - start[:, axis]) / step[:, axis], (high - start[:, axis]) / step[:, axis]
        enter, leave = np.maximum(enter, np.minimum(first, second)), np.minimum(leave, np.maximum(first, second))
    return np.where(enter <= leave, enter, np.inf)
