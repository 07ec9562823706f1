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
FLOOR_HOLE = 1.5
"""Beneath the gauge a hole may be this long or this wide, as under a tripod or over a drain."""
_PER_TILE, _RAYS, _SECTORS = round(TILE / SLICE), 256, 32
_UPPER = slice(4, 28)
"""The sectors that count for the coverage: all but the quarter beneath the gauge."""
_EYES = (0.5, 0.2)
"""As shares of the gauge's height. What a low scanner could not see behind a platform is no hole, so two look."""
_STRAY_SHARE, _WIRE = 0.03, 0.1
_PER_SECTOR = 16


@dataclass(frozen=True)
class Seen:
    """For each thin slice of a tile."""

    sectors: np.ndarray
    """By eye and upper sector: whether it has a point."""
    hole: np.ndarray
    """The width of the widest hole that is too long to pass, or 0."""


def look_round(tile: Tile, gauge: SweptGauge, longest_gap: float, widest_hole: float) -> Seen:
    """Which directions round the gauge have points in a tile.

    The tile's margin must be longer than `longest_gap` and `FLOOR_HOLE`.
    """
    points = _evidence(tile)
    u, v = (w.astype(np.float32) for w in gauge.from_section(tile.chainage(points.run), points.offset, points.height))
    lengths = int(longest_gap / SLICE + 1e-6) + 1, round(FLOOR_HOLE / SLICE)
    margin, (low, high) = max(lengths), (gauge.contour.low, gauge.contour.high)
    count, own = _PER_TILE + 2 * margin, slice(margin, -margin)
    row = np.clip(points.run * np.float32(1 / SLICE) + np.float32(margin + 1), 0, count + 1).astype(np.intp) * _RAYS
    middles = tile.start + (np.arange(count) - margin + 0.5) * SLICE
    on_line = (middles > 0) & (middles < tile.corridor.alignment.length)
    sectors, holes = [], []
    for share in _EYES:
        across, up = u - np.float32((low[0] + high[0]) / 2), v - np.float32(low[1] + share * (high[1] - low[1]))
        ray = (np.arctan2(across, up) * np.float32(_RAYS / math.tau) + np.float32(_RAYS / 2)).astype(np.intp)
        cell = row + np.minimum(ray, _RAYS - 1)
        counts, ranges = (
            np.bincount(cell, weights, (count + 2) * _RAYS).reshape(-1, _RAYS)[1:-1]
            for weights in (None, np.sqrt(across * across + up * up))
        )
        beneath = math.atan2((high[0] - low[0]) / 2 + 0.3, share * (high[1] - low[1]))
        floor = np.abs((np.arange(_RAYS) + 0.5) * (math.tau / _RAYS) - np.pi) > np.pi - beneath
        upper = _widest(counts, ranges, ~floor, lengths[0], on_line)
        # The floor lies at both ends of the rays, so they are turned half round for it.
        turned = [np.roll(values, _RAYS // 2, axis=-1) for values in (counts, ranges, floor)]
        lower = _widest(turned[0], turned[1], turned[2], lengths[1], on_line)
        holes.append(np.maximum(upper * (upper > widest_hole), lower * (lower > max(FLOOR_HOLE, widest_hole)))[own])
        sectors.append(counts[own].reshape(_PER_TILE, _SECTORS, -1)[:, _UPPER].sum(axis=2) > 0)
        if not holes[-1].any() and sectors[-1].reshape(-1, 10, sectors[-1].shape[1]).any(axis=1).all():
            break
    return Seen(np.stack([sectors[0], sectors[-1]], axis=1), np.min(holes, axis=0))


def _evidence(tile: Tile) -> Points:
    """Enough of the tile's points to show a hole, without those that another space would show through one."""
    counts = tile.corridor.counts[tile.number]
    sparse = min(float(np.percentile(counts[counts > 2], 10)) if counts.max() > 2 else 1.0, USUAL_SAMPLE)
    points = tile.within(tile.margin, math.ceil(len(tile.corridor.sample(tile.number)) * _PER_SECTOR / sparse))
    ranges = np.hypot(points.offset, points.height - np.float32(SECTOR_HEIGHT))
    # Another bore, or a mirror image, reaches far beyond the usual range. Most tiles have none.
    if np.mean(ranges > 2 * np.percentile(ranges[:: len(ranges) // 1000 + 1], 30) + 1) < 0.002:
        return points
    return points[~surface.is_foreign(tile.pieces, points)]


def _widest(counts: np.ndarray, ranges: np.ndarray, wanted: np.ndarray, length: int, on_line: np.ndarray) -> np.ndarray:
    """For each slice, the widest run of wanted rays that stays empty for `length` slices, at the range of its rims."""
    count = _windows(counts, length)
    usual, step = row_medians(count[:, ::8])[:, None], math.tau / _RAYS
    filled = count > _STRAY_SHARE * usual
    if filled[:, wanted].all():
        return np.zeros(len(counts))
    reach = np.where(filled, _windows(ranges, length) / np.maximum(count, 1), np.inf)
    # A wire or a stray in a hole does not fill it. Where points are few, each ray stands alone and must count.
    broad = ndimage.maximum_filter1d(ndimage.minimum_filter1d(filled, 3, axis=1), 3, axis=1)
    filled &= broad | (usual < 4) | (reach * step > _WIRE)
    rays = np.arange(_RAYS)
    before = np.maximum.accumulate(np.where(filled, rays, 0), axis=1)
    after = np.minimum.accumulate(np.where(filled, rays, _RAYS - 1)[:, ::-1], axis=1)[:, ::-1]
    rims = np.minimum(np.take_along_axis(reach, before, 1), np.take_along_axis(reach, after, 1))
    first, last = np.flatnonzero(wanted)[[0, -1]]
    spans = (np.minimum(after, last + 1) - np.maximum(before, first - 1) - 0.5) * step * np.minimum(rims, 99)
    widths = np.where(~filled & wanted, spans, 0).max(axis=1)
    widths *= np.convolve(on_line, np.ones(length), "valid") > length - 0.5
    padded = np.pad(widths, length - 1)
    return np.lib.stride_tricks.sliding_window_view(padded, length).max(axis=1)


def _windows(values: np.ndarray, length: int) -> np.ndarray:
    """The sums of each `length` rows in a row."""
    running = np.zeros((len(values) + 1, values.shape[1]), np.float32)
    running[1:] = values
    np.cumsum(running, axis=0, out=running)
    return running[length:] - running[:-length]


@dataclass(frozen=True)
class Coverage:
    """For each section."""

    share: np.ndarray
    """The least share of the directions that was seen in any metre of it."""
    gap: np.ndarray
    """The longest stretch without points that touches it."""
    hole: np.ndarray


def coverage_of(seen: dict[int, Seen], line: Alignment, edges: np.ndarray) -> Coverage:
    """How well each section was seen.

    From each tile that has points, for the sections between these values of `along`.
    """
    first, last = math.floor(edges[0] / TILE) - 1, math.floor(edges[-1] / TILE) + 1
    sectors = np.zeros(((last - first + 1) * _PER_TILE, 2, _UPPER.stop - _UPPER.start), bool)
    holes = np.full(len(sectors), np.nan)
    for tile in (tile for tile in seen if first <= tile <= last):
        part = slice((tile - first) * _PER_TILE, (tile - first + 1) * _PER_TILE)
        sectors[part], holes[part] = seen[tile].sectors, seen[tile].hole
    middles = first * TILE + (np.arange(len(sectors)) + 0.5) * SLICE
    exists = (middles >= 0) & (middles <= line.length)
    empty = (sectors[:, 0].sum(axis=1) < 4) & exists
    run = np.cumsum(~empty)
    lengths = np.where(empty, np.bincount(run, empty)[run] * SLICE, 0)
    result, metre = Coverage(*np.zeros((3, len(edges) - 1))), round(1 / SLICE)
    bounds = np.searchsorted(middles, edges)
    for row, ends in enumerate(zip(bounds, bounds[1:])):
        own = np.arange(ends[0], max(ends[1], ends[0] + 1))
        own = own[exists[own]] if exists[own].any() else own
        if len(own) >= metre:
            starts = np.unique(np.minimum(own[::metre], own[-1] + 1 - metre))
        else:
            starts = own[:1] - (metre - len(own)) // 2
        result.share[row] = min(sectors[start : start + metre].any(axis=0).mean(axis=1).max() for start in starts)
        result.gap[row], result.hole[row] = round(float(lengths[own].max()), 6), holes[own].max()
    return result
