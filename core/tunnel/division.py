"""An alignment divided among its sections, so that every place on it belongs to exactly one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.alignment import Alignment
from .stretch import WHOLE, Stretch

_NEIGHBOUR_REACH = 2.5
"""The next section outside a stretch is looked for within so many intervals. A station equation can put it two away."""


@dataclass(frozen=True)
class Division:
    """This says which part of the alignment each section stands for.

    A section stands for what lies nearer to it than to any other, on its own side of a station equation. That is the
    same whatever FROM and TO are, so that the rows of stretches join. What lies between FROM and TO but belongs to a
    section outside them is the head or the tail. All lengths but `chainages` are in `along`.
    """

    chainages: np.ndarray
    edges: np.ndarray
    """Section i reaches from edge i up to edge i + 1."""
    start: float
    end: float
    """The start and the end are FROM and TO, or where the outermost sections of the whole line end."""

    @staticmethod
    def of(alignment: Alignment, interval: float, stretch: Stretch = WHOLE) -> Division:
        """Returns the division among the stretch's sections, which lie on whole multiples of the interval."""
        chainages = stretch.multiples(alignment, interval)

        # The nearest section outside the stretch, at each end, sets the outer edge. The line may have none.
        planes, reach = alignment.along_at(chainages), _NEIGHBOUR_REACH * interval
        before = alignment.multiples(interval, planes[0] - reach, planes[0])
        after = alignment.multiples(interval, planes[-1], planes[-1] + reach)
        before, after = before[before < chainages[0]][-1:], after[after > chainages[-1]][:1]
        planes = alignment.along_at(np.concatenate([before, chainages, after]))

        between = (planes[1:] + planes[:-1]) / 2
        for jump in alignment.equations:
            between[(planes[:-1] <= jump) & (jump <= planes[1:])] = jump
        first = [] if len(before) else [min(planes[0] - interval / 2, 0.0)]
        last = [] if len(after) else [max(planes[-1] + interval / 2, alignment.length)]
        edges = np.concatenate([first, between, last])

        start, end = stretch.along(alignment)
        # A FROM at the line's very start leaves out nothing of its first section.
        if start <= 0 and not len(before):
            start = edges[0]
        if end > alignment.length and not len(after):
            end = edges[-1]
        return Division(chainages, edges, float(start), float(end))

    @property
    def span(self) -> tuple[float, float]:
        """Returns the ends of all that the sections stand for, with the head and the tail."""
        return min(self.start, float(self.edges[0])), max(self.end, float(self.edges[-1]))

    @property
    def padded(self) -> np.ndarray:
        """Returns the edges of the head, the sections and the tail."""
        return np.concatenate([self.span[:1], self.edges, self.span[1:]])

    def reach_of(self, kept: slice) -> tuple[float, float]:
        """Returns FROM and TO. Where sections at an end are left out, it reaches only as far as those that are kept."""
        start = self.start if kept.start == 0 else float(self.edges[kept.start])
        end = self.end if kept.stop == len(self.chainages) else float(self.edges[kept.stop])
        return start, end

    def section_of(self, along: np.ndarray) -> np.ndarray:
        """Returns each place's section: -1 before the first, and their number after the last."""
        return np.searchsorted(self.edges, along, side="right") - 1
