"""Layer styles. An algorithm names one, with any arguments, and it is applied when the layer loads."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from . import ramps, survey, tunnel

STYLES: dict[str, Callable[..., None]] = {
    "categories": ramps.categories,
    "diverging": ramps.diverging,
    "diverging_raster": ramps.diverging_raster,
    "grey_raster": ramps.grey_raster,
    "rising": ramps.rising,
    "control": survey.control,
    "residuals": survey.residuals,
    "stations": survey.stations,
    "summary": survey.by_status,
    "axis": tunnel.axis,
    "drawings": tunnel.drawings,
    "findings": tunnel.findings,
    "elements": tunnel.elements,
    "sections": tunnel.sections,
    "ticks": tunnel.ticks,
}


def apply(layer: Any, name: str, *arguments: Any) -> None:
    STYLES[name](layer, *arguments)
    layer.triggerRepaint()
