"""How a dead-reckoned trajectory goes wrong, as a model for the smoother.

The source is Y. Han et al. (2022), section 2.2 with equations 8 to 13. It keeps the pitch, the heading and the scale;
we also keep the roll, the mountings, the wheel's offset and the clock. Each state is a correction, to be added.

    p   POSITION   m       In the map's axes.
    φ   ATTITUDE   rad     A turn about the map's axes.
    d   DRIFT      rad/s   The rate of that turn, in the body's axes.
    μ   MOUNT      rad     Roll and pitch in the body's axes, which also steered the dead reckoning.
    κ   CRAB       rad     Pitch and heading in the body's axes, which did not.
    k   SCALE              Of the distances.
    w   WHEEL      m       How far right of the track's centre the odometer ran.
    τ   CLOCK      s       What the scanner's clock reads, minus the trajectory's.

In an interval of Δt the trolley makes the step Δs in the map, and yaws by Δψ. C turns the body's axes into the map's,
and e₁ is forward. Then, with white noise added to each:

    φ ← φ + C d Δt                                                  (their 12)
    p ← p + (φ + C d Δt / 2 + C μ) × Δs + k Δs + w Δψ C e₁          (their 13)

A sighting reaches from the trolley's position x by the arm a, whose end moves with the velocity u. It should meet its
listed control point X:

    X − (x + a) = p + (φ + C μ + C κ) × a − u τ

`remainders` gives what these linear equations leave out, so that a large correction can be repeated until it is exact.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..geometry.pose import skew
from ..geometry.trajectory import Trajectory, body_angles, interpolate, map_from_ned, ned_from_body, running_sum
from ..runtime.lazy import transform
from ..runtime.progress import Progress
from .inertial import SensorGrade
from .kalman import FIXED, Model
from .slips import Slip

POSITION, ATTITUDE, DRIFT = slice(0, 3), slice(3, 6), slice(6, 9)
MOUNT, CRAB = slice(9, 11), slice(11, 13)
SCALE, WHEEL, CLOCK = 13, 14, 15
_STATES = 16
SOURCES = (
    "sightings",
    "odometer",
    "sideslip",
    "heave",
    "heading noise",
    "tilt noise",
    "heading drift",
    "tilt drift",
    "levelling",
    "mounting",
    "wheel offset",
)
SIGHTING, ODOMETER, SIDESLIP, HEAVE, HEADING_NOISE, TILT_NOISE, HEADING_DRIFT, TILT_DRIFT = range(8)
LEVELLING, MOUNTING, WHEEL_OFFSET = range(8, 11)
_WHEELS, _TURNS, _WEAR, _SLIP = slice(0, 3), slice(3, 6), 6, 7
"""The columns of the shocks: along and across the track, about the map's axes, of the scale, and of a slip."""
_MOST_EPOCHS = 4000
"""A longer run gets longer intervals, which bounds the time and the memory of the smoother."""
_ROWS_AT_ONCE = 100_000
_INSTANT, _SLIP_LASTS = 0.05, 2.0
"""In seconds: half the span over which a velocity is taken, and how long a wheel may go on slipping."""
_LEVELLING = math.radians(0.004)
"""How well an IMU knows its tilt: accelerometers with a bias of 70 µg are out by this much."""


@dataclass(frozen=True)
class Priors:
    """What is known of the errors before the control is used."""

    grade: SensorGrade
    sigma_sighting: float
    """What all sightings share. Like the grade, it is rescaled to fit the data."""
    sigma_known: np.ndarray
    """Three for each sighting: its own sigma, with its control point's."""
    calibration: np.ndarray
    """The sigmas of the scanner's lever arm and rotation."""
    crab: np.ndarray
    sigma_crab: np.ndarray
    sigma_clock: float
    sideways: float = 0.1
    """The drift across the track, as a share of the odometer's along it."""
    slips: Sequence[Slip] = ()


@dataclass(frozen=True)
class Drift:
    """The epochs are about a second apart, with one more for each sighting."""

    base: Trajectory
    time: np.ndarray
    position: np.ndarray
    map_from_body: transform.Rotation
    epochs: np.ndarray
    """Of each sighting."""
    body: np.ndarray
    """Each sighting in body axes."""

    @staticmethod
    def along(base: Trajectory, times: np.ndarray, body: np.ndarray) -> Drift:
        count = int(min(np.ptp(base.time), _MOST_EPOCHS)) + 2
        time = np.concatenate([np.linspace(base.time[0], base.time[-1], count), np.clip(times, *base.time[[0, -1]])])
        order = np.argsort(time, kind="stable")
        position, angles = base.at(time[order])
        return Drift(
            base, time[order], position, map_from_ned() * ned_from_body(angles), np.argsort(order)[count:], body
        )

    def model(self, listed: np.ndarray, priors: Priors) -> Model:
        """The equations at the top of this file, for sightings of these listed points.

        No sighting is marked as used yet.
        """
        grade = priors.grade
        count, axes = len(self.time), self.map_from_body.as_matrix()
        middle, step, seconds = (axes[1:] + axes[:-1]) / 2, np.diff(self.position, axis=0), np.diff(self.time)
        transition = np.tile(np.eye(_STATES), (count - 1, 1, 1))
        transition[:, ATTITUDE, DRIFT] = middle * seconds[:, None, None]
        transition[:, POSITION, ATTITUDE] = -skew(step)
        transition[:, POSITION, DRIFT] = -skew(step) @ transition[:, ATTITUDE, DRIFT] / 2
        transition[:, POSITION, MOUNT] = -skew(step) @ middle[:, :, :2]
        transition[:, POSITION, SCALE] = step
        yaw = (self.map_from_body[:-1].inv() * self.map_from_body[1:]).as_rotvec()[:, 2]
        transition[:, POSITION, WHEEL] = middle[:, :, 0] * yaw[:, None]

        shocks, rolled = np.zeros((count - 1, _STATES, _SLIP + 1)), np.sqrt(np.linalg.norm(step, axis=1))
        shocks[:, POSITION, _WHEELS] = (
            middle * rolled[:, None, None] * grade.odometer_noise * np.array([1.0, priors.sideways, priors.sideways])
        )
        shocks[:, ATTITUDE, _TURNS] = np.eye(3) * np.sqrt(seconds)[:, None, None] * grade.gyro_noise
        shocks[:, POSITION, _TURNS] = -skew(step) @ shocks[:, ATTITUDE, _TURNS] / 2
        shocks[:, SCALE, _WEAR] = rolled * grade.odometer_noise / 2000
        shocks[:, POSITION, _SLIP] = middle[:, :, 0] * np.sqrt(self._slip_variances(priors.slips))[:, None]
        shock_source = np.array([ODOMETER, SIDESLIP, HEAVE, TILT_NOISE, TILT_NOISE, HEADING_NOISE, ODOMETER, FIXED])

        start, sigma, source = np.zeros(_STATES), np.zeros(_STATES), np.full(_STATES, FIXED)
        sigma[POSITION] = 10.0 + 0.05 * self.base.travelled[-1]
        sigma[ATTITUDE], source[ATTITUDE] = (_LEVELLING, _LEVELLING, 0.1), (LEVELLING, LEVELLING, FIXED)
        sigma[DRIFT], source[DRIFT] = grade.gyro_bias, (TILT_DRIFT, TILT_DRIFT, HEADING_DRIFT)
        # An error in the scanner's own mounting turns its points just as one in the IMU's does.
        boresight = priors.calibration[3:]
        sigma[MOUNT], source[MOUNT] = (np.hypot(1.5 * _LEVELLING, boresight[0]), 0.02), (MOUNTING, FIXED)
        start[CRAB], source[CRAB] = priors.crab, MOUNTING
        sigma[CRAB] = np.sqrt((_LEVELLING / 2) ** 2 + priors.sigma_crab**2 + boresight[1:] ** 2)
        sigma[CLOCK] = max(priors.sigma_clock, 1e-9)
        sigma[SCALE], sigma[WHEEL], source[WHEEL] = 0.02, 0.005, WHEEL_OFFSET

        design, observed = np.zeros((count, 3, _STATES)), np.zeros((count, 3))
        there = axes[self.epochs]
        arms = np.einsum("kij,kj->ki", there, self.body) * self.base.stretch
        design[self.epochs, :, POSITION] = np.eye(3)
        design[self.epochs, :, ATTITUDE] = -skew(arms)
        design[self.epochs, :, MOUNT] = -skew(arms) @ there[:, :, :2]
        design[self.epochs, :, CRAB] = -skew(arms) @ there[:, :, 1:]
        design[self.epochs, :, CLOCK] = -self._velocities(self.time[self.epochs], self.body)
        observed[self.epochs] = listed - self.position[self.epochs] - arms
        known = np.zeros((count, 3))
        known[self.epochs] = priors.sigma_known
        return Model(
            start,
            sigma,
            source,
            transition,
            np.zeros((count - 1, _STATES)),
            shocks,
            shock_source,
            design,
            observed,
            np.full((count, 3), priors.sigma_sighting),
            np.full((count, 3), SIGHTING),
            np.zeros((count, 3), bool),
            known,
        )

    def remainders(self, model: Model, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the linear model leaves out at this state: of each epoch's position, and of each sighted point."""
        step = np.diff(self.position, axis=0)
        columns = [*range(ATTITUDE.start, MOUNT.stop), SCALE]
        linear = np.einsum("kij,kj->ki", model.transition[:, POSITION][:, :, columns], state[:-1, columns])
        linear += np.cross(np.diff(state[:, ATTITUDE], axis=0) / 2, step)
        linear -= np.einsum("kij,kj->ki", model.transition[:, POSITION, DRIFT], state[:-1, DRIFT])
        path = running_sum(np.einsum("kij,kj->ki", self._stretches(state), step) - linear)
        there, own = self.map_from_body[self.epochs], state[self.epochs]
        turned = (
            transform.Rotation.from_rotvec(own[:, ATTITUDE])
            * there
            * transform.Rotation.from_rotvec(_in_body(state[-1]))
        )
        exact = (turned.apply(self.body) - there.apply(self.body)) * self.base.stretch + own[:, POSITION]
        exact += model.design[self.epochs, :, CLOCK] * own[:, [CLOCK]]
        return path, path[self.epochs] + exact - np.einsum("kij,kj->ki", model.design[self.epochs], own)

    def corrected(self, state: np.ndarray, remainder: np.ndarray, progress: Progress) -> Trajectory:
        """The base trajectory with the corrections, at all of its own times."""
        base, shift, stretches = self.base, state[:, POSITION] + remainder, self._stretches(state)
        rest = running_sum(np.diff(shift, axis=0) - np.einsum("kij,kj->ki", stretches, np.diff(self.position, axis=0)))
        # The rest is spread by distance. A little time goes in with it, so that the measure rises at a standstill too.
        measure = base.travelled + 1e-6 * (base.time - base.time[0])
        marks = np.interp(self.time, base.time, measure)
        mount = transform.Rotation.from_rotvec(_in_body(state[-1]))
        position, angles = base.position.copy(), base.angles.copy()
        for start in progress.each(range(0, len(base.time), _ROWS_AT_ONCE)):
            rows = slice(start, start + _ROWS_AT_ONCE)
            k = np.clip(np.searchsorted(self.time, base.time[rows], side="right") - 1, 0, len(stretches) - 1)
            position[rows] += np.einsum("kij,kj->ki", stretches[k], position[rows] - self.position[k])
            position[rows] += shift[k] - rest[k] + interpolate(measure[rows], marks, rest)
            turn = map_from_ned().inv().apply(interpolate(base.time[rows], self.time, state[:, ATTITUDE]))
            angles[rows] = body_angles(transform.Rotation.from_rotvec(turn) * ned_from_body(angles[rows]) * mount)
        return replace(base, position=position, angles=np.unwrap(angles, axis=0))

    def sigma(self, covariance: np.ndarray, priors: Priors) -> np.ndarray:
        """Of x, y, z, roll, pitch and heading at each epoch, as the scanner's clock has it."""
        rows = np.zeros((len(self.time), 6, _STATES))
        rows[:, :3, POSITION] = np.eye(3)
        rows[:, 3:, ATTITUDE] = self.map_from_body.inv().as_matrix()
        rows[:, 3:5, MOUNT] = rows[:, 4:, CRAB] = np.eye(2)
        rows[:, :3, CLOCK] = -self.velocity
        variance = np.sum(rows @ covariance * rows, axis=2)
        in_body = np.tile(priors.calibration[:3] ** 2, (len(self.time), 1))
        # A slip is spread evenly over its stretch, and so is out by up to its whole size where it really happened.
        for slip in priors.slips:
            near = (self.time > slip.start - _SLIP_LASTS) & (self.time < slip.end + _SLIP_LASTS)
            in_body[near, 0] += (slip.size / 3) ** 2
        variance[:, :3] += np.einsum("kij,kj->ki", self.map_from_body.as_matrix() ** 2, in_body)
        return np.sqrt(variance)

    @cached_property
    def velocity(self) -> np.ndarray:
        return self._velocities(self.time, np.zeros((len(self.time), 3)))

    def runs(self) -> np.ndarray:
        """From each sighting to the next, the distance travelled as a vector along the trolley's forward axis."""
        forward = self.map_from_body.as_matrix()[1:, :, 0]
        lengths = np.linalg.norm(np.diff(self.position, axis=0), axis=1, keepdims=True)
        return np.diff(running_sum(forward * lengths)[self.epochs], axis=0)

    def _velocities(self, times: np.ndarray, body: np.ndarray) -> np.ndarray:
        before, after = (np.clip(times + shift, *self.base.time[[0, -1]]) for shift in (-_INSTANT, _INSTANT))
        return (self.base.to_map(after, body) - self.base.to_map(before, body)) / (after - before)[:, None]

    def _slip_variances(self, slips: Sequence[Slip]) -> np.ndarray:
        """For each interval, of the slips that the IMU bridged and of those that only the control shows."""
        base, lengths = self.base, np.linalg.norm(np.diff(self.position, axis=0), axis=1)
        bridged = np.zeros(len(base.time)) if base.sigma_slip is None else base.sigma_slip**2
        variances = np.maximum(np.diff(np.interp(self.time, base.time, bridged)), 0.0)
        for slip in slips:
            inside = lengths * ((self.time[1:] > slip.start) & (self.time[:-1] < slip.end))
            variances += slip.size**2 * inside / inside.sum()
        return variances

    def _stretches(self, state: np.ndarray) -> np.ndarray:
        """For each interval, the matrix that gives the correction of a step."""
        turn = transform.Rotation.from_rotvec((state[1:, ATTITUDE] + state[:-1, ATTITUDE]) / 2)
        axes = self.map_from_body.as_matrix()
        mount = transform.Rotation.from_rotvec((axes[1:, :, :2] + axes[:-1, :, :2]) @ state[-1, MOUNT] / 2)
        return (turn * mount).as_matrix() * (1 + state[:-1, SCALE, None, None]) - np.eye(3)


def _in_body(state: np.ndarray) -> np.ndarray:
    return np.append(state[MOUNT], 0.0) + np.append(0.0, state[CRAB])
