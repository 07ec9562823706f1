"""The part of an alignment to work on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..geometry.alignment import Alignment
from ..geometry.design import label
from ..phrases import phrase

MOST_SECTIONS = 200_000


@dataclass(frozen=True)
class Stretch:
    """From `start` up to, but without, `end`, so that stretches that meet share no section."""

    start: float = -np.inf
    end: float = np.inf

    def holds(self, chainage: np.ndarray) -> np.ndarray:
        return (chainage >= self.start - 1e-9) & (chainage < self.end - 1e-9)

    def along(self, alignment: Alignment) -> tuple[float, float]:
        """Its ends as lengths from the line's start. An open end lies far beyond the line."""
        start, end = alignment.along_at(np.clip([self.start, self.end], -1e12, 1e12))
        return float(start), float(end)

    def beyond(self, alignment: Alignment) -> Iterator[str]:
        """Warnings for the parts of it that the alignment does not reach."""
        first, last = alignment.chainage(np.array([0.0, alignment.length]))
        for start, end in ((self.start, first), (last, self.end)):
            if 1 < end - start < np.inf:
                yield phrase(
                    "The alignment does not reach from {} to {}, so that is not checked.", label(start), label(end)
                )

    def multiples(self, alignment: Alignment, interval: float) -> np.ndarray:
        first, last = (float(value) for value in alignment.chainage(np.array([0.0, alignment.length])))
        start, end = max(self.start, first), min(self.end, last)
        if start > end or self.start >= self.end:
            raise InputError(
                phrase(
                    "The stretch from FROM to TO is empty, or not on the alignment, which runs from {} to {}. "
                    "Correct them.",
                    label(first),
                    label(last),
                )
            )
        # A station equation may skip hundreds of kilometres, which hold no sections.
        along = alignment.along_at(np.array([start, end]))
        if max(np.ptp(along), (end - start) / 20) / interval > MOST_SECTIONS:
            raise InputError(
                phrase("That interval gives over {} sections. Widen it, or set FROM and TO.", MOST_SECTIONS)
            )
        chainages = alignment.multiples(interval, *along)
        chainages = chainages[self.holds(chainages)]
        if not len(chainages):
            raise InputError(
                phrase("No multiple of {:g} m lies on the alignment. Choose a shorter interval.", interval)
            )
        return chainages


WHOLE = Stretch()
