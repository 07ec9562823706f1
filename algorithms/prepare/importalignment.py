from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.geometry.alignment import Alignment
from ...core.geometry.design import Design, label
from ...core.phrases import Verbatim, phrase
from ..support import crs, designs, outputs, ticks
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job

LINE_FIELDS = {"name": str, "start": float, "end": float, "start_label": str, "end_label": str}
ELEMENT_FIELDS = {
    **LINE_FIELDS,
    **dict.fromkeys(("kind", "curve", "turn"), str),
    **dict.fromkeys(("length", "radius", "k_start", "k_end"), float),
}
CANT_FIELDS = {"name": str, "chainage": float, "label": str, **dict.fromkeys(("cant", "lift", "x", "y", "z"), float)}
_PROFILE_SLACK, _NOTABLE_GAP = 0.5, 0.002


class ImportAlignment(Algorithm):
    """Reads a design alignment as a 3D line with its chainage, its elements and its cant.

    It takes LandXML, IFC 4.3, and tables of intersections or of elements with a table of grades. Transitions may be
    clothoids, cubic parabolas, Bloss, cosine, sine or Helmert curves, or Viennese bends. The line stays within 0.2 mm
    of the true curve.

    Example: import line.xml, then give the line and the cant to 'Check clearance'.
    """

    title = "Import a design alignment"
    keywords = ("landxml", "ifc", "design", "chainage", "cant", "clothoid", "intersection", "交点法", "线元法")

    def declare(self) -> Iterable[Any]:
        help = "LandXML, IFC 4.3, or a CSV file or workbook with a table of intersections or of elements."
        yield p.file("INPUT", "Design file", help, designs.FILES)
        help = "If empty, each alignment in the file becomes a feature. In a workbook, it chooses the sheet."
        yield p.text("NAME", "Name of the alignment", help)
        yield from designs.table_parameters()
        yield p.crs()
        yield p.sink("OUTPUT", "Alignment", "A line with heights, and the chainage as M.", "line")
        yield p.sink("ELEMENTS", "Elements", "Its lines, arcs and transitions.", "line")
        yield p.sink("CANT", "Cant", "In metres, positive where the left rail is the higher.", "point")
        yield ticks.parameter()

    def execute(self, job: Job) -> None:
        file = designs.read(job, job.step("Reading", 0, 0.3))
        job.warn(file.warnings)
        if len(file.designs) > 1:
            job.warn(
                phrase("The file has {} alignments. Select one in the layer, or import it by name.", len(file.designs))
            )
        own = crs.parse(file.crs)
        furthest = max(abs(element.start + design.to_map[1]) for design in file.designs for element in design.elements)
        if own.isGeographic() and furthest > 360:
            job.warn(
                phrase(
                    "The file names {}, which is in degrees, but its coordinates are projected. That is taken for "
                    "their datum alone, and the CRS parameter for their projection.",
                    crs.name(own),
                )
            )
            own = crs.Crs()
        system = crs.working(job, own)
        lines: list[outputs.Row] = []
        elements: list[outputs.Row] = []
        cant: list[outputs.Row] = []
        traced = []
        for design in job.step("Tracing", 0.3, 0.9).each(file.designs):
            rows, stations = _with_heights(job, design)
            rows[:, :3] = crs.reproject(job, rows[:, :3], own, system, "vertices of the alignment")
            backwards = np.flatnonzero(np.diff(rows[:, 3]) < -1e-6) + 1
            for index in backwards:
                job.warn(
                    phrase(
                        "{}: the chainage steps back from {} to {}, so the line is split there. Work on one part at "
                        "a time.",
                        Verbatim(design.name),
                        label(rows[index - 1, 3]),
                        label(rows[index, 3]),
                    )
                )
            parts = np.split(np.arange(len(rows)), backwards)
            for number, part in enumerate(part for part in parts if len(part) > 1):
                name = f"{design.name} ({number + 1})" if len(parts) > 1 else design.name
                lines.append(_line(name, rows[part]))
                traced.append(rows[part])
                cant += _cant(name, design, rows[part], stations[part])
            elements += _elements(design, rows, stations)
        outputs.write_layer(job, "OUTPUT", LINE_FIELDS, lines, outputs.MEASURED_LINES, system, "axis")
        outputs.write_layer(job, "ELEMENTS", ELEMENT_FIELDS, elements, outputs.MEASURED_LINES, system, "elements")
        ticks.write(job, (Alignment(part[:, :3], part[:, 3]) for part in traced), system)
        outputs.write_layer(job, "CANT", CANT_FIELDS, cant, outputs.POINTS, system)


def _with_heights(job: Job, design: Design) -> tuple[np.ndarray, np.ndarray]:
    rows, stations = design.polyline()
    gap, chainage = design.widest_joint()
    if gap > _NOTABLE_GAP:
        job.warn(
            phrase(
                "The elements of {} part by up to {:.1f} mm, at {}. They meet halfway.",
                Verbatim(design.name),
                gap * 1000,
                label(chainage),
            )
        )
    if design.profile is None:
        return rows, stations
    known = np.abs(stations - np.clip(stations, *design.profile.stations[[0, -1]])) <= _PROFILE_SLACK
    if known.sum() < 2:
        raise InputError(
            phrase("The profile of {} lies beside its stations. Export the alignment again.", Verbatim(design.name))
        )
    if not known.all():
        first, last = map(label, rows[known, 3][[0, -1]])
        job.warn(
            phrase(
                "{} has heights only from {} to {}, so the line is cut to that stretch.",
                Verbatim(design.name),
                first,
                last,
            )
        )
    return rows[known], stations[known]


def _line(name: str, rows: np.ndarray) -> dict[str, Any]:
    ends = rows[[0, -1], 3]
    values = dict(zip(LINE_FIELDS, (name, *ends, *map(label, ends))))
    return {**values, "geometry": outputs.line(rows[:, :3], rows[:, 3])}


def _elements(design: Design, rows: np.ndarray, stations: np.ndarray) -> Iterator[outputs.Row]:
    for element, start, end in zip(design.elements, design.joints, design.joints[1:]):
        first, last = np.searchsorted(stations, [start + 1e-4, end - 1e-4])
        part, sharpest = rows[max(first - 1, 0) : last + 1], max(element.curvatures, key=abs)
        if len(part) > 1:
            yield {
                **_line(design.name, part),
                "kind": element.kind if element.kind in ("line", "arc") else "transition",
                "curve": element.kind,
                "turn": "right" if sharpest > 0 else "left" if sharpest else None,
                "length": element.length,
                "radius": 1 / abs(sharpest) if sharpest else None,
                **dict(zip(("k_start", "k_end"), element.curvatures)),
            }


def _cant(name: str, design: Design, rows: np.ndarray, stations: np.ndarray) -> Iterator[outputs.Row]:
    """At the file's own stations, at the line's ends, and on both sides of each equation."""
    if not design.cant:
        return
    known = np.array(sorted(design.cant, key=lambda row: row[0]))
    jumps = np.flatnonzero(np.diff(stations) == 0)
    places = [(stations[i], rows[i, 3]) for i in (0, *jumps, *(jumps + 1), -1)]
    values = [(at, chainage, *(np.interp(at, known[:, 0], known[:, k]) for k in (1, 2))) for at, chainage in places]
    values = [row for row in values if known[0, 0] - 0.01 <= row[0] <= known[-1, 0] + 0.01]
    inner = [
        row for row in known if stations[0] < row[0] < stations[-1] and all(abs(row[0] - v[0]) > 1e-3 for v in values)
    ]
    values += [(at, float(design.chainage(at)), cant, lift) for at, cant, lift in inner]
    for at, chainage, cant, lift in sorted(values, key=lambda row: row[1]):
        place = (np.interp(at, stations, rows[:, axis]) for axis in range(3))
        yield dict(zip(CANT_FIELDS, (name, chainage, label(chainage), cant, lift, *place)))
