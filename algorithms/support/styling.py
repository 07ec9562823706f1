"""Styles for output layers, applied by post-processors: a layer may be touched only in the main thread."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Union

from qgis.core import QgsProcessingLayerPostProcessorInterface

Style = Union[str, tuple[Any, ...]]
"""The name of one of the provider's styles, alone or followed by its arguments."""

_waiting: list[Any] = []
_apply: Callable[..., None] | None = None


def use(apply: Callable[..., None] | None) -> None:
    """The provider hands over its styles here."""
    global _apply
    _apply = apply


def apply(layer: Any, style: Style) -> None:
    """To a layer that belongs to the calling thread."""
    if _apply is not None and style:
        _apply(layer, *((style,) if isinstance(style, str) else style))


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style) -> None:
        super().__init__()
        self._style = style

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        apply(layer, self._style)


def on_load(context: Any, layer: str, style: Style) -> None:
    if style and context.willLoadLayerOnCompletion(layer):
        # QGIS owns the C++ half alone: without a reference here the Python half is collected, and nothing is styled.
        _waiting.append(_Styler(style))
        context.layerToLoadOnCompletionDetails(layer).setPostProcessor(_waiting[-1])
