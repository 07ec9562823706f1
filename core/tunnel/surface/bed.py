"""Which part of an opening is floor. Walkways and platforms that stand on it are floor too."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...geometry.arrays import rolled
from .opening import CHAMFER
from .sight import CELL, FreeSpace

_FLOOR_SLOPE = math.cos(math.radians(25))
"""This is the cosine of the steepest slope of a floor. A steeper bank is wall."""
_FLAT_SLOPE = math.cos(math.radians(12))
"""This is the cosine of the steepest slope that counts as flat."""
_FLAT_SHARE = 0.33
"""The bottom is a floor if this share of the width is flat. Of a round invert, only a fifth is."""
_STRAIGHT_SIDE = 0.14
"""A side of the outline is straight if it is this share of the width long. A round invert has many short ones."""
_STRAIGHT_SHARE = 0.25
"""The bottom is also a floor if straight sides make up this share of the width."""
_CROSSFALL = 0.1
"""A floor may rise above the highest bench by this share of the width, since it need not be level."""

_MOST_CORNERS = 12
"""At most so many corners of an outline are restored, which bounds the time."""
_FEWEST_VERTICES = 5
"""An outline with fewer vertices has no side to spare."""
_SHARP_TURN = 0.15
"""A side may cut off a corner if the outline turns by so many radians at each end, or if it is shorter than both
neighbours."""
_LEAST_CORNER = 0.5
"""The two turns make a corner if they sum to over so many radians. Less is the curve of an arch."""
_SHARPEST_CORNER = 2.2
"""They sum to under so many radians. Nearer a half turn, the neighbours would meet far outside the tunnel."""

_NARROWEST_BENCH = 0.3
"""A level top of so many metres' width is floor if its face is seen to reach down."""
_PLATFORM = 1.5
"""One of so many metres' width is floor without a face, since a platform may overhang."""
_LOWEST_BENCH = 0.14
"""A bench rises so many metres above the hull at least, which is more than the raster's rounding."""
_KERB = 0.4
"""What rises less than so many metres is a kerb. It is too low to show a face, and needs none."""
_HIGHEST_BENCH = 1.9
"""A level top more than so many metres above the lowest point is no walkway or platform."""
_BENEATH_HULL = 2 * CELL
"""Cells down to so many metres beneath the hull still count, since the hull is only as fine as the raster."""
_NO_ROW = -9
"""This stands for the lowest row of an empty column. It is too far from any real row to be level with it."""
_LEVEL = 1.3
"""A level stretch goes on while its next column is within so many cells of its mean. One top can fill two rows."""
_FILLED_FACE = 0.8
"""A face reaches down if over this share of its rows are filled. A tray on brackets has air beneath it."""
_TOP_BAND = 1.5 * CELL
"""Points within so many metres of the top's row give its height. That takes in the row above and the one below."""
_FACE_BAND = 2 * CELL
"""Points within so many metres to the side of an edge may be on its face."""
_UNDER_TOP = 0.04
"""They lie so many metres beneath the top at least, which keeps out the top's own noise."""
_FACE_DEPTH = 3 * CELL
"""They lie at most so many metres beneath it, since it is the top's edge that is wanted."""
_FEWEST_ON_FACE = 3
"""With fewer of them a stray could move the median, so the edge stays where the raster has it."""
_NEAR_WALL = 3 * CELL
"""A bench that ends within so many metres of a wall runs on to it, since rays only graze the back of its top."""
_SAME_VERTEX = 1e-4
"""Vertices within so many metres are one. A side without length has no direction."""


@dataclass(frozen=True)
class Bench:
    """This is a level top that stands on the floor. Its offsets and its height are in metres."""

    left: float
    right: float
    height: float


def with_floor(hull: np.ndarray, view: FreeSpace, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns a clockwise convex outline with its benches cut out, and whether the side from each vertex is floor.

    `rows` has the offset and height of the points.
    """
    vertices = hull = _sharpened(hull, CHAMFER)
    benches = _benches(hull, view, rows)
    for bench in benches:
        vertices = _raised(vertices, bench)
    if benches:  # Rays graze the top of a bench, so the corner behind it is cut the most.
        vertices = _sharpened(vertices, 2 * CHAMFER)

    sides = rolled(vertices, -1) - vertices
    lengths, width = np.hypot(*sides.T), float(np.ptp(hull[:, 0]))
    down = -sides[:, 0] / lengths
    highest = hull[:, 1].min() + _HIGHEST_BENCH + _CROSSFALL * width
    floor = (down > _FLOOR_SLOPE) & (vertices[:, 1] < highest)
    flat = lengths[down > _FLAT_SLOPE].sum() > _FLAT_SHARE * width
    straight = lengths[floor & (lengths > _STRAIGHT_SIDE * width)].sum() > _STRAIGHT_SHARE * width
    if not floor.any() or not (flat or straight or benches):
        return vertices, np.zeros(len(vertices), bool)

    # All between the first and the last side of the floor is floor too, such as the face of a bench.
    from_top = np.roll(np.arange(len(vertices)), -int(np.argmax(vertices[:, 1])))
    first, last = np.flatnonzero(floor[from_top])[[0, -1]]
    floor[from_top[first:last]] = True
    return vertices, floor


def _sharpened(vertices: np.ndarray, longest: float) -> np.ndarray:
    """Returns the outline with the corners restored that a short side cuts off, as where the wall meets the floor."""
    corners = vertices @ [1, 1j]
    for _ in range(_MOST_CORNERS):
        sides = rolled(corners, -1) - corners
        before, after, lengths = rolled(sides, 1), rolled(sides, -1), np.abs(sides)
        turns = -np.angle([sides / before, after / sides])
        lesser_turn, whole_turn = turns.min(axis=0), turns.sum(axis=0)
        is_chamfer = (lengths < np.minimum(np.abs(before), np.abs(after))) | (lesser_turn > _SHARP_TURN)
        is_corner = (lesser_turn > 0) & (whole_turn > _LEAST_CORNER) & (whole_turn < _SHARPEST_CORNER)
        cut = is_chamfer & is_corner & (lengths < longest)
        if not cut.any() or len(corners) < _FEWEST_VERTICES:
            break
        side = int(np.argmin(np.where(cut, lengths, np.inf)))
        # The side before runs on until it meets the line of the side after.
        across = after[side].conj()
        corners[side] += before[side] * (sides[side] * across).imag / (before[side] * across).imag
        corners = np.delete(corners, (side + 1) % len(corners))
    return np.column_stack([corners.real, corners.imag])


def _underside(vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns a clockwise outline's lower part from left to right, and the rest in its own order."""
    right = np.lexsort((vertices[:, 1], -vertices[:, 0]))[0]
    ring = np.roll(vertices, -right, axis=0)
    left = int(np.argmin(ring[:, 0]))
    return ring[left::-1], ring[left + 1 :]


def _benches(hull: np.ndarray, view: FreeSpace, rows: np.ndarray) -> list[Bench]:
    """Returns the level stretches of the lowest surface in each column that stand well above the hull."""
    offsets = view.corner[0] + (np.arange(len(view.touched)) + 0.5) * CELL
    underside = _underside(hull)[0]
    bottom = np.interp(offsets, underside[:, 0], underside[:, 1], left=np.inf, right=np.inf)
    heights = view.corner[1] + (np.arange(view.touched.shape[1]) + 0.5) * CELL
    inside = view.touched & (heights > bottom[:, None] - _BENEATH_HULL)
    lowest = np.where(inside.any(axis=1), inside.argmax(axis=1), _NO_ROW)
    # A rail, a cable or a hole on a level stretch does not end it, so each column takes the median of five.
    padded = np.pad(lowest, 2, "edge")
    lowest = np.sort([padded[step : step + len(lowest)] for step in range(5)], axis=0)[2]

    benches: list[Bench] = []
    for columns, row in _level_stretches(list(map(int, lowest))):
        width = (columns.stop - columns.start) * CELL
        if row < 0 or width < _NARROWEST_BENCH + CELL / 2 or heights[row] > hull[:, 1].min() + _HIGHEST_BENCH:
            continue
        foot = bottom[columns].min()
        rise = heights[row] - foot
        if rise < _LOWEST_BENCH:
            continue
        faces = [_has_face(inside, edge, row, heights > foot) for edge in (columns.start - 1, columns.stop)]
        if not (width >= _PLATFORM or rise < _KERB or any(faces)):
            continue
        bench = _fitted(rows, offsets[columns], float(heights[row]))
        # A level top runs on across a stretch that few rays met, unless something lower was seen there.
        if benches and abs(benches[-1].height - bench.height) < CELL:
            between = lowest[(offsets > benches[-1].right) & (offsets < bench.left)]
            if not np.any((between >= 0) & (between < row - 1)):
                bench = Bench(benches.pop().left, bench.right, bench.height)
        benches.append(bench)
    return benches


def _level_stretches(levels: list[int]) -> Iterator[tuple[slice, int]]:
    """Yields each run of columns whose rows are level, with their mean row."""
    start = 0
    for end in range(1, len(levels) + 1):
        mean = sum(levels[start:end]) / (end - start)
        if end == len(levels) or abs(levels[end] - mean) >= _LEVEL:
            yield slice(start, end), round(mean)
            start = end


def _has_face(filled: np.ndarray, column: int, top: int, above_bottom: np.ndarray) -> bool:
    """Returns whether an upright face runs down from a level top to the hull."""
    face = filled[max(column - 1, 0) : column + 2, :top].max(axis=0)[above_bottom[:top]]
    return len(face) > 1 and bool(face.mean() > _FILLED_FACE)


def _fitted(rows: np.ndarray, offsets: np.ndarray, height: float) -> Bench:
    """Returns the bench that the raster shows at these offsets and this height, placed by the points themselves."""
    u, v = rows.T
    top = v[(u > offsets[0]) & (u < offsets[-1]) & (np.abs(v - height) < _TOP_BAND)]
    if len(top):
        height = float(np.median(top))
    under_top = (v < height - _UNDER_TOP) & (v > height - _FACE_DEPTH)
    edges = []
    for edge in (offsets[0] - CELL / 2, offsets[-1] + CELL / 2):
        face = u[(np.abs(u - edge) < _FACE_BAND) & under_top]
        edges.append(float(np.median(face)) if len(face) >= _FEWEST_ON_FACE else edge)
    return Bench(edges[0], edges[1], height)


def _raised(vertices: np.ndarray, bench: Bench) -> np.ndarray:
    """Returns the outline with its underside lifted onto the bench, which runs on to a wall that is near."""
    lower, upper = _underside(vertices)
    u, v = lower.T
    below = np.flatnonzero(v < bench.height)
    if not len(below):
        return vertices

    def wall(inner: int, outer: int) -> float:
        """Returns the offset at which the side between two vertices passes the bench's height."""
        if not 0 <= outer < len(u):
            return float(u[inner])
        return float(np.interp(bench.height, v[[inner, outer]], u[[inner, outer]]))

    left_wall, right_wall = wall(below[0], below[0] - 1), wall(below[-1], below[-1] + 1)
    top = np.array([[max(bench.left, left_wall), bench.height], [min(bench.right, right_wall), bench.height]])
    if bench.left - left_wall < _NEAR_WALL:
        top[0, 0] = left_wall
        left = [lower[: below[0]]]
    else:
        left = [lower[u < bench.left], np.array([[bench.left, np.interp(bench.left, u, v)]])]
    if right_wall - bench.right < _NEAR_WALL:
        top[1, 0] = right_wall
        right = [lower[below[-1] + 1 :]]
    else:
        right = [np.array([[bench.right, np.interp(bench.right, u, v)]]), lower[u > bench.right]]
    ring = np.vstack([np.vstack([*left, top, *right])[::-1], upper])
    return ring[np.abs(ring - rolled(ring, -1)).max(axis=1) > _SAME_VERTEX]
