"""A finding is a code with its figures. Its sentences are made from templates when it is printed."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..geometry.design import label
from ..phrases import Verbatim, phrase
from ..printing.numbers import Number

BEYOND, NOT_CHECKED, REVIEW = STATUSES = "beyond limit", "not checked", "to review"
"""These are the statuses of a finding, from the gravest down. Every topic uses these and no others."""
PASS, FAIL, INCOMPLETE = "pass", "fail", "incomplete"
DISMISSED, ACCEPTED, CONFIRMED = CHOICES = "dismissed", "accepted", "confirmed"
"""A finding is not real, or is real and allowed, or is real and stands."""
Span = tuple[float, float]
"""A span is two chainages."""
_SHOWN = {"m": (1000, "mm"), "": (1000, "‰"), "m²": (1, "m²")}
"""Each stored unit is shown times this factor, in this unit."""
_WHOLE_FROM = 20
"""From so many millimetres up, a value is shown without a decimal, unless that would make it look like its limit."""


@dataclass(frozen=True)
class Wording:
    """This is one sort of finding. Its code never changes, since keys are made of it."""

    code: str
    what: str
    template: str = ""
    """This is the message, with a blank for each of a finding's arguments."""


RUNS_ON = "runs_on"
"""This is the code of a doubt that a thing in the gauge raises beside itself. The two have one cause."""


def unchecked(code: str, template: str) -> Wording:
    """Returns the wording of a reason why something is not checked."""
    return Wording(code, "Not checked", template)


@dataclass(frozen=True)
class Decision:
    """This is what a person said of a finding. It is kept apart from what was measured."""

    choice: str
    remark: str
    by: str = ""
    date: str = ""

    @property
    def sets_aside(self) -> bool:
        """This is true if the finding no longer counts in the verdict."""
        return self.choice in (DISMISSED, ACCEPTED)


@dataclass(frozen=True)
class Finding:
    kind: str
    """This is the topic's id."""
    status: str
    wording: Wording
    start: float
    end: float
    value: float = math.nan
    limit: float = math.nan
    unit: str = "m"
    """The value and the limit are in m, in m², or in nothing for a ratio."""
    at: float = math.nan
    offset: float = math.nan
    height: float = math.nan
    """These three are its worst place, as far as it has one."""
    arguments: tuple[object, ...] = ()
    key: str = ""
    """This names it by its topic, its code and its worst place, so it stays the same under other limits."""
    decision: Decision | None = None
    is_left_open: bool = False
    """This is true if it arose only when a decision set another finding aside."""
    causes: tuple[tuple[Finding, ...], ...] = ()
    """A finding that stands for several has each place here, with what each measure found there, gravest first."""

    @property
    def parts(self) -> list[Finding]:
        """These are the findings of single measures that it stands for."""
        return [part for cause in self.causes for part in cause] or [self]

    @property
    def counts(self) -> bool:
        """This is false once a decision has set it aside."""
        return self.decision is None or not self.decision.sets_aside

    @property
    def places(self) -> list[Span]:
        """A gap reaches as far as any measure misses. A defect reaches as far as its gravest measure found it."""
        causes = (cause if self.status == NOT_CHECKED else cause[:1] for cause in self.causes)
        spans = ((min(part.start for part in cause), max(part.end for part in cause)) for cause in causes)
        return sorted(spans) or [(self.start, self.end)]

    @property
    def what(self) -> str:
        return self.wording.what

    @property
    def message(self) -> str:
        return phrase(self.wording.template, *self.arguments) if self.arguments else self.wording.template

    @property
    def chainage(self) -> float:
        return self.at if math.isfinite(self.at) else (self.start + self.end) / 2

    @property
    def size(self) -> float:
        """This orders the findings of one sort: by how far they pass their limit, or by how much is not checked."""
        if self.status == NOT_CHECKED:
            return self.end - self.start
        return float(np.nan_to_num(abs(self.value - np.nan_to_num(self.limit))))

    def shown(self, value: float) -> tuple[float, str]:
        """Returns its value or its limit in the unit that surveyors use, with that unit."""
        factor, unit = _SHOWN[self.unit]
        return value * factor, unit

    def spelled(self, value: float) -> Number:
        number, unit = self.shown(value)
        close = abs(self.shown(self.value - self.limit)[0]) < _WHOLE_FROM / 2
        decimals = 2 if unit == "m²" else int(abs(number) < _WHOLE_FROM or close)
        return Number(f"{round(number, decimals) + 0.0:g} {unit}" if math.isfinite(number) else "–")


def in_words(span: Span) -> Verbatim:
    """Returns a span as people read it, to a tenth of a metre."""
    start, end = (label(round(chainage, 1))[:-2] for chainage in span)
    return Verbatim(start if start == end else f"{start} – {end}")


def merged(spans: Iterable[Span]) -> list[Span]:
    """Returns the spans in order, with those that overlap or touch joined into one."""
    result: list[Span] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1] + 1e-6:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        else:
            result.append((start, end))
    return result


def outside(spans: Iterable[Span], scope: Span) -> list[Span]:
    """Returns the parts of the scope that none of the spans covers."""
    edges = np.clip([scope[0], *np.ravel(merged(spans)), scope[1]], *scope)
    return [(float(start), float(end)) for start, end in edges.reshape(-1, 2) if end > start]
