"""A first, rough line through the tunnel: slices, their spanning tree, and Savitzky-Golay smoothing.

Slices are cut at even distances through the cloud itself, not along a map axis, so any bearing or turn will do.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...geometry.smoothing import savitzky_golay
from ...runtime.lazy import csgraph, sparse, spatial

_VOXEL = 1.0
"""The points in each cube of so many metres become one node."""
_LINK = 2.1
"""Nodes are linked if they lie within so many metres, and so across one empty cube."""
_SLICE = 3.0
"""A slice is so many metres thick, which is enough for its links to go right round the tunnel."""
_FEWEST_NODES = 10
"""Fewer nodes cannot go round a tunnel."""
_VOXEL_POINTS = 3
"""A cube with so many points holds more than a stray return or two."""
_SPARSE_RATIO = 8
"""In a sparse cloud fewer will do: the count of a usual point's cube, divided by this."""
_LEAST_RADIUS = 1.0
"""No slice's radius is taken to be under so many metres, which is one cube."""
_START_RADII = 3
"""Slices within so many radii of a part's start are caps and crescents, whose centroids lie off the axis."""
_END_RADII = 2.5
"""So are those within so many radii of its far end."""
_WHOLE_SHARE = 0.3
"""A slice with no more than this share of a usual one's nodes is a fragment."""
_RING_NODES = 6
"""A part without a whole slice gives its own middle, if it has so many nodes for each metre of radius: a full ring."""
_LONGEST_GAP = 500.0
"""The line bridges a gap in the cloud of up to so many metres."""
_SHARPEST_TURN = np.radians(50)
"""No railway turns so sharply within a few radii. A path that does has crossed into another bore."""
_TURN_RADII = 3
"""A turn is measured over so many radii each way, so that the scatter of the centres does not pass for one."""
_FEWEST_FOR_TURN = 5
"""A path with fewer centres is not cut."""
_SHORTEST_RADII = 3
"""A path of no more radii than this, in plan, says little of the tunnel's direction."""
_SMOOTHING_RADII = 12
"""The path is smoothed over so many radii, since the centres of a wider tunnel scatter more."""
_CURVED_RADII = 10
"""A path of more radii than this is smoothed by parabolas, and a shorter one by a straight line."""
_FEWEST_VERTICES = 5
"""The smoothed path has a vertex about each metre, and at least so many for its filter."""
_REACH_MARGIN = 2
"""The walls may lie two radii from a rough line, and so many metres more."""
_WIDEST_REACH = 20.0
"""They may lie so many metres from a straight one, for which no radius is known."""
_NORMAL_POINTS = 4000
"""A straight line is found from the normals at so many points, at most."""
_NORMAL_NEIGHBOURS = 30
"""Each normal is that of a plane through so many neighbours."""
_STEEPEST = 0.7
"""A direction that rises by more than this sine, or about 45°, is no tunnel's. East is tried instead."""
_EXTENT_PERCENTS = (2, 98)
"""The points' extent is taken between these percentiles, which leaves out strays."""
_OVERRUN = 0.5
"""The straight line runs on so many metres beyond that, and so always has a length."""


def rough_lines(points: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
    """Yields lines to try, the likeliest first: the vertices, and how far from them the walls may lie."""
    nodes = _voxels(points)
    if len(nodes) < _FEWEST_NODES:
        return
    centres, radius = _slice_centres(nodes)
    path = _straightest_part(_longest_path(centres), radius)
    length_in_plan = np.linalg.norm(np.diff(path[:, :2], axis=0), axis=1).sum()
    if length_in_plan > _SHORTEST_RADII * radius:
        yield _smoothed(path, radius), 2 * radius + _REACH_MARGIN
    yield _straight_line(points), _WIDEST_REACH


def _voxels(points: np.ndarray) -> np.ndarray:
    """Returns the mean point of each cube that holds more than strays."""
    cells = np.floor(points / _VOXEL).astype(np.int64)
    cells -= cells.min(axis=0, initial=0)
    keys = (cells[:, 0] * 2**25 + cells[:, 1]) * 2**13 + cells[:, 2]
    _, voxel, counts = np.unique(keys, return_inverse=True, return_counts=True)
    means = np.column_stack([np.bincount(voxel, axis) for axis in points.T]) / counts[:, None]
    return means[counts >= min(np.median(counts[voxel]) / _SPARSE_RATIO, _VOXEL_POINTS)]


def _slice_centres(nodes: np.ndarray) -> tuple[np.ndarray, float]:
    """Returns the centroid of each whole slice of each connected part, and the typical radius of a slice."""
    pairs = spatial.cKDTree(nodes).query_pairs(_LINK, output_type="ndarray")
    graph = _graph(nodes, pairs)
    _, part = csgraph.connected_components(graph, directed=False)
    depth = np.zeros(len(nodes))
    # The node furthest from any other is at an end, and depths are then measured from there.
    for _ in range(2):
        order = np.lexsort((-depth, part))
        ends = order[np.unique(part[order], return_index=True)[1]]
        depth = csgraph.dijkstra(graph, directed=False, indices=ends, min_only=True)

    # A slice is a set of linked nodes at one level of depth.
    level = (depth // _SLICE).astype(int)
    level_pairs = pairs[level[pairs[:, 0]] == level[pairs[:, 1]]]
    _, slice_of = csgraph.connected_components(_graph(nodes, level_pairs), directed=False)
    centres, counts = _means(nodes, slice_of)
    squares = np.sum((nodes - centres[slice_of]) ** 2, axis=1, keepdims=True)
    radii = np.sqrt(_means(squares, slice_of)[0][:, 0])
    usual = counts >= np.median(counts)
    radius = max(float(np.median(radii[usual])), _LEAST_RADIUS)

    lengths = np.zeros(part.max() + 1)
    np.maximum.at(lengths, part, depth)
    inner = (depth > _START_RADII * radius) & (depth < lengths[part] - _END_RADII * radius)
    mostly_inner = _means(inner[:, None].astype(float), slice_of)[0][:, 0] > 0.5
    whole = mostly_inner & (counts > _WHOLE_SHARE * np.median(counts[usual]))
    middles, sizes = _means(nodes, part)
    short = (np.bincount(part, whole[slice_of]) == 0) & (sizes > _RING_NODES * radius)
    return np.vstack([centres[whole], middles[short]]), radius


def _means(values: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the mean row of each group, and the number of its rows."""
    counts = np.bincount(groups)
    return np.column_stack([np.bincount(groups, column) for column in values.T]) / counts[:, None], counts


def _graph(nodes: np.ndarray, pairs: np.ndarray) -> sparse.coo_matrix:
    """Returns the links with their lengths. None is quite 0, which would mean no link."""
    lengths = np.linalg.norm(nodes[pairs[:, 0]] - nodes[pairs[:, 1]], axis=1) + 1e-9
    return sparse.coo_matrix((lengths, (pairs[:, 0], pairs[:, 1])), shape=(len(nodes), len(nodes))).tocsr()


def _longest_path(centres: np.ndarray) -> np.ndarray:
    """Returns the centres in order, along the path through their minimum spanning tree that holds the most of them."""
    if len(centres) < 3:
        return centres
    pairs = spatial.cKDTree(centres).query_pairs(_LONGEST_GAP, output_type="ndarray")
    tree = csgraph.minimum_spanning_tree(_graph(centres, pairs))
    _, part = csgraph.connected_components(tree, directed=False)
    # From any centre of the largest part, the furthest is one end of the path. The furthest from that is the other.
    end = int(np.argmax(part == np.argmax(np.bincount(part))))
    for _ in range(2):
        hops, previous = csgraph.dijkstra(tree, directed=False, indices=end, unweighted=True, return_predecessors=True)
        end = int(np.argmax(np.where(np.isfinite(hops), hops, -1)))
    path = [end]
    while previous[path[-1]] >= 0:
        path.append(int(previous[path[-1]]))
    return centres[path]


def _straightest_part(path: np.ndarray, radius: float) -> np.ndarray:
    """Returns the longest part of the path between turns that no railway makes."""
    if len(path) < _FEWEST_FOR_TURN:
        return path
    along = _lengths(path)
    reach = max(_TURN_RADII * radius, 2 * _SLICE)
    behind, ahead = (path - _at(path, along, along + shift) for shift in (-reach, reach))
    sizes = np.linalg.norm(behind, axis=1) * np.linalg.norm(ahead, axis=1)
    sharp = -np.sum(behind * ahead, axis=1) < np.cos(_SHARPEST_TURN) * sizes
    parts = np.split(np.arange(len(path)), np.flatnonzero(sharp))
    longest = max(parts, key=len)
    return path[longest[~sharp[longest]]]


def _smoothed(path: np.ndarray, radius: float) -> np.ndarray:
    """Returns the path with even vertices, after a Savitzky-Golay filter."""
    along = _lengths(path)
    even = _at(path, along, np.linspace(0, along[-1], max(int(along[-1]), _FEWEST_VERTICES)))
    window = min(int(_SMOOTHING_RADII * radius) | 1, (len(even) - 1) | 1)
    degree = 2 if along[-1] > _CURVED_RADII * radius else 1
    return savitzky_golay(even, window, degree)


def _lengths(path: np.ndarray) -> np.ndarray:
    """Returns each vertex's length from the path's start."""
    return np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))])


def _at(path: np.ndarray, along: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Returns the path's points at these lengths from its start."""
    return np.column_stack([np.interp(places, along, axis) for axis in path.T])


def _straight_line(points: np.ndarray) -> np.ndarray:
    """Returns the ends of a line for a stub hardly longer than it is wide. It is the most square to the normals."""
    rng = np.random.default_rng(0)
    points = points[rng.permutation(len(points))[:_NORMAL_POINTS]]
    near = points[spatial.cKDTree(points).query(points, min(_NORMAL_NEIGHBOURS, len(points)))[1]]
    near = near - near.mean(axis=1, keepdims=True)
    normals = np.linalg.eigh(near.transpose(0, 2, 1) @ near)[1][..., 0]
    direction = np.linalg.eigh(normals.T @ normals)[1][:, 0]
    if abs(direction[2]) > _STEEPEST:
        direction = np.array([1.0, 0.0, 0.0])
    middle = np.percentile(points, _EXTENT_PERCENTS, axis=0).mean(axis=0)
    ends = np.percentile((points - middle) @ direction, _EXTENT_PERCENTS) + np.array([-_OVERRUN, _OVERRUN])
    return middle + np.outer(ends, direction)
