"""The inspection's GeoPackage, its rasters, and the QGIS project that shows them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsBookmark, QgsProject, QgsRasterLayer, QgsRectangle, QgsReferencedRectangle, QgsVectorLayer
from qgis.PyQt import sip

from ...core.errors import OutputError
from ...core.geometry.design import label
from ...core.inspection.findings import TOOLS, Judgement
from ...core.inspection.measuring import Results
from ...core.inspection.pictures import COLOURS
from ...core.inspection.showing import view_of
from ...core.phrases import phrase
from ...core.reports import clearance, unrolled
from ...core.runtime.progress import Progress
from ...core.tunnel.measures.track.limits import beyond
from ..support import layers, outputs, rasters, styling, ticks
from ..support.outputs import Layer
from ..support.site import PLACE_FIELDS, Site

PACKAGE, PROJECT = "inspection.gpkg", "inspection.qgz"
RASTERS = ("deviation.tif", "change.tif", "lining.tif")
FINDING_FIELDS = {
    "number": int,
    **dict.fromkeys(("kind", "status", "what"), str),
    **dict.fromkeys(("start", "end", "value", "limit"), float),
    **dict.fromkeys(("unit", "message"), str),
    **PLACE_FIELDS,
    **dict.fromkeys(("offset", "height"), float),
}
_TITLES = {
    **TOOLS,
    "findings": "Findings",
    "joints": "Joints",
    "ignored": "Ignored points",
    "ticks": "Chainage marks",
    "alignment": "Line",
}
_SHOWN = ("findings", "ticks", "sections", "alignment")


@dataclass(frozen=True, eq=False)
class _Entry:
    source: str
    title: str
    style: styling.Style
    visible: bool = False


def findings_layer(here: Site, judgement: Judgement) -> Layer:
    """A point at the worst place of each. Its kind and status stay English, for scripts."""
    found, say = judgement.findings, here.job.language.say
    local = np.nan_to_num([(own.chainage, own.offset, own.height) for own in found]).reshape(-1, 3)
    rows = [
        {**vars(own), **place, "number": number, "what": say(own.what), "message": say(own.message)}
        for number, (own, place) in enumerate(zip(found, here.places(local)), 1)
    ]
    return Layer(
        FINDING_FIELDS,
        rows,
        outputs.POINTS,
        ("findings", {status: (colour, say(status)) for status, colour in COLOURS.items()}),
    )


def write_package(
    folder: Path, here: Site, results: Results, judgement: Judgement, title: str, progress: Progress
) -> None:
    say, entries = here.job.language.say, []
    for name, layer in _layers(here, results, judgement, progress.part(0, 0.6)):
        layer.add_to(folder / PACKAGE, name, here.job, here.crs)
        if name in _TITLES:
            entries.append(
                _Entry(f"{folder / PACKAGE}|layername={name}", say(_TITLES[name]), layer.style, name in _SHOWN)
            )
    maps = [
        _Entry(str(folder / name), say(own), style)
        for name, own, style in _rasters(folder, results, progress.part(0.6, 0.95))
    ]
    _write_project(folder / PROJECT, here, title, entries, maps)


def _layers(here: Site, results: Results, judgement: Judgement, progress: Progress) -> Iterator[tuple[str, Layer]]:
    """From the top of the legend down."""
    line, limits = here.alignment, results.brief.limits
    yield "findings", findings_layer(here, judgement)
    yield "ticks", ticks.layer([line])
    if results.clearance:
        yield (
            "clearance",
            here.summary(results.clearance.summary, ("categories", "status", clearance.COLOURS), ["ignored"]),
        )
        yield "ignored", layers.ignored(here, results.clearance.ignored)
    if results.deviation:
        yield (
            "deviation",
            here.summary(results.deviation.summary, ("diverging", "mean", limits["over_tolerance"] / 2), ["points"]),
        )
    if results.change:
        yield (
            "compare",
            here.summary(results.change.summary, ("categories", "status", unrolled.CHANGE_COLOURS), ["significant"]),
        )
    if results.track:
        yield "track", layers.track({**results.track.summary, "beyond": beyond(results.track_checks)})
    if results.rings:
        yield "rings", layers.rings(here, results.ring_records)
        yield "joints", layers.joints(here, results.rings.joints)
    if results.offsets:
        yield "offsets", layers.offsets(here, results.offsets)
    if results.image:
        yield "orthoimage", layers.stains(here, results.image)
    yield (
        "sections",
        layers.outlines(progress.part(0, 0.4).each(results.sections), results.records, results.brief.design),
    )
    row = {"name": here.name, "geometry": outputs.line(line.vertices, line.chainage(line.along))}
    yield "alignment", Layer({"name": str}, [row], outputs.MEASURED_LINES, "axis")
    views = (view_of(results, index) for index in progress.part(0.4, 1).each(range(len(results.sections))))
    rows = ({"chainage": view.chainage, "label": label(view.chainage), "view": view.packed()} for view in views)
    yield "views", Layer({"chainage": float, "label": str, "view": str}, rows)


def _rasters(folder: Path, results: Results, progress: Progress) -> Iterator[tuple[str, str, styling.Style]]:
    limits = results.brief.limits
    if deviation := results.deviation:
        rasters.save_raster(folder / RASTERS[0], deviation.grid, {"deviation": deviation.raster})
        yield (
            RASTERS[0],
            TOOLS["deviation"],
            ("diverging_raster", max(limits["over_tolerance"], limits["under_tolerance"], 0.001)),
        )
    if change := results.change:
        rasters.save_raster(folder / RASTERS[1], change.grid, change.bands)
        yield RASTERS[1], TOOLS["compare"], ("diverging_raster", max(limits["alarm_limit"], 0.001))
    if results.image:
        rasters.save_image(folder / RASTERS[2], results.image, progress)
        yield RASTERS[2], TOOLS["orthoimage"], ("grey_raster",)


def _write_project(path: Path, here: Site, title: str, entries: list[_Entry], maps: list[_Entry]) -> None:
    """A project of its own, whose layers belong to this thread. The one that is open is not touched."""
    project, say = QgsProject(), here.job.language.say
    try:
        project.setCrs(here.crs)
        project.setTitle(title)
        project.writeEntryBool("Paths", "/Absolute", False)
        added = {}
        for entry in entries:
            options = QgsVectorLayer.LayerOptions(False)
            options.skipCrsValidation = True
            added[entry] = _add(
                project, project.layerTreeRoot(), QgsVectorLayer(entry.source, entry.title, "ogr", options), entry
            )
            added[entry].setCrs(here.crs)
        extent = QgsRectangle(next(own for entry, own in added.items() if entry.source.endswith("=sections")).extent())
        extent.scale(1.2)
        project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(extent, here.crs))
        places = {say("Plan"): extent}
        group = project.layerTreeRoot().addGroup(say("Unrolled maps")) if maps else None
        for index, entry in enumerate(maps):
            options = QgsRasterLayer.LayerOptions(False)
            options.skipCrsValidation = True
            layer = _add(project, group, QgsRasterLayer(entry.source, entry.title, "gdal", options), entry, index == 0)
            places.setdefault(say("Unrolled maps"), layer.extent())
        for name, rectangle in places.items():
            bookmark = QgsBookmark()
            bookmark.setName(name)
            bookmark.setExtent(QgsReferencedRectangle(rectangle, here.crs))
            project.bookmarkManager().addBookmark(bookmark)
        if not project.write(str(path)):
            raise OutputError(phrase("{} cannot be written ({}). Check the free space.", path.name, project.error()))
    finally:
        # The files must be closed before they are moved into place.
        project.removeAllMapLayers()
        sip.delete(project)
    for leftover in path.parent.glob("*.aux.xml"):
        leftover.unlink()


def _add(project: Any, group: Any, layer: Any, entry: _Entry, visible: bool = False) -> Any:
    styling.apply(layer, entry.style)
    project.addMapLayer(layer, False)
    node = group.addLayer(layer)
    node.setItemVisibilityChecked(entry.visible or visible)
    node.setExpanded(entry.visible)
    return layer
