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
_COARSE_STEP, _FINE_STEP, _MOST_SLICES = 4.0, 1.0, 10_000
_SLICE_POINTS = 120
"""One for each ray of a rough wall."""
_SETTLED, _FAR_OFF = 0.05, 1.0
"""In metres. The line stays put if it moves by less than the first. After the second, its lining is judged afresh."""
_LEAST_SIGMA = 0.0002
"""In metres. A dense slice claims less, and would then outweigh all the others."""
_LEAST_WIDTH = 1.5
_STEADY_SLICES = 9
"""A niche or a passage spoils fewer than half of so many slices."""
_AT_ONCE = 25


@dataclass(frozen=True)
class Centres:
    """The slices that show a tunnel, in order."""

    xyz: np.ndarray
    sigma: np.ndarray
    size: np.ndarray
    lined: np.ndarray
    """True for the centre of a fitted lining; False for the centroid of a free shape."""
    step: float
    ends: np.ndarray
    """Points on the line level with the first and the last point of the tunnel."""
    share: float
    """Of the sample's points, those that lie in these slices."""
    reach: float
    """No wall point lies further than this from the axis."""


def follow(points: Sieve, vertices: np.ndarray, reach: float, progress: Progress) -> tuple[Centres, Alignment] | None:
    """Slices square to a rough line, again and again until the line stays put. None if they show no tunnel."""
    line, margin, before = Alignment(vertices), 15.0, 0.0
    for attempt in range(8):
        share = progress.part(0.5 * (1 - 0.6**attempt), 0.5 * (1 - 0.6 ** (attempt + 1)))
        centres = _slice(points, line, reach, margin, float(np.clip(line.length / 25, _FINE_STEP, _COARSE_STEP)), share)
        if centres is None:
            return None
        moved = np.percentile(np.hypot(*line.project(centres.xyz)[:, 1:].T), 98)
        line, reach = through(centres, line), centres.reach
        if moved > _FAR_OFF:
            points.forget()
        # The line may have stopped short, so it is pushed on for as long as it grows.
        growing = line.length > before + 2 * centres.step
        if not growing and (moved < _SETTLED or not centres.lined.all()) and attempt > 0:
            break
        before, margin = line.length, 15.0 * (1 + attempt)
    centres = slice_finely(points, line, reach, progress.part(0.5, 1))
    return None if centres is None else (centres, line)


def slice_finely(points: Sieve, line: Alignment, reach: float, progress: Progress) -> Centres | None:
    """The centres of slices a metre apart. None if they show no tunnel."""
    return _slice(points, line, reach, 2 * _COARSE_STEP, _FINE_STEP, progress)


class Gridded(NamedTuple):
    """Centres on an even grid."""

    along: np.ndarray
    local: np.ndarray
    """Rows of offset and height."""
    weights: np.ndarray
    """0 where there is no centre."""


def gridded(centres: Centres, line: Alignment) -> Gridded:
    """An even grid of `along` from end to end of the tunnel, with the centres' offsets, heights and weights on it."""
    local = line.project(centres.xyz)
    first, last = line.project(centres.ends)[:, 0]
    before, after = (int(np.ceil(max(gap, 0) / centres.step)) for gap in (local[0, 0] - first, last - local[-1, 0]))
    place = before + np.maximum.accumulate(np.round((local[:, 0] - local[0, 0]) / centres.step).astype(int))
    grid = local[0, 0] + (np.arange(place[-1] + after + 1) - before) * centres.step
    values, weights = np.zeros((len(grid), 2)), np.zeros(len(grid))
    values[place], weights[place] = local[:, 1:], np.maximum(centres.sigma, np.median(centres.sigma)) ** -2
    return Gridded(grid, values, weights)


def curve(knots: np.ndarray, points: np.ndarray, ends: np.ndarray, spacing: float = 0.25) -> Alignment:
    """The cubic spline through points, between two values of its parameter."""
    places = np.linspace(ends[0], ends[1], max(int(np.ceil((ends[1] - ends[0]) / spacing)), 1) + 1)
    return Alignment(splines.CubicSpline(knots, points - points[0])(places) + points[0])


def least_width(centres: Centres, line: Alignment) -> float:
    """The least half-width for smoothing, in slices. The centroid of rough rock moves with every bulge, and the axis
    must not.
    """
    width = _LEAST_WIDTH
    if centres.lined.mean() <= 0.5:
        grid, values, weights = gridded(centres, line)
        roughness = persistent_sigma(wander(unroll(line, grid) + values[:, 0], weights > 0, centres.step))
        width = float(np.clip(_LEAST_WIDTH * np.sqrt(roughness / 0.001), width, 4 * np.median(centres.size)))
    return max(width / centres.step, 1.0)


def through(centres: Centres, line: Alignment) -> Alignment:
    """The line, moved smoothly onto the centres."""
    grid, values, weights = gridded(centres, line)
    known = np.flatnonzero(weights)
    jumps = np.abs(values[known] - ndimage.median_filter(values[known], (5, 1), mode="nearest")).max(axis=1)
    weights[known[jumps > max(8 * np.median(jumps), _SETTLED)]] *= 1e-6
    width = least_width(centres, line)
    moves = [spline(axis, weights / np.median(weights[known]), width).values for axis in values.T]
    return curve(grid, line.to_map(np.column_stack([grid, *moves])), line.project(centres.ends)[:, 0])


def _slice(
    points: Sieve, line: Alignment, reach: float, margin: float, step: float, progress: Progress
) -> Centres | None:
    local, progress = points.along(Projector(line, reach, margin), progress.part(0, 0.3)), progress.part(0.3, 1)
    if len(local) < _SLICE_POINTS:
        return None
    # Where the sample is thin a slice must be thicker, to hold enough points.
    counts = np.bincount((np.floor(local[:, 0] / _COARSE_STEP) - np.floor(local[0, 0] / _COARSE_STEP)).astype(np.intp))
    usual = float(np.median(counts[counts > 0])) / _COARSE_STEP
    thickness = float(np.clip(_SLICE_POINTS / usual, _FINE_STEP, 2 * _COARSE_STEP))
    step = max(step, thickness, line.length / _MOST_SLICES)
    middles = np.arange(local[0, 0] + thickness / 2 - 0.01, local[-1, 0] + thickness / 2, step)

    slabs = [_slab(local, middle, thickness, step) for middle in middles]
    batches = [slabs[start : start + _AT_ONCE] for start in range(0, len(slabs), _AT_ONCE)]
    found = _consistent([item for batch in each_in_processes(_Recogniser(), batches, progress) for item in batch])
    if len(found) < FEWEST_CENTRES:
        return None
    return Centres(
        line.to_map(np.array([(item.middle, *item.centre) for item in found])),
        np.array([item.sigma for item in found]),
        np.array([item.size for item in found]),
        np.array([item.lined for item in found]),
        step,
        line.frames(np.array([found[0].first, found[-1].last])).origin,
        min(sum(item.points for item in found) * step / thickness / len(points.points), 1.0),
        1.2 * float(np.percentile([item.furthest for item in found], 95)) + 2.0,
    )


def _slab(local: np.ndarray, middle: float, thickness: float, step: float) -> tuple[float, np.ndarray]:
    """A slice that is cut short by a gap or an end does not stand for its middle, so it moves to its points."""
    slab = _between(local, middle, thickness)
    if not len(slab) or slab[0, 0] > middle - 0.1 * thickness or slab[-1, 0] < middle + 0.1 * thickness:
        cell = _between(local, middle, step)
        middle = cell[len(cell) // 2, 0] if len(cell) else middle
        slab = _between(cell, middle, thickness)
    return float(middle), slab


@dataclass(frozen=True)
class _Slice:
    """One that shows a tunnel. `middle`, `first` and `last` are in `along`."""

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
    def __call__(self, slabs: list[tuple[float, np.ndarray]]) -> list[_Slice]:
        """Of slabs, each with its middle, those that show a tunnel."""
        forms = recognise_each([points - np.array([middle, 0, 0]) for middle, points in slabs])
        found = [(middle, form) for (middle, _), form in zip(slabs, forms) if form is not None and form.enclosed]
        free = iter(trace_outlines([find_wall(own.points, own.centre, 240) for _, own in found if own.lining is None]))
        slices = []
        for middle, form in found:
            centre = form.lining.centre if form.lining else area_and_centroid(next(free).path.vertices).centroid
            ahead, furthest = form.wall.points[:, 0], float(np.fmax.reduce(form.wall.ranges))
            ends = middle + float(ahead.min()), middle + float(ahead.max())
            lined, count = form.lining is not None, len(form.points)
            slices.append(_Slice(middle, *ends, centre, _sigma(form), float(form.size), furthest, lined, count))
        return slices


def _between(local: np.ndarray, middle: float, thickness: float) -> np.ndarray:
    return local[slice(*np.searchsorted(local[:, 0], [middle - thickness / 2, middle + thickness / 2]))]


def _consistent(found: list[_Slice]) -> list[_Slice]:
    """Without slices of another kind or size than their neighbours, whose centres mean something else."""
    if len(found) < FEWEST_CENTRES:
        return found
    lined, sizes = np.array([item.lined for item in found], int), np.array([item.size for item in found])
    usual_kind, usual_size = (ndimage.median_filter(values, _STEADY_SLICES, mode="mirror") for values in (lined, sizes))
    steady = (lined == usual_kind) & (np.abs(sizes / usual_size - 1) < 0.1)
    return [item for item, keep in zip(found, steady) if keep]


def _sigma(form: Form) -> float:
    """A free shape's centroid is taken to be good to a thousandth of its size, and worse the less of it was seen."""
    if form.lining is None:
        return 0.001 * form.size / float(form.wall.seen.mean()) ** 6
    return max(float(form.lining.sigmas[:2].max()), _LEAST_SIGMA)
