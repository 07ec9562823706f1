"""One cause is one finding, whichever measures it touches, and things that repeat are one finding with their places.

Only findings under one and the same decision are joined, so a new thing never hides in a group that was set aside. And
what is not checked is never joined to what was found, so accepting a defect does not accept a gap beside it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from .findings import BEYOND, NOT_CHECKED, RUNS_ON, Finding, Span

_NEAR = 0.3
"""Two findings of one cause lie no further apart along the tunnel, in metres."""
_SAME_PLACE = 1.0
"""Their worst places lie no further apart in the section, in metres."""
_SAME_THING = 0.25
"""A thing at the gauge is the lining's own fault only within this, in metres. A person before the wall is thicker."""
_NO_GAPS = frozenset(
    {
        *("strays", RUNS_ON, "no_cant", "adverse_cant", "sparse_line", "rails_aside"),
        *("near_the_alarm", "loose_registration", "no_design_cant"),
    }
)
"""These codes are doubts that no further scan would lift, so they do not share the cause of a gap beside them."""
_LONGER = 3.0
"""The longer of them is no more than so many times as long, plus the margin. Else it is a cause of its own."""
_MARGIN = 2.0
"""That margin is in metres. A measure that goes by sections adds up to a metre at each end."""
_FEWEST_REPEATS = 3
"""A thing repeats if it is found at so many places."""
_FEWEST_REPEATED_FAULTS = 4
"""Things that are beyond a limit need so many, since each may call for its own repair."""
_IN_LINE = 0.5
"""Repeated things lie within this of each other in the section, in metres."""
_ALIKE = 0.25
"""Their values differ by no more than this share, so that a worse one stands out."""
_ALIKE_ANYWAY = 0.02
"""Lengths that differ by less than this, in metres, are alike whatever their share."""
_BUCKET = 10.0
"""Causes are looked up by stretches of this length, in metres, so that thousands of findings take no time."""


def by_cause(parts: Sequence[Finding], scope: Span) -> list[Finding]:
    """Returns one finding for each cause. The findings of the single measures must come gravest first."""
    return [_as_one(causes) for causes in _repeats(_causes(parts, scope))]


def _causes(parts: Sequence[Finding], scope: Span) -> list[list[Finding]]:
    """Returns the findings by their cause. The first of each is its gravest."""
    causes: list[list[Finding]] = []
    near: dict[int, list[list[Finding]]] = defaultdict(list)
    for part in parts:
        bucket = math.floor(part.start / _BUCKET)
        candidates = (cause for step in (0, -1, 1) for cause in near[bucket + step])
        if (cause := next((cause for cause in candidates if _is_same_cause(cause, part, scope)), None)) is None:
            causes.append(cause := [])
            near[bucket].append(cause)
        cause.append(part)
    return causes


def _is_same_cause(cause: Sequence[Finding], part: Finding, scope: Span) -> bool:
    lead = cause[0]
    if part.wording.code == RUNS_ON:
        is_fouled = (lead.kind, lead.wording.code, lead.decision) == (part.kind, "fouled", part.decision)
        return is_fouled and part.start <= lead.end + _SAME_PLACE and lead.start <= part.end + _SAME_PLACE
    shorter, longer = sorted(finding.end - finding.start for finding in (lead, part))
    together = (
        part.start <= lead.end + _NEAR and lead.start <= part.end + _NEAR and longer <= _LONGER * shorter + _MARGIN
    )
    if not together or part.decision != lead.decision or (part.status == NOT_CHECKED) != (lead.status == NOT_CHECKED):
        return False
    if part.status != NOT_CHECKED:
        apart = math.hypot(part.offset - lead.offset, part.height - lead.height)
        most = _SAME_THING if lead.kind == "clearance" and part.status == BEYOND else _SAME_PLACE
        return apart <= most and all(part.kind != other.kind for other in cause)
    if any((finding.start, finding.end) == scope or finding.wording.code in _NO_GAPS for finding in (lead, part)):
        return part.message == lead.message
    # A value that is too near to its limit was measured, and so is no gap.
    return not any(finding.unit != "m²" and math.isfinite(finding.value) for finding in (lead, part))


def _repeats(causes: Sequence[list[Finding]]) -> Iterator[list[list[Finding]]]:
    """Yields the causes, with those that repeat together."""
    sorts: dict[object, list[list[list[Finding]]]] = defaultdict(list)
    for cause in causes:
        lead = cause[0]
        # A place at which a further limit is exceeded is no mere repeat, and would go unmentioned among them.
        exceeded = frozenset(part.kind for part in cause if part.status == BEYOND)
        if lead.status == BEYOND and math.isnan(lead.offset):
            yield [cause]  # Each ring or stretch of track has a value of its own to repair.
            continue
        groups = sorts[lead.kind, lead.wording, lead.status, lead.decision, exceeded]
        if (group := next((group for group in groups if _is_alike(group[0][0], lead)), None)) is None:
            groups.append(group := [])
        group.append(cause)
    for group in (group for groups in sorts.values() for group in groups):
        fewest = _FEWEST_REPEATED_FAULTS if group[0][0].status == BEYOND else _FEWEST_REPEATS
        yield from [group] if len(group) >= fewest else ([cause] for cause in group)


def _is_alike(first: Finding, other: Finding) -> bool:
    shorter, longer = sorted(finding.end - finding.start for finding in (first, other))
    if longer > _LONGER * shorter + _MARGIN / 2:
        return False
    if math.isnan(first.offset) or math.isnan(other.offset):
        return True
    allowed = max(_ALIKE * abs(first.value), _ALIKE_ANYWAY if first.unit == "m" else 0)
    in_line = math.hypot(first.offset - other.offset, first.height - other.height) <= _IN_LINE
    return in_line and not abs(first.value - other.value) > allowed


def _as_one(causes: Sequence[Sequence[Finding]]) -> Finding:
    """Returns the gravest finding, with the span of all its places."""
    lead, parts = causes[0][0], [part for cause in causes for part in cause]
    if len(parts) == 1:
        return lead
    whole = replace(lead, at=lead.chainage, causes=tuple(map(tuple, causes)))
    return replace(whole, start=whole.places[0][0], end=max(end for _, end in whole.places))
