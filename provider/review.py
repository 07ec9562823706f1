"""A review is an inspection's folder as the panel works on it: its numbered findings, and the decisions that wait."""

from __future__ import annotations

import os
import re
import stat
from itertools import count
from pathlib import Path

from ..core.errors import InputError, OutputError
from ..core.inspection import deciding, storing
from ..core.inspection.findings import REVIEW, Decision, Finding, Wording
from ..core.inspection.first_format import read_first_format
from ..core.inspection.issues import DECISIONS, RECORD, Listed
from ..core.inspection.reissuing import issue_of
from ..core.inspection.verdict import judge
from ..core.phrases import phrase

_ONLY_IN_THE_REPORT = Wording("listed", "Finding", "Another version listed this finding. Read it in the report.")


class Review:
    def __init__(self, folder: Path) -> None:
        self.folder, self._stamp = folder, _stamp(folder)
        self.issue = issue_of(folder)
        inspection = storing.load_inspection(folder) if self._stamp else read_first_format(folder)[0]
        self.judgement = judge(inspection, self.issue.limits, self.issue.rulings)
        # The numbers are those that the issue printed, even if this version would join its findings otherwise.
        candidates = (*self.judgement.parts, *self.judgement.findings)
        by_keys = {frozenset(part.key for part in finding.parts): finding for finding in candidates}
        self.findings = [self._finding(listed, by_keys) for listed in self.issue.findings]
        self.decisions = [listed.decision for listed in self.issue.findings]

    def _finding(self, listed: Listed, by_keys: dict[frozenset[str], Finding]) -> Finding:
        keys = [part.key for part in listed.parts]
        if found := by_keys.get(frozenset(keys)) or by_keys.get(frozenset(keys[:1])):
            return found
        lead = next(iter(listed.parts), None)
        span = (lead.start, lead.end) if lead else self.judgement.premises.scope
        return Finding("inspect", lead.status if lead else REVIEW, _ONLY_IN_THE_REPORT, *span)

    def is_of(self, folder: Path) -> bool:
        """Returns whether it is of this folder, and no later run has replaced the folder's issue."""
        return folder == self.folder and _stamp(folder) == self._stamp

    def places(self, row: int) -> list[Finding]:
        """Returns the gravest finding at each place that a listed one stands for, by chainage."""
        finding = self.findings[row]
        return sorted((cause[0] for cause in finding.causes), key=lambda place: place.chainage) or [finding]

    def read_decisions(self) -> None:
        """Takes the decisions that wait in the folder, including those that were typed into its files."""
        try:
            self.decisions = deciding.decisions_on(self.issue, deciding.waiting_rulings(self.folder, self.issue))
        except OSError as error:
            raise InputError(
                phrase("The decisions cannot be read ({}). Close the program that has them open.", error.strerror)
            ) from error

    def decide(self, row: int, decision: Decision | None) -> None:
        """Saves a decision at once. None takes one back."""
        path = self.folder / DECISIONS
        if not self.is_of(self.folder):
            raise InputError("The folder has changed since it was opened. Open its project again.")
        try:
            # The file is replaced whole, which a system may allow even if it is marked as read-only.
            if path.exists() and not (os.access(path, os.W_OK) and path.stat().st_mode & stat.S_IWUSR):
                raise OutputError(phrase("{} is read-only. Allow writing to it, or work on a copy.", DECISIONS))
            deciding.decide(self.folder, self.issue, row + 1, decision)
        except OSError as error:
            raise OutputError(
                phrase("{} cannot be saved ({}). Close the program that has it open.", DECISIONS, error.strerror)
            ) from error
        self.read_decisions()
        if _gist(self.decisions[row]) != _gist(decision):
            raise InputError(phrase("Another decision on this finding is typed into {}. Clear it.", deciding.WORKBOOK))

    def next_folder(self) -> Path:
        """Returns a name for the next issue's folder, beside this one, that nothing has yet."""
        stem = re.sub(r"-issue-\d+(-\d+)?$", "", self.folder.name) + f"-issue-{self.issue.number + 1}"
        names = (stem if attempt == 1 else f"{stem}-{attempt}" for attempt in count(1))
        return next(path for path in map(self.folder.with_name, names) if not path.exists())


def _gist(decision: Decision | None) -> tuple[str, list[str]] | None:
    return (decision.choice, decision.remark.split()) if decision else None


def _stamp(folder: Path) -> int:
    """Returns when the folder's issue was written, or 0 for a folder of the first format."""
    return (folder / RECORD).stat().st_mtime_ns if (folder / RECORD).is_file() else 0
