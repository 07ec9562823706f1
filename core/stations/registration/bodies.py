"""Start values: stations joined one by one into rigid bodies, on the points that they share."""

from __future__ import annotations

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations, islice
from typing import Any

import numpy as np

from ...formats.targets import Targets
from ...geometry.pose import Pose, fit_rigid, spread

LEAST_SPREAD = 0.03
"""In metres. Targets that lie nearer than this to one line leave the turn about that line open."""
_GROSS, _CLOSE = 0.15, 0.006
"""In metres. A miss costs its square up to the lesser, so a knock cannot outvote the rest; a gross one costs double."""
_MOST_SAMPLES = 60


@dataclass
class Body:
    poses: dict[int, Pose] = field(default_factory=dict)
    points: dict[int, np.ndarray] = field(default_factory=dict)
    """Each as the last station to join saw it, since the far end of a chain has drifted."""


def robust_fit(source: np.ndarray, target: np.ndarray, levelled: bool) -> Pose | None:
    """The rigid fit of the points that agree. None if they are too few, or in one line."""
    size = 2 if levelled else 3
    if len(source) < size:
        return None
    samples = [list(range(len(source))), *map(list, islice(combinations(range(len(source)), size), _MOST_SAMPLES))]
    best, least = np.full(len(source), np.inf), np.inf
    for sample in samples:
        misses = np.linalg.norm(fit_rigid(source[sample], target[sample], levelled).to_map(source) - target, axis=1)
        cost = np.sum(np.minimum(misses, _CLOSE) ** 2) + _CLOSE**2 * np.sum(misses > _GROSS)
        best, least = (misses, cost) if cost < least else (best, least)
        if misses.max() < _CLOSE:
            break
    for agreeing in (best < _CLOSE, best < _GROSS):
        if agreeing.sum() >= size and spread(source[agreeing], levelled) > LEAST_SPREAD:
            return fit_rigid(source[agreeing], target[agreeing], levelled)
    return None


def assemble(targets: Targets, point: np.ndarray, levelled: bool, first: int = 0) -> list[Body]:
    """Joins the stations one by one into rigid bodies, as start values.

    Each body is in the frame of its own first station. `point` says which point each view is of.
    """
    viewers: dict[Any, list[Any]] = defaultdict(list)
    for station, which in zip(targets.station.tolist(), point.tolist()):
        viewers[which].append(station)
    bodies: list[Body] = []
    joined: set[int] = set()
    for seed in (first, *range(len(targets.stations))):
        if seed in joined:
            continue
        body, shared, waiting = Body(), Counter[int](), [(0, seed)]
        bodies.append(body)
        while waiting:
            station = heapq.heappop(waiting)[1]
            rows = targets.rows[station]
            pose = None if station in joined else locate(targets.feet[rows], point[rows], body.points, levelled)
            pose = pose if body.poses else Pose(np.zeros(3), np.eye(3))
            if pose is None:
                continue
            joined.add(station)
            body.poses[station] = pose
            for which, xyz in zip(point[rows].tolist(), pose.to_map(targets.feet[rows])):
                for viewer in () if which in body.points else viewers[which]:
                    shared[viewer] += 1
                    heapq.heappush(waiting, (-shared[viewer], viewer))
                if which not in body.points or np.linalg.norm(xyz - body.points[which]) < _GROSS:
                    body.points[which] = xyz
    return bodies


def locate(xyz: np.ndarray, point: np.ndarray, known: Mapping[int, np.ndarray], levelled: bool) -> Pose | None:
    """A station's pose from its views of points that are known. None if they do not fix it."""
    shared = [index for index, which in enumerate(point.tolist()) if which in known]
    return robust_fit(xyz[shared], np.array([known[point[index]] for index in shared]), levelled)
