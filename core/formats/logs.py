"""A trolley's logs, its trajectory and its sightings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geometry.trajectory import Sightings, Trajectory
from ..phrases import phrase
from ..runtime.progress import SILENT, Progress
from .columns import EASTING, HEIGHT, NORTHING, SIGMA, TARGET, TIME, XYZ
from .series import Series, write_series
from .tables import Column, Table, key, unit_of
from .text import write_table
from .unread import unread_warnings

GYROS = tuple(Column(f"g{a}", (f"gyro_{a}", f"gyr_{a}", f"w{a}", f"dtheta_{a}", f"theta_{a}")) for a in "xyz")
ACCELEROMETERS = tuple(Column(f"a{a}", (f"accel_{a}", f"acc_{a}", f"f{a}", f"dv_{a}")) for a in "xyz")
ROLL = Column("roll", ("横滚",))
ANGLES = (ROLL, Column("pitch", ("俯仰",)), Column("heading", ("yaw", "azimuth", "true_heading", "航向")))
DISTANCE = Column("distance", ("dist", "odometer", "odo", "mileage", "里程"))
INCLINATION = Column("roll", ("inclination", "tilt", "angle", "横滚"))
SIGMAS = tuple(Column(f"sigma_{name}") for name in ("x", "y", "z", "roll", "pitch", "heading"))
GRID_SCALE, ODOMETER = Column("grid_scale"), Column("odometer")
SIGMA_SLIP, CLOCK_OFFSET = Column("sigma_slip"), Column("clock_offset")
PLACED, FRAME = Column("placed"), Column("frame")
_RADIANS_IN = {"rad": 1.0, "mrad": 1e-3, "gon": math.pi / 200, "grad": math.pi / 200, "deg": math.pi / 180}
_RADIANS_IN.update(
    {"°": math.pi / 180, "degrees": math.pi / 180, "radians": 1.0, "grads": math.pi / 200, "度": math.pi / 180}
)


@dataclass(frozen=True)
class Log:
    """Rows of values at rising times. Angles are radians."""

    name: str
    time: np.ndarray
    values: np.ndarray


def radians_per_unit(table: Table, columns: Sequence[Column], default: str = "deg") -> np.ndarray:
    """What turns each of some columns into radians. By the unit in each column's header, such as (rad) or (deg/s)."""
    units = [table.unit(column).removesuffix("/s") for column in columns]
    units = ["deg" if unit == "grad" and _is_german(table) else unit for unit in units]
    return np.array([_RADIANS_IN.get(unit, _RADIANS_IN[default]) for unit in units])


def unit_warnings(table: Table) -> list[str]:
    """For a table with angles."""
    if not any(unit_of(header).startswith("grad") for header in table.headers):
        return []
    meaning = "degrees, as in German" if _is_german(table) else "gon, as in English"
    return [phrase("'Grad' in the header of {} is taken as {}. Write deg or gon to be sure.", table.title, meaning)]


def log_warnings(path: Path, encoding: str = "", columns: Sequence[str] = ()) -> list[str]:
    """Of what the header of a log or a trajectory has that no reader takes, or that could mean two things."""
    head = Series(path, encoding, columns).head
    known = (TIME, *GYROS, *ACCELEROMETERS, *ANGLES, DISTANCE, INCLINATION, EASTING, NORTHING, HEIGHT, *SIGMAS)
    head.asked.update(
        index
        for index, header in enumerate(head.headers)
        for column in (*known, GRID_SCALE, ODOMETER, SIGMA_SLIP, CLOCK_OFFSET)
        if key(header) in map(key, (column.name, *column.synonyms))
    )
    return [*unit_warnings(head), *unread_warnings(head)]


def _is_german(table: Table) -> bool:
    """German writes its nouns with a capital."""
    return any("Grad" in header or key(header) == "zeit" for header in table.headers)


def read_imu(path: Path, encoding: str = "", progress: Progress = SILENT, columns: Sequence[str] = ()) -> Log:
    """Three gyros and three accelerometers, in the log's own axes."""
    series = Series(path, encoding, columns)
    time, values = series.read([*GYROS, *ACCELEROMETERS], progress)
    values[:, :3] *= radians_per_unit(series.head, GYROS, "rad")
    return Log(path.name, time, values)


def read_attitude(path: Path, encoding: str = "", progress: Progress = SILENT, columns: Sequence[str] = ()) -> Log:
    """Roll, pitch and true heading."""
    series = Series(path, encoding, columns)
    time, values = series.read(ANGLES, progress)
    return Log(path.name, time, _attitude(series, values))


def read_odometer(path: Path, encoding: str = "", progress: Progress = SILENT, columns: Sequence[str] = ()) -> Log:
    """The cumulative distance at each time."""
    return Log(path.name, *Series(path, encoding, columns).read([DISTANCE], progress))


def read_inclinometer(path: Path, encoding: str = "", progress: Progress = SILENT, columns: Sequence[str] = ()) -> Log:
    """The roll at each time."""
    series = Series(path, encoding, columns)
    time, values = series.read([INCLINATION], progress)
    return Log(path.name, time, values * radians_per_unit(series.head, [INCLINATION]))


def read_trajectory(
    path: Path, encoding: str = "", progress: Progress = SILENT, columns: Sequence[str] = ()
) -> Trajectory:
    series = Series(path, encoding, columns)
    head = series.head
    place = XYZ if head.has(*XYZ) or not head.has(EASTING, NORTHING) else (EASTING, NORTHING, HEIGHT)
    sigmas, slip, odometer = (group if _filled(head, group) else () for group in (SIGMAS, (SIGMA_SLIP,), (ODOMETER,)))
    time, values = series.read([*place, *ANGLES, *sigmas, *slip, *odometer], progress)
    scale = float(head.numbers(GRID_SCALE)[0]) if _filled(head, [GRID_SCALE]) else None
    if scale is not None and not 0.5 < scale < 3:
        raise InputError(
            phrase("{}: a grid_scale of {:g} is not plausible. Correct or delete the column.", path.name, scale)
        )
    return Trajectory(
        time,
        values[:, :3].copy(),
        _attitude(series, values[:, 3:6]),
        values[:, 6:12] * [1, 1, 1, *radians_per_unit(head, SIGMAS[3:])] if sigmas else None,
        scale,
        values[:, -1].copy() if odometer else None,
        values[:, 6 + len(sigmas)].copy() if slip else None,
        float(head.numbers(CLOCK_OFFSET)[0]) if _filled(head, [CLOCK_OFFSET]) else 0.0,
    )


def write_trajectory(path: Path, trajectory: Trajectory, progress: Progress = SILENT) -> None:
    degrees = np.round(np.degrees(trajectory.angles), 7)
    degrees[:, 2] %= 360
    columns = [("time", trajectory.time, "%.6f")]
    columns += [(column.name, values, "%.5f") for column, values in zip(XYZ, trajectory.position.T)]
    columns += [(column.name, values, "%.7f") for column, values in zip(ANGLES, degrees.T)]
    if trajectory.sigma is not None:
        for axis, (column, values) in enumerate(zip(SIGMAS, trajectory.sigma.T)):
            columns.append((column.name, values if axis < 3 else np.degrees(values), "%.5f"))
    if trajectory.grid_scale is not None:
        columns.append((GRID_SCALE.name, np.broadcast_to(trajectory.grid_scale, len(degrees)), "%.7f"))
    if trajectory.odometer is not None:
        columns.append((ODOMETER.name, trajectory.odometer, "%.4f"))
    if trajectory.sigma_slip is not None:
        columns.append((SIGMA_SLIP.name, trajectory.sigma_slip, "%.6f"))
    if trajectory.clock_offset:
        columns.append((CLOCK_OFFSET.name, np.broadcast_to(trajectory.clock_offset, len(degrees)), "%.6f"))
    write_series(path, columns, progress)


def read_sightings(table: Table) -> Sightings:
    table.require_rows()
    sigma = table.lengths(SIGMA, optional=True)
    if np.any(sigma < 0):
        raise InputError(
            phrase("{}: sigma is negative. Correct it or leave it empty.", table.where(int(np.argmax(sigma < 0))))
        )
    frames = {frame.lower() == "body" for frame in table.texts(FRAME, optional=True)}
    if len(frames) > 1:
        raise InputError(
            phrase("{} mixes sightings in the body's frame with others. Make all of them in one way.", table.title)
        )
    placed = any(cell.lower() in ("1", "1.0", "true") for cell in table.texts(PLACED, optional=True))
    return Sightings(table.texts(TARGET), table.numbers(TIME), table.matrix(XYZ), sigma, placed, frames.pop())


def write_sightings(path: Path, sightings: Sightings) -> None:
    rows = [(name, time, *xyz) for name, time, xyz in zip(sightings.names, sightings.time, sightings.scanner)]
    write_table(path, ("target", "time", "x", "y", "z"), rows)


def _filled(head: Table, columns: Sequence[Column]) -> bool:
    return head.has(*columns) and bool(np.isfinite(head.matrix(columns, optional=True)).all())


def _attitude(series: Series, values: np.ndarray) -> np.ndarray:
    angles = np.unwrap(values * radians_per_unit(series.head, ANGLES), axis=0)
    if np.abs(angles[:, 1]).max() >= np.pi / 2:
        raise InputError(
            phrase("{} has a pitch beyond ±90°. Check the order and the unit of its angles.", series.path.name)
        )
    return angles
