"""The reports of classes, rings and meshes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..geometry.design import label
from ..phrases import phrase
from ..printing.numbers import fixed, mm
from ..tunnel.census import TILE
from ..tunnel.measures.classes import CLASSES, Classifier
from ..tunnel.measures.rings.fitting import Rings
from ..tunnel.records import column
from .figures import BLUE, GREEN, GREY, ORANGE, RED, by_chainage, new_figure
from .obstructions import list_obstructions
from .page import Facts, Report, started

CLASS_COLOURS = dict(zip(CLASSES, (BLUE, GREEN, ORANGE, RED, GREY)))
_BETWEEN = {"ring": "rings", "segment": "segments"}
_MOST_STEPS = 50
"""So many steps fill a page."""


def classes_report(result: Classifier, facts: Facts, warned: Sequence[str]) -> Report:
    report, total = started("Point classes", facts, warned), max(sum(result.counts.values()), 1)
    rows = [
        [name, code, result.counts[code], fixed(100 * result.counts[code] / total, 2)] for name, code in CLASSES.items()
    ]
    report.table(("Class", "LAS code", "Number of points", "Share (%)"), rows)
    figure, (section, along) = new_figure(1, 2, 4.6)
    (points, codes), counts = result.typical, np.array(list(result.by_tile.values()))
    middles = result.alignment.chainage((np.array(list(result.by_tile)) + 0.5) * TILE)
    for name, code in CLASSES.items():
        members = points[codes == code]
        section.scatter(members.offset, members.height, s=2, linewidths=0, color=CLASS_COLOURS[name])
        shares = 100 * counts[:, code] / np.maximum(counts.sum(axis=1), 1)
        along.plot(middles, shares, ".-", color=CLASS_COLOURS[name], label=name)
    section.set(aspect="equal", xlabel="Offset (m)", ylabel="Height (m)")
    along.set_ylabel("Share of the points (%)")
    along.legend(fontsize=8)
    by_chainage(along)
    report.figure(figure, phrase("The best scanned {:g} m seen along the tunnel, and the classes by chainage.", TILE))
    list_obstructions(report, result.obstructions)
    return report


def rings_report(
    result: Rings,
    rings: Sequence[Mapping[str, Any]],
    joints: Sequence[Mapping[str, Any]],
    facts: Facts,
    warned: Sequence[str],
) -> Report:
    kinds = {kind: [row for row in joints if row["kind"] == kind] for kind in ("ring", "segment")}
    figures = [("Ring width (m)", fixed(result.width, 2)), ("Rings", len(rings))]
    report = started("Rings", [*facts, *figures], warned, column(kinds["ring"], "chainage"))
    figure, panels = new_figure(4, height=9, sharex=True)
    panels[2].plot(column(rings, "chainage"), 1000 * column(rings, "diameter"), ".-", color=BLUE, linewidth=0.8)
    for name, title, colour in (("offset", "Centre to the right", BLUE), ("rise", "Centre upwards", GREEN)):
        panels[3].plot(
            column(rings, "chainage"), 1000 * column(rings, name), ".-", color=colour, linewidth=0.8, label=title
        )
    panels[2].set_ylabel("Level diameter (mm)")
    panels[3].set_ylabel("Centre from the design (mm)")
    panels[3].legend(fontsize=8, ncol=2)
    panels[0].plot(column(rings, "chainage"), 1000 * column(rings, "ovality"), ".-", color=BLUE, linewidth=0.8)
    for rows, title, colour in zip(kinds.values(), ("between rings", "between segments"), (RED, GREY)):
        panels[1].plot(column(rows, "chainage"), 1000 * np.abs(column(rows, "step")), ".", color=colour, label=title)
    panels[0].set_ylabel("Ovality (‰)")
    panels[1].set_ylabel("Largest step (mm)")
    panels[1].legend(fontsize=8, ncol=2)
    by_chainage(panels[3])
    report.figure(figure, "Ovality is the difference of the axes over the diameter.")
    report.heading("The largest steps")
    worst = sorted((row for row in joints if "step" in row), key=lambda row: -abs(row["step"]))[:_MOST_STEPS]
    report.paragraph(
        phrase("These are the {} largest of {}. The layer of joints has them all.", len(worst), len(joints))
    )
    cells = [
        [label(r["chainage"]), _BETWEEN[r["kind"]], fixed(r["angle"]), mm(r["step"]), mm(r["sigma"], 2)] for r in worst
    ]
    report.table(("Chainage", "Between", "Clockwise from the crown (°)", "Step (mm)", "Sigma (mm)"), cells)
    report.heading("Rings")
    cells = [
        [
            r["ring"],
            label(r["chainage"]),
            *(mm(r.get(name)) for name in ("diameter", "ovality", "offset", "rise")),
            r["message"],
        ]
        for r in rings
    ]
    report.table(("Ring", "Chainage", "Diameter (mm)", "Ovality (‰)", "Offset (mm)", "Rise (mm)", "Remark"), cells)
    return report


def mesh_report(distances: np.ndarray, facts: Facts, warned: Sequence[str]) -> Report:
    report = started("Mesh", facts, warned)
    if len(distances):
        figure, (spread, along) = new_figure(1, 2)
        values, some = 1000 * distances[:, 1], slice(None, None, len(distances) // 20_000 + 1)
        limit = max(2 * float(np.percentile(np.abs(values), 80)), 1.0)
        spread.hist(values, 80, range=(-limit, limit), color=BLUE)
        spread.set(xlabel="Distance from the mesh (mm)", ylabel="Number of points")
        along.scatter(distances[some, 0], values[some], s=1, linewidths=0, color=BLUE)
        along.set(ylabel="Distance (mm)", ylim=(-3 * limit, 3 * limit))
        by_chainage(along)
        report.figure(figure, "Points outside the mesh are positive. Those far inside it are fittings.")
    return report
