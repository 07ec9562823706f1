"""Styles by a value. Blue is inwards and red is outwards."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsContrastEnhancement,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsRasterShader,
    QgsRendererCategory,
    QgsSingleBandGrayRenderer,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from ...algorithms.support.translation import tr
from ...core.reports.figures import DIVERGING, RISING
from .symbols import INK, plain, set_rules

UNROLLED = "tunnel_survey/unrolled"
"""The property of a raster whose x is the chainage, by which the section viewer knows it."""
_NEUTRAL = "#c4bca4"
"""The ramp's own middle is too pale for a line on a white map."""


def categories(layer: Any, field: str, colours: Mapping[str, str], width: float = 0.6) -> None:
    items = [QgsRendererCategory(value, plain(layer, colour, width), value) for value, colour in colours.items()]
    layer.setRenderer(QgsCategorizedSymbolRenderer(field, items))


def rising(layer: Any, value: str, edges: Sequence[float], width: float = 0.6) -> None:
    _classes(layer, value, edges, RISING, width)


def diverging(layer: Any, value: str, limit: float) -> None:
    _classes(
        layer, value, [share * limit for share in (-1, -0.4, 0.4, 1)], (*DIVERGING[:2], _NEUTRAL, *DIVERGING[3:]), 0.6
    )


def _classes(layer: Any, value: str, edges: Sequence[float], colours: Sequence[str], width: float) -> None:
    """`edges` are in metres, and part the colours. A feature without a value is drawn too."""
    names = [f"{edge * 1000:.3g}" for edge in edges]
    labels = [f"< {names[0]}", *(f"{a} … {b}" for a, b in zip(names, names[1:])), f"> {names[-1]}"]
    limits = zip([-1e9, *edges], [*edges, 1e9], colours, labels)
    rules = [
        (plain(layer, c, width), f"({value}) >= {low} AND ({value}) < {high}", f"{t} mm") for low, high, c, t in limits
    ]
    set_rules(layer, [*rules, (plain(layer, INK, 0.15), f"({value}) IS NULL", tr("no value"))])


def diverging_raster(layer: Any, limit: float) -> None:
    colours = [QColor(colour) for colour in DIVERGING]
    stops = [QgsGradientStop(index / 4, colours[index]) for index in (1, 2, 3)]
    ramp = QgsColorRampShader(-limit, limit, QgsGradientColorRamp(colours[0], colours[-1], False, stops))
    values = [limit * share for share in (-1, -0.5, 0, 0.5, 1)]
    ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(v, c, f"{v:g}") for v, c in zip(values, colours)])
    shader = QgsRasterShader(-limit, limit)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(-limit)
    renderer.setClassificationMax(limit)
    layer.setRenderer(renderer)
    layer.setCustomProperty(UNROLLED, "yes")


def grey_raster(layer: Any) -> None:
    """From black to white over the middle 96% of the values, so that a few bright returns do not darken the rest."""
    provider = layer.dataProvider()
    low, high = provider.cumulativeCut(1, 0.02, 0.98, layer.extent(), 250_000)
    stretch = QgsContrastEnhancement(provider.dataType(1))
    stretch.setContrastEnhancementAlgorithm(QgsContrastEnhancement.ContrastEnhancementAlgorithm.StretchToMinimumMaximum)
    stretch.setMinimumValue(low)
    stretch.setMaximumValue(high)
    renderer = QgsSingleBandGrayRenderer(provider, 1)
    renderer.setContrastEnhancement(stretch)
    layer.setRenderer(renderer)
    layer.setCustomProperty(UNROLLED, "yes")
