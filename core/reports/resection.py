"""The report of a resection."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..geometry.pose import ARCSEC, FAILED, WARNING
from ..phrases import Verbatim, phrase
from ..printing.numbers import fixed, mm
from ..stations.resection import Resection, ResectionSettings, Residual, Tolerances
from ..stations.status import WORKING_RANGE
from .assumptions import assumption_facts
from .figures import BLUE, GREEN, GREY, ORANGE, RED, STATUS_COLOURS, new_figure, plan_figure
from .page import Report, status_counts

_MOST_LABELS = 40


def resection_report(
    result: Resection, settings: ResectionSettings, tolerances: Tolerances, crs: str, warnings: Sequence[str]
) -> Report:
    report = Report("Scanner positions from control points")
    report.facts(
        [
            ("Stations", status_counts(station.status for station in result.stations)),
            (
                "Sights",
                phrase("{}, of which {} rejected", len(result.residuals), sum(r.rejected for r in result.residuals)),
            ),
            ("CRS", crs),
            ("Earth curvature", "on" if settings.curvature else "off"),
            *assumption_facts(result.scale, result.compensator),
            (
                "Stated sigmas",
                phrase(
                    "angles {:g}″, distances {} mm, control {} mm where the list states none",
                    settings.sigma_angle / ARCSEC,
                    mm(settings.sigma_distance),
                    mm(settings.sigma_control),
                ),
            ),
            (
                "Residuals against those sigmas",
                phrase(
                    "{} (1 is as stated); the sigmas below are scaled by {:.2f}",
                    fixed(result.unit_sigma, 2),
                    result.inflation,
                ),
            ),
            (
                "Tolerances",
                phrase(
                    "points at {:g} m {} mm, heading {:g}″, residual {} mm",
                    WORKING_RANGE,
                    mm(tolerances.position),
                    tolerances.heading / ARCSEC,
                    mm(tolerances.residual),
                ),
            ),
        ]
    )
    report.warnings(warnings)
    _stations(report, result)
    by_target: dict[str, list[Residual]] = defaultdict(list)
    for residual in sorted(result.residuals, key=lambda r: r.target):
        by_target[residual.target].append(residual)
    report.figure(
        _network(result, by_target),
        "Stations (circles, by status) and control points (triangles). Rejected sights are red.",
    )
    _control(report, by_target)
    report.heading("Residuals")
    report.paragraph("Sighted minus listed, in the map; then measured minus computed, as the instrument saw it.")
    report.table(
        ["Station", "Target", "East (mm)", "North (mm)", "Up (mm)", "Hz (″)", "Zenith (″)", "Distance (mm)", "Use"],
        [
            [
                Verbatim(r.station),
                Verbatim(r.target),
                *map(mm, np.where(r.known, r.difference, np.nan)),
                *(fixed(a / ARCSEC, 1) for a in r.misclosure[:2]),
                mm(r.misclosure[2]),
                "rejected" if r.rejected else "used",
            ]
            for r in result.residuals
        ],
        [FAILED if r.rejected else "" for r in result.residuals],
    )
    return report


def _stations(report: Report, result: Resection) -> None:
    report.heading("Stations")
    rows = []
    for station in result.stations:
        pose, solution = station.pose, result.solutions.get(station.name)
        place = [fixed(value, 4) for value in ([*pose.position, pose.heading] if pose else [np.nan] * 4)]
        sigmas = [*map(mm, station.sigma[:3]), fixed(station.sigma[5] / ARCSEC, 1), mm(station.sigma_at(WORKING_RANGE))]
        rows.append(
            [Verbatim(station.name), *place, *sigmas, int(solution.used.sum()) if solution else 0, station.status]
        )
    headers = ["Station", "Easting", "Northing", "Elevation", "Heading (°)", "σ east (mm)", "σ north (mm)", "σ up (mm)"]
    headers += ["σ heading (″)", phrase("σ at {:g} m (mm)", WORKING_RANGE), "Points used", "Status"]
    report.table(headers, rows, [station.status for station in result.stations])
    for station in result.stations:
        if station.message:
            report.paragraph(phrase("{}: {}", Verbatim(station.name), station.message), station.status)


def _control(report: Report, by_target: dict[str, list[Residual]]) -> None:
    report.heading("Control points over all stations")
    report.paragraph("A point that has moved shows the same shift from every station. A bad sight shows at one alone.")
    figure, (panel,) = new_figure()
    rows, statuses = [], []
    for place, (target, residuals) in enumerate(by_target.items()):
        shifts = np.array([residual.difference for residual in residuals])
        rejected = [residual.station for residual in residuals if residual.rejected]
        largest = float(np.linalg.norm(shifts, axis=1).max())
        rows.append(
            [
                Verbatim(target),
                len(shifts),
                len(rejected),
                *map(mm, np.median(shifts, axis=0)),
                mm(largest),
                Verbatim(", ".join(rejected)),
            ]
        )
        statuses.append(FAILED if len(rejected) == len(shifts) else WARNING if rejected else "")
        for axis, (label, colour) in enumerate((("East", BLUE), ("North", ORANGE), ("Up", GREEN))):
            places = np.full(len(shifts), place + 0.15 * (axis - 1))
            panel.plot(places, shifts[:, axis] * 1000, ".", color=colour, label=None if place else label)
    step = len(by_target) // _MOST_LABELS + 1
    panel.set_xticks(range(0, len(by_target), step), list(by_target)[::step], rotation=90)
    panel.set_ylabel("Sighted minus listed (mm)")
    low, high = panel.get_ylim()
    panel.set_ylim(max(low, -50), min(high, 50))
    panel.legend(fontsize=8)
    report.figure(
        figure, "Each dot is one station's view of the point. Differences beyond 50 mm are in the table alone."
    )
    headers = ["Point", "Sights", "Rejected", "Median east (mm)", "Median north (mm)", "Median up (mm)", "Largest (mm)"]
    report.table([*headers, "Rejected at"], rows, statuses)


def _network(result: Resection, by_target: dict[str, list[Residual]]) -> Any:
    figure, panel = plan_figure()
    places = {station.name: station.pose.position for station in result.stations if station.pose}
    for rejected, colour in ((False, GREY), (True, RED)):
        ends = [(places[r.station], r.point, np.full(3, np.nan)) for r in result.residuals if r.rejected == rejected]
        panel.plot(*np.reshape(ends, (-1, 3))[:, :2].T, color=colour, linewidth=0.5)
    points = {target: residuals[0].point for target, residuals in by_target.items()}
    colours = [RED if all(r.rejected for r in residuals) else "white" for residuals in by_target.values()]
    panel.scatter(*np.array(list(points.values()))[:, :2].T, marker="^", c=colours, edgecolors="black", zorder=3)
    colours = [STATUS_COLOURS[station.status] for station in result.stations if station.pose]
    panel.scatter(*np.array(list(places.values()))[:, :2].T, c=colours, edgecolors="black", zorder=4)
    for named in (points, places):
        for name, place in list(named.items())[:: len(named) // _MOST_LABELS + 1]:
            panel.annotate(Verbatim(name), place[:2], xytext=(5, 3), textcoords="offset points", fontsize=7)
    return figure
