"""Section centres along a line, and the better line that runs through them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...geometry.alignment import Alignment
from ...geometry.projection import Projector
from ...geometry.smoothing import spline
from ...runtime.lazy import ndimage, splines
from ...runtime.processes import each_in_processes
from ...runtime.progress import Progress
from ..dimensions import area_and_centroid
from ..outline import trace_outlines
from ..rays import find_wall
from ..shapes import Form, recognise_each
from .sampling import Sieve
from .wander import persistent_sigma, unroll, wander

FEWEST_CENTRES = 3
"""Fewer centres show no tunnel, since any two lie on a line."""
_COARSE_STEP = 4.0
"""While the line is being found, slices lie up to so many metres apart, which costs less."""
_FINE_STEP = 1.0
"""In the end they lie so many metres apart."""
_COARSE_SLICES = 25
"""A short line takes a shorter coarse step, so that it has about so many slices."""
_MOST_SLICES = 10_000
"""A very long line takes a longer step, so that it has no more than so many."""
_SLICE_POINTS = 120
"""A slice needs so many points: one for each ray of a rough wall."""
_FIRST_SLACK = 0.01
"""The first slice starts so many metres before the first point, so that rounding cannot leave that out."""
_PAST_MIDDLE = 0.1
"""A slice is cut short unless its points reach this share of its thickness past its middle, both ways."""
_FREE_RAYS = 240
"""A free shape's centroid is that of an outline on so many rays."""
_AT_ONCE = 25
"""So many slices are fitted in the same array operations, and go to a helper process together."""

_MOST_ROUNDS = 8
"""The line is moved onto its centres at most so many times."""
_PUSH = 15.0
"""Slices are cut so many metres beyond the line's ends, and so much further in each round, in case it stopped short."""
_MOVED_PERCENT = 98
"""The line's move is the distance that so many percent of the centres lie within, which leaves out odd ones."""
_SETTLED = 0.05
"""The line stays put if it moves by less than so many metres."""
_FAR_OFF = 1.0
"""After a move of more metres than this, the lining is judged afresh."""
_WALL_PERCENT = 95
"""The reach of the next round starts from the furthest wall of so many percent of the slices."""
_REACH_RATIO = 1.2
"""It is this many times that, for a tunnel that widens."""
_REACH_MARGIN = 2.0
"""It is so many metres more, for a line that is still off the axis."""

_STEADY_SLICES = 9
"""A slice is compared with the median of so many. A niche or a passage spoils fewer than half of them."""
_SIZE_CHANGE = 0.1
"""A slice is left out if its size differs from that median by this share."""
_JUMP_SLICES = 5
"""A centre's jump is its distance from the median of so many."""
_JUMP_RATIO = 8
"""A centre is an outlier if it jumps by more than so many times the usual jump, and by more than `_SETTLED`."""
_OUTLIER_WEIGHT = 1e-6
"""An outlier keeps this share of its weight, and so moves nothing."""
_LEAST_SIGMA = 0.0002
"""A centre's sigma is at least so many metres. A dense slice claims less, and would then outweigh all the others."""
_FREE_SIGMA = 0.001
"""The centroid of a free shape that was seen all round is taken to be good to this share of its size."""
_UNSEEN_POWER = 6
"""That sigma is divided by this power of the share that was seen, so that it doubles where about a tenth is missing."""
_LEAST_WIDTH = 1.5
"""The line is smoothed over a half-width of at least so many metres."""
_SMOOTH_WANDER = 0.001
"""In rock whose centres wander by more metres than this, the width grows with the square root of the wander."""
_WIDEST_SIZES = 4
"""It grows to at most so many times the section's size, so that the line still follows a curve."""


@dataclass(frozen=True)
class Centres:
    """These are the centres of the slices that show a tunnel, in order."""

    xyz: np.ndarray
    sigma: np.ndarray
    size: np.ndarray
    lined: np.ndarray
    """This is true for the centre of a fitted lining, and false for the centroid of a free shape."""
    step: float
    ends: np.ndarray
    """These are points on the line level with the first and the last point of the tunnel."""
    share: float
    """This share of the sample's points lie in these slices."""
    reach: float
    """No wall point lies further than this from the axis."""


def follow(points: Sieve, vertices: np.ndarray, reach: float, progress: Progress) -> tuple[Centres, Alignment] | None:
    """Returns the centres of fine slices, and the line that they were cut along. It is None if they show no tunnel.

    The rough line is moved onto the centres of coarse slices, again and again until it stays put.
    """
    line, length_before = Alignment(vertices), 0.0
    for attempt in range(_MOST_ROUNDS):
        # The number of rounds is not known, so each takes a share of the progress that is left.
        share = progress.part(0.5 * (1 - 0.6**attempt), 0.5 * (1 - 0.6 ** (attempt + 1)))
        step = float(np.clip(line.length / _COARSE_SLICES, _FINE_STEP, _COARSE_STEP))
        centres = _slice(points, line, reach, _PUSH * max(attempt, 1), step, share)
        if centres is None:
            return None
        moved = np.percentile(np.hypot(*line.project(centres.xyz)[:, 1:].T), _MOVED_PERCENT)
        line, reach = through(centres, line), centres.reach
        if moved > _FAR_OFF:
            points.forget()
        # The line may have stopped short, so it is pushed on for as long as it grows.
        growing = line.length > length_before + 2 * centres.step
        if not growing and (moved < _SETTLED or not centres.lined.all()) and attempt > 0:
            break
        length_before = line.length
    centres = slice_finely(points, line, reach, progress.part(0.5, 1))
    return None if centres is None else (centres, line)


def slice_finely(points: Sieve, line: Alignment, reach: float, progress: Progress) -> Centres | None:
    """Returns the centres of slices a metre apart, or None if they show no tunnel."""
    return _slice(points, line, reach, 2 * _COARSE_STEP, _FINE_STEP, progress)


class Gridded(NamedTuple):
    """These are centres on an even grid."""

    along: np.ndarray
    local: np.ndarray
    """These are rows of offset and height."""
    weights: np.ndarray
    """They are 0 where there is no centre."""


def gridded(centres: Centres, line: Alignment) -> Gridded:
    """Returns an even grid of `along` from end to end of the tunnel, with the centres and their weights on it."""
    local = line.project(centres.xyz)
    first, last = line.project(centres.ends)[:, 0]
    before, after = (int(np.ceil(max(gap, 0) / centres.step)) for gap in (local[0, 0] - first, last - local[-1, 0]))
    place = before + np.maximum.accumulate(np.round((local[:, 0] - local[0, 0]) / centres.step).astype(int))
    grid = local[0, 0] + (np.arange(place[-1] + after + 1) - before) * centres.step
    values, weights = np.zeros((len(grid), 2)), np.zeros(len(grid))
    values[place] = local[:, 1:]
    weights[place] = np.maximum(centres.sigma, np.median(centres.sigma)) ** -2  # None outweighs a usual centre.
    return Gridded(grid, values, weights)


def curve(knots: np.ndarray, points: np.ndarray, ends: np.ndarray, spacing: float = 0.25) -> Alignment:
    """Returns the cubic spline through points, between two values of its parameter, with vertices `spacing` apart."""
    places = np.linspace(ends[0], ends[1], max(int(np.ceil((ends[1] - ends[0]) / spacing)), 1) + 1)
    return Alignment(splines.CubicSpline(knots, points - points[0])(places) + points[0])


def least_width(centres: Centres, line: Alignment) -> float:
    """Returns the least half-width for smoothing, in slices.

    The centroid of rough rock moves with every bulge, and the axis must not.
    """
    width = _LEAST_WIDTH
    if centres.lined.mean() <= 0.5:
        grid, values, weights = gridded(centres, line)
        roughness = persistent_sigma(wander(unroll(line, grid) + values[:, 0], weights > 0, centres.step))
        widest = _WIDEST_SIZES * np.median(centres.size)
        width = float(np.clip(_LEAST_WIDTH * np.sqrt(roughness / _SMOOTH_WANDER), width, widest))
    return max(width / centres.step, 1.0)


def through(centres: Centres, line: Alignment) -> Alignment:
    """Returns the line, moved smoothly onto the centres."""
    grid, values, weights = gridded(centres, line)
    known = np.flatnonzero(weights)
    usual = ndimage.median_filter(values[known], (_JUMP_SLICES, 1), mode="nearest")
    jumps = np.abs(values[known] - usual).max(axis=1)
    weights[known[jumps > max(_JUMP_RATIO * np.median(jumps), _SETTLED)]] *= _OUTLIER_WEIGHT
    width = least_width(centres, line)
    moves = [spline(axis, weights / np.median(weights[known]), width).values for axis in values.T]
    return curve(grid, line.to_map(np.column_stack([grid, *moves])), line.project(centres.ends)[:, 0])


def _slice(
    points: Sieve, line: Alignment, reach: float, margin: float, step: float, progress: Progress
) -> Centres | None:
    """Returns the centres of slices about `step` apart, to `margin` beyond the line's ends. It is None for too few."""
    local = points.along(Projector(line, reach, margin), progress.part(0, 0.3))
    if len(local) < _SLICE_POINTS:
        return None
    # Where the sample is thin a slice must be thicker, to hold enough points.
    counts = np.bincount((np.floor(local[:, 0] / _COARSE_STEP) - np.floor(local[0, 0] / _COARSE_STEP)).astype(np.intp))
    per_metre = float(np.median(counts[counts > 0])) / _COARSE_STEP
    thickness = float(np.clip(_SLICE_POINTS / per_metre, _FINE_STEP, 2 * _COARSE_STEP))
    step = max(step, thickness, line.length / _MOST_SLICES)
    middles = np.arange(local[0, 0] + thickness / 2 - _FIRST_SLACK, local[-1, 0] + thickness / 2, step)

    slabs = [_slab(local, middle, thickness, step) for middle in middles]
    batches = [slabs[start : start + _AT_ONCE] for start in range(0, len(slabs), _AT_ONCE)]
    recognised = each_in_processes(_Recogniser(), batches, progress.part(0.3, 1))
    slices = _consistent([cut for batch in recognised for cut in batch])
    if len(slices) < FEWEST_CENTRES:
        return None
    furthest = float(np.percentile([cut.furthest for cut in slices], _WALL_PERCENT))
    return Centres(
        xyz=line.to_map(np.array([(cut.middle, *cut.centre) for cut in slices])),
        sigma=np.array([cut.sigma for cut in slices]),
        size=np.array([cut.size for cut in slices]),
        lined=np.array([cut.lined for cut in slices]),
        step=step,
        ends=line.frames(np.array([slices[0].first, slices[-1].last])).origin,
        share=min(sum(cut.points for cut in slices) * step / thickness / len(points.points), 1.0),
        reach=_REACH_RATIO * furthest + _REACH_MARGIN,
    )


def _slab(local: np.ndarray, middle: float, thickness: float, step: float) -> tuple[float, np.ndarray]:
    """Returns a slice's middle and its points. One that a gap or an end cuts short moves to where its points are."""
    slab, past = _between(local, middle, thickness), _PAST_MIDDLE * thickness
    if not len(slab) or slab[0, 0] > middle - past or slab[-1, 0] < middle + past:
        cell = _between(local, middle, step)
        middle = cell[len(cell) // 2, 0] if len(cell) else middle
        slab = _between(cell, middle, thickness)
    return float(middle), slab


@dataclass(frozen=True)
class _Slice:
    """This is a slice that shows a tunnel. `middle`, `first` and `last` are in `along`."""

    middle: float
    first: float
    last: float
    centre: np.ndarray
    sigma: float
    size: float
    furthest: float
    lined: bool
    points: int


class _Recogniser:
    """This finds the centres of a batch of slabs. It is an object, so that it can be handed to a helper process."""

    def __call__(self, slabs: list[tuple[float, np.ndarray]]) -> list[_Slice]:
        """Returns a slice for each slab that shows a tunnel. Each slab comes with its middle."""
        forms = recognise_each([points - np.array([middle, 0, 0]) for middle, points in slabs])
        enclosed = [(middle, form) for (middle, _), form in zip(slabs, forms) if form is not None and form.enclosed]
        free_walls = [find_wall(form.points, form.centre, _FREE_RAYS) for _, form in enclosed if form.lining is None]
        outlines = iter(trace_outlines(free_walls))
        slices = []
        for middle, form in enclosed:
            centre = form.lining.centre if form.lining else area_and_centroid(next(outlines).path.vertices).centroid
            ahead = form.wall.points[:, 0]
            slices.append(
                _Slice(
                    middle=middle,
                    first=middle + float(ahead.min()),
                    last=middle + float(ahead.max()),
                    centre=centre,
                    sigma=_sigma(form),
                    size=float(form.size),
                    furthest=float(np.fmax.reduce(form.wall.ranges)),
                    lined=form.lining is not None,
                    points=len(form.points),
                )
            )
        return slices


def _between(local: np.ndarray, middle: float, thickness: float) -> np.ndarray:
    """Returns the rows within half the thickness of the middle. They must be in rising order of `along`."""
    return local[slice(*np.searchsorted(local[:, 0], [middle - thickness / 2, middle + thickness / 2]))]


def _consistent(slices: list[_Slice]) -> list[_Slice]:
    """Returns the slices of the same kind and size as their neighbours. The centres of others mean something else."""
    if len(slices) < FEWEST_CENTRES:
        return slices
    lined, sizes = np.array([cut.lined for cut in slices], int), np.array([cut.size for cut in slices])
    usual_kind, usual_size = (ndimage.median_filter(values, _STEADY_SLICES, mode="mirror") for values in (lined, sizes))
    steady = (lined == usual_kind) & (np.abs(sizes / usual_size - 1) < _SIZE_CHANGE)
    return [cut for cut, keep in zip(slices, steady) if keep]


def _sigma(form: Form) -> float:
    """Returns the sigma of a form's centre, in metres."""
    if form.lining is None:
        return _FREE_SIGMA * form.size / float(form.wall.seen.mean()) ** _UNSEEN_POWER
    return max(float(form.lining.sigmas[:2].max()), _LEAST_SIGMA)
