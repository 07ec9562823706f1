"""Thinning points: by the cube that they fall in, or by their distance apart."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from ..lazy import spatial

_BITS = 21


def voxel_keys(points: np.ndarray, size: float | np.ndarray) -> np.ndarray:
    """One integer for each cube. They repeat only after two million cubes along an axis."""
    cells = np.floor(points / size).astype(np.int64) & (2**_BITS - 1)
    return (cells[:, 0] << 2 * _BITS) | (cells[:, 1] << _BITS) | cells[:, 2]


def voxel_means(rows: np.ndarray, size: float) -> np.ndarray:
    """The mean row in each cube, for rows that begin with x, y and z."""
    _, cube, counts = np.unique(voxel_keys(rows[:, :3], size), return_inverse=True, return_counts=True)
    return np.column_stack([np.bincount(cube, column) for column in rows.T]) / counts[:, None]


def strongest_apart(places: np.ndarray, strength: np.ndarray, apart: float) -> np.ndarray:
    """The indices of the places that have no stronger one kept within `apart`, strongest first."""
    tree, taken, kept = spatial.cKDTree(places), np.zeros(len(places), bool), []
    for index in np.argsort(-strength, kind="stable"):
        if not taken[index]:
            kept.append(index)
            taken[tree.query_ball_point(places[index], apart)] = True
    return np.array(kept, int)


def merged(parts: Iterable[np.ndarray], width: int, thin: Callable[[np.ndarray], np.ndarray], most: int) -> np.ndarray:
    """All their rows, thinned. Memory stays bounded, since they are also thinned whenever `most` new ones wait."""
    held = [np.empty((0, width))]
    for part in parts:
        held.append(part)
        if sum(map(len, held[1:])) > most:
            held = [thin(np.vstack(held))]
    return thin(np.vstack(held))
