"""From logs to a dead-reckoned trajectory, which starts at 0, 0, 0.

Each step of the odometer is laid along the body's forward axis e₁ (Q. Wang et al. 2020, equations 13 and 14):

    x ← x + C e₁ (k Δs + y Δψ)

x is the position in the map, and C the attitude with the grid's heading. Δs is the odometer's step and k its scale. Δψ
is the yaw, and y is how far right of the track's centre the wheel runs. The attitude comes from a log, or from
`inertial.py`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import InputError
from ..formats.logs import Log
from ..geometry import earth
from ..geometry.earth import Site
from ..geometry.trajectory import (
    Calibration,
    Trajectory,
    body_angles,
    interpolate,
    ned_from_body,
    running_sum,
    turn_to_map,
)
from ..phrases import phrase
from ..runtime.lazy import splines, transform
from ..runtime.progress import SILENT, Progress
from . import consistency, inertial, north, standstill
from .bridging import bridge
from .imu import Imu, integrate
from .inertial import SensorGrade

_SIGNIFICANT = 3.0
"""In sigmas. An estimate that is smaller would add as much error as it takes away."""
_ACCELEROMETER_SCALE = 3e-4
"""An accelerometer's own scale error, which limits what it can say of the odometer's."""
_MOST_EPOCHS = 8000
"""The smoother keeps every epoch's matrices, so a long run gets longer epochs."""
_ATTITUDE_SIGMA = np.radians([0.02, 0.02, 0.06])
"""Of roll, pitch and heading, assumed for an attitude log, which states none."""
_SCALE_SIGMA = 0.001
_SHORTEST_READING = 2.0
_DOUBTFUL_TIE, _WRONG_TIE = math.radians(0.1), math.radians(1.0)


@dataclass(frozen=True)
class NavigationSettings:
    site: Site
    calibration: Calibration = field(default_factory=Calibration)
    inclinometer: Log | None = None
    averaging: float = 0.0
    """The length in seconds of a centred moving average of the attitude."""


@dataclass(frozen=True)
class Estimate:
    value: float
    sigma: float

    @property
    def applied(self) -> float:
        """A value within its own noise would do more harm than good."""
        return self.value if abs(self.value) > _SIGNIFICANT * self.sigma else 0.0


@dataclass(frozen=True)
class SensorEstimates:
    """What the inertial filter learnt of the sensors, beyond the calibration."""

    standstill: standstill.Span
    grade: SensorGrade
    scale: Estimate
    delay: Estimate
    mount_pitch: Estimate
    mount_heading: Estimate
    lever_arm: list[Estimate]
    gyro_bias: list[Estimate]
    accelerometer_bias: list[Estimate]


@dataclass(frozen=True)
class Navigation:
    trajectory: Trajectory
    odometer_scale: float
    """As it was applied."""
    ties: list[tuple[float, float]]
    """The time and the roll correction at each end that the inclinometer gave."""
    warnings: list[str]
    findings: SensorEstimates | None = None


def from_imu(
    imu: Imu, odometer: Log, setup: NavigationSettings, grade: SensorGrade | None = None, progress: Progress = SILENT
) -> Navigation:
    """Navigates from raw gyros and accelerometers, and the odometer.

    The attitude is found at the longest standstill, carried forward and backward from there, and then smoothed.
    """
    span, warnings = consistency.common_span(imu.name, imu.time, odometer)
    warnings += consistency.check_odometer(odometer)
    imu, latitude, calibration, grade = (
        imu.between(*span),
        setup.site.latitude,
        setup.calibration,
        grade or SensorGrade(),
    )
    rests = [(max(start, imu.time[0]), min(end, imu.time[-1])) for start, end in standstill.by_odometer(odometer, 0)]
    rest = standstill.longest(
        [(start, end) for start, end in rests if end - start >= standstill.SHORTEST], odometer.name
    )
    consistency.check_forward_axis(imu, odometer)
    coarse = north.coarse_alignment(imu.between(*rest), latitude)
    if coarse.bias is not None:
        imu = north.without_bias(imu, coarse.bias)
        grade = replace(grade, gyro_bias=max(grade.gyro_bias, earth.EARTH_RATE))
    progress(0.05)
    strapdown = integrate(imu, max(1.0, np.ptp(imu.time) / _MOST_EPOCHS))
    progress(0.15)
    row = int(np.searchsorted(imu.time, rest[0]))
    first = north.carried(
        coarse.ned_from_body * strapdown.attitude[row].inv(), latitude, strapdown.time - imu.time[row]
    )
    steps = np.diff(_reading(odometer, imu.time)) * calibration.odometer_scale
    yaw = imu.turns[:, 2] - earth.earth_rate(latitude)[2] * np.diff(imu.time)
    distance = running_sum(_at_origin(steps, yaw, calibration))
    heading_sigma = north.UNKNOWN_HEADING if coarse.bias is None else north.DOUBTFUL_HEADING
    engine = inertial.Filter(strapdown, imu.time, distance, setup.site, grade, calibration.imu_lever_arm, heading_sigma)
    solution = engine.solve(first, progress.part(0.2, 0.85))

    found = _findings(solution, rest)
    mount = transform.Rotation.from_rotvec([0.0, found.mount_pitch.applied, found.mount_heading.applied])
    angles = np.unwrap(body_angles(solution.attitude(imu.time) * mount), axis=0)
    progress(0.9)
    sigma = solution.angle_sigma
    if coarse.bias is None:
        warnings += north.heading_warnings(float(np.median(sigma[:, 2])), solution.grade, rest)
    else:
        sigma[:, 2] = math.pi / math.sqrt(3)
        warnings.append(
            phrase(
                "{} The trajectory's heading is arbitrary until it is adjusted, and it will need close control.",
                north.describe_poor(imu.name, coarse, latitude),
            )
        )
    mounting = [0.0, *(m.sigma if m.applied else abs(m.value) for m in (found.mount_pitch, found.mount_heading))]
    scale = calibration.odometer_scale * (1 + found.scale.applied)
    reading = _reading(odometer, imu.time + found.delay.applied)
    bridges = bridge(solution, imu, angles[:, 1], reading * scale)
    time = imu.time + np.clip(found.delay.applied, -imu.possible_lag, 0.0)
    sigma = interpolate(imu.time, strapdown.time, np.hypot(sigma, mounting))
    scale_sigma = math.hypot(found.scale.sigma, found.scale.value - found.scale.applied)
    result = _reckon(
        time, angles, sigma, reading + bridges.missed / scale, Estimate(scale, scale_sigma), odometer, setup
    )
    path, warnings = replace(result.trajectory, sigma_slip=bridges.sigma), warnings + bridges.warnings + result.warnings
    return replace(result, trajectory=path, warnings=warnings, findings=found)


def from_attitude(attitude: Log, odometer: Log, setup: NavigationSettings) -> Navigation:
    """Navigates from a log of roll, pitch and heading, and the odometer."""
    (start, end), warnings = consistency.common_span(attitude.name, attitude.time, odometer)
    warnings += consistency.check_odometer(odometer) + consistency.check_gaps(attitude, odometer)
    if np.abs(attitude.values[:, 2]).max() < math.radians(2 * math.pi):
        warnings.append(
            phrase(
                "No heading in {} is beyond ±6.3. Unless the line runs due north, its angles are radians: convert "
                "them to degrees.",
                attitude.name,
            )
        )
    # The faster of the two logs sets the rate, and gaps at rest are filled.
    step = min(float(np.median(np.diff(log.time))) for log in (attitude, odometer))
    time = start + step * np.arange(int((end - start) / step + 1e-3) + 1)
    measured = splines.PchipInterpolator(attitude.time, attitude.values)(time)
    mounted = ned_from_body(measured) * transform.Rotation.from_matrix(setup.calibration.imu_rotation).inv()
    angles = np.unwrap(body_angles(mounted), axis=0)
    if np.median(np.cos(angles[:, 0]) * np.cos(angles[:, 1])) < 0.8:
        raise InputError(
            phrase(
                "By {} the trolley is not upright. Give roll and pitch in degrees, for the axes forward, right and "
                "down, or give the IMU's rotation in the calibration.",
                attitude.name,
            )
        )
    sigma = np.hypot(_ATTITUDE_SIGMA, [0.0, 0.0, setup.calibration.heading_closure / 2]) * np.ones_like(angles)
    scale = Estimate(setup.calibration.odometer_scale, _SCALE_SIGMA)
    result = _reckon(time, angles, sigma, _reading(odometer, time), scale, odometer, setup)
    return replace(result, warnings=warnings + result.warnings)


def centred_average(values: np.ndarray, reach: int) -> np.ndarray:
    """The mean of `reach` rows on each side. Near the ends the window shrinks evenly, so that nothing lags."""
    rows = np.arange(len(values))
    half = np.minimum(reach, np.minimum(rows, rows[::-1]))
    sums = running_sum(values - values[0])
    return values[0] + (sums[rows + half + 1] - sums[rows - half]) / (2 * half + 1)[:, None]


def _reckon(
    time: np.ndarray,
    angles: np.ndarray,
    sigma: np.ndarray,
    reading: np.ndarray,
    scale: Estimate,
    odometer: Log,
    setup: NavigationSettings,
) -> Navigation:
    """`angles` come with the true heading, and leave with the grid heading."""
    site = setup.site
    warnings: list[str] = []
    ties: list[tuple[float, float]] = []
    if setup.averaging:
        angles = centred_average(angles, round(setup.averaging / float(np.median(np.diff(time))) / 2))
    if setup.inclinometer is not None:
        ties, warnings = _roll_ties(time, angles[:, 0], setup.inclinometer, odometer, setup.calibration)
        angles[:, 0] += np.interp(time, *np.transpose(ties))
    middle, change = (angles[1:] + angles[:-1]) / 2, np.diff(angles, axis=0)
    yaw = change[:, 2] * np.cos(middle[:, 0]) * np.cos(middle[:, 1]) - change[:, 1] * np.sin(middle[:, 0])
    steps = _at_origin(np.diff(reading) * scale.value, yaw, setup.calibration)
    # Meridians converge, so true north turns against the grid as the trolley goes east. The control points, and
    # with them the site, are taken to lie about the middle of the run.
    east = running_sum(steps * np.sin(middle[:, 2]))
    east -= 0.0 if site.grid_scale is None else (east.min() + east.max()) / 2
    angles[:, 2] -= site.convergence + east * math.tan(site.latitude) / earth.radii(site.latitude)[1]
    moves = turn_to_map((angles[1:] + angles[:-1]) / 2, np.outer(steps, [1.0, 0.0, 0.0]))
    moves[:, :2] *= site.grid_scale or 1.0
    position = running_sum(moves)
    east, northward, _ = position.T
    walk = SensorGrade.odometer_noise**2 * running_sum(np.abs(steps)) / 2
    drift = [
        np.sqrt((scale.sigma * east) ** 2 + (sigma[:, 2] * northward) ** 2 + walk),
        np.sqrt((scale.sigma * northward) ** 2 + (sigma[:, 2] * east) ** 2 + walk),
        sigma[:, 1] * np.abs(running_sum(steps)),
    ]
    trajectory = Trajectory(time, position, angles, np.column_stack([*drift, sigma]), site.grid_scale, reading)
    return Navigation(trajectory, scale.value, ties, warnings)


def _reading(odometer: Log, time: np.ndarray) -> np.ndarray:
    """Cubic, so that a slow log follows a change of speed, but never overshooting at a stop."""
    return splines.PchipInterpolator(odometer.time, odometer.values[:, 0])(
        np.clip(time, odometer.time[0], odometer.time[-1])
    )


def _at_origin(steps: np.ndarray, yaw: np.ndarray, calibration: Calibration) -> np.ndarray:
    """A wheel on the inside of a curve runs less far than the track centre."""
    return steps + calibration.odometer_lever_arm[1] * yaw


def _roll_ties(
    time: np.ndarray, roll: np.ndarray, inclinometer: Log, odometer: Log, calibration: Calibration
) -> tuple[list[tuple[float, float]], list[str]]:
    """An inclinometer is right only at rest, so only the first and the last standstill count."""
    ties = []
    for start, end in standstill.by_odometer(odometer, _SHORTEST_READING):
        inside = (inclinometer.time >= max(start, time[0])) & (inclinometer.time <= min(end, time[-1]))
        if inside.any():
            when, read = inclinometer.time[inside], inclinometer.values[inside, 0] - calibration.inclinometer_zero
            ties.append((float(when.mean()), float(np.mean(read - np.interp(when, time, roll)))))
    if not ties:
        clocks = consistency.describe_clocks(
            inclinometer.name, consistency.span_of(inclinometer.time), odometer.name, consistency.span_of(time)
        )
        raise InputError(
            phrase("{} has no reading at a standstill, and is of no use in motion. {}", inclinometer.name, clocks)
        )
    ties, warnings = ties[:1] + ties[1:][-1:], []
    worst = max(abs(correction) for _, correction in ties)
    if worst > _DOUBTFUL_TIE:
        warnings.append(
            phrase(
                "{} and the IMU differ by {:.2f}° in roll. Check that it reads degrees, positive with the right "
                "side down, and calibrate its zero and the IMU's mounting.",
                inclinometer.name,
                math.degrees(worst),
            )
        )
    if worst > _WRONG_TIE:
        raise InputError(warnings[0])
    if len(ties) == 1:
        warnings.append(
            phrase(
                "{} covers only one standstill, so no drift of the roll is corrected. Stop at both ends.",
                inclinometer.name,
            )
        )
    return ties, warnings


def _findings(solution: inertial.InertialSolution, rest: standstill.Span) -> SensorEstimates:
    def one(index: int) -> Estimate:
        return Estimate(*solution.constant(index))

    def three(states: slice) -> list[Estimate]:
        return [one(index) for index in range(states.start, states.stop)]

    scale = one(inertial.SCALE)
    return SensorEstimates(
        rest,
        solution.grade,
        Estimate(scale.value, math.hypot(scale.sigma, _ACCELEROMETER_SCALE)),
        one(inertial.DELAY),
        one(inertial.MOUNT_PITCH),
        one(inertial.MOUNT_HEADING),
        three(inertial.LEVER),
        three(inertial.GYRO),
        three(inertial.ACCELEROMETER),
    )


Setup = NavigationSettings  # Its released name.
