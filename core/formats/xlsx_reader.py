"""This module reads the cells of a workbook as texts, whether we saved it last or Excel, LibreOffice or WPS did.

A workbook is a zip of XML parts that name each other through relationships. Only the parts that are needed are
unpacked, and a formula gives the value that was saved with it.
"""

from __future__ import annotations

import codecs
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Collection
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element  # nosec B405

from ..errors import InputError
from ..phrases import phrase
from .xml import MOST_ELEMENTS, MOST_KEPT_TEXT, parse_xml

Rows = list[tuple[int, list[str]]]
"""Each row has its number as the user sees it, and its texts from column A on. `text.table_of_cells` takes them."""

_MOST_UNPACKED = 200_000_000
"""So many bytes are unpacked in all. That is several times the largest sheet that the XML reader would hold."""
_MOST_CELLS = 5_000_000
"""So many cells are returned in all, with the empty ones between, which cost memory but no room in the file."""
_DATE_FORMATS = {*range(14, 18), 22, *range(27, 32), 36, *range(50, 55), 57, 58}
"""These built-in formats show a date. Those from 27 on are East Asian."""
_NOT_A_CODE = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')
"""These parts of a number format are literal text, colours, locales or padding."""
_DIGITS = 15
"""Spreadsheets show so many significant digits, and save two more that are only the noise of binary fractions."""
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, RuntimeError, OSError)


class _TooLarge(Exception):
    """The workbook unpacks to more than is read."""


def read_sheet(path: Path, names: Collection[str] | None = None) -> dict[str, Rows]:
    """Returns the rows of each sheet that has one of the `names`, or of every sheet, in the order of the tabs.

    Names match whatever their case, and one that the workbook lacks is left out. So are empty rows. The rows of a
    sheet are all as long, texts are stripped, and a date is given as YYYY-MM-DD.
    """
    wanted = None if names is None else {name.strip().casefold() for name in names}
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(
            phrase(
                "{} cannot be opened ({}). Check the path, and close it in other programs.", path.name, error.strerror
            )
        ) from None
    try:
        with file, zipfile.ZipFile(file) as archive:
            book = _Workbook(archive)
            return {
                name: book.rows(part)
                for name, part in book.sheets.items()
                if wanted is None or name.strip().casefold() in wanted
            }
    except _TooLarge:
        raise InputError(
            phrase(
                "{} holds too much to be read. Copy the rows that are needed to a new workbook, or save them as CSV.",
                path.name,
            )
        ) from None
    except (InputError, *_DAMAGE):
        raise InputError(
            phrase(
                "{} is damaged, has a password or is not an XLSX workbook. Save it again as XLSX without a password, "
                "or as CSV.",
                path.name,
            )
        ) from None


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, self._unpacked, self._cells = archive, 0, 0
        self._members = {member.filename.replace("\\", "/").lower(): member for member in archive.infolist()}
        main = dict(self._relations("").values())["officeDocument"]
        relations = self._relations(main)
        self._parts = dict(relations.values())
        root = self._parse(main, "workbookPr", "sheets")
        from_1904 = any(settings.get("date1904") in ("1", "true") for settings in root.iter("workbookPr"))
        self._day_zero = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
        self.sheets: dict[str, str] = {}
        """This has the part of each worksheet, by the name on its tab."""
        for tab in root.iterfind("sheets/sheet"):
            (link,) = (value for key, value in tab.items() if key.endswith(":id"))
            kind, part = relations[link]
            if kind == "worksheet":
                self.sheets[_unescaped(tab.attrib["name"])] = part

    def rows(self, part: str) -> Rows:
        filled, number = [], 0
        for row in self._parse(part, "sheetData").iter("row"):
            # A row or a cell that does not give its place follows the one before.
            number = int(row.get("r", number + 1))
            texts, column = {}, -1
            for cell in row.iterfind("c"):
                column = _column(cell.attrib["r"]) if "r" in cell.attrib else column + 1
                if text := self._text(cell).strip():
                    texts[column] = text
            if texts:
                filled.append((number, texts))
        columns = max((max(texts) + 1 for _, texts in filled), default=0)
        self._cells += columns * len(filled)
        if self._cells > _MOST_CELLS:
            raise _TooLarge
        return [(number, [texts.get(column, "") for column in range(columns)]) for number, texts in filled]

    def _text(self, cell: Element) -> str:
        kind, value = cell.get("t", "n"), cell.findtext("v", "")
        if kind == "inlineStr":
            return "".join(map(_rich_text, cell.iterfind("is")))
        if not value.strip():
            return ""
        if kind == "s":
            return self._shared_texts[int(value)]
        if kind == "b":
            return "FALSE" if value in ("0", "false") else "TRUE"
        if kind == "d":
            return value.partition("T")[0]
        if kind != "n":
            return _unescaped(value)
        if int(cell.get("s", 0)) in self._date_styles:
            # A number that is no date, such as 20260315 typed into a cell for dates, stays a number.
            with suppress(OverflowError):
                return (self._day_zero + timedelta(days=float(value))).date().isoformat()
        return f"{float(value):.{_DIGITS}g}"

    @cached_property
    def _shared_texts(self) -> dict[int, str]:
        return dict(enumerate(map(_rich_text, self._parse(self._parts["sharedStrings"], "si"))))

    @cached_property
    def _date_styles(self) -> set[int]:
        if "styles" not in self._parts:
            return set()
        root = self._parse(self._parts["styles"], "numFmts", "cellXfs")
        is_date = dict.fromkeys(_DATE_FORMATS, True)
        for custom in root.iterfind("numFmts/numFmt"):
            codes = _NOT_A_CODE.sub("", custom.get("formatCode", "")).lower()
            is_date[int(custom.attrib["numFmtId"])] = "y" in codes or ("d" in codes and "m" in codes)
        styles = enumerate(root.iterfind("cellXfs/xf"))
        return {index for index, style in styles if is_date.get(int(style.get("numFmtId", 0)))}

    def _relations(self, part: str) -> dict[str, tuple[str, str]]:
        """Returns the kind and the path of each part that this one names, by the id of the relationship."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, unquote(link.attrib["Target"]))).lstrip("/"),
            )
            for link in self._parse(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
        }

    def _parse(self, part: str, *branches: str) -> Element:
        member = self._members[part.lower()]
        # Only with these methods does zipfile stop unpacking at the size that it is asked for.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile
        self._unpacked += member.file_size
        if self._unpacked > _MOST_UNPACKED:
            raise _TooLarge
        with self._archive.open(member) as file:
            packed = file.read(member.file_size)
        text = packed.decode("utf-16" if packed[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
        try:
            return parse_xml(io.StringIO(text), part, len(packed), branches)
        except InputError:
            if len(text) > MOST_KEPT_TEXT or text.count("<") - text.count("</") > MOST_ELEMENTS:
                raise _TooLarge from None
            raise


def _column(place: str) -> int:
    """Returns the index of the column of a place such as AB12."""
    letters = re.fullmatch(r"([A-Z]{1,3})\d+", place.upper())
    if letters is None:
        raise ValueError(place)
    number = 0
    for letter in letters[1]:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _rich_text(holder: Element) -> str:
    """Returns a plain text, or its runs of different type joined. A phonetic guide is left out."""
    return _unescaped("".join(run.text or "" for run in (*holder.iterfind("t"), *holder.iterfind("r/t"))))


def _unescaped(text: str) -> str:
    """Returns the text with each code such as _x000D_ as its character. A character may be a pair of such codes."""
    plain = re.sub("_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), text)
    return plain.encode("utf-16", "surrogatepass").decode("utf-16", "replace").replace("\r\n", "\n")
