"""The report of a track's geometry."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..geometry.design import label
from ..phrases import phrase
from ..printing.numbers import mm
from ..tunnel.holding import Z95, Held
from ..tunnel.measures.track import Head, Track, TrackSettings
from .figures import BLUE, GREY, ORANGE, RED, by_chainage, new_figure
from .page import Facts, Report, started, status_counts


def track_report(
    track: Track, measures: Mapping[str, Held], settings: TrackSettings, facts: Facts, warned: Sequence[str]
) -> Report:
    """Returns the report. `measures` has each measure with its limits, by its title."""
    rows = track.summary
    chainage, status = rows["chainage"], rows["status"]
    figures = [
        ("Sections", status_counts(status)),
        ("Line bridged", phrase("{:.1f} m; stretches: {}", np.ptp(track.bridged, axis=1).sum(), len(track.bridged))),
        (
            "Track gauge",
            phrase(
                "nominally {} mm, at {} mm below the top", mm(settings.nominal_gauge, 0), mm(settings.gauge_depth, 0)
            ),
        ),
        ("Bases", phrase("{:g} m for cant, {:g} m for twist", settings.cant_base, settings.twist_base)),
    ]
    report = started("Track", [*facts, *figures], warned, chainage)
    headers = ("Measure", "Sections", "Least (mm)", "Median (mm)", "Most (mm)", "Usual sigma (mm)", "Beyond the limit")
    tones = ["failed" if (held.beyond & (status == "ok")).any() else "" for held in measures.values()]
    report.table(headers, [_overview(title, held) for title, held in measures.items()], tones)
    report.paragraph("The sigmas are those of the fit in the cloud. The cloud's own error of position comes on top.")
    if measures:
        figure, panels = new_figure(len(measures), height=0.5 + 1.5 * len(measures), sharex=True)
        for panel, (title, held) in zip(panels, measures.items()):
            _plot(panel, title, held, chainage, status == "ok")
        by_chainage(panels[-1])
        report.figure(figure, "With two sigmas in grey, and the limits in red. Shaded sections are not ok.")
    if track.pictures:
        report.figure(_heads(track, settings.head), "The points of the heads, on the outline that was fitted to them.")
    return report


def _overview(title: str, held: Held) -> list[object]:
    known = np.isfinite(held.values)
    spread, sigma = map(mm, np.percentile(held.values[known], [0, 50, 100])), np.asarray(held.uncertainty)[known] / Z95
    count = int(np.count_nonzero(held.beyond)) if np.isfinite(held.excess).any() else "no design"
    return [title, int(known.sum()), *spread, mm(np.median(sigma)), count]


def _plot(panel: Any, title: str, held: Held, chainage: np.ndarray, ok: np.ndarray) -> None:
    values, spread, over = 1000 * held.values, 1000 * held.uncertainty, held.beyond & ok
    panel.fill_between(chainage, values - spread, values + spread, color=GREY, alpha=0.4, linewidth=0)
    panel.plot(chainage, values, ".-", color=BLUE, linewidth=0.8, markersize=2)
    panel.plot(chainage[over], values[over], ".", color=RED, markersize=4)
    measured = panel.get_ylim()
    for limit in (held.low, held.high):
        panel.plot(chainage, 1000 * limit, "--", color=RED, linewidth=0.7)
    # A limit that is far away would flatten the curve.
    panel.set_ylim(np.clip(panel.get_ylim(), measured[0] - 100, measured[1] + 100))
    shade = {"color": ORANGE, "alpha": 0.2, "linewidth": 0, "transform": panel.get_xaxis_transform()}
    panel.fill_between(chainage, 0, ~ok, step="mid", **shade)
    panel.set_ylabel(phrase("{} (mm)", title), fontsize=8)


def _heads(track: Track, head: Head) -> Any:
    figure, panels = new_figure(len(track.pictures), 2, height=0.3 + 2.1 * len(track.pictures), sharex=True)
    for row, (chainage, heads) in enumerate(track.pictures):
        titles = phrase("Left rail at {} (mm)", label(chainage)), phrase("Right rail at {} (mm)", label(chainage))
        for panel, points, side, title in zip(panels[2 * row :], heads, (-1000, 1000), titles):
            panel.plot(side * head.outline.real, 1000 * head.outline.imag, color=ORANGE, linewidth=1.2)
            panel.plot(side * points.real, 1000 * points.imag, ".", color=BLUE, markersize=2.5)
            panel.set(aspect="equal", xlim=(-60, 60), ylim=(-40, 8))
            panel.set_title(title, fontsize=9)
    return figure
