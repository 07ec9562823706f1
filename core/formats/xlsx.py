"""This module writes a workbook. GDAL cannot freeze a header or mark a cell, and openpyxl is not with every QGIS."""

from __future__ import annotations

import math
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path

import numpy as np

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN, _RELATION = f"{_SCHEMAS}/spreadsheetml/2006/main", f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_FORMATS = ("0", "0.0", "0.00", "0.000", "0.0000", "@")
_TEXT, _HEADER = 5, 18
_NOT_IN_A_NAME = re.compile(r"[][:*?/\\]|^'|'$")
_LONGEST_NAME = 31
"""Excel refuses a workbook in which a sheet's name has more characters."""
_LONGEST_LIST = 255
"""Excel refuses a workbook in which the choices of a list, with their commas, have more characters."""
_MOST_ROWS = 1_048_575
"""Excel has so many rows below the header."""
PLAIN, DOUBTFUL, BEYOND = 0, 1, 2
"""How a cell is marked: not at all, amber, or red."""


@dataclass(frozen=True)
class SheetColumn:
    header: str
    values: Sequence[object] | np.ndarray
    """Texts, or numbers of which NaN leaves its cell empty."""
    decimals: int = 0
    marks: np.ndarray | None = None
    choices: Sequence[str] = ()
    """Each cell offers these texts in a drop-down list. None may have a comma or a quotation mark."""


def write_workbook(path: Path, sheets: Sequence[tuple[str, Sequence[SheetColumn]]]) -> None:
    """Writes an XLSX file. Texts are stored as texts, so none can become a formula."""
    sheets = list(_as_excel_allows(sheets))
    numbers = range(1, len(sheets) + 1)
    parts = [
        ("workbook.xml", "sheet.main"),
        ("styles.xml", "styles"),
        *((f"sheet{n}.xml", "worksheet") for n in numbers),
    ]
    types = "".join(f'<Override PartName="/xl/{name}" ContentType="{_TYPE}.{kind}+xml"/>' for name, kind in parts)
    defaults = (
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
    )
    # Each sheet refers to this view. Without it, Excel crashes when it prints or opens the workbook a second time.
    view = '<workbookView xWindow="0" yWindow="0" windowWidth="24000" windowHeight="12000" activeTab="0"/>'
    tabs = "".join(f'<sheet name="{_safe(name)}" sheetId="{n}" r:id="r{n}"/>' for n, (name, _) in zip(numbers, sheets))
    files = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">{defaults}{types}</Types>',
        "_rels/.rels": _relations([("xl/workbook.xml", "officeDocument")]),
        "xl/workbook.xml": (
            f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATION}">'
            f"<bookViews>{view}</bookViews><sheets>{tabs}</sheets></workbook>"
        ),
        "xl/_rels/workbook.xml.rels": _relations([*parts[2:], parts[1]]),
        "xl/styles.xml": _styles(),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for name, text in files.items():
            book.writestr(name, _HEAD + text)
        for number, (_, columns) in zip(numbers, sheets):
            with book.open(f"xl/sheet{number}.xml", "w") as file:
                for text in _sheet(columns, selected=number == 1):
                    file.write(text.encode())


def _as_excel_allows(
    sheets: Sequence[tuple[str, Sequence[SheetColumn]]],
) -> Iterator[tuple[str, list[SheetColumn]]]:
    """Yields the sheets under names that are valid and differ. Rows that a sheet cannot hold go on to another."""
    taken: set[str] = set()
    for title, columns in sheets:
        for first in range(0, max(len(columns[0].values), 1), _MOST_ROWS):
            name = stem = _NOT_IN_A_NAME.sub(" ", title[:_LONGEST_NAME])
            repeats = 1
            while name.casefold() in taken:
                repeats += 1
                suffix = f" ({repeats})"
                name = stem[: _LONGEST_NAME - len(suffix)] + suffix
            taken.add(name.casefold())
            yield name, [_part(column, slice(first, first + _MOST_ROWS)) for column in columns]


def _part(column: SheetColumn, rows: slice) -> SheetColumn:
    return replace(column, values=column.values[rows], marks=None if column.marks is None else column.marks[rows])


def _relations(targets: Sequence[tuple[str, str]]) -> str:
    items = (
        f'<Relationship Id="r{n}" Type="{_RELATION}/{kind}" Target="{to}"/>' for n, (to, kind) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(items)}</Relationships>'


def _styles() -> str:
    """Style 0 is the default. Then come each mark with each format, and the header."""
    formats = [f'<numFmt numFmtId="{164 + n}" formatCode="{code}"/>' for n, code in enumerate(_FORMATS)]
    fonts = [f'<font>{bold}<sz val="10"/><name val="Arial"/></font>' for bold in ("", "<b/>")]
    fills = [f'<fill><patternFill patternType="{kind}"/></fill>' for kind in ("none", "gray125")]
    for colour in ("FFFFF0C2", "FFF9C6C0", "FFDCE6EE"):
        fills.append(f'<fill><patternFill patternType="solid"><fgColor rgb="{colour}"/></patternFill></fill>')
    plain, based = 'numFmtId="0" fontId="0" fillId="0" borderId="0"', 'borderId="0" xfId="0" applyFill="1"'
    cells = [
        f'<xf numFmtId="{164 + n}" fontId="0" fillId="{fill}" {based} applyNumberFormat="1"/>'
        for fill in (0, 2, 3)
        for n in range(len(_FORMATS))
    ]
    header = (
        f'<xf numFmtId="0" fontId="1" fillId="4" {based} applyFont="1" applyAlignment="1">'
        '<alignment wrapText="1"/></xf>'
    )
    lists = {
        "numFmts": formats,
        "fonts": fonts,
        "fills": fills,
        "borders": ["<border><left/><right/><top/><bottom/><diagonal/></border>"],
        "cellStyleXfs": [f"<xf {plain}/>"],
        "cellXfs": [f'<xf {plain} xfId="0"/>', *cells, header],
        "cellStyles": ['<cellStyle name="Normal" xfId="0" builtinId="0"/>'],
    }
    return f'<styleSheet xmlns="{_MAIN}">{"".join(_counted(tag, items) for tag, items in lists.items())}</styleSheet>'


def _counted(tag: str, items: Sequence[str]) -> str:
    """Returns an element that holds the items, or nothing if there are none: Excel refuses an empty list."""
    return f'<{tag} count="{len(items)}">{"".join(items)}</{tag}>' if items else ""


def _sheet(columns: Sequence[SheetColumn], selected: bool) -> Iterator[str]:
    lettered = {_letters(index): column for index, column in enumerate(columns)}
    rows = len(columns[0].values)
    frozen = (
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        '<selection pane="bottomLeft" activeCell="A2" sqref="A2"/>'
    )
    yield f'{_HEAD}<worksheet xmlns="{_MAIN}"><dimension ref="A1:{_letters(len(columns) - 1)}{rows + 1}"/>'
    yield f'<sheetViews><sheetView tabSelected="{selected:d}" workbookViewId="0">{frozen}</sheetView></sheetViews>'
    yield "<cols>"
    for number, column in enumerate(columns, 1):
        yield f'<col min="{number}" max="{number}" width="{_width(column)}" customWidth="1"/>'
    yield '</cols><sheetData><row r="1" ht="28" customHeight="1">'
    yield "".join(_text(f"{letters}1", column.header, _HEADER + 1) for letters, column in lettered.items()) + "</row>"
    for row, cells in enumerate(zip(*(_cells(letters, column) for letters, column in lettered.items())), 2):
        yield f'<row r="{row}">{"".join(cells)}</row>'
    lists = [
        _drop_down(f"{letters}2:{letters}{rows + 1}", column.choices)
        for letters, column in lettered.items()
        if column.choices and rows
    ]
    yield f"</sheetData>{_counted('dataValidations', lists)}</worksheet>"


def _letters(index: int) -> str:
    """Returns the name of the column with that index: A to Z, then AA."""
    turns, letter = divmod(index, 26)
    return (_letters(turns - 1) if turns else "") + chr(ord("A") + letter)


def _drop_down(cells: str, choices: Sequence[str]) -> str:
    """Returns a list for the range of cells. Another text is allowed after a warning, as it may be a translation."""
    listed = ",".join(choices)
    if len(listed) > _LONGEST_LIST or re.search('[,"]', "".join(choices)):
        raise ValueError(f"A drop-down list cannot hold {choices!r}.")
    return (
        f'<dataValidation type="list" errorStyle="warning" allowBlank="1" showErrorMessage="1" sqref="{cells}">'
        f'<formula1>"{_safe(listed)}"</formula1></dataValidation>'
    )


def _width(column: SheetColumn) -> int:
    texts = {value for value in column.values if isinstance(value, str)} | set(column.choices)
    return min(max([11, *(len(text.encode("gbk", "replace")) for text in texts)]) + 2, 90)


def _cells(letters: str, column: SheetColumn) -> Iterator[str]:
    """Yields a column's cells from the second row down."""
    marks = np.zeros(len(column.values), int) if column.marks is None else np.asarray(column.marks, int)
    styles, decimals = (1 + len(_FORMATS) * marks).tolist(), column.decimals
    for row, (value, style) in enumerate(zip(column.values, styles), 2):
        if isinstance(value, str):
            yield _text(f"{letters}{row}", value, style + _TEXT) if value else ""
        else:
            number = float(value)  # type: ignore[arg-type]
            shown = f"<v>{round(number, decimals + 1)}</v>" if math.isfinite(number) else ""
            yield f'<c r="{letters}{row}" s="{style + decimals}">{shown}</c>'


def _text(place: str, text: str, style: int) -> str:
    return f'<c r="{place}" s="{style}" t="inlineStr"><is><t xml:space="preserve">{_safe(text[:32_000])}</t></is></c>'


def _safe(text: str) -> str:
    """A spreadsheet reads _x0041_ as the letter A, unless its first stroke is itself written so."""
    return escape(re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", _UNWRITABLE.sub(" ", text)))
