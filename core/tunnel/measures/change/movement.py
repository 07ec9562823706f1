"""How each section moved: at its crown, across its width, as a whole, in any one spot, and at its floor.

`read_sections` knows no limits. `judge_changes` holds what it read against them, for the single tool and for a whole
inspection alike. With s a change's own sigma and g that of the registration, its uncertainty at 95% is

    u = 1.96 √(s² + g²)

One survey's shift against the other leaves the width as it is, so there g = 0.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ....geometry.alignment import Alignment
from ....phrases import phrase, sentences
from ...division import Division
from ...grid import Grid, ratio
from ...holding import Z95, Held
from .differences import PROOF_SIGMAS, Columns, rank

OK, WARNING, ALARM, NOT_MEASURED = "ok", "warning", "alarm", "not measured"
PARTS = ("crown", "width", "shift", "max")
"""A section is judged on these changes. The last is that of its worst spot."""
CAUSES = {
    "crown": "The crown moved by {:.0f} mm.",
    "width": "The width changed by {:.0f} mm.",
    "shift": "The whole section shifted by {:.0f} mm.",
    "max": "A spot on the lining moved by {:.0f} mm.",
}
REASONS = {
    "no_crown_or_side": "The crown or a side is missing from a survey. Add a scan here.",
    "little_wall": "Much of the wall is missing from a survey. Add a scan here.",
    "loose_registration": (
        "The registration error leaves it open whether the change passes the alarm limit. Tie the surveys more closely."
    ),
    "too_rough": (
        "The wall is too rough, or the points too few, to show a change at the alarm limit. Scan more densely."
    ),
    "near_the_alarm": "The change is within its uncertainty of the alarm limit. Measure it again.",
}
"""These say by code why a section is not measured."""
_Z95_IN_PLANE = 2.45
"""A normal error in two dimensions stays within so many sigmas 95 times in 100."""
_LEAST_CELLS = 2.5
"""The crown or a side needs so many cells to be measured, since a single one may be an outlier."""
_LEAST_WALL = 0.6
"""This share of a section's wall must be compared, or be hidden by equipment."""
_MOSTLY_HIDDEN = 0.5
"""The crown or a side is excused if equipment hides this share of it for good."""
_WEAKEST_DIRECTION = 0.02
"""A shift is solved for only if each direction has this share of the weight, which a single wall does not give."""
_SPOT_IS_NAMED = 0.8
"""Any wider movement shows in some spot too, so the spot counts for this share when the cause is named."""


def read_sections(
    columns: Columns, grid: Grid, line: Alignment, division: Division, registration: float
) -> dict[str, np.ndarray]:
    """Returns each section's changes, with their sigmas and their levels of detection, and what it lacks."""
    edges = division.edges
    # A section that is shorter than a column reads the whole of one.
    middles, halves = (edges[1:] + edges[:-1]) / 2, np.maximum(np.diff(edges), grid.along) / 2
    spans = np.column_stack([middles - halves, middles + halves])

    def summed(values: np.ndarray) -> np.ndarray:
        rows = [grid.between(line, row, spans.ravel())[::2] for row in values.reshape(-1, grid.columns)]
        return np.reshape(rows, (*values.shape[:-1], -1)) / grid.along

    weight, total, noise, rough, count = summed(columns.bands).transpose(1, 0, 2)
    weight[count < _LEAST_CELLS] = 0
    bands, variances = ratio(total, weight), ratio(noise + rough, weight**2)
    crown, left, right = bands
    shift, shift_variance = _shifts(summed(columns.shift))
    spot, floor = (_worst(values, grid, line, division, spans) for values in (columns.spot, columns.floor))
    changes = np.array([crown, left + right, np.hypot(*shift), spot[0]])
    sigmas = np.sqrt([variances[0], variances[1] + variances[2], shift_variance, spot[1] ** 2])
    levels = np.array([Z95, Z95, _Z95_IN_PLANE, PROOF_SIGMAS])[:, None] * np.hypot(sigmas, registration)
    significant, missing = (np.abs(changes) > levels).any(axis=0), np.isnan(changes[:2]).any(axis=0)
    on_line = np.diff(np.clip(spans, 0, line.length))[:, 0] / grid.along
    wall, hidden = ratio(summed(columns.compared[1]), on_line), ratio(summed(columns.hidden), on_line)
    lacks = [(np.isnan(bands) & ~(hidden > _MOSTLY_HIDDEN)).any(axis=0), ~(wall >= _LEAST_WALL)]
    return {
        "chainage": division.chainages,
        **dict(zip(("crown_change", "width_change", "crown_lod", "width_lod"), (*changes[:2], *levels[:2]))),
        "left_change": left,
        "right_change": right,
        "significant": np.where(missing & ~significant, math.nan, significant),
        "coverage": np.nan_to_num(ratio(grid.between(line, columns.compared[0], edges), np.diff(edges))),
        **dict(zip(("max_change", "offset", "height", "max_lod"), (spot[0], *spot[2:], levels[3]))),
        **dict(zip(("shift_offset", "shift_height", "shift_lod"), (*shift, levels[2]))),
        "floor_change": floor[0],
        "floor_lod": Z95 * np.hypot(floor[1], registration),
        "floor_scatter": floor[2],
        **{f"{part}_sigma": sigma for part, sigma in zip(PARTS, sigmas)},
        "lack": np.select(lacks, ["no_crown_or_side", "little_wall"], ""),
    }


@dataclass(frozen=True)
class JudgedChanges:
    """The first three arrays have a row for each of `PARTS`, and all have a column for each section."""

    changes: np.ndarray
    alarm: np.ndarray
    warning: np.ndarray
    """This marks the changes that are real and past the warning limit, but not surely past the alarm limit."""
    reasons: np.ndarray
    """This has the code of why a section is not measured. Such a section may have a warning or an alarm too."""

    @property
    def status(self) -> np.ndarray:
        outcomes = [self.alarm.any(axis=0), self.warning.any(axis=0), self.reasons != ""]
        return np.select(outcomes, [ALARM, WARNING, NOT_MEASURED], OK)

    @property
    def cause(self) -> np.ndarray:
        """This is the row of the change that gives each section its status."""
        counting = np.where(self.alarm.any(axis=0), self.alarm, self.warning)
        return np.argmax(np.where(counting, np.abs(self.changes), 0) * [[1], [1], [1], [_SPOT_IS_NAMED]], axis=0)

    def messages(self) -> list[str]:
        sizes = 1000 * np.abs(np.take_along_axis(self.changes, self.cause[None], 0)[0])
        moved = (self.alarm | self.warning).any(axis=0)
        return [
            sentences([phrase(CAUSES[PARTS[cause]], size) if has_moved else "", REASONS.get(reason, "")])
            for cause, size, has_moved, reason in zip(self.cause, sizes, moved, self.reasons)
        ]


def judge_changes(rows: Mapping[str, np.ndarray], warning: float, alarm: float, registration: float) -> JudgedChanges:
    """Holds the rows of `read_sections` against the limits. A section is ok only if it is surely below the alarm."""
    shift = np.hypot(rows["shift_offset"], rows["shift_height"])
    changes = np.array([rows["crown_change"], rows["width_change"], shift, rows["max_change"]])
    sigmas = np.array([rows[f"{part}_sigma"] for part in PARTS])
    uncertainty = Z95 * np.hypot(sigmas, registration * np.array([[1], [0], [1], [1]]))
    proven, held = np.abs(changes) > PROOF_SIGMAS * sigmas, Held.either_way(changes, uncertainty, alarm)
    alarmed = held.beyond & proven
    warned = proven & (np.abs(changes) >= np.maximum(warning, uncertainty)) & ~alarmed
    # The worst of hundreds of spots is large by chance, so a spot leaves a doubt only if it is proven.
    open_question = (held.undecided | (held.beyond & ~proven)) & (proven | (np.arange(len(PARTS)) < 3)[:, None])
    open_question &= ~alarmed.any(axis=0)
    vague = open_question & (uncertainty > alarm / 2)
    doubts = {
        "loose_registration": (vague & (registration > sigmas)).any(axis=0),
        "too_rough": vague.any(axis=0),
        "near_the_alarm": open_question.any(axis=0),
    }
    reasons = np.where(rows["lack"] != "", rows["lack"], np.select(list(doubts.values()), list(doubts), ""))
    return JudgedChanges(changes, alarmed, warned, reasons)


_FIELDS = (
    *("chainage", "crown_change", "width_change", "crown_lod", "width_lod", "left_change", "right_change"),
    *("significant", "status", "coverage", "max_change", "offset", "height", "max_lod"),
    *("shift_offset", "shift_height", "shift_lod", "message", "floor_change", "floor_lod"),
)


def summary_of(rows: Mapping[str, np.ndarray], judged: JudgedChanges) -> dict[str, np.ndarray]:
    """Returns the fields of the summary layer, in their order."""
    columns = {**rows, "status": judged.status, "message": np.array(judged.messages())}
    return {name: columns[name] for name in _FIELDS}


def _shifts(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns each section's move to the right and up, and the larger variance. They are NaN if little was compared."""
    normal, sides = sums[:3].transpose(2, 0, 1), sums[3].T
    weight = normal[:, 2, 2]
    solvable = np.linalg.eigvalsh(normal)[:, 0] > _WEAKEST_DIRECTION * np.maximum(weight, 1e-9)
    inverse = np.full(normal.shape, np.nan)
    inverse[solvable] = np.linalg.inv(normal[solvable])
    covariance = inverse + inverse @ sums[4:].transpose(2, 0, 1) @ inverse
    variance = np.maximum(covariance[:, 0, 0], covariance[:, 1, 1])
    return np.einsum("nij,nj->in", inverse, sides)[:2], variance


def _worst(by_column: np.ndarray, grid: Grid, line: Alignment, division: Division, spans: np.ndarray) -> np.ndarray:
    """Returns each section's column of most change, from rows that begin with the change and its sigma.

    The first and the last section also answer for the head and the tail.
    """
    ranks, along = rank(*by_column[:2]), line.along_at(grid.chainages)
    worst = np.full((len(by_column), len(spans)), np.nan)
    for section, (first, last) in enumerate(np.searchsorted(along, spans - 1e-6)):
        if last > first and ranks[first:last].max() >= 0:
            worst[:, section] = by_column[:, first + np.argmax(ranks[first:last])]
    for section, ends in ((0, (division.start, spans[0, 0])), (-1, (spans[-1, 1], division.end))):
        first, last = np.searchsorted(along, np.array(ends) - 1e-6)
        if last > first and ranks[first:last].max() > max(1, rank(*worst[:2, section])):
            worst[:, section] = by_column[:, first + np.argmax(ranks[first:last])]
    return worst
