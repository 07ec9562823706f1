"""The limits of all topics, and the JSON file in which they are kept. The defaults are no standard's."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError, listing
from ..formats.encodings import read_text
from ..phrases import phrase
from .topics import TOPICS

VERSION = 1
LIMITS = {name: limit for topic in TOPICS.values() for name, limit in topic.limits.items()}
Limits = Mapping[str, float]


def complete(given: Limits) -> dict[str, float]:
    """Returns the given limits, with the default for each that is not among them."""
    limits = {name: given.get(name, limit.default) for name, limit in LIMITS.items()}
    if limits["warning_limit"] > limits["alarm_limit"]:
        raise InputError("The warning limit is above the alarm limit. Swap them.")
    return limits


def write_limits(path: Path, limits: Limits) -> None:
    path.write_text(json.dumps({"version": VERSION, **limits}, indent=2) + "\n", encoding="utf-8")


def read_limits(path: Path) -> dict[str, float]:
    """Returns the limits in a file.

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
    return checked_limits(given, path.name)


def checked_limits(given: Mapping[str, Any], source: str) -> dict[str, float]:
    """Returns the limits if each has a known name and a plausible size. `source` names them in a message."""
    for name, value in given.items():
        if name not in LIMITS:
            raise InputError(
                phrase("{} has the unknown limit '{}'. The limits are: {}.", source, name, listing(LIMITS, 30))
            )
        if type(value) not in (int, float) or not (math.isfinite(value) and 0 <= value <= LIMITS[name].most):
            raise InputError(
                phrase(
                    "{}: '{}' must be a number from 0 to {:g}, in {}.",
                    source,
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
