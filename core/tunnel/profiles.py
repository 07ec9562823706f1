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
"""These fields of a section's feature place its plane in the map."""
_LINE_STEP = 0.5
"""The line through the sections has a vertex each so many metres at least, so that it follows a curve between them."""
_OVERRUN = 0.01
"""That line runs on so many metres at each end, so that the first and the last section lie well on it."""
_FURTHEST_FROM_PLANE = 6
"""An outline that lies more metres than this from its own plane was moved after it was cut."""
_ROUNDING = 1e-6
"""A section lies on a multiple of an interval if it misses that by less than this share of the interval."""


@dataclass(frozen=True)
class StoredSection:
    """This is a measured outline with the plane in which it was cut."""

    chainage: float
    frame: Frames
    """Its origin lies on the alignment."""
    centre: np.ndarray
    parts: Sequence[np.ndarray]
    """Each stretch between gaps has rows of distance ahead, offset and height."""
    coverage: float = math.nan

    def to_map(self, local: np.ndarray) -> np.ndarray:
        """Returns the map points of rows of distance ahead, offset and height."""
        return self.frame.to_map(local[..., 1], local[..., 2]) + local[..., :1] * self.frame.forward


def read_profiles(features: Iterable[tuple[Mapping[str, Any], Sequence[np.ndarray]]]) -> list[StoredSection]:
    """Returns the sections by chainage, from each feature's fields and its lines in the map.

    Stretches that were filled in from a fitted shape are passed over.
    """
    profiles: dict[float, StoredSection] = {}
    for fields, lines in features:
        if fields.get("filled") == 1 or not lines:
            continue
        plane = [fields.get(name, math.nan) for name in PLANE_FIELDS]
        if not np.isfinite([*plane, *(line.sum() for line in lines)]).all():
            raise InputError(
                phrase("A section lacks Z or one of {}. Use the output of 'Cut sections'.", ", ".join(PLANE_FIELDS))
            )
        chainage, x, y, z, offset, rise, bearing, gradient = plane
        if chainage in profiles:
            raise InputError(phrase("There are two sections at the chainage {:g}. Give those of one run.", chainage))
        sin, cos = math.sin(math.radians(bearing)), math.cos(math.radians(bearing))
        forward, right = np.array([sin, cos, gradient]) / math.hypot(1, gradient), np.array([cos, -sin, 0])
        up = np.cross(right, forward)
        frame = Frames(np.array([x, y, z]) - offset * right - rise * up, forward, right, up)
        parts = [frame.to_local(line) for line in lines]
        if max(np.abs(part[:, 0]).max() for part in parts) > _FURTHEST_FROM_PLANE:
            raise InputError("The sections were moved or reprojected after they were cut. Use them as they were.")
        profiles[chainage] = StoredSection(
            chainage, frame, np.array([offset, rise]), parts, fields.get("coverage", math.nan)
        )
    if not profiles:
        raise InputError("The layer has no measured outlines. Give the lines that 'Cut sections' writes.")
    return [profiles[chainage] for chainage in sorted(profiles)]


def at_multiples(profiles: Sequence[StoredSection], interval: float | None) -> list[int]:
    """Returns the indices of the sections on whole multiples of the interval. Without an interval, all are chosen."""
    counts = [0.0 if interval is None else profile.chainage / interval for profile in profiles]
    chosen = [index for index, count in enumerate(counts) if abs(count - round(count)) < _ROUNDING]
    if not chosen:
        raise InputError(
            phrase("No section lies on a multiple of {:g} m. Choose a multiple of their own interval.", interval)
        )
    return chosen


def line_through(profiles: Sequence[StoredSection]) -> Alignment:
    """Returns the alignment that the sections were cut along: a curve with their places and bearings.

    Chords between them would put all of a curve's bend at the sections, and widen a gauge there far too much.
    """
    frames = [profile.frame for profile in profiles]
    first, last = frames[0], frames[-1]
    start, end = first.origin - _OVERRUN * first.forward, last.origin + _OVERRUN * last.forward
    origins = np.array([start, *(frame.origin for frame in frames), end])
    tangents = np.array([frame.forward for frame in (first, *frames, last)])
    chainages = [profile.chainage for profile in profiles]
    chainages = [chainages[0] - _OVERRUN, *chainages, chainages[-1] + _OVERRUN]

    # Each step from one section to the next is divided evenly, so that every section is a vertex.
    steps = np.linalg.norm(np.diff(origins, axis=0), axis=1)
    knots = np.append(0, np.cumsum(steps))
    vertex_of_knot = np.append(0, np.cumsum(np.ceil(steps / _LINE_STEP)))
    places = np.interp(np.arange(vertex_of_knot[-1] + 1), vertex_of_knot, knots)
    curve = splines.CubicHermiteSpline(knots, origins - origins[0], tangents)
    return Alignment(curve(places) + origins[0], np.interp(places, knots, chainages))


Profile = StoredSection  # Its released name.
