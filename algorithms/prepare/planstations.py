from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.geometry.pose import ARCSEC
from ...core.phrases import Verbatim, phrase
from ...core.reports.planning import planning_report
from ...core.stations import planning
from ...core.stations.status import WORKING_RANGE
from ..support import alignments, crs, inputs, outputs, sighting
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job

FIELDS = {
    "station": str,
    **dict.fromkeys(("chainage", "x", "y", "z"), float),
    "control": str,
    "sights": int,
    **dict.fromkeys(("sigma_x", "sigma_y", "sigma_z", "sigma_heading", "sigma_7m"), float),
    "status": str,
    "message": str,
}


class PlanStations(Algorithm):
    """Spaces scanner set-ups along an alignment so that the points on the wall are nowhere further apart than you want.

    Rays meet the wall ever more obliquely, so a scan's useful reach is far shorter than the scanner's range.

    With control points, each set-up lists the nearest eight that it can see round the curves, and the sigmas that a
    resection on them will give.

    Example: a wall 3 m away, an angular step of 0.5 mrad and a widest spacing of 0.05 m give a reach of 17 m.
    """

    title = "Plan scanner set-ups"
    keywords = ("planning", "spacing", "density", "stations")

    def declare(self) -> Iterable[Any]:
        yield from p.alignment("The set-ups stand on it.", with_control=True)
        yield p.number(
            "WALL_DISTANCE",
            "Distance to the wall (m)",
            "From the scanner, across the tunnel. Of wall and roof, give the one whose spacing matters; "
            "the nearer is the stricter.",
            None,
            (0.1, 100),
            decimals=2,
        )
        yield p.number(
            "ANGULAR_STEP", "Angular step (mrad)", "1 mrad is 10 mm at 10 m.", None, (0.001, 100), decimals=3
        )
        yield p.number("MAX_SPACING", "Widest point spacing (m)", "Along the tunnel, on the wall.", None, (0.0001, 10))
        yield p.number(
            "MAX_RANGE",
            "Longest range (m)",
            "The scanner's, or the longest that you trust.",
            None,
            (0.1, 10_000),
            decimals=1,
            optional=True,
        )
        yield p.number(
            "OVERLAP",
            "Overlap of neighbouring scans (m)",
            "Within the reach of both.",
            0.0,
            (0, 1000),
            decimals=1,
            advanced=True,
        )
        yield p.number(
            "SCANNER_HEIGHT", "Scanner height (m)", "Above the alignment.", 0.0, (-50, 50), decimals=2, advanced=True
        )
        yield from p.control(optional=True)
        yield p.number(
            "SIGHT_RANGE",
            "Longest sight to control (m)",
            "Further points are not used.",
            120.0,
            (1, 5000),
            decimals=1,
            advanced=True,
        )
        yield from sighting.parameters()
        yield p.crs()
        yield p.encoding()
        yield p.sink("OUTPUT", "Planned set-ups", "One point for each.", "point")
        yield p.report()
        yield p.number_output("REACH", "Reach of a scan along the tunnel, each way (m)")

    def execute(self, job: Job) -> None:
        wall = job.number("WALL_DISTANCE")
        reach = planning.reach(
            wall, job.number("ANGULAR_STEP") / 1000, job.number("MAX_SPACING"), job.optional_number("MAX_RANGE")
        )
        line = alignments.read_line(job)
        control, system = (
            inputs.complete_control(job, others=[line.crs])
            if job.given("CONTROL")
            else ({}, crs.working(job, line.crs))
        )
        alignment = line.alignment(job, system).alignment
        planned = planning.lay_out(alignment, reach, job.number("OVERLAP"), job.number("SCANNER_HEIGHT"))
        if control:
            progress = job.step("Looking for control", 0, 0.9)
            planned = planning.with_control(
                planned, alignment, control, wall, job.number("SIGHT_RANGE"), sighting.settings(job), progress
            )
        doubtful = [item.station for item in planned if item.station.message]
        if doubtful:
            job.warn(
                phrase(
                    "Set-ups that are poorly controlled: {}. {}: {}",
                    len(doubtful),
                    Verbatim(doubtful[0].name),
                    doubtful[0].message,
                )
            )
        outputs.write_layer(job, "OUTPUT", FIELDS, map(_row, planned), outputs.POINTS, system, "stations")
        facts = [("CRS", crs.name(system)), ("Reach of a scan, each way", f"{reach:.1f} m")]
        job.write_report(lambda: planning_report(planned, alignment, facts, job.warnings))
        job.results["REACH"] = reach


def _row(item: planning.PlannedStation) -> outputs.Row:
    station = item.station
    sigmas = (*station.sigma[:3], station.sigma[5] / ARCSEC, station.sigma_at(WORKING_RANGE))
    place = (station.name, item.chainage, *item.position, ", ".join(item.control), len(item.control))
    return dict(zip(FIELDS, (*place, *sigmas, station.status, station.message)))
