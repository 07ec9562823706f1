"""The measured outline: where rays from the centre meet small surface patches fitted to the wall."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..geometry.arrays import limited, ring_medians, rolled
from ..runtime.spill import groups
from .quadrics import Patches
from .rays import Wall, ray_directions

_LEAST_BRIDGE = 0.08
"""A hole of under so many metres is never a gap."""
_LONGEST_BRIDGE = 0.5
"""A hole of over so many metres is always a gap."""
_CHANCE_SPACINGS = 10
"""Random points seldom leave a hole of so many times their mean spacing: the chance is e⁻¹⁰ for each."""
_LOCAL_SPACINGS = 2.5
"""Nor is a hole a gap if it is under so many times the usual step between the anchors round it."""
_LOCAL_ANCHORS = 7
"""That usual step is the median of so many, so that the hole itself does not set it."""
_WIDEST_BRIDGED_TURN = 1 / 8
"""No hole is bridged that takes up this share of the full turn, however near the wall is to the centre."""
_FANNING = 3
"""On a wall that they meet obliquely, rays may end so many times as far apart as on one that faces them."""
_ABOVE_FLOOR = 0.1
"""A ray that ends so many metres above the floor's highest point is on the wall."""
_BY_THE_FOOT = 0.3
"""So is a lower one that ends within so many metres of the floor's end. Further in, it has met a platform."""
_PATCH_STEP = 5
"""The number of a patch's points goes in steps of so many, so that most sections can be fitted together."""
_WALL_POINTS_PER_STEP = 1000
"""A patch takes one step for so many of the wall's points, and so one point in 200."""
_FEWEST_PATCH_STEPS = 2
"""That gives ten points at least, for a quadric's four unknowns."""
_MOST_PATCH_STEPS = 8
"""It gives forty points at most, which bounds the time."""


@dataclass(frozen=True)
class Path:
    """This is a line of measured vertices, clockwise from the crown."""

    vertices: np.ndarray
    joined: np.ndarray
    """This says whether the surface was seen to run on from each vertex to the next."""
    angles: np.ndarray
    """These run from each vertex to the next, in degrees about the centre."""
    floor: slice | None = None
    """These are the vertices that were traced along the floor, and not on rays."""


@dataclass(frozen=True)
class Outline:
    """This is the surface of one section, as ranges on even rays from its centre."""

    centre: np.ndarray
    ranges: np.ndarray
    """There is one for each ray, clockwise from the crown. It is NaN in a gap."""
    joined: np.ndarray
    """This says whether the surface was seen to run on from each ray to the next."""
    rms: float
    """This is the scatter of the points about a typical patch."""
    detour: Path | None = None
    """Where walkways or a platform hide part of the floor from the centre, this is the outline as it runs round
    them."""
    pockets: np.ndarray | None = None
    """This marks the rays that end in a bolt pocket or a hand hole."""

    @property
    def seen(self) -> np.ndarray:
        return np.isfinite(self.ranges)

    @property
    def vertices(self) -> np.ndarray:
        return self.centre + ray_directions(len(self.ranges)) * self.ranges[:, None]

    @property
    def path(self) -> Path:
        """Returns the measured vertices, with the detour if there is one."""
        if self.detour is not None:
            return self.detour
        rays = np.flatnonzero(self.seen)
        return Path(self.vertices.take(rays, axis=0), self.joined[rays], gaps_after(self.seen))


def gaps_after(seen: np.ndarray) -> np.ndarray:
    """Returns, for each ray that was seen, the angle to the next such ray, in degrees."""
    rays = np.flatnonzero(seen)
    return (np.concatenate([rays[1:], rays[:1] + len(seen)]) - rays) * 360 / len(seen)


def runs(joined: np.ndarray) -> list[np.ndarray]:
    """Returns the rays of each unbroken stretch. A whole ring ends on its first ray again."""
    rays = len(joined)
    if joined.all():
        return [np.arange(rays + 1) % rays]
    order = (np.arange(rays) + int(np.argmin(joined)) + 1) % rays
    ends = np.flatnonzero(~joined[order]) + 1
    return [order[start:end] for start, end in zip([0, *ends], ends) if end - start > 1]


def with_floor(outline: Outline, traced: Path) -> Outline:
    """Returns the outline with a detour: its rays down to the ends of the floor of `traced`, and that floor between."""
    rays = replace(outline, detour=None).path
    on_floor = traced.floor or slice(None)
    floor = traced.vertices[on_floor]
    bearings = _bearings(rays.vertices, outline.centre)
    right_foot, left_foot = _bearings(floor[[0, -1]], outline.centre)

    # A ray towards the foot of a wall may end on the platform before it.
    offset, above = rays.vertices[:, 0], rays.vertices[:, 1] > floor[:, 1].max() + _ABOVE_FLOOR
    right = (bearings < right_foot) & (above | (offset > floor[0, 0] - _BY_THE_FOOT))
    left = (bearings > left_foot) & (above | (offset < floor[-1, 0] + _BY_THE_FOOT))
    vertices = np.vstack([rays.vertices[right], floor, rays.vertices[left]])
    joined = np.concatenate([rays.joined[right], traced.joined[on_floor], rays.joined[left]])

    placed = slice(int(right.sum()), int(right.sum()) + len(floor))
    spokes = (vertices - outline.centre) @ [1, 1j]
    for seam in (placed.start - 1, placed.stop - 1):
        joined[seam] = abs(spokes[(seam + 1) % len(spokes)] - spokes[seam]) < _LONGEST_BRIDGE
    to_next = np.degrees(np.abs(np.angle(rolled(spokes, -1) / spokes)))
    angles = np.where(joined, 360 / len(outline.ranges), to_next)
    return replace(outline, detour=Path(vertices, joined, angles, placed))


def _bearings(vertices: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Returns the angle of each vertex about the centre, in radians clockwise from the crown."""
    return np.arctan2(*(vertices - centre).T) % (2 * np.pi)


def trace_outlines(walls: Sequence[Wall]) -> list[Outline]:
    """Returns the outline on each wall's rays. It has a gap wherever the points leave one."""
    bridges = list(map(_bridge, walls))
    anchors = list(map(_bridged, walls, bridges))
    patches = []
    for number, wall in enumerate(walls):
        between_rays = wall.size * math.tau / len(anchors[number])
        support = (between_rays + bridges[number]) / 2
        patches.append(Patches.round(wall, anchors[number], _patch_points(wall), support, number))

    # The walls whose patches have the same number of points are fitted together.
    outlines = {}
    for count in {part.points.shape[2] for part in patches}:
        alike = Patches.joined([part for part in patches if part.points.shape[2] == count])
        patch_ranges, misfits = alike.ranges()
        for number, of_wall in groups(alike.section):
            ranges = np.full(len(anchors[number]), np.nan)
            ranges[np.isfinite(anchors[number][:, 0])] = patch_ranges[of_wall]
            joined = _joined(ranges, bridges[number])
            outlines[number] = Outline(walls[number].centre, ranges, joined, float(misfits[of_wall][0]))
    return [outlines[number] for number in range(len(walls))]


def _patch_points(wall: Wall) -> int:
    """Returns how many points each of a wall's patches takes."""
    steps = round(len(wall.points) / _WALL_POINTS_PER_STEP)
    return _PATCH_STEP * min(max(steps, _FEWEST_PATCH_STEPS), _MOST_PATCH_STEPS)


def _bridge(wall: Wall) -> float:
    """Returns the widest hole, in metres, that chance leaves between points of this density. Such a hole is no gap."""
    chance = _CHANCE_SPACINGS * math.tau * wall.size * np.count_nonzero(wall.seen) / len(wall.seen) / len(wall.points)
    return min(max(chance, _LEAST_BRIDGE), _LONGEST_BRIDGE)


def _joined(ranges: np.ndarray, bridge: float) -> np.ndarray:
    """Returns whether the surface runs on from each ray to the next."""
    vertices = ray_directions(len(ranges)) * ranges[:, None]
    steps = np.hypot(*(rolled(vertices, -1) - vertices).T)
    return steps < bridge + ranges * (_FANNING * math.tau / len(ranges))


def _bridged(wall: Wall, bridge: float) -> np.ndarray:
    """Returns the anchors, with stand-ins for the empty rays that pass between two near ones."""
    rays, seen = len(wall.anchors), np.flatnonzero(wall.seen)
    empty = np.flatnonzero(~wall.seen)
    if not len(empty):
        return wall.anchors
    following = np.searchsorted(seen, empty)
    before, after = seen[following - 1], seen[following % len(seen)]
    rays_apart = (after - before) % rays

    # One stretch may be far sparser than the rest, as is the floor beneath a scanner.
    spans = np.hypot(*(wall.anchors[rolled(seen, -1), 1:] - wall.anchors[seen, 1:]).T)
    limits = limited(_LOCAL_SPACINGS * ring_medians(spans, _LOCAL_ANCHORS), bridge, _LONGEST_BRIDGE)
    narrow = (spans < limits + wall.ranges[seen] * 2 * np.pi / rays)[following - 1]
    near = narrow & (rays_apart < rays * _WIDEST_BRIDGED_TURN) & (after != before)

    share = (((empty - before) % rays) / np.maximum(rays_apart, 1))[:, None]
    anchors = wall.anchors.copy()
    anchors[empty[near]] = ((1 - share) * wall.anchors[before] + share * wall.anchors[after])[near]
    return anchors
