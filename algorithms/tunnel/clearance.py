from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.inspection.topics.clearance import CLEARANCE, summary_of
from ...core.reports.clearance import clearance_report
from ...core.tunnel.measures.clearance.nearest import ClearanceSettings
from ...core.tunnel.measures.clearance.proof import input_doubts
from ...core.tunnel.measures.clearance.sweep import NOT_CHECKED, find_clearance
from ..support import clearance_options, outlines, site, topics
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job


class CheckClearance(Algorithm):
    """Sweeps a gauge along the track, and finds the least clearance by chainage and everything that fouls it.

    The gauge is tilted by the cant, and widened on curves if you give the vehicle's size. Every scanned thing counts,
    cables and brackets too; the rails beneath the gauge are reported apart. Only isolated returns are ignored, and
    those are listed. A stretch with a hole in the scans, or with sparse points that may be a wire, is 'not checked',
    never 'clear'.

    Example: give the line and the cant from 'Import a design alignment', and a CSV file of the gauge's corners.
    """

    title = "Check clearance"
    keywords = ("gauge", "gauging", "envelope", "intrusion", "clash", "cant")

    def declare(self) -> Iterable[Any]:
        usual = ClearanceSettings()
        yield from p.clouds()
        yield from p.alignment("The track's centre on the rail plane.")
        yield from outlines.gauge_parameters()
        yield p.interval()
        yield clearance_options.least_points()
        help = "Within which they must lie. If empty, it is 0.03 to 0.25 m, by the density of the points."
        yield p.number("RADIUS", "Size of an obstacle (m)", help, None, (0.005, 1), optional=True, advanced=True)
        yield clearance_options.lowest()
        help = "The share of the directions above and beside the gauge in which each metre must have points."
        yield p.number(
            "MIN_COVERAGE", "Least coverage for 'clear'", help, usual.least_coverage, (0, 1), decimals=2, advanced=True
        )
        yield clearance_options.longest_gap()
        help = "Round the wall or the roof, of a hole that is longer than the longest gap."
        label = "Widest hole for 'clear' (m)"
        yield p.added(p.number("MAX_HOLE", label, help, usual.widest_hole, (0.1, 50), decimals=2, advanced=True))
        yield from site.common_parameters()
        yield p.sink("OUTPUT", "Intrusions", "The footprint of each, with its extent and depth.", "polygon")
        yield p.sink("SUMMARY", "Clearance by chainage", "The least within half an interval of each section.", "point")
        yield p.sink("IGNORED", "Ignored points", "Stray returns that would have lessened a clearance.", "point")
        yield p.report()
        yield p.number_output("MINIMUM", "Least clearance (m)")
        yield p.number_output("INTRUSIONS", "Number of intrusions")
        yield p.number_output("NOT_CHECKED", "Number of sections not checked")

    def execute(self, job: Job) -> None:
        contour, here = outlines.gauge(job), site.open_site(job)
        cant, adverse = outlines.cant(job, here.alignment, here.name)
        gauge = outlines.swept(job, contour, here.alignment, cant)
        doubts = input_doubts(np.vstack([cant.bridged, here.bridged]), adverse, here.doubts)
        settings = replace(
            clearance_options.settings(job),
            radius=job.optional_number("RADIUS"),
            least_coverage=job.number("MIN_COVERAGE"),
            widest_hole=job.number("MAX_HOLE"),
        )
        step = job.step("Sweeping the gauge", here.done, 0.9)
        result = find_clearance(here.cloud, here.projector(), gauge, settings, job.scratch, step, doubts)
        job.warn([*settings.stretch.beyond(here.alignment), *result.warnings()])
        assessment = topics.assess(here, CLEARANCE.kept(result), {}, cant=cant, gauge=gauge, rails=result.rails)
        topics.write_layers(here, assessment, {"intrusions": "OUTPUT", CLEARANCE.id: "SUMMARY", "ignored": "IGNORED"})
        summary = summary_of(assessment)
        unchecked = int(np.sum(summary["status"] == NOT_CHECKED))
        job.results.update(MINIMUM=result.minimum, INTRUSIONS=len(result.intrusions), NOT_CHECKED=unchecked)
        job.write_report(lambda: clearance_report(replace(result, summary=summary), gauge, here.facts, job.warnings))
