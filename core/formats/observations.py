"""The observations table: sights from stations to control points."""

from __future__ import annotations

from dataclasses import dataclass, fields
from enum import Enum

import numpy as np

from ..errors import InputError
from ..geometry.pose import to_polar
from ..phrases import Verbatim, phrase
from .columns import SIGMA, STATION, TARGET, XYZ, named
from .tables import Column, Table

HZ = Column(
    "hz",
    (
        "direction",
        "horizontal_angle",
        "horizontal_direction",
        "hz_angle",
        "ha",
        "horizontal",
        "水平角",
        "水平方向",
        "richtung",
    ),
)
ZENITH = Column(
    "zenith",
    (
        "zenith_angle",
        "za",
        "v",
        "vz",
        "va",
        "vertical_angle",
        "v_angle",
        "天顶距",
        "天顶角",
        "zenitwinkel",
        "zenitdistanz",
    ),
)
DISTANCE = Column(
    "distance", ("slope_distance", "sd", "slope_dist", "dist", "range", "斜距", "schrägdistanz", "schrägstrecke")
)
HORIZONTAL_DISTANCE = Column(
    "horizontal_distance", ("hd", "hdist", "horizontal_dist", "hz_dist", "平距", "水平距离", "horizontalstrecke")
)
TARGET_HEIGHT = named(
    "target_height",
    "th ht prism_height reflector_height rod_height hr target_hei ref_ht refl_ht ref_height refl_height target_ht "
    "tgt_ht prism_ht rod_ht pole_height signal_height 棱镜高 镜高 目标高 觇标高 觇高 zielhöhe zielhoehe "
    "reflektorhöhe reflektorhoehe prismenhöhe",
)
RECORDED = (Column("station_e"), Column("station_n"))
SIDE = Column("side")
_RADIANS = {"rad": 1.0, "mrad": 0.001}
SIDES = ("left", "right", "north", "east", "south", "west")


class AngleUnit(Enum):
    DEGREES = "degrees"
    GON = "gon"
    DMS = "D.MMSS"


@dataclass(frozen=True)
class Sights:
    """One entry a sight. An angle or distance that was not measured is NaN."""

    station: np.ndarray
    target: np.ndarray
    polar: np.ndarray
    """hz and zenith in radians, in face one, and the slope distance."""
    target_height: np.ndarray
    sigma: np.ndarray
    """Of each scanner-frame coordinate, where the table gives it. Else NaN, and the instrument's sigmas count."""
    side: np.ndarray
    recorded: np.ndarray | None = None
    """The easting and northing that the instrument had for the station. NaN where it had none."""

    def __len__(self) -> int:
        return len(self.station)

    def select(self, which: np.ndarray) -> Sights:
        columns = (getattr(self, field.name) for field in fields(self))
        return Sights(*(values[which] for values in columns if values is not None))


def read_sights(table: Table, unit: AngleUnit = AngleUnit.DEGREES) -> Sights:
    """The sights in a table of observations or of targets.

    A row's angles and distance come first; its x, y and z count only if it has none of them.
    """
    table.require_rows()
    stations, targets = table.texts(STATION), table.texts(TARGET)
    cartesian = table.has(*XYZ)
    if not cartesian:
        for column in (HZ, ZENITH, *[DISTANCE] * (not table.has(HORIZONTAL_DISTANCE))):
            table.require(column)
    polar = np.column_stack([_angles(table, HZ, unit), _angles(table, ZENITH, unit), table.numbers(DISTANCE, True)])
    _refuse(
        table, polar[:, 1] < 0, "the zenith angle is negative. Give zenith angles (0 is straight up), not elevations"
    )
    second_face = polar[:, 1] > np.pi
    polar[second_face, 0] += np.pi
    polar[second_face, 1] = 2 * np.pi - polar[second_face, 1]
    with np.errstate(divide="ignore", invalid="ignore"):
        from_plan = table.numbers(HORIZONTAL_DISTANCE, True) / np.where(
            np.sin(polar[:, 1]) > 0.1, np.sin(polar[:, 1]), np.nan
        )
    polar[:, 2] = np.where(np.isnan(polar[:, 2]), from_plan, polar[:, 2])
    sigma = np.full(len(table), np.nan)
    if cartesian:
        rows, xyz = np.isnan(polar).all(axis=1), table.matrix(XYZ, optional=True)
        _refuse(table, rows & np.isnan(xyz).any(axis=1), "x, y or z is empty. Fill it in or delete the row")
        polar[rows], sigma[rows] = to_polar(xyz[rows]), table.lengths(Column(SIGMA.name), True)[rows]
    _refuse(table, np.isnan(polar).all(axis=1), "nothing was measured. Fill it in or delete the row")
    _refuse(table, polar[:, 2] <= 0, "the distance is not above zero. Leave it empty if it was not measured")
    _refuse(table, sigma <= 0, "sigma is not above zero. Leave it empty to use the instrument's sigmas")
    heights = np.nan_to_num(table.lengths(TARGET_HEIGHT, optional=True))
    return Sights(
        np.array(stations), np.array(targets), polar, heights, sigma, _sides(table), table.matrix(RECORDED, True)
    )


def from_dms(values: np.ndarray) -> np.ndarray:
    """Degrees from D.MMSS. NaN where the minutes or seconds reach 60."""
    degrees, rest = np.divmod(np.round(np.abs(values) * 1e4, 6), 1e4)
    minutes, seconds = np.divmod(rest, 100)
    return np.where(
        (minutes < 60) & (seconds < 60), np.sign(values) * (degrees + minutes / 60 + seconds / 3600), np.nan
    )


def unit_warnings(table: Table, unit: AngleUnit) -> list[str]:
    stated = {_stated_unit(table, column, unit) for column in (HZ, ZENITH)} - {unit.value}
    return [
        phrase(
            "{} heads its angles as {}, which is used in place of {}.", table.title, Verbatim(own), Verbatim(unit.value)
        )
        for own in sorted(stated)
    ]


def _stated_unit(table: Table, column: Column, unit: AngleUnit) -> str:
    """The header's, or else `unit`. Grad is degrees in German and gon in English, so it says nothing."""
    stated = table.unit(column)
    if stated in ("deg", "°", "degree", "degrees", "度"):
        return (AngleUnit.DEGREES if unit is AngleUnit.GON else unit).value
    if stated in ("dms", "d.mmss"):
        return AngleUnit.DMS.value
    return stated if stated in ("gon", *_RADIANS) else unit.value


def _angles(table: Table, column: Column, unit: AngleUnit) -> np.ndarray:
    values = table.numbers(column, optional=True)
    stated = _stated_unit(table, column, unit)
    if stated in _RADIANS:
        _refuse(
            table,
            np.abs(values) * _RADIANS[stated] > 2 * np.pi,
            phrase("'{}' is beyond a full turn. Check its unit", column.name),
        )
        return values * _RADIANS[stated]
    unit = AngleUnit(stated)
    full_turn = 400 if unit is AngleUnit.GON else 360
    _refuse(
        table,
        np.abs(values) > full_turn,
        phrase("'{}' is beyond {}. Check the angle unit (gon?)", column.name, full_turn),
    )
    if unit is AngleUnit.DMS:
        measured, values = np.isfinite(values), from_dms(values)
        problem = phrase(
            "'{}' has 60 or more minutes or seconds, so it is not D.MMSS. Check the angle unit", column.name
        )
        _refuse(table, measured & np.isnan(values), problem)
    return values * (2 * np.pi / full_turn)


def _sides(table: Table) -> np.ndarray:
    spellings = {"": "", **{side: side for side in SIDES}, **{side[0]: side for side in SIDES}}
    sides = [side.lower() for side in table.texts(SIDE, optional=True)]
    _refuse(
        table, np.array([side not in spellings for side in sides]), phrase("'side' must be one of {}", ", ".join(SIDES))
    )
    return np.array([spellings[side] for side in sides])


def _refuse(table: Table, wrong: np.ndarray, problem: str) -> None:
    if wrong.any():
        raise InputError(phrase("{}: {}.", table.where(int(np.argmax(wrong))), problem))
