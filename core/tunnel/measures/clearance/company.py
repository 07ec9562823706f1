"""Telling things from stray returns, by the company that a point keeps."""

from __future__ import annotations

import numpy as np

from ....runtime.lazy import spatial

_HOVER = 0.025
_THIN_REACH, _THIN_WIDTH = 0.12, 0.045


class Company:
    """A point counts if it is one of `least` within its radius."""

    def __init__(self, rows: np.ndarray, least: int, radii: np.ndarray) -> None:
        """Rows of three coordinates and the clearance."""
        self._points, self._clearance, self._least, self._radii = rows[:, :3], rows[:, 3], least, radii
        self._tree = spatial.cKDTree(self._points, balanced_tree=False, compact_nodes=False) if least > 1 else None

    def counts(self, which: np.ndarray) -> np.ndarray:
        if self._tree is None or not len(which):
            return np.ones(len(which), bool)
        reach = 2 * float(self._radii.max())
        distance, index = self._tree.query(self._points[which], max(self._least, 5), distance_upper_bound=reach)
        # A lone point before a level surface has that surface near it, but is no part of it. A bracket's tip has
        # neighbours at several depths.
        behind = np.sort(self._clearance[np.minimum(index[:, 1:5], self._tree.n - 1)], axis=1)
        gap = behind[:, 0] - self._clearance[which]
        hovering = (gap > _HOVER) & (behind[:, 2] - behind[:, 0] < gap / 2) & np.isfinite(distance[:, 4])
        return (distance[:, self._least - 1] <= self._radii[which]) & ~hovering


def is_thin(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Which points could be on a wire: of the others, thinned to a few centimetres, none lies close beside them."""
    index = spatial.cKDTree(others).query(points, 12, distance_upper_bound=_THIN_REACH)[1]
    beside = np.linalg.norm(others[np.minimum(index, len(others) - 1), 1:] - points[:, None, 1:], axis=2)
    return np.all((beside < _THIN_WIDTH) | (index == len(others)), axis=1)
