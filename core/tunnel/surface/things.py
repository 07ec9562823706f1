"""Telling rock from equipment, among the things that stand before the lining.

| The thing                                                       | Is taken for |
|-----------------------------------------------------------------|--------------|
| narrower than 0.3 m, or with the lining in view through it      | a fitting    |
| flat and shallow, or overhead and parallel to the roof          | a panel      |
| taller and longer than a cabinet, and parallel to the wall      | a panel      |
| short with sloping flanks, or as rough as the rock it stands on | doubtful     |
| anything else                                                   | obstruction  |
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...geometry.arrays import (
    largest_around,
    opened,
    percentile,
)
from ...runtime.lazy import ndimage
from ..census import TILE
from ..points import Points
from .chart import Chart, Placed
from .growing import WIDEST_TROUGH, Grown
from .kinds import BEYOND, DOUBTFUL, FITTING, OBSTRUCTION, PANEL, Thing

_NARROWEST, _LONG = 0.3, 4.0
"""In metres. What is narrower is a cable or a bracket, and what is longer runs along the tunnel."""
_SHALLOW, _DEEPEST_ROCK = 0.15, 0.7
"""In metres. A sign or a slab stands no prouder than the first, and rock on a rough wall no prouder than the second."""
_ROUGH_WALL, _LISTED_ROCK = 0.003, 0.1
_PARALLEL = 0.012
"""A slab that has dropped from the roof keeps the shape of the lining within this much."""
_THICKEST_CAST = 0.4
"""A block of the lining that was cast too thick stands no further out of its neighbours, in metres."""
_SMALLEST_CAST = 1.5
"""Such a block reaches at least this far along and round, in metres. Trays are lower, and cabinets are narrower."""
_TAPER = 0.15
"""A flank slopes if, for each metre of its depth, it runs this far along the tunnel."""
_BLOCK = 0.2
_MOST_THINGS = 200
"""Only the largest are judged, which bounds the time on a very rough wall."""


class Standing(NamedTuple):
    """What stands before the surface."""

    kinds: np.ndarray
    """For each cell, what a point before the surface is."""
    tips: np.ndarray
    """For each cell, the residual up to which that holds."""
    things: list[Thing]
    """Those to list."""


def find_things(chart: Chart, grown: Grown, points: Points, placed: Placed, residual: np.ndarray) -> Standing:
    """Judges each patch of cells that stands proud of the surface, by the table above."""
    kinds, tips = np.full(chart.shape, FITTING, np.uint8), np.full(chart.shape, -np.inf, np.float32)
    core = [max(round(_NARROWEST / side), 2) for side in chart.cell]
    core[0] = round(_NARROWEST / chart.cell[0]) or 1 if chart.profiles else core[0]
    labels, count = ndimage.label(opened(grown.proud, core) | grown.mouth)
    if not count:
        return Standing(kinds, tips, [])
    # A thing's flanks lie in the cells round it.
    reach = (1, 5) if chart.profiles else (5, 5)
    widened = np.where(labels > 0, labels, largest_around(labels, reach))
    near = np.flatnonzero(widened.take(placed.cell))
    owner, sizes = widened.take(placed.cell[near]), np.bincount(labels[:, chart.inner].ravel(), minlength=count + 1)
    boxes, things = ndimage.find_objects(widened), []
    for number in np.argsort(-sizes[1:], kind="stable")[:_MOST_THINGS] + 1:
        own, box = near[owner == number], boxes[number - 1]
        cells, depth = labels[box] == number, -residual[own]
        within = labels.take(placed.cell[own]) == number
        if within.sum() < 8:
            continue
        if grown.mouth[box][cells].mean() > 0.5:
            kind, body = BEYOND, own[depth < -_SHALLOW]
        else:
            kind = _judged(chart, grown, box, cells, points.run[own], depth, within)
            kinds[box][widened[box] == number] = kind
            tip = 1.1 * float(percentile(depth[within], 98)) + 0.02
            tips[box][widened[box] == number] = -tip
            body = own[(depth > max(0.3 * np.median(depth[within]), 0.015)) & (depth < tip)]
        rows = box[0].start + np.flatnonzero(cells.any(axis=1))
        in_tile = (chart.runs[rows] >= 0) & (chart.runs[rows] < TILE)
        body = body[(points.run[body] >= 0) & (points.run[body] < TILE)]
        shallow = kind == DOUBTFUL and percentile(depth[within], 90) < _LISTED_ROCK
        if kind != FITTING and not shallow and len(body) >= 3:
            area = sizes[number] * np.prod(chart.cell) * max(in_tile.mean(), 1 / len(rows))
            things.append(_thing(kind, points[body].rows, residual[body], float(area)))
    return Standing(kinds, tips, things)


def find_bulky(points: Points, residual: np.ndarray) -> list[Thing]:
    """Among points before the surface, things that the chart shows only edge on, such as columns."""
    kept = np.flatnonzero((residual < -_BLOCK * 1.5) & (points.run >= 0) & (points.run < TILE))
    rows, residual = points[kept].rows, residual[kept]
    if len(rows) < 50:
        return []
    block = tuple(((values - values.min()) / _BLOCK).astype(int) for values in rows.T)
    shape = [index.max() + 1 for index in block]
    flat = np.ravel_multi_index(block, shape)
    counts = np.bincount(flat, minlength=int(np.prod(shape))).reshape(shape)
    filled = counts >= max(2, 0.1 * percentile(counts[counts > 0], 90))
    # Only what has a face counts: wires and dust have none.
    lines = [_between_two(filled, axis) for axis in (0, 1)]
    faced = _between_two(lines[0], 1) | _between_two(lines[0], 2) | _between_two(lines[1], 2)
    if not faced.any():
        return []
    labels = ndimage.label(filled, np.ones((3, 3, 3)))[0]
    owner = labels.take(flat)
    return [_thing(OBSTRUCTION, rows[owner == n], residual[owner == n], 0.0) for n in np.unique(labels[faced])]


def _between_two(filled: np.ndarray, axis: int) -> np.ndarray:
    """The filled blocks that have a filled one on both sides."""
    result, rows = np.zeros_like(filled), filled.swapaxes(0, axis)
    result.swapaxes(0, axis)[1:-1] = rows[:-2] & rows[1:-1] & rows[2:]
    return result


def _judged(
    chart: Chart,
    grown: Grown,
    box: tuple[slice, slice],
    cells: np.ndarray,
    run: np.ndarray,
    depth: np.ndarray,
    within: np.ndarray,
) -> int:
    """By the table above. `within` marks the points of its own cells among those round it."""
    deepest = float(percentile(depth[within], 90))
    length, smooth_faced = float(np.ptp(run[within])), grown.wide[box][cells].mean() > 0.5
    long = length >= min(_LONG, 0.7 * (chart.runs[-2] - chart.runs[1]))
    if chart.floor[box[1]][cells.any(axis=0)].all():
        return OBSTRUCTION if deepest > 2 * _SHALLOW and smooth_faced else FITTING
    if not smooth_faced and np.mean(depth[within] < 0.15 * deepest) > 0.15:
        return FITTING
    if not long and _runs_on(chart, grown, box, cells):
        return FITTING
    rough = np.median(grown.roughness[:, ~chart.floor]) > _ROUGH_WALL
    columns = box[1].start + np.flatnonzero(cells.any(axis=0))
    if deepest < _SHALLOW:
        if long and not rough and len(columns) * chart.cell[1] < WIDEST_TROUGH:
            return OBSTRUCTION
        return DOUBTFUL if rough or chart.profiles else PANEL if smooth_faced else FITTING
    face = depth[within & (depth > 0.5 * deepest)]
    parallel = smooth_faced and np.ptp(np.percentile(face, [15, 85])) < _PARALLEL
    if parallel and deepest < _THICKEST_CAST and min(length, len(columns) * chart.cell[1]) >= _SMALLEST_CAST:
        return PANEL
    if length < 0.1:  # A cross-arm, or the end wall of a lay-by.
        return OBSTRUCTION
    if long:
        rocky = rough and np.median(grown.roughness[box][cells]) > _ROUGH_WALL and _wanders(run[within], depth[within])
        return DOUBTFUL if rocky and deepest < _DEEPEST_ROCK else OBSTRUCTION
    if (deepest < 2 * _DEEPEST_ROCK and _tapers(run, depth, deepest)) or (rough and deepest < _DEEPEST_ROCK):
        return DOUBTFUL
    overhead = chart.opening.normals(chart.rounds[columns]).imag.mean() > 0.3
    if parallel and overhead and deepest < _DEEPEST_ROCK:
        return PANEL
    return OBSTRUCTION if smooth_faced else FITTING


def _runs_on(chart: Chart, grown: Grown, box: tuple[slice, slice], cells: np.ndarray) -> bool:
    """Whether it is only a thicker spot on something narrow that goes on to both sides, such as a ledge."""
    rows, columns = (part.start + np.flatnonzero(cells.any(axis=1 - axis)) for axis, part in enumerate(box))
    reach = math.ceil(1.0 / chart.cell[0])
    sides = grown.proud[max(rows[0] - reach, 0) : rows[0], columns], grown.proud[rows[-1] + 1 :][:reach, columns]
    return all(side.mean() > 0.4 for side in sides if side.size) and any(side.size for side in sides)


def _tapers(run: np.ndarray, depth: np.ndarray, deepest: float) -> bool:
    """Whether its foot reaches further along the tunnel than its face does, at either end."""
    face, foot = run[depth > 0.75 * deepest], run[(depth > 0.15 * deepest) & (depth < 0.45 * deepest)]
    if len(face) < 5 or len(foot) < 5:
        return False
    first, last = np.percentile(face, [0.5, 99.5])
    beyond = np.maximum(first - foot, foot - last)
    return bool(np.mean(beyond > max(_TAPER * 0.45 * deepest, 0.02)) > 0.2)


def _wanders(run: np.ndarray, depth: np.ndarray) -> bool:
    """Whether its depth changes along the tunnel. That of a trough or a pipe does not."""
    ordered = depth[np.argsort(run)]
    return bool(np.std([np.median(part) for part in np.array_split(ordered, 8)]) > 0.05)


def _thing(kind: int, rows: np.ndarray, residual: np.ndarray, area: float) -> Thing:
    tip = np.argpartition(np.abs(residual), rank := int(0.98 * len(rows)))[rank]
    low, high = np.array([[percentile(values, percent) for values in rows.T] for percent in (0.2, 99.8)])
    return Thing(kind, low[0], high[0], low[1:], high[1:], rows[tip], float(residual[tip]), area)
