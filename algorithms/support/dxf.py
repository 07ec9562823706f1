"""DXF, through GDAL."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np

from ...core import dependencies
from ...core.errors import InputError, OutputError
from ...core.formats import dxf
from ...core.phrases import phrase
from ...core.reports.drawing import Stroke, Text
from .job import Job

_ARC_STEP = "OGR_ARC_STEPSIZE"
_PLAIN = str.maketrans({"\\": "＼", "{": "｛", "}": "｝", "%": "％", '"': "″", "^": "＾", "\n": " ", "\r": " "})
"""Look-alikes for the characters that start a code in a DXF text."""
COLOURS = {
    "measured": 7,
    "design": 94,
    "gauge": 6,
    "overbreak": 1,
    "underbreak": 150,
    "axis": 8,
    "finding": 1,
    "text": 7,
}
"""Each layer has a number in CAD's palette. 7 is white on a dark screen and black on paper, and the others are middle
tones that show on both: 1 is red, 6 magenta, 8 grey, 94 green and 150 blue."""
_WIDEST_LETTER = 1.4
"""A letter is up to so many times as wide as a text is high: a Chinese one is an em, and CAD measures the capitals."""


def read_lines(job: Job, path: Path, chosen: set[int] | None) -> list[np.ndarray]:
    """In metres, from model space. `chosen` are the features that a filter or a selection leaves."""
    gdal, ogr = (dependencies.require(f"osgeo.{name}", "Reading DXF") for name in ("gdal", "ogr"))
    copy = job.scratch / f"{uuid4().hex}.dxf"
    prepared = dxf.prepare(path, copy)
    # GDAL's usual step of 4° would cut 2 mm off an arc of a tunnel's size.
    gdal.SetThreadLocalConfigOption(_ARC_STEP, "0.25")
    try:
        source = ogr.GetDriverByName("DXF").Open(str(copy))
        if source is None:
            raise RuntimeError
        pieces = [
            piece
            for feature in source.GetLayer(0)
            if (chosen is None or feature.GetFID() in chosen) and not feature.items().get("PaperSpace")
            for piece in _lines(feature.GetGeometryRef())
        ]
    except RuntimeError:
        raise InputError(
            phrase("{} cannot be read as DXF. Check the path, or save it as ASCII DXF.", path.name)
        ) from None
    finally:
        gdal.SetThreadLocalConfigOption(_ARC_STEP, None)
        source = None
    if not pieces:
        return []
    metres, warnings = dxf.metres_per_unit(prepared.unit_code, np.ptp(np.vstack(pieces), axis=0).max(), path.name)
    job.warn([*prepared.warnings, *warnings])
    return [piece * metres for piece in pieces]


def _lines(geometry: Any) -> Iterator[np.ndarray]:
    if geometry is not None:
        if geometry.GetPointCount() > 1:
            yield np.array(geometry.GetPoints())[:, :2]
        for index in range(geometry.GetGeometryCount()):
            yield from _lines(geometry.GetGeometryRef(index))


def write_drawing(path: Path, items: Iterable[Stroke | Text]) -> None:
    """Writes a drawing in metres that opens zoomed to its items. Each takes the colour of its layer."""
    reached = []
    ogr = dependencies.require("osgeo.ogr", "Writing DXF")
    failure = OutputError(phrase("{} cannot be written. Check the folder and the free space.", path.name))
    try:
        source = ogr.GetDriverByName("DXF").CreateDataSource(str(path))
        if source is None:
            raise failure
        layer = source.CreateLayer("entities")
        for item in items:
            feature = ogr.Feature(layer.GetLayerDefn())
            feature.SetField("Layer", item.layer.upper())
            geometry = ogr.Geometry(ogr.wkbPoint if isinstance(item, Text) else ogr.wkbLineString)
            for x, y in np.atleast_2d(item.points).round(5):
                geometry.AddPoint_2D(float(x), float(y))
            if isinstance(item, Text):
                feature.SetStyleString(f'LABEL(f:"Arial",t:"{item.text.translate(_PLAIN)}",s:{item.size}g,p:5)')
            reached.append(_reach(item))
            feature.SetGeometry(geometry)
            if layer.CreateFeature(feature) != 0:
                raise failure
    except RuntimeError:
        raise failure from None
    finally:
        # The file is completed when the last reference goes.
        layer = source = None
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 16, 0))
        if b"EOF" not in file.read():
            raise failure
    corners = np.vstack(reached) if reached else np.eye(2)
    try:
        dxf.finish(path, np.array([corners.min(axis=0), corners.max(axis=0)]), COLOURS)
    except OSError:
        raise failure from None


def _reach(item: Stroke | Text) -> np.ndarray:
    """Returns points whose box holds the item."""
    if isinstance(item, Stroke):
        return item.points
    return item.points + np.outer([-0.5, 0.5], [len(item.text), 1]) * _WIDEST_LETTER * item.size
