"""This half of the panel draws a section, the points along the tunnel there, and a chart or an unrolled map."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QSplitter, QVBoxLayout, QWidget

from ..algorithms.support.tables import layer_file
from ..algorithms.support.translation import language, tr
from ..core.geometry.design import label
from ..core.inspection import scenes
from ..core.inspection.findings import Finding
from ..core.inspection.showing import has_sections, nearest_section, view_of
from ..core.inspection.shown import LineChart
from ..core.inspection.topics import TOPICS
from ..core.inspection.verdict import Judgement
from ..core.phrases import phrase
from .plot import ScenePlot
from .series import Series, is_unrolled, kin
from .stepper import Stepper

_SHARES = (2000, 1000, 1150)
"""The three views share the height in this proportion at first. The section needs most, since it keeps its shape."""


class ViewsPane(QSplitter):
    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self.series: Series | None = None
        self._judgement: Judgement | None = None
        """This is None unless the inspection has stored what it measured."""
        self._finding: Finding | None = None
        self._index = 0
        self._offered: list[LineChart | str] = []
        """These are the charts and the ids of the unrolled maps, as the list of them has them."""
        self.section, self.points, self.chart = self.plots = ScenePlot(), ScenePlot(), ScenePlot()
        self.stepper, self.choice = Stepper(), QComboBox()
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.choice.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.choice.activated.connect(lambda _: self._show_chart(keep_view=False))
        self.stepper.stepped.connect(self.step)
        for plot in self.plots:
            plot.clicked.connect(self.go_to)
            plot.setToolTip(tr("The wheel zooms, a drag pans, and a double click restores the view."))
        for widget in (_column(self.stepper, self.section), self.points, _column(self.choice, self.chart)):
            self.addWidget(widget)
        self.setSizes(_SHARES)

    def open(self, series: Series | None, judgement: Judgement | None) -> None:
        self.series, self._judgement = series, judgement if judgement and has_sections(judgement) else None
        self.points.setVisible(self._judgement is not None)
        self._finding, self._offered = None, []
        for plot in self.plots:
            plot.show_scene(scenes.PanelScene())

    def show_place(self, chainage: float, finding: Finding | None = None) -> None:
        """Opens all views afresh at a chainage, on whatever shows a finding best."""
        if self.series is not None and self.series.is_loaded:
            self._finding = finding
            self._offer(self.series)
            self._show(self.series.index_at(chainage), keep_view=False)

    def go_to(self, chainage: float) -> None:
        if self.series is not None:
            self._show(self.series.index_at(chainage))

    def step(self, count: int) -> None:
        self._show(self._index + count)

    def fit(self) -> None:
        for plot in self.plots:
            plot.fit()

    def next_chart(self) -> None:
        if self._offered:
            self.choice.setCurrentIndex((self.choice.currentIndex() + 1) % len(self._offered))
            self._show_chart(keep_view=False)

    def _offer(self, series: Series) -> None:
        """Lists the charts and the maps. It chooses a map for an area or a hole, and else the finding's chart."""
        finding, ticked = self._finding, QgsProject.instance().layerTreeRoot().checkedLayers()
        charts = scenes.charts_for(self._judgement, finding) if self._judgement else []
        raster = TOPICS[finding.kind].raster if finding and finding.kind in TOPICS else ""
        maps = sorted(
            kin(series.layer, is_unrolled),
            key=lambda layer: (getattr(layer_file(layer), "name", None) != raster, layer not in ticked),
        )
        self._offered = [*charts, *(layer.id() for layer in maps)]
        titles = [*(chart.title for chart in charts), *(phrase("Unrolled map: {}", layer.name()) for layer in maps)]
        self.choice.clear()
        self.choice.addItems([str(language().say(title)) for title in titles])
        if maps and (finding is None or finding.unit == "m²" or finding.wording.code == "hole"):
            self.choice.setCurrentIndex(len(charts))
        self.chart.parentWidget().setVisible(bool(titles))

    def _show(self, index: int, keep_view: bool = True) -> None:
        series, judgement, finding = self.series, self._judgement, self._finding
        if series is None or not series.is_loaded:
            return
        self._index = min(max(index, 0), len(series.chainages) - 1)
        series.select(self._index)
        chainage = float(series.chainages[self._index])
        view = view_of(judgement, nearest_section(judgement, chainage)) if judgement else series.view(self._index)
        is_here = finding is not None and (finding.kind == "track" or series.index_at(finding.chainage) == self._index)
        self.stepper.label.setText("  |  ".join([label(chainage), *series.figures(self._index)]))
        self.section.show_scene(scenes.section_scene(view, judgement, finding if is_here else None), keep_view)
        if judgement is not None:
            self.points.show_scene(scenes.points_scene(judgement, chainage, finding), keep_view)
        self._show_chart(keep_view)

    def _show_chart(self, keep_view: bool) -> None:
        if self.series is None or not self._offered:
            return
        shown, chainage = self._offered[self.choice.currentIndex()], float(self.series.chainages[self._index])
        if isinstance(shown, LineChart):
            self.chart.show_scene(scenes.chart_scene(shown, chainage, self._finding), keep_view)
        elif (layer := QgsProject.instance().mapLayer(shown)) is not None and not layer.extent().isEmpty():
            across = layer.extent().yMinimum(), layer.extent().yMaximum()
            self.chart.show_scene(scenes.map_scene(across, chainage, self._finding), keep_view, layer)


def _column(head: Any, plot: ScenePlot) -> QWidget:
    widget = QWidget()
    column = QVBoxLayout(widget)
    column.setContentsMargins(0, 0, 0, 0)
    column.setSpacing(2)
    column.addWidget(head)
    column.addWidget(plot, 1)
    return widget
