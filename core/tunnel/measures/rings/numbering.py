"""The numbers of rings. They are counted by the rings' width, so a joint that was missed loses none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ....errors import InputError
from ....geometry.alignment import Alignment
from ....geometry.design import label
from ....phrases import counted, phrase
from .fitting import Ring

_WHOLE = 0.25
"""A gap that is further than this from a whole number of rings cannot be counted."""
_LONGEST_COUNT = 60
"""Over so many rings, two millimetres in each make a tenth of a ring, and a special one may hide among them."""
_OTHER_WIDTH = 0.1
"""Rings whose widths differ by this share are of two kinds. A taper makes less."""
_ACROSS_A_GAP = 1e6
"""A known ring across a doubtful gap counts as so many rings further off, so that any on this side comes first."""
UNSURE = "Its number is counted across a gap, and may be out. Give a known ring here."


@dataclass(frozen=True)
class Numbering:
    """This says how the user numbers the rings."""

    first: int = 1
    falling: bool = False
    known: Sequence[tuple[float, int]] = ()
    """Each of these is a chainage within a ring, and that ring's number. They overrule `first`."""


@dataclass(frozen=True)
class Numbers:
    """These are the rings' numbers, in the order of the rings."""

    numbers: np.ndarray
    unsure: np.ndarray
    """This marks the rings whose numbers are counted across a gap."""
    warnings: list[str] = field(default_factory=list)


def number_rings(rings: Sequence[Ring], line: Alignment, numbering: Numbering) -> Numbers:
    """Returns each ring's number, and whether it is in doubt."""
    if not rings:
        return Numbers(np.empty(0, int), np.empty(0, bool))
    starts, ends = line.along_at(np.array([(ring.start, ring.end) for ring in rings])).T
    widths = _widths_beside_gaps(starts, ends)
    between = (starts[1:] - ends[:-1]) / widths.mean(axis=0)
    # Where the width changes within a gap, nothing tells how many of each it holds.
    mixed = (np.abs(between) > _WHOLE) & (np.ptp(widths, axis=0) > _OTHER_WIDTH * widths.mean(axis=0))
    counts = np.append(0, np.cumsum(np.rint(between).astype(int) + 1))
    doubtful = (np.abs(between - np.rint(between)) > _WHOLE) | (between > _LONGEST_COUNT) | mixed
    # Rings of one group are surely counted against each other.
    groups = np.append(0, np.cumsum(doubtful))

    ties = _ties(numbering.known, starts, ends, line) or [(0, numbering.first)]
    falling = ties[-1][1] < ties[0][1] if len(ties) > 1 else numbering.falling
    step, warnings = -1 if falling else 1, []
    rows, values = np.array(ties).T
    for (row, value), (following, expected) in zip(ties, ties[1:]):
        reached = value + step * (counts[following] - counts[row])
        if reached != expected and groups[row] == groups[following]:
            warnings.append(
                phrase(
                    "Counting on from ring {} gives {} at {}, where ring {} is known. Check both chainages; each "
                    "ring takes its number from the nearer.",
                    value,
                    reached,
                    label(rings[following].start),
                    expected,
                )
            )

    distance = np.abs(counts[:, None] - counts[rows]) + _ACROSS_A_GAP * (groups[:, None] != groups[rows])
    nearest = np.argmin(distance, axis=1)
    unsure = groups != groups[rows[nearest]]
    if unsure.any():
        first = rings[int(np.argmax(unsure))]
        warnings.append(
            counted(
                unsure.sum(),
                "{} ring at {} is counted across a gap. Give a known ring there.",
                "{} rings from {} on are counted across a gap. Give a known ring there.",
                label(first.start),
            )
        )
    return Numbers(values[nearest] + step * (counts - counts[rows[nearest]]), unsure, warnings)


def _widths_beside_gaps(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Returns the widths of the rings before and after each gap. Each is the mean of all the rings of its kind."""
    widths = ends - starts
    ordered = np.sort(widths)
    narrowest_of_kinds = ordered[1:][np.diff(ordered) > _OTHER_WIDTH * ordered[1:]]
    kind = np.searchsorted(narrowest_of_kinds, widths, side="right")
    means = (np.bincount(kind, widths) / np.bincount(kind))[kind]
    return np.array([means[:-1], means[1:]])


def _ties(
    known: Sequence[tuple[float, int]], starts: np.ndarray, ends: np.ndarray, line: Alignment
) -> list[tuple[int, int]]:
    """Returns the index and the number of each known ring that was measured."""
    ties: dict[int, int] = {}
    for chainage, number in known:
        inside = np.flatnonzero((starts <= line.along_at(chainage)) & (line.along_at(chainage) < ends))
        ties |= {int(index): number for index in inside}
    if known and not ties:
        raise InputError(
            "None of the known rings was measured. Give the chainage of the middle of one that was scanned."
        )
    return sorted(ties.items())
