"""Finding level and north at a standstill."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..geometry import earth
from ..geometry.earth import DEGREE_PER_HOUR, EARTH_RATE, Site
from ..geometry.trajectory import body_angles, ned_from_body, running_sum
from ..phrases import phrase, sentences
from ..runtime.lazy import transform
from ..runtime.progress import SILENT, Progress
from . import standstill
from .imu import Imu, integrate
from .inertial import Filter, SensorGrade

UNKNOWN_HEADING = math.radians(20)
"""The sigma that the fine alignment starts from."""
DOUBTFUL_HEADING, USELESS_HEADING = math.radians(0.5), math.radians(12)
_POOR_SHARE = 0.4
"""Gyros that miss the earth's rate by this share of its level part cannot find north."""
_WRONG_LATITUDE = math.radians(2)


@dataclass(frozen=True)
class Coarse:
    ned_from_body: transform.Rotation
    """At the start of the standstill. Its heading is 0 if north was not found."""
    level_rate: float
    """The earth's rate as the gyros see it, about a level axis."""
    upward_rate: float
    bias: np.ndarray | None
    """What poor gyros read beyond the earth's rate. None if they can find north."""


@dataclass(frozen=True)
class AttitudeAtRest:
    """Roll, pitch and true heading through a standstill, in radians."""

    time: np.ndarray
    angles: np.ndarray
    sigma: np.ndarray
    """At the end."""
    coarse: Coarse
    coarse_heading: float
    grade: SensorGrade
    warnings: list[str]


def coarse_alignment(rest: Imu, latitude: float) -> Coarse:
    """A first attitude from a standstill.

    Seen from space, gravity sweeps a cone about the earth's axis. The gyros take the rocking out of that view.
    """
    strapdown = integrate(rest, 0.2)
    clock = strapdown.time - strapdown.time[0]
    rate = np.polyfit(clock, running_sum(strapdown.turn), 1)[0]
    up = strapdown.push.sum(axis=0) / np.linalg.norm(strapdown.push.sum(axis=0))
    velocity = running_sum(strapdown.velocity_change)
    middle = clock - clock[-1] / 2
    half_change, force, _ = np.polyfit(middle, velocity, 2)
    level_rate = float(np.linalg.norm(np.cross(force, 2 * half_change)) / np.dot(force, force))
    upward_rate = float(rate @ up)
    _check_units(rest, float(np.linalg.norm(rate)), math.hypot(level_rate, upward_rate))
    _check_latitude(rest.name, level_rate, upward_rate, latitude)
    spin = earth.earth_rate(latitude)
    if math.hypot(level_rate - spin[0], upward_rate + spin[2]) > _POOR_SHARE * spin[0]:
        level = ned_from_body(np.array([math.atan2(-up[1], -up[2]), math.asin(up[0]), 0.0]))
        return Coarse(level, level_rate, upward_rate, rate - level.inv().apply(spin))
    upward = transform.Rotation.from_rotvec(np.outer((clock[1:] + clock[:-1]) / 2, spin)).apply([0.0, 0.0, -1.0])
    expected = running_sum(upward * np.diff(clock)[:, None])
    ned_from_start = transform.Rotation.align_vectors(
        expected - expected.mean(axis=0), velocity - velocity.mean(axis=0)
    )[0]
    return Coarse(ned_from_start, level_rate, upward_rate, None)


def carried(ned_from_space: transform.Rotation, latitude: float, seconds: np.ndarray) -> transform.Rotation:
    """The same rotation so many seconds later or earlier, as the earth turns."""
    return transform.Rotation.from_rotvec(np.outer(-seconds, earth.earth_rate(latitude))) * ned_from_space


def align(
    imu: Imu, latitude: float, grade: SensorGrade, span: standstill.Span | None = None, progress: Progress = SILENT
) -> AttitudeAtRest:
    """Finds level and north at a standstill. Without a `span`, the standstill is sought in the IMU's own readings."""
    span, still = standstill.by_imu(imu) if span is None else (span, True)
    progress(0.2)
    span = standstill.longest(
        [s for s in [(max(span[0], imu.time[0]), min(span[1], imu.time[-1]))] if s[1] - s[0] >= standstill.SHORTEST],
        imu.name,
    )
    rest = imu.between(*span)
    coarse = coarse_alignment(rest, latitude)
    if coarse.bias is not None:
        roll, pitch, _ = np.degrees(body_angles(coarse.ned_from_body))
        moving = "" if still else "Or there is no standstill, and the trolley ran through a curve."
        raise InputError(
            phrase(
                "{} Roll is {:.2f}° and pitch {:.2f}°. Check the latitude and the gyros' unit (radians), or take "
                "the heading from control points.",
                sentences([describe_poor(imu.name, coarse, latitude), moving]),
                roll,
                pitch,
            )
        )
    strapdown = integrate(rest)
    first = carried(coarse.ned_from_body, latitude, strapdown.time - strapdown.time[0])
    engine = Filter(strapdown, rest.time, np.zeros(len(rest.time)), Site(latitude), grade, np.zeros(3), UNKNOWN_HEADING)
    solution = engine.solve(first, progress.part(0.2, 1))
    angles = np.unwrap(body_angles(solution.attitude(rest.time)), axis=0)
    sigma = solution.angle_sigma[-1]
    if sigma[2] > USELESS_HEADING:
        raise InputError(
            phrase(
                "The gyros of {} are too poor to find north in {:.0f} s at rest: the heading is uncertain by over "
                "{:.0f}°. Stand for longer, or take the heading from control points.",
                imu.name,
                span[1] - span[0],
                math.degrees(sigma[2]),
            )
        )
    coarse_heading = float(body_angles(first[-1] * strapdown.attitude[-1])[2])
    warnings = heading_warnings(sigma[2], solution.grade, span)
    return AttitudeAtRest(rest.time, angles, sigma, coarse, coarse_heading, solution.grade, warnings)


def heading_warnings(sigma: float, grade: SensorGrade, span: standstill.Span) -> list[str]:
    if sigma < DOUBTFUL_HEADING:
        return []
    return [
        phrase(
            "The heading is uncertain by {:.1f}°: the gyros, with a bias of about {:.2g}°/h, are too poor to find "
            "north well in {:.0f} s at rest. Check the latitude, stand for longer, or rely on control points for "
            "the heading.",
            math.degrees(sigma),
            grade.gyro_bias / DEGREE_PER_HOUR,
            span[1] - span[0],
        )
    ]


def describe_poor(name: str, coarse: Coarse, latitude: float) -> str:
    spin = earth.earth_rate(latitude) / DEGREE_PER_HOUR
    return phrase(
        "The gyros of {} are too poor to find north. At rest they read {:.1f}°/h about a level axis and "
        "{:.1f}°/h about the vertical, where the earth turns by {:.1f} and {:.1f}°/h.",
        name,
        coarse.level_rate / DEGREE_PER_HOUR,
        coarse.upward_rate / DEGREE_PER_HOUR,
        spin[0],
        -spin[2],
    )


def without_bias(imu: Imu, bias: np.ndarray) -> Imu:
    """The increments without a bias of the gyros, which is in rad/s."""
    return replace(imu, turns=imu.turns - np.outer(np.diff(imu.time), bias))


def _check_units(rest: Imu, mean_rate: float, steady_rate: float) -> None:
    """`steady_rate` is proof against rocking, but holds only while the gyros' sum stays small."""
    if abs(steady_rate / EARTH_RATE - 1) < 0.5:
        return
    ratio, step = mean_rate / EARTH_RATE, float(np.median(np.diff(rest.time)))
    causes = {
        math.degrees(1): "They seem to be in degrees. Convert them to radians.",
        1 / step: "They seem to be rates, while the accelerometers are increments. Give both in one way.",
        math.degrees(1) / step: "They seem to be rates in degrees per second. Convert them to increments in radians.",
    }
    nearest = min(causes, key=lambda factor: abs(ratio / factor - 1))
    if abs(ratio / nearest - 1) < 0.15:
        raise InputError(
            phrase(
                "{}: at rest the gyros read {:.0f} times the earth's rate. {} If the unit is right, then this was "
                "no standstill, or the gyros are too poor to find north.",
                rest.name,
                ratio,
                causes[nearest],
            )
        )


def _check_latitude(name: str, level_rate: float, upward_rate: float, latitude: float) -> None:
    seen = math.atan2(upward_rate, level_rate)
    size_error = abs(math.hypot(level_rate, upward_rate) / EARTH_RATE - 1)
    if abs(seen - latitude) > max(_WRONG_LATITUDE, 30 * size_error) and size_error < 0.02:
        raise InputError(
            phrase(
                "The gyros of {} see the earth turn as at the latitude {:.1f}°, and not {:.1f}°. Correct the "
                "latitude (in degrees, negative in the south) or the CRS of the control points. If they are right, "
                "a gyro axis is reversed or swapped, or the gyros are too poor to find north.",
                name,
                math.degrees(seen),
                math.degrees(latitude),
            )
        )
