"""The report of a registration on targets."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..geometry.pose import FAILED
from ..phrases import Verbatim, phrase
from ..printing.numbers import fixed, mm
from ..stations.registration import Registration
from ..stations.status import WORKING_RANGE
from .assumptions import assumption_facts
from .figures import BLUE, GREY, RED, STATUS_COLOURS, new_figure, plan_figure
from .page import Report, status_counts

_MOST_LABELS = 30


def registration_report(result: Registration, facts: Sequence[tuple[str, str]], warnings: Sequence[str]) -> Report:
    report = Report("Registration on targets")
    kinds = Counter(point.kind for point in result.points)
    report.facts(
        [
            *facts,
            ("Stations", status_counts(station.status for station in result.stations)),
            (
                "Targets",
                phrase("{} control, {} tie, {} seen only once", kinds["control"], kinds["tie"], kinds["single"]),
            ),
            (
                "Views",
                phrase("{}, of which {} rejected", len(result.views), sum(view.rejected for view in result.views)),
            ),
            ("RMS of the 3D residuals", f"{mm(result.rms, 2)} mm"),
            ("Targets' sigmas scaled by", f"{result.sigma_scale:.2f}"),
            *assumption_facts(result.scale, result.compensator),
        ]
    )
    report.warnings(warnings)
    report.figure(
        _map(result), "Stations (circles, by status), targets (dots) and control (triangles). Rejected ones are red."
    )
    report.heading("By station")
    misses = defaultdict(list)
    for view in result.views:
        if view.weight or view.rejected:
            misses[view.station, view.rejected].append(float(np.linalg.norm(view.difference)))
    names = [station.name for station in result.stations]
    figure, (residuals, sigmas) = new_figure(2, height=4.6, sharex=True)
    dots = np.reshape([(place, miss) for place, name in enumerate(names) for miss in misses[name, False]], (-1, 2))
    residuals.plot(dots[:, 0], dots[:, 1] * 1000, ".", color=BLUE, markersize=3)
    sigmas.plot([station.sigma_at(WORKING_RANGE) * 1000 for station in result.stations], ".-", color=BLUE)
    step = len(names) // _MOST_LABELS + 1
    sigmas.set_xticks(range(0, len(names), step), names[::step], rotation=90)
    residuals.set(ylabel="Residuals (mm)", ylim=(0, None))
    sigmas.set(ylabel=phrase("σ at {:g} m (mm)", WORKING_RANGE), ylim=(0, None))
    report.figure(figure, "The sigma rises between control points, and shows where more would help.")
    report.table(
        [
            "Station",
            "Used",
            "Rejected",
            "Largest residual (mm)",
            phrase("σ at {:g} m (mm)", WORKING_RANGE),
            "Status",
            "Message",
        ],
        [
            [
                Verbatim(s.name),
                len(misses[s.name, False]),
                len(misses[s.name, True]),
                mm(max(misses[s.name, False], default=None)),
                mm(s.sigma_at(WORKING_RANGE)),
                s.status,
                s.message,
            ]
            for s in result.stations
        ],
        [station.status for station in result.stations],
    )
    control = [point for point in result.points if point.kind == "control"]
    if control:
        report.heading("Control: adjusted minus listed")
        rows = [
            [Verbatim(p.name), fixed(p.views), *map(mm, p.shift), "rejected" if p.rejected else "used"] for p in control
        ]
        report.table(
            ["Point", "Views", "East (mm)", "North (mm)", "Up (mm)", "Use"],
            rows,
            [FAILED if p.rejected else "" for p in control],
        )
    return report


def _map(result: Registration) -> Any:
    figure, panel = plan_figure()
    placed = [(station, station.pose.position) for station in result.stations if station.pose]
    places = {station.name: position for station, position in placed}
    ends = [(places[view.station], view.position, np.full(3, np.nan)) for view in result.views]
    panel.plot(*np.reshape(ends, (-1, 3))[:, :2].T, color=GREY, linewidth=0.4)
    for is_control, marker, size, colour in ((False, ".", 8, BLUE), (True, "^", 30, "black")):
        points = [point for point in result.points if (point.kind == "control") == is_control]
        colours = [RED if point.rejected else colour for point in points]
        panel.scatter(
            *np.reshape([p.position for p in points], (-1, 3))[:, :2].T, s=size, marker=marker, c=colours, zorder=3
        )
    colours = [STATUS_COLOURS[station.status] for station, _ in placed]
    panel.scatter(*np.array(list(places.values()))[:, :2].T, s=16, c=colours, zorder=4)
    for station, position in placed[:: len(placed) // 12 + 1]:
        panel.annotate(Verbatim(station.name), position[:2], xytext=(5, 5), textcoords="offset points", fontsize=7)
    return figure
