"""An inspection's plan, its unrolled maps and its sections."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ..geometry.design import label
from ..phrases import phrase
from ..printing.document import WIDTH, Canvas, Plot
from ..reports.figures import BLUE, GREY, ORANGE, RED, diverging_map
from ..reports.sheets import draw_on
from ..tunnel.grid import Grid
from ..tunnel.measures.image.stains import PLAIN
from .charts import along_axis, parts
from .findings import BEYOND, NOT_CHECKED, REVIEW, TOOLS, Judgement, merged
from .measuring import Results
from .showing import nearest_section, view_of

COLOURS = {BEYOND: RED, NOT_CHECKED: ORANGE, REVIEW: BLUE}
_STRIP, _STRIPS, _MOST_STRIPS, _PIXELS = 48.0, 5, 10, 1200
_UNSEEN = "#b9c0c6"
_MOST_NUMBERED = 12


def plan_plot(results: Results, judgement: Judgement) -> Plot:
    """The line in plan, with the findings on it."""

    def draw(canvas: Canvas) -> None:
        line, panel = judgement.line, canvas.axes(18, 2, WIDTH - 21, canvas.height - 11)

        def places(chainages: Sequence[float] | np.ndarray) -> np.ndarray:
            return line.frames(line.along_at(np.array(chainages, float))).origin[:, :2]

        def trace(start: float, end: float) -> np.ndarray:
            first, last = line.along_at(np.array([start, end]))
            return line.frames(np.linspace(first, last, int(min(last - first, 500)) + 2)).origin[:, :2]

        panel.plot(*trace(*judgement.scope).T, color=GREY, linewidth=3, solid_capstyle="butt", label="Checked")
        gaps = [
            np.vstack([trace(*span), [np.nan] * 2])
            for span in merged((f.start, f.end) for f in judgement.of(NOT_CHECKED))
        ]
        if gaps:
            panel.plot(*np.vstack(gaps).T, color=ORANGE, linewidth=3, solid_capstyle="butt", label="Not checked")
        for status in (status for status in (REVIEW, BEYOND) if judgement.of(status)):
            marks = places([own.chainage for own in judgement.of(status)])
            panel.plot(*marks.T, "o", color=COLOURS[status], markersize=3.5, label=status.capitalize())
        step = next(
            step for step in (5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 1e9) if judgement.length / step <= 9
        )
        ticks = line.multiples(step, *line.along_at(np.array(judgement.scope)))
        for chainage, place, right in zip(ticks, places(ticks), line.frames(line.along_at(ticks)).right[:, :2]):
            sides = {"ha": "left" if right[0] > 0.3 else "right" if right[0] < -0.3 else "center", "va": "center"}
            pointer = {"arrowstyle": "-", "linewidth": 0.4, "shrinkA": 1, "shrinkB": 0}
            panel.annotate(
                label(chainage)[:-4],
                place,
                14 * right,
                textcoords="offset points",
                size=6.5,
                arrowprops=pointer,
                **sides,
            )
        panel.margins(0.15)
        panel.set_aspect("equal", adjustable="datalim")
        panel.set_xlabel("Easting (m)", size=7)
        panel.set_ylabel("Northing (m)", size=7)
        panel.legend(fontsize=7, frameon=False)

    return Plot(115, draw, "The line in plan, with north upwards.")


def overview_plots(results: Results, judgement: Judgement) -> Iterator[Plot]:
    """A bar for each measure, with its findings on it."""
    tools = [tool for tool in TOOLS if tool in judgement.tools]
    numbered = judgement.gravest(_MOST_NUMBERED, [BEYOND])

    def draw(span: tuple[float, float], canvas: Canvas) -> None:
        (panel,), least = canvas.rows(1, left=46), (span[1] - span[0]) / 300
        for row, tool in enumerate(tools):
            panel.broken_barh([(span[0], span[1] - span[0])], (row - 0.2, 0.4), color="#dfe5ea", linewidth=0)
            panel.text(-0.01, row, TOOLS[tool], size=7, ha="right", va="center", transform=panel.get_yaxis_transform())
            for status in (NOT_CHECKED, REVIEW, BEYOND):
                spans = merged((own.start - least, own.end + least) for own in judgement.of(status, tool))
                panel.broken_barh([(a, b - a) for a, b in spans], (row - 0.2, 0.4), color=COLOURS[status], linewidth=0)
        last = dict.fromkeys(tools, -np.inf)
        for index in sorted(numbered):
            own = judgement.findings[index]
            if span[0] <= own.chainage <= span[1] and abs(own.chainage - last[own.kind]) > 8 * least:
                panel.text(own.chainage, tools.index(own.kind) - 0.24, str(index + 1), size=6, ha="center", color=RED)
                last[own.kind] = own.chainage
        panel.set(yticks=[], ylim=(len(tools) - 0.5, -0.7))
        along_axis(panel, span, "")
        panel.locator_params(axis="x", nbins=6)

    caption = (
        "Red is beyond a limit, amber was not checked, and blue is to review. The numbers are those of the findings."
    )
    for span in parts(results, 4000, 3):
        yield Plot(12 + 7 * len(tools), partial(draw, span), caption)


def map_plots(results: Results) -> Iterator[Plot]:
    """The unrolled maps."""
    limits = results.brief.limits
    if (deviation := results.deviation) is not None:
        limit = max(limits["over_tolerance"], limits["under_tolerance"], 0.001)
        caption = "The lining unrolled, from its left foot over the crown to its right foot. Grey was not measured."
        yield from _maps(
            results, deviation.grid, lambda own: deviation.values[own], limit, "Deviation from the design (mm)", caption
        )
    if (change := results.change) is not None:

        def proven(own: slice) -> np.ndarray:
            return change.values[own] * ~(np.abs(change.values[own]) <= change.detection[own])

        caption = "Change within its level of detection is left blank. Grey was not compared."
        yield from _maps(
            results, change.grid, proven, max(limits["alarm_limit"], 0.001), "Change of the lining (mm)", caption
        )
    if (image := results.image) is not None:

        def shades(own: slice) -> np.ndarray:
            return np.where(image.coarse[own] > 0, image.coarse[own] / np.float32(PLAIN) - 1, np.float32(np.nan))

        caption = "A reduced copy of lining.tif. Blue-grey was not seen."
        yield from _maps(results, image.grid, shades, None, "Picture of the lining", caption)


def _maps(
    results: Results, grid: Grid, values: Callable[[slice], np.ndarray], limit: float | None, title: str, caption: str
) -> Iterator[Plot]:
    """In millimetres up to `limit`, or else in shades of grey."""

    def draw(spans: Sequence[tuple[float, float]], canvas: Canvas) -> None:
        for panel, span in zip(canvas.rows(len(spans), right=17 if limit else 3), spans):
            own = grid.columns_in(*span)
            step = (own.stop - own.start) // _PIXELS + 1
            shown = _reduced(values(own), step, limit is not None)
            left, _, bottom, top = grid.part(own).bounds
            options = {
                "origin": "lower",
                "aspect": "auto",
                "extent": (left, left + len(shown) * step * grid.along, bottom, top),
            }
            if limit is None:
                image = panel.imshow(shown.T, "gray", vmin=-0.8, vmax=0.4, **options)
            else:
                image = panel.imshow(
                    1000 * shown.T,
                    diverging_map(),
                    vmin=-1000 * limit,
                    vmax=1000 * limit,
                    interpolation="nearest",
                    **options,
                )
            panel.set_facecolor(_UNSEEN if limit else "#9fb4c7")
            panel.set_ylabel("Left – right (m)", size=6.5, labelpad=1)
            panel.grid(False)
            along_axis(panel, span, title * (span == spans[0]))
        if limit is not None:
            bar = canvas.axes(WIDTH - 13, 5, 3, _STRIP - 10)
            bar.grid(False)
            canvas.figure.colorbar(image, cax=bar, extend="both")

    spans = parts(results, 130, _MOST_STRIPS)
    for first in range(0, len(spans), _STRIPS):
        yield Plot(_STRIP * len(spans[first : first + _STRIPS]), partial(draw, spans[first : first + _STRIPS]), caption)


def _reduced(values: np.ndarray, step: int, extreme: bool) -> np.ndarray:
    """Each so many columns as one: their extreme, so that no defect is averaged away; or else their mean."""
    starts = np.arange(0, len(values), step)
    if extreme:
        low, high = (pick.reduceat(values, starts) for pick in (np.fmin, np.fmax))
        return np.where(high > -low, high, low)
    total, count = (
        np.add.reduceat(own, starts, dtype=np.float32) for own in (np.nan_to_num(values), np.isfinite(values))
    )
    return total / np.where(count > 0, count, np.nan)


def section_plot(results: Results, judgement: Judgement, index: int | None) -> Plot:
    """The drawing of one section. At the finding with that index, or else halfway along."""
    finding = None if index is None else judgement.findings[index]
    whole = [number for number, section in enumerate(results.sections) if section.outline is not None]
    section = nearest_section(results, finding.chainage) if finding else whole[len(whole) // 2]
    record = results.records[section]

    def draw(canvas: Canvas) -> None:
        drawing, room = view_of(results, section, finding).drawing(), np.array([118.0, canvas.height - 12])
        needed = float((np.ptp(drawing.box, axis=0) * 1080 / room).max())
        scale = next(
            (usual for usual in (25, 50, 60, 75, 100, 125, 150, 200, 250) if usual >= needed), round(needed + 1)
        )
        panel = canvas.axes(11, 3, *room)
        low, high = drawing.box.mean(axis=0) + np.outer([-0.5, 0.5], room * scale / 1000)
        panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        draw_on(panel, drawing, 1000 / scale * 72 / 25.4)
        notes = (
            [
                phrase("Finding {}", index + 1),
                finding.what,
                phrase("Value: {}", finding.amount),
                phrase("Limit: {}", finding.spelled(finding.limit)),
                "",
            ]
            if finding and index is not None
            else []
        )
        notes += [
            f"{name.capitalize()}: {record[name]:.3f} m"
            for name in ("width", "height", "radius")
            if np.isfinite(record.get(name, np.nan))
        ]
        notes += [f"Ticks: {value}" for name, value in drawing.facts if name == "Deviations drawn"]
        for row, note in enumerate([*notes, phrase("Scale 1:{} on A4", scale)]):
            panel.text(
                1.03,
                1 - 0.048 * row,
                note,
                transform=panel.transAxes,
                size=9 if note.startswith("Finding") else 7,
                va="top",
            )
        for pen in drawing.legend:
            panel.plot([], [], pen.dashes, color=pen.colour, linewidth=pen.width, markersize=3, label=pen.title)
        panel.legend(fontsize=6.5, loc="lower left", bbox_to_anchor=(1.01, 0), frameon=False)

    return Plot(114, draw, "Looking up the chainage. Figures are in millimetres.")
