"""The topics' results by chainage, with their limits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..printing.document import Canvas, Plot
from ..reports.figures import BLUE, GREEN, GREY, ORANGE, RED, by_chainage
from .findings import Span
from .showing import has_sections, sections_of
from .shown import LineChart
from .verdict import Judgement

_PANEL = 33.0
"""Each chart is this high, in millimetres."""
_PANELS = 7
"""So many charts fill a page."""
_LONGEST = 1500.0
"""A chart spans up to this much of the line, in metres, which leaves each 10 m a millimetre."""
_MOST_PARTS = 6
"""A longer line is charted in no more than so many parts, which keeps the report short."""
_FAR_JUMP = 20.0
"""A station equation that skips more than this, in metres, starts a new part, or it would leave a blank."""
_MOST_DOTS = 300
"""A curve with more sections than this is drawn without their dots."""
_LEAST_ROOM = 100.0
"""A limit is drawn if it lies within this of the curves, in millimetres, or within four times their range."""
_LEAST_RANGE = 10.0
"""The usual values are given at least this range, in millimetres, when it is decided what runs off the chart."""
_COLOURS = (BLUE, GREEN, GREY, "#8a4fa8")
_CAPTION = "Dashed red lines are the limits. Shaded stretches were not checked."


def chart_plots(judgement: Judgement) -> Iterator[Plot]:
    """Yields the pages of charts."""
    charts = [
        (chart, judgement.unchecked(topic.id))
        for topic, assessment in judgement.topics()
        for chart in topic.charts(assessment)
        if any(np.isfinite(values).any() for values in chart.curves.values())
    ]
    pages = np.array_split(np.arange(len(charts)), math.ceil(len(charts) / _PANELS)) if charts else []
    for span in parts(judgement, _LONGEST, _MOST_PARTS):
        for page in pages:
            yield Plot(_PANEL * len(page), partial(_draw, [charts[index] for index in page], span), _CAPTION)


def parts(judgement: Judgement, longest: float, most: int) -> list[Span]:
    """Returns even parts of what was scanned. None spans a station equation that skips far."""
    line, half = judgement.premises.line, judgement.premises.interval / 2
    scanned = sections_of(judgement)["chainage"][[0, -1]] if has_sections(judgement) else judgement.premises.scope
    first, last = line.along_at(np.add(scanned, [-half, half]))
    size = max(longest, (last - first) / most)
    skips = (np.ptp(line.chainage(jump + np.array([-1e-6, 1e-6]))) for jump in line.equations)
    ends = [
        first,
        *(jump for jump, skip in zip(line.equations, skips) if first < jump < last and skip > _FAR_JUMP),
        last,
    ]
    spans: list[Span] = []
    for start, end in zip(ends, ends[1:]):
        count = max(math.ceil((end - start) / size - 0.02), 1)
        edges = line.chainage(np.linspace(start + 1e-6, end - 1e-6, count + 1))
        spans += zip(map(float, edges), map(float, edges[1:]))
    return spans


def along_axis(panel: Any, span: Span, title: str) -> None:
    """Gives a panel its chainages, and its title above it."""
    by_chainage(panel)
    panel.set(xlim=span, xlabel="")
    panel.locator_params(axis="x", nbins=8)
    panel.text(0, 1, title, transform=panel.transAxes, size=8, va="bottom", linespacing=1.6)


def _draw(charts: Sequence[tuple[LineChart, Sequence[Span]]], span: Span, canvas: Canvas) -> None:
    for panel, (chart, gaps) in zip(canvas.rows(len(charts)), charts):
        near = np.flatnonzero((chart.chainages >= span[0]) & (chart.chainages <= span[1]))
        chainages, dotted = chart.chainages[near], len(near) < _MOST_DOTS or not chart.joined
        style = {"linewidth": 0.7 if chart.joined else 0, "markersize": 2 if dotted else 0}
        for (name, values), colour in zip(chart.curves.items(), _COLOURS):
            panel.plot(chainages, 1000 * values[near], ".-", color=colour, label=name, **style)
        curves_range = panel.get_ylim()
        for limit in chart.limits:
            panel.plot(
                chainages, 1000 * np.broadcast_to(limit, chart.chainages.shape)[near], "--", color=RED, linewidth=0.7
            )
        panel.set_ylim(_range(chart, curves_range, panel.get_ylim()))
        panel.locator_params(axis="y", nbins=5)
        shade = {"color": ORANGE, "alpha": 0.2, "linewidth": 0, "transform": panel.get_xaxis_transform()}
        panel.broken_barh([(start, end - start) for start, end in gaps], (0, 1), **shade)
        along_axis(panel, span, chart.title)
        if len(chart.curves) > 1:
            above = {"bbox_to_anchor": (1, 1), "borderpad": 0, "borderaxespad": 0.2}
            panel.legend(fontsize=6.5, ncol=4, frameon=False, loc="lower right", **above)


def _range(chart: LineChart, of_curves: Span, with_limits: Span) -> Span:
    """Returns the range to show. A far limit would flatten the curves, and so would a portal or a niche."""
    room = max(_LEAST_ROOM, 4 * (of_curves[1] - of_curves[0]))
    low, high = np.clip(with_limits, of_curves[0] - room, of_curves[1] + room)
    limits = 1000 * np.concatenate([np.empty(0), *map(np.ravel, chart.limits)])
    usual = np.append(
        np.nanpercentile([1000 * values for values in chart.curves.values()], [3, 97]),
        limits[(limits >= low) & (limits <= high)],
    )
    room = 3 * max(np.ptp(usual), _LEAST_RANGE)
    low, high = max(low, usual.min() - room), min(high, usual.max() + room)
    return min(low, (low + high) / 2 - 2), max(high, (low + high) / 2 + 2)
