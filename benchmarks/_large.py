"""Simulated surveys of tens and hundreds of millions of points, and the tools' runs on them."""

from __future__ import annotations

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..core.dependencies import PLUGIN_FOLDER
from ..core.formats.calibration import write_calibration
from ..core.formats.cloud import Chunk
from ..core.formats.cloud_reader import read_cloud
from ..core.formats.cloud_writer import write_cloud
from ..core.formats.control import write_control
from ..core.formats.logs import write_trajectory
from ..core.formats.poses import write_poses
from ..core.formats.staging import Staging
from ..core.formats.text import write_table
from ..core.geometry.pose import Pose, Station, levelled_rotation
from ..core.geometry.trajectory import Calibration, Trajectory
from ..core.progress import SILENT
from ..core.simulate.folder import SampleFolder
from ..core.simulate.inspection_sample import write_sample
from ..core.simulate.route import Piece, Route, curve
from ..core.simulate.scanner import Scanner
from ..core.simulate.trolley_sample import plates_on
from ..core.simulate.tunnel import Furniture, Tunnel
from .inspection import GAUGE, survey
from .targets import sphere_scene

PER_METRE = 159_000
"""Paper 002's: 200 million points in 1258 m."""
TROLLEY_FILES = {"PROFILES": "profiles.las", "TRAJECTORY": "trajectory.csv", "CALIBRATION": "calibration.json"}
_UNIT, _RUN = 4.8, 25.0


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def timed(command: Sequence[object]) -> Cost:
    os.sync()
    with tempfile.TemporaryFile() as log, tempfile.NamedTemporaryFile("r") as peak:
        start = time.perf_counter()
        # GNU time, since a child of this process would inherit its peak.
        status = subprocess.run(
            ["time", "-f%M", "-o", peak.name, *map(str, command)], stdout=log, stderr=log
        ).returncode
        seconds = time.perf_counter() - start
        log.seek(0)
        if status:
            raise RuntimeError(f"{command} failed:\n{log.read().decode()[-2000:]}")
        return Cost(seconds, int(peak.read()) / 1024)


def process(tool: str, **values: object) -> Cost:
    given = [
        f"{name}={item}" for name, value in values.items() for item in (value if isinstance(value, list) else [value])
    ]
    return timed([PLUGIN_FOLDER / "scripts" / "process", "run", f"tunnelsurvey:{tool}", "--", *given])


@contextmanager
def workspace(name: str) -> Iterator[Path]:
    """Under BENCH_FOLDER, where the surveys are kept for the next run; or else a temporary folder."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(os.environ.get("BENCH_FOLDER", temporary), name)
        folder.mkdir(parents=True, exist_ok=True)
        yield folder


@lru_cache
def _unit() -> Chunk:
    """A furnished stretch as along, offset and height, to be repeated with fresh noise."""
    route = Route([Piece(_UNIT)])
    points = survey(Tunnel(route), PER_METRE)
    return Chunk(route.alignment.project(points.xyz), points.attributes)


def static_survey(folder: Path, millions: float, length: float, shuffled: bool = False) -> None:
    """Five scans with their poses, an alignment and a gauge. `shuffled` gives cloud.las, in no order at all."""
    if (folder / "gauge.csv").exists():
        return
    line, unit = Route(curve(length / 8, length / 8, length / 2, 800), gradient=0.01).alignment, _unit()
    rng, count = np.random.default_rng(0), round(millions * 1e6 / 5)

    def points(start: float, end: float) -> Iterator[Chunk]:
        for share in np.array_split(np.arange(count), count // 200_000 + 1):
            place = rng.uniform(0, length, len(share)) if shuffled else start + (end - start) * share / count
            some = unit.select((place % _UNIT / _UNIT * len(unit)).astype(int))
            local = some.xyz + rng.normal(0, [0.002, 0.0003, 0.0003], some.xyz.shape)
            local[:, 0] += place // _UNIT * _UNIT
            yield Chunk(line.to_map(local), some.attributes)

    ends, stations = np.linspace(0, length, 6), []
    (folder / "scans").mkdir(exist_ok=True)
    if shuffled:
        write_cloud(folder / "cloud.las", (chunk for _ in range(5) for chunk in points(0, length)))
    for number, (start, end) in enumerate(zip(ends, [] if shuffled else ends[1:]), 1):
        pose = Pose(line.frames((start + end) / 2).origin, levelled_rotation(number))
        stations.append(Station(f"S{number}", pose))
        write_cloud(
            folder / "scans" / f"S{number}.las",
            (Chunk(pose.to_scanner(c.xyz), c.attributes) for c in points(start, end)),
        )
    write_poses(folder / "poses.csv", stations)
    write_table(folder / "line.csv", "xyz", line.vertices[::5])
    write_table(folder / "gauge.csv", ("offset", "height"), GAUGE.vertices)


def railway_survey(folder: Path, millions: float, per_metre: int) -> None:
    """The sample survey for an inspection, with its rings, rails and intensities, at another density."""
    if not (folder / "README.txt").exists():
        with Staging() as staging:
            write_sample(SampleFolder(folder, staging), round(millions * 1e6 / per_metre), 0, SILENT, per_metre)


def trolley_survey(folder: Path, millions: float) -> None:
    """A million points a second at 5 m/s, with a pair of targets each 25 m."""
    if (folder / "control.csv").exists():
        return
    route, rng, repeats = Route([Piece(_RUN)], bearing=90.0), np.random.default_rng(0), round(millions / 5)
    tunnel = Tunnel(route, furniture=Furniture(-2.035))
    centres = route.alignment.to_map(np.array([[12, 2.6, -0.6], [13.5, -2.6, -0.4]]))
    tunnel, origin, parts = replace(tunnel, solids=plates_on(tunnel, centres)), np.array(route.start), []
    for steps in np.array_split(np.arange(5_000_000), 100):
        angle = steps * (2 * np.pi / 5000)
        rays, places = (
            np.column_stack([0 * angle, np.sin(angle), np.cos(angle)]),
            origin + np.outer(steps / 2e5, [1, 0, 0]),
        )
        returns, hit = Scanner(max_range=10).measure(tunnel, places, rays, rng)
        parts.append(
            Chunk((returns.xyz - places[hit]) * [1, -1, -1], {**returns.attributes, "gps_time": steps[hit] / 1e6})
        )
    chunks = (c.changed(gps_time=c.attributes["gps_time"] + 5 * k) for k in range(repeats) for c in parts)
    write_cloud(folder / "profiles.las", chunks)
    clock = np.arange(0, 5 * repeats + 0.01, 0.005)
    sway = 1e-4 * np.sin(np.outer(clock, [3, 2, 1])) + [0, 0, np.pi / 2]
    write_trajectory(folder / "trajectory.csv", Trajectory(clock, origin + np.outer(clock, [5, 0, 0]), sway))
    write_calibration(folder / "calibration.json", Calibration())
    shifts = np.outer(np.arange(repeats), [_RUN, 0, 0])
    write_control(
        folder / "control.csv", {f"P{i}": xyz for i, xyz in enumerate((shifts[:, None] + centres).reshape(-1, 3))}
    )


def sphere_survey(folder: Path, copies: int = 1) -> Path:
    """One scan of 40 million points with six spheres; or that, several times over."""
    path, repeated = folder / "scan.las", folder / f"scan-{copies}.las"
    if not path.exists():
        write_cloud(folder / "part.las", sphere_scene(0, 0.00064)[0])
        (folder / "part.las").rename(path)
    if copies == 1:
        return path
    rng = np.random.default_rng(0)
    with read_cloud(path) as cloud:
        chunks = (chunk for _ in range(copies) for chunk in cloud.chunks())
        write_cloud(repeated, (Chunk(chunk.xyz + rng.normal(0, 0.0003, (len(chunk), 3))) for chunk in chunks))
    return repeated


def tunnel_steps(folder: Path) -> Iterator[tuple[str, Cost]]:
    """On the folder's cloud.las."""
    cloud, vector, raster = {"INPUT": folder / "cloud.las"}, folder / "out.gpkg", folder / "out.tif"
    site = {**cloud, "ALIGNMENT": folder / "line.csv"}
    yield "sections", process("sections", **cloud, OUTPUT=vector, SUMMARY=folder / "sections.csv")
    yield "deviation", process("deviation", **site, DESIGN_RADIUS=2.75, OUTPUT=raster, SUMMARY=vector)
    yield "clearance", process("clearance", **site, GAUGE=folder / "gauge.csv", OUTPUT=vector, SUMMARY=folder / "c.csv")
    yield "classify", process("classify", **site, OUTPUT=folder / "out.las")
    (folder / "out.las").unlink()
    yield "compare", process("compare", **site, REFERENCE=folder / "cloud.las", OUTPUT=raster, SUMMARY=vector)


def apply_poses(folder: Path, name: str = "cloud.las") -> Cost:
    (folder / name).unlink(missing_ok=True)
    return process("applyposes", SCANS=folder / "scans", POSES=folder / "poses.csv", OUTPUT=folder / name)


def trolley_steps(folder: Path) -> Iterator[tuple[str, Cost]]:
    given = {name: folder / file for name, file in TROLLEY_FILES.items()}
    yield "georeference", process("georeference", **given, OUTPUT=folder / "out.las")
    (folder / "out.las").unlink()
    yield (
        "sighttargets",
        process("sighttargets", **given, CONTROL=folder / "control.csv", FIRST_TARGET="P0", OUTPUT=folder / "s.csv"),
    )
