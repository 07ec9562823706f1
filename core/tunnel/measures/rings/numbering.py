"""The numbers of rings. They are counted by the rings' width, so a joint that was missed loses none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ....errors import InputError
from ....geometry.alignment import Alignment
from ....geometry.design import label
from ....phrases import phrase
from .fitting import Ring

_WHOLE = 0.25
"""A gap that is further than this from a whole number of rings cannot be counted."""
_LONGEST_COUNT = 60
"""Over so many rings, two millimetres in each make a tenth of a ring, and a special one may hide among them."""
_UNSURE = "Its number is counted across a gap, and may be out. Give a known ring here."


@dataclass(frozen=True)
class Numbering:
    first: int = 1
    falling: bool = False
    known: Sequence[tuple[float, int]] = ()
    """A chainage within a ring, and that ring's number. They overrule `first`."""


@dataclass(frozen=True)
class Numbers:
    numbers: np.ndarray
    messages: list[str]
    warnings: list[str] = field(default_factory=list)


def number_rings(rings: Sequence[Ring], line: Alignment, numbering: Numbering) -> Numbers:
    """Each ring's number, with a message where it is in doubt."""
    if not rings:
        return Numbers(np.empty(0, int), [])
    starts, ends = line.along_at(np.array([(ring.start, ring.end) for ring in rings])).T
    width = float(np.mean(ends - starts))
    between = (starts[1:] - ends[:-1]) / width
    counts = np.append(0, np.cumsum(np.rint(between).astype(int) + 1))
    # Rings of one group are surely counted against each other.
    groups = np.append(0, np.cumsum((np.abs(between - np.rint(between)) > _WHOLE) | (between > _LONGEST_COUNT)))
    ties, warnings = _ties(numbering.known, starts, ends, line) or [(0, numbering.first)], []
    step = -1 if (ties[-1][1] < ties[0][1] if len(ties) > 1 else numbering.falling) else 1
    rows, values = np.array(ties).T
    for (row, value), (following, expected) in zip(ties, ties[1:]):
        counted = value + step * (counts[following] - counts[row])
        if counted != expected and groups[row] == groups[following]:
            warnings.append(
                phrase(
                    "Counting on from ring {} gives {} at {}, where ring {} is known. Check both chainages; each "
                    "ring takes its number from the nearer.",
                    value,
                    counted,
                    label(rings[following].start),
                    expected,
                )
            )
    distance = np.abs(counts[:, None] - counts[rows]) + 1e6 * (groups[:, None] != groups[rows])
    nearest = np.argmin(distance, axis=1)
    unsure = groups != groups[rows[nearest]]
    if unsure.any():
        first = rings[int(np.argmax(unsure))]
        warnings.append(
            phrase(
                "{} rings from {} on are counted across a gap. Give a known ring there.",
                unsure.sum(),
                label(first.start),
            )
        )
    return Numbers(
        values[nearest] + step * (counts - counts[rows[nearest]]), [_UNSURE * int(own) for own in unsure], warnings
    )


def _ties(
    known: Sequence[tuple[float, int]], starts: np.ndarray, ends: np.ndarray, line: Alignment
) -> list[tuple[int, int]]:
    """The index and the number of each known ring that was measured."""
    ties: dict[int, int] = {}
    for chainage, number in known:
        inside = np.flatnonzero((starts <= line.along_at(chainage)) & (line.along_at(chainage) < ends))
        ties |= {int(index): number for index in inside}
    if known and not ties:
        raise InputError(
            "None of the known rings was measured. Give the chainage of the middle of one that was scanned."
        )
    return sorted(ties.items())
