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

_LEAST_BRIDGE, _LONGEST_BRIDGE = 0.08, 0.5
"""In metres. A narrower hole is never a gap, and a wider one always is."""


@dataclass(frozen=True)
class Path:
    """Clockwise from the crown."""

    vertices: np.ndarray
    joined: np.ndarray
    """Whether the surface was seen to run on from each vertex to the next."""
    angles: np.ndarray
    """From each vertex to the next, in degrees about the centre."""
    floor: slice | None = None
    """The vertices that were traced along the floor, and not on rays."""


@dataclass(frozen=True)
class Outline:
    centre: np.ndarray
    ranges: np.ndarray
    """For each ray, clockwise from the crown. NaN in a gap."""
    joined: np.ndarray
    """Whether the surface was seen to run on from each ray to the next."""
    rms: float
    """Of the points about a typical patch."""
    detour: Path | None = None
    """Where walkways or a platform hide part of the floor from the centre: the outline as it runs round them."""

    pockets: np.ndarray | None = None
    """The rays that end in a bolt pocket or a hand hole."""

    @property
    def seen(self) -> np.ndarray:
        return np.isfinite(self.ranges)

    @property
    def vertices(self) -> np.ndarray:
        return self.centre + ray_directions(len(self.ranges)) * self.ranges[:, None]

    @property
    def path(self) -> Path:
        """The measured vertices."""
        if self.detour is not None:
            return self.detour
        rays = np.flatnonzero(self.seen)
        return Path(self.vertices.take(rays, axis=0), self.joined[rays], gaps_after(self.seen))


def gaps_after(seen: np.ndarray) -> np.ndarray:
    """For each ray that was seen, the angle to the next such ray, in degrees."""
    rays = np.flatnonzero(seen)
    return (np.concatenate([rays[1:], rays[:1] + len(seen)]) - rays) * 360 / len(seen)


def runs(joined: np.ndarray) -> list[np.ndarray]:
    """The rays of each unbroken stretch. A whole ring ends on its first ray again."""
    rays = len(joined)
    if joined.all():
        return [np.arange(rays + 1) % rays]
    order = (np.arange(rays) + int(np.argmin(joined)) + 1) % rays
    ends = np.flatnonzero(~joined[order]) + 1
    return [order[start:end] for start, end in zip([0, *ends], ends) if end - start > 1]


def with_floor(outline: Outline, traced: Path) -> Outline:
    """With a detour: its rays down to the ends of the floor of `traced`, and that floor between them."""
    rays, own = replace(outline, detour=None).path, traced.floor or slice(None)
    floor = traced.vertices[own]
    bearings, ends = (np.arctan2(*(rows - outline.centre).T) % (2 * np.pi) for rows in (rays.vertices, floor[[0, -1]]))
    # A ray towards the foot of a wall may end on the platform before it.
    offset, above = rays.vertices[:, 0], rays.vertices[:, 1] > floor[:, 1].max() + 0.1
    right = (bearings < ends[0]) & (above | (offset > floor[0, 0] - 0.3))
    left = (bearings > ends[1]) & (above | (offset < floor[-1, 0] + 0.3))
    vertices = np.vstack([rays.vertices[right], floor, rays.vertices[left]])
    joined = np.concatenate([rays.joined[right], traced.joined[own], rays.joined[left]])
    placed, spokes = slice(int(right.sum()), int(right.sum()) + len(floor)), (vertices - outline.centre) @ [1, 1j]
    for seam in (placed.start - 1, placed.stop - 1):
        joined[seam] = abs(spokes[(seam + 1) % len(spokes)] - spokes[seam]) < _LONGEST_BRIDGE
    angles = np.where(joined, 360 / len(outline.ranges), np.degrees(np.abs(np.angle(rolled(spokes, -1) / spokes))))
    return replace(outline, detour=Path(vertices, joined, angles, placed))


def trace_outlines(walls: Sequence[Wall]) -> list[Outline]:
    """The outline on each wall's rays. It has a gap wherever the points leave one."""
    bridges = list(map(_bridge, walls))
    anchors = list(map(_bridged, walls, bridges))
    patches = [
        Patches.round(wall, own, _patch_points(wall), (wall.size * math.tau / len(own) + bridge) / 2, number)
        for number, (wall, own, bridge) in enumerate(zip(walls, anchors, bridges))
    ]
    outlines = {}
    for count in {part.points.shape[2] for part in patches}:
        alike = Patches.joined([part for part in patches if part.points.shape[2] == count])
        found, misfits = alike.ranges()
        for number, own in groups(alike.section):
            ranges = np.full(len(anchors[number]), np.nan)
            ranges[np.isfinite(anchors[number][:, 0])] = found[own]
            joined = _joined(ranges, bridges[number])
            outlines[number] = Outline(walls[number].centre, ranges, joined, float(misfits[own][0]))
    return [outlines[number] for number in range(len(walls))]


def _patch_points(wall: Wall) -> int:
    """One in 200 of the wall's points. It goes in steps of five, so that most sections can be fitted together."""
    return 5 * min(max(round(len(wall.points) / 1000), 2), 8)


def _bridge(wall: Wall) -> float:
    """A hole no wider than chance leaves between points of this density is no gap."""
    chance = 10 * math.tau * wall.size * np.count_nonzero(wall.seen) / len(wall.seen) / len(wall.points)
    return min(max(chance, _LEAST_BRIDGE), _LONGEST_BRIDGE)


def _joined(ranges: np.ndarray, bridge: float) -> np.ndarray:
    """Whether the surface runs on from each ray to the next. Rays fan out on a wall that they meet obliquely."""
    vertices = ray_directions(len(ranges)) * ranges[:, None]
    return np.hypot(*(rolled(vertices, -1) - vertices).T) < bridge + ranges * (3 * math.tau / len(ranges))


def _bridged(wall: Wall, bridge: float) -> np.ndarray:
    """The anchors, with stand-ins for rays that pass between two near ones."""
    rays, seen = len(wall.anchors), np.flatnonzero(wall.seen)
    empty = np.flatnonzero(~wall.seen)
    if not len(empty):
        return wall.anchors
    following = np.searchsorted(seen, empty)
    before, after = seen[following - 1], seen[following % len(seen)]
    share = (((empty - before) % rays) / np.maximum((after - before) % rays, 1))[:, None]
    spans = np.hypot(*(wall.anchors[rolled(seen, -1), 1:] - wall.anchors[seen, 1:]).T)
    # One stretch may be far sparser than the rest, as is the floor beneath a scanner.
    limits = limited(2.5 * ring_medians(spans, 7), bridge, _LONGEST_BRIDGE)
    narrow = (spans < limits + wall.ranges[seen] * 2 * np.pi / rays)[following - 1]
    near = narrow & ((after - before) % rays < rays / 8) & (after != before)
    anchors = wall.anchors.copy()
    anchors[empty[near]] = ((1 - share) * wall.anchors[before] + share * wall.anchors[after])[near]
    return anchors
