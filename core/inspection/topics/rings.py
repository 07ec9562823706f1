"""The rings of a segmental lining, and the steps at their joints."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...formats.xlsx import SheetColumn
from ...printing.document import Block, Paragraph
from ...runtime.progress import Progress
from ...tunnel.census import TILE
from ...tunnel.design import DesignProfile
from ...tunnel.holding import Z95, Held
from ...tunnel.measures.rings.fitting import SAMPLE, Joint, Rings, measure_rings
from ...tunnel.measures.rings.numbering import Numbering, number_rings
from ...tunnel.records import RING_FIELDS, joint_record, ring_message, ring_records
from .. import layers, shown
from ..findings import Span, Wording, merged, outside, unchecked
from ..layers import MapLayer
from ..ledger import Assessment, Ledger, Limit
from ..measured import Columns, Measured, Ragged, table_of
from ..shown import LineChart, Worksheet
from ..topic import Pending, Topic

if TYPE_CHECKING:
    from ..run import Run

_OVAL = Wording("ovality", "Ovality of a ring", "Ring {}.")
_ASTRAY = Wording("centre", "Ring's centre from the design", "Ring {}.")
_STEP = Wording("step", "Step at a joint", "The joint lies between {}.")
_NO_RING = unchecked("no_ring", "No whole ring was measured here.")
_NO_STEP = unchecked(
    "no_step", "The step at this joint could be measured on too little of its round. Scan more densely."
)
_NO_CENTRE = unchecked("no_centre", "The design is not round here, so it gives a ring no centre to be held against.")
_BETWEEN = {"ring": "rings", "segment": "segments"}
_ROUND = 0.005
"""A design is round if its upper half keeps within this of a circle, in metres."""
_WHOLE = 0.8
"""A ring is whole if it shows this share of the round that its neighbours usually show."""
_LEAST_OF_A_JOINT = 0.4
"""A joint's step must be measured on this share of its round. The bed and the equipment hide up to half."""
_AT_AN_END = 1.5
"""So many rings' widths at each end of the scope go unmeasured: part of a ring, and a joint that is only half seen."""
_BESIDE_A_JOINT = 0.3
"""A joint's step is read from the faces this far to each side, in metres."""
_RING_KINDS: dict[str, type] = {
    "chainage": float,
    **{name: kind for name, kind in RING_FIELDS.items() if name != "message"},
    **dict.fromkeys(("centre_offset", "centre_height"), float),
    **dict.fromkeys(("unsure", "fitted"), bool),
}
_JOINT_FIELDS: dict[str, type] = {
    "kind": str,
    **dict.fromkeys(("step", "sigma", "angle", "mean_step", "coverage"), float),
}


@dataclass(frozen=True)
class RingSettings:
    width: float | None = None
    numbering: Numbering = field(default_factory=Numbering)

    def packed_state(self) -> dict[str, Any]:
        """Leaves out the numbers, which the parts of an inspection need not agree on."""
        return {"width": self.width}


class RingsTopic(Topic):
    id = "rings"
    title = "Rings"
    method = (
        "Rings are found by their joints, and an ellipse is fitted to each. Ovality is the difference of its axes over "
        "its diameter."
    )
    limits: ClassVar = {
        "limit_ovality": Limit(_OVAL.what, 12.0, "‰", 200),
        "limit_step": Limit(_STEP.what, 0.015),
        "limit_centre": Limit(_ASTRAY.what, 0.05),
    }
    remedy = "Have an engineer look at the ring, and at its joints for leaks."
    repeats_to = 0.002
    effort = 0.3

    def begin(self, run: Run, settings: RingSettings) -> Pending:
        brief, design = run.brief, run.premises.design
        # The tunnel's own axis runs through the rings' centres, wherever they are.
        centre = partial(_centre_of, design) if design and (brief.designed or run.track) else None

        def finish(progress: Progress) -> Measured:
            corridor = run.within(brief.stretch.along(brief.line), TILE, SAMPLE)
            found = measure_rings(corridor, brief.cloud.name, settings.width, brief.stretch, progress)
            numbers = number_rings(found.rings, brief.line, settings.numbering)
            run.notes += [*found.warnings(), *numbers.warnings]
            return self.kept(found, ring_records(found.rings, numbers, centre), centre is not None)

        return Pending(finish)

    def kept(self, found: Rings, records: Sequence[Mapping[str, Any]], has_design: bool) -> Measured:
        kinds = {**_JOINT_FIELDS, **dict.fromkeys(("chainage", "start", "end", "offset", "height"), float)}
        joints = table_of([_joint_row(joint) for joint in found.joints], kinds)
        tables = {"rings": table_of(records, _RING_KINDS), "joints": joints}
        shapes = {"joints": Ragged.of([joint.line for joint in found.joints], 3)}
        return Measured(self.id, tables, shapes=shapes, figures={"width": found.width, "has_design": has_design})

    def assess(self, ledger: Ledger) -> None:
        rings, joints = ledger.measured.tables["rings"], ledger.measured.tables["joints"]
        spans, numbers = np.column_stack([rings["start"], rings["end"]]), rings["ring"].tolist()
        ovality = Held(rings["ovality"], Z95 * rings["sigma_ovality"], high=ledger.limit("limit_ovality") / 1000)
        ledger.hold(_OVAL, ovality, spans, {}, "", numbers)
        if ledger.measured.figures["has_design"]:
            centre, sigma = (
                np.hypot(rings["offset"], rings["rise"]),
                np.fmax(rings["sigma_offset"], rings["sigma_rise"]),
            )
            ledger.hold(_ASTRAY, Held(centre, Z95 * sigma, high=ledger.limit("limit_centre")), spans, {}, "m", numbers)
            for span in _joined(spans[np.isnan(centre) & np.isfinite(rings["ovality"])]):
                ledger.doubt(_NO_CENTRE, span)
        steps = Held.either_way(joints["step"], Z95 * joints["sigma"], ledger.limit("limit_step"))
        places = {"at": joints["chainage"], "offset": joints["offset"], "height": joints["height"]}
        between = [_BETWEEN[kind] for kind in joints["kind"]]
        ledger.hold(_STEP, steps, np.column_stack([joints["start"], joints["end"]]), places, "m", between)
        _claim_rings(ledger, spans)

    def outcome(self, assessment: Assessment) -> str:
        return shown.range_in_words("Level diameter", assessment.measured.tables["rings"]["diameter"])

    def charts(self, assessment: Assessment) -> Iterator[LineChart]:
        rings, joints = assessment.measured.tables["rings"], assessment.measured.tables["joints"]
        at, centre, step = rings["chainage"], assessment.limit("limit_centre"), assessment.limit("limit_step")
        yield LineChart("Level diameter (mm)", at, {"": rings["diameter"]}, joined=False)
        yield LineChart("Ovality (‰)", at, {"": rings["ovality"]}, [assessment.limit("limit_ovality") / 1000], False)
        curves = {"Centre to the right": rings["offset"], "Centre upwards": rings["rise"]}
        yield LineChart("Ring's centre from the design (mm)", at, curves, (-centre, centre), False)
        yield LineChart("Step at a joint (mm)", joints["chainage"], {"": np.abs(joints["step"])}, [step], False)

    def sheets(self, assessment: Assessment) -> Iterator[Worksheet]:
        rings, joints, marks = (
            assessment.measured.tables["rings"],
            assessment.measured.tables["joints"],
            assessment.marks,
        )
        printed = [
            SheetColumn("Ring", rings["ring"]),
            shown.label_column(rings["chainage"]),
            shown.mm_column("Level diameter", rings["diameter"]),
            SheetColumn("Ovality (‰)", 1000 * rings["ovality"], 1, marks[_OVAL.code]),
            shown.mm_column("Centre to the right", rings["offset"], marks.get(_ASTRAY.code)),
            shown.mm_column("Centre upwards", rings["rise"], marks.get(_ASTRAY.code)),
            shown.coverage_column(rings["coverage"]),
        ]
        further = [
            shown.chainage_column(rings["chainage"]),
            SheetColumn("Width (m)", rings["width"], 2),
            shown.mm_column("Level diameter: sigma", rings["sigma_diameter"]),
            shown.remark_column(_messages(rings)),
        ]
        if len(rings["ring"]):
            yield Worksheet("Rings", printed, further, rings["ovality"])
        further = [
            shown.chainage_column(joints["chainage"]),
            SheetColumn("Between", [_BETWEEN[kind] for kind in joints["kind"]]),
            SheetColumn("Clockwise from the crown (°)", joints["angle"]),
            shown.mm_column("Step", joints["step"], marks[_STEP.code]),
            shown.mm_column("Step: sigma", joints["sigma"]),
        ]
        yield Worksheet("Joints", [], further)

    def layers(self, assessment: Assessment) -> Iterator[MapLayer]:
        line, measured = assessment.premises.line, assessment.measured
        rings, joints = measured.tables["rings"], measured.tables["joints"]
        centres = np.column_stack([rings[name] for name in ("chainage", "centre_offset", "centre_height")])
        columns = {**rings, "message": np.array(_messages(rings), str)}
        style = ("rising", "semi_major - semi_minor", [0.005, 0.01, 0.02, 0.04])
        fields = {name: columns[name] for name in ("chainage", *RING_FIELDS)}
        yield layers.point_layer(self.id, self.title, fields, layers.to_map(line, centres), style, ["ring"])

        def joint_row(index: int) -> dict[str, Any]:
            local = measured.shapes["joints"][index]
            (place,) = layers.places(line, np.array([[joints["chainage"][index], *local[:, 1:].mean(axis=0)]]))
            return {
                **{name: joints[name][index] for name in _JOINT_FIELDS},
                **place,
                "geometry": layers.to_map(line, local),
            }

        rows, style = (
            map(joint_row, range(len(joints["chainage"]))),
            ("rising", "abs(step)", [0.002, 0.005, 0.01, 0.015]),
        )
        yield MapLayer("joints", "Joints", {**layers.PLACE_FIELDS, **_JOINT_FIELDS}, rows, layers.LINES, style)

    def left_out(self, assessment: Assessment) -> Iterator[Block]:
        yield Paragraph("The part of a ring at each end of the stretch has no ovality and no centre.")
        if not assessment.measured.figures["has_design"]:
            yield Paragraph("The rings' centres were not checked, since that takes a design and a line to set it on.")


def _centre_of(design: DesignProfile, chainage: float) -> np.ndarray:
    """Returns the centre of the design as it stands at a chainage, or NaN if its upper half is not round."""
    outline = design.at(chainage)
    radius = (outline.high[0] - outline.low[0]) / 2
    middle = np.array([outline.low[0] + radius, outline.high[1] - radius])
    upper = outline.vertices[outline.vertices[:, 1] > middle[1]]
    return middle if np.abs(np.hypot(*(upper - middle).T) - radius).max() < _ROUND else np.full(2, np.nan)


def _joint_row(joint: Joint) -> dict[str, Any]:
    """Returns a joint's record with its span, and with the place of its largest step."""
    record, about = joint_record(joint), joint.line[:, 1:] - joint.line[:, 1:].mean(axis=0)
    towards = np.radians(record.get("angle", 0.0))
    offset, height = joint.line[np.argmax(about @ [np.sin(towards), np.cos(towards)]), 1:]
    return {
        **record,
        "start": joint.line[:, 0].min(),
        "end": joint.line[:, 0].max(),
        "offset": offset,
        "height": height,
    }


def _claim_rings(ledger: Ledger, spans: np.ndarray) -> None:
    """Claims the whole rings, but for the joints whose steps were not measured."""
    rings, joints = ledger.measured.tables["rings"], ledger.measured.tables["joints"]
    (first, last), width = ledger.premises.scope, max([ledger.measured.figures["width"], *rings["width"]])
    usual = np.median(rings["coverage"]) if len(spans) else 0.0
    whole = _joined(spans[np.isfinite(rings["ovality"]) & (rings["coverage"] > _WHOLE * usual)])
    for span in whole:
        ledger.claim(span, _AT_AN_END * width)
    for start, end in outside(whole, (first, last)):
        if not (whole and (start == first or end == last) and end - start <= _AT_AN_END * width):
            ledger.doubt(_NO_RING, (start, end))
    inside = (joints["chainage"] > first + _BESIDE_A_JOINT) & (joints["chainage"] < last - _BESIDE_A_JOINT)
    unmeasured = joints["chainage"][(joints["kind"] == "ring") & (joints["coverage"] < _LEAST_OF_A_JOINT) & inside]
    # Each stands for half a ring to either side, so that a row of them is one finding.
    for span in _joined(unmeasured[:, None] + np.array([-0.51, 0.51]) * width):
        ledger.doubt(_NO_STEP, span)


def _joined(spans: np.ndarray) -> list[Span]:
    return merged((float(start), float(end)) for start, end in spans)


def _messages(rings: Columns) -> list[str]:
    return [ring_message(unsure, fitted) for unsure, fitted in zip(rings["unsure"], rings["fitted"])]


RINGS = RingsTopic()
