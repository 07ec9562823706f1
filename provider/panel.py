"""The panel that shows one section, its place on the unrolled map, and the findings."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsMapRendererCustomPainterJob, QgsMapSettings, QgsProject, QgsRectangle
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QByteArray, QRectF, Qt
from qgis.PyQt.QtGui import QImage, QPainter
from qgis.PyQt.QtSvg import QSvgRenderer
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QListWidget, QPushButton, QVBoxLayout, QWidget

from ..algorithms.support.translation import tr
from ..core.geometry.design import label
from .series import Series, is_unrolled, nearest_in_kin

_KEYS = Qt.Key
_STEPS = {
    **{_KEYS.Key_Left: -1, _KEYS.Key_Right: 1, _KEYS.Key_PageUp: -10, _KEYS.Key_PageDown: 10},
    **{_KEYS.Key_Home: -(10**9), _KEYS.Key_End: 10**9},
}


class _Picture(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.renderer = QSvgRenderer()
        self.setMinimumSize(300, 320)

    def paintEvent(self, event: Any) -> None:
        size = self.renderer.defaultSize().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio)
        painter = QPainter(self)
        painter.fillRect(self.rect(), Qt.GlobalColor.white)
        self.renderer.render(painter, QRectF((self.width() - size.width()) / 2, 0, size.width(), size.height()))
        painter.end()


class _Strip(QWidget):
    """An unrolled raster, with the section in its middle. A click goes to that chainage."""

    def __init__(self, go: Callable[[float], None]) -> None:
        super().__init__()
        self._go, self._layer_id, self._chainage = go, "", 0.0
        self.setFixedHeight(120)

    def follow(self, layer: Any, chainage: float) -> None:
        self._layer_id, self._chainage = "" if layer is None else layer.id(), chainage
        self.setVisible(layer is not None)
        self.update()

    def _extent(self, layer: Any) -> Any:
        whole = layer.extent()
        half = whole.height() * self.width() / self.height() / 2
        return QgsRectangle(self._chainage - half, whole.yMinimum(), self._chainage + half, whole.yMaximum())

    def paintEvent(self, event: Any) -> None:
        if (layer := QgsProject.instance().mapLayer(self._layer_id)) is None:
            return
        settings, image = QgsMapSettings(), QImage(self.size(), QImage.Format.Format_ARGB32_Premultiplied)
        settings.setLayers([layer])
        settings.setOutputSize(self.size())
        settings.setExtent(self._extent(layer))
        painter = QPainter(image)
        QgsMapRendererCustomPainterJob(settings, painter).renderSynchronously()
        painter.end()
        painter = QPainter(self)
        painter.drawImage(0, 0, image)
        painter.setPen(Qt.GlobalColor.red)
        painter.drawLine(self.width() // 2, 0, self.width() // 2, self.height())
        painter.end()

    def mouseReleaseEvent(self, event: Any) -> None:
        if (layer := QgsProject.instance().mapLayer(self._layer_id)) is not None:
            extent = self._extent(layer)
            self._go(extent.xMinimum() + extent.width() * event.pos().x() / self.width())


class SectionPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._series: Series | None = None
        self._index = 0
        self._chainages: list[float] = []
        """Of the findings."""
        self.picture, self.strip, self.findings, self.place = _Picture(), _Strip(self.go_to), QListWidget(), QLabel()
        self.findings.setMaximumHeight(130)
        self.findings.currentRowChanged.connect(self._choose)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setToolTip(tr("Step with the arrow keys, Page Up and Page Down."))
        buttons, column = QHBoxLayout(), QVBoxLayout(self)
        for text, step in ((tr("Previous"), -1), (tr("Next"), 1)):
            button = QPushButton(text)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.clicked.connect(lambda _=False, step=step: self._show(self._index + step))
            buttons.addWidget(button)
        buttons.insertWidget(1, self.place, 1, Qt.AlignmentFlag.AlignCenter)
        column.addWidget(self.picture, 1)
        column.addLayout(buttons)
        column.addWidget(self.strip)
        column.addWidget(self.findings)

    def open(self, series: Series, index: int) -> None:
        self._series, found = series, series.findings()
        self.findings.clear()
        self._chainages = [chainage for chainage, _ in found]
        self.findings.addItems([text for _, text in found])
        self.findings.setVisible(bool(found))
        self._show(index)

    def go_to(self, chainage: float) -> None:
        if self._series is not None:
            self._show(self._series.index_at(chainage))

    def keyPressEvent(self, event: Any) -> None:
        event.setAccepted(event.key() in _STEPS)
        if event.isAccepted():
            self._show(self._index + _STEPS[event.key()])

    def _choose(self, row: int) -> None:
        if 0 <= row < len(self._chainages):
            self.go_to(self._chainages[row])

    def _show(self, index: int) -> None:
        series = self._series
        if series is None or sip.isdeleted(series.layer):
            return
        self._index = min(max(index, 0), len(series.chainages) - 1)
        series.select(self._index)
        chainage = float(series.chainages[self._index])
        self.place.setText(label(chainage))
        self.picture.renderer.load(QByteArray(series.svg(self._index).encode()))
        self.picture.update()
        ticked = QgsProject.instance().layerTreeRoot().checkedLayers()
        shown = nearest_in_kin(series.layer, lambda own: is_unrolled(own) and own in ticked)
        self.strip.follow(shown or nearest_in_kin(series.layer, is_unrolled), chainage)
