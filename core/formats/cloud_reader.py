"""The one way in for point clouds."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .. import dependencies
from ..errors import InputError, MissingDependency
from ..progress import SILENT, Progress
from . import e57, las, pdal, ptx
from .cloud import Cloud, JoinedCloud, MovedCloud
from .conversion import convert
from .records import open_binary_pcd
from .staging import scratch_folder


def scan_name(path: Path) -> str:
    return path.name[: -len(".copc.laz")] if path.name.lower().endswith(".copc.laz") else path.stem


def open_scans(path: Path, scratch: Path, progress: Progress = SILENT) -> list[Cloud]:
    """The scans in a file, each in its scanner's frame. Working copies go into `scratch`, which must outlive them."""
    scans = _opened(path, scratch, progress)
    if path.suffix.lower() == ".e57" and not e57.is_available():
        poses = e57.stored_poses(path)
        if len(poses) > 1:
            advice = dependencies.install_advice("pye57")
            raise MissingDependency(f"{path.name} holds {len(poses)} scans, which only pye57 can tell apart. {advice}")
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
        raise InputError(f"There is no point cloud file at {path}. Check the path.")
    scans = [scan for scan in _by_format(path, scratch, progress) if scan.count] if path.stat().st_size else []
    if not scans:
        raise InputError(f"{path.name} is empty: it has no points. Export it again, or leave it out.")
    return scans


def _by_format(path: Path, scratch: Path, progress: Progress) -> list[Cloud]:
    suffix, name = path.suffix.lower(), scan_name(path)
    if suffix == ".e57" and e57.is_available():
        return e57.open_scans(path)
    if suffix in (".las", ".laz") and (not las.read_header(path).are_points_compressed or las.handles_laz()):
        return [las.LasCloud(path, name)]
    if suffix == ".pcd" and (cloud := open_binary_pcd(path, name)) is not None:
        return [cloud]
    folder = Path(tempfile.mkdtemp(dir=scratch))
    if suffix == ".ptx":
        return ptx.open_scans(path, folder, progress)
    package = {".las": "lazrs", ".laz": "lazrs", ".e57": "pye57"}.get(suffix)
    if package and not (pdal.is_available() and pdal.has_driver(f"readers.{'e57' if suffix == '.e57' else 'las'}")):
        raise MissingDependency(f"Reading {path.name} needs {package} or PDAL. {dependencies.install_advice(package)}")
    return [convert(path, name, folder, progress)]


@contextmanager
def read_cloud(path: Path | str, progress: Progress = SILENT) -> Iterator[Cloud]:
    """`open_cloud` with a scratch folder of its own."""
    with scratch_folder() as scratch:
        yield open_cloud(Path(path), Path(scratch), progress)
