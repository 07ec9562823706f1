"""The sections of the tunnel, what stands before its lining, and how much of that lining equipment hides."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...formats.xlsx import SheetColumn
from ...geometry.alignment import Alignment
from ...geometry.design import label
from ...geometry.pose import FAILED, OK
from ...geometry.runs import true_runs
from ...phrases import phrase
from ...reports.figures import BLUE, GREY, ORANGE
from ...runtime.progress import Progress
from ...tunnel.cover import HIDDEN, UNSEEN
from ...tunnel.design import DesignProfile
from ...tunnel.measures.obstructions import DOUBTFUL, MEANINGS, OBSTRUCTION, OPENING, Obstruction, Obstructions
from ...tunnel.measures.sections import DOUBTS, Section, SectionMeasure, SectionSettings, doubts_in_words, shift_notes
from ...tunnel.patches import Patch
from ...tunnel.records import SUMMARY_FIELDS, summary_record
from .. import holes, layers, shown
from ..findings import REVIEW, Wording
from ..layers import MapLayer
from ..ledger import Assessment, Ledger, span_of
from ..measured import Columns, Measured, Ragged, UnrolledMap, patch_table, patches_in, table_of
from ..shown import LineChart, Worksheet
from ..topic import Pending, Topic
from ..views import SectionPoints, SectionView

if TYPE_CHECKING:
    from ..run import Run

_EQUIPMENT = Wording(
    "equipment",
    "Lining behind equipment",
    "Equipment hides {:.1f} m² of the lining for good, so no scan can check it. Inspect it by eye. "
    "The layer of obstructions shows the larger things.",
)
_THINGS = {
    DOUBTFUL: Wording("doubtful", "Rock or equipment", MEANINGS[DOUBTFUL]),
    OPENING: Wording("opening", "Passage or niche", MEANINGS[OPENING]),
}
_SHAPE_CHANGES = Wording("shape_changes", "Doubtful outline", DOUBTS["shape_changes"])
_REASONS = {**DOUBTS, "unseen": "Part of the lining was not scanned, or something stood before it. Add a scan here."}
_NOTABLY_HIDDEN = 1.0
"""Narrow equipment that hides less lining in all, in square metres, needs no remark."""
_BESIDE_A_CHANGE = 1.0
"""A section this near to a change of the design, in metres, is expected to show it."""
_OUTLINE_FIELDS = {
    **{name: SUMMARY_FIELDS[name] for name in ("chainage", "x", "y", "z", "offset", "rise", "bearing", "gradient")},
    **{name: SUMMARY_FIELDS[name] for name in ("shape", "coverage", "status")},
    **{"filled": int, "label": str, "radius": float, "deviation": float, "worst": float},
}
_SHEET = ("sheet_ahead", "sheet_by_offset", "sheet_by_height")
"""These columns hold `Section.sheet`."""


class SectionsTopic(Topic):
    id = "sections"
    title = "Sections"
    method = (
        "Sections are cut square to the line. The lining is told apart from the floor, from cables and from stray "
        "returns, and only the lining is measured. A gap in the scans is never filled in."
    )

    def begin(self, run: Run, settings: SectionSettings) -> Pending:
        division = run.division
        cutter, things = SectionMeasure(run.lining, division.chainages, settings), Obstructions(run.brief.line)
        points = SectionPoints(run.lining, division)

        def finish(_: Progress) -> Measured:
            sections, cover = cutter.result(run.brief.cloud.name), run.cover.result()
            run.notes += shift_notes(sections)
            listed = things.between(division.start, division.end)
            table = section_table(sections, map(summary_record, sections))
            kinds = np.array([thing.kind for thing in listed], str)
            tables = {"sections": table, "things": {**patch_table([thing.patch for thing in listed]), "kind": kinds}}
            outlines = Ragged.of([_in_one(section.measured_parts()) for section in sections], 2, np.float32)
            shapes = {"outlines": outlines, "points": points.kept(table["chainage"])}
            maps = {"wall": UnrolledMap(cover.grid, {"cover": cover.states})}
            return Measured(self.id, tables, maps, shapes, {"least_coverage": settings.least_coverage})

        return Pending(finish, [cutter, things, points])

    def can_fail(self, measured: Measured) -> bool:
        return False

    def assess(self, ledger: Ledger) -> None:
        premises, measured = ledger.premises, ledger.measured
        rows, wall = measured.tables["sections"], measured.maps["wall"]
        chainages, spans, cover = rows["chainage"], premises.spans(rows["chainage"]), wall.bands["cover"]

        def have(doubt: str) -> np.ndarray:
            return np.array([doubt in codes.split() for codes in rows["doubts"]])

        column = np.clip(np.rint(chainages / wall.grid.along).astype(int) - wall.grid.first, 0, wall.grid.columns - 1)
        hidden = holes.hidden_share(wall.grid, cover, premises)[column]
        has_hole = holes.holes_in(wall.grid, cover, UNSEEN, premises).any(axis=1)[column]
        is_excused = (hidden > 0) & (hidden <= holes.MOST_HIDDEN) & ~has_hole
        is_poor = have("not_closed") | (rows["coverage"] < measured.figures["least_coverage"])
        lacks = [rows["status"] == FAILED, have("line_outside"), is_poor & ~is_excused]
        ledger.claim_rows(spans, np.select(lacks, [rows["doubts"], "line_outside", "unseen"], ""), _REASONS)

        things = list(zip(measured.tables["things"]["kind"], patches_in(measured.tables["things"])))
        for kind, patch in things:
            if kind in _THINGS:
                ledger.add_patch(REVIEW, _THINGS[kind], patch)
        _remark_on_equipment(ledger, [patch for kind, patch in things if kind == OBSTRUCTION])
        designed = np.array([start for start, _ in premises.design.outlines] if premises.design else [np.inf])
        expected = np.abs(chainages[:, None] - designed).min(axis=1) <= _BESIDE_A_CHANGE
        for first, end in true_runs(have("shape_changes") & ~expected):
            ledger.add(REVIEW, _SHAPE_CHANGES, span_of(spans, slice(first, end)))

    def outcome(self, assessment: Assessment) -> str:
        return shown.range_in_words("Width", assessment.measured.tables["sections"]["width"])

    def charts(self, assessment: Assessment) -> Iterator[LineChart]:
        rows = assessment.measured.tables["sections"]
        for name, title in (("width", "Width"), ("height", "Height")):
            yield LineChart(phrase("{} (mm)", title), rows["chainage"], {"": rows[name]})

    def sheets(self, assessment: Assessment) -> Iterator[Worksheet]:
        rows = assessment.measured.tables["sections"]
        sizes = {"Radius": rows["radius"], "Width": rows["width"], "Height": rows["height"]}
        printed = [
            shown.label_column(rows["chainage"]),
            *(shown.mm_column(title, values, decimals=0) for title, values in sizes.items()),
            SheetColumn("Area (m²)", rows["area"], 2),
            shown.coverage_column(rows["coverage"]),
            shown.status_column(rows["status"], OK),
        ]
        messages = [doubts_in_words(codes.split(), share) for codes, share in zip(rows["doubts"], rows["coverage"])]
        further = [
            shown.chainage_column(rows["chainage"]),
            shown.mm_column("Centre to the right", rows["offset"]),
            shown.mm_column("Centre upwards", rows["rise"]),
            *shown.centre_columns(rows),
            shown.mm_column("RMS", rows["rms"]),
            shown.remark_column(messages),
        ]
        yield Worksheet("Sections", printed, further)

    def layers(self, assessment: Assessment) -> Iterator[MapLayer]:
        premises, measured = assessment.premises, assessment.measured
        rows, things = measured.tables["sections"], measured.tables["things"]
        yield obstruction_layer(premises.line, map(Obstruction, things["kind"], patches_in(things)))
        parts = ([_in_parts(measured.shapes["outlines"][index])] for index in range(len(rows["chainage"])))
        yield outline_layer(premises.line, rows, parts, premises.design)

    def add_to_view(self, assessment: Assessment, view: SectionView) -> None:
        shapes, row = assessment.measured.shapes, shown.row_at(assessment.measured.tables["sections"], view.chainage)
        if row is not None:
            view.shapes["measured"] = [part for part in _in_parts(shapes["outlines"][row]) if len(part) > 1]
            view.shapes["points"] = [shapes["points"][row][:, :2] / 1000]


def _remark_on_equipment(ledger: Ledger, obstructions: Sequence[Patch]) -> None:
    """Adds the one finding for all the lining that equipment hides."""
    wall, premises = ledger.measured.maps["wall"], ledger.premises
    cells = holes.holes_in(wall.grid, wall.bands["cover"], HIDDEN, premises).sum(axis=1)
    behind = [patch for patch in obstructions if patch.size > 0]
    area = max(cells.sum() * wall.grid.along * wall.grid.round, sum(patch.size for patch in behind))
    if behind or area >= _NOTABLY_HIDDEN:
        ends = [*wall.grid.chainages[cells > 0], *(end for patch in behind for end in (patch.start, patch.end))]
        largest = max(behind, key=lambda patch: patch.size, default=None)
        place = {} if largest is None else dict(zip(("at", "offset", "height"), largest.worst))
        ledger.add(REVIEW, _EQUIPMENT, (min(ends), max(ends)), area, value=area, unit="m²", **place)


def section_table(sections: Sequence[Section], records: Iterable[Mapping[str, Any]]) -> dict[str, np.ndarray]:
    """Returns the sections' records as a table, with the codes of their doubts in place of their messages."""
    rows = [
        {**record, **dict(zip(_SHEET, section.sheet)), "doubts": " ".join(section.doubts)}
        for section, record in zip(sections, records)
    ]
    kinds = {name: kind for name, kind in SUMMARY_FIELDS.items() if name != "message"}
    return table_of(rows, {**kinds, **dict.fromkeys(_SHEET, float), "doubts": str})


def outline_layer(
    line: Alignment, rows: Columns, parts: Iterable[Sequence[Sequence[np.ndarray]]], design: DesignProfile | None
) -> MapLayer:
    """Returns the outlines in 3D. `parts` has each section's measured parts, and may then have its filled ones."""
    radii = rows["radius"][np.isfinite(rows["radius"])]
    usual = np.median(radii) if len(radii) else np.nan

    def features() -> Iterator[Mapping[str, Any]]:
        for index, kinds in enumerate(parts):
            record = {name: column[index] for name, column in rows.items()}
            chainage, sheet = record["chainage"], np.array([record[name] for name in _SHEET])
            distances = design.of_outline(chainage, np.vstack(kinds[0]))[2] if design and kinds[0] else [np.nan]
            axes = np.nan_to_num([record["semi_major"], record["semi_minor"]], nan=record["radius"]) - usual
            # This is the larger of the inward and the outward extreme, with its sign. A few odd vertices do not count.
            worst = max(np.percentile(distances, [2, 98]) if design else axes, key=abs)
            record |= {"label": label(chainage), "deviation": np.mean(distances), "worst": worst}
            for filled, pieces in enumerate(kinds):
                if pieces:
                    local = np.vstack(pieces)
                    xyz = line.to_map(np.column_stack([line.along_at(chainage) + sheet[0] + local @ sheet[1:], local]))
                    geometry = np.split(xyz, np.cumsum([len(piece) for piece in pieces[:-1]], dtype=int))
                    yield {**record, "filled": filled, "geometry": geometry}

    style = ("sections", '"worst"', 0.025 if design else 0.01)
    return MapLayer("sections", "Sections", _OUTLINE_FIELDS, features(), layers.MULTI_LINES, style)


def obstruction_layer(line: Alignment, things: Iterable[Obstruction]) -> MapLayer:
    rows = (
        layers.patch_row(line, thing.patch)
        | {
            "kind": thing.kind,
            "deviation": thing.patch.value,
            "area": thing.patch.size,
            "message": MEANINGS[thing.kind],
        }
        for thing in things
    )
    fields = {**layers.PATCH_FIELDS, "kind": str, "deviation": float, "area": float, "message": str}
    style = ("categories", "kind", dict(zip(MEANINGS, (GREY, ORANGE, BLUE))))
    return MapLayer("obstructions", "Obstructions", fields, rows, layers.POLYGONS, style)


def _in_one(parts: Sequence[np.ndarray]) -> np.ndarray:
    """Returns the parts of an outline as one array, with a row of NaN after each."""
    return np.vstack([np.empty((0, 2)), *(rows for part in parts for rows in (part, [[np.nan, np.nan]]))])


def _in_parts(rows: np.ndarray) -> list[np.ndarray]:
    return [rows[first:end].astype(float) for first, end in true_runs(np.isfinite(rows[:, 0]))]


SECTIONS = SectionsTopic()
