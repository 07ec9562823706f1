"""Runs the topics that were asked for, on one reading of the cloud."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..formats.cloud import Cloud
from ..geometry.alignment import Alignment
from ..geometry.contour import Contour
from ..geometry.projection import Projector
from ..phrases import phrase
from ..runtime.processes import end_helpers
from ..runtime.progress import SILENT, Progress
from ..tunnel.cant import LEVEL, Cant
from ..tunnel.census import TILE
from ..tunnel.corridor import USUAL_SAMPLE, Corridor
from ..tunnel.cover import CoverMeasure
from ..tunnel.design import DesignProfile
from ..tunnel.division import Division
from ..tunnel.gauge import SweptGauge
from ..tunnel.measures.clearance.proof import Doubt, input_doubts
from ..tunnel.measures.clearance.strays import CONTEXT
from ..tunnel.measures.image import Image
from ..tunnel.measures.track import Track, TrackSettings, find_track
from ..tunnel.measures.track.probe import is_about_the_rails, probe_rails
from ..tunnel.measures.track.survey import SAMPLE
from ..tunnel.stance import stood_in
from ..tunnel.stretch import WHOLE, Stretch
from ..tunnel.tiles import measure_tiles
from .measured import Measured, Premises
from .topic import Pending
from .topics import TOPICS

_BEYOND_THE_SECTIONS = 2.0
"""The lining is read this far beyond the outermost sections, in metres, as each single tool reads it."""
_READING = 0.25
"""Reading a cloud takes about this share of the time."""


@dataclass(frozen=True)
class Brief:
    """This is what is to be measured."""

    cloud: Cloud
    line: Alignment
    settings: Mapping[str, Any]
    """These go by a topic's id. A topic that has none is left out."""
    interval: float = 1.0
    stretch: Stretch = WHOLE
    reach: float = 20.0
    designed: bool = True
    """This is false if the line is the axis that was found in the cloud."""
    cant: Cant = LEVEL
    design: DesignProfile | None = None
    gauge: Contour | None = None
    vehicle: tuple[float, float] = (0.0, 0.0)
    doubts: Sequence[Doubt] = ()
    """These are the doubts about the line and the cant."""
    reference: Cloud | None = None
    rails: TrackSettings = field(default_factory=TrackSettings)
    """The rails are sought by these, whether or not the track is a topic."""


class Corridors:
    """This is how an inspection comes by its points. `parts.py` has two other ways."""

    def fill(self, name: str, corridor: Corridor, cloud: Cloud, progress: Progress, whole: bool = False) -> None:
        """Fills a corridor. `name` tells the corridors of one inspection apart."""
        corridor.fill(cloud, progress, whole)


class Run:
    """This is one measuring of a brief. Each topic takes from it what it needs, and `measure` fills in the results."""

    projector: Projector
    survey: Corridor
    lining: Corridor
    """These are the survey's points as the pass over the lining takes them."""
    cover: CoverMeasure
    division: Division
    premises: Premises
    spare: Progress
    """This is the part of the progress that a topic may use as it begins."""

    def __init__(self, brief: Brief, scratch: Path, source: Corridors | None = None) -> None:
        self.brief, self.scratch, self.source = brief, scratch, source or Corridors()
        self.track: Track | None = None
        """This is the track that became the line, where none was given."""
        self.no_track = ""
        """This says why no track was found to become the line."""
        self.measured: list[Measured] = []
        self.notes: list[str] = []
        self.images: dict[str, Image] = {}
        """These are too large to be stored as measured, and go straight into the folder under their names."""

    def measure(self, progress: Progress = SILENT) -> None:
        if not self.brief.designed and self._needs_the_rails():
            self._follow_the_rails(progress.part(0, _READING))
            progress = progress.part(_READING, 1)
        topics = [topic for topic in TOPICS.values() if topic.id in self.brief.settings]
        self._read(progress.part(0, _READING), any(topic.every_point for topic in topics))
        # An earlier survey is read as its topic begins.
        begun = _READING * (1 if self.brief.reference is None else 1.5)
        efforts = np.cumsum([0, 1, *(topic.effort for topic in topics)])
        edges = begun + (1 - begun) * efforts / efforts[-1]
        self.spare = progress.part(_READING, begun)
        pending = [self._begun(topic.id) for topic in topics]
        measures = [self.cover, *(measure for work in pending for measure in work.measures)]
        measure_tiles(self.lining, measures, progress.part(*edges[:2]))
        for topic, work, start, end in zip(topics, pending, edges[1:], edges[2:]):
            try:
                self.measured.append(work.finish(progress.part(start, end)))
            except InputError as error:
                if topic.id == "sections":
                    raise  # There is no tunnel to inspect.
                self.measured.append(Measured(topic.id, failure=str(error)))
        end_helpers()  # The report of a long line needs their memory.

    def within(self, span: tuple[float, float], margin: float, sample: int = USUAL_SAMPLE) -> Corridor:
        """Returns the survey's points up to a margin beyond a span of `along`, with a sample of some size."""
        return self.survey.resampled(sample, (span[0] - margin, span[1] + margin))

    def _needs_the_rails(self) -> bool:
        brief = self.brief
        about_the_rails = brief.design and any(is_about_the_rails(outline) for _, outline in brief.design.outlines)
        return bool("track" in brief.settings or brief.gauge or about_the_rails)

    def _follow_the_rails(self, progress: Progress) -> None:
        """Makes the measured track the line, with its own cant. All stays as it was if no rails are found."""
        brief = self.brief
        try:
            self.track = track = find_track(
                brief.cloud, brief.line, brief.rails, self.scratch, progress, brief.reach, designed=False
            )
        except InputError as error:
            self.no_track = str(error)
            return
        if brief.cant.rows is not None:
            self.notes.append("Without an alignment, the measured cant is used in place of the given one.")
        cant = Cant(np.column_stack([track.chainage, track.cant, 0 * track.cant]), brief.rails.cant_base, track.bridged)
        doubts = input_doubts(track.bridged, np.empty((0, 2)), np.empty((0, 3)))
        self.brief = replace(brief, line=Alignment(track.vertices, track.chainage), cant=cant, doubts=doubts)

    def _read(self, progress: Progress, whole: bool) -> None:
        """Reads the cloud, and holds the line and the design against it."""
        brief = self.brief
        self.division = Division.of(brief.line, brief.interval, brief.stretch)
        gauge = None
        if brief.gauge is not None:
            gauge = SweptGauge(brief.gauge, brief.line, brief.cant.rows, brief.cant.base, brief.vehicle)
        (start, end), margin = self.division.span, max(CONTEXT, 2 * TILE)
        colour = None if "orthoimage" in brief.settings else False
        self.projector = Projector(brief.line, brief.reach)
        self.survey = Corridor(self.projector, (start - margin, end + margin), self.scratch, SAMPLE, colour=colour)
        self.source.fill("survey", self.survey, brief.cloud, progress, whole)
        self.lining, done = self.within(self.division.span, _BEYOND_THE_SECTIONS), progress.part(1, 1)
        if not self.lining.tiles():
            raise InputError(
                phrase("{} has no points between FROM and TO. It lies {}.", brief.cloud.name, self.lining.extent)
            )
        self.cover = CoverMeasure(self.lining)
        design = brief.design and stood_in(self.lining, replace(brief.design, cant=brief.cant), done)
        if design is not None:
            self.notes += brief.cant.reach_warnings(self.division.chainages)
        other_track = math.nan if self.track is None or self.track.other_track is None else self.track.other_track
        self.premises = Premises(
            brief.line,
            brief.stretch,
            brief.interval,
            brief.designed,
            brief.cant,
            design,
            gauge,
            other_track=other_track,
        )
        if brief.designed and (gauge or design):
            spacing = brief.rails.nominal_gauge + brief.rails.head.width
            self.premises = replace(self.premises, rails=probe_rails(self.lining, done, spacing))

    def _begun(self, name: str) -> Pending:
        """Begins a topic. One that finds nothing to measure does not stop the others, but becomes a finding."""
        try:
            return TOPICS[name].begin(self, self.brief.settings[name])
        except InputError as error:
            failed = Measured(name, failure=str(error))
            return Pending(lambda _: failed)
