"""Sections as they come back from a layer: measured outlines, each in its own plane."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.alignment import Alignment, Frames
from ..phrases import phrase
from ..runtime.lazy import splines

PLANE_FIELDS = ("chainage", "x", "y", "z", "offset", "rise", "bearing", "gradient")
_LINE_STEP = 0.5


@dataclass(frozen=True)
class StoredSection:
    chainage: float
    frame: Frames
    """On the alignment."""
    centre: np.ndarray
    parts: Sequence[np.ndarray]
    """For each stretch between gaps, rows of distance ahead, offset and height."""
    coverage: float = math.nan

    def to_map(self, local: np.ndarray) -> np.ndarray:
        return self.frame.to_map(local[..., 1], local[..., 2]) + local[..., :1] * self.frame.forward


def read_profiles(features: Iterable[tuple[Mapping[str, Any], Sequence[np.ndarray]]]) -> list[StoredSection]:
    """From each feature's fields and its lines in the map. Stretches filled in from a fitted shape are passed over."""
    profiles: dict[float, StoredSection] = {}
    for fields, lines in features:
        if fields.get("filled") == 1 or not lines:
            continue
        chainage, x, y, z, offset, rise, bearing, gradient = (fields.get(name, math.nan) for name in PLANE_FIELDS)
        if not np.isfinite([chainage, x, y, z, offset, rise, bearing, gradient, *(line.sum() for line in lines)]).all():
            raise InputError(
                phrase("A section lacks Z or one of {}. Use the output of 'Cut sections'.", ", ".join(PLANE_FIELDS))
            )
        if chainage in profiles:
            raise InputError(phrase("There are two sections at the chainage {:g}. Give those of one run.", chainage))
        sin, cos = math.sin(math.radians(bearing)), math.cos(math.radians(bearing))
        forward, right = np.array([sin, cos, gradient]) / math.hypot(1, gradient), np.array([cos, -sin, 0])
        up = np.cross(right, forward)
        frame = Frames(np.array([x, y, z]) - offset * right - rise * up, forward, right, up)
        parts = [frame.to_local(line) for line in lines]
        if max(np.abs(part[:, 0]).max() for part in parts) > 6:
            raise InputError("The sections were moved or reprojected after they were cut. Use them as they were.")
        profiles[chainage] = StoredSection(
            chainage, frame, np.array([offset, rise]), parts, fields.get("coverage", math.nan)
        )
    if not profiles:
        raise InputError("The layer has no measured outlines. Give the lines that 'Cut sections' writes.")
    return [profiles[chainage] for chainage in sorted(profiles)]


def at_multiples(profiles: Sequence[StoredSection], interval: float | None) -> list[int]:
    """Which of them fall on whole multiples of the interval."""
    counts = [0.0 if interval is None else profile.chainage / interval for profile in profiles]
    chosen = [index for index, count in enumerate(counts) if abs(count - round(count)) < 1e-6]
    if not chosen:
        raise InputError(
            phrase("No section lies on a multiple of {:g} m. Choose a multiple of their own interval.", interval)
        )
    return chosen


def line_through(profiles: Sequence[StoredSection]) -> Alignment:
    """The alignment that they were cut along: a curve with their places and bearings. It runs on a little at each end.

    Chords between them would put all of a curve's bend at the sections, and widen a gauge there far too much.
    """
    first, last = profiles[0].frame, profiles[-1].frame
    origins = np.array([first.origin - 0.01 * first.forward, *(p.frame.origin for p in profiles)])
    origins = np.vstack([origins, last.origin + 0.01 * last.forward])
    tangents = np.array([first.forward, *(p.frame.forward for p in profiles), last.forward])
    chainages = [profiles[0].chainage - 0.01, *(p.chainage for p in profiles), profiles[-1].chainage + 0.01]
    steps = np.linalg.norm(np.diff(origins, axis=0), axis=1)
    knots, parts = np.append(0, np.cumsum(steps)), np.append(0, np.cumsum(np.ceil(steps / _LINE_STEP)))
    places = np.interp(np.arange(parts[-1] + 1), parts, knots)
    curve = splines.CubicHermiteSpline(knots, origins - origins[0], tangents)
    return Alignment(curve(places) + origins[0], np.interp(places, knots, chainages))


Profile = StoredSection  # Its released name.
