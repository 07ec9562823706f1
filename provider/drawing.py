"""A section's drawing as a QGIS expression, so that map tips and atlases show it even where the plugin is absent."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsVectorLayer

from ..core.tunnel.profiles import PLANE_FIELDS

_TEXT = 'font-family="sans-serif" fill="#1c2730"'
_GRID = """array_to_string(array_foreach(generate_series(-floor(@reach / @step), floor(@reach / @step)),
  with_variable('across', round(300 + ((round("offset" / @step) + @element) * @step - "offset") * @k, 1),
  with_variable('down', round(320 - ((round("rise" / @step) + @element) * @step - "rise") * @k, 1), concat(
    if(abs(@across - 300) > 262, '', concat('<path stroke="#dde3e8" d="M', @across, ' 58V582"/><text x="', @across,
      '" y="598" font-size="13" text-anchor="middle" TEXT>', (round("offset" / @step) + @element) * @step, '</text>')),
    if(abs(@down - 320) > 262, '', concat('<path stroke="#dde3e8" d="M38 ', @down, 'H562"/><text x="32" y="', @down + 4,
      '" font-size="13" text-anchor="end" TEXT>', (round("rise" / @step) + @element) * @step, '</text>')))))), '')"""
_OUTLINE = """array_to_string(array_foreach(generate_series(1, num_geometries($geometry)),
  with_variable('part', geometry_n($geometry, @element), concat('M', array_to_string(
    array_foreach(generate_series(1, num_points(@part)), with_variable('p', point_n(@part, @element), concat(
      round(300 + @k * ((x(@p) - "x") * cos(radians("bearing")) - (y(@p) - "y") * sin(radians("bearing"))), 1), ' ',
      round(320 - @k * (z(@p) - "z") * sqrt(1 + "gradient" ^ 2), 1)))), 'L')))), '')"""
_SVG = """with_variable('reach', 0.6 * max(z_max($geometry) - z_min($geometry), length(make_line(
  make_point(x_min($geometry), y_min($geometry)), make_point(x_max($geometry), y_max($geometry)))), 1),
with_variable('k', 262 / @reach, with_variable('step', if(@reach > 8, 2, 1), concat(
  '<svg xmlns="http://www.w3.org/2000/svg" width="600" height="640" viewBox="0 0 600 640">',
  '<rect width="600" height="640" fill="white"/>', GRID,
  '<path fill="none" stroke="#111111" stroke-width="2" d="', OUTLINE, '"/>',
  '<path stroke="#c62f22" stroke-width="2" d="M', round(290 - @k * "offset", 1), ' ', round(320 + @k * "rise", 1),
  'h20m-10 -10v20"/><text x="300" y="32" font-size="24" text-anchor="middle" TEXT>',
  regexp_replace("label", '[^K0-9+.-]', ''), '</text><text x="300" y="626" font-size="15" text-anchor="middle" TEXT>',
  array_to_string(array_filter(array('R ' || format_number("radius", 4) || ' m',
    'Δ ' || format_number("deviation" * 1000, 1) || ' mm', round("coverage" * 100) || '%'),
    @element IS NOT NULL), ' | '),
  '</text></svg>'))))"""


def svg_expression() -> str:
    """The outline on a grid of metres, with the alignment as a red cross."""
    return " ".join(_SVG.replace("GRID", _GRID).replace("OUTLINE", _OUTLINE).replace("TEXT", _TEXT).split())


def holds_sections(layer: Any) -> bool:
    names = set(layer.fields().names()) if isinstance(layer, QgsVectorLayer) else set()
    return {*PLANE_FIELDS, "filled", "label", "radius", "deviation"} <= names
