"""Sections on PDF sheets, to scale."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from .. import dependencies
from ..errors import InputError
from ..geometry.design import label
from ..phrases import Verbatim, phrase
from ..printing.language import ENGLISH, Language
from ..printing.pages import write_pages
from ..runtime.progress import SILENT, Progress
from .drawing import DOTS, PENS, Drawing, Stroke, Text

PAPERS = {"A4": (297, 210), "A3": (420, 297)}
MOST_SHEETS = 2000
_SCALES = (10, 20, 25, 40, 50, 75, 100, 150, 200, 250, 500, 1000)
_BORDER, _BLOCK, _GUTTER = 10, 56, 11


def write_sheets(
    path: Path,
    drawings: Sequence[Drawing],
    paper: str,
    scale: int | None,
    title: str,
    progress: Progress = SILENT,
    language: Language = ENGLISH,
) -> None:
    """Writes a PDF with the drawings to scale.

    Without a `scale`, it is the largest usual one that fits most sections. A portal may then get a smaller one.
    """
    if len(drawings) > MOST_SHEETS:
        raise InputError(
            phrase("That makes {} sheets, and the limit is {}. Set a longer interval.", len(drawings), MOST_SHEETS)
        )
    size = np.array(PAPERS[paper], float)
    room = size - 2 * _BORDER - [_BLOCK, 0] - _GUTTER - 3
    needed = [float((np.ptp(drawing.box, axis=0) * 1060 / room).max()) for drawing in drawings]
    if scale is not None and scale < max(needed):
        raise InputError(
            phrase(
                "At 1:{} the sections do not fit on {}. Choose 1:{:.0f} or smaller.", scale, paper, max(needed) + 0.5
            )
        )
    least = np.maximum(needed, np.percentile(needed, 80))
    scales = [scale or next((usual for usual in _SCALES if usual >= need), round(need + 1)) for need in least]

    def figures() -> Iterator[Any]:
        for number, (drawing, scale) in enumerate(zip(progress.each(drawings), scales), 1):
            figure = dependencies.require("matplotlib.figure", "Drawing sheets").Figure(figsize=size / 25.4)
            panel = figure.add_axes([*((_BORDER + _GUTTER) / size), *(room / size)])
            low, high = drawing.box.mean(axis=0) + np.outer([-0.5, 0.5], room * scale / 1000)
            panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
            draw_on(panel, drawing, 1000 / scale * 72 / 25.4)
            head: list[tuple[str, str]] = (
                [("Project", Verbatim(textwrap.fill(title, 24, max_lines=4)))] if title else []
            )
            head += [("Section", phrase("{}\nlooking up the chainage", label(drawing.profile.chainage)))]
            foot = [
                ("Scale", phrase("1:{} on {}", scale, paper)),
                (date.today().isoformat(), phrase("Sheet {} of {}", number, len(drawings))),
            ]
            _title_block(figure, size, [*head, *drawing.facts, *foot], {item.layer for item in drawing.items})
            yield figure

    write_pages(path, figures, title, language)


def draw_on(panel: Any, drawing: Drawing, points_per_metre: float) -> None:
    """Draws a section on matplotlib's axes."""
    collections = dependencies.require("matplotlib.collections", "Drawing sheets")
    for kind, points in drawing.dots.items():
        panel.plot(
            *points.T,
            "o",
            color=DOTS[kind].colour,
            markersize=1.5,
            markeredgewidth=0,
            scalex=False,
            scaley=False,
            zorder=1,
        )
    for layer, pen in PENS.items():
        lines = [item.points for item in drawing.items if isinstance(item, Stroke) and item.layer == layer]
        panel.add_collection(
            collections.LineCollection(lines, colors=pen.colour, linewidths=pen.width, linestyles=pen.dashes),
            autolim=False,
        )
    for item in drawing.items:
        if isinstance(item, Text):
            size = float(np.clip(item.size * points_per_metre, 6, 14))
            panel.text(*item.points, item.text, color=PENS[item.layer].colour, size=size, ha="center", va="center")
    panel.grid(color="#e3e8ec", linewidth=0.4)
    panel.set_axisbelow(True)
    panel.tick_params(labelsize=6, length=2, pad=1)
    panel.set_xlabel("Offset (m)", size=7, labelpad=1)
    panel.set_ylabel("Height (m)", size=7, labelpad=1)


def _title_block(figure: Any, size: np.ndarray, facts: Sequence[tuple[str, str]], layers: set[str]) -> None:
    sheet = figure.add_axes([0, 0, 1, 1], xlim=(0, size[0]), ylim=(0, size[1]))
    sheet.set_axis_off()
    (right, top), left = size - _BORDER, size[0] - _BORDER - _BLOCK
    frame = [
        (left, _BORDER),
        (left, top),
        (_BORDER, top),
        (_BORDER, _BORDER),
        (right, _BORDER),
        (right, top),
        (left, top),
    ]
    sheet.plot(*np.array(frame).T, color="black", linewidth=0.8)
    for name, value in facts:
        sheet.text(left + 2, top - 1.2, name, size=6, color="#52616c", va="top")
        sheet.text(left + 2, top - 4.4, value, size=8.5, va="top")
        top -= 5.6 + 3.7 * len(value.split("\n"))
        sheet.plot([left, right], [top, top], color="black", linewidth=0.4)
    for row, pen in enumerate(pen for layer, pen in reversed(PENS.items()) if layer in layers and pen.title):
        height = _BORDER + 4 + 4.2 * row
        sheet.plot([left + 2, left + 12], [height, height], pen.dashes, color=pen.colour, linewidth=pen.width)
        sheet.text(left + 14, height, pen.title, size=7, va="center")
