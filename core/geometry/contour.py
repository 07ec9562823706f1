"""A closed shape in the section plane, such as a design profile or a gauge."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..runtime.lazy import spatial
from ..runtime.parallel import blocks
from .arrays import limited

MOST_VERTICES = 20_000
_GRID_CELLS, _GRID_MARGIN = 150_000, 2.0


class Distances(NamedTuple):
    """Of points, from a shape."""

    round_about: np.ndarray
    """Round it: clockwise from the crown, and negative to the left."""
    distance: np.ndarray
    """From it, positive outside."""


class Contour:
    """Distance round it runs clockwise from the crown, negative to the left. Distance from it is positive outside."""

    def __init__(self, vertices: np.ndarray) -> None:
        """Rows of offset and height, in order round the shape."""
        points = distinct(vertices) @ [1, 1j]
        twice_area = float(np.sum((points.conj() * np.roll(points, -1)).imag)) if len(points) > 2 else 0.0
        if abs(twice_area) < 1e-6:
            raise InputError("The outline encloses no area. Give three or more points, in order round the shape.")
        points = points[::-1] if twice_area > 0 else points
        self._points, self._sides = points, np.roll(points, -1) - points
        self.area, self._lengths = abs(twice_area) / 2, np.abs(self._sides)
        self.perimeter = float(self._lengths.sum())
        self._starts = np.cumsum(self._lengths) - self._lengths
        self.low, self.high = self.vertices.min(axis=0), self.vertices.max(axis=0)
        self._crown = self._highest_at((self.low[0] + self.high[0]) / 2)

    @property
    def vertices(self) -> np.ndarray:
        return np.column_stack([self._points.real, self._points.imag])

    @property
    def closed(self) -> np.ndarray:
        return np.vstack([self.vertices, self.vertices[:1]])

    def at(self, round_about: np.ndarray, distance: np.ndarray | float = 0.0) -> np.ndarray:
        """Rows of offset and height."""
        run = (round_about + self._crown) % self.perimeter
        side = np.searchsorted(self._starts, run, side="right") - 1
        points = (
            self._points[side] + (run - self._starts[side] + 1j * distance) * self._sides[side] / self._lengths[side]
        )
        return np.stack([points.real, points.imag], axis=-1)

    def rolled(self, angle: float, lift: float = 0.0) -> Contour:
        """Turned clockwise about 0, 0 by an angle in radians, and then raised. Its crown turns with it."""
        points = self._points * np.exp(-1j * angle) + 1j * lift
        contour = Contour(np.column_stack([points.real, points.imag]))
        contour._crown = self._crown
        return contour

    def turning(self, edges: np.ndarray) -> np.ndarray:
        """The angle through which it turns between each two distances round it; positive where it is convex."""
        return np.histogram(self._wrapped(self._starts), edges, weights=self._turns)[0]

    @property
    def _turns(self) -> np.ndarray:
        """The angle through which it turns at each vertex; positive where it is convex."""
        return -np.angle(self._sides / np.roll(self._sides, 1))

    def measure(self, offset: np.ndarray, height: np.ndarray) -> Distances:
        """Each point's distance round the shape and from it, exactly."""
        run, distance, _ = self._nearest(offset + 1j * np.asarray(height, float))
        return Distances(self._wrapped(run), distance)

    def measure_quickly(self, offset: np.ndarray, height: np.ndarray) -> Distances:
        """`measure`, from a table. Beside a sharp corner it may be out by up to `slack`."""
        low, shape, table = self._table
        round_about, distance = np.empty((2, len(offset)), np.float32)
        beyond = np.empty(len(offset), bool)
        for block in blocks(len(offset)):
            u, v = (
                (values[block] - np.float32(start)) / np.float32(self._cell)
                for values, start in zip((offset, height), low)
            )
            column, row = limited(np.rint(u), 0, shape[0] - 1), limited(np.rint(v), 0, shape[1] - 1)
            u, v, cell = u - column, v - row, (column * shape[1] + row).astype(np.intp)
            run, away, right, up = (values.take(cell) for values in table)
            round_about[block], distance[block] = run + u * up - v * right, away + u * right + v * up
            beyond[block] = np.maximum(np.abs(u), np.abs(v)) > 0.51
        if beyond.any():
            round_about[beyond], distance[beyond] = self.measure(offset[beyond], height[beyond])
        return Distances(round_about, distance)

    @property
    def slack(self) -> float:
        return 1.5 * self._cell

    @property
    def _cell(self) -> float:
        return math.sqrt(np.prod(self.high - self.low + 2 * _GRID_MARGIN) / _GRID_CELLS)

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At each node: the two distances, and the outward normal times the size of a cell."""
        low = self.low - _GRID_MARGIN
        shape = np.ceil((self.high + _GRID_MARGIN - low) / self._cell).astype(int) + 1
        run, distance, normal = self._nearest((np.indices(shape).reshape(2, -1).T * self._cell + low) @ [1, 1j])
        values = [self._wrapped(run), distance, normal.real * self._cell, normal.imag * self._cell]
        return low, shape.astype(np.float32), np.array(values, np.float32)

    @cached_property
    def _samples(self) -> tuple[Any, np.ndarray]:
        counts = np.ceil(self._lengths / max(0.01, float(np.median(self._lengths)))).astype(int)
        side = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(side)) - np.repeat(np.cumsum(counts) - counts, counts) + 0.5) / counts[side]
        points = self._points[side] + share * self._sides[side]
        return spatial.cKDTree(np.column_stack([points.real, points.imag])), side

    def _candidates(self, points: np.ndarray) -> Iterator[np.ndarray | int]:
        if len(self._points) <= 64:
            yield from range(len(self._points))
        elif len(self._points) * len(points) < 500_000:
            # Every side at once: each point's squared distance from each, in that side's own frame.
            local = (points[:, None] - self._points) * (self._lengths / self._sides)
            past = np.maximum(np.abs(local.real - self._lengths / 2) - self._lengths / 2, 0)
            yield np.argmin(past * past + local.imag * local.imag, axis=1)
        else:
            tree, side = self._samples
            for index in tree.query(np.column_stack([points.real, points.imag]), 3)[1].T:
                yield from ((side[index] + step) % len(self._points) for step in (-1, 0, 1))

    def _nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        least: np.ndarray
        side: np.ndarray
        least, side = np.full(len(points), np.inf), np.zeros(len(points), int)
        for candidate in self._candidates(points):
            away = self._foot(points, candidate)[1]
            squared = away.real**2 + away.imag**2
            least, side = np.minimum(least, squared), np.where(squared < least, candidate, side)
        share, away = self._foot(points, side)
        units = self._sides / self._lengths
        # At a vertex, the mean of the two sides' normals tells outside from inside.
        other = np.where(share <= 0, side - 1, np.where(share >= 1, (side + 1) % len(units), side))
        outward = 1j * (units[side] + units[other])
        distance = np.copysign(np.abs(away), (away * outward.conj()).real)
        normal = np.divide(away, distance, out=1j * units[side], where=np.abs(distance) > 1e-9)
        return self._starts[side] + share * self._lengths[side], distance, normal

    def _foot(self, points: np.ndarray, side: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        relative = points - self._points[side]
        share = np.minimum(np.maximum((relative * (1 / self._sides[side])).real, 0), 1)
        return share, relative - share * self._sides[side]

    def _wrapped(self, run: np.ndarray) -> np.ndarray:
        return (run - self._crown + self.perimeter / 2) % self.perimeter - self.perimeter / 2

    def _highest_at(self, offset: float) -> float:
        across = np.where(self._sides.real == 0, np.nan, self._sides.real)
        share = (offset - self._points.real) / across
        heights = np.where(
            (share >= -1e-9) & (share <= 1 + 1e-9), self._points.imag + share * self._sides.imag, -np.inf
        )
        side = int(np.argmax(heights))
        return float(self._starts[side] + share[side] * self._lengths[side])


class Circle(Contour):
    def __init__(self, radius: float, centre: tuple[float, float] = (0.0, 0.0)) -> None:
        angles = np.arange(1440) * (np.pi / 720)
        super().__init__(np.column_stack([np.sin(angles), np.cos(angles)]) * radius + centre)
        self.radius, self.centre = radius, centre

    def measure(self, offset: np.ndarray, height: np.ndarray) -> Distances:
        u, v = offset - self.centre[0], height - self.centre[1]
        return Distances(np.arctan2(u, v) * (self.perimeter / math.tau), np.sqrt(u * u + v * v) - self.radius)

    measure_quickly = measure


def simplified(points: np.ndarray, sag: float = 0.0001) -> np.ndarray:
    """A line of rows with fewer vertices, whose chords lie within about `sag` of its curves. Its corners stay."""
    steps = np.diff(points @ [1, 1j])
    turns, lengths = np.abs(np.angle(steps[1:] * steps[:-1].conj())), np.abs(steps)
    bends = np.cumsum(np.sqrt(turns * (lengths[1:] + lengths[:-1]) / 16 / sag))
    return points[np.concatenate([[True], (np.diff(np.floor(bends), prepend=0) > 0) | (turns > 0.1), [True]])]


def distinct(vertices: np.ndarray) -> np.ndarray:
    """Without repeated points, or the one that closes a ring."""
    return vertices[np.abs(vertices - np.roll(vertices, -1, axis=0)).max(axis=1, initial=0) > 1e-7]


def crossing(vertices: np.ndarray) -> np.ndarray | None:
    """A place near which two sides of the closed shape cross, if any do."""
    points = distinct(vertices) @ [1, 1j]
    sides = np.roll(points, -1) - points
    for index in range(len(points) - 2):
        starts, others = points[index + 2 :] - points[index], sides[index + 2 :]
        own = (starts * sides[index].conj()).imag * ((starts + others) * sides[index].conj()).imag
        theirs = (starts * others.conj()).imag * ((starts - sides[index]) * others.conj()).imag
        if np.any((own < -1e-16) & (theirs < -1e-16)):
            return np.array([points[index].real, points[index].imag])
    # A figure of eight may cross at a vertex, and then does not turn once round.
    turns = abs(np.angle(sides / np.roll(sides, 1)).sum()) / math.tau if len(points) > 2 else 1
    return vertices.mean(axis=0) if abs(turns - 1) > 0.75 else None
