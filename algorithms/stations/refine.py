from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.reports.refinement import refinement_report
from ...core.stations.placing import pair_scans
from ...core.stations.refinement import ScanPair, refine
from ..support import inputs, outputs
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job

OVERLAP_FIELDS = {"first": str, "second": str, "pairs": int, "rms_before": float, "rms_after": float, "unfixed": str}


class Refine(Algorithm):
    """Improves poses by matching the surfaces of neighbouring scans (ICP), for all overlaps at once.

    Each pose gives way according to its own sigmas, so a weak station moves and a good one stays. A smooth tube fixes
    neither the slide along it nor the roll about it: such directions are found and left to the control.

    The poses must already be right to within 0.1 m. Stations without a scan are passed on as they are.
    Without a table of poses, those that an E57 or PTX file stores are refined.

    Example: give the scans and the poses from resection, then apply the refined poses.
    """

    title = "Refine poses on overlaps"
    keywords = ("ICP", "cloud to cloud", "fine registration")

    def declare(self) -> Iterable[Any]:
        yield p.scans()
        yield from p.poses()
        yield p.choice(
            "METRIC",
            "Metric",
            "Point to point pairs each point with the closest point of the other surface.",
            ["Point to plane", "Point to point"],
        )
        yield p.number(
            "OVERLAP", "Length of each overlap (m)", "It lies midway between two stations.", 14.0, (1, 200), decimals=1
        )
        yield p.number(
            "SIGMA_POSE",
            "Sigma of poses that state none (m)",
            "Of their positions, and of their turns at 20 m.",
            0.002,
            (0.0001, 1),
            advanced=True,
        )
        yield p.added(p.max_sigma(0.005))
        yield p.crs()
        yield p.encoding()
        yield p.sink("OUTPUT", "Refined poses", "One point for each station.", "point")
        yield p.sink("OVERLAPS", "Overlaps", "Each pair of neighbours, before and after.", "table")
        yield p.report()

    def execute(self, job: Job) -> None:
        scans = inputs.scans(job, job.step("Opening the scans", 0, 0.1))
        stations, system = inputs.poses(job, scans)
        placed, warnings = pair_scans(scans, stations)
        options = job.number("OVERLAP"), job.choice("METRIC") == 1, job.number("SIGMA_POSE")
        result = refine(placed, *options, job.step("Matching the overlaps", 0.1, 0.95), job.number("MAX_SIGMA"))
        job.warn([*warnings, *result.warnings])
        job.write_report(lambda: refinement_report(result, placed, job.warnings))
        changed = (new for new, old in zip(result.stations, placed) if new.message != old.station.message)
        outputs.warn_of_stations(job, changed)
        refined = {station.name: station for station in result.stations}
        outputs.write_poses(job, [refined.get(station.name, station) for station in stations], system)
        outputs.write_layer(job, "OVERLAPS", OVERLAP_FIELDS, map(_row, result.joints))


def _row(joint: ScanPair) -> outputs.Row:
    pairs = len(joint.overlap.gaps) if joint.overlap else 0
    return dict(
        zip(OVERLAP_FIELDS, (joint.first.name, joint.second.name, pairs, joint.before, joint.after, joint.unfixed))
    )
