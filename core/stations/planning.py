"""Set-ups along an alignment for a wanted point spacing (Wang et al. 2023, equations 11 and 12)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..formats.control import Control
from ..formats.observations import Sights
from ..geometry.alignment import Alignment
from ..geometry.pose import FAILED, OK, WARNING, Pose, Station, to_polar
from ..phrases import phrase, sentences
from ..runtime.progress import SILENT, Progress
from .resection import ResectionSettings, Tolerances
from .resection.model import Setup
from .status import WORKING_RANGE

MOST_STATIONS = 20_000
_MOST_SIGHTS, _SELF_CHECKING = 8, 4
_GRAZING = 0.1
"""How far past the wall distance a sight may run, since control points stand on the wall itself."""


@dataclass(frozen=True)
class PlannedStation:
    station: Station
    """With the sigmas to expect. NaN without control."""
    chainage: float
    position: np.ndarray
    control: tuple[str, ...] = ()


def reach(wall_distance: float, angular_step: float, spacing: float, max_range: float | None = None) -> float:
    """How far along the tunnel neighbouring rays still hit the wall within `spacing` of each other."""
    step = math.tan(angular_step)
    if wall_distance * step >= spacing:
        raise InputError(
            phrase(
                "Even beside the scanner the points are {:.1f} mm apart. Choose a finer angular step, or allow a "
                "wider spacing.",
                wall_distance * step * 1000,
            )
        )
    if max_range is not None and max_range <= wall_distance:
        raise InputError("The longest range does not reach the wall. Raise it above the wall distance.")
    # wall · (tan(β + step) - tan β) = spacing is a quadratic in tan β.
    found = (math.sqrt(spacing**2 + 4 * wall_distance * (spacing / step - wall_distance)) - spacing) / 2
    return found if max_range is None else min(found, math.sqrt(max_range**2 - wall_distance**2))


def lay_out(alignment: Alignment, reach: float, overlap: float = 0.0, height: float = 0.0) -> list[PlannedStation]:
    """The fewest evenly spaced set-ups that cover the line from end to end, each sharing `overlap` with the next."""
    if overlap >= 2 * reach:
        raise InputError(
            phrase("One scan covers {:.1f} m, which is no more than the overlap. Lower the overlap.", 2 * reach)
        )
    count = max(math.ceil((alignment.length - overlap) / (2 * reach - overlap) - 1e-9), 1)
    if count > MOST_STATIONS:
        raise InputError(phrase("This would take {} set-ups. Check the units: the spacing is in metres.", count))
    spacing = (alignment.length - overlap) / count
    along = overlap / 2 + (np.arange(count) + 0.5) * spacing
    places = alignment.frames(along).origin + np.array([0, 0, height])
    names = [f"S{number:0{max(len(str(count)), 2)}d}" for number in range(1, count + 1)]
    return [
        PlannedStation(Station(n, None), float(c), xyz) for n, c, xyz in zip(names, alignment.chainage(along), places)
    ]


def with_control(
    planned: list[PlannedStation],
    alignment: Alignment,
    control: Control,
    wall_distance: float,
    sight_range: float,
    settings: ResectionSettings,
    progress: Progress = SILENT,
) -> list[PlannedStation]:
    """Each set-up with the nearest control points that it can see, and the sigmas that a resection on them gives."""
    names, points = np.array(list(control)), np.array(list(control.values()))
    result = []
    for item in progress.each(planned):
        distance = np.linalg.norm(points - item.position, axis=1)
        near = [index for index in np.argsort(distance) if 0.5 < distance[index] <= sight_range]
        seen = [index for index in near if _in_sight(alignment, item.position, points[index], wall_distance)][
            :_MOST_SIGHTS
        ]
        station = _forecast(item.station.name, item.position, names[seen], points[seen], settings)
        result.append(replace(item, station=station, control=tuple(names[seen].tolist())))
    if not any(item.control for item in result):
        raise InputError(
            phrase(
                "No control point is in sight within {:g} m of any set-up. Check the CRS of both layers.", sight_range
            )
        )
    return result


def _in_sight(alignment: Alignment, start: np.ndarray, end: np.ndarray, wall_distance: float) -> bool:
    """In a curve a long sight cuts into the inner wall."""
    offsets = alignment.project(start + np.linspace(0, 1, 21)[:, None] * (end - start))[:, 1]
    return bool(
        abs(offsets[-1]) < 2 * wall_distance
        and np.abs(offsets).max() <= max(wall_distance, abs(offsets[-1])) + _GRAZING
    )


def _forecast(
    name: str, position: np.ndarray, targets: np.ndarray, points: np.ndarray, settings: ResectionSettings
) -> Station:
    count, pose = len(targets), Pose(position, np.eye(3))
    estimate = None
    if count >= 2:
        polar = to_polar(pose.to_scanner(points, settings.curvature))
        sights = Sights(
            np.full(count, name), targets, polar, np.zeros(count), np.full(count, np.nan), np.full(count, "")
        )
        estimate = Setup(sights, points, settings).equations(pose).solve(np.ones(count, bool), settings.unknowns)
    if estimate is None or not estimate.determined:
        message = phrase(
            "{} control points are in sight, too few for a pose. Add control, or tie the scan by targets.", count
        )
        return Station(name, None, status=FAILED, message=message)
    station = Station(name, pose, np.sqrt(np.diag(estimate.covariance)[:6]))
    doubts = [phrase("Only {} control points are in sight, so a moved one may pass unseen.", count)] * (
        count < _SELF_CHECKING
    )
    if station.sigma_at(WORKING_RANGE) > Tolerances().position:
        doubts.append(
            phrase(
                "Points at {:g} m will have a sigma of {:.1f} mm.",
                WORKING_RANGE,
                station.sigma_at(WORKING_RANGE) * 1000,
            )
        )
    return replace(
        station, status=WARNING if doubts else OK, message=sentences([*doubts, "Add control."] if doubts else [])
    )
