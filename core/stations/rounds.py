"""A set-up's readings in two faces and several rounds, reduced to one sight for each target."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import listing
from ..formats.gsi import Occupation
from ..phrases import Verbatim, phrase

_TURNED = 60 / 3600
"""A round whose directions all differ by more than this from the earlier ones was read on a turned circle."""
_LIMITS = np.array([60 / 3600, 60 / 3600, 0.01])
"""How far a reading of hz, zenith or distance may lie from the others of its face."""
_BETWEEN_FACES = np.array([0.1, 0.1, 0.02])


@dataclass(frozen=True)
class MeanSight:
    target: str
    values: np.ndarray
    """hz and zenith in degrees, in face one, and the slope distance."""
    spread: np.ndarray
    """The standard deviation of one reading about the mean of its face."""
    target_height: float
    readings: int
    faces: int


class ReducedRounds(NamedTuple):
    sights: list[MeanSight]
    warnings: list[str]


def reduce_rounds(occupation: Occupation) -> ReducedRounds:
    """The mean sight to each target, over both faces and all rounds."""
    readings = occupation.readings
    values = np.array([(reading.hz, reading.zenith, reading.distance) for reading in readings])
    second = values[:, 1] > 180
    values[second, :2] = values[second, :2] * [1, -1] + [180, 360]
    _orient_rounds(values, [(reading.target, face) for reading, face in zip(readings, second)])
    groups, sights, warnings = defaultdict(list), [], []
    for index, reading in enumerate(readings):
        groups[reading.target, str(reading.target_height)].append(index)
    for (target, height), members in groups.items():
        own, faces = values[members], second[members]
        reference = next((hz for hz in own[:, 0] if math.isfinite(hz)), 0.0)
        own[:, 0] = reference + _wrapped(own[:, 0] - reference)
        sets = [own[faces == face] for face in np.unique(faces)]
        agree = [~(np.abs(rows - _each_column(np.median, rows)) > _LIMITS).any(axis=1) for rows in sets]
        means = np.array([_each_column(np.mean, rows[kept]) for rows, kept in zip(sets, agree)])
        lines = np.concatenate(
            [np.array([readings[i].line for i in members])[faces == face] for face in np.unique(faces)]
        )
        where = phrase("{} to {}", Verbatim(occupation.station), Verbatim(target))
        if any(kept.mean() <= 0.5 for kept in agree) or (np.abs(means[0] - means[-1]) > _BETWEEN_FACES).any():
            warnings.append(
                phrase(
                    "{} is left out: its readings disagree (lines {}). Check the ids.", where, listing(sorted(lines))
                )
            )
            continue
        kept = np.concatenate(agree)
        if not kept.all():
            warnings.append(
                phrase("{}: the readings in lines {} miss the others, and are left out.", where, listing(lines[~kept]))
            )
        squares = np.vstack([rows[ok] - mean for rows, ok, mean in zip(sets, agree, means)]) ** 2
        freedom = kept.sum() - len(sets)
        spread = np.sqrt(_each_column(np.sum, squares) / freedom) if freedom else np.full(3, np.nan)
        mean = _each_column(np.mean, means)
        mean[0] %= 360
        sights.append(MeanSight(target, mean, spread, float(height), int(kept.sum()), len(sets)))
    return ReducedRounds(sights, warnings)


def _orient_rounds(values: np.ndarray, pointings: list[tuple[str, bool]]) -> None:
    """A round ends where a target comes again in the same face, after others."""
    first: dict[tuple[str, bool], float] = {}
    rounds: list[list[int]] = [[]]
    seen: set[tuple[str, bool]] = set()
    for index, pointing in enumerate(pointings):
        closes = index + 1 == len(pointings) or pointings[index + 1] not in seen or pointings[index + 1] == pointing
        if pointing in seen and pointing != pointings[index - 1] and not closes:
            rounds.append([])
            seen = set()
        seen.add(pointing)
        rounds[-1].append(index)
    for members in rounds:
        turns = np.array([values[i, 0] - first[pointings[i]] for i in members if pointings[i] in first])
        turns = turns[np.isfinite(turns)]
        if len(turns) > 1:
            turns = turns[0] + _wrapped(turns - turns[0])
            alike = turns[np.abs(turns - np.median(turns)) < _TURNED]
            if len(alike) > len(turns) / 2 and abs(_wrapped(alike.mean())) > _TURNED:
                values[members, 0] -= alike.mean()
        for index in members:
            first.setdefault(pointings[index], values[index, 0])


def _wrapped(degrees: np.ndarray) -> np.ndarray:
    return (degrees + 180) % 360 - 180


def _each_column(function: Callable[[np.ndarray], Any], rows: np.ndarray) -> np.ndarray:
    """Of its measured values. NaN if it has none."""
    return np.array(
        [function(column[np.isfinite(column)]) if np.isfinite(column).any() else np.nan for column in rows.T]
    )
