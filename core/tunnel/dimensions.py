"""Sizes of a measured outline. One that a gap hides is NaN."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..geometry.arrays import ring_medians, rolled
from ..phrases import phrase
from .lining import Lining
from .outline import Outline, gaps_after, with_floor
from .rays import running_median

_HIDDEN_AREA = 0.01
"""Gaps may hide this share of the area. With more, it is not reported."""
_GAP_STEPS = 1.5
"""Vertices that lie more steps of the rays apart than this have a ray missing between them."""
_END_VERTICES = 4
"""The wall's direction at the end of a gap is taken over so many vertices, which evens out their noise."""
_STEEPEST_BEND = np.pi / 3
"""The wall is taken to bulge from a gap's chord by at most this angle, which keeps the hidden area finite."""
_WIDEST_GAP = 150
"""A missing floor leaves a gap of up to so many degrees. With a wider one, the opening is not enclosed."""
_WIDEST_ROOF_GAP = 45
"""In the walls and the roof, a gap may span so many degrees. A wider one is taken for open sky."""
_FLOOR_ANGLE = 40
"""A gap is in the floor if its middle lies within so many degrees of straight down."""
_OPEN_SHARE = 0.5
"""A section is open above if one gap overhead spans more than this share of its width."""
_POCKET_WINDOW = 0.5
"""The lining's face is the median over so many metres, of which a bolt pocket takes up less than half."""
_WIDEST_SHADOW = 15.0
"""A gap of up to so many degrees is a cable's shadow, if the lining runs up to it from both sides."""
_WIDEST_POCKET = 0.7
"""A hollow of so many metres across, or more, is no pocket but part of the shape."""
_FEWEST_ON_FACE = 10
"""With fewer rays outside its pockets, an outline has no face to draw them to."""
_FINE_STEP = 2
"""With rays up to so many degrees apart, one vertex alone does not set a size. Coarser ones each have to count."""
_WIDEST_GAP_AT_EXTREME = 8.0
"""A gap of more degrees beside the outermost vertices may hide a wall that bulges further."""
_FLAT = 0.015
"""Vertices within so many metres of a line, or of the lining, lie on it."""
_FLAT_SPAN = 10.0
"""The outline is flat at its extreme if its vertices keep to that for so many degrees."""


@dataclass(frozen=True)
class Sizes:
    """These are an outline's width and height in metres, and its area in square metres."""

    width: float
    height: float
    area: float

    @staticmethod
    def of(outline: Outline) -> Sizes:
        """Returns the sizes of an outline."""
        traced = replace(outline, detour=outline.path)  # So its path is worked out only once.
        return Sizes(extent(traced, 0), extent(traced, 1), area(traced))


def is_roofed(seen: np.ndarray) -> bool:
    """Returns whether the rays that were seen leave no wide gap, other than where the floor would be."""
    gaps = gaps_after(seen)
    middles = np.flatnonzero(seen) * 360 / len(seen) + gaps / 2
    in_floor = np.abs(middles % 360 - 180) < _FLOOR_ANGLE
    return bool(np.all(gaps <= np.where(in_floor, _WIDEST_GAP, _WIDEST_ROOF_GAP)))


def is_open_above(outline: Outline) -> bool:
    """Returns whether a gap overhead spans most of the width. Between high walls, the sky is only a small angle."""
    path = outline.path
    ends = rolled(path.vertices, -1)
    overhead = ~path.joined & (np.minimum(path.vertices[:, 1], ends[:, 1]) > outline.centre[1])
    wide = ends[:, 0] - path.vertices[:, 0] > _OPEN_SHARE * np.ptp(path.vertices[:, 0])
    return bool(np.any(overhead & wide))


def plain(outline: Outline, lining: Lining) -> Outline:
    """Returns a lined outline without its bolt pockets, and with the shadows of cables closed along the lining."""
    if not np.array_equal(outline.centre, lining.centre):
        return outline
    rays, seen = len(outline.ranges), np.flatnonzero(outline.seen)
    fitted = np.hypot(*(lining.vertices(rays) - outline.centre).T)
    relief = (outline.ranges - fitted)[seen]
    usual = running_median(relief, rays, _POCKET_WINDOW, lining.radius)
    relief = np.where(relief > usual + lining.limit, usual, relief)
    on_lining = np.abs(relief) < max(lining.limit, _FLAT)
    shadow = (gaps_after(outline.seen) <= _WIDEST_SHADOW) & on_lining & rolled(on_lining, -1)
    closed = shadow[np.searchsorted(seen, np.arange(rays), side="right") - 1]
    ranges = np.where(outline.seen | closed, fitted + np.interp(np.arange(rays), seen, relief, period=rays), np.nan)
    smooth = replace(outline, ranges=ranges, joined=outline.joined | closed, detour=None)
    return smooth if outline.detour is None else with_floor(smooth, outline.detour)


def without_pockets(outline: Outline) -> Outline:
    """Returns a free outline, drawn straight across its pockets."""
    if outline.pockets is None or not outline.pockets.any():
        return outline
    deep, face = np.flatnonzero(outline.seen & outline.pockets), np.flatnonzero(outline.seen & ~outline.pockets)
    if len(face) < _FEWEST_ON_FACE:
        return outline
    spokes = (outline.vertices - outline.centre) @ [1, 1j]
    following = np.searchsorted(face, deep)
    start, end = spokes[face[following - 1]], spokes[face[following % len(face)]]
    narrow = (np.abs(end - start) < _WIDEST_POCKET) & (start != end)
    deep, start, across = deep[narrow], start[narrow], (end - start)[narrow].conj()
    ranges = outline.ranges.copy()
    # Each spoke is cut where it crosses the chord between the pocket's edges.
    ranges[deep] *= np.minimum((start * across).imag / (spokes[deep] * across).imag, 1)
    smooth = replace(outline, ranges=ranges, detour=None)
    return smooth if outline.detour is None else with_floor(smooth, outline.detour)


class Enclosed(NamedTuple):
    """This is what a polygon encloses."""

    area: float
    centroid: np.ndarray


def area_and_centroid(vertices: np.ndarray) -> Enclosed:
    """Returns the area and the centroid of the polygon through clockwise vertices."""
    origin = vertices.mean(axis=0)
    here = vertices - origin
    there = rolled(here, -1)
    twice = here[:, 1] * there[:, 0] - here[:, 0] * there[:, 1]
    if twice.sum() < 1e-9:
        return Enclosed(0.0, origin)
    return Enclosed(float(twice.sum() / 2), origin + twice @ (here + there) / (3 * twice.sum()))


def area(outline: Outline) -> float:
    """Returns the area of the opening, or NaN.

    Gaps are closed by straight lines, so long as the wall at their ends shows that little can be hidden there. Behind a
    chord of the length c, from which the wall bends away by the angle β at both ends, lies at most the triangle

        hidden = c² / 4 · tan β
    """
    path = outline.path
    vertices, gaps = path.vertices, path.angles
    enclosed = area_and_centroid(vertices).area
    before_gap = np.flatnonzero(gaps > _GAP_STEPS * 360 / len(outline.seen))
    if not len(before_gap):
        return enclosed
    earlier, start, end, later = (
        vertices[(before_gap + step) % len(vertices)] @ [1, 1j] for step in (-_END_VERTICES, 0, 1, 1 + _END_VERTICES)
    )
    chord = end - start
    bends = np.abs(np.angle([chord * np.conj(start - earlier), (later - end) * np.conj(chord)]))
    hidden = np.sum(np.abs(chord) ** 2 / 4 * np.tan(np.minimum(bends.mean(axis=0), _STEEPEST_BEND)))
    return enclosed if hidden <= _HIDDEN_AREA * enclosed and gaps.max() < _WIDEST_GAP else math.nan


def extent(outline: Outline, axis: int) -> float:
    """Returns the width (axis 0) or the height (axis 1), or NaN."""
    path = outline.path
    values, gaps = path.vertices[:, axis], path.angles
    step = 360 / len(outline.seen)
    if step <= _FINE_STEP:
        values = ring_medians(values, 3)
    beside = np.maximum(gaps, rolled(gaps, 1))
    for signed in (values, -values):
        extreme = signed > signed.max() - _FLAT
        beside_gap = beside[extreme].max()
        # Beside a gap the wall may bulge further, unless it is flat there, as a floor is.
        flat = extreme.sum() * step >= _FLAT_SPAN and beside_gap < 180
        if beside_gap > max(_WIDEST_GAP_AT_EXTREME, step) and not flat:
            return math.nan
    return float(np.ptp(values))


def chord_ends(outline: Outline, angles: tuple[float, float]) -> np.ndarray:
    """Returns the outline's points at two angles, in degrees clockwise from the crown. One in a gap is NaN."""
    rays = len(outline.ranges)
    place = np.round(np.array(angles) % 360 * rays / 360, 9)
    before, share = np.floor(place).astype(int) % rays, place % 1
    between = (1 - share) * outline.ranges[before] + share * outline.ranges[(before + 1) % rays]
    ranges = np.where(share == 0, outline.ranges[before], np.where(outline.joined[before], between, np.nan))
    return outline.centre + ranges[:, None] * np.column_stack([np.sin(np.radians(angles)), np.cos(np.radians(angles))])


def parse_chords(text: str) -> list[tuple[float, float]]:
    """Returns pairs of angles from a user's text.

    "60" is the chord that spans 60° evenly about the crown; "45:225" runs between those two angles.
    """
    chords = []
    for chord in filter(None, re.split(r"[,;\s]+", re.sub(r"\s*:\s*", ":", text))):
        if not re.fullmatch(r"-?\d+(\.\d+)?(:-?\d+(\.\d+)?)?", chord):
            raise InputError(phrase("'{}' is not a chord. Write angles in degrees, such as: 60, 180, 45:225.", chord))
        angles = [float(part) for part in chord.split(":")]
        chords.append((angles[0], angles[1]) if len(angles) == 2 else (-angles[0] / 2, angles[0] / 2))
    return chords
