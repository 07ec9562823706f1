"""The cells that tables of curves share, and the checks of what they list twice."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import InputError
from ...geometry import transitions
from ...geometry.design import label
from ...phrases import phrase
from ..columns import named
from ..design_file import NO_CHAINAGE
from ..tables import Column, Table, key

TURN = named("turn", "hand rot rotation side 转向 偏向 偏转方向 左右偏 方向")
CURVE = named("curve", "kind type curve_type transition_type spiral_type 线型 线形 类型 线元类型 缓和曲线类型")
GRAVITY = named("gravity_height", "centre_of_gravity center_of_gravity 重心高 重心高度")
_HANDS = {
    **dict.fromkeys(["left", "l", "ccw", "-1", "z", "links", "左", "左偏", "左转"], -1),
    **dict.fromkeys(["right", "r", "cw", "1", "+1", "y", "rechts", "右", "右偏", "右转"], 1),
    **dict.fromkeys(("", "0", "-", "straight", "none", "直", "直线", "无"), 0),
}
_PLAIN = {
    **dict.fromkeys(("line", "straight", "tangent", "gerade", "直线", "直"), "line"),
    **dict.fromkeys(("arc", "circle", "circular", "circulararc", "curve", "kreis", "圆曲线", "圆弧", "圆"), "arc"),
    "": "",
}
_ENDLESS = re.compile(r"[+-]?(inf|infinity|infinite|∞|无穷大?|9{5,}(\.[09]*)?)")
_CANT_BASE, _MOST_CANT, _LARGEST = 1.5, 0.5, 1e9


def axes(prefix: str = "", chinese: str = "") -> tuple[Column, Column]:
    """The easting and the northing. X and Y count as such until `Sheet.points` has settled their order."""
    columns = []
    for name, letters, words in (("easting", "ex", "东横"), ("northing", "ny", "北纵")):
        english = [text for own in (name, name[:-3], *letters) for text in (prefix + own, own + prefix)]
        native = [
            start + end
            for start in chinese.split(",")
            for own in (*letters, *words)
            for end in (own, f"{own}坐标", f"坐标{own}")
        ]
        columns.append(Column(f"{prefix}_{name}".lstrip("_"), (*english, *native)))
    return columns[0], columns[1]


@dataclass
class CurveTable:
    table: Table
    x_is_north: bool | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def chinese(self) -> bool:
        return any(re.search("[\u4e00-\u9fff]", header) for header in self.table.headers)

    def refusal(self, row: int, problem: str) -> InputError:
        return InputError(phrase("{}: {}", self.table.where(row), problem))

    def sizes(self, column: Column) -> np.ndarray:
        """Numbers that are not negative; NaN where a cell is empty."""
        values = self.table.numbers(column, optional=True)
        for row in map(int, np.flatnonzero((values < 0) | (values > _LARGEST))):
            raise self.refusal(row, phrase("'{}' cannot be {:g}. Correct it.", column.name, values[row]))
        return values

    def points(self, columns: tuple[Column, Column]) -> np.ndarray:
        """As east + i · north; NaN where they are not listed."""
        if not any(map(self.table.has, columns)):
            return np.full(len(self.table), np.nan, complex)
        header, _ = (key(self.table.headers[self.table.require(column)]) for column in columns)
        east, north = (self.table.numbers(column, optional=True) for column in columns)
        for row in map(int, np.flatnonzero((np.isnan(east) != np.isnan(north)) | (np.hypot(east, north) > _LARGEST))):
            raise self.refusal(row, "a coordinate is missing or impossible. Correct it.")
        if "x" not in header:
            return east + 1j * north
        swapped = self.chinese if self.x_is_north is None else self.x_is_north
        if self.x_is_north is None:
            axis = "northing, as in China" if swapped else "easting"
            self.warnings.append(
                phrase("X in {} is taken as the {}. If it is not, set the axis order.", self.table.title, axis)
            )
        return north + 1j * east if swapped else east + 1j * north

    def curvatures(self, column: Column) -> np.ndarray:
        """One over each radius, with its sign; 0 for a straight."""
        index = self.table.require(column)
        cells = [["" if _ENDLESS.fullmatch(text.casefold()) else text] for text in self.table.texts(column, True)]
        radii = replace(self.table, headers=[self.table.headers[index]], rows=cells, asked=set()).numbers(column, True)
        for row in map(int, np.flatnonzero((radii != 0) & (np.abs(radii) < 1))):
            raise self.refusal(
                row, phrase("a radius of {:g} m is no railway's. Give the radius in metres.", radii[row])
            )
        return np.array([1 / radius if 0 < abs(radius) < _LARGEST else 0.0 for radius in radii])

    def hands(self) -> list[int]:
        """1 for right, −1 for left, and 0 where the table does not say."""
        words = [word.casefold() for word in self.table.texts(TURN, optional=True)]
        for row in (row for row, word in enumerate(words) if word not in _HANDS):
            raise self.refusal(row, phrase("the turn '{}' is not known. Write left or right.", words[row]))
        return [_HANDS[word] for word in words]

    def kinds(self) -> list[str]:
        """line, arc, a kind of transition, or nothing."""
        kinds = []
        for row, word in enumerate(self.table.texts(CURVE, optional=True)):
            kind = _PLAIN.get(key(word), transitions.kind_named(word))
            if kind is None:
                known = ", ".join([*transitions.SHAPES, transitions.CUBIC])
                raise self.refusal(row, phrase("the curve '{}' is not known. Write line, arc, {}.", word, known))
            kinds.append(kind)
        return kinds

    def cants(self, column: Column) -> np.ndarray:
        """Their sizes in metres. Offices list millimetres, often without saying so."""
        values = np.abs(np.nan_to_num(self.table.lengths(column, optional=True)))
        if values.max() > _MOST_CANT:
            self.warnings.append(phrase("The cant in {} is taken as millimetres.", self.table.title))
            return values / 1000
        return values

    def sway(self, row: int, kind: str, cant_change: float) -> float:
        if kind != transitions.VIENNESE:
            return 0.0
        height = self.sizes(GRAVITY)[row]
        if math.isnan(height) or not cant_change:
            raise self.refusal(row, "a Viennese bend needs its cant and a 'gravity_height'. Add them.")
        return float(height * cant_change / _CANT_BASE)

    def from_zero(self) -> float:
        self.warnings.append(phrase("{}: {}", self.table.title, NO_CHAINAGE))
        return 0.0

    def check_chainage(self, row: int, listed: float, computed: float) -> None:
        if abs(listed - computed) > tolerance(listed) + 0.0002 * row:
            raise self.refusal(
                row,
                phrase(
                    "the chainage is listed as {}, but the curves give {}: {:.3f} m apart. Check the radii and "
                    "lengths up to here. At a station equation, split the table.",
                    label(listed),
                    label(computed),
                    abs(listed - computed),
                ),
            )


def tolerance(*listed: float) -> float:
    """What rounding can explain, in values that are listed to the millimetre or to the centimetre."""
    return 0.012 if all(abs(value - round(value, 2)) < 1e-7 for value in listed if math.isfinite(value)) else 0.005
