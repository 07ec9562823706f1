"""A line in space with chainage, and the section frames along it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..phrases import phrase
from ..runtime.lazy import spatial

_TANGENT_REACH = 1.0
"""A tangent is the chord from this far behind to this far ahead, so the frame turns smoothly through a vertex."""
_SEARCH_STEP = 1.0


@dataclass(frozen=True)
class Frames:
    """Section frames: `forward` is the tangent, `right` is level, and `up` is square to both."""

    origin: np.ndarray
    forward: np.ndarray
    right: np.ndarray
    up: np.ndarray

    def to_map(self, offset: np.ndarray | float, height: np.ndarray | float) -> np.ndarray:
        return self.origin + np.asarray(offset)[..., None] * self.right + np.asarray(height)[..., None] * self.up

    def to_local(self, points: np.ndarray) -> np.ndarray:
        """Rows of distance ahead, offset and height."""
        relative = points - self.origin
        return np.stack([np.einsum("...i,...i", relative, axis) for axis in (self.forward, self.right, self.up)], -1)


class Alignment:
    """A polyline, continued straight beyond its ends.

    Geometry is addressed by `along`, the plan length from the first vertex. Chainage is the label that users see: it
    rises with `along`, but may be stretched, or jump ahead at a repeated vertex.
    """

    def __init__(self, vertices: np.ndarray, chainage: np.ndarray | float = 0.0) -> None:
        """`chainage` is one value for each vertex, or that of the first alone."""
        vertices = np.asarray(vertices, float)
        if not np.isfinite(vertices).all():
            raise InputError("The alignment has a vertex without a height. Give every vertex a Z value.")
        steps = np.hypot(*np.diff(vertices[:, :2], axis=0).T)
        steps[steps < 1e-6] = 0.0
        if not steps.any():
            raise InputError("The alignment has no length in plan. Give a line with two or more distinct vertices.")
        along = np.concatenate([[0.0], np.cumsum(steps)])
        labels = along + chainage if np.ndim(chainage) == 0 else np.asarray(chainage, float)
        if labels[-1] < labels[0]:
            vertices, along, labels, steps = vertices[::-1], along[-1] - along[::-1], labels[::-1], steps[::-1]
        rises = np.diff(labels)
        wrong = ~np.isfinite(rises) | (rises < -1e-6) | ((rises <= 0) & (steps > 1e-3))
        if wrong.any():
            raise InputError(
                phrase(
                    "The alignment's chainage (its M values) stops rising after {:.3f}. Correct the M values, split "
                    "the line there, or drop M so that the start chainage counts.",
                    labels[np.argmax(wrong)],
                )
            )
        self._labels, self._label_along = np.maximum.accumulate(labels), along
        distinct = np.concatenate([[True], steps > 0])
        self.vertices, self.along = vertices[distinct], along[distinct]
        self.length = float(along[-1])
        self._local = self.vertices - self.vertices[0]

    def chainage(self, along: np.ndarray | float) -> np.ndarray:
        return _continued(along, self._label_along, self._labels)

    def along_at(self, chainage: np.ndarray | float) -> np.ndarray:
        return _continued(chainage, self._labels, self._label_along)

    @property
    def labelled_vertices(self) -> np.ndarray:
        """These are rows of x, y, z and chainage that make this line again. An equation repeats its vertex."""
        return np.column_stack([self.vertices[np.searchsorted(self.along, self._label_along)], self._labels])

    @property
    def equations(self) -> np.ndarray:
        """The values of `along` at which the chainage jumps."""
        return self._label_along[1:][(np.diff(self._label_along) == 0) & (np.diff(self._labels) > 1e-3)]

    def multiples(self, interval: float, start: float = 0.0, end: float = np.inf) -> np.ndarray:
        """The chainages that are whole multiples of `interval`, between two values of `along` and on the line."""
        first, last = self.chainage(np.array([max(start, 0.0), min(end, self.length)]))
        counts = np.arange(np.ceil(first / interval - 1e-6), np.floor(last / interval + 1e-6) + 1)
        chainages = np.round(counts * interval, 9) + 0.0
        for jump in np.flatnonzero(np.diff(self._label_along) == 0):
            chainages = chainages[(chainages <= self._labels[jump]) | (chainages >= self._labels[jump + 1])]
        return chainages

    def frames(self, along: np.ndarray | float) -> Frames:
        origin, forward = self._point_and_tangent(np.asarray(along, float))
        east, north, rise = forward[..., 0], forward[..., 1], forward[..., 2]
        plan = np.hypot(east, north)
        right = np.stack([north / plan, -east / plan, np.zeros_like(plan)], axis=-1)
        up = np.stack([-rise * east / plan, -rise * north / plan, plan], axis=-1)
        return Frames(origin + self.vertices[0], forward, right, up)

    def to_map(self, local: np.ndarray) -> np.ndarray:
        """Map points for rows of along, offset and height."""
        return self.frames(local[..., 0]).to_map(local[..., 1], local[..., 2])

    def project(self, points: np.ndarray, guess: np.ndarray | None = None) -> np.ndarray:
        """Rows of along, offset and height: each point in the section plane that holds it. `guess` spares a search."""
        along = self.nearest(points)[0] if guess is None else guess
        for _ in range(8):
            frames = self.frames(along)
            local = frames.to_local(points)
            along = along + local[:, 0] * frames.up[:, 2]
            if np.abs(local[:, 0]).max(initial=0.0) < 0.002:
                break
        local[:, 0] = along
        return local

    def nearest(self, points: np.ndarray, reach: float = np.inf) -> tuple[np.ndarray, np.ndarray]:
        """`along` to about a metre, and the distance from the line: infinite for a point beyond `reach`."""
        tree, along = self._search
        distance, index = tree.query(points - self.vertices[0], distance_upper_bound=reach)
        return along[np.minimum(index, len(along) - 1)], distance

    @cached_property
    def _search(self) -> tuple[spatial.cKDTree, np.ndarray]:
        along = np.linspace(0, self.length, min(int(self.length / _SEARCH_STEP), 2_000_000) + 2)
        return spatial.cKDTree(self._point_and_tangent(along)[0]), along

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Knots, with the position and the tangent at each and their rates up to the next."""
        reach = min(_TANGENT_REACH, self.length / 4)
        inner = np.concatenate([self.along, self.along - reach, self.along + reach])
        knots = np.unique(np.round(np.clip(inner, 0, self.length), 7))
        # Near an end the chord shrinks on both sides, since a lopsided one would lean into a curve.
        half = np.clip(np.minimum(knots, self.length - knots), 1e-3, reach)
        tangent = self._interpolate(knots + half) - self._interpolate(knots - half)
        tangent /= np.linalg.norm(tangent, axis=1, keepdims=True)
        values = np.hstack([self._interpolate(knots), tangent])
        ends = np.hstack([tangent[[0, -1]] / np.hypot(*tangent[[0, -1], :2].T)[:, None], np.zeros((2, 3))])
        rates = np.vstack([ends[0], np.diff(values, axis=0) / np.diff(knots)[:, None], ends[1]])
        return np.concatenate([knots[:1], knots]), np.vstack([values[0], values]), rates

    def _interpolate(self, along: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(along, self.along, self._local[:, axis]) for axis in range(3)])

    def _point_and_tangent(self, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        knots, values, rates = self._table
        index = np.searchsorted(knots[1:], along, side="right")
        both = values.take(index, axis=0) + rates.take(index, axis=0) * (along - knots[index])[..., None]
        tangent = both[..., 3:]
        return both[..., :3], tangent / np.sqrt(np.einsum("...i,...i", tangent, tangent))[..., None]


def _continued(x: np.ndarray | float, known_x: np.ndarray, known_y: np.ndarray) -> np.ndarray:
    """Linear interpolation that goes on with slope 1 beyond the ends."""
    return np.interp(x, known_x, known_y) + (x - np.clip(x, known_x[0], known_x[-1]))
