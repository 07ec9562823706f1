"""The list of what stands before the lining or opens in it, joined across tiles."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...geometry.alignment import Alignment
from ...geometry.design import label
from ...phrases import phrase
from .. import surface
from ..patches import Patch
from ..surface import Thing
from ..tiles import Tile

OBSTRUCTION = "obstruction"
DOUBTFUL = "doubtful"
OPENING = "opening"
MEANINGS = {
    OBSTRUCTION: "Taken for equipment. The lining behind it is not measured.",
    DOUBTFUL: "Rock or equipment? It is measured as lining.",
    OPENING: "A passage or a deep niche. It is not measured.",
}
_KINDS = {
    surface.OBSTRUCTION: OBSTRUCTION,
    surface.DOUBTFUL: DOUBTFUL,
    surface.PANEL: DOUBTFUL,
    surface.BEYOND: OPENING,
}
_JOIN_ALONG = 0.6
"""Things of one kind are one if they are within so many metres along the tunnel, which bridges a row of the chart."""
_JOIN_ACROSS = 0.25
"""Their boxes must also be within so many metres in offset and height. Each tile draws them a little differently."""


@dataclass(frozen=True)
class Obstruction:
    """This is one entry of the list. Its kind is a key of `MEANINGS`."""

    kind: str
    patch: Patch
    """Its value is the greatest distance from the lining, and its size the area of lining that it takes up."""


class Obstructions:
    """This measure gathers the tiles' things, and joins those that run on from one to the next."""

    def __init__(self, line: Alignment) -> None:
        self._line = line
        self._done: list[Thing] = []
        self._open: list[Thing] = []

    def measure(self, tile: Tile) -> list[Thing]:
        return tile.things

    def add(self, found: list[Thing]) -> None:
        for thing in sorted(found, key=lambda thing: thing.start):
            self._done += [other for other in self._open if other.end < thing.start - _JOIN_ALONG]
            self._open = [other for other in self._open if other.end >= thing.start - _JOIN_ALONG]
            apart = []
            for other in self._open:
                if _KINDS[other.kind] == _KINDS[thing.kind] and _overlap(thing, other):
                    thing = _joined(thing, other)
                else:
                    apart.append(other)
            self._open = [*apart, thing]

    def between(self, start: float, end: float) -> list[Obstruction]:
        """Returns the things that reach between two values of `along`, cut to them."""
        things = [thing for thing in self._done + self._open if thing.start < end and thing.end >= start]
        found = []
        for thing in sorted(things, key=lambda thing: thing.start):
            first, last, tip = self._line.chainage(np.clip([thing.start, thing.end, thing.tip[0]], start, end))
            place = np.append(tip, thing.tip[1:])
            patch = Patch(first, last, thing.low, thing.high, place, thing.depth, thing.area or np.nan)
            found.append(Obstruction(_KINDS[thing.kind], patch))
        return found


def obstruction_warnings(found: Sequence[Obstruction]) -> Iterator[str]:
    """Yields a warning for each kind that was found."""
    texts = {
        OBSTRUCTION: "Obstructions hide the lining: {}, the first at {}. What they hide is not measured.",
        DOUBTFUL: "Things that may be rock or equipment were taken for lining: {}, the first at {}. Look at each.",
        OPENING: "Passages or deep niches open in the lining: {}, the first at {}. They are not measured.",
    }
    for kind, text in texts.items():
        if of_kind := [item for item in found if item.kind == kind]:
            yield phrase(text, len(of_kind), label(of_kind[0].patch.start))


def _overlap(one: Thing, other: Thing) -> bool:
    return bool(np.all(one.low < other.high + _JOIN_ACROSS) and np.all(other.low < one.high + _JOIN_ACROSS))


def _joined(one: Thing, other: Thing) -> Thing:
    deeper = max(one, other, key=lambda thing: abs(thing.depth))
    box = np.minimum(one.low, other.low), np.maximum(one.high, other.high)
    span = min(one.start, other.start), max(one.end, other.end)
    return Thing(one.kind, *span, *box, deeper.tip, deeper.depth, one.area + other.area)
