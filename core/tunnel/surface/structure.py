"""Parts of the structure that are too narrow for the surface to follow: ribs before it, and spalls behind it.

A rib looks like a fitting, but it runs far round the tunnel, where cables run along it and brackets are short. A spall
looks like a bolt pocket, but it is wider, and pockets come in dozens of one size. Both are measured as lining.
"""

from __future__ import annotations

import numpy as np

from ...geometry.arrays import largest_around, least_around, percentile
from ...geometry.runs import true_runs
from ...runtime.lazy import ndimage
from .chart import Chart, Placed

_NARROWEST_RIB = 0.08
"""A rib is at least this wide, in metres. A cable or a conduit that crosses the roof is narrower."""
_DEEPEST_RIB = 0.45
"""A rib stands no further out of the wall, in metres. An overhead line's cross-arm hangs lower."""
_SHORTEST_RIB = 4.0
"""A rib runs at least this far round, in metres. A ladder or a riser of cables ends at the shoulder."""
_SHARE_OF_A_SMALL_WALL = 0.4
"""In a small tunnel a rib need only run round this share of the wall."""
_COLUMNS_A_STRIP = 3
"""So many columns of the chart are taken together, since a rib is sought in half rows, which hold few points."""
_SMALLEST_SPALL = 0.06
"""A spall covers at least this area, in square metres, which is more than two bolt pockets that meet at a joint."""
_FULL = 0.9
"""In a spall's middle, this share of the points of two by two cells lies behind the wall. A pocket is too narrow."""
_MANY = 8
"""So many recesses of about one size in a tile are a pattern, such as of large pockets, and no damage."""
_ABOUT_AS_LARGE = 0.6
"""A recess with this share of another's area is of about its size."""


def find_ribs(chart: Chart, placed: Placed, residual: np.ndarray, is_fitting: np.ndarray) -> np.ndarray:
    """Returns for each cell how far a rib there stands out of the surface. It is 0 where there is no rib.

    `is_fitting` marks the points that were taken for fittings.
    """
    depths = np.zeros(chart.shape, np.float32)
    proud = np.flatnonzero(is_fitting & (residual > -_DEEPEST_RIB))
    if chart.profiles or not len(proud):
        return depths
    shape = 2 * chart.shape[0], chart.shape[1] // _COLUMNS_A_STRIP + 1
    half_row = (2 * placed.row).astype(np.intp)
    strip = np.tile(np.arange(chart.shape[1]) // _COLUMNS_A_STRIP, chart.shape[0]).take(placed.cell)
    place = half_row * shape[1] + strip
    covering, every = (np.bincount(some, minlength=np.prod(shape)).reshape(shape) for some in (place[proud], place))
    share = covering / np.maximum(every, 1)
    # What runs along the tunnel covers the same share of each row, and drops out here.
    share -= np.median(share, axis=0)
    width = ndimage.convolve1d(share, np.ones(5), axis=0, mode="constant") * chart.cell[0] / 2
    on_wall = ~chart.floor[np.minimum(np.arange(shape[1]) * _COLUMNS_A_STRIP + 1, chart.shape[1] - 1)]
    ribbed = (width >= _NARROWEST_RIB) & on_wall
    shortest = min(_SHORTEST_RIB, _SHARE_OF_A_SMALL_WALL * np.sum(~chart.floor[chart.inner]) * chart.cell[1])
    for first, end in true_runs(ribbed.sum(axis=1) * _COLUMNS_A_STRIP * chart.cell[1] >= shortest):
        strips = ribbed[first:end].any(axis=0)
        on_rib = proud[(half_row[proud] >= first) & (half_row[proud] < end) & strips[strip[proud]]]
        if len(on_rib):
            columns = strips.repeat(_COLUMNS_A_STRIP)[: chart.shape[1]]
            depths[max(first // 2 - 1, 0) : end // 2 + 2, columns] = percentile(-residual[on_rib], 75)
    return depths


def find_spalls(chart: Chart, recessed: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Returns the cells of the spalls, from the numbers of each cell's points that lie behind the wall, and in all."""
    none = np.zeros(chart.shape, bool)
    if chart.profiles:
        return none
    share = np.where(chart.floor, 0, recessed / np.maximum(totals, 1))
    cores = least_around(share >= _FULL, 2)
    if not cores.any():
        return none
    labels, count = ndimage.label(share > 0.25)
    areas = np.bincount(labels.ravel(), share.ravel(), count + 1) * np.prod(chart.cell)
    areas[0] = 0
    as_large = count + 1 - np.searchsorted(np.sort(areas), _ABOUT_AS_LARGE * areas)
    is_spall = (np.bincount(labels[cores], minlength=count + 1) > 0) & (areas >= _SMALLEST_SPALL) & (as_large < _MANY)
    return largest_around(is_spall[labels], 3)
