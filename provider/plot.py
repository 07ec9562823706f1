"""This widget draws a scene at any size. The wheel zooms it, a drag pans it, and a double click shows it whole."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from qgis.core import QgsMapRendererCustomPainterJob, QgsMapSettings, QgsProject, QgsRectangle
from qgis.PyQt.QtCore import QPointF, QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QApplication, QSizePolicy, QWidget

from ..algorithms.support.translation import language
from ..core.geometry.design import label
from ..core.geometry.runs import true_runs
from ..core.inspection.scenes import PanelScene
from ..core.reports.drawing import PENS, Pen

ZOOM_STEP = 1.25
"""One notch of the wheel enlarges the view by this factor, which is small enough to keep one's bearings."""
_NOTCH = 120
"""Qt counts one notch of the wheel as so many eighths of a degree."""
_SPANS = 0.02, 1e6
"""A view spans no less and no more, in its own units. Points are stored to a millimetre, so less would show nothing."""
_TICK_ROOM = 5.5, 1.3
"""Ticks lie at least so many lines of text apart, across and upwards, so that their labels do not touch."""
_DOT, _CURVE_DOT, _RING = 2.4, 4.0, 7.0
"""These are the diameters of a scanned point and of a chart's value, and the radius of a mark, in pixels."""
_SMALL_TEXT = 0.85
"""A plot's text is this share of the interface's, so that its legend leaves room for the plot."""
_LEAST_TEXT = 8.0
"""It is no smaller than this, in points, below which Chinese cannot be read."""
_PIXELS_A_POINT = 1.3
"""A pen's width is in printer's points, and a screen has about so many pixels for each."""
_DASHES = {"--": Qt.PenStyle.DashLine, "-.": Qt.PenStyle.DashDotLine}
_GRID, _INK, _TINT = QColor("#e3e8ec"), QColor("#1c2730"), QColor(227, 155, 23, 36)


class ScenePlot(QWidget):
    clicked = pyqtSignal(float)
    """It carries the chainage of a click on a scene that runs along the tunnel."""

    def __init__(self) -> None:
        super().__init__()
        self.scene, self._backdrop = PanelScene(), ""
        self._box = self.scene.box
        self._grip: Any = None
        self._dragged = False
        font = self.font()
        font.setPointSizeF(max(_SMALL_TEXT * font.pointSizeF(), _LEAST_TEXT))
        self.setFont(font)
        self.setMinimumSize(240, 110)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def show_scene(self, scene: PanelScene, keep_view: bool = False, backdrop: Any = None) -> None:
        """Shows a scene, over a raster layer if one is given. A view that is kept still follows the section."""
        if not keep_view or scene.title != self.scene.title:
            self._box = scene.box
        elif scene.chainage is not None and not self.view[0, 0] < scene.chainage < self.view[1, 0]:
            self._box = self._box + np.array([scene.chainage - self._box[:, 0].mean(), 0])
        self.scene, self._backdrop = scene, "" if backdrop is None else backdrop.id()
        self.update()

    @property
    def view(self) -> np.ndarray:
        """These are the lower and the upper corner of what is on the screen."""
        if not self.scene.true_shape:
            return self._box
        size = self._size()
        return self._box.mean(axis=0) + np.outer([-0.5, 0.5], size * (np.ptp(self._box, axis=0) / size).max())

    def zoom(self, factor: float, about: np.ndarray | None = None) -> None:
        """Enlarges the view about a place, which is by default the first mark or else the middle."""
        if about is None:
            about = np.array(self.scene.marks[0][:2]) if len(self.scene.marks) == 1 else self._box.mean(axis=0)
        box = about + (self._box - about) / factor
        if _SPANS[0] < np.ptp(box, axis=0).min() and np.ptp(box, axis=0).max() < _SPANS[1]:
            self._box = box
        self.update()

    def fit(self) -> None:
        self._box = self.scene.box
        self.update()

    def wheelEvent(self, event: Any) -> None:
        self.zoom(ZOOM_STEP ** (event.angleDelta().y() / _NOTCH), self._place_at(event.position()))

    def mousePressEvent(self, event: Any) -> None:
        self._grip, self._dragged = event.pos(), False

    def mouseMoveEvent(self, event: Any) -> None:
        if self._grip is None:
            return
        if self._dragged or (event.pos() - self._grip).manhattanLength() >= QApplication.startDragDistance():
            self._box = self._box + self._place_at(self._grip) - self._place_at(event.pos())
            self._grip, self._dragged = event.pos(), True
            self.update()

    def mouseReleaseEvent(self, event: Any) -> None:
        if self._grip is not None and not self._dragged and self.scene.chainage is not None:
            self.clicked.emit(float(self._place_at(event.pos())[0]))
        self._grip = None

    def mouseDoubleClickEvent(self, event: Any) -> None:
        self.fit()

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        try:
            painter.fillRect(self.rect(), Qt.GlobalColor.white)
            self._paint_heading(painter)
            if self.scene.lines or self.scene.dots or self._backdrop:
                self._paint_grid(painter)
                painter.setClipRect(self._frame())
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                self._paint_backdrop(painter)
                self._paint_chainages(painter)
                self._paint_shapes(painter)
                self._paint_labels(painter)
        finally:
            painter.end()

    def _heading(self) -> Iterator[tuple[Pen | None, str, QPointF]]:
        """Yields the title and each entry of the legend, with where it starts. They wrap like words."""
        metrics, say = self.fontMetrics(), language().say
        entries = [(None, say(self.scene.title)), *((pen, say(pen.title)) for pen in self.scene.legend)]
        line = metrics.height()
        x, y = line / 4, line
        for pen, text in (entry for entry in entries if entry[1]):
            width = metrics.horizontalAdvance(text) + line * (0.7 if pen is None else 2)
            if x + width > self.width() + line / 2 and x > line:
                x, y = line / 4, y + line
            yield pen, text, QPointF(x, y)
            x += width

    def _frame(self) -> Any:
        line = self.fontMetrics().height()
        left, top = 3 * line, max((start.y() for *_, start in self._heading()), default=0) + line / 2
        return QRectF(left, top, max(self.width() - left - line / 2, 1), max(self.height() - top - 1.3 * line, 1))

    def _size(self) -> np.ndarray:
        frame = self._frame()
        return np.array([frame.width(), frame.height()])

    def _transform(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns the scale and the shift that take the scene's places to pixels."""
        view, frame = self.view, self._frame()
        scale = self._size() * [1, -1] / np.ptp(view, axis=0)
        return scale, np.array([frame.left(), frame.bottom()]) - view[0] * scale

    def _place_at(self, pixel: Any) -> np.ndarray:
        scale, shift = self._transform()
        return (np.array([pixel.x(), pixel.y()]) - shift) / scale

    def _paint_heading(self, painter: Any) -> None:
        line = self.fontMetrics().height()
        for pen, text, start in self._heading():
            if pen is not None:
                sample = start + QPointF(0, -0.3 * line)
                if pen.width:
                    painter.setPen(_line_pen(pen))
                    painter.drawLine(sample, sample + QPointF(line, 0))
                else:
                    painter.setPen(_dot_pen(pen, _CURVE_DOT))
                    painter.drawPoint(sample + QPointF(0.7 * line, 0))
            painter.setPen(_INK)
            painter.drawText(start + QPointF(0 if pen is None else 1.25 * line, 0), text)

    def _paint_grid(self, painter: Any) -> None:
        (scale, shift), frame, metrics = self._transform(), self._frame(), self.fontMetrics()
        room = np.array(_TICK_ROOM) * metrics.height()
        if self.scene.chainage is None:
            room[0] = room[1] = 2 * room[1]
        for axis in (0, 1):
            for tick in _ticks(self.view[0, axis], self.view[1, axis], room[axis] / abs(scale[axis])):
                pixel, text = tick * scale[axis] + shift[axis], f"{round(tick, 6) + 0.0:g}"
                if axis == 0 and self.scene.chainage is not None:
                    text = label(tick).rstrip("0").rstrip(".")
                width = metrics.horizontalAdvance(text)
                painter.setPen(_GRID)
                if axis == 0:
                    painter.drawLine(QPointF(pixel, frame.top()), QPointF(pixel, frame.bottom()))
                    start = QPointF(min(pixel - width / 2, self.width() - width), frame.bottom() + metrics.height())
                else:
                    painter.drawLine(QPointF(frame.left(), pixel), QPointF(frame.right(), pixel))
                    start = QPointF(frame.left() - width - 3, pixel + 0.3 * metrics.height())
                painter.setPen(_INK)
                painter.drawText(start, text)

    def _paint_backdrop(self, painter: Any) -> None:
        if (layer := QgsProject.instance().mapLayer(self._backdrop)) is None:
            return
        size = QSize(*(max(round(side), 1) for side in self._size()))
        settings, image = QgsMapSettings(), QImage(size, QImage.Format.Format_ARGB32_Premultiplied)
        settings.setLayers([layer])
        settings.setOutputSize(size)
        settings.setExtent(QgsRectangle(*self.view.ravel()))
        on_image = QPainter(image)
        QgsMapRendererCustomPainterJob(settings, on_image).renderSynchronously()
        on_image.end()
        painter.drawImage(self._frame(), image)

    def _paint_chainages(self, painter: Any) -> None:
        """Tints the finding's stretch, and draws a line at the section."""
        (scale, shift), frame = self._transform(), self._frame()
        if self.scene.span is not None and not self._backdrop:
            start, end = np.array(self.scene.span) * scale[0] + shift[0]
            painter.fillRect(QRectF(start, frame.top(), end - start, frame.height()).intersected(frame), _TINT)
        if self.scene.chainage is not None:
            x = self.scene.chainage * scale[0] + shift[0]
            painter.setPen(_line_pen(PENS["axis"]))
            painter.drawLine(QPointF(x, frame.top()), QPointF(x, frame.bottom()))

    def _paint_shapes(self, painter: Any) -> None:
        (scale, shift), (low, high) = self._transform(), self.view
        for pen, points in self.scene.lines:
            if self.scene.chainage is not None:
                first, last = np.searchsorted(points[:, 0], [low[0], high[0]])
                points = points[max(first - 1, 0) : last + 1]
            painter.setPen(_line_pen(pen))
            for first, end in true_runs(np.isfinite(points).all(axis=1)):
                painter.drawPolyline(_polygon(points[first:end] * scale + shift))
        for pen, points in self.scene.dots:
            painter.setPen(_dot_pen(pen, _CURVE_DOT if pen.width else _DOT))
            painter.drawPoints(_polygon(points[((points >= low) & (points <= high)).all(axis=1)] * scale + shift))

    def _paint_labels(self, painter: Any) -> None:
        (scale, shift), frame, metrics, say = self._transform(), self._frame(), self.fontMetrics(), language().say

        def write(middle: Any, text: str) -> None:
            box = QRectF(0, 0, metrics.horizontalAdvance(text) + 4, metrics.height())
            box.moveCenter(middle)
            painter.fillRect(box, QColor(255, 255, 255, 190))
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)

        for pen, place, text in self.scene.texts:
            painter.setPen(QColor(pen.colour))
            write(QPointF(*(place * scale + shift)), say(text))
        painter.setPen(QPen(QColor(PENS["finding"].colour), 2))
        for x, y, text in self.scene.marks:
            if frame.contains(middle := QPointF(*(np.array([x, y]) * scale + shift))):
                painter.drawEllipse(middle, _RING, _RING)
                aside = math.copysign(metrics.horizontalAdvance(say(text)) / 2 + _RING, frame.center().x() - middle.x())
                if text:
                    write(middle + QPointF(aside, metrics.height()), say(text))


def _ticks(low: float, high: float, least: float) -> np.ndarray:
    """Returns the round values between two others, no nearer to each other than `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * times for times in (1, 2, 5, 10) if power * times >= least)
    return step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)


def _polygon(pixels: np.ndarray) -> Any:
    return QPolygonF([QPointF(x, y) for x, y in pixels.tolist()])


def _line_pen(pen: Pen) -> Any:
    return QPen(QColor(pen.colour), pen.width * _PIXELS_A_POINT, _DASHES.get(pen.dashes, Qt.PenStyle.SolidLine))


def _dot_pen(pen: Pen, size: float) -> Any:
    return QPen(QColor(pen.colour), size, Qt.PenStyle.SolidLine, Qt.PenCapStyle.RoundCap)
