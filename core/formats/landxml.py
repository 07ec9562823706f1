"""Alignments in LandXML. Its points are northing first."""

from __future__ import annotations

import cmath
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError, listing
from ..geometry import transitions
from ..geometry.design import Design, GradePoint, PlanElement, VerticalProfile, label
from ..phrases import Verbatim, phrase
from ..runtime.progress import SILENT, Progress
from .design_file import NO_PROFILE, DesignFile
from .xml import Element, read_xml

_METRES = {
    **{"millimeter": 0.001, "centimeter": 0.01, "meter": 1.0, "kilometer": 1000.0},
    **{"foot": 0.3048, "USSurveyFoot": 1200 / 3937, "inch": 0.0254, "mile": 1609.344},
}
_LARGEST, _MOST_CANT = 1e11, 0.5
_STANDARD_GAUGE = (1.42, 1.51)
"""Between the rails' faces, or between their centres."""
_PIVOTS = {
    **dict.fromkeys(("center", "centre", "centerline", ""), (0.0, 0.0)),
    **dict.fromkeys(("left", "leftRail"), (0.0, -0.5)),
    **dict.fromkeys(("right", "rightRail"), (0.0, 0.5)),
    **dict.fromkeys(("inside", "insideRail"), (0.5, 0.0)),
    **dict.fromkeys(("outside", "outsideRail"), (-0.5, 0.0)),
}
"""How far the centre rises, for each unit of the cant's size and of the cant with its sign."""
_BESIDE_CORNER = 0.002

LandXml = DesignFile


def read_landxml(path: Path, name: str = "", progress: Progress = SILENT) -> DesignFile:
    """The alignment of that name, or all of them, in metres."""
    root = read_xml(path, ("Units", "CoordinateSystem", "CgPoints", "Alignments"), progress)
    found = root.findall("Alignments/Alignment")
    if not found:
        raise InputError(phrase("{} holds no LandXML alignment. Export one from the design program.", path.name))
    reader = _Reader(root, path.name)
    reader.result.fill(path.name, [(node.get("name", ""), node) for node in found], name, reader.design)
    return reader.result


class _Reader:
    def __init__(self, root: Element, title: str) -> None:
        self.result = DesignFile()
        units, system = root.find("Units/*"), root.find("CoordinateSystem")
        unit = "" if units is None else units.get("linearUnit", "")
        if units is None or unit not in _METRES:
            raise InputError(
                phrase("{} states no known unit of length ('{}'). Export it again, in metres.", title, Verbatim(unit))
            )
        self._unit = _METRES[unit]
        self._height_unit = self._read_height_unit(units.get("elevationUnit"), title)
        self._imperial = units.tag == "Imperial"
        self._points = {node.get("name"): node.text for node in root.iter("CgPoint")}
        if self._unit != 1:
            self.result.warnings.append(
                phrase("{} is in {}. Coordinates and chainages were converted to metres.", title, Verbatim(unit))
            )
        elif system is not None:
            code = system.get("epsgCode", "")
            self.result.crs = f"EPSG:{code}" if code.isdigit() else system.get("ogcWktCode", "")

    def _read_height_unit(self, name: str | None, title: str) -> float:
        """The schema's word for feet does not say which foot, so it is that of the lengths."""
        if name is None:
            return self._unit
        foot = self._unit if abs(self._unit - 0.3048) < 1e-5 else 0.3048
        unit = {**_METRES, "feet": foot, "miles": _METRES["mile"]}.get(name)
        if unit is None:
            raise InputError(
                phrase("{} states no known unit of height ('{}'). Export it again, in metres.", title, Verbatim(name))
            )
        if unit != self._unit:
            self.result.warnings.append(
                phrase("The heights of {} are in {}, unlike its lengths. Both are now metres.", title, Verbatim(name))
            )
        return unit

    def design(self, node: Element) -> Design:
        parts = [part for part in node.findall("CoordGeom/*") if part.tag != "Feature"]
        elements = [element for element in map(self._element, parts) if element is not None]
        if not elements:
            raise InputError("It has no elements in plan. Export it with its horizontal geometry.")
        design = Design(node.get("name", "").strip(), self._length(node, "staStart", 0.0), elements)
        design = replace(design, profile=self._profile(node, design.name), equations=self._equations(node, design))
        for element, station in zip(elements, design.joints):
            if element.kind in transitions.SHAPES and (miss := abs(element.beside_corner())) > _BESIDE_CORNER:
                self._warn(
                    design.name,
                    phrase(
                        "the {} transition at {} misses the tangent through its PI by {:.0f} mm. Check its type in "
                        "the design program.",
                        element.kind,
                        label(float(design.chainage(station))),
                        miss * 1000,
                    ),
                )
        declared, real = self._length(node, "length", math.nan), float(np.ptp(design.joints))
        if abs(declared - real) > 0.01:
            self._warn(
                design.name, phrase("it is said to be {:.3f} m long, but its elements make {:.3f} m.", declared, real)
            )
        if node.find("Superelevation") is not None and node.find("Cant") is None:
            self._warn(design.name, "it has a road's superelevation, which is not read. Give the cant as a table.")
        return replace(design, cant=self._cant(node, design))

    def _warn(self, name: str, text: str) -> None:
        self.result.warnings.append(phrase("{}: {}", Verbatim(name), text))

    def _element(self, node: Element) -> PlanElement | None:
        """None for one of no length."""
        kind = transitions.kind_named(node.get("spiType", "clothoid")) or ""
        if node.tag not in ("Line", "Curve", "Spiral") or (node.tag == "Spiral" and not kind):
            what = (
                phrase("transition of the type '{}'", node.get("spiType"))
                if node.tag == "Spiral"
                else phrase("element '{}'", Verbatim(node.tag))
            )
            raise InputError(
                phrase("It has an unsupported {}. Export it as a dense 3D polyline, and use that layer.", what)
            )
        start, end = self._point(node, "Start"), self._point(node, "End")
        if abs(end - start) < 1e-6:
            return None
        if node.tag == "Line":
            return PlanElement("line", start, end, abs(end - start))
        if node.get("rot") not in ("cw", "ccw"):
            raise InputError(phrase("A {} does not say which way it turns. Export it again.", Verbatim(node.tag)))
        hand = 1 if node.get("rot") == "cw" else -1
        if node.tag == "Curve":
            centre = self._point(node, "Center")
            radius = self._length(node, "radius", abs(start - centre))
            if max(abs(abs(point - centre) - radius) for point in (start, end)) > 0.01 or radius < 0.1:
                raise InputError(
                    phrase("The ends of an arc are not {:.3f} m from its centre. Export it again.", radius)
                )
            turn = hand * cmath.phase((start - centre) / (end - centre)) % math.tau
            return PlanElement("arc", start, end, radius * turn, (hand / radius,) * 2)
        first, last = (self._curvature(node, key) * hand for key in ("radiusStart", "radiusEnd"))
        corner, length = None if node.find("PI") is None else self._point(node, "PI"), self._length(node, "length")
        if length < 0.99 * abs(end - start):
            raise InputError(phrase("A transition of {:.3f} m is too short for its ends. Export it again.", length))
        if corner is not None and ((corner - start).conjugate() * (end - corner)).imag * hand > 0.01 * length:
            raise InputError("A transition turns against its own PI. Check that its points are northing first.")
        element = PlanElement(kind, start, end, length, (first, last), corner)
        return _with_sway(element) if kind == transitions.VIENNESE else element

    def _curvature(self, node: Element, key: str) -> float:
        if node.get(key, "").strip().lower() in ("inf", "infinity", "-inf"):
            return 0.0
        radius = abs(self._length(node, key))
        return 1 / radius if radius > 0.1 else 0.0

    def _profile(self, node: Element, name: str) -> VerticalProfile | None:
        profiles = node.findall("Profile/ProfAlign")
        if not profiles:
            self._warn(name, NO_PROFILE)
            return None
        if len(profiles) > 1:
            self._warn(
                name, phrase("it has {} profiles. The first, '{}', is used.", len(profiles), profiles[0].get("name"))
            )
        grades: list[GradePoint] = []
        for grade in (self._grade(part) for part in profiles[0] if part.tag != "Feature"):
            # Some programs list an intersection bare, and again with its curve.
            if grades and max(abs(grade.station - grades[-1].station), abs(grade.height - grades[-1].height)) < 1e-4:
                earlier = grades.pop()
                grade = grade if grade.radius or grade.before or grade.after else earlier
            grades.append(grade)
        return VerticalProfile(grades)

    def _grade(self, node: Element) -> GradePoint:
        station, height = _numbers(node.text, node.tag, 2)
        grade = GradePoint(station * self._unit, height * self._height_unit)
        if node.tag == "CircCurve":
            return replace(grade, radius=abs(self._length(node, "radius")))
        if node.tag == "ParaCurve":
            half = abs(self._length(node, "length")) / 2
            return replace(grade, before=half, after=half)
        if node.tag == "UnsymParaCurve":
            before, after = (abs(self._length(node, key)) for key in ("lengthIn", "lengthOut"))
            return replace(grade, before=before, after=after)
        if node.tag != "PVI":
            raise InputError(
                phrase("Its profile has an unsupported element '{}'. Export it again.", Verbatim(node.tag))
            )
        return grade

    def _equations(self, node: Element, design: Design) -> list[tuple[float, float]]:
        equations, shift = [], 0.0
        for part in node.findall("StaEquation"):
            if part.get("staIncrement") == "decreasing":
                raise InputError("Its chainage falls after a station equation. Export it with a rising chainage.")
            given = "staInternal" in part.attrib
            station = self._length(part, "staInternal") if given else self._length(part, "staBack") - shift
            equations.append((station, self._length(part, "staAhead")))
            shift = equations[-1][1] - station
        return sorted((max(at, design.start), ahead) for at, ahead in equations if at < design.joints[-1] - 1e-3)

    def _cant(self, node: Element, design: Design) -> list[tuple[float, float, float]]:
        table = node.find("Cant")
        parts = [] if table is None else table.findall("CantStation")
        if table is None or not parts:
            return []
        self._cant_doubts(node, table, design.name)
        (pivot, side), unit = (
            _PIVOTS.get(table.get("rotationPoint", ""), (0.0, 0.0)),
            self._cant_unit(table, design.name),
        )
        rows: list[tuple[float, float, float]] = []
        kind = None
        for station, part in zip(self._cant_stations(parts, design), parts):
            size = _numbers(part.get("appliedCant"), "appliedCant", 1)[0] * unit
            size *= -1 if part.get("adverse") in ("true", "1") else 1
            if size and part.get("curvature") not in ("cw", "ccw"):
                raise InputError("A cant station does not say which way the track curves. Export it again.")
            cant = size * (1 if part.get("curvature") == "cw" else -1)
            row = (float(station), cant + 0.0, size * pivot + cant * side)
            if rows:
                # A ramp that names no shape has that of the transition that it lies in.
                rows += transitions.ramp(kind or _kind_between(design, rows[-1][0], row[0]), rows[-1], row)[1:-1]
            rows.append(row)
            kind = transitions.kind_named(part.get("transitionType", ""))
        return rows

    def _cant_unit(self, table: Element, name: str) -> float:
        """The schema says millimetres or inches, but Inframodel writes metres. The size tells which."""
        values = [_numbers(part.get("appliedCant"), "appliedCant", 1)[0] for part in table.findall("CantStation")]
        if not self._imperial and 0 < max(map(abs, values)) < _MOST_CANT:
            self._warn(name, phrase("its cant is {:g} at most, so it is taken as metres.", max(map(abs, values))))
            return 1.0
        return 0.0254 if self._imperial else 0.001

    def _cant_doubts(self, node: Element, table: Element, name: str) -> None:
        if len(node.findall("Cant")) > 1:
            self._warn(name, phrase("it has several tables of cant. The first, '{}', is used.", table.get("name", "")))
        if table.get("rotationPoint", "center") not in _PIVOTS:
            self._warn(
                name, phrase("its cant turns about '{}', which is taken as the centre.", table.get("rotationPoint"))
            )
        gauge = _numbers(table.get("gauge") or "0", "the gauge", 1)[0]
        gauge = gauge / 1000 if gauge > 500 else gauge * self._unit
        if 0.5 < gauge < 3 and not _STANDARD_GAUGE[0] < gauge < _STANDARD_GAUGE[1]:
            self._warn(name, phrase("its gauge is {:.3f} m. Where its cant is used, set the cant base to suit.", gauge))
        types = {part.get("transitionType", "") for part in table.findall("CantStation")}
        curved = {own for own in types if own and transitions.kind_named(own) is None}
        if curved:
            self._warn(
                name,
                phrase("its cant ramps of the type {} are not known, and follow the plan.", listing(sorted(curved))),
            )

    def _cant_stations(self, parts: list[Element], design: Design) -> np.ndarray:
        """After an equation, programs count in three ways. Cant changes at the elements' ends, which shows which."""
        given = np.array([self._length(part, "station") for part in parts])
        if not design.equations:
            return given
        later, ahead = given > design.equations[0][0] + 0.001, given.copy()
        for at, chainage in design.equations:
            ahead = np.where(later & (given >= chainage - 0.001), given - chainage + at, ahead)
        readings = [given, ahead, np.where(later, given + design.start, given)]
        joints = design.joints
        hits = [np.sum(np.abs(np.interp(r, joints, joints) - r) < 0.01) for r in readings]
        meets = [sum(np.abs(joints - station).min() < 0.01 for station in r) for r in readings]
        best = max(range(3), key=lambda index: (meets[index], hits[index]))
        if best == 2:
            self._warn(
                design.name,
                phrase(
                    "after the equation at {}, its cant stations count from the start of the line. They were moved "
                    "by {:.3f} m to meet the elements: check the cant.",
                    label(design.equations[0][1]),
                    design.start,
                ),
            )
        return readings[best]

    def _point(self, node: Element, tag: str) -> complex:
        part = node.find(tag)
        text = None if part is None else (part.text or "").strip() or self._points.get(part.get("pntRef"))
        north, east = _numbers(text, phrase("the {} of a {}", Verbatim(tag), Verbatim(node.tag)), 2)
        return complex(east, north) * self._unit

    def _length(self, node: Element, key: str, default: float | None = None) -> float:
        if default is not None and key not in node.attrib:
            return default
        return _numbers(node.get(key), phrase("the {} of a {}", Verbatim(key), Verbatim(node.tag)), 1)[0] * self._unit


def _with_sway(bend: PlanElement) -> PlanElement:
    """LandXML has no centre of gravity for a Viennese bend, but its end swings out from its PI by the sway."""
    if bend.corner is None:
        raise InputError("A Viennese bend needs its PI. Export the alignment with PIs.")
    for _ in range(6):
        bend = replace(bend, sway=bend.sway - bend.beside_corner())
    return bend


def _kind_between(design: Design, start: float, end: float) -> str:
    """That of the element with these ends, if there is one."""
    joints = design.joints
    index = int(np.argmin(np.abs(joints[:-1] - start)))
    return design.elements[index].kind if np.abs(joints[index : index + 2] - [start, end]).max() < 0.01 else ""


def _numbers(text: str | None, what: str, count: int) -> list[float]:
    try:
        values = [float(word) for word in (text or "").split()[:count]]
    except ValueError:
        values = []
    if len(values) < count or not all(abs(value) < _LARGEST for value in values):
        raise InputError(
            phrase("It has no valid number for {}: '{}'. Export it again.", what, (text or "").strip()[:40])
        )
    return values
