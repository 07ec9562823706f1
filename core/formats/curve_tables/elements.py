"""A line from its start, its bearing, and one element after another (线元法)."""

from __future__ import annotations

import cmath
import math
import re
import unicodedata
from dataclasses import replace

import numpy as np

from ...geometry import transitions
from ...geometry.design import Design, PlanElement
from ...phrases import phrase
from ..columns import CHAINAGE, ID, named
from ..observations import AngleUnit, from_dms
from ..tables import Column, Table
from .cells import TURN, CurveTable, axes, tolerance

_LENGTH = named("length", "l element_length 长度 线元长度 线元长 曲线长 长")
_RADII = (
    named("radius_start", "start_radius r1 rs r_start radius_1 起点半径 起始半径 始点半径 起点曲率半径"),
    named("radius_end", "end_radius r2 re r_end radius_2 终点半径 结束半径 止点半径 终点曲率半径"),
)
_CANTS = named("cant_start", "start_cant 起点超高"), named("cant_end", "end_cant 终点超高")
_BEARING = named("bearing", "azimuth start_bearing start_azimuth 方位角 起点方位角 起始方位角 切线方位角 坐标方位角")
_FROM = Column("chainage", ("start_chainage", "起点桩号", "起点里程", "起始桩号", "起始里程", *CHAINAGE.synonyms))
_TO = named("end_chainage", "chainage_end to 终点桩号 终点里程 结束桩号")
_SEXAGESIMAL = re.compile(r"(\d+)\s*[°度:\- ]\s*([0-5]?\d)\s*(?:['′’分:\- ]\s*(?:([0-5]?\d(?:\.\d*)?)[\s\"'′”秒]*)?)?")
_HINT = "Check the lengths, radii and turns up to here, the unit of the bearing, and the axis order."
_KINK = math.radians(10 / 3600)
_DRIFT = 0.001
"""Where the elements have drifted further than this from a listed start, by rounding, they go on from that."""


def is_of_elements(table: Table) -> bool:
    return table.has(*_RADII)


def read_elements(sheet: CurveTable, name: str, unit: AngleUnit) -> Design:
    """The design line in a table of elements.

    Starts, bearings and chainages beyond the first row's, and any ends, are checks.
    """
    table = sheet.table
    table.has(ID)
    starts = sheet.points(axes("start", "起点") if table.has(axes("start", "起点")[0]) else axes("", ""))
    ends, bearings = sheet.points(axes("end", "终点")), _bearings(sheet, unit)
    firsts, lasts = (table.chainages(column, optional=True) for column in (_FROM, _TO))
    lengths = sheet.sizes(_LENGTH) if table.has(_LENGTH) or not table.has(_TO) else lasts - firsts
    if np.isnan(starts[0]) or np.isnan(bearings[0]):
        raise sheet.refusal(0, "the first element needs its easting, northing and bearing. Add them.")
    kinds, curvatures = _shapes(sheet)
    cants = np.column_stack([sheet.cants(column) for column in _CANTS]) * np.sign(curvatures.sum(axis=1))[:, None]
    elements: list[PlanElement] = []
    cant: list[tuple[float, float, float]] = []
    start = station = float(firsts[0]) if np.isfinite(firsts[0]) else sheet.from_zero()
    here, bearing = complex(starts[0]), float(bearings[0])
    for row, length in enumerate(lengths.tolist()):
        sheet.check_chainage(row, firsts[row], station)
        _check_point(sheet, row, "start point", starts[row], here)
        kink = abs(math.remainder(bearings[row] - bearing, math.tau))
        if kink > _KINK:
            raise sheet.refusal(
                row,
                phrase(
                    "the listed bearing is {:.0f}″ from that of the elements before. {}",
                    math.degrees(kink) * 3600,
                    _HINT,
                ),
            )
        if abs(starts[row] - here) > _DRIFT:
            here, bearing = complex(starts[row]), bearing if math.isnan(kink) else float(bearings[row])
        if not length > 0:
            if length == 0 or (row in (0, len(table) - 1) and math.isnan(length) and kinds[row] == "line"):
                continue  # The first and last rows may list the line's ends alone.
            raise sheet.refusal(row, "the element has no length. Fill it in.")
        sway = sheet.sway(row, kinds[row], cants[row, 1] - cants[row, 0])
        element = PlanElement.laid(kinds[row], here, 1j * cmath.rect(1, -bearing), length, tuple(curvatures[row]), sway)
        elements.append(element)
        cant += transitions.ramp(element.kind, (station, cants[row, 0], 0.0), (station + length, cants[row, 1], 0.0))
        here, bearing, station = element.end, bearing + element.turn, station + length
        sheet.check_chainage(row, lasts[row], station)
        _check_point(sheet, row, "end point", ends[row], here)
    if not elements:
        raise sheet.refusal(0, "no element has a length. Fill them in.")
    checked = np.isfinite(starts[1:]).any() or np.isfinite(ends).any() or np.isfinite(bearings[1:]).any()
    if not checked and sheet.chinese and _may_be_dms(sheet, unit):
        sheet.warnings.append(
            phrase(
                "The bearing in {} is taken as decimal degrees, and no listed end point confirms that. If it is "
                "D.MMSS, set the angle unit.",
                table.title,
            )
        )
    return Design(name, start, elements, cant=list(dict.fromkeys(cant)) if cants.any() else ())


def _check_point(sheet: CurveTable, row: int, which: str, listed: complex, computed: complex) -> None:
    if abs(listed - computed) > tolerance(listed.real, listed.imag):
        raise sheet.refusal(
            row,
            phrase(
                "the listed {} lies {:.3f} m from where the elements lead. {}", which, abs(listed - computed), _HINT
            ),
        )


def _shapes(sheet: CurveTable) -> tuple[list[str], np.ndarray]:
    """Each row's kind, and its curvatures at both ends."""
    curvatures, kinds = np.column_stack([sheet.curvatures(column) for column in _RADII]), sheet.kinds()
    signed = not sheet.table.has(TURN) and (curvatures < 0).any()
    if signed:
        sheet.warnings.append(
            phrase("{} has no column 'turn', so a negative radius is taken to turn left.", sheet.table.title)
        )
    for row, (hand, kind) in enumerate(zip(sheet.hands(), kinds)):
        if kind == "arc" and not curvatures[row].all():
            curvatures[row] = curvatures[row].sum()
        if curvatures[row].any() and not signed:
            if not hand:
                raise sheet.refusal(row, "the curve does not say which way it turns. Give 'turn' as left or right.")
            curvatures[row] = hand * np.abs(curvatures[row])
        first, last = curvatures[row]
        own = transitions.CLOTHOID if first != last else "arc" if first else "line"
        if kind in ("line", "arc") and kind != own:
            raise sheet.refusal(
                row, phrase("its radii are not those of the kind '{}'. Correct one or the other.", kind)
            )
        kinds[row] = kind if kind and first != last else own
    return kinds, curvatures


def _bearings(sheet: CurveTable, unit: AngleUnit) -> np.ndarray:
    """In radians. A cell such as 12°34′56″ states its own unit, and so may the header."""
    table = sheet.table
    header = table.headers[table.require(_BEARING)]
    texts = [unicodedata.normalize("NFKC", text) for text in table.texts(_BEARING, optional=True)]
    spelled = [_SEXAGESIMAL.fullmatch(text) for text in texts]
    cells = [["" if match else text.rstrip("°")] for text, match in zip(texts, spelled)]
    values = replace(table, headers=[header], rows=cells, asked=set()).numbers(_BEARING, optional=True)
    stated = table.unit(_BEARING) or unit.value.casefold()
    if stated in ("dms", "d.mmss", "度分秒", "度.分秒"):
        for row in map(int, np.flatnonzero(np.isfinite(values) & np.isnan(from_dms(values)))):
            raise sheet.refusal(row, "the bearing has 60 or more minutes or seconds. Check the angle unit.")
        values = from_dms(values)
    degrees = values * {"gon": 0.9, "rad": 180 / math.pi, "弧度": 180 / math.pi}.get(stated, 1.0)
    for row, match in enumerate(spelled):
        if match:
            degrees[row] = int(match[1]) + int(match[2]) / 60 + float(match[3] or 0) / 3600
    for row in map(int, np.flatnonzero(np.abs(degrees) > 360)):
        raise sheet.refusal(row, "the bearing is beyond a full turn. Check the angle unit.")
    return np.radians(degrees)


def _may_be_dms(sheet: CurveTable, unit: AngleUnit) -> bool:
    """Chinese tables often write 12°34′56″ as 12.3456."""
    plain = re.fullmatch(r"\d+\.([0-5]\d?|[0-5]\d[0-5]\d*)", sheet.table.texts(_BEARING, optional=True)[0])
    return unit is AngleUnit.DEGREES and not sheet.table.unit(_BEARING) and plain is not None
