from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.formats.observations import AngleUnit, read_sights, unit_warnings
from ...core.geometry.pose import ARCSEC, FAILED
from ...core.reports.resection import resection_report
from ...core.stations.resection import ResectionSettings, Residual, Tolerances, resect
from ..support import crs, inputs, outputs, sighting
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job
from ..support.tables import read_table

RESIDUAL_FIELDS = {
    "station": str,
    "target": str,
    **dict.fromkeys(("x", "y", "z", "dx", "dy", "dz", "weight"), float),
    "rejected": int,
    **dict.fromkeys(("station_x", "station_y"), float),
}


class Resection(Algorithm):
    """Positions each scanner from its own sights to control points, by weighted least squares.

    A levelled scanner needs two points and a tilted one needs three; four or more let a moved or misnamed point be
    found and rejected. With two points and only one direction, add a column 'side': left or right of the line from the
    first point to the second, or north, east, south or west of it.

    The table from 'Detect targets in scans' serves too. Its unnamed targets are recognised by their pattern, which
    takes three on control points, and better four.

    A station beyond a tolerance gets a warning, and one far beyond it fails. A failed station does not stop
    the others, and its scan is never placed. Each station's message says what is wrong.

    Example: give control.csv and observations.csv of a sample survey. The report names its one moved point.
    """

    title = "Position scanners from control points"
    keywords = ("resection", "free station", "CPIII", "pose")

    def declare(self) -> Iterable[Any]:
        usual, limits = ResectionSettings(), Tolerances()
        yield from p.control()
        help = (
            "station, target, then hz, zenith and distance (slope) or scanner-frame x, y and z. Optional: "
            "target_height, side."
        )
        columns = ("station", "target", "hz", "zenith", "distance", "target_height")
        yield from p.table("OBSERVATIONS", "Observations", help, columns)
        yield p.choice(
            "ANGLE_UNIT",
            "Angle unit",
            "Of hz and zenith. In D.MMSS, 12.3456 is 12° 34′ 56″.",
            ["Degrees", "Gon", "D.MMSS"],
        )
        yield from sighting.parameters()
        yield p.flag(
            "CURVATURE",
            "Correct for earth curvature",
            "Untick for a network that was computed in a flat frame.",
            True,
            advanced=True,
        )
        yield p.sigma_level()
        yield p.grid_scale()
        yield p.crs()
        yield p.number(
            "MAX_SIGMA",
            "Tolerance: sigma of points at 7 m (m)",
            "The error that the pose may give to points 7 m from the scanner.",
            limits.position,
            (0.00001, 10),
            decimals=5,
            advanced=True,
        )
        yield p.number(
            "MAX_SIGMA_HEADING",
            "Tolerance: sigma of the heading (arcsec)",
            "10″ is 1.5 mm at 30 m.",
            round(limits.heading / ARCSEC),
            (0.01, 36000),
            decimals=2,
            advanced=True,
        )
        yield p.number(
            "MAX_RESIDUAL",
            "Tolerance: residual (m)",
            "The largest miss at a control point that is kept.",
            limits.residual,
            (0.00001, 10),
            decimals=5,
            advanced=True,
        )
        yield p.flag(
            "STRICT",
            "Fail a station as soon as it exceeds a tolerance",
            "Otherwise it fails at 5 times the tolerance for a residual, or 25 times that for a sigma.",
            False,
            advanced=True,
        )
        help = "A point that misses by less is kept, however small the sigmas."
        yield p.number("MIN_BLUNDER", "Smallest miss to reject (m)", help, usual.least_blunder, (0, 10), advanced=True)
        yield p.encoding()
        yield p.sink("OUTPUT", "Poses", "One point for each station, with its rotation, sigmas and status.", "point")
        yield p.sink("RESIDUALS", "Residuals", "One point for each sight: sighted minus listed.", "point")
        yield p.report()
        yield p.number_output("FAILED", "Number of failed stations")

    def execute(self, job: Job) -> None:
        control, system = inputs.control(job)
        table, unit = read_table(job, "OBSERVATIONS")[0], list(AngleUnit)[job.choice("ANGLE_UNIT")]
        sights = read_sights(table, unit)
        job.warn(unit_warnings(table, unit))
        sights = replace(sights, target=np.array(inputs.as_listed(job, sights.target, control)))
        settings = replace(
            sighting.settings(job),
            curvature=job.flag("CURVATURE"),
            grid_scale=job.number("GRID_SCALE"),
            least_blunder=job.number("MIN_BLUNDER"),
            sigma_level=sighting.sigma_level(job),
            crs_scale=sighting.crs_scale(job, control, sights.target.tolist(), system),
        )
        tolerances = Tolerances(
            job.number("MAX_SIGMA"),
            job.number("MAX_SIGMA_HEADING") * ARCSEC,
            job.number("MAX_RESIDUAL"),
            job.flag("STRICT"),
        )
        result = resect(control, sights, settings, tolerances, job.step("Positioning the stations", 0, 0.9))
        job.warn(result.warnings)
        job.write_report(lambda: resection_report(result, settings, tolerances, crs.name(system), job.warnings))
        outputs.warn_of_stations(job, result.stations)
        outputs.write_poses(job, result.stations, system)
        rows = outputs.with_stations(map(_row, result.residuals), result.stations)
        outputs.write_layer(job, "RESIDUALS", RESIDUAL_FIELDS, rows, outputs.POINTS, system, "residuals")
        job.results["FAILED"] = sum(station.status == FAILED for station in result.stations)


def _row(residual: Residual) -> outputs.Row:
    difference = np.where(residual.known, residual.difference, np.nan)
    values = (residual.station, residual.target, *residual.point, *difference)
    return dict(zip(RESIDUAL_FIELDS, (*values, not residual.rejected, residual.rejected)))
