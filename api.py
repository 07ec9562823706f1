"""Tunnel Survey from Python, without QGIS. docs/python.md has examples, and says what is public.

Each function takes paths or arrays, and gives the numbers of its tool at that tool's default settings. Lengths are
metres, and all inputs must be in one CRS. What the tool would warn of is in the result's `warnings`, and is also issued
as a `SurveyWarning`. An input that cannot be used raises a `SurveyError` with the cause and the remedy.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .core.errors import SurveyError, SurveyWarning
from .core.formats.cloud import merged_dimensions
from .core.formats.cloud_writer import require_room, write_cloud
from .core.formats.control import read_control
from .core.formats.names import respelled
from .core.formats.observations import read_sights, unit_warnings
from .core.formats.poses import read_poses
from .core.formats.staging import Staging
from .core.geometry.alignment import Alignment
from .core.geometry.contour import Circle, Contour
from .core.geometry.pose import Station
from .core.geometry.projection import Projector
from .core.given import AlignmentLike, CantLike, CloudLike, Given, OutlineLike, PathLike, angle_unit_named
from .core.stations.frames import FrameCheck
from .core.stations.placing import pair_scans
from .core.stations.resection import ResectionSettings, resect
from .core.tunnel import axis
from .core.tunnel.design import DesignProfile
from .core.tunnel.gauge import SweptGauge
from .core.tunnel.measures import deviation, sections, track
from .core.tunnel.measures.change import comparing as change
from .core.tunnel.measures.clearance import sweep as clearance
from .core.tunnel.measures.clearance.nearest import ClearanceSettings
from .core.tunnel.measures.clearance.proof import input_doubts
from .core.tunnel.records import SUMMARY_FIELDS, column, summary_record

__all__ = [
    "Alignment",
    "SurveyError",
    "SurveyWarning",
    "apply_poses",
    "check_clearance",
    "compare_surveys",
    "cut_sections",
    "find_axis",
    "measure_deviation",
    "measure_track",
    "position_stations",
]

Columns = dict[str, np.ndarray]
"""By the field names of the tool's summary, one value for each section. What was not measured is NaN."""
_REACH = 20.0


@dataclass(frozen=True)
class StationsResult:
    stations: list[Station]
    """Each has its `name`, `pose`, `sigma`, `status` and `message`."""
    warnings: list[str]


@dataclass(frozen=True)
class CloudResult:
    path: Path
    points: int
    warnings: list[str]


@dataclass(frozen=True)
class AxisResult:
    alignment: Alignment
    elements: list[axis.Element]
    """Each has its `kind`, `start`, `end`, `radius` and `sigma_radius`."""
    coverage: float
    warnings: list[str]


@dataclass(frozen=True)
class SectionsResult:
    summary: Columns
    outlines: list[list[np.ndarray]]
    """For each section, rows of offset and height for each stretch between gaps."""
    warnings: list[str]


@dataclass(frozen=True)
class MapResult:
    summary: Columns
    map: np.ndarray
    """By `chainages` and `rounds`: positive outwards, and NaN where nothing was measured."""
    chainages: np.ndarray
    rounds: np.ndarray
    """The distances round the outline from the crown, positive to the right."""
    warnings: list[str]
    level_of_detection: np.ndarray | None = None
    """Of a change, at 95%, for each cell of the map."""


@dataclass(frozen=True)
class SummaryResult:
    summary: Columns
    warnings: list[str]


def position_stations(
    control: PathLike,
    observations: PathLike,
    *,
    angle_unit: str = "degrees",
    levelled: bool = True,
    grid_scale: float = 1.0,
) -> StationsResult:
    """Each scanner's pose from its sights to control points, as `resection` finds it."""
    with Given() as given:
        points, table = read_control(given.table(control), partial=True), given.table(observations)
        sights = read_sights(table, unit := angle_unit_named(angle_unit))
        names, notes = respelled(map(str, sights.target), points)
        settings = ResectionSettings(levelled=levelled, grid_scale=grid_scale)
        found = resect(points, replace(sights, target=np.array(names)), settings)
        doubts = [f"{own.name} ({own.status}): {own.message}" for own in found.stations if own.message]
        return StationsResult(
            found.stations, given.report(*unit_warnings(table, unit), *notes, *found.warnings, *doubts)
        )


def apply_poses(
    scans: PathLike | Sequence[PathLike], poses: StationsResult | PathLike, output: PathLike
) -> CloudResult:
    """Writes the scans as one cloud in the map, as `applyposes` does. Each scan is named after its station."""
    with Given() as given:
        stations = poses.stations if isinstance(poses, StationsResult) else read_poses(given.table(poses))
        (placed, notes), check = pair_scans(given.scans(scans), stations), FrameCheck()
        clouds = [own.scan for own in placed]
        require_room(Path(output), sum(cloud.count for cloud in clouds))
        chunks = (chunk for own in placed for chunk in own.chunks(check=check))
        with Staging(given.paths) as staging:
            standard_time = any(cloud.standard_gps_time for cloud in clouds)
            count = write_cloud(staging.path(Path(output)), chunks, "", merged_dimensions(clouds), standard_time)
        doubts = check.warnings({own.scan.name: own.pose.position for own in placed})
        return CloudResult(Path(output), count, given.report(*notes, *doubts))


def find_axis(cloud: CloudLike, *, start_chainage: float = 0.0) -> AxisResult:
    """The tunnel's own axis, as `axis` finds it. It is not the track's centre line."""
    with Given() as given:
        found = axis.find_axis(given.cloud(cloud), start_chainage)
        return AxisResult(found.alignment, found.elements, found.coverage, given.report(*found.warnings()))


def cut_sections(cloud: CloudLike, alignment: AlignmentLike, *, interval: float = 1.0) -> SectionsResult:
    """The measured outlines and their sizes, as `sections` cuts them."""
    with Given() as given:
        line, settings = given.line(alignment).alignment, sections.SectionSettings(given.length(interval))
        found = sections.cut_sections(given.cloud(cloud), line, settings)
        records = list(map(summary_record, found))
        summary = {
            name: np.array([own.get(name, "") for own in records]) if kind is str else column(records, name)
            for name, kind in SUMMARY_FIELDS.items()
        }
        warnings = given.report(*sections.summarise(found, line, settings))
        return SectionsResult(summary, [section.measured_parts() for section in found], warnings)


def measure_deviation(
    cloud: CloudLike,
    alignment: AlignmentLike,
    design: float | OutlineLike,
    *,
    design_height: float = 0.0,
    cant: CantLike = None,
    interval: float = 1.0,
) -> MapResult:
    """The lining against its design, as `deviation` measures it. The design is a radius or an outline."""
    with Given() as given:
        line = given.line(alignment).alignment
        outlines: list[tuple[float, Contour]]
        if isinstance(design, (int, float)):
            outlines = [(-np.inf, Circle(given.length(design), (0.0, design_height)))]
        else:
            outlines = given.outlines(design, design_height)
        profile = DesignProfile(outlines, cant=given.cant(cant, line).cant)
        settings = deviation.DeviationSettings(given.length(interval))
        found = deviation.find_deviation(given.cloud(cloud), Projector(line, _REACH), profile, settings, given.scratch)
        warnings = given.report(*profile.cant.reach_warnings(found.summary["chainage"]), *found.warnings())
        return MapResult(found.summary, found.raster, found.grid.chainages, found.grid.rounds, warnings)


def compare_surveys(
    cloud: CloudLike,
    earlier: CloudLike,
    alignment: AlignmentLike,
    *,
    registration_error: float = 0.001,
    interval: float = 1.0,
) -> MapResult:
    """How the lining moved since an earlier survey, as `compare` finds it."""
    with Given() as given:
        projector = Projector(given.line(alignment).alignment, _REACH)
        settings = change.ChangeSettings(given.length(interval), registration=registration_error)
        found = change.find_change(given.cloud(cloud), given.cloud(earlier), projector, settings, given.scratch)
        warnings = given.report(*found.warnings())
        return MapResult(
            found.summary, found.values, found.grid.chainages, found.grid.rounds, warnings, found.detection
        )


def check_clearance(
    cloud: CloudLike,
    alignment: AlignmentLike,
    gauge: OutlineLike,
    *,
    cant: CantLike = None,
    vehicle: tuple[float, float] = (0.0, 0.0),
    interval: float = 1.0,
) -> SummaryResult:
    """The least distance from a gauge to anything scanned, as `clearance` finds it. Read it with its `status`.

    `vehicle` is a length and the distance between the bogies, which widen the gauge on curves.
    """
    with Given() as given:
        curve = given.line(alignment)
        roll = given.cant(cant, curve.alignment)
        swept = SweptGauge(given.gauge(gauge), curve.alignment, roll.cant.rows, roll.cant.base, vehicle)
        doubts = input_doubts(roll.cant.bridged, roll.adverse, curve.doubts)
        projector, settings = Projector(curve.alignment, _REACH), ClearanceSettings(given.length(interval))
        found = clearance.find_clearance(given.cloud(cloud), projector, swept, settings, given.scratch, doubts=doubts)
        return SummaryResult(found.summary, given.report(*found.warnings()))


def measure_track(cloud: CloudLike, alignment: AlignmentLike, *, interval: float = 1.0) -> SummaryResult:
    """Gauge, cant, twist, slew, lift and the contact wire, as `track` measures them: on standard gauge and 60E1."""
    with Given() as given:
        line, settings = given.line(alignment).alignment, track.TrackSettings(interval=given.length(interval))
        found = track.find_track(given.cloud(cloud), line, settings, given.scratch)
        return SummaryResult(found.summary, given.report(*found.warnings()))
