"""The map tool that goes to a section: from a place on the map, from a finding, or from an unrolled raster."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import QgsProject, QgsVectorLayer
from qgis.gui import QgsMapToolIdentify
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget

from ..algorithms.support.translation import tr
from .drawing import holds_sections
from .panel import SectionPanel
from .series import Series, holds_findings, is_unrolled

_BESIDE = 15.0
"""A click this near a section's centre chooses it, in metres."""


class SectionViewer(QgsMapToolIdentify):
    def __init__(self, iface: Any) -> None:
        super().__init__(iface.mapCanvas())
        self._iface, self.content = iface, SectionPanel()
        self.picture = self.content.picture
        self.panel = QDockWidget(tr("Section"), iface.mainWindow())
        self.panel.setObjectName("TunnelSurveySection")
        self.panel.setWidget(self.content)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.hide()
        QgsProject.instance().layersAdded.connect(self._watch)
        # Its section would pass for one of the next project.
        QgsProject.instance().cleared.connect(self.panel.hide)
        self._watch(list(QgsProject.instance().mapLayers().values()))

    def canvasReleaseEvent(self, event: Any) -> None:
        if not (self._from_feature(event) or self._from_raster(event) or self._from_place(event)):
            self._iface.messageBar().pushInfo(
                "Tunnel Survey", tr("Load the sections, and click on the tunnel, a finding or an unrolled map.")
            )

    def keyPressEvent(self, event: Any) -> None:
        self.content.keyPressEvent(event)

    def remove(self) -> None:
        QgsProject.instance().layersAdded.disconnect(self._watch)
        QgsProject.instance().cleared.disconnect(self.panel.hide)
        for layer in filter(holds_findings, QgsProject.instance().mapLayers().values()):
            with suppress(TypeError):  # It may have gained its fields after it was added.
                layer.selectionChanged.disconnect(self._finding_chosen)
        self.canvas().unsetMapTool(self)
        self._iface.removeDockWidget(self.panel)
        self.panel.deleteLater()
        self.deleteLater()

    def _watch(self, layers: list[Any]) -> None:
        for layer in filter(holds_findings, layers):
            layer.selectionChanged.connect(self._finding_chosen)

    def _finding_chosen(self, *_: Any) -> None:
        layer = self.sender()
        if isinstance(layer, QgsVectorLayer) and layer.selectedFeatureCount() == 1:
            self._open(layer, next(layer.getSelectedFeatures())["chainage"])

    def _from_feature(self, event: Any) -> bool:
        layers = [layer for layer in self.canvas().layers() if holds_sections(layer) or holds_findings(layer)]
        mode = QgsMapToolIdentify.IdentifyMode.TopDownAll
        hits = self.identify(event.pos().x(), event.pos().y(), layers, mode) if layers else []

        def distance(hit: Any) -> tuple[bool, float]:
            place = self.toLayerCoordinates(hit.mLayer, event.mapPoint())
            return holds_sections(hit.mLayer), hit.mFeature.geometry().closestVertex(place)[-1]

        nearest = min(hits, key=distance, default=None)
        return nearest is not None and self._open(nearest.mLayer, nearest.mFeature["chainage"])

    def _from_raster(self, event: Any) -> bool:
        """An unrolled raster's x is the chainage."""
        for layer in filter(is_unrolled, self.canvas().layers()):
            if layer.extent().contains(place := self.toLayerCoordinates(layer, event.mapPoint())):
                return self._open(layer, place.x())
        return False

    def _from_place(self, event: Any) -> bool:
        layer = next(filter(holds_sections, self.canvas().layers()), None) or sections_layer(self._iface)
        if layer is None or (series := Series.for_layer(layer)) is None:
            return False
        place = self.toLayerCoordinates(layer, event.mapPoint())
        index, distance = series.nearest(place.x(), place.y())
        return distance < _BESIDE and self._open(layer, series.chainages[index])

    def _open(self, layer: Any, chainage: float) -> bool:
        series = Series.for_layer(layer)
        if series is not None:
            self.content.open(series, series.index_at(chainage))
            self.panel.show()
            self.content.setFocus()
        return series is not None


def sections_layer(iface: Any) -> Any:
    """The active layer if it holds sections, else the first that does, else None."""
    layers = [iface.activeLayer(), *QgsProject.instance().layerTreeRoot().layerOrder()]
    return next(filter(holds_sections, layers), None)
