"""The files behind a parameter of clouds: layers, files, folders, and whatever 'Add Directory' has listed."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ...core.errors import InputError, listing
from ...core.formats.cloud_reader import SCAN_SUFFIXES, could_be_cloud, scan_name
from ...core.phrases import phrase
from .job import Job
from .tables import find_layer, layer_file


def cloud_files(job: Job, name: str) -> list[tuple[Path, Any]]:
    """Each with its layer, if it was given as one."""
    values, files = job.value(name), []
    for value in map(job.evaluated, values if isinstance(values, list) else [values]):
        if isinstance(value, str) and Path(value).is_dir():
            files += [(path, None) for path in _folder(job, Path(value))]
        elif value is not None:
            parts = value.split(";") if isinstance(value, str) and not Path(value).exists() else [value]
            files += [_file(job, name, part) for part in parts]
    for path, _ in files:
        job.staging.protect(path)
    # QGIS leaves an index a.copc.laz beside each a.laz that it has shown.
    plain = {path.with_suffix("") for path, _ in files if path.suffix.lower() in (".las", ".laz")}
    files = [
        (path, layer)
        for path, layer in files
        if scan_name(path) == path.stem or path.with_name(scan_name(path)) not in plain
    ]
    others = [path for path, layer in files if layer is None and path.is_file() and not could_be_cloud(path)]
    if others and len(others) < len(files):
        job.warn(
            phrase(
                "Left out of '{}', as they are not clouds: {}.",
                job.label(name),
                listing(path.name for path in others),
            )
        )
        files = [(path, layer) for path, layer in files if path not in others]
    return files


def _folder(job: Job, folder: Path) -> list[Path]:
    files = sorted(path for path in folder.iterdir() if path.is_file())
    paths = [path for path in files if path.suffix.lower() in SCAN_SUFFIXES]
    if not paths:
        raise InputError(
            phrase("{} holds no scans ({}). Choose the files themselves.", folder, ", ".join(SCAN_SUFFIXES))
        )
    passed = [path.name for path in files if path not in paths and could_be_cloud(path)]
    if passed:
        job.warn(
            phrase(
                "{} in {} may be clouds too, and are not read. If they are, add them by name.",
                listing(passed),
                folder.name,
            )
        )
    return paths


def _file(job: Job, name: str, value: Any) -> tuple[Path, Any]:
    layer = find_layer(job, value)
    if layer is not None and not hasattr(layer, "pointCount"):
        if isinstance(value, str) and Path(value).is_file():  # a file of the folder, which is loaded as a table too
            return Path(value), None
        raise InputError(
            phrase("'{}': {} is not a point cloud. Choose a cloud layer or file.", job.label(name), layer.name())
        )
    return Path(str(value)) if layer is None else layer_file(layer) or Path(layer.source()), layer
