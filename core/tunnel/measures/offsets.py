"""Distances from the alignment to the lining: level at stated heights, and plumb to the crown and the invert.

Where such a line meets the wall, the lining's points about that place are fitted, in the wall's own frame, by

    depth = a + b · t + c · t² + d · s,

with t round the wall and s along the tunnel. The distance is to that patch, so it is read past a cable's shadow.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...formats.cloud import Cloud
from ...formats.tables import parse_number
from ...geometry.arrays import median
from ...geometry.design import label
from ...geometry.projection import Projector
from ...geometry.robust import biweight, robust_sigma
from ...phrases import joined, phrase
from ...runtime.parallel import blocks
from ...runtime.progress import SILENT, Progress
from .. import surface
from ..census import TILE
from ..corridor import Corridor
from ..cover import are_hidden
from ..design import DesignProfile
from ..gauge import SweptGauge
from ..points import Points
from ..stance import stood_in
from ..stretch import WHOLE, Stretch
from ..tiles import Tile, measure_tiles

SIDES = ("left", "right", "crown", "invert")
_MOST_HEIGHTS = 40
"""A user may give so many heights. Each costs two fits in every section."""
_HIGHEST = 50
"""A height of more than so many metres is a mistake, such as one in centimetres."""
_CONTEXT = 1
"""Points are read so many metres beyond the outermost sections, so that their patches are whole."""

_PATCHES = ((0.12, 0.15), (0.2, 0.3), (0.3, 0.5))
"""A patch reaches so many metres round the wall and along it. The smallest that holds enough points is used."""
_WIDEST_PATCH = _PATCHES[-1][0]
"""The largest reaches so many metres round the wall."""
_LONGEST_PATCH = _PATCHES[-1][1]
"""It reaches so many metres along it."""
_ENOUGH = 40
"""So many points are enough, which is ten for each unknown."""
_FEWEST = 10
"""The largest patch makes do with so many."""
_BOTH_PROFILES = 1.1
"""A slab reaches so many times the spacing of separate profiles, and so has one on each side."""
_NEAREST_PROFILE = 0.6
"""A patch reaches this share of that spacing at least, which takes in the nearest one."""
_NEAR_SECTION = 0.15
"""A point must lie within that share or so many metres of the section, or the fit would only bridge a gap."""
_FOR_THE_GUESS = 7
"""The median of so many points nearest to the line says where to put the patch."""
_ALONG_WEIGHT = 0.2
"""For that, a distance along the tunnel counts by this share, since the wall changes less that way."""

_FLATTEST = 0.2
"""A line grazes the wall if the sine of their angle is less than this. Its distance then means little."""
_ROUNDS = 4
"""A patch is fitted so many times, each with weights from the residuals before."""
_CUT_OFF = 4.7
"""A point so many sigmas off the patch has no weight. That is the usual cut-off for Tukey's weights."""
_LEAST_NOISE = 0.0003
"""The noise is taken to be so many metres at least, since residuals are divided by it."""
_CURVATURE_SIGMA = 0.5
"""c is held to 0 with this sigma, in 1/m, for a patch that cannot show it. That allows a radius of a metre."""
_SLOPE_SIGMA = 0.1
"""So is d, with this sigma in metres to the metre. A single profile cannot show it."""
_CROSSING_STEPS = 3
"""The line's crossing is found in so many steps, since the patch is nearly flat."""
_FLANKING = 2
"""So many points must lie on each side of the crossing, so that it is not extrapolated."""
_SCANNER_NOISE = 0.002
"""Scatter beyond so many metres is the wall's roughness, by which the place itself departs from the patch."""


@dataclass(frozen=True)
class Offsets:
    """These are the distances to the lining, in metres."""

    columns: dict[str, np.ndarray]
    """This has by field name one value for each section and height."""
    excused: np.ndarray
    """This marks, by side and row, the empty distances where equipment hides the wall or no wall is at that height."""
    design: DesignProfile | None = None
    """This is the design as it was taken to stand."""

    def warnings(self) -> Iterator[str]:
        empty = self.columns["message"] != ""
        if empty.any():
            yield (
                phrase(
                    "Rows of offsets with an empty distance: {} of {}, the first at {}. The lining is hidden there, "
                    "was not scanned, or does not reach that height.",
                    empty.sum(),
                    len(empty),
                    label(self.columns["chainage"][empty][0]),
                )
            )


def parse_heights(text: str) -> list[float]:
    """Returns the heights in a user's text. With semicolons between them, they may have decimal commas."""
    text = unicodedata.normalize("NFKC", text)
    words = re.split(r"[;\s]+", text.replace(",", ".")) if ";" in text else re.split(r"[,、\s]+", text)
    heights = [parse_number(word) for word in words if word]
    plausible = all(height is not None and abs(height) <= _HIGHEST for height in heights)
    if not 0 < len(heights) <= _MOST_HEIGHTS or not plausible:
        raise InputError(
            phrase("'{}' is no list of heights. Give up to {} in metres, such as 0.4, 1.85, 3.6.", text, _MOST_HEIGHTS)
        )
    return sorted({height for height in heights if height is not None})


def find_offsets(
    cloud: Cloud,
    projector: Projector,
    heights: Sequence[float],
    interval: float,
    scratch: Path,
    stretch: Stretch = WHOLE,
    progress: Progress = SILENT,
    design: DesignProfile | None = None,
    gauge: SweptGauge | None = None,
) -> Offsets:
    """Returns the distances from the alignment to the lining, for each section and height."""
    chainages = stretch.multiples(projector.alignment, interval)
    first, last = projector.alignment.along_at(chainages[[0, -1]])
    corridor = Corridor(projector, (first - _CONTEXT, last + _CONTEXT), scratch)
    corridor.fill(cloud, progress.part(0, 0.4))
    design = design and stood_in(corridor, design, progress.part(0.4, 0.4))
    measure = OffsetMeasure(corridor, chainages, heights)
    measure_tiles(corridor, [measure], progress.part(0.4, 1))
    return measure.result(design, gauge)


class OffsetMeasure:
    """This measure reads the distances at some chainages and heights."""

    def __init__(self, corridor: Corridor, chainages: np.ndarray, heights: Sequence[float]) -> None:
        self._chainages, self._heights = chainages, np.array(heights)
        self._planes, tiles = corridor.alignment.along_at(chainages), np.array(corridor.tiles())
        # A plane on the edge of the cloud goes to the tile that has points.
        holding, behind = np.floor(self._planes / TILE).astype(int), np.floor((self._planes - _LONGEST_PATCH) / TILE)
        self._tile_of = np.where(np.isin(holding, tiles), holding, behind)
        self._found = np.full((len(chainages), len(heights), len(SIDES), 3), np.nan)

    def measure(self, tile: Tile) -> dict[int, np.ndarray]:
        """Returns for each section, by height and side, the distance, its sigma and whether an empty one is excused."""
        in_tile, found = np.flatnonzero(self._tile_of == tile.number), {}
        if not len(in_tile) or not tile.pieces:
            return {}
        labelled, reach = tile.labelled, max(_LONGEST_PATCH, _BOTH_PROFILES * tile.corridor.spacing)
        points, is_wall = labelled.points, surface.one_of(labelled.kind, *surface.WALL)
        wanted = is_wall | (labelled.kind == surface.FLOOR)
        empty = []
        for block in blocks(len(in_tile), 1):
            index = int(in_tile[block.start])
            plane = self._planes[index] - tile.start
            near = np.flatnonzero(wanted & (np.abs(points.run - np.float32(plane)) < reach))
            slab = _Slab(points[near], plane, tile.corridor.spacing)
            opening = tile.pieces[int(labelled.surface.piece_at(plane))].opening
            middle = opening.centre[1]
            wall = _Slab(slab.points[is_wall[near]], plane, slab.spacing)
            up, sigma_up = wall.reach(1j * middle, 1j)
            down, sigma_down = slab.reach(1j * middle, -1j)
            crown, invert = (middle + up, sigma_up), (middle - down, sigma_down)
            reached = np.array(
                [[wall.reach(1j * height, -1), wall.reach(1j * height, 1), crown, invert] for height in self._heights]
            )
            found[index] = np.dstack([reached, np.zeros(reached.shape[:2])])
            if np.isnan(reached[:, :3, 0]).any():
                empty.append((index, plane, _places(opening.closed, self._heights)))
        if empty:
            indices, planes, places = map(np.array, zip(*empty))
            exists = np.isfinite(places).all(axis=3)
            runs, excused = np.broadcast_to(planes[:, None, None], exists.shape), ~exists
            excused[exists] = are_hidden(tile, runs[exists], places[exists], _PATCHES[0][0], over=0)
            for index, sides in zip(indices, excused):
                found[index][:, :3, 2] = sides
        return found

    def add(self, found: dict[int, np.ndarray]) -> None:
        for index, values in found.items():
            self._found[index] = values

    def result(self, design: DesignProfile | None, gauge: SweptGauge | None) -> Offsets:
        """Returns all from the first section with a distance to the last. A margin is positive where there is room."""
        seen = np.flatnonzero(np.isfinite(self._found[..., 0]).any(axis=(1, 2)))
        if not len(seen):
            raise InputError("The cloud shows no lining along the alignment. Check that they belong together.")
        kept = slice(seen[0], seen[-1] + 1)
        chainages = self._chainages[kept]
        distances, sigmas, excused = self._found[kept].reshape(-1, len(SIDES), 3).T
        columns = {
            "chainage": np.repeat(chainages, len(self._heights)),
            "height": np.tile(self._heights, len(chainages)),
            **dict(zip(SIDES, distances)),
            **{f"sigma_{side}": values for side, values in zip(SIDES, sigmas)},
        }
        outlines = {"design": design and (lambda at: design.at(at).closed), "gauge": gauge and gauge.outline}
        for name, outline in outlines.items():
            wanted = np.vstack([_extents(outline(at), self._heights) for at in chainages]).T if outline else np.nan
            columns |= {f"{name}_{side}": values for side, values in zip(SIDES, distances[:3] - wanted)}
        columns["message"] = np.array(empty_in_words(columns))
        return Offsets(columns, (excused > 0) & np.isnan(distances), design)


def empty_in_words(columns: Mapping[str, np.ndarray]) -> list[str]:
    """Returns each row's message, which names its empty distances."""
    rows = np.isnan([columns[side] for side in SIDES]).T
    names = (joined(", ", (side for side, empty in zip(SIDES, row) if empty)) for row in rows)
    return [sides and phrase("The lining is hidden or was not scanned at: {}.", sides) for sides in names]


def _places(ring: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Returns for each height the offset and height of a closed outline's left, its right and its crown."""
    left, right, top = _extents(ring, heights).T
    return np.array([[-left, heights], [right, heights], [0 * top, top]]).transpose(2, 0, 1)


def _extents(ring: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Returns for each height how far a closed outline reaches to the left and the right, and its height overhead."""

    def crossings(axis: int, levels: np.ndarray) -> np.ndarray:
        """Returns, by level and side of the outline, the other coordinate where the two cross; or else NaN."""
        before, after = ring[:-1, axis] - levels[:, None], ring[1:, axis] - levels[:, None]
        crosses = (before * after <= 0) & (before != after)
        share = before / np.where(crosses, before - after, 1)
        return np.where(crosses, ring[:-1, 1 - axis] + share * np.diff(ring[:, 1 - axis]), np.nan)

    level, top = crossings(1, heights), np.fmax.reduce(crossings(0, np.zeros(1))[0])
    return np.column_stack([-np.fmin.reduce(level, axis=1), np.fmax.reduce(level, axis=1), np.full(len(heights), top)])


@dataclass(frozen=True)
class _Slab:
    """These are the points about one section's plane. `spacing` is the distance between separate profiles, or 0."""

    points: Points
    plane: float
    spacing: float

    def reach(self, origin: complex, direction: complex) -> tuple[float, float]:
        """Returns the level or plumb distance from an origin to the points' surface, and its sigma; or NaN.

        Places are offset + i · height.
        """
        if direction.imag:
            aside = self.points.offset - np.float32(origin.real)
        else:
            aside = self.points.height - np.float32(origin.imag)
        run, offset, height = self.points[np.abs(aside) < _WIDEST_PATCH].rows.T
        # The line is now the positive real axis.
        places, ahead = (offset + 1j * height - origin) / direction, run - self.plane
        beside = np.flatnonzero((places.real > 0) & (np.abs(places.imag) < _WIDEST_PATCH))
        if len(beside) < _FEWEST:
            return math.nan, math.nan
        off_line = places.imag[beside] ** 2 + (_ALONG_WEIGHT * ahead[beside]) ** 2
        nearest = beside[np.argpartition(off_line, _FOR_THE_GUESS - 1)[:_FOR_THE_GUESS]]
        guess = median(places.real[nearest])

        to_profile = _NEAREST_PROFILE * self.spacing
        for round_about, along in _PATCHES:
            patch = np.flatnonzero((np.abs(places - guess) < round_about) & (np.abs(ahead) <= max(along, to_profile)))
            if len(patch) >= (_ENOUGH if round_about < _WIDEST_PATCH else _FEWEST):
                near = max(_NEAR_SECTION, to_profile)
                shift, sigma = _crossing(places[patch] - guess, ahead[patch], near, round_about)
                if math.isfinite(shift):
                    return guess + shift, sigma
        return math.nan, math.nan


def _crossing(points: np.ndarray, ahead: np.ndarray, near: float, round_about: float) -> tuple[float, float]:
    """Returns where the real axis meets the patch, and the sigma of that.

    Both are NaN unless points lie on both sides of that place, and `near` the section.
    """
    tangent = np.exp(0.5j * np.angle(np.sum((points - points.mean()) ** 2)))
    if abs(tangent.imag) < _FLATTEST:
        return math.nan, math.nan
    local = points / tangent
    design = np.column_stack([np.ones(len(local)), local.real, local.real**2, ahead])
    residual = local.imag - median(local.imag)
    for _ in range(_ROUNDS):
        noise = max(robust_sigma(residual), _LEAST_NOISE)
        weight = biweight(residual / (_CUT_OFF * noise))
        weighted = design.T * weight
        held = np.diag([1e-9, 1e-9, (noise / _CURVATURE_SIGMA) ** 2, (noise / _SLOPE_SIGMA) ** 2])
        inverse = np.linalg.inv(weighted @ design + held)
        a, b, c, d = inverse @ (weighted @ local.imag)
        residual = local.imag - design @ [a, b, c, d]

    line, shift = 1 / tangent, 0.0
    rate = line.imag - b * line.real
    for _ in range(_CROSSING_STEPS):
        t = shift * line.real
        shift += (a + b * t + c * t * t - shift * line.imag) / (rate if abs(rate) > _FLATTEST / 2 else math.nan)
    t = shift * line.real
    used = weight > 0
    flanked = min(np.sum(local.real[used] < t), np.sum(local.real[used] > t)) >= _FLANKING
    if not flanked or abs(t) > round_about or np.abs(ahead[used]).min() > near:
        return math.nan, math.nan
    row = np.array([1, t, t * t, 0])
    roughness = max(noise - _SCANNER_NOISE, 0)
    return float(shift), math.hypot(noise * math.sqrt(row @ inverse @ row), roughness) / abs(rate)
