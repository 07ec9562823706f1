"""Cloud outputs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

from qgis.core import QgsProcessingContext, QgsProcessingUtils

from ...core.errors import InputError
from ...core.formats import cloud_writer, las
from ...core.formats.cloud import Chunk, Cloud, merged_dimensions
from ...core.formats.cloud_reader import scan_name
from ...core.phrases import phrase
from ...core.runtime.progress import Progress
from . import compat, crs
from .job import Job


def write_cloud(
    job: Job, target: Path, chunks: Iterable[Chunk], sources: Sequence[Cloud], system: crs.Crs, progress: Progress
) -> int:
    """Stages a cloud that has the attributes of its `sources`, and returns its number of points."""
    index = target.with_name(f"{target.stem}.copc.laz")
    if index.is_file() and target.suffix.lower() in (".las", ".laz"):
        if _same_points(index, target):
            job.staging.outdate(index)
            job.info(phrase("{}, QGIS's index of the earlier {}, goes with it.", index.name, target.name))
        else:
            job.warn(
                phrase(
                    "{} lies beside {}, and QGIS will take it for its index and show its points instead. Delete or "
                    "rename it.",
                    index.name,
                    target.name,
                )
            )
    if target == Path(job.results.get("OUTPUT", "")) and job.flag("LOAD"):
        load_when_done(job, target)
    if not any(job.given(name) for name in ("FROM", "TO", "FROM_TIME", "TO_TIME")):
        cloud_writer.require_room(target, sum(source.count for source in sources))
    dimensions = merged_dimensions(sources)
    standard_time = any(source.standard_gps_time for source in sources)
    staged = job.staging.path(target)
    return cloud_writer.write_cloud(staged, chunks, compat.wkt(system), dimensions, standard_time, progress)


def load_when_done(job: Job, path: Path) -> None:
    if job.context.project() is not None and compat.can_show(path):
        hint = QgsProcessingUtils.LayerHint.PointCloud
        details = QgsProcessingContext.LayerDetails(scan_name(path), job.context.project(), "OUTPUT", hint)
        job.context.addLayerToLoadOnCompletion(str(path), details)


def _same_points(index: Path, cloud: Path) -> bool:
    try:
        first, second = las.read_header(index), las.read_header(cloud)
    except InputError:
        return False
    return bool(first.point_count == second.point_count and abs(first.mins - second.mins).max() < 0.02)
