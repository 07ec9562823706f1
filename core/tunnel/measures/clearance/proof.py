"""Whether a clearance proves anything. A section is clear only if no reason speaks against it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....geometry.alignment import Alignment
from ...cant import Cant
from .coverage import Coverage
from .nearest import ClearanceSettings

CLEAR = "clear"
FOULED = "fouled"
NOT_CHECKED = "not checked"
REASONS = {
    "gap": "The scans leave a gap. Add a scan here.",
    "hole": "The scans leave a hole in the wall, the roof or the floor. Add a scan here.",
    "strays": (
        "Sparse points in the gauge, here or close by, may be a wire or another thin thing. "
        "Look at the ignored points and the intrusions."
    ),
    "no_cant": "The cant table does not reach here. Extend it.",
    "bridged": "The rails were not measured here, and the track's line is bridged. Scan them, or use the design.",
    "adverse_cant": "The cant raises the inner rail. Correct its sign, or take it as given.",
    "sparse_line": "The alignment's vertices are too sparse for so small a clearance. Give a vertex each metre.",
    "line_astray": "The alignment does not lie on the rails. Check its height datum and its CRS.",
}
"""These say by code why a section is not checked."""
_SHORTEST_PART = 1e-3
"""A head or a tail of no more than so many metres comes of rounding, and is never reported."""


@dataclass(frozen=True)
class Doubt:
    """This is a reason why a clearance is no proof."""

    reason: str
    """This is a code of `REASONS`."""
    stretches: np.ndarray
    """This has rows of two chainages, and the clearance between them that is too small to trust."""


def input_doubts(bridged: np.ndarray, adverse: np.ndarray, sparse: np.ndarray) -> list[Doubt]:
    """Returns the stretches that cannot be called clear, whatever was scanned.

    They are those where the line is bridged, where the cant leans the wrong way, and where vertices are few.
    """
    whole = [np.column_stack([spans, np.full(len(spans), np.inf)]) for spans in (bridged, adverse)]
    return [Doubt("bridged", whole[0]), Doubt("adverse_cant", whole[1]), Doubt("sparse_line", sparse)]


@dataclass(frozen=True)
class Evidence:
    """This is what is known of the parts between `edges`, in `along`: the head, each section and the tail."""

    line: Alignment
    edges: np.ndarray
    clearance: np.ndarray
    seen: Coverage
    suspect: np.ndarray
    """This has rows of two values of `along`, between which strays may be something."""

    def reasons(self, settings: ClearanceSettings, cant: Cant, doubts: Sequence[Doubt]) -> np.ndarray:
        """Returns for each part the code of the first reason why it is no proof, or an empty text."""
        empty, on_line = np.isnan(self.clearance), np.clip(self.edges, 0, self.line.length)
        empty[[0, -1]] = False  # The head and the tail may be too short to hold a profile.
        starts, ends = self.line.chainage(on_line[:-1] + 1e-6), self.line.chainage(on_line[1:] - 1e-6)
        reasons = {
            "gap": empty | (self.seen.gap > settings.longest_gap),
            "hole": ~(self.seen.share >= settings.least_coverage) | (self.seen.hole != 0),
            "no_cant": cant.misses(starts) | cant.misses(ends),
            **{doubt.reason: np.maximum(self.clearance, 0) < self._least_trusted(doubt) for doubt in doubts},
            "strays": _touched(self.edges, self.suspect),
        }
        return np.select(list(reasons.values()), list(reasons), "")

    def reported(self, status: np.ndarray) -> np.ndarray:
        """Returns the part that each section reports: itself, or the head or the tail beside it if that is worse."""
        has_length = np.diff(self.edges) > _SHORTEST_PART
        fouled, unchecked = has_length & (status == FOULED), has_length & (status == NOT_CHECKED)
        severity = np.select([fouled, unchecked], [2, 1])
        parts = np.arange(1, len(status) - 1)
        for section, beyond in ((0, 0), (-1, len(status) - 1)):
            deeper = fouled[beyond] and self.clearance[beyond] < self.clearance[parts[section]]
            if deeper or severity[beyond] > severity[parts[section]]:
                parts[section] = beyond
        return parts

    def _least_trusted(self, doubt: Doubt) -> np.ndarray:
        """Returns for each part the least clearance that is a proof in spite of a doubt."""
        least, spans = np.zeros(len(self.clearance)), self.line.along_at(doubt.stretches[:, :2])
        for (first, last), size in zip(np.searchsorted(self.edges, spans), doubt.stretches[:, 2]):
            parts = slice(max(first - 1, 0), last)
            least[parts] = np.maximum(least[parts], size)
        return least


def _touched(edges: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Returns which of the parts between the edges any of the spans reaches."""
    first, last = np.searchsorted(edges, spans, side="right").T
    steps = np.bincount(first, minlength=len(edges) + 2) - np.bincount(last + 1, minlength=len(edges) + 2)
    return np.cumsum(steps)[1 : len(edges)] > 0
