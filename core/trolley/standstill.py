"""When the trolley stood still."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..formats.logs import Log
from ..geometry.earth import EARTH_RATE, GRAVITY
from ..geometry.runs import true_runs
from ..phrases import phrase
from ..runtime.lazy import ndimage
from .imu import Imu, integrate

Span = tuple[float, float]
SHORTEST = 20.0
"""Seconds. A shorter standstill gives no useful heading."""
_WINDOW = 10
_SMOOTHING = 1.5
_STEADY_FORCE = 0.006
_STEADY_TURN = np.radians(0.02)
_STEADY_HEADING = np.radians(0.3)
_CREEP = 0.003
_PUSH = 0.15
"""The change of speed that marks a start or a stop."""


def by_odometer(odometer: Log, shortest: float) -> list[Span]:
    """The spans in which the reading stays within a pulse or two, less a second at each end that adjoins motion."""
    time = np.linspace(odometer.time[0], odometer.time[-1], int(np.ptp(odometer.time) * 4) + 2)
    distance = np.interp(time, odometer.time, odometer.values[:, 0])
    spans, first = [], 0
    for row in range(1, len(time) + 1):
        if row == len(time) or abs(distance[row] - distance[first]) > _CREEP:
            spans.append((float(time[first]) + (first > 0), float(time[row - 1]) - (row < len(time))))
            first = row
    return [span for span in spans if span[1] - span[0] >= shortest]


def longest(spans: list[Span], name: str) -> Span:
    if not spans:
        raise InputError(
            phrase(
                "{} has no standstill of {:g} s or more, and the IMU can find north only at rest. Record about five "
                "minutes at rest, at any point of the run, and leave them in the logs.",
                name,
                SHORTEST,
            )
        )
    return max(spans, key=lambda span: round(span[1] - span[0]))


def by_imu(imu: Imu) -> tuple[Span, bool]:
    """The likeliest standstill, and False if the gyros turn throughout it, as in a curve or when they are faulty.

    An even run on straight track feels like rest, so spans are ranked by what comes before and after them.
    """
    if imu.time[-1] - imu.time[0] < SHORTEST:
        longest([], imu.name)
    strapdown = integrate(imu)
    time, seconds = strapdown.time, np.diff(strapdown.time)[:, None]
    # Rocking changes the force in body axes, and poor gyros change it in space. Only motion changes both.
    in_body = _variation(strapdown.push / seconds)
    in_space = _variation(strapdown.velocity_change / seconds) - GRAVITY * EARTH_RATE * _WINDOW
    steady = np.convolve(np.minimum(in_body, in_space) < _STEADY_FORCE, np.ones(_WINDOW)) > 0
    edges = true_runs(steady)
    edges = edges[time[edges[:, 1]] - time[edges[:, 0]] >= SHORTEST]
    heading = ndimage.gaussian_filter1d(np.cumsum(strapdown.turn[:, 2]), 2 * _SMOOTHING, mode="nearest")
    forward = strapdown.push[:, 0]
    found = []
    for first, last in edges:
        clock = time[first:last] - time[first]
        line = np.polyfit(clock, heading[first:last], 1)
        wander = heading[first:last] - np.polyval(line, clock)
        if np.ptp(wander) > _STEADY_HEADING + 0.1 * abs(line[0]) * clock[-1]:
            continue
        before = np.sum(forward[max(first - _WINDOW, 0) : first] - forward[first : first + _WINDOW].mean())
        after = np.sum(forward[last : last + _WINDOW] - forward[last - _WINDOW : last].mean())
        hints = int(before < _PUSH and after > -_PUSH) + int(first == 0 or last == len(steady))
        pushes = imu.pushes[strapdown.rows[first] : strapdown.rows[last]]
        shaking = float(np.abs(np.diff(pushes, 2, axis=0)).mean())
        found.append(((float(time[first]), float(time[last])), abs(line[0]) < _STEADY_TURN, hints, shaking))
    calmest = min((shaking for *_, shaking in found), default=0.0)
    ranks = {span: (bool(still), hints + (shaking <= 3 * calmest)) for span, still, hints, shaking in found}
    best = max(ranks.values(), default=None)
    span = longest([span for span, rank in ranks.items() if rank == best], imu.name)
    return span, ranks[span][0]


def _variation(force: np.ndarray) -> np.ndarray:
    """How far the smoothed force ranges in each window."""
    smooth = ndimage.gaussian_filter1d(force, _SMOOTHING, axis=0)
    # At the ends of the log the smoothing is lopsided and lets the rocking through.
    margin = round(2 * _SMOOTHING)
    smooth = np.pad(smooth[margin:-margin], ((margin, margin), (0, 0)), mode="edge")
    return np.linalg.norm(np.ptp(np.lib.stride_tricks.sliding_window_view(smooth, _WINDOW, axis=0), axis=2), axis=1)
