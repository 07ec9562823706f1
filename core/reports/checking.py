"""The report of a check at independent points."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry.pose import FAILED
from ..phrases import Verbatim, phrase
from ..printing.numbers import mm
from ..stations.checking import PointCheck, statistics
from .figures import BLUE, GREEN, ORANGE, new_figure
from .page import Report

_MOST_LABELS = 40


def checking_report(check: PointCheck, tolerance: float, crs: str, warnings: Sequence[str]) -> Report:
    report, beyond = Report("Check points"), check.distances > tolerance
    report.facts(
        [
            ("Number of points", len(check.names)),
            (phrase("Beyond {} mm", mm(tolerance)), int(beyond.sum())),
            ("CRS", crs),
        ]
    )
    report.warnings(warnings)
    east, north, up = check.differences.T
    series = {"East": east, "North": north, "Up": up, "Plan": np.hypot(east, north), "3D": check.distances}
    headers = ["Measured minus control (mm)", "Mean", "Mean absolute", "Median absolute", "RMSE", "Maximum"]
    report.table(headers, [[name, *(mm(v, 2) for v in statistics(values).values())] for name, values in series.items()])
    figure, (panel,) = new_figure()
    places = np.arange(len(check.names))
    for shift, (name, colour) in enumerate((("East", BLUE), ("North", ORANGE), ("Up", GREEN))):
        panel.bar(places + (shift - 1) * 0.27, series[name] * 1000, 0.27, color=colour, label=name)
    step = len(places) // _MOST_LABELS + 1
    panel.set_xticks(places[::step], check.names[::step], rotation=90)
    panel.set_ylabel("Measured minus control (mm)")
    panel.legend(fontsize=8)
    report.figure(figure, "The differences at each point.")
    rows = [
        [Verbatim(name), *map(mm, xyz), mm(size)]
        for name, xyz, size in zip(check.names, check.differences, check.distances)
    ]
    report.table(
        ["Point", "East (mm)", "North (mm)", "Up (mm)", "3D (mm)"], rows, [FAILED if out else "" for out in beyond]
    )
    return report
