"""The control list."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from ..errors import InputError, listing
from ..phrases import Verbatim, phrase
from .columns import EASTING, HEIGHT, ID, NORTHING
from .tables import Column, Table, key
from .text import write_table

Control = Mapping[str, np.ndarray]
"""Map coordinates by id. A point that is known in plan or in height only has NaN for the rest."""

_SIGMA = Column("sigma", ("σ", "stddev", "中误差"))
_SIGMA_PLAN = Column("sigma_plan", ("sigma_xy", "sigma_en", "sigma_hz", "sigma_horizontal", "平面中误差"))
_SIGMA_AXES = (
    Column("sigma_easting", ("sigma_e", "sigma_x")),
    Column("sigma_northing", ("sigma_n", "sigma_y")),
    Column("sigma_height", ("sigma_h", "sigma_z", "sigma_heig", "sigma_vertical", "高程中误差")),
)


class ControlList(dict[str, np.ndarray]):
    """Control with the sigmas that its table states."""

    def __init__(self, points: Control, sigma: Control | None = None) -> None:
        super().__init__(points)
        self.sigma = dict(sigma or {})
        """Of each coordinate, by id. NaN where none is stated."""


def sigmas(control: Control, names: Iterable[str], usual: float) -> np.ndarray:
    """A row of three for each name: as stated, else `usual`, and infinite for a coordinate that is not known."""
    names, stated = list(names), control.sigma if isinstance(control, ControlList) else {}
    rows = np.reshape([stated.get(name, np.full(3, np.nan)) for name in names], (-1, 3))
    unknown = np.isnan(np.reshape([control[name] for name in names], (-1, 3)))
    return np.where(unknown, np.inf, np.where(np.isnan(rows), usual, rows))


def complete(control: Control) -> dict[str, np.ndarray]:
    """The points that are known in plan and in height."""
    return {name: xyz for name, xyz in control.items() if np.isfinite(xyz).all()}


def read_points(table: Table, x_is_north: bool = False, partial: bool = False) -> tuple[list[str], np.ndarray]:
    """Ids and map coordinates. Point geometry wins over the coordinate columns, unless the user picked those.

    With `partial`, a point may lack its height or its plan.
    """
    table.require_rows()
    names = table.texts(ID)
    xyz = np.full((len(table), 3), np.nan) if table.points is None else table.points.copy()
    for axis, column in enumerate((EASTING, NORTHING, HEIGHT)):
        # A layer drawn in plan often has Z = 0 throughout, and the real height in a field.
        flat = axis == 2 and not np.any(np.nan_to_num(xyz[:, 2])) and table.has(column)
        if column.name in table.chosen or flat or np.isnan(xyz[:, axis]).all():
            table.require(column)
            xyz[:, axis] = table.numbers(column, partial)
        elif partial and table.has(column):
            # A geometry cannot lack one coordinate, so it has a 0 where the field is empty.
            blank = np.isnan(xyz[:, axis]) | (xyz[:, axis] == 0)
            if blank.any() and np.isfinite(fields := table.numbers(column, True)).any():
                xyz[blank, axis] = fields[blank]
    known = np.isfinite(xyz)
    for wrong, problem in (
        (~known.any(axis=1) if partial else ~known.all(axis=1), "has no coordinates. Give them or delete it"),
        (known[:, 0] != known[:, 1], "has only one of easting and northing. Give both, or neither"),
    ):
        if wrong.any():
            raise InputError(
                phrase(
                    "{}: point {} {}.", table.where(int(np.argmax(wrong))), Verbatim(names[np.argmax(wrong)]), problem
                )
            )
    return names, xyz[:, [1, 0, 2]] if x_is_north and has_lettered_axes(table) else xyz


def has_lettered_axes(table: Table) -> bool:
    """Whether only geometry or the letters x and y, and no word or choice of the user's, say which axis is which."""
    if {EASTING.name, NORTHING.name} & set(table.chosen):
        return False
    drawn = table.points is not None and not np.isnan(table.points[:, 0]).all()
    return drawn or key(table.headers[table.require(EASTING)]) == "x"


def read_control(table: Table, x_is_north: bool = False, partial: bool = False) -> ControlList:
    """The control points by id, with any sigmas that the table states."""
    control = ControlList({})
    names, points = read_points(table, x_is_north, partial)
    for row, (name, point, sigma) in enumerate(zip(names, points, _stated_sigmas(table, x_is_north))):
        if name in control and not np.allclose(control[name], point, rtol=0, atol=1e-6, equal_nan=True):
            raise InputError(
                phrase(
                    "{}: point {} is listed twice, in different places. Delete one.", table.where(row), Verbatim(name)
                )
            )
        control[name], control.sigma[name] = point, sigma
    return control


def _stated_sigmas(table: Table, x_is_north: bool) -> np.ndarray:
    """A column for one coordinate wins over that for the plan, and that over the one for all."""
    stated = np.column_stack([table.lengths(column, True) for column in _SIGMA_AXES])
    if x_is_north and table.has(Column("sigma_x")):
        stated = stated[:, [1, 0, 2]]
    for column, axes in ((_SIGMA_PLAN, slice(2)), (_SIGMA, slice(3))):
        stated[:, axes] = np.where(np.isnan(stated[:, axes]), table.lengths(column, True)[:, None], stated[:, axes])
    negative = (stated < 0).any(axis=1)
    if negative.any():
        raise InputError(
            phrase("{}: a sigma is negative. Correct it or leave it empty.", table.where(int(np.argmax(negative))))
        )
    return stated


def write_control(path: Path, control: Control) -> None:
    write_table(path, ("id", "easting", "northing", "height"), [(name, *xyz) for name, xyz in control.items()], 5)


def describe_unknown(names: Iterable[str], control: Control) -> str:
    """A sentence on ids that the control list lacks, with the likely reason."""
    names = sorted(set(names))
    loosely = {name.casefold().lstrip("0"): name for name in control}
    text = phrase("Not in the control list: {}.", listing(names))
    for name in names:
        twin = loosely.get(name.casefold().lstrip("0"))
        if twin is not None:
            return phrase(
                "{} The list has '{}', not '{}': spell them alike, in case and in leading zeros.",
                text,
                twin,
                Verbatim(name),
            )
    return phrase("{} Correct the ids or add the points; the list has {}.", text, listing(control, 4))
