"""Loaded layers whose files a run has replaced. QGIS would go on showing and giving out the earlier file."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import QgsDataProvider, QgsProject
from qgis.PyQt.QtCore import QObject, pyqtSignal, pyqtSlot

from .tables import layer_file


class _Reloader(QObject):
    """It lives in the main thread, so Qt carries the signal there from a run in any other."""

    replaced = pyqtSignal(list)

    def __init__(self) -> None:
        super().__init__()
        self.replaced.connect(self._reload)

    @pyqtSlot(list)
    def _reload(self, paths: list[Path]) -> None:
        reload_layers(QgsProject.instance().mapLayers().values(), paths)


_reloader: _Reloader | None = None


def start() -> None:
    """From the main thread."""
    global _reloader
    _reloader = _Reloader()


def announce(context: Any, paths: list[Path]) -> None:
    """A model keeps layers of its own in the context, in the thread of the run."""
    reload_layers(context.temporaryLayerStore().mapLayers().values(), paths)
    if _reloader is not None:
        _reloader.replaced.emit(paths)


def reload_layers(layers: Iterable[Any], paths: list[Path]) -> None:
    for layer in layers:
        file = layer_file(layer)
        if file is not None and file.resolve() in paths and not layer.isEditable():
            layer.reload()
            # Only a new source brings new fields, a new extent or a raster's new size. The style stays.
            layer.setDataSource(layer.source(), layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
            layer.triggerRepaint()
