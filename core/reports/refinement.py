"""The report of a refinement."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry.pose import ARCSEC, WARNING
from ..phrases import Verbatim
from ..printing.numbers import fixed, mm
from ..stations.placing import PlacedScan
from ..stations.refinement import Refinement
from .figures import BLUE, GREY, new_figure
from .page import Report


def refinement_report(result: Refinement, scans: Sequence[PlacedScan], warnings: Sequence[str]) -> Report:
    report = Report("Refinement on overlaps")
    report.warnings(warnings)
    report.heading("Overlaps")
    figure, (panel,) = new_figure()
    places = np.arange(1, len(result.joints) + 1)
    panel.bar(places - 0.2, [joint.before * 1000 for joint in result.joints], 0.4, color=GREY, label="before")
    panel.bar(places + 0.2, [joint.after * 1000 for joint in result.joints], 0.4, color=BLUE, label="after")
    panel.set(xlabel="Overlap", ylabel="RMS between the surfaces (mm)")
    panel.locator_params(axis="x", integer=True)
    panel.legend(fontsize=8)
    report.figure(figure, "The RMS includes the scanners' noise, so it never falls to zero.")
    report.table(
        ["Overlap", "Stations", "Pairs", "Before (mm)", "After (mm)", "Left to the control"],
        [
            [
                place,
                Verbatim(f"{j.first.name}, {j.second.name}"),
                len(j.overlap.gaps) if j.overlap else 0,
                mm(j.before, 2),
                mm(j.after, 2),
                j.unfixed,
            ]
            for place, j in enumerate(result.joints, 1)
        ],
        ["" if joint.overlap else WARNING for joint in result.joints],
    )
    report.heading("Changes")
    rows = []
    for scan, station in zip(scans, result.stations):
        pose = station.pose or scan.pose
        turn = np.linalg.norm(pose.rotation - scan.pose.rotation) / np.sqrt(2)
        rows.append(
            [
                Verbatim(station.name),
                *(mm(v, 2) for v in pose.position - scan.pose.position),
                fixed(turn / ARCSEC, 1),
                station.message,
            ]
        )
    report.table(
        ["Station", "East (mm)", "North (mm)", "Up (mm)", "Turn (″)", "Message"],
        rows,
        [s.status for s in result.stations],
    )
    return report
