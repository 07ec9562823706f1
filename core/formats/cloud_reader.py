"""The one way in for point clouds."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .. import dependencies
from ..errors import InputError, MissingDependency
from ..phrases import phrase
from ..runtime.progress import SILENT, Progress
from . import e57, las, pdal, ptx, text_clouds
from .cloud import Cloud, JoinedCloud, MovedCloud
from .conversion import convert
from .pcd import open_pcd
from .ply import open_ply
from .staging import scratch_folder

SCAN_SUFFIXES = (".las", ".laz", ".e57", ".ply", ".pcd", ".pts", ".ptx", ".xyz")
_RARE_SUFFIXES = (".bpf", ".fbi", ".qi", ".rxp", ".rdbx", ".drc", ".spz")
"""Clouds that some builds of PDAL read."""


def could_be_cloud(path: Path) -> bool:
    """Whether a file may hold points, as against the tables, reports and sidecar files that lie beside scans."""
    suffix = path.suffix.lower()
    if suffix in SCAN_SUFFIXES + _RARE_SUFFIXES:
        return True
    return suffix in text_clouds.SUFFIXES and text_clouds.holds_points(path)


def scan_name(path: Path) -> str:
    """The file's name without its extension."""
    return path.name[: -len(".copc.laz")] if path.name.lower().endswith(".copc.laz") else path.stem


def open_scans(path: Path, scratch: Path, progress: Progress = SILENT) -> list[Cloud]:
    """The scans in a file, each in its scanner's frame. Working copies go into `scratch`, which must outlive them."""
    scans = _opened(path, scratch, progress)
    if path.suffix.lower() == ".e57" and not e57.is_available():
        poses = e57.read_stored(path).poses
        if len(poses) > 1:
            advice = dependencies.install_advice("pye57")
            raise MissingDependency(
                phrase("{} holds {} scans, which only pye57 can tell apart. {}", path.name, len(poses), advice)
            )
        # PDAL has applied the stored pose.
        scans = [MovedCloud(scans[0], pose.inverse()) for pose in poses]
        for scan, pose in zip(scans, poses):
            scan.pose = pose
    return scans


def open_cloud(path: Path, scratch: Path, progress: Progress = SILENT) -> Cloud:
    """All points of a file as one cloud, through any poses that it stores."""
    parts = [scan if scan.pose is None else MovedCloud(scan, scan.pose) for scan in _opened(path, scratch, progress)]
    return parts[0] if len(parts) == 1 else JoinedCloud(parts, scan_name(path))


def _opened(path: Path, scratch: Path, progress: Progress) -> list[Cloud]:
    if not path.is_file():
        raise InputError(phrase("There is no point cloud file at {}. Check the path.", path))
    scans = [scan for scan in _by_format(path, scratch, progress) if scan.count] if path.stat().st_size else []
    if not scans:
        raise InputError(phrase("{} is empty: it has no points. Export it again, or leave it out.", path.name))
    return scans


def _by_format(path: Path, scratch: Path, progress: Progress) -> list[Cloud]:
    suffix, name = path.suffix.lower(), scan_name(path)
    if suffix == ".e57" and e57.is_available():
        return e57.open_scans(path)
    if suffix in (".las", ".laz") and (not las.read_header(path).are_points_compressed or las.handles_laz()):
        return [las.LasCloud(path, name)]
    folder = Path(tempfile.mkdtemp(dir=scratch))
    if suffix == ".ptx":
        return ptx.open_scans(path, folder, progress)
    if suffix == ".ply":
        return [open_ply(path, name, folder, progress)]
    if suffix in text_clouds.SUFFIXES:
        return [text_clouds.open_text_cloud(path, name, folder, progress)]
    if suffix == ".pcd" and (cloud := open_pcd(path, name, folder, progress)) is not None:
        return [cloud]
    if suffix == ".e57":
        return [_e57_by_pdal(path, name, folder, progress)]
    if suffix in (".las", ".laz") and not pdal.is_available():
        raise MissingDependency(
            phrase("Reading {} needs lazrs or PDAL. {}", path.name, dependencies.install_advice("lazrs"))
        )
    return [convert(path, name, folder, progress)]


def _e57_by_pdal(path: Path, name: str, folder: Path, progress: Progress) -> Cloud:
    """The PDAL that comes with QGIS on Windows has no E57 reader, so the advice is always pye57."""
    stored = e57.read_stored(path)
    if stored.notes or not (pdal.is_available() and pdal.has_driver("readers.e57")):
        raise MissingDependency(
            phrase("Reading {} needs the package pye57. {}", path.name, dependencies.install_advice("pye57"))
        )
    cloud = convert(path, name, folder, progress, [pose.position for pose in stored.poses])
    cloud.crs = cloud.crs or stored.crs
    return cloud


@contextmanager
def read_cloud(path: Path | str, progress: Progress = SILENT) -> Iterator[Cloud]:
    """`open_cloud` with a scratch folder of its own."""
    with scratch_folder() as scratch:
        yield open_cloud(Path(path), Path(scratch), progress)
