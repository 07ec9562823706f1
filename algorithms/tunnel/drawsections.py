from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.errors import InputError, OutputError
from ...core.geometry.alignment import Alignment
from ...core.geometry.design import label
from ...core.phrases import phrase
from ...core.reports.drawing import PENS, Draughtsman, Drawing, Stroke, beside_line, in_rows
from ...core.reports.sheets import PAPERS, write_sheets
from ...core.tunnel.gauge import widening_warnings
from ...core.tunnel.profiles import StoredSection, at_multiples, line_through
from ..support import alignments, crs, dxf, outlines, outputs, profiles
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job

LAYOUT_FIELDS = {"chainage": float, "label": str, "kind": str, "mean": float}
_MOST_DRAWINGS = 10_000


class DrawSections(Algorithm):
    """Draws sections to scale on PDF sheets, in a layered DXF, and beside the alignment on the map.

    Each drawing has the measured outline and, if you give them, the design with exaggerated deviations in millimetres,
    and the gauge. Outlines leave out fittings, so a drawing is no clearance check.

    Example: for a sheet each 10 m from sections cut each metre, give an interval of 10 and the design radius.
    """

    title = "Draw sections"
    keywords = ("pdf", "dxf", "cad", "sheet", "plot", "print", "profile")

    def declare(self) -> Iterable[Any]:
        yield from profiles.parameters()
        yield from outlines.design_parameters()
        yield from outlines.gauge_parameters(optional=True)
        help = "Untick it where the tunnel stays level beneath a canted track."
        yield p.added(p.flag("TURN_DESIGN", "Turn the design with the cant", help, True, advanced=True))
        help = "For the widening on curves. Without one, the line through the sections serves."
        yield from (p.added(p.advanced(definition)) for definition in p.alignment(help, optional=True))
        yield p.text("TITLE", "Project", "For the title block.")
        yield p.choice("PAPER", "Paper", "In landscape, with one section on each sheet.", list(PAPERS))
        help = "50 is 1:50. If empty, it is the largest usual scale that fits."
        yield p.number("SCALE", "Scale", help, None, (1, 10_000), decimals=0, optional=True, advanced=True)
        help = "Of the deviations. If empty, it suits their size."
        yield p.number("EXAGGERATION", "Exaggeration", help, None, (1, 1000), decimals=1, optional=True, advanced=True)
        yield p.encoding()
        yield p.file_output("PDF", "Sheets", "One for each section.", "PDF files (*.pdf)")
        yield p.file_output("DXF", "CAD drawing", "At full size in metres, in rows of ten.", "DXF files (*.dxf)")
        yield p.sink("LAYOUT", "Section drawings", "Laid out in plan, to the right of the alignment.", "line")

    def execute(self, job: Job) -> None:
        if not any(map(job.given, ("PDF", "DXF", "LAYOUT"))):
            raise OutputError("There is nowhere to draw. Give a PDF file, a DXF file or a layer.")
        sections, system = profiles.read(job)
        chosen = [sections[index] for index in at_multiples(sections, job.optional_number("INTERVAL"))]
        if len(chosen) > _MOST_DRAWINGS:
            raise InputError(phrase("That makes over {} drawings. Set a longer interval.", _MOST_DRAWINGS))
        line, name = _line(job, sections, system)
        cant, design, gauge = outlines.cant(job, line, name)[0], outlines.design(job), None
        if design is not None and job.flag("TURN_DESIGN"):
            design = outlines.turned(job, design, cant, np.array([section.chainage for section in chosen]))
        if job.given("GAUGE"):
            gauge = outlines.swept(job, outlines.gauge(job), line, cant)
            if not job.given("ALIGNMENT"):
                job.warn(widening_warnings(gauge, line))
        draughtsman = Draughtsman(chosen, design, gauge, job.optional_number("EXAGGERATION"))
        drawings = [draughtsman.draw(section) for section in job.step("Drawing", 0.1, 0.2).each(chosen)]
        if path := job.output_file("PDF"):
            scale, paper = job.integer("SCALE") if job.given("SCALE") else None, list(PAPERS)[job.choice("PAPER")]
            write_sheets(
                path, drawings, paper, scale, job.text("TITLE"), job.step("Writing sheets", 0.2, 0.85), job.language
            )
            job.info(phrase("{} sheets. Print them at their actual size.", len(drawings)))
        if path := job.output_file("DXF"):
            said = [drawing.said(job.language) for drawing in drawings]
            dxf.write_drawing(path, in_rows(said, job.text("TITLE"), job.step("Writing the DXF", 0.85, 0.95)))
        style = ("drawings", {kind: pen.colour for kind, pen in PENS.items() if pen.title})
        outputs.write_layer(
            job, "LAYOUT", LAYOUT_FIELDS, _rows(drawings), QgsWkbTypes.Type.MultiLineString, system, style
        )


def _line(job: Job, sections: list[StoredSection], system: crs.Crs) -> tuple[Alignment, str]:
    """With its name."""
    if not job.given("ALIGNMENT"):
        return line_through(sections), ""
    given = alignments.read_line(job)
    line = given.alignment(job, system).alignment
    places = line.frames(line.along_at(np.array([section.chainage for section in sections]))).origin
    if np.abs(places - [section.frame.origin for section in sections]).max() > 0.05:
        raise InputError("The sections were not cut along this alignment. Give the same one, with its start chainage.")
    return line, given.name


def _rows(drawings: list[Drawing]) -> Iterator[outputs.Row]:
    for drawing, items in beside_line(drawings):
        for kind in PENS:
            if lines := [item.points for item in items if isinstance(item, Stroke) and item.layer == kind]:
                chainage = drawing.profile.chainage
                values = (chainage, label(chainage), kind, drawing.mean)
                yield dict(zip(LAYOUT_FIELDS, values), geometry=outputs.multi_line(lines))
