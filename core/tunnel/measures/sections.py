"""Cross sections at whole multiples of an interval along an alignment."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...formats.cloud import Cloud
from ...formats.staging import scratch_folder
from ...geometry.alignment import Alignment, Frames
from ...geometry.arrays import percentile, rolled
from ...geometry.pose import FAILED, OK, WARNING
from ...geometry.projection import Projector
from ...phrases import phrase, sentences
from ...runtime.parallel import blocks
from ...runtime.progress import SILENT, Progress
from .. import dimensions, surface
from ..census import TILE
from ..corridor import Corridor
from ..floor import round_the_floor
from ..lining import Lining
from ..outline import Outline, runs, trace_outlines
from ..points import Points
from ..rays import Wall, find_wall
from ..shapes import FEWEST_POINTS, Form, Shape, recognise_each
from ..slabs import WIDEST_HALF, Slab, Slabs
from ..stretch import WHOLE, Stretch
from ..surface import Thing
from ..tiles import MARGIN, Tile, measure_tiles

_THIN = 0.1
"""A slab of under so many metres takes every point, since a tile's sample would leave it too few."""
_NOTABLE_SHIFT = 0.01
"""An outline more than so many metres from its chainage gets a remark. Less does not show in a printed chainage."""
_BY_A_THING = 0.05
"""A thing concerns the sections within so many metres of it, since their slabs have a thickness."""
_OUTSIDE_SIZES = 2
"""The alignment is outside the tunnel from so many times the form's size off its centre, plus the share below."""
_OUTSIDE_WIDTH = 0.25
"""That share is of the outline's width, since a track may lie far to one side of a wide tunnel."""
_SPARE_SECTIONS = 2
"""So many sections may be missing without a warning, since the cloud may stop just short of each end."""
_AT_ONCE = 10
"""So many sections are fitted in one go. More would not stay in the processor's cache."""
DOUBTS = {
    "too_few": "Too few points: a gap in the scans, or too thin a slab.",
    "no_wall": "The points form no wall round an opening. Check the cloud here.",
    "not_closed": "The walls and roof are not closed here: a portal, or a part that was not scanned.",
    "little_seen": "Only {:.0%} of the outline was measured. Add a scan here.",
    "much_hidden": "Only {:.0%} of the outline was measured. An obstruction hides part of it.",
    "passage": "A passage or a deep niche opens here, and is left out.",
    "rock_or_equipment": "The outline runs over something that may be rock or equipment. Look at it.",
    "other_shape": "The wall is no {}. Set the shape to automatic or free.",
    "shape_changes": "The cross section changes here, so the outline may mix both. Use the sections beside it.",
    "line_outside": "The alignment runs outside the tunnel. Check its heights and its CRS.",
}
"""These are the doubts about a section, by code. With the first two it has no outline."""


def doubts_in_words(codes: Sequence[str], coverage: float, shape: Shape = Shape.AUTOMATIC) -> str:
    """Returns a section's message. `shape` is the one that was asked for."""
    return sentences(phrase(DOUBTS[code], shape.value if code == "other_shape" else coverage) for code in codes)


@dataclass(frozen=True)
class SectionSettings:
    """These say how sections are cut. Lengths are in metres, and the angle between rays is in degrees."""

    interval: float = 1.0
    thickness: float | None = None
    """None lets the density of the points set it."""
    shape: Shape = Shape.AUTOMATIC
    angle_step: float = 1.0
    reach: float = 20.0
    """Points further than this from the alignment are ignored."""
    least_coverage: float = 0.75
    stretch: Stretch = WHOLE


@dataclass(frozen=True)
class Section:
    """This is one cross section. Where there were too few points, the outline is None and the figures are NaN."""

    chainage: float
    alignment: Alignment
    status: str
    message: str
    points: int = 0
    thickness: float = math.nan
    shape: Shape | None = None
    outline: Outline | None = None
    lining: Lining | None = None
    centre: np.ndarray = field(default_factory=lambda: np.full(2, np.nan))
    """This is the centre's offset and height."""
    sheet: np.ndarray = field(default_factory=lambda: np.zeros(3))
    """This says how far ahead of the plane the outline was measured, as a + b · offset + c · height."""
    known_sizes: dimensions.Sizes | None = None
    """This is `sizes`, where they were worked out with the section."""
    doubts: Sequence[str] = ()
    """These are the codes that its message spells."""

    @property
    def frame(self) -> Frames:
        return self.alignment.frames(self.alignment.along_at(self.chainage))

    @property
    def coverage(self) -> float:
        """Returns the share of the directions round the centre in which the surface was measured."""
        return 0.0 if self.outline is None else float(self.outline.seen.mean())

    @property
    def rms(self) -> float:
        """Returns the points' scatter about the fitted lining, or about the outline if the shape is free."""
        if self.lining:
            return self.lining.rms
        return self.outline.rms if self.outline else math.nan

    @property
    def shift(self) -> float:
        """Returns how far ahead of its chainage the outline was measured, at the centre."""
        return float(self.sheet[0] + self.sheet[1:] @ self.centre)

    @property
    def plain_outline(self) -> Outline | None:
        """Returns the outline that sizes are taken from."""
        if self.outline is None or self.lining is None:
            return self.outline and dimensions.without_pockets(self.outline)
        return dimensions.plain(self.outline, self.lining)

    @property
    def sizes(self) -> dimensions.Sizes | None:
        """Returns the width, the height and the area of the plain outline."""
        if self.known_sizes is not None:
            return self.known_sizes
        outline = self.plain_outline
        return None if outline is None else dimensions.Sizes.of(outline)

    def to_map(self, local: np.ndarray) -> np.ndarray:
        """Returns map points for rows of offset and height on the outline."""
        along = self.alignment.along_at(self.chainage) + self.sheet[0] + local @ self.sheet[1:]
        return self.alignment.to_map(np.column_stack([along, local]))

    def measured_parts(self) -> list[np.ndarray]:
        """Returns rows of offset and height, for each stretch between gaps."""
        path = None if self.outline is None else self.outline.path
        return [] if path is None else [path.vertices[run] for run in runs(path.joined)]

    def filled_parts(self) -> list[np.ndarray]:
        """Returns the fitted lining across each gap. It is no measurement."""
        if self.outline is None or self.lining is None or not np.array_equal(self.outline.centre, self.centre):
            return []
        seen = self.outline.seen
        fitted = self.lining.vertices(len(seen))
        return [fitted[run] for run in runs(~seen | ~rolled(seen, -1))]


def cut_sections(
    cloud: Cloud, alignment: Alignment, settings: SectionSettings, progress: Progress = SILENT
) -> list[Section]:
    """Returns the sections of a cloud, square to an alignment.

    They run from the first section with points to the last. One in a gap between them is kept, as failed.
    """
    chainages = settings.stretch.multiples(alignment, settings.interval)
    first, last = alignment.along_at(chainages[[0, -1]])
    half = WIDEST_HALF if settings.thickness is None else settings.thickness / 2
    with scratch_folder() as scratch:
        corridor = Corridor(Projector(alignment, settings.reach), (first - half, last + half), Path(scratch))
        corridor.fill(cloud, progress.part(0, 0.3), whole=2 * half < _THIN)
        cutter = SectionMeasure(corridor, chainages, settings)
        measure_tiles(corridor, [cutter], progress.part(0.3, 1), cutter.tiles, max(MARGIN, half))
    return cutter.result(cloud.name)


class SectionMeasure:
    """This measure cuts a section at each of some chainages."""

    def __init__(self, corridor: Corridor, chainages: np.ndarray, settings: SectionSettings) -> None:
        self._line, self._chainages, self._settings = corridor.alignment, chainages, settings
        self._planes = self._line.along_at(chainages)
        # A plane on the edge of a tile, or just beyond the cloud's end, goes to whichever tile has points.
        choices = [np.floor((self._planes + step) / TILE).astype(int) for step in (0, -WIDEST_HALF, WIDEST_HALF)]
        filled = [tile for tile, counts in corridor.counts.items() if counts.sum() >= FEWEST_POINTS]
        self._tile_of = np.select([np.isin(tiles, filled) for tiles in choices], choices, choices[0])
        self.tiles = sorted(set(self._tile_of.tolist()) & set(filled))
        self._found: dict[int, Section] = {}

    def measure(self, tile: Tile) -> dict[int, Section]:
        """Returns a tile's sections, by their index among the chainages."""
        indices = np.flatnonzero(self._tile_of == tile.number)
        planes = self._planes[indices] - tile.start
        labelled, thickness = tile.labelled, self._settings.thickness
        if any(piece.opening.is_aside for piece in tile.pieces):
            # Such sections get a warning, which shows the user where the tunnel is.
            labelled = surface.Surface.fit(tile.sample, tile.pieces, tile.corridor.spacing, aside=True)
        if thickness is not None and thickness < _THIN:
            parts = (part[_near_any(part.run, planes, thickness / 2)] for part in tile.every_point(MARGIN))
            labelled = labelled.surface.label(Points.joined(parts))
        slabs, things, found = Slabs(labelled, thickness, self._settings.interval), labelled.surface.things, {}
        for batch in blocks(len(indices), _AT_ONCE):
            cut = [slabs.at(float(run)) for run in planes[batch]]
            for index, run, traced in zip(indices[batch], planes[batch], _traced(cut, self._settings)):
                here = [thing for thing in things if thing.start - _BY_A_THING <= run <= thing.end + _BY_A_THING]
                found[int(index)] = _section(float(self._chainages[index]), self._line, traced, here, self._settings)
        return found

    def add(self, found: dict[int, Section]) -> None:
        self._found.update(found)

    def result(self, name: str) -> list[Section]:
        """Returns the sections from the first that shows a tunnel to the last. `name` is the cloud's."""
        sections = [
            self._found.get(index) or _failed(float(chainage), self._line, "too_few")
            for index, chainage in enumerate(self._chainages)
        ]
        if not any(section.points for section in sections):
            raise InputError(
                phrase(
                    "No point of {} lies in a section within {:g} m of the alignment. Check that both are in the "
                    "same CRS, that the alignment has real heights, and that the thickness is not too small.",
                    name,
                    self._settings.reach,
                )
            )
        found = [index for index, section in enumerate(sections) if section.status != FAILED]
        if not found:
            reason = max(sections, key=lambda section: section.points).message
            raise InputError(phrase("No section of {} along the alignment shows a tunnel. {}", name, reason))
        return sections[found[0] : found[-1] + 1]


def _near_any(run: np.ndarray, planes: np.ndarray, reach: float) -> np.ndarray:
    """Returns which runs lie within reach of any of the sorted planes."""
    nearest = planes[np.searchsorted((planes[1:] + planes[:-1]) / 2, run)]
    return np.abs(run - nearest) <= reach + 1e-6


@dataclass(frozen=True)
class _Traced:
    """This is a slab with what was traced in it. All of that is None where the slab shows no tunnel."""

    slab: Slab
    form: Form | None = None
    wall: Wall | None = None
    outline: Outline | None = None


def _traced(slabs: Sequence[Slab], settings: SectionSettings) -> list[_Traced]:
    """Returns each slab's form, wall and outline. These steps are faster on many slabs at once."""
    plain = [slab.points.compress(slab.kind != surface.RECESS, axis=0) for slab in slabs]
    forms = {
        index: form
        for index, form in enumerate(recognise_each(plain, settings.shape))
        if form is not None and slabs[index].opening is not None and (form.enclosed or form.hollow)
    }
    rays = round(360 / settings.angle_step)
    walls = [find_wall(slabs[index].points, form.eye, rays, form.lining) for index, form in forms.items()]
    found = dict(zip(forms, zip(forms.values(), walls, trace_outlines(walls))))
    return [_Traced(slab, *found.get(index, ())) for index, slab in enumerate(slabs)]


def _section(
    chainage: float, alignment: Alignment, traced: _Traced, things: Sequence[Thing], settings: SectionSettings
) -> Section:
    """Returns the section of a traced slab, with its doubts. `things` are those that it cuts."""
    slab, form, wall, outline = traced.slab, traced.form, traced.wall, traced.outline
    if form is None or wall is None or outline is None or slab.opening is None:
        return _failed(chainage, alignment, "too_few" if slab.scanned < FEWEST_POINTS else "no_wall", slab.scanned)
    behind = slab.points[slab.kind == surface.RECESS]
    if len(behind):
        behind = behind[~slab.opening.is_corner(slab.opening.unroll(Points.from_rows(behind)).round_about)]
    outline = replace(outline, pockets=wall.ends_on(behind))
    if slab.opening.is_stepped:
        outline = round_the_floor(outline, slab.points[slab.kind == surface.FLOOR], slab.opening)
    centre = form.centre if form.lining else dimensions.area_and_centroid(outline.path.vertices).centroid
    # An automatic slab is thicker where it is sparse, so this is its typical thickness.
    thickness = settings.thickness or 2 * (percentile(form.points[:, 0], 75) - percentile(form.points[:, 0], 25))
    section = Section(
        chainage, alignment, OK, "", len(slab.points), thickness, form.shape, outline, form.lining, centre
    )
    if slab.sheet is not None:
        section = replace(section, sheet=slab.sheet)
    doubts = list(_doubts(section, form, outline, slab, things, settings))
    message = doubts_in_words(doubts, section.coverage, settings.shape)
    return replace(section, status=WARNING if doubts else OK, message=message, known_sizes=section.sizes, doubts=doubts)


def _failed(chainage: float, alignment: Alignment, doubt: str, points: int = 0) -> Section:
    return Section(chainage, alignment, FAILED, DOUBTS[doubt], points, doubts=[doubt])


def _doubts(
    section: Section,
    form: Form,
    outline: Outline,
    slab: Slab,
    things: Sequence[Thing],
    settings: SectionSettings,
) -> Iterator[str]:
    """Yields the code of each doubt about a section that has an outline."""
    kinds = {thing.kind for thing in things}
    # Wires and branches over a cutting meet rays too, but make no surface from one ray to the next.
    surfaces = outline.joined | rolled(outline.joined, 1)
    if not surfaces.any() or not dimensions.is_roofed(surfaces) or dimensions.is_open_above(outline):
        yield "not_closed"
    if section.coverage < settings.least_coverage:
        yield "much_hidden" if surface.OBSTRUCTION in kinds else "little_seen"
    if surface.BEYOND in kinds:
        yield "passage"
    if kinds & {surface.DOUBTFUL, surface.PANEL}:
        yield "rock_or_equipment"
    if not form.suits:
        yield "other_shape"
    if slab.at_change:
        yield "shape_changes"
    width = np.ptp(outline.path.vertices[:, 0])
    far_from_the_line = math.hypot(*section.centre) > _OUTSIDE_SIZES * form.size + _OUTSIDE_WIDTH * width
    if far_from_the_line or (slab.opening is not None and slab.opening.is_aside):
        yield "line_outside"


def summarise(sections: list[Section], alignment: Alignment, settings: SectionSettings) -> Iterator[str]:
    """Yields the warnings on the run as a whole."""
    chainages = settings.stretch.multiples(alignment, settings.interval)
    if len(chainages) > len(sections) + _SPARE_SECTIONS:
        yield (
            phrase(
                "The cloud shows a tunnel from chainage {:.2f} to {:.2f}, while the alignment runs from {:.2f} to "
                "{:.2f}.",
                sections[0].chainage,
                sections[-1].chainage,
                chainages[0],
                chainages[-1],
            )
        )
    for status, template in (
        (FAILED, "{} of {} sections could not be measured. At {:.2f}: {}"),
        (WARNING, "Sections with a warning: {} of {}. At {:.2f}: {}"),
    ):
        if marked := [section for section in sections if section.status == status]:
            yield phrase(template, len(marked), len(sections), marked[0].chainage, marked[0].message)
    yield from shift_notes(sections)


def shift_notes(sections: Sequence[Section]) -> Iterator[str]:
    """Yields a remark if outlines lie beside their chainages, as in a cloud of separate profiles."""
    shifts = [abs(section.shift) for section in sections if abs(section.shift) > _NOTABLE_SHIFT]
    if shifts:
        yield (
            phrase(
                "The cloud consists of separate profiles. Outlines drawn where their profile was scanned: {}, up "
                "to {:.2f} m from their chainage; see the field 'shift'.",
                len(shifts),
                max(shifts),
            )
        )


Settings = SectionSettings  # Its released name.
