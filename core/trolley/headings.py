"""A trajectory's headings against its own direction of travel."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..geometry.trajectory import Trajectory
from ..phrases import phrase
from .consistency import crab_angles

_NOTABLE = math.radians(0.05)
"""It moves a point on the wall by 2.5 mm."""
_SLIGHT = math.radians(0.02)
_WALL = 2.75


def with_grid_headings(trajectory: Trajectory, convergence: float) -> tuple[Trajectory, list[str]]:
    """Turned to grid north, if its headings are off by just this convergence (true minus grid heading)."""
    aside = crab_angles(trajectory, refuse=False)[1]
    if abs(convergence) < _SLIGHT or abs(aside + convergence) > min(_SLIGHT + 0.05 * abs(aside), abs(convergence) / 3):
        return trajectory, []
    warning = phrase(
        "The trajectory's headings are {:.2f}° off its direction of travel, as true headings are on this grid. "
        "They were turned to grid north. Export grid headings to be sure.",
        math.degrees(-aside),
    )
    return replace(trajectory, angles=trajectory.angles - np.array([0.0, 0.0, convergence])), [warning]


def crab_warnings(crab: np.ndarray) -> list[str]:
    """For a trajectory that is used as it is. `crab` is from `crab_angles`."""
    if np.abs(crab).max() < _NOTABLE:
        return []
    return [
        phrase(
            "The trajectory's pitch and heading are {:.2f}° and {:.2f}° off its direction of travel, which moves "
            "points {:g} m away by up to {:.0f} mm. If its headings are from true north, set the CRS. Or adjust it "
            "to control first.",
            math.degrees(-crab[0]),
            math.degrees(-crab[1]),
            _WALL,
            np.hypot(*crab) * _WALL * 1000,
        )
    ]
