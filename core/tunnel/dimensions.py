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
"""The share of the area that gaps may hide."""
_POCKET_WINDOW, _WIDEST_SHADOW = 0.5, 15.0
_END_VERTICES, _WIDEST_POCKET = 4, 0.7
_WIDEST_GAP_AT_EXTREME = 8.0
_FLAT, _FLAT_SPAN = 0.015, 10.0


@dataclass(frozen=True)
class Sizes:
    width: float
    height: float
    area: float

    @staticmethod
    def of(outline: Outline) -> Sizes:
        traced = replace(outline, detour=outline.path)
        return Sizes(extent(traced, 0), extent(traced, 1), area(traced))


def is_roofed(seen: np.ndarray) -> bool:
    """Whether the rays that were seen leave no wide gap, other than where the floor would be."""
    gaps = gaps_after(seen)
    middles = np.flatnonzero(seen) * 360 / len(seen) + gaps / 2
    return bool(np.all(gaps <= np.where(np.abs(middles % 360 - 180) < 40, 150, 45)))


def is_open_above(outline: Outline) -> bool:
    """Whether a gap overhead spans most of the width. Between high walls, the sky takes up only a small angle."""
    path = outline.path
    ends = rolled(path.vertices, -1)
    overhead = ~path.joined & (np.minimum(path.vertices[:, 1], ends[:, 1]) > outline.centre[1])
    return bool(np.any(overhead & (ends[:, 0] - path.vertices[:, 0] > 0.5 * np.ptp(path.vertices[:, 0]))))


def plain(outline: Outline, lining: Lining) -> Outline:
    """A lined outline without its bolt pockets, and with the narrow shadows of cables closed along the lining."""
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
    """A free outline, drawn straight across its pockets."""
    if outline.pockets is None or not outline.pockets.any() or np.sum(outline.seen & ~outline.pockets) < 10:
        return outline
    deep, face = np.flatnonzero(outline.seen & outline.pockets), np.flatnonzero(outline.seen & ~outline.pockets)
    spokes, following = (outline.vertices - outline.centre) @ [1, 1j], np.searchsorted(face, deep)
    start, end, ranges = spokes[face[following - 1]], spokes[face[following % len(face)]], outline.ranges.copy()
    narrow = (np.abs(end - start) < _WIDEST_POCKET) & (start != end)
    deep, start, across = deep[narrow], start[narrow], (end - start)[narrow].conj()
    # The share of each spoke at which it crosses the chord between the pocket's edges.
    ranges[deep] *= np.minimum((start * across).imag / (spokes[deep] * across).imag, 1)
    smooth = replace(outline, ranges=ranges, detour=None)
    return smooth if outline.detour is None else with_floor(smooth, outline.detour)


class Enclosed(NamedTuple):
    area: float
    centroid: np.ndarray


def area_and_centroid(vertices: np.ndarray) -> Enclosed:
    """Of the polygon through clockwise vertices."""
    origin = vertices.mean(axis=0)
    here = vertices - origin
    there = rolled(here, -1)
    twice = here[:, 1] * there[:, 0] - here[:, 0] * there[:, 1]
    if twice.sum() < 1e-9:
        return Enclosed(0.0, origin)
    return Enclosed(float(twice.sum() / 2), origin + twice @ (here + there) / (3 * twice.sum()))


def area(outline: Outline) -> float:
    """That of the opening, or NaN.

    Gaps are closed by straight lines, so long as the wall at their ends shows that little can be hidden there.
    """
    path = outline.path
    vertices, gaps = path.vertices, path.angles
    enclosed = area_and_centroid(vertices).area
    last = np.flatnonzero(gaps > 1.5 * 360 / len(outline.seen))
    if not len(last):
        return enclosed
    earlier, start, end, later = (
        vertices[(last + k) % len(vertices)] @ [1, 1j] for k in (-_END_VERTICES, 0, 1, 1 + _END_VERTICES)
    )
    bends = np.abs(np.angle([(end - start) * np.conj(start - earlier), (later - end) * np.conj(end - start)]))
    hidden = np.sum(np.abs(end - start) ** 2 / 4 * np.tan(np.minimum(bends.mean(axis=0), np.pi / 3)))
    return enclosed if hidden <= _HIDDEN_AREA * enclosed and gaps.max() < 150 else math.nan


def extent(outline: Outline, axis: int) -> float:
    """The width (axis 0) or the height (axis 1)."""
    path = outline.path
    values, gaps = path.vertices[:, axis], path.angles
    step = 360 / len(outline.seen)
    # One vertex alone, as at a corner, does not set the size.
    values = ring_medians(values, 3) if step <= 2 else values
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
    """The outline's points at two angles, in degrees clockwise from the crown. NaN in a gap."""
    rays = len(outline.ranges)
    place = np.round(np.array(angles) % 360 * rays / 360, 9)
    before, share = np.floor(place).astype(int) % rays, place % 1
    between = (1 - share) * outline.ranges[before] + share * outline.ranges[(before + 1) % rays]
    ranges = np.where(share == 0, outline.ranges[before], np.where(outline.joined[before], between, np.nan))
    return outline.centre + ranges[:, None] * np.column_stack([np.sin(np.radians(angles)), np.cos(np.radians(angles))])


def parse_chords(text: str) -> list[tuple[float, float]]:
    """Pairs of angles from a user's text.

    "60" is the chord that spans 60° evenly about the crown; "45:225" runs between those two angles.
    """
    chords = []
    for item in filter(None, re.split(r"[,;\s]+", re.sub(r"\s*:\s*", ":", text))):
        if not re.fullmatch(r"-?\d+(\.\d+)?(:-?\d+(\.\d+)?)?", item):
            raise InputError(phrase("'{}' is not a chord. Write angles in degrees, such as: 60, 180, 45:225.", item))
        angles = [float(part) for part in item.split(":")]
        chords.append((angles[0], angles[1]) if len(angles) == 2 else (-angles[0] / 2, angles[0] / 2))
    return chords
