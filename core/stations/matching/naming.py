"""Names of control points that the measured distances refute."""

from __future__ import annotations

import numpy as np

from ...geometry.pose import fit_rigid, spread
from ...runtime.lazy import spatial

_NEIGHBOURS = 6
LENGTH_SLACK, SCALE_SLACK = 0.1, 0.002
"""A measured distance may differ from the listed one by this length and this share, before a name is doubted."""


def misnamed(seen: np.ndarray, listed: np.ndarray) -> np.ndarray:
    """Views of control points whose distances to most of the nearest other such views contradict the list."""
    if len(seen) < 4:
        return np.zeros(len(seen), bool)
    measured, near = spatial.cKDTree(seen).query(seen, min(2 * _NEIGHBOURS, len(seen)))
    stated = np.linalg.norm(listed[near] - listed[:, None], axis=2)
    others = np.maximum(measured, stated) > LENGTH_SLACK
    wrong = np.abs(measured - stated) > LENGTH_SLACK + SCALE_SLACK * measured
    # Swapping the names of a pair hardly changes its distances to far points, but does turn its sides round.
    for index in np.flatnonzero(wrong.any(axis=1) | _misplaced(seen, listed, near, others & ~wrong)):
        wrong[index] |= _misplaced(seen, listed, near[[index]], (others & ~wrong)[[index]])[0]
    return 2 * (wrong & others).sum(axis=1) > others.sum(axis=1)


def _misplaced(seen: np.ndarray, listed: np.ndarray, near: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Whether each row's first view misses its listed place by metres, under the fit that suits most of the row."""
    result = np.zeros(len(near), bool)
    for index, (row, use) in enumerate(zip(near, usable)):
        kept = row[use]
        while len(kept) >= 4 and spread(seen[kept], False) > 1:
            pose = fit_rigid(seen[kept], listed[kept])
            misses = np.linalg.norm(pose.to_map(seen[kept]) - listed[kept], axis=1)
            if misses.max() < 3 * LENGTH_SLACK:
                result[index] = np.linalg.norm(pose.to_map(seen[row[0]]) - listed[row[0]]) > 1
                break
            kept = np.delete(kept, np.argmax(misses))
    return result
