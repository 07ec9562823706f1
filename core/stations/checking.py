"""Measured points against independent coordinates of the same points."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, listing
from ..formats.control import Control, describe_unknown
from ..geometry.robust import rms
from ..phrases import phrase
from ..runtime.lazy import spatial

_GROSS = 0.1
_FEWEST_FOR_BIAS = 5


@dataclass(frozen=True)
class PointCheck:
    """One entry for each measured point that has a control point. None is left out for being large."""

    measured_names: list[str]
    names: list[str]
    points: np.ndarray
    differences: np.ndarray
    """Measured minus control."""
    warnings: list[str]

    @property
    def distances(self) -> np.ndarray:
        return np.linalg.norm(self.differences, axis=1)


def statistics(values: np.ndarray) -> dict[str, float]:
    """The papers' figures. The mean keeps the sign; the others are of the sizes."""
    sizes = np.abs(values)
    return {
        "MEAN": float(values.mean()),
        "MAE": float(sizes.mean()),
        "MEDIAN": float(np.median(sizes)),
        "RMSE": rms(values),
        "MAXIMUM": float(sizes.max()),
    }


def check_points(names: Sequence[str], points: np.ndarray, control: Control, match_distance: float = 0.0) -> PointCheck:
    """Compares measured points with their control.

    Points are paired by id. One with an unknown id takes the only control point within `match_distance`, if any.
    """
    listed = list(control)
    distance, nearest = spatial.cKDTree(np.array(list(control.values()))).query(points, 2)
    alone = (distance[:, 0] < match_distance) & (distance[:, 1] >= match_distance)
    partners = [name if name in control else listed[nearest[i, 0]] if alone[i] else "" for i, name in enumerate(names)]
    paired = [index for index, partner in enumerate(partners) if partner]
    unknown = [name for name, partner in zip(names, partners) if not partner]
    if not paired:
        raise InputError(phrase("No measured point has a control point. {}", describe_unknown(unknown, control)))
    kept = [partners[index] for index in paired]
    differences = points[paired] - np.array([control[name] for name in kept])
    warnings = (
        [phrase("Some measured points are not checked. {}", describe_unknown(unknown, control))] if unknown else []
    )
    warnings += _doubts(kept, differences)
    return PointCheck([names[index] for index in paired], kept, points[paired], differences, warnings)


def _doubts(names: list[str], differences: np.ndarray) -> Iterator[str]:
    gross = np.linalg.norm(differences, axis=1) > _GROSS
    if gross.any():
        yield (
            phrase(
                "Over {:.0f} mm out: {}. They count in the figures. Check the ids, the target heights, the CRS and "
                "the order of the axes.",
                _GROSS * 1000,
                listing(np.array(names)[gross]),
            )
        )
    elif len(names) >= _FEWEST_FOR_BIAS:
        mean, sigma = differences.mean(axis=0), differences.std(axis=0, ddof=1) / np.sqrt(len(names))
        if np.any((np.abs(mean) > 5 * sigma) & (np.abs(mean) > 0.001)):
            east, north, up = mean * 1000
            yield (
                phrase(
                    "The points share a shift of {:+.1f} mm east, {:+.1f} mm north and {:+.1f} mm up. Check the "
                    "target heights, and that both lists have one datum.",
                    east,
                    north,
                    up,
                )
            )
    if not differences.any():
        yield "Every difference is zero, so the two lists are not independent. Use points that were not held fixed."
