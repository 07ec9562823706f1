"""The inspection's GeoPackage, its rasters, and the QGIS project that shows them."""

from __future__ import annotations

import shutil
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsBookmark, QgsProject, QgsRasterLayer, QgsRectangle, QgsReferencedRectangle, QgsVectorLayer
from qgis.PyQt import sip

from ...core.errors import OutputError
from ...core.geometry.design import label
from ...core.inspection import report
from ...core.inspection.findings import Decision, Finding
from ...core.inspection.layers import PLACE_FIELDS, places
from ...core.inspection.pictures import COLOURS
from ...core.inspection.showing import has_sections, sections_of, view_of
from ...core.inspection.topics import TOPICS
from ...core.inspection.verdict import Judgement, told
from ...core.phrases import phrase
from ...core.printing.language import Language
from ...core.runtime.progress import Progress
from ...core.tunnel.measures.image import Image
from ..support import crs, outputs, rasters, styling, ticks, topics
from ..support.job import Job
from ..support.outputs import Layer
from . import cloud_layers

PACKAGE, PROJECT = "inspection.gpkg", "inspection.qgz"
RASTERS = tuple(topic.raster for topic in TOPICS.values() if topic.raster)
FINDING_FIELDS = {
    "number": int,
    **dict.fromkeys(("kind", "status", "what"), str),
    **dict.fromkeys(("start", "end", "value", "limit"), float),
    **dict.fromkeys(("unit", "message"), str),
    **PLACE_FIELDS,
    **dict.fromkeys(("offset", "height"), float),
    **dict.fromkeys(("key", "decision", "remark", "by", "date", "kinds"), str),
    "places": int,
}
_SHOWN = ("findings", "ticks", "sections", "alignment")
"""These layers are switched on when the project opens."""
_AS_MEASURED = ("sections", "joints", "deviation", "rings", "offsets", "ticks", "alignment")
"""No limit and no decision changes these layers."""


@dataclass(frozen=True, eq=False)
class _Entry:
    source: str
    title: str
    style: styling.Style
    visible: bool = False


def findings_layer(findings: Sequence[Finding], judgement: Judgement, language: Language) -> Layer:
    """Returns a point at the worst place of each finding. Its kind, status and decision stay English, for scripts."""
    say, numbers = language.say, {part.key: n for n, found in enumerate(judgement.findings, 1) for part in found.parts}
    local = np.nan_to_num([(f.chainage, f.offset, f.height) for f in findings]).reshape(-1, 3)

    def row(finding: Finding, place: outputs.Row) -> outputs.Row:
        decision = finding.decision or Decision("", "")
        return {
            **vars(finding),
            **place,
            **{"number": numbers[finding.key], "what": say(finding.what), "message": say(told(finding))},
            **{"decision": decision.choice, "remark": decision.remark, "by": decision.by, "date": decision.date},
            "kinds": ", ".join(dict.fromkeys(part.kind for part in finding.parts)),
            "places": len(finding.places),
        }

    style = ("findings", {status: (colour, say(status)) for status, colour in COLOURS.items()}, say("set aside"))
    return Layer(
        FINDING_FIELDS, list(map(row, findings, places(judgement.premises.line, local))), outputs.POINTS, style
    )


def write_package(
    folder: Path,
    job: Job,
    system: crs.Crs,
    judgement: Judgement,
    images: Mapping[str, Image],
    earlier: Path | None,
    progress: Progress,
) -> None:
    """Writes the GeoPackage, the rasters and the project. What cannot change is copied from an `earlier` issue."""
    say, entries, kept = job.language.say, [], _copied(earlier, folder)
    for name, title, layer in progress.part(0, 0.3).each(list(_layers(judgement, job.language))):
        if not (PACKAGE in kept and name in _AS_MEASURED):
            layer.add_to(folder / PACKAGE, name, job, system)
        entries.append(_Entry(f"{folder / PACKAGE}|layername={name}", say(title), layer.style, name in _SHOWN))
    if PACKAGE not in kept and has_sections(judgement):
        _views(judgement, progress.part(0.3, 0.6)).add_to(folder / PACKAGE, "views", job, system)
    maps = [
        _Entry(str(folder / name), say(title), style)
        for name, title, style in _rasters(folder, judgement, images, kept, progress.part(0.6, 0.95))
    ]
    if not has_sections(judgement) and PROJECT in kept:
        return  # Only the earlier project knows how to show the layers of a folder of the first format.
    title = judgement.inspection.title.project or say(report.TITLE)
    clouds = list(filter(cloud_layers.is_indexed, cloud_layers.showable(judgement.inspection.cloud_files)))
    _write_project(folder / PROJECT, system, job.language, title, entries, maps, clouds)


def _copied(earlier: Path | None, folder: Path) -> list[str]:
    """Copies the files of an earlier issue that take long to make, and returns their names."""
    if earlier is None:
        return []
    names = [name for name in (PACKAGE, PROJECT, *RASTERS) if (earlier / name).is_file()]
    for name in names:
        shutil.copyfile(earlier / name, folder / name)
    return names


def _layers(judgement: Judgement, language: Language) -> Iterator[tuple[str, str, Layer]]:
    """Yields each layer with its name and its title, from the top of the legend down."""
    line = judgement.premises.line
    yield "findings", "Findings", findings_layer(judgement.findings, judgement, language)
    parts = [part for finding in judgement.findings for part in finding.parts]
    yield "details", "Findings of each measure", findings_layer(parts, judgement, language)
    yield "ticks", "Chainage marks", ticks.layer([line])
    for topic, assessment in judgement.topics():
        yield from ((layer.name, layer.title, topics.for_qgis(layer)) for layer in topic.layers(assessment))
    row = {"name": judgement.inspection.line_name, "geometry": outputs.line(line.vertices, line.chainage(line.along))}
    yield "alignment", "Line", Layer({"name": str}, [row], outputs.MEASURED_LINES, "axis")


def _views(judgement: Judgement, progress: Progress) -> Layer:
    views = (view_of(judgement, index) for index in progress.each(range(len(sections_of(judgement)["chainage"]))))
    rows = ({"chainage": view.chainage, "label": label(view.chainage), "view": view.packed()} for view in views)
    return Layer({"chainage": float, "label": str, "view": str}, rows)


def _rasters(
    folder: Path, judgement: Judgement, images: Mapping[str, Image], kept: Collection[str], progress: Progress
) -> Iterator[tuple[str, str, styling.Style]]:
    """Writes each topic's raster unless it was kept, and yields its name, its title and its style."""
    for topic, assessment in judgement.topics():
        if topic.raster in images:
            rasters.save_image(folder / topic.raster, images[topic.raster], progress)
        for picture in topic.maps(assessment):
            if picture.bands is not None and topic.raster not in kept:
                rasters.save_raster(folder / topic.raster, picture.grid, picture.bands())
            if (folder / topic.raster).is_file():
                style = ("grey_raster",) if picture.limit is None else ("diverging_raster", picture.limit)
                yield topic.raster, topic.title, style


def _write_project(
    path: Path,
    system: crs.Crs,
    language: Language,
    title: str,
    entries: list[_Entry],
    maps: list[_Entry],
    clouds: list[Path],
) -> None:
    """Writes a project of its own, whose layers belong to this thread. The one that is open is not touched."""
    project, say = QgsProject(), language.say
    try:
        project.setCrs(system)
        project.setTitle(title)
        project.writeEntryBool("Paths", "/Absolute", False)
        added = {}
        for entry in entries:
            options = QgsVectorLayer.LayerOptions(False)
            options.skipCrsValidation = True
            added[entry] = _add(
                project, project.layerTreeRoot(), QgsVectorLayer(entry.source, entry.title, "ogr", options), entry
            )
            added[entry].setCrs(system)
        extent = QgsRectangle(
            next(layer for entry, layer in added.items() if entry.source.endswith(("=sections", "=alignment"))).extent()
        )
        extent.scale(1.2)
        project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(extent, system))
        bookmarks = {say("Plan"): extent}
        group = project.layerTreeRoot().addGroup(say("Unrolled maps")) if maps else None
        for index, entry in enumerate(maps):
            options = QgsRasterLayer.LayerOptions(False)
            options.skipCrsValidation = True
            layer = _add(project, group, QgsRasterLayer(entry.source, entry.title, "gdal", options), entry, index == 0)
            bookmarks.setdefault(say("Unrolled maps"), layer.extent())
        _add_clouds(project, say("Point cloud"), clouds)
        for name, rectangle in bookmarks.items():
            bookmark = QgsBookmark()
            bookmark.setName(name)
            bookmark.setExtent(QgsReferencedRectangle(rectangle, system))
            project.bookmarkManager().addBookmark(bookmark)
        if not project.write(str(path)):
            raise OutputError(phrase("{} cannot be written ({}). Check the free space.", path.name, project.error()))
    finally:
        # The files must be closed before they are moved into place.
        project.removeAllMapLayers()
        sip.delete(project)
    for leftover in path.parent.glob("*.aux.xml"):
        leftover.unlink()


def _add_clouds(project: Any, title: str, clouds: list[Path]) -> None:
    """Adds the clouds, switched off. They have their whole paths, since they stay behind when the folder is moved."""
    layers = [layer for path in clouds if (layer := cloud_layers.cloud_layer(path, project.crs())).isValid()]
    group = project.layerTreeRoot().addGroup(title) if layers else None
    sources = {layer.id(): layer.source() for layer in layers}
    for layer in layers:
        _add(project, group, layer, _Entry(layer.source(), layer.name(), ""))

    def keep_whole_path(layer: Any, element: Any, _document: Any) -> None:
        if layer.id() in sources:
            element.firstChildElement("datasource").firstChild().setNodeValue(sources[layer.id()])

    project.writeMapLayer.connect(keep_whole_path)


def _add(project: Any, group: Any, layer: Any, entry: _Entry, visible: bool = False) -> Any:
    styling.apply(layer, entry.style)
    project.addMapLayer(layer, False)
    node = group.addLayer(layer)
    node.setItemVisibilityChecked(entry.visible or visible)
    node.setExpanded(entry.visible)
    return layer
