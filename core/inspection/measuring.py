"""Runs the measures that the inputs allow, on one reading of the cloud. Each is the one that its own tool runs."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..formats.cloud import Cloud
from ..geometry.alignment import Alignment
from ..geometry.projection import Projector
from ..phrases import phrase
from ..runtime.processes import end_helpers
from ..runtime.progress import SILENT, Progress
from ..tunnel.cant import LEVEL, Cant
from ..tunnel.census import TILE
from ..tunnel.corridor import USUAL_SAMPLE, Corridor
from ..tunnel.design import DesignProfile
from ..tunnel.division import Division
from ..tunnel.gauge import SweptGauge
from ..tunnel.measures import deviation, image, sections, track
from ..tunnel.measures.change import comparing as change
from ..tunnel.measures.clearance import nearest
from ..tunnel.measures.clearance.proof import Doubt
from ..tunnel.measures.clearance.strays import CONTEXT
from ..tunnel.measures.clearance.sweep import Clearance, measure_clearance
from ..tunnel.measures.obstructions import Obstruction, Obstructions
from ..tunnel.measures.offsets import OffsetMeasure, Offsets
from ..tunnel.measures.rings import fitting as rings
from ..tunnel.measures.rings.numbering import Numbering, number_rings
from ..tunnel.measures.track import limits as track_limits
from ..tunnel.measures.track.lines import steadied
from ..tunnel.measures.track.survey import SAMPLE, measure_track, rails_corridor
from ..tunnel.patches import Patch, find_patches
from ..tunnel.records import joint_record, ring_records, summary_record
from ..tunnel.stretch import WHOLE, Stretch
from ..tunnel.tiles import Measure, Tile, basis_of, measure_tiles
from .limits import Limits, complete, of_track
from .views import SectionPoints


@dataclass(frozen=True)
class Brief:
    """What is to be measured. A measure whose input is None is left out."""

    cloud: Cloud
    line: Alignment
    limits: Limits = field(default_factory=lambda: complete({}))
    interval: float = 1.0
    stretch: Stretch = WHOLE
    reach: float = 20.0
    cell: float | None = None
    designed: bool = True
    """False if the line was found in the cloud."""
    cant: Cant = LEVEL
    design: DesignProfile | None = None
    gauge: SweptGauge | None = None
    doubts: Sequence[Doubt] = ()
    reference: Cloud | None = None
    registration: float = 0.001
    heights: Sequence[float] = ()
    rings: Numbering | None = None
    ring_width: float | None = None
    track: track.TrackSettings | None = None
    image: image.ImageSettings | None = None


@dataclass
class Results:
    brief: Brief
    sections: list[sections.Section] = field(default_factory=list)
    records: list[dict[str, Any]] = field(default_factory=list)
    """Of the sections."""
    points: list[SectionPoints] = field(default_factory=list)
    """Of this survey, and of any earlier one."""
    obstructions: list[Obstruction] = field(default_factory=list)
    deviation: deviation.Deviation | None = None
    patches: list[Patch] = field(default_factory=list)
    clearance: Clearance | None = None
    change: change.Change | None = None
    offsets: Offsets | None = None
    rings: rings.Rings | None = None
    ring_records: list[dict[str, Any]] = field(default_factory=list)
    joint_records: list[dict[str, Any]] = field(default_factory=list)
    track: track.Track | None = None
    image: image.Image | None = None
    failures: dict[str, str] = field(default_factory=dict)
    """By tool, why it gave nothing."""
    warnings: list[str] = field(default_factory=list)

    @property
    def track_checks(self) -> list[track_limits.LimitCheck]:
        brief, nominal = self.brief, (self.brief.track or track.TrackSettings).nominal_gauge
        design = brief.cant if brief.designed else LEVEL
        return track_limits.checks(self.track.summary, of_track(brief.limits), nominal, design) if self.track else []

    @contextmanager
    def attempt(self, tool: str) -> Iterator[None]:
        """A measure that finds nothing to measure does not stop the others. It becomes a finding."""
        try:
            yield
        except InputError as error:
            self.failures[tool] = str(error)
            self.warnings.append(str(error))


class Corridors:
    """How an inspection comes by its points. `parts.py` has two other ways."""

    def fill(self, name: str, corridor: Corridor, cloud: Cloud, progress: Progress, whole: bool = False) -> None:
        """`name` tells the corridors of one inspection apart."""
        corridor.fill(cloud, progress, whole)


def measure_all(results: Results, scratch: Path, progress: Progress = SILENT, source: Corridors | None = None) -> None:
    """Fills in the results of their brief. A track that they have already is kept."""
    brief, source = results.brief, source or Corridors()
    division, projector = Division.of(brief.line, brief.interval, brief.stretch), Projector(brief.line, brief.reach)
    margin = max(CONTEXT, 2 * TILE)
    corridor = Corridor(
        projector, _widened(division.span, margin), scratch, SAMPLE, colour=None if brief.image else False
    )
    source.fill("survey", corridor, brief.cloud, progress.part(0, 0.25), whole=bool(brief.gauge or brief.image))
    _measure_lining(
        results,
        corridor.resampled(USUAL_SAMPLE, _widened(division.span, 2)),
        division,
        projector,
        source,
        progress.part(0.25, 0.75),
    )
    if brief.gauge is not None:
        with results.attempt("clearance"):
            own = corridor.resampled(USUAL_SAMPLE, _widened(division.span, CONTEXT))
            settings, part = nearest.ClearanceSettings(brief.interval, stretch=brief.stretch), progress.part(0.75, 0.85)
            results.clearance = measure_clearance(
                own, brief.cloud.name, division, brief.gauge, settings, part, brief.doubts
            )
    span = brief.stretch.along(brief.line)
    if brief.rings is not None:
        with results.attempt("rings"):
            _measure_rings(
                results, corridor.resampled(rings.SAMPLE, _widened(span, TILE)), brief.rings, progress.part(0.85, 0.95)
            )
    if brief.track is not None and results.track is None and "track" not in results.failures:
        with results.attempt("track"):
            if steadied(brief.line) is brief.line:
                results.track = measure_track(corridor, brief.line, brief.track, progress.part(0.95, 1))
            else:  # A line with corners must be smoothed for the rails, and that takes a second reading.
                rails = rails_corridor(brief.line, brief.track, scratch, brief.reach)
                source.fill("rails", rails, brief.cloud, progress.part(0.95, 0.98))
                results.track = measure_track(rails, brief.line, brief.track, progress.part(0.98, 1))
    end_helpers()  # The report of a long line needs their memory.
    for result in (
        results.deviation,
        results.clearance,
        results.change,
        results.offsets,
        results.rings,
        results.track,
        results.image,
    ):
        results.warnings += result.warnings() if result else []


def _widened(span: tuple[float, float], margin: float) -> tuple[float, float]:
    return span[0] - margin, span[1] + margin


@dataclass(frozen=True)
class _OnTiles:
    """A measure that has only some of the tiles."""

    inner: Measure
    tiles: Collection[int]

    def basis(self, tile: int) -> np.ndarray:
        return np.append(basis_of(self.inner, tile), tile in self.tiles)

    def measure(self, tile: Tile) -> Any:
        return self.inner.measure(tile) if tile.number in self.tiles else None

    def add(self, found: Any) -> None:
        self.inner.add(found)


def _measure_lining(
    results: Results,
    corridor: Corridor,
    division: Division,
    projector: Projector,
    source: Corridors,
    progress: Progress,
) -> None:
    """All that works on the lining's surface, which is fitted once for them."""
    brief, limits = results.brief, results.brief.limits
    if not corridor.tiles():
        raise InputError(phrase("{} has no points between FROM and TO. It lies {}.", brief.cloud.name, corridor.extent))
    cutting = sections.SectionSettings(brief.interval, reach=brief.reach, stretch=brief.stretch)
    cutter, things = sections.SectionMeasure(corridor, division.chainages, cutting), Obstructions(brief.line)
    results.points = [SectionPoints(corridor, division)]
    departures = brief.design and deviation.DeviationMeasure(
        corridor, division, brief.design, deviation.DeviationSettings(brief.interval, brief.cell, stretch=brief.stretch)
    )
    offsets = OffsetMeasure(corridor, division.chainages, brief.heights) if brief.heights else None
    picture = brief.image and image.ImageMeasure(corridor, brief.image)
    measures: list[Measure] = [cutter, things, *(own for own in (departures, offsets, picture) if own)]
    changes = None
    if brief.reference is not None:
        with results.attempt("compare"):
            earlier = Corridor(projector, corridor.span, corridor.folder.parent)
            source.fill("earlier", earlier, brief.reference, progress.part(0, 0.2))
            bounds = brief.registration, limits["warning_limit"], limits["alarm_limit"]
            settings = change.ChangeSettings(brief.interval, brief.cell, *bounds, stretch=brief.stretch)
            changes = change.ChangeMeasure.between(
                earlier, corridor, settings, (brief.reference.name, brief.cloud.name)
            )
            measures.append(_OnTiles(changes, set(changes.tiles)))
            results.points.append(SectionPoints(earlier, division))
    measure_tiles(corridor, [*measures, *results.points], progress.part(0.2, 1))

    results.sections = cutter.result(brief.cloud.name)
    results.records = [summary_record(section) for section in results.sections]
    results.warnings += sections.summarise(results.sections, brief.line, cutting)
    results.obstructions = things.between(division.start, division.end)
    if departures and brief.design:
        results.deviation = found = departures.result(results.obstructions)
        if found is None:
            results.failures["deviation"] = phrase(
                "{} shows no lining along the alignment. Check that they belong together.", brief.cloud.name
            )
        else:
            tolerances = -limits["under_tolerance"], limits["over_tolerance"]
            results.patches = find_patches(found.grid, found.values, tolerances, limits["min_area"], brief.design.at)
    if changes:
        results.change = changes.result(division, results.obstructions)
        if results.change is None:
            results.failures["compare"] = changes.apart
    with results.attempt("offsets"):
        results.offsets = offsets.result(brief.design, brief.gauge) if offsets else None
    with results.attempt("orthoimage"):
        results.image = picture.result() if picture else None


def _measure_rings(results: Results, corridor: Corridor, numbering: Numbering, progress: Progress) -> None:
    """Their designed centre is the middle of the design's first outline, if that is round."""
    brief, centre = results.brief, None
    found = rings.measure_rings(corridor, brief.cloud.name, brief.ring_width, brief.stretch, progress)
    if brief.design is not None and brief.designed:
        outline = brief.design.outlines[0][1]
        radius = (outline.high[0] - outline.low[0]) / 2
        middle = np.array([outline.low[0] + radius, outline.high[1] - radius])
        upper = outline.vertices[outline.vertices[:, 1] > middle[1]]
        centre = middle if np.abs(np.hypot(*(upper - middle).T) - radius).max() < 0.005 else None
    numbers = number_rings(found.rings, brief.line, numbering)
    results.warnings += numbers.warnings
    results.rings, results.ring_records = found, ring_records(found.rings, numbers, centre, brief.cant)
    results.joint_records = list(map(joint_record, found.joints))
