"""The names for what a point, or a thing, can be."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

LINING = 0
"""The point is on the wall or the roof."""
FLOOR = 1
"""It is on the floor, or on a walkway or a platform."""
RECESS = 2
"""It is a little behind the surface, as in a bolt pocket."""
DOUBTFUL = 3
"""It is on a rib, in a spall, or on something that stands out of the wall as rock would. It is measured as lining."""
PANEL = 4
"""It is on something flat and shallow: a sign, or a slab that has dropped. It is measured as lining, and listed."""
FITTING = 5
"""It is before the surface, on something narrow or on nothing."""
OBSTRUCTION = 6
"""It is on something large that hides the lining, such as a duct or a machine. That is listed."""
BEYOND = 7
"""It is no part of this tunnel: a reflection under water, the next bore, a cross passage."""
WALL = (LINING, DOUBTFUL, PANEL)
"""These kinds are measured as lining. To take real underbreak for equipment would be the worse mistake."""


def one_of(kind: np.ndarray, *wanted: int) -> np.ndarray:
    """Returns which points are of the wanted kinds."""
    return reduce(np.logical_or, (kind == wanted_kind for wanted_kind in wanted))


@dataclass(frozen=True)
class Thing:
    """This is something that stands before the lining, or an opening in it. Lengths are in metres."""

    kind: int
    start: float
    end: float
    low: np.ndarray
    high: np.ndarray
    """`low` and `high` are the corners of its box in offset and height."""
    tip: np.ndarray
    """This is its place furthest from the lining: along, offset and height."""
    depth: float
    """This is the tip's distance from the lining, and is negative before it."""
    area: float
    """This is the area of the lining behind it."""

    def moved(self, ahead: float) -> Thing:
        """Returns the same thing, so many metres further along."""
        return replace(self, start=self.start + ahead, end=self.end + ahead, tip=self.tip + np.array([ahead, 0, 0]))
