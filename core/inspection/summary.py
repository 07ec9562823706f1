"""The few plain sentences of page one: what is wrong, where, and what to do."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from ..geometry.design import label
from ..phrases import Verbatim, counted, joined, phrase, sentences
from .decisions import NO_MATCH, WORSE
from .findings import BEYOND, NOT_CHECKED, REVIEW, Finding, in_words
from .topics import TOPICS
from .verdict import TITLES, Judgement, gravest, same_cause

_MOST_TOLD = 5
"""Page one has room for so many findings in words."""
_LONG = 5.0
"""A finding longer than this, in metres, is given with both its ends."""


def in_short(judgement: Judgement) -> Iterator[str]:
    """Yields a paragraph for each of the gravest findings that count, and one for all others."""
    findings = judgement.findings
    standing = gravest(findings, len(findings), (BEYOND, NOT_CHECKED))
    chosen = gravest(findings, _MOST_TOLD, (BEYOND, NOT_CHECKED))
    chosen += gravest(findings, _MOST_TOLD - len(chosen), (REVIEW,))
    for index in chosen:
        yield phrase("No. {}, {}", index + 1, _in_a_sentence(findings[index]))
    untold = len(set(standing) - set(chosen))
    to_review = sum(finding.counts for finding in findings) - len(chosen) - untold
    rest = [
        counted(untold, "{} more finding stands in the way of a pass.", "{} more findings stand in the way of a pass.")
        if untold
        else "",
        counted(
            to_review,
            "{} more finding needs a look, but does not affect the verdict.",
            "{} more findings need a look, but do not affect the verdict.",
        )
        if to_review
        else "",
    ]
    if any(rest):
        yield sentences(rest)


def issue_warnings(judgement: Judgement) -> Iterator[str]:
    """Yields what was asked of this issue and could not be done."""
    yield from judgement.notes
    for reason, count in Counter(reason for _, reason in judgement.unapplied).items():
        if reason == NO_MATCH:
            yield counted(count, "{} decision matches no finding.", "{} decisions match no finding.")
        elif reason == WORSE:
            yield counted(
                count,
                "{} decision no longer holds, since its finding has grown worse.",
                "{} decisions no longer hold, since their findings have grown worse.",
            )
        else:
            yield sentences([counted(count, "{} decision does not hold.", "{} decisions do not hold."), reason])


def _in_a_sentence(finding: Finding) -> str:
    if finding.status == NOT_CHECKED:
        measures = joined(", ", dict.fromkeys(TITLES[part.kind] for part in finding.parts))
        return sentences([phrase("{}: not checked ({}).", place_of(finding), measures), finding.message])
    if finding.status == REVIEW:
        return sentences(
            [phrase("{}: {}. This does not affect the verdict.", place_of(finding), finding.what), finding.message]
        )
    amounts = finding.spelled(finding.value), finding.spelled(finding.limit)
    what = phrase("{}: {}. It is {}, against a limit of {}.", place_of(finding), finding.what, *amounts)
    return sentences([what, same_cause(finding, [BEYOND]), TOPICS[finding.kind].remedy])


def place_of(finding: Finding) -> str:
    """Returns where a finding is, in a few words."""
    places, worst = finding.places, Verbatim(label(round(finding.chainage, 1))[:-2])
    if len(places) > 1:
        return phrase("{} and {} other places", worst, len(places) - 1)
    return worst if finding.status == BEYOND and finding.end - finding.start < _LONG else in_words(places[0])
