"""Estimates that outliers cannot move far."""

from __future__ import annotations

import numpy as np

from .arrays import median

SIGMA_PER_MEDIAN = 1.4826
"""The sigma of normal noise is so many times the median of its size."""


def robust_sigma(residuals: np.ndarray) -> float:
    """Returns the standard deviation of normal residuals about zero, from their median size."""
    sizes = np.abs(residuals).ravel()
    if not len(sizes) or np.isnan(sizes.sum()):
        return float("nan")
    return SIGMA_PER_MEDIAN * median(sizes)


def biweight(scaled: np.ndarray) -> np.ndarray:
    """Returns Tukey's weights for residuals divided by the cut-off: 1 at zero, and 0 from ±1 outwards."""
    return np.square(np.maximum(1 - np.square(scaled), 0.0))


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def row_medians(values: np.ndarray) -> np.ndarray:
    """Returns the median of each row. For short rows it is several times faster than numpy's."""
    ordered, count = np.sort(values, axis=1), values.shape[1]
    return (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2
