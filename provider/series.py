"""A layer's sections in order, with whatever an inspection has stored beside them."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsProject, QgsVectorLayer
from qgis.PyQt import sip

from ..algorithms.support.compat import plain_value
from ..algorithms.support.tables import layer_file
from ..core.inspection.first_format import PACKAGE
from ..core.inspection.views import SectionView
from .drawing import holds_sections
from .styles.ramps import UNROLLED

_FIGURES = (("radius", "R {:.4f} m", 1), ("deviation", "Δ {:.1f} mm", 1000), ("coverage", "{:.0f}%", 100))


def holds_findings(layer: Any) -> bool:
    return isinstance(layer, QgsVectorLayer) and {"number", "what", "label", "chainage"} <= set(layer.fields().names())


def is_unrolled(layer: Any) -> bool:
    return bool(layer.customProperty(UNROLLED))


def kin(layer: Any, wanted: Callable[[Any], bool]) -> list[Any]:
    """Returns the project's wanted layers that lie in this one's folder, or all of them if none does."""
    found = [other for other in QgsProject.instance().layerTreeRoot().layerOrder() if wanted(other)]
    return [other for other in found if _folder(other) == _folder(layer)] or found


def inspection_of(layer: Any) -> Path | None:
    """Returns the folder of the inspection whose GeoPackage holds a layer, if one does."""
    path = layer_file(layer)
    return path.parent if path is not None and path.name == PACKAGE else None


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
        sections = layer if holds_sections(layer) else next(iter(kin(layer, holds_sections)), None)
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

    @property
    def is_loaded(self) -> bool:
        return not sip.isdeleted(self.layer)

    @property
    def inspection(self) -> Path | None:
        """This is the folder of the inspection that the layer belongs to, if there is one."""
        return inspection_of(self.layer)

    def view(self, index: int) -> SectionView:
        """Returns the view that an inspection has stored of a section, or else one of its outline alone."""
        chainage = float(self.chainages[index])
        stored = self._stored("views", f'abs("chainage" - {chainage}) < 0.0001', ("view",))
        if stored and (view := SectionView.unpacked(str(stored[0][0]))) is not None:
            return view
        feature = self.layer.getFeature(self._ids[index])
        origin, bearing = [feature[axis] for axis in "xyz"], math.radians(feature["bearing"])
        plane = np.array([[math.cos(bearing), -math.sin(bearing), 0], [0, 0, math.hypot(1, feature["gradient"])]])
        geometry = feature.geometry()
        parts = [np.array([(at.x(), at.y(), at.z()) for at in part.vertices()]) for part in geometry.constParts()]
        return SectionView(chainage, {"measured": [(part - origin) @ plane.T for part in parts if len(part) > 1]})

    def figures(self, index: int) -> list[str]:
        """Returns a section's radius, its deviation and its coverage, as far as it has them."""
        feature = self.layer.getFeature(self._ids[index])
        values = ((template, plain_value(feature[name]), factor) for name, template, factor in _FIGURES)
        return [template.format(value * factor) for template, value, factor in values if value is not None]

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
