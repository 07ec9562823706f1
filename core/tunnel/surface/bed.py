"""Which part of an opening is floor. Walkways and platforms that stand on it are floor too."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...geometry.arrays import (
    rolled,
)
from .opening import CHAMFER
from .sight import CELL, FreeSpace

_FLOOR_SLOPE, _FLAT_SLOPE = math.cos(math.radians(25)), math.cos(math.radians(12))
"""A steeper bank is wall. A floor must also be flat for a third of its width, which a round invert is not."""
_NARROWEST_BENCH, _PLATFORM = 0.3, 1.5
"""A level top of the first width is floor if its face is seen to reach down, and one of the second anyway."""
_LOWEST_BENCH, _KERB, _HIGHEST_BENCH = 0.14, 0.4, 1.9
"""A kerb is too low to show a face, and needs none."""


@dataclass(frozen=True)
class Bench:
    left: float
    right: float
    height: float


def with_floor(hull: np.ndarray, view: FreeSpace, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A clockwise convex outline with its benches cut out; and for each side from a vertex, whether it is floor."""
    vertices = hull = _sharpened(hull, CHAMFER)
    benches = _benches(hull, view, rows)
    for bench in benches:
        vertices = _raised(vertices, bench)
    # Rays graze the top of a bench, so the corner behind it is cut the most.
    vertices = _sharpened(vertices, 2 * CHAMFER) if benches else vertices
    sides = rolled(vertices, -1) - vertices
    lengths, width = np.hypot(*sides.T), float(np.ptp(hull[:, 0]))
    down = -sides[:, 0] / lengths
    floor = (down > _FLOOR_SLOPE) & (vertices[:, 1] < hull[:, 1].min() + _HIGHEST_BENCH + 0.1 * width)
    # The bottom is a floor if it is far flatter than a round invert would be.
    flat = lengths[down > _FLAT_SLOPE].sum() > 0.33 * width
    straight = lengths[floor & (lengths > 0.14 * width)].sum() > 0.25 * width
    if not floor.any() or not (flat or straight or benches):
        return vertices, np.zeros(len(vertices), bool)
    from_top = np.roll(np.arange(len(vertices)), -int(np.argmax(vertices[:, 1])))
    first, last = np.flatnonzero(floor[from_top])[[0, -1]]
    floor[from_top[first:last]] = True
    return vertices, floor


def _sharpened(vertices: np.ndarray, longest: float) -> np.ndarray:
    """With the corners restored that a short side cuts off, as where the wall meets the floor."""
    corners = vertices @ [1, 1j]
    for _ in range(12):
        sides = rolled(corners, -1) - corners
        before, after, lengths = rolled(sides, 1), rolled(sides, -1), np.abs(sides)
        turns = -np.angle([sides / before, after / sides])
        cut = (lengths < np.minimum(np.abs(before), np.abs(after))) | (turns.min(axis=0) > 0.15)
        cut &= (lengths < longest) & (turns.min(axis=0) > 0) & (turns.sum(axis=0) > 0.5) & (turns.sum(axis=0) < 2.2)
        if not cut.any() or len(corners) < 5:
            break
        side = int(np.argmin(np.where(cut, lengths, np.inf)))
        across = after[side].conj()
        corners[side] += before[side] * (sides[side] * across).imag / (before[side] * across).imag
        corners = np.delete(corners, (side + 1) % len(corners))
    return np.column_stack([corners.real, corners.imag])


def _underside(vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A clockwise outline's lower part from left to right, and the rest in its own order."""
    right = np.lexsort((vertices[:, 1], -vertices[:, 0]))[0]
    ring = np.roll(vertices, -right, axis=0)
    left = int(np.argmin(ring[:, 0]))
    return ring[left::-1], ring[left + 1 :]


def _benches(hull: np.ndarray, view: FreeSpace, rows: np.ndarray) -> list[Bench]:
    """Level stretches of the lowest surface in each column that stand well above the hull."""
    offsets = view.corner[0] + (np.arange(len(view.touched)) + 0.5) * CELL
    underside = _underside(hull)[0]
    bottom = np.interp(offsets, underside[:, 0], underside[:, 1], left=np.inf, right=np.inf)
    heights = view.corner[1] + (np.arange(view.touched.shape[1]) + 0.5) * CELL
    inside = view.touched & (heights > bottom[:, None] - 2 * CELL)
    lowest = np.where(inside.any(axis=1), inside.argmax(axis=1), -9)
    # A rail, a cable or a hole on a level stretch does not end it.
    padded = np.pad(lowest, 2, "edge")
    lowest = np.sort([padded[step : step + len(lowest)] for step in range(5)], axis=0)[2]
    levels = list(map(int, lowest))
    benches: list[Bench] = []
    start = 0
    for end in range(1, len(lowest) + 1):
        if end < len(lowest) and abs(levels[end] - sum(levels[start:end]) / (end - start)) < 1.3:
            continue
        own, start, row = slice(start, end), end, round(sum(levels[start:end]) / (end - start))
        width = (own.stop - own.start) * CELL
        if row < 0 or width < _NARROWEST_BENCH + CELL / 2 or heights[row] > hull[:, 1].min() + _HIGHEST_BENCH:
            continue
        rise = heights[row] - bottom[own].min()
        if rise < _LOWEST_BENCH:
            continue
        faces = [_face(inside, edge, row, heights > bottom[own].min()) for edge in (own.start - 1, own.stop)]
        if width >= _PLATFORM or rise < _KERB or any(faces):
            bench = _fitted(rows, offsets[own], float(heights[row]))
            # A level top runs on across a stretch that few rays met, unless something lower was seen there.
            between = lowest[(offsets > benches[-1].right) & (offsets < bench.left)] if benches else lowest[:0]
            if (
                benches
                and abs(benches[-1].height - bench.height) < CELL
                and not np.any((between >= 0) & (between < row - 1))
            ):
                bench = Bench(benches.pop().left, bench.right, bench.height)
            benches.append(bench)
    return benches


def _face(filled: np.ndarray, column: int, top: int, above_bottom: np.ndarray) -> bool:
    """Whether an upright face runs down from a level top to the hull."""
    face = filled[max(column - 1, 0) : column + 2, :top].max(axis=0)[above_bottom[:top]]
    return len(face) > 1 and bool(face.mean() > 0.8)


def _fitted(rows: np.ndarray, offsets: np.ndarray, height: float) -> Bench:
    """From the points themselves."""
    u, v = rows.T
    top = v[(u > offsets[0]) & (u < offsets[-1]) & (np.abs(v - height) < 1.5 * CELL)]
    height, edges = float(np.median(top)) if len(top) else height, [offsets[0] - CELL / 2, offsets[-1] + CELL / 2]
    for index, edge in enumerate(edges):
        face = u[(np.abs(u - edge) < 2 * CELL) & (v < height - 0.04) & (v > height - 3 * CELL)]
        edges[index] = float(np.median(face)) if len(face) >= 3 else edge
    return Bench(edges[0], edges[1], height)


def _raised(vertices: np.ndarray, bench: Bench) -> np.ndarray:
    """The outline with its underside lifted onto the bench, which runs on to a wall that is near."""
    lower, upper = _underside(vertices)
    u, v = lower.T
    below = np.flatnonzero(v < bench.height)
    if not len(below):
        return vertices

    def wall(inner: int, outer: int) -> float:
        if not 0 <= outer < len(u):
            return float(u[inner])
        return float(np.interp(bench.height, v[[inner, outer]], u[[inner, outer]]))

    walls = wall(below[0], below[0] - 1), wall(below[-1], below[-1] + 1)
    parts = [np.array([[max(bench.left, walls[0]), bench.height], [min(bench.right, walls[1]), bench.height]])]
    if bench.left - walls[0] < 3 * CELL:
        parts[0][0, 0] = walls[0]
        parts.insert(0, lower[: below[0]])
    else:
        parts = [lower[u < bench.left], np.array([[bench.left, np.interp(bench.left, u, v)]]), *parts]
    if walls[1] - bench.right < 3 * CELL:
        parts[-1][1, 0] = walls[1]
        parts.append(lower[below[-1] + 1 :])
    else:
        parts += [np.array([[bench.right, np.interp(bench.right, u, v)]]), lower[u > bench.right]]
    ring = np.vstack([np.vstack(parts)[::-1], upper])
    return ring[np.abs(ring - rolled(ring, -1)).max(axis=1) > 1e-4]
