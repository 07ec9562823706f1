"""Delimited text, as instruments, spreadsheets and people save it."""

from __future__ import annotations

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..phrases import phrase
from .columns import EASTING, HEIGHT, ID, NORTHING, STATION, TIME
from .encodings import read_with_note
from .tables import Table, key, parse_number, unit_of
from .totals import is_total, without_totals

TEXT_SUFFIXES = (".csv", ".txt", ".tsv", ".dat", ".asc", ".prn", ".xyz", ".pts", ".cor", ".koo", ".pkt")
_HEADER_WORDS = {key(n) for c in (ID, EASTING, NORTHING, HEIGHT, STATION, TIME) for n in (c.name, *c.synonyms)}
_UNIT_WORD = re.compile(
    r"([mcdk]?m|[mµμu]?s|sec|ft|feet|met(er|re)s?|deg(rees?)?|m?gon|grads?|m?rad|dms|d\.mmss|[°″\"%‰米度秒]|毫米|厘米|arcsec)"
    r"(/(s|h)[²2]?|/s\^2)?"
)
_FORMULA_STARTS = ("=", "+", "-", "@")


class NoHeader(InputError):
    """The first row of a table holds numbers."""


def read_table(path: Path, encoding: str = "", columns: Sequence[str] = ()) -> Table:
    """The table in a text file. `columns` names those of a file that has no header."""
    text, note = read_with_note(path, encoding)
    table = parse_table(text, path.name, columns)
    matters = note and not all(str(cell).isascii() for row in table.rows for cell in row)
    return replace(table, notes=[*table.notes, *[note] * bool(matters)])


def column_order(text: str) -> list[str]:
    """Names with commas or blanks between them; or letters, as in PENZ."""
    letters = {"P": "id", "E": "easting", "N": "northing", "Z": "height", "H": "height", "D": "remark"}
    if re.fullmatch("[PENZHD]{3,5}", text.upper()):
        return [letters[letter] for letter in text.upper()]
    return [name.strip() for name in re.split("[,;，]" if re.search("[,;，]", text) else r"\s+", text)] if text else []


def parse_table(text: str, title: str, columns: Sequence[str] = (), skipped: int = 0) -> Table:
    """Finds the delimiter, the header and the decimal mark. Titles above the header and comments are passed over.

    For a part of a file, `skipped` is added to the number of each line.
    """
    if "\0" in text:
        raise InputError(phrase("{} is not a text table. Save it as CSV.", title))
    lines = [
        "" if re.fullmatch(r"\"?sep=.\"?\s*", line) else line for line in re.split(r"\r\n|\r|\n", text.rstrip("\x1a"))
    ]
    # Chinese input methods type a wide comma.
    lines = lines if "," in text else [line.replace("，", ",") for line in lines]
    delimiter = find_delimiter(lines[:200])
    try:
        records = _records(lines, delimiter)
    except csv.Error as error:
        raise InputError(
            phrase("{} cannot be split into columns ({}). Check its quotation marks.", title, error)
        ) from error
    return table_of_cells([(number + skipped, cells) for number, cells in records], title, columns, delimiter)


def table_of_cells(
    records: Sequence[tuple[int, list[str]]], title: str, columns: Sequence[str] = (), delimiter: str = ""
) -> Table:
    """From each line's number and cells."""
    records = [(number, cells) for number, cells in records if any(cells)]
    if not records:
        raise InputError(phrase("{} is empty. Choose a table with a header row and data below it.", title))
    start = _header_index(records)
    headers = _without_empty_end(records[start][1])
    headers[0] = headers[0].lstrip("#/ ")
    headless = sum(map(_is_number, headers)) >= 2
    if headless and not columns:
        raise NoHeader(
            phrase(
                "{} has no header. Add a first row that names the columns, or give their order in the advanced "
                "parameter 'columns without a header'.",
                title,
            )
        )
    # A title of several words is not to be taken for the header.
    if columns and (headless or not {key(header) for header in headers} & _HEADER_WORDS):
        headers, start = list(columns), start - headless
    repeated, rows, numbers = [list(headers)], [], []
    if len(records) > start + 1 and is_unit_row(units := _without_empty_end(records[start + 1][1])):
        headers = _with_units(headers, units, delimiter)
        repeated.append(units)
    for number, cells in records[start + 1 :]:
        cells = _without_empty_end(cells)
        if cells in repeated or _is_comment(cells):
            continue
        is_short = delimiter == " " and len(cells) < len(headers) and not is_total(cells[0])
        if len(cells) > len(headers) or is_short:
            raise InputError(
                phrase(
                    "{}, line {} has {} values under {} column names. Look for a missing name or value, a stray "
                    "separator, or decimal commas in a comma-separated file.",
                    title,
                    number,
                    len(cells),
                    len(headers),
                )
            )
        rows.append([unguard(cell) for cell in cells] + [""] * (len(headers) - len(cells)))
        numbers.append(number)
    return without_totals(Table(title, headers, rows, numbers, decimal_comma=_has_decimal_comma(rows, delimiter)))


def is_unit_row(cells: Sequence[str]) -> bool:
    """Mostly units or dashes, and no numbers."""
    words = [cell.strip("()[]（） ").casefold() for cell in cells if cell]
    units = sum(not word.strip("-–=/") or _UNIT_WORD.fullmatch(word) is not None for word in words)
    return 2 * units > len(words) and not any(map(_is_number, cells))


def _with_units(headers: Sequence[str], units: Sequence[str], delimiter: str) -> list[str]:
    """Between blanks an empty cell leaves no trace, and then it is the names in front that have no unit."""
    missing = [""] * (len(headers) - len(units))
    cells = [*missing, *units] if delimiter == " " else [*units, *missing]
    plain = [cell.strip("()[]（）-–= ") for cell in cells]
    return [
        f"{header} ({unit})" if unit.strip("/") and not unit_of(header) else header
        for header, unit in zip(headers, plain)
    ]


def find_delimiter(lines: Sequence[str]) -> str:
    """The delimiter that cuts the most lines to one width. A space stands for any run of blanks."""

    def score(delimiter: str) -> int:
        widths = Counter(len(next(csv.reader([line[:9999]], delimiter=delimiter))) for line in lines if line.strip())
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max(("\t", ";", "|", ","), key=score)
    blanks = Counter(len(line.split()) for line in lines if len(line.split()) > 1)
    # In "A 1,5 2,5" the commas are decimal marks.
    if best == "," and sum(bool(re.search(r"\d,\d+\s+[+-]?\d+,\d", line)) for line in lines) > score(best) / 2:
        return " "
    return best if score(best) >= max(blanks.values(), default=0) else " "


def _records(lines: Sequence[str], delimiter: str) -> list[tuple[int, list[str]]]:
    if delimiter == " ":
        lines = [re.sub(r"\s+", " ", line.strip()) for line in lines]
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
    return [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]


def _header_index(records: Sequence[tuple[int, list[str]]]) -> int:
    """The fullest row of words above the first row of data."""
    widths = [len(_without_empty_end(cells)) for _, cells in records[:200]]
    numeric = [sum(map(_is_number, cells)) for _, cells in records[:200]]
    data = [width for width, count in zip(widths, numeric) if count >= 2]
    if not data:
        return widths.index(max(widths))
    usual = Counter(data).most_common(1)[0][0]
    first = next((i for i, count in enumerate(numeric) if count >= 2 and not _is_comment(records[i][1])), None)
    if first is None:
        return widths.index(max(widths))
    named = [sum(map(bool, cells)) for _, cells in records[:first]]
    words = [i for i in range(first) if numeric[i] == 0 and named[i] > 1]
    words = [i for i in words if i - 1 not in words or not is_unit_row(records[i][1])]
    wide = [i for i in words if named[i] >= min(usual, max(named[i] for i in words))]
    plain = [i for i in wide if not records[i][1][0].startswith("#")]
    return (plain[-1:] or wide[-1:] or [first])[0]


def _is_comment(cells: Sequence[str]) -> bool:
    """Ids such as #C1 exist, so a row with a number is a comment only if a blank follows its mark."""
    mark = re.match(r"(#+|//)(\s|$)?", cells[0])
    return mark is not None and (mark[2] is not None or not any(map(_is_number, cells[1:])))


def _without_empty_end(cells: Sequence[str]) -> list[str]:
    return list(cells[: max(i for i, cell in enumerate(cells) if cell) + 1])


def _is_number(cell: str) -> bool:
    return any(value is not None and not math.isnan(value) for value in (parse_number(cell), parse_number(cell, True)))


def _has_decimal_comma(rows: Sequence[Sequence[str]], delimiter: str) -> bool:
    """Decided by the cells that can be read only one way. 1,234 alone, quoted in a CSV, decides nothing."""
    cells = [cell for row in rows for cell in row if "," in cell or "." in cell]
    comma = [cell for cell in cells if parse_number(cell) is None and parse_number(cell, True) is not None]
    point = [cell for cell in cells if parse_number(cell) is not None and parse_number(cell, True) is None]
    if delimiter == "," and all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in comma):
        return False
    return len(comma) > len(point)


def guard(text: str) -> str:
    """Text for a CSV cell, with an apostrophe in front if a spreadsheet would take it for a formula."""
    return f"'{text}" if text.lstrip("'").startswith(_FORMULA_STARTS) else text


def unguard(text: str) -> str:
    """The inverse of `guard`."""
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(_FORMULA_STARTS) else text


def write_table(path: Path, headers: Sequence[str], rows: Iterable[Sequence[object]], decimals: int = 6) -> None:
    """A UTF-8 CSV file. NaN is written as an empty cell."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return "" if math.isnan(value) else round(float(value), decimals)
        return guard(value) if isinstance(value, str) else value

    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(headers)
        writer.writerows([cell(value) for value in row] for row in rows)
