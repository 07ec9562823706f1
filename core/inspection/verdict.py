"""The one list of what needs a person, and the verdict that follows from it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from ..errors import listing
from ..phrases import counted, joined, phrase, sentences
from .causes import by_cause
from .decisions import NO_MATCH, Ruling, applied
from .findings import (
    BEYOND,
    FAIL,
    INCOMPLETE,
    NOT_CHECKED,
    PASS,
    STATUSES,
    Finding,
    Span,
    in_words,
    merged,
    unchecked,
)
from .ledger import Assessment, Ledger
from .limits import Limits
from .measured import Inspection, Measured, Premises
from .topic import FAILED, Topic
from .topics import TOPICS

TITLES = {**{topic.id: topic.title for topic in TOPICS.values()}, "inspect": "Inspection"}
"""These go by a finding's kind. The last is for findings on the inspection as a whole."""
_MOST_PLACES = 30
"""A message lists so many places, and counts the rest. The layer of details has them all."""
_NO_LIMIT = unchecked(
    "no_limit",
    "Nothing was held against a limit. Give a design, a gauge or an earlier survey, or tick the rings or the track.",
)


@dataclass(frozen=True)
class Judgement:
    inspection: Inspection
    assessments: Sequence[Assessment]
    parts: Sequence[Finding]
    """These are the findings of the single measures, with their decisions."""
    unapplied: Sequence[tuple[Ruling, str]] = ()
    """These are the decisions that do not hold here, each with the reason."""
    issue: int = 1
    notes: Sequence[str] = ()
    """These are remarks on this issue, as against those on the run."""

    @property
    def premises(self) -> Premises:
        return self.inspection.premises

    @cached_property
    def findings(self) -> list[Finding]:
        """This has one finding for each cause, by chainage. Their numbers count from 1 in this order.

        What decisions leave open comes last, so that deciding a finding does not change the numbers of the others.
        """
        findings: list[Finding] = []
        for is_left_open in (False, True):
            parts = sorted((part for part in self.parts if part.is_left_open == is_left_open), key=rank)
            findings += sorted(by_cause(parts, self.premises.scope), key=lambda finding: (finding.start, rank(finding)))
        return findings

    @property
    def rows(self) -> list[tuple[int, Finding]]:
        """This has the numbered findings. Each is followed by any other measure that its cause takes beyond a limit.

        So a script that asks whether one measure is beyond its limit finds a row, whatever else shares the cause.
        """
        rows = []
        for number, finding in enumerate(self.findings, 1):
            others = sorted((part for part in finding.parts if part.status == BEYOND), key=rank, reverse=True)
            by_kind = {part.kind: part for part in others if part.kind != finding.kind}
            rows += [(number, row) for row in (finding, *by_kind.values())]
        return rows

    @property
    def verdict(self) -> str:
        return _verdict(part for part in self.parts if part.counts)

    @property
    def measured_verdict(self) -> str:
        """This is the verdict without any decision."""
        return _verdict(finding for assessment in self.assessments for finding in assessment.findings)

    @property
    def length(self) -> float:
        return self.premises.length([self.premises.scope])

    @property
    def limits(self) -> dict[str, float]:
        """These are the limits that were used."""
        return {name: value for assessment in self.assessments for name, value in assessment.limits.items()}

    def topics(self, with_results: bool = True) -> Iterator[tuple[Topic, Assessment]]:
        """Yields the topics that measured something, or all that were asked for, each with its assessment."""
        for assessment in self.assessments:
            if assessment.measured.topic in TOPICS and not (with_results and assessment.measured.failure):
                yield TOPICS[assessment.measured.topic], assessment

    def of(self, status: str, kind: str = "") -> list[Finding]:
        """Returns the findings of single measures that have a status, and that still count."""
        return [part for part in self.parts if part.status == status and part.counts and kind in ("", part.kind)]

    def unchecked(self, kind: str = "") -> list[Span]:
        """Returns the spans that a topic, or by default any topic, has not checked. No decision checks one."""
        return merged(
            (part.start, part.end) for part in self.parts if part.status == NOT_CHECKED and kind in ("", part.kind)
        )

    def checked(self, kind: str = "") -> float:
        """Returns the share of the length that a topic has checked, or by default that all have."""
        return max(1 - self.premises.length(self.unchecked(kind)) / max(self.length, 1e-9), 0.0)


def judge(inspection: Inspection, limits: Limits, rulings: Sequence[Ruling] = ()) -> Judgement:
    """Holds what was measured against the limits, and applies the decisions. Limits not given have defaults."""
    premises, topics = inspection.premises, [(TOPICS[measured.topic], measured) for measured in inspection.measured]
    assessments = [topic.assessed(measured, premises, limits) for topic, measured in topics]
    if not any(topic.can_fail(measured) for topic, measured in topics):
        whole = Ledger(Measured("inspect"), premises, {}, {})
        whole.doubt(_NO_LIMIT, premises.scope)
        assessments.append(whole.closed())
    return decided(inspection, assessments, rulings)


def decided(inspection: Inspection, assessments: Sequence[Assessment], rulings: Sequence[Ruling]) -> Judgement:
    """Returns the judgement with the decisions, and with whatever they leave open."""
    parts, unapplied = applied([finding for assessment in assessments for finding in assessment.findings], rulings)
    by_kind = {assessment.measured.topic: assessment for assessment in assessments}
    left_open = [
        replace(finding, is_left_open=True)
        for part in parts
        if not part.counts and part.kind in TOPICS
        for finding in TOPICS[part.kind].left_open(by_kind[part.kind], part, inspection)
    ]
    if _leaves_no_limit(inspection, parts):
        scope, key = inspection.premises.scope, f"inspect.{_NO_LIMIT.code}.0"
        left_open.append(Finding("inspect", NOT_CHECKED, _NO_LIMIT, *scope, key=key, is_left_open=True))
    # What one decision leaves open may have been decided in its turn.
    left_open, unmatched = applied(left_open, [ruling for ruling, reason in unapplied if reason == NO_MATCH])
    unapplied = [(ruling, reason) for ruling, reason in unapplied if reason != NO_MATCH] + unmatched
    notes = list(_on_bare_keys(rulings, {ruling.subject.key for ruling, _ in unapplied}))
    return Judgement(inspection, assessments, [*parts, *left_open], unapplied, notes=notes)


def _leaves_no_limit(inspection: Inspection, parts: Sequence[Finding]) -> bool:
    """Returns whether every measure with a limit found nothing to measure, and decisions have set that aside."""
    limited = {measured.topic for measured in inspection.measured if TOPICS[measured.topic].can_fail(measured)}
    return bool(limited) and limited <= {
        part.kind for part in parts if part.wording.code == FAILED.code and not part.counts
    }


def _on_bare_keys(rulings: Sequence[Ruling], unapplied: Collection[str]) -> Iterator[str]:
    """Yields a note if findings were set aside by rulings that do not say what they were when they were decided."""
    bare = (ruling for ruling in rulings if ruling.decision.sets_aside and math.isnan(ruling.subject.start))
    if count := sum(ruling.subject.key not in unapplied for ruling in bare):
        yield counted(
            count,
            "{} decision gives only a key, so it is not known whether its finding has grown worse. Look at it again.",
            "{} decisions give only a key, so it is not known whether their findings have grown worse. Look at them "
            "again.",
        )


def _verdict(findings: Iterable[Finding]) -> str:
    statuses = {finding.status for finding in findings}
    return FAIL if BEYOND in statuses else INCOMPLETE if NOT_CHECKED in statuses else PASS


def told(finding: Finding) -> str:
    """Returns a finding's message, with what other measures found of the same cause, and with its other places."""
    places = finding.places
    if finding.status == NOT_CHECKED:
        measures = dict.fromkeys(TITLES[part.kind] for part in finding.parts if part.kind != finding.kind)
        also = phrase("These are not checked there either: {}.", joined(", ", measures)) if measures else ""
    else:
        also = same_cause(finding)
    return sentences(
        [
            finding.message,
            also,
            phrase("It is found at {} places: {}.", len(places), listing(map(in_words, places), _MOST_PLACES))
            if len(places) > 1
            else "",
        ]
    )


def same_cause(finding: Finding, among: Sequence[str] = STATUSES) -> str:
    """Returns a sentence on what other measures found at a finding's worst place, or an empty text."""
    others = [part for cause in finding.causes[:1] for part in cause[1:] if part.status in among]
    return phrase("The same cause gives: {}.", joined("; ", map(_in_short, others))) if others else ""


def _in_short(part: Finding) -> str:
    if part.status == NOT_CHECKED:
        return phrase("{} ({})", in_words((part.start, part.end)), part.status)
    return phrase(
        "{} ({})", part.what, joined(", ", [part.spelled(part.value) if math.isfinite(part.value) else "", part.status])
    )


def rank(finding: Finding) -> tuple[int, int, float]:
    """Returns what orders findings from the gravest down."""
    return STATUSES.index(finding.status), list(TITLES).index(finding.kind), -finding.size


def gravest(findings: Sequence[Finding], most: int, among: Sequence[str] = STATUSES) -> list[int]:
    """Returns the indices of the gravest findings that count. Each sort's worst comes before any's second."""
    order = sorted(
        (i for i, finding in enumerate(findings) if finding.status in among and finding.counts),
        key=lambda i: rank(findings[i]),
    )
    seen: Counter[tuple[str, str]] = Counter()
    turns = {}
    for index in order:
        sort = findings[index].kind, findings[index].what
        seen[sort] += 1
        turns[index] = seen[sort]
    chosen = sorted(order, key=lambda index: (turns[index] > 1, rank(findings[index])[0], turns[index]))[:most]
    return sorted(chosen, key=lambda index: rank(findings[index]))
