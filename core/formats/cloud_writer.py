"""The one way out for point clouds."""

from __future__ import annotations

import importlib.util
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import dependencies
from ..errors import MissingDependency, OutputError
from ..phrases import phrase
from ..runtime.progress import SILENT, Progress
from . import las, pdal
from .cloud import Chunk
from .las_writer import write_las
from .ply import write_ply
from .staging import scratch_folder

SUFFIXES = (".las", ".laz", ".copc.laz", ".ply", ".csv", ".txt")
_PDAL_WRITERS: dict[str, dict[str, Any]] = {
    ".laz": {"type": "writers.las", "compression": "true", "forward": "all", "extra_dims": "all", "minor_version": 4},
    ".copc.laz": {"type": "writers.copc", "forward": "all", "extra_dims": "all"},
    ".csv": {"type": "writers.text", "precision": 9, "order": "X:4,Y:4,Z:4"},
    ".txt": {"type": "writers.text", "precision": 9, "order": "X:4,Y:4,Z:4"},
}


def default_suffix() -> str:
    """LAZ where it is quick to write and read back; else LAS."""
    # Not by importing laspy, since every cloud output asks this as QGIS starts.
    return ".laz" if any(importlib.util.find_spec(name) for name in ("lazrs", "laszip")) else ".las"


def require_room(path: Path, count: int) -> None:
    """Raises an error if so many points cannot be written in this format. Every format is streamed but COPC."""
    if path.name.lower().endswith(".copc.laz"):
        pdal.require_memory(count, phrase("Writing {}", path.name), "Write .laz, which QGIS indexes when it loads it.")


def write_cloud(
    path: Path,
    chunks: Iterable[Chunk],
    crs_wkt: str = "",
    dimensions: Mapping[str, np.dtype] | None = None,
    standard_gps_time: bool = False,
    progress: Progress = SILENT,
) -> int:
    """Writes the chunks in the format that the name asks for, and returns the number of points.

    `dimensions` defaults to the first chunk's; a chunk that lacks one gets zeros. `progress` covers PDAL's part, which
    follows the last chunk. Take `path` from a `Staging` to keep an earlier file safe from a failure.
    """
    suffix = max((known for known in SUFFIXES if path.name.lower().endswith(known)), key=len, default=None)
    if suffix is None:
        raise OutputError(
            phrase("{} is not a cloud format that can be written. Use one of: {}.", path.name, ", ".join(SUFFIXES))
        )
    if suffix == ".las" or (suffix == ".laz" and las.handles_laz()):
        return write_las(path, chunks, crs_wkt, dimensions, standard_gps_time)
    if suffix == ".ply":
        return write_ply(path, chunks, dimensions)
    if not pdal.is_available():
        advice = dependencies.install_advice("lazrs") if suffix == ".laz" else pdal.install_advice()
        needs = "lazrs or PDAL" if suffix == ".laz" else "PDAL"
        raise MissingDependency(
            phrase("Writing {} needs {}; a .las file needs nothing more. {}", path.name, needs, advice)
        )
    if not pdal.has_driver(_PDAL_WRITERS[suffix]["type"]):
        raise MissingDependency(
            phrase("PDAL {} cannot write {}. COPC needs 2.4 or later; or use .laz.", pdal.version(), path.name)
        )
    with scratch_folder(beside=path) as folder:
        count = write_las(Path(folder, "plain.las"), chunks, crs_wkt, dimensions, standard_gps_time)
        require_room(path, count)
        stages = [
            {"type": "readers.las", "filename": "plain.las"},
            {**_PDAL_WRITERS[suffix], "filename": f"out{suffix}"},
        ]
        pdal.run_pipeline(stages, phrase("Writing {}", path.name), progress, Path(folder))
        os.replace(Path(folder, f"out{suffix}"), path)
    return count
