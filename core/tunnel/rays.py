"""A slab's points of the surface, sorted onto rays from its centre."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..geometry.arrays import median, ring_medians, rolled
from ..runtime.lazy import spatial
from .lining import Lining

_LAYER_GAP = 0.06
"""Points on a ray that lie over so many metres apart are on two layers."""
_MINOR_LAYER = 0.25
"""A layer with under this share of the points of its ray's heaviest one is strays."""
_LAYER_POINTS = 2
"""So is one with fewer points than this, unless its ray has no heavier one."""
_ON_LINING = 0.3
"""The lining was seen on a ray if this share of the ray's points lie on it. The others are then left out."""
_COMPANY = 4
"""So many points close together are a surface, and no strays."""
_COMPANY_REACH = 0.08
"""They lie within so many metres of one of them."""
_DIAGONAL = 1.42
"""This is √2, rounded up. All the points in a square whose diagonal is the reach are company for each other."""
_NEXT_DEGREES = 2
"""The rays within so many degrees are next to a ray. There is always one to each side."""
_LEAST_RADIUS = 0.1
"""A wall is taken to lie so many metres from the centre at least, which keeps a window of rays finite."""


@dataclass(frozen=True)
class Wall:
    """This is a slab's outer surface, by ray. Ray i leaves the centre at i steps clockwise from the crown."""

    centre: np.ndarray
    points: np.ndarray
    """These lie on the wall, as rows of distance ahead, offset and height."""
    anchors: np.ndarray
    """Each ray's anchor is its wall point nearest to the plane. It is NaN for a ray that meets none."""

    @cached_property
    def seen(self) -> np.ndarray:
        return np.isfinite(self.anchors[:, 0])

    @cached_property
    def ranges(self) -> np.ndarray:
        return np.hypot(*(self.anchors[:, 1:] - self.centre).T)

    @property
    def size(self) -> float:
        """Returns the usual range."""
        return median(self.ranges[self.seen])

    def ends_on(self, points: np.ndarray) -> np.ndarray:
        """Returns which rays end about as far out as one of these points on them; and the rays next to those."""
        if not len(points):
            return np.zeros(len(self.anchors), bool)
        ray, distance = _polar(points, self.centre, len(self.anchors))
        at_end = np.abs(distance - self.ranges[ray]) < _LAYER_GAP / 2
        met = np.bincount(ray[at_end], minlength=len(self.anchors)) > 0
        reach = max(len(met) * _NEXT_DEGREES // 360, 1)
        return np.any([rolled(met, step) for step in range(-reach, reach + 1)], axis=0)


@lru_cache(16)
def ray_directions(rays: int) -> np.ndarray:
    """Returns each ray's offset and height, of length 1. The array is shared, and cannot be changed."""
    angles = np.arange(rays) * (2 * np.pi / rays)
    directions = np.column_stack([np.sin(angles), np.cos(angles)])
    directions.flags.writeable = False
    return directions


def with_company(points: np.ndarray) -> np.ndarray:
    """Returns which rows of offset and height have a few others close by."""
    if len(points) < _COMPANY:
        return np.zeros(len(points), bool)
    # Those that share a small square with enough others need no search.
    squares = np.floor(points * (_DIAGONAL / _COMPANY_REACH)) @ [1e5, 1]
    ordered = np.sort(squares)
    company = np.searchsorted(ordered, squares, "right") - np.searchsorted(ordered, squares) >= _COMPANY
    if not company.all():
        tree = spatial.cKDTree(points, balanced_tree=False, compact_nodes=False)
        distances = tree.query(points[~company], [_COMPANY], distance_upper_bound=_COMPANY_REACH)[0]
        company[~company] = np.isfinite(distances[:, 0])
    return company


def find_wall(points: np.ndarray, centre: np.ndarray, rays: int, lining: Lining | None = None) -> Wall:
    """Returns the wall: on each ray the fitted lining if it was seen there, else the outermost layer of some weight."""
    ray, distance = _polar(points, centre, rays)
    order = np.argsort(ray.astype(np.uint16), kind="stable")
    if lining is not None:
        on_lining = np.abs(lining.deviations(points)) < lining.limit
        hidden = np.bincount(ray, on_lining, rays) < _ON_LINING * np.bincount(ray, minlength=rays)
        keep = on_lining | hidden.take(ray)
        order = order.compress(keep.take(order))
    order = order.compress(_in_outer_layer(ray.take(order), distance.take(order)))
    points, ray = points.take(order, axis=0), ray.take(order)

    starts, counts = _equal_runs(ray)
    from_plane = np.abs(points[:, 0])
    nearest = np.flatnonzero(from_plane == np.repeat(np.minimum.reduceat(from_plane, starts), counts))
    anchors = np.full((rays, 3), np.nan)
    anchors[ray[nearest]] = points[nearest]
    return Wall(centre, points, anchors)


def _in_outer_layer(ray: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Returns which points lie in their ray's outermost layer of some weight. They must be in the order of their rays.

    Most rays hold a single thin layer, and only the others are sorted.
    """
    starts, counts = _equal_runs(ray)
    depths = np.maximum.reduceat(distance, starts) - np.minimum.reduceat(distance, starts)
    kept = np.repeat(depths <= _LAYER_GAP, counts)
    deep = np.flatnonzero(~kept)
    if not len(deep):
        return kept

    # No distance reaches a kilometre, so these keys sort by ray and then outwards, and a new ray starts a new layer.
    keys = ray[deep] * 1000.0 + distance[deep]
    order = np.argsort(keys)
    layers, weight = _equal_runs(keys[order], _LAYER_GAP)
    innermost, per_ray = _equal_runs(ray[deep[order[layers]]])
    heaviest = np.repeat(np.maximum.reduceat(weight, innermost), per_ray)
    enough = weight >= np.maximum(_MINOR_LAYER * heaviest, np.minimum(heaviest, _LAYER_POINTS))
    outermost = np.zeros(len(weight), bool)
    outermost[np.maximum.reduceat(np.arange(len(weight)) * enough, innermost)] = True
    kept[deep[order]] = np.repeat(outermost, weight)
    return kept


def _equal_runs(rising: np.ndarray, step: float = 0) -> tuple[np.ndarray, np.ndarray]:
    """Returns the start and the length of each run of values that rise by no more than `step` at a time."""
    edges = np.concatenate([[0], np.flatnonzero(rising[1:] - rising[:-1] > step) + 1, [len(rising)]])
    return edges[:-1], edges[1:] - edges[:-1]


def running_median(values: np.ndarray, rays: int, window: float, radius: float) -> np.ndarray:
    """Returns the median of values on consecutive rays, over about `window` metres of a wall at that radius."""
    reach = round(window / 2 / (2 * np.pi / rays * max(radius, _LEAST_RADIUS)))
    return ring_medians(values, 2 * min(max(reach, 1), len(values) // 2) + 1)


def _polar(points: np.ndarray, centre: np.ndarray, rays: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns each point's ray, and its distance from the centre."""
    u, v = (points[:, 1] - centre[0]).astype(np.float32), (points[:, 2] - centre[1]).astype(np.float32)
    ray = np.rint(np.arctan2(u, v) * np.float32(rays / (2 * np.pi)))
    return (ray + (ray < 0) * np.float32(rays)).astype(np.intp), np.sqrt(u * u + v * v)
