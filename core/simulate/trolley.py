"""A trolley on a track, and what its sensors read. The default sensors are those of a navigation-grade system."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..formats.logs import Log
from ..geometry.earth import DEGREE_PER_HOUR, GRAVITY, Site, earth_rate, gravity, radii
from ..geometry.trajectory import (
    Calibration,
    Trajectory,
    body_angles,
    ned_from_body,
    running_sum,
    turn_to_body,
    turn_to_map,
)
from ..runtime.lazy import integrate, ndimage, splines, transform
from .route import SITE, Route

RAIL_HEIGHT = -1.865
"""The rail plane, from the centre of the tunnel."""
SITE_LATITUDE = math.radians(30.5514)
CENTRAL_MERIDIAN = 500_000.0
_CANT_PER_CURVATURE = 25.0
_RAMP = 4.0

Leg = tuple[float, float]
"""Seconds, and the speed that is reached in the first few of them."""


@dataclass(frozen=True)
class Sensors:
    """Biases and mounting angles are sigmas, from which each run draws its own. Units are SI."""

    rate: float = 200.0
    gyro_bias: float = 0.01 * DEGREE_PER_HOUR
    gyro_noise: float = math.radians(0.003) / 60
    accelerometer_bias: float = 50e-6 * GRAVITY
    accelerometer_noise: float = 1e-4
    mounting: float = math.radians(0.005)
    odometer_error: float = 0.00045
    odometer_noise: float = 0.0002
    odometer_delay: float = 0.0
    inclinometer_noise: float = math.radians(0.01)
    rocking: float = 0.0
    """The amplitude of a sway in roll; pitch and heading get a part of it."""
    slips: tuple[tuple[float, float], ...] = ()
    """Where on the route the wheel slips, and what it loses there within a metre. It spins if that is negative."""


@dataclass(frozen=True)
class TrolleyRun:
    truth: Trajectory
    along: np.ndarray
    """The place on the route at each time of `truth`."""
    site: Site
    imu: Log
    odometer: Log
    inclinometer: Log
    true_heading: np.ndarray = field(repr=False)

    @property
    def attitude(self) -> Log:
        """The log of a faultless attitude sensor."""
        return Log("attitude.csv", self.truth.time, np.column_stack([self.truth.angles[:, :2], self.true_heading]))


def mounted_scanner() -> Calibration:
    """An upright scanner 0.9 m above the rails, a little askew."""
    turn = transform.Rotation.from_euler("xyz", [180.3, -0.2, 0.4], degrees=True)
    return Calibration(np.array([0.15, 0.04, -0.9]), turn.as_matrix())


def one_way(length: float, speed: float = 1.2, rest: float = 300.0) -> list[Leg]:
    return [(rest, 0.0), (length / speed, speed), (60.0, 0.0)]


def drifted(truth: Trajectory, rng: np.random.Generator, wander: float = 1.0) -> Trajectory:
    """As a vendor's software might have it: from 0, 0, 0 on a heading of its own, with errors that grow by distance.

    With `wander` 1 the heading walks by 0.0006° and the tilts by 0.0002° in the first metre.
    """
    rolled = np.sqrt(np.diff(truth.travelled))[:, None]
    walk = running_sum(rng.normal(0, wander * np.radians([0.0002, 0.0002, 0.0006]), (len(rolled), 3)) * rolled)
    angles = truth.angles + walk + np.array([0, 0, rng.uniform(0, 6)])
    steps = turn_to_body(truth.angles[1:], np.diff(truth.position, axis=0) / truth.stretch)
    steps = 1.0003 * steps + rng.normal(0, 2e-5 * wander, steps.shape) * rolled
    return Trajectory(truth.time, running_sum(turn_to_map(angles[1:], steps)), angles)


def drive(
    route: Route,
    legs: Sequence[Leg],
    rng: np.random.Generator,
    sensors: Sensors | None = None,
    calibration: Calibration | None = None,
    latitude: float = SITE_LATITUDE,
    start: float = 0.5,
) -> TrolleyRun:
    """Simulates the logs of a run along a route, with its true trajectory.

    The map is a transverse Mercator projection, in which the northing of SITE has this `latitude`.
    """
    sensors, calibration = sensors or Sensors(), calibration or Calibration()
    clock, along, speed = _motion(legs, sensors.rate)
    along += start
    track, cant = _track(route, rng)
    position, tangent = track(along) + route.start, track(along, 1)
    latitudes, longitudes, convergence, scale = _unproject(position, latitude)
    plan = np.hypot(tangent[:, 0], tangent[:, 1]) / scale
    angles = np.column_stack([cant(along), np.arctan2(tangent[:, 2], plan), np.arctan2(tangent[:, 0], tangent[:, 1])])
    angles = np.unwrap(angles, axis=0)
    true_north = np.outer(convergence, [0, 0, 1])
    ground_speed = speed * np.hypot(plan, tangent[:, 2])
    velocity = turn_to_map(angles + true_north, np.outer(ground_speed, [1, 0, 0]))[:, [1, 0, 2]] * [1, 1, -1]
    sway = np.sin(clock[:, None] * [2.3, 1.7, 0.9] + rng.uniform(0, 6, 3)) * [1.0, 0.5, 0.2]
    angles += sensors.rocking * sway * (speed == 0)[:, None] if sensors.rocking else 0.0
    attitude = ned_from_body(angles + true_north)
    time = 36_000.0 + clock
    increments = _increments(clock, attitude, velocity, latitudes, longitudes, position[:, 2], calibration)
    turns = (attitude[:-1].inv() * attitude[1:]).as_rotvec()[:, 2] * (speed[1:] != 0)
    wheel = (
        np.diff(integrate.cumulative_trapezoid(ground_speed, clock, initial=0))
        - calibration.odometer_lever_arm[1] * turns
    )
    for place, lost in sensors.slips:
        wheel -= lost * np.diff(np.clip(along - place, -0.5, 0.5))
    wheel = wheel * (1 + sensors.odometer_error) + rng.normal(0, sensors.odometer_noise * np.sqrt(np.abs(wheel)))
    distance = np.round(np.interp(clock - sensors.odometer_delay, clock, running_sum(wheel)), 4)
    slow = slice(None, None, math.ceil(sensors.rate / 10))
    tilt = angles[slow, 0] + calibration.inclinometer_zero + rng.normal(0, sensors.inclinometer_noise, len(time[slow]))
    middle = len(time) // 2
    site = Site(latitudes[middle], position[middle, 2], convergence[middle], scale[middle])
    return TrolleyRun(
        Trajectory(time, position, angles, grid_scale=site.grid_scale),
        along,
        site,
        Log("imu.csv", time, _measured(increments, sensors, calibration, rng)),
        Log("odometer.csv", time, distance[:, None]),
        Log("inclinometer.csv", time[slow], tilt[:, None]),
        body_angles(attitude)[:, 2],
    )


def _motion(legs: Sequence[Leg], rate: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The clock, the distance and the speed of a trolley that is pushed by hand, and so not quite evenly."""
    starts = np.cumsum([0.0, *(seconds for seconds, _ in legs)])
    clock = np.arange(round(starts[-1] * rate) + 1) / rate
    speed: np.ndarray = np.full(len(clock), legs[0][1])
    for begin, (_, before), (_, after) in zip(starts[1:], legs, legs[1:]):
        speed += (after - before) * (1 - np.cos(np.pi * np.clip((clock - begin) / _RAMP, 0, 1))) / 2
    speed = np.where(np.abs(speed) < 1e-12, 0.0, speed) * (1 + 0.05 * np.sin(clock / 4))
    return clock, integrate.cumulative_trapezoid(speed, clock, initial=0), speed


def _track(route: Route, rng: np.random.Generator) -> tuple[splines.CubicSpline, splines.CubicSpline]:
    """The track centre from the route's start, and the roll, both with a millimetre or two of unevenness."""
    along = np.arange(-10.0, route.length + 10, 2.0)
    rough = ndimage.gaussian_filter1d(rng.normal(0, 0.003, (len(along), 3)), 2.0, axis=0)
    centre = route.alignment.frames(along).to_map(rough[:, 0], RAIL_HEIGHT + rough[:, 1])
    forward = route.alignment.frames(along).forward
    curvature = np.gradient(np.unwrap(np.arctan2(forward[:, 0], forward[:, 1])), along)
    roll = ndimage.gaussian_filter1d(np.clip(_CANT_PER_CURVATURE * curvature, -0.08, 0.08), 2.0) + rough[:, 2] / 1.5
    return splines.CubicSpline(along, centre - route.start), splines.CubicSpline(along, roll)


def _unproject(position: np.ndarray, latitude: float) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Latitude, longitude, convergence and grid scale, on the sphere that fits the ellipsoid at the site."""
    radius = math.sqrt(math.prod(radii(latitude)))
    east, foot = (position[:, 0] - CENTRAL_MERIDIAN) / radius, latitude + (position[:, 1] - SITE[1]) / radius
    latitudes, longitudes = np.arcsin(np.sin(foot) / np.cosh(east)), np.arctan2(np.sinh(east), np.cos(foot))
    scale = np.cosh(east) / (1 + position[:, 2] / radius)
    return latitudes, longitudes, np.arctan(np.tan(longitudes) * np.sin(latitudes)), scale


def _increments(
    clock: np.ndarray,
    attitude: transform.Rotation,
    velocity: np.ndarray,
    latitude: np.ndarray,
    longitude: np.ndarray,
    height: np.ndarray,
    calibration: Calibration,
) -> np.ndarray:
    """True increments in body axes, from the motion in axes that are fixed to the earth."""
    step, spin = clock[1] - clock[0], np.array([0.0, 0.0, np.linalg.norm(earth_rate(0.0))])
    earth_from_ned = transform.Rotation.from_euler("ZY", np.column_stack([longitude, -latitude - np.pi / 2]))
    earth_from_body = earth_from_ned * attitude
    space_from_body = transform.Rotation.from_rotvec(np.outer(clock, spin)) * earth_from_body
    turns = (space_from_body[:-1].inv() * space_from_body[1:]).as_rotvec()
    velocity = earth_from_ned.apply(velocity) + np.gradient(
        earth_from_body.apply(calibration.imu_lever_arm), step, axis=0
    )
    steady = 2 * np.cross(spin, velocity) - earth_from_ned.apply(np.outer(gravity(latitude, height), [0, 0, 1]))
    change = np.diff(velocity, axis=0) + (steady[1:] + steady[:-1]) * step / 2
    pushes = (earth_from_body[:-1].inv().apply(change) + earth_from_body[1:].inv().apply(change)) / 2
    increments = np.hstack([turns, pushes])
    return np.vstack([increments[0], increments])


def _measured(
    increments: np.ndarray, sensors: Sensors, calibration: Calibration, rng: np.random.Generator
) -> np.ndarray:
    body_from_imu = (
        calibration.imu_rotation @ transform.Rotation.from_rotvec(rng.normal(0, sensors.mounting, 3)).as_matrix()
    )
    values = (increments.reshape(-1, 3) @ body_from_imu).reshape(-1, 6)
    values += rng.normal(0, np.repeat([sensors.gyro_bias, sensors.accelerometer_bias], 3)) / sensors.rate
    noise = np.repeat([sensors.gyro_noise, sensors.accelerometer_noise], 3) / math.sqrt(sensors.rate)
    return values + rng.normal(size=values.shape) * noise
