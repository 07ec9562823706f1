"""Simulated surveys of tens and hundreds of millions of points, and the tools' runs on them."""

from __future__ import annotations

import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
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
from ..core.runtime.progress import SILENT
from ..core.simulate.folder import SampleFolder
from ..core.simulate.inspection_sample import write_sample
from ..core.simulate.route import Route, RouteElement, curve
from ..core.simulate.scanner import Scanner
from ..core.simulate.trolley_sample import plates_on
from ..core.simulate.tunnel import Furniture, Tunnel
from .inspection import GAUGE, survey
from .targets import sphere_scene

PER_METRE = 159_000
"""Paper 002's: 200 million points in 1258 m."""
TROLLEY_FILES = {"PROFILES": "profiles.las", "TRAJECTORY": "trajectory.csv", "CALIBRATION": "calibration.json"}
_UNIT, _RUN = 4.8, 25.0
_BYTECODE = tempfile.TemporaryDirectory()


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def timed(command: Sequence[object], **environment: str) -> Cost:
    """The wall time and the peak memory of a command, with its helper processes."""
    os.sync()
    sizes = [0]
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, env=_as_installed() | environment)
        watcher = threading.Thread(target=_watch, args=(child, sizes))
        watcher.start()
        status, seconds = child.wait(), time.perf_counter() - start
        watcher.join()
        log.seek(0)
        if status:
            raise RuntimeError(f"{command} failed:\n{log.read().decode()[-2000:]}")
    return Cost(seconds, max(sizes) / 1024)


def _as_installed() -> dict[str, str]:
    """An installed plugin has its bytecode at hand, whatever this shell says."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return {**environment, "PYTHONPYCACHEPREFIX": _BYTECODE.name}


def _watch(child: subprocess.Popen[bytes], sizes: list[int]) -> None:
    """Notes ten times a second the kB that the process and its helpers hold together, and its own peak."""
    while child.returncode is None:
        with suppress(OSError, IndexError):
            lists = Path(f"/proc/{child.pid}/task").glob("*/children")
            others = [number for path in lists for number in path.read_text().split()]
            helpers = [number for number in others if b"helper.py" in Path(f"/proc/{number}/cmdline").read_bytes()]
            sizes += [_status(child.pid, "VmHWM"), sum(_status(number, "VmRSS") for number in [child.pid, *helpers])]
        time.sleep(0.1)


def _status(process: object, name: str) -> int:
    return int(Path(f"/proc/{process}/status").read_text().split(f"{name}:")[1].split()[0])


def process(tool: str, cores: int = 0, /, **values: object) -> Cost:
    given = [
        f"{name}={item}" for name, value in values.items() for item in (value if isinstance(value, list) else [value])
    ]
    command = [PLUGIN_FOLDER / "scripts" / "process", "run", f"tunnelsurvey:{tool}", "--", *given]
    return timed(command, TUNNEL_SURVEY_CORES=str(cores))


@dataclass(frozen=True)
class Step:
    """A run of a tool. `points` is the file that PDAL is timed on."""

    tool: str
    points: Path
    values: dict[str, object]

    def cost(self, runs: int = 1, cores: int = 0) -> Cost:
        """The quickest of some runs. An output that is a cloud is removed after each."""
        costs = []
        for _ in range(runs):
            costs.append(process(self.tool, cores, **self.values))
            if (output := Path(str(self.values["OUTPUT"]))).stem == "out" and output.suffix in (".las", ".laz"):
                output.unlink()
        return min(costs, key=lambda cost: cost.seconds)

    def compressed(self) -> Step:
        """The same from LAZ."""
        values = {name: _as_laz(own) if own == self.points else own for name, own in self.values.items()}
        return Step(self.tool, _as_laz(self.points), values)


def _as_laz(path: Path) -> Path:
    if not (packed := path.with_suffix(".laz")).exists():
        with read_cloud(path) as cloud:
            write_cloud(packed, cloud.chunks(), cloud.crs)
    return packed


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
    route = Route([RouteElement(_UNIT)])
    points = survey(Tunnel(route), PER_METRE)
    return Chunk(route.alignment.project(points.xyz), points.attributes)


def static_survey(folder: Path, millions: float, length: float, shuffled: bool = False) -> None:
    """Five scans with their poses, their cloud.las, an alignment and a gauge. With `shuffled`, a cloud in no order."""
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
    if not shuffled:
        placing_step(folder, "cloud.las").cost()
    write_table(folder / "gauge.csv", ("offset", "height"), GAUGE.vertices)


def railway_survey(folder: Path, millions: float, per_metre: int) -> None:
    """The sample survey for an inspection, with its rings, rails and intensities, at another density."""
    if not (folder / "README.txt").exists():
        with Staging() as staging:
            write_sample(SampleFolder(folder, staging), round(millions * 1e6 / per_metre), 0, SILENT, per_metre, False)


def trolley_survey(folder: Path, millions: float) -> None:
    """A million points a second at 5 m/s, with a pair of targets each 25 m."""
    if (folder / "control.csv").exists():
        return
    route, rng, repeats = Route([RouteElement(_RUN)], bearing=90.0), np.random.default_rng(0), round(millions / 5)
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


def tunnel_steps(folder: Path) -> list[Step]:
    """On the cloud.las of a static survey. `compare` takes it for both surveys."""
    cloud, vector, raster = folder / "cloud.las", folder / "out.gpkg", folder / "out.tif"
    site: dict[str, object] = {"INPUT": cloud, "ALIGNMENT": folder / "line.csv"}
    tools: dict[str, dict[str, object]] = {
        "sections": {"INPUT": cloud, "OUTPUT": vector, "SUMMARY": folder / "sections.csv"},
        "deviation": {**site, "DESIGN_RADIUS": 2.75, "OUTPUT": raster, "SUMMARY": vector},
        "clearance": {**site, "GAUGE": folder / "gauge.csv", "OUTPUT": vector, "SUMMARY": folder / "c.csv"},
        "classify": {**site, "OUTPUT": folder / "out.las"},
        "compare": {**site, "REFERENCE": cloud, "OUTPUT": raster, "SUMMARY": vector},
    }
    return [Step(tool, cloud, values) for tool, values in tools.items()]


def railway_steps(folder: Path) -> list[Step]:
    cloud, vector, table = folder / "cloud.las", folder / "out.gpkg", folder / "out.csv"
    site: dict[str, object] = {"INPUT": cloud, "ALIGNMENT": folder / "alignment.csv"}
    design = {name: folder / f"{name.lower()}.csv" for name in ("DESIGN", "GAUGE", "CANT")}
    tools: dict[str, dict[str, object]] = {
        "inspect": {**design, "OUTPUT": folder / "inspection", "FINDINGS": vector},
        "track": {"OUTPUT": vector, "SUMMARY": table},
        "offsets": {"HEIGHTS": "0.4,1.85,3.6", "OUTPUT": vector},
        "rings": {"OUTPUT": vector, "JOINTS": folder / "joints.gpkg"},
        "orthoimage": {"OUTPUT": folder / "out.tif", "PATCHES": vector},
    }
    return [Step(tool, cloud, {**site, **values}) for tool, values in tools.items()]


def placing_step(folder: Path, name: str = "out.las") -> Step:
    values: dict[str, object] = {"SCANS": folder / "scans", "POSES": folder / "poses.csv", "OUTPUT": folder / name}
    return Step("applyposes", folder / "cloud.las", values)


def trolley_steps(folder: Path) -> list[Step]:
    given: dict[str, object] = {name: folder / file for name, file in TROLLEY_FILES.items()}
    sighted = {"CONTROL": folder / "control.csv", "FIRST_TARGET": "P0", "OUTPUT": folder / "s.csv"}
    return [
        Step("georeference", folder / "profiles.las", {**given, "OUTPUT": folder / "out.las"}),
        Step("sighttargets", folder / "profiles.las", {**given, **sighted}),
    ]


def detecting_step(scan: Path) -> Step:
    return Step("detecttargets", scan, {"SCANS": scan, "OUTPUT": scan.with_name("t.csv")})
