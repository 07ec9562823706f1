"""A slab's points of the surface, sorted onto rays from its centre."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..geometry.arrays import median, ring_medians, rolled
from ..runtime.lazy import spatial
from .lining import Lining

_LAYER_GAP, _MINOR_LAYER = 0.06, 0.25
"""Points on a ray that lie this far apart are on two layers. One with under this share of the heaviest is strays."""
_COMPANY, _COMPANY_REACH = 4, 0.08
"""So many points within so many metres are a surface, and no strays."""


@dataclass(frozen=True)
class Wall:
    """Ray i leaves the centre at i steps clockwise from the crown."""

    centre: np.ndarray
    points: np.ndarray
    """The points on the wall: rows of distance ahead, offset and height."""
    anchors: np.ndarray
    """For each ray, its wall point nearest to the plane. NaN for a ray that meets none."""

    @cached_property
    def seen(self) -> np.ndarray:
        return np.isfinite(self.anchors[:, 0])

    @cached_property
    def ranges(self) -> np.ndarray:
        return np.hypot(*(self.anchors[:, 1:] - self.centre).T)

    @property
    def size(self) -> float:
        """The usual range."""
        return median(self.ranges[self.seen])

    def ends_on(self, points: np.ndarray) -> np.ndarray:
        """Which rays end about as far out as one of these points on them; and the rays next to those."""
        if not len(points):
            return np.zeros(len(self.anchors), bool)
        ray, distance = _polar(points, self.centre, len(self.anchors))
        met = np.bincount(ray[np.abs(distance - self.ranges[ray]) < _LAYER_GAP / 2], minlength=len(self.anchors)) > 0
        reach = max(len(met) // 180, 1)
        return np.any([rolled(met, step) for step in range(-reach, reach + 1)], axis=0)


@lru_cache(16)
def ray_directions(rays: int) -> np.ndarray:
    """Rows of offset and height, of length 1. The array is shared, and cannot be changed."""
    angles = np.arange(rays) * (2 * np.pi / rays)
    directions = np.column_stack([np.sin(angles), np.cos(angles)])
    directions.flags.writeable = False
    return directions


def with_company(points: np.ndarray) -> np.ndarray:
    """Which rows of offset and height have a few others close by."""
    if len(points) < _COMPANY:
        return np.zeros(len(points), bool)
    # Those that share a small square with enough others need no search.
    squares = np.floor(points * (1.42 / _COMPANY_REACH)) @ [1e5, 1]
    ordered = np.sort(squares)
    company = np.searchsorted(ordered, squares, "right") - np.searchsorted(ordered, squares) >= _COMPANY
    if not company.all():
        tree = spatial.cKDTree(points, balanced_tree=False, compact_nodes=False)
        distances = tree.query(points[~company], [_COMPANY], distance_upper_bound=_COMPANY_REACH)[0]
        company[~company] = np.isfinite(distances[:, 0])
    return company


def find_wall(points: np.ndarray, centre: np.ndarray, rays: int, lining: Lining | None = None) -> Wall:
    """On each ray, the fitted lining if it was seen there; else the outermost layer of points of some weight."""
    ray, distance = _polar(points, centre, rays)
    order = np.argsort(ray.astype(np.uint16), kind="stable")
    if lining is not None:
        on = np.abs(lining.deviations(points)) < lining.limit
        keep = on | (np.bincount(ray, on, rays) < 0.3 * np.bincount(ray, minlength=rays)).take(ray)
        order = order.compress(keep.take(order))
    order = order.compress(_in_outer_layer(ray.take(order), distance.take(order)))
    points, ray = points.take(order, axis=0), ray.take(order)
    ahead, (starts, counts) = np.abs(points[:, 0]), _equal_runs(ray)
    nearest = np.flatnonzero(ahead == np.repeat(np.minimum.reduceat(ahead, starts), counts))
    anchors = np.full((rays, 3), np.nan)
    anchors[ray[nearest]] = points[nearest]
    return Wall(centre, points, anchors)


def _in_outer_layer(ray: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """For points in the order of their rays. Most rays hold a single thin layer, and only the others are sorted."""
    starts, counts = _equal_runs(ray)
    kept = np.repeat(
        np.maximum.reduceat(distance, starts) - np.minimum.reduceat(distance, starts) <= _LAYER_GAP, counts
    )
    deep = np.flatnonzero(~kept)
    if not len(deep):
        return kept
    keys = ray[deep] * 1000.0 + distance[deep]
    order = np.argsort(keys)
    layers, weight = _equal_runs(keys[order], _LAYER_GAP)
    innermost, per_ray = _equal_runs(ray[deep[order[layers]]])
    heaviest = np.repeat(np.maximum.reduceat(weight, innermost), per_ray)
    enough = weight >= np.maximum(_MINOR_LAYER * heaviest, np.minimum(heaviest, 2))
    outermost = np.zeros(len(weight), bool)
    outermost[np.maximum.reduceat(np.arange(len(weight)) * enough, innermost)] = True
    kept[deep[order]] = np.repeat(outermost, weight)
    return kept


def _equal_runs(rising: np.ndarray, step: float = 0) -> tuple[np.ndarray, np.ndarray]:
    """The start and the length of each run of values that rise by no more than `step` at a time."""
    edges = np.concatenate([[0], np.flatnonzero(rising[1:] - rising[:-1] > step) + 1, [len(rising)]])
    return edges[:-1], edges[1:] - edges[:-1]


def running_median(values: np.ndarray, rays: int, window: float, radius: float) -> np.ndarray:
    """Of values on consecutive rays, over about `window` metres of a wall at that radius."""
    reach = round(window / 2 / (2 * np.pi / rays * max(radius, 0.1)))
    return ring_medians(values, 2 * min(max(reach, 1), len(values) // 2) + 1)


def _polar(points: np.ndarray, centre: np.ndarray, rays: int) -> tuple[np.ndarray, np.ndarray]:
    """Each point's ray, and its distance from the centre."""
    u, v = (points[:, 1] - centre[0]).astype(np.float32), (points[:, 2] - centre[1]).astype(np.float32)
    ray = np.rint(np.arctan2(u, v) * np.float32(rays / (2 * np.pi)))
    return (ray + (ray < 0) * np.float32(rays)).astype(np.intp), np.sqrt(u * u + v * v)
