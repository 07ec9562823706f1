"""The SECTIONS parameter."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import QgsGeometry

from ...core.errors import InputError
from ...core.formats.tables import Column
from ...core.phrases import phrase
from ...core.tunnel.profiles import PLANE_FIELDS, StoredSection, read_profiles
from . import crs
from . import parameters as p
from .alignments import WKT, curve_vertices
from .job import Job
from .tables import is_text, read_features, read_table


def parameters() -> Iterator[Any]:
    yield from p.table("SECTIONS", "Sections", "The outlines from 'Cut sections'.", offered="line")
    help = "Only the sections on its whole multiples are used. If empty, all are."
    yield p.number("INTERVAL", "Interval (m)", help, None, (0.001, 10_000), optional=True)


def read(job: Job) -> tuple[list[StoredSection], crs.Crs]:
    table, system = read_table(job, "SECTIONS")
    job.tables.pop()  # Its other fields are measurements that were made from these same outlines.
    names = (*PLANE_FIELDS, "filled", "coverage")
    if is_text(job, "SECTIONS"):
        shapes = [QgsGeometry.fromWkt(text) for text in table.texts(WKT, optional=True)]
    else:
        shapes = [feature.geometry() for feature in read_features(job, "SECTIONS")[1]]
    if not table.has(*map(Column, PLANE_FIELDS)):
        raise InputError(
            phrase("{} lacks one of {}. Give the outlines from 'Cut sections'.", table.title, ", ".join(PLANE_FIELDS))
        )
    rows = (dict(zip(names, row)) for row in table.matrix([Column(name) for name in names], optional=True))
    reading = job.step("Reading the sections", 0, 0.1).each(shapes)
    lines = ([part[:, :3] for part in curve_vertices(shape, 1.0) if len(part) > 1] for shape in reading)
    return read_profiles(zip(rows, lines)), system
