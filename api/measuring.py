"""Each of these functions takes one measure of a tunnel, and holds it against no limit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.geometry.alignment import Alignment
from ..core.geometry.contour import Circle, Contour
from ..core.geometry.projection import Projector
from ..core.given import AlignmentLike, CantLike, CloudLike, Given, OutlineLike, checked_heights
from ..core.inspection.measured import Measured, Premises, table_of
from ..core.inspection.topics import OFFSETS, ORTHOIMAGE, RINGS, TOPICS
from ..core.tunnel import axis
from ..core.tunnel.design import DesignProfile
from ..core.tunnel.gauge import SweptGauge
from ..core.tunnel.measures import deviation, sections, track
from ..core.tunnel.measures.change import comparing as change
from ..core.tunnel.measures.clearance import sweep as clearance
from ..core.tunnel.measures.clearance.nearest import ClearanceSettings
from ..core.tunnel.measures.clearance.proof import input_doubts
from ..core.tunnel.measures.image import ImageSettings, make_image
from ..core.tunnel.measures.offsets import find_offsets
from ..core.tunnel.measures.rings.fitting import find_rings
from ..core.tunnel.measures.rings.numbering import Numbering, number_rings
from ..core.tunnel.records import SUMMARY_FIELDS, column, ring_records, summary_record

Columns = dict[str, np.ndarray]
"""By the field names of the tool's summary, one value for each section. What was not measured is NaN."""
_REACH = 20.0
"""Points further than so many metres from the alignment are left out, as the tools leave them out."""
_BAND = 256
"""The picture is put together from bands of so many columns, so that it is in memory only once."""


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


@dataclass(frozen=True)
class RingsResult:
    summary: Columns
    """This has a value for each ring."""
    joints: Columns
    width: float
    warnings: list[str]


@dataclass(frozen=True)
class PictureResult:
    map: np.ndarray
    """This has a byte for each pixel, by `chainages` and `rounds`. Plain lining is 128, and 0 was not seen."""
    chainages: np.ndarray
    rounds: np.ndarray
    patches: Columns
    """This has a value for each dark patch."""
    warnings: list[str]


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


def measure_rings(
    cloud: CloudLike,
    alignment: AlignmentLike,
    *,
    ring_width: float | None = None,
    first_ring: int = 1,
    design_height: float = 0.0,
    cant: CantLike = None,
) -> RingsResult:
    """Returns the rings of a segmental lining and the steps at their joints, as `rings` measures them.

    Each ring's `offset` and `rise` are from a centre that lies `design_height` above the alignment.
    """
    with Given() as given:
        line, centre = given.line(alignment).alignment, np.array([[0, given.number("design_height", design_height)]])
        roll = given.cant(cant, line).cant
        width = None if ring_width is None else given.number("ring_width", ring_width)
        found = find_rings(given.cloud(cloud), Projector(line, _REACH), given.scratch, width)
        numbers = number_rings(found.rings, line, Numbering(first_ring))
        records = ring_records(found.rings, numbers, lambda chainage: roll.turned(chainage, centre)[0])
        tables = _tables(RINGS.kept(found, records, has_design=False), line)
        warnings = given.report(*found.warnings(), *numbers.warnings)
        return RingsResult(tables[RINGS.id], tables["joints"], found.width, warnings)


def measure_offsets(
    cloud: CloudLike,
    alignment: AlignmentLike,
    heights: Sequence[float],
    *,
    design: float | OutlineLike | None = None,
    design_height: float = 0.0,
    gauge: OutlineLike | None = None,
    cant: CantLike = None,
    interval: float = 1.0,
) -> SummaryResult:
    """Returns the level distances to the lining, as `offsets` measures them, with a row for each section and height.

    A design or a gauge gives each distance its margin.
    """
    with Given() as given:
        line, interval = given.line(alignment).alignment, given.number("interval", interval)
        roll, levels = given.cant(cant, line).cant, checked_heights(heights)
        profile = None if design is None else replace(given.design(design, design_height), cant=roll)
        swept = None if gauge is None else SweptGauge(given.gauge(gauge), line, roll.rows, roll.base)
        found = find_offsets(
            given.cloud(cloud), Projector(line, _REACH), levels, interval, given.scratch, design=profile, gauge=swept
        )
        doubts = roll.reach_warnings(np.unique(found.columns["chainage"])) if profile else []
        return SummaryResult(_tables(OFFSETS.kept(found), line)[OFFSETS.id], given.report(*doubts, *found.warnings()))


def make_picture(cloud: CloudLike, alignment: AlignmentLike, *, pixel: float = 0.005) -> PictureResult:
    """Returns the unrolled lining and its dark patches, as `orthoimage` makes them from intensity or colour."""
    with Given() as given:
        line, settings = given.line(alignment).alignment, ImageSettings(given.number("pixel", pixel))
        image = make_image(given.cloud(cloud), Projector(line, _REACH), settings, given.scratch)
        grid, (left, _, bottom, _) = image.grid, image.grid.bounds
        pixels = np.zeros((grid.columns * image.factor, grid.rows * image.factor), np.uint8)
        for first, band in image.pixels(_BAND):
            pixels[first : first + len(band)] = band
        chainages = left + (np.arange(pixels.shape[0]) + 0.5) * grid.along / image.factor
        rounds = bottom + (np.arange(pixels.shape[1]) + 0.5) * grid.round / image.factor
        patches = _tables(ORTHOIMAGE.kept(image), line)[ORTHOIMAGE.id]
        return PictureResult(pixels, chainages, rounds, patches, given.report(*image.warnings()))


def _tables(measured: Measured, line: Alignment) -> dict[str, Columns]:
    """Returns the fields of each layer that a measure's tool writes, by the layer's name."""
    topic = TOPICS[measured.topic]
    layers = topic.layers(topic.assessed(measured, Premises(line), {}))
    return {layer.name: table_of(list(layer.rows), layer.fields) for layer in layers}
