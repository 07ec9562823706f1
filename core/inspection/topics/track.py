"""The track's geometry and its contact wire."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ...errors import InputError
from ...geometry.pose import OK
from ...geometry.runs import true_runs
from ...phrases import phrase, worded
from ...reports.figures import STATUS_COLOURS
from ...runtime.progress import Progress
from ...tunnel.holding import Z95, Held
from ...tunnel.measures.track import Track, TrackSettings, verdict
from ...tunnel.measures.track.lines import steadied
from ...tunnel.measures.track.probe import RailPlaces
from ...tunnel.measures.track.survey import measure_track, rails_corridor
from .. import layers, shown
from ..findings import REVIEW, Wording
from ..layers import MapLayer
from ..ledger import Assessment, Ledger, Limit
from ..measured import Columns, Measured
from ..shown import LineChart, Worksheet
from ..topic import Pending, Topic, doubt_a_second_track, doubt_the_line

if TYPE_CHECKING:
    from ..run import Run

MEASURES = {
    wording.code: wording
    for wording in (
        Wording("gauge", "Track gauge"),
        Wording("cant", "Cant"),
        Wording("twist", "Twist"),
        Wording("slew", "Slew"),
        Wording("lift", "Lift"),
        Wording("wire_height", "Height of the wire"),
        Wording("wire_stagger", "Stagger of the wire"),
    )
}
"""Each code is also the field of the measure."""
_NO_WIRE = Wording(
    "no_wire",
    "No contact wire",
    "No contact wire was seen anywhere, so none was checked. If there is none, turn off 'Measure the contact wire'.",
)
_REASONS = {
    **verdict.REASONS,
    "wire_unseen": "The contact wire was not seen. Scan it more densely, or turn it off if the line has none.",
    "no_design_cant": "The cant table does not reach here. Extend it.",
    "no_twist": "The twist could not be measured, since the rails before or behind were not. Add a scan.",
}
_STRAIGHT_WIRE = 3.0
"""A wire that is unseen for less than this, in metres, runs straight in between. A support hides so much."""
_FEWEST_WIRED = 2
"""A wire must show at so many sections. At one alone it may be a cross-arm."""


class TrackTopic(Topic):
    id = "track"
    title = "Track"
    method = (
        "The outline of a rail's head is fitted to each rail. Cant is positive where the left rail is the higher, and "
        "slew is positive to the right."
    )
    limits: ClassVar = {
        "limit_narrow": Limit("Track gauge too narrow", 0.004, millimetres_from=0.5),
        "limit_wide": Limit("Track gauge too wide", 0.008, millimetres_from=0.5),
        "limit_cant": Limit("Cant from the design", 0.006),
        "limit_twist": Limit("Twist", 0.009),
        "limit_position": Limit("Slew and lift", 0.02, millimetres_from=2.0),
        "limit_stagger": Limit("Stagger of the wire", 0.35, millimetres_from=2.0),
        "limit_wire_height": Limit("Least height of the wire", 4.0, millimetres_from=math.inf),
    }
    remedy = "Measure it by hand, and have it corrected."
    repeats_to = 0.0015
    effort = 0.15

    def begin(self, run: Run, settings: TrackSettings) -> Pending:
        brief = run.brief
        if run.no_track:
            raise InputError(run.no_track)

        def finish(progress: Progress) -> Measured:
            if run.track is not None:
                return self.kept(run.track, settings)
            corridor = run.survey
            if steadied(brief.line) is not brief.line:
                # A line with corners must be smoothed for the rails, and that takes a second reading.
                corridor = rails_corridor(brief.line, settings, run.scratch, brief.reach)
                run.source.fill("rails", corridor, brief.cloud, progress.part(0, 0.6))
                progress = progress.part(0.6, 1)
            track = measure_track(corridor, brief.line, settings, progress)
            run.premises = replace(run.premises, rails=RailPlaces.of_track(track.summary, settings.cant_base))
            return self.kept(track, settings)

        return Pending(finish)

    def kept(self, track: Track, settings: TrackSettings) -> Measured:
        sections = {name: column for name, column in track.summary.items() if name != "message"}
        figures = {"nominal_gauge": settings.nominal_gauge, "twist_base": settings.twist_base, "wire": settings.wire}
        return Measured(self.id, {"sections": {**sections, "reason": track.reasons}}, figures=figures)

    def assess(self, ledger: Ledger) -> None:
        premises, figures, rows = ledger.premises, ledger.measured.figures, ledger.measured.tables["sections"]
        chainages, ok = rows["chainage"], rows["status"] == OK
        spans, wired = premises.spans(chainages), np.isfinite(rows["wire_height"])
        ledger.details["held"] = all_held = dict(_held(ledger))
        for name, held in all_held.items():
            ledger.hold(
                MEASURES[name], replace(held, values=np.where(ok, held.values, np.nan)), spans, {"at": chainages}
            )
        has_wire = np.sum(wired) >= min(_FEWEST_WIRED, len(wired))
        # A twist that was measured answers for all of its base.
        lacks = {
            "wire_unseen": _far_from(wired, chainages, _STRAIGHT_WIRE / 2) & has_wire,
            "no_design_cant": premises.cant.misses(chainages) & premises.designed,
            "no_twist": _far_from(np.isfinite(rows["twist"]), chainages, figures["twist_base"] / 2 + premises.interval),
        }
        ledger.claim_rows(
            spans, np.where(ok, np.select(list(lacks.values()), list(lacks), ""), rows["reason"]), _REASONS
        )
        if figures["wire"] and not has_wire:
            ledger.add(REVIEW, _NO_WIRE, premises.scope)
        doubt_the_line(ledger)
        doubt_a_second_track(ledger)

    def outcome(self, assessment: Assessment) -> str:
        rows = assessment.measured.tables["sections"]
        return shown.range_in_words("Track gauge", rows["gauge"][rows["status"] == OK])

    def charts(self, assessment: Assessment) -> Iterator[LineChart]:
        chainages = assessment.measured.tables["sections"]["chainage"]
        for name, held in assessment.details["held"].items():
            yield LineChart(phrase("{} (mm)", MEASURES[name].what), chainages, {"": held.values}, [held.low, held.high])

    def sheets(self, assessment: Assessment) -> Iterator[Worksheet]:
        rows, all_held = assessment.measured.tables["sections"], assessment.details["held"]
        printed, further = [shown.label_column(rows["chainage"])], [shown.chainage_column(rows["chainage"])]
        for name, held in all_held.items():
            printed.append(shown.mm_column(MEASURES[name].what, held.values, assessment.marks[name]))
            further.append(shown.mm_column(phrase("{}: sigma", MEASURES[name].what), _sigma(rows, name)))
        printed.append(shown.status_column(rows["status"], OK))
        further += [*shown.centre_columns(rows), shown.remark_column(worded(rows["reason"], _REASONS))]
        interest = np.fmax.reduce([held.excess for held in all_held.values()]) if all_held else None
        yield Worksheet("Track", printed, further, interest)

    def layers(self, assessment: Assessment) -> Iterator[MapLayer]:
        rows = dict(assessment.measured.tables["sections"])
        rows["message"] = worded(rows.pop("reason"), _REASONS)
        beyond = {name: held.beyond for name, held in assessment.details["held"].items()}
        rows["beyond"] = np.array(
            [", ".join(name for name, marked in beyond.items() if marked[row]) for row in range(len(rows["chainage"]))]
        )
        places = np.column_stack([rows[axis] for axis in "xyz"])
        yield layers.point_layer(self.id, self.title, rows, places, ("categories", "status", STATUS_COLOURS))


def _held(ledger: Ledger) -> Iterator[tuple[str, Held]]:
    """Yields each measure that has a value anywhere, with its limits.

    Cant is held only against a design's. The lift allows for the design's turning about a rail.
    """
    rows, design = ledger.measured.tables["sections"], ledger.premises.cant
    chainages, nominal = rows["chainage"], ledger.measured.figures["nominal_gauge"]

    def about(middle: np.ndarray | float, limit: str) -> tuple[np.ndarray | float, np.ndarray | float]:
        return middle - ledger.limit(limit), middle + ledger.limit(limit)

    designed_cant = np.where(design.misses(chainages), np.nan, design.at(chainages))
    has_design = ledger.premises.designed and design.rows is not None
    bounds = {
        "gauge": lambda: (nominal - ledger.limit("limit_narrow"), nominal + ledger.limit("limit_wide")),
        "cant": lambda: about(designed_cant, "limit_cant") if has_design else (math.nan, math.nan),
        "twist": lambda: about(0.0, "limit_twist"),
        "slew": lambda: about(0.0, "limit_position"),
        "lift": lambda: about(design.at(chainages, 2), "limit_position"),
        "wire_height": lambda: (ledger.limit("limit_wire_height"), math.nan),
        "wire_stagger": lambda: about(0.0, "limit_stagger"),
    }
    for name, limits in bounds.items():
        if np.isfinite(rows[name]).any():
            low, high = (np.broadcast_to(bound, chainages.shape) for bound in limits())
            yield name, Held(rows[name], Z95 * _sigma(rows, name), low, high)


def _sigma(rows: Columns, name: str) -> np.ndarray:
    return rows[f"sigma_{name.split('_')[0]}"]


def _far_from(known: np.ndarray, chainages: np.ndarray, reach: float) -> np.ndarray:
    """Returns the runs of sections without a value, in which some section is further than `reach` from any with one."""
    places = chainages[known]
    far = np.searchsorted(places, chainages + reach, "right") == np.searchsorted(places, chainages - reach)
    for first, end in true_runs(~known):
        far[first:end] = far[first:end].any()
    return far


TRACK = TrackTopic()
