from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...core.inspection.topics import RINGS
from ...core.reports.lining import rings_report
from ...core.tunnel.measures.rings.fitting import find_rings
from ...core.tunnel.measures.rings.numbering import number_rings
from ...core.tunnel.records import joint_record, ring_records
from ..support import inputs, outlines, ring_options, site, topics
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job


class FindRings(Algorithm):
    """Finds the joints of a segmental lining, and measures each ring's diameter, ovality and centre, and the steps
    between rings and segments.

    Joints show by their grooves, their shade and the steps across them. That takes about 500 points on a square metre.
    A step is positive where the face ahead, or the face further clockwise, lies further out.

    Example: give a trolley's cloud and the design alignment, and sort the joints by their step.
    """

    title = "Measure rings and joints"
    keywords = ("segment", "shield", "tbm", "ovality", "dislocation", "step")

    def declare(self) -> Iterable[Any]:
        yield from p.clouds()
        yield from p.alignment("Without one, the tunnel's axis is found first.", optional=True)
        yield ring_options.width()
        yield from ring_options.numbering_parameters()
        help = "Of the rings' designed centre above the alignment. Their offset and rise are measured from that centre."
        yield p.added(p.number("DESIGN_HEIGHT", "Design height (m)", help, 0.0, (-100, 100)))
        help = "Of the rings' designed centre to the right of the alignment."
        yield p.added(p.number("DESIGN_OFFSET", "Design offset (m)", help, 0.0, (-100, 100), advanced=True))
        yield from map(p.advanced, outlines.cant_parameters())
        yield from site.common_parameters()
        yield p.sink("OUTPUT", "Rings", "A point at the centre of each.", "point")
        yield p.sink("JOINTS", "Joints", "Between rings and between segments, each with its largest step.", "line")
        yield p.report()
        yield p.number_output("WIDTH", "Ring width (m)")

    def execute(self, job: Job) -> None:
        numbering, here = ring_options.numbering(job), site.open_site(job)
        options = job.optional_number("RING_WIDTH"), inputs.stretch(job), job.step("Finding joints", here.done, 0.93)
        result = find_rings(here.cloud, here.projector(), job.scratch, *options)
        job.warn(result.warnings())
        centre = np.array([[job.number("DESIGN_OFFSET"), job.number("DESIGN_HEIGHT")]])
        cant, numbers = (
            outlines.cant(job, here.alignment, here.name)[0],
            number_rings(result.rings, here.alignment, numbering),
        )
        job.warn(numbers.warnings)
        rings = ring_records(result.rings, numbers, (lambda at: cant.turned(at, centre)[0]) if here.line else None)
        # This tool has no limits, so it takes only the topic's layers.
        assessment = topics.assess(here, RINGS.kept(result, rings, has_design=False), {})
        topics.write_layers(here, assessment, {RINGS.id: "OUTPUT", "joints": "JOINTS"})
        job.results["WIDTH"] = result.width
        joints = list(map(joint_record, result.joints))
        job.write_report(lambda: rings_report(result, rings, joints, here.facts, job.warnings))
