"""What an inspection's folder records of its issue, and the decisions that wait in it for the next.

`issue.json` has the issue's number, limits and language, and what each numbered finding stood for. It is never changed.
`decisions.csv` starts as the decisions of the issue, and the section viewer saves further ones in it.
"""

from __future__ import annotations

import codecs
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, fields
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..formats.staging import Staging
from ..formats.text import write_table
from ..phrases import phrase
from .decisions import Ruling, Subject
from .findings import Decision
from .limits import Limits
from .verdict import Judgement

RECORD, DECISIONS = "issue.json", "decisions.csv"
VERSION = 1


@dataclass(frozen=True)
class Listed:
    """This is a finding as an issue listed it."""

    number: int
    parts: Sequence[Subject]
    """The first has the finding's key and its value."""
    decision: Decision | None = None


@dataclass(frozen=True)
class Issue:
    number: int
    limits: Limits
    findings: Sequence[Listed]
    language: str = ""
    """This is the code of the report's language, if it is known."""

    @staticmethod
    def of(judgement: Judgement, limits: Limits, language: str = "") -> Issue:
        numbered = enumerate(judgement.findings, 1)
        listed = [Listed(number, list(map(Subject.of, found.parts)), found.decision) for number, found in numbered]
        return Issue(judgement.issue, limits, listed, language)

    @property
    def rulings(self) -> list[Ruling]:
        return [Ruling(part, found.decision) for found in self.findings if found.decision for part in found.parts]


def write_issue(folder: Path, issue: Issue) -> None:
    def without_gaps(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        return {name: value for name, value in pairs if not (isinstance(value, float) and math.isnan(value))}

    record = {"version": VERSION, **asdict(issue, dict_factory=without_gaps)}
    (folder / RECORD).write_text(json.dumps(record, ensure_ascii=False, indent=1) + "\n", encoding="utf-8")
    _write_rulings(folder / DECISIONS, issue.rulings)


def read_issue(folder: Path) -> Issue:
    try:
        record = json.loads((folder / RECORD).read_text(encoding="utf-8"))
        if record["version"] != VERSION:
            raise InputError(phrase("{} is from a later version. Update Tunnel Survey.", RECORD))
        limits = {name: float(value) for name, value in record["limits"].items()}
        findings = [_listed_from(found) for found in record["findings"]]
        return Issue(int(record["number"]), limits, findings, record.get("language", ""))
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        raise InputError(phrase("{} is damaged. Restore it from a copy, or inspect again.", RECORD)) from None


def save_rulings(folder: Path, rulings: Sequence[Ruling]) -> None:
    """Replaces the folder's waiting decisions, whole or not at all."""
    with Staging() as staging:
        _write_rulings(staging.path(folder / DECISIONS), rulings)


def _listed_from(found: Mapping[str, Any]) -> Listed:
    decision = found["decision"] and Decision(**found["decision"])
    return Listed(found["number"], [Subject(**part) for part in found["parts"]], decision)


def _write_rulings(path: Path, rulings: Sequence[Ruling]) -> None:
    """Writes a row for each. The last column says that a row holds for one measure's finding, and not for its cause."""
    headers = ["key", "decision", "remark", "by", "date", *(field.name for field in fields(Subject)[1:]), "part"]
    rows = ([ruling.subject.key, *astuple(ruling.decision), *astuple(ruling.subject)[1:], 1] for ruling in rulings)
    write_table(path, headers, rows)
    # Excel reads a file without this mark in the machine's code page.
    path.write_bytes(codecs.BOM_UTF8 + path.read_bytes())
