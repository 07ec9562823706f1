"""The report of a track's geometry."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from ..geometry.design import label
from ..geometry.runs import true_runs
from ..phrases import phrase
from ..printing.numbers import mm
from ..tunnel.measures.track import Head, Track, TrackSettings
from ..tunnel.measures.track.limits import LimitCheck
from .figures import BLUE, GREY, ORANGE, RED, by_chainage, new_figure
from .page import Facts, Report, started, status_counts

_TITLES = {
    "gauge": "Track gauge",
    "cant": "Cant",
    "twist": "Twist",
    "slew": "Slew",
    "lift": "Lift",
    "wire_height": "Wire height",
    "wire_stagger": "Wire stagger",
}


def track_report(
    track: Track, checks: list[LimitCheck], settings: TrackSettings, facts: Facts, warned: Sequence[str]
) -> Report:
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
    measured = [check for check in checks if np.isfinite(check.values).any()]
    headers = ("Measure", "Sections", "Least (mm)", "Median (mm)", "Most (mm)", "Usual sigma (mm)", "Beyond the limit")
    report.table(headers, [_overview(c) for c in measured], ["failed" if c.excess.any() else "" for c in measured])
    report.paragraph("The sigmas are those of the fit in the cloud. The cloud's own error of position comes on top.")
    if measured:
        figure, panels = new_figure(len(measured), height=0.5 + 1.5 * len(measured), sharex=True)
        for panel, check in zip(panels, measured):
            _plot(panel, check, chainage, status == "ok")
        by_chainage(panels[-1])
        report.figure(figure, "With two sigmas in grey, and the limits in red. Shaded sections are not ok.")
    if track.pictures:
        report.figure(_heads(track, settings.head), "The points of the heads, on the outline that was fitted to them.")
    if (status != "ok").any():
        report.heading("Not measured, or in doubt")
        groups = groupby(range(len(status)), lambda index: (status[index], rows["message"][index]))
        runs = [(key, list(run)) for key, run in groups if key[0] != "ok"]
        cells = [[*map(label, chainage[[run[0], run[-1]]]), *key] for key, run in runs]
        report.table(("First section", "Last section", "Status", "Reason"), cells, [key[0] for key, _ in runs])
    exceeded = [row for check in measured for row in _exceeded(check, chainage)]
    if exceeded:
        report.heading("Beyond the limits")
        report.table(("Measure", "First section", "Last section", "Worst value (mm)", "Beyond by (mm)"), exceeded)
    return report


def _overview(check: LimitCheck) -> list[object]:
    known = np.isfinite(check.values)
    limited = np.isfinite(check.low).any() or np.isfinite(check.high).any()
    spread = map(mm, np.percentile(check.values[known], [0, 50, 100]))
    count = int(np.count_nonzero(check.excess)) if limited else "no design"
    return [_TITLES[check.name], int(known.sum()), *spread, mm(np.median(check.sigma[known])), count]


def _plot(panel: Any, check: LimitCheck, chainage: np.ndarray, ok: np.ndarray) -> None:
    values, spread, over = 1000 * check.values, 2000 * check.sigma, check.excess > 0
    panel.fill_between(chainage, values - spread, values + spread, color=GREY, alpha=0.4, linewidth=0)
    panel.plot(chainage, values, ".-", color=BLUE, linewidth=0.8, markersize=2)
    panel.plot(chainage[over], values[over], ".", color=RED, markersize=4)
    measured = panel.get_ylim()
    for limit in (check.low, check.high):
        panel.plot(chainage, 1000 * limit, "--", color=RED, linewidth=0.7)
    # A limit that is far away would flatten the curve.
    panel.set_ylim(np.clip(panel.get_ylim(), measured[0] - 100, measured[1] + 100))
    shade = {"color": ORANGE, "alpha": 0.2, "linewidth": 0, "transform": panel.get_xaxis_transform()}
    panel.fill_between(chainage, 0, ~ok, step="mid", **shade)
    panel.set_ylabel(phrase("{} (mm)", _TITLES[check.name]), fontsize=8)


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


def _exceeded(check: LimitCheck, chainage: np.ndarray) -> list[list[str]]:
    excess, rows = check.excess, []
    for first, end in true_runs(excess > 0):
        worst = first + np.argmax(excess[first:end])
        rows.append(
            [_TITLES[check.name], *map(label, chainage[[first, end - 1]]), mm(check.values[worst]), mm(excess[worst])]
        )
    return rows
