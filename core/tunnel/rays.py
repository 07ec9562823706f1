"""A slab's points of the surface, sorted onto rays from its centre."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..lazy import ndimage, spatial
from .lining import Lining

_LAYER_GAP, _MINOR_LAYER = 0.06, 0.25
_COMPANY, _COMPANY_REACH = 4, 0.08


@dataclass(frozen=True)
class Wall:
    """Ray i leaves the centre at i steps clockwise from the crown."""

    centre: np.ndarray
    points: np.ndarray
    """The points on the wall: rows of distance ahead, offset and height."""
    anchors: np.ndarray
    """For each ray, its wall point nearest to the plane. NaN for a ray that meets none."""

    @property
    def seen(self) -> np.ndarray:
        return np.isfinite(self.anchors[:, 0])

    @property
    def ranges(self) -> np.ndarray:
        return np.hypot(*(self.anchors[:, 1:] - self.centre).T)

    @property
    def box(self) -> np.ndarray:
        """The least and the greatest offset and height of its points."""
        columns = self.points[:, 1], self.points[:, 2]
        return np.array([[values.min() for values in columns], [values.max() for values in columns]])

    def ends_on(self, points: np.ndarray) -> np.ndarray:
        """Which rays end about as far out as one of these points on them; and the rays next to those."""
        ray, distance = _polar(points, self.centre, len(self.anchors))
        met = np.bincount(ray[np.abs(distance - self.ranges[ray]) < _LAYER_GAP / 2], minlength=len(self.anchors)) > 0
        return ndimage.maximum_filter1d(met, 2 * max(len(met) // 180, 1) + 1, mode="wrap")


def ray_directions(rays: int) -> np.ndarray:
    angles = np.arange(rays) * (2 * np.pi / rays)
    return np.column_stack([np.sin(angles), np.cos(angles)])


def with_company(points: np.ndarray) -> np.ndarray:
    """Which rows of offset and height have a few others close by."""
    if len(points) < _COMPANY:
        return np.zeros(len(points), bool)
    return np.isfinite(spatial.cKDTree(points).query(points, [_COMPANY], distance_upper_bound=_COMPANY_REACH)[0][:, 0])


def find_wall(points: np.ndarray, centre: np.ndarray, rays: int, lining: Lining | None = None) -> Wall:
    """On each ray, the fitted lining if it was seen there; else the outermost layer of points of some weight."""
    ray, distance = _polar(points, centre, rays)
    if lining is not None:
        on = np.abs(lining.deviations(points)) < lining.limit
        keep = on | (np.bincount(ray, on, rays) < 0.3 * np.bincount(ray, minlength=rays))[ray]
        points, ray, distance = points.compress(keep, axis=0), ray[keep], distance[keep]
    order = np.argsort(ray * 1000 + distance)
    ray, distance = ray[order], distance[order]
    starts = np.flatnonzero(np.append(True, (np.diff(ray) > 0) | (np.diff(distance) > _LAYER_GAP)))
    weight, layer_ray = np.diff(starts, append=len(ray)), ray[starts]
    innermost = np.flatnonzero(np.diff(layer_ray, prepend=-1))
    heaviest = np.repeat(np.maximum.reduceat(weight, innermost), np.diff(innermost, append=len(weight)))
    enough = weight >= np.maximum(_MINOR_LAYER * heaviest, np.minimum(heaviest, 2))
    outermost = np.zeros(len(weight), bool)
    outermost[np.maximum.reduceat(np.arange(len(weight)) * enough, innermost)] = True
    kept = np.repeat(outermost, weight)
    points, ray, counts = points.take(order[kept], axis=0), ray[kept], weight[outermost]
    ahead = np.abs(points[:, 0])
    nearest = np.flatnonzero(ahead == np.repeat(np.minimum.reduceat(ahead, np.cumsum(counts) - counts), counts))
    anchors = np.full((rays, 3), np.nan)
    anchors[ray[nearest]] = points[nearest]
    return Wall(centre, points, anchors)


def running_median(values: np.ndarray, rays: int, window: float, radius: float) -> np.ndarray:
    """Of values on consecutive rays, over about `window` metres of a wall at that radius."""
    reach = round(window / 2 / (2 * np.pi / rays * max(radius, 0.1)))
    return ndimage.median_filter(values, size=2 * min(max(reach, 1), len(values) // 2) + 1, mode="wrap")


def _polar(points: np.ndarray, centre: np.ndarray, rays: int) -> tuple[np.ndarray, np.ndarray]:
    u, v = points[:, 1] - centre[0], points[:, 2] - centre[1]
    ray = np.rint(np.arctan2(u, v) * (rays / (2 * np.pi))).astype(np.intp)
    return np.where(ray < 0, ray + rays, ray), np.sqrt(u * u + v * v)
