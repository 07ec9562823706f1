"""Design lines from whichever kind of file holds them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...core.errors import InputError, listing
from ...core.formats import curve_tables, text
from ...core.formats.design_file import NO_PROFILE, DesignFile
from ...core.formats.ifc import is_step, read_ifc
from ...core.formats.landxml import read_landxml
from ...core.formats.observations import AngleUnit
from ...core.formats.tables import Table
from ...core.phrases import Phrase, phrase
from ...core.runtime.progress import Progress
from . import parameters as p
from . import spreadsheets
from .job import Job
from .tables import read_table

FILES = "Design files (*.xml *.landxml *.ifc *.csv *.txt *.xlsx *.xls *.ods);;All files (*.*)"


def table_parameters() -> Iterator[Any]:
    help = "Chainage, height and radius of each change of grade. It replaces the file's own profile."
    yield from p.table("PROFILE", "Vertical profile", help, optional=True)
    help = "Of a table with columns X and Y. By its language, X is the northing under Chinese headers."
    options = ["X is the easting", "X is the northing", "By the table's language"]
    yield p.added(p.choice("AXIS_ORDER", "Axis order", help, options, 2))
    help = "Of the bearings in a table of elements, unless its cells or its header state theirs."
    yield p.added(p.choice("ANGLE_UNIT", "Angle unit", help, ["Degrees", "Gon", "D.MMSS"]))
    yield p.encoding()


def read(job: Job, progress: Progress) -> DesignFile:
    path, name, grades = job.input_file("INPUT"), job.text("NAME"), None
    workbook = path.suffix.lower() in spreadsheets.SUFFIXES
    if is_step(path) or path.suffix.lower() == ".ifc":
        file = read_ifc(path, name, progress)
    elif workbook or (path.suffix.lower() in text.TEXT_SUFFIXES and not _is_xml(path)):
        table = (_sheet(job, path, curve_tables.is_plan) if workbook else None) or read_table(job, "INPUT")[0]
        order, unit = (False, True, None)[job.choice("AXIS_ORDER")], list(AngleUnit)[job.choice("ANGLE_UNIT")]
        file = curve_tables.read_plan(table, name or path.stem, order, unit)
    else:
        file = read_landxml(path, name, progress)
    book = Path(str(job.value("PROFILE"))) if job.given("PROFILE") else path
    if book.suffix.lower() in spreadsheets.SUFFIXES:
        job.staging.protect(book)
        grades = _sheet(job, book, lambda own: curve_tables.is_of_grades(own) and not curve_tables.is_plan(own))
    if grades is None and job.given("PROFILE"):
        grades = read_table(job, "PROFILE")[0]
    return file if grades is None else _with_profile(job, file, grades)


def _is_xml(path: Path) -> bool:
    with path.open("rb") as file:
        return b"<LandXML" in file.read(2000).replace(b"\0", b"")


def _sheet(job: Job, path: Path, fit: Callable[[Table], bool]) -> Table | None:
    """Of the sheets that fit, the first that has NAME in its name; or else the first."""
    found = spreadsheets.sheets_that(fit, path)
    if not found:
        return None
    name = next((own for own in found if job.text("NAME") in own), next(iter(found)))
    if len(found) > 1:
        job.warn(
            phrase(
                "Of the sheets {} in {}, '{}' was read. For another, give its name.", listing(found), path.name, name
            )
        )
    job.warn(found[name].notes)
    job.tables.append(found[name])
    return found[name]


def _with_profile(job: Job, file: DesignFile, grades: Table) -> DesignFile:
    if len(file.designs) > 1:
        names = listing((design.name for design in file.designs), 20)
        raise InputError(phrase("A vertical profile serves one alignment. Give the name of one of: {}.", names))
    design = replace(file.designs[0], profile=curve_tables.read_grades(grades, file.designs[0], job.warn))
    kept = [
        warning for warning in file.warnings if not (isinstance(warning, Phrase) and NO_PROFILE in warning.arguments)
    ]
    return DesignFile([design], file.crs, kept)
