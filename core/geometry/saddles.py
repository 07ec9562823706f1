"""Places where a surface is bright, dark, bright and dark by turns, as at the centre of a black-and-white target."""

from __future__ import annotations

import numpy as np

from ..runtime.lazy import spatial

NEIGHBOURS = 28
_LEAST_BREADTH = 0.15
"""Neighbours whose second variance is a smaller share of their first lie along a line, and show no pattern."""
_LOPSIDED = 0.3
_AT_ONCE = 20_000


def find_saddles(rows: np.ndarray, least_score: float = 0.4, least_contrast: float = 0.0) -> np.ndarray:
    """Rows of x, y, z, reach and score, best first, from evenly thinned rows of x, y, z and intensity.

    The score is the share of the neighbours' variance that goes twice round the point: 0.8 for a perfect target.
    Neighbours whose intensities have a standard deviation under `least_contrast` are passed over.
    """
    if len(rows) <= NEIGHBOURS:
        return np.empty((0, 5))
    tree = spatial.cKDTree(rows[:, :3], balanced_tree=False)
    found = []
    for start in range(0, len(rows), _AT_ONCE):
        centres = rows[start : start + _AT_ONCE, :3]
        distances, near = tree.query(centres, NEIGHBOURS + 1)
        shades = rows[near[:, 1:], 3]
        varied = np.flatnonzero(shades.std(axis=1) > least_contrast)
        score = _score(rows[near[varied, 1:], :3] - centres[varied, None], shades[varied])
        found.append(np.column_stack([centres[varied], distances[varied, -1], score])[score >= least_score])
    saddles = np.vstack(found)
    return saddles[np.argsort(-saddles[:, 4], kind="stable")]


def _score(offsets: np.ndarray, shades: np.ndarray) -> np.ndarray:
    variances, axes = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets)
    flat = offsets @ axes[:, :, 1:]
    bearing = np.exp(1j * np.arctan2(flat[..., 0], flat[..., 1]))
    wave = bearing**2
    # At the edge of a surface the neighbours lie to one side, and any shading there looks like a wave.
    surrounded = (np.abs(bearing.mean(axis=1)) < _LOPSIDED) & (np.abs(wave.mean(axis=1)) < 1.5 * _LOPSIDED)
    shades = shades - shades.mean(axis=1, keepdims=True)
    share = 2 * np.abs(np.mean(wave * shades, axis=1)) ** 2 / np.mean(shades**2, axis=1)
    # A bright or dark stripe goes twice round too, but then one shade has far more of the neighbours.
    balance = 1 - np.abs(np.mean(np.sign(shades), axis=1)) ** 2
    return share * balance * surrounded * (variances[:, 1] > _LEAST_BREADTH * variances[:, 2])
