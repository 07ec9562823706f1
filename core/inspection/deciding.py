"""Reads the decisions that people type, into a CSV file or into the workbook's sheet of findings."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from ..errors import InputError, listing
from ..formats.columns import named
from ..formats.tables import Table
from ..formats.text import read_table, table_of_cells
from ..formats.xlsx_reader import read_sheet
from ..phrases import phrase
from ..printing.language import chinese
from .decisions import Ruling, Subject
from .findings import CHOICES, STATUSES, Decision
from .issues import DECISIONS, RECORD, Issue, Listed, read_issue, save_rulings

WORKBOOK, SHEET = "tables.xlsx", "Findings"
UNDECIDED = "undecided"
"""This choice takes an earlier decision back."""
_NUMBER, _KEY = named("number", "no 序号 编号"), named("key", "标识")
_CHOICE = named("decision", "处置")
_REMARK = named("reason_for_the_decision", "处置理由 remark reason 备注 理由")
_BY, _DATE = named("by", "decided_by name 处置人"), named("date", "处置日期 日期")
_STATUS, _UNIT, _PART = named("status", "状态"), named("unit", "单位"), named("part", "")
_FIGURES = (
    named("start", "from 起点"),
    named("end", "to 终点"),
    named("value", "数值"),
    named("offset", "偏距"),
    named("height", "高度"),
)
_THOUSANDTHS = ("mm", "‰")
_ROUNDING = 0.0051
"""A value in the workbook lies this near to the stored one, in the unit that it has there."""


def waiting_rulings(folder: Path, issue: Issue) -> list[Ruling]:
    """Returns the decisions for a folder's next issue: those of `decisions.csv`, and any typed into the workbook."""
    rulings = _saved(folder, issue)
    return with_table(rulings, read_decisions(folder / WORKBOOK), issue) if (folder / WORKBOOK).is_file() else rulings


def carried_rulings(folder: Path, table: Path | None) -> list[Ruling]:
    """Returns the decisions for a new run into a folder: those that wait there, and those of a table with keys.

    The table may be another inspection's `decisions.csv` or workbook. Its folder then says what each row stood for.
    """
    rulings = waiting_rulings(folder, _issue_if_sound(folder)) if (folder / RECORD).is_file() else []
    if table is None:
        return rulings
    if table.name in (DECISIONS, WORKBOOK) and (table.parent / RECORD).is_file():
        theirs = waiting_rulings(table.parent, _issue_if_sound(table.parent))
        return _replaced(rulings, (([ruling.subject], ruling.decision) for ruling in theirs))
    return with_table(rulings, read_decisions(table), None)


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
    return table_of_cells(next(iter(sheets.values()), []), path.name)


def with_table(rulings: Sequence[Ruling], table: Table, issue: Issue | None) -> list[Ruling]:
    """Returns the rulings with a table's decisions in place of any on the same findings.

    Numbers are those of the `issue`. Without one, each row needs a key.
    """
    return _replaced(rulings, _rows(table, issue))


def _saved(folder: Path, issue: Issue) -> list[Ruling]:
    path = folder / DECISIONS
    return with_table([], read_decisions(path), issue) if path.is_file() else issue.rulings


def _replaced(rulings: Sequence[Ruling], changes: Iterable[tuple[Sequence[Subject], Decision | None]]) -> list[Ruling]:
    """Returns the rulings with new decisions on some findings. None takes a decision back."""
    by_key: dict[str, Ruling | None] = {ruling.subject.key: ruling for ruling in rulings}
    for subjects, decision in changes:
        by_key |= {subject.key: Ruling(subject, decision) if decision else None for subject in subjects}
    return [ruling for ruling in by_key.values() if ruling is not None]


def _rows(table: Table, issue: Issue | None) -> Iterator[tuple[Sequence[Subject], Decision | None]]:
    """Yields what each decided row is about, with its decision."""
    is_a_workbook = table.title.lower().endswith(".xlsx")
    if is_a_workbook and table.has(_STATUS) and not table.has(_CHOICE):
        return  # Its issue is older than these columns.
    table.require(_CHOICE)
    table.require(_KEY if issue is None or table.has(_KEY) else _NUMBER)
    words = {said.casefold(): word for word in (*CHOICES, UNDECIDED, *STATUSES) for said in (word, chinese().say(word))}
    texts = [
        table.texts(column, optional=True) for column in (_KEY, _CHOICE, _REMARK, _BY, _DATE, _STATUS, _UNIT, _PART)
    ]
    numbers, figures = table.numbers(_NUMBER, optional=True), table.matrix(_FIGURES, optional=True)
    by_key = {found.parts[0].key: found for found in issue.findings if found.parts} if issue else {}
    seen: dict[object, str] = {}
    for row, (key, typed, remark, by, day, status, unit, is_part) in enumerate(zip(*texts)):
        if not typed:
            continue
        where, choice = table.where(row), words.get(typed.casefold(), "")
        if choice not in (*CHOICES, UNDECIDED):
            raise InputError(phrase("{}: '{}' is no decision. Give one of: {}.", where, typed, listing(CHOICES)))
        start, end, value, offset, height = map(float, figures[row])
        scale = 1000 if unit in _THOUSANDTHS else 1
        subject = Subject(key, words.get(status.casefold(), ""), start, end, value / scale, offset, height)
        found = by_key.get(key) if key else _numbered(issue, numbers[row], where)
        if key and found and (is_part or abs(subject.value - found.parts[0].value) * scale > _rounding(is_a_workbook)):
            found = None  # It was decided on another survey's finding, or on one measure's alone.
        if seen.setdefault(found.number if found else key, choice) != choice:
            raise InputError(phrase("{}: this finding has another decision in an earlier row. Keep one.", where))
        decision = Decision(choice, remark, by, day)
        # The workbook lists the decisions of its issue. Unchanged, they must not undo what was decided since.
        if not (is_a_workbook and found and decision == found.decision):
            yield found.parts if found else [subject], None if choice == UNDECIDED else _complete(decision, where)


def _rounding(is_a_workbook: bool) -> float:
    return _ROUNDING if is_a_workbook else 1e-6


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
