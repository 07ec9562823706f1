"""Reads the decisions that people type, into a CSV file or into the workbook's sheet of findings."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Optional

import numpy as np

from ..errors import InputError
from ..formats.columns import named
from ..formats.tables import Table
from ..formats.text import guard, read_table, table_of_cells
from ..formats.xlsx_reader import read_sheet
from ..phrases import joined, phrase
from ..printing.language import chinese
from .decisions import Ruling, Subject
from .findings import CHOICES, STATUSES, Decision
from .issues import DECISIONS, RECORD, Issue, Listed, read_issue, save_rulings

WORKBOOK, SHEET = "tables.xlsx", "Findings"
UNDECIDED = "undecided"
"""This choice takes an earlier decision back."""
_NUMBER, _KEY = named("number", "no 序号 编号"), named("key", "标识")
_CHOICE = named("decision", "处置")
_REMARK = named("reason_for_the_decision", "处置理由 remark reason 理由 备注 remarks comment")
_MEASURE, _REASON = named("measure", "检测项目"), named("reason_for_the_decision", "处置理由 reason 理由")
"""A sheet of findings has the first column. An older one calls its message a remark, which is no reason."""
_BY, _DATE = named("by", "decided_by name 处置人"), named("date", "处置日期 日期")
_STATUS, _UNIT, _PART = named("status", "状态"), named("unit", "单位"), named("part", "")
_VALUE = named("value", "数值")
_FIGURES = (
    named("start", "from 起点"),
    named("end", "to 终点"),
    _VALUE,
    named("offset", "偏距"),
    named("height", "高度"),
)
_THOUSANDTHS = ("mm", "‰")
_CHAINAGE_ROUNDING = 0.0051
"""A chainage that was copied from the workbook lies this near to the stored one, in metres."""
_VALUE_ROUNDING = 0.051
"""A value that was copied from the workbook lies this near to the stored one, in mm, ‰ or m²."""


_Change = tuple[Sequence[Subject], Optional[Decision]]
"""This is a decision with what it is about. None takes an earlier one back."""


def waiting_rulings(folder: Path, issue: Issue) -> list[Ruling]:
    """Returns the decisions for a folder's next issue: those of `decisions.csv`, and any typed into the workbook."""
    return _replaced(_saved(folder, issue), _typed(folder, issue))


def carried_rulings(folder: Path, table: Path | None) -> list[Ruling]:
    """Returns the decisions for a new run into a folder: those that wait there, and those of a table with keys.

    The table may be another inspection's `decisions.csv` or workbook. Its folder then says what each row stood for.
    """
    rulings = waiting_rulings(folder, _issue_if_sound(folder)) if (folder / RECORD).is_file() else []
    return rulings if table is None else with_file(rulings, table, None)


def with_file(rulings: Sequence[Ruling], path: Path, issue: Issue | None) -> list[Ruling]:
    """Returns the rulings with a file's decisions in place of any on the same findings.

    Numbers are those of the `issue`, and without one each row needs a key. The workbook or the `decisions.csv` of an
    inspection's folder is read with that folder's own issue, which says what each row stood for.
    """
    if path.name in (DECISIONS, WORKBOOK) and (path.parent / RECORD).is_file():
        theirs = waiting_rulings(path.parent, _issue_if_sound(path.parent))
        return _replaced(rulings, (([ruling.subject], ruling.decision) for ruling in theirs))
    return _replaced(rulings, _rows(read_decisions(path), issue))


def _issue_if_sound(folder: Path) -> Issue:
    """Returns a folder's issue, or one without findings. A damaged record must not stand in the way of a new run."""
    try:
        return read_issue(folder)
    except InputError:
        return Issue(0, {}, [])


def decide(folder: Path, issue: Issue, number: int, decision: Decision | None) -> None:
    """Saves a decision on a numbered finding for the folder's next issue. None takes one back."""
    found, rulings = issue.findings[number - 1], _saved(folder, issue)
    checked = decision and _complete(decision, phrase("Finding {}", number))
    typed: list[_Change] = []
    with suppress(InputError):  # A reissue will name the workbook's fault, and this decision need not wait for it.
        typed = _typed(folder, issue)
    if any(subjects == found.parts and other != checked for subjects, other in typed):
        raise InputError(
            phrase("Finding {} was decided in {}, which overrules this. Change it there.", number, WORKBOOK)
        )
    save_rulings(folder, _replaced(rulings, [(found.parts, checked)]))


def decisions_on(issue: Issue, rulings: Sequence[Ruling]) -> list[Decision | None]:
    """Returns the decision on each listed finding, if all that it stands for has the same one."""
    by_key = {ruling.subject.key: ruling.decision for ruling in rulings}
    decisions = ({by_key.get(part.key) for part in found.parts} for found in issue.findings)
    return [alike.pop() if len(alike) == 1 else None for alike in decisions]


def read_decisions(path: Path) -> Table:
    """Returns a table of decisions. Of a workbook that is the sheet of findings, or else its first sheet."""
    if path.suffix.lower() != ".xlsx":
        return read_table(path)
    sheets = read_sheet(path, [SHEET, chinese().say(SHEET)]) or read_sheet(path)
    # A workbook's text is never guarded against formulas, so an apostrophe at its start is the user's own.
    rows = [
        (number, [guard(cell) if cell.startswith("'") else cell for cell in cells])
        for number, cells in next(iter(sheets.values()), [])
    ]
    return table_of_cells(rows, path.name)


def _saved(folder: Path, issue: Issue) -> list[Ruling]:
    path = folder / DECISIONS
    return _replaced([], _rows(read_decisions(path), issue)) if path.is_file() else issue.rulings


def _typed(folder: Path, issue: Issue) -> list[_Change]:
    """Returns what was changed in the folder's workbook since it was issued. An emptied cell takes a decision back."""
    if not (folder / WORKBOOK).is_file():
        return []
    table = read_decisions(folder / WORKBOOK)
    # The workbook of an older issue has no column for decisions.
    return list(_rows(table, issue, is_its_workbook=True)) if table.has(_CHOICE) else []


def _replaced(rulings: Sequence[Ruling], changes: Iterable[_Change]) -> list[Ruling]:
    """Returns the rulings with new decisions on some findings. None takes a decision back."""
    by_key: dict[str, Ruling | None] = {ruling.subject.key: ruling for ruling in rulings}
    for subjects, decision in changes:
        by_key |= {subject.key: Ruling(subject, decision) if decision else None for subject in subjects}
    return [ruling for ruling in by_key.values() if ruling is not None]


def _rows(table: Table, issue: Issue | None, is_its_workbook: bool = False) -> Iterator[_Change]:
    """Yields each decided row. Of the issue's own workbook, it yields only those that were changed."""
    table.require(_CHOICE)
    table.require(_KEY if issue is None or table.has(_KEY) else _NUMBER)
    words = {said.casefold(): word for word in (*CHOICES, UNDECIDED, *STATUSES) for said in (word, chinese().say(word))}
    columns = (_CHOICE, _REASON if table.has(_MEASURE) else _REMARK, _BY, _DATE, _UNIT, _PART)
    texts, numbers = [table.texts(column, optional=True) for column in columns], table.numbers(_NUMBER, optional=True)
    listed = issue.findings if issue else ()
    leads = {found.parts[0].key: found for found in listed if found.parts}
    parts = {part.key: part for found in listed for part in found.parts}
    seen: dict[object, str] = {}
    for row, (subject, typed, remark, by, day, unit, is_part) in enumerate(zip(_subjects(table, words), *texts)):
        found = leads.get(subject.key)
        if found and (is_part or not _is_as_listed(subject, found, unit)):
            found = None  # It was decided on another survey's finding, or on one measure's alone.
        if not typed:
            if is_its_workbook and found and found.decision:
                yield found.parts, None
            continue
        where, choice = table.where(row), words.get(typed.casefold(), "")
        if choice not in (*CHOICES, UNDECIDED):
            raise InputError(phrase("{}: '{}' is no decision. Give one of: {}.", where, typed, joined(", ", CHOICES)))
        if not subject.key:
            found = _numbered(issue, numbers[row], where)
        elif math.isnan(subject.start) and math.isnan(subject.value):
            subject = parts.get(subject.key, subject)
        if seen.setdefault(found.number if found else subject.key, choice) != choice:
            raise InputError(phrase("{}: this finding has another decision in an earlier row. Keep one.", where))
        decision = Decision(choice, remark, by, day)
        # The workbook lists the decisions of its issue. Unchanged, they must not undo what was decided since.
        if not (is_its_workbook and found and decision == found.decision):
            yield found.parts if found else [subject], None if choice == UNDECIDED else _complete(decision, where)


def _subjects(table: Table, words: Mapping[str, str]) -> list[Subject]:
    """Returns what each row says of its finding. Without keys, its figures are the user's notes and are not read."""
    if not table.has(_KEY):
        return [Subject("")] * len(table)
    keys, statuses, units = (table.texts(column, optional=True) for column in (_KEY, _STATUS, _UNIT))
    figures = np.column_stack([table.chainages(column, optional=True) for column in _FIGURES])
    figures[:, _FIGURES.index(_VALUE)] /= [1000 if unit in _THOUSANDTHS else 1 for unit in units]
    return [
        Subject(key, words.get(status.casefold(), ""), *map(float, row))
        for key, status, row in zip(keys, statuses, figures)
    ]


def _is_as_listed(row: Subject, found: Listed, unit: str) -> bool:
    """Returns whether a row's figures, as far as it has any, are those of a listed finding as a whole."""
    start, end = min(part.start for part in found.parts), max(part.end for part in found.parts)
    rounding = _VALUE_ROUNDING if unit == "m²" else _VALUE_ROUNDING / 1000
    has_moved = abs(row.start - start) > _CHAINAGE_ROUNDING or abs(row.end - end) > _CHAINAGE_ROUNDING
    return not (has_moved or abs(row.value - found.parts[0].value) > rounding)


def _numbered(issue: Issue | None, number: float, where: str) -> Listed:
    if issue is None or math.isnan(number):
        raise InputError(phrase("{}: the decision names no finding. Give its key.", where))
    if number not in range(1, len(issue.findings) + 1):
        raise InputError(
            phrase("{}: issue {} has no finding {:g}. Take the numbers from its report.", where, issue.number, number)
        )
    return issue.findings[int(number) - 1]


def _complete(decision: Decision, where: str) -> Decision:
    """Returns the decision with today's date if it has none. One without a remark is refused."""
    remark = " ".join(decision.remark.split())
    if not remark:
        raise InputError(phrase("{}: a decision needs a remark that says why. Add one.", where))
    return replace(decision, remark=remark, date=decision.date or date.today().isoformat())
