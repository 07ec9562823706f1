"""The poses table. Users store it, so a later release must read every column that this one writes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geometry.pose import ARCSEC, FAILED, OK, WARNING, Pose, Station
from ..phrases import Verbatim, phrase
from ..runtime.lazy import transform
from .columns import EASTING, HEIGHT, NORTHING, STATION
from .tables import Column, Table
from .text import write_table

_QUATERNION = [Column(name) for name in ("qx", "qy", "qz", "qw")]
# A shapefile cuts names to ten characters.
_SIGMAS = [Column(f"sigma_{name}", (f"sigma_{name}"[:10],)) for name in ("x", "y", "z", "rx", "ry", "heading")]
_SIGMA_UNITS = np.array([1.0, 1.0, 1.0, ARCSEC, ARCSEC, ARCSEC])

POSE_FIELDS: dict[str, type] = {
    "station": str,
    **dict.fromkeys(("x", "y", "z", "qx", "qy", "qz", "qw", "heading"), float),
    **{column.name: float for column in _SIGMAS},
    "scale": float,
    "status": str,
    "message": str,
    "corr_xy": float,
}


def pose_row(station: Station) -> dict[str, object]:
    """A station under the fields of the poses table."""
    row: dict[str, object] = {"station": station.name, "status": station.status, "message": station.message}
    if station.pose is not None:
        row.update(zip(("x", "y", "z"), station.pose.position))
        row.update(zip(("qx", "qy", "qz", "qw"), station.pose.quaternion))
        row.update(zip((column.name for column in _SIGMAS), station.sigma / _SIGMA_UNITS))
        row.update(heading=station.pose.heading, scale=station.pose.scale, corr_xy=station.correlation)
    return row


def write_poses(path: Path, stations: Sequence[Station]) -> None:
    rows = [[pose_row(station).get(name, "") for name in POSE_FIELDS] for station in stations]
    write_table(path, list(POSE_FIELDS), rows, decimals=12)


def read_poses(table: Table) -> list[Station]:
    table.require_rows()
    names = table.texts(STATION)
    for column in (EASTING, NORTHING, HEIGHT, *_QUATERNION):
        table.require(column)
    positions = table.matrix((EASTING, NORTHING, HEIGHT), optional=True)
    quaternions = table.matrix(_QUATERNION, optional=True)
    sigmas = table.matrix(_SIGMAS, optional=True) * _SIGMA_UNITS
    scales = np.nan_to_num(table.numbers(Column("scale"), optional=True), nan=1.0)
    correlations = table.numbers(Column("corr_xy"), optional=True)
    statuses = [status.lower() or OK for status in table.texts(Column("status"), optional=True)]
    messages = table.texts(Column("message"), optional=True)
    stations: dict[str, Station] = {}
    for row, name in enumerate(names):
        where = phrase("{}: station {}", table.where(row), Verbatim(name))
        if name in stations:
            raise InputError(phrase("{} is listed twice. Delete one of its rows.", where))
        if statuses[row] not in (OK, WARNING, FAILED):
            raise InputError(phrase("{} has the status '{}'. Use ok, warning or failed.", where, statuses[row]))
        if np.any(sigmas[row] < 0) or abs(correlations[row]) > 1:
            raise InputError(
                phrase("{} has a negative sigma, or a corr_xy beyond ±1. Correct it or leave it empty.", where)
            )
        pose = None
        if statuses[row] != FAILED:
            pose = _pose(where, positions[row], quaternions[row], scales[row])
            if table.points is not None and np.hypot(*(table.points[row] - pose.position)[:2]) > 0.001:
                raise InputError(
                    phrase(
                        "{} is drawn away from its x and y fields, so the layer was edited or reprojected and the "
                        "rotation no longer fits. Use the poses as they were computed, or compute them again.",
                        where,
                    )
                )
        stations[name] = Station(name, pose, sigmas[row], statuses[row], messages[row], correlations[row])
    return list(stations.values())


def _pose(where: str, position: np.ndarray, quaternion: np.ndarray, scale: float) -> Pose:
    if not np.isfinite([*position, *quaternion]).all():
        raise InputError(
            phrase("{} lacks a coordinate or a quaternion value. Fill it in, or set the status to failed.", where)
        )
    length = math.hypot(*quaternion)
    if abs(length - 1) > 1e-4:
        raise InputError(phrase("{} has a quaternion of length {:.5f}, not 1. Check qx, qy, qz and qw.", where, length))
    if abs(scale - 1) > 0.01:
        raise InputError(phrase("{} has the scale {:g}. Give the grid scale as a factor near 1.", where, scale))
    return Pose(position, transform.Rotation.from_quat(quaternion).as_matrix(), float(scale))
