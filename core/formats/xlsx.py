"""Writes a workbook. GDAL cannot freeze a header or mark a cell, and openpyxl is not with every QGIS."""

from __future__ import annotations

import math
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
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
PLAIN, DOUBTFUL, BEYOND = 0, 1, 2
"""How a cell is marked: not at all, amber, or red."""


@dataclass(frozen=True)
class SheetColumn:
    header: str
    values: Sequence[object] | np.ndarray
    """Texts, or numbers of which NaN leaves its cell empty."""
    decimals: int = 0
    marks: np.ndarray | None = None


def write_workbook(path: Path, sheets: Sequence[tuple[str, Sequence[SheetColumn]]]) -> None:
    """Writes an XLSX file. Texts are stored as texts, so none can become a formula."""
    numbers = range(1, len(sheets) + 1)
    parts = [
        ("workbook.xml", "sheet.main"),
        ("styles.xml", "styles"),
        *((f"sheet{n}.xml", "worksheet") for n in numbers),
    ]
    types = "".join(f'<Override PartName="/xl/{name}" ContentType="{_TYPE}.{kind}+xml"/>' for name, kind in parts)
    types = '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>' + types
    tabs = "".join(
        f'<sheet name="{_safe(name[:31])}" sheetId="{n}" r:id="r{n}"/>' for n, (name, _) in zip(numbers, sheets)
    )
    files = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">{types}</Types>',
        "_rels/.rels": _relations([("xl/workbook.xml", "officeDocument")]),
        "xl/workbook.xml": f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATION}"><sheets>{tabs}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": _relations([*parts[2:], parts[1]]),
        "xl/styles.xml": _styles(),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as book:
        for name, text in files.items():
            book.writestr(name, _HEAD + text)
        for number, (_, columns) in zip(numbers, sheets):
            with book.open(f"xl/sheet{number}.xml", "w") as file:
                for text in _sheet(columns):
                    file.write(text.encode())


def _relations(targets: Sequence[tuple[str, str]]) -> str:
    items = (
        f'<Relationship Id="r{n}" Type="{_RELATION}/{kind}" Target="{to}"/>' for n, (to, kind) in enumerate(targets, 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{"".join(items)}</Relationships>'


def _styles() -> str:
    """Style 0 is the default. Then come each mark with each format, and the header."""
    formats = "".join(f'<numFmt numFmtId="{164 + n}" formatCode="{code}"/>' for n, code in enumerate(_FORMATS))
    fonts = "".join(f'<font>{bold}<sz val="10"/><name val="Arial"/></font>' for bold in ("", "<b/>"))
    fills = "".join(f'<fill><patternFill patternType="{kind}"/></fill>' for kind in ("none", "gray125"))
    for colour in ("FFFFF0C2", "FFF9C6C0", "FFDCE6EE"):
        fills += f'<fill><patternFill patternType="solid"><fgColor rgb="{colour}"/></patternFill></fill>'
    cells = "".join(
        f'<xf numFmtId="{164 + n}" fontId="0" fillId="{fill}" applyNumberFormat="1" applyFill="1"/>'
        for fill in (0, 2, 3)
        for n in range(len(_FORMATS))
    )
    header = '<xf fontId="1" fillId="4" applyFont="1" applyFill="1" applyAlignment="1"><alignment wrapText="1"/></xf>'
    return (
        f'<styleSheet xmlns="{_MAIN}"><numFmts>{formats}</numFmts><fonts>{fonts}</fonts><fills>{fills}</fills>'
        f"<borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs><cellXfs><xf/>{cells}{header}</cellXfs>"
        '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
    )


def _sheet(columns: Sequence[SheetColumn]) -> Iterator[str]:
    letters = [chr(64 + index // 26) * (index > 25) + chr(65 + index % 26) for index in range(len(columns))]
    frozen = '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    yield f'{_HEAD}<worksheet xmlns="{_MAIN}">'
    yield f'<sheetViews><sheetView workbookViewId="0">{frozen}</sheetView></sheetViews>'
    widths = (f'<col min="{n}" max="{n}" width="{_width(own)}" customWidth="1"/>' for n, own in enumerate(columns, 1))
    yield f'<cols>{"".join(widths)}</cols><sheetData><row r="1" ht="28" customHeight="1">'
    yield "".join(_text(f"{letter}1", own.header, _HEADER + 1) for letter, own in zip(letters, columns)) + "</row>"
    for row in range(len(columns[0].values)):
        cells = (_cell(f"{letter}{row + 2}", own, row) for letter, own in zip(letters, columns))
        yield f'<row r="{row + 2}">{"".join(cells)}</row>'
    yield "</sheetData></worksheet>"


def _width(column: SheetColumn) -> int:
    texts = {value for value in column.values if isinstance(value, str)}
    return min(max([11, *(len(text.encode("gbk", "replace")) for text in texts)]) + 2, 90)


def _cell(place: str, column: SheetColumn, row: int) -> str:
    value, style = column.values[row], 1 + len(_FORMATS) * (0 if column.marks is None else int(column.marks[row]))
    if isinstance(value, str):
        return _text(place, value, style + _TEXT) if value else ""
    number = float(value)  # type: ignore[arg-type]
    shown = f"<v>{round(number, column.decimals + 1)}</v>" if math.isfinite(number) else ""
    return f'<c r="{place}" s="{style + column.decimals}">{shown}</c>'


def _text(place: str, text: str, style: int) -> str:
    return f'<c r="{place}" s="{style}" t="inlineStr"><is><t xml:space="preserve">{_safe(text[:32_000])}</t></is></c>'


def _safe(text: str) -> str:
    """A spreadsheet reads _x0041_ as the letter A, unless its first stroke is itself written so."""
    return escape(re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", _UNWRITABLE.sub(" ", text)))
