"""From rows and arrays to output layers."""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsLineString,
    QgsMultiLineString,
    QgsPoint,
    QgsPolygon,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsVectorFileWriter,
    QgsWkbTypes,
)
from qgis.PyQt import sip

from ...core import dependencies
from ...core.errors import OutputError, listing
from ...core.formats.poses import POSE_FIELDS, pose_row
from ...core.formats.text import guard
from ...core.geometry.pose import Station
from ...core.phrases import Verbatim, bare, phrase, sentences, wording
from . import compat, crs, styling
from .job import Job

Row = Mapping[str, Any]
"""Values by field name. A line's geometry is under "geometry"; a point's comes from "x", "y" and "z"."""

TABLE, POINTS = QgsWkbTypes.Type.NoGeometry, QgsWkbTypes.Type.PointZ
LINES, MEASURED_LINES = QgsWkbTypes.Type.LineStringZ, QgsWkbTypes.Type.LineStringZM
MULTI_LINES, POLYGONS = QgsWkbTypes.Type.MultiLineStringZ, QgsWkbTypes.Type.PolygonZ


@dataclass(frozen=True)
class Layer:
    """A layer that is yet to be written."""

    columns: Mapping[str, type]
    rows: Iterable[Row]
    geometry: Any = TABLE
    style: styling.Style = ""

    def write(self, job: Job, name: str, system: crs.Crs) -> None:
        """To the sink of that name."""
        write_layer(job, name, self.columns, self.rows, self.geometry, system, self.style)

    def add_to(self, package: Path, name: str, job: Job, system: crs.Crs) -> None:
        """To a GeoPackage, which is made if it is not there."""
        fields = _fields(self.columns)
        features = (_feature(row, self.columns, fields, self.geometry, False) for row in self.rows)
        _write_file(job, "OUTPUT", package, fields, self.geometry, system, features, name)


def line(xyz: np.ndarray, measures: np.ndarray | None = None) -> QgsGeometry:
    return QgsGeometry(QgsLineString(*xyz.T.tolist(), [] if measures is None else measures.tolist()))


def multi_line(parts: Sequence[np.ndarray]) -> QgsGeometry:
    geometry = QgsMultiLineString()
    for part in parts:
        geometry.addGeometry(QgsLineString(*part.T.tolist()))
    return QgsGeometry(geometry)


def polygon(ring: np.ndarray) -> QgsGeometry:
    shape = QgsPolygon()
    shape.setExteriorRing(QgsLineString(*np.vstack([ring, ring[:1]]).T.tolist()))
    return QgsGeometry(shape)


def write_poses(job: Job, stations: Iterable[Station], system: crs.Crs) -> None:
    write_layer(job, "OUTPUT", POSE_FIELDS, map(pose_row, stations), POINTS, system, "stations")


def warn_of_stations(job: Job, stations: Iterable[Station]) -> None:
    """Messages that differ only in their figures are given once. The poses table has each station's own."""
    kinds: dict[tuple[str, Hashable], list[Station]] = {}
    for station in (station for station in stations if station.message):
        kinds.setdefault((station.status, wording(station.message)), []).append(station)
    for (status, _), alike in kinds.items():
        names, first = listing(station.name for station in alike), alike[0]
        same = all(station.message == first.message for station in alike)
        note = "" if same else phrase("The figures are those of {}.", Verbatim(first.name))
        job.warn(phrase("{} ({}): {}", names, status, sentences([first.message, note])))


def with_stations(rows: Iterable[Row], stations: Iterable[Station]) -> Iterable[Row]:
    """Each row with the place of its station, from which the style draws a sight line."""
    places = {s.name: dict(zip(("station_x", "station_y"), s.pose.position)) for s in stations if s.pose}
    return ({**row, **places.get(row["station"], {})} for row in rows)


def write_layer(
    job: Job,
    name: str,
    columns: Mapping[str, type],
    rows: Iterable[Row],
    geometry: Any = TABLE,
    system: crs.Crs | None = None,
    style: styling.Style = "",
) -> None:
    """Writes a sink, if it is wanted. A missing value or NaN becomes null."""
    if not job.given(name):
        return
    system = system or crs.Crs()
    fields, target = _fields(columns), _plain_file(job, name)

    def features() -> Iterable[QgsFeature]:
        guarded = target is not None and target.suffix.lower() == ".csv"
        return (_feature(row, columns, fields, geometry, guarded) for row in rows)

    def write_directly() -> None:
        try:
            sink, job.results[name] = job.algorithm.parameterAsSink(
                job.parameters, name, job.context, fields, geometry, system
            )
        except QgsProcessingException as error:
            raise OutputError(
                phrase("'{}' cannot be created: {}. Choose another destination.", job.label(name), error)
            ) from None
        temporary = job.context.temporaryLayerStore().mapLayer(job.results[name])
        if temporary is not None and not system.isValid():
            # QGIS takes a memory layer without a CRS to be in degrees.
            temporary.setCrs(system)
        _fill(job, name, sink, features())
        styling.on_load(job.context, job.results[name], style)

    if target is None and re.match("TEMPORARY_OUTPUT$|memory:", str(job.value(name))):
        # A temporary layer replaces nothing, so it need not wait, and its writing can be cancelled.
        write_directly()
        return
    if target is None:
        job.last_steps.append(write_directly)
        return
    _write_file(job, name, job.staging.path(target), fields, geometry, system, features())
    job.results[name] = str(target)
    _load_when_done(job, name)
    styling.on_load(job.context, str(target), style)


def _fields(columns: Mapping[str, type]) -> QgsFields:
    fields = QgsFields()
    for column, kind in columns.items():
        fields.append(compat.field(column, kind))
    return fields


def _load_when_done(job: Job, name: str) -> None:
    definition = job.parameters[name]
    if isinstance(definition, QgsProcessingOutputLayerDefinition) and definition.destinationProject:
        title = definition.destinationName or job.label(name)
        hint = QgsProcessingUtils.LayerHint.Vector
        details = QgsProcessingContext.LayerDetails(title, definition.destinationProject, name, hint)
        job.context.addLayerToLoadOnCompletion(job.results[name], details)


def _plain_file(job: Job, name: str) -> Path | None:
    """None for a temporary layer, a database table, or appending to a layer: those are QGIS's to write."""
    definition, value = job.parameters[name], str(job.value(name))
    appends = isinstance(definition, QgsProcessingOutputLayerDefinition) and definition.useRemapping()
    if appends or value == "TEMPORARY_OUTPUT" or re.match(r"\w{2,}:", value):
        return None
    return Path(value) if Path(value).suffix else Path(f"{value}.gpkg")


def _write_file(
    job: Job,
    name: str,
    path: Path,
    fields: QgsFields,
    geometry: Any,
    system: crs.Crs,
    features: Iterable[QgsFeature],
    layer: str = "",
) -> None:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.layerName = layer
    if layer and path.exists():
        options.actionOnExistingFile = QgsVectorFileWriter.ActionOnExistingFile.CreateOrOverwriteLayer
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix.lower())
    if not options.driverName:
        raise OutputError(
            phrase("QGIS cannot write a layer to {}. Use .gpkg, .csv or another vector format.", path.name)
        )
    options.fileEncoding = "UTF-8"
    options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(options.driverName)
    options.layerOptions = QgsVectorFileWriter.defaultLayerOptions(options.driverName)
    if options.driverName == "CSV":
        options.layerOptions = ["CREATE_CSVT=YES", *([] if geometry in (TABLE, POINTS) else ["GEOMETRY=AS_WKT"])]
    writer = QgsVectorFileWriter.create(str(path), fields, geometry, system, job.context.transformContext(), options)
    try:
        if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
            raise OutputError(
                phrase("{} cannot be written ({}). Choose another file or format.", path.name, writer.errorMessage())
            )
        written = _fill(job, name, writer, features)
    finally:
        # Only deletion closes the file, and a traceback would keep the object alive.
        sip.delete(writer)
    if options.driverName in ("CSV", "GPKG", "ESRI Shapefile", "GeoJSON"):
        _require_whole(path, written, layer)
    if options.driverName == "CSV" and system.isValid():
        path.with_suffix(".prj").write_text(compat.wkt(system), encoding="utf-8")


def _require_whole(path: Path, count: int, layer: str = "") -> None:
    """A writer says nothing if the disk fills up while it closes its file."""
    try:
        source = dependencies.require("osgeo.ogr", "Writing a layer").Open(str(path))
        found = 0 if source is None else sum(1 for _ in source.GetLayer(layer or 0) or ())
    except RuntimeError:
        found = -1
    source = None
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 1, 0))
        if found != count or (path.suffix.lower() == ".csv" and file.read() != b"\n"):
            raise OutputError(phrase("{} could not be written whole. Check the free space.", path.name))


def _fill(job: Job, name: str, sink: Any, features: Iterable[QgsFeature]) -> int:
    count = 0
    for count, feature in enumerate(features, 1):
        if count % 200 == 0:
            job.check_cancel()
        if not sink.addFeature(feature):
            raise OutputError(
                phrase("'{}' cannot be written ({}). Check the free space.", job.label(name), sink.lastError())
            )
    sink.flushBuffer()
    return count


def _feature(row: Row, columns: Mapping[str, type], fields: QgsFields, geometry: Any, guarded: bool) -> QgsFeature:
    values: dict[str, Any] = {}
    for column, kind in columns.items():
        value = row.get(column)
        if value is None or (kind is not str and not math.isfinite(value)):
            values[column] = None
        elif kind is str:
            values[column] = guard(bare(value)) if guarded else bare(value)
        else:
            values[column] = kind(value)
    feature = QgsFeature(fields)
    feature.setAttributes(list(values.values()))
    if row.get("geometry") is not None:
        feature.setGeometry(row["geometry"])
    elif geometry == POINTS and all(values[axis] is not None for axis in "xyz"):
        feature.setGeometry(QgsGeometry(QgsPoint(values["x"], values["y"], values["z"])))
    return feature
