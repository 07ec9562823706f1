from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.inspection.topics import DEVIATION
from ...core.inspection.topics.sections import obstruction_layer
from ...core.phrases import phrase
from ...core.reports.unrolled import colour_limit, deviation_report
from ...core.tunnel.measures.deviation import DeviationSettings, find_deviation
from ..support import inputs, outlines, rasters, site, topics
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job


class FindDeviation(Algorithm):
    """Measures the lining against its design: an unrolled map, statistics by chainage, volumes, and the patches that
    are out of tolerance.

    A deviation is positive outwards. The floor, walkways, fittings, bolt pockets and stray returns are left out.
    Ducts, machines and passages are listed as obstructions. What they hide, or what was not scanned, is no-data and
    adds nothing to a volume, so read each volume with its coverage. Given a cant, the design turns with the track or
    stands upright, whichever fits the lining.

    Example: for a 5.5 m bore whose centre is 1.85 m above the rails, give a design radius of 2.75 and a design height
    of 1.85.
    """

    title = "Measure deviation from the design"
    keywords = ("overbreak", "underbreak", "volume", "as built", "unroll", "heat map", "seepage")

    def declare(self) -> Iterable[Any]:
        yield from p.clouds()
        yield from p.alignment("The design is placed on it.")
        yield from outlines.design_parameters()
        yield from outlines.cant_parameters()
        yield outlines.stance_parameter()
        yield p.interval()
        for name, side in (("OVER", "outside"), ("UNDER", "inside")):
            help = "Beyond it, the lining becomes a patch."
            usual = DEVIATION.limits[f"{name.lower()}_tolerance"].default
            yield p.number(f"{name}_TOLERANCE", f"Tolerance {side} the design (m)", help, usual, (0, 10), decimals=3)
        help, usual = "Smaller ones are not listed.", DEVIATION.limits["min_area"].default
        yield p.number("MIN_AREA", "Smallest patch (m²)", help, usual, (0, 1000), advanced=True)
        yield from site.raster_parameters()
        yield from site.common_parameters()
        yield p.raster_output("Deviation map", "In metres. x is the chainage, and y the distance round from the crown.")
        yield p.raster_output("Intensity image", "Unrolled in the same way. Seepage shows dark.", "INTENSITY")
        yield p.sink("SUMMARY", "Deviation by chainage", "A point on the alignment for each section.", "point")
        yield p.sink("PATCHES", "Patches out of tolerance", "The footprint of each.", "polygon")
        yield site.obstructions_parameter()
        yield p.report()
        for name in ("Mean", "MAE", "RMSE"):
            yield p.number_output(name.upper(), f"{name} of the deviations (m)")
        yield p.number_output("OVERBREAK", "Volume outside the design (m³)")
        yield p.number_output("UNDERBREAK", "Volume inside the design (m³)")
        yield p.number_output("COVERAGE", "Share of the design outline that was measured")

    def execute(self, job: Job) -> None:
        design = outlines.design(job)
        if design is None:
            raise InputError("There is no design. Give a design outline or a design radius.")
        here = site.open_site(job)
        chainages = inputs.stretch(job).multiples(here.alignment, job.number("INTERVAL"))
        design = outlines.turned(job, design, outlines.cant(job, here.alignment, here.name)[0], chainages)
        options = job.optional_number("CELL"), job.flag("FLOOR"), job.given("INTENSITY"), inputs.stretch(job)
        settings, step = (
            DeviationSettings(job.number("INTERVAL"), *options),
            job.step("Measuring the lining", here.done, 0.9),
        )
        result = find_deviation(here.cloud, here.projector(), design, settings, job.scratch, step)
        job.warn(result.warnings())
        limits = {name: job.number(name.upper()) for name in ("over_tolerance", "under_tolerance", "min_area")}
        assessment = topics.assess(here, DEVIATION.kept(result), limits, cant=design.cant, design=result.design)
        limit = colour_limit(result.values)
        rasters.write_raster(job, "OUTPUT", result.grid, {"deviation": result.raster}, ("diverging_raster", limit))
        if result.intensity is not None:
            if not np.nanmax(result.intensity, initial=0):
                job.warn(
                    phrase("{} has no intensities, so the image is blank. Export the cloud with them.", here.cloud.name)
                )
            rasters.write_raster(job, "INTENSITY", result.grid, {"intensity": result.intensity}, ("grey_raster",))
        summary, patches = DEVIATION.layers(assessment)
        topics.write(here, replace(summary, style=("diverging", "mean", limit / 2)), "SUMMARY")
        topics.write(here, patches, "PATCHES")
        topics.write(here, obstruction_layer(here.alignment, result.obstructions), "OBSTRUCTIONS")
        job.results.update(result.totals)
        facts = [*here.facts, *outlines.stance_facts(job, result.design, *result.summary["chainage"][[0, -1]])]
        listed = assessment.details["patches"]
        job.write_report(
            lambda: topics.with_findings(deviation_report(result, listed, facts, job.warnings), assessment)
        )
