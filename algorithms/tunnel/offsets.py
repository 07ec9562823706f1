from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ...core.inspection.topics import OFFSETS
from ...core.reports.offsets import offsets_report
from ...core.tunnel.measures.offsets import find_offsets, parse_heights
from ..support import inputs, outlines, site, topics
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job


class MeasureOffsets(Algorithm):
    """Measures the level distances from the alignment to the lining at stated heights, with the crown and the invert.

    This is the table from which a line is refitted to the tunnel as built. Cables and brackets are looked past. A
    distance whose lining is hidden or was not scanned stays empty. Given a design or a gauge, each distance gets its
    margin, which is positive where there is room to spare.

    Example: give the cloud, the design alignment, the heights 0.4, 1.85, 3.6, and an interval of 6.
    """

    title = "Tabulate offsets to the lining"
    keywords = ("offsets", "refit", "realign", "crown", "invert", "横距", "调线调坡")

    def declare(self) -> Iterable[Any]:
        yield from p.clouds()
        yield from p.alignment("The track's centre on the rail plane.")
        yield p.mandatory(p.text("HEIGHTS", "Heights (m)", "Above the alignment, such as 0.4, 1.85, 3.6."))
        yield p.interval()
        yield from outlines.design_parameters()
        yield from outlines.gauge_parameters(optional=True)
        yield outlines.stance_parameter()
        yield from site.common_parameters()
        yield p.sink("OUTPUT", "Offsets", "A point above the alignment for each section and height.", "point")
        yield p.report()

    def execute(self, job: Job) -> None:
        heights, design, here = parse_heights(job.text("HEIGHTS")), outlines.design(job), site.open_site(job)
        interval, stretch = job.number("INTERVAL"), inputs.stretch(job)
        cant = outlines.cant(job, here.alignment, here.name)[0]
        design = design and outlines.turned(job, design, cant, stretch.multiples(here.alignment, interval))
        gauge = outlines.swept(job, outlines.gauge(job), here.alignment, cant) if job.given("GAUGE") else None
        step = job.step("Measuring the lining", here.done, 0.9)
        result = find_offsets(
            here.cloud, here.projector(), heights, interval, job.scratch, stretch, step, design, gauge
        )
        job.warn(result.warnings())
        facts = [*here.facts, *outlines.stance_facts(job, result.design, *result.columns["chainage"][[0, -1]])]
        topics.write_layers(here, topics.assess(here, OFFSETS.kept(result), {}), {OFFSETS.id: "OUTPUT"})
        job.write_report(lambda: offsets_report(result, facts, job.warnings))
