"""The report of a plan of set-ups."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry.alignment import Alignment
from ..geometry.pose import ARCSEC
from ..phrases import Verbatim, phrase
from ..printing.numbers import fixed, mm
from ..stations.planning import PlannedStation
from ..stations.status import WORKING_RANGE
from .figures import GREY, STATUS_COLOURS, plan_figure
from .page import Report

_MOST_LABELS = 30


def planning_report(
    planned: Sequence[PlannedStation], alignment: Alignment, facts: Sequence[tuple[str, str]], warnings: Sequence[str]
) -> Report:
    report = Report("Planned set-ups")
    report.facts([*facts, ("Set-ups", len(planned))])
    report.warnings(warnings)
    figure, panel = plan_figure()
    panel.plot(*alignment.vertices[:, :2].T, color=GREY)
    colours = [STATUS_COLOURS[item.station.status] for item in planned]
    panel.scatter(*np.array([item.position[:2] for item in planned]).T, c=colours, edgecolors="black", zorder=3)
    for item in planned[:: len(planned) // _MOST_LABELS + 1]:
        panel.annotate(
            Verbatim(item.station.name), item.position[:2], xytext=(5, 5), textcoords="offset points", fontsize=8
        )
    report.figure(figure, "The set-ups along the alignment, by status.")
    report.table(
        [
            "Station",
            "Chainage",
            phrase("σ at {:g} m (mm)", WORKING_RANGE),
            "σ heading (″)",
            "Control to sight",
            "Message",
        ],
        [
            [
                Verbatim(i.station.name),
                fixed(i.chainage, 1),
                mm(i.station.sigma_at(WORKING_RANGE)),
                fixed(i.station.sigma[5] / ARCSEC, 1),
                Verbatim(", ".join(i.control)),
                i.station.message,
            ]
            for i in planned
        ],
        [item.station.status for item in planned],
    )
    return report
