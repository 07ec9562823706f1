"""From a layer or a file to a `Table`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingFeatureSourceDefinition,
    QgsProviderRegistry,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QUrl, QUrlQuery

from ...core.errors import InputError
from ...core.formats import text
from ...core.formats.encodings import read_text
from ...core.formats.tables import Table
from ...core.formats.totals import without_totals
from ...core.phrases import phrase
from . import compat, crs, spreadsheets
from .job import Job

_OWN_SUFFIXES = (*text.TEXT_SUFFIXES, *spreadsheets.SUFFIXES)


def read_table(job: Job, name: str, columns: Sequence[str] = ()) -> tuple[Table, crs.Crs]:
    """Text goes to our own reader even when it is loaded as a layer, since QGIS turns the id 0000301 into 301."""
    path, layer = _text_file(job, name)
    columns = column_order(job, name) or columns
    if path is None:
        table, system = _from_features(job, name, columns)
    else:
        job.staging.protect(path)
        if path.suffix.lower() in spreadsheets.SUFFIXES:
            source = str(_source(job, name)) if layer is None else layer.source()
            table = spreadsheets.read_sheet(path, source.partition("|layername=")[2].split("|")[0], columns)
        else:
            table = text.read_table(path, job.text("ENCODING") or _own_encoding(layer), columns)
        system = crs_of_text(path, layer)
        table = replace(table, chosen=_geometry_fields(layer))
    job.warn(table.notes)
    fields = [d.name() for d in job.algorithm.parameterDefinitions() if d.type() == "field"]
    chosen = {f[len(name) + 1 :].lower(): job.text(f) for f in fields if f.startswith(f"{name}_") and job.text(f)}
    table = replace(table, chosen={**table.chosen, **chosen})
    job.tables.append(table)
    return table, system


def column_order(job: Job, name: str) -> list[str]:
    return text.column_order(job.text(f"{name}_COLUMNS"))


def _own_encoding(layer: Any) -> str:
    """The code page that the user chose when adding the layer."""
    chosen = "" if layer is None else _options(layer).get("encoding", "") or layer.dataProvider().encoding()
    return "" if chosen == "System" else str(chosen)


def is_text(job: Job, name: str) -> bool:
    return _text_file(job, name)[0] is not None


def read_features(job: Job, name: str) -> tuple[Any, list[Any]]:
    """The source, and its features whether or not their geometry is valid."""
    source = job.algorithm.parameterAsSource(job.parameters, name, job.context)
    if source is None:
        raise InputError(
            phrase(
                "'{}': {} cannot be opened as a layer or table. Check the path.", job.label(name), _source(job, name)
            )
        )
    job.staging.protect(source_file(job, name))
    return source, list(source.getFeatures(QgsFeatureRequest(), compat.SKIP_GEOMETRY_CHECKS))


def chosen_features(job: Job, name: str) -> set[int] | None:
    """The ids of the features that a filter or a selection leaves. None if there is neither."""
    value, source = job.value(name), _source(job, name)
    layer = find_layer(job, source)
    narrowed = layer.subsetString() if isinstance(layer, QgsVectorLayer) else "|subset=" in str(source)
    return {feature.id() for feature in read_features(job, name)[1]} if narrowed or _is_narrowed(value) else None


def _is_narrowed(value: Any) -> bool:
    return isinstance(value, QgsProcessingFeatureSourceDefinition) and bool(
        value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", "")
    )


def source_file(job: Job, name: str) -> Path:
    return layer_file(find_layer(job, _source(job, name))) or Path(str(_source(job, name)).split("|")[0])


def find_layer(job: Job, value: Any) -> Any:
    """The loaded layer that a value names, or None. A file is never loaded for this."""
    if not isinstance(value, str):
        return value if hasattr(value, "providerType") else None
    project = job.context.project()
    named = project.mapLayersByName(value) if project and not Path(value).suffix else []
    return job.context.getMapLayer(value) or next(iter(named), None)


def layer_file(layer: Any) -> Path | None:
    if layer is None:
        return None
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path")
    return Path(path) if path else None


def _source(job: Job, name: str) -> Any:
    value = job.value(name)
    return job.evaluated(value.source) if isinstance(value, QgsProcessingFeatureSourceDefinition) else value


def _text_file(job: Job, name: str) -> tuple[Path | None, Any]:
    """The text file or spreadsheet behind a parameter, and its layer. None if only the layer knows the rows."""
    value, source = job.value(name), _source(job, name)
    layer = find_layer(job, source)
    if _is_narrowed(value) or (layer is None and "|subset=" in str(source)):
        return None, layer
    if layer is None:
        path = Path(str(source).partition("|layername=")[0])
        return path if path.suffix.lower() in _OWN_SUFFIXES else None, None
    if not isinstance(layer, QgsVectorLayer):
        return None, layer
    file = layer_file(layer)
    textual = layer.providerType() == "delimitedtext" or (file and file.suffix.lower() in _OWN_SUFFIXES)
    altered = layer.subsetString() or layer.isModified() or layer.fields() != layer.dataProvider().fields()
    options = _options(layer)
    unusual = options.get("useHeader", "").lower() == "no" or options.get("type") == "regexp" or "wktField" in options
    return file if textual and not altered and not unusual else None, layer


def _options(layer: Any) -> dict[str, str]:
    if layer is None or layer.providerType() != "delimitedtext":
        return {}
    return dict(QUrlQuery(QUrl(layer.source())).queryItems(QUrl.ComponentFormattingOption.FullyDecoded))


def _geometry_fields(layer: Any) -> dict[str, str]:
    """The coordinate columns that the user picked when adding a delimited text layer."""
    options = _options(layer)
    pairs = (("easting", "xField"), ("northing", "yField"), ("height", "zField"))
    return {column: options[option] for column, option in pairs if options.get(option)}


def crs_of_text(path: Path, layer: Any = None) -> crs.Crs:
    if layer is not None and layer.isSpatial() and layer.crs().isValid():
        return layer.crs()
    sidecar = path.with_suffix(".prj")
    return crs.parse(read_text(sidecar, "latin-1").strip()) if sidecar.is_file() else crs.Crs()


def _from_features(job: Job, name: str, columns: Sequence[str]) -> tuple[Table, crs.Crs]:
    source, features = read_features(job, name)
    rows = [[compat.plain_value(value) for value in feature.attributes()] for feature in features]
    points = None
    if QgsWkbTypes.flatType(QgsWkbTypes.singleType(source.wkbType())) == QgsWkbTypes.Type.Point:
        points = np.full((len(features), 3), np.nan)
        for row, feature in enumerate(features):
            for vertex in feature.geometry().vertices():
                points[row] = vertex.x(), vertex.y(), vertex.z()
    spatial = source.wkbType() != QgsWkbTypes.Type.NoGeometry
    headers = source.fields().names()
    # OGR takes a spreadsheet's first row for data unless the second has numbers.
    if rows and headers and points is None and all(re.fullmatch(r"Field\d+", header) for header in headers):
        cells = [(line, ["" if cell is None else str(cell) for cell in row]) for line, row in enumerate(rows, 1)]
        return text.table_of_cells(cells, f"'{job.label(name)}'", columns), crs.Crs()
    table = without_totals(Table(f"'{job.label(name)}'", headers, rows, points=points))
    return table, crs.known(source.sourceCrs()) if spatial else crs.Crs()
