"""What can be seen from the alignment, across a stretch of tunnel that is pressed flat into one cross section.

1. The points are counted in a raster by offset and height. Filled cells that touch make one surface.
2. Rays go out from an eye by the alignment, and then from further into the space that they show.
3. A surface that is mostly in view bounds this tunnel. One that stays out of view along the stretch is another space's.
4. What lies beneath the floor is a reflection, so the view is taken again without it.

Lengths here are in cells of the raster, unless their name or comment says metres.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...geometry.arrays import largest_around, opened, percentile, raster_cells
from ...runtime.lazy import ndimage, spatial
from ..points import Points

CELL = 0.1
"""This is the side of a cell, in metres."""
_BORDER = 3
"""So many empty cells lie round the points, so that the filters have room."""
_STRAY_SHARE = 0.04
"""A cell holds only strays if it has less than this share of a sparse wall cell's points."""
_FEWEST_CELLS = 10
"""Fewer filled cells are under a metre of wall, which shows no tunnel."""
_SPARSE_WALL = 6
"""A wall with fewer points in a cell leaves some of its cells empty by chance."""
_LASTING = 0.3
"""A surface runs on if the variance of its runs is this share of the stretch's. That takes 55% of its length."""

_RAYS = 120
"""So many rays leave an eye. They are 3° apart, which is about one cell on a wall 2 m away."""
_HALF_DIAGONAL = 0.7
"""A cell blocks the rays that pass within so many cells of its middle, so that none slips between two corners."""
_WIDEST_SHADOW = 3
"""A cell blocks at most so many rays to each side, however near it is to the eye."""
_FIRST_LAYER = 1.5
"""A place is met if it lies within so many cells of the first on its ray, since one wall can fill two layers."""
_NARROW_GAP = 7
"""A gap of fewer rays is the shadow of a cable or a small hole."""
_GLIMPSE_RATIO = 1.3
"""A place is only glimpsed through a gap if it lies this many times as far off as the gap's rims, plus the margin."""
_GLIMPSE_MARGIN = 5
"""That margin is in cells. It leaves the wall just behind a row of cables in plain view."""

_EYE_HEIGHTS = (1.0, 2.5, -1.0)
"""Eyes are tried so many metres above the alignment. The first suits one on the rails or at the centre, and the others
one on the invert or the crown."""
_OUTLYING_PERCENT = 2
"""So many percent of the cells at each side do not count for the middle, so that a few far ones cannot move it."""
_EYE_ROOM = 2
"""An eye needs so many cells of room. With less it stands in a wall, which would seem to enclose it."""
_BETTER_EYE = 0.15
"""An eye replaces a likelier one only if this share more of its rays meet something."""
_ENCLOSED = 0.6
"""An eye is inside the tunnel if this share of its rays meet something. No other is then tried."""
_MOST_MOVES = 4
"""The view is taken at most so many times, each from further into the space."""
_LEAST_GROWTH = 1.1
"""The eye moves on only while the box round what it has seen grows by this factor in area."""
_WIDE_SPACE = 1.5
"""A space that is this many times as wide as high gets an eye at each side too."""
_SIDE_EYE = 0.3
"""Those eyes stand this share of the width from the middle, and so well inside the walls."""
_EYE_LIFT = 0.1
"""A moved eye stands this share of the height above the middle, to see over what stands on the floor."""
_WALL_THICKNESS = 7
"""All within a box of so many cells round a met one is in view. A rough wall is several cells thick, and a grazing
ray meets only some cells of a smooth one."""
_IN_VIEW = 0.6
"""A separate surface is ours if this share of it can be seen."""
_OUT_OF_VIEW = 0.4
"""It is another space's if less than this share can. Between the two, it neither bounds the space nor is dropped."""

_FEWEST_FOR_HULL = 8
"""Fewer places do not outline an opening."""
_IN_A_LINE = 1e-3
"""Places lie in a line if their variance across it is under about this share of that along it."""

_LEVEL_RUN = 7
"""A floor is level over so many cells at least."""
_DEEPEST_TRENCH = 22
"""A pit or a track lies at most so many cells beneath the floor."""
_WIDE_FLOOR = 0.4
"""A level that spans this share of the tunnel's width is wide enough to be the floor."""
_MIRRORING_FLOOR = 0.25
"""Only with a level of this share of the width is a mirror image looked for. A round bore is its own mirror image."""
_NARROWEST_FLOOR = 0.15
"""Without a level of this share of the width there is no floor, and nothing is cut off."""
_WAIST_BELOW = 10
"""A flood's surface is looked for from so many cells below the alignment."""
_WAIST_ABOVE = 6
"""It is looked for up to so many cells above the alignment."""
_WAIST_REACH = 10
"""A row's width is compared with those so many cells above and below it."""
_WAIST_BORDER = 12
"""So many rows at the top and the bottom are passed over, so that the compared rows lie in the raster."""
_LEAST_WAIST = 3
"""A waist is narrower by so many cells at least, which is more than the raster's rounding of two walls."""
_WATER_DOUBT = 3
"""The water may stand so many cells above or below the row where it is expected."""
_MIRROR_MARGIN = 2
"""A mirror image lies beneath what was seen, or within so many cells to the side of it."""
_MIRRORED = 0.7
"""What lies beneath a row is a mirror image if over this share of its cells have their like above."""


@dataclass(frozen=True)
class FreeSpace:
    """This is the view from the alignment, as rasters by offset and height."""

    corner: np.ndarray
    """This is the offset and height of the first cell's corner, in metres."""
    touched: np.ndarray
    """These are the cells that hold any point of this tunnel. A walkway that rays only graze has few."""
    seen: np.ndarray
    """These are the cells that bound the free space."""
    foreign: np.ndarray
    """These are the cells of other spaces, and all that lies beneath the floor."""

    def places(self, cells: np.ndarray) -> np.ndarray:
        """Returns the offset and height, in metres, of the middle of each marked cell."""
        return self.corner + (np.argwhere(cells) + 0.5) * CELL

    def is_near(self, rows: np.ndarray) -> np.ndarray:
        """Returns which places, in metres, have a point within two cells."""
        cells = np.maximum(((rows - self.corner) / CELL).astype(int) - 2, 0)
        return np.array([self.touched[column : column + 5, row : row + 5].any() for column, row in cells])

    def is_foreign(self, points: Points) -> np.ndarray:
        """Returns which points lie in another space or beneath the floor."""
        return self.foreign.take(_cell_of(points, self.corner, self.foreign.shape))


def look(points: Points) -> FreeSpace | None:
    """Returns what bounds the free space round the alignment, or None if the points show too little to look at."""
    low = np.array([points.offset.min(), points.height.min()], float)
    high = np.array([points.offset.max(), points.height.max()])
    corner = np.floor(low / CELL - _BORDER) * CELL
    shape = tuple(((high - corner) / CELL).astype(int) + _BORDER + 1)
    cell = _cell_of(points, corner, shape)
    counts = np.bincount(cell, minlength=shape[0] * shape[1]).reshape(shape)

    # A quarter of the points lie in cells that are no fuller than a sparse wall cell.
    ordered = np.sort(counts[counts > 0])
    sparse_count = ordered[np.searchsorted(np.cumsum(ordered), len(points) / 4)]
    filled = counts >= max(_STRAY_SHARE * sparse_count, min(sparse_count, 2))
    if filled.sum() < _FEWEST_CELLS:
        return None
    is_sparse = sparse_count < _SPARSE_WALL

    eye = _eye(np.argwhere(filled) + 0.5, -corner / CELL)
    seen, hidden = _bounds(filled, eye, is_sparse)
    floor = _floor_row(filled & ~hidden, seen, eye, -corner[1] / CELL)
    if filled[:, :floor].any():
        filled[:, :floor] = False
        seen, hidden = _bounds(filled, eye, is_sparse)
    foreign = largest_around(_lasting(hidden, cell, points.run), 3)
    foreign[:, :floor] = True
    return FreeSpace(corner, (counts > 0) & ~foreign, seen, foreign)


def _lasting(marked: np.ndarray, cell: np.ndarray, run: np.ndarray) -> np.ndarray:
    """Returns the marked surfaces that run on along most of the stretch, as another bore does and a niche does not."""
    if not marked.any():
        return marked
    labels, count = ndimage.label(marked, np.ones((3, 3)))
    surface = labels.take(cell)
    points, total, squares = (np.bincount(surface, weights, count + 1) for weights in (None, run, run * run))
    variance = squares / np.maximum(points, 1) - (total / np.maximum(points, 1)) ** 2
    return marked & (variance >= _LASTING * np.var(run))[labels]


def _cell_of(points: Points, corner: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return raster_cells(points.offset, points.height, corner, CELL, shape)


@dataclass(frozen=True)
class _Glance:
    """This is what one eye sees."""

    met: np.ndarray
    """This says which places are the first on their ray."""
    plainly: np.ndarray
    """This says which of them are not just glimpsed through a narrow gap."""
    enclosed: float
    """This is the share of the rays that meet anything."""


def _glance(places: np.ndarray, eye: np.ndarray) -> _Glance:
    """Returns what the rays from an eye meet. The places are the middles of the filled cells."""
    u, v = (places - eye).T
    distance = np.hypot(u, v) + 1e-6
    turn = np.arctan2(u, v) * (_RAYS / math.tau)
    ray = np.floor(turn).astype(int)

    half_width = np.minimum(_HALF_DIAGONAL / distance * (_RAYS / math.tau), _WIDEST_SHADOW)
    rays = ray[:, None] + np.arange(-_WIDEST_SHADOW, _WIDEST_SHADOW + 1)
    blocked = (np.abs(rays + 0.5 - turn[:, None]) <= half_width[:, None]) | (rays == ray[:, None])
    first = np.full(_RAYS, np.inf)
    np.minimum.at(first, rays[blocked] % _RAYS, distance[np.nonzero(blocked)[0]])
    met = distance <= first[ray % _RAYS] + _FIRST_LAYER

    # The least range in each window of rays, and then the greatest of those, closes the narrow gaps.
    window = (np.arange(_RAYS)[:, None] + np.arange(_NARROW_GAP) - _NARROW_GAP // 2) % _RAYS
    least = np.minimum(first, 1e9)[window].min(axis=1)
    without_gaps = least[window].max(axis=1)
    plainly = met & (distance < _GLIMPSE_RATIO * without_gaps[ray % _RAYS] + _GLIMPSE_MARGIN)
    return _Glance(met, plainly, float(np.isfinite(first).mean()))


def _eye(places: np.ndarray, alignment: np.ndarray) -> np.ndarray:
    """Returns a place in the free space by the alignment. If that runs outside the tunnel, it is the points' middle."""
    eyes = [alignment + np.array([0, height / CELL]) for height in _EYE_HEIGHTS]
    middle = [
        (percentile(axis, _OUTLYING_PERCENT) + percentile(axis, 100 - _OUTLYING_PERCENT)) / 2 for axis in places.T
    ]
    eyes.append(np.array(middle))
    best, most_enclosed = eyes[0], 0.0
    for eye in eyes:
        has_room = np.hypot(*(places - eye).T).min() > _EYE_ROOM
        enclosed = _glance(places, eye).enclosed if has_room else 0.0
        if enclosed > most_enclosed + _BETTER_EYE:
            best, most_enclosed = eye, enclosed
        if most_enclosed >= _ENCLOSED:
            break
    return best


def _bounds(filled: np.ndarray, eye: np.ndarray, is_sparse: bool) -> tuple[np.ndarray, np.ndarray]:
    """Returns the cells that bound the eye's space, and those of surfaces that lie mostly out of sight.

    The eye moves on into the space that it has seen, since a platform or a duct hides much from any one place.
    """
    # A sparse wall leaves cells empty by chance, and must not fall into fragments.
    surfaces = ndimage.label(largest_around(filled, 3) if is_sparse else filled, np.ones((3, 3)))[0]
    places, surface = np.argwhere(filled) + 0.5, surfaces[filled]
    sizes = np.maximum(np.bincount(surface, minlength=surfaces.max() + 1), 1)
    met, plainly = np.zeros((2, len(places)), bool)
    eyes, area_before = [eye], 0.0
    for _ in range(_MOST_MOVES):
        for place in eyes:
            glance = _glance(places, place)
            met, plainly = met | glance.met, plainly | glance.plainly
        marked = np.zeros_like(filled)
        marked[filled] = met
        in_view = np.bincount(surface, largest_around(marked, _WALL_THICKNESS)[filled], len(sizes)) / sizes
        in_view[np.argmax(np.bincount(surface, met))] = 1.0  # The surface that is met most is always ours.
        ours = plainly & (in_view[surface] >= _IN_VIEW)
        if not ours.any():
            break

        low, high = places[ours].min(axis=0), places[ours].max(axis=0)
        width, height = high - low
        if width * height <= _LEAST_GROWTH * area_before:
            break
        area_before, centre = width * height, (low + high) / 2
        sides = [0, -_SIDE_EYE, _SIDE_EYE] if width > _WIDE_SPACE * height else [0.0]
        eyes = [centre + np.array([side * width, _EYE_LIFT * height]) for side in sides]
    seen = np.zeros_like(filled)
    seen[filled] = ours
    return seen, (in_view < _OUT_OF_VIEW)[surfaces] & filled


def convex_outline(places: np.ndarray) -> np.ndarray | None:
    """Returns the convex hull of some places, clockwise. It is None if they are too few, or lie in a line."""
    if len(places) < _FEWEST_FOR_HULL:
        return None
    middle = places.mean(axis=0)
    (uu, uv), (_, vv) = (places - middle).T @ (places - middle)
    if uu * vv - uv * uv <= _IN_A_LINE * (uu + vv) ** 2:
        return None
    return places[spatial.ConvexHull(places).vertices[::-1]]


def _floor_row(filled: np.ndarray, seen: np.ndarray, eye: np.ndarray, alignment_row: float) -> int:
    """Returns the lowest row that can be floor. Water mirrors the tunnel, so what is seen beneath it is not real."""
    water = _waist(filled, alignment_row)
    if water is not None and _is_mirrored(seen, filled, water):
        return water

    eye_row = max(int(eye[1]), 1)
    level = opened(largest_around(filled, (1, 3)), (_LEVEL_RUN, 1))
    level = (level & largest_around(seen, 3))[:, :eye_row]
    level_widths = level.sum(axis=0)
    level_rows = np.flatnonzero((level & filled[:, :eye_row]).any(axis=0))
    if not len(level_rows):
        return 0
    tunnel_width, widest_level = int(np.sum(seen[:, eye_row:].any(axis=1))), level_widths.max()

    # The floor is the highest level that is wide. A trench may lie a little lower, and a mirrored roof lies far lower.
    floor = np.flatnonzero(level_widths >= min(_WIDE_FLOOR * tunnel_width, widest_level))[-1]
    deepest = floor - _DEEPEST_TRENCH
    lowest = int(level_rows[level_rows >= min(deepest, level_rows[-1])][0])
    if widest_level >= _MIRRORING_FLOOR * tunnel_width and _is_mirrored(seen, filled, lowest):
        return lowest
    if widest_level >= _NARROWEST_FLOOR * tunnel_width:
        return max(min(lowest, deepest), 0)
    return 0


def _waist(filled: np.ndarray, alignment_row: float) -> int | None:
    """Returns a row near the rails where the section is narrower than above and below, if there is one.

    A flood may give no returns of its own. Its surface then shows only where the wall meets its mirror image.
    """
    columns = np.arange(len(filled))[:, None]
    widths = np.where(filled, columns, 0).max(axis=0) - np.where(filled, columns, len(filled)).min(axis=0)
    first = max(int(alignment_row) - _WAIST_BELOW, _WAIST_BORDER)
    last = min(int(alignment_row) + _WAIST_ABOVE, len(widths) - _WAIST_BORDER)
    rows = np.arange(first, last)
    width_nearby = np.minimum(widths[rows - _WAIST_REACH], widths[rows + _WAIST_REACH])
    narrowing = (width_nearby - widths[rows]) * (widths[rows] > 0)
    return int(rows[np.argmax(narrowing)]) if (narrowing >= _LEAST_WAIST).any() else None


def _is_mirrored(seen: np.ndarray, filled: np.ndarray, row: int) -> bool:
    """Returns whether what lies beneath a row is the mirror image of what lies above it."""
    spanned = np.flatnonzero(seen.any(axis=1))
    left, right = spanned.min(initial=len(seen)) - _MIRROR_MARGIN, spanned.max(initial=0) + _MIRROR_MARGIN
    column, below = np.nonzero(filled[:, : max(row - _WATER_DOUBT, 0)])
    within = (column >= left) & (column <= right)
    column, below = column[within], below[within]
    if not len(below):
        return False
    near, top = largest_around(filled, 3), filled.shape[1] - 1
    # A mirror at the level w takes the row r to 2w − r. The levels are tried in steps of half a cell.
    for twice_level in range(2 * (row - _WATER_DOUBT), 2 * (row + _WATER_DOUBT) + 1):
        if near[column, np.clip(twice_level - below, 0, top)].mean() > _MIRRORED:
            return True
    return False
