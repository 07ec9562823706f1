from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.errors import InputError, listing
from ...core.phrases import Verbatim, phrase
from ...core.printing.numbers import fixed, mm
from ...core.reports.page import Report
from ...core.stations.detection import find_checkers, find_spheres
from ..support import inputs, outputs
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job

FIELDS = {
    "station": str,
    "target": str,
    **dict.fromkeys(("x", "y", "z", "sigma"), float),
    "points": int,
    "radius": float,
    "range": float,
}


class DetectTargets(Algorithm):
    """Finds spheres of a known radius, or black-and-white targets, in each scan, and gives their centres in the
    scanner's frame.

    A sphere needs about 25 points. It must stand free and have the right size, so pipes, lamps and other globes are
    passed over. The names T1, T2 and so on mean nothing from one scan to the next: registration matches them.

    Example: for spheres that are sold as 145 mm, give a radius of 0.0725.
    """

    title = "Detect targets in scans"
    keywords = ("sphere", "checkerboard", "black and white")

    def declare(self) -> Iterable[Any]:
        yield p.scans()
        yield p.choice(
            "KIND", "Kind of target", "Black-and-white targets need intensities.", ["Sphere", "Black-and-white"]
        )
        yield p.number(
            "RADIUS", "Radius of the spheres (m)", "Half of the diameter on the label.", 0.0725, (0.01, 0.5), decimals=5
        )
        yield p.number(
            "SIZE",
            "Width of the black-and-white pattern (m)",
            "If empty, patterns of about 0.1 to 0.4 m are found.",
            None,
            (0.02, 2),
            decimals=3,
            optional=True,
        )
        yield p.number(
            "MAX_RANGE",
            "Longest range (m)",
            "Targets further off are not sought.",
            60.0,
            (1, 1000),
            decimals=1,
            advanced=True,
        )
        yield p.sink("OUTPUT", "Targets", "One row for each target of each scan.", "table")
        yield p.report()

    def execute(self, job: Job) -> None:
        scans, reach = inputs.scans(job, job.step("Opening the scans", 0, 0.1)), job.number("MAX_RANGE")
        rows: list[outputs.Row] = []
        for scan, part in job.step("Looking for targets", 0.1, 0.98).parts(scans):
            if job.choice("KIND"):
                found = find_checkers(scan, job.optional_number("SIZE"), reach, part)
            else:
                found = find_spheres(scan, job.number("RADIUS"), reach, part)
            job.info(phrase("Targets in {}: {}.", Verbatim(scan.name), len(found)))
            for number, item in enumerate(found, 1):
                values = (*item.centre, item.sigma, item.points, item.radius, np.linalg.norm(item.centre))
                rows.append(dict(zip(FIELDS, (scan.name, f"T{number}", *values))))
        counts = Counter(row["station"] for row in rows)
        advice = "Check the kind and the size of the targets, and that each has about 25 points."
        if not rows:
            raise InputError(phrase("No targets were found in {}. {}", listing(scan.name for scan in scans), advice))
        for template, wanted in (
            ("No targets were found in {}. {}", {0}),
            ("Fewer than the three targets that a pose needs were found in {}. {}", {1, 2}),
        ):
            if names := [scan.name for scan in scans if counts[scan.name] in wanted]:
                job.warn(phrase(template, listing(names), advice))
        outputs.write_layer(job, "OUTPUT", FIELDS, rows)
        job.write_report(lambda: _report(rows, job.warnings))


def _report(rows: list[outputs.Row], warnings: list[str]) -> Report:
    report = Report("Targets")
    report.warnings(warnings)
    report.table(
        ["Station", "Target", "x", "y", "z", "Range (m)", "Number of points", "σ (mm)", "Free radius (mm)"],
        [
            [
                Verbatim(r["station"]),
                Verbatim(r["target"]),
                *(fixed(r[k], 4) for k in "xyz"),
                fixed(r["range"], 1),
                r["points"],
                mm(r["sigma"], 2),
                mm(r["radius"]),
            ]
            for r in rows
        ],
    )
    return report
