"""Telling things from stray returns, by the company that a point keeps."""

from __future__ import annotations

import numpy as np

from ....runtime.lazy import spatial

_HOVER = 0.025
"""A lone point that lies over so many metres before a level surface has that surface near it, but is no part of it."""
_BEHIND = 4
"""That surface is judged by so many of the point's nearest neighbours."""
_THIN_NEIGHBOURS = 12
"""Whether a point could be on a wire is judged by at most so many of its neighbours."""
_THIN_REACH = 0.12
"""They lie within so many metres, which on a surface takes in some that are well to the side."""
_THIN_WIDTH = 0.045
"""On a wire along the tunnel, all of them lie within so many metres of the point in the cross section."""


class Company:
    """This tells which points count. One does if it is one of `least` within its radius, and does not hover."""

    def __init__(self, rows: np.ndarray, least: int, radii: np.ndarray) -> None:
        """Each row has three coordinates and the clearance."""
        self._points, self._clearance, self._least, self._radii = rows[:, :3], rows[:, 3], least, radii
        self._tree = spatial.cKDTree(self._points, balanced_tree=False, compact_nodes=False) if least > 1 else None

    def counts(self, which: np.ndarray) -> np.ndarray:
        """Returns whether the point at each of these indices counts."""
        if self._tree is None or not len(which):
            return np.ones(len(which), bool)
        nearest, reach = max(self._least, _BEHIND + 1), 2 * float(self._radii.max())
        distance, index = self._tree.query(self._points[which], nearest, distance_upper_bound=reach)
        accompanied = distance[:, self._least - 1] <= self._radii[which]

        # A level surface lies at one depth behind the point, whereas a bracket's tip has neighbours at several.
        neighbours = np.minimum(index[:, 1 : _BEHIND + 1], self._tree.n - 1)
        behind = np.sort(self._clearance[neighbours], axis=1)
        gap = behind[:, 0] - self._clearance[which]
        level = behind[:, 2] - behind[:, 0] < gap / 2
        hovering = (gap > _HOVER) & level & np.isfinite(distance[:, _BEHIND])
        return accompanied & ~hovering


def is_thin(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Returns which points could be on a wire: none of the others, thinned to a few centimetres, lies beside them."""
    index = spatial.cKDTree(others).query(points, _THIN_NEIGHBOURS, distance_upper_bound=_THIN_REACH)[1]
    out_of_reach = index == len(others)
    beside = np.linalg.norm(others[np.minimum(index, len(others) - 1), 1:] - points[:, None, 1:], axis=2)
    return np.all((beside < _THIN_WIDTH) | out_of_reach, axis=1)
