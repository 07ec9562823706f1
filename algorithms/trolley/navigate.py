from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.formats import logs
from ...core.geometry.earth import Site
from ...core.phrases import phrase
from ...core.reports.trolley import navigation_report
from ...core.trolley import navigation
from ..support import crs, inputs, trolley
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job


class Navigate(Algorithm):
    """Dead-reckons the trolley's path from an IMU log and the odometer, or from an attitude log and the odometer.

    An IMU needs a standstill somewhere in the run, best of five minutes. The path starts at 0, 0, 0 and is placed by
    the adjustment. The control points serve here only for the latitude, grid north and the grid scale.

    Example: give imu.csv, odometer.csv, calibration.json and control.csv of a sample survey.
    """

    title = "Navigate a trolley"
    keywords = ("INS", "odometer", "dead reckoning", "Kalman", "trajectory")

    def declare(self) -> Iterable[Any]:
        yield from trolley.imu_parameters(optional=True)
        yield from p.log(
            "ATTITUDE",
            "Attitude log",
            "Instead of an IMU log: time, roll, pitch and true heading.",
            ("roll", "pitch", "heading"),
            optional=True,
        )
        yield from p.log(
            "ODOMETER", "Odometer log", "time, and the cumulative distance, which falls while reversing.", ("distance",)
        )
        yield from p.control(optional=True)
        yield p.number(
            "LATITUDE",
            "Latitude (degrees)",
            "Needed if there is no control with a CRS.",
            None,
            (-89, 89),
            decimals=6,
            optional=True,
        )
        yield from p.log(
            "INCLINOMETER",
            "Inclinometer log",
            "time and roll. It ties the roll at the first and the last standstill.",
            ("roll",),
            optional=True,
        )
        yield trolley.calibration_parameter(optional=True)
        yield p.crs()
        yield p.number(
            "AVERAGING",
            "Moving average of the attitude (s)",
            "Centred, so it does not lag. 0 for none.",
            0.0,
            (0, 60),
            decimals=2,
            advanced=True,
        )
        yield from trolley.grade_parameters()
        yield p.encoding()
        yield p.file_output("OUTPUT", "Dead-reckoned trajectory", "A CSV file.")
        yield p.report()

    def execute(self, job: Job) -> None:
        if job.given("IMU") == job.given("ATTITUDE"):
            raise InputError("Give either an IMU log or an attitude log, and not both.")
        site, calibration = _site(job), trolley.calibration(job)
        inclinometer = (
            trolley.read_log(job, "INCLINOMETER", logs.read_inclinometer) if job.given("INCLINOMETER") else None
        )
        setup = navigation.NavigationSettings(site, calibration, inclinometer, job.number("AVERAGING"))
        odometer = trolley.read_log(job, "ODOMETER", logs.read_odometer, job.step("Reading the logs", 0, 0.05))
        if job.given("IMU"):
            imu = trolley.read_imu(job, calibration, job.progress.part(0.05, 0.2))
            result = navigation.from_imu(imu, odometer, setup, trolley.grade(job), job.step("Navigating", 0.2, 0.8))
        else:
            attitude = trolley.read_log(job, "ATTITUDE", logs.read_attitude, job.progress.part(0.05, 0.5))
            result = navigation.from_attitude(attitude, odometer, setup)
        job.warn(result.warnings)
        logs.write_trajectory(job.required_file("OUTPUT"), result.trajectory, job.step("Writing", 0.8, 0.97))
        facts = [
            ("Latitude", f"{math.degrees(site.latitude):.5f}°"),
            ("True minus grid heading", f"{math.degrees(site.convergence):.5f}°"),
        ]
        job.write_report(lambda: navigation_report(result, facts, job.warnings))


def _site(job: Job) -> Site:
    site, latitude = None, job.optional_number("LATITUDE")
    if job.given("CONTROL"):
        control, system = inputs.control(job)
        site = crs.site(job, np.array(list(control.values())), system)
    if site is None and latitude is None:
        raise InputError("The latitude is not known. Give control points with a CRS (or set the CRS), or the latitude.")
    if site is not None and latitude is not None and abs(math.degrees(site.latitude) - latitude) > 0.5:
        raise InputError(
            phrase(
                "The control lies at the latitude {:.2f}°, not {:g}°. Correct its CRS, or leave the latitude empty.",
                math.degrees(site.latitude),
                latitude,
            )
        )
    return site or Site(math.radians(latitude or 0.0))
