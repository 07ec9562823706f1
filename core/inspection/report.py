"""What an inspection's report says, and in which order."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from ..dependencies import plugin_version
from ..geometry.design import label
from ..phrases import Verbatim, phrase
from ..printing.document import Banner, Block, Document, Heading, Paragraph, ReportTable, Signatures, Title
from ..printing.numbers import Number, fixed
from ..tunnel.records import column
from . import pictures
from .charts import chart_plots
from .findings import BEYOND, FAIL, INCOMPLETE, NOT_CHECKED, PASS, REVIEW, TOOLS, Judgement
from .limits import LIMITS
from .measuring import Results
from .tables import Worksheet, sheets_of

Facts = Sequence[tuple[str, str]]
TITLE = "Tunnel inspection report"
_ON_PAGE_ONE, _MOST_LISTED, _MOST_SECTIONS, _MOST_ROWS = 12, 200, 24, 55
_IN_THE_FINDINGS = re.compile(
    r"\d+ of \d+ (sections (have|could|are|pass)|rows)|Dark patches|"
    r"The gauge is fouled|Obstructions hide|Things that may|Passages or"
)
"""Warnings that only count what the findings list one by one."""
_TONES = {BEYOND: "failed", NOT_CHECKED: "warning", REVIEW: "", FAIL: "failed", INCOMPLETE: "warning", PASS: "good"}
_METHODS = {
    "sections": (
        "Sections are cut square to the line. The lining is told apart from the floor, from cables and from stray "
        "returns, and only the lining is measured. A gap in the scans is never filled in."
    ),
    "clearance": (
        "Clearance is the least distance from the gauge, turned by the cant, to anything that was scanned. A stretch "
        "is clear only if the scans show the space round the gauge without a hole."
    ),
    "deviation": "A deviation is the lining's distance from the design, square to the design and positive outwards.",
    "compare": (
        "A change is measured square to the lining where both surveys saw it, and is positive outwards. It counts "
        "only beyond its level of detection, at 95%."
    ),
    "track": (
        "The outline of a rail's head is fitted to each rail. Cant is positive where the left rail is the higher, and "
        "slew is positive to the right."
    ),
    "rings": (
        "Rings are found by their joints, and an ellipse is fitted to each. Ovality is the difference of its axes over "
        "its diameter."
    ),
    "offsets": (
        "Offsets are level distances from the line to the lining. The crown and the invert are plumb above and "
        "below it."
    ),
    "orthoimage": (
        "The picture is the returns' brightness, evened out for range and angle. A dark patch is no proof of a leak."
    ),
}
_CLOSING = (
    "The limits are those that were set for this inspection, and no compliance with any standard is claimed. The "
    "results are those of the cloud as it was given: its own error of position comes on top."
)


@dataclass(frozen=True)
class TitleBlock:
    project: str = ""
    client: str = ""
    line: str = ""
    surveyed: str = ""
    surveyor: str = ""
    checker: str = ""
    logo: np.ndarray | None = None


def head_facts(block: TitleBlock, judgement: Judgement) -> list[tuple[str, str]]:
    """The rows of the title block."""

    def own(text: str) -> str:
        return Verbatim(text or "–")

    return [
        *(("Project", own(block.project)), ("Client", own(block.client)), ("Line", own(block.line))),
        ("Chainage", own(f"{label(judgement.scope[0])} – {label(judgement.scope[1])}")),
        *(("Date of survey", own(block.surveyed)), ("Date of report", own(date.today().isoformat()))),
        *(("Surveyor", own(block.surveyor)), ("Checker", own(block.checker))),
    ]


def limit_facts(results: Results, judgement: Judgement) -> list[tuple[str, str]]:
    """The rows that state the limits that were used."""
    used = {name: limit for name, limit in LIMITS.items() if limit.tool in judgement.tools}
    values = results.brief.limits
    return [
        (own.title, f"{1000 * values[n]:g} mm" if own.unit == "m" else f"{values[n]:g} {own.unit}")
        for n, own in used.items()
    ]


def percent(share: float) -> Number:
    """A share as a percentage. Rounded down, so that 100% means all of it."""
    return Number(f"{math.floor(1000 * share + 1e-6) / 10:g}%")


def round_step(count: int, most: int) -> int:
    """The least of 1, 2, 5, 10, 20 … by which so many rows come down to `most`."""
    return next(step for step in (n * 10**power for power in range(7) for n in (1, 2, 5)) if count / step <= most)


def drawn_findings(judgement: Judgement, most: int = _MOST_SECTIONS) -> list[int]:
    """Those that a section can show: the gravest that have a value, and a place in the lining."""
    shown = judgement.gravest(len(judgement.findings), (BEYOND, REVIEW))
    wanted = [i for i in shown if judgement.findings[i].kind != "track" and math.isfinite(judgement.findings[i].value)]
    chosen: list[int] = []
    for index in wanted:
        own, others = judgement.findings[index], (judgement.findings[other] for other in chosen)
        # What is only to review needs no section of its own where a graver finding has one.
        if len(chosen) < most and (own.status == BEYOND or all(abs(own.chainage - o.chainage) > 1 for o in others)):
            chosen.append(index)
    return sorted(chosen)


def compose(
    results: Results, judgement: Judgement, block: TitleBlock, inputs: Facts, warnings: Sequence[str]
) -> Document:
    """The whole report, as blocks that can be printed as PDF or as HTML."""
    footer = " | ".join(filter(None, [block.project, block.line, date.today().isoformat()]))
    blocks = [*_first_page(results, judgement, block), Heading("Where the findings are", True)]
    blocks += [pictures.plan_plot(results, judgement), *pictures.overview_plots(results, judgement)]
    blocks += _all_findings(judgement)
    if charts := list(chart_plots(results, judgement)):
        blocks += [Heading("By chainage"), *charts]
    if maps := list(pictures.map_plots(results)):
        blocks += [Heading("Unrolled maps"), *maps]
    drawn = drawn_findings(judgement)
    blocks.append(Heading("Sections at the findings" if drawn else "A section halfway along"))
    if len(drawn) == _MOST_SECTIONS:
        blocks.append(
            Paragraph(phrase("These are the {} gravest. sections.dxf has more, and the project has all.", len(drawn)))
        )
    blocks += [pictures.section_plot(results, judgement, index) for index in drawn]
    blocks += [] if drawn else [pictures.section_plot(results, judgement, None)]
    for sheet in (sheet for sheet in sheets_of(results) if sheet.printed):
        blocks += _table(sheet)
    if notes := [text for text in warnings if not _IN_THE_FINDINGS.match(text)]:
        blocks += [Heading("Notes on the run"), *map(Paragraph, notes[:60])]
    software = ("Software", Verbatim(f"Tunnel Survey {plugin_version()}"))
    blocks += [Heading("Inputs and settings", True), ReportTable((), _in_pairs([*inputs, software]))]
    if limits := limit_facts(results, judgement):
        blocks += [Heading("Limits"), ReportTable((), _in_pairs(limits))]
    blocks += [Heading("Method"), *(Paragraph(text) for tool, text in _METHODS.items() if tool in judgement.tools)]
    return Document(TITLE, footer, [*blocks, Paragraph(_CLOSING)])


def _in_pairs(facts: Facts) -> list[list[str]]:
    even = [*facts, ("", "")]
    return [[*left, *right] for left, right in zip(even[::2], even[1::2])]


def _first_page(results: Results, judgement: Judgement, block: TitleBlock) -> Iterator[Block]:
    yield Title(TITLE, block.logo)
    yield ReportTable((), _in_pairs(head_facts(block, judgement)))
    counts = [len(judgement.of(status)) for status in (BEYOND, NOT_CHECKED, REVIEW)]
    meanings = {
        FAIL: "At least one limit is exceeded.",
        INCOMPLETE: "No limit is exceeded in what was checked, but not all could be checked.",
        PASS: "All was checked, and no limit is exceeded.",
    }
    detail = phrase(
        "{} Fully checked: {} of {:.1f} m. Findings: {} beyond a limit, {} not checked, {} to review.",
        meanings[judgement.verdict],
        percent(judgement.checked()),
        judgement.length,
        counts[0],
        counts[1],
        counts[2],
    )
    yield Banner(phrase("Verdict: {}", judgement.verdict), detail, _TONES[judgement.verdict])
    yield Heading("What was checked")
    rows, tones = [], []
    for tool in judgement.tools:
        beyond, share = len(judgement.of(BEYOND, tool)), judgement.checked(tool)
        rows.append(
            [
                TOOLS[tool],
                percent(share),
                fixed(beyond),
                fixed(len(judgement.of(REVIEW, tool))),
                _outcome(results, tool),
            ]
        )
        tones.append(["", "warning" * (share < 1), "failed" * bool(beyond), "", ""])
    yield ReportTable(("Measure", "Length checked", "Beyond limit", "To review", "Result"), rows, tones)
    yield Heading("The gravest findings")
    chosen = _headlined(judgement)
    yield _findings_table(judgement, chosen, False) if chosen else Paragraph("There are none.")
    yield Signatures([("Surveyor", Verbatim(block.surveyor)), ("Checker", Verbatim(block.checker))])


def _headlined(judgement: Judgement) -> list[int]:
    """The findings for page one."""
    chosen: list[int] = []
    for index in judgement.gravest(20 * _ON_PAGE_ONE):
        own, listed = judgement.findings[index], (judgement.findings[other] for other in chosen)
        # One hole in the scans stops several measures, and is listed here once.
        same = (
            o.status == own.status == NOT_CHECKED and o.start - 1 <= own.start and own.end <= o.end + 1 for o in listed
        )
        chosen += [] if any(same) else [index]
    few = replace(judgement, findings=[judgement.findings[index] for index in chosen])
    return [chosen[index] for index in few.gravest(_ON_PAGE_ONE)]


def _outcome(results: Results, tool: str) -> str:
    def between(name: str, values: np.ndarray) -> str:
        values = 1000 * values[np.isfinite(values)]
        return phrase("{} from {:.0f} to {:.0f} mm", name, values.min(), values.max()) if len(values) else "–"

    if tool == "clearance" and results.clearance:
        return phrase("Least clearance {:.0f} mm", 1000 * results.clearance.minimum)
    if tool == "deviation" and results.deviation:
        totals = results.deviation.totals
        return phrase("Mean {:.1f} mm, RMS {:.1f} mm", 1000 * totals["MEAN"], 1000 * totals["RMSE"])
    if tool == "compare" and results.change:
        return between("Crown", results.change.summary["crown_change"])
    if tool == "track" and results.track:
        return between("Track gauge", results.track.summary["gauge"][results.track.summary["status"] == "ok"])
    if tool == "rings":
        return between("Level diameter", column(results.ring_records, "diameter"))
    if tool == "offsets" and results.offsets:
        return between("Crown", results.offsets.columns["crown"])
    if tool == "orthoimage" and results.image:
        return phrase("Dark patches cover {:.1f} m²", sum(own.patch.size for own in results.image.stains))
    return between("Width", column(results.records, "width")) if tool == "sections" else "–"


def _findings_table(judgement: Judgement, chosen: Sequence[int], remarks: bool) -> ReportTable:
    rows, tones = [], []
    for index in chosen:
        own = judgement.findings[index]
        place = (Verbatim(label(round(at, 1))[:-2]) for at in (own.start, own.end))
        amounts = map(Number, (own.amount, own.spelled(own.limit)))
        what = TOOLS[own.kind] if own.status == NOT_CHECKED else own.what
        rows.append([fixed(index + 1), *place, own.status, what, *amounts, *[own.message] * remarks])
        tones.append([_TONES[own.status] * (cell == 3) for cell in range(len(rows[-1]))])
    return ReportTable(["No.", "From", "To", "Status", "Finding", "Value", "Limit", *["Remark"] * remarks], rows, tones)


def _all_findings(judgement: Judgement) -> Iterator[Block]:
    if judgement.findings:
        yield Heading("Findings")
        if len(judgement.findings) > _MOST_LISTED:
            yield Paragraph(
                phrase("These are the {} gravest of {}. tables.xlsx has all.", _MOST_LISTED, len(judgement.findings))
            )
        yield _findings_table(judgement, sorted(judgement.gravest(_MOST_LISTED)), True)


def _table(sheet: Worksheet) -> Iterator[Block]:
    """Of a long one, evenly spaced rows; but where a stretch has marked rows, its worst."""
    columns, count = sheet.printed, len(sheet.printed[0].values)
    marks = np.array([np.zeros(count, int) if own.marks is None else own.marks for own in columns])
    interest = np.zeros(count) if sheet.interest is None else np.nan_to_num(sheet.interest, nan=-np.inf)
    sections = np.cumsum([False, *(a != b for a, b in zip(columns[0].values, columns[0].values[1:]))])
    wanted = _MOST_ROWS * (1 + min(count // 1000, 3))
    step = round_step(count, wanted)
    chosen = []
    for group in np.split(np.arange(count), np.flatnonzero(np.diff(sections // step)) + 1):
        worst = max(group, key=lambda row: (marks[:, row].max(), interest[row])) if marks[:, group].any() else group[0]
        chosen += [row for row in group if sections[row] == sections[worst]]
    yield Heading(phrase("Table: {}", sheet.title))
    if step > 1:
        yield Paragraph(
            phrase("One in each {} is printed, or the worst where some are marked. tables.xlsx has all.", step)
        )
    cells = [
        [v if isinstance(v := own.values[row], str) else fixed(float(v), own.decimals) for own in columns]
        for row in chosen
    ]  # type: ignore[arg-type]
    tones = [[("", "warning", "failed")[mark] for mark in marks[:, row]] for row in chosen]
    yield ReportTable([own.header for own in columns], cells, tones)
