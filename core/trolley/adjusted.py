"""The settings and the result of a trajectory's adjustment."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..geometry.trajectory import Sightings, Trajectory
from .inertial import SensorGrade
from .slips import Slip

LINING_RANGE = 3.0


@dataclass(frozen=True)
class AdjustmentSettings:
    sectional: bool = False
    sigma_sighting: float = 0.0015
    grade: SensorGrade = field(default_factory=SensorGrade)
    estimate_noise: bool = True
    checks: frozenset[str] = frozenset()
    """Control points that are held back."""
    tolerance: float = 0.005
    """Of the sigma of lining points."""
    estimate_clock: bool = True


@dataclass(frozen=True)
class Clock:
    """What the scanner's clock reads, minus the trajectory's."""

    offset: float = 0.0
    sigma: float = 0.0
    """0 if it was not estimated."""
    applied: bool = False


@dataclass(frozen=True)
class Adjustment:
    """Differences are sighted minus listed, and NaN for a coordinate that is not listed."""

    trajectory: Trajectory
    """On the scanner's clock."""
    sightings: Sightings
    listed: np.ndarray
    """What the list lacks is as sighted."""
    residuals: np.ndarray
    left_out: np.ndarray
    """By the solution without that sighting. NaN where the others cannot place it."""
    left_out_sigma: np.ndarray
    check: np.ndarray
    rejected: np.ndarray
    factors: np.ndarray
    """The noise of each of drift.SOURCES, over what was stated."""
    scale: float
    scale_sigma: float
    odometer_scale: float
    """True distance over the odometer's own reading; NaN if the trajectory does not carry that."""
    profile: Trajectory
    """The trajectory at about one row a second."""
    warnings: list[str]
    clock: Clock = Clock()
    slips: Sequence[Slip] = ()

    @property
    def used(self) -> np.ndarray:
        return ~self.check & ~self.rejected

    @property
    def residual_sizes(self) -> np.ndarray:
        return _sizes(self.residuals)

    @property
    def left_out_sizes(self) -> np.ndarray:
        return _sizes(self.left_out)


def lining_sigma(sigma: np.ndarray) -> np.ndarray:
    """The 3D error that a pose with these sigmas gives to points round the trolley."""
    return np.sqrt(sigma**2 @ np.array([1, 1, 1, LINING_RANGE**2, LINING_RANGE**2 / 2, LINING_RANGE**2 / 2]))


def _sizes(differences: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(differences).all(axis=1), np.nan, np.linalg.norm(np.nan_to_num(differences), axis=1))
