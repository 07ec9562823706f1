"""Telling rock from equipment, among the things that stand before the lining.

| The thing                                                       | Is taken for |
|-----------------------------------------------------------------|--------------|
| narrower than 0.3 m, or with the lining in view through it      | a fitting    |
| small, square-ended and on a side wall                          | obstruction  |
| flat and shallow, or overhead and parallel to the roof          | a panel      |
| taller and longer than a cabinet, and parallel to the wall      | a panel      |
| with a flat, upright face and square ends                       | obstruction  |
| short with sloping flanks, or as rough as the rock it stands on | doubtful     |
| anything else                                                   | obstruction  |
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...geometry.arrays import largest_around, opened, percentile
from ...runtime.lazy import ndimage
from ..census import TILE
from ..points import Points
from .chart import Chart, Placed
from .growing import WIDEST_TROUGH, Grown
from .kinds import BEYOND, DOUBTFUL, FITTING, OBSTRUCTION, PANEL, Thing

_NARROWEST = 0.3
"""What is narrower than so many metres is a cable or a bracket."""
_FLANKS = 5
"""A thing's flanks lie in the cells round it, within a box of so many."""
_MOST_THINGS = 200
"""Only so many of the largest are judged, which bounds the time on a very rough wall."""
_FEWEST_JUDGED = 8
"""A patch with fewer points shows no shape, and stays a fitting."""
_FEWEST_LISTED = 3
"""A thing is listed only if so many points of its body lie in the tile. Fewer may be strays."""
_DEPTH_PERCENT = 90
"""A thing is as deep as this percentile of its points, so that a bracket on it does not count."""
_TIP_SHARE = 0.98
"""Its tip is the point that this share of its points do not pass, which leaves out strays."""
_TIP_RATIO = 1.1
"""What stands out so many times as far as the tip, plus the margin, is no part of the thing but a fitting before it."""
_TIP_MARGIN = 0.02
"""That margin is in metres, and allows for noise."""
_BODY_SHARE = 0.3
"""Its body is what stands out by this share of its median depth, which leaves out the lining round it."""
_LEAST_BODY = 0.015
"""The body also stands out by so many metres, to be clear of the lining's noise."""
_BOX_PERCENTS = (0.2, 99.8)
"""Its box runs between these percentiles of the body, so that a stray cannot stretch it."""
_LISTED_ROCK = 0.1
"""Rock that stands out by less than so many metres is only the wall's relief, and is not listed."""

_LONG = 4.0
"""What is longer than so many metres runs along the tunnel."""
_LONG_SHARE = 0.7
"""In a short piece, so does what takes up this share of its length."""
_SHORTEST = 0.1
"""What is shorter than so many metres is a cross-arm, or the end wall of a lay-by."""
_SHALLOW = 0.15
"""A sign or a slab stands out by no more than so many metres."""
_LOW_ON_FLOOR = 2 * _SHALLOW
"""What stands no more than so many metres above the floor, as a rail does, is a fitting."""
_DEEPEST_ROCK = 0.7
"""Rock on a rough wall stands out by no more than so many metres."""
_DEEPEST_NOSE = 2 * _DEEPEST_ROCK
"""With sloping flanks, which equipment does not have, it may stand out by so many metres."""
_ROUGH_WALL = 0.003
"""A wall with a roughness of over so many metres is rock or sprayed concrete."""
_AT_LINING = 0.15
"""A point that stands out by less than this share of a thing's depth is on the lining."""
_SEEN_THROUGH = 0.15
"""The lining is in view through a thing if over this share of the points in its cells are on the lining."""
_FRONT = 0.5
"""The points beyond this share of a thing's depth show whether it is parallel to the lining."""
_FRONT_PERCENTS = (15, 85)
"""Their spread is taken between these percentiles, which leaves out the edges."""
_PARALLEL = 0.012
"""A slab that has dropped from the roof keeps the shape of the lining within so many metres."""
_OVERHEAD = 0.3
"""A thing is overhead if the lining's outward normal rises by this sine, which is about 17°."""
_THINNEST_BOX = 0.06
"""A box on the wall stands out by at least so many metres. What is thinner may be concrete that has come loose."""
_LARGEST_BOX = 0.7
"""Such a box covers no more than so many square metres. No block is cast so small."""
_THICKEST_CAST = 0.4
"""A block of the lining that was cast too thick stands no further out of its neighbours, in metres."""
_SMALLEST_CAST = 1.5
"""Such a block reaches at least this far along and round, in metres. Trays are lower, and cabinets are narrower."""

_RUN_ON = 1.0
"""Something narrow that goes on from a thing is looked for over so many metres to each side."""
_RUN_ON_SHARE = 0.4
"""It is there if over this share of the cells stand proud. Being narrower than the thing, it does not fill them all."""
_ALL_ALONG = 0.5
"""A column that stands proud in this share of its rows holds a pipe or a tray, which is no flank of what it passes."""
_FACE = 0.75
"""A thing's face is what lies beyond this share of its depth."""
_FOOT = 0.45
"""Its foot is what lies between the lining and this share of its depth."""
_FEWEST_FOR_TAPER = 5
"""With fewer points on the face or the foot, a slope cannot be told."""
_FACE_ENDS = (0.5, 99.5)
"""The face ends at these percentiles of its runs, so that a stray cannot stretch it."""
_TAPER = 0.15
"""A flank slopes if, for each metre of its depth, it runs this far along the tunnel."""
_LEAST_TAPER = 0.02
"""It must also run so many metres, which the noise on a square end does not."""
_TAPERING_SHARE = 0.2
"""Over this share of the foot must lie so far beyond the face. The rest may lie along the thing's sides."""
_RAMP = np.linspace(0.15, 0.65, 6)
"""A flank that slopes has points beyond the face in most of the bands between these shares of its depth."""
_FALLING = 0.5
"""Their depth falls as they lie further beyond it, with at least this correlation."""
_DOOR_PERCENT = 25
"""A door is first sought at this percentile of the cells' distances from the line, which is past a pipe before it."""
_DOOR_BANDS = (0.05, 0.02, 0.008)
"""It is fitted to the cells within each of these distances in turn, in metres. No rock is as flat as the last."""
_DOOR_SHARE = 0.4
"""It fills this share of the cells. The others hold its top, its underside and what is fixed beside it."""
_ASKEW = 0.12
"""It is upright and in line with the tunnel to this slope, which allows for a cabinet that leans with the cant."""
_PLUMB = 0.025
"""A sign is upright to this slope. A slab that hinges out of an upright wall leans more."""
_WANDER_PARTS = 8
"""A long thing's depth is compared between so many parts of its length."""
_WANDER = 0.05
"""It wanders, as rock does, if the sigma of those depths is over so many metres."""

_BLOCK = 0.2
"""Bulky things are looked for in cubes with a side of so many metres. A face spans three, and so is wider than a
cable."""
_BULKY_DEPTH = _BLOCK * 1.5
"""Only points more than so many metres before the surface count, which leaves out what is fixed flat to it."""
_FEWEST_BULKY = 50
"""Fewer such points show nothing bulky."""
_FEWEST_IN_BLOCK = 2
"""A block is filled if it has so many points. One alone may be dust."""
_FILLED_SHARE = 0.1
"""It must also have this share of a full block's points, since a dense cloud has more dust."""
_FULL_PERCENT = 90
"""A full block is one at this percentile of those with any point."""


class Standing(NamedTuple):
    """This is what stands before the surface."""

    kinds: np.ndarray
    """This says, for each cell, what a point before the surface is."""
    tips: np.ndarray
    """This is, for each cell, the residual up to which that holds."""
    things: list[Thing]
    """These are the things to list."""


def find_things(chart: Chart, grown: Grown, points: Points, placed: Placed, residual: np.ndarray) -> Standing:
    """Returns what each patch of cells that stands proud of the surface is, by the table above."""
    kinds, tips = np.full(chart.shape, FITTING, np.uint8), np.full(chart.shape, -np.inf, np.float32)
    narrowest = [max(round(_NARROWEST / side), 2) for side in chart.cell]
    if chart.profiles:
        narrowest[0] = max(round(_NARROWEST / chart.cell[0]), 1)
    patches, count = ndimage.label(opened(grown.proud, narrowest) | grown.mouth)
    if not count:
        return Standing(kinds, tips, [])

    flanks = (1, _FLANKS) if chart.profiles else (_FLANKS, _FLANKS)
    widened = np.where(patches > 0, patches, largest_around(patches, flanks))
    near = np.flatnonzero(widened.take(placed.cell))
    patch_of = widened.take(placed.cell[near])
    sizes = np.bincount(patches[:, chart.inner].ravel(), minlength=count + 1)
    largest_first = np.argsort(-sizes[1:], kind="stable") + 1
    boxes, things = ndimage.find_objects(widened), []
    along = largest_around(grown.proud.mean(axis=0) > _ALL_ALONG, 3)
    for number in largest_first[:_MOST_THINGS]:
        members, box = near[patch_of == number], boxes[number - 1]
        cells, depth = patches[box] == number, -residual[members]
        within = patches.take(placed.cell[members]) == number
        if within.sum() < _FEWEST_JUDGED:
            continue
        if grown.mouth[box][cells].mean() > 0.5:
            kind, body = BEYOND, members[depth < -_SHALLOW]
        else:
            passing = along[placed.cell[members] % chart.shape[1]]
            lean = min(
                _lean_of_face(points[own], placed.cell[own]) for own in (members[within & ~passing], members[within])
            )
            kind = _judged(chart, grown, box, cells, points.run[members], depth, within, passing, lean)
            tip = _TIP_RATIO * float(percentile(depth[within], 100 * _TIP_SHARE)) + _TIP_MARGIN
            with_flanks = widened[box] == number
            kinds[box][with_flanks], tips[box][with_flanks] = kind, -tip
            base = max(_BODY_SHARE * np.median(depth[within]), _LEAST_BODY)
            body = members[(depth > base) & (depth < tip)]

        rows = box[0].start + np.flatnonzero(cells.any(axis=1))
        in_tile = (chart.runs[rows] >= 0) & (chart.runs[rows] < TILE)
        body = body[(points.run[body] >= 0) & (points.run[body] < TILE)]
        is_relief = kind == DOUBTFUL and percentile(depth[within], _DEPTH_PERCENT) < _LISTED_ROCK
        if kind != FITTING and not is_relief and len(body) >= _FEWEST_LISTED:
            area = sizes[number] * np.prod(chart.cell) * max(in_tile.mean(), 1 / len(rows))
            things.append(_thing(kind, points[body].rows, residual[body], float(area)))
    return Standing(kinds, tips, things)


def find_bulky(points: Points, residual: np.ndarray) -> list[Thing]:
    """Returns the things that the chart shows only edge on, such as columns, among points before the surface."""
    kept = np.flatnonzero((residual < -_BULKY_DEPTH) & (points.run >= 0) & (points.run < TILE))
    rows, residual = points[kept].rows, residual[kept]
    if len(rows) < _FEWEST_BULKY:
        return []
    indices = tuple(((values - values.min()) / _BLOCK).astype(int) for values in rows.T)
    shape = [index.max() + 1 for index in indices]
    block = np.ravel_multi_index(indices, shape)
    counts = np.bincount(block, minlength=int(np.prod(shape))).reshape(shape)
    filled = counts >= max(_FEWEST_IN_BLOCK, _FILLED_SHARE * percentile(counts[counts > 0], _FULL_PERCENT))

    # Only what has a face counts: wires and dust have none.
    along, across = (_between_two(filled, axis) for axis in (0, 1))
    faced = _between_two(along, 1) | _between_two(along, 2) | _between_two(across, 2)
    if not faced.any():
        return []
    bodies = ndimage.label(filled, np.ones((3, 3, 3)))[0]
    body_of = bodies.take(block)
    return [
        _thing(OBSTRUCTION, rows[body_of == body], residual[body_of == body], 0.0) for body in np.unique(bodies[faced])
    ]


def _between_two(filled: np.ndarray, axis: int) -> np.ndarray:
    """Returns the filled blocks that have a filled one on both sides along an axis."""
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
    passing: np.ndarray,
    lean: float,
) -> int:
    """Returns a patch's kind, by the table above.

    `cells` marks the patch in its `box` on the chart. `run` and `depth` are those of the points in and round it, and
    `within` marks the ones in it. `passing` marks those in line with something that runs along the tunnel. `lean`
    is that of `_lean_of_face`.
    """
    deepest = float(percentile(depth[within], _DEPTH_PERCENT))
    length = float(np.ptp(run[within]))
    long = length >= min(_LONG, _LONG_SHARE * (chart.runs[-2] - chart.runs[1]))
    smooth_faced = grown.wide[box][cells].mean() > 0.5
    if chart.floor[box[1]][cells.any(axis=0)].all():
        return OBSTRUCTION if deepest > _LOW_ON_FLOOR and smooth_faced else FITTING
    if not smooth_faced and np.mean(depth[within] < _AT_LINING * deepest) > _SEEN_THROUGH:
        return FITTING
    if not long and _runs_on(chart, grown, box, cells):
        return FITTING

    rough = np.median(grown.roughness[:, ~chart.floor]) > _ROUGH_WALL
    columns = box[1].start + np.flatnonzero(cells.any(axis=0))
    width = len(columns) * chart.cell[1]
    overhead = chart.opening.normals(chart.rounds[columns]).imag.mean() > _OVERHEAD
    made = lean < _ASKEW and not _ramps(run[~passing], depth[~passing], deepest)
    if deepest < _SHALLOW:
        # An upright plate on a leaning wall stands out like a wedge, as concrete that has come loose does not.
        is_wedge = made and lean < _PLUMB and np.ptp(np.percentile(depth[within], _FRONT_PERCENTS)) > _PARALLEL
        is_thick = smooth_faced and not overhead and deepest > _THINNEST_BOX
        is_box = (is_wedge or is_thick) and length * width < _LARGEST_BOX
        if is_box and (made or not (rough or _tapers(run[~passing], depth[~passing], deepest))):
            return OBSTRUCTION
        if long and not rough and width < WIDEST_TROUGH:
            return OBSTRUCTION
        if rough or chart.profiles:
            return DOUBTFUL
        return PANEL if smooth_faced else FITTING

    front = depth[within & (depth > _FRONT * deepest)]
    parallel = smooth_faced and np.ptp(np.percentile(front, _FRONT_PERCENTS)) < _PARALLEL
    if parallel and deepest < _THICKEST_CAST and min(length, width) >= _SMALLEST_CAST:
        return PANEL
    if length < _SHORTEST or made:
        return OBSTRUCTION
    if long:
        rocky = rough and np.median(grown.roughness[box][cells]) > _ROUGH_WALL and _wanders(run[within], depth[within])
        return DOUBTFUL if rocky and deepest < _DEEPEST_ROCK else OBSTRUCTION
    if (deepest < _DEEPEST_NOSE and _tapers(run[~passing], depth[~passing], deepest)) or (
        rough and deepest < _DEEPEST_ROCK
    ):
        return DOUBTFUL
    if parallel and overhead and deepest < _DEEPEST_ROCK:
        return PANEL
    return OBSTRUCTION if smooth_faced else FITTING


def _runs_on(chart: Chart, grown: Grown, box: tuple[slice, slice], cells: np.ndarray) -> bool:
    """Returns whether a patch is only a thicker spot on something narrow that goes on both ways, such as a ledge."""
    rows = box[0].start + np.flatnonzero(cells.any(axis=1))
    columns = box[1].start + np.flatnonzero(cells.any(axis=0))
    reach = math.ceil(_RUN_ON / chart.cell[0])
    before = grown.proud[max(rows[0] - reach, 0) : rows[0], columns]
    after = grown.proud[rows[-1] + 1 :][:reach, columns]
    sides = [side for side in (before, after) if side.size]
    return bool(sides) and all(side.mean() > _RUN_ON_SHARE for side in sides)


def _tapers(run: np.ndarray, depth: np.ndarray, deepest: float) -> bool:
    """Returns whether a thing's foot reaches further along the tunnel than its face does, at either end."""
    face = run[depth > _FACE * deepest]
    foot = run[(depth > _AT_LINING * deepest) & (depth < _FOOT * deepest)]
    if min(len(face), len(foot)) < _FEWEST_FOR_TAPER:
        return False
    first, last = np.percentile(face, _FACE_ENDS)
    beyond = np.maximum(first - foot, foot - last)
    return bool(np.mean(beyond > max(_TAPER * _FOOT * deepest, _LEAST_TAPER)) > _TAPERING_SHARE)


def _ramps(run: np.ndarray, depth: np.ndarray, deepest: float) -> bool:
    """Returns whether a flank falls away beyond the face, through most depths. Cables beside it do not fall."""
    face = run[depth > _FACE * deepest]
    if len(face) < _FEWEST_FOR_TAPER:
        return False
    first, last = np.percentile(face, _FACE_ENDS)
    beyond, share = np.maximum(first - run, run - last), depth / deepest
    flank = (beyond > _LEAST_TAPER) & (share > _RAMP[0]) & (share < _RAMP[-1])
    on_flank, every = (np.histogram(values, _RAMP)[0] for values in (share[flank], share))
    if np.mean(on_flank > _TAPERING_SHARE * every) < 0.5:
        return False
    return bool(np.corrcoef(beyond[flank], share[flank])[0, 1] < -_FALLING)


def _lean_of_face(points: Points, cell: np.ndarray) -> float:
    """Returns how far a patch's flat face slopes from the upright or from the line. It is infinite if it has none."""
    # Each cell counts once, since a tripod puts more points on a cabinet's end than on its door.
    if len(points) < _FEWEST_JUDGED:
        return math.inf
    inner_first = np.argsort(np.abs(points.offset))
    chosen = inner_first[np.unique(cell[inner_first], return_index=True)[1]]
    offset, terms = points.offset[chosen], np.column_stack([np.ones(len(chosen)), *points[chosen].rows[:, ::2].T])
    terms[:, 1:] -= terms[:, 1:].mean(axis=0)
    off_plane = offset - np.sign(offset[0]) * percentile(np.abs(offset), _DOOR_PERCENT)
    for band in _DOOR_BANDS:
        on_plane = np.abs(off_plane) < band
        if on_plane.sum() < max(_FEWEST_JUDGED, _DOOR_SHARE * len(chosen)):
            return math.inf
        plane = np.linalg.lstsq(terms[on_plane], offset[on_plane], rcond=None)[0]
        off_plane = offset - terms @ plane
    return float(np.abs(plane[1:]).max())


def _wanders(run: np.ndarray, depth: np.ndarray) -> bool:
    """Returns whether a thing's depth changes along the tunnel. That of a trough or a pipe does not."""
    parts = np.array_split(depth[np.argsort(run)], _WANDER_PARTS)
    return bool(np.std([np.median(part) for part in parts]) > _WANDER)


def _thing(kind: int, rows: np.ndarray, residual: np.ndarray, area: float) -> Thing:
    """Returns the thing whose body is these rows of run, offset and height."""
    rank = int(_TIP_SHARE * len(rows))
    tip = np.argpartition(np.abs(residual), rank)[rank]
    low, high = np.array([[percentile(values, percent) for values in rows.T] for percent in _BOX_PERCENTS])
    return Thing(kind, low[0], high[0], low[1:], high[1:], rows[tip], float(residual[tip]), area)
