"""The change since an earlier survey. `measures/change/movement.py` has the rule by which a section is judged."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...errors import InputError
from ...formats import xlsx
from ...geometry.runs import true_runs
from ...phrases import phrase
from ...reports.unrolled import CHANGE_COLOURS
from ...runtime.progress import Progress
from ...tunnel.corridor import Corridor
from ...tunnel.holding import Held
from ...tunnel.measures.change import movement
from ...tunnel.measures.change.comparing import Change, ChangeMeasure, ChangeSettings, bands_of
from ...tunnel.measures.change.movement import PARTS, JudgedChanges
from ...tunnel.tiles import Measure, Tile, basis_of
from .. import holes, layers, shown
from ..findings import BEYOND, REVIEW, Wording, unchecked
from ..layers import MapLayer
from ..ledger import Assessment, Ledger, Limit, apart_from, span_of
from ..measured import Columns, Measured, Ragged, UnrolledMap
from ..shown import LineChart, MapPicture, Worksheet
from ..topic import Pending, Topic
from ..views import SectionPoints, SectionView

if TYPE_CHECKING:
    from ..run import Run

_MOVED = {part: Wording(part, "The lining has moved", template) for part, template in movement.CAUSES.items()}
_SLAB = Wording("floor", "The floor has moved", "A value below 0 is a heave. The floor moved as one, as a slab does.")
_BALLAST = Wording(
    "floor",
    "The floor has moved",
    "A value below 0 is a heave. The floor moved unevenly, as ballast does when it is worked.",
)
_NO_FLOOR = Wording("no_floor", "No floor", "The surveys share no floor under the track, so a heave would not show.")
_FLOOR_UNSEEN = unchecked(
    "floor_unseen", "The floor is missing from a survey, so a heave would not show. Add a scan here."
)
_LONGEST_BLIND_FLOOR = 3.0
"""So much floor may go uncompared, in metres, as under a tripod. A slab cannot heave there alone."""
_AS_ONE = (0.003, 0.008)
"""A floor moved as one if its cells' changes scatter by less than a share of its change, held between these metres.

Stones that were tamped scatter more.
"""
_AS_ONE_SHARE = 0.45
"""That share allows for the slope of a heave within a section, and for the noise."""
_PALEST_SCALE = 0.001
"""A map's colours reach at least this far, in metres, even under a limit of 0."""
_COLUMNS = {
    "Crown": ("crown_change", "crown_lod", "crown"),
    "Width": ("width_change", "width_lod", "width"),
    "Shift right": ("shift_offset", "shift_lod", "shift"),
    "Shift up": ("shift_height", "shift_lod", "shift"),
    "Worst spot": ("max_change", "max_lod", "max"),
    "Floor": ("floor_change", "floor_lod", "floor"),
}
"""Each column of the table has its field, the field of its level of detection, and its marks."""


@dataclass(frozen=True)
class _OnTiles:
    """This is a measure that has only some of the tiles."""

    inner: Measure
    tiles: Collection[int]

    def basis(self, tile: int) -> np.ndarray:
        return np.append(basis_of(self.inner, tile), tile in self.tiles)

    def measure(self, tile: Tile) -> Any:
        return self.inner.measure(tile) if tile.number in self.tiles else None

    def add(self, found: Any) -> None:
        self.inner.add(found)


class CompareTopic(Topic):
    id = "compare"
    title = "Change since the earlier survey"
    method = (
        "A change is measured square to the lining where both surveys saw it, and is positive outwards. Its "
        "uncertainty at 95% includes the registration error. A change that may lie on either side of the alarm limit "
        "is not checked."
    )
    limits: ClassVar = {
        "warning_limit": Limit("Change: warning", ChangeSettings.warning, millimetres_from=0.5),
        "alarm_limit": Limit("Change: alarm", ChangeSettings.alarm),
        **holes.LIMITS,
    }
    remedy = "Check the control first, then have an engineer look at the place and survey it again."
    repeats_to = 0.002
    raster = "change.tif"

    def begin(self, run: Run, settings: ChangeSettings) -> Pending:
        cloud, reference = run.brief.cloud, run.brief.reference
        if reference is None:
            raise InputError("There is no earlier survey. Give one.")
        earlier = Corridor(run.projector, run.lining.span, run.scratch)
        run.source.fill("earlier", earlier, reference, run.spare)
        measure = ChangeMeasure.between(earlier, run.lining, settings, (reference.name, cloud.name))
        points = SectionPoints(earlier, run.division)

        def finish(_: Progress) -> Measured:
            result = measure.result(run.division)
            run.notes += result.notes()
            shapes = {"points": points.kept(result.rows["chainage"])}
            return self.kept(result, settings.registration, shapes)

        return Pending(finish, [_OnTiles(measure, set(measure.tiles)), points])

    def kept(self, result: Change, registration: float, shapes: Mapping[str, Ragged] | None = None) -> Measured:
        bands = {"change": result.values, "detection": result.detection, "cover": result.cover}
        maps = {"lining": UnrolledMap(result.grid, bands)}
        return Measured(self.id, {"sections": result.rows}, maps, shapes or {}, {"registration": registration})

    def assess(self, ledger: Ledger) -> None:
        measured, rows = ledger.measured, ledger.measured.tables["sections"]
        warning, alarm = ledger.limit("warning_limit"), ledger.limit("alarm_limit")
        judged = movement.judge_changes(rows, warning, alarm, measured.figures["registration"])
        spans, alarmed = ledger.premises.spans(rows["chainage"]), judged.alarm.any(axis=0)
        ledger.details["judged"] = judged
        ledger.marks |= dict(zip(PARTS, np.select([judged.alarm, judged.warning], [xlsx.BEYOND, xlsx.DOUBTFUL])))
        _add_moves(ledger, judged, spans, alarmed, BEYOND, alarm)
        _add_moves(ledger, judged, spans, apart_from(judged.warning.any(axis=0) & ~alarmed, alarmed), REVIEW, warning)
        # A section at the rim of an alarm is near its limit as a matter of course.
        near = judged.reasons == "near_the_alarm"
        ledger.claim_rows(spans, np.where(near & ~apart_from(near, alarmed), "", judged.reasons), movement.REASONS)
        lining = measured.maps["lining"]
        holes.doubt_holes(ledger, lining.grid, lining.bands["cover"])
        _assess_floor(ledger, spans, alarm)

    def outcome(self, assessment: Assessment) -> str:
        return shown.range_in_words("Crown", assessment.measured.tables["sections"]["crown_change"])

    def charts(self, assessment: Assessment) -> Iterator[LineChart]:
        rows, alarm = assessment.measured.tables["sections"], assessment.limit("alarm_limit")
        spot = np.where(np.abs(rows["max_change"]) > rows["max_lod"], rows["max_change"], np.nan)
        curves = {"Crown": rows["crown_change"], "Width": rows["width_change"], "Worst spot": spot}
        yield LineChart("Change of the lining (mm)", rows["chainage"], curves, (-alarm, alarm))
        curves = {"Shift right": rows["shift_offset"], "Shift up": rows["shift_height"], "Floor": rows["floor_change"]}
        yield LineChart("Shift of the whole section, and of the floor (mm)", rows["chainage"], curves, (-alarm, alarm))

    def maps(self, assessment: Assessment) -> Iterator[MapPicture]:
        lining = assessment.measured.maps["lining"]
        change, detection = lining.bands["change"], lining.bands["detection"]
        yield MapPicture(
            "Change of the lining (mm)",
            "Change within its level of detection is left blank. Grey was not compared.",
            lining.grid,
            lambda columns: change[columns] * ~(np.abs(change[columns]) <= detection[columns]),
            max(assessment.limits.get("alarm_limit", self.limits["alarm_limit"].default), _PALEST_SCALE),
            lambda: bands_of(change, detection),
        )

    def sheets(self, assessment: Assessment) -> Iterator[Worksheet]:
        rows = _summary(assessment)
        printed, further = [shown.label_column(rows["chainage"])], [shown.chainage_column(rows["chainage"])]
        for title, (name, level, part) in _COLUMNS.items():
            printed.append(shown.mm_column(title, rows[name], assessment.marks[part]))
            further.append(shown.mm_column(phrase("{}: level of detection", title), rows[level]))
        printed += [shown.coverage_column(rows["coverage"]), shown.status_column(rows["status"], movement.OK, printed)]
        further += [*shown.place_columns(rows), shown.remark_column(assessment.details["judged"].messages())]
        yield Worksheet("Change", printed, further, np.abs(rows["max_change"]))

    def layers(self, assessment: Assessment) -> Iterator[MapLayer]:
        rows, style = _summary(assessment), ("categories", "status", CHANGE_COLOURS)
        places = layers.on_the_line(assessment.premises.line, rows["chainage"])
        yield layers.point_layer(self.id, self.title, rows, places, style, ["significant"])

    def add_to_view(self, assessment: Assessment, view: SectionView) -> None:
        rows = assessment.measured.tables["sections"]
        if (row := shown.row_at(rows, view.chainage)) is None:
            return
        view.shapes["earlier"] = [assessment.measured.shapes["points"][row][:, :2] / 1000]
        if abs(rows["max_change"][row]) > rows["max_lod"][row]:
            text = phrase("change {:+.0f} mm", 1000 * rows["max_change"][row])
            view.marks.append((float(rows["offset"][row]), float(rows["height"][row]), text))


def _summary(assessment: Assessment) -> Columns:
    """Returns the fields of the summary. Without an alarm limit that can be used, no section is ok."""
    rows = movement.summary_of(assessment.measured.tables["sections"], assessment.details["judged"])
    unjudged = (rows["status"] == movement.OK) & math.isnan(assessment.limit("alarm_limit"))
    return {**rows, "status": np.where(unjudged, movement.NOT_MEASURED, rows["status"])}


def _add_moves(
    ledger: Ledger, judged: JudgedChanges, spans: np.ndarray, marked: np.ndarray, status: str, limit: float
) -> None:
    """Adds a finding for each run of marked sections, at the one that moved most."""
    rows, causes = ledger.measured.tables["sections"], judged.cause
    values = np.take_along_axis(judged.changes, causes[None], 0)[0]
    for first, end in true_runs(marked):
        worst = first + int(np.argmax(np.abs(values[first:end])))
        part, value = PARTS[causes[worst]], values[worst]
        figures = {"value": value, "limit": math.copysign(limit, value), "at": rows["chainage"][worst]}
        if part == "max":
            figures |= {"offset": rows["offset"][worst], "height": rows["height"][worst]}
        ledger.add(status, _MOVED[part], span_of(spans, slice(first, end)), 1000 * abs(value), **figures)


def _assess_floor(ledger: Ledger, spans: np.ndarray, alarm: float) -> None:
    """Adds the floor's moves that the lining's do not explain. Ballast is worked, so its moves are only to review."""
    rows, judged = ledger.measured.tables["sections"], ledger.details["judged"]
    change = np.where(judged.alarm[PARTS.index("shift")], np.nan, rows["floor_change"])
    held = Held.either_way(change, rows["floor_lod"], alarm)
    as_one = rows["floor_scatter"] < np.clip(_AS_ONE_SHARE * np.abs(change), *_AS_ONE)
    moved = held.beyond | (held.undecided & (np.abs(change) > rows["floor_lod"]))
    is_slab = np.zeros(len(change), bool)
    for first, end in true_runs(moved):
        is_slab[first:end] = np.mean(as_one[first:end]) > 0.5
    ledger.hold(_SLAB, replace(held, values=np.where(is_slab, change, np.nan)), spans, {"at": rows["chainage"]})
    for first, end in true_runs(held.beyond & ~is_slab):
        worst = first + int(np.argmax(held.excess[first:end]))
        figures = {"value": change[worst], "limit": held.nearer_limit[worst], "at": rows["chainage"][worst]}
        ledger.add(REVIEW, _BALLAST, span_of(spans, slice(first, end)), **figures)
        ledger.marks[_SLAB.code][first:end] = xlsx.DOUBTFUL

    uncompared = np.isnan(rows["floor_change"])
    if uncompared.all():
        ledger.add(REVIEW, _NO_FLOOR, ledger.premises.scope)
        return
    for first, end in true_runs(uncompared & (rows["lack"] == "")):
        if ledger.premises.length([span := span_of(spans, slice(first, end))]) > _LONGEST_BLIND_FLOOR:
            ledger.doubt(_FLOOR_UNSEEN, span)


COMPARE = CompareTopic()
