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
from .figures import BLUE, GREY, ORANGE, RED, STATUS_COLOURS, by_chainage, new_figure
from .page import Facts, Report, started


def track_report(
    track: Track, checks: list[LimitCheck], settings: TrackSettings, facts: Facts, warned: Sequence[str]
) -> Report:
    rows = track.summary
    chainage, status = rows["chainage"], rows["status"]
    figures = [
        ("Sections", ", ".join(f"{np.sum(status == own)} {own}" for own in STATUS_COLOURS)),
        ("Line bridged", f"{np.ptp(track.bridged, axis=1).sum():.1f} m; stretches: {len(track.bridged)}"),
        ("Gauge", f"nominally {mm(settings.nominal_gauge, 0)} mm, at {mm(settings.gauge_depth, 0)} mm below the top"),
        ("Bases", f"{settings.cant_base:g} m for cant, {settings.twist_base:g} m for twist"),
    ]
    report = started("Track", [*facts, *figures], warned, chainage)
    measured = [check for check in checks if np.isfinite(check.values).any()]
    headers = ("Measure", "Sections", "Least (mm)", "Median (mm)", "Most (mm)", "Usual sigma (mm)", "Beyond the limit")
    report.table(headers, [_overview(c) for c in measured], ["failed" * bool(c.excess.any()) for c in measured])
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


def _title(check: LimitCheck) -> str:
    return check.name.replace("_", " ").capitalize()


def _overview(check: LimitCheck) -> list[object]:
    known = np.isfinite(check.values)
    limited = np.isfinite(check.low).any() or np.isfinite(check.high).any()
    spread = map(mm, np.percentile(check.values[known], [0, 50, 100]))
    count = int(np.count_nonzero(check.excess)) if limited else "no design"
    return [_title(check), int(known.sum()), *spread, mm(np.median(check.sigma[known])), count]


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
    panel.set_ylabel(phrase("{} (mm)", _title(check)), fontsize=8)


def _heads(track: Track, head: Head) -> Any:
    figure, panels = new_figure(len(track.pictures), 2, height=0.3 + 2.1 * len(track.pictures), sharex=True)
    for row, (chainage, heads) in enumerate(track.pictures):
        for panel, points, side, name in zip(panels[2 * row :], heads, (-1000, 1000), ("Left", "Right")):
            panel.plot(side * head.outline.real, 1000 * head.outline.imag, color=ORANGE, linewidth=1.2)
            panel.plot(side * points.real, 1000 * points.imag, ".", color=BLUE, markersize=2.5)
            panel.set(aspect="equal", xlim=(-60, 60), ylim=(-40, 8))
            panel.set_title(f"{name} rail at {label(chainage)} (mm)", fontsize=9)
    return figure


def _exceeded(check: LimitCheck, chainage: np.ndarray) -> list[list[str]]:
    excess, rows = check.excess, []
    for first, end in true_runs(excess > 0):
        worst = first + np.argmax(excess[first:end])
        rows.append(
            [_title(check), *map(label, chainage[[first, end - 1]]), mm(check.values[worst]), mm(excess[worst])]
        )
    return rows
