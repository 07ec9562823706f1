"""Reads a folder from before what was measured was stored. It holds its findings, but not what they were made from."""

from __future__ import annotations

import math
import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..formats.tables import parse_number
from ..formats.xlsx_reader import read_sheet
from ..geometry.alignment import Alignment
from ..phrases import Verbatim, phrase
from ..printing.language import chinese
from ..tunnel.stretch import WHOLE, Stretch
from .findings import STATUSES
from .measured import Inspection, Measured, Premises, TitleBlock, table_of
from .topic import LISTED
from .topics import TOPICS

PACKAGE = "inspection.gpkg"
ONLY_FINDINGS = (
    "The inspection is from an earlier version, which kept its findings but not what was measured. This issue has no "
    "charts, maps or tables, and its findings keep their limits and their language. Inspect again to get those."
)
_FIELDS: dict[str, type] = {
    "number": int,
    **dict.fromkeys(("status", "what", "message", "unit"), str),
    **dict.fromkeys(("start", "end", "value", "limit", "chainage", "offset", "height"), float),
}
_TITLES = {
    "project": "Project",
    "client": "Client",
    "line": "Line",
    "surveyed": "Date of survey",
    "surveyor": "Surveyor",
    "checker": "Checker",
}
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
"""A GeoPackage's geometry has so many bytes of envelope, by the three bits of its flags that say which it has."""


def read_first_format(folder: Path) -> tuple[Inspection, list[str]]:
    """Returns the inspection with its findings in place of what was measured, and the kind of each by its number."""
    address = f"{(folder / PACKAGE).resolve().as_uri()}?mode=ro&immutable=1"
    try:
        with closing(sqlite3.connect(address, uri=True)) as package:
            layers = [name for (name,) in package.execute("SELECT table_name FROM gpkg_contents")]
            package.row_factory = sqlite3.Row
            rows = [dict(row) for row in package.execute("SELECT * FROM findings ORDER BY number")]
            name, geometry = package.execute("SELECT name, geom FROM alignment").fetchone()
            (wkt,) = package.execute(
                "SELECT definition FROM gpkg_spatial_ref_sys JOIN gpkg_contents USING (srs_id) "
                "WHERE table_name = 'alignment'"
            ).fetchone()
        line, kinds = _line(geometry), [row["kind"] for row in rows]
        known = [{field: value for field, value in row.items() if value is not None} for row in rows]
        measured = [
            Measured(
                kind, {LISTED: table_of([row for row in known if row["kind"] == kind], _FIELDS)}, failure=ONLY_FINDINGS
            )
            for kind in TOPICS
            if kind in (*layers, *kinds)
        ]
        if not {row["status"] for row in rows} <= set(STATUSES):
            raise ValueError("status")
    except (sqlite3.Error, struct.error, LookupError, TypeError, ValueError):
        raise InputError(phrase("{} is damaged. Restore it from a copy, or inspect again.", PACKAGE)) from None
    title, stretch = _title_block(folder)
    crs = "" if wkt.lower() == "undefined" else wkt
    return Inspection(Premises(line, stretch), measured, title, name or "", crs, notes=[ONLY_FINDINGS]), kinds


def _line(geometry: bytes) -> Alignment:
    """Returns the line of a GeoPackage's geometry, which has x, y, z and the chainage at each vertex."""
    wkb = geometry[8 + _ENVELOPE_BYTES[geometry[3] >> 1 & 7] :]
    order = "<" if wkb[0] else ">"
    (count,) = struct.unpack_from(f"{order}I", wkb, 5)
    vertices = np.frombuffer(wkb, f"{order}f8", 4 * count, 9).reshape(count, 4)
    return Alignment(vertices[:, :3], vertices[:, 3])


def _title_block(folder: Path) -> tuple[TitleBlock, Stretch]:
    """Returns the title block and the stretch from the workbook's summary, in whichever language that is."""
    if not (folder / "tables.xlsx").is_file():
        return TitleBlock(), WHOLE
    say = chinese().say
    sheets = read_sheet(folder / "tables.xlsx", ["Summary", say("Summary")])
    rows = [row for numbered in sheets.values() for _, row in numbered]
    facts = {row[0]: row[1] for row in reversed(rows) if len(row) > 1 and row[1] != "–"}

    def fact(title: str) -> str:
        return facts.get(title, facts.get(say(title), ""))

    ends = [parse_number(text.replace("K", "").replace("+", "")) for text in fact("Chainage").split(" – ")]
    known = [end for end in ends if end is not None and math.isfinite(end)]
    texts = {name: Verbatim(fact(title)) for name, title in _TITLES.items()}
    return TitleBlock(**texts, logo=None), Stretch(*known) if len(known) == 2 else WHOLE
