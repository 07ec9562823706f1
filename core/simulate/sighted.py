"""A survey in which each scanner is positioned by sights to control points."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..formats.control import write_control
from ..formats.observations import Sights, read_sights
from ..formats.poses import write_poses
from ..formats.tables import Table
from ..formats.text import write_table
from ..geometry.pose import ARCSEC, Pose, Station, levelled_rotation, to_polar
from ..runtime.progress import Progress
from .control import control_pairs, listed
from .folder import SampleFolder
from .route import random_route
from .scanner import Scanner
from .tunnel import Tunnel, circle

SIGMA_ANGLE, SIGMA_DISTANCE, SIGMA_CONTROL = 1.0 * ARCSEC, 0.001, 0.0005
MOVED_BY = 0.015
OBSERVATION_HEADERS = ("station", "target", "hz", "zenith", "distance")

_README = """A simulated survey in EPSG:4547, with sights of 1 arcsecond and 1 mm, and control good to 0.5 mm.
Control point {moved} has moved by 15 mm since it was listed.

1. Position scanners from control points: control.csv and observations.csv
2. Apply poses to scans: the scans S01, S02 ... and the poses of step 1
3. Find the tunnel axis: the cloud of step 2
4. Cut sections: that cloud, and the axis of step 3

truth_poses.csv and truth_sections.csv hold the right answers.
"""


@dataclass(frozen=True)
class SightedSurvey:
    tunnel: Tunnel
    poses: dict[str, Pose]
    control: dict[str, np.ndarray]
    """As listed, with its errors."""
    observations: list[tuple[str, str, float, float, float]]
    """Rows under OBSERVATION_HEADERS, in degrees."""
    moved: str

    def true_sections(self) -> np.ndarray:
        """Rows of the centre's x, y and z, and the radius."""
        along = np.arange(0.0, self.tunnel.route.length, 0.25)
        centres = self.tunnel.route.alignment.frames(along).origin
        return np.column_stack([centres, self.tunnel.profile(along, np.zeros(len(along)))])

    def sights(self) -> Sights:
        return read_sights(Table("observations", OBSERVATION_HEADERS, self.observations))


def simulate(length: float, seed: int, spacing: float = 25.0, moved_by: float = MOVED_BY) -> SightedSurvey:
    """Levelled set-ups that each sight the eight nearest control points."""
    rng = np.random.default_rng(seed)
    tunnel = Tunnel(random_route(length, rng), circle(2.75, 0.003))
    true_control = control_pairs(tunnel, rng, (length - 10) / max(round((length - 10) / 60), 2))
    control = listed(true_control, SIGMA_CONTROL, rng)
    moved = list(control)[len(control) // 2]
    push = rng.normal(size=3)
    true_control[moved] = true_control[moved] + moved_by * push / np.linalg.norm(push)
    count = math.ceil(length / spacing)
    poses, observations = {}, []
    for index in range(count):
        name = f"S{index + 1:0{max(len(str(count)), 2)}d}"
        place = np.array([(index + 0.5) * length / count, rng.uniform(-0.3, 0.3), rng.uniform(-0.55, -0.4)])
        pose = poses[name] = Pose(tunnel.route.alignment.to_map(place), levelled_rotation(rng.uniform(0, 2 * np.pi)))
        nearest = sorted(true_control, key=lambda target: float(np.linalg.norm(true_control[target] - pose.position)))
        for target in nearest[:8]:
            polar = to_polar(pose.to_scanner(true_control[target], curvature=True))
            hz, zenith, distance = polar + rng.normal(0, [SIGMA_ANGLE, SIGMA_ANGLE, SIGMA_DISTANCE])
            observations.append((name, target, math.degrees(hz) % 360, math.degrees(zenith), distance))
    return SightedSurvey(tunnel, poses, control, observations, moved)


def write_sample(folder: SampleFolder, length: float, seed: int, progress: Progress) -> None:
    survey = simulate(length, seed)
    write_control(folder.map_table("control.csv"), survey.control)
    write_table(folder.file("observations.csv"), OBSERVATION_HEADERS, survey.observations)
    write_poses(folder.map_table("truth_poses.csv"), [Station(name, pose) for name, pose in survey.poses.items()])
    write_table(folder.map_table("truth_sections.csv"), ("x", "y", "z", "radius"), survey.true_sections().tolist())
    rng = np.random.default_rng([seed, 1])
    for (name, pose), part in progress.parts(list(survey.poses.items())):
        folder.write_scan(name, Scanner().scan(survey.tunnel, pose, rng, part))
    folder.write_readme(_README.format(moved=survey.moved))
