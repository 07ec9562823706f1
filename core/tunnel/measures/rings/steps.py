"""The step across a joint: between two planes, each fitted to one face and carried on to the joint.

On each side, with x across the joint and y along it, relief = a + b · x + c · y. The step is a₂ − a₁.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....geometry.arrays import row_quantiles
from ....geometry.robust import SIGMA_PER_MEDIAN, biweight

CLEAR = 0.03
"""Points within so many metres of the joint may lie in its groove, and are left out."""
_FEWEST = 8
"""A face needs so many points, so that outliers can show against its three unknowns."""
_NARROWEST = 0.05
"""They must spread over so many metres across the joint. Those on the foot of a cabinet's end or a trough do not."""
_SLOPE_SIGMA = 0.01
"""Each side's slopes are held to 0 with this sigma, in metres to the metre, for a face of which little shows."""
_ROUNDS = 3
"""The planes are fitted so many times, each with weights from the residuals before."""
_CUT_OFF = 4.5
"""A point so many sigmas off its plane has no weight. That is about the usual cut-off for Tukey's weights."""


class Steps(NamedTuple):
    """This has the step at each place and its sigma, in metres."""

    step: np.ndarray
    sigma: np.ndarray


def measure_steps(
    place: np.ndarray, count: int, across: np.ndarray, beside: np.ndarray, relief: np.ndarray, noise: float
) -> Steps:
    """Returns the step and its sigma at each of `count` places. `place` says to which of them each point belongs.

    A step is positive where the face at positive `across` lies further out. It is NaN where a side has too few points.
    """
    middles = np.bincount(place, beside, count) / np.maximum(np.bincount(place, None, count), 1)
    beside = beside - middles[place]
    clear = np.flatnonzero(np.abs(across) > CLEAR)
    face = 2 * place[clear] + (across[clear] > 0)
    # A row for each face, padded at its end.
    counts = np.bincount(face, minlength=2 * count)
    real = np.arange(max(counts.max(), 1)) < counts[:, None]
    order, slots = clear[np.argsort(face.astype(np.uint16), kind="stable")], np.flatnonzero(real)
    x, y, z = np.zeros((3, *real.shape), np.float32)
    x.ravel()[slots], y.ravel()[slots], z.ravel()[slots] = across[order], beside[order], relief[order]

    terms, enough = np.stack([real, x, y, z], axis=1, dtype=float), counts >= _FEWEST
    enough &= np.abs(x).max(axis=1) - np.where(real, np.abs(x), np.inf).min(axis=1) >= _NARROWEST
    residual = z - np.where(enough, row_quantiles(z, real), 0).astype(np.float32)[:, None]
    for _ in range(_ROUNDS):
        scale = np.where(enough, np.maximum(SIGMA_PER_MEDIAN * row_quantiles(np.abs(residual), real), noise), 1.0)
        weight = biweight(residual / (_CUT_OFF * scale[:, None]).astype(np.float32)).astype(float)
        sums = (terms[:, :3] * weight[:, None]) @ terms.swapaxes(1, 2)
        held = np.diag([0, 1, 1]) * (scale[:, None, None] / _SLOPE_SIGMA) ** 2 + np.diag([1e-9, 0, 0])
        inverse = np.linalg.inv(sums[..., :3] + held)
        a, b, c = (inverse @ sums[..., 3:]).swapaxes(0, 1).astype(np.float32)
        residual = z - (a + b * x + c * y)
    ends = np.where(enough, a[:, 0], np.nan).reshape(count, 2)
    variances = np.where(enough, inverse[:, 0, 0] * scale**2, np.nan).reshape(count, 2)
    return Steps(ends[:, 1].astype(float) - ends[:, 0], np.sqrt(variances.sum(axis=1)))
