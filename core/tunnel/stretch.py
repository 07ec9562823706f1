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
"""An interval that gives more sections is refused, since they are all held in memory."""
_ROUNDING = 1e-9
"""A chainage that falls short of an end by under so many metres is taken to lie on it."""
_FAR_BEYOND = 1e12
"""This chainage stands in for an infinite one, which cannot be placed on a line."""
_NOTABLE_EXCESS = 1
"""A FROM or a TO up to so many metres beyond the line was only rounded, and gets no warning."""
_SKIPPED_RATIO = 20
"""A station equation may skip hundreds of kilometres, which hold no sections. So a difference of chainages counts
towards `MOST_SECTIONS` only after it is divided by this."""


@dataclass(frozen=True)
class Stretch:
    """This runs from the chainage `start` up to, but without, `end`, so that stretches that meet share no section."""

    start: float = -np.inf
    end: float = np.inf

    def holds(self, chainage: np.ndarray) -> np.ndarray:
        """Returns which chainages lie in it."""
        return (chainage >= self.start - _ROUNDING) & (chainage < self.end - _ROUNDING)

    def along(self, alignment: Alignment) -> tuple[float, float]:
        """Returns its ends as lengths from the line's start. An open end lies far beyond the line."""
        start, end = alignment.along_at(np.clip([self.start, self.end], -_FAR_BEYOND, _FAR_BEYOND))
        return float(start), float(end)

    def beyond(self, alignment: Alignment) -> Iterator[str]:
        """Yields a warning for each part of it that the alignment does not reach."""
        first, last = alignment.chainage(np.array([0.0, alignment.length]))
        for start, end in ((self.start, first), (last, self.end)):
            if _NOTABLE_EXCESS < end - start < np.inf:
                yield phrase(
                    "The alignment does not reach from {} to {}, so that is not checked.", label(start), label(end)
                )

    def multiples(self, alignment: Alignment, interval: float) -> np.ndarray:
        """Returns its chainages on whole multiples of the interval. It is an error if they are none, or too many."""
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
        along = alignment.along_at(np.array([start, end]))
        if max(np.ptp(along), (end - start) / _SKIPPED_RATIO) / interval > MOST_SECTIONS:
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
