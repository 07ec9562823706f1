"""The styles of axes and sections."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProperty, QgsSingleSymbolRenderer

from ...algorithms.support import compat
from ...core.reports.figures import BLUE, GREY, ORANGE
from ..drawing import svg_expression
from . import ramps
from .symbols import INK, line, marker, set_labels, set_rules


def axis(layer: Any) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(line(INK, 0.4)))
    compat.show_in_3d(layer, INK)


def elements(layer: Any) -> None:
    ramps.categories(layer, "kind", {"line": GREY, "transition": ORANGE, "arc": BLUE}, 1.2)


def findings(layer: Any, kinds: dict[str, tuple[str, str]], set_aside: str) -> None:
    """Styles findings by their status, each with its colour and its title, and labels them with their numbers."""
    aside = "coalesce(\"decision\", '') IN ('dismissed', 'accepted')"
    rules = [
        (marker(colour, 3.2), f"\"status\" = '{status}' AND NOT {aside}", title)
        for status, (colour, title) in kinds.items()
    ]
    rules.append((marker(GREY, 2.4), aside, set_aside))
    for level, (symbol, _, _) in enumerate(reversed(rules)):
        symbol.symbolLayer(0).setRenderingPass(level)  # The first kind is drawn over the others.
    set_rules(layer, rules)
    set_labels(layer, '"number"', 8)
    layer.setDisplayExpression('"label" || \' \' || "what"')


def ticks(layer: Any) -> None:
    symbol = marker(INK, 3, "line")
    symbol.setDataDefinedAngle(QgsProperty.fromExpression('"bearing" + 90'))
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    set_labels(layer, "regexp_replace(\"label\", '[.]000$', '')", 8, 5)


def sections(layer: Any, value: str, limit: float) -> None:
    """By `value`, which is how far each departs at worst from its design, or from the usual radius."""
    ramps.diverging(layer, value, limit)
    layer.setDisplayExpression('"label"')
    layer.setMapTipTemplate(f'<img width="360" src="data:image/svg+xml;base64,[% to_base64({svg_expression()}) %]">')
    compat.show_in_3d(layer, BLUE)


def drawings(layer: Any, colours: dict[str, str]) -> None:
    ramps.categories(layer, "kind", colours, 0.25)
    settings = set_labels(layer, 'if("kind" = \'axis\', "label", NULL)', 7, 1)
    settings.geometryGenerator, settings.geometryGeneratorEnabled = "centroid($geometry)", True
    layer.labeling().setSettings(settings)
