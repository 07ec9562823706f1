"""These functions say what the review panel draws: a section, the points along the tunnel, and a topic's charts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..geometry.contour import Contour
from ..reports.drawing import DOTS, PENS, Drawing, Pen, Stroke, Text
from ..reports.figures import BLUE, GREEN, GREY, RED
from .findings import Finding, Span
from .measured import Measured
from .shown import LineChart, row_at
from .verdict import Judgement
from .views import SectionView

_WIDEST = 12.0
"""A view along the tunnel opens no further to either side, in metres, so that single sections stay apart."""
_REACH = 2 * _WIDEST
"""The points are shown this far to either side of a section, so that they fill a view with the section at its rim."""
_CONTEXT = 4.0
"""A view along the tunnel opens with this much beyond a finding's ends, in metres, to show what is usual there."""
_HALF_STRIP = 0.25
"""The points along the tunnel come from this near to a finding's place, in metres: enough for about 30 a section."""
_LEAST_RANGE = 10.0
"""A view along the tunnel opens at least this high, in millimetres, so that noise does not fill it."""
_RAILS_ZONE = np.array([[-1.2, -0.5], [1.2, 0.5]])
"""This box about the track's centre, in metres, holds both rails and their fastenings at any usual gauge."""
_SAME_LEVEL = 0.1
"""A plan has the points this near to its height, in metres. That takes in both rails at a cant of up to 0.18 m."""
_MARGIN = 0.06
"""A view opens with this share of its size free on each side, for the labels at its rim."""
_LIMIT, _RAILS = Pen("Limit", RED, 0.9, "--"), Pen("Track", BLUE, 1.0)
_CURVE_COLOURS = (BLUE, GREEN, GREY, "#8a4fa8")


@dataclass
class PanelScene:
    """This is a plot without a size. Its texts are English, and keep their templates."""

    title: str = ""
    box: np.ndarray = field(default_factory=lambda: np.array([[0.0, 0.0], [1.0, 1.0]]))
    """The view opens on this lower and this upper corner."""
    lines: list[tuple[Pen, np.ndarray]] = field(default_factory=list)
    """A row of NaN breaks a line."""
    dots: list[tuple[Pen, np.ndarray]] = field(default_factory=list)
    texts: list[tuple[Pen, np.ndarray, str]] = field(default_factory=list)
    marks: list[tuple[float, float, str]] = field(default_factory=list)
    """These places are ringed and labelled."""
    true_shape: bool = False
    chainage: float | None = None
    """If the scene runs along the tunnel, its x is the chainage, and this is that of the section."""
    span: Span | None = None
    """This stretch is tinted as the finding's."""

    @property
    def legend(self) -> list[Pen]:
        return list({pen.title: pen for pen, _ in (*self.dots, *self.lines) if pen.title}.values())


def section_scene(view: SectionView, judgement: Judgement | None = None, finding: Finding | None = None) -> PanelScene:
    """Returns a section. A finding in it is marked in place of the extremes, and one on the rails shows them close."""
    marks = list(view.marks) if finding is None else []
    if finding is not None and math.isfinite(finding.offset):
        marks = [(finding.offset, finding.height, _value_of(finding))]
    drawing = SectionView(view.chainage, view.shapes).drawing()
    scene = PanelScene(dots=[(DOTS[kind], dots) for kind, dots in drawing.dots.items()], marks=marks, true_shape=True)
    for item in drawing.items if finding is None else _without_pointers(drawing):
        if isinstance(item, Stroke):
            scene.lines.append((PENS[item.layer], item.points))
        elif item.layer != "text":
            scene.texts.append((PENS[item.layer], item.points, item.text))
    has_outline = any(view.shapes.get(kind) for kind in ("measured", "design", "gauge"))
    shown = [points for _, points in (scene.lines if has_outline else [*scene.lines, *scene.dots])]
    scene.box = _with_margin(np.vstack([*shown, *(mark[:2] for mark in marks)]))
    if judgement is not None and finding is not None and finding.kind == "track":
        _show_track(scene, judgement, finding, view.chainage)
    return scene


def _without_pointers(drawing: Drawing) -> list[Stroke | Text]:
    """Returns a drawing's items without the labels of its extremes, which would cover a finding's points.

    Each such label comes after its ring and its leader.
    """
    labels = [index for index, item in enumerate(drawing.items) if any(item.points is at for at in drawing.pointed)]
    dropped = {index - before for index in labels for before in range(3)}
    return [item for index, item in enumerate(drawing.items) if index not in dropped]


def _show_track(scene: PanelScene, judgement: Judgement, finding: Finding, chainage: float) -> None:
    """Adds the line between the rails as they were measured, and marks the rails or the wire."""
    track = _measured(judgement, "track")
    rows = track.tables.get("sections", {}) if track else {}
    on_the_wire, centre = _is_on_the_wire(finding), np.zeros(2)
    if rows and (row := row_at(rows, chainage)) is not None and math.isfinite(rows["gauge"][row]):
        centre = np.nan_to_num([rows["slew"][row], rows["lift"][row]])
        roll = math.asin(np.clip(np.nan_to_num(rows["cant"][row]) / judgement.premises.cant.base, -1, 1))
        right, up = np.array([[math.cos(roll), -math.sin(roll)], [math.sin(roll), math.cos(roll)]])
        rails = centre + np.outer([-0.5, 0.5], right) * rows["gauge"][row]
        wire = centre + rows["wire_stagger"][row] * right + rows["wire_height"][row] * up
        text = finding.spelled(rows[finding.wording.code][row]) if finding.wording.code in rows else ""
        scene.lines.append((_RAILS, rails))
        scene.marks = [(wire[0], wire[1], text)] if on_the_wire else [(*rails[0], ""), (*rails[1], text)]
    if not on_the_wire:
        scene.box = centre + _RAILS_ZONE


def points_scene(judgement: Judgement, chainage: float, finding: Finding | None) -> PanelScene:
    """Returns the points along the tunnel near a section.

    At a finding's place they are those of a narrow strip, by their distance from the gauge or the design. Without a
    place they are all points, unrolled, which shows a gap. The rails and the wire are shown in plan.
    """
    scene = _along(chainage, finding)
    place = np.array([finding.offset, finding.height] if finding else [math.nan] * 2)
    surveys = {kind: list(_sections_near(judgement, topic, chainage)) for kind, topic in _SURVEYS.items()}
    every = np.vstack([np.empty((0, 3)), *(points for _, points in surveys["points"])])
    if not len(every):
        return PanelScene("No points were scanned here.")
    middle = np.percentile(every[:, 1:], [2, 98], axis=0).mean(axis=0)
    if finding is not None and finding.kind == "track" and math.isfinite(level := _level_of(judgement, finding)):
        near = (np.abs(every[:, 1]) <= _RAILS_ZONE[1, 0]) & (np.abs(every[:, 2] - level) <= _SAME_LEVEL)
        scene.title = (
            "Points of the wire, in plan (m)" if _is_on_the_wire(finding) else "Points of the rails, in plan (m)"
        )
        scene.box[:, 1] = _RAILS_ZONE[:, 0]
        scene.dots.append((DOTS["points"], every[near, :2]))
        return scene
    if finding is None or np.isnan(place).any():
        scene.title, scene.box[:, 1] = "Points unrolled (degrees right of the crown)", (-190, 190)
        angles = np.degrees(np.arctan2(*(every[:, 1:] - middle).T))
        scene.dots.append((DOTS["points"], np.column_stack([every[:, 0], angles])))
        return scene
    gauge, design = judgement.premises.gauge, judgement.premises.design
    datum = "gauge" if gauge and finding.kind == "clearance" else "design" if design else "middle"

    def outwards(at: float, points: np.ndarray) -> np.ndarray:
        if gauge and datum == "gauge":
            return 1000 * Contour(gauge.outline(at)).measure(*points.T).distance
        return 1000 * (design.at(at).measure(*points.T).distance if design else np.hypot(*(points - middle).T))

    for kind, sections in surveys.items():
        strips = [(at, points[_in_strip(points[:, 1:], middle, place)]) for at, points in sections]
        dots = [np.column_stack([strip[:, 0], outwards(at, strip[:, 1:])]) for at, strip in strips if len(strip)]
        scene.dots += [(DOTS[kind], np.vstack(dots))] if dots else []
    worst = float(outwards(finding.chainage, place[None])[0])
    heights = [worst, *(np.percentile(scene.dots[-1][1][:, 1], [3, 97]) if scene.dots else ())]
    if datum != "middle":
        scene.lines.append((PENS[datum], np.array([[chainage - _REACH, 0], [chainage + _REACH, 0]])))
        heights.append(0)
    scene.title, scene.box[:, 1] = _DATUMS[datum], _range_of(np.array(heights))
    scene.marks.append((finding.chainage, worst, ""))
    return scene


_SURVEYS = {"earlier": "compare", "points": "sections"}
"""These topics keep the points of each survey."""
_DATUMS = {
    "gauge": "Points along the tunnel, outside the gauge (mm)",
    "design": "Points along the tunnel, outside the design (mm)",
    "middle": "Points along the tunnel, from its middle (mm)",
}


def _sections_near(judgement: Judgement, topic: str, chainage: float) -> Iterator[tuple[float, np.ndarray]]:
    """Yields the chainage of each section within reach, with its points as rows of chainage, offset and height."""
    if (measured := _measured(judgement, topic)) is None or "points" not in measured.shapes:
        return
    chainages = measured.tables["sections"]["chainage"]
    for row in np.flatnonzero(np.abs(chainages - chainage) <= _REACH):
        points = measured.shapes["points"][int(row)] / 1000
        yield float(chainages[row]), np.column_stack([chainages[row] + points[:, 2], points[:, :2]])


def _in_strip(points: np.ndarray, middle: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Returns which points lie near the ray from the section's middle through a place."""
    angle = math.atan2(place[1] - middle[1], place[0] - middle[0])
    cos, sin = math.cos(angle), math.sin(angle)
    return ((points - middle) @ [cos, sin] > 0) & (np.abs((points - middle) @ [-sin, cos]) <= _HALF_STRIP)


def charts_for(judgement: Judgement, finding: Finding | None) -> list[LineChart]:
    """Returns every topic's charts. Those of a finding's topic come first, led by the one that has its value."""

    def order(entry: tuple[str, LineChart]) -> tuple[bool, bool, float]:
        kind, chart = entry
        if finding is None or kind != finding.kind:
            return True, True, 0
        row = int(np.argmin(np.abs(chart.chainages - finding.chainage)))
        limits = [np.broadcast_to(limit, chart.chainages.shape)[row] for limit in chart.limits]
        values = [curve[row] for curve in chart.curves.values()]
        # A shift is charted as its two components.
        gaps = np.abs(np.abs([*values, math.hypot(*values)]) - abs(finding.value))
        has_limit = np.isclose(np.abs(limits), abs(finding.limit)).any()
        return False, not has_limit, float(np.nan_to_num(gaps, nan=math.inf).min())

    charts = [
        (topic.id, chart)
        for topic, assessment in judgement.topics()
        for chart in topic.charts(assessment)
        if any(np.isfinite(values).any() for values in chart.curves.values())
    ]
    return [chart for _, chart in sorted(charts, key=order)]


def chart_scene(chart: LineChart, chainage: float, finding: Finding | None) -> PanelScene:
    """Returns a whole chart with its limits, opened about a section."""
    scene = _along(chainage, finding)
    for (name, values), colour in zip(chart.curves.items(), _CURVE_COLOURS):
        curve = Pen(name, colour, 1.0), np.column_stack([chart.chainages, 1000 * values])
        scene.dots.append(curve)
        scene.lines += [curve] if chart.joined else []
    for limit in chart.limits:
        heights = 1000 * np.broadcast_to(limit, chart.chainages.shape)
        scene.lines += [(_LIMIT, np.column_stack([chart.chainages, heights]))] if np.isfinite(heights).any() else []
    rows = np.vstack([points for _, points in (*scene.dots, *scene.lines)])
    rows = rows[np.isfinite(rows[:, 1])]
    near = (rows[:, 0] >= scene.box[0, 0]) & (rows[:, 0] <= scene.box[1, 0])
    scene.box[:, 1] = _range_of(rows[near if near.any() else slice(None), 1])
    return scene


def map_scene(across: Sequence[float], chainage: float, finding: Finding | None) -> PanelScene:
    """Returns the frame for an unrolled map that reaches so far to the left and to the right of the crown."""
    scene = _along(chainage, finding)
    scene.box[:, 1], scene.true_shape = across, True
    return scene


def _along(chainage: float, finding: Finding | None) -> PanelScene:
    """Returns an empty scene along the tunnel, which opens on as much of the finding as fits."""
    span = (finding.start, finding.end) if finding else None
    half = min(max(abs(end - chainage) for end in span or [chainage]) + _CONTEXT, _WIDEST)
    return PanelScene(box=np.array([[chainage - half, 0], [chainage + half, 1]]), chainage=chainage, span=span)


def _measured(judgement: Judgement, topic: str) -> Measured | None:
    return next((measured for measured in judgement.inspection.measured if measured.topic == topic), None)


def _level_of(judgement: Judgement, finding: Finding) -> float:
    """Returns the height of the wire or of the rails at a finding on the track, or NaN if they were not seen."""
    track = _measured(judgement, "track")
    if track is None or "sections" not in track.tables:
        return math.nan
    rows = track.tables["sections"]
    row = np.argmin(np.abs(rows["chainage"] - finding.chainage))
    return float(np.nan_to_num(rows["lift"][row]) + (rows["wire_height"][row] if _is_on_the_wire(finding) else 0))


def _is_on_the_wire(finding: Finding) -> bool:
    return "wire" in finding.wording.code


def _value_of(finding: Finding) -> str:
    return finding.spelled(finding.value) if math.isfinite(finding.value) else ""


def _range_of(values: np.ndarray) -> np.ndarray:
    half = max(float(np.ptp(values)), _LEAST_RANGE) * (0.5 + 2 * _MARGIN)
    return (values.min() + values.max()) / 2 + np.array([-half, half])


def _with_margin(points: np.ndarray) -> np.ndarray:
    box = np.array([np.nanmin(points, axis=0), np.nanmax(points, axis=0)])
    return box + _MARGIN * np.ptp(box, axis=0).max() * np.array([[-1], [1]])
