"""How a decision finds its finding: by its key, or by its place if a later survey has moved the key a little."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .findings import NOT_CHECKED, STATUSES, Decision, Finding
from .topic import Topic
from .topics import TOPICS

NO_MATCH = "It matches no finding."
WORSE = "The finding has grown worse since, so it must be decided again."
OF_THE_INPUTS = "Nothing was held against the limit, and no decision can make up for that. Correct the inputs."
_FAULTS_OF_THE_INPUTS = ("millimetres", "no_limit", "other_limit", "line_astray", "no_line")
"""A finding with one of these codes stands for a measure that was never judged, so it cannot be set aside."""
_KEY = re.compile(r"(?P<kind>\w+)\.(?P<code>\w+)\.(?P<metre>-?\d+)(?P<side>[LR]?)(\.\d+)?(?P<left_open>\.[a-z_]+)?")
_NEAR = 1.0
"""A later survey finds the same thing within this of where it was, in metres, along the tunnel and across it."""
_GROWTH = 0.2
"""A finding that has grown by this share of its area or its length has grown worse."""
_LONGER = 1.0
"""Its length must also have grown by this, in metres, since a measure by sections may take in one more."""
_MOST_LONGER = 3.0
"""A finding that takes in so many more metres has grown worse, however long it was."""
_SAME = 1e-5
"""Chainages that differ by less than this, in metres, are one figure that was rounded in a file."""
_RATIO_REPEATS_TO = 0.001
"""An ovality repeats to this from survey to survey."""


@dataclass(frozen=True)
class Subject:
    """This is a finding as it was when it was decided. A table that has only its key leaves the rest unknown."""

    key: str
    status: str = ""
    start: float = math.nan
    end: float = math.nan
    value: float = math.nan
    offset: float = math.nan
    height: float = math.nan

    @staticmethod
    def of(finding: Finding) -> Subject:
        return Subject(
            finding.key, finding.status, finding.start, finding.end, finding.value, finding.offset, finding.height
        )


@dataclass(frozen=True)
class Ruling:
    """This is a decision on the finding of one measure."""

    subject: Subject
    decision: Decision


def applied(parts: Sequence[Finding], rulings: Sequence[Ruling]) -> tuple[list[Finding], list[tuple[Ruling, str]]]:
    """Returns the findings with their decisions, and the rulings that do not hold, each with the reason."""
    decided, unapplied, taken = list(parts), [], set()
    by_sort: dict[object, list[int]] = defaultdict(list)
    for index, part in enumerate(parts):
        by_sort[_sort_of(part.key)].append(index)
    by_key = {part.key: index for index, part in enumerate(parts)}
    # Those whose keys are still there choose first, so that none takes another's finding.
    for ruling in sorted(rulings, key=lambda ruling: ruling.subject.key not in by_key):
        subject, own = ruling.subject, by_key.get(ruling.subject.key)
        is_unmoved = own is not None and _distance(subject, parts[own])[0] < _SAME
        candidates = [own] if own is not None and is_unmoved else by_sort[_sort_of(subject.key)]
        near = [index for index in candidates if index not in taken and _is_near(subject, parts[index])]
        if not near:
            unapplied.append((ruling, NO_MATCH))
            continue
        index = min(near, key=lambda index: _distance(subject, parts[index]))
        taken.add(index)
        if ruling.decision.sets_aside and parts[index].wording.code in _FAULTS_OF_THE_INPUTS:
            unapplied.append((ruling, OF_THE_INPUTS))
        elif ruling.decision.sets_aside and _is_worse(parts[index], subject):
            unapplied.append((ruling, WORSE))
        else:
            decided[index] = replace(parts[index], decision=ruling.decision)
    return decided, unapplied


def _sort_of(key: str) -> object:
    match = _KEY.fullmatch(key)
    return match and (match["kind"], match["code"], match["left_open"])


def _is_near(subject: Subject, part: Finding) -> bool:
    if math.hypot(subject.offset - part.offset, subject.height - part.height) > _NEAR:
        return False
    if subject.key == part.key:
        return True
    if math.isfinite(subject.start + subject.end):
        return subject.start <= part.end + _NEAR / 2 and part.start <= subject.end + _NEAR / 2
    was, now = _KEY.fullmatch(subject.key), _KEY.fullmatch(part.key)
    return bool(
        was and now and was["side"] == now["side"] and part.start - _NEAR < int(was["metre"]) < part.end + _NEAR
    )


def _distance(subject: Subject, part: Finding) -> tuple[float, bool]:
    """Returns what orders the candidates: how far each lies from the subject's place, and then its key."""
    gaps = (
        subject.start - part.start,
        subject.end - part.end,
        subject.offset - part.offset,
        subject.height - part.height,
    )
    return sum(abs(gap) for gap in gaps if math.isfinite(gap)), subject.key != part.key


def _is_worse(part: Finding, subject: Subject) -> bool:
    """Returns whether a finding is graver than when it was decided, or takes in more of the tunnel."""
    graver_by = STATUSES.index(subject.status) - STATUSES.index(part.status) if subject.status in STATUSES else 0
    further = max(subject.start - part.start, 0) + max(part.end - subject.end, 0)
    if graver_by > 0 or further > min(_GROWTH * (subject.end - subject.start) + _LONGER, _MOST_LONGER):
        return True
    if graver_by < 0:
        return False
    if part.unit == "m²":
        return part.value > (1 + _GROWTH) * subject.value
    repeats_to = TOPICS.get(part.kind, Topic).repeats_to if part.unit == "m" else _RATIO_REPEATS_TO
    if part.status == NOT_CHECKED:
        # It may lie on either side of its limit, so its value does not tell which way is worse.
        return abs(part.value - subject.value) > repeats_to
    outwards = math.copysign(1, part.value if math.isnan(part.limit) else part.value - part.limit)
    return outwards * (part.value - subject.value) > repeats_to
