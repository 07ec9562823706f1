"""How bright plain lining is in each place, by its range from the scanner and the angle at which the rays meet it.

A cloud does not say where its scanner stood, so this is fitted to the cloud. With s along the tunnel and θ round it,

    log brightness = row(θ) + a₀(s) + Σₖ aₖ(s) cos kθ + bₖ(s) sin kθ,  k = 1, 2.

The first term is all that a trolley needs. The others follow tripods, and are too broad to take up a stain.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....geometry.robust import biweight
from ....runtime.lazy import ndimage
from ...points import ranked

_ALONG, _ROUND = 0.25, 0.1
_BRIGHT = 0.65
"""Stains are dark, so plain lining is looked for above the median."""
_STEADY = 5
"""In columns. A band round the tunnel that is under half as wide stays in the picture."""
_OUTLIER = 0.25


@dataclass(frozen=True)
class Lighting:
    runs: np.ndarray
    rounds: np.ndarray
    logs: np.ndarray

    @staticmethod
    def fit(run: np.ndarray, round_about: np.ndarray, shade: np.ndarray, perimeter: float) -> Lighting:
        column, row = (
            np.rint((v - v.min()) / size).astype(np.intp) for v, size in ((run, _ALONG), (round_about, _ROUND))
        )
        shape = (column.max() + 1, row.max() + 1)
        runs, rounds = run.min() + _ALONG * np.arange(shape[0]), round_about.min() + _ROUND * np.arange(shape[1])
        cells = ranked(column * shape[1] + row, np.log(np.maximum(shade, 1.0)), shape[0] * shape[1], [0.5])[0]
        cells, angle = cells.reshape(shape), rounds * math.tau / perimeter
        waves = np.array([np.ones(len(angle)), *(f(k * angle) for k in (1, 2) for f in (np.cos, np.sin))])
        broad = np.zeros(shape)
        for _ in range(2):
            rows = _by_row(cells - broad)
            broad = _by_column(cells - rows, waves)
        return Lighting(runs, rounds, rows + broad)

    def at(self, runs: np.ndarray, rounds: np.ndarray, pixels: np.ndarray) -> np.ndarray:
        """The brightness in some pixels of a grid, which are given by their flat indices. The runs must rise."""
        place = np.interp(runs, self.runs, np.arange(len(self.runs))).astype(np.float32)
        before = place.astype(np.intp)
        # The nodes that these runs lie between are spread across all the rounds, with a row for each node.
        nodes = np.minimum(np.arange(before[0], before[-1] + 2), len(self.runs) - 1)
        across = np.array([np.interp(rounds, self.rounds, own) for own in np.exp(self.logs[nodes])], np.float32)
        column = pixels // len(rounds)
        index = (before - before[0]).take(column) * len(rounds) + (pixels - column * len(rounds))
        here, ahead = across.take(index), across[1:].take(index)
        return here + (ahead - here) * (place % 1).take(column)


def _by_row(cells: np.ndarray) -> np.ndarray:
    counts = np.isfinite(cells).sum(axis=0)
    usual = np.sort(cells, axis=0)[(_BRIGHT * counts).astype(np.intp), np.arange(len(counts))]
    known = np.flatnonzero(counts >= min(3, counts.max()))
    return ndimage.median_filter(np.interp(np.arange(len(counts)), known, usual[known]), 5, mode="nearest")


def _by_column(cells: np.ndarray, waves: np.ndarray) -> np.ndarray:
    seen = np.isfinite(cells)
    known = np.flatnonzero(seen.sum(axis=1) >= 0.2 * seen.sum(axis=1).max())
    values, seen = np.nan_to_num(cells[known]), seen[known]
    fitted = np.nanmedian(cells[known], axis=1)[:, None]
    for reach in (4 * _OUTLIER, 2 * _OUTLIER, _OUTLIER, _OUTLIER):
        misfit = values - fitted
        weight = seen * (biweight(np.where(misfit < 0, misfit, misfit / 3) / reach) + 1e-4)
        normal = (waves * weight[:, None]) @ waves.T + np.diag([1e-6, 0.5, 0.5, 2, 2])
        factors = np.linalg.solve(normal, ((weight * values) @ waves.T)[..., None])[..., 0]
        fitted = factors @ waves
    factors = ndimage.median_filter(factors, (_STEADY, 1), mode="nearest")
    return np.column_stack([np.interp(np.arange(len(cells)), known, own) for own in factors.T]) @ waves
