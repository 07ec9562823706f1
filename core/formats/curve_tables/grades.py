"""A vertical profile from a table of the places where the grade changes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...errors import InputError
from ...geometry.design import Design, GradePoint, VerticalProfile, curve_ends
from ...phrases import phrase
from ..columns import CHAINAGE, HEIGHT, ID, named
from ..tables import Column, Table
from .cells import CurveTable

_CHAINAGE = Column("chainage", (*CHAINAGE.synonyms, "变坡点桩号", "变坡点里程"))
_HEIGHT = Column(
    "height", (*HEIGHT.synonyms, "变坡点高程", "变坡点标高", "设计高程", "设计标高", "轨面高程", "轨面标高")
)
_RADIUS = named("radius", "r vertical_radius curve_radius 竖曲线半径 半径 竖曲线半径r")
_LENGTH = named("curve_length", "vertical_curve_length lvc 竖曲线长 竖曲线长度")
_TOUCHING, _STEEPEST, _SHARPEST = 0.05, 0.5, 0.004


def is_of_grades(table: Table) -> bool:
    return table.has(_CHAINAGE, _HEIGHT)


def read_grades(table: Table, design: Design, warn: Callable[[str], None]) -> VerticalProfile:
    """The vertical profile in a table.

    A radius gives a circle, whatever its sign. A length without a radius gives a parabola.
    """
    sheet = CurveTable(table)
    table.has(ID)
    stations, heights = design.station(table.chainages(_CHAINAGE)), table.numbers(_HEIGHT)
    if len(table) < 2:
        raise InputError(phrase("{} needs a row for each end of the profile. Add them.", table.title))
    for row in map(int, np.flatnonzero(np.diff(stations) < 0.001) + 1):
        raise sheet.refusal(row, "the chainage does not rise from the row before. Correct it, or sort the table.")
    slopes = np.diff(heights) / np.diff(stations)
    for row in map(int, np.flatnonzero(np.abs(slopes) > _STEEPEST) + 1):
        raise sheet.refusal(
            row, phrase("the gradient up to here is {:.0%}. Check the chainage's unit.", slopes[row - 1])
        )
    bends = np.abs(sheet.curvatures(_RADIUS)) if table.has(_RADIUS) else np.zeros(len(table))
    halves = np.nan_to_num(sheet.sizes(_LENGTH)) / 2
    grades = [
        GradePoint(station, height, 1 / bend if bend else 0.0, half, half)
        for station, height, bend, half in zip(stations, heights, bends, halves)
    ]
    spans = [(stations[0],) * 2, *map(curve_ends, grades[1:-1], slopes, slopes[1:]), (stations[-1],) * 2]
    for row in range(1, len(spans)):
        if (overlap := spans[row - 1][1] - spans[row][0]) > _TOUCHING:
            raise sheet.refusal(
                row,
                phrase(
                    "the vertical curves overlap by {:.3f} m between this row and the one before. Check the radii.",
                    overlap,
                ),
            )
    corners = np.flatnonzero((np.abs(np.diff(slopes)) > _SHARPEST) & (bends + halves == 0)[1:-1]) + 1
    if len(corners):
        warn(
            phrase(
                "The grade changes by over {:.1%} without a vertical curve, first at {}.",
                _SHARPEST,
                table.where(corners[0]),
            )
        )
    return VerticalProfile(grades)
