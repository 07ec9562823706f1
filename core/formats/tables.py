"""A table of named columns, as people label them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import InputError, listing
from ..phrases import phrase

_UNIT = re.compile(r"\s*[(\[]([^()\[\]]*)[)\]]\s*$|[_ /](m|mm|cm|km|ft|s|ms|deg|gon|rad)$")
_NORTH, _EAST = "n|north|northing|hoch|hochwert|北|纵", "e|east|easting|rechts|rechtswert|东|横"
_NAMED_AXIS = re.compile(rf"[xy](?:(?P<north>{_NORTH})|{_EAST})|(?:(?P<north2>{_NORTH[2:]})|{_EAST[2:]})[xyne]")
"""A header such as "X (north)" or 北坐标X, in which the word counts and not the letter."""
OTHER_LENGTHS = (
    "mm",
    "cm",
    "km",
    "ft",
    "usft",
    "ftus",
    "us ft",
    "feet",
    "foot",
    "dm",
    "in",
    "inch",
    "yd",
    "毫米",
    "厘米",
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_GROUP_MARKS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_NO_VALUE = ("", "-", "null", "nan", "na", "n/a", "#n/a", "none")


@dataclass(frozen=True)
class Column:
    """A column that a reader wants. `name` and then each of `synonyms` is tried in turn."""

    name: str
    synonyms: tuple[str, ...] = ()


def key(header: str) -> str:
    """A header without case, spaces, punctuation or a trailing unit: "Slope distance (m)" is "slopedistance"."""
    text = _folded(header)
    named = _NAMED_AXIS.fullmatch(re.sub(r"[\W_]|坐标", "", re.sub(r"[(\[/_ ]m[)\]]?$", "", text)))
    if named:
        return "northing" if named["north"] or named["north2"] else "easting"
    return re.sub(r"^([xyzh])(坐标|coord(inate)?)$|^(高程)[hz]$", r"\1\4", re.sub(r"[\W_]", "", _UNIT.sub("", text)))


def unit_of(header: str) -> str:
    match = _UNIT.search(_folded(header))
    return (match[1] or match[2] or "").strip() if match else ""


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().casefold()


@dataclass(frozen=True)
class Table:
    """Cells are text, numbers or None. `lines` says where each row is in the source, for messages."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[object]]
    lines: Sequence[int] = ()
    points: np.ndarray | None = None
    """Each row's point geometry, NaN where it has none."""
    chosen: Mapping[str, str] = field(default_factory=dict)
    """Headers that the user picked, by column name."""
    decimal_comma: bool = False
    notes: Sequence[str] = ()
    """Warnings from reading it."""
    asked: set[int] = field(default_factory=set, compare=False)
    """The columns that a reader has looked for and found."""

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, row: int) -> str:
        return (
            phrase("{}, line {}", self.title, self.lines[row])
            if self.lines
            else phrase("{}, row {}", self.title, row + 1)
        )

    def index(self, column: Column) -> int | None:
        index = self._find(column)
        if index is not None:
            self.asked.add(index)
        return index

    def _find(self, column: Column) -> int | None:
        picked = self.chosen.get(column.name)
        if picked and picked in self.headers:
            return list(self.headers).index(picked)
        keys = [key(header) for header in self.headers]
        for name in (picked,) if picked else (column.name, *column.synonyms):
            if keys.count(key(name)) > 1:
                raise InputError(
                    phrase("{} has more than one column named '{}'. Rename or delete one.", self.title, name)
                )
            if key(name) in keys:
                return keys.index(key(name))
        if picked:
            raise InputError(
                phrase("{} has no column '{}'. Choose one of: {}.", self.title, picked, listing(self.headers, 20))
            )
        return None

    def has(self, *columns: Column) -> bool:
        return all(self.index(column) is not None for column in columns)

    def unit(self, column: Column) -> str:
        """The unit that the column's header states, in lower case, or ""."""
        index = self.index(column)
        return "" if index is None else unit_of(self.headers[index])

    def texts(self, column: Column, optional: bool = False) -> list[str]:
        """Trimmed text. An optional column may be absent or have empty cells, which come back as ""."""
        values = [_text(cell) for cell in self._cells(column, optional)]
        if not optional and "" in values:
            raise InputError(
                phrase(
                    "{}: '{}' is empty. Fill it in or delete the row.",
                    self.where(values.index("")),
                    self._header(column),
                )
            )
        return values

    def numbers(self, column: Column, optional: bool = False) -> np.ndarray:
        """Finite numbers. An optional column may be absent or have empty cells, which come back as NaN."""
        if self.unit(column) in OTHER_LENGTHS:
            raise InputError(
                phrase(
                    "{}: the column '{}' is headed as {}. Convert it to metres.",
                    self.title,
                    column.name,
                    self.unit(column),
                )
            )
        values = np.full(len(self), np.nan)
        for row, cell in enumerate(self._cells(column, optional)):
            value = parse_number(cell, self.decimal_comma)
            if value is None:
                mark = "comma" if self.decimal_comma else "point"
                raise InputError(
                    phrase(
                        "{}: '{}' in the column '{}' is not a number. Write it with a decimal {}, and without a "
                        "unit or thousands separators.",
                        self.where(row),
                        cell,
                        self._header(column),
                        mark,
                    )
                )
            if math.isnan(value) and not optional:
                raise InputError(
                    phrase("{}: '{}' is empty. Fill it in or delete the row.", self.where(row), self._header(column))
                )
            values[row] = value
        return values

    def lengths(self, column: Column, optional: bool = False) -> np.ndarray:
        """`numbers` in metres, for a small length that is as often headed in millimetres."""
        if self.unit(column) not in ("mm", "毫米"):
            return self.numbers(column, optional)
        return replace(self, headers=[key(header) for header in self.headers]).numbers(column, optional) / 1000

    def chainages(self, column: Column, optional: bool = False) -> np.ndarray:
        """`numbers`, where K12+345.678 is one too."""
        if optional and not self.has(column):
            return np.full(len(self), np.nan)
        rows = [[_plain_chainage(cell)] for cell in self._cells(column, False)]
        return replace(self, headers=[self._header(column)], rows=rows, asked=set()).numbers(column, optional)

    def matrix(self, columns: Sequence[Column], optional: bool = False) -> np.ndarray:
        return np.column_stack([self.numbers(column, optional) for column in columns])

    def require_rows(self) -> None:
        if not self.rows:
            raise InputError(
                phrase("{} has no rows. Check the file, and any filter or selection on the layer.", self.title)
            )

    def _header(self, column: Column) -> str:
        return self.headers[self.require(column)]

    def _cells(self, column: Column, optional: bool) -> list[object]:
        if optional and not self.has(column):
            return [None] * len(self)
        index = self.require(column)
        return [row[index] for row in self.rows]

    def require(self, column: Column) -> int:
        index = self.index(column)
        if index is not None:
            return index
        others = phrase(" (or {})", listing(column.synonyms[:4])) if column.synonyms else ""
        raise InputError(
            phrase(
                "{} has no column '{}'{}. Its columns are: {}. Add or rename the column; the first row of a text "
                "file must hold the names.",
                self.title,
                column.name,
                others,
                listing(self.headers, 20),
            )
        )


def parse_number(cell: object, decimal_comma: bool = False) -> float | None:
    """The cell's value; NaN if it is empty; None if it holds anything but a finite number."""
    if cell is None:
        return math.nan
    if isinstance(cell, (int, float)):
        return None if math.isinf(cell) else float(cell)
    text = _folded(str(cell)).replace("−", "-")
    if text in _NO_VALUE:
        return math.nan
    text = _GROUP_MARKS.sub("", text)
    group, decimal = (".", ",") if decimal_comma else (",", ".")
    # A grouping mark is safe to drop only where the decimal mark shows which of the two is which.
    if re.fullmatch(rf"[+-]?\d{{1,3}}([{group}]\d{{3}})+[{decimal}]\d*", text):
        text = text.replace(group, "")
    if group in text:
        return None
    text = text.replace(",", ".")
    return float(text) if _NUMBER.fullmatch(text) and math.isfinite(float(text)) else None


def _plain_chainage(cell: object) -> object:
    match = re.fullmatch(
        r"(-?)(?:[^\W\d]+\d?(?=[^\W\d]))?[^\W\d]*\s*(\d+)\s*\+\s*(\d{1,3})([.,]\d*)?", _folded(str(cell))
    )
    return f"{match[1]}{match[2]}{match[3].zfill(3)}{match[4] or ''}" if match else cell


def _text(cell: object) -> str:
    if isinstance(cell, float) and (math.isnan(cell) or cell.is_integer()):
        return "" if math.isnan(cell) else str(int(cell))
    return "" if cell is None else unicodedata.normalize("NFC", str(cell)).strip()
