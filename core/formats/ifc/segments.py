"""An IFC alignment's horizontal, vertical and cant segments. Distances count from the line's start."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Sequence

import numpy as np

from ...errors import InputError
from ...geometry import transitions
from ...geometry.design import GradePoint, PlanElement, VerticalProfile, label
from ...phrases import phrase
from .placing import Frame, Placement
from .step import Entity

_SHORTEST = 1e-5
"""The last segment of each layout has no length, or a token one."""
_NOTABLE_STEP, _WIDEST_STEP = 0.001, 0.01


def read_plan(segments: Sequence[Entity], frame: Frame, roll: Callable[[float], float] | None) -> list[PlanElement]:
    """IFC counts directions anticlockwise from x, and a positive radius turns left. `roll` is by distance."""
    elements, distance = [], 0.0
    for segment in segments:
        length = segment.number(6) * frame.metres
        if abs(length) < _SHORTEST:
            continue
        name = segment.text(8)
        kind = {"LINE": "line", "CIRCULARARC": "arc"}.get(name) or transitions.kind_named(name)
        if kind is None or length < 0:
            raise InputError(
                phrase("It has an unsupported segment '{}' of {:.3f} m. Export it as LandXML.", name, length)
            )
        radii = [0.0 if kind == "line" else segment.number(place, 0.0) * frame.metres for place in (4, 5)]
        first, last = (-1 / radius if abs(radius) > 0.1 else 0.0 for radius in radii)
        sway = 0.0
        if kind == transitions.VIENNESE:
            if roll is None or segment.value(7) is None:
                raise InputError("A Viennese bend needs its cant and its centre of gravity. Export it with both.")
            sway = segment.number(7) * frame.metres * (roll(distance + length) - roll(distance))
        start = complex(*segment.required(2).numbers(0)[:2]) * frame.metres
        direction = cmath.rect(1, segment.number(3) * frame.radians)
        elements.append(
            PlanElement.laid(kind, start, direction, length, (first, first if kind == "arc" else last), sway)
        )
        distance += length
    if not elements:
        raise InputError("It has no segments in plan. Export it as IFC 4.3, with its horizontal layout.")
    return elements


def read_profile(
    segments: Sequence[Entity], frame: Frame, placement: Placement, first_station: float, warn: Callable[[str], None]
) -> VerticalProfile | None:
    """Programs sign a vertical radius in either way, so each curve is taken from its length and its gradients."""
    grades: list[GradePoint] = []
    for segment in segments:
        station, length = first_station + segment.number(2) * frame.metres, segment.number(3) * frame.metres
        if abs(length) < _SHORTEST:
            continue
        height = segment.number(4) * frame.metres * placement.stretch + placement.lift
        gradients = [segment.number(place) * placement.stretch for place in (5, 6)]
        own = _grades(segment.text(8), GradePoint(station, height), length, *gradients)
        if grades:
            end = grades.pop()
            apart = station - end.station
            step = abs(height - end.height - gradients[0] * apart)
            if step > _WIDEST_STEP or abs(apart) > 0.5:
                raise InputError(
                    phrase(
                        "Its vertical segments part by {:.3f} m along and {:.3f} m in height at {}. Close the gap "
                        "in the design program.",
                        apart,
                        step,
                        label(station),
                    )
                )
            if step > _NOTABLE_STEP:
                warn(
                    phrase(
                        "its vertical segments part by {:.1f} mm at {}, which is evened out.",
                        step * 1000,
                        label(station),
                    )
                )
        grades += own
    return VerticalProfile(grades) if grades else None


def _grades(kind: str, start: GradePoint, length: float, first: float, last: float) -> list[GradePoint]:
    """The segment's ends, and between them the place where its gradients meet."""
    if kind not in ("CONSTANTGRADIENT", "CIRCULARARC", "PARABOLICARC"):
        raise InputError(phrase("Its profile has an unsupported segment '{}'. Export it with arcs or parabolas.", kind))
    if kind == "CONSTANTGRADIENT" or abs(last - first) < 1e-9:
        return [start, GradePoint(start.station + length, start.height + first * length)]
    if kind == "PARABOLICARC":
        before, radius = length / 2, 0.0
    else:
        slopes = math.atan(first), math.atan(last)
        radius = length / abs(math.sin(slopes[1]) - math.sin(slopes[0]))
        before = radius * math.tan(abs(slopes[1] - slopes[0]) / 2) * math.cos(slopes[0])
    corner = GradePoint(start.station + before, start.height + first * before, radius, before, length - before)
    return [start, corner, GradePoint(start.station + length, corner.height + last * (length - before))]


def read_cant(segments: Sequence[Entity], frame: Frame) -> np.ndarray:
    """Rows of distance, cant and lift. IFC gives each rail's height above the profile."""
    rows: list[tuple[float, float, float]] = []
    for segment in segments:
        start, length, left, right = (segment.number(place) for place in (2, 3, 4, 6))
        name = segment.text(8)
        kind = transitions.CLOTHOID if name == "CONSTANTCANT" else transitions.kind_named(name)
        if kind is None:
            raise InputError(phrase("Its cant has an unsupported segment '{}'. Export it again.", name))
        if length * frame.metres < _SHORTEST:
            continue
        ends = (start, left, right), (start + length, segment.number(5, left), segment.number(7, right))
        first, last = (tuple(frame.metres * np.array([at, a - b, (a + b) / 2])) for at, a, b in ends)
        joined = bool(rows) and np.allclose(rows[-1], first, rtol=0, atol=1e-4)
        rows += transitions.ramp(kind, first, last)[joined:]
    return np.array(sorted(rows, key=lambda row: row[0])).reshape(-1, 3)
