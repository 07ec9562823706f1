"""The report of an axis."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..phrases import phrase
from ..printing.numbers import fixed, mm
from ..tunnel.axis import Axis
from .figures import BLUE, GREEN, GREY, ORANGE, RED, new_figure, plan_figure
from .page import Report

_COLOURS = {"line": GREY, "transition": ORANGE, "arc": RED}


def axis_report(axis: Axis, facts: Sequence[tuple[str, str]], warnings: Sequence[str]) -> Report:
    report = Report("Tunnel axis")
    line, lined = axis.alignment, axis.centres.lined
    report.facts(
        [
            *facts,
            ("Chainage", phrase("{:.3f} to {:.3f}", axis.elements[0].start, axis.elements[-1].end)),
            (
                "Section centres",
                phrase("{} of fitted linings, {} centroids of free shapes", lined.sum(), (~lined).sum()),
            ),
            ("RMS of the centres about the axis", f"{mm(axis.rms)} mm"),
            ("Coverage", phrase("{:.0%} of the length", axis.coverage)),
        ]
    )
    report.warnings(warnings)
    report.heading("Elements")
    report.table(
        ["Kind", "Start", "End", "Length (m)", "Turns", "Radius (m)", "σ radius (m)", "RMS (mm)", "Coverage (%)"],
        [
            [
                e.kind,
                fixed(e.start, 2),
                fixed(e.end, 2),
                fixed(e.end - e.start, 2),
                e.turn,
                fixed(e.radius, 2),
                fixed(e.sigma_radius, 2),
                mm(e.rms),
                fixed(100 * e.coverage),
            ]
            for e in axis.elements
        ],
    )
    report.paragraph("These describe the tunnel as built. A transition's radius is that of its sharper end.")
    figure, plan = plan_figure()
    for element in axis.elements:
        plan.plot(*axis.part(element)[:, :2].T, color=_COLOURS[element.kind], linewidth=3, label=element.kind)
    plan.annotate("start", line.vertices[0, :2], xytext=(6, 6), textcoords="offset points", fontsize=8)
    handles = dict(zip(*reversed(plan.get_legend_handles_labels())))
    plan.legend(handles.values(), handles.keys(), fontsize=8)
    report.figure(figure, "The axis in plan.")

    report.heading("Along the axis")
    figure, panels = new_figure(3, height=6.5, sharex=True)
    curvature, height, residuals = panels
    for element in axis.elements:
        curvature.plot([element.start, element.end], np.array(element.curvatures) * 1000, color=_COLOURS[element.kind])
    height.plot(line.chainage(line.along), line.vertices[:, 2], color=BLUE)
    for column, label, colour in ((1, "right", BLUE), (2, "up", GREEN)):
        residuals.plot(
            axis.residuals[:, 0], axis.residuals[:, column] * 1000, ".", color=colour, markersize=3, label=label
        )
    for panel in panels:
        for start, end in axis.gaps:
            panel.axvspan(start, end, color="#fde2df", linewidth=0)
    curvature.set_ylabel("Curvature (1/km, + right)")
    height.set_ylabel("Elevation (m)")
    residuals.set(xlabel="Chainage (m)", ylabel="Centres from axis (mm)")
    residuals.legend(fontsize=8)
    report.figure(figure, "Any stretch where no section was seen is shaded.")
    return report
