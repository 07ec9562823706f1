from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.inspection.limits import complete
from ...core.inspection.topics import COMPARE
from ...core.inspection.topics.sections import obstruction_layer
from ...core.reports.unrolled import change_report
from ...core.tunnel.measures.change.comparing import ChangeSettings, find_change
from ..support import crs, inputs, rasters, site, topics
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job


class Compare(Algorithm):
    """Measures how the lining moved between two surveys, with the least change that could be detected in each place.

    A change is positive outwards, so settlement of the crown and convergence of the walls are negative. Only lining
    that both surveys saw is compared: fittings that came or went are no deformation. Each section is judged on its
    crown, its width, its shift as a whole and the spot that changed most.

    Example: give this year's cloud, last year's as the earlier survey, and the same alignment as last year.
    """

    title = "Compare two surveys"
    keywords = ("deformation", "monitoring", "settlement", "convergence", "change", "epoch")

    def declare(self) -> Iterable[Any]:
        usual = ChangeSettings()
        yield from p.clouds("INPUT", "Later survey")
        yield from p.clouds("REFERENCE", "Earlier survey", "In the same CRS, and tied to the same control.")
        yield from p.alignment("Both surveys are placed on it.")
        yield p.interval()
        help = "The sigma of one survey's position relative to the other. It is part of the level of detection."
        yield p.number("REGISTRATION_ERROR", "Registration error (m)", help, usual.registration, (0, 1))
        for name, default in (("WARNING", usual.warning), ("ALARM", usual.alarm)):
            help = "For a change of the crown, the width, the whole section or any spot, either way."
            yield p.number(f"{name}_LIMIT", f"{name.capitalize()} limit (m)", help, default, (0.0001, 10))
        yield from site.raster_parameters()
        yield from site.common_parameters()
        yield p.raster_output(
            "Change map", "Unrolled. Its bands are the change, its level of detection, and 1 if significant."
        )
        yield p.sink("SUMMARY", "Change by chainage", "A point on the alignment for each section.", "point")
        yield site.obstructions_parameter()
        yield p.report()
        yield p.number_output("SIGNIFICANT", "Share of the compared cells that changed significantly")

    def execute(self, job: Job) -> None:
        limits = {name: job.number(name.upper()) for name in ("warning_limit", "alarm_limit")}
        complete(limits)
        here = site.open_site(job)
        reference = inputs.cloud(job, "REFERENCE", job.step("Opening the earlier survey", 0.05, 0.1))
        crs.require_one(job, [here.cloud, reference])
        settings = ChangeSettings(
            job.number("INTERVAL"),
            job.optional_number("CELL"),
            job.number("REGISTRATION_ERROR"),
            limits["warning_limit"],
            limits["alarm_limit"],
            job.flag("FLOOR"),
            inputs.stretch(job),
        )
        result = find_change(
            here.cloud, reference, here.projector(), settings, job.scratch, job.step("Comparing", 0.1, 0.93)
        )
        job.warn(result.warnings())
        rasters.write_raster(job, "OUTPUT", result.grid, result.bands, ("diverging_raster", settings.alarm))
        assessment = topics.assess(here, COMPARE.kept(result, settings.registration), limits)
        topics.write_layers(here, assessment, {COMPARE.id: "SUMMARY"})
        topics.write(here, obstruction_layer(here.alignment, result.obstructions), "OBSTRUCTIONS")
        job.results["SIGNIFICANT"] = result.share
        facts = [*here.facts, ("Earlier survey", reference.name)]
        job.write_report(lambda: topics.with_findings(change_report(result, settings, facts, job.warnings), assessment))
