from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.formats.control import read_control
from ...core.geometry.trajectory import Calibration
from ...core.reports.trajectory import sightings_report
from ...core.trolley import naming, targets
from ...core.trolley.georeferencing import Profiles
from ...core.trolley.placed import Unplaced, steadied
from ..support import inputs, outputs, trolley
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job
from ..support.tables import read_table

FIELDS = {
    "target": str,
    **dict.fromkeys(("time", "x", "y", "z", "sigma"), float),
    "points": int,
    "placed": int,
    "frame": str,
}


class SightTargets(Algorithm):
    """Finds the targets on the control points in a trolley's profiles, and names them from the control list by their
    pattern. The trajectory need not be placed yet.

    Where the pattern repeats so that two namings fit, the tool stops and asks for the first target. Look at each
    target's image in the report.

    To pick by hand instead, georeference the profiles with this same trajectory, pick named points in that cloud, and
    give them as picked points.

    For a cloud that other software has placed already, give its trajectory as 'Placed by'. Then no other trajectory
    and no calibration is needed, and points are picked in that cloud.

    Example: give the profiles and the navigated trajectory. If asked, name the first target that was passed.
    """

    title = "Sight targets in trolley profiles"
    keywords = ("CPIII", "checkerboard", "sphere", "control")

    def declare(self) -> Iterable[Any]:
        yield from trolley.profile_parameters()
        yield from trolley.trajectory_parameters(optional=True)
        yield trolley.calibration_parameter(optional=True)
        yield from p.control()
        yield p.choice(
            "KIND", "Kind of target", "Black-and-white targets need intensities.", ["Sphere", "Black-and-white"], 1
        )
        yield p.number(
            "SIZE",
            "Size of the targets (m)",
            "A pattern's width or a sphere's diameter. If empty, 0.3 or 0.145.",
            None,
            (0.02, 2),
            optional=True,
        )
        yield p.text("FIRST_TARGET", "First target", "The id of the first one that was scanned.")
        yield from p.table(
            "PICKS",
            "Picked points",
            "id, x, y, z in the trajectory's own frame. With these, nothing is sought.",
            optional=True,
        )
        yield p.crs()
        yield p.encoding()
        yield p.sink("OUTPUT", "Sightings", "Each target's time and centre in the scanner's frame.", "table")
        yield p.report()

    def execute(self, job: Job) -> None:
        control, system = inputs.control(job)
        placed = job.given("PLACED_BY")
        if not placed and not job.given("TRAJECTORY"):
            raise InputError("The trajectory is missing. Give the navigated one, or that which placed the cloud.")
        reading = job.step("Reading the trajectory", 0, 0.05)
        path = trolley.trajectory(job, system, reading, "PLACED_BY" if placed else "TRAJECTORY")
        calibration, frame = (
            trolley.calibration(job, required=not placed),
            "scanner" if job.given("CALIBRATION") else "body",
        )
        cloud = inputs.cloud(job, "PROFILES", job.progress.part(0.05, 0.1))
        if placed:
            steady, viewpoint = steadied(path), Calibration(calibration.lever_arm)
            profiles = Profiles(Unplaced(cloud, steady, viewpoint), steady, viewpoint)
        else:
            profiles = Profiles(cloud, path, calibration)
        progress = job.step("Looking for targets", 0.1, 0.9)
        if job.given("PICKS"):
            picked = targets.from_picks(profiles, read_control(read_table(job, "PICKS")[0]), progress)
            names, found = list(picked), list(picked.values())
        else:
            spheres = job.choice("KIND") == 0
            size = job.optional_number("SIZE") or (targets.SPHERE_DIAMETER if spheres else targets.CHECKER_SIZE)
            found = targets.find_targets(profiles, spheres, size, progress)
            centres = np.array([item.centre for item in found])
            (first,) = inputs.as_listed(job, [job.text("FIRST_TARGET")], control)
            names, warnings = naming.name_targets(centres, control, first, progress=job.progress.part(0.9, 0.97))
            job.warn(warnings)
        job.warn(profiles.warnings())
        seen = path.to_scanner(
            np.array([item.time for item in found]), np.array([item.centre for item in found]), calibration
        )
        rows = [
            dict(zip(FIELDS, (name, item.time, *xyz, item.sigma, item.points, placed, frame)))
            for name, item, xyz in zip(names, found, seen)
            if name
        ]
        outputs.write_layer(job, "OUTPUT", FIELDS, rows)
        job.write_report(lambda: sightings_report(found, names, job.warnings))
