from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.errors import listing
from ...core.formats.control import read_points
from ...core.phrases import phrase
from ...core.reports.checking import checking_report
from ...core.stations.checking import check_points, statistics
from ..support import crs, inputs, outputs
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job
from ..support.tables import read_table

FIELDS = {
    "id": str,
    "measured": str,
    **dict.fromkeys(("x", "y", "z", "dx", "dy", "dz", "plan", "distance"), float),
    "status": str,
}
FIGURES = {"MEAN": "Mean", "MEDIAN": "Median", "RMSE": "RMSE", "MAXIMUM": "Maximum"}


class CheckPoints(Algorithm):
    """Compares points measured in the cloud with independent coordinates of the same points.

    Points are paired by id, and one may be measured more than once. Every pair counts, however large its difference.

    The check is only as independent as the points: leave them out of the control that positioned the scans.

    Example: pick target centres in the merged cloud, and give their total station coordinates as the control.
    """

    title = "Compare with check points"
    keywords = ("accuracy", "RMSE", "quality", "differences")

    def declare(self) -> Iterable[Any]:
        yield from p.table("MEASURED", "Measured points", "An id and map coordinates for each.", p.CONTROL_COLUMNS)
        yield from p.control()
        yield p.number(
            "TOLERANCE", "Tolerance (m)", "A point further out in 3D is marked as failed.", 0.005, (0.00001, 100)
        )
        help = "A point with an unknown id is paired with the only control point this near. 0 pairs by id alone."
        yield p.number("MATCH_DISTANCE", "Pair unnamed points within (m)", help, 0.0, (0, 100))
        yield p.crs()
        yield p.encoding()
        yield p.sink("OUTPUT", "Differences", "Measured minus control, at each measured point.", "point")
        yield p.report()
        for name, label in FIGURES.items():
            yield p.number_output(name, f"{label} of the 3D differences (m)")

    def execute(self, job: Job) -> None:
        table, own = read_table(job, "MEASURED")
        control, system = inputs.complete_control(job, others=[own])
        names, points = read_points(table)
        names = inputs.as_listed(job, names, control)
        points = crs.reproject(job, points, own, system, "measured points")
        check, tolerance = check_points(names, points, control, job.number("MATCH_DISTANCE")), job.number("TOLERANCE")
        job.warn(check.warnings)
        beyond = check.distances > tolerance
        if beyond.any():
            job.warn(
                phrase("Beyond the tolerance of {:g} mm: {}.", tolerance * 1000, listing(np.array(check.names)[beyond]))
            )
        numbers = np.column_stack(
            [check.points, check.differences, np.hypot(*check.differences[:, :2].T), check.distances]
        )
        rows = (
            dict(zip(FIELDS, (name, measured, *values, "failed" if out else "ok")))
            for name, measured, values, out in zip(check.names, check.measured_names, numbers, beyond)
        )
        outputs.write_layer(job, "OUTPUT", FIELDS, rows, outputs.POINTS, system, "summary")
        job.write_report(lambda: checking_report(check, tolerance, crs.name(system), job.warnings))
        job.results.update({name: value for name, value in statistics(check.distances).items() if name in FIGURES})
