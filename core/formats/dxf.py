"""What GDAL leaves undone in a DXF file: its unit, view and colours, and splines to the accuracy of a survey.

A DXF text is pairs of lines: a group code, and its value.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geometry.contour import MOST_VERTICES
from ..phrases import phrase
from ..runtime.lazy import splines
from .encodings import MOST_BYTES

Tags = list[tuple[int, str]]

_UNITS = {
    1: ("inches", 0.0254),
    2: ("feet", 0.3048),
    4: ("millimetres", 0.001),
    5: ("centimetres", 0.01),
    10: ("yards", 0.9144),
    14: ("decimetres", 0.1),
    21: ("US survey feet", 1200 / 3937),
}
_NO_UNIT, _METRES = 0, 6
_PLAUSIBLE = (1.0, 40.0)
"""How far across a tunnel's or a vehicle's outline is, in metres."""
_SAG = 2e-6
"""How far a chord may lie from a spline, as a share of the spline's size: 0.08 mm at the most."""
_COMMON_CODES = (5, 8, 67, 330)
"""An entity's handle, layer, space and owner."""
_WINDOW = 1.5
"""A CAD program's window is taken to be so many times as wide as high. Most are wider, and show more to the sides."""
_ZOOMED_OUT = 1.06
"""The first view is so many times the drawing's size, which keeps the outer lines off the window's edge."""


@dataclass(frozen=True)
class Prepared:
    unit_code: int
    warnings: list[str]


def prepare(path: Path, copy: Path) -> Prepared:
    """Writes a copy in which each spline is a dense polyline. The entities keep their order."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(phrase("{} is over {} MB. Save the outline alone.", path.name, MOST_BYTES // 10**6))
        lines = re.split(r"\r\n|\r|\n", path.read_bytes().removeprefix(b"\xef\xbb\xbf").decode("latin-1"))
        tags = [
            (int(code), value) for code, value in takewhile(lambda pair: pair[0].strip(), zip(lines[::2], lines[1::2]))
        ]
        stated = [int(after[1]) for own, after in zip(tags, tags[1:]) if own[1].strip() == "$INSUNITS"]
        entities = list(_entities(tags))
        curves = [own for own in entities if own[0][1].strip() == "SPLINE"]
        written = [_as_polyline(own) if own[0][1].strip() == "SPLINE" else own for own in entities]
    except (OSError, ValueError, IndexError, np.linalg.LinAlgError):
        raise InputError(
            phrase("{} cannot be read as DXF. Check the path, or save it as ASCII DXF.", path.name)
        ) from None
    copy.write_bytes("".join(f"{code}\n{value}\n" for own in written for code, value in own).encode("latin-1"))
    warning = phrase(
        "{} has a spline with only its fit points, and programs differ in the curve that they draw through "
        "those. Save it with its control points, or as arcs.",
        path.name,
    )
    return Prepared(stated[0] if stated else _NO_UNIT, [warning] * any(not len(_points(own, 10)) for own in curves))


def metres_per_unit(unit_code: int, size: float, title: str) -> tuple[float, list[str]]:
    """For an outline that is `size` units across. Templates state inches or millimetres whatever is drawn in them, so
    a unit is believed only if it gives a possible size.
    """
    if unit_code in (_NO_UNIT, _METRES):
        return 1.0, []
    name, metres = _UNITS.get(unit_code, (phrase("the unit number {}", unit_code), 0.0))
    if _PLAUSIBLE[0] <= size * metres <= _PLAUSIBLE[1]:
        return metres, [
            phrase("{} is drawn in {}, and was converted. It is {:.3f} m across.", title, name, size * metres)
        ]
    return 1.0, [
        phrase(
            "{} says that it is in {}, in which no outline is {:.4g} across. It is taken as metres.", title, name, size
        )
    ]


def finish(path: Path, box: np.ndarray, colours: Mapping[str, int]) -> None:
    """Mends a file that GDAL wrote, whose template is in inches, has no colours and looks at an empty place.

    `box` has the drawing's lower left and upper right corner, and `colours` has each layer's number in CAD's palette.
    """
    (left, bottom), (right, top) = box.tolist()
    variables: dict[str, dict[int, float]] = {
        "$INSUNITS": {70: _METRES},
        "$MEASUREMENT": {70: 1},
        **{name: {10: left, 20: bottom} for name in ("$EXTMIN", "$LIMMIN")},
        **{name: {10: right, 20: top} for name in ("$EXTMAX", "$LIMMAX")},
    }
    height = _ZOOMED_OUT * max(top - bottom, (right - left) / _WINDOW)
    records: dict[tuple[str, str], dict[int, float]] = {
        ("VPORT", "*ACTIVE"): {12: (left + right) / 2, 22: (bottom + top) / 2, 40: height, 41: _WINDOW},
        ("LAYOUT", "MODEL"): {10: left, 20: bottom, 11: right, 21: top, 14: left, 24: bottom, 15: right, 25: top},
        **{("LAYER", layer.upper()): {62: colour} for layer, colour in colours.items()},
    }

    def mended(text: bytes) -> bytes:
        lines = [line.decode("latin-1") for line in text.splitlines()]
        written = []
        for record in _entities(list(zip(map(int, lines[::2]), lines[1::2]))):
            kind = record[0][1]
            name = dict(record).get(1 if kind == "LAYOUT" else 2, "")
            changes = records.get((kind, name.upper()), {})
            for code, value in record:
                if code == 9:
                    changes = variables.get(value, {})
                written.append(f"{code:3}\n{round(changes[code], 6) if code in changes else value}\n")
        return "".join(written).encode("latin-1")

    # The entities are nearly all of the file, and are not taken apart.
    whole = path.read_bytes()
    start, end = _section_start(whole, b"ENTITIES"), _section_start(whole, b"OBJECTS")
    with path.open("wb") as file:
        file.write(mended(whole[:start]))
        file.write(_plainer_texts(whole[start:end]))
        file.write(mended(whole[end:]))


def _plainer_texts(entities: bytes) -> bytes:
    """Returns the entities with plain spaces, and capitals in the codes of letters. Some programs read no others."""
    return re.sub(rb"\\U\+[0-9a-f]{4}", lambda code: code[0].upper(), entities.replace(b"\\~", b" "))


def _section_start(whole: bytes, name: bytes) -> int:
    """Returns the place of the section's first line, or the file's length if it has no such section."""
    found = re.search(rb"\nSECTION\s+2\s+" + name + rb"\s", whole)
    return whole.rfind(b"\n", 0, found.start()) + 1 if found else len(whole)


def _entities(tags: Tags) -> Iterator[Tags]:
    starts = [index for index, (code, _) in enumerate(tags) if code == 0]
    return (tags[start:end] for start, end in zip(starts, [*starts[1:], len(tags)]))


def _values(entity: Tags, code: int) -> np.ndarray:
    return np.array([float(value) for own, value in entity if own == code])


def _points(entity: Tags, code: int) -> np.ndarray:
    """Each y has the code of its x, plus ten."""
    return np.column_stack([_values(entity, code), _values(entity, code + 10)])


def _as_polyline(spline: Tags) -> Tags:
    points = _sampled(spline)
    tags = [(0, "LWPOLYLINE"), *(tag for tag in spline if tag[0] in _COMMON_CODES), (90, str(len(points))), (70, "0")]
    return tags + [(code, repr(value)) for point in points.tolist() for code, value in zip((10, 20), point)]


def _sampled(spline: Tags) -> np.ndarray:
    """A NURBS curve is C(t) = Σ Nᵢ(t) wᵢ Pᵢ / Σ Nᵢ(t) wᵢ. Chords are halved until each is close enough to it."""
    corners, knots, weights = _points(spline, 10), _values(spline, 40), _values(spline, 41)
    if len(corners):
        weights, degree = weights if len(weights) else np.ones(len(corners)), int(_values(spline, 71)[0])
        curve = splines.BSpline(knots, np.column_stack([corners * weights[:, None], weights]), degree)
        breaks = np.unique(knots[degree : len(corners) + 1])
    else:
        corners, closed = _points(spline, 11), bool(int(_values(spline, 70)[0]) & 1)
        corners = np.vstack([corners, corners[:1]]) if closed and np.any(corners[0] != corners[-1]) else corners
        breaks = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1)))
        ends = [(1, np.append(own[0], 0.0)) if len(own := _points(spline, code)) else "natural" for code in (12, 13)]
        values = np.column_stack([corners, np.ones(len(corners))])
        curve = splines.CubicSpline(breaks, values, bc_type="periodic" if closed else tuple(ends))

    def at(parameters: np.ndarray) -> np.ndarray:
        rows = curve(parameters)
        return rows[:, :2] / rows[:, 2:]

    parameters = np.interp(np.arange(4 * len(breaks) - 3) / 4, np.arange(len(breaks)), breaks)
    limit = _SAG * np.ptp(at(parameters), axis=0).max()
    while len(parameters) < MOST_VERTICES:
        points, middles = at(parameters), (parameters[1:] + parameters[:-1]) / 2
        chords, arms = np.diff(points, axis=0), at(middles) - points[:-1]
        coarse = np.abs(chords[:, 0] * arms[:, 1] - chords[:, 1] * arms[:, 0]) > limit * np.linalg.norm(chords, axis=1)
        if not coarse.any():
            break
        parameters = np.sort(np.append(parameters, middles[coarse]))
    return at(parameters)
