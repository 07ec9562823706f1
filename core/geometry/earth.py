"""The earth as an inertial sensor feels it. Vectors are north, east, down."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

EARTH_RATE = 7.292115e-5
GRAVITY = 9.80665
DEGREE_PER_HOUR = math.radians(1) / 3600
_EQUATORIAL_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999e-3


@dataclass(frozen=True)
class Site:
    """Angles are radians."""

    latitude: float
    height: float = 0.0
    convergence: float = 0.0
    """True heading minus grid heading."""
    grid_scale: float | None = None
    """Map distance over ground distance at the site's height. None without a map projection."""


def radii(latitude: float) -> tuple[float, float]:
    """The WGS 84 ellipsoid's radii of curvature, northwards and eastwards."""
    squash = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
    eastwards = _EQUATORIAL_RADIUS / math.sqrt(squash)
    return eastwards * (1 - _ECCENTRICITY_SQUARED) / squash, eastwards


def earth_rate(latitude: np.ndarray | float) -> np.ndarray:
    """The earth's turning in rad/s, about north, east and down."""
    return EARTH_RATE * np.stack([np.cos(latitude), np.zeros_like(latitude), -np.sin(latitude)], axis=-1)


def transport_turn(latitude: float, steps: np.ndarray) -> np.ndarray:
    """How far north-east-down turns when it is carried by these steps."""
    northwards, eastwards = radii(latitude)
    east = steps[:, 1] / eastwards
    return np.column_stack([east, -steps[:, 0] / northwards, -east * math.tan(latitude)])


def gravity(latitude: np.ndarray | float, height: np.ndarray | float) -> np.ndarray:
    """Normal gravity, by Somigliana's formula and the free-air gradient."""
    square = np.sin(latitude) ** 2
    surface = 9.7803253359 * (1 + 1.93185265e-3 * square) / np.sqrt(1 - _ECCENTRICITY_SQUARED * square)
    return surface - 3.086e-6 * height
