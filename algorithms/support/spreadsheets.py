"""Spreadsheets cell by cell, since GDAL's guesses of the header and of the types lose titles and leading zeros."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...core import dependencies
from ...core.errors import InputError
from ...core.formats.tables import Table
from ...core.formats.text import table_of_cells
from ...core.phrases import phrase

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_OPTIONS = {
    f"OGR_{kind}_{name}": value
    for kind in ("XLSX", "XLS", "ODS")
    for name, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}


def read_sheet(path: Path, sheet: str, columns: Sequence[str]) -> Table:
    """The sheet of that name, or else the first with anything on it."""
    sheets = _cells(path, sheet)
    first = next(iter(sheets))
    table = table_of_cells(sheets[first], path.name, columns)
    note = phrase(
        "{} has {} sheets, and '{}' was read. For another, load that sheet as a layer.", path.name, len(sheets), first
    )
    return replace(table, notes=[*table.notes, *[note] * (len(sheets) > 1)])


def sheets_that(fit: Callable[[Table], bool], path: Path) -> dict[str, Table]:
    """Those of a workbook's sheets that are tables of some kind, by name."""
    found = {}
    for name, cells in _cells(path, "").items():
        with suppress(InputError):
            table = table_of_cells(cells, phrase("{}, sheet '{}'", path.name, name))
            if fit(table):
                found[name] = table
    return found


def _cells(path: Path, sheet: str) -> dict[str, list[tuple[int, list[str]]]]:
    gdal, ogr = (dependencies.require(f"osgeo.{name}", "Reading a spreadsheet") for name in ("gdal", "ogr"))
    sheets = {}
    try:
        for name, value in _OPTIONS.items():
            gdal.SetThreadLocalConfigOption(name, value)
        for layer in ogr.Open(str(path)) or ():
            if layer.GetFeatureCount() and sheet in ("", layer.GetName()):
                rows = [
                    (row.GetFID(), [row.GetFieldAsString(i).strip() for i in range(row.GetFieldCount())])
                    for row in layer
                ]
                sheets[layer.GetName()] = rows
    except RuntimeError:
        sheets = {}
    finally:
        for name in _OPTIONS:
            gdal.SetThreadLocalConfigOption(name, None)
    if not sheets:
        raise InputError(
            phrase("{} is empty, or cannot be read as a spreadsheet. Check the path, or save it as CSV.", path.name)
        )
    return sheets
