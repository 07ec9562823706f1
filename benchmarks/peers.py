"""`compare` beside py4dgeo's M3C2, and `refine` beside small_gicp, on the same points in memory.

PEERS_PYTHON names a Python that has both. Each time is the best of three.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..core.formats.cloud import Chunk, MemoryCloud
from ..core.geometry.pose import Pose, Station
from ..core.geometry.projection import Projector
from ..core.geometry.robust import rms
from ..core.geometry.voxels import voxel_keys
from ..core.simulate.convex import pipe
from ..core.simulate.route import Route, curve
from ..core.simulate.scanner import Scanner
from ..core.simulate.site import RAILS, SimulatedSite, bore
from ..core.simulate.tunnel import Tunnel
from ..core.stations.placing import pair_scans
from ..core.stations.refinement import refine
from ..core.tunnel.measures.change import comparing as change
from ._common import markdown
from .inspection import ROUTE, inspected

_LENGTH, _PER_METRE, _RADIUS, _CENTRE = 40.0, 50_000, 2.75, 1.85
_ABSENT = "not installed: set PEERS_PYTHON"


def _best_of_three(run: Callable[[], Any]) -> tuple[Any, float]:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - start)
    return result, min(times)


def _peer(name: str, **arrays: Any) -> dict[str, np.ndarray] | None:
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "given.npz"), **arrays)
        command = [
            os.environ.get("PEERS_PYTHON", sys.executable),
            "-I",
            Path(__file__).with_name("_peer.py"),
            name,
            folder,
        ]
        failed = subprocess.run(list(map(str, command)), capture_output=True, cwd=folder).returncode
        return None if failed else dict(np.load(Path(folder, "found.npz")))


def _movement(along: np.ndarray, offset: np.ndarray, height: np.ndarray) -> np.ndarray:
    """A bulge of 12 mm on the shoulder, and a crown that has settled by 3 mm."""
    bulge = 0.012 * np.exp(-((along - 17) ** 2 + (offset - 2) ** 2 + (height - 3.7) ** 2))
    return -bulge - 0.003 * np.maximum(height - _CENTRE, 0) / _RADIUS


def _change_rows(cables: bool) -> Iterator[list[str]]:
    """With `cables` the lining has three, the later survey a fourth, and both have stray returns."""
    line, rng, clouds = Route(curve(5, 5, _LENGTH - 20, 800)).alignment, np.random.default_rng(0), []
    for later in (False, True):
        fittings = [pipe(-2.65, 1.5 + 0.25 * number, 0.02) for number in range(cables * (3 + later))]
        site = SimulatedSite(bore(), [*RAILS, *fittings], _movement if later else None, stray_share=0.002 * cables)
        clouds.append(line.to_map(site.profiles(_LENGTH, _PER_METRE, rng).points))
    surveys = MemoryCloud(clouds[1]), MemoryCloud(clouds[0])
    ours, seconds = _best_of_three(
        lambda: inspected(change.find_change, *surveys, Projector(line, 20), change.ChangeSettings(cell=0.1))
    )
    # M3C2 gets the middle of each of our cells on the true wall, but for the foot of the wall.
    column, row = np.nonzero(np.isfinite(ours.values))
    spokes = ours.hull.at(ours.grid.rounds[row]) - [0, _CENTRE]
    spokes /= np.linalg.norm(spokes, axis=1, keepdims=True)
    local = np.column_stack([ours.grid.chainages[column], spokes * _RADIUS + [0, _CENTRE]])
    places, truth, wall = line.to_map(local), _movement(*local.T), local[:, 2] > 0.2
    outward = line.to_map(local + np.column_stack([0 * column, spokes])) - places
    peer = _peer("py4dgeo", first=clouds[0], second=clouds[1], places=places[wall], outward=outward[wall])

    def described(name: str, taken: float, found: np.ndarray) -> list[str]:
        errors = 1000 * np.abs(found - truth[wall])[np.isfinite(found)]
        figures = taken, rms(errors), np.percentile(errors, 99.9)
        return ["With cables and strays" if cables else "Bare", name, *(f"{own:.2f}" for own in figures)]

    yield described("compare", seconds, ours.values[column, row][wall])
    if peer is None:
        yield ["", "py4dgeo", _ABSENT, "", ""]
    else:
        yield described(f"py4dgeo {peer['version']}, M3C2", float(peer["seconds"]), peer["result"])


def _icp_rows() -> Iterator[list[str]]:
    """Two scans' overlap of 14 m, one point to each 5 cm cube, with the second scan 8 mm to the side."""
    rng, line, clouds = np.random.default_rng(0), ROUTE.alignment, []
    for along in (6.0, 24.0):
        pose = Pose(line.to_map(np.array([along, 0.1, -0.5])), np.eye(3))
        scan = Chunk.joined(Scanner(0.0025, max_range=20).scan(Tunnel(ROUTE), pose, rng))
        points = line.frames(15.0).to_local(pose.to_map(scan.xyz))
        points = points[np.abs(points[:, 0]) < 7]
        clouds.append(points[np.unique(voxel_keys(points, 0.05), return_index=True)[1]])
    first, true, second = clouds[0], clouds[1], clouds[1] + np.array([0, 0.008, 0])
    places = [Pose(np.array([along, 0, 0]), np.eye(3)) for along in (-9.0, 9.0)]
    scans = [MemoryCloud(own.to_scanner(xyz), name) for own, xyz, name in zip(places, (first, second), "AB")]
    stations = [Station(s.name, p, k * np.repeat([5e-4, 1.5e-5], 3)) for s, p, k in zip(scans, places, (1, 20))]

    def described(name: str, seconds: float, moved: np.ndarray) -> list[str]:
        radial = np.hypot(*moved[:, 1:].T) - np.hypot(*true[:, 1:].T)
        return [
            name,
            *(f"{own:.2f}" for own in (seconds, 1000 * rms(np.linalg.norm(moved - true, axis=1)), 1000 * rms(radial))),
        ]

    ours, seconds = _best_of_three(lambda: refine(pair_scans(scans, stations)[0]))
    poses = [station.pose for station in ours.stations]
    yield described(
        "refine", seconds, places[0].to_map(poses[0].to_scanner(poses[1].to_map(places[1].to_scanner(second))))
    )
    if (peer := _peer("small_gicp", first=first, second=second)) is None:
        yield ["small_gicp", _ABSENT, "", ""]
    else:
        matrix = peer["result"]
        yield described(
            f"small_gicp {peer['version']}, GICP", float(peer["seconds"]), second @ matrix[:3, :3].T + matrix[:3, 3]
        )


def tables() -> Iterator[str]:
    headers = ("Lining", "Program", "Seconds", "RMS error (mm)", "99.9% within (mm)")
    rows = [*_change_rows(False), *_change_rows(True)]
    yield markdown("Change on 40 m, with 2 million points in each survey, simulated", headers, rows)
    yield markdown(
        "ICP on one overlap, simulated",
        ("Program", "Seconds", "RMS error (mm)", "Square to the wall (mm)"),
        _icp_rows(),
    )
