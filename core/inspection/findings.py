"""The one list of what needs a person, and the verdict that follows from it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.alignment import Alignment

BEYOND, NOT_CHECKED, REVIEW = "beyond limit", "not checked", "to review"
PASS, FAIL, INCOMPLETE = "pass", "fail", "incomplete"
TOOLS = {
    "clearance": "Clearance",
    "deviation": "Deviation from the design",
    "compare": "Change since the earlier survey",
    "track": "Track",
    "rings": "Rings",
    "sections": "Sections",
    "offsets": "Offsets",
    "orthoimage": "Picture of the lining",
    "inspect": "Inspection",
}
"""In the order in which they matter to a train."""
CHECKING = ("clearance", "deviation", "compare", "track", "rings")
"""The tools that hold something against a limit."""
_SHOWN = {"m": (1000, "mm"), "": (1000, "‰"), "m²": (1, "m²")}


@dataclass(frozen=True)
class Finding:
    kind: str
    """The tool's id."""
    status: str
    what: str
    start: float
    end: float
    value: float = math.nan
    limit: float = math.nan
    unit: str = "m"
    """Of the value and the limit: m, m², or nothing for a ratio."""
    at: float = math.nan
    offset: float = math.nan
    height: float = math.nan
    """The worst place, as far as it has one."""
    message: str = ""

    @property
    def chainage(self) -> float:
        return self.at if math.isfinite(self.at) else (self.start + self.end) / 2

    @property
    def amount(self) -> str:
        return self.spelled(self.value)

    def shown(self, value: float) -> tuple[float, str]:
        """In the unit that surveyors use."""
        return value * _SHOWN[self.unit][0], _SHOWN[self.unit][1]

    def spelled(self, value: float) -> str:
        number, unit = self.shown(value)
        decimals = 2 if unit == "m²" else int(abs(number) < 20 or self.kind == "track")
        return f"{round(number, decimals) + 0.0:g} {unit}" if math.isfinite(number) else "–"

    @property
    def rank(self) -> tuple[int, int, float]:
        """The gravest is the least."""
        size = abs(self.value - np.nan_to_num(self.limit)) if self.status != NOT_CHECKED else self.end - self.start
        return (
            (BEYOND, NOT_CHECKED, REVIEW).index(self.status),
            list(TOOLS).index(self.kind),
            -float(np.nan_to_num(size)),
        )


@dataclass(frozen=True)
class Judgement:
    findings: list[Finding]
    """By chainage. Their numbers count from 1 in this order."""
    tools: list[str]
    """Those that were asked for."""
    scope: tuple[float, float]
    """The chainages between which the tunnel was to be inspected."""
    line: Alignment

    @property
    def verdict(self) -> str:
        statuses = {finding.status for finding in self.findings}
        return FAIL if BEYOND in statuses else INCOMPLETE if NOT_CHECKED in statuses else PASS

    @property
    def length(self) -> float:
        return float(np.ptp(self.line.along_at(np.array(self.scope))))

    def of(self, status: str, kind: str = "") -> list[Finding]:
        return [own for own in self.findings if own.status == status and kind in ("", own.kind)]

    def checked(self, kind: str = "") -> float:
        """The share of the length that a tool has checked; by default, that all have."""
        spans = merged((own.start, own.end) for own in self.of(NOT_CHECKED, kind))
        along = self.line.along_at(np.clip(np.reshape(spans, (-1, 2)), *self.scope))
        return max(1 - float(np.diff(along).sum()) / max(self.length, 1e-9), 0.0)

    def gravest(self, most: int, among: Sequence[str] = (BEYOND, NOT_CHECKED, REVIEW)) -> list[int]:
        """Their indices. Each sort of finding has its worst listed before any has its second."""
        order = sorted(
            (i for i, own in enumerate(self.findings) if own.status in among), key=lambda i: self.findings[i].rank
        )
        seen: dict[tuple[str, str], int] = {}
        turns = {}
        for index in order:
            own = self.findings[index]
            turns[index] = seen[own.kind, own.what] = seen.get((own.kind, own.what), 0) + 1
        chosen = sorted(order, key=lambda index: (turns[index] > 1, self.findings[index].rank[0], turns[index]))[:most]
        return sorted(chosen, key=lambda index: self.findings[index].rank)


def merged(spans: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Those that overlap or touch, as one."""
    result: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1] + 1e-6:
            result[-1] = (result[-1][0], max(end, result[-1][1]))
        else:
            result.append((start, end))
    return result
