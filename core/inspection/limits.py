"""The limits of an inspection, and the JSON file in which they are kept. The defaults are no standard's."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path

from ..errors import InputError, listing
from ..formats.encodings import read_text
from ..phrases import phrase
from ..tunnel.measures.track import limits as track

VERSION = 1


@dataclass(frozen=True)
class Limit:
    title: str
    default: float
    tool: str
    unit: str = "m"
    most: float = 10.0


_TRACK = track.TrackLimits()
LIMITS = {
    "over_tolerance": Limit("Lining outside the design", 0.05, "deviation"),
    "under_tolerance": Limit("Lining inside the design", 0.05, "deviation"),
    "min_area": Limit("Smallest patch that counts", 0.05, "deviation", "m²", 1000),
    "max_unseen": Limit("Largest unseen patch of lining", 1.0, "deviation", "m²", 1000),
    "min_clearance": Limit("Least clearance", 0.0, "clearance"),
    "warning_limit": Limit("Change: warning", 0.005, "compare"),
    "alarm_limit": Limit("Change: alarm", 0.01, "compare"),
    "limit_ovality": Limit("Ovality of a ring", 12.0, "rings", "‰", 200),
    "limit_step": Limit("Step at a joint", 0.015, "rings"),
    "limit_centre": Limit("Ring's centre from the design", 0.05, "rings"),
    "limit_narrow": Limit("Track gauge too narrow", _TRACK.narrow, "track"),
    "limit_wide": Limit("Track gauge too wide", _TRACK.wide, "track"),
    "limit_cant": Limit("Cant from the design", _TRACK.cant, "track"),
    "limit_twist": Limit("Twist", _TRACK.twist, "track"),
    "limit_position": Limit("Slew and lift", _TRACK.position, "track"),
    "limit_stagger": Limit("Stagger of the wire", _TRACK.stagger, "track"),
    "limit_wire_height": Limit("Least height of the wire", _TRACK.wire_height, "track"),
}
"""By their names in the file. Those of the parameters are the same, in capitals."""
Limits = Mapping[str, float]


def complete(given: Limits) -> dict[str, float]:
    """The given limits, with the default for each that is not among them."""
    limits = {name: given.get(name, limit.default) for name, limit in LIMITS.items()}
    if limits["warning_limit"] > limits["alarm_limit"]:
        raise InputError("The warning limit is above the alarm limit. Swap them.")
    return limits


def of_track(limits: Limits) -> track.TrackLimits:
    """Those of the inspection's limits that are the track's."""
    return track.TrackLimits(*(limits[f"limit_{own.name}"] for own in fields(track.TrackLimits)))


def write_limits(path: Path, limits: Limits) -> None:
    path.write_text(json.dumps({"version": VERSION, **limits}, indent=2) + "\n", encoding="utf-8")


def read_limits(path: Path) -> dict[str, float]:
    """The limits in a file.

    It may hold only some. A name that is not known is refused, since a misspelt limit would go unchecked.
    """
    try:
        given = json.loads(read_text(path), object_pairs_hook=_once_each)
    except (ValueError, RecursionError) as error:
        raise InputError(
            phrase("{} is no file of limits ({}). Start from an inspection's limits.json.", path.name, error)
        ) from None
    if not isinstance(given, dict) or given.pop("version", VERSION) != VERSION:
        raise InputError(phrase("{} is no file of limits that this version reads. Update Tunnel Survey.", path.name))
    for name, value in given.items():
        if name not in LIMITS:
            raise InputError(
                phrase("{} has the unknown limit '{}'. The limits are: {}.", path.name, name, listing(LIMITS, 30))
            )
        if type(value) not in (int, float) or not (math.isfinite(value) and 0 <= value <= LIMITS[name].most):
            raise InputError(
                phrase(
                    "{}: '{}' must be a number from 0 to {:g}, in {}.",
                    path.name,
                    name,
                    LIMITS[name].most,
                    LIMITS[name].unit,
                )
            )
    return {name: float(value) for name, value in given.items()}


def _once_each(pairs: list[tuple[str, object]]) -> dict[str, object]:
    if len(dict(pairs)) < len(pairs):
        raise ValueError("a name stands twice")
    return dict(pairs)
