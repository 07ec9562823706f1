"""SBET trajectories: records of 17 doubles, with the position and the attitude in radians."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geometry.trajectory import Trajectory
from ..phrases import phrase
from ..runtime.parallel import blocks
from ..runtime.progress import SILENT, Progress

SUFFIXES = (".sbet", ".out")
_FIELDS = 17
_NORTH_STEP = 1e-4

Projection = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Rows of easting and northing, for longitudes and latitudes in degrees."""


def read_sbet(path: Path, project: Projection, geoid: float = 0.0, progress: Progress = SILENT) -> Trajectory:
    """The trajectory in an SBET file, on the map. `geoid` is the height of the level surface above the ellipsoid."""
    count, rest = divmod(path.stat().st_size, 8 * _FIELDS)
    if rest or count < 2:
        raise InputError(
            phrase("{} is cut short, or is no SBET: its size is not that of two or more whole records.", path.name)
        )
    rows = np.empty((count, 7))
    with path.open("rb") as file:
        for block in progress.each(list(blocks(count))):
            records = np.fromfile(file, "<f8", len(rows[block]) * _FIELDS).reshape(-1, _FIELDS)
            limits = np.array([1e10, np.pi / 2, 2 * np.pi, 1e5, 7, np.pi / 2, 13, 13])
            if not np.all(np.abs(records[:, [0, 1, 2, 3, 7, 8, 9, 10]]) <= limits):
                raise InputError(phrase("{} has positions or angles that no SBET has. Export it again.", path.name))
            latitude, longitude = np.degrees(records[:, 1:3]).T
            place = project(longitude, latitude)
            north = np.arctan2(*(project(longitude, latitude + _NORTH_STEP) - place).T)
            # The platform's heading counts from the wander axis, and not from north.
            heading = records[:, 9] - records[:, 10] + north
            rows[block] = np.column_stack([records[:, 0], place, records[:, 3] - geoid, records[:, 7:9], heading])
    if (steps := np.diff(rows[:, 0])).min() <= 0:
        raise InputError(
            phrase("{}: the time stops rising at {:.3f}. Export one run.", path.name, rows[np.argmax(steps <= 0), 0])
        )
    return Trajectory(rows[:, 0].copy(), rows[:, 1:4].copy(), np.unwrap(rows[:, 4:], axis=0))
