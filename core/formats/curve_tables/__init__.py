"""Design lines as offices tabulate them: by intersections (交点法) or by elements (线元法), with a table of grades."""

from __future__ import annotations

from pathlib import Path

from ...errors import InputError, listing
from ...phrases import Verbatim, phrase
from ..design_file import NO_PROFILE, DesignFile
from ..observations import AngleUnit
from ..tables import Table
from .cells import CurveTable
from .elements import is_of_elements, read_elements
from .grades import is_of_grades, read_grades
from .intersections import is_of_intersections, read_intersections

__all__ = ["is_of_grades", "is_plan", "read_grades", "read_plan"]


def is_plan(table: Table) -> bool:
    return is_of_elements(table) or is_of_intersections(table)


def read_plan(
    table: Table, name: str = "", x_is_north: bool | None = None, unit: AngleUnit = AngleUnit.DEGREES
) -> DesignFile:
    """The design line in a table of intersections or of elements.

    Without `x_is_north`, a column X is the northing under Chinese headers and the easting under others.
    """
    table.require_rows()
    if not is_plan(table):
        raise InputError(
            phrase(
                "{} is neither a table of intersections (easting, northing, radius) nor one of elements (length, "
                "radius_start, radius_end, turn). Its columns are: {}. A table of vertices needs no import: give it "
                "to the tools as their alignment.",
                table.title,
                listing(table.headers, 20),
            )
        )
    sheet, name = CurveTable(table, x_is_north), name or Path(table.title).stem
    design = read_elements(sheet, name, unit) if is_of_elements(table) else read_intersections(sheet, name)
    return DesignFile([design], "", [*dict.fromkeys(sheet.warnings), phrase("{}: {}", Verbatim(name), NO_PROFILE)])
