"""A layer's sections in order, with whatever an inspection has stored beside them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsProject, QgsVectorLayer

from ..algorithms.support import translation
from ..algorithms.support.tables import layer_file
from ..core.inspection.views import SectionView
from ..core.reports.svg import drawing_svg
from .drawing import holds_sections, section_svg
from .styles.ramps import UNROLLED


def holds_findings(layer: Any) -> bool:
    return isinstance(layer, QgsVectorLayer) and {"number", "what", "label", "chainage"} <= set(layer.fields().names())


def is_unrolled(layer: Any) -> bool:
    return bool(layer.customProperty(UNROLLED))


def nearest_in_kin(layer: Any, wanted: Any) -> Any:
    """Of the project's layers that are wanted, the first in this one's folder; else the first, or None."""
    found = [own for own in QgsProject.instance().layerTreeRoot().layerOrder() if wanted(own)]
    return next((own for own in found if _folder(own) == _folder(layer)), next(iter(found), None))


def _folder(layer: Any) -> Path | None:
    path = layer_file(layer)
    return None if path is None else path.parent


class Series:
    def __init__(self, layer: Any) -> None:
        self.layer = layer
        request = QgsFeatureRequest().setFilterExpression('"filled" = 0').setFlags(QgsFeatureRequest.Flag.NoGeometry)
        rows = sorted((own["chainage"], own.id(), own["x"], own["y"]) for own in layer.getFeatures(request))
        table = np.array(rows, float).reshape(-1, 4)
        self.chainages, self._ids, self._places = table[:, 0], table[:, 1].astype(int).tolist(), table[:, 2:]

    @staticmethod
    def for_layer(layer: Any) -> Series | None:
        """Its own sections, or those that belong with it."""
        sections = layer if holds_sections(layer) else nearest_in_kin(layer, holds_sections)
        series = None if sections is None else Series(sections)
        return series if series and len(series.chainages) else None

    def index_at(self, chainage: float) -> int:
        return int(np.argmin(np.abs(self.chainages - chainage)))

    def nearest(self, x: float, y: float) -> tuple[int, float]:
        """The section whose centre is nearest in plan, and how far away that is."""
        distances = np.hypot(*(self._places - [x, y]).T)
        return int(np.argmin(distances)), float(distances.min())

    def select(self, index: int) -> None:
        self.layer.selectByIds([self._ids[index]])

    def svg(self, index: int) -> str:
        """With the points, the design, the gauge and the earlier survey, if the layer is an inspection's."""
        stored = self._stored("views", f'abs("chainage" - {float(self.chainages[index])}) < 0.0001', ("view",))
        view = SectionView.unpacked(str(stored[0][0])) if stored else None
        if view is None:
            return section_svg(self.layer, self.layer.getFeature(self._ids[index]))
        return drawing_svg(view.drawing(), translation.language())

    def findings(self) -> list[tuple[float, str]]:
        """Each one's chainage, and a line about it."""
        say, rows = (
            translation.language().say,
            self._stored("findings", "true", ("chainage", "number", "label", "what")),
        )
        return [(chainage, f"{number}  {label}  {say(str(what))}") for chainage, number, label, what in rows]

    def _stored(self, name: str, condition: str, fields: tuple[str, ...]) -> list[list[Any]]:
        """From another table of the layer's GeoPackage. It is not kept open, since Windows would lock the file."""
        path = layer_file(self.layer)
        if path is None or not self.layer.source().endswith("layername=sections"):
            return []
        options = QgsVectorLayer.LayerOptions(False)
        options.skipCrsValidation = True
        table = QgsVectorLayer(f"{path}|layername={name}", name, "ogr", options)
        if not set(fields) <= set(table.fields().names()):
            return []
        return [[feature[field] for field in fields] for feature in table.getFeatures(condition)]
