"""The wall and the floor, followed across a chart from cell to cell."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.arrays import (
    largest_around,
    least_around,
    mean_around,
    opened,
    percentile,
    spread,
)
from ...geometry.robust import row_medians
from ...runtime.lazy import ndimage
from .chart import Chart

_STEP, _ON_SURFACE = 0.02, 0.03
"""Neighbours join across a step of this much, and a cell joins the surface that passes this near. More in rock."""
_STEEPEST, _ROUGHEST = 1.2, 0.025
"""A steeper slope against the opening is a cliff. Roughness beyond the second, in metres, is taken for things."""
_WIDE = 0.4
"""A region that holds a square of this size is too wide for a cable or a bolt pocket."""
_FLUSH, WIDEST_TROUGH = 0.15, 1.0
"""A wall lies within the first of the opening. A raised strip that is narrower than the second is equipment."""
_TALLER_THAN_A_TRAIN, _LONGER_THAN_AN_ARM = 5.0, 2.0
"""Nothing that stands in a tunnel reaches so far round it; nor, in a single profile, does a cross-arm."""
_DEEPEST_NICHE, _SMALLEST_MOUTH = 1.5, 0.4
"""A hollow with sharp edges is the mouth of a passage if it is deeper than this, over that many square metres."""


@dataclass(frozen=True)
class Grown:
    """Grids on the chart."""

    surface: np.ndarray
    """The distance of the lining or the floor from the opening, carried on behind things and across gaps."""
    roughness: np.ndarray
    proud: np.ndarray
    """The cells that hold something before the surface."""
    wide: np.ndarray
    """The cells of wide, smooth regions."""
    mouth: np.ndarray
    bare: np.ndarray
    """The cells with no surface in or near them. A point there that happens to lie at its distance is not on it."""


def grow(chart: Chart, level: np.ndarray, deepest: np.ndarray) -> Grown:
    """Follows the wall and the floor across the chart.

    From the distance of each cell's surface, and of its deepest point. Both are NaN in an empty cell.
    """
    real = np.isfinite(level)
    row, column = ndimage.distance_transform_edt(~real, return_distances=False, return_indices=True)
    values, near = level.take(row * chart.shape[1] + column), largest_around(real, 3)
    regions, roughness = _smooth_regions(chart, values, near)
    wide = _holding(regions, near, chart.window(_WIDE, 2))
    bounding = _bounding(chart, regions, values, wide) & ~_is_trough(chart, values)
    seeds = opened(bounding, (1, 5) if chart.profiles else 3) & real
    if not seeds.any():
        return Grown(np.zeros_like(values), roughness, real & (values < -_FLUSH), wide, seeds, real)
    relief, limit = values - smoothed(chart, _bridged(chart, values, seeds)), np.maximum(_ON_SURFACE, 5 * roughness)
    behind = near & (relief > _FLUSH) & ~chart.floor
    mouth = _mouths(chart, behind, real & behind & ~seeds & (deepest > _DEEPEST_NICHE))
    # A niche, or the hole that a fall of rock leaves, bounds the tunnel however ragged it is.
    hollow = _broad(chart, near & (relief > limit) & ~chart.floor & ~mouth, real)
    # The side of a machine may touch the surface's line at its foot, and still be no part of it.
    standing = wide & (np.bincount(regions.ravel(), (relief < -_FLUSH).ravel() - 0.5) > 0).take(regions)
    joins = (np.abs(relief) < limit) | (((wide & (relief > 0)) | hollow) & (relief < _DEEPEST_NICHE))
    accepted = real & (seeds | (joins & ~standing)) & ~mouth
    surface = smoothed(chart, _bridged(chart, values, accepted if accepted.any() else seeds))
    surface = np.where((hollow & (relief < _DEEPEST_NICHE)) | (real & _is_tip(chart, surface, values)), values, surface)
    # An empty cell that a thing passes through along the tunnel is part of it, but its shadow beside it is not.
    proud = (values < surface - limit) & largest_around(real & (values < surface - limit), (3, 1))
    return Grown(surface, roughness, proud, wide, mouth, ~seeds & _is_bare(chart, accepted, real))


def _smooth_regions(chart: Chart, values: np.ndarray, usable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's region, within which the surface has no kink and no cliff; and its roughness."""
    slopes = [np.diff(values, axis=axis, append=values.take([-1], axis)) for axis in (0, 1)]
    trends = [median_of_five(slope, axis) for axis, slope in enumerate(slopes)]
    kinks = [np.abs(slope - trend) for slope, trend in zip(slopes, trends)]
    roughness = _roughness(chart, kinks, usable)
    links = [
        (kink < np.maximum(_STEP, 5 * roughness)) & (np.abs(trend) < _STEEPEST * size)
        for kink, trend, size in zip(kinks, trends, chart.cell)
    ]
    # A machine stands on the floor, and must not pass for wall by way of it.
    links[1][:, :-1] &= chart.floor[1:] == chart.floor[:-1]
    return _regions(usable & ~_is_ledge(chart, values), links), roughness


def _broad(chart: Chart, marked: np.ndarray, real: np.ndarray) -> np.ndarray:
    """The marked cells that lie in some wide square of marked ones, most of which hold points."""
    square = [max(round(_WIDE / side), 1 if chart.profiles and not axis else 3) for axis, side in enumerate(chart.cell)]
    cores = least_around(marked, square)
    if cores.any():
        cores &= mean_around(real, square, mode="constant") > 0.6
    return spread(cores, square)


def _is_trough(chart: Chart, values: np.ndarray) -> np.ndarray:
    """The cells of a strip with sharp edges that runs along the wall, standing the same way out of it throughout."""
    usual = row_medians(values[:: len(values) // 20 + 1].T)
    depth = ndimage.grey_closing(usual, chart.window(WIDEST_TROUGH)[1]) - usual
    strips, count = ndimage.label((depth > _FLUSH / 3) & ~chart.floor)
    steps, sharp = np.abs(np.diff(usual, prepend=usual[0], append=usual[-1])), np.zeros(len(usual), bool)
    for (own,) in ndimage.find_objects(strips, count):
        edges = steps[max(own.start - 1, 0) : own.start + 1], steps[own.stop : own.stop + 2]
        sharp[own] = min(edge.max() for edge in edges) > 0.4 * depth[own].max()
    return sharp & (np.abs(values - usual) < _STEP)


def _is_ledge(chart: Chart, values: np.ndarray) -> np.ndarray:
    """The cells on a level top low on the wall, such as a walkway's where the opening does not follow it."""
    normals, feet = chart.opening.normals(chart.rounds), chart.opening.at(chart.rounds) @ [1, 1j]
    low = np.flatnonzero(~chart.floor & (normals.imag < 0.2) & (feet.imag < chart.opening.low[1] + 2))
    ledge = np.zeros(chart.shape, bool)
    before, after = (np.clip(low + step, 0, len(feet) - 1) for step in (-1, 1))
    chord = feet[after] - feet[before] + values[:, after] * normals[after] - values[:, before] * normals[before]
    ledge[:, low] = (np.abs(chord.imag) < 0.2 * np.abs(chord.real)) & (values[:, low] < -_FLUSH)
    return ledge


def _is_tip(chart: Chart, surface: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Where the median took the tip off a nose of rock. Unlike a cable, that falls away along the tunnel both ways."""
    rows = np.arange(len(surface))
    hill = np.minimum(*(surface[np.clip(rows + step, 0, len(rows) - 1)] for step in (-4, 4))) - surface
    return (hill > _FLUSH / 2) & (values < surface) & (surface - values < hill) & (not chart.profiles)


def _is_bare(chart: Chart, accepted: np.ndarray, real: np.ndarray) -> np.ndarray:
    window, wall = (1, 5) if chart.profiles else 5, ~chart.floor
    found, scanned = (mean_around(cells & wall, window) for cells in (accepted, real))
    return wall & (found < 0.15 * scanned)


def median_of_five(values: np.ndarray, axis: int) -> np.ndarray:
    """A running median, many times faster than scipy's."""
    rows = values.swapaxes(0, axis)
    padded = np.concatenate([rows[:1], rows[:1], rows, rows[-1:], rows[-1:]])
    a, b, c, d, e = (padded[step : step + len(rows)].swapaxes(0, axis) for step in range(5))
    low, high = np.maximum(np.minimum(a, b), np.minimum(c, d)), np.minimum(np.maximum(a, b), np.maximum(c, d))
    return np.maximum(np.minimum(low, high), np.minimum(np.maximum(low, high), e))


def smoothed(chart: Chart, values: np.ndarray) -> np.ndarray:
    """A running median of a grid on the chart. Separate profiles lie too far apart to correct each other."""
    return median_of_five(values if chart.profiles else median_of_five(values, 0), 1)


def _roughness(chart: Chart, kinks: list[np.ndarray], near: np.ndarray) -> np.ndarray:
    """Cables make kinks round the tunnel but none along it, so only the latter are judged locally."""
    coarse = median_of_five(median_of_five(kinks[0], 0), 1)[::3, ::3]
    coarse = np.minimum(1.5 * median_of_five(median_of_five(coarse, 0), 1), _ROUGHEST)
    roughness = coarse.repeat(3, axis=0).repeat(3, axis=1)[: chart.shape[0], : chart.shape[1]]
    for part in (chart.floor, ~chart.floor):
        if (near & part).any():
            roughness = np.maximum(roughness, np.float32(percentile(kinks[1][near & part], 60)) * part)
    return roughness


def _regions(usable: np.ndarray, links: list[np.ndarray]) -> np.ndarray:
    """Labels from 1 up, through a grid of twice the size that has the links between its cells."""
    doubled = np.zeros((2 * usable.shape[0], 2 * usable.shape[1]), bool)
    doubled[::2, ::2], doubled[1::2, ::2], doubled[::2, 1::2] = usable, links[0] & usable, links[1] & usable
    return np.ascontiguousarray(ndimage.label(doubled)[0][::2, ::2])


def _holding(regions: np.ndarray, usable: np.ndarray, square: tuple[int, int]) -> np.ndarray:
    """The cells of the regions in which most of some such square is linked."""
    same = largest_around(regions, square) == least_around(regions + ~usable * np.int32(2**30), square)
    core = same & (mean_around(usable, square, mode="constant") > 0.7)
    return (np.bincount(regions[core], minlength=regions.max() + 1) > 0).take(regions) & usable


def _bounding(chart: Chart, regions: np.ndarray, values: np.ndarray, wide: np.ndarray) -> np.ndarray:
    """The regions that are surely the tunnel's own: long ones on the opening, and those that reach far round it.

    Size alone is no proof, since a duct is large too.
    """
    count, on_opening = regions.max() + 1, np.abs(values) < _FLUSH
    sizes, flush = np.bincount(regions.ravel(), minlength=count), np.bincount(regions[on_opening], minlength=count)
    large = np.flatnonzero(np.bincount(regions[wide], minlength=1))
    rank = np.zeros(count, np.intp)
    rank[large] = np.arange(1, len(large) + 1)
    ranks = rank.take(regions)
    rows, columns = np.zeros((len(large) + 1, chart.shape[0]), bool), np.zeros((len(large) + 1, chart.shape[1]), bool)
    rows.ravel()[ranks * chart.shape[0] + np.arange(chart.shape[0])[:, None]] = True
    columns.ravel()[ranks * chart.shape[1] + np.arange(chart.shape[1])] = True
    long = rows.sum(axis=1) >= 0.5 * regions.any(axis=1).sum()
    spans = columns[:, ~chart.floor].sum(axis=1) * chart.cell[1]
    all_round = spans > min(0.5 * np.sum(~chart.floor) * chart.cell[1], _TALLER_THAN_A_TRAIN)
    if chart.profiles:  # One profile may differ from both neighbours all round, and wires' shadows cut it into parts.
        all_round |= (spans > _LONGER_THAN_AN_ARM) & (rows.sum(axis=1) <= 3)
    chosen = (rank > 0) & ((long[rank] & (flush > 0.5 * sizes)) | all_round[rank])
    chosen[1 + np.argmax(np.bincount(regions[on_opening & ~chart.floor], minlength=count + 1)[1:]) :][:1] = True
    return chosen.take(regions)


def _mouths(chart: Chart, hollow: np.ndarray, deep: np.ndarray) -> np.ndarray:
    """The hollows of the wall that lead on into the ground."""
    if not deep.any():
        return deep
    labels = ndimage.label(largest_around(hollow, 3))[0]
    return (np.bincount(labels[deep], minlength=labels.max() + 1) * np.prod(chart.cell) >= _SMALLEST_MOUTH)[labels]


def _bridged(chart: Chart, values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Linear between the known cells, in whichever direction the gap is shorter."""
    wanted = np.flatnonzero(~known)
    row, column = np.divmod(wanted, values.shape[1])
    by_column = np.argsort(column.astype(np.uint16), kind="stable")
    along, gap_along = np.empty((2, len(wanted)))
    along[by_column], gap_along[by_column] = _across_gaps(values.T, column[by_column], row[by_column])
    about, gap_about = _across_gaps(values, row, column)
    bridged = values.copy()
    bridged.ravel()[wanted] = np.where(gap_along * chart.cell[0] < gap_about * chart.cell[1], along, about)
    return bridged


def _across_gaps(lines: np.ndarray, line: np.ndarray, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For the unknown cells of some lines, in order: the value between the known ones, and the width of the gap.

    A gap that is open at one end takes the other's value, and counts as very wide.
    """
    count = lines.shape[1]
    starts = np.flatnonzero(np.diff(line * (count + 1) + place, prepend=-9) != 1)
    lengths = np.diff(starts, append=len(place))
    before, after = place[starts] - 1, place[starts] + lengths
    first, last = lines[line[starts], np.maximum(before, 0)], lines[line[starts], np.minimum(after, count - 1)]
    has_first, has_last = before >= 0, after < count
    first, last = np.where(has_first, first, last * has_last), np.where(has_last, last, first * has_first)
    width = np.where(has_last, after, 11 * count) - np.where(has_first, before, -10 * count)
    gap = np.repeat(np.arange(len(starts)), lengths)
    return first[gap] + (place - before[gap]) * ((last - first) / width)[gap], width[gap]
