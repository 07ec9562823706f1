"""These functions place static scans in the map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..core.formats.cloud import merged_dimensions
from ..core.formats.cloud_writer import require_room, write_cloud
from ..core.formats.control import read_control
from ..core.formats.names import respelled
from ..core.formats.observations import read_sights, unit_warnings
from ..core.formats.poses import read_poses
from ..core.formats.staging import Staging
from ..core.geometry.pose import Station
from ..core.given import Given, PathLike, angle_unit_named
from ..core.stations.frames import FrameCheck
from ..core.stations.placing import pair_scans
from ..core.stations.resection import ResectionSettings, resect


@dataclass(frozen=True)
class StationsResult:
    stations: list[Station]
    """Each has its `name`, `pose`, `sigma`, `status` and `message`."""
    warnings: list[str]


@dataclass(frozen=True)
class CloudResult:
    path: Path
    points: int
    warnings: list[str]


def position_stations(
    control: PathLike,
    observations: PathLike,
    *,
    angle_unit: str = "degrees",
    levelled: bool = True,
    grid_scale: float = 1.0,
) -> StationsResult:
    """Each scanner's pose from its sights to control points, as `resection` finds it."""
    with Given() as given:
        points, table = read_control(given.table(control), partial=True), given.table(observations)
        sights = read_sights(table, unit := angle_unit_named(angle_unit))
        names, notes = respelled(map(str, sights.target), points)
        settings = ResectionSettings(levelled=levelled, grid_scale=grid_scale)
        found = resect(points, replace(sights, target=np.array(names)), settings)
        doubts = [f"{own.name} ({own.status}): {own.message}" for own in found.stations if own.message]
        return StationsResult(
            found.stations, given.report(*unit_warnings(table, unit), *notes, *found.warnings, *doubts)
        )


def apply_poses(
    scans: PathLike | Sequence[PathLike], poses: StationsResult | PathLike, output: PathLike
) -> CloudResult:
    """Writes the scans as one cloud in the map, as `applyposes` does. Each scan is named after its station."""
    with Given() as given:
        stations = poses.stations if isinstance(poses, StationsResult) else read_poses(given.table(poses))
        (placed, notes), check = pair_scans(given.scans(scans), stations), FrameCheck()
        clouds = [own.scan for own in placed]
        require_room(Path(output), sum(cloud.count for cloud in clouds))
        chunks = (chunk for own in placed for chunk in own.chunks(check=check))
        with Staging(given.paths) as staging:
            standard_time = any(cloud.standard_gps_time for cloud in clouds)
            count = write_cloud(staging.path(Path(output)), chunks, "", merged_dimensions(clouds), standard_time)
        doubts = check.warnings({own.scan.name: own.pose.position for own in placed})
        return CloudResult(Path(output), count, given.report(*notes, *doubts))
