"""The sample survey with spheres."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..formats.control import write_control
from ..formats.poses import write_poses
from ..formats.text import write_table
from ..geometry.pose import Station
from ..runtime.progress import Progress
from . import network
from .folder import SampleFolder
from .scanner import Scanner
from .solids import on_stem

_SCANNER = Scanner(angular_step=0.007, max_range=20.0)
_FINE_STEP = 0.0012

_README = """A simulated survey in EPSG:4547 with unlevelled scanners and spheres of 0.0725 m radius. Some
stand on control points, and some were knocked between two scans. Each scan has a finer window round each sphere.

1. Detect targets in scans: the scans S01, S02 ...
2. Register scans on targets: the targets of step 1, and control.csv
3. Apply poses to scans: the scans, and the poses of step 2

targets.csv is a ready-made result of step 1, with the control points named. truth_poses.csv holds the right answer.
"""


def write_sample(folder: SampleFolder, length: float, seed: int, progress: Progress) -> None:
    count = max(round(length / 15.3), 2)
    span = length - length / count - 4
    survey = network.simulate(count, seed, length / count, control_spacing=span / max(round(span / 60), 1))
    write_control(folder.map_table("control.csv"), survey.control)
    write_table(folder.file("targets.csv"), network.TARGET_HEADERS, survey.rows)
    write_poses(folder.map_table("truth_poses.csv"), [Station(name, pose) for name, pose in survey.poses.items()])
    rng, owners = np.random.default_rng([seed, 1]), np.array([row[0] for row in survey.rows])
    for (name, pose), part in progress.parts(list(survey.poses.items())):
        centres = survey.centres[owners == name]
        tunnel = replace(survey.tunnel, solids=[solid for centre in centres for solid in on_stem(centre)])
        windows = [_SCANNER.window(tunnel, pose, centre, 0.2, _FINE_STEP, rng) for centre in centres]
        folder.write_scan(name, [*_SCANNER.scan(tunnel, pose, rng, part), *windows])
    folder.write_readme(_README)
