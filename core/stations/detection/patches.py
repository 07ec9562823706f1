"""The two passes over a scan."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...formats.cloud import Chunk, Cloud, Wanted
from ...geometry.arrays import limited
from ...geometry.voxels import merged, strongest_apart, voxel_means
from ...runtime.lazy import spatial
from ...runtime.parallel import in_threads
from ...runtime.progress import Progress
from ..frames import require_scanner_frame

_ROWS_BEFORE_MERGING = 2_000_000
"""Merging takes about 200 bytes a row, for these and for the rows that are merged already."""
_PATCH_POINTS, _DIRECTIONS = 20_000, 80


@dataclass(frozen=True)
class Found:
    centre: np.ndarray
    sigma: float
    points: int
    radius: float = np.nan
    """A sphere's, fitted freely."""


def _rows(chunk: Chunk, shaded: bool) -> np.ndarray:
    return np.vstack([chunk.xyz.T, chunk.attributes["intensity"]]).T if shaded else chunk.xyz


def thinned(scan: Cloud, cell: float, max_range: float, progress: Progress, shaded: bool = False) -> np.ndarray:
    """About the mean point in each cube within range, with its intensity if `shaded`."""
    require_scanner_frame(scan.name, next(scan.chunks(), Chunk(np.zeros((1, 3)))).xyz)

    def means(chunk: Chunk) -> np.ndarray:
        rows = voxel_means(_rows(chunk, shaded), cell)
        return rows[np.einsum("ij,ij->i", rows[:, :3], rows[:, :3]) < max_range**2]

    parts = in_threads(means, scan.valid_chunks(progress, Wanted(["intensity"] * shaded)))
    return merged(parts, 3 + shaded, lambda rows: voxel_means(rows, cell), _ROWS_BEFORE_MERGING)


def cones(scan: Cloud, centres: np.ndarray, reach: float, progress: Progress, shaded: bool = False) -> list[np.ndarray]:
    """For each centre, the returns of the rays that pass within `reach` of it, whatever they hit. Thinned if many."""
    ranges = np.linalg.norm(centres, axis=1)
    axes, widths = centres / ranges[:, None], reach / np.maximum(ranges, 2 * reach)
    patches: list[np.ndarray]
    patches, rng = [np.empty((0, 4 + shaded))] * len(centres), np.random.default_rng(0)
    if not len(centres):
        return []
    # A coarse table of directions dismisses most points before any search.
    nodes = (np.indices((_DIRECTIONS,) * 3).reshape(3, -1).T + 0.5) * (2 / _DIRECTIONS) - 1
    aimed = np.zeros(len(nodes), bool)
    shell = np.flatnonzero(np.abs(np.linalg.norm(nodes, axis=1) - 1) < 2 / _DIRECTIONS)
    for inside in spatial.cKDTree(nodes[shell]).query_ball_point(axes, widths + 2 / _DIRECTIONS):
        aimed[shell[inside]] = True

    def caught(chunk: Chunk) -> list[np.ndarray]:
        xyz = chunk.xyz.T.astype(np.float32)
        xyz /= np.sqrt(np.einsum("ij,ij->j", xyz, xyz)) + np.float32(1e-9)
        a, b, c = limited((xyz + 1) * np.float32(_DIRECTIONS / 2), 0, _DIRECTIONS - 0.5).astype(np.int32)
        which = np.flatnonzero(aimed.take((a * _DIRECTIONS + b) * _DIRECTIONS + c))
        rows = _rows(chunk.select(which), shaded)
        tree = spatial.cKDTree(xyz[:, which].T, 64, compact_nodes=False, balanced_tree=False)
        return [rows[inside] for inside in tree.query_ball_point(axes, widths)]

    for found in in_threads(caught, scan.valid_chunks(progress, Wanted(["intensity"] * shaded))):
        for index in (index for index, rows in enumerate(found) if len(rows)):
            patch = np.vstack([patches[index], np.column_stack([found[index], rng.random(len(found[index]))])])
            patches[index] = patch[np.argpartition(patch[:, -1], min(_PATCH_POINTS, len(patch)) - 1)[:_PATCH_POINTS]]
    return [patch[:, :-1] for patch in patches]


def distinct(found: list[Found], apart: float) -> list[Found]:
    """Each target once, clockwise from the scanner's +y."""
    centres = np.reshape([item.centre for item in found], (-1, 3))
    kept = strongest_apart(centres, np.array([item.points for item in found]), apart)
    return sorted((found[index] for index in kept), key=lambda item: np.arctan2(*item.centre[:2]) % (2 * np.pi))
