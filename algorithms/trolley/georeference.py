from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from ...core.phrases import phrase
from ...core.trolley.georeferencing import Profiles
from ...core.trolley.headings import crab_warnings
from ...core.trolley.placed import Unplaced
from ..support import crs, inputs, trolley
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.clouds import write_cloud
from ..support.job import Job
from ..support.tables import crs_of_text


class Georeference(Algorithm):
    """Moves each point of a trolley's profiles into the map, by the calibration and the pose at the point's own time.

    Every attribute is kept. Points outside the trajectory's time, or in a gap in it, are counted and left out; they are
    never extrapolated.

    A cloud that other software has placed already is moved from its own trajectory, given as 'Placed by', to the
    adjusted one. That needs no calibration.

    Example: give the profiles, the adjusted trajectory and the calibration.
    """

    title = "Georeference trolley profiles"
    keywords = ("mobile mapping", "point cloud", "trajectory")

    def declare(self) -> Iterable[Any]:
        yield from trolley.profile_parameters()
        yield from trolley.trajectory_parameters()
        yield trolley.calibration_parameter(optional=True)
        yield p.crs()
        yield p.number(
            "MAX_GAP",
            "Longest step in the trajectory (s)",
            "A longer one is a gap. If empty, five times the usual step.",
            None,
            (0.001, 3600),
            optional=True,
            advanced=True,
        )
        for name, help in (("FROM", "Earlier points are left out."), ("TO", "Points from this time on are left out.")):
            yield p.number(
                f"{name}_TIME", f"{name.capitalize()} time (s)", help, None, (-1e10, 1e10), optional=True, advanced=True
            )
        yield from p.cloud_output("Cloud", "In map coordinates.")
        yield p.number_output("POINTS", "Number of points placed")
        yield p.number_output("OUTSIDE", "Number of points outside the trajectory's time")
        yield p.number_output("IN_GAPS", "Number of points in its gaps")

    def execute(self, job: Job) -> None:
        system = crs.of_fixed(job, crs_of_text(job.input_file("TRAJECTORY")), "The trajectory")
        path = trolley.trajectory(job, system, job.step("Reading the trajectory", 0, 0.05))
        cloud = inputs.cloud(job, "PROFILES", job.progress.part(0.05, 0.1))
        first, last = job.optional_number("FROM_TIME"), job.optional_number("TO_TIME")
        span = (-math.inf if first is None else first, math.inf if last is None else last)
        calibration = trolley.calibration(job, required=not job.given("PLACED_BY"))
        if job.given("PLACED_BY"):
            cloud = Unplaced(
                cloud, trolley.trajectory(job, system, job.progress.part(0.1, 0.1), "PLACED_BY"), calibration
            )
        profiles = Profiles(cloud, path, calibration, job.optional_number("MAX_GAP"), span)
        chunks = profiles.in_map(job.step("Placing the points", 0.1, 0.95))
        write_cloud(job, job.destination("OUTPUT"), chunks, [cloud], system, job.progress.part(0.95, 1))
        job.warn([*crab_warnings(profiles.crab), *profiles.warnings()])
        if path.clock_offset:
            job.info(
                phrase(
                    "The trajectory allows for the scanner's clock, which is off by {:.1f} ms.",
                    path.clock_offset * 1000,
                )
            )
        if math.isfinite(profiles.sigma()):
            job.info(phrase("The trajectory gives lining points a sigma of up to {:.1f} mm.", profiles.sigma() * 1000))
        job.results.update(POINTS=profiles.tally.placed, OUTSIDE=profiles.tally.outside, IN_GAPS=profiles.tally.in_gaps)
