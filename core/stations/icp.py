"""ICP on the overlap of two scans, giving only what the overlap's shape really fixes.

A point p, counted from the pivot, lies the gap g above the other scan's surface, whose normal there is n. A shift t and
a small turn θ of the second scan leave

    g + n · t + (p × n) · θ

Least squares with Tukey's weights makes that small, along those motions that the normals fix firmly. J. Wang et al.
(2023) use plain ICP here, which is free to slide and to roll in a round tunnel.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..geometry.arrays import median
from ..geometry.pose import skew
from ..geometry.robust import biweight, robust_sigma
from ..runtime.lazy import spatial
from ..runtime.parallel import in_threads

_NEIGHBOURS, _SAMPLE = 14, 4000
_WIDEST_PATCH, _FURTHEST = 0.6, 0.1
_FEWEST_PAIRS = 200
_FEEBLE = 0.01
"""A direction with less than this share of the firmest one's information is left to the control."""
_SYSTEMATIC = 0.0002
"""What averaging does not remove: the scanner's own distortions."""


@dataclass(frozen=True)
class Overlap:
    """Motions are a shift and a turn about `pivot`, of the second scan against the first."""

    pivot: np.ndarray
    motion: np.ndarray
    information: np.ndarray
    free: np.ndarray
    """Rows: the motions that the overlap cannot see."""
    design: np.ndarray
    gaps: np.ndarray
    """Between the surfaces before any motion, at each pair that was used."""

    def rms(self, motion: np.ndarray) -> float:
        return float(np.sqrt(np.mean((self.gaps + self.design @ motion) ** 2)))


def align(first: np.ndarray, second: np.ndarray, point_to_point: bool = False) -> Overlap | None:
    """The motion that lays the second cloud on the first.

    None if the two clouds of map points have too little surface in common.
    """
    if min(len(first), len(second)) < _FEWEST_PAIRS:
        return None
    pivot = np.array([median(np.concatenate(pair)) for pair in zip(first.T, second.T)])
    first, second, rng = first - pivot, second - pivot, np.random.default_rng(0)
    trees = list(in_threads(partial(spatial.cKDTree, balanced_tree=False, compact_nodes=False), (first, second)))
    samples = [some[rng.permutation(len(some))[:_SAMPLE]] for some in (second, first)]
    motion = np.zeros(6)
    for _ in range(4):
        # Each scan's points meet the other's surface, so that neither's density or noise is favoured.
        parts = list(in_threads(lambda given: _pairs(*given), zip(trees, samples, (motion, -motion))))
        points, normals = (np.vstack([part[i] for part in parts]) for i in (0, 1))
        design = np.hstack([normals, np.cross(points, normals)])
        gaps = np.concatenate([parts[0][2], -parts[1][2]]) - design @ motion
        if len(gaps) < _FEWEST_PAIRS:
            return None
        size = np.repeat([1.0, np.sqrt(np.mean(np.sum(points**2, axis=1)) / 3)], 3)
        values, axes = np.linalg.eigh((design / size).T @ (design / size))
        firm, before = values > _FEEBLE * values[-1], motion
        basis = axes[:, firm] / size[:, None]
        for _ in range(8):
            left = gaps + design @ motion
            scale = max(robust_sigma(left), 1e-4)
            weights = biweight(left / (5 * scale))
            motion = _fit(design, points, gaps, weights, basis, motion, point_to_point)
        if np.abs((motion - before) * size).max() < 0.001:
            break
    reduced = design @ basis
    covariance = np.linalg.inv(reduced.T @ (reduced * weights[:, None])) * 4 * scale**2 + _SYSTEMATIC**2 * np.eye(
        firm.sum()
    )
    dual = axes[:, firm] * size[:, None]
    return Overlap(
        pivot,
        motion,
        dual @ np.linalg.inv(covariance) @ dual.T,
        axes[:, ~firm].T,
        design[weights > 0],
        gaps[weights > 0],
    )


def _fit(
    design: np.ndarray,
    points: np.ndarray,
    gaps: np.ndarray,
    weights: np.ndarray,
    basis: np.ndarray,
    motion: np.ndarray,
    point_to_point: bool,
) -> np.ndarray:
    reduced = design @ basis
    normal, pull = reduced.T @ (reduced * weights[:, None]), reduced.T @ (weights * gaps)
    if not point_to_point:
        return -basis @ np.linalg.solve(normal, pull)
    # Each point is drawn to the closest point of the other surface, which then slides on: many small steps.
    whole = np.concatenate([np.broadcast_to(np.eye(3), (len(points), 3, 3)), -skew(points)], axis=2) @ basis
    rigid = np.linalg.inv(np.einsum("n,nij,nik->jk", weights, whole, whole))
    values = np.linalg.lstsq(basis, motion, rcond=None)[0]
    for _ in range(100):
        values = values - rigid @ (pull + normal @ values)
    return basis @ values


def _pairs(tree: spatial.cKDTree, sample: np.ndarray, motion: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The moved points that lie over a smooth patch of the tree's, with its normal there and their height above it.

    The patch is a quadric: a plane would cut the corner of a curved lining, by more the sparser the scan.
    """
    moved = sample + motion[:3] + np.cross(motion[3:], sample)
    distance, index = tree.query(moved, _NEIGHBOURS, distance_upper_bound=_WIDEST_PATCH)
    moved, index = moved[np.isfinite(distance[:, -1])], index[np.isfinite(distance[:, -1])]
    near = tree.data.take(index, axis=0) - moved[:, None]
    centred = near - near.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(centred.transpose(0, 2, 1) @ centred / _NEIGHBOURS)
    height, u, v = np.moveaxis(near @ axes, 2, 0)
    reach = np.sqrt(np.maximum(variances[:, 2:], 1e-12))
    u, v = u / reach, v / reach
    terms = np.stack([np.ones_like(u), u, v, u * u, u * v, v * v], axis=2)
    across = np.ascontiguousarray(terms.transpose(0, 2, 1))
    inverse = np.linalg.inv(across @ terms + 1e-6 * np.eye(6))
    shape = inverse @ (across @ height[..., None])
    roughness = np.std(height - (terms @ shape)[..., 0], axis=1)
    smooth = (roughness < 2 * max(float(np.median(roughness)) if len(near) else 0, 1e-4)) & (
        variances[:, 0] < 0.01 * variances[:, 1]
    )
    good = smooth & (inverse[:, 0, 0] < 1) & (np.abs(shape[:, 0, 0]) < _FURTHEST)
    return moved[good], axes[good, :, 0], -shape[good, 0, 0]
