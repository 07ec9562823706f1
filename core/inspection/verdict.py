"""The one list of what needs a person, and the verdict that follows from it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from .findings import BEYOND, FAIL, INCOMPLETE, NOT_CHECKED, PASS, STATUSES, Finding, Span, merged, outside, unchecked
from .ledger import Assessment, Ledger
from .limits import Limits
from .measured import Inspection, Measured, Premises
from .topic import Topic
from .topics import TOPICS

TITLES = {**{topic.id: topic.title for topic in TOPICS.values()}, "inspect": "Inspection"}
"""These go by a finding's kind. The last is for findings on the inspection as a whole."""
_NO_LIMIT = unchecked(
    "no_limit",
    "Nothing was held against a limit. Give a design, a gauge or an earlier survey, or tick the rings or the track.",
)


@dataclass(frozen=True)
class Judgement:
    inspection: Inspection
    assessments: Sequence[Assessment]

    @property
    def premises(self) -> Premises:
        return self.inspection.premises

    @cached_property
    def findings(self) -> list[Finding]:
        """These go by chainage. Their numbers count from 1 in this order."""
        found = (finding for assessment in self.assessments for finding in assessment.findings)
        return sorted(found, key=lambda finding: (finding.start, rank(finding)))

    @property
    def verdict(self) -> str:
        statuses = {finding.status for finding in self.findings}
        return FAIL if BEYOND in statuses else INCOMPLETE if NOT_CHECKED in statuses else PASS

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
        return [finding for finding in self.findings if finding.status == status and kind in ("", finding.kind)]

    def unchecked(self, kind: str = "") -> list[Span]:
        """Returns the spans that a topic has not checked, or by default those that any has not."""
        chosen = (assessment for assessment in self.assessments if kind in ("", assessment.measured.topic))
        return merged(span for assessment in chosen for span in outside(assessment.checked, self.premises.scope))

    def checked(self, kind: str = "") -> float:
        """Returns the share of the length that a topic has checked, or by default that all have."""
        return max(1 - self.premises.length(self.unchecked(kind)) / max(self.length, 1e-9), 0.0)


def judge(inspection: Inspection, limits: Limits) -> Judgement:
    """Holds what was measured against the limits. Those that are not given have their defaults."""
    premises, topics = inspection.premises, [(TOPICS[measured.topic], measured) for measured in inspection.measured]
    assessments = [topic.assessed(measured, premises, limits) for topic, measured in topics]
    if not any(topic.can_fail(measured) for topic, measured in topics):
        whole = Ledger(Measured("inspect"), premises, {}, {})
        whole.doubt(_NO_LIMIT, premises.scope)
        assessments.append(whole.closed())
    return Judgement(inspection, assessments)


def rank(finding: Finding) -> tuple[int, int, float]:
    """Returns what orders findings from the gravest down."""
    return STATUSES.index(finding.status), list(TITLES).index(finding.kind), -finding.size


def gravest(findings: Sequence[Finding], most: int, among: Sequence[str] = STATUSES) -> list[int]:
    """Returns the indices of the gravest findings. Each sort has its worst listed before any has its second."""
    order = sorted(
        (i for i, finding in enumerate(findings) if finding.status in among), key=lambda i: rank(findings[i])
    )
    seen: Counter[tuple[str, str]] = Counter()
    turns = {}
    for index in order:
        sort = findings[index].kind, findings[index].what
        seen[sort] += 1
        turns[index] = seen[sort]
    chosen = sorted(order, key=lambda index: (turns[index] > 1, rank(findings[index])[0], turns[index]))[:most]
    return sorted(chosen, key=lambda index: rank(findings[index]))
