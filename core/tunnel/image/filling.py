"""Closes the spaces between neighbouring points in a picture, and leaves larger holes open."""

from __future__ import annotations

import numpy as np

from ...lazy import ndimage

WIDEST = 0.08
"""No wider space is closed, however sparse the points."""
_SPACINGS = 1.7
"""Among random points, nearly every place has one within so many of their mean spacings."""
_BLOCK = 32


def filled(sums: np.ndarray, counts: np.ndarray, cell: float) -> np.ndarray:
    """Each pixel's mean; in a small space, that of the nearest points; and NaN in a hole."""
    taken, most = counts > 0, max(int(WIDEST / cell / 2), 1)
    image = np.divide(sums, counts, out=np.full(sums.shape, np.nan, np.float32), where=taken)
    needed = np.minimum(np.ceil(_SPACINGS / np.sqrt(_density(taken))), most)
    between = min(_between_profiles(taken) // 2, most)
    reach, before = 1, 0
    while before < needed.max():
        wanted = np.isnan(image) & _by_pixel(needed > before, taken.shape)
        size = (2 * max(reach, between) + 1, 2 * reach + 1)
        wanted &= ndimage.minimum_filter(ndimage.maximum_filter(taken, size), size)
        if wanted.any():
            total, count = (ndimage.uniform_filter(values, size)[wanted] for values in (sums, counts))
            image[wanted] = total / np.maximum(count, 1e-6)
        reach, before = min(reach + 1 + reach // 3, most), reach
    return image


def _density(taken: np.ndarray) -> np.ndarray:
    """By block, the share of the pixels with points; beside a hole, that of the fuller blocks round it."""
    starts = [np.arange(0, size, _BLOCK) for size in taken.shape]
    shares = np.add.reduceat(np.add.reduceat(taken, starts[0], 0, np.int32), starts[1], 1) / _BLOCK**2
    shares = ndimage.maximum_filter(shares, 3)
    return np.where(shares > 0, shares, 1.0)


def _by_pixel(blocks: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return blocks.repeat(_BLOCK, axis=0).repeat(_BLOCK, axis=1)[: shape[0], : shape[1]]


def _between_profiles(taken: np.ndarray) -> int:
    """In pixels along the tunnel, if the points lie in profiles; else 0."""
    rows = taken[:, : taken.shape[1] // 8 * 8].reshape(len(taken), -1, 8)[:, ::4].max(axis=2).T
    steps = np.diff(np.flatnonzero(rows))
    steps = steps[steps > 1]
    if len(steps) < 0.5 * rows.sum() or not len(steps):
        return 0
    low, high = np.percentile(steps, [25, 75])
    return int(high) + 1 if high <= 1.3 * low + 1 else 0
