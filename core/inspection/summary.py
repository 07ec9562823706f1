"""The few plain sentences of page one: what is wrong, where, and what to do."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from ..geometry.design import label
from ..phrases import Verbatim, counted, joined, phrase, sentences
from .decisions import NO_MATCH, WORSE
from .findings import BEYOND, NOT_CHECKED, REVIEW, Finding, in_words
from .topics import TOPICS
from .verdict import TITLES, Judgement, gravest

_MOST_TOLD = 5
"""Page one has room for so many findings in words."""
_LONG = 5.0
"""A finding longer than this, in metres, is given with both its ends."""


def in_short(judgement: Judgement) -> Iterator[str]:
    """Yields a paragraph for each of the gravest findings that stand in the way of a pass, and one for all others."""
    findings = [finding for finding in judgement.findings if finding.counts]
    standing = [finding for finding in findings if finding.status != REVIEW]
    for index in gravest(standing, _MOST_TOLD):
        yield _in_a_sentence(standing[index])
    untold, to_review = max(len(standing) - _MOST_TOLD, 0), len(findings) - len(standing)
    rest = [
        counted(untold, "{} more finding stands in the way of a pass.", "{} more findings stand in the way of a pass.")
        if untold
        else "",
        counted(
            to_review,
            "{} finding needs a look, but does not affect the verdict.",
            "{} findings need a look, but do not affect the verdict.",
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
        return sentences([phrase("{}: not checked ({}).", _place(finding), measures), finding.message])
    amounts = finding.spelled(finding.value), finding.spelled(finding.limit)
    what = phrase("{}: {}. It is {}, against a limit of {}.", _place(finding), finding.what, *amounts)
    return sentences([what, TOPICS[finding.kind].remedy])


def _place(finding: Finding) -> str:
    places, worst = finding.places, Verbatim(label(round(finding.chainage, 1))[:-2])
    if len(places) > 1:
        return phrase("{} and {} other places", worst, len(places) - 1)
    return worst if finding.status == BEYOND and finding.end - finding.start < _LONG else in_words(places[0])
