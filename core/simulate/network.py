"""A survey in which neighbouring scans share spheres, and some see control points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..formats.tables import Table
from ..formats.targets import Targets, read_targets
from ..geometry.pose import Pose, levelled_rotation
from ..runtime.lazy import transform
from .control import control_pairs, listed
from .route import random_route
from .tunnel import Furniture, Tunnel, circle

TARGET_HEADERS = ("station", "target", "x", "y", "z")
SIGMA_TARGET, SIGMA_CONTROL = 0.0005, 0.0005
_CONTROL_RANGE = 16.0


@dataclass(frozen=True)
class SphereSurvey:
    tunnel: Tunnel
    poses: dict[str, Pose]
    control: dict[str, np.ndarray]
    """As listed, with its errors."""
    rows: list[tuple[str, str, float, float, float]]
    """Under TARGET_HEADERS. A sphere's name means nothing from one station to the next."""
    identities: list[str]
    """The true name of each row's target. A knocked or false sphere has a name of its own."""
    centres: np.ndarray
    """Where each row's target truly stood."""

    def targets(self, told: bool = False) -> Targets:
        rows = [(row[0], name, *row[2:]) for row, name in zip(self.rows, self.identities)] if told else self.rows
        return read_targets(Table("targets", TARGET_HEADERS, rows))


def simulate(
    stations: int,
    seed: int,
    spacing: float = 15.3,
    tilt: float = 0.008,
    blunders: float = 1.0,
    control_spacing: float = 60.0,
) -> SphereSurvey:
    """Five spheres between each two stations, and control each 60 m. One sphere in 40 is knocked, and one station in
    10 sees a false one.
    """
    rng = np.random.default_rng(seed)
    tunnel = Tunnel(random_route(stations * spacing, rng), circle(2.75, 0.003), Furniture(-2.035))
    line, true_control = tunnel.route.alignment, control_pairs(tunnel, rng, control_spacing, spacing / 2 + 2, 0.2)

    def spheres(along: float, count: int) -> np.ndarray:
        places = along + (rng.permutation(count) - (count - 1) / 2) * 1.2 + rng.uniform(-0.4, 0.4, count)
        offsets = (rng.permutation(count) - (count - 1) / 2) * 0.75 + rng.uniform(-0.15, 0.15, count)
        return line.to_map(np.column_stack([places, offsets, rng.uniform(-1.7, -0.6, count)]))

    groups = [spheres((index + 1) * spacing, 5) for index in range(stations - 1)]
    ids, listed_xyz = list(true_control), np.array(list(true_control.values()))
    poses, rows, identities, centres = {}, [], [], []
    for index in range(stations):
        name = f"S{index + 1:0{max(len(str(stations)), 2)}d}"
        place = line.to_map(np.array([(index + 0.5) * spacing, rng.uniform(-0.3, 0.3), -0.5]))
        lean = transform.Rotation.from_rotvec([*rng.normal(0, tilt, 2), 0]).as_matrix()
        pose = poses[name] = Pose(place, lean @ levelled_rotation(rng.uniform(0, 2 * np.pi)))
        seen = {
            ids[i]: listed_xyz[i] for i in np.flatnonzero(np.linalg.norm(listed_xyz - place, axis=1) < _CONTROL_RANGE)
        }
        for group in range(max(index - 1, 0), min(index + 1, stations - 1)):
            knocked = rng.integers(5) if group < index and rng.random() < blunders / 8 else -1
            for number, centre in enumerate(groups[group]):
                push = rng.normal(size=3) * [1, 1, 0]
                push *= rng.uniform(0.01, 0.05) / np.linalg.norm(push) * (number == knocked)
                seen[f"G{group}-{number}" + "k" * int(number == knocked)] = centre + push
        if rng.random() < blunders / 10:
            seen[f"F{index}"] = spheres((index + 0.5) * spacing + rng.uniform(2, 3), 1)[0]
        for number, identity in enumerate(rng.permutation(list(seen)).tolist()):
            x, y, z = pose.to_scanner(seen[identity]) + rng.normal(0, SIGMA_TARGET, 3)
            rows.append((name, identity if identity in true_control else f"T{number + 1}", x, y, z))
            identities.append(identity)
            centres.append(seen[identity])
    return SphereSurvey(tunnel, poses, listed(true_control, SIGMA_CONTROL, rng), rows, identities, np.array(centres))
