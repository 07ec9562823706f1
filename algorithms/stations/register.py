from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.formats.control import ControlList
from ...core.formats.targets import read_targets
from ...core.geometry.pose import FAILED
from ...core.reports.registration import registration_report
from ...core.stations.registration import RegistrationSettings, register
from ..support import crs, inputs, outputs, sighting
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job
from ..support.tables import read_table
from .resection import RESIDUAL_FIELDS

VIEW_FIELDS = {**RESIDUAL_FIELDS, "point": str}
POINT_FIELDS = {
    "id": str,
    **dict.fromkeys(("x", "y", "z", "sigma_x", "sigma_y", "sigma_z"), float),
    "views": int,
    "kind": str,
    "rejected": int,
}
METHODS = ("Global adjustment", "Station by station")


class Register(Algorithm):
    """Finds every scanner's pose from the targets that neighbouring scans share, in one adjustment of the whole tunnel.

    Targets need no names: they are matched by their geometry, which takes three in common, and better five. Names found
    in the control list keep their identity, and unnamed targets that stand on control points are recognised.

    Knocked targets and moved control points lose their weight. Where the targets fit in two ways, and neither
    the neighbours, the control nor the order of the scans decides, the station fails and its message says which target
    to name. Without control, the map is the base station's own frame.

    Example: give the table from 'Detect targets in scans', and the control list.
    """

    title = "Register scans on targets"
    keywords = ("spheres", "registration", "bundle", "network", "adjustment")

    def declare(self) -> Iterable[Any]:
        usual = RegistrationSettings()
        yield from p.table(
            "TARGETS",
            "Targets",
            "station, target, scanner-frame x, y and z, and optionally sigma and target_height.",
            ("station", "target"),
        )
        yield from p.control(optional=True)
        yield p.flag("MATCH", "Match targets by their geometry", "Untick to trust all names.", True)
        yield p.flag(
            "LEVELLED", "The scanners are levelled", "One that the targets show to lean is named and left free.", False
        )
        yield p.choice(
            "METHOD",
            "Method",
            "Station by station lets errors pile up, and is there for comparison.",
            METHODS,
            advanced=True,
        )
        yield p.number(
            "SIGMA_TARGET",
            "Sigma of targets (m)",
            "Of each coordinate, where the table has none. It is rescaled to fit the residuals.",
            usual.sigma_target,
            (0.0001, 0.1),
            advanced=True,
        )
        yield p.sigma_control(usual.sigma_control)
        yield p.sigma_level()
        yield p.grid_scale()
        help = "Untick for a network that was computed in a flat frame."
        yield p.added(p.flag("CURVATURE", "Correct for earth curvature", help, True, advanced=True))
        yield p.text(
            "BASE",
            "Base station",
            "Without control, the station that stays put. If empty, the first of the largest group.",
            advanced=True,
        )
        yield p.crs()
        yield p.number(
            "MATCH_TOLERANCE",
            "Matching tolerance (m)",
            "How far two scans may differ on a distance between targets. Large sigmas widen it.",
            usual.match_tolerance,
            (0.001, 0.05),
            advanced=True,
        )
        yield p.max_sigma(usual.max_sigma)
        yield p.encoding()
        yield p.sink("OUTPUT", "Poses", "One point for each station, with its rotation, sigmas and status.", "point")
        yield p.sink("RESIDUALS", "Residuals", "One point for each view of a target: seen minus adjusted.", "point")
        yield p.sink("POINTS", "Adjusted targets", "One point for each target, with its sigmas.", "point")
        yield p.report()
        yield p.number_output("RMS", "RMS of the 3D residuals (m)")
        yield p.number_output("FAILED", "Number of failed stations")

    def execute(self, job: Job) -> None:
        targets = read_targets(read_table(job, "TARGETS")[0])
        control, system = inputs.control(job) if job.given("CONTROL") else (ControlList({}), crs.working(job))
        targets = replace(targets, name=np.array(inputs.as_listed(job, targets.name, control)))
        settings = RegistrationSettings(
            job.flag("MATCH"),
            job.flag("LEVELLED"),
            job.choice("METHOD") == 1,
            job.number("SIGMA_TARGET"),
            job.number("SIGMA_CONTROL"),
            job.number("MATCH_TOLERANCE"),
            job.number("GRID_SCALE"),
            base=job.text("BASE"),
            max_sigma=job.number("MAX_SIGMA"),
            sigma_level=sighting.sigma_level(job),
            crs_scale=sighting.crs_scale(job, control, targets.name.tolist(), system) if control else None,
            curvature=job.flag("CURVATURE"),
        )
        result = register(targets, control, settings, job.step("Matching and adjusting", 0, 0.9))
        job.warn(result.warnings)
        facts = [("CRS", crs.name(system)), ("Method", METHODS[job.choice("METHOD")])]
        job.write_report(lambda: registration_report(result, facts, job.warnings))
        outputs.warn_of_stations(job, (station for station in result.stations if station.pose))
        outputs.write_poses(job, result.stations, system)
        views = ((v.station, v.target, *v.position, *v.difference, v.weight, v.rejected) for v in result.views)
        rows = (dict(zip(VIEW_FIELDS, values), point=view.point) for values, view in zip(views, result.views))
        outputs.write_layer(
            job,
            "RESIDUALS",
            VIEW_FIELDS,
            outputs.with_stations(rows, result.stations),
            outputs.POINTS,
            system,
            "residuals",
        )
        points = ((t.name, *t.position, *t.sigma, t.views, t.kind, t.rejected) for t in result.points)
        outputs.write_layer(
            job, "POINTS", POINT_FIELDS, (dict(zip(POINT_FIELDS, t)) for t in points), outputs.POINTS, system
        )
        job.results.update(RMS=result.rms, FAILED=sum(station.status == FAILED for station in result.stations))
