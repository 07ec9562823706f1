from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.formats import logs
from ...core.reports.trajectory import adjustment_report
from ...core.trolley.adjustment import Adjustment, AdjustmentSettings, adjust, lining_sigma
from ..support import compat, crs, inputs, outputs, trolley
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job
from ..support.tables import read_table

METHODS = ("RTS smoother", "Four-parameter sections")
RESIDUAL_FIELDS = {
    "target": str,
    **dict.fromkeys(("time", "x", "y", "z", "dx", "dy", "dz", "weight", "left_out", "sigma_left"), float),
    "rejected": int,
    "check": int,
}
PATH_FIELDS = dict.fromkeys(("start_time", "end_time", "length", "sigma_max"), float)
_PIECE = 5.0


class AdjustTrajectory(Algorithm):
    """Fits a trajectory, of any origin and heading, to sightings of control points.

    A wrong sighting is rejected. Each one is also left out in turn, and the report shows how far it then misses and
    the sigma along the line, so that you see where more control is needed.

    If the sightings show that the scanner's clock is off, the result is put on that clock. A stretch in which the wheel
    slipped is named, and its sigmas allow for it.

    Example: give the navigated trajectory and its sightings, and hold one control point back as a check.
    """

    title = "Adjust a trajectory to control"
    keywords = ("RTS", "smoother", "Kalman", "four-parameter", "CPIII")

    def declare(self) -> Iterable[Any]:
        yield from trolley.trajectory_parameters()
        yield from p.table("SIGHTINGS", "Sightings", "target, time, and scanner-frame x, y, z. Optional: sigma.")
        yield from p.control()
        yield trolley.calibration_parameter(optional=True)
        yield p.choice("METHOD", "Method", "The smoother is the more accurate.", METHODS, advanced=True)
        yield p.number(
            "SIGMA_SIGHTING",
            "Sigma of sightings (m)",
            "Of each coordinate. The sigmas that the sightings and the control state come on top.",
            0.0015,
            (0.0001, 100),
        )
        yield p.text("CHECKS", "Check points", "Ids to hold back from the adjustment, separated by commas.")
        yield p.number(
            "MAX_SIGMA",
            "Tolerance: sigma of lining points (m)",
            "Stretches beyond it are reported.",
            0.005,
            (0.0001, 1000),
            advanced=True,
        )
        help = "Untick if the scanner and the trolley are synchronised by hardware."
        yield p.added(p.flag("ESTIMATE_CLOCK", "Estimate the offset of the scanner's clock", help, True, advanced=True))
        yield p.crs()
        yield from trolley.grade_parameters()
        yield p.encoding()
        yield p.file_output("OUTPUT", "Adjusted trajectory", "A CSV file, with sigmas.")
        yield p.sink("PATH", "Path", "The trolley's path, with the time as M.", "line")
        yield p.sink(
            "SIGMAS", "Path by sigma", "The path in short pieces, each with the sigma of its lining points.", "line"
        )
        yield p.sink("RESIDUALS", "Residuals", "One point for each sighting: sighted minus listed.", "point")
        yield p.report()
        yield p.number_output("CLOCK_OFFSET", "Offset of the scanner's clock, as applied (s)")

    def execute(self, job: Job) -> None:
        control, system = inputs.control(job)
        sightings = logs.read_sightings(read_table(job, "SIGHTINGS")[0])
        calibration = trolley.calibration(job, required=not sightings.in_body)
        sightings = replace(sightings, names=inputs.as_listed(job, sightings.names, control))
        path = trolley.trajectory(job, system, job.step("Reading the trajectory", 0, 0.15))
        site = crs.site(job, np.array(list(control.values())), system)
        path = replace(path, grid_scale=site.grid_scale) if site else path
        named = filter(None, map(str.strip, job.text("CHECKS").replace(";", ",").split(",")))
        checks = frozenset(inputs.as_listed(job, named, control))
        settings = AdjustmentSettings(
            job.choice("METHOD") == 1,
            job.number("SIGMA_SIGHTING"),
            trolley.grade(job),
            checks=checks,
            tolerance=job.number("MAX_SIGMA"),
            estimate_clock=job.flag("ESTIMATE_CLOCK"),
        )
        result = adjust(path, sightings, control, calibration, settings, job.step("Adjusting", 0.15, 0.8))
        job.warn(result.warnings)
        job.results["CLOCK_OFFSET"] = result.clock.offset * result.clock.applied
        output = job.required_file("OUTPUT")
        logs.write_trajectory(output, result.trajectory, job.step("Writing", 0.8, 0.97))
        if system.isValid():
            output.with_suffix(".prj").write_text(compat.wkt(system), encoding="utf-8")
        outputs.write_layer(
            job, "PATH", PATH_FIELDS, _path_rows(result, np.inf), outputs.MEASURED_LINES, system, "axis"
        )
        style = ("rising", "sigma_max", [share * settings.tolerance for share in (0.2, 0.4, 0.7, 1)], 1.2)
        outputs.write_layer(
            job, "SIGMAS", PATH_FIELDS, _path_rows(result, _PIECE), outputs.MEASURED_LINES, system, style
        )
        columns = (
            result.sightings.time,
            result.listed,
            result.residuals,
            result.used,
            result.left_out_sizes,
        )
        numbers = np.column_stack([*columns, result.left_out_sigma, result.rejected, result.check])
        rows = (dict(zip(RESIDUAL_FIELDS, (name, *values))) for name, values in zip(result.sightings.names, numbers))
        outputs.write_layer(job, "RESIDUALS", RESIDUAL_FIELDS, rows, outputs.POINTS, system, "residuals")
        job.write_report(
            lambda: adjustment_report(
                result, [("CRS", crs.name(system)), ("Method", METHODS[job.choice("METHOD")])], job.warnings
            )
        )


def _path_rows(result: Adjustment, length: float) -> Iterator[outputs.Row]:
    path = result.profile
    ends = [0, *(np.flatnonzero(np.diff(path.travelled[:-1] // length)) + 1), len(path.time) - 1]
    for first, last in zip(ends, ends[1:]):
        part = slice(first, last + 1)
        sigma = None if path.sigma is None else lining_sigma(path.sigma[part]).max()
        values = (path.time[first], path.time[last], np.ptp(path.travelled[part]), sigma)
        yield dict(zip(PATH_FIELDS, values), geometry=outputs.line(path.position[part], path.time[part]))
