"""What can be seen from the alignment, across a stretch of tunnel that is pressed flat into one cross section.

Lengths here are in cells of a raster, unless their name or comment says metres.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...geometry.arrays import (
    largest_around,
    opened,
    percentile,
    raster_cells,
)
from ...runtime.lazy import ndimage, spatial
from ..points import Points

CELL = 0.1
_RAYS, _NARROW_GAP = 120, 7
"""A gap of fewer rays is the shadow of a cable or a small hole."""
_EYE_HEIGHTS = (1.0, 2.5, -1.0)
"""In metres. The first suits an alignment on the rails or at the centre; the others one on the invert or the crown."""
_ENCLOSED = 0.6
_STRAY_SHARE = 0.04
"""A cell holds only strays if it has less than this share of a sparse wall cell's points."""
_IN_VIEW, _OUT_OF_VIEW = 0.6, 0.4
"""A separate surface is ours if this much of it can be seen, and another space's if less than that can."""
_LEVEL_RUN, _DEEPEST_TRENCH = 7, 22
"""A floor is level over this run at least, and a pit or a track lies no deeper than that beneath it."""


@dataclass(frozen=True)
class FreeSpace:
    """Rasters by offset and height."""

    corner: np.ndarray
    """Of the first cell, in metres."""
    touched: np.ndarray
    """The cells that hold any point of this tunnel. A walkway that rays only graze has few."""
    seen: np.ndarray
    """The cells that bound the free space."""
    foreign: np.ndarray
    """The cells of other spaces, and all that lies beneath the floor."""

    def places(self, cells: np.ndarray) -> np.ndarray:
        """The offset and height, in metres, of the middle of each marked cell."""
        return self.corner + (np.argwhere(cells) + 0.5) * CELL

    def is_near(self, rows: np.ndarray) -> np.ndarray:
        """Which places, in metres, have a point within two cells."""
        cells = np.maximum(((rows - self.corner) / CELL).astype(int) - 2, 0)
        return np.array([self.touched[column : column + 5, row : row + 5].any() for column, row in cells])

    def is_foreign(self, points: Points) -> np.ndarray:
        return self.foreign.take(_cell_of(points, self.corner, self.foreign.shape))


def look(points: Points) -> FreeSpace | None:
    """What bounds the free space round the alignment. None if the points show too little to look at."""
    corner = np.floor(np.array([points.offset.min(), points.height.min()], float) / CELL - 3) * CELL
    shape = tuple(((np.array([points.offset.max(), points.height.max()]) - corner) / CELL).astype(int) + 4)
    cell = _cell_of(points, corner, shape)
    counts = np.bincount(cell, minlength=shape[0] * shape[1]).reshape(shape)
    ordered = np.sort(counts[counts > 0])
    sparse = ordered[np.searchsorted(np.cumsum(ordered), len(points) / 4)]
    filled = counts >= max(_STRAY_SHARE * sparse, min(sparse, 2))
    if filled.sum() < 10:
        return None
    eye = _eye(np.argwhere(filled) + 0.5, -corner / CELL)
    seen, hidden = _bounds(filled, eye, sparse < 6)
    floor = _floor_row(filled & ~hidden, seen, eye, -corner[1] / CELL)
    if filled[:, :floor].any():
        filled[:, :floor] = False
        seen, hidden = _bounds(filled, eye, sparse < 6)
    foreign = largest_around(_lasting(hidden, cell, points.run), 3)
    foreign[:, :floor] = True
    return FreeSpace(corner, (counts > 0) & ~foreign, seen, foreign)


def _lasting(marked: np.ndarray, cell: np.ndarray, run: np.ndarray) -> np.ndarray:
    """The marked surfaces that run on along most of the stretch, as another bore does and a niche does not."""
    if not marked.any():
        return marked
    labels, count = ndimage.label(marked, np.ones((3, 3)))
    surface = labels.take(cell)
    points, total, squares = (np.bincount(surface, weights, count + 1) for weights in (None, run, run * run))
    spread = squares / np.maximum(points, 1) - (total / np.maximum(points, 1)) ** 2
    return marked & (spread >= 0.3 * np.var(run))[labels]


def _cell_of(points: Points, corner: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return raster_cells(points.offset, points.height, corner, CELL, shape)


@dataclass(frozen=True)
class _Glance:
    met: np.ndarray
    """Which places are the first on their ray."""
    plainly: np.ndarray
    """Those of them that are not just glimpsed through a narrow gap."""
    enclosed: float
    """The share of the rays that meet anything."""


def _glance(places: np.ndarray, eye: np.ndarray) -> _Glance:
    u, v = (places - eye).T
    distance, turn = np.hypot(u, v) + 1e-6, np.arctan2(u, v) * (_RAYS / math.tau)
    ray, half_width = np.floor(turn).astype(int), np.minimum(0.7 / distance * (_RAYS / math.tau), 3)
    rays = ray[:, None] + np.arange(-3, 4)
    blocks = (np.abs(rays + 0.5 - turn[:, None]) <= half_width[:, None]) | (rays == ray[:, None])
    first = np.full(_RAYS, np.inf)
    np.minimum.at(first, rays[blocks] % _RAYS, distance[np.nonzero(blocks)[0]])
    met = distance <= first[ray % _RAYS] + 1.5
    beside = (np.arange(_RAYS)[:, None] + np.arange(_NARROW_GAP) - _NARROW_GAP // 2) % _RAYS
    broad = np.minimum(first, 1e9)[beside].min(axis=1)[beside].max(axis=1)[ray % _RAYS]
    return _Glance(met, met & (distance < 1.3 * broad + 5), float(np.isfinite(first).mean()))


def _eye(places: np.ndarray, alignment: np.ndarray) -> np.ndarray:
    """A place in the free space by the alignment. If that runs outside the tunnel, the middle of the points."""
    eyes = [alignment + np.array([0, height / CELL]) for height in _EYE_HEIGHTS]
    eyes.append(np.array([(percentile(values, 2) + percentile(values, 98)) / 2 for values in places.T]))
    best, most = eyes[0], 0.0
    for eye in eyes:
        enclosed = _glance(places, eye).enclosed * (np.hypot(*(places - eye).T).min() > 2)
        if enclosed > most + 0.15:
            best, most = eye, enclosed
        if most >= _ENCLOSED:
            break
    return best


def _bounds(filled: np.ndarray, eye: np.ndarray, sparse: bool) -> tuple[np.ndarray, np.ndarray]:
    """The cells that bound the eye's space, and those of surfaces that lie mostly out of sight.

    The eye moves on into the space that it has seen, since a platform or a duct hides much from any one place.
    """
    # A sparse wall leaves cells empty by chance, and must not fall into fragments.
    surfaces = ndimage.label(largest_around(filled, 3) if sparse else filled, np.ones((3, 3)))[0]
    places, surface = np.argwhere(filled) + 0.5, surfaces[filled]
    sizes, eyes, area = np.maximum(np.bincount(surface, minlength=surfaces.max() + 1), 1), [eye], 0.0
    met, plainly = np.zeros((2, len(places)), bool)
    for _ in range(4):
        for place in eyes:
            glance = _glance(places, place)
            met, plainly = met | glance.met, plainly | glance.plainly
        marked = np.zeros_like(filled)
        marked[filled] = met
        # A rough wall is several cells thick, and a grazing ray meets only some cells of a smooth one.
        share = np.bincount(surface, largest_around(marked, 7)[filled], len(sizes)) / sizes
        share[np.argmax(np.bincount(surface, met))] = 1.0
        ours = plainly & (share[surface] >= _IN_VIEW)
        if not ours.any():
            break
        low, high = places[ours].min(axis=0), places[ours].max(axis=0)
        (width, height), centre, before = high - low, (low + high) / 2, area
        if (area := width * height) <= 1.1 * before:
            break
        eyes = [
            centre + np.array([side * width, 0.1 * height])
            for side in (0, -0.3, 0.3)[: 3 if width > 1.5 * height else 1]
        ]
    seen = np.zeros_like(filled)
    seen[filled] = ours
    return seen, (share < _OUT_OF_VIEW)[surfaces] & filled


def convex_outline(places: np.ndarray) -> np.ndarray | None:
    """The convex hull of some places. Clockwise. None if they lie in a line."""
    if len(places) < 8:
        return None
    (uu, uv), (_, vv) = (places - places.mean(axis=0)).T @ (places - places.mean(axis=0))
    if uu * vv - uv * uv <= 1e-3 * (uu + vv) ** 2:
        return None
    return places[spatial.ConvexHull(places).vertices[::-1]]


def _floor_row(filled: np.ndarray, seen: np.ndarray, eye: np.ndarray, alignment_row: float) -> int:
    """The lowest row that can be floor. Water mirrors the tunnel beneath it, so what is seen there is not real."""
    if (water := _waist(filled, alignment_row)) is not None and _is_mirrored(seen, filled, water):
        return water
    thick, eye_row = largest_around(filled, (1, 3)), max(int(eye[1]), 1)
    level = opened(thick, (_LEVEL_RUN, 1))
    level = (level & largest_around(seen, 3))[:, :eye_row]
    widths, rows = level.sum(axis=0), np.flatnonzero((level & filled[:, :eye_row]).any(axis=0))
    if not len(rows):
        return 0
    across = int(np.sum(seen[:, eye_row:].any(axis=1)))
    # The floor is the highest level that is wide. A trench may lie a little lower, and a mirrored roof lies far lower.
    floor = np.flatnonzero(widths >= min(0.4 * across, widths.max()))[-1]
    lowest = int(rows[rows >= min(floor - _DEEPEST_TRENCH, rows[-1])][0])
    if widths.max() >= 0.25 * across and _is_mirrored(seen, filled, lowest):
        return lowest
    return max(min(lowest, floor - _DEEPEST_TRENCH), 0) if widths.max() >= 0.15 * across else 0


def _waist(filled: np.ndarray, alignment_row: float) -> int | None:
    """A row near the rails where the section is narrower than above and below: a flood may have given no returns."""
    columns = np.arange(len(filled))[:, None]
    widths = np.where(filled, columns, 0).max(axis=0) - np.where(filled, columns, len(filled)).min(axis=0)
    rows = np.arange(max(int(alignment_row) - 10, 12), min(int(alignment_row) + 6, len(widths) - 12))
    waist = (np.minimum(widths[rows - 10], widths[rows + 10]) - widths[rows]) * (widths[rows] > 0)
    return int(rows[np.argmax(waist)]) if (waist >= 3).any() else None


def _is_mirrored(seen: np.ndarray, filled: np.ndarray, row: int) -> bool:
    """Whether what lies beneath a row is the mirror image of what lies above it."""
    spanned = np.flatnonzero(seen.any(axis=1))
    column, below = np.nonzero(filled[:, : max(row - 3, 0)])
    within = (column >= spanned.min(initial=len(seen)) - 2) & (column <= spanned.max(initial=0) + 2)
    column, below = column[within], below[within]
    if not len(below):
        return False
    near, top = largest_around(filled, 3), filled.shape[1] - 1
    # The water may stand a little above or below that row.
    matched = (near[column, np.clip(twice - below, 0, top)] for twice in range(2 * row - 6, 2 * row + 7))
    return any(each.mean() > 0.7 for each in matched)
