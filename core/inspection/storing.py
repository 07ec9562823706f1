"""The file in which an inspection's folder keeps what was measured.

It is a zip with `index.json` and one NumPy `.npy` file for each array. Where the index has `{"array": NAME}`, the
array is in NAME.npy. The index spells every name out, so the format owes nothing to the names of our classes.
"""

from __future__ import annotations

import json
import math
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.alignment import Alignment
from ..geometry.contour import Circle, Contour
from ..phrases import from_plain, phrase, to_plain
from ..runtime.progress import SILENT, Progress
from ..tunnel.cant import Cant
from ..tunnel.design import DesignProfile
from ..tunnel.gauge import SweptGauge
from ..tunnel.grid import Grid
from ..tunnel.measures.track.probe import RailPlaces
from ..tunnel.stretch import Stretch
from .measured import Inspection, Measured, Premises, Ragged, TitleBlock, UnrolledMap
from .topics import TOPICS

NAME = "measured.zip"
VERSION = 1


def save_inspection(path: Path, inspection: Inspection, progress: Progress = SILENT) -> None:
    arrays: list[np.ndarray] = []

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            arrays.append(value)
            return {"array": str(len(arrays) - 1)}
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, (list, tuple)):
            return [plain(item) for item in value]
        value = value.item() if isinstance(value, np.generic) else value
        return {"number": str(value)} if isinstance(value, float) and not math.isfinite(value) else value

    index = {
        "version": VERSION,
        "premises": _premises_as_data(inspection.premises),
        "measured": [_measured_as_data(measured) for measured in inspection.measured],
        "title": vars(inspection.title),
        "line_name": inspection.line_name,
        "crs": inspection.crs,
        "inputs": [[to_plain(text) for text in fact] for fact in inspection.inputs],
        "notes": [to_plain(note) for note in inspection.notes],
        "cloud_files": list(inspection.cloud_files),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("index.json", json.dumps(plain(index)))
        for number, array in enumerate(progress.each(arrays)):
            # Measured figures are mostly noise, which takes long to compress and hardly shrinks.
            archive.compression = zipfile.ZIP_STORED if array.dtype.kind in "fi" else zipfile.ZIP_DEFLATED
            with archive.open(f"{number}.npy", "w", force_zip64=True) as file:
                np.save(file, array, allow_pickle=False)


def load_inspection(path: Path) -> Inspection:
    """Returns the inspection in a file, or in the folder that holds one."""
    path = path / NAME if path.is_dir() else path
    if not path.is_file():
        raise InputError(
            phrase("{} has lost its {}. Restore it from a copy, or inspect again.", path.parent.name, NAME)
        )
    try:
        with zipfile.ZipFile(path) as archive:

            def restored(entry: dict[str, Any]) -> Any:
                if set(entry) == {"array"}:
                    with archive.open(f"{entry['array']}.npy") as file:
                        return np.load(file, allow_pickle=False)
                return float(entry["number"]) if set(entry) == {"number"} else entry

            text = archive.read("index.json")
            head = json.loads(text)
            if head["version"] != VERSION or any(entry["topic"] not in TOPICS for entry in head["measured"]):
                raise InputError(phrase("{} is from a later version. Update Tunnel Survey.", path.name))
            index = json.loads(text, object_hook=restored)
        return Inspection(
            _premises_from(index["premises"]),
            [_measured_from(entry) for entry in index["measured"]],
            TitleBlock(**index["title"]),
            index["line_name"],
            index["crs"],
            [(from_plain(title), from_plain(value)) for title, value in index["inputs"]],
            [from_plain(note) for note in index["notes"]],
            index["cloud_files"],
        )
    except (zipfile.BadZipFile, zlib.error, LookupError, ValueError, TypeError, EOFError):
        raise InputError(phrase("{} is damaged. Restore it from a copy, or inspect again.", path.name)) from None


def _measured_as_data(measured: Measured) -> dict[str, Any]:
    return {
        "topic": measured.topic,
        "tables": {name: dict(columns) for name, columns in measured.tables.items()},
        "maps": {name: {"grid": asdict(item.grid), "bands": dict(item.bands)} for name, item in measured.maps.items()},
        "shapes": {name: {"rows": item.rows, "counts": item.counts} for name, item in measured.shapes.items()},
        "figures": dict(measured.figures),
        "failure": to_plain(measured.failure),
    }


def _measured_from(data: dict[str, Any]) -> Measured:
    maps = {name: UnrolledMap(Grid(**item["grid"]), item["bands"]) for name, item in data["maps"].items()}
    shapes = {name: Ragged(item["rows"], item["counts"]) for name, item in data["shapes"].items()}
    return Measured(data["topic"], data["tables"], maps, shapes, data["figures"], from_plain(data["failure"]))


def _premises_as_data(premises: Premises) -> dict[str, Any]:
    design, gauge, cant, rails = premises.design, premises.gauge, premises.cant, premises.rails
    return {
        "line": premises.line.labelled_vertices,
        "stretch": [premises.stretch.start, premises.stretch.end],
        "interval": premises.interval,
        "designed": premises.designed,
        "cant": {"rows": cant.rows, "base": cant.base, "bridged": cant.bridged},
        "design": design
        and {
            "outlines": [[start, _outline_as_data(outline)] for start, outline in design.outlines],
            "blend": design.blend,
            "upright": design.upright,
        },
        "gauge": gauge and {"outline": _outline_as_data(gauge.contour), "vehicle": gauge.vehicle},
        "rails": [rails.chainage, rails.slew, rails.lift, rails.roll, rails.resolution],
        "other_track": premises.other_track,
    }


def _premises_from(data: dict[str, Any]) -> Premises:
    line, design, gauge = Alignment(data["line"][:, :3], data["line"][:, 3]), data["design"], data["gauge"]
    cant = Cant(data["cant"]["rows"], data["cant"]["base"], data["cant"]["bridged"])
    if design:
        outlines = [(start, _outline_from(outline)) for start, outline in design["outlines"]]
        design = DesignProfile(outlines, design["blend"], cant, design["upright"] and tuple(design["upright"]))
    if gauge:
        length, bogies = gauge["vehicle"]
        gauge = SweptGauge(_outline_from(gauge["outline"]), line, cant.rows, cant.base, (length, bogies))
    given = Stretch(*data["stretch"]), data["interval"], data["designed"], cant, design, gauge
    return Premises(line, *given, RailPlaces(*data["rails"]), data["other_track"])


def _outline_as_data(outline: Contour) -> dict[str, Any]:
    if isinstance(outline, Circle):
        return {"radius": outline.radius, "centre": outline.centre}
    return {"vertices": outline.vertices}


def _outline_from(data: dict[str, Any]) -> Contour:
    return Circle(data["radius"], tuple(data["centre"])) if "radius" in data else Contour(data["vertices"])
