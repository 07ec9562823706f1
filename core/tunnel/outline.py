"""The measured outline: where rays from the centre meet small surface patches fitted to the wall."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..geometry.robust import biweight, row_medians
from ..lazy import ndimage, spatial
from .rays import Wall, ray_directions

_METRIC = np.array([0.4, 1, 1])
"""A patch reaches further along the tunnel than round it, since the surface changes less that way."""
_CURVATURE_SIGMA, _SKEW_SIGMA = 0.5, 0.3
_LEAST_BRIDGE, _LONGEST_BRIDGE = 0.08, 0.5
_PLAIN = 0.004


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
        rays, count = np.flatnonzero(self.seen), len(self.ranges)
        return Path(self.vertices[rays], self.joined[rays], np.diff(rays, append=rays[0] + count) * 360 / count)


def runs(joined: np.ndarray) -> list[np.ndarray]:
    """The rays of each unbroken stretch. A whole ring ends on its first ray again."""
    rays = len(joined)
    if joined.all():
        return [np.arange(rays + 1) % rays]
    order = np.roll(np.arange(rays), -int(np.argmin(joined)) - 1)
    return [run for run in np.split(order, np.flatnonzero(~joined[order]) + 1) if len(run) > 1]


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
    angles = np.where(joined, 360 / len(outline.ranges), np.degrees(np.abs(np.angle(np.roll(spokes, -1) / spokes))))
    return replace(outline, detour=Path(vertices, joined, angles, placed))


def trace_outline(wall: Wall) -> Outline:
    rays = len(wall.anchors)
    directions = ray_directions(rays)
    size = float(np.nanmedian(wall.ranges))
    # A hole no wider than chance leaves between points of this density is no gap.
    bridge = float(np.clip(10 * 2 * np.pi * size * wall.seen.mean() / len(wall.points), _LEAST_BRIDGE, _LONGEST_BRIDGE))
    anchors = _bridged(wall, bridge)
    met = np.flatnonzero(np.isfinite(anchors[:, 0]))
    ranges = np.full(rays, np.nan)
    count, support = int(np.clip(len(wall.points) / 200, 10, 40)), (size * 2 * np.pi / rays + bridge) / 2
    tree = spatial.cKDTree(wall.points * _METRIC, balanced_tree=False, compact_nodes=False)
    ranges[met], misfits = _meet_patches(wall, tree, anchors[met], directions[met], count, support)
    rms = float(np.median(misfits))
    # A patch that cannot follow its points spans a corner or an edge, and a smaller one does better.
    poor = met[misfits > 2.5 * max(rms, 0.0005)]
    if len(poor):
        ranges[poor] = _meet_patches(wall, tree, anchors[poor], directions[poor], max(count // 3, 4), support)[0]
    vertices = directions * ranges[:, None]
    steps = np.linalg.norm(np.roll(vertices, -1, axis=0) - vertices, axis=1)
    # Rays fan out on a wall that they meet obliquely.
    return Outline(wall.centre, ranges, steps < bridge + 3 * ranges * 2 * np.pi / rays, rms)


def _bridged(wall: Wall, bridge: float) -> np.ndarray:
    """The anchors, with stand-ins for rays that pass between two near ones."""
    rays, seen = len(wall.anchors), np.flatnonzero(wall.seen)
    empty = np.flatnonzero(~wall.seen)
    following = np.searchsorted(seen, empty)
    before, after = seen[following - 1], seen[following % len(seen)]
    share = (((empty - before) % rays) / np.maximum((after - before) % rays, 1))[:, None]
    spans = np.linalg.norm(np.roll(wall.anchors[seen, 1:], -1, axis=0) - wall.anchors[seen, 1:], axis=1)
    # One stretch may be far sparser than the rest, as is the floor beneath a scanner.
    limits = np.clip(2.5 * ndimage.median_filter(spans, 7, mode="wrap"), bridge, _LONGEST_BRIDGE)
    narrow = (spans < limits + wall.ranges[seen] * 2 * np.pi / rays)[following - 1]
    near = narrow & ((after - before) % rays < rays / 8) & (after != before)
    anchors = wall.anchors.copy()
    anchors[empty[near]] = ((1 - share) * wall.anchors[before] + share * wall.anchors[after])[near]
    return anchors


def _meet_patches(
    wall: Wall, tree: spatial.cKDTree, anchors: np.ndarray, directions: np.ndarray, count: int, support: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each ray's range to the quadric through the `count` points nearest its anchor, and their RMS about it."""
    near = wall.points.take(tree.query(anchors * _METRIC, min(count, len(wall.points)))[1], axis=0)
    # A patch is read level with its anchor: carrying it on to the plane would extrapolate.
    ahead = near[..., 0] - anchors[:, :1]
    offsets, heights = np.ascontiguousarray(near[..., 1]), np.ascontiguousarray(near[..., 2])
    middle = np.column_stack([row_medians(offsets), row_medians(heights)])
    u, v = offsets - middle[:, :1], heights - middle[:, 1:]
    angle = np.arctan2(2 * np.sum(u * v, axis=1), np.sum(u * u - v * v, axis=1)) / 2
    # A patch no longer than its noise has no direction of its own, and is taken to face the ray.
    tiny = np.sqrt(np.mean(u * u + v * v, axis=1)) < 0.006
    angle = np.where(tiny, np.arctan2(-directions[:, 0], directions[:, 1]), angle)
    cos, sin = np.cos(angle), np.sin(angle)
    along, across = u * cos[:, None] + v * sin[:, None], v * cos[:, None] - u * sin[:, None]
    shape, misfits = _fit_patches(np.stack([np.ones_like(along), along, along**2, ahead], axis=1), across)

    def in_patch(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return vectors[:, 0] * cos + vectors[:, 1] * sin, vectors[:, 1] * cos - vectors[:, 0] * sin

    (origin_along, origin_across), (ray_along, ray_across) = in_patch(wall.centre - middle), in_patch(directions)
    first = np.hypot(*(anchors[:, 1:] - wall.centre).T)
    ranges = first.copy()
    for _ in range(3):
        place = origin_along + ranges * ray_along
        miss = origin_across + ranges * ray_across - (shape[:, 0] + shape[:, 1] * place + shape[:, 2] * place**2)
        rate = ray_across - (shape[:, 1] + 2 * shape[:, 2] * place) * ray_along
        ranges = np.clip(ranges - miss / np.copysign(np.maximum(np.abs(rate), 0.05), rate), first - 1, first + 1)
    # A ray that grazes its patch, or meets it far from any point, keeps the measured point's own range.
    hits = wall.centre + directions * ranges[:, None]
    supported = ((offsets - hits[:, :1]) ** 2 + (heights - hits[:, 1:]) ** 2).min(axis=1) < support**2
    # On a plain wall the patch holds between its points too. A point's own range would be far out on a glancing ray.
    plain = (misfits < _PLAIN) & (place > along.min(axis=1)) & (place < along.max(axis=1)) & (np.abs(rate) > 0.08)
    fallback = np.where((misfits < _PLAIN) & (np.abs(rate) < 0.5), np.nan, first)
    ranges = np.where(plain | (supported & (np.abs(rate) > 0.25)), ranges, fallback)
    # A patch across a corner may swing out, but no vertex lies outside all of the wall's points.
    limits = np.where(directions > 0, wall.box[1], wall.box[0]) - wall.centre
    reach = np.divide(limits, directions, out=np.full(limits.shape, np.inf), where=np.abs(directions) > 0.05)
    return np.where(plain, ranges, np.minimum(ranges, np.abs(reach).min(axis=1))), misfits


def _fit_patches(terms: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Robust least squares for all patches at once. Weak priors hold the terms that a patch's points cannot fix."""
    residuals = across - row_medians(across)[:, None]
    prior = np.diag([1e-6, 1.0, _CURVATURE_SIGMA**-2, _SKEW_SIGMA**-2])
    design = terms.transpose(0, 2, 1)
    for _ in range(3):
        scales = 1.4826 * row_medians(np.abs(residuals))
        scales = np.maximum(scales, max(float(row_medians(scales[None])[0]), 0.0003))
        weights = biweight(residuals / (6 * scales[:, None]))
        weighted = terms * weights[:, None]
        shape = np.linalg.solve(weighted @ design + prior * scales[:, None, None] ** 2, weighted @ across[..., None])
        residuals = across - (design @ shape)[..., 0]
    freedom = max(1 - 3 / across.shape[1], 0.25)
    return shape[..., 0], np.sqrt(np.mean(residuals**2, axis=1) / freedom)
