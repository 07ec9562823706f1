"""Each step beside its peer on the same 20 million points. It needs GNU time and PDAL."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..core.dependencies import PLUGIN_FOLDER
from ..core.formats import pdal
from ..core.formats.cloud import Chunk, MemoryCloud
from ..core.formats.cloud_writer import write_cloud
from ..core.geometry.pose import Pose, Station
from ..core.geometry.robust import rms
from ..core.geometry.voxels import voxel_keys
from ..core.simulate.scanner import Scanner
from ..core.simulate.tunnel import Tunnel
from ..core.stations.placing import pair_scans
from ..core.stations.refinement import refine
from . import _large as large
from ._common import markdown
from ._large import Cost, process, timed
from .geometry import points_of
from .inspection import ROUTE

_MATRIX = "0.6 -0.8 0 10 0.8 0.6 0 20 0 0 1 30 0 0 0 1"
_TARGETS = {"applyposes, LAS": 8, "applyposes, LAZ output": 5, "georeference": 4}


def pdal_rewrite(source: Path, suffix: str = ".las") -> Cost:
    options = [f"--writers.las.{name}" for axis in "xyz" for name in (f"scale_{axis}=0.0001", f"offset_{axis}=auto")]
    options += [
        "--writers.las.minor_version=4",
        "--writers.las.dataformat_id=6",
        f"--filters.transformation.matrix={_MATRIX}",
    ]
    target = source.with_name(f"peer{suffix}")
    cost = timed([pdal.find(), "translate", source, target, "transformation", *options])
    target.unlink()
    return cost


def _cloudcompare(source: Path) -> list[str]:
    """Debian's build reads no LAS, so it gets the coordinates alone as binary PLY."""
    program = shutil.which("CloudCompare")
    if program is None:
        return ["CloudCompare", "not installed", ""]
    points, folder = points_of(source), source.parent
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n"
    with (folder / "peer.ply").open("wb") as file:
        file.write((header + "".join(f"property double {axis}\n" for axis in "xyz") + "end_header\n").encode())
        np.ascontiguousarray(points - points[0]).tofile(file)
    np.savetxt(folder / "matrix.txt", np.array(_MATRIX.split(), float).reshape(4, 4))
    steps = [
        "-O",
        folder / "peer.ply",
        "-APPLY_TRANS",
        folder / "matrix.txt",
        "-SAVE_CLOUDS",
        "FILE",
        folder / "moved.ply",
    ]
    cost = timed(
        [program, "-SILENT", "-AUTO_SAVE", "OFF", "-C_EXPORT_FMT", "PLY", "-PLY_EXPORT_FMT", "BINARY_LE", *steps]
    )
    for path in folder.glob("*.ply"):
        path.unlink()
    return ["CloudCompare, PLY to PLY", f"{cost.seconds:.2f}", f"{cost.megabytes:.0f}"]


def _icp_rows(folder: Path) -> Iterator[list[str]]:
    """Two scans' overlap of 14 m, one point to each 5 cm cube, with the second scan 8 mm to the side."""
    rng, line, clouds = np.random.default_rng(0), ROUTE.alignment, []
    middle = line.frames(15.0)
    for along in (6.0, 24.0):
        pose = Pose(line.to_map(np.array([along, 0.1, -0.5])), np.eye(3))
        points = middle.to_local(
            pose.to_map(Chunk.joined(Scanner(0.0025, max_range=20).scan(Tunnel(ROUTE), pose, rng)).xyz)
        )
        points = points[np.abs(points[:, 0]) < 7]
        clouds.append(points[np.unique(voxel_keys(points, 0.05), return_index=True)[1]])
    first, second, shift = clouds[0], clouds[1], np.array([0, 0.008, 0])
    places = [Pose(np.array([along, 0, 0]), np.eye(3)) for along in (-9.0, 9.0)]
    scans = [MemoryCloud(p.to_scanner(xyz), name) for p, xyz, name in zip(places, (first, second + shift), "AB")]
    stations = [Station(s.name, p, k * np.repeat([5e-4, 1.5e-5], 3)) for s, p, k in zip(scans, places, (1, 20))]
    for _ in range(2):  # The first run imports scipy.
        start = time.perf_counter()
        poses = [station.pose for station in refine(pair_scans(scans, stations)[0]).stations if station.pose]
        seconds = time.perf_counter() - start
    errors = places[0].to_map(poses[0].to_scanner(poses[1].to_map(places[1].to_scanner(second + shift)))) - second
    yield ["refine", f"{seconds:.2f}", f"{1000 * rms(np.linalg.norm(errors, axis=1)):.2f}"]
    np.savez(folder / "overlap.npz", first=first, second=second + shift)
    command = [
        os.environ.get("OPEN3D_PYTHON", sys.executable),
        "-I",
        PLUGIN_FOLDER / "benchmarks" / "_open3d.py",
        folder / "overlap.npz",
    ]
    peer = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if peer.returncode:
        yield ["Open3D", "not installed: set OPEN3D_PYTHON", ""]
        return
    seconds, *values = map(float, peer.stdout.split())
    matrix = np.reshape(values, (4, 4))
    errors = (second + shift) @ matrix[:3, :3].T + matrix[:3, 3] - second
    yield ["Open3D, robust point to plane", f"{seconds:.2f}", f"{1000 * rms(np.linalg.norm(errors, axis=1)):.2f}"]


def tables() -> Iterator[str]:
    with large.workspace("20") as folder, large.workspace("sparse") as sparse:
        large.static_survey(folder, 20, 20e6 / large.PER_METRE)
        large.static_survey(sparse, 20, 1258)
        large.trolley_survey(folder, 20)
        scan = large.sphere_survey(folder)
        write_cloud(folder / "S1.las", [Chunk(np.zeros((1, 3)))])
        tiny = {"SCANS": folder / "S1.las", "POSES": folder / "poses.csv", "OUTPUT": folder / "tiny.las"}
        start_up = min((process("applyposes", **tiny) for _ in range(4)), key=lambda cost: cost.seconds)
        applied = min((large.apply_poses(folder) for _ in range(3)), key=lambda cost: cost.seconds)
        plain, moving = pdal_rewrite(folder / "cloud.las"), pdal_rewrite(folder / "profiles.las")
        results = [("applyposes, LAS", 20, applied, plain)]
        results.append(
            (
                "applyposes, LAZ output",
                20,
                large.apply_poses(folder, "cloud.laz"),
                pdal_rewrite(folder / "cloud.las", ".laz"),
            )
        )
        results += [(name, 20, cost, moving) for name, cost in large.trolley_steps(folder)]
        results += [(name, 20, cost, plain) for name, cost in large.tunnel_steps(folder)]
        results.append(
            ("detecttargets", 40, process("detecttargets", SCANS=scan, OUTPUT=folder / "t.csv"), pdal_rewrite(scan))
        )
        large.apply_poses(sparse)
        results += [(f"{name}, sparse", 20, cost, plain) for name, cost in large.tunnel_steps(sparse)]
        rows = []
        for name, millions, ours, peer in results:
            seconds = (ours.seconds - start_up.seconds) / (2 if name.startswith("compare") else 1)
            ratio, target = peer.seconds / seconds, _TARGETS.get(name, 1)
            figures = f"{seconds:.2f}", f"{millions / seconds:.1f}", f"{ours.megabytes:.0f}", f"{peer.seconds:.1f}"
            rows.append([name, *figures, f"{ratio:.2f}", f"{target}, {'met' if ratio >= target else 'NOT met'}"])
        headers = ("Step", "Seconds", "Million points a second", "Peak (MB)", "PDAL (s)", "Times as fast", "Target")
        yield markdown(f"Beside PDAL {pdal.version()}, simulated, without the start-up", headers, rows)
        copies = []
        for _ in range(3):
            copies.append(timed(["cp", "--reflink=never", folder / "cloud.las", folder / "copy.las"]))
            (folder / "copy.las").unlink()
        copy = min(copies, key=lambda cost: cost.seconds)
        others = {"Start-up: QGIS, the plugin and one point": start_up, "PDAL": plain}
        others[
            f"File copy: applyposes takes {(applied.seconds - start_up.seconds) / copy.seconds:.1f} times as long"
        ] = copy
        rows = [[name, f"{cost.seconds:.2f}", f"{cost.megabytes:.0f}"] for name, cost in others.items()]
        yield markdown(
            "For comparison", ("Command", "Seconds", "Peak (MB)"), [*rows, _cloudcompare(folder / "cloud.las")]
        )
        yield markdown("ICP on one overlap, simulated", ("Program", "Seconds", "RMS error (mm)"), _icp_rows(folder))
