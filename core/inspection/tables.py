"""An inspection's workbook, which has every row of every topic."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..formats import xlsx
from ..formats.xlsx import SheetColumn, write_workbook
from ..phrases import Verbatim
from ..printing.language import Language
from . import shown
from .findings import BEYOND, CHOICES, Decision, Finding
from .measured import Facts
from .shown import Worksheet
from .verdict import TITLES, Judgement, told


def sheets_of(judgement: Judgement) -> Iterator[Worksheet]:
    """Yields the tables of the topics that measured something."""
    for topic, assessment in judgement.topics():
        yield from topic.sheets(assessment)


def write_tables(path: Path, judgement: Judgement, facts: Facts, language: Language) -> None:
    """Writes the workbook, with the facts, the findings and each topic's rows."""

    def said(column: SheetColumn) -> SheetColumn:
        values = [language.say(value) if isinstance(value, str) else value for value in column.values]
        return replace(
            column, header=language.say(column.header), values=values, choices=list(map(language.say, column.choices))
        )

    summary = Worksheet("Summary", [SheetColumn(*column) for column in zip(("Item", "Value"), zip(*facts))])
    sheets = (summary, _findings_sheet(judgement.findings), *sheets_of(judgement))
    write_workbook(
        path, [(language.say(s.title), [said(column) for column in (*s.printed, *s.further)]) for s in sheets]
    )


def _findings_sheet(findings: Sequence[Finding]) -> Worksheet:
    names = ("start", "end", "offset", "height")
    rows = {name: np.array([getattr(finding, name) for finding in findings], float) for name in names}
    marks = np.array(
        [(xlsx.BEYOND if f.status == BEYOND else xlsx.DOUBTFUL) if f.counts else xlsx.PLAIN for f in findings]
    )
    decisions = [finding.decision or Decision("", "") for finding in findings]
    columns = [
        SheetColumn("No.", np.arange(1, len(findings) + 1)),
        SheetColumn("Status", [finding.status for finding in findings], 0, marks),
        SheetColumn("Measure", [TITLES[finding.kind] for finding in findings]),
        SheetColumn("Finding", [finding.what for finding in findings]),
        SheetColumn("From (m)", rows["start"], 2),
        SheetColumn("To (m)", rows["end"], 2),
        SheetColumn("Value", [finding.shown(finding.value)[0] for finding in findings], 1, marks),
        SheetColumn("Limit", [finding.shown(finding.limit)[0] for finding in findings], 1),
        SheetColumn("Unit", [finding.shown(0)[1] if math.isfinite(finding.value) else "" for finding in findings]),
        *shown.place_columns(rows),
        SheetColumn("Decision", [decision.choice for decision in decisions], choices=CHOICES),
        SheetColumn("Reason for the decision", [Verbatim(decision.remark) for decision in decisions]),
        SheetColumn("Decided by", [Verbatim(decision.by) for decision in decisions]),
        SheetColumn("Date", [Verbatim(decision.date) for decision in decisions]),
        SheetColumn("Message", [told(finding) for finding in findings]),
        SheetColumn("Key", [Verbatim(finding.key) for finding in findings]),
    ]
    return Worksheet("Findings", columns)
