"""The parameters of a clearance check that the single tool and a whole inspection both have."""

from __future__ import annotations

import math
from typing import Any

from ...core.tunnel.measures.clearance.nearest import ClearanceSettings
from . import inputs
from . import parameters as p
from .job import Job


def least_points() -> Any:
    help = "Fewer than this together, and not in a row as on a cable, are stray returns. With 1 every point counts."
    usual = ClearanceSettings.least_points
    return p.number("MIN_POINTS", "Points that make an obstacle", help, usual, (1, 20), decimals=0)


def lowest() -> Any:
    help = "Above the canted rail plane. Use it where the gauge reaches down to the rails."
    return p.number("MIN_HEIGHT", "Ignore points below (m)", help, None, (-50, 50), optional=True, advanced=True)


def longest_gap() -> Any:
    help, usual = "Along the track, as between profiles.", ClearanceSettings.longest_gap
    return p.number("MAX_GAP", "Longest gap for 'clear' (m)", help, usual, (0, 10), decimals=2, advanced=True)


def settings(job: Job) -> ClearanceSettings:
    return ClearanceSettings(
        job.number("INTERVAL"),
        job.integer("MIN_POINTS"),
        lowest=job.number("MIN_HEIGHT") if job.given("MIN_HEIGHT") else -math.inf,
        longest_gap=job.number("MAX_GAP"),
        stretch=inputs.stretch(job),
    )
