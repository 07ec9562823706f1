"""The DESIGN, GAUGE and CANT parameters."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...core.errors import InputError
from ...core.formats import outlines
from ...core.formats.columns import CHAINAGE
from ...core.formats.tables import Table, parse_number
from ...core.formats.text import NoHeader
from ...core.geometry.alignment import Alignment
from ...core.geometry.contour import Circle, Contour
from ...core.phrases import sentences
from ...core.tunnel.cant import Cant, checked_cant
from ...core.tunnel.design import DesignProfile
from ...core.tunnel.gauge import SweptGauge
from ...core.tunnel.stance import stance_in_words
from . import dxf
from . import parameters as p
from .alignments import curve_vertices
from .job import Job
from .tables import chosen_features, is_text, read_features, read_table, source_file

_FORMS = "A table of offset and height in metres, a line or polygon layer, or a DXF; with the alignment at 0, 0."
_STANDARD_BASE = 1.5
"""Cant is measured over this distance on standard gauge, in metres."""
_HEAD_WIDTH = 0.07
"""The rails' centres lie this much further apart than their gauge faces, in metres."""
_ANOTHER_GAUGE = 0.02
"""A base that differs from the standard one by more than this, in metres, is another gauge's."""


def design_parameters() -> Iterator[Any]:
    yield from p.table("DESIGN", "Design outline", f"{_FORMS} A chainage column gives several.", optional=True)
    yield p.number("DESIGN_RADIUS", "Design radius (m)", "In place of an outline.", None, (0.1, 50), optional=True)
    help = "Of the circle's centre above the alignment. An outline is raised by it."
    yield p.number("DESIGN_HEIGHT", "Design height (m)", help, 0.0, (-100, 100))
    help = "Moves the circle or the outline to the right."
    yield p.number("DESIGN_OFFSET", "Design offset (m)", help, 0.0, (-100, 100), advanced=True)
    help = "Otherwise each outline holds from its chainage to the next."
    yield p.flag("BLEND", "Blend between design outlines", help, False, advanced=True)


def stance_parameter() -> Any:
    help = "Where there is cant. If it is left to the lining, the way that fits better is taken, and is reported."
    options = ["As the lining shows", "Turns with the cant", "Upright"]
    return p.added(p.choice("DESIGN_STANCE", "How the design stands", help, options, advanced=True))


def cant_parameters() -> Iterator[Any]:
    help = "Chainage and cant in metres, positive where the left rail is the higher."
    yield from p.table("CANT", "Cant", help, optional=True)
    help = "Between the rails' centres, over which cant is measured. Left as it is, it follows a nominal gauge."
    yield p.added(p.number("CANT_BASE", "Cant base (m)", help, _STANDARD_BASE, (0.6, 3), advanced=True))
    help = "Otherwise cant without a sign raises the outer rail, and cant that raises the inner rail is doubted."
    yield p.added(p.flag("CANT_AS_GIVEN", "Take the cant's sign as given", help, False, advanced=True))


def gauge_parameters(optional: bool = False) -> Iterator[Any]:
    yield from p.table("GAUGE", "Gauge", f"{_FORMS} A column 'half_width' is mirrored.", optional=optional)
    yield from cant_parameters()
    help = "With the bogies' distance, it widens the gauge on curves. 0 takes the gauge as it is."
    yield p.number("VEHICLE_LENGTH", "Vehicle length (m)", help, 0.0, (0, 60), decimals=3)
    yield p.number("BOGIE_DISTANCE", "Distance between bogies (m)", "From pivot to pivot.", 0.0, (0, 60), decimals=3)


def design(job: Job) -> DesignProfile | None:
    """Returns the design, standing as the user says. `turned` gives it its cant."""
    profile, stance = _outlines(job), job.choice("DESIGN_STANCE") if job.has("DESIGN_STANCE") else 0
    return profile.standing(upright=stance == 2) if profile and stance else profile


def _outlines(job: Job) -> DesignProfile | None:
    shift = job.number("DESIGN_OFFSET"), job.number("DESIGN_HEIGHT")
    if job.given("DESIGN") and job.given("DESIGN_RADIUS"):
        raise InputError("There is both a design outline and a design radius. Give one of them.")
    if job.given("DESIGN_RADIUS"):
        return DesignProfile([(-math.inf, Circle(job.number("DESIGN_RADIUS"), shift))])
    if not job.given("DESIGN"):
        return None
    found = [(start, Contour(outline.vertices + shift)) for start, outline in _read(job, "DESIGN")]
    if any(outline.measure(np.zeros(1), np.zeros(1)).distance[0] > 1 for _, outline in found):
        job.warn("The alignment lies over 1 m outside the design outline. Check the design's offset and height.")
    return DesignProfile(found, job.flag("BLEND"))


def gauge(job: Job) -> Contour:
    return outlines.whole_gauge(_read(job, "GAUGE"), f"'{job.label('GAUGE')}'", job.warn)


def rail(job: Job) -> np.ndarray:
    return _read(job, "RAIL_OUTLINE", smallest=0.03)[0][1].vertices


def cant(job: Job, line: Alignment, name: str = "") -> tuple[Cant, np.ndarray]:
    """That of the named alignment; and rows of the chainages between which it leans against the curve."""
    value, table = job.value("CANT"), None
    constant = parse_number(value) if isinstance(value, (str, int, float)) else None
    if constant is not None and abs(constant) <= 0.5:
        table = Table("Cant", ["chainage", "cant"], [[-1e9, constant], [1e9, constant]])
    elif value is not None:
        table = read_table(job, "CANT")[0]
    result = checked_cant(table, line, name, cant_base(job), job.flag("CANT_AS_GIVEN"))
    job.warn(result.warnings)
    return result.cant, result.adverse


def cant_base(job: Job) -> float:
    """Returns the base that was given. Left at the standard one, it follows the nominal gauge if there is one."""
    base = job.number("CANT_BASE")
    of_gauge = job.number("NOMINAL_GAUGE") + _HEAD_WIDTH if job.has("NOMINAL_GAUGE") else base
    return round(of_gauge, 4) if base == _STANDARD_BASE and abs(of_gauge - base) > _ANOTHER_GAUGE else base


def stance_facts(job: Job, profile: DesignProfile | None, first: float, last: float) -> list[tuple[str, str]]:
    """Returns a fact that says how the design was taken to stand between two chainages, and logs it."""
    words = sentences(stance_in_words(profile, first, last)) if profile else ""
    if not words:
        return []
    words = sentences([words, "That is as it was given." if job.choice("DESIGN_STANCE") else "The lining shows it."])
    job.info(words)
    return [("How the design stands", words)]


def turned(job: Job, profile: DesignProfile, roll: Cant, chainages: np.ndarray) -> DesignProfile:
    """The design as it turns with the cant, at sections with these chainages."""
    job.warn(roll.reach_warnings(chainages))
    return replace(profile, cant=roll)


def swept(job: Job, contour: Contour, line: Alignment, roll: Cant) -> SweptGauge:
    return SweptGauge(contour, line, roll.rows, roll.base, (job.number("VEHICLE_LENGTH"), job.number("BOGIE_DISTANCE")))


def _read(job: Job, name: str, smallest: float = outlines.SMALLEST) -> list[tuple[float, Contour]]:
    title, path = f"'{job.label(name)}'", source_file(job, name)

    def joined(pieces: list[np.ndarray]) -> Contour:
        return outlines.make_outline(outlines.join_pieces(pieces, title), title, job.warn, smallest=smallest)

    if path.suffix.lower() == ".dxf":
        job.staging.protect(path)
        pieces = dxf.read_lines(job, path, chosen_features(job, name))
        return [(-math.inf, joined(pieces))]
    try:
        table = read_table(job, name)[0]
    except NoHeader:
        table = read_table(job, name, ("offset", "height"))[0]
    if not is_text(job, name):
        source, features = read_features(job, name)
        kinds = QgsWkbTypes.GeometryType
        if QgsWkbTypes.geometryType(source.wkbType()) in (kinds.LineGeometry, kinds.PolygonGeometry):
            table.require_rows()
            starts = table.chainages(CHAINAGE) if table.has(CHAINAGE) else np.full(len(table), -math.inf)
            found = []
            for start in np.unique(starts):
                own = [feature for feature, at in zip(features, starts) if at == start]
                pieces = [piece[:, :2] for feature in own for piece in curve_vertices(feature.geometry(), 0.005)]
                found.append((float(start), joined(pieces)))
            return found
    return outlines.read_outlines(table, job.warn, smallest)
