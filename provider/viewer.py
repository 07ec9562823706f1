"""This map tool ties the panel to the map: a click opens a section or a finding, and the map follows the list."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsPointXY, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapToolIdentify
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDockWidget, QFileDialog

from ..algorithms.inspection.package import PROJECT
from ..algorithms.support.translation import tr
from ..core.inspection.findings import Finding
from ..core.inspection.layers import to_map
from .drawing import holds_sections
from .panel import SectionPanel
from .series import Series, holds_findings, inspection_of, is_unrolled

_BESIDE = 15.0
"""A click this near a section's centre chooses it, in metres."""
_OF_PROCESSING = ("ProcessingToolbox", "ResultsViewer")
_WIDTH = 0.56
"""The panel opens for a review at this share of the window's width, which leaves room for the legend and the map."""


class SectionViewer(QgsMapToolIdentify):
    def __init__(self, iface: Any) -> None:
        super().__init__(iface.mapCanvas())
        self._iface, self.content = iface, SectionPanel()
        self._leads = ""
        """This is "map" or "list" while one of them makes the other follow."""
        self.content.findings.chosen.connect(self._follow)
        self.content.issue_wanted.connect(lambda folder: self.open_project(folder / PROJECT))
        self.panel = QDockWidget(tr("Sections and findings"), iface.mainWindow())
        self.panel.setObjectName("TunnelSurveySection")
        self.panel.setWidget(self.content)
        self.content.issued.connect(self.panel.raise_)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.hide()
        QgsProject.instance().layersAdded.connect(self._watch)
        # Its section would pass for one of the next project.
        QgsProject.instance().cleared.connect(self._close)
        self._watch(list(QgsProject.instance().mapLayers().values()))

    def canvasReleaseEvent(self, event: Any) -> None:
        if not (self._from_feature(event) or self._from_raster(event) or self._from_place(event)):
            self._iface.messageBar().pushInfo(
                "Tunnel Survey", tr("Load the sections, and click on the tunnel, a finding or an unrolled map.")
            )

    def keyPressEvent(self, event: Any) -> None:
        self.content.keyPressEvent(event)

    def review(self) -> None:
        """Opens the panel at the first finding of the project's inspection. If it has none, it asks for a project."""
        if not self._open_inspection():
            name, _ = QFileDialog.getOpenFileName(self._iface.mainWindow(), tr("Review the findings"), "", PROJECT)
            if name:
                self.open_project(Path(name))

    def open_project(self, path: Path) -> None:
        if self._iface.addProject(str(path)) and not self._open_inspection():
            self._iface.messageBar().pushInfo("Tunnel Survey", tr("This project has no sections of an inspection."))

    def remove(self) -> None:
        QgsProject.instance().layersAdded.disconnect(self._watch)
        QgsProject.instance().cleared.disconnect(self._close)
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
        if not self._leads and isinstance(layer, QgsVectorLayer) and layer.selectedFeatureCount() == 1:
            self._open_feature(layer, next(layer.getSelectedFeatures()))

    def _follow(self, number: int, place: Finding) -> None:
        """Selects the list's finding on the map, and pans to its place unless it was chosen there."""
        review, series = self.content.findings.review, self.content.views.series
        if review is None or series is None or not series.is_loaded:
            return
        leads, self._leads = self._leads, self._leads or "list"
        try:
            for layer in filter(holds_findings, QgsProject.instance().mapLayers().values()):
                if inspection_of(layer) == review.folder and layer.source().endswith("layername=findings"):
                    layer.selectByExpression(f'"number" = {number}')
        finally:
            self._leads = leads
        if leads != "map":
            local = np.nan_to_num([[place.chainage, place.offset, place.height]])
            x, y, _ = to_map(review.judgement.premises.line, local)[0]
            self.canvas().setCenter(self.toMapCoordinates(series.layer, QgsPointXY(x, y)))
            self.canvas().refresh()

    def _make_room(self) -> None:
        """Shows the panel. For a review it is widened, and shares its place with those of Processing as a tab."""
        window = self._iface.mainWindow()
        self.panel.show()
        if self.content.findings.review is None or self.panel.isFloating():
            return
        for dock in filter(None, (window.findChild(QDockWidget, name) for name in _OF_PROCESSING)):
            if not dock.isFloating() and window.dockWidgetArea(dock) == window.dockWidgetArea(self.panel):
                window.tabifyDockWidget(self.panel, dock)
        if self.panel.width() < _WIDTH * window.width():
            window.resizeDocks([self.panel], [round(_WIDTH * window.width())], Qt.Orientation.Horizontal)

    def _close(self) -> None:
        self.panel.hide()
        self.content.open(None)

    def _open_inspection(self) -> bool:
        layers = [self._iface.activeLayer(), *QgsProject.instance().layerTreeRoot().layerOrder()]
        layer = next((layer for layer in layers if holds_sections(layer) and inspection_of(layer)), None)
        if layer is None or not self._open(layer, 0.0):
            return False
        self.content.findings.go_to(max(self.content.findings.row, 0), 0.0)
        return True

    def _open_feature(self, layer: Any, feature: Any) -> bool:
        """Opens a feature's section. A finding of the panel's inspection is also chosen in the list."""
        if not self._open(layer, feature["chainage"]):
            return False
        review = self.content.findings.review
        if holds_findings(layer) and review is not None and inspection_of(layer) == review.folder:
            self._leads = "map"
            try:
                self.content.findings.go_to(feature["number"] - 1, feature["chainage"])
            finally:
                self._leads = ""
        return True

    def _from_feature(self, event: Any) -> bool:
        layers = [layer for layer in self.canvas().layers() if holds_sections(layer) or holds_findings(layer)]
        mode = QgsMapToolIdentify.IdentifyMode.TopDownAll
        hits = self.identify(event.pos().x(), event.pos().y(), layers, mode) if layers else []

        def distance(hit: Any) -> tuple[bool, float]:
            place = self.toLayerCoordinates(hit.mLayer, event.mapPoint())
            return holds_sections(hit.mLayer), hit.mFeature.geometry().closestVertex(place)[-1]

        nearest = min(hits, key=distance, default=None)
        return nearest is not None and self._open_feature(nearest.mLayer, nearest.mFeature)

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
            self.content.open(series)
            self.content.views.show_place(chainage)
            if self.panel.isHidden():
                self._make_room()
            self.panel.raise_()
            self.content.take_keys()
        return series is not None


def sections_layer(iface: Any) -> Any:
    """The active layer if it holds sections, else the first that does, else None."""
    layers = [iface.activeLayer(), *QgsProject.instance().layerTreeRoot().layerOrder()]
    return next(filter(holds_sections, layers), None)
