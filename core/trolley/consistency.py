"""Whether the files of a run belong together."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..formats.logs import Log
from ..geometry.pose import wrap
from ..geometry.trajectory import GAP_STEPS, Trajectory, interpolate, running_sum
from ..phrases import phrase
from ..runtime.lazy import ndimage, signal
from .imu import Imu

_WEEK, _DAY = 604_800.0, 86_400.0
_FASTEST = 70.0
_LONGEST_BRIDGE = 1.05
_SAMPLING = 0.1
_LONGEST_DELAY = 0.5
_WORST_CRAB = np.radians(5)


def describe_clocks(name: str, span: tuple[float, float], other: str, other_span: tuple[float, float]) -> str:
    """Two sentences on times that do not overlap as they should, with the likely reason."""

    def meets(start: float, end: float) -> bool:
        return start < other_span[1] and end > other_span[0]

    early, late = sorted((span, other_span))
    lengths = sorted((span[1] - span[0], other_span[1] - other_span[0]))
    hours = round((sum(late) - sum(early)) / 7200)

    def repeats(period: float, shift: float = 0.0) -> bool:
        start = (late[0] + shift) % period
        return late[0] > period and start < early[1] and start + late[1] - late[0] > early[0]

    if meets(*span):
        reason = "One may be cut short, or their clocks may differ, as GPS time and UTC do by 18 s"
    elif repeats(_WEEK, 1e9) or repeats(_WEEK):
        reason = "One seems to count seconds of the GPS week, and the other (adjusted) standard GPS time"
    elif lengths[1] > 200 * lengths[0] > 0 and early[0] < late[0] / 1000 < early[1]:
        reason = "One seems to count milliseconds"
    elif repeats(_DAY):
        reason = "One seems to count seconds of the day, and the other seconds of the week or of a longer period"
    elif abs(early[0]) < 600:
        reason = "One seems to count from the start of its recording"
    elif 1 <= hours <= 14:
        reason = phrase("They are about {} h apart, as local time and UTC would be", hours)
    else:
        reason = "They may be from different runs"
    return phrase(
        "The times of {} run from {:.1f} to {:.1f} s, and those of {} from {:.1f} to {:.1f} s. {}: give files "
        "of one run, on one time base.",
        name,
        span[0],
        span[1],
        other,
        other_span[0],
        other_span[1],
        reason,
    )


def span_of(time: np.ndarray) -> tuple[float, float]:
    return float(time.min()), float(time.max())


def common_span(name: str, time: np.ndarray, odometer: Log) -> tuple[tuple[float, float], list[str]]:
    """The time that a log shares with the odometer, and a warning if that leaves much out."""
    start, end = max(time[0], odometer.time[0]), min(time[-1], odometer.time[-1])
    clocks = describe_clocks(name, span_of(time), odometer.name, span_of(odometer.time))
    if np.sum((time >= start) & (time <= end)) < 5:
        raise InputError(phrase("The logs have no time in common. {}", clocks))
    lost = max(np.ptp(time), np.ptp(odometer.time)) - (end - start)
    return (start, end), [
        phrase("{:.0f} s are in only one of the logs, and are left out. {}", lost, clocks)
    ] if lost > 5 else []


def check_odometer(odometer: Log) -> list[str]:
    """Checks that a log can be a cumulative distance in metres, and returns warnings."""
    distance = odometer.values[:, 0]
    # Over a second, since one pulse within one row can look fast.
    clock = np.linspace(odometer.time[0], odometer.time[-1], min(int(np.ptp(odometer.time)), len(distance)) + 2)
    speed = np.abs(np.diff(np.interp(clock, odometer.time, distance))) / np.diff(clock)
    if np.ptp(distance) < 0.5:
        raise InputError(
            phrase(
                "The readings of {} span only {:.3f} m. Give the cumulative distance in metres, and not the step of "
                "each row.",
                odometer.name,
                np.ptp(distance),
            )
        )
    if np.median(speed[speed >= speed.max() / 1000]) > _FASTEST:
        raise InputError(
            phrase(
                "{} gives speeds of up to {:.0f} m/s. Give metres, not millimetres or pulses.",
                odometer.name,
                speed.max(),
            )
        )
    steps = np.abs(np.diff(distance))
    jumps = np.flatnonzero(steps > 0.2 + np.diff(odometer.time) * (3 * np.percentile(speed, 99) + 2))
    if len(jumps):
        raise InputError(
            phrase(
                "{} jumps by {:.1f} m at the time {:.3f}, as when a counter is reset or overflows. Make the "
                "distance cumulative throughout.",
                odometer.name,
                steps[jumps[0]],
                odometer.time[jumps[0]],
            )
        )
    return check_gaps(odometer, odometer)


def check_gaps(log: Log, odometer: Log) -> list[str]:
    """Warnings of gaps in a log. A gap does no harm while the trolley stands still."""
    steps = np.diff(log.time)
    moved = np.abs(np.diff(np.interp(log.time, odometer.time, odometer.values[:, 0])))
    gaps = np.flatnonzero((steps > GAP_STEPS * np.median(steps)) & (moved > 0.02))
    if not len(gaps):
        return []
    worst = gaps[np.argmax(steps[gaps])]
    text = phrase(
        "{} has a gap of {:.2f} s after the time {:.3f}, in which the trolley moved {:.2f} m.",
        log.name,
        steps[worst],
        log.time[worst],
        moved[worst],
    )
    if steps[worst] > _LONGEST_BRIDGE:
        raise InputError(phrase("{} Export the log again, or split the run there.", text))
    return [
        phrase("{} It is the longest of {}, which were bridged by interpolation; check the logger.", text, len(gaps))
    ]


def check_forward_axis(imu: Imu, odometer: Log) -> None:
    """Raises an error if the IMU's axes are not those that were chosen.

    The forward accelerometer must feel the changes of speed that the odometer shows, at the same time.
    """
    clock = np.arange(imu.time[0], imu.time[-1], _SAMPLING)

    def band(values: np.ndarray, order: int) -> np.ndarray:
        for _ in range(order):
            values = np.gradient(values, _SAMPLING, axis=0)
        return ndimage.gaussian_filter1d(values, 0.5 / _SAMPLING, axis=0) - ndimage.gaussian_filter1d(
            values, 4 / _SAMPLING, axis=0
        )

    wheel = band(np.interp(clock, odometer.time, odometer.values[:, 0]), 2)
    felt = band(interpolate(clock, imu.time, running_sum(imu.pushes[:, :2])), 1)
    power = float(wheel @ wheel)
    if power * _SAMPLING < 1e-3:
        return
    gains = np.array([signal.correlate(wheel, column, method="fft") for column in felt.T]) / power
    likeness = gains * np.sqrt(power / np.maximum(np.sum(felt**2, axis=0), 1e-12))[:, None]
    now = len(clock) - 1
    # Among near-equal matches the present one wins: a stop looks like a start that is reversed and delayed.
    likeness[:, now] *= 1.1
    axis, best = np.unravel_index(np.argmax(np.abs(likeness)), likeness.shape)
    gain, delay = gains[axis, best], (best - now) * _SAMPLING
    if abs(likeness[axis, best]) < 0.5:
        problem = "do not show the same starts and stops. Check that they are of one run, and on one time base"
    elif abs(delay) > _LONGEST_DELAY:
        problem = phrase(
            "show the same starts and stops, but the odometer {:.1f} s {}. Their clocks differ: put both on the "
            "scanner's time base",
            abs(delay),
            "later" if delay > 0 else "earlier",
        )
    elif axis == 1:
        problem = (
            "disagree: the IMU feels the starts and stops sideways. Choose the IMU axes (IMU_AXES) that the log uses"
        )
    elif gain < 0:
        problem = (
            "disagree on which way is forward. Check the IMU axes (IMU_AXES), and that the distance falls while "
            "the trolley runs backwards"
        )
    elif not 0.75 < gain < 1.3:
        problem = phrase(
            "disagree: the odometer's speeds are {:.3g} times the IMU's. Give the distance in metres", 1 / gain
        )
    else:
        return
    raise InputError(phrase("{} and {} {}.", imu.name, odometer.name, problem))


def crab_angles(trajectory: Trajectory, refuse: bool = True) -> np.ndarray:
    """The usual pitch and heading of the direction of travel, less the body's. A trolley cannot move sideways."""
    if trajectory.travelled[-1] < 1:
        return np.zeros(2)
    marks = np.linspace(0, trajectory.travelled[-1], min(int(trajectory.travelled[-1]), 2000) + 2)
    time = np.interp(marks, trajectory.travelled, trajectory.time)
    steps = np.diff(trajectory.at(time).position, axis=0)
    angles = trajectory.at(np.interp((marks[1:] + marks[:-1]) / 2, trajectory.travelled, trajectory.time)).angles
    aside = wrap(np.arctan2(steps[:, 0], steps[:, 1]) - angles[:, 2])
    climb = np.arctan2(steps[:, 2], np.hypot(steps[:, 0], steps[:, 1])) * np.sign(np.cos(aside))
    aside = wrap(2 * aside) / 2
    if refuse and np.median(np.abs(aside)) > _WORST_CRAB:
        radians = np.abs(trajectory.angles[:, 2]).max() < np.radians(6.3)
        remedy = (
            "Its angles seem to be radians: convert them to degrees."
            if radians
            else "Give x as easting, y as northing, and the heading in degrees clockwise from north."
        )
        raise InputError(
            phrase(
                "The trajectory's heading is {:.0f}° off its direction of travel. {}",
                np.degrees(np.median(np.abs(aside))),
                remedy,
            )
        )
    return np.array([np.median(climb - angles[:, 1]), np.median(aside)])
