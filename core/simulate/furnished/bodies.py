"""A body is a convex solid that knows its own extent, so that only the rays near it need be cast at it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..convex import Convex, Span, block, rod

_ROUND_A_ROD = np.exp(2j * np.pi * np.arange(8) / 8) / np.cos(np.pi / 8)
"""These are the corners of an octagon that holds a circle of radius 1."""


@dataclass(frozen=True)
class BoundedBody:
    name: str
    """This code says what it is a part of."""
    solid: Convex
    along: Span
    corners: np.ndarray
    """The body lies within the convex hull of these places in the section."""

    def turned(self, turn: complex) -> BoundedBody:
        """Returns the body with each of its places multiplied by `turn`, which has a length of 1."""
        rotation = np.array([[1, 0, 0], [0, turn.real, -turn.imag], [0, turn.imag, turn.real]])
        planes = [(rotation @ normal, limit) for normal, limit in self.solid.planes]
        tubes = [(rotation @ point, rotation @ axis, radius) for point, axis, radius in self.solid.tubes]
        return BoundedBody(self.name, Convex(planes, tubes), self.along, self.corners * turn)


def prism(name: str, along: Span, corners: Sequence[complex]) -> BoundedBody:
    """Returns a body of one convex section, whose corners go round it in either sense."""
    places = np.array(corners, complex)
    normals = 1j * (np.roll(places, -1) - places)
    normals *= np.sign((normals.conj() * (places - places.mean())).real) / np.abs(normals)
    planes = [
        (np.array([0, normal.real, normal.imag]), float((normal.conjugate() * place).real))
        for normal, place in zip(normals, places)
    ]
    return BoundedBody(name, Convex([*planes, *block(along).planes[:2]]), along, places)


def cuboid(name: str, along: Span, offsets: Span, heights: Span) -> BoundedBody:
    (left, right), (bottom, top) = offsets, heights
    return prism(name, along, [left + 1j * bottom, right + 1j * bottom, right + 1j * top, left + 1j * top])


def bar(name: str, along: Span, start: complex, end: complex, radius: float) -> BoundedBody:
    """Returns a round bar from one place at the start of `along` to another at its end."""
    solid = rod((along[0], start.real, start.imag), (along[1], end.real, end.imag), radius)
    corners = np.add.outer([start, end], radius * _ROUND_A_ROD).ravel()
    return BoundedBody(name, solid, (along[0] - radius, along[1] + radius), corners)


def about(middle: float, size: float) -> Span:
    return middle - size / 2, middle + size / 2


def places_of(points: np.ndarray) -> np.ndarray:
    """Returns the places in the section of rows of along, offset and height."""
    return points[:, 1] + 1j * points[:, 2]


def points_at(along: np.ndarray, places: np.ndarray) -> np.ndarray:
    return np.column_stack([along, places.real, places.imag])
