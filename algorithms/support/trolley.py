"""The parameters that the trolley tools share."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np
from qgis.core import QgsCoordinateTransform, QgsCsException, QgsLineString

from ...core.errors import InputError
from ...core.formats import logs, sbet
from ...core.formats.calibration import read_calibration
from ...core.geometry import earth
from ...core.geometry.trajectory import Calibration, Trajectory
from ...core.phrases import phrase
from ...core.runtime.progress import SILENT, Progress
from ...core.trolley import imu
from ...core.trolley.headings import with_grid_headings
from ...core.trolley.inertial import SensorGrade
from . import crs
from . import parameters as p
from .job import Job
from .tables import column_order

T = TypeVar("T")
_MICRO_G = 1e-6 * earth.GRAVITY
_POSE_COLUMNS = ("x", "y", "z", "roll", "pitch", "heading")
_TRAJECTORY_FILES = "Trajectories (*.csv *.txt *.sbet *.out);;All files (*.*)"


def imu_parameters(optional: bool) -> Iterator[Any]:
    yield from p.log("IMU", "IMU log", "time, gx, gy, gz, ax, ay, az.", ("gx", "gy", "gz", "ax", "ay", "az"), optional)
    yield p.choice("IMU_AXES", "IMU axes", "The directions of the log's x, y and z.", list(imu.AXES))
    help = "Increments are radians and m/s over the interval that ends at each time. Rates are those per second."
    yield p.choice("IMU_TYPE", "IMU readings", help, ["Increments", "Rates"])


def grade_parameters() -> Iterator[Any]:
    help = "From the data sheet. Where the data show a poorer sensor, they win."
    yield p.number("GYRO_BIAS", "Gyro bias (°/h)", help, 0.01, (0.00001, 1000), decimals=5, advanced=True)
    yield p.number("GYRO_NOISE", "Gyro noise (°/√h)", help, 0.003, (0.00001, 10), decimals=5, advanced=True)
    yield p.number(
        "ACCELEROMETER_BIAS", "Accelerometer bias (µg)", help, 50.0, (0.1, 100_000), decimals=1, advanced=True
    )
    yield p.number("ODOMETER_NOISE", "Odometer noise (mm/√m)", help, 0.2, (0.001, 1000), decimals=3, advanced=True)


def grade(job: Job) -> SensorGrade:
    return SensorGrade(
        gyro_bias=job.number("GYRO_BIAS") * earth.DEGREE_PER_HOUR,
        gyro_noise=math.radians(job.number("GYRO_NOISE")) / 60,
        accelerometer_bias=job.number("ACCELEROMETER_BIAS") * _MICRO_G,
        odometer_noise=job.number("ODOMETER_NOISE") / 1000,
    )


def read_imu(job: Job, calibration: Calibration, progress: Progress) -> imu.Imu:
    body_from_log = calibration.imu_rotation @ list(imu.AXES.values())[job.choice("IMU_AXES")]
    increments, warnings = imu.prepare(
        read_log(job, "IMU", logs.read_imu, progress), body_from_log, job.choice("IMU_TYPE") == 1
    )
    job.warn(warnings)
    return increments


def calibration_parameter(optional: bool = False) -> Any:
    return p.file(
        "CALIBRATION", "Calibration", "Where the sensors sit on the trolley.", "JSON files (*.json)", optional
    )


def calibration(job: Job, required: bool = False) -> Calibration:
    if not job.given("CALIBRATION"):
        if required:
            raise InputError("The calibration is missing. Only a cloud that other software placed can do without one.")
        return Calibration()
    found, warnings = read_calibration(job.input_file("CALIBRATION"))
    job.warn(warnings)
    return found


def trajectory_parameters(optional: bool = False) -> Iterator[Any]:
    help = "time, x, y, z, roll, pitch, heading: ours or a vendor's. Or an SBET file."
    yield from p.log("TRAJECTORY", "Trajectory", help, _POSE_COLUMNS, optional, _TRAJECTORY_FILES)
    help = "For an SBET file, whose heights are above the ellipsoid. It is subtracted from them."
    yield p.number("GEOID", "Height of the geoid (m)", help, None, (-200, 200), optional=True, advanced=True)


def profile_parameters() -> Iterator[Any]:
    yield from p.clouds("PROFILES", "Profiles", "With gps_time. In the scanner's frame, unless 'Placed by' is given.")
    help = "For a cloud that other software has placed: the trajectory by which it did so, in that cloud's frame."
    yield from p.log("PLACED_BY", "Placed by", help, _POSE_COLUMNS, True, _TRAJECTORY_FILES)


def read_log(job: Job, name: str, reader: Callable[..., T], progress: Progress = SILENT) -> T:
    path, encoding, columns = job.input_file(name), job.text("ENCODING"), column_order(job, name)
    log = reader(path, encoding, progress, columns)
    job.warn(logs.log_warnings(path, encoding, columns))
    return log


def trajectory(job: Job, system: crs.Crs, progress: Progress, name: str = "TRAJECTORY") -> Trajectory:
    """With grid headings."""
    found, warnings = _as_stored(job, name, system, progress), list[str]()
    site = crs.possible_site(job, found.position, system)
    if site is not None:
        found, warnings = with_grid_headings(found, site.convergence)
    job.warn(warnings)
    return found


def _as_stored(job: Job, name: str, system: crs.Crs, progress: Progress) -> Trajectory:
    path = job.input_file(name)
    with path.open("rb") as file:
        binary = path.suffix.lower() == ".sbet" or (path.suffix.lower() in sbet.SUFFIXES and b"\0" in file.read(10_000))
    if not binary:
        return read_log(job, name, logs.read_trajectory, progress)
    transform = QgsCoordinateTransform(crs.parse("EPSG:4326"), system, job.context.transformContext())
    if not system.isValid() or not transform.isValid():
        raise InputError(
            phrase("{} holds latitudes and longitudes. Set the CRS parameter to the map's projection.", path.name)
        )

    def project(longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        line = QgsLineString(longitude.tolist(), latitude.tolist())
        try:
            line.transform(transform)
            places = np.frombuffer(bytes(line.asWkb()), float, offset=9).reshape(-1, 2)
        except QgsCsException:
            places = np.full((1, 2), np.nan)
        if not np.isfinite(places).all():
            raise InputError(phrase("{} does not lie within {}. Correct the CRS.", path.name, crs.name(system)))
        return places

    if not job.given("GEOID"):
        job.warn(
            phrase(
                "The heights of {} are above the ellipsoid. Give the geoid's height, or adjust it to control.",
                path.name,
            )
        )
    return sbet.read_sbet(path, project, job.optional_number("GEOID") or 0.0, progress)
