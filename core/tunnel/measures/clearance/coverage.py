"""Where the scans saw through the gauge: in each direction from inside it, something must have been met."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....geometry.alignment import Alignment
from ....geometry.robust import row_medians
from ....runtime.lazy import ndimage
from ... import surface
from ...census import SECTOR_HEIGHT, TILE
from ...corridor import USUAL_SAMPLE
from ...gauge import SweptGauge
from ...points import Points
from ...tiles import Tile

SLICE = 0.1
"""Holes and gaps are measured in slices of so many metres along the tunnel."""
FLOOR_HOLE = 1.5
"""Beneath the gauge a hole may be so many metres long or wide, as under a tripod or over a drain."""
_PER_TILE = round(TILE / SLICE)
_PER_METRE = round(1 / SLICE)
_RAYS = 256
"""A hole's width is measured on so many rays round the gauge. They are 7 cm apart on a wall 3 m away."""
_SECTORS = 32
"""The coverage is counted in so many sectors, clockwise from straight down."""
_UPPER = slice(4, 28)
"""These sectors count for the coverage: all but the quarter beneath the gauge."""
_FEWEST_SECTORS = 4
"""A slice with points in fewer sectors is part of a gap, since a wire or a few strays can fill those."""
_EYES = (0.5, 0.2)
"""The rays start at these shares of the gauge's height. What a low scanner could not see behind a platform is no
hole, so two eyes look."""
_BESIDE_GAUGE = 0.3
"""The floor beneath the gauge is taken to reach so many metres beyond each of its sides."""
_STRAY_SHARE = 0.03
"""A ray holds only strays if it has no more than this share of a usual ray's points."""
_USUAL_STRIDE = 8
"""A usual ray is the median of one in so many, which is enough and costs less."""
_FEWEST_RAYS = 3
"""Fewer filled rays side by side may be a wire or a stray in a hole, and do not fill it."""
_SPARSE_RAY = 4
"""But where a usual ray has fewer points than this, each stands alone by chance and must count."""
_WIRE = 0.1
"""So must a ray that is wider than so many metres where it ends, since it may have met more than a wire."""
_FURTHEST_RIM = 99
"""A hole with no rim is taken to lie so many metres off, which keeps its width finite."""
_PER_SECTOR = 16
"""A tile is thinned until a sparse slice and sector of its corridor keeps so many points, which still shows a hole."""
_SPARSE_PERCENT = 10
"""That sparse one is fuller than so many percent of those that hold more than strays."""
_STRAY_POINTS = 2
"""One with no more points holds only strays."""
_USUAL_PERCENT = 30
"""The tunnel's usual range is beyond so many percent of the points. That holds even if most lie in another space."""
_RANGE_POINTS = 1000
"""It is a rough figure, and is taken from at most so many points."""
_FAR_RATIO = 2
"""A point is far if it lies beyond so many times the usual range, plus the margin, as in a mirror image."""
_FAR_MARGIN = 1
"""That margin is in metres."""
_FAR_SHARE = 0.002
"""A tile with a smaller share of far points shows no other space, and is spared the search for one."""


@dataclass(frozen=True)
class Seen:
    """This is what was seen in each thin slice of a tile."""

    sectors: np.ndarray
    """This says, by eye and upper sector, whether there is a point."""
    hole: np.ndarray
    """This is the width of the widest hole that is too long to pass, or 0."""


def look_round(tile: Tile, gauge: SweptGauge, longest_gap: float, widest_hole: float) -> Seen:
    """Returns which directions round the gauge have points in a tile, and the holes between them.

    The tile's margin must be longer than `longest_gap` and `FLOOR_HOLE`.
    """
    points = _evidence(tile)
    in_gauge = gauge.from_section(tile.chainage(points.run), points.offset, points.height)
    u, v = (values.astype(np.float32) for values in in_gauge)
    (left, bottom), (right, top) = gauge.contour.low, gauge.contour.high

    # A hole must last for so many slices, and may run on into the margin. An extra row at each end takes the rest.
    wall_length, floor_length = int(longest_gap / SLICE + 1e-6) + 1, round(FLOOR_HOLE / SLICE)
    margin = max(wall_length, floor_length)
    slices, in_tile = _PER_TILE + 2 * margin, slice(margin, -margin)
    row = np.clip(points.run * np.float32(1 / SLICE) + np.float32(margin + 1), 0, slices + 1).astype(np.intp) * _RAYS
    middles = tile.start + (np.arange(slices) - margin + 0.5) * SLICE
    on_line = (middles > 0) & (middles < tile.corridor.alignment.length)

    sectors, holes = [], []
    for share in _EYES:
        eye_height = share * (top - bottom)
        across, up = u - np.float32((left + right) / 2), v - np.float32(bottom + eye_height)
        ray = (np.arctan2(across, up) * np.float32(_RAYS / math.tau) + np.float32(_RAYS / 2)).astype(np.intp)
        cell = row + np.minimum(ray, _RAYS - 1)
        counts, ranges = (
            np.bincount(cell, weights, (slices + 2) * _RAYS).reshape(-1, _RAYS)[1:-1]
            for weights in (None, np.sqrt(across * across + up * up))
        )
        beneath = math.atan2((right - left) / 2 + _BESIDE_GAUGE, eye_height)
        floor = np.abs((np.arange(_RAYS) + 0.5) * (math.tau / _RAYS) - np.pi) > np.pi - beneath

        in_wall = _widest(counts, ranges, ~floor, wall_length, on_line)
        # The floor lies at both ends of the rays, so they are turned half round for it.
        turned = [np.roll(values, _RAYS // 2, axis=-1) for values in (counts, ranges, floor)]
        in_floor = _widest(turned[0], turned[1], turned[2], floor_length, on_line)
        hole = np.maximum(in_wall * (in_wall > widest_hole), in_floor * (in_floor > max(FLOOR_HOLE, widest_hole)))
        holes.append(hole[in_tile])
        sectors.append(counts[in_tile].reshape(_PER_TILE, _SECTORS, -1)[:, _UPPER].sum(axis=2) > 0)
        by_metre = sectors[-1].reshape(-1, _PER_METRE, sectors[-1].shape[1]).any(axis=1)
        if by_metre.all() and not holes[-1].any():
            break  # The other eye could add nothing.
    return Seen(np.stack([sectors[0], sectors[-1]], axis=1), np.min(holes, axis=0))


def _evidence(tile: Tile) -> Points:
    """Returns enough of the tile's points to show a hole, without those that another space would show through one."""
    counts = tile.corridor.counts[tile.number]
    counts = counts[counts > _STRAY_POINTS]
    sparse = min(float(np.percentile(counts, _SPARSE_PERCENT)), USUAL_SAMPLE) if len(counts) else 1.0
    points = tile.within(tile.margin, math.ceil(len(tile.corridor.sample(tile.number)) * _PER_SECTOR / sparse))
    ranges = np.hypot(points.offset, points.height - np.float32(SECTOR_HEIGHT))
    usual = np.percentile(ranges[:: len(ranges) // _RANGE_POINTS + 1], _USUAL_PERCENT)
    if np.mean(ranges > _FAR_RATIO * usual + _FAR_MARGIN) < _FAR_SHARE:
        return points
    return points[~surface.is_foreign(tile.pieces, points)]


def _widest(counts: np.ndarray, ranges: np.ndarray, wanted: np.ndarray, length: int, on_line: np.ndarray) -> np.ndarray:
    """Returns, for each slice, the width of the widest run of wanted rays that stays empty for `length` slices.

    `counts` and `ranges` have the number of points and the sum of their ranges, by slice and ray. A width is in metres,
    at the range of the hole's nearer rim.
    """
    count = _windows(counts, length)
    usual = row_medians(count[:, ::_USUAL_STRIDE])[:, None]
    filled = count > _STRAY_SHARE * usual
    if filled[:, wanted].all():
        return np.zeros(len(counts))
    step = math.tau / _RAYS
    reach = np.where(filled, _windows(ranges, length) / np.maximum(count, 1), np.inf)
    broad = ndimage.maximum_filter1d(ndimage.minimum_filter1d(filled, _FEWEST_RAYS, axis=1), _FEWEST_RAYS, axis=1)
    filled &= broad | (usual < _SPARSE_RAY) | (reach * step > _WIRE)

    # The rims of an empty ray are the filled rays before it and after it.
    rays = np.arange(_RAYS)
    before = np.maximum.accumulate(np.where(filled, rays, 0), axis=1)
    after = np.minimum.accumulate(np.where(filled, rays, _RAYS - 1)[:, ::-1], axis=1)[:, ::-1]
    rims = np.minimum(np.take_along_axis(reach, before, 1), np.take_along_axis(reach, after, 1))
    first, last = np.flatnonzero(wanted)[[0, -1]]
    angles = (np.minimum(after, last + 1) - np.maximum(before, first - 1) - 0.5) * step
    widths = np.where(~filled & wanted, angles * np.minimum(rims, _FURTHEST_RIM), 0).max(axis=1)

    # A window that reaches beyond the line's end shows no hole. Each slice takes the worst window that holds it.
    widths *= np.convolve(on_line, np.ones(length), "valid") > length - 0.5
    padded = np.pad(widths, length - 1)
    return np.lib.stride_tricks.sliding_window_view(padded, length).max(axis=1)


def _windows(values: np.ndarray, length: int) -> np.ndarray:
    """Returns the sum over each window of `length` consecutive rows."""
    running = np.zeros((len(values) + 1, values.shape[1]), np.float32)
    running[1:] = values
    np.cumsum(running, axis=0, out=running)
    return running[length:] - running[:-length]


@dataclass(frozen=True)
class Coverage:
    """This says how well each section was seen."""

    share: np.ndarray
    """This is the least share of the directions that was seen in any metre of it."""
    gap: np.ndarray
    """This is the longest stretch without points that touches it."""
    hole: np.ndarray
    """This is the width of its widest hole that is too long to pass, or 0. It is NaN where a tile has no points."""


def coverage_of(seen: dict[int, Seen], line: Alignment, edges: np.ndarray) -> Coverage:
    """Returns the coverage of the sections between these values of `along`, from each tile that has points."""
    first, last = math.floor(edges[0] / TILE) - 1, math.floor(edges[-1] / TILE) + 1
    sectors = np.zeros(((last - first + 1) * _PER_TILE, len(_EYES), _UPPER.stop - _UPPER.start), bool)
    holes = np.full(len(sectors), np.nan)
    for tile in seen:
        if first <= tile <= last:
            part = slice((tile - first) * _PER_TILE, (tile - first + 1) * _PER_TILE)
            sectors[part], holes[part] = seen[tile].sectors, seen[tile].hole

    middles = first * TILE + (np.arange(len(sectors)) + 0.5) * SLICE
    on_line = (middles >= 0) & (middles <= line.length)
    empty = (sectors[:, 0].sum(axis=1) < _FEWEST_SECTORS) & on_line
    gap_number = np.cumsum(~empty)
    gap_lengths = np.where(empty, np.bincount(gap_number, empty)[gap_number] * SLICE, 0)

    coverage = Coverage(*np.zeros((3, len(edges) - 1)))
    bounds = np.searchsorted(middles, edges)
    for section, (start, end) in enumerate(zip(bounds, bounds[1:])):
        slices = np.arange(start, max(end, start + 1))
        if on_line[slices].any():
            slices = slices[on_line[slices]]
        by_metre = (sectors[at : at + _PER_METRE].any(axis=0) for at in _metre_starts(slices))
        coverage.share[section] = min(by_eye.mean(axis=1).max() for by_eye in by_metre)
        coverage.gap[section] = round(float(gap_lengths[slices].max()), 6)
        coverage.hole[section] = holes[slices].max()
    return coverage


def _metre_starts(slices: np.ndarray) -> np.ndarray:
    """Returns the first slice of each metre that covers a section. A shorter section lies in the middle of its one."""
    if len(slices) < _PER_METRE:
        return slices[:1] - (_PER_METRE - len(slices)) // 2
    return np.unique(np.minimum(slices[::_PER_METRE], slices[-1] + 1 - _PER_METRE))
