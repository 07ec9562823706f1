"""The names for what a point, or a thing, can be."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

LINING, FLOOR = 0, 1
RECESS = 2
"""A little behind the surface, as in a bolt pocket."""
DOUBTFUL = 3
"""On a rib, in a spall, or on something that stands out of the wall as rock would. It is measured as lining."""
PANEL = 4
"""On something flat and shallow: a sign, or a slab that has dropped. It is measured as lining, and listed."""
FITTING = 5
"""Before the surface, on something narrow or on nothing."""
OBSTRUCTION = 6
"""On something large that hides the lining, such as a duct or a machine. It is listed."""
BEYOND = 7
"""No part of this tunnel: a reflection under water, the next bore, a cross passage."""
WALL = (LINING, DOUBTFUL, PANEL)
"""What is measured as lining. To take real underbreak for equipment would be the worse mistake."""


def one_of(kind: np.ndarray, *wanted: int) -> np.ndarray:
    """Which points are of the wanted kinds."""
    return reduce(np.logical_or, (kind == own for own in wanted))


@dataclass(frozen=True)
class Thing:
    """Something that stands before the lining, or an opening in it."""

    kind: int
    start: float
    end: float
    low: np.ndarray
    high: np.ndarray
    """The corners of its box in offset and height."""
    tip: np.ndarray
    """Its place furthest from the lining: along, offset and height."""
    depth: float
    """Of the tip. Negative before the lining."""
    area: float
    """Of the lining behind it."""

    def moved(self, ahead: float) -> Thing:
        return replace(self, start=self.start + ahead, end=self.end + ahead, tip=self.tip + np.array([ahead, 0, 0]))
