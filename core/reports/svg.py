"""A section's drawing as SVG, for the screen."""

from __future__ import annotations

import math
from collections.abc import Sequence
from html import escape

import numpy as np

from ..printing.language import ENGLISH, Language
from .drawing import DOTS, PENS, Drawing, Text

_SIZE, _MARGIN = 600, 30
_DASHES = {"--": "7 4", "-.": "9 3 2 3"}


def drawing_svg(drawing: Drawing, language: Language = ENGLISH) -> str:
    """A section as SVG. On a grid of metres, with a legend beneath it."""
    middle, reach = drawing.box.mean(axis=0), 0.54 * float(np.ptp(drawing.box, axis=0).max())
    scale, edge = (_SIZE / 2 - _MARGIN) / reach, _SIZE - _MARGIN

    def placed(points: np.ndarray) -> np.ndarray:
        return np.round((points - middle) * [scale, -scale] + _SIZE / 2, 1)

    def text(place: Sequence[float] | np.ndarray, words: str, size: float, colour: str, anchor: str = "middle") -> str:
        x, y = place
        style = f'font-family="sans-serif" font-size="{size:.0f}" fill="{colour}" text-anchor="{anchor}"'
        return f'<text x="{x}" y="{y + size / 3:.1f}" {style}>{escape(language.say(words))}</text>'

    parts = []
    for axis in (0, 1):
        for metre in range(math.ceil(middle[axis] - reach), math.floor(middle[axis] + reach) + 1):
            at = placed(np.full(2, metre))[axis]
            path = f"M{_MARGIN} {at}H{edge}" if axis else f"M{at} {_MARGIN}V{edge}"
            label = (_MARGIN - 12, at) if axis else (at, edge + 10)
            parts += [f'<path stroke="#e3e8ec" d="{path}"/>', text(label, str(metre), 12, "#52616c")]
    for kind, points in drawing.dots.items():
        path = "".join(f"M{x - 1:.1f} {y - 1:.1f}h2v2h-2z" for x, y in placed(points))
        parts.append(f'<path fill="{DOTS[kind].colour}" d="{path}"/>')
    for item in drawing.items:
        pen = PENS[item.layer]
        if isinstance(item, Text):
            parts.append(text(placed(item.points), item.text, max(item.size * scale, 12), pen.colour))
        else:
            dashes = _DASHES.get(pen.dashes, "none")
            style = f'stroke="{pen.colour}" stroke-width="{1.3 * pen.width:.1f}" stroke-dasharray="{dashes}"'
            parts.append(f'<path fill="none" {style} d="M{"L".join(f"{x} {y}" for x, y in placed(item.points))}"/>')
    for index, pen in enumerate(drawing.legend):
        x, y = _MARGIN + 190 * (index % 3), _SIZE + 18 * (index // 3)
        parts.append(f'<path stroke="{pen.colour}" stroke-width="3" d="M{x} {y}h14"/>')
        parts.append(text((x + 20, y), pen.title, 13, "#1c2730", "start"))
    frame = f'width="{_SIZE}" height="{_SIZE + 50}"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {frame}><rect {frame} fill="white"/>{"".join(parts)}</svg>'
