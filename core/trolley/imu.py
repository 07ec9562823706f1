"""An IMU log, checked and integrated."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..formats.logs import Log
from ..geometry.earth import GRAVITY
from ..geometry.trajectory import interpolate, running_sum
from ..phrases import phrase
from ..runtime.lazy import ndimage, transform

AXES = {
    "Forward, right, down": np.eye(3),
    "Right, forward, up": np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]]),
    "Forward, left, up": np.diag([1.0, -1, -1]),
}
"""What takes each kind of log to forward, right, down."""
_LONGEST_BRIDGE = 0.105
_SLOWEST_STEP = 0.26
_JITTER_ROWS = 201
_STEEPEST = np.radians(35)


@dataclass(frozen=True)
class Imu:
    """Increments in body axes. Row k is for the interval from time[k] to time[k + 1]."""

    name: str
    time: np.ndarray
    turns: np.ndarray
    pushes: np.ndarray
    possible_lag: float = 0.0
    """A rate may be that of its moment or the mean since the last row. In the second case the increments lag by this.
    """

    def between(self, start: float, end: float) -> Imu:
        first, last = np.searchsorted(self.time, start), np.searchsorted(self.time, end, side="right") - 1
        return Imu(
            self.name, self.time[first : last + 1], self.turns[first:last], self.pushes[first:last], self.possible_lag
        )


@dataclass(frozen=True)
class Strapdown:
    """The motion in the axes that the body had at the first time, which stay fixed in space, summed between epochs."""

    attitude: transform.Rotation
    """At every time of the log."""
    rows: np.ndarray
    """The row of each epoch."""
    time: np.ndarray
    velocity_change: np.ndarray
    position_change: np.ndarray
    """What the specific force adds to the position within the interval."""
    turn: np.ndarray
    """In body axes."""
    push: np.ndarray
    """In body axes."""

    def weighted_attitude(self, weights: np.ndarray) -> np.ndarray:
        """The sum of attitude matrices × weights for each interval, with a weight for each step of the log."""
        sums = np.empty((len(self.rows) - 1, 3, 3))
        for axis, unit in enumerate(np.eye(3)):
            column = self.attitude.apply(unit)
            sums[:, :, axis] = np.add.reduceat((column[1:] + column[:-1]) * (weights[:, None] / 2), self.rows[:-1])
        return sums


class PreparedImu(NamedTuple):
    imu: Imu
    warnings: list[str]


def prepare(log: Log, body_from_log: np.ndarray, rates: bool) -> PreparedImu:
    """The increments, and warnings."""
    step = float(np.median(np.diff(log.time)))
    if step > _SLOWEST_STEP:
        raise InputError(
            phrase(
                "{} has a row each {:g} s, too few to navigate by. Give times in seconds, and the log at its full "
                "rate.",
                log.name,
                step,
            )
        )
    _check_force(log, step, rates)
    time, values, warnings = _bridge_gaps(log, step)
    values = (values.reshape(-1, 3) @ body_from_log.T).reshape(-1, 6)
    _check_upright(log.name, np.median(values[:: len(values) // 5000 + 1, 3:], axis=0))
    if rates:
        values = (values[1:] + values[:-1]) * (np.diff(time)[:, None] / 2)
    else:
        values = values[1:]
        time = _without_jitter(time, values[:, 5])
    return PreparedImu(Imu(log.name, time, values[:, :3], values[:, 3:], step / 2 if rates else 0.0), warnings)


def integrate(imu: Imu, interval: float = 1.0) -> Strapdown:
    """Sums the increments into attitudes, and into changes of velocity and position for each interval.

    With the two-sample corrections for coning and sculling.
    """
    earlier_turns, earlier_pushes = (np.vstack([values[:1], values[:-1]]) for values in (imu.turns, imu.pushes))
    turns = transform.Rotation.from_rotvec(
        np.vstack([np.zeros(3), imu.turns + np.cross(earlier_turns, imu.turns) / 12])
    )
    attitude = running_product(turns)
    sculling = (np.cross(earlier_turns, imu.pushes) + np.cross(earlier_pushes, imu.turns)) / 12
    pushes = attitude[:-1].apply(imu.pushes + np.cross(imu.turns, imu.pushes) / 2 + sculling)
    count = max(round((imu.time[-1] - imu.time[0]) / interval), 1)
    rows = np.unique(np.round(np.linspace(0, len(imu.time) - 1, count + 1)).astype(int))
    remaining = np.repeat(imu.time[rows[1:]], np.diff(rows)) - imu.time[1:] + np.diff(imu.time) / 2
    sums = [
        np.add.reduceat(values, rows[:-1]) for values in (pushes, pushes * remaining[:, None], imu.turns, imu.pushes)
    ]
    return Strapdown(attitude, rows, imu.time[rows], *sums)


def running_product(rotations: transform.Rotation) -> transform.Rotation:
    """r0, r0·r1, r0·r1·r2 and so on. Neighbours are paired off, so that the work is done on whole arrays."""
    count = len(rotations)
    if count == 1:
        return rotations
    quaternions = rotations.as_quat().copy()
    odd = running_product(rotations[: count - 1 : 2] * rotations[1::2])
    quaternions[1::2] = odd.as_quat()
    if count > 2:
        quaternions[2::2] = (odd[: (count - 1) // 2] * rotations[2::2]).as_quat()
    return transform.Rotation.from_quat(quaternions)


def _check_force(log: Log, step: float, rates: bool) -> None:
    size = float(np.median(np.linalg.norm(log.values[:, 3:], axis=1)))
    force = size if rates else size / step

    def near(value: float, expected: float) -> bool:
        return abs(value / expected - 1) < 0.08

    if near(force, GRAVITY):
        return
    if not rates and near(size, GRAVITY):
        cause = "The log holds rates (rad/s, m/s²) and not increments. Set the IMU type (IMU_TYPE) to rates."
    elif rates and near(size / step, GRAVITY):
        cause = "The log holds increments (rad, m/s) and not rates. Set the IMU type (IMU_TYPE) to increments."
    elif near(force, 1.0) or near(size, 1.0):
        cause = "They seem to be in units of g. Convert them to m/s², or to increments in m/s."
    else:
        cause = (
            "Give times in seconds, and raw increments in m/s or rates in m/s², with gravity left in and no rows "
            "left out."
        )
    raise InputError(phrase("{}: the accelerometers give {:.4g} m/s² where gravity is 9.8. {}", log.name, force, cause))


def _check_upright(name: str, force: np.ndarray) -> None:
    tilt = np.arccos(np.clip(-force[2] / np.linalg.norm(force), -1, 1))
    if tilt > _STEEPEST:
        raise InputError(
            phrase(
                "{}: with these axes the trolley would be {}, {:.0f}° from upright. Choose the IMU axes (IMU_AXES) "
                "that the log uses, or give the IMU's rotation in the calibration.",
                name,
                "upside down" if tilt > 2.4 else "on its side or end",
                np.degrees(tilt),
            )
        )


def _bridge_gaps(log: Log, step: float) -> tuple[np.ndarray, np.ndarray, list[str]]:
    steps = np.diff(log.time)
    # A stamp that is merely late is followed by an early one, and loses no row.
    after = np.append(steps[1:], step)
    before = np.append(step, steps[:-1])
    gaps = np.flatnonzero(
        (steps > 1.6 * step) & (steps + np.minimum(after, step) + np.minimum(before, step) > 3.6 * step)
    )
    if not len(gaps):
        return log.time, log.values, []
    worst = gaps[np.argmax(steps[gaps])]
    if steps[worst] > max(_LONGEST_BRIDGE, 2.1 * step):
        raise InputError(
            phrase(
                "{} has a gap of {:.2f} s after the time {:.3f}, in which the trolley's turning is unknown. Export "
                "the log again, or split it there; each part needs a standstill.",
                log.name,
                steps[worst],
                log.time[worst],
            )
        )
    counts = np.ones(len(steps), int)
    counts[gaps] = np.round(steps[gaps] / step)
    slots = running_sum(counts)
    every = np.arange(slots[-1] + 1)
    warning = phrase(
        "{} has {} short gaps, the longest of {:.3f} s after the time {:.3f}. The missing rows were "
        "interpolated; check the logger.",
        log.name,
        len(gaps),
        steps[worst],
        log.time[worst],
    )
    return np.interp(every, slots, log.time), interpolate(every, slots, log.values), [warning]


def _without_jitter(time: np.ndarray, downward: np.ndarray) -> np.ndarray:
    """An IMU samples evenly even if its stamps are rounded or late. If it does not, its increments vary with them."""
    steps = np.diff(time)
    uneven = steps / steps.mean() - 1
    if np.abs(uneven).max() < 1e-4 or np.dot(uneven, downward / downward.mean() - 1) > np.dot(uneven, uneven) / 2:
        return time
    even = np.linspace(time[0], time[-1], len(time))
    return even + ndimage.uniform_filter1d(time - even, _JITTER_ROWS, mode="reflect")
