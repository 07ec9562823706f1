"""The least distance from a swept gauge to anything that was scanned."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....formats.cloud import Cloud
from ....geometry.design import label
from ....geometry.projection import Projector
from ....phrases import phrase
from ....runtime.parallel import each_in_threads
from ....runtime.progress import SILENT, Progress
from ...census import TILE
from ...corridor import Corridor
from ...division import Division
from ...gauge import SweptGauge
from ...patches import Patch, group_points
from ...tiles import Tile, measure_tiles
from .coverage import FLOOR_HOLE, SLICE, Seen, coverage_of, look_round
from .nearest import ClearanceSettings, NearPoints, rails_zone, search_tile
from .proof import CLEAR, FOULED, NOT_CHECKED, Doubt, Evidence
from .strays import CONTEXT, StrayVerdict, judge_strays, wire_spans


@dataclass(frozen=True)
class Clearance:
    summary: dict[str, np.ndarray]
    intrusions: list[Patch]
    ignored: np.ndarray
    """Rows of chainage, offset, height and clearance: the strays inside the gauge, or nearer than what counts."""
    typical: np.ndarray
    """Such rows for some of the points round the tightest place."""
    tightest: np.ndarray | None = None
    """Such a row for the nearest point of all. It may lie between the last section's share and TO."""
    left_out: Sequence[tuple[str, str]] = ()
    """Each setting that keeps points from the least clearance, in words."""

    @property
    def minimum(self) -> float:
        return float(np.nanmin(self.summary["clearance"]) if self.tightest is None else self.tightest[3])

    def warnings(self) -> Iterator[str]:
        status, chainage = self.summary["status"], self.summary["chainage"]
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
        reasons = self.summary["message"]
        for reason in dict.fromkeys(reasons[status == NOT_CHECKED]):
            own = chainage[(status == NOT_CHECKED) & (reasons == reason)]
            yield phrase(
                "{} of {} sections are not checked, the first at {}. {}", len(own), len(status), label(own[0]), reason
            )
        if count := int(np.sum(self.ignored[:, 3] < 0)):
            yield phrase(
                "{} isolated points inside the gauge were taken for stray returns. Look at the ignored points.", count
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
    """The least distance from the gauge to anything scanned, by section, and all that fouls it.

    `doubts` are those of the inputs, such as of the alignment or the cant.
    """
    division = Division.of(projector.alignment, settings.interval, settings.stretch)
    corridor = Corridor(projector, (division.span[0] - CONTEXT, division.span[1] + CONTEXT), scratch)
    corridor.fill(cloud, progress.part(0, 0.5), whole=True)
    return measure_clearance(corridor, cloud.name, division, gauge, settings, progress.part(0.5, 1), doubts)


def measure_clearance(
    corridor: Corridor,
    name: str,
    division: Division,
    gauge: SweptGauge,
    settings: ClearanceSettings,
    progress: Progress,
    doubts: Sequence[Doubt],
) -> Clearance:
    """`find_clearance` on a corridor that is filled. `name` is the cloud's."""
    measure = ClearanceMeasure(corridor, division, gauge, settings)
    measure_tiles(corridor, [measure], progress.part(0, 0.8), margin=measure.margin)
    result = measure.result(doubts, progress.part(0.8, 1))
    if result is None:
        raise InputError(
            phrase("{} has only isolated points along this stretch, or none. It lies {}.", name, corridor.extent)
        )
    return result


class ClearanceMeasure:
    """It needs a whole corridor, that reaches `strays.CONTEXT` beyond the sections."""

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
        """None if no point counts."""
        found = list(self._findings.values())
        verdicts = list(each_in_threads(self._judge, list(self._findings), progress))
        strays, on_thing = np.concatenate([f.strays for f in found]), np.concatenate([v.on_thing for v in verdicts])
        counted = self._within(np.concatenate([*(f.counted for f in found), strays[on_thing]]))
        if not len(counted):
            return None
        nearest, ignored = self._nearest(counted), self._within(strays[~on_thing])
        ignored = ignored[~(ignored[:, 3] >= np.maximum(nearest[self._part_of(ignored), 3], 0))]
        rails = self._nearest(self._within(np.concatenate([f.rails for f in found])))
        suspect = np.concatenate(
            [*(v.doubts for v in verdicts), wire_spans(np.concatenate([v.wire for v in verdicts]))]
        )
        summary = self._summary(
            nearest, rails, np.bincount(self._part_of(ignored), minlength=len(nearest)), suspect, doubts
        )
        tightest = counted[np.argmin(counted[:, 3])]
        return Clearance(
            summary,
            group_points(self._labelled(counted[counted[:, 3] < 0])),
            self._labelled(ignored),
            self._round(float(tightest[0])),
            self._labelled(tightest[None])[0],
            list(self._left_out()),
        )

    def _judge(self, tile: int) -> StrayVerdict:
        own, reach = self._findings[tile], math.ceil(CONTEXT / TILE)
        others = [self._findings[n] for n in range(tile - reach, tile + reach + 1) if n != tile and n in self._findings]
        parts = [(rows, rows is f.strays) for f in (own, *others) for rows in (f.strays, f.thin)]
        asked = np.arange(len(own.strays) + len(own.thin))
        if not len(asked):
            return StrayVerdict(np.zeros(0, bool), np.empty((0, 2)), np.empty((0, 3)))
        rows, stray = np.concatenate([p[0] for p in parts]), np.concatenate([np.full(len(p[0]), p[1]) for p in parts])
        core = min(0.5, 0.2 * float(np.min(self._gauge.contour.high - self._gauge.contour.low)))
        verdict = judge_strays(rows, stray, asked, self._settings.least_points, self._corridor.spacing, core)
        return StrayVerdict(verdict.on_thing[: len(own.strays)], verdict.doubts, verdict.wire)

    def _summary(
        self, nearest: np.ndarray, rails: np.ndarray, ignored: np.ndarray, suspect: np.ndarray, doubts: Sequence[Doubt]
    ) -> dict[str, np.ndarray]:
        """From values for the head, each section and the tail."""
        gauge, chainages, clearance = self._gauge, self._division.chainages, nearest[:, 3]
        seen = coverage_of(self._seen, self._line, self._edges)
        evidence = Evidence(self._line, self._edges, clearance, seen, suspect)
        message = evidence.reasons(self._settings, gauge.roll, doubts)
        status = np.select([clearance < 0, message != ""], [FOULED, NOT_CHECKED], CLEAR)
        rows = evidence.reported(status)
        return {
            "chainage": chainages,
            "clearance": clearance[rows],
            "status": status[rows],
            **dict(zip(("at", "offset", "height"), self._labelled(nearest[rows]).T)),
            "coverage": seen.share[rows],
            "gap": seen.gap[rows],
            "ignored": ignored[rows],
            "cant": gauge.cant_at(chainages),
            **dict(zip(("widen_left", "widen_right"), gauge.widening(chainages))),
            "rail_clearance": rails[1:-1, 3],
            "message": message[rows],
        }

    def _left_out(self) -> Iterator[tuple[str, str]]:
        settings, zone = self._settings, rails_zone(self._gauge, self._settings)
        radius = "0.03 to 0.25 m, by their density" if settings.radius is None else f"{settings.radius:g} m"
        lone = f"fewer than {settings.least_points} within {radius}, and in no row"
        yield "Stray points", lone if settings.least_points > 1 else "none: every point counts"
        yield "The rails' zone", f"below {zone:.3f} m, reported apart" if math.isfinite(zone) else "none"
        yield "Points ignored below", f"{settings.lowest:.3f} m" if math.isfinite(settings.lowest) else "none"
        yield "Points ignored beyond", f"{self._corridor.reach:g} m from the alignment"
        first, last = self._line.chainage(np.clip(self._division.span, 0, self._line.length))
        yield "Points checked", f"from {label(first)} to {label(last)}"
        yield "Gaps that pass", f"up to {settings.longest_gap:g} m long"
        floor = max(FLOOR_HOLE, settings.widest_hole)
        yield "Longer holes that pass", f"up to {settings.widest_hole:g} m wide; in the floor, {floor:g} m"
        yield "Least coverage", f"{settings.least_coverage:.0%} of the directions above and beside the gauge"

    def _within(self, rows: np.ndarray) -> np.ndarray:
        return rows[(rows[:, 0] >= self._edges[0]) & (rows[:, 0] < self._edges[-1])]

    def _part_of(self, rows: np.ndarray) -> np.ndarray:
        """0 is the head."""
        return np.searchsorted(self._edges, rows[:, 0], side="right") - 1

    def _nearest(self, rows: np.ndarray) -> np.ndarray:
        nearest, ranked = np.full((len(self._edges) - 1, 4), np.nan), rows[np.argsort(-rows[:, 3], kind="stable")]
        nearest[self._part_of(ranked)] = ranked
        return nearest

    def _labelled(self, rows: np.ndarray) -> np.ndarray:
        """With the chainage in place of `along`."""
        return np.column_stack([self._line.chainage(rows[:, 0]), rows[:, 1:]])

    def _round(self, along: float) -> np.ndarray:
        """Some of the points within half a metre, with their clearances."""
        tile = Tile(self._corridor, math.floor(along / TILE))
        points = tile.sample[np.abs(tile.sample.run - (along - tile.start)) < 0.5].thinned(20_000)
        chainage = tile.chainage(points.run)
        distance = self._gauge.contour.measure(
            *self._gauge.from_section(chainage, points.offset, points.height)
        ).distance
        return np.column_stack([chainage, points.offset, points.height, distance])
