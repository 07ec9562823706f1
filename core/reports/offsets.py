"""The report of the offsets to the lining."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry.design import label
from ..phrases import phrase
from ..printing.numbers import fixed, mm
from ..tunnel.measures.offsets import SIDES, Offsets
from .figures import by_chainage, new_figure
from .page import Facts, Report, started

_TITLES = {"left": "Left", "right": "Right", "crown": "Crown", "invert": "Invert"}


def offsets_report(result: Offsets, facts: Facts, warned: Sequence[str]) -> Report:
    rows = result.columns
    report = started("Offsets to the lining", facts, warned, rows["chainage"])
    figure, panels = new_figure(4, height=8, sharex=True)
    for height in np.unique(rows["height"]):
        level = rows["height"] == height
        for panel, side in zip(panels, SIDES[:2]):
            panel.plot(
                rows["chainage"][level], rows[side][level], ".-", markersize=3, linewidth=0.8, label=f"{height:g} m"
            )
    for panel, side in zip(panels[2:], SIDES[2:]):
        panel.plot(rows["chainage"], rows[side], ".-", color="#333333", markersize=3, linewidth=0.8)
    for panel, side in zip(panels, SIDES):
        panel.set_ylabel(phrase("{} (m)", _TITLES[side]))
    panels[0].legend(fontsize=8, ncol=8)
    by_chainage(panels[-1])
    report.figure(figure, "Level distances at each height, and the heights of the crown and the invert.")
    margins = [name for name in rows if name.startswith(("design_", "gauge_")) and np.isfinite(rows[name]).any()]
    names = [*SIDES, *margins]
    cells = [
        [label(at), fixed(rows["height"][row], 3), *(mm(rows[name][row], 0) for name in names)]
        for row, at in enumerate(rows["chainage"])
    ]
    report.paragraph("A margin to the design or the gauge is positive where there is room to spare.")
    report.table(["Chainage", "Height (m)", *(phrase("{} (mm)", _title(name)) for name in names)], cells)
    return report


def _title(field: str) -> str:
    """Returns the title of a field, which is a side or a margin such as "design_left"."""
    outline, _, side = field.rpartition("_")
    if outline == "design":
        return phrase("{}: margin to the design", _TITLES[side])
    return phrase("{}: margin to the gauge", _TITLES[side]) if outline else _TITLES[side]
