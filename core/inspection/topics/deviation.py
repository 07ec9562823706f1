"""The lining against its design."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ...errors import InputError
from ...formats import xlsx
from ...phrases import phrase
from ...printing.numbers import mm
from ...reports.figures import DIVERGING
from ...runtime.progress import Progress
from ...tunnel.design import DesignProfile
from ...tunnel.holding import Z95
from ...tunnel.measures.deviation import Deviation, DeviationMeasure, DeviationSettings
from ...tunnel.measures.track.probe import is_about_the_rails
from ...tunnel.patches import MOST_PATCHES, Patch, find_patches
from .. import holes, layers, shown
from ..findings import BEYOND, NOT_CHECKED, REVIEW, Wording, unchecked
from ..layers import MapLayer
from ..ledger import Assessment, Ledger, Limit, near_the_limit
from ..measured import Measured, UnrolledMap
from ..shown import LineChart, MapPicture, Worksheet
from ..topic import Pending, Topic, doubt_the_line
from ..views import SectionView

if TYPE_CHECKING:
    from ..run import Run

_OUTSIDE = Wording("outside", "Lining outside the design", "It covers {:.2f} m².")
_INSIDE = Wording("inside", "Lining inside the design", "It covers {:.2f} m².")
_NO_LINE = unchecked(
    "no_line",
    "The design lies {:.2f} m from the lining on average, on a line that was only found in the cloud. It is probably "
    "drawn about another line. Give the alignment.",
)
_TOO_MANY = Wording(
    "too_many",
    "Very many patches",
    "There are very many patches, and the smallest may be left out. Raise the smallest area.",
)
_MISPLACED = 0.15
"""On a line that was found, a design this far from the lining on average, in metres, was drawn about another line."""
_SAME_BOX = 0.1
"""Two patches of one place have boxes this near, in metres, though each is drawn at its own worst depth."""
_KINDS = {"underbreak": DIVERGING[0], "overbreak": DIVERGING[-1]}
_PALEST_SCALE = 0.001
"""A map's colours reach at least this far, in metres, even under a tolerance of 0."""


class DeviationTopic(Topic):
    id = "deviation"
    title = "Deviation from the design"
    method = (
        "A deviation is the lining's distance from the design, square to the design and positive outwards. Ribs, "
        "spalls and thick blocks count as lining. Equipment, the bed and the end walls between section types do not."
    )
    limits: ClassVar = {
        "over_tolerance": Limit(_OUTSIDE.what, 0.05, millimetres_from=2.0),
        "under_tolerance": Limit(_INSIDE.what, 0.05),
        "min_area": Limit("Smallest patch that counts", 0.05, "m²", 1000),
        **holes.LIMITS,
    }
    remedy = "Have an engineer assess it, and repair it or record a concession."
    raster = "deviation.tif"

    def begin(self, run: Run, settings: DeviationSettings) -> Pending:
        design = run.premises.design
        if design is None:
            raise InputError("There is no design. Give a design outline or a design radius.")
        measure = DeviationMeasure(run.lining, run.division, design, settings)

        def finish(_: Progress) -> Measured:
            result = measure.result(run.brief.cloud.name)
            run.notes += result.notes()
            return self.kept(result)

        return Pending(finish, [measure])

    def kept(self, result: Deviation) -> Measured:
        bands = {"deviation": result.values, "measured": result.measured, "cover": result.cover}
        figures = {"sigma": result.sigma, **{name.lower(): value for name, value in result.totals.items()}}
        return Measured(self.id, {"sections": result.summary}, {"lining": UnrolledMap(result.grid, bands)}, {}, figures)

    def assess(self, ledger: Ledger) -> None:
        premises, measured = ledger.premises, ledger.measured
        lining, design = measured.maps["lining"], premises.design
        ledger.details["patches"] = []
        if design is None or (not premises.designed and measured.figures["mae"] > _MISPLACED):
            ledger.doubt(_NO_LINE, premises.scope, measured.figures["mae"])
            return
        tolerances = np.array([-ledger.limit("under_tolerance"), ledger.limit("over_tolerance")])
        spans = premises.spans(measured.tables["sections"]["chainage"])
        ledger.marks |= {wording.code: np.zeros(len(spans), int) for wording in (_INSIDE, _OUTSIDE)}
        beyond, undecided, ledger.details["patches"] = _patches(
            lining, design, tolerances, Z95 * measured.figures["sigma"], ledger.limit("min_area")
        )
        for patches, status, mark in ((undecided, NOT_CHECKED, xlsx.DOUBTFUL), (beyond, BEYOND, xlsx.BEYOND)):
            for patch in patches:
                wording, limit = (_OUTSIDE, tolerances[1]) if patch.value > 0 else (_INSIDE, tolerances[0])
                if status == BEYOND:
                    ledger.add_patch(status, wording, patch, patch.size, limit=limit)
                else:
                    ledger.add_patch(status, near_the_limit(wording), patch, wording.what, limit=limit)
                ledger.marks[wording.code][_sections_of(patch, lining, measured)] = mark
        if len(ledger.details["patches"]) >= MOST_PATCHES:
            ledger.add(REVIEW, _TOO_MANY, premises.scope)
        holes.claim_map(ledger, lining.grid, lining.bands["cover"])
        # Where the lining fits, a line beside the rails is only one that the design was drawn about.
        if beyond and is_about_the_rails(design.at(premises.ends[0])):
            doubt_the_line(ledger)

    def outcome(self, assessment: Assessment) -> str:
        figures = assessment.measured.figures
        return phrase("Mean {} mm, RMS {} mm", mm(figures["mean"]), mm(figures["rmse"]))

    def charts(self, assessment: Assessment) -> Iterator[LineChart]:
        rows, (least, most) = assessment.measured.tables["sections"], _extremes(assessment.measured)
        curves = {"Furthest in": least, "Furthest out": most, "Mean": rows["mean"]}
        bounds = -assessment.limit("under_tolerance"), assessment.limit("over_tolerance")
        yield LineChart("Deviation from the design (mm)", rows["chainage"], curves, bounds)

    def maps(self, assessment: Assessment) -> Iterator[MapPicture]:
        lining = assessment.measured.maps["lining"]
        yield MapPicture(
            "Deviation from the design (mm)",
            "The lining unrolled, from its left foot over the crown to its right foot. Grey was not measured.",
            lining.grid,
            lambda columns: lining.bands["deviation"][columns],
            self._scale(assessment),
            lambda: {"deviation": np.where(lining.bands["measured"], lining.bands["deviation"], np.float32(np.nan))},
        )

    def sheets(self, assessment: Assessment) -> Iterator[Worksheet]:
        rows, (least, most) = assessment.measured.tables["sections"], _extremes(assessment.measured)
        printed = [
            shown.label_column(rows["chainage"]),
            shown.mm_column("Mean", rows["mean"]),
            shown.mm_column("Furthest in", least, assessment.marks.get(_INSIDE.code)),
            shown.mm_column("Furthest out", most, assessment.marks.get(_OUTSIDE.code)),
            shown.mm_column("RMS", rows["rmse"]),
            xlsx.SheetColumn("Overbreak (m³)", rows["overbreak"], 3),
            xlsx.SheetColumn("Underbreak (m³)", rows["underbreak"], 3),
            shown.coverage_column(rows["coverage"]),
        ]
        yield Worksheet("Deviation", printed, [shown.chainage_column(rows["chainage"])], np.fmax(-least, most))

    def layers(self, assessment: Assessment) -> Iterator[MapLayer]:
        line, rows = assessment.premises.line, assessment.measured.tables["sections"]
        style = ("diverging", "mean", self._scale(assessment) / 2)
        yield layers.point_layer(
            self.id, self.title, rows, layers.on_the_line(line, rows["chainage"]), style, ["points"]
        )
        patches = (
            layers.patch_row(line, patch)
            | {
                "kind": list(_KINDS)[patch.value > 0],
                "deviation": patch.value,
                "area": patch.size,
                "volume": patch.volume,
            }
            for patch in assessment.details["patches"]
        )
        fields = {**layers.PATCH_FIELDS, "kind": str, **dict.fromkeys(("deviation", "area", "volume"), float)}
        title, style_by_kind = "Patches out of tolerance", ("categories", "kind", _KINDS)
        yield MapLayer("patches", title, fields, patches, layers.POLYGONS, style_by_kind)

    def add_to_view(self, assessment: Assessment, view: SectionView) -> None:
        if assessment.premises.design is not None:
            view.shapes["design"] = [assessment.premises.design.at(view.chainage).closed]

    def _scale(self, assessment: Assessment) -> float:
        names = ("over_tolerance", "under_tolerance")
        return max(_PALEST_SCALE, *(assessment.limits.get(name, self.limits[name].default) for name in names))


def _patches(
    lining: UnrolledMap, design: DesignProfile, tolerances: np.ndarray, uncertainty: float, least_area: float
) -> tuple[list[Patch], list[Patch], list[Patch]]:
    """Returns the patches that are surely out of tolerance, those that may be, and those that are as measured.

    This is the rule of `holding.py` for an area. A patch is sure if the least area is beyond by the uncertainty.
    """

    def beyond_by(margin: float) -> list[Patch]:
        bounds = tolerances[0] - margin, tolerances[1] + margin
        return find_patches(lining.grid, lining.bands["deviation"], bounds, least_area, design.at)

    # Under a tolerance that is smaller than the uncertainty, any cell may be beyond it on its own side.
    possible = beyond_by(-min(uncertainty, float(np.nanmin(np.abs(tolerances), initial=np.inf))))
    as_measured = beyond_by(0) if possible else []
    sure = _holding(as_measured, beyond_by(uncertainty) if as_measured else [], True)
    return sure, _holding(possible, sure, False), as_measured


def _holding(patches: Sequence[Patch], cores: Sequence[Patch], wanted: bool) -> list[Patch]:
    """Returns the patches that do, or that do not, hold one of the smaller patches of their own sign."""
    starts, ends, values = np.reshape([(core.start, core.end, core.value) for core in cores], (-1, 3)).T
    lows, highs = np.reshape([(core.low, core.high) for core in cores], (-1, 2, 2)).swapaxes(0, 1)
    chosen = []
    for patch in patches:
        within = (starts >= patch.start - 1e-6) & (ends <= patch.end + 1e-6) & (values * patch.value > 0)
        within &= ((lows <= patch.high + _SAME_BOX) & (highs >= patch.low - _SAME_BOX)).all(axis=1)
        if within.any() == wanted:
            chosen.append(patch)
    return chosen


def _section_of(chainages: np.ndarray, measured: Measured) -> np.ndarray:
    sections = measured.tables["sections"]["chainage"]
    return np.searchsorted((sections[1:] + sections[:-1]) / 2, chainages + 1e-6)


def _sections_of(patch: Patch, lining: UnrolledMap, measured: Measured) -> slice:
    """Returns the sections that have a column of the patch."""
    half = lining.grid.along / 2
    first, last = _section_of(np.array([patch.start + half, patch.end - half]), measured)
    return slice(first, last + 1)


def _extremes(measured: Measured) -> np.ndarray:
    """Returns for each section the least and the greatest of the map's cells that it stands for."""
    lining = measured.maps["lining"]
    section, values = _section_of(lining.grid.chainages, measured), lining.bands["deviation"]
    found = np.full((2, len(measured.tables["sections"]["chainage"])), np.nan)
    np.fmin.at(found[0], section, np.fmin.reduce(values, axis=1))
    np.fmax.at(found[1], section, np.fmax.reduce(values, axis=1))
    return found


DEVIATION = DeviationTopic()
