"""Smoothing on an even grid: a spline that bridges gaps and chooses its own stiffness, and a running polynomial."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ..runtime.lazy import linalg
from .robust import biweight, robust_sigma

_STIFFEST = 300.0


def smooth(values: np.ndarray, weights: np.ndarray, least_width: float, noise_floor: float) -> np.ndarray:
    """Whittaker's smoother, with outliers reweighted. A weight of 0 marks a gap.

    Its half-width, in grid steps, is the likeliest one from `least_width` up. A residual of a few
    `noise_floor` is never an outlier.
    """
    known = weights > 0
    if known.sum() < 3:
        return np.polyval(
            np.polyfit(np.flatnonzero(known), values[known], int(known.sum()) - 1), np.arange(len(values))
        )
    grid = np.linspace(-1, 1, len(values))
    trend = np.polyval(np.polyfit(grid[known], values[known], 1), grid)
    values, weights = np.where(known, values - trend, 0.0), weights / np.median(weights[known])
    trust = weights
    for _ in range(3):
        fitted = spline(values, trust, max(least_width, 2.0)).values
        misfit = (values - fitted) * np.sqrt(weights)
        trust = weights * np.maximum(biweight(misfit / (6 * max(robust_sigma(misfit[known]), noise_floor))), 1e-6)
    widths = np.geomspace(least_width, max(_STIFFEST, least_width), 16)
    return trend + min((spline(values, trust, width) for width in widths), key=lambda result: result.cost).values


def savitzky_golay(values: np.ndarray, window: int, degree: int, derivative: int = 0) -> np.ndarray:
    """`signal.savgol_filter` along the first axis, for an odd window. Loading scipy.signal takes a quarter second."""
    weights, half = window_weights(window, degree, derivative), window // 2
    inner = np.lib.stride_tricks.sliding_window_view(values, window, axis=0) @ weights[half]
    return np.concatenate([weights[:half] @ values[:window], inner, weights[half + 1 :] @ values[-window:]])


def window_weights(window: int, degree: int, derivative: int = 0) -> np.ndarray:
    """Row i gives, from a window's values, their polynomial at place i; or its derivative by the grid's step."""
    places = np.linspace(-1, 1, window)
    factors = np.linalg.pinv(polynomial.polyvander(places, degree))
    return polynomial.polyval(places, polynomial.polyder(factors, derivative, 2 / (window - 1))).T


class Spline(NamedTuple):
    values: np.ndarray
    cost: float
    """Minus twice its restricted log-likelihood."""


def spline(values: np.ndarray, weights: np.ndarray, width: float) -> Spline:
    """The spline of a given half-width, in grid steps."""
    stiffness, inner = width**4, np.ones(len(values) - 2)
    bands = np.zeros((3, len(values)))
    bands[0, 2:], bands[1, 1:], bands[2] = inner, np.convolve(inner, [-2, -2]), np.convolve(inner, [1, 4, 1])
    bands *= stiffness
    bands[2] += weights
    root = linalg.cholesky_banded(bands)
    fitted = linalg.cho_solve_banded((root, False), weights * values)
    cost = np.sum(weights * (values - fitted) ** 2) + stiffness * np.sum(np.diff(fitted, 2) ** 2)
    freedom = np.count_nonzero(weights) - 2
    return Spline(
        fitted, float(freedom * np.log(cost + 1e-20) + 2 * np.log(root[2]).sum() - len(inner) * np.log(stiffness))
    )
