from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.formats import logs
from ...core.formats.calibration import write_calibration
from ...core.formats.control import read_control
from ...core.formats.tables import Column
from ...core.geometry.trajectory import Calibration
from ...core.phrases import phrase
from ...core.reports.trolley import calibration_report
from ...core.trolley import calibrating
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job
from ..support.tables import read_table

_FACES = {"forward": False, "f": False, "1": False, "reverse": True, "r": True, "2": True}


class Calibrate(Algorithm):
    """Finds where the scanner sits on the trolley, and the other sensors' errors, and writes the calibration.

    With the trolley at rest, scan four or more targets round it. Measure them with a total station, and four or more
    marks whose places on the trolley are known. The other readings are optional.

    Example: give three tables with the same ids: targets by the scanner, marks on the trolley, and both by total
    station.
    """

    title = "Calibrate a trolley"
    keywords = ("lever arm", "boresight", "mounting", "inclinometer")

    def declare(self) -> Iterable[Any]:
        yield from p.table("SCANNER", "Targets in the scanner's frame", "id, x, y, z.")
        yield from p.table(
            "MARKS",
            "Marks in the trolley's frame",
            "id, x forward, y right, z down, from the track centre on the rail plane.",
        )
        yield from p.table(
            "TOTAL_STATION", "Targets and marks by total station", "id, x east, y north, z up, in any levelled frame."
        )
        yield from p.table(
            "ATTITUDE", "IMU attitude during the survey", "roll, pitch and true heading, in degrees.", optional=True
        )
        help = "True minus grid heading, in the total station's frame. If empty, the IMU's heading mounting stays 0."
        yield p.number(
            "CONVERGENCE", "Meridian convergence (degrees)", help, None, (-360, 360), decimals=6, optional=True
        )
        help = "face (forward or reverse), with the inclinometer's roll, the IMU's heading, or both, in degrees."
        yield from p.table("TURN_ROUND", "Turn-round readings", help, optional=True)
        yield p.number(
            "TRUE_DISTANCE", "Length of a test run (m)", "As surveyed along the track.", None, (1, 1e6), optional=True
        )
        yield p.number(
            "ODOMETER_DISTANCE", "The odometer's reading of it (m)", "End minus start.", None, (1, 1e6), optional=True
        )
        yield p.encoding()
        yield p.file_output("OUTPUT", "Calibration", "With its sigmas and residuals.", "JSON files (*.json)")
        yield p.report()

    def execute(self, job: Job) -> None:
        scanned, marks, surveyed = (
            read_control(read_table(job, name)[0]) for name in ("SCANNER", "MARKS", "TOTAL_STATION")
        )
        fit = calibrating.fit_scanner(scanned, marks, surveyed)
        job.warn(fit.warnings)
        calibration = fit.calibration
        if job.given("ATTITUDE"):
            table, convergence = read_table(job, "ATTITUDE")[0], job.optional_number("CONVERGENCE")
            table.require_rows()
            job.warn(logs.unit_warnings(table))
            readings = table.matrix(logs.ANGLES) * logs.radians_per_unit(table, logs.ANGLES)
            calibration = calibrating.with_imu(
                calibration, fit.ties[1], readings, convergence and math.radians(convergence)
            )
        if job.given("TURN_ROUND"):
            calibration = _turned_round(job, calibration)
        calibration = calibrating.with_odometer(
            calibration, job.optional_number("TRUE_DISTANCE"), job.optional_number("ODOMETER_DISTANCE")
        )
        residuals = {name: values for tie in fit.ties for name, values in zip(tie.names, tie.residuals)}
        write_calibration(job.required_file("OUTPUT"), calibration, {"residuals": residuals})
        job.write_report(lambda: calibration_report(fit, calibration, job.warnings))


def _turned_round(job: Job, calibration: Calibration) -> Calibration:
    table, columns = read_table(job, "TURN_ROUND")[0], (logs.INCLINATION, logs.ANGLES[2])
    job.warn(logs.unit_warnings(table))
    faces = [face.lower() for face in table.texts(Column("face", ("direction",)))]
    values = table.matrix(columns, optional=True) * logs.radians_per_unit(table, columns)
    if not set(faces) <= set(_FACES) or np.isnan(values).all():
        raise InputError(
            phrase("{} needs 'face' as forward or reverse, and a column 'roll' or 'heading'.", table.title)
        )
    return calibrating.with_turn_round(
        calibration, np.array([_FACES[face] for face in faces]), values[:, 0], values[:, 1]
    )
