"""The sample survey with a trolley."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..formats.calibration import write_calibration
from ..formats.cloud import Chunk
from ..formats.control import write_control
from ..formats.logs import write_trajectory
from ..formats.series import write_series
from ..geometry.trajectory import Calibration, Trajectory
from ..runtime.progress import Progress
from . import trolley
from .control import control_pairs, listed
from .folder import SampleFolder
from .route import random_route
from .scanner import Scanner
from .tunnel import Furniture, Tunnel, circle

_PROFILE_RATE, _PROFILE_POINTS = 50, 700
_TURN = np.radians(25)

_README = """A simulated trolley run in EPSG:4547: 300 s at rest, a run at 1.2 m/s, and 60 s at rest.
The gyros are good to 0.01 degrees an hour. Black-and-white targets of 0.3 m stand on the control points.

1. Navigate a trolley: imu.csv, odometer.csv and control.csv
2. Sight targets in trolley profiles: the profiles, the trajectory of step 1, calibration.json and control.csv
3. Adjust a trajectory to control: that trajectory, and the sightings of step 2
4. Georeference trolley profiles: the profiles, and the trajectory of step 3

truth_trajectory.csv holds the right answer.
"""


@dataclass(frozen=True)
class Plate:
    """A black-and-white target. The rows of `axes` are its two edges and its normal."""

    centre: np.ndarray
    axes: np.ndarray
    size: float = 0.3

    def intersect(self, origins: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(divide="ignore", invalid="ignore"):
            distance = (self.centre - origins) @ self.axes[2] / (directions @ self.axes[2])
            u, v = self.axes[:2] @ (origins + distance[:, None] * directions - self.centre).T
        hit = (distance > 0) & (np.maximum(np.abs(u), np.abs(v)) < self.size / 2)
        return np.where(hit, distance, np.inf), np.where(u * v > 0, 0.9, 0.06)


def plates_on(tunnel: Tunnel, centres: np.ndarray) -> list[Plate]:
    plates = []
    for centre, along in zip(centres, tunnel.route.alignment.project(centres)[:, 0]):
        frame = tunnel.route.alignment.frames(along)
        normal = (frame.origin - centre) / np.linalg.norm(frame.origin - centre)
        edge = np.cos(_TURN) * frame.forward + np.sin(_TURN) * np.cross(normal, frame.forward)
        plates.append(Plate(centre, np.array([edge, np.cross(normal, edge), normal])))
    return plates


def _profiles(
    tunnel: Tunnel,
    plates: list[Plate],
    run: trolley.TrolleyRun,
    calibration: Calibration,
    rng: np.random.Generator,
    progress: Progress,
) -> Iterator[Chunk]:
    """A profiler that turns about the scanner's x axis while the trolley moves."""
    moving, count = run.truth.time[1:][np.diff(run.along) > 0], _PROFILE_RATE * _PROFILE_POINTS
    for second in progress.each(list(np.arange(moving[0], moving[-1] - 1))):
        time, angle = second + np.arange(count) / count, np.arange(count) * (2 * np.pi / _PROFILE_POINTS)
        rays = np.column_stack([np.zeros(count), np.sin(angle), np.cos(angle)])
        origins, ends = (run.truth.to_map(time, calibration.to_body(some)) for some in (0 * rays, rays))
        near = [plate for plate in plates if np.linalg.norm(plate.centre - origins[0]) < 8]
        returns, hit = Scanner(max_range=10).measure(replace(tunnel, solids=near), origins, ends - origins, rng)
        yield Chunk(
            run.truth.to_scanner(time[hit], returns.xyz, calibration), {**returns.attributes, "gps_time": time[hit]}
        )


def write_sample(folder: SampleFolder, length: float, seed: int, progress: Progress) -> None:
    rng, calibration = np.random.default_rng(seed), trolley.mounted_scanner()
    tunnel = Tunnel(random_route(length, rng), circle(2.75, 0.003), Furniture(-2.035))
    control = control_pairs(tunnel, rng, (length - 10) / max(round((length - 10) / 60), 2))
    run = trolley.drive(tunnel.route, trolley.one_way(length - 1), rng, calibration=calibration)
    write_control(folder.map_table("control.csv"), listed(control, 0.0005, rng))
    write_calibration(folder.file("calibration.json"), calibration)
    for log, names, form in (
        (run.imu, ("gx", "gy", "gz", "ax", "ay", "az"), "%.12f"),
        (run.odometer, ("distance",), "%.4f"),
        (run.inclinometer, ("roll",), "%.4f"),
    ):
        values = np.degrees(log.values) if log is run.inclinometer else log.values
        write_series(
            folder.file(log.name), [("time", log.time, "%.3f"), *((n, v, form) for n, v in zip(names, values.T))]
        )
    truth = run.truth
    write_trajectory(
        folder.map_table("truth_trajectory.csv"), Trajectory(truth.time[::10], truth.position[::10], truth.angles[::10])
    )
    folder.write_scan(
        "profiles",
        _profiles(tunnel, plates_on(tunnel, np.array(list(control.values()))), run, calibration, rng, progress),
    )
    folder.write_readme(_README)
