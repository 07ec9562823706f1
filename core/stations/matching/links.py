"""Candidate links: every way in which three or more targets of one station fit those of another."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np

from ...geometry.pose import Pose, fit_rigid, spread
from ...runtime.lazy import metrics, spatial
from ...runtime.progress import Progress
from .evidence import Agreement
from .order import possible_orders
from .survey import Survey

_MOST_TARGETS = 24
"""Triangles are formed from a station's nearest targets alone."""
_MOST_TWINS = 24
"""Of a triangle that is found everywhere, only this many copies are tried, besides those in the neighbouring scans."""
_ROUGHLY = 0.15
"""Triangles whose sides differ by less are look-alikes."""
_ELSEWHERE = 1.0
"""In metres. Two fits that agree better than this are one candidate, and no rivals."""


@dataclass(frozen=True, eq=False)
class Link:
    first: int
    second: int
    pairs: np.ndarray
    """Rows of the targets table that match: the first station's and the second's."""
    first_from_second: Pose
    agreement: Agreement

    def disagrees(self, survey: Survey, first_from_second: Pose) -> bool:
        """Whether that pose puts the second station or its targets somewhere else."""
        probes = np.vstack([np.zeros(3), survey.targets.xyz[self.pairs[:, 1]]])
        return bool(np.abs(first_from_second.to_map(probes) - self.first_from_second.to_map(probes)).max() > _ELSEWHERE)


def find_links(survey: Survey, progress: Progress) -> list[Link]:
    """Every way in which the targets of two stations fit each other."""
    links: list[Link] = []
    for (first, second), triangles in progress.each(list(_similar_triangles(survey).items())):
        found: list[set[tuple[int, ...]]] = []
        for pairs, lookalikes in sorted(triangles, key=lambda triangle: triangle[1]):
            if not any({*map(tuple, pairs)} <= earlier for earlier in found):
                link = _grown(survey, first, second, pairs, lookalikes)
                if link is not None and {*map(tuple, link.pairs)} not in found:
                    links.append(link)
                    found.append({*map(tuple, link.pairs)})
    return links


def best_links(links: Sequence[Link]) -> list[Link]:
    """For each station that has any, its best."""
    best: dict[int, Link] = {}
    for link in sorted(links, key=lambda link: link.agreement.rank):
        best[link.first] = best[link.second] = link
    return list(best.values())


def _similar_triangles(survey: Survey) -> dict[tuple[int, int], list[tuple[np.ndarray, int]]]:
    """For each two stations: the pairs of corners of the triangles that they share, and how many look like each."""
    targets, tolerance = survey.targets, survey.tolerance
    nearest = [rows[np.argsort(survey.ranges[rows])[:_MOST_TARGETS]] for rows in targets.rows]
    corners: np.ndarray = np.array([triple for rows in nearest for triple in combinations(rows, 3)], int).reshape(-1, 3)
    if not len(corners):
        return {}
    sides = np.linalg.norm(targets.xyz[corners[:, [1, 2, 0]]] - targets.xyz[corners[:, [2, 0, 1]]], axis=2)
    order = np.argsort(sides, axis=1)
    corners, sides = np.take_along_axis(corners, order, 1), np.take_along_axis(sides, order, 1)
    tree, owner = spatial.cKDTree(sides), targets.station[corners[:, 0]]
    twins = tree.query(sides, _MOST_TWINS + 1, p=np.inf, distance_upper_bound=tolerance)[1]
    rows, columns = np.nonzero(twins < len(sides))
    found = [np.column_stack([rows, twins[rows, columns]])]
    for scans in possible_orders(survey):
        # With the rank as a fourth side, only neighbours in the order are within the tolerance.
        ranked = spatial.cKDTree(np.column_stack([sides, 0.9 * tolerance * scans.rank[owner]]))
        found.append(ranked.query_pairs(tolerance, p=np.inf, output_type="ndarray"))
    pairs = np.unique(np.sort(np.vstack(found), axis=1), axis=0)
    pairs = pairs[owner[pairs[:, 0]] != owner[pairs[:, 1]]]
    lookalikes, tried = np.zeros(len(sides), int), np.unique(pairs[:, 0])
    for radius, sign in ((max(_ROUGHLY, 3 * tolerance), 1), (tolerance, -1)):
        lookalikes[tried] += sign * tree.query_ball_point(sides[tried], radius, p=np.inf, return_length=True)
    similar = defaultdict(list)
    for turn in map(list, permutations(range(3))):
        for a, b in pairs[np.abs(sides[pairs[:, 0]] - sides[pairs[:, 1]][:, turn]).max(axis=1, initial=0) <= tolerance]:
            similar[int(owner[a]), int(owner[b])].append(
                (np.column_stack([corners[a], corners[b, turn]]), lookalikes[a])
            )
    return similar


def _grown(survey: Survey, first: int, second: int, pairs: np.ndarray, lookalikes: int) -> Link | None:
    """The link of all targets that agree with a pair of triangles."""
    xyz, rows, others = survey.targets.xyz, survey.targets.rows[first], survey.targets.rows[second]
    apart = metrics.cdist(xyz[rows], _fitted(xyz, pairs)[0].to_map(xyz[others]))
    near = np.flatnonzero(apart.min(axis=1) < 3 * survey.tolerance)
    pairs = np.column_stack([rows[near], others[apart[near].argmin(axis=1)]])
    while len(pairs) >= 3:
        pose, misses = _fitted(xyz, pairs)
        rest = np.delete(pairs, np.argmax(misses), axis=0)
        if misses.max() < survey.tolerance:
            break
        pairs = rest
    else:
        return None
    sigma = math.sqrt(2 * float(np.mean(survey.sigma[pairs] ** 2)))
    rest_square_sum = float(np.sum(_fitted(xyz, rest)[1] ** 2)) / sigma**2 if len(rest) >= 3 else math.inf
    width = max(spread(xyz[pairs[:, 0]], False), 0.01)
    square_sum, tilt_sigma = float(np.sum(misses**2)) / sigma**2, sigma / width / math.sqrt(len(pairs))
    agreement = Agreement(len(pairs), sigma, square_sum, rest_square_sum, pose.tilt, tilt_sigma, lookalikes)
    return Link(first, second, pairs, pose, agreement)


def _fitted(xyz: np.ndarray, pairs: np.ndarray) -> tuple[Pose, np.ndarray]:
    """first_from_second, and how far each pair then is apart."""
    pose = fit_rigid(xyz[pairs[:, 1]], xyz[pairs[:, 0]])
    return pose, np.linalg.norm(pose.to_map(xyz[pairs[:, 1]]) - xyz[pairs[:, 0]], axis=1)
