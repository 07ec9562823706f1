"""Thinning points: by the cube that they fall in, or by their distance apart."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..runtime.lazy import spatial
from ..runtime.parallel import blocks

_BITS = 21


def voxel_keys(points: np.ndarray, size: float | np.ndarray) -> np.ndarray:
    """One integer for each cube. They repeat only after two million cubes along an axis."""
    return _keys([np.floor(values / side) for values, side in zip(points.T, np.broadcast_to(size, (len(points), 3)).T)])


def _keys(cells: Sequence[np.ndarray]) -> np.ndarray:
    keys = np.zeros(len(cells[0]), np.int64)
    for values in cells:
        keys <<= _BITS
        keys |= values.astype(np.int64) & (2**_BITS - 1)
    return keys


@dataclass(frozen=True)
class Cubes:
    """The cubes, or squares, that some points fall in. It is `np.unique` of their keys, mostly without a sort."""

    keys: np.ndarray
    """In rising order; as from `voxel_keys`."""
    index: np.ndarray
    """Each point's place among them."""
    counts: np.ndarray

    @staticmethod
    def of(points: np.ndarray, size: float) -> Cubes:
        cells = [np.floor(values * (1 / size)) for values in points.T]
        low = np.array([values.min() if len(values) else 0 for values in cells])
        shape = np.array([values.max(initial=first) for values, first in zip(cells, low)]) - low + 1
        if shape.prod() > 4 * len(points) + 1000:
            return Cubes._sorted(_keys(cells))
        flat = cells[0] - low[0]
        for values, first, count in zip(cells[1:], low[1:], shape[1:]):
            flat = flat * count + (values - first)
        flat = flat.astype(np.intp)
        counts = np.bincount(flat, minlength=1)
        filled = np.flatnonzero(counts)
        keys = _keys([values + first for values, first in zip(np.unravel_index(filled, tuple(map(int, shape))), low)])
        order = np.argsort(keys)
        place = np.zeros(len(counts), np.intp)
        place[filled[order]] = np.arange(len(filled))
        return Cubes(keys[order], place.take(flat), counts[filled[order]])

    @staticmethod
    def _sorted(keys: np.ndarray) -> Cubes:
        order = np.argsort(keys, kind="stable")  # It gains from the order that a scan already has.
        keys, index = keys.take(order), np.empty(len(keys), np.intp)
        starts = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))
        counts = np.diff(starts, append=len(keys))
        index[order] = np.repeat(np.arange(len(starts)), counts)
        return Cubes(keys[starts], index, counts)


def voxel_means(rows: np.ndarray, size: float) -> np.ndarray:
    """The mean row in each cube, for rows that begin with x, y and z."""
    if not len(rows):
        return rows
    # A scanner's next point mostly falls in the same cube, so such runs are summed before the cubes are sorted.
    columns = np.ascontiguousarray(rows.T)
    is_new = np.ones(len(rows), bool)
    for block in blocks(len(rows)):
        cells = np.floor(columns[:3, block] * (1 / size))
        is_new[block][1:] = (cells[:, 1:] != cells[:, :-1]).any(axis=0)
    starts = np.flatnonzero(is_new)
    cubes = Cubes.of(columns[:3].take(starts, axis=1).T, size)
    sums = (np.add.reduceat(column, starts, dtype=float) for column in columns)
    counts = np.bincount(cubes.index, np.diff(starts, append=len(rows)))
    return (np.array([np.bincount(cubes.index, own) for own in sums]) / counts).T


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
    held: list[np.ndarray] = [np.empty((0, width))]
    for part in parts:
        held.append(part)
        if sum(map(len, held[1:])) > most:
            held = [np.vstack(held)]  # The parts are let go first, since thinning takes several copies.
            held = [thin(held[0])]
    held = [np.vstack(held)]
    return thin(held[0])
