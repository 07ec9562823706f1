"""An inspection's measures by chainage, with their limits."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..phrases import phrase
from ..printing.document import Canvas, Plot
from ..reports.figures import BLUE, GREEN, GREY, ORANGE, RED, by_chainage
from ..tunnel.records import column
from .findings import NOT_CHECKED, Judgement, merged
from .judging import TRACK_TITLES
from .measuring import Results
from .tables import extremes

_PANEL, _PANELS = 33.0, 7
"""The height of each in millimetres, and how many fill a page."""
_LONGEST, _MOST_PARTS = 1500.0, 6
_CAPTION = "Dashed red lines are the limits. Shaded stretches were not checked."


@dataclass(frozen=True)
class LineChart:
    kind: str
    title: str
    chainages: np.ndarray
    curves: Mapping[str, np.ndarray]
    limits: Sequence[np.ndarray | float] = ()
    """These and the curves are in thousandths, as metres are of millimetres."""
    joined: bool = True


def chart_plots(results: Results, judgement: Judgement) -> Iterator[Plot]:
    """The charts by chainage of each measure that ran."""
    charts = [own for own in _charts(results) if any(np.isfinite(values).any() for values in own.curves.values())]
    pages = np.array_split(np.arange(len(charts)), -(-len(charts) // _PANELS)) if charts else []
    for span in parts(results, _LONGEST, _MOST_PARTS):
        for page in pages:
            yield Plot(_PANEL * len(page), partial(_draw, [charts[i] for i in page], judgement, span), _CAPTION)


def parts(results: Results, longest: float, most: int) -> list[tuple[float, float]]:
    """The chainages of even parts of what was scanned. None spans a station equation that skips far."""
    line, half = results.brief.line, results.brief.interval / 2
    first, last = line.along_at(np.array([results.sections[0].chainage - half, results.sections[-1].chainage + half]))
    size = max(longest, (last - first) / most)
    far = [
        jump
        for jump in line.equations
        if first < jump < last and np.ptp(line.chainage(jump + np.array([-1e-6, 1e-6]))) > 20
    ]
    ends = [first, *far, last]
    found: list[tuple[float, float]] = []
    for start, end in zip(ends, ends[1:]):
        edges = line.chainage(
            np.linspace(
                start + 1e-6, end - 1e-6, int(np.ceil((end - start) / size - 0.02)) + 1 + (end - start < size / 50)
            )
        )
        found += zip(map(float, edges), map(float, edges[1:]))
    return found


def along_axis(panel: Any, span: tuple[float, float], title: str) -> None:
    by_chainage(panel)
    panel.set(xlim=span, xlabel="")
    panel.locator_params(axis="x", nbins=8)
    panel.text(0, 1, title, transform=panel.transAxes, size=8, va="bottom", linespacing=1.6)


def _draw(charts: Sequence[LineChart], judgement: Judgement, span: tuple[float, float], canvas: Canvas) -> None:
    for panel, chart in zip(canvas.rows(len(charts)), charts):
        near = np.flatnonzero((chart.chainages >= span[0]) & (chart.chainages <= span[1]))
        x, style = (
            chart.chainages[near],
            {"linewidth": 0.7 * chart.joined, "markersize": 2 * (len(near) < 300 or not chart.joined)},
        )
        for (name, values), colour in zip(chart.curves.items(), (BLUE, GREEN, GREY, "#8a4fa8")):
            panel.plot(x, 1000 * values[near], ".-", color=colour, label=name, **style)
        low, high = panel.get_ylim()
        for limit in chart.limits:
            panel.plot(x, 1000 * np.broadcast_to(limit, chart.chainages.shape)[near], "--", color=RED, linewidth=0.7)
        # A limit that is far away would flatten the curves.
        room = max(100, 4 * (high - low))
        low, high = np.clip(panel.get_ylim(), low - room, high + room)
        # So would a portal or a niche. Such a value runs off the chart.
        usual = [
            *np.nanpercentile([1000 * values for values in chart.curves.values()], [3, 97]),
            *_within(chart, low, high),
        ]
        room = 3 * max(np.ptp(usual), 10)
        low, high = max(low, min(usual) - room), min(high, max(usual) + room)
        panel.set_ylim(min(low, (low + high) / 2 - 2), max(high, (low + high) / 2 + 2))
        panel.locator_params(axis="y", nbins=5)
        gaps = merged((own.start, own.end) for own in judgement.of(NOT_CHECKED, chart.kind))
        shade = {"color": ORANGE, "alpha": 0.2, "linewidth": 0, "transform": panel.get_xaxis_transform()}
        panel.broken_barh([(start, end - start) for start, end in gaps], (0, 1), **shade)
        along_axis(panel, span, chart.title)
        if len(chart.curves) > 1:
            panel.legend(
                fontsize=6.5,
                ncol=4,
                loc="lower right",
                bbox_to_anchor=(1, 1),
                frameon=False,
                borderpad=0,
                borderaxespad=0.2,
            )


def _within(chart: LineChart, low: float, high: float) -> list[float]:
    limits = 1000 * np.concatenate([np.empty(0), *map(np.ravel, chart.limits)])
    limits = limits[(limits >= low) & (limits <= high)]
    return [limits.min(), limits.max()] if len(limits) else []


def _charts(results: Results) -> Iterator[LineChart]:
    limits = results.brief.limits

    def both(name: str) -> tuple[float, float]:
        return -limits[name], limits[name]

    if results.clearance:
        rows = results.clearance.summary
        yield LineChart(
            "clearance", "Least clearance (mm)", rows["chainage"], {"": rows["clearance"]}, [limits["min_clearance"]]
        )
    if results.deviation:
        rows, (least, most) = results.deviation.summary, extremes(results)
        curves = {"Furthest in": least, "Furthest out": most, "Mean": rows["mean"]}
        bounds = -limits["under_tolerance"], limits["over_tolerance"]
        yield LineChart("deviation", "Deviation from the design (mm)", rows["chainage"], curves, bounds)
    if results.change:
        rows = results.change.summary
        curves = {"Crown": rows["crown_change"], "Width": rows["width_change"]}
        curves["Worst spot"] = np.where(np.abs(rows["max_change"]) > rows["max_lod"], rows["max_change"], np.nan)
        yield LineChart("compare", "Change of the lining (mm)", rows["chainage"], curves, both("alarm_limit"))
        curves = {"Shift right": rows["shift_offset"], "Shift up": rows["shift_height"]}
        yield LineChart("compare", "Shift of the whole section (mm)", rows["chainage"], curves, both("alarm_limit"))
    if results.ring_records:
        rows = {
            name: column(results.ring_records, name) for name in ("chainage", "diameter", "ovality", "offset", "rise")
        }
        at, steps = rows["chainage"], [column(results.joint_records, name) for name in ("chainage", "step")]
        yield LineChart("rings", "Level diameter (mm)", at, {"": rows["diameter"]}, joined=False)
        yield LineChart("rings", "Ovality (‰)", at, {"": rows["ovality"]}, [limits["limit_ovality"] / 1000], False)
        curves = {"Centre to the right": rows["offset"], "Centre upwards": rows["rise"]}
        yield LineChart("rings", "Ring's centre from the design (mm)", at, curves, both("limit_centre"), False)
        yield LineChart(
            "rings", "Step at a joint (mm)", steps[0], {"": np.abs(steps[1])}, [limits["limit_step"]], False
        )
    else:
        at = column(results.records, "chainage")
        yield from (
            LineChart("sections", phrase("{} (mm)", name.capitalize()), at, {"": column(results.records, name)})
            for name in ("width", "height")
        )
    for check in results.track_checks if results.track else ():
        at = results.track.summary["chainage"] if results.track else np.empty(0)
        yield LineChart(
            "track", phrase("{} (mm)", TRACK_TITLES[check.name]), at, {"": check.values}, [check.low, check.high]
        )
