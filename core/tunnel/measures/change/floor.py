"""How far the floor under the track rose or sank between two surveys.

Things lie about on a floor, so it is not compared spot by spot. Each half of it is cut into cells, and its change in
each metre is the median of the cells' changes. Their scatter tells a slab, which moves as one, from ballast.
"""

from __future__ import annotations

import numpy as np

from ....geometry.arrays import row_quantiles
from ....geometry.robust import SIGMA_PER_MEDIAN
from ... import surface
from ...census import TILE
from ...points import ranked
from ...tiles import Tile

_HALF_WIDTH = 1.5
"""The floor is compared this far to each side of the line, in metres, which takes in the sleepers."""
_CELL = 0.25
"""A cell of this size, in metres, holds a few points, and lies mostly on one thing."""
_FEWEST_CELLS = 6
"""Half a floor needs so many cells in each metre, of its 24, for a median that a tool lying there does not move."""
_HIGHEST = 0.5
"""The track stands no higher above the floor's surface, in metres, even where that follows a drain."""
_TOP = 0.8
"""This share of a cell's points lie beneath its top. The rest allows for noise and strays."""
_FEWEST_POINTS = 3
"""Fewer points in a cell may all lie on a face or in a gap between sleepers."""
_ENOUGH_POINTS = 20_000
"""So many points of a tile fill its cells, and more only cost time."""
_LEAST_SIGMA = 0.0005
"""No floor is known better than this, in metres, however well its cells agree."""
_MEDIAN_SIGMA = 1.25
"""The median of normal errors has so many times the sigma of their mean."""


def floor_changes(earlier: Tile, later: Tile) -> np.ndarray:
    """Returns for each metre of a tile the change of the half that changed more, its sigma, and its cells' scatter.

    A change is positive outwards, so a floor that heaves has a negative one. All are NaN where too little was seen.
    """
    metres, a_metre, a_half = round(TILE), round(1 / _CELL), round(_HALF_WIDTH / _CELL)
    sinking = _heights(earlier, metres * a_metre, 2 * a_half) - _heights(later, metres * a_metre, 2 * a_half)
    cells = sinking.reshape(metres, a_metre, 2, a_half).swapaxes(1, 2).reshape(2 * metres, -1)
    compared = np.isfinite(cells)
    enough, result = compared.sum(axis=1) >= _FEWEST_CELLS, np.full((3, 2 * metres), np.nan)
    cells, compared = cells[enough], compared[enough]
    change = row_quantiles(cells, compared)
    scatter = SIGMA_PER_MEDIAN * row_quantiles(np.abs(cells - change[:, None]), compared)
    sigma = np.hypot(_MEDIAN_SIGMA * scatter / np.sqrt(compared.sum(axis=1)), _LEAST_SIGMA)
    result[:, enough] = change, sigma, scatter
    half = np.argmax(np.nan_to_num(np.abs(result[0]), nan=-1).reshape(metres, 2), axis=1)
    return result[:, 2 * np.arange(metres) + half]


def _heights(tile: Tile, rows: int, columns: int) -> np.ndarray:
    """Returns the height of the top of the floor in each cell, with the sleepers and the rails on it.

    Every scanner sees the tops, but each sees other parts of what lies between them.
    """
    labelled, points = tile.labelled, tile.labelled.points
    inside = (np.abs(points.offset) < _HALF_WIDTH - 1e-4) & (points.run >= 0) & (points.run < TILE - 1e-4)
    low = labelled.on_floor & (labelled.kind != surface.BEYOND) & (labelled.residual > -_HIGHEST)
    floor = points[inside & low].thinned(_ENOUGH_POINTS)
    cell = (floor.run / _CELL).astype(np.intp) * columns + ((floor.offset + _HALF_WIDTH) / _CELL).astype(np.intp)
    tops = ranked(cell, floor.height, rows * columns, [_TOP])[0]
    return np.where(np.bincount(cell, minlength=rows * columns) >= _FEWEST_POINTS, tops, np.nan).reshape(rows, columns)
