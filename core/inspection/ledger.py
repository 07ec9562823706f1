"""A topic writes its assessment into a ledger: what it claims to have checked, and what it found.

Whatever a topic does not claim is not checked, whether or not it gives a reason. A limit counts as used once the topic
has asked the ledger for it.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from ..formats import xlsx
from ..geometry.runs import true_runs
from ..tunnel.holding import Held
from ..tunnel.patches import Patch
from .findings import BEYOND, NOT_CHECKED, STATUSES, Finding, Span, Wording, merged, outside, unchecked
from .measured import Measured, Premises

_SLACK = 0.6
"""The outermost evidence also answers for this much at an end of the scope, in metres, where a cloud frays out."""
_NO_LENGTH = 0.001
"""A span shorter than this, in metres, is rounding, or is skipped by a station equation."""
_AT_THE_SIDE = 0.5
"""A place this far beside the line, in metres, has its side in its key."""
_UNREACHED = unchecked("unreached", "The cloud shows no tunnel here. Scan it, or leave it out with FROM and TO.")
_MILLIMETRES = unchecked(
    "millimetres",
    "The limit '{}' is {:g} m, which can only be meant as millimetres. It was not used. Give {:g} instead.",
)
NEAR_THE_LIMIT = Wording(
    "near_the_limit",
    "Too near to its limit",
    "{}: the value is within its uncertainty of the limit, and neither passes nor fails. Measure it more closely.",
)


@dataclass(frozen=True)
class Limit:
    title: str
    default: float
    unit: str = "m"
    most: float = 10.0
    """A larger value is refused."""
    millimetres_from: float = 1.0
    """No tunnel is held to so many metres, so a limit from here up was typed in millimetres."""

    def is_in_millimetres(self, value: float) -> bool:
        """Returns whether a value of this limit can only be meant as millimetres."""
        return self.unit == "m" and value >= self.millimetres_from


@dataclass(frozen=True)
class Assessment:
    measured: Measured
    premises: Premises
    checked: list[Span]
    findings: list[Finding]
    limits: Mapping[str, float]
    """These are the limits that were used."""
    marks: Mapping[str, np.ndarray]
    """These colour the cells of the topic's tables. A cell is red exactly where a finding beyond a limit covers it."""
    details: Mapping[str, Any]
    """This is whatever else the topic worked out from the limits, for its part of the report."""

    def limit(self, name: str) -> float:
        """Returns a limit, or NaN if it was not used."""
        return self.limits.get(name, math.nan)

    def has_finding(self, code: str, chainages: np.ndarray) -> np.ndarray:
        """Returns which chainages lie within a finding of one sort."""
        spans = merged((finding.start, finding.end) for finding in self.findings if finding.wording.code == code)
        return np.searchsorted(np.ravel(np.add(np.reshape(spans, (-1, 2)), [-1e-6, 1e-6])), chainages) % 2 == 1


class Ledger:
    def __init__(
        self, measured: Measured, premises: Premises, known: Mapping[str, Limit], given: Mapping[str, float]
    ) -> None:
        """A limit that is not among the `given` has its default."""
        self.measured, self.premises, self._known, self._given = measured, premises, known, given
        self.marks: dict[str, np.ndarray] = {}
        self.details: dict[str, Any] = {}
        self._claimed: list[Span] = []
        self._findings: list[Finding] = []
        self._asked: dict[str, float] = {}

    def limit(self, name: str) -> float:
        """Returns a limit. One that can only be millimetres is NaN, and leaves the whole topic unchecked."""
        if name not in self._asked:
            limit = self._known[name]
            self._asked[name] = value = self._given.get(name, limit.default)
            if limit.is_in_millimetres(value):
                self._asked[name] = math.nan
                self.doubt(_MILLIMETRES, self.premises.scope, limit.title, value, value / 1000)
        return self._asked[name]

    def claim(self, span: Span, slack: float = _SLACK) -> None:
        """Claims a span as checked, up to an end of the scope if that is within the slack."""
        (start, end), (first, last) = span, self.premises.scope
        self._claimed.append((first if start - first <= slack else start, last if last - end <= slack else end))

    def claim_rows(self, spans: np.ndarray, reasons: Sequence[str] | np.ndarray, texts: Mapping[str, str]) -> None:
        """Claims the rows that have no reason. Each run of the others is a finding, with its reason's text."""
        self.claim((spans[0, 0], spans[-1, 1]), max(_SLACK, self.premises.interval / 2))
        for reason, run in runs_of(reasons):
            self.doubt(unchecked(reason, texts[reason]), span_of(spans, run))

    def doubt(self, wording: Wording, span: Span, *arguments: object, **figures: Any) -> None:
        """Says why a span is not checked. This overrules any claim."""
        self.add(NOT_CHECKED, wording, span, *arguments, **figures)

    def add(self, status: str, wording: Wording, span: Span, *arguments: object, **figures: Any) -> None:
        """Adds a finding. The `figures` are fields of `Finding`."""
        start, end = map(float, np.clip(span, *self.premises.scope))
        if status != NOT_CHECKED or end > start or span[0] == span[1]:
            numbers: dict[str, Any] = {
                name: value if name == "unit" else float(value) for name, value in figures.items()
            }
            self._findings.append(
                Finding(self.measured.topic, status, wording, start, end, arguments=arguments, **numbers)
            )

    def add_patch(self, status: str, wording: Wording, patch: Patch, *arguments: object, **figures: Any) -> None:
        place = dict(zip(("at", "offset", "height"), patch.worst))
        self.add(status, wording, (patch.start, patch.end), *arguments, **{"value": patch.value, **place, **figures})

    def hold(
        self,
        wording: Wording,
        held: Held,
        spans: np.ndarray,
        places: Mapping[str, np.ndarray],
        unit: str = "m",
        names: Sequence[object] | np.ndarray | None = None,
    ) -> None:
        """Holds rows against their limits, and marks them under the wording's code.

        Neighbouring rows make one finding, unless each has one of `names` for its message. `places` has the columns of
        the fields `at`, `offset` and `height`, or some of them.
        """
        beyond, undecided, excess, limits = held.beyond, held.undecided, held.excess, held.nearer_limit
        self.marks[wording.code] = np.select([beyond, undecided], [xlsx.BEYOND, xlsx.DOUBTFUL])
        if names is None:
            undecided = apart_from(undecided, beyond)
        for status, marked in ((BEYOND, beyond), (NOT_CHECKED, undecided)):
            for first, end in true_runs(marked) if names is None else np.flatnonzero(marked)[:, None] + [0, 1]:
                worst, span = first + int(np.argmax(excess[first:end])), span_of(spans, slice(first, end))
                figures = {name: column[worst] for name, column in places.items()}
                figures |= {"value": held.values[worst], "limit": limits[worst], "unit": unit}
                if status == BEYOND:
                    self.add(BEYOND, wording, span, *([] if names is None else [names[worst]]), **figures)
                else:
                    self.doubt(near_the_limit(wording), span, wording.what, **figures)

    def doubted(self) -> list[Span]:
        """Returns the spans that are not checked so far."""
        return merged((finding.start, finding.end) for finding in self._findings if finding.status == NOT_CHECKED)

    def closed(self) -> Assessment:
        """Returns the assessment, with a finding for all that was neither claimed nor explained."""
        premises = self.premises
        for span in outside([*self._claimed, *self.doubted()], premises.scope):
            if premises.length([span]) > _NO_LENGTH:
                self.doubt(_UNREACHED, span)
        used = {name: value for name, value in self._asked.items() if math.isfinite(value)}
        checked, findings = outside(self.doubted(), premises.scope), list(_keyed(self._findings))
        return Assessment(self.measured, premises, checked, findings, used, self.marks, self.details)


def near_the_limit(wording: Wording) -> Wording:
    """Returns the wording for a value of this sort that is undecided. It keeps the code, and so the key."""
    return replace(NEAR_THE_LIMIT, code=wording.code)


def apart_from(undecided: np.ndarray, beyond: np.ndarray) -> np.ndarray:
    """Returns the undecided rows but for those at the rim of a run that is beyond, whose finding stands for them."""
    apart = undecided.copy()
    for first, end in true_runs(undecided | beyond):
        apart[first:end] &= not beyond[first:end].any()
    return apart


def runs_of(codes: Sequence[str] | np.ndarray) -> Iterator[tuple[str, slice]]:
    """Yields each run of equal codes with its slice. Empty codes are skipped."""
    start = 0
    for code, run in groupby(codes):
        end = start + len(list(run))
        if code:
            yield str(code), slice(start, end)
        start = end


def span_of(spans: np.ndarray, run: slice) -> Span:
    return float(spans[run][0, 0]), float(spans[run][-1, 1])


def _keyed(findings: Iterable[Finding]) -> Iterator[Finding]:
    """Yields the findings with their keys. Of several in one place, the gravest has the plain key."""
    taken: Counter[str] = Counter()
    for finding in sorted(findings, key=lambda finding: (STATUSES.index(finding.status), -finding.size)):
        side = "L" if finding.offset < -_AT_THE_SIDE else "R" if finding.offset > _AT_THE_SIDE else ""
        key = f"{finding.kind}.{finding.wording.code}.{math.floor(finding.chainage + 0.5)}{side}"
        taken[key] += 1
        yield replace(finding, key=key if taken[key] == 1 else f"{key}.{taken[key]}")
