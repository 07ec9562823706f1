"""Makes the next issue of an inspection from its folder alone. The folder itself is never changed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import InputError, OutputError
from ..phrases import joined, phrase
from . import storing
from .deciding import waiting_rulings, with_file
from .decisions import Subject
from .findings import NOT_CHECKED, Finding, unchecked
from .first_format import PACKAGE, read_first_format
from .issues import RECORD, Issue, Listed, read_issue
from .issuing import LIMITS_FILE
from .ledger import Assessment
from .limits import LIMITS, Limits, complete, read_limits
from .measured import Inspection, Measured
from .topic import LISTED
from .verdict import Judgement, decided, judge

_NOT_APPLIED = unchecked(
    "other_limit", "The limit '{}' cannot be changed, since what was measured was not stored. Inspect again with it."
)


@dataclass(frozen=True)
class Reissued:
    judgement: Judgement
    limits: Limits
    """These are all limits of the new issue, whether or not they were used."""
    has_measures: bool
    """This is false for a folder of the first format, which kept only its findings."""


def reissued(folder: Path, decisions: Path | None, limits: Limits, title: Mapping[str, Any]) -> Reissued:
    """Returns the next issue. `limits` and `title` have only what is to change. `title` is by `TitleBlock` field."""
    issue = issue_of(folder)
    rulings = waiting_rulings(folder, issue)
    if decisions is not None:
        rulings = with_file(rulings, decisions, issue)
    wanted = complete({**issue.limits, **limits})
    changed = [name for name in limits if limits[name] != issue.limits.get(name, LIMITS[name].default)]
    inspection = storing.load_inspection(folder) if (folder / RECORD).is_file() else read_first_format(folder)[0]
    inspection = replace(inspection, title=replace(inspection.title, **title))
    has_measures = not any(LISTED in measured.tables for measured in inspection.measured)
    if not has_measures:
        wanted = complete(issue.limits)
        assessments = [*judge(inspection, wanted).assessments, *_not_applied(inspection, changed)]
        judgement, changed = decided(inspection, assessments, rulings), []
    else:
        judgement = judge(inspection, wanted, rulings)
    unused = [
        LIMITS[name].title
        for name in changed
        if name not in judgement.limits and not LIMITS[name].is_in_millimetres(limits[name])
    ]
    notes = (
        [phrase("Limits that were not used, since nothing was measured for them: {}.", joined(", ", unused))]
        if unused
        else []
    )
    return Reissued(replace(judgement, issue=issue.number + 1, notes=[*judgement.notes, *notes]), wanted, has_measures)


def require_no_issue(folder: Path) -> None:
    """Refuses a folder for a new issue if it holds one already, which may have been signed."""
    if any((folder / name).is_file() for name in (RECORD, PACKAGE)):
        raise OutputError(
            phrase("{} holds an issue already, and an issue is never changed. Give another folder.", folder.name)
        )


def issue_of(folder: Path) -> Issue:
    """Returns what a folder's issue listed, of whichever version the folder is."""
    if (folder / RECORD).is_file() or (folder / storing.NAME).is_file():
        return read_issue(folder)
    if not (folder / PACKAGE).is_file():
        raise InputError(phrase("{} holds no inspection. Give the folder that has its report.pdf.", folder.name))
    (inspection, kinds), path = read_first_format(folder), folder / LIMITS_FILE
    limits = read_limits(path) if path.is_file() else {}
    parts = judge(inspection, limits).parts
    listed = [
        Listed(
            number,
            [
                Subject.of(part)
                for part in parts
                if part.wording.code == f"no{number}" or part.kind == kind == "inspect"
            ],
        )
        for number, kind in enumerate(kinds, 1)
    ]
    return Issue(1, limits, listed)


def _not_applied(inspection: Inspection, names: Sequence[str]) -> Iterator[Assessment]:
    """Yields findings for limits that were asked for in vain, so that the issue cannot pass as if it had met them."""
    premises = inspection.premises
    findings = [
        Finding(
            "inspect",
            NOT_CHECKED,
            _NOT_APPLIED,
            *premises.scope,
            arguments=(LIMITS[name].title,),
            key=f"inspect.{name}.0",
        )
        for name in names
    ]
    if findings:
        yield Assessment(Measured("inspect"), premises, [], findings, {}, {}, {})
