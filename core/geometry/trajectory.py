"""A trolley's poses in time, and where its sensors sit. The body has x forward, y right and z down."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..runtime.lazy import transform

GAP_STEPS = 5.0
"""A step in time of more than this many usual ones is a gap."""
_TIME_ROUNDING = 1e-6
_SMALLEST_GROUP = 8


def ned_from_body(angles: np.ndarray) -> transform.Rotation:
    """The rotations from the body's axes to north, east and down, for rows of roll, pitch and heading in radians."""
    return transform.Rotation.from_euler("ZYX", angles[..., ::-1])


def map_from_ned() -> transform.Rotation:
    return transform.Rotation.from_matrix([[0, 1, 0], [1, 0, 0], [0, 0, -1]])


def body_angles(rotation: transform.Rotation) -> np.ndarray:
    """The inverse of `ned_from_body`."""
    return rotation.as_euler("ZYX")[..., ::-1]


def turn_to_map(angles: np.ndarray, body: np.ndarray) -> np.ndarray:
    """Body vectors in map axes. It equals map_from_ned() * ned_from_body(angles), and is quicker for clouds."""
    (cos_roll, cos_pitch, cos_heading), (sin_roll, sin_pitch, sin_heading) = np.cos(angles.T), np.sin(angles.T)
    x, y, z = body.T
    right, down = cos_roll * y - sin_roll * z, sin_roll * y + cos_roll * z
    ahead, up = cos_pitch * x + sin_pitch * down, sin_pitch * x - cos_pitch * down
    return np.column_stack([sin_heading * ahead + cos_heading * right, cos_heading * ahead - sin_heading * right, up])


def turn_to_body(angles: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The inverse of `turn_to_map`."""
    (cos_roll, cos_pitch, cos_heading), (sin_roll, sin_pitch, sin_heading) = np.cos(angles.T), np.sin(angles.T)
    east, north, up = vectors.T
    ahead, right = sin_heading * east + cos_heading * north, cos_heading * east - sin_heading * north
    x, down = cos_pitch * ahead + sin_pitch * up, sin_pitch * ahead - cos_pitch * up
    return np.column_stack([x, cos_roll * right + sin_roll * down, cos_roll * down - sin_roll * right])


def running_sum(steps: np.ndarray) -> np.ndarray:
    """The sums of the first 0, 1, ... n rows."""
    return np.concatenate([np.zeros((1, *steps.shape[1:])), np.cumsum(steps, axis=0)])


def interpolate(at: np.ndarray, known: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """np.interp for each column."""
    return np.column_stack([np.interp(at, known, column) for column in rows.T])


@dataclass(frozen=True)
class Calibration:
    """Each rotation takes its sensor's axes to the body's. Angles are radians."""

    lever_arm: np.ndarray = field(default_factory=lambda: np.zeros(3))
    rotation: np.ndarray = field(default_factory=lambda: np.eye(3))
    imu_lever_arm: np.ndarray = field(default_factory=lambda: np.zeros(3))
    imu_rotation: np.ndarray = field(default_factory=lambda: np.eye(3))
    heading_closure: float = 0.0
    odometer_lever_arm: np.ndarray = field(default_factory=lambda: np.zeros(3))
    odometer_scale: float = 1.0
    """True distance = odometer_scale × reading."""
    inclinometer_zero: float = 0.0
    """The inclinometer's reading on level track."""
    sigma: np.ndarray = field(default_factory=lambda: np.zeros(6))
    """Of the scanner's lever arm and of its rotation, along the body's axes."""

    def to_body(self, scanner: np.ndarray) -> np.ndarray:
        return scanner @ self.rotation.T + self.lever_arm


@dataclass(frozen=True)
class Sightings:
    """Target centres in the scanner's frame, each at its time."""

    names: list[str]
    time: np.ndarray
    scanner: np.ndarray
    sigma: np.ndarray | None = None
    """Of each coordinate. NaN where it is not known."""
    placed: bool = False
    """They come from a cloud that other software placed, whose trajectory need not face the way it goes."""
    in_body: bool = False
    """They were made without a calibration, so `scanner` is in the trajectory's own axes."""

    def __len__(self) -> int:
        return len(self.names)

    def select(self, rows: np.ndarray) -> Sightings:
        names, sigma = [self.names[row] for row in rows], None if self.sigma is None else self.sigma[rows]
        return replace(self, names=names, time=self.time[rows], scanner=self.scanner[rows], sigma=sigma)


class BodyPoses(NamedTuple):
    """A row for each time."""

    position: np.ndarray
    angles: np.ndarray
    """Roll, pitch and grid heading, in radians."""


@dataclass(frozen=True)
class Trajectory:
    time: np.ndarray
    position: np.ndarray
    angles: np.ndarray
    """Roll, pitch and grid heading in radians, with no jump at a full turn."""
    sigma: np.ndarray | None = None
    """Of x, y, z, roll, pitch and heading."""
    grid_scale: float | None = None
    """Map distance over ground distance. None if the map's projection is not known."""
    odometer: np.ndarray | None = None
    """The odometer's own readings, from which an adjustment finds its scale."""
    sigma_slip: np.ndarray | None = None
    """Of the distance along the track, from the slips of the wheel that were bridged so far."""
    clock_offset: float = 0.0
    """What was added to the times to put them on the scanner's clock."""

    def delayed(self, seconds: float) -> Trajectory:
        """On a clock that reads so much more."""
        return replace(self, time=self.time + seconds, clock_offset=self.clock_offset + seconds)

    @cached_property
    def usual_step(self) -> float:
        return float(np.median(np.diff(self.time)))

    @cached_property
    def travelled(self) -> np.ndarray:
        """The length of the path so far, forwards or backwards."""
        return running_sum(np.linalg.norm(np.diff(self.position, axis=0), axis=1))

    def travelled_at(self, times: np.ndarray) -> np.ndarray:
        return np.interp(times, self.time, self.travelled)

    def gaps(self, longest_step: float | None = None) -> np.ndarray:
        """Rows of start and end time."""
        rows = np.flatnonzero(np.diff(self.time) > (longest_step or GAP_STEPS * self.usual_step) + _TIME_ROUNDING)
        return np.column_stack([self.time[rows], self.time[rows + 1]])

    def spans(self, times: np.ndarray) -> np.ndarray:
        return (times >= self.time[0] - _TIME_ROUNDING) & (times <= self.time[-1] + _TIME_ROUNDING)

    def at(self, times: np.ndarray) -> BodyPoses:
        """Positions and angles, by cubic interpolation. The caller sees to it that the times are covered."""
        row = np.clip(np.searchsorted(self.time, times) - 1, 0, len(self.time) - 2)
        seconds = (self.time[row + 1] - self.time[row])[:, None]
        share = (times - self.time[row])[:, None] / seconds
        found = []
        for values, rates in zip((self.position, self.angles), self._rates):
            # Hermite's cubic, from the values and the rates at both ends of the step.
            first, change = values[row], values[row + 1] - values[row]
            before, after = rates[row] * seconds - change, rates[row + 1] * seconds - change
            found.append(first + share * (change + (1 - share) * ((1 - share) * before - share * after)))
        return BodyPoses(found[0], found[1])

    @cached_property
    def _rates(self) -> list[np.ndarray]:
        """Of the position and of the angles, in each row."""
        clock = self.time - self.time[0]
        return [
            np.gradient(own - own[0], clock, axis=0, edge_order=2 if len(clock) > 2 else 1)
            for own in (self.position, self.angles)
        ]

    def to_map(self, times: np.ndarray, body: np.ndarray) -> np.ndarray:
        position, angles = self.at(times)
        return position + turn_to_map(angles, body) * self.stretch

    def place(self, times: np.ndarray, scanner: np.ndarray, calibration: Calibration) -> np.ndarray:
        """`to_map` for many points in the scanner's frame.

        Points that follow each other within a millisecond form a group, whose pose changes evenly from its first to
        its last. So the pose is worked out twice for a group, and not once for each point.
        """
        step = min(self.usual_step / 16, 0.001)
        size = min(int(len(times) * step / (np.ptp(times) + step)), 512) if len(times) else 0
        if size < _SMALLEST_GROUP:
            return self.to_map(times, calibration.to_body(scanner))
        if (times[1:] < times[:-1]).any():
            order, result = np.argsort(times, kind="stable"), np.empty((len(times), 3))
            result[order] = self.place(times[order], scanner[order], calibration)
            return result
        groups = -(-len(times) // size)
        clock = np.pad(times, (0, groups * size - len(times)), "edge").reshape(groups, size)
        spans = clock[:, -1] - clock[:, 0]
        first, last = np.split(self._matrices(np.concatenate([clock[:, 0], clock[:, -1]]), calibration), 2)
        # For each group: x, y, z and 1, and those again times the share of its time that has passed.
        terms, by_group = np.empty((8, groups, size)), np.empty((3, groups, size))
        flat = terms.reshape(8, -1)
        flat[:3, : len(times)], flat[:3, len(times) :], flat[3] = scanner.T, 0, 1
        np.multiply(clock - clock[:, :1], 1 / np.maximum(spans, 1e-12)[:, None], out=terms[7])
        np.multiply(terms[:3], terms[7], out=terms[4:7])
        np.matmul(np.concatenate([first, last - first], axis=2), terms.swapaxes(0, 1), out=by_group.swapaxes(0, 1))
        placed = by_group.reshape(3, -1)[:, : len(times)]
        if (paused := spans > 2 * step).any():
            alone = np.flatnonzero(paused.repeat(size)[: len(times)])
            placed[:, alone] = self.to_map(times[alone], calibration.to_body(scanner[alone])).T
        return placed.T

    def _matrices(self, times: np.ndarray, calibration: Calibration) -> np.ndarray:
        """For each time, the 3 × 4 matrix that takes x, y, z and 1 in the scanner's frame to the map."""
        position, angles = self.at(times)
        columns = np.vstack([calibration.rotation.T, calibration.lever_arm])
        turned = turn_to_map(angles.repeat(4, axis=0), np.tile(columns, (len(times), 1))) * self.stretch
        matrices = turned.reshape(-1, 4, 3).swapaxes(1, 2)
        matrices[..., 3] += position
        return matrices

    def to_scanner(self, times: np.ndarray, points: np.ndarray, calibration: Calibration) -> np.ndarray:
        position, angles = self.at(times)
        body = turn_to_body(angles, (points - position) / self.stretch)
        return (body - calibration.lever_arm) @ calibration.rotation

    @property
    def stretch(self) -> np.ndarray:
        """What takes an offset on the ground to one in the map."""
        return np.array([self.grid_scale or 1.0, self.grid_scale or 1.0, 1.0])


def in_gaps(times: np.ndarray, gaps: np.ndarray) -> np.ndarray:
    """Which times lie inside one of some rows of start and end."""
    edges = (gaps + np.array([_TIME_ROUNDING, -_TIME_ROUNDING])).ravel()
    return np.searchsorted(edges, times) % 2 == 1
