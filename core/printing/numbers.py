"""These functions format the numbers of a report."""

from __future__ import annotations

import math

from ..phrases import Verbatim


class Number(Verbatim):
    """This is a formatted number, which a table aligns to the right."""


def fixed(value: float | None, decimals: int = 0) -> Number:
    """Returns the value with so many decimals, or a dash if it was not measured."""
    if value is None or not math.isfinite(value):
        return Number("–")
    return Number(f"{round(value, decimals) + 0.0:.{decimals}f}")


def mm(metres: float | None, decimals: int = 1) -> Number:
    """Returns a length in millimetres, without the unit."""
    return fixed(None if metres is None else metres * 1000, decimals)
