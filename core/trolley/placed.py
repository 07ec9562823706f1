"""A cloud that other software has placed, taken back into the scanner's frame by the trajectory that placed it."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..formats.cloud import Chunk, Cloud
from ..geometry.trajectory import Calibration, Trajectory, in_gaps, turn_to_body
from ..runtime.lazy import ndimage

_STEP, _SMOOTHING = 0.1, 1.0
"""Seconds. A walker's sway is quicker."""
_MOVING = 0.1


class Unplaced(Cloud):
    """The points for which that trajectory has no pose are left out, and counted."""

    def __init__(self, source: Cloud, placed_by: Trajectory, calibration: Calibration) -> None:
        self._source, self.placed_by, self._calibration = source, placed_by, calibration
        self.name, self.count, self.dimensions = source.name, source.count, source.dimensions
        self.standard_gps_time, self.resolution = source.standard_gps_time, source.resolution
        self.dropped = 0
        self.span = (np.inf, -np.inf)
        """Of the times of all points."""

    def _read(self) -> Iterator[Chunk]:
        self.dropped, gaps = 0, self.placed_by.gaps()
        for chunk in self._source._read():
            time = chunk.attributes["gps_time"]
            self.span = np.fmin.reduce(time, initial=self.span[0]), np.fmax.reduce(time, initial=self.span[1])
            wanted = self.placed_by.spans(time) & ~in_gaps(time, gaps)
            self.dropped += int(np.sum(~wanted))
            yield (chunk if wanted.all() else chunk.select(wanted)).moved(self._in_scanner, self._turned)

    def _in_scanner(self, part: Chunk) -> np.ndarray:
        return self.placed_by.to_scanner(part.attributes["gps_time"], part.xyz, self._calibration)

    def _turned(self, part: Chunk, normals: np.ndarray) -> np.ndarray:
        return turn_to_body(self.placed_by.at(part.attributes["gps_time"]).angles, normals) @ self._calibration.rotation


def steadied(trajectory: Trajectory) -> Trajectory:
    """A smooth path that faces the way it goes. From it, the wall unrolls evenly however the scanner was carried."""
    time = np.linspace(trajectory.time[0], trajectory.time[-1], math.ceil(np.ptp(trajectory.time) / _STEP) + 2)
    position = np.column_stack([np.interp(time, trajectory.time, axis) for axis in trajectory.position.T])
    position = ndimage.gaussian_filter1d(position, _SMOOTHING / _STEP, axis=0, mode="nearest")
    east, north, up = ndimage.gaussian_filter1d(np.gradient(position, time, axis=0), _SMOOTHING / _STEP, axis=0).T
    speed = np.hypot(east, north)
    moving = speed >= min(_MOVING, speed.max())
    # Going back is reversing, and not a turn.
    travel = np.arctan2(east, north)[moving]
    heading = np.unwrap(2 * travel) / 2
    pitch = np.arctan2(up, speed)[moving] * np.sign(np.cos(travel - heading))
    angles = [np.zeros(len(time)), *(np.interp(time, time[moving], values) for values in (pitch, heading))]
    return Trajectory(time, position, np.column_stack(angles))
