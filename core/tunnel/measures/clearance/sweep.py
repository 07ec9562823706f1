"""The least distance from a swept gauge to anything that was scanned."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....formats.cloud import Cloud
from ....geometry.design import label
from ....geometry.projection import Projector
from ....phrases import counted, phrase, worded
from ....runtime.parallel import each_in_threads
from ....runtime.progress import SILENT, Progress
from ...census import TILE
from ...corridor import Corridor
from ...division import Division
from ...gauge import SweptGauge
from ...patches import Patch, group_points
from ...tiles import Tile, measure_tiles
from ..track.probe import NO_RAILS, RailPlaces, is_about_the_rails, probe_rails
from .coverage import FLOOR_HOLE, SLICE, Seen, coverage_of, look_round
from .nearest import ClearanceSettings, NearPoints, rails_zone, search_tile
from .proof import CLEAR, FOULED, NOT_CHECKED, REASONS, Doubt, Evidence
from .strays import CONTEXT, StrayVerdict, judge_strays, wire_spans

_EVERYWHERE = 1e12
"""A doubt about the whole line reaches so many metres each way, which is beyond any chainage."""
_CORE_SHARE = 0.2
"""The gauge's core begins this share of its lesser size inside its outline."""
_DEEPEST_CORE = 0.5
"""It begins at most so many metres inside, however large the gauge."""
_PICTURE_REACH = 0.5
"""The picture of the tightest place shows the points within so many metres along the tunnel."""
_PICTURE_POINTS = 20_000
"""It shows at most so many, which keeps the report small."""


@dataclass(frozen=True)
class Clearance:
    """This is the clearance by section, with all that fouls the gauge. A clearance is negative inside the gauge."""

    summary: dict[str, np.ndarray]
    intrusions: list[Patch]
    ignored: np.ndarray
    """This has rows of chainage, offset, height and clearance, for strays in the gauge or nearer than what counts."""
    typical: np.ndarray
    """This has such rows for some of the points round the tightest place."""
    tightest: np.ndarray | None = None
    """This is such a row for the nearest point of all. It may lie between the last section's share and TO."""
    left_out: Mapping[str, float] = field(default_factory=dict)
    """These are the settings that keep points from the least clearance. `left_out_in_words` spells them."""
    parts: Mapping[str, np.ndarray] = field(default_factory=dict)
    """This has the span, the nearest point and the reason of the head, of each section and of the tail."""
    reasons: np.ndarray = field(default_factory=lambda: np.empty(0, str))
    """This has for each section the code of its message."""
    rails: RailPlaces = NO_RAILS

    @property
    def minimum(self) -> float:
        return float(np.nanmin(self.summary["clearance"]) if self.tightest is None else self.tightest[3])

    def warnings(self) -> Iterator[str]:
        chainage = self.summary["chainage"]
        if self.intrusions:
            worst = min(self.intrusions, key=lambda patch: patch.value)
            yield (
                phrase(
                    "The gauge is fouled by up to {:.0f} mm, at {}. Intrusions in all: {}.",
                    -worst.value * 1000,
                    label(worst.worst[0]),
                    len(self.intrusions),
                )
            )
        for reason in dict.fromkeys(self.reasons[self.reasons != ""]):
            places = chainage[self.reasons == reason]
            counts = len(places), len(chainage), label(places[0])
            yield phrase("Sections that are not checked: {} of {}, the first at {}. {}", *counts, REASONS[reason])
        yield from self.notes()

    def notes(self) -> Iterator[str]:
        """Yields the remarks on the run as a whole."""
        if count := int(np.sum(self.ignored[:, 3] < 0)):
            yield counted(
                count,
                "{} isolated point inside the gauge was taken for a stray return. Look at the ignored points.",
                "{} isolated points inside the gauge were taken for stray returns. Look at the ignored points.",
            )


def find_clearance(
    cloud: Cloud,
    projector: Projector,
    gauge: SweptGauge,
    settings: ClearanceSettings,
    scratch: Path,
    progress: Progress = SILENT,
    doubts: Sequence[Doubt] = (),
) -> Clearance:
    """Returns the least distance from the gauge to anything scanned, by section, and all that fouls it.

    `doubts` are those of the inputs, such as of the alignment or the cant.
    """
    division = Division.of(projector.alignment, settings.interval, settings.stretch)
    corridor = Corridor(projector, (division.span[0] - CONTEXT, division.span[1] + CONTEXT), scratch)
    corridor.fill(cloud, progress.part(0, 0.5), whole=True)
    rails = probe_rails(corridor, progress.part(0.5, 0.5)) if is_about_the_rails(gauge.contour) else NO_RAILS
    return measure_clearance(corridor, cloud.name, division, gauge, settings, progress.part(0.5, 1), doubts, rails)


def measure_clearance(
    corridor: Corridor,
    name: str,
    division: Division,
    gauge: SweptGauge,
    settings: ClearanceSettings,
    progress: Progress,
    doubts: Sequence[Doubt],
    rails: RailPlaces,
) -> Clearance:
    """Does the work of `find_clearance` on a corridor that is filled. `name` is the cloud's."""
    if rails.astray(gauge.roll) is not None and is_about_the_rails(gauge.contour):
        doubts = [Doubt("line_astray", np.array([[-_EVERYWHERE, _EVERYWHERE, np.inf]])), *doubts]
    measure = ClearanceMeasure(corridor, division, gauge, settings)
    measure_tiles(corridor, [measure], progress.part(0, 0.8), margin=measure.margin)
    result = measure.result(doubts, progress.part(0.8, 1))
    if result is None:
        raise InputError(
            phrase("{} has only isolated points along this stretch, or none. It lies {}.", name, corridor.extent)
        )
    return replace(result, rails=rails)


def left_out_in_words(settings: Mapping[str, float]) -> Iterator[tuple[str, str]]:
    """Yields a title and a text for each setting of `Clearance.left_out`."""
    least, radius, zone, lowest = (settings[name] for name in ("least_points", "radius", "zone", "lowest"))
    within = phrase("{:g} m", radius) if math.isfinite(radius) else "0.03 to 0.25 m, by their density"
    lone = phrase("fewer than {:g} within {}, and in no row", least, within)
    yield "Stray points", lone if least > 1 else "none: every point counts"
    yield "The rails' zone", phrase("below {:.3f} m, reported apart", zone) if math.isfinite(zone) else "none"
    yield "Points ignored below", phrase("{:.3f} m", lowest) if math.isfinite(lowest) else "none"
    yield "Points ignored beyond", phrase("{:g} m from the alignment", settings["reach"])
    yield "Points checked", phrase("from {} to {}", label(settings["first"]), label(settings["last"]))
    yield "Gaps that pass", phrase("up to {:g} m long", settings["longest_gap"])
    widths = settings["widest_hole"], max(FLOOR_HOLE, settings["widest_hole"])
    yield "Longer holes that pass", phrase("up to {:g} m wide; in the floor, {:g} m", *widths)
    yield "Least coverage", phrase("{:.0%} of the directions above and beside the gauge", settings["least_coverage"])


class ClearanceMeasure:
    """This measure finds the points near the gauge, and what was seen round it.

    It needs a whole corridor, that reaches `strays.CONTEXT` beyond the sections. Its rows are of `along`, offset,
    height and clearance. Its parts are the head before the first section, each section, and the tail after the last.
    """

    def __init__(self, corridor: Corridor, division: Division, gauge: SweptGauge, settings: ClearanceSettings) -> None:
        self._corridor, self._line, self._division = corridor, corridor.alignment, division
        self._gauge, self._settings, self._edges = gauge, settings, division.padded
        self.margin = min(max(settings.longest_gap, FLOOR_HOLE) + 2 * SLICE, TILE)
        self._findings: dict[int, NearPoints] = {}
        self._seen: dict[int, Seen] = {}

    def measure(self, tile: Tile) -> tuple[int, NearPoints, Seen]:
        seen = look_round(tile, self._gauge, self._settings.longest_gap, self._settings.widest_hole)
        return tile.number, search_tile(tile, self._gauge, self._settings, self._edges), seen

    def add(self, found: tuple[int, NearPoints, Seen]) -> None:
        self._findings[found[0]], self._seen[found[0]] = found[1:]

    def result(self, doubts: Sequence[Doubt], progress: Progress) -> Clearance | None:
        """Returns the clearance of all the tiles, or None if no point counts."""
        found = list(self._findings.values())
        verdicts = list(each_in_threads(self._judge, list(self._findings), progress))
        strays = np.concatenate([near.strays for near in found])
        on_thing = np.concatenate([verdict.on_thing for verdict in verdicts])
        counted = self._within(np.concatenate([*(near.counted for near in found), strays[on_thing]]))
        if not len(counted):
            return None
        nearest, ignored = self._nearest(counted), self._within(strays[~on_thing])
        harmless = ignored[:, 3] >= np.maximum(nearest[self._part_of(ignored), 3], 0)
        ignored = ignored[~harmless]
        rails = self._nearest(self._within(np.concatenate([near.rails for near in found])))

        wires = wire_spans(np.concatenate([verdict.wire for verdict in verdicts]))
        suspect = np.concatenate([*(verdict.doubts for verdict in verdicts), wires])
        seen = coverage_of(self._seen, self._line, self._edges)
        evidence = Evidence(self._line, self._edges, nearest[:, 3], seen, suspect)
        parts = self._parts(evidence, nearest, doubts)
        summary = self._summary(parts, evidence, rails, np.bincount(self._part_of(ignored), minlength=len(nearest)))
        reasons = summary.pop("reason")
        tightest = counted[np.argmin(counted[:, 3])]
        return Clearance(
            {**summary, "message": worded(reasons, REASONS)},
            group_points(self._labelled(counted[counted[:, 3] < 0])),
            self._labelled(ignored),
            self._round(float(tightest[0])),
            self._labelled(tightest[None])[0],
            self._left_out(),
            parts,
            reasons,
        )

    def _judge(self, tile: int) -> StrayVerdict:
        """Returns the verdict on a tile's strays, in the light of the tiles round it."""
        here, reach = self._findings[tile], math.ceil(CONTEXT / TILE)
        asked = np.arange(len(here.strays) + len(here.thin))
        if not len(asked):
            return StrayVerdict(np.zeros(0, bool), np.empty((0, 2)), np.empty((0, 3)))
        numbers = range(tile - reach, tile + reach + 1)
        others = [self._findings[number] for number in numbers if number != tile and number in self._findings]
        parts = [(part, part is near.strays) for near in (here, *others) for part in (near.strays, near.thin)]
        rows = np.concatenate([part for part, _ in parts])
        stray = np.concatenate([np.full(len(part), is_stray) for part, is_stray in parts])
        lesser_size = float(np.min(self._gauge.contour.high - self._gauge.contour.low))
        core = min(_DEEPEST_CORE, _CORE_SHARE * lesser_size)
        verdict = judge_strays(rows, stray, asked, self._settings.least_points, self._corridor.spacing, core)
        return StrayVerdict(verdict.on_thing[: len(here.strays)], verdict.doubts, verdict.wire)

    def _parts(self, evidence: Evidence, nearest: np.ndarray, doubts: Sequence[Doubt]) -> dict[str, np.ndarray]:
        """Returns the fields of `Clearance.parts`."""
        ends = self._line.chainage(self._edges)
        return {
            "start": ends[:-1],
            "end": ends[1:],
            **dict(zip(("at", "offset", "height", "clearance"), self._labelled(nearest).T)),
            "reason": evidence.reasons(self._settings, self._gauge.roll, doubts),
        }

    def _summary(
        self, parts: Mapping[str, np.ndarray], evidence: Evidence, rails: np.ndarray, ignored: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Returns the sections' fields, from values for the head, each section and the tail."""
        gauge, chainages, clearance = self._gauge, self._division.chainages, parts["clearance"]
        status = np.select([clearance < 0, parts["reason"] != ""], [FOULED, NOT_CHECKED], CLEAR)
        rows = evidence.reported(status)
        return {
            "chainage": chainages,
            "clearance": clearance[rows],
            "status": status[rows],
            **{name: parts[name][rows] for name in ("at", "offset", "height")},
            "coverage": evidence.seen.share[rows],
            "gap": evidence.seen.gap[rows],
            "ignored": ignored[rows],
            "cant": gauge.cant_at(chainages),
            **dict(zip(("widen_left", "widen_right"), gauge.widening(chainages))),
            "rail_clearance": rails[1:-1, 3],
            "reason": np.where(status == NOT_CHECKED, parts["reason"], "")[rows],
        }

    def _left_out(self) -> dict[str, float]:
        settings = self._settings
        first, last = self._line.chainage(np.clip(self._division.span, 0, self._line.length))
        names = ("least_points", "lowest", "longest_gap", "widest_hole", "least_coverage")
        return {
            **{name: float(getattr(settings, name)) for name in names},
            "radius": math.nan if settings.radius is None else settings.radius,
            "zone": rails_zone(self._gauge, settings),
            "reach": self._corridor.reach,
            "first": float(first),
            "last": float(last),
        }

    def _within(self, rows: np.ndarray) -> np.ndarray:
        return rows[(rows[:, 0] >= self._edges[0]) & (rows[:, 0] < self._edges[-1])]

    def _part_of(self, rows: np.ndarray) -> np.ndarray:
        """Returns the part that holds each row. The head is part 0."""
        return np.searchsorted(self._edges, rows[:, 0], side="right") - 1

    def _nearest(self, rows: np.ndarray) -> np.ndarray:
        """Returns each part's row of least clearance, or NaN if it has none."""
        nearest = np.full((len(self._edges) - 1, 4), np.nan)
        furthest_first = rows[np.argsort(-rows[:, 3], kind="stable")]
        nearest[self._part_of(furthest_first)] = furthest_first  # The last one written stays.
        return nearest

    def _labelled(self, rows: np.ndarray) -> np.ndarray:
        """Returns the rows with the chainage in place of `along`."""
        return np.column_stack([self._line.chainage(rows[:, 0]), rows[:, 1:]])

    def _round(self, along: float) -> np.ndarray:
        """Returns rows for some of the points round a place, with their chainages."""
        tile = Tile(self._corridor, math.floor(along / TILE))
        points = tile.sample[np.abs(tile.sample.run - (along - tile.start)) < _PICTURE_REACH].thinned(_PICTURE_POINTS)
        chainage = tile.chainage(points.run)
        in_gauge_frame = self._gauge.from_section(chainage, points.offset, points.height)
        distance = self._gauge.contour.measure(*in_gauge_frame).distance
        return np.column_stack([chainage, points.offset, points.height, distance])
