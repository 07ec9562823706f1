"""The clearance of a gauge.

The nearest return errs on the safe side by its own noise, so a clearance is held against its limit as it stands. What
makes it uncertain is that the real rails may lie beside the line that the gauge was swept along.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ...errors import InputError
from ...formats import xlsx
from ...geometry.design import label
from ...geometry.runs import true_runs
from ...phrases import Verbatim, phrase, worded
from ...printing.document import Block, Paragraph, ReportTable
from ...printing.numbers import fixed, mm
from ...reports.clearance import COLOURS
from ...runtime.progress import Progress
from ...tunnel.cover import HIDDEN, UNSEEN
from ...tunnel.holding import Held
from ...tunnel.measures.clearance import proof
from ...tunnel.measures.clearance.nearest import ClearanceSettings
from ...tunnel.measures.clearance.strays import CONTEXT
from ...tunnel.measures.clearance.sweep import Clearance, left_out_in_words, measure_clearance
from ...tunnel.measures.track.probe import is_about_the_rails
from .. import layers, shown
from ..findings import BEYOND, DISMISSED, NOT_CHECKED, RUNS_ON, Finding, Span, Wording, unchecked
from ..holes import holes_in
from ..layers import MapLayer
from ..ledger import Assessment, Ledger, Limit, runs_of, span_of
from ..measured import Inspection, Measured, patch_table, patches_in
from ..shown import LineChart, Worksheet
from ..topic import Pending, Topic, doubt_a_second_track, doubt_the_line
from ..views import SectionView

if TYPE_CHECKING:
    from ..run import Run

_FOULED = Wording("fouled", "The gauge is fouled")
_TIGHT = Wording("tight", "Too little clearance")
_REASONS = {
    **proof.REASONS,
    RUNS_ON: "The thin edge of the thing in the gauge may run on to here. Look at it on site.",
    "rails_aside": (
        "The rails lie further from the design than the clearance allows. "
        "Leave out the alignment to check from the rails."
    ),
}
_BEHIND_IT = unchecked(
    "behind", "A thing that was dismissed hid part of the tunnel here. Scan it again, or check it on site."
)
_NEXT_NEAREST = unchecked(
    "next_nearest",
    "Only the nearest thing of each section is known, and here it was dismissed. Scan it again, or check it on site.",
)
_LONGEST_SHADOW = 3.0
"""A thing's shadow falls up to this far before or behind it, in metres, when a tripod looks along the tunnel."""
_PLACE = ("at", "offset", "height")
_MOST_IGNORED = 20
"""The report lists so many of the ignored points, which fill half a page."""


class ClearanceTopic(Topic):
    id = "clearance"
    title = "Clearance"
    method = (
        "Clearance is the least distance from the gauge, turned by the cant, to anything that was scanned. A stretch "
        "is clear only if the scans show the space round the gauge without a hole."
    )
    limits: ClassVar = {"min_clearance": Limit("Least clearance", 0.0, millimetres_from=3.0)}
    remedy = "Look at it on site, and remove it or obtain a concession before trains run."
    every_point = True
    effort = 0.25

    def begin(self, run: Run, settings: ClearanceSettings) -> Pending:
        brief, gauge, rails = run.brief, run.premises.gauge, run.premises.rails
        if gauge is None or run.no_track:
            raise InputError("There is no track to measure it from. Give the alignment.")

        def finish(progress: Progress) -> Measured:
            corridor, name = run.within(run.division.span, CONTEXT), brief.cloud.name
            result = measure_clearance(corridor, name, run.division, gauge, settings, progress, brief.doubts, rails)
            run.notes += result.notes()
            return self.kept(result)

        return Pending(finish)

    def kept(self, result: Clearance) -> Measured:
        sections = {name: column for name, column in result.summary.items() if name != "message"}
        tables = {
            "sections": {**sections, "reason": result.reasons},
            "parts": result.parts,
            "intrusions": patch_table(result.intrusions),
            "ignored": dict(zip(("chainage", "offset", "height", "clearance"), result.ignored.T)),
        }
        return Measured(self.id, tables, figures={**result.left_out, "minimum": result.minimum})

    def assess(self, ledger: Ledger) -> None:
        premises, tables = ledger.premises, ledger.measured.tables
        least = float(np.nan_to_num(ledger.limit("min_clearance")))
        # The parts are the sections, and what lies between the outermost of them and FROM or TO.
        exists = tables["parts"]["end"] > tables["parts"]["start"]
        parts = {name: column[exists] for name, column in tables["parts"].items()}
        spans, clearance = np.column_stack([parts["start"], parts["end"]]), parts["clearance"]
        for patch in patches_in(tables["intrusions"]):
            ledger.add_patch(BEYOND, _FOULED, patch, limit=least)
        beyond = Held(clearance, low=least).beyond
        for first, end in true_runs(beyond & (clearance >= 0)):
            worst = first + int(np.argmin(clearance[first:end]))
            place = {name: parts[name][worst] for name in _PLACE}
            ledger.add(BEYOND, _TIGHT, span_of(spans, slice(first, end)), value=clearance[worst], limit=least, **place)
        ledger.marks["clearance"] = xlsx.BEYOND * Held(tables["sections"]["clearance"], low=least).beyond

        reasons = np.where(clearance < 0, "", parts["reason"])
        reasons = np.where(_is_its_own_edge(spans, clearance, reasons, tables["ignored"]), RUNS_ON, reasons)
        if premises.gauge is not None and is_about_the_rails(premises.gauge.contour):
            if doubt_the_line(ledger):
                return
            sway = premises.rails.sway(spans.mean(axis=1), premises.cant, premises.gauge.contour.high[1])
            reasons = np.where(
                (reasons == "") & ~beyond & Held(clearance - sway, low=least).beyond, "rails_aside", reasons
            )
        ledger.claim_rows(spans, reasons, _REASONS)
        doubt_a_second_track(ledger)

    def left_open(self, assessment: Assessment, finding: Finding, inspection: Inspection) -> Iterator[Finding]:
        """Yields the doubts that a fouled section kept quiet, and for a dismissed thing what it hid."""
        if finding.status != BEYOND or finding.decision is None:
            return
        spans: dict[Wording, list[Span]] = defaultdict(list)
        sections = finding.start, finding.end
        if (parts := assessment.measured.tables.get("parts")) is not None:
            edges, ignored = np.column_stack([parts["start"], parts["end"]]), assessment.measured.tables["ignored"]
            touched = (parts["start"] <= finding.end) & (parts["end"] >= finding.start) & (parts["clearance"] < 0)
            if finding.wording == _FOULED and touched.any():
                sections = float(edges[touched].min()), float(edges[touched].max())
            for reason, run in runs_of(np.where(touched, parts["reason"], "")):
                start, end = span_of(edges, run)
                # The thing's own thin edges raise this doubt too. It stands only if other points were ignored there.
                others = (ignored["chainage"] >= start) & (ignored["chainage"] <= end) & (ignored["clearance"] < 0)
                if reason != "strays" or others.any():
                    spans[unchecked(reason, _REASONS[reason])].append((start, end))
        if finding.decision.choice == DISMISSED:
            gap = assessment.measured.figures.get("longest_gap", ClearanceSettings.longest_gap)
            shadows = [(finding.start, finding.end), *_shadows_near(finding, inspection)]
            if finding.limit > 0:
                spans[_NEXT_NEAREST].append(sections)
            if finding.wording != _TIGHT and max(end - start for start, end in shadows) > gap:
                spans[_BEHIND_IT] += shadows
        for wording, places in spans.items():
            start, end = map(float, np.clip([np.min(places), np.max(places)], *assessment.premises.scope))
            yield Finding(self.id, NOT_CHECKED, wording, start, end, key=f"{finding.key}.{wording.code}")

    def outcome(self, assessment: Assessment) -> str:
        return phrase("Least clearance {:.0f} mm", 1000 * assessment.measured.figures["minimum"])

    def charts(self, assessment: Assessment) -> Iterator[LineChart]:
        rows, least = assessment.measured.tables["sections"], assessment.limit("min_clearance")
        yield LineChart("Least clearance (mm)", rows["chainage"], {"": rows["clearance"]}, [least])

    def sheets(self, assessment: Assessment) -> Iterator[Worksheet]:
        rows = summary_of(assessment)
        printed = [
            shown.label_column(rows["chainage"]),
            shown.mm_column("Clearance", rows["clearance"], assessment.marks["clearance"], 0),
            *shown.place_columns(rows),
            shown.mm_column("Cant", rows["cant"], decimals=0),
            shown.coverage_column(rows["coverage"]),
        ]
        printed.append(shown.status_column(rows["status"], proof.CLEAR, printed))
        further = [
            shown.chainage_column(rows["chainage"]),
            shown.mm_column("In the rails' zone", rows["rail_clearance"], decimals=0),
            shown.remark_column(rows["message"]),
        ]
        yield Worksheet("Clearance", printed, further, -rows["clearance"])

    def layers(self, assessment: Assessment) -> Iterator[MapLayer]:
        line, tables, rows = assessment.premises.line, assessment.measured.tables, summary_of(assessment)
        style = ("categories", "status", COLOURS)
        yield layers.point_layer(
            self.id, self.title, rows, layers.on_the_line(line, rows["chainage"]), style, ["ignored"]
        )
        intrusions = (
            {**layers.patch_row(line, patch), "depth": -patch.value, "clearance": patch.value, "status": proof.FOULED}
            for patch in patches_in(tables["intrusions"])
        )
        fields = {**layers.PATCH_FIELDS, "depth": float, "clearance": float, "status": str}
        style = ("categories", "status", {proof.FOULED: COLOURS[proof.FOULED]})
        yield MapLayer("intrusions", "Intrusions", fields, intrusions, layers.POLYGONS, style)
        local = np.column_stack([tables["ignored"][name] for name in ("chainage", "offset", "height")])
        yield layers.point_layer("ignored", "Ignored points", tables["ignored"], layers.to_map(line, local), "")

    def left_out(self, assessment: Assessment) -> Iterator[Block]:
        yield ReportTable((), [list(fact) for fact in left_out_in_words(assessment.measured.figures)])
        ignored = assessment.measured.tables["ignored"]
        inside = np.argsort(ignored["clearance"], kind="stable")[: np.sum(ignored["clearance"] < 0)]
        counts = len(ignored["clearance"]), len(inside)
        yield Paragraph(
            phrase(
                "Stray points that were ignored: {}, of which inside the gauge: {}. The project has them all.", *counts
            )
        )
        if len(inside):
            yield Paragraph("These lie deepest in the gauge.")
            cells = [
                [
                    Verbatim(label(ignored["chainage"][row])),
                    *(fixed(ignored[name][row], 3) for name in ("offset", "height")),
                    mm(-ignored["clearance"][row], 0),
                ]
                for row in inside[:_MOST_IGNORED]
            ]
            yield ReportTable(("Chainage", "Offset (m)", "Height (m)", "Depth (mm)"), cells)

    def add_to_view(self, assessment: Assessment, view: SectionView) -> None:
        rows, gauge = assessment.measured.tables["sections"], assessment.premises.gauge
        if gauge is not None:
            view.shapes["gauge"] = [gauge.outline(view.chainage)]
        row = shown.row_at(rows, view.chainage)
        if row is not None and math.isfinite(rows["clearance"][row]):
            text = phrase("clearance {:.0f} mm", 1000 * rows["clearance"][row])
            view.marks.append((float(rows["offset"][row]), float(rows["height"][row]), text))


def _is_its_own_edge(
    spans: np.ndarray, clearance: np.ndarray, reasons: np.ndarray, ignored: Mapping[str, np.ndarray]
) -> np.ndarray:
    """Returns the sections that are in doubt only for the thin edge of a thing that fouls the next section."""
    own, strays = np.zeros(len(spans), bool), ignored["chainage"][ignored["clearance"] < 0]
    for first, end in true_runs(reasons == "strays"):
        start, stop = span_of(spans, slice(first, end))
        is_beside = np.any(clearance[max(first - 1, 0) : end + 1] < 0)
        own[first:end] = end - first == 1 and is_beside and not np.any((strays >= start) & (strays <= stop))
    return own


def _shadows_near(finding: Finding, inspection: Inspection) -> Iterator[Span]:
    """Yields the holes in the wall near a thing. What is hidden all along is not its shadow."""
    for wall in (
        measured.maps["wall"] for measured in inspection.measured if measured.topic == "sections" and measured.maps
    ):
        near = wall.grid.columns_in(finding.start - _LONGEST_SHADOW, finding.end + _LONGEST_SHADOW)
        grid, cover = wall.grid.part(near), wall.bands["cover"][near]
        empty = holes_in(grid, np.where(cover == HIDDEN, UNSEEN, cover), UNSEEN, inspection.premises)
        for first, end in true_runs((empty & ~empty.all(axis=0)).any(axis=1)):
            yield grid.part(slice(first, end)).bounds[:2]


def summary_of(assessment: Assessment) -> dict[str, np.ndarray]:
    """Returns the sections with their messages. One whose rails lie too far aside is not clear."""
    rows = dict(assessment.measured.tables["sections"])
    reasons = rows.pop("reason")
    aside = (rows["status"] == proof.CLEAR) & assessment.has_finding("rails_aside", rows["chainage"])
    status = np.where(aside, proof.NOT_CHECKED, rows["status"])
    return {**rows, "status": status, "message": worded(np.where(aside, "rails_aside", reasons), _REASONS)}


CLEARANCE = ClearanceTopic()
