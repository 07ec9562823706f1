"""What an inspection's report says, and in which order."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from ..dependencies import plugin_version
from ..geometry.design import label
from ..phrases import Verbatim, counted, phrase, sentences
from ..printing.document import Banner, Block, Document, Heading, Paragraph, ReportTable, Signatures, Title
from ..printing.numbers import Number, fixed
from . import pictures
from .charts import chart_plots
from .findings import BEYOND, FAIL, INCOMPLETE, NOT_CHECKED, PASS, REVIEW, STATUSES, Finding
from .limits import LIMITS
from .measured import Facts
from .showing import has_sections
from .shown import Worksheet
from .summary import in_short, issue_warnings, place_of
from .tables import sheets_of
from .verdict import TITLES, Judgement, gravest, told

TITLE = "Tunnel inspection report"
_MOST_LISTED = 200
"""The report lists so many findings, and says so if there are more. The workbook has all."""
_MOST_SECTIONS = 24
"""So many findings have their section drawn, which takes twelve pages."""
_ROWS_A_PAGE = 55
"""A table is thinned to a page of so many rows, or to up to four pages for a long line."""
_SAME_PLACE = 1.0
"""Findings within this of each other, in metres, are in one place."""
_TONES = {BEYOND: "failed", NOT_CHECKED: "warning", REVIEW: "", FAIL: "failed", INCOMPLETE: "warning", PASS: "good"}
_MEANINGS = {
    FAIL: "At least one limit is exceeded.",
    INCOMPLETE: "No limit is exceeded in what was checked, but not all could be checked.",
    PASS: "All was checked, and no limit is exceeded.",
}
_MEANINGS_WITH_DECISIONS = {
    FAIL: "At least one limit is exceeded, apart from what was set aside.",
    INCOMPLETE: "Apart from what was set aside, no limit is exceeded, but not all could be checked.",
    PASS: "Apart from what was set aside, all was checked and no limit is exceeded.",
}
_CLOSING = (
    "A value is beyond a limit, or within it, only by more than its uncertainty at 95%. One in between is not checked.",
    "The limits are those that were set for this inspection, and no compliance with any standard is claimed. The "
    "results are those of the cloud as it was given: its own error of position comes on top.",
)


def compose(judgement: Judgement) -> Document:
    """Returns the whole report, as blocks that can be printed as PDF or as HTML."""
    inspection = judgement.inspection
    blocks = [*_first_page(judgement), Heading("Where the findings are", True)]
    blocks += [pictures.plan_plot(judgement), *pictures.overview_plots(judgement), *findings_blocks(judgement.findings)]
    blocks += _decisions(judgement)
    if charts := list(chart_plots(judgement)):
        blocks += [Heading("By chainage"), *charts]
    if maps := list(pictures.map_plots(judgement)):
        blocks += [Heading("Unrolled maps"), *maps]
    blocks += _sections(judgement) if has_sections(judgement) else []
    for sheet in sheets_of(judgement):
        blocks += _table(sheet) if sheet.printed else []
    for topic, assessment in judgement.topics():
        if left_out := list(topic.left_out(assessment)):
            blocks += [Heading(phrase("{}: what is left out", topic.title)), *left_out]
    if inspection.notes:
        blocks += [Heading("Notes on the run"), *map(Paragraph, inspection.notes)]
    software = ("Software", Verbatim(f"Tunnel Survey {plugin_version()}"))
    blocks += [Heading("Inputs and settings"), ReportTable((), _in_pairs([*inspection.inputs, software]))]
    if judgement.limits:
        blocks += [Heading("Limits"), ReportTable((), _in_pairs(limit_facts(judgement.limits)))]
    blocks += [Heading("Method"), *(Paragraph(topic.method) for topic, _ in judgement.topics(False))]
    footer = " | ".join(filter(None, [inspection.title.project, inspection.title.line, date.today().isoformat()]))
    return Document(TITLE, Verbatim(footer), [*blocks, *map(Paragraph, _CLOSING)])


def head_facts(judgement: Judgement) -> list[tuple[str, str]]:
    """Returns the rows of the title block."""
    block, (first, last) = judgement.inspection.title, judgement.premises.scope
    texts = {
        "Project": block.project,
        "Client": block.client,
        "Line": block.line,
        "Chainage": f"{label(first)} – {label(last)}",
        "Date of survey": block.surveyed,
        "Date of report": date.today().isoformat(),
        "Surveyor": block.surveyor,
        "Checker": block.checker,
        "Issue": str(judgement.issue),
    }
    return [(title, Verbatim(text or "–")) for title, text in texts.items()]


def limit_facts(limits: Mapping[str, float]) -> list[tuple[str, str]]:
    """Returns a row for each of some limits."""
    used = ((limit, limits[name]) for name, limit in LIMITS.items() if name in limits)
    return [
        (limit.title, Verbatim(f"{1000 * value:g} mm" if limit.unit == "m" else f"{value:g} {limit.unit}"))
        for limit, value in used
    ]


def percent(share: float) -> Number:
    """Returns a share as a percentage. It is rounded down, so that 100% means all of it."""
    return Number(f"{math.floor(1000 * share + 1e-6) / 10:g}%")


def round_step(count: int, most: int) -> int:
    """Returns the least of 1, 2, 5, 10, 20 … by which so many rows come down to `most`."""
    return next(step for step in (n * 10**power for power in range(7) for n in (1, 2, 5)) if count / step <= most)


def drawn_findings(findings: Sequence[Finding], most: int = _MOST_SECTIONS) -> list[int]:
    """Returns the indices of those that a section can show: the gravest that have a value, and are not the track's.

    What was beyond a limit and set aside comes last. Its section lets the checker see what was decided on.
    """
    chosen: list[int] = []
    set_aside = [index for index, finding in enumerate(findings) if finding.status == BEYOND and not finding.counts]
    for index in (*gravest(findings, len(findings), (BEYOND, REVIEW)), *set_aside):
        finding = findings[index]
        if len(chosen) < most and finding.kind != "track" and math.isfinite(finding.value):
            # What is only to review needs no section of its own where a graver finding has one.
            distances = (abs(finding.chainage - findings[other].chainage) for other in chosen)
            if finding.status == BEYOND or all(distance > _SAME_PLACE for distance in distances):
                chosen.append(index)
    return sorted(chosen)


def findings_blocks(findings: Sequence[Finding], rest: str = "tables.xlsx has all.") -> Iterator[Block]:
    """Yields the table of findings under its heading, if there are any. `rest` says where those are that do not fit."""
    if findings:
        yield Heading("Findings")
        if len(findings) > _MOST_LISTED:
            yield Paragraph(phrase("These are the {} gravest of {}. {}", _MOST_LISTED, len(findings), rest))
        set_aside = [index for index, finding in enumerate(findings) if not finding.counts]
        yield _findings_table(findings, sorted([*gravest(findings, _MOST_LISTED), *set_aside][:_MOST_LISTED]))


def _in_pairs(facts: Facts) -> list[list[str]]:
    even = [*facts, ("", "")]
    return [[*left, *right] for left, right in zip(even[::2], even[1::2])]


def _first_page(judgement: Judgement) -> Iterator[Block]:
    block, verdict = judgement.inspection.title, judgement.verdict
    yield Title(TITLE, block.logo)
    yield ReportTable((), _in_pairs(head_facts(judgement)))
    statuses = Counter(finding.status for finding in judgement.findings if finding.counts)
    set_aside = sum(not finding.counts for finding in judgement.findings)
    figures = percent(judgement.checked()), judgement.length, *(statuses[status] for status in STATUSES)
    detail = [
        _MEANINGS_WITH_DECISIONS[verdict] if set_aside else _MEANINGS[verdict],
        phrase("Fully checked: {} of {:.1f} m. Findings: {} beyond a limit, {} not checked, {} to review.", *figures),
        counted(set_aside, "{} finding was set aside.", "{} findings were set aside.") if set_aside else "",
        phrase("Verdict as measured: {}.", judgement.measured_verdict),
    ]
    yield Banner(phrase("Verdict: {}", verdict), sentences(detail), _TONES[verdict])
    yield from map(Paragraph, in_short(judgement))
    if warnings := list(issue_warnings(judgement)):
        yield Paragraph(sentences(warnings), "warning")
    yield Heading("What was checked")
    rows, tones, counting = [], [], [finding for finding in judgement.findings if finding.counts]
    for topic, assessment in judgement.topics(False):
        beyond, to_review = (
            sum(any((part.kind, part.status) == (topic.id, status) for part in found.parts) for found in counting)
            for status in (BEYOND, REVIEW)
        )
        share, outcome = judgement.checked(topic.id), "–" if assessment.measured.failure else topic.outcome(assessment)
        rows.append([topic.title, percent(share), fixed(beyond), fixed(to_review), outcome])
        tones.append(["", "warning" if share < 1 else "", "failed" if beyond else "", "", ""])
    result = "Result as measured" if set_aside else "Result"
    yield ReportTable(("Measure", "Length checked", "Beyond limit", "To review", result), rows, tones)
    yield Signatures([("Surveyor", Verbatim(block.surveyor)), ("Checker", Verbatim(block.checker))])


def _findings_table(findings: Sequence[Finding], chosen: Sequence[int]) -> ReportTable:
    headers = ["No.", "From", "To", "Status", "Finding", "Value", "Limit", "Remark"]
    rows, tones = [], []
    for index in chosen:
        finding = findings[index]
        span = (Verbatim(label(round(chainage, 1))[:-2]) for chainage in (finding.start, finding.end))
        status = finding.decision.choice if finding.decision and not finding.counts else finding.status
        amounts = finding.spelled(finding.value), finding.spelled(finding.limit)
        rows.append([fixed(index + 1), *span, status, _title_of(finding), *amounts, told(finding)])
        tones.append([_TONES[finding.status] if header == "Status" and finding.counts else "" for header in headers])
    return ReportTable(headers, rows, tones)


def _decisions(judgement: Judgement) -> Iterator[Block]:
    """Yields every decision with its reason, however many there are, and then those that do not hold."""
    numbered = [(number, found, found.decision) for number, found in enumerate(judgement.findings, 1) if found.decision]
    rows = [
        [
            fixed(number),
            place_of(finding),
            _title_of(finding),
            finding.spelled(finding.value),
            decision.choice,
            *map(Verbatim, (decision.remark, decision.by, decision.date)),
        ]
        for number, finding, decision in numbered
    ]
    if rows:
        yield Heading("Decisions")
        yield Paragraph(
            "What is dismissed is not real, and what is accepted is real and allowed. Neither counts in the verdict."
        )
        yield ReportTable(
            ("No.", "Chainage", "Finding", "Value", "Decision", "Reason for the decision", "Decided by", "Date"), rows
        )
    if judgement.unapplied:
        yield Heading("Decisions that do not hold")
        rows = [
            [Verbatim(ruling.subject.key), ruling.decision.choice, Verbatim(ruling.decision.remark), reason]
            for ruling, reason in judgement.unapplied
        ]
        yield ReportTable(("Key", "Decision", "Reason for the decision", "Why it does not hold"), rows)


def _title_of(finding: Finding) -> str:
    if finding.status != NOT_CHECKED:
        return finding.what
    others = len({part.kind for part in finding.parts}) - 1
    return phrase("{} and {} more", TITLES[finding.kind], others) if others else TITLES[finding.kind]


def _sections(judgement: Judgement) -> Iterator[Block]:
    drawn = drawn_findings(judgement.findings)
    yield Heading("Sections at the findings" if drawn else "A section halfway along")
    if len(drawn) == _MOST_SECTIONS:
        yield Paragraph(phrase("These are the {} gravest. sections.dxf has more, and the project has all.", len(drawn)))
    yield from (pictures.section_plot(judgement, index) for index in drawn)
    if not drawn:
        yield pictures.section_plot(judgement, None)


def _table(sheet: Worksheet) -> Iterator[Block]:
    """Yields a table with its heading. A long one has evenly spaced rows, or the worst where some are marked."""
    columns, count = sheet.printed, len(sheet.printed[0].values)
    marks = np.array([np.zeros(count, int) if column.marks is None else column.marks for column in columns])
    interest = np.zeros(count) if sheet.interest is None else np.nan_to_num(sheet.interest, nan=-np.inf)
    sections = np.cumsum([False, *(a != b for a, b in zip(columns[0].values, columns[0].values[1:]))])
    step, chosen = round_step(count, _ROWS_A_PAGE * (1 + min(count // 1000, 3))), []
    for group in np.split(np.arange(count), np.flatnonzero(np.diff(sections // step)) + 1):
        worst = max(group, key=lambda row: (marks[:, row].max(), interest[row])) if marks[:, group].any() else group[0]
        chosen += [row for row in group if sections[row] == sections[worst]]
    yield Heading(phrase("Table: {}", sheet.title))
    if step > 1:
        yield Paragraph(
            phrase("One in each {} is printed, or the worst where some are marked. tables.xlsx has all.", step)
        )
    cells = [[_cell(column.values[row], column.decimals) for column in columns] for row in chosen]
    tones = [[("", "warning", "failed")[mark] for mark in marks[:, row]] for row in chosen]
    yield ReportTable([column.header for column in columns], cells, tones)


def _cell(value: Any, decimals: int) -> str:
    return value if isinstance(value, str) else fixed(float(value), decimals)
