from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ...core.inspection.topics.sections import outline_layer, section_table
from ...core.reports.sections import sections_report
from ...core.tunnel import dimensions
from ...core.tunnel.measures.sections import Section, SectionSettings, cut_sections, summarise
from ...core.tunnel.records import SUMMARY_FIELDS, summary_record
from ...core.tunnel.shapes import Shape
from ...core.tunnel.stance import stood_by_outlines
from ..support import inputs, outlines, outputs, ticks, topics
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job
from ..support.site import open_site

CHORD_FIELDS = dict.fromkeys(("chainage", "from_angle", "to_angle", "length"), float)


class Sections(Algorithm):
    """Cuts measured outlines square to an alignment, or to the tunnel's own axis, and fits the lining of each.

    An outline follows the measured wall and floor. It breaks where nothing was seen, as behind a cable. Cables,
    brackets, bolt pockets, the track bed and stray returns take no part in the fitted circle or ellipse.

    The summary has each section's centre, radius, width, height and area, with its coverage and status. A figure that
    a gap hides is left empty.

    Example: give the merged cloud, the design alignment and an interval of 5.
    """

    title = "Cut sections"
    keywords = ("profile", "cross section", "radius", "ovality", "convergence", "chord")

    def declare(self) -> Iterable[Any]:
        usual = SectionSettings()
        yield from p.clouds()
        yield from p.alignment("Without one, the tunnel's axis is found first.", optional=True)
        yield p.interval()
        help = "Of the slab of points for each section. If empty, it is as thin as their density allows, up to 0.9 m."
        yield p.number("THICKNESS", "Thickness (m)", help, None, (0.001, 10), optional=True, advanced=True)
        help = "Automatic fits a circle, or an ellipse where that is clearly better, or else leaves the shape free."
        yield p.choice("SHAPE", "Shape", help, [shape.value.capitalize() for shape in Shape])
        yield p.crs()
        help = "Adds the fitted circle or ellipse across each gap, as a separate feature with 'filled' = 1."
        yield p.flag("FILL", "Fill gaps from the fitted shape", help, False, advanced=True)
        help = (
            "Degrees. 60 spans that angle evenly about the crown; "
            "45:225 runs between two angles, clockwise from the crown."
        )
        yield p.text("CHORD_ANGLES", "Chords", help, "30, 60, 90, 180", advanced=True)
        yield p.number(
            "ANGLE_STEP",
            "Angle between vertices (degrees)",
            "As seen from the section's centre.",
            usual.angle_step,
            (0.1, 10),
            decimals=2,
            advanced=True,
        )
        yield p.number(
            "MIN_COVERAGE",
            "Least coverage without a warning",
            "A share of the directions round the centre.",
            usual.least_coverage,
            (0, 1),
            decimals=2,
            advanced=True,
        )
        yield from (
            p.advanced(definition) for definition in (*outlines.design_parameters(), *outlines.cant_parameters())
        )
        yield outlines.stance_parameter()
        yield p.reach()
        yield from p.stretch()
        yield p.encoding()
        yield p.sink("OUTPUT", "Sections", "The measured outlines, in 3D.", "line")
        yield p.sink("SUMMARY", "Summary", "One point for each section, at its centre.", "point")
        yield p.sink("CHORDS", "Chords", "One line for each chord of each section.", "line", False)
        yield ticks.parameter()
        yield p.report()

    def execute(self, job: Job) -> None:
        settings = SectionSettings(
            job.number("INTERVAL"),
            job.optional_number("THICKNESS"),
            list(Shape)[job.choice("SHAPE")],
            job.number("ANGLE_STEP"),
            job.number("MAX_DISTANCE"),
            job.number("MIN_COVERAGE"),
            inputs.stretch(job),
        )
        chords = dimensions.parse_chords(job.text("CHORD_ANGLES"))
        design, site = outlines.design(job), open_site(job)
        alignment, system = site.alignment, site.crs
        sections = cut_sections(site.cloud, alignment, settings, job.step("Cutting sections", site.done, 0.9))
        if design is not None:
            chainages = np.array([section.chainage for section in sections])
            design = outlines.turned(job, design, outlines.cant(job, alignment, site.name)[0], chainages)
            design = stood_by_outlines(design, [(section.chainage, section.measured_parts()) for section in sections])
        facts = [*site.facts, *outlines.stance_facts(job, design, sections[0].chainage, sections[-1].chainage)]
        job.warn(summarise(sections, alignment, settings))
        records = [summary_record(section) for section in job.step("Writing the results", 0.9, 0.93).each(sections)]
        parts = (
            [section.measured_parts(), section.filled_parts() if job.flag("FILL") else []]
            for section in job.progress.part(0.93, 0.97).each(sections)
        )
        topics.write(site, outline_layer(alignment, section_table(sections, records), parts, design), "OUTPUT")
        ticks.write(job, [alignment], system)
        outputs.write_layer(job, "SUMMARY", SUMMARY_FIELDS, records, outputs.POINTS, system, "summary")
        outputs.write_layer(job, "CHORDS", CHORD_FIELDS, _chord_rows(sections, chords), outputs.LINES, system)
        job.write_report(lambda: sections_report(sections, records, facts, job.warnings))


def _chord_rows(sections: Sequence[Section], chords: Sequence[tuple[float, float]]) -> Iterator[outputs.Row]:
    for section in sections:
        outline = section.plain_outline
        for angles in chords:
            ends = np.full((2, 2), np.nan) if outline is None else dimensions.chord_ends(outline, angles)
            row = dict(zip(CHORD_FIELDS, (section.chainage, *angles, np.linalg.norm(ends[1] - ends[0]))))
            yield {**row, "geometry": outputs.line(section.to_map(ends)) if np.isfinite(ends).all() else None}
