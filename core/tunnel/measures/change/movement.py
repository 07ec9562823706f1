"""Whether each section moved: at its crown, across its width, as a whole, or in any one spot."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....geometry.alignment import Alignment
from ....phrases import phrase
from ...division import Division
from ...grid import Grid, ratio
from .differences import PROOF_SIGMAS, Columns, rank

OK, WARNING, ALARM, NOT_MEASURED = "ok", "warning", "alarm", "not measured"
Z95, _Z95_IN_PLANE = 1.96, 2.45
"""A normal error stays within so many sigmas 95 times in 100: in one dimension, and in two."""
_LEAST_CELLS, _LEAST_WALL = 2.5, 0.6
"""A band needs so many cells, and a section this share of its wall, to be measured."""
_CAUSES = ("The crown moved", "The width changed", "The whole section shifted", "A spot on the lining moved")


@dataclass(frozen=True)
class ChangeLimits:
    warning: float
    alarm: float
    registration: float


def judge_sections(
    columns: Columns, grid: Grid, line: Alignment, division: Division, limits: ChangeLimits
) -> dict[str, np.ndarray]:
    """The summary's fields. A section is ok only if a change at the alarm limit would have shown."""
    edges = division.edges
    # A section that is shorter than a column reads the whole of one.
    middles, halves = (edges[1:] + edges[:-1]) / 2, np.maximum(np.diff(edges), grid.along) / 2
    spans = np.column_stack([middles - halves, middles + halves])

    def summed(values: np.ndarray) -> np.ndarray:
        rows = [grid.between(line, row, spans.ravel())[::2] for row in values.reshape(-1, grid.columns)]
        return np.reshape(rows, (*values.shape[:-1], -1)) / grid.along

    weight, total, noise, rough, count = summed(columns.bands).transpose(1, 0, 2)
    weight[count < _LEAST_CELLS] = 0
    (crown, left, right), variances = ratio(total, weight), ratio(noise + rough, weight**2)
    shift, shift_variance = _shifts(summed(columns.shift))
    spot = _spots(columns.spot, grid, line, division, spans)
    changes = np.array([crown, left + right, np.hypot(*shift), spot[0]])
    sigmas = np.sqrt([variances[0], variances[1] + variances[2], shift_variance, spot[1] ** 2])
    factors = np.array([Z95, Z95, _Z95_IN_PLANE, PROOF_SIGMAS])[:, None]
    levels = np.hypot(factors * sigmas, factors * limits.registration)
    proven = np.where(np.abs(changes) > PROOF_SIGMAS * sigmas, np.abs(changes), 0)
    significant, missing = (np.abs(changes) > levels).any(axis=0), np.isnan(changes[:2]).any(axis=0)
    coverage = grid.between(line, columns.compared[0], edges)
    wall = ratio(summed(columns.compared[1]) * grid.along, np.diff(np.clip(spans, 0, line.length))[:, 0])
    blunt = ((Z95 * sigmas[:2] > limits.alarm) | (np.abs(changes[:2]) >= limits.alarm)).any(axis=0)
    largest = proven.max(axis=0)
    outcomes = [largest >= limits.alarm, largest >= limits.warning, missing, ~(wall >= _LEAST_WALL), blunt]
    # Any wider movement shows in some spot too, so the spot is named only where it is well the largest.
    causes = np.argmax(proven * np.array([1, 1, 1, 0.8])[:, None], axis=0)
    moved = [
        phrase("{} by {:.0f} mm.", _CAUSES[cause], proven[cause, index] * 1000) for index, cause in enumerate(causes)
    ]
    messages = [
        "The crown or a side is missing from a survey. Add a scan here.",
        "Much of the wall is missing from a survey. Add a scan here.",
        "The wall is too rough, or the points too few, to show a change at the alarm limit. Scan more densely.",
    ]
    return {
        "chainage": division.chainages,
        **dict(zip(("crown_change", "width_change", "crown_lod", "width_lod"), (*changes[:2], *levels[:2]))),
        "left_change": left,
        "right_change": right,
        "significant": np.where(missing & ~significant, math.nan, significant),
        "status": np.select(outcomes, [ALARM, WARNING, *[NOT_MEASURED] * 3], OK),
        "coverage": np.nan_to_num(ratio(coverage, np.diff(edges))),
        **dict(zip(("max_change", "offset", "height", "max_lod"), (spot[0], *spot[2:], levels[3]))),
        **dict(zip(("shift_offset", "shift_height", "shift_lod"), (*shift, levels[2]))),
        "message": np.select(outcomes, [moved, moved, *messages], ""),
    }


def _shifts(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each section's move to the right and up, and the larger variance. NaN if too little was compared."""
    normal, sides = sums[:3].transpose(2, 0, 1), sums[3].T
    weight = normal[:, 2, 2]
    solvable = np.linalg.eigvalsh(normal)[:, 0] > 0.02 * np.maximum(weight, 1e-9)
    inverse = np.full(normal.shape, np.nan)
    inverse[solvable] = np.linalg.inv(normal[solvable])
    covariance = inverse + inverse @ sums[4:].transpose(2, 0, 1) @ inverse
    variance = np.maximum(covariance[:, 0, 0], covariance[:, 1, 1])
    return np.einsum("nij,nj->in", inverse, sides)[:2], variance


def _spots(by_column: np.ndarray, grid: Grid, line: Alignment, division: Division, spans: np.ndarray) -> np.ndarray:
    """Each section's spot of most change. The first and the last also answer for the head and the tail."""
    ranks, along = rank(*by_column[:2]), line.along_at(grid.chainages)
    spots = np.full((4, len(spans)), np.nan)
    for section, (first, last) in enumerate(np.searchsorted(along, spans - 1e-6)):
        if last > first and ranks[first:last].max() >= 0:
            spots[:, section] = by_column[:, first + np.argmax(ranks[first:last])]
    for section, ends in ((0, (division.start, spans[0, 0])), (-1, (spans[-1, 1], division.end))):
        first, last = np.searchsorted(along, np.array(ends) - 1e-6)
        if last > first and ranks[first:last].max() > max(1, rank(*spots[:2, section])):
            spots[:, section] = by_column[:, first + np.argmax(ranks[first:last])]
    return spots
