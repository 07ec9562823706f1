"""Figures through matplotlib's object API, since pyplot is not safe in QGIS's worker threads."""

from __future__ import annotations

from typing import Any

from .. import dependencies
from ..geometry.design import label
from ..printing.document import BLUE as BLUE

ORANGE, RED, GREEN, GREY = "#e39b17", "#c62f22", "#2e8540", "#8795a1"
STATUS_COLOURS = {"ok": GREEN, "warning": ORANGE, "failed": RED}
DIVERGING = ("#14508c", "#7fb2d6", "#f3f1ec", "#f0a074", "#a81d1d")
"""From inwards to outwards. Blue and red stay apart for colour-blind readers."""
RISING = ("#f6e8a6", "#f5b957", "#e2742f", "#b3342b", "#5c1237")


def new_figure(rows: int = 1, columns: int = 1, height: float = 3.2, **options: Any) -> tuple[Any, list[Any]]:
    """A figure as wide as a report, and its axes in reading order. `options` go to `subplots`."""
    module = dependencies.require("matplotlib.figure", "Drawing a report")
    figure = module.Figure(figsize=(10, height), constrained_layout=True)
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
    for panel in axes:
        panel.grid(color="#e3e8ec", linewidth=0.7)
        panel.set_axisbelow(True)
        panel.ticklabel_format(useOffset=False, style="plain")
        panel.tick_params(labelsize=8)
    return figure, axes


def plan_figure(height: float = 4.5) -> tuple[Any, Any]:
    """A map in true shape."""
    figure, (panel,) = new_figure(height=height)
    panel.set_aspect("equal", adjustable="datalim")
    panel.set(xlabel="Easting (m)", ylabel="Northing (m)")
    return figure, panel


def by_chainage(panel: Any) -> None:
    panel.xaxis.set_major_formatter(lambda value, _: label(value).rstrip("0").rstrip("."))
    panel.set_xlabel("Chainage")


def diverging_map() -> Any:
    colours = dependencies.require("matplotlib.colors", "Drawing a report")
    return colours.LinearSegmentedColormap.from_list("diverging", DIVERGING).with_extremes(bad="#b9c0c6")
