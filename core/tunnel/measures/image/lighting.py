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

_ALONG = 0.25
"""The columns of the fit are so many metres apart along the tunnel. The light changes slowly that way."""
_ROUND = 0.1
"""Its rows are so many metres apart round the tunnel."""
_ALTERNATIONS = 2
"""The first term and the others are fitted so many times in turn, each to what the other leaves."""
_BRIGHT = 0.65
"""Plain lining is brighter than this share of a row's cells. Stains are dark, so it lies above the median."""
_FEWEST_IN_ROW = 3
"""A row with fewer cells takes its brightness from its neighbours."""
_STEADY_ROWS = 5
"""The first term is a median over so many rows. A streak along the tunnel under half as wide stays in the picture."""
_LEAST_SEEN = 0.2
"""A column with less than this share of the fullest one's cells takes its terms from its neighbours."""
_STEADY_COLUMNS = 5
"""The terms are medians over so many columns. A band round the tunnel under half as wide stays in the picture."""
_OUTLIER = 0.25
"""In the end, a cell that is darker than the fit by this much in the logarithm, or 22%, has no weight."""
_BRIGHT_ALLOWANCE = 3
"""A brighter cell may miss by so many times as much, since it is no stain."""
_LEAST_WEIGHT = 1e-4
"""Every cell keeps this weight, so that a column of outliers alone can still be solved."""
_DAMPING = (1e-6, 0.5, 0.5, 2, 2)
"""These weights, in cells, hold a₀, a₁, b₁, a₂ and b₂ near zero where only part of the wall was seen."""


@dataclass(frozen=True)
class Lighting:
    """This is the brightness of plain lining, at the nodes of a grid over one tile."""

    runs: np.ndarray
    rounds: np.ndarray
    logs: np.ndarray
    """This is the logarithm of the brightness, by run and round."""

    @staticmethod
    def fit(run: np.ndarray, round_about: np.ndarray, shade: np.ndarray, perimeter: float) -> Lighting:
        """Returns the model fitted to the median shade in each cell of the wall."""
        column = np.rint((run - run.min()) / _ALONG).astype(np.intp)
        row = np.rint((round_about - round_about.min()) / _ROUND).astype(np.intp)
        shape = (column.max() + 1, row.max() + 1)
        runs, rounds = run.min() + _ALONG * np.arange(shape[0]), round_about.min() + _ROUND * np.arange(shape[1])
        medians = ranked(column * shape[1] + row, np.log(np.maximum(shade, 1.0)), shape[0] * shape[1], [0.5])[0]
        cells = medians.reshape(shape)

        angle = rounds * math.tau / perimeter
        waves = np.array([np.ones(len(angle)), np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)])
        broad = np.zeros(shape)
        for _ in range(_ALTERNATIONS):
            rows = _by_row(cells - broad)
            broad = _by_column(cells - rows, waves)
        return Lighting(runs, rounds, rows + broad)

    def at(self, runs: np.ndarray, rounds: np.ndarray, pixels: np.ndarray) -> np.ndarray:
        """Returns the brightness in some pixels of a grid, which are given by flat index. The runs must rise."""
        place = np.interp(runs, self.runs, np.arange(len(self.runs))).astype(np.float32)
        before = place.astype(np.intp)
        # The nodes that these runs lie between are spread across all the rounds, with a row for each node.
        nodes = np.minimum(np.arange(before[0], before[-1] + 2), len(self.runs) - 1)
        across = np.array([np.interp(rounds, self.rounds, node) for node in np.exp(self.logs[nodes])], np.float32)
        column = pixels // len(rounds)
        index = (before - before[0]).take(column) * len(rounds) + (pixels - column * len(rounds))
        here, ahead = across.take(index), across[1:].take(index)
        return here + (ahead - here) * (place % 1).take(column)


def _by_row(cells: np.ndarray) -> np.ndarray:
    """Returns the model's first term: the level of plain lining in each row."""
    counts = np.isfinite(cells).sum(axis=0)
    plain = np.sort(cells, axis=0)[(_BRIGHT * counts).astype(np.intp), np.arange(len(counts))]
    known = np.flatnonzero(counts >= min(_FEWEST_IN_ROW, counts.max()))
    every_row = np.interp(np.arange(len(counts)), known, plain[known])
    return ndimage.median_filter(every_row, _STEADY_ROWS, mode="nearest")


def _by_column(cells: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """Returns the sum of the other terms in each cell, from a robust fit of the waves to each column."""
    seen = np.isfinite(cells)
    known = np.flatnonzero(seen.sum(axis=1) >= _LEAST_SEEN * seen.sum(axis=1).max())
    values, seen = np.nan_to_num(cells[known]), seen[known]
    fitted = np.nanmedian(cells[known], axis=1)[:, None]
    for reach in (4 * _OUTLIER, 2 * _OUTLIER, _OUTLIER, _OUTLIER):
        misfit = values - fitted
        weight = seen * (biweight(np.where(misfit < 0, misfit, misfit / _BRIGHT_ALLOWANCE) / reach) + _LEAST_WEIGHT)
        normal = (waves * weight[:, None]) @ waves.T + np.diag(_DAMPING)
        factors = np.linalg.solve(normal, ((weight * values) @ waves.T)[..., None])[..., 0]
        fitted = factors @ waves
    factors = ndimage.median_filter(factors, (_STEADY_COLUMNS, 1), mode="nearest")
    return np.column_stack([np.interp(np.arange(len(cells)), known, factor) for factor in factors.T]) @ waves
