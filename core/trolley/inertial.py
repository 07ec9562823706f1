"""The error-state filter that holds a strapdown solution to the odometer, and so also to a standstill.

The source is Q. Wang et al. (2020): section 2.3 with equations 5 to 10, and section 2.2 for a trolley at rest.

Vectors are in north, east and down at the trolley, unless they are said to be in the body's axes. These are the states:

    φ   TILT            rad     The turn that takes the computed attitude to the true one.
    v   VELOCITY        m/s     Of the IMU.
    m   MISMATCH        m       The position from the accelerometers, minus the position from the odometer.
    ε   GYRO            rad/s   The gyros' biases, in the body's axes.
    ∇   ACCELEROMETER   m/s²    The accelerometers' biases, in the body's axes.
    l   LEVER           m       From the body's origin to the IMU, in the body's axes.
    k   SCALE                   The true distance is (1 + k) times the odometer's.
    α   MOUNT_PITCH     rad     The direction of travel, against the IMU's forward axis.
    β   MOUNT_HEADING   rad
    τ   DELAY           s       By which the odometer's readings are late.

An interval lasts Δt, about a second. With the computed attitude C, the specific force f and the odometer's distance s,
the logs give these sums over it. e₁, e₂ and e₃ are the body's forward, right and down.

    B = ∫ C dt      D = ∫ C ds      Δv = ∫ C f dt      Δp = ∫∫ C f dt dt      Δs = D e₁

The local frame turns by ω in that time, with the earth and by being carried over it. Gravity and the Coriolis force add
G to the velocity. Then, with white noise added to each:

    φ ← R(−ω) φ + δ − B ε                                                       (their 1)
    v ← v + Δv + φ̄ × Δv − B ∇ + G                                               (their 2)
    m ← m + v Δt + (Δp − Δs) + φ̄ × (Δp − Δs) + (G − B ∇) Δt / 2
          − k Δs + α D e₃ − β D e₂                                              (their 5, less their 6)

δ is the part of the frame's turn that the computed attitude has not followed. φ̄ is φ within the interval: half of its
change on for the velocity, and a third for the position. The biases wander slowly, and the other states stay.

At each epoch, with the speed u, the two positions differ by the lever arm and the delay alone:

    0 = m − C l − C e₁ u τ                                                      (their 8 to 10)

And a trolley at rest does not yaw, so what its gyros then show about the vertical is their bias.

We depart from the paper in four ways. It has a state for each of the two positions, of which only the difference m can
be observed. It calibrates l, k, α and β beforehand, and we estimate them too. Its frame is east, north and up. And we
smooth the run, feed φ back and run again, until φ vanishes and the noise estimates have settled.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..geometry import earth
from ..geometry.pose import skew
from ..geometry.trajectory import interpolate, running_sum
from ..runtime.lazy import ndimage, transform
from ..runtime.progress import Progress
from .imu import Strapdown
from .kalman import FIXED, Model, Smoother, settled

TILT, VELOCITY, MISMATCH, GYRO, ACCELEROMETER, LEVER = (slice(start, start + 3) for start in range(0, 18, 3))
SCALE, MOUNT_PITCH, MOUNT_HEADING, DELAY = range(18, 22)
_STATES = 22

# The sources of noise. The smoother finds a factor for each.
GYRO_NOISE, GYRO_BIAS, ACCELEROMETER_NOISE, ACCELEROMETER_BIAS, ODOMETER_NOISE = range(5)
SIDESLIP, TURNING, JOLTS = range(5, 8)
"""The wheels' play across the track, and what gyros and accelerometers get wrong only in motion."""
PULSES, ROCKING, YAWING = range(8, 11)
"""Of the observations: the mismatch in motion, the mismatch at rest, and the turn at rest."""
_SOURCES = 11

# The columns of the shocks, three at a time, and the rows of the observations.
_RATE, _FORCE, _RATE_BIAS, _FORCE_BIAS, _WHEELS, _TURN, _JOLT = (slice(start, start + 3) for start in range(0, 21, 3))
_SHOCKS, _ALONG = 21, _WHEELS.start
_POSITIONS, _YAW = slice(0, 3), 3

_BIAS_TIME = 36_000.0
"""A gyro's bias wanders by its own size in this many seconds, and an accelerometer's by a tenth of it."""
_GYRO_SCALE = 1e-4
"""The share of a turn that good gyros get wrong."""
_PULSE = 0.0002
"""In metres: how finely an odometer counts."""
_TRUST = 1.0
"""The stated grade counts as this many observations, so that the data soon overrule it."""
_MOST_PASSES, _SETTLED_TILT, _SETTLED_FACTORS = 16, 1e-4, 0.08
"""The square of a tilt this small is far below any gyro's noise, and a sigma need not be known more closely."""
_SLIP_SIGMAS, _SLIP_SIZE = 6.0, 0.3
"""Among thousands of intervals, none is so far out by chance. One that is gets this sigma in metres, which frees it."""
_MOST_SLIPS = 0.02
"""If a greater share of the intervals seems to slip, the fault is another, and the search stops."""
STILL = 0.0005
"""The distance in an interval below which the trolley is at rest."""


@dataclass(frozen=True)
class SensorGrade:
    """What the sensors are expected to do, in SI units. Where the data show otherwise, the data win."""

    gyro_bias: float = 0.01 * earth.DEGREE_PER_HOUR
    gyro_noise: float = math.radians(0.003) / 60
    accelerometer_bias: float = 50e-6 * earth.GRAVITY
    accelerometer_noise: float = 1e-4
    odometer_noise: float = 0.0002


@dataclass(frozen=True)
class InertialSolution:
    strapdown: Strapdown
    ned_from_space: transform.Rotation
    """At each epoch."""
    state: np.ndarray
    covariance: np.ndarray
    grade: SensorGrade
    """As the data show it."""
    slips: np.ndarray
    """For each interval, the distance that the odometer missed: 0 unless its wheel slipped."""
    slip_sigmas: np.ndarray

    def attitude(self, time: np.ndarray) -> transform.Rotation:
        """ned_from_body at every time of the log."""
        quaternions = self.ned_from_space.as_quat()
        flips = np.sign(np.einsum("ki,ki->k", quaternions[1:], quaternions[:-1]))
        quaternions = quaternions * np.cumprod(np.append(1.0, flips))[:, None]
        return (
            transform.Rotation.from_quat(interpolate(time, self.strapdown.time, quaternions)) * self.strapdown.attitude
        )

    def constant(self, index: int) -> tuple[float, float]:
        """A state that does not change, and its sigma."""
        return float(self.state[-1, index]), math.sqrt(self.covariance[-1, index, index])

    @property
    def angle_sigma(self) -> np.ndarray:
        """Of roll, pitch and heading at each epoch."""
        axes = (self.ned_from_space * self.strapdown.attitude[self.strapdown.rows]).as_matrix()
        return np.sqrt(np.einsum("kia,kij,kja->ka", axes, self.covariance[:, TILT, TILT], axes))


class Filter:
    """The model of one run."""

    def __init__(
        self,
        strapdown: Strapdown,
        time: np.ndarray,
        distance: np.ndarray,
        site: earth.Site,
        grade: SensorGrade,
        lever_arm: np.ndarray,
        heading_sigma: float,
    ) -> None:
        """`distance` is that of the body's origin at each `time` of the log, and `lever_arm` leads to the IMU."""
        self.strapdown, self.site, self.grade = strapdown, site, grade
        self.lever_arm, self.heading_sigma = lever_arm, heading_sigma
        self.seconds = np.diff(strapdown.time)
        self.attitude = strapdown.attitude[strapdown.rows].as_matrix()
        self.by_time = strapdown.weighted_attitude(np.diff(time))
        self.by_distance = strapdown.weighted_attitude(np.diff(distance))
        self.path = np.abs(np.diff(distance[strapdown.rows]))
        self.moving = ndimage.binary_dilation(self.path > STILL)
        ahead, behind = (np.interp(strapdown.time + shift, time, distance) for shift in (0.2, -0.2))
        self.speed = (ahead - behind) / 0.4
        self.slipping = np.zeros(len(self.path), bool)

    def solve(self, ned_from_space: transform.Rotation, progress: Progress) -> InertialSolution:
        """Smooths the run from a first attitude at each epoch, again and again until it settles."""
        factors = np.ones(_SOURCES)
        for index in range(_MOST_PASSES):
            part = progress.part(1 - 0.75**index, 1 - 0.75 ** (index + 1))
            smoother = Smoother(self._model(ned_from_space, factors), factors, part)
            ned_from_space = transform.Rotation.from_rotvec(smoother.state[:, TILT]) * ned_from_space
            slipping = self.slipping
            if self._find_slips(smoother):
                continue
            better = smoother.better_factors(_TRUST)
            if np.abs(smoother.state[:, TILT]).max() < _SETTLED_TILT and settled(factors, better, _SETTLED_FACTORS):
                break
            factors = better
        given, factors = self.grade, smoother.factors
        grade = SensorGrade(
            given.gyro_bias * factors[GYRO_BIAS],
            given.gyro_noise * factors[GYRO_NOISE],
            given.accelerometer_bias * factors[ACCELEROMETER_BIAS],
            given.accelerometer_noise * factors[ACCELEROMETER_NOISE],
            given.odometer_noise * factors[ODOMETER_NOISE],
        )
        slips = np.where(slipping, -smoother.shock_estimate[:, _ALONG] * _SLIP_SIZE, 0.0)
        slip_sigmas = slipping * _SLIP_SIZE * np.sqrt(np.abs(1 - smoother.shock_redundancy[:, _ALONG]))
        covariance = smoother.covariance(progress.part(0.99, 1))
        return InertialSolution(self.strapdown, ned_from_space, smoother.state, covariance, grade, slips, slip_sigmas)

    def _find_slips(self, smoother: Smoother) -> bool:
        """Frees the intervals in which the odometer is at odds with the accelerometers far more than elsewhere."""
        judged = self.moving & ~self.slipping
        if judged.sum() < 20 or self.slipping.mean() > _MOST_SLIPS:
            return False
        redundancy = np.maximum(smoother.shock_redundancy[:, _ALONG], 1e-12)
        score = np.where(judged, np.abs(smoother.shock_estimate[:, _ALONG]) / np.sqrt(redundancy), 0.0)
        limit = _SLIP_SIGMAS * max(1.0, float(np.percentile(score[judged], 68)))
        found = (score > limit) & (score == ndimage.maximum_filter1d(score, 41))
        self.slipping = self.slipping | ndimage.binary_dilation(found)
        return bool(found.any())

    def _model(self, ned_from_space: transform.Rotation, factors: np.ndarray) -> Model:
        """The equations at the top of this file, for each interval."""
        frames = ned_from_space.as_matrix()
        middle, third = (frames[:-1] + frames[1:]) / 2, (2 * frames[:-1] + frames[1:]) / 3
        seconds, square = self.seconds[:, None], self.seconds[:, None, None]
        by_time, by_distance = middle @ self.by_time, middle @ self.by_distance  # B and D
        velocity_change = np.einsum("kij,kj->ki", middle, self.strapdown.velocity_change)  # Δv
        position_change = np.einsum("kij,kj->ki", third, self.strapdown.position_change)  # Δp
        step = by_distance[:, :, 0]  # Δs
        place = running_sum(step)[:-1] + step / 2
        place -= place.mean(axis=0)
        latitude = self.site.latitude + place[:, 0] / earth.radii(self.site.latitude)[0]
        spin = earth.earth_rate(latitude) * seconds
        turn = spin + earth.transport_turn(self.site.latitude, step)  # ω
        fall = np.outer(earth.gravity(latitude, self.site.height - place[:, 2]), [0, 0, 1]) * seconds
        fall -= np.cross(spin + turn, step / seconds)  # G
        unturn = transform.Rotation.from_rotvec(-turn)

        transition = np.tile(np.eye(_STATES), (len(step), 1, 1))
        drive = np.zeros((len(step), _STATES))
        transition[:, TILT, TILT] = unturn.as_matrix()
        transition[:, TILT, GYRO] = -by_time
        drive[:, TILT] = (unturn * ned_from_space[:-1] * ned_from_space[1:].inv()).as_rotvec()  # δ
        # Within an interval the attitude error goes evenly from its old value to its new one.
        for rows, change, share in ((VELOCITY, velocity_change, 1 / 2), (MISMATCH, position_change - step, 1 / 3)):
            transition[:, rows, TILT] = -skew(change)
            transition[:, rows, GYRO] = skew(change) @ by_time * share
            drive[:, rows] = change + np.cross(drive[:, TILT] * share, change)
        transition[:, VELOCITY, ACCELEROMETER] = -by_time
        drive[:, VELOCITY] += fall
        transition[:, MISMATCH, VELOCITY] = np.eye(3) * square
        transition[:, MISMATCH, ACCELEROMETER] = -by_time * square / 2
        transition[:, MISMATCH, SCALE] = -step
        transition[:, MISMATCH, MOUNT_PITCH] = by_distance[:, :, 2]
        transition[:, MISMATCH, MOUNT_HEADING] = -by_distance[:, :, 1]
        drive[:, MISMATCH] += fall * seconds / 2
        return Model(
            *self._start(frames[0] @ self.attitude[0]),
            transition,
            drive,
            *self._shocks(by_time / square, factors),
            *self._observations(frames @ self.attitude, by_time, turn),
        )

    def _start(self, ned_from_body: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The first state, its sigmas, and their sources. Most sigmas only say that nothing is known yet."""
        start, sigma, source = np.zeros(_STATES), np.zeros(_STATES), np.full(_STATES, FIXED)
        sigma[TILT] = 0.02, 0.02, self.heading_sigma
        start[VELOCITY], sigma[VELOCITY] = ned_from_body[:, 0] * self.speed[0], 0.5
        sigma[MISMATCH] = 2.0
        sigma[GYRO], source[GYRO] = self.grade.gyro_bias, GYRO_BIAS
        sigma[ACCELEROMETER], source[ACCELEROMETER] = self.grade.accelerometer_bias, ACCELEROMETER_BIAS
        # The vertical one also takes up the local anomaly of gravity.
        sigma[ACCELEROMETER][2], source[ACCELEROMETER][2] = 0.02, FIXED
        start[LEVER], sigma[LEVER] = self.lever_arm, 0.3
        sigma[[SCALE, MOUNT_PITCH, MOUNT_HEADING, DELAY]] = 0.01, 0.01, 0.01, 0.05
        return start, sigma, source

    def _shocks(self, axes: np.ndarray, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What a unit of each noise adds to each state in each interval, and each noise's source."""
        grade, root, identity = self.grade, np.sqrt(self.seconds)[:, None, None], np.eye(3)
        rolled = np.sqrt(self.path + STILL * self.moving)[:, None, None]
        shocks = np.zeros((len(axes), _STATES, _SHOCKS))
        shocks[:, TILT, _RATE] = identity * grade.gyro_noise * root
        shocks[:, VELOCITY, _FORCE] = identity * grade.accelerometer_noise * root
        shocks[:, GYRO, _RATE_BIAS] = identity * grade.gyro_bias * root / math.sqrt(_BIAS_TIME)
        shocks[:, ACCELEROMETER, _FORCE_BIAS] = identity * grade.accelerometer_bias * root / math.sqrt(_BIAS_TIME) / 10
        shocks[:, MISMATCH, _WHEELS] = axes * rolled * grade.odometer_noise * np.array([1.0, 0.1, 0.1])
        shocks[self.slipping, MISMATCH, _ALONG] = axes[self.slipping, :, 0] * _SLIP_SIZE / factors[ODOMETER_NOISE]
        shocks[:, TILT, _TURN] = identity * np.linalg.norm(self.strapdown.turn, axis=1)[:, None, None] * _GYRO_SCALE
        shocks[:, VELOCITY, _JOLT] = identity * rolled * grade.accelerometer_noise / 2
        for columns in (_FORCE, _JOLT):
            shocks[:, MISMATCH, columns] = shocks[:, VELOCITY, columns] * self.seconds[:, None, None] / 2
        source = np.repeat(
            [GYRO_NOISE, ACCELEROMETER_NOISE, GYRO_BIAS, ACCELEROMETER_BIAS, SIDESLIP, TURNING, JOLTS], 3
        )
        source[_ALONG] = ODOMETER_NOISE
        return shocks, source

    def _observations(
        self, ned_from_body: np.ndarray, by_time: np.ndarray, turn: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """For each epoch: the design, what is observed, its sigmas, their sources, and which rows count."""
        count = len(ned_from_body)
        design, observed = np.zeros((count, 4, _STATES)), np.zeros((count, 4))
        sigma, source, used = np.empty((count, 4)), np.empty((count, 4), int), np.ones((count, 4), bool)
        moving = np.append(self.moving, self.moving[-1])
        design[:, _POSITIONS, MISMATCH] = np.eye(3)
        design[:, _POSITIONS, LEVER] = -ned_from_body
        design[:, _POSITIONS, DELAY] = -ned_from_body[:, :, 0] * self.speed[:, None]
        sigma[:, _POSITIONS], source[:, _POSITIONS] = _PULSE, np.where(moving, PULSES, ROCKING)[:, None]
        design[:-1, _YAW, GYRO] = by_time[:, 2]
        design[:-1, _YAW, TILT] = np.cross([0.0, 0.0, 1.0], turn)
        observed[:-1, _YAW] = np.einsum("kj,kj->k", by_time[:, 2], self.strapdown.turn) / self.seconds - turn[:, 2]
        sigma[:, _YAW], source[:, _YAW] = self.grade.gyro_noise * math.sqrt(self.seconds.mean()), YAWING
        used[:, _YAW] = np.append(~self.moving, False)
        return design, observed, sigma, source, used


Grade = SensorGrade  # Its released name.
