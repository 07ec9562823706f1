"""The report of a clearance check."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ..geometry.design import label
from ..phrases import phrase
from ..printing.numbers import fixed, mm
from ..tunnel.gauge import SweptGauge
from ..tunnel.measures.clearance.sweep import CLEAR, FOULED, NOT_CHECKED, Clearance, left_out_in_words
from .figures import BLUE, GREY, ORANGE, RED, by_chainage, new_figure
from .page import Facts, Report, started

COLOURS = {CLEAR: BLUE, NOT_CHECKED: ORANGE, FOULED: RED}


def clearance_report(result: Clearance, gauge: SweptGauge, facts: Facts, warned: Sequence[str]) -> Report:
    rows = result.summary
    least = int(np.argmin(np.nan_to_num(rows["clearance"], nan=np.inf)))
    tightest = (
        [rows[name][least] for name in ("at", "offset", "height")] if result.tightest is None else result.tightest
    )
    rails = rows["rail_clearance"][np.isfinite(rows["rail_clearance"])]
    counts = [np.sum(rows["status"] == status) for status in (CLEAR, NOT_CHECKED, FOULED)]
    figures = [
        ("Least clearance", phrase("{} mm at {}", mm(result.minimum, 0), label(tightest[0]))),
        ("Least in the rails' zone", phrase("{} mm", mm(rails.min(), 0)) if len(rails) else "no points there"),
        ("Sections", phrase("{} clear, {} not checked, {} fouled", *counts)),
        ("Cant", "none given" if gauge.cant is None else phrase("up to {} mm", mm(np.abs(rows["cant"]).max(), 0))),
        ("Widening on curves", phrase("up to {} mm", mm(np.max([rows["widen_left"], rows["widen_right"]]), 0))),
        ("Stray points ignored", len(result.ignored)),
    ]
    report = started("Clearance", [*facts, *figures], warned, rows["chainage"])
    figure, (panel,) = new_figure()
    panel.plot(rows["chainage"], 1000 * rows["clearance"], color=GREY, linewidth=0.6)
    for status, colour in COLOURS.items():
        at = rows["status"] == status
        panel.plot(rows["chainage"][at], 1000 * rows["clearance"][at], ".", color=colour, markersize=4, label=status)
    unchecked = rows["status"] == NOT_CHECKED
    panel.fill_between(
        rows["chainage"],
        0,
        unchecked,
        step="mid",
        color=ORANGE,
        alpha=0.2,
        linewidth=0,
        transform=panel.get_xaxis_transform(),
    )
    panel.axhline(0, color=RED, linewidth=0.8)
    panel.set_ylabel("Least clearance (mm)")
    panel.legend(fontsize=8, ncol=3)
    by_chainage(panel)
    report.figure(figure, "Shaded stretches are not checked.")
    figure, (panel,) = new_figure(height=5.5)
    for inside, colour in ((False, "#333333"), (True, RED)):
        panel.plot(*result.typical[(result.typical[:, 3] < 0) == inside, 1:3].T, ".", color=colour, markersize=1.5)
    panel.plot(*gauge.outline(tightest[0]).T, color=BLUE, linewidth=1)
    panel.plot(*tightest[1:3], "o", color=RED, markerfacecolor="none", markersize=12)
    panel.set(aspect="equal", xlabel="Offset (m)", ylabel="Height (m)")
    report.figure(figure, phrase("The tightest place, ringed, with the points within 0.5 m of {}.", label(tightest[0])))
    report.heading(phrase("Intrusions: {}", len(result.intrusions)))
    if result.intrusions:
        cells = [
            [label(p.start), label(p.end), mm(-p.value, 0), *(fixed(v, 3) for v in p.worst[1:])]
            for p in result.intrusions
        ]
        report.table(("From", "To", "Depth (mm)", "Offset (m)", "Height (m)"), cells, ["failed"] * len(cells))
    if unchecked.any():
        report.heading("Not checked")
        groups = groupby(range(len(unchecked)), lambda index: rows["message"][index])
        runs = [(reason, list(run)) for reason, run in groups if reason]
        cells = [
            [*map(label, rows["chainage"][[run[0], run[-1]]]), fixed(100 * rows["coverage"][run].min()), reason]
            for reason, run in runs
        ]
        report.table(("First section", "Last section", "Least coverage (%)", "Reason"), cells)
    report.heading("What is left out")
    report.facts(left_out_in_words(result.left_out) if result.left_out else ())
    return report
