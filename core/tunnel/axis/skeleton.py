"""A first, rough line through the tunnel: slices, their spanning tree, and Savitzky-Golay smoothing.

Slices are cut at even distances through the cloud itself, not along a map axis, so any bearing or turn will do.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...geometry.smoothing import savitzky_golay
from ...runtime.lazy import csgraph, sparse, spatial

_VOXEL, _LINK, _SLICE = 1.0, 2.1, 3.0
"""In metres. Cubes are linked across one empty cube, and a slice is thick enough to go right round the tunnel."""
_LONGEST_GAP, _WIDEST_REACH = 500.0, 20.0
_SHARPEST_TURN = np.radians(50)


def rough_lines(points: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
    """Lines to try, the likeliest first: the vertices, and how far from them the walls may lie."""
    nodes = _voxels(points)
    if len(nodes) < 10:
        return
    centres, radius = _slice_centres(nodes)
    path = _straightest_part(_longest_path(centres), radius)
    if np.linalg.norm(np.diff(path[:, :2], axis=0), axis=1).sum() > 3 * radius:
        yield _smoothed(path, radius), 2 * radius + 2
    yield _straight_line(points), _WIDEST_REACH


def _voxels(points: np.ndarray) -> np.ndarray:
    """The mean point of each voxel that holds more than a stray return or two."""
    cells = np.floor(points / _VOXEL).astype(np.int64)
    cells -= cells.min(axis=0, initial=0)
    _, voxel, counts = np.unique((cells[:, 0] * 2**25 + cells[:, 1]) * 2**13 + cells[:, 2], False, True, True)
    means = np.column_stack([np.bincount(voxel, axis) for axis in points.T]) / counts[:, None]
    return means[counts >= min(np.median(counts[voxel]) / 8, 3)]


def _slice_centres(nodes: np.ndarray) -> tuple[np.ndarray, float]:
    """The centroid of each slice of each connected part, and the typical radius of a slice."""
    pairs = spatial.cKDTree(nodes).query_pairs(_LINK, output_type="ndarray")
    graph = _graph(nodes, pairs)
    _, part = csgraph.connected_components(graph, directed=False)
    depth = np.zeros(len(nodes))
    # The node furthest from any other is at an end, and depths are then measured from there.
    for _ in range(2):
        order = np.lexsort((-depth, part))
        ends = order[np.unique(part[order], return_index=True)[1]]
        depth = csgraph.dijkstra(graph, directed=False, indices=ends, min_only=True)
    level = (depth // _SLICE).astype(int)
    _, piece = csgraph.connected_components(
        _graph(nodes, pairs[level[pairs[:, 0]] == level[pairs[:, 1]]]), directed=False
    )
    centres, counts = _means(nodes, piece)
    spread = np.sqrt(_means(np.sum((nodes - centres[piece]) ** 2, axis=1, keepdims=True), piece)[0][:, 0])
    usual = counts >= np.median(counts)
    radius = max(float(np.median(spread[usual])), 1.0)
    # Near the ends of a part the slices are caps and crescents, whose centroids lie off the axis.
    lengths = np.zeros(part.max() + 1)
    np.maximum.at(lengths, part, depth)
    inner = (depth > 3 * radius) & (depth < lengths[part] - 2.5 * radius)
    whole = (_means(inner[:, None].astype(float), piece)[0][:, 0] > 0.5) & (counts > 0.3 * np.median(counts[usual]))
    middles, sizes = _means(nodes, part)
    short = (np.bincount(part, whole[piece]) == 0) & (sizes > 6 * radius)
    return np.vstack([centres[whole], middles[short]]), radius


def _means(values: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    counts = np.bincount(groups)
    return np.column_stack([np.bincount(groups, column) for column in values.T]) / counts[:, None], counts


def _graph(nodes: np.ndarray, pairs: np.ndarray) -> sparse.coo_matrix:
    lengths = np.linalg.norm(nodes[pairs[:, 0]] - nodes[pairs[:, 1]], axis=1) + 1e-9
    return sparse.coo_matrix((lengths, (pairs[:, 0], pairs[:, 1])), shape=(len(nodes), len(nodes))).tocsr()


def _longest_path(centres: np.ndarray) -> np.ndarray:
    """The centres in order, along the path through their minimum spanning tree that holds the most of them."""
    if len(centres) < 3:
        return centres
    tree = csgraph.minimum_spanning_tree(
        _graph(centres, spatial.cKDTree(centres).query_pairs(_LONGEST_GAP, output_type="ndarray"))
    )
    _, part = csgraph.connected_components(tree, directed=False)
    end = int(np.argmax(part == np.argmax(np.bincount(part))))
    for _ in range(2):
        hops, previous = csgraph.dijkstra(tree, directed=False, indices=end, unweighted=True, return_predecessors=True)
        end = int(np.argmax(np.where(np.isfinite(hops), hops, -1)))
    path = [end]
    while previous[path[-1]] >= 0:
        path.append(int(previous[path[-1]]))
    return centres[path]


def _straightest_part(path: np.ndarray, radius: float) -> np.ndarray:
    """Cuts the path where it turns as no railway does, as into a second bore, and keeps the longest part."""
    if len(path) < 5:
        return path
    along = _lengths(path)
    reach = max(3 * radius, 2 * _SLICE)
    behind, ahead = (path - _at(path, along, along + shift) for shift in (-reach, reach))
    sizes = np.linalg.norm(behind, axis=1) * np.linalg.norm(ahead, axis=1)
    sharp = -np.sum(behind * ahead, axis=1) < np.cos(_SHARPEST_TURN) * sizes
    parts = np.split(np.arange(len(path)), np.flatnonzero(sharp))
    longest = max(parts, key=len)
    return path[longest[~sharp[longest]]]


def _smoothed(path: np.ndarray, radius: float) -> np.ndarray:
    along = _lengths(path)
    even = _at(path, along, np.linspace(0, along[-1], max(int(along[-1]), 5)))
    window = min(int(12 * radius) | 1, (len(even) - 1) | 1)
    return savitzky_golay(even, window, 2 if along[-1] > 10 * radius else 1)


def _lengths(path: np.ndarray) -> np.ndarray:
    return np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))])


def _at(path: np.ndarray, along: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.column_stack([np.interp(places, along, axis) for axis in path.T])


def _straight_line(points: np.ndarray) -> np.ndarray:
    """For a stub hardly longer than it is wide: the direction that lies in the most of its surface."""
    rng = np.random.default_rng(0)
    points = points[rng.permutation(len(points))[:4000]]
    near = points[spatial.cKDTree(points).query(points, min(30, len(points)))[1]]
    near = near - near.mean(axis=1, keepdims=True)
    normals = np.linalg.eigh(near.transpose(0, 2, 1) @ near)[1][..., 0]
    direction = np.linalg.eigh(normals.T @ normals)[1][:, 0]
    if abs(direction[2]) > 0.7:
        direction = np.array([1.0, 0.0, 0.0])
    middle = np.percentile(points, [2, 98], axis=0).mean(axis=0)
    return middle + np.outer(np.percentile((points - middle) @ direction, [2, 98]) + np.array([-0.5, 0.5]), direction)
