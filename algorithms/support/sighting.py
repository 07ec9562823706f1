"""The parameters that describe sights to control points, for solving them and for planning them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...core.formats.control import Control
from ...core.geometry.pose import ARCSEC
from ...core.stations.resection import ResectionSettings
from . import crs
from . import parameters as p
from .job import Job


def parameters() -> Iterator[Any]:
    usual = ResectionSettings()
    yield p.number(
        "SIGMA_ANGLE",
        "Sigma of angles (arcsec)",
        "Of one direction or zenith angle.",
        usual.sigma_angle / ARCSEC,
        (0.01, 3600),
        decimals=2,
    )
    yield p.number(
        "SIGMA_DISTANCE",
        "Sigma of distances (m)",
        "Of one slope distance.",
        usual.sigma_distance,
        (0.00001, 1),
        decimals=5,
    )
    yield p.sigma_control(usual.sigma_control)
    yield p.flag("LEVELLED", "The scanner is levelled", "Untick to solve for its tilt as well.", True)


def sigma_level(job: Job) -> float | None:
    arcseconds = job.optional_number("SIGMA_LEVEL")
    return None if arcseconds is None else arcseconds * ARCSEC


def crs_scale(job: Job, control: Control, names: Iterable[str], system: crs.Crs) -> float | None:
    """Amid the control points of these names, or else amid all: a list may cover a whole line."""
    points = np.reshape([control[name] for name in set(names) & set(control)], (-1, 3))
    if not np.isfinite(points).any(axis=0).all():
        points = np.array(list(control.values()))
    site = crs.possible_site(job, points, system)
    return site.grid_scale if site else None


def settings(job: Job) -> ResectionSettings:
    sigmas = job.number("SIGMA_ANGLE") * ARCSEC, job.number("SIGMA_DISTANCE"), job.number("SIGMA_CONTROL")
    return ResectionSettings(*sigmas, job.flag("LEVELLED"))
