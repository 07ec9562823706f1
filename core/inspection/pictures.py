"""An inspection's plan, its unrolled maps and its sections, as plots for the report."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..geometry.design import label
from ..geometry.pose import FAILED
from ..phrases import Verbatim, phrase
from ..printing.document import WIDTH, Canvas, Plot
from ..reports.figures import BLUE, GREY, ORANGE, RED, diverging_map
from ..reports.sheets import draw_on
from .charts import along_axis, parts
from .findings import BEYOND, NOT_CHECKED, REVIEW, Span, merged
from .showing import nearest_section, sections_of, view_of
from .shown import MapPicture
from .verdict import Judgement, gravest

COLOURS = {BEYOND: RED, NOT_CHECKED: ORANGE, REVIEW: BLUE}
_LEGEND = {BEYOND: "Beyond limit", REVIEW: "To review"}
_STRIP = 48.0
"""Each strip of an unrolled map is this high, in millimetres."""
_STRIPS = 5
"""So many strips fill a page."""
_STRIP_LENGTH = 130.0
"""A strip spans this much of the line, in metres, which leaves a cell of 0.1 m about a pixel."""
_MOST_STRIPS = 10
"""A longer line has longer strips, so that a map takes two pages."""
_PIXELS = 1200
"""A strip is reduced to about so many columns, which is what a page can show."""
_BAR_LENGTH = 4000.0
"""An overview spans up to this much of the line, in metres."""
_MOST_NUMBERED = 12
"""So many findings have their numbers on the overview, as many as page one lists."""
_MOST_TICKS = 9
"""The plan has no more chainages than this, or their labels would overlap."""
_TICK_STEPS = (5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 1e9)
_SCALES = (25, 50, 60, 75, 100, 125, 150, 200, 250)
"""A section is drawn at the first of these scales that fits."""
_SIZES = {"width": "Width: {:.3f} m", "height": "Height: {:.3f} m", "radius": "Radius: {:.3f} m"}


def plan_plot(judgement: Judgement) -> Plot:
    """Returns the line in plan, with the findings on it."""
    line, scope = judgement.premises.line, judgement.premises.scope

    def places(chainages: Sequence[float] | np.ndarray) -> np.ndarray:
        return line.frames(line.along_at(np.array(chainages, float))).origin[:, :2]

    def trace(span: Span) -> np.ndarray:
        first, last = line.along_at(np.array(span))
        return line.frames(np.linspace(first, last, int(min(last - first, 500)) + 2)).origin[:, :2]

    def draw(canvas: Canvas) -> None:
        panel, broad = canvas.axes(18, 2, WIDTH - 21, canvas.height - 11), {"linewidth": 3, "solid_capstyle": "butt"}
        panel.plot(*trace(scope).T, color=GREY, label="Checked", **broad)
        if gaps := [np.vstack([trace(span), [np.nan] * 2]) for span in judgement.unchecked()]:
            panel.plot(*np.vstack(gaps).T, color=ORANGE, label="Not checked", **broad)
        for status in (REVIEW, BEYOND):
            if findings := judgement.of(status):
                marks = places([finding.chainage for finding in findings])
                panel.plot(*marks.T, "o", color=COLOURS[status], markersize=3.5, label=_LEGEND[status])
        step = next(step for step in _TICK_STEPS if judgement.length / step <= _MOST_TICKS)
        ticks = line.multiples(step, *line.along_at(np.array(scope)))
        for chainage, place, right in zip(ticks, places(ticks), line.frames(line.along_at(ticks)).right[:, :2]):
            _point_at(panel, label(chainage)[:-4], place, right)
        panel.margins(0.15)
        panel.set_aspect("equal", adjustable="datalim")
        panel.set_xlabel("Easting (m)", size=7)
        panel.set_ylabel("Northing (m)", size=7)
        panel.legend(fontsize=7, frameon=False)

    return Plot(115, draw, "The line in plan, with north upwards.")


def _point_at(panel: Any, text: str, place: np.ndarray, right: np.ndarray) -> None:
    side = "left" if right[0] > 0.3 else "right" if right[0] < -0.3 else "center"
    pointer = {"arrowstyle": "-", "linewidth": 0.4, "shrinkA": 1, "shrinkB": 0}
    panel.annotate(
        text, place, 14 * right, textcoords="offset points", size=6.5, arrowprops=pointer, ha=side, va="center"
    )


def overview_plots(judgement: Judgement) -> Iterator[Plot]:
    """Yields a bar for each topic, with its findings on it."""
    topics, findings = [topic for topic, _ in judgement.topics(False)], judgement.findings
    numbered = sorted(gravest(findings, _MOST_NUMBERED, [BEYOND]))

    def draw(span: Span, canvas: Canvas) -> None:
        (panel,), narrowest = canvas.rows(1, left=46), (span[1] - span[0]) / 300
        for row, topic in enumerate(topics):
            panel.broken_barh([(span[0], span[1] - span[0])], (row - 0.2, 0.4), color="#dfe5ea", linewidth=0)
            panel.text(-0.01, row, topic.title, size=7, ha="right", va="center", transform=panel.get_yaxis_transform())
            for status in (REVIEW, NOT_CHECKED, BEYOND):
                spans = merged((f.start - narrowest, f.end + narrowest) for f in judgement.of(status, topic.id))
                bars = [(start, end - start) for start, end in spans]
                panel.broken_barh(bars, (row - 0.2, 0.4), color=COLOURS[status], linewidth=0)
            last = -np.inf
            for index in numbered:
                chainage = findings[index].chainage
                if (
                    findings[index].kind == topic.id
                    and span[0] <= chainage <= span[1]
                    and abs(chainage - last) > 8 * narrowest
                ):
                    panel.text(chainage, row - 0.24, str(index + 1), size=6, ha="center", color=RED)
                    last = chainage
        panel.set(yticks=[], ylim=(len(topics) - 0.5, -0.7))
        along_axis(panel, span, "")
        panel.locator_params(axis="x", nbins=6)

    caption = (
        "Red is beyond a limit, amber was not checked, and blue is to review. The numbers are those of the findings."
    )
    for span in parts(judgement, _BAR_LENGTH, 3):
        yield Plot(12 + 7 * len(topics), partial(draw, span), caption)


def map_plots(judgement: Judgement) -> Iterator[Plot]:
    """Yields the pages of the unrolled maps."""
    spans = parts(judgement, _STRIP_LENGTH, _MOST_STRIPS)
    for topic, assessment in judgement.topics():
        for picture in topic.maps(assessment):
            for first in range(0, len(spans), _STRIPS):
                strips = spans[first : first + _STRIPS]
                yield Plot(_STRIP * len(strips), partial(_draw_map, picture, strips), picture.caption)


def _draw_map(picture: MapPicture, spans: Sequence[Span], canvas: Canvas) -> None:
    grid, limit = picture.grid, picture.limit
    for panel, span in zip(canvas.rows(len(spans), right=17 if limit else 3), spans):
        columns = grid.columns_in(*span)
        step = (columns.stop - columns.start) // _PIXELS + 1
        reduced = _reduced(picture.values(columns), step, limit is not None).T
        left, _, bottom, top = grid.part(columns).bounds
        placed = {
            "origin": "lower",
            "aspect": "auto",
            "extent": (left, left + reduced.shape[1] * step * grid.along, bottom, top),
        }
        if limit is None:
            image = panel.imshow(reduced, "gray", vmin=-0.8, vmax=0.4, **placed)
        else:
            scale = {"vmin": -1000 * limit, "vmax": 1000 * limit}
            image = panel.imshow(1000 * reduced, diverging_map(), interpolation="nearest", **scale, **placed)
        panel.set_facecolor("#b9c0c6" if limit else "#9fb4c7")
        panel.set_ylabel("Left – right (m)", size=6.5, labelpad=1)
        panel.grid(False)
        along_axis(panel, span, picture.title if span == spans[0] else "")
    if limit is not None:
        bar = canvas.axes(WIDTH - 13, 5, 3, _STRIP - 10)
        bar.grid(False)
        canvas.figure.colorbar(image, cax=bar, extend="both")


def _reduced(values: np.ndarray, step: int, extreme: bool) -> np.ndarray:
    """Returns each so many columns as one: their extreme, so that no defect is averaged away; or else their mean."""
    starts = np.arange(0, len(values), step)
    if extreme:
        low, high = (pick.reduceat(values, starts) for pick in (np.fmin, np.fmax))
        return np.where(high > -low, high, low)
    total, count = (
        np.add.reduceat(terms, starts, dtype=np.float32) for terms in (np.nan_to_num(values), np.isfinite(values))
    )
    return total / np.where(count > 0, count, np.nan)


def section_plot(judgement: Judgement, index: int | None) -> Plot:
    """Returns the drawing of the section at the finding with that index, or else of one halfway along."""
    sections, notes = sections_of(judgement), list[str]()
    finding, whole = None if index is None else judgement.findings[index], np.flatnonzero(sections["status"] != FAILED)
    section = nearest_section(judgement, finding.chainage) if finding else int(whole[len(whole) // 2])
    if finding is not None and index is not None:
        notes += [phrase("Finding {}", index + 1), finding.what, phrase("Value: {}", finding.spelled(finding.value))]
        notes += [phrase("Limit: {}", finding.spelled(finding.limit)), Verbatim("")]
    sizes = ((template, sections[name][section]) for name, template in _SIZES.items())
    notes += [phrase(template, size) for template, size in sizes if np.isfinite(size)]

    def draw(canvas: Canvas) -> None:
        drawing, room = view_of(judgement, section, finding).drawing(), np.array([118.0, canvas.height - 12])
        needed = float((np.ptp(drawing.box, axis=0) * 1080 / room).max())
        scale = next((usual for usual in _SCALES if usual >= needed), round(needed + 1))
        panel = canvas.axes(11, 3, *room)
        low, high = drawing.box.mean(axis=0) + np.outer([-0.5, 0.5], room * scale / 1000)
        panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        draw_on(panel, drawing, 1000 / scale * 72 / 25.4)
        ticks = [phrase("Ticks: {}", value) for name, value in drawing.facts if name == "Deviations drawn"]
        for row, note in enumerate([*notes, *ticks, phrase("Scale 1:{} on A4", scale)]):
            size = 9 if finding is not None and row == 0 else 7
            panel.text(1.03, 1 - 0.048 * row, note, transform=panel.transAxes, size=size, va="top")
        for pen in drawing.legend:
            panel.plot([], [], pen.dashes, color=pen.colour, linewidth=pen.width, markersize=3, label=pen.title)
        panel.legend(fontsize=6.5, loc="lower left", bbox_to_anchor=(1.01, 0), frameon=False)

    return Plot(114, draw, "Looking up the chainage. Figures are in millimetres.")
