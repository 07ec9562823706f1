"""A line from the points where its straights meet (交点法).

A curve is a transition, an arc and a transition, which together turn from the direction d₀ to d₁. Its chord c gives the
tangent lengths before and after the intersection: c = T₀ d₀ + T₁ d₁.
"""

from __future__ import annotations

import cmath
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...geometry import transitions
from ...geometry.design import Design, PlanElement
from ...phrases import phrase
from ..columns import CHAINAGE, ID, named
from ..tables import Column, Table
from .cells import CurveTable, axes

_AXES = axes("", ",交点")
_ID = Column("id", (*ID.synonyms, "ip", "pi", "jd", "交点", "交点号", "交点编号", "交点名"))
_CHAINAGE = Column("chainage", (*CHAINAGE.synonyms, "交点桩号", "交点里程"))
_RADIUS = named("radius", "r 半径 曲线半径 圆曲线半径 半径r")
_IN = named(
    "transition_in",
    "spiral_in ls1 l1 l01 lh1 transition_1 entry_transition 第一缓和曲线长 第一缓和曲线长度 第一缓和曲线 前缓和曲线长 "
    "前缓和曲线 前缓长 缓和曲线长1 缓和曲线1 缓长1",
)
_OUT = named(
    "transition_out",
    "spiral_out ls2 l2 l02 lh2 transition_2 exit_transition 第二缓和曲线长 第二缓和曲线长度 第二缓和曲线 后缓和曲线长 "
    "后缓和曲线 后缓长 缓和曲线长2 缓和曲线2 缓长2",
)
_BOTH = named("transition", "transition_length spiral spiral_length ls l0 缓和曲线长 缓和曲线长度 缓和曲线 缓长")
_STARTS = named("curve_start", "ts zh 直缓点 直缓点桩号 直缓点里程 曲线起点里程")
_ENDS = named("curve_end", "st hz 缓直点 缓直点桩号 缓直点里程 曲线终点里程")
_CANT = named("cant", "superelevation 超高 超高值")
_TOUCHING = 0.003
"""Curves that are meant to meet may overlap by this much, from rounded coordinates."""
_SLIGHTEST_TURN = 1e-5


@dataclass(frozen=True)
class _Curve:
    elements: list[PlanElement]
    cants: list[tuple[float, float]]
    """At both ends of each element."""
    before: float = 0.0
    after: float = 0.0
    """The tangent lengths."""


def is_of_intersections(table: Table) -> bool:
    return table.has(_RADIUS, *_AXES)


def read_intersections(sheet: CurveTable, name: str) -> Design:
    table, points = sheet.table, sheet.points(_AXES)
    table.has(_ID)
    if len(points) < 2:
        raise InputError(phrase("{} needs a row for each end of the line. Add them.", table.title))
    for row in map(int, np.flatnonzero(~(np.abs(np.diff(points, prepend=points[0] + 1)) > 0.01))):
        raise sheet.refusal(row, "it has no coordinates, or those of the row before. Correct or delete it.")
    curves, legs = _curves(sheet, points), np.diff(points)
    elements: list[PlanElement] = []
    cant: list[tuple[float, float, float]] = []
    run, runs = 0.0, np.zeros((len(points), 3))
    for row, (leg, behind, curve) in enumerate(zip(legs, curves, curves[1:]), 1):
        direction, straight = leg / abs(leg), abs(leg) - behind.after - curve.before
        if straight < -_TOUCHING:
            raise sheet.refusal(
                row,
                phrase(
                    "the curves overlap by {:.3f} m between this row and the one before: their tangents need {:.3f} "
                    "m, and there are {:.3f} m. Check the radii.",
                    -straight,
                    behind.after + curve.before,
                    abs(leg),
                ),
            )
        if straight > 1e-4:
            elements.append(PlanElement.laid("line", points[row - 1] + direction * behind.after, direction, straight))
            run += straight
        runs[row, :2] = run + curve.before, run
        cant.append((run, 0.0, 0.0))
        for element, (first, last) in zip(curve.elements, curve.cants):
            cant += transitions.ramp(element.kind, (run, first, 0.0), (run + element.length, last, 0.0))
            elements.append(element)
            run += element.length
        runs[row, 2] = run
        cant.append((run, 0.0, 0.0))
    start = _start(sheet, runs)
    rows = [(start + at, size, lift) for at, size, lift in dict.fromkeys([(0.0, 0.0, 0.0), *cant])]
    return Design(name, start, elements, cant=rows if any(size for _, size, _ in rows) else ())


def _start(sheet: CurveTable, runs: np.ndarray) -> float:
    """The first listed chainage sets the start, and the others check it. An intersection's runs on its tangent."""
    listed = np.column_stack([sheet.table.chainages(column, True) for column in (_CHAINAGE, _STARTS, _ENDS)])
    known = np.argwhere(np.isfinite(listed))
    start = float((listed - runs)[tuple(known[0])]) if len(known) else sheet.from_zero()
    for row, column in known:
        sheet.check_chainage(row, listed[row, column], start + runs[row, column])
    return start


def _curves(sheet: CurveTable, points: np.ndarray) -> list[_Curve]:
    """One for each row. Those of the ends are empty."""
    table, bends = sheet.table, np.abs(sheet.curvatures(_RADIUS))
    columns = (_IN, _OUT) if table.has(_IN) or table.has(_OUT) else (_BOTH, _BOTH)
    if table.has(_IN) != table.has(_OUT):
        raise InputError(phrase("{} has only one of 'transition_in' and 'transition_out'. Add the other.", table.title))
    lengths = np.nan_to_num([sheet.sizes(column) for column in columns]).T
    kinds, hands, cants = sheet.kinds(), sheet.hands(), sheet.cants(_CANT)
    for row in (row for row in (0, len(points) - 1) if bends[row]):
        raise sheet.refusal(row, "the first and last rows are the line's ends, and have no radius. Add the end point.")
    curves, directions = [_Curve([], [])], np.diff(points) / np.abs(np.diff(points))
    for row in range(1, len(points) - 1):
        ahead, onward = directions[row - 1 : row + 1]
        deflection = cmath.phase(ahead / onward)
        hand = 1 if deflection > 0 else -1
        if abs(deflection) < _SLIGHTEST_TURN and not bends[row]:
            curves.append(_Curve([], []))
            continue
        if not bends[row] or not _SLIGHTEST_TURN < abs(deflection) < 3.1:
            raise sheet.refusal(
                row, phrase("the line turns by {:.4f}° here. Check its radius.", np.degrees(abs(deflection)))
            )
        if hands[row] == -hand:
            raise sheet.refusal(row, "the coordinates turn the other way than is listed. Check the axis order.")
        kind = transitions.CLOTHOID if kinds[row] in ("", "arc", "line") else kinds[row]
        curve = _curve(sheet, row, kind, deflection, hand * bends[row], lengths[row], hand * cants[row])
        start = points[row] - ahead * curve.before
        curves.append(replace(curve, elements=[element.placed(ahead, start) for element in curve.elements]))
    return [*curves, _Curve([], [])]


def _curve(
    sheet: CurveTable, row: int, kind: str, deflection: float, bend: float, lengths: np.ndarray, cant: float
) -> _Curve:
    """From the origin, heading east."""
    sway = sheet.sway(row, kind, cant) if lengths.any() else 0.0
    taken = sum(PlanElement.laid(kind, 0, 1, length, (0, bend)).turn for length in lengths if length)
    arc = (deflection - taken) / bend
    if arc < -_TOUCHING:
        raise sheet.refusal(
            row, phrase("its transitions overlap by {:.3f} m. Check their lengths and the radius.", -arc)
        )
    parts = [
        (kind, lengths[0], (0.0, bend), sway, (0.0, cant)),
        ("arc", arc, (bend, bend), 0.0, (cant, cant)),
        (kind, lengths[1], (bend, 0.0), -sway, (cant, 0.0)),
    ]
    elements, cants, end, direction = [], [], 0j, 1 + 0j
    for own, length, curvatures, swing, ends in parts:
        if length > 1e-4:
            elements.append(PlanElement.laid(own, end, direction, float(length), curvatures, swing))
            cants.append(ends)
            end, direction = elements[-1].end, direction * cmath.rect(1, -elements[-1].turn)
    if cant and not lengths.all():
        sheet.warnings.append(
            phrase("{}: the curve has cant but no transition to run it up in.", sheet.table.where(row))
        )
    onward = cmath.rect(1, -deflection)
    after = end.imag / onward.imag
    return _Curve(elements, cants, end.real - after * onward.real, after)
