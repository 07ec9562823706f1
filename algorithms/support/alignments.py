"""The ALIGNMENT parameter."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core.errors import InputError
from ...core.formats.bridged import BRIDGED, read_stretches
from ...core.formats.columns import EASTING, HEIGHT, NORTHING
from ...core.formats.control import has_lettered_axes
from ...core.formats.tables import Column, Table
from ...core.formats.vertices import vertex_chainages
from ...core.geometry.alignment import Alignment
from ...core.geometry.bends import Rounded, rounded
from ...core.phrases import phrase
from . import compat, crs
from .job import Job
from .tables import is_text, read_features, read_table

WKT = Column("wkt", ("geometry", "geom"))
_JOIN = 0.01
_ARC_STEP = 0.0005


@dataclass(frozen=True)
class Line:
    """An alignment as it was read, before the working CRS is known."""

    vertices: np.ndarray
    """Rows of x, y, z and m."""
    crs: crs.Crs
    name: str = ""
    bridged: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    """Rows of two chainages, between which a measured centre line was not measured."""

    def alignment(self, job: Job, system: crs.Crs) -> Rounded:
        """With a curve laid through vertices that lie far apart."""
        result = rounded(self._polyline(job, system))
        job.warn(result.warnings())
        return result

    def _polyline(self, job: Job, system: crs.Crs) -> Alignment:
        xyz = crs.reproject(job, self.vertices[:, :3], self.crs, system, "vertices of the alignment")
        measures = self.vertices[:, 3]
        if not np.nan_to_num(measures).any():
            return Alignment(xyz, job.number("START_CHAINAGE"))
        if np.isnan(measures).any():
            raise InputError("Some vertices of the alignment have no M value. Give all of them a chainage, or none.")
        line = Alignment(xyz, measures)
        if job.number("START_CHAINAGE"):
            job.warn("The start chainage is ignored, because the alignment has its own chainage in its M values.")
        if not 0.9 < np.ptp(measures) / line.length < 1.1:
            job.warn(
                phrase(
                    "The alignment's M values span {:.3f} over a length of {:.3f} m. They are taken as the "
                    "chainage: check that they are metres.",
                    np.ptp(measures),
                    line.length,
                )
            )
        return line


def read_line(job: Job) -> Line:
    """One line, or pieces that join end to end, or a table of vertices in order."""
    if not is_text(job, "ALIGNMENT"):
        source, features = read_features(job, "ALIGNMENT")
        if QgsWkbTypes.geometryType(source.wkbType()) == QgsWkbTypes.GeometryType.LineGeometry:
            line = _joined([feature.geometry() for feature in features])
            names, bridged = (_texts(source, features, own) for own in ("name", BRIDGED.name))
            return Line(line, crs.known(source.sourceCrs()), names[0], _stretches(bridged))
    table, system = read_table(job, "ALIGNMENT")
    table.require_rows()
    if table.has(WKT):
        return Line(
            _joined([QgsGeometry.fromWkt(text) for text in table.texts(WKT)]),
            system,
            table.texts(Column("name"), True)[0],
            _stretches(table.texts(BRIDGED, True)),
        )
    return Line(_vertex_table(job, table), system)


def _texts(source: Any, features: list[Any], name: str) -> list[str]:
    index = source.fields().lookupField(name)
    return [str(compat.plain_value(feature[index]) or "") if index >= 0 else "" for feature in features]


def _stretches(texts: list[str]) -> np.ndarray:
    return np.concatenate([read_stretches(text) for text in texts])


def _vertex_table(job: Job, table: Table) -> np.ndarray:
    has_points = table.points is not None and np.isfinite(table.points).all()
    xyz = np.asarray(table.points if has_points else table.matrix((EASTING, NORTHING, HEIGHT)))
    if job.choice("AXIS_ORDER") == 1 and has_lettered_axes(table):
        xyz = xyz[:, [1, 0, 2]]
    elif job.choice("AXIS_ORDER") == 1:
        job.warn(phrase("The axis order is not applied, since {} says which column is the easting.", table.title))
    return np.column_stack([xyz, vertex_chainages(table, job.warn)])


def curve_vertices(geometry: QgsGeometry, step: float) -> list[np.ndarray]:
    """Rows of x, y, z and m for each part. Arcs get a vertex each `step` radians."""
    if geometry.isEmpty():
        return []
    straight = QgsGeometry(geometry.constGet().segmentize(step))
    return [np.array([(v.x(), v.y(), v.z(), v.m()) for v in part.vertices()]) for part in straight.constParts()]


def _joined(geometries: list[QgsGeometry]) -> np.ndarray:
    pieces = [piece for geometry in geometries for piece in curve_vertices(geometry, _ARC_STEP)]
    if not pieces:
        raise InputError("The alignment has no line. Check the layer, and any filter or selection on it.")
    if any(np.isnan(piece[:, 2]).all() for piece in pieces):
        raise InputError("The alignment has no Z values. Give it heights, for instance with the tool 'Set Z value'.")
    line, rest = pieces[0], pieces[1:]
    while rest:
        for index, piece in ((i, p) for i, whole in enumerate(rest) for p in (whole, whole[::-1])):
            if np.linalg.norm(piece[0, :3] - line[-1, :3]) < _JOIN:
                line = np.vstack([line, np.append(line[-1, :3], piece[0, 3]), piece[1:]])
            elif np.linalg.norm(piece[-1, :3] - line[0, :3]) < _JOIN:
                line = np.vstack([piece[:-1], np.append(line[0, :3], piece[-1, 3]), line])
            else:
                continue
            del rest[index]
            break
        else:
            raise InputError(
                phrase(
                    "The alignment layer holds {} lines that do not join end to end. Select the one to use and tick "
                    "'Selected features only'.",
                    len(pieces),
                )
            )
    return line
