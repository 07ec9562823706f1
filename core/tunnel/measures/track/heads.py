"""The outline of a rail's head, upright, with its crown at 0, 0 and its gauge face towards −x."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....errors import InputError
from ....phrases import phrase
from ....runtime.lazy import spatial

DEPTH = 0.030
"""So many metres of a head are modelled. Below that, the rails differ and the scanner sees little."""
_CROWN = 0.300
"""This is the radius of a standard head's crown, in metres."""
_SHOULDER = 0.080
"""This is the radius of its shoulders."""
CORNER = 0.013
"""This is the radius of its corners."""
_LEAST_SHOULDER = 0.001
"""A head whose shoulders would turn by fewer radians has none."""
_ARC_STEP = 0.015
"""An arc gets a vertex each so many radians. A chord of the crown then sags by under 0.01 mm."""
_BELOW_DEPTH = 0.005
"""A standard outline runs on so many metres below `DEPTH`, since a `Head` asks for a deeper one."""
_POINT_STEP = 0.0002
"""A head's outline gets a point each so many metres, so that each cell of the table has one close by."""
_CELL = 0.0005
"""The nearest point of the outline is looked up in a table with cells of so many metres."""
_WIDE = 0.09
"""The table reaches so many metres to each side of the crown. A point further out takes a cell on its edge."""
_HIGH = 0.06
"""It reaches so many metres above and below the crown."""
_TILTS = np.linspace(-0.2, 0.25, 46)
"""The top and the gauge point are worked out at these tilts in radians, which go far beyond any that is laid."""
_LONGEST_OUTLINE = 2.0
"""No rail measures more metres round. A longer outline is likely in millimetres."""
_NARROWEST_HEAD = 0.03
"""A head is wider than so many metres. An outline with a narrower one is not an upright rail in metres."""
_WIDEST_HEAD = 0.1
"""A head is narrower than so many metres. A wider one may be the foot of a rail that is upside down."""


@dataclass(frozen=True)
class Standard:
    """This is a head of five arcs: a crown, two shoulders and two corners. Each is tangent to the next."""

    crown: float
    """This is the width across the crown, in metres."""
    width: float
    """This is the width across the head where its corners meet its sides."""
    side: float
    """This is the slope of its sides from the upright."""

    def outline(self) -> np.ndarray:
        """Returns rows of x and y, clockwise from the bottom of one side to that of the other."""
        # These are the angles of the normal from the upright, where the crown, the shoulder and the corner end.
        first, last = math.asin(self.crown / 2 / _CROWN), math.pi / 2 - math.atan(self.side)
        # Each arc spans its radius times the change in the sine of its normal's angle, and together they span the head.
        rest = (self.width - self.crown) / 2 + _SHOULDER * math.sin(first) - CORNER * math.sin(last)
        second = math.asin(rest / (_SHOULDER - CORNER))
        if second <= first + _LEAST_SHOULDER:
            second = first
        half: np.ndarray = np.zeros(1, complex)
        for radius, start, end in ((_CROWN, 0, first), (_SHOULDER, first, second), (CORNER, second, last)):
            normals = 1j * np.exp(-1j * np.linspace(start, end, math.ceil((end - start) / _ARC_STEP) + 1))
            half = np.append(half, half[-1] + radius * (normals[1:] - normals[0]))
        half = np.append(half, half[-1] + (DEPTH + _BELOW_DEPTH + half[-1].imag) * complex(self.side, -1))
        whole = np.append(-half[:0:-1].conj(), half)
        return np.column_stack([whole.real, whole.imag])


RAILS = {
    "60E1": Standard(0.020456, 0.072, 1 / 20),
    "CN 60": Standard(0.020, 0.0708, 1 / 20),
    "CN 50": Standard(0.046, 0.070, 0.0),
    "54E1": Standard(0.020024, 0.070, 1 / 20),
    "49E1": Standard(0.015267, 0.067, 1 / 17.2),
}
"""The dimensions are those of EN 13674-1 and TB/T 2344."""


class Head:
    """This is a head's outline, prepared for measuring points against it. Points are x + i · y, in metres."""

    def __init__(self, outline: np.ndarray) -> None:
        """The rows of `outline` run round a whole rail or its head, upright and in metres, at any origin."""
        self.outline = _head_of(outline @ [1, 1j])
        self.width = float(np.ptp(self.outline.real))
        steps = np.gradient(self.outline)
        normals = 1j * steps / np.abs(steps)
        x, y = np.meshgrid(*(np.arange(-size, size, _CELL) + _CELL / 2 for size in (_WIDE, _HIGH)), indexing="ij")
        tree = spatial.cKDTree(np.column_stack([self.outline.real, self.outline.imag]))
        nearest = tree.query(np.stack([x, y], axis=-1))[1]
        self._normals, self._feet = normals[nearest], self.outline[nearest]
        face = self.outline[: np.argmax(self.outline.imag) + 1]
        self._face = np.maximum.accumulate(face.imag), face.real

    def distance(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns how far each point lies outside the head, and the outward normal there."""
        cell = tuple(
            np.clip((values + size) / _CELL, 0, count - 1).astype(np.intp)
            for values, size, count in zip((points.real, points.imag), (_WIDE, _HIGH), self._feet.shape)
        )
        normal = self._normals[cell]
        return ((points - self._feet[cell]) * normal.conj()).real, normal

    def beyond_face(self, points: np.ndarray) -> np.ndarray:
        """Returns how far each point lies level beyond the gauge face."""
        return np.interp(points.imag, *self._face) - points.real

    def landmarks(self, tilt: np.ndarray, depth: float) -> tuple[np.ndarray, np.ndarray]:
        """Returns the highest point and the x of the gauge point, of the head tilted inwards by so many radians.

        The gauge point is the innermost within `depth` of the top.
        """
        turned = self.outline * np.exp(1j * _TILTS)[:, None]
        tops = turned[np.arange(len(_TILTS)), np.argmax(turned.imag, axis=1)]
        faces = np.where(turned.imag >= tops.imag[:, None] - depth, turned.real, np.inf).min(axis=1)
        return np.interp(tilt, _TILTS, tops), np.interp(tilt, _TILTS, faces)


def _head_of(ring: np.ndarray) -> np.ndarray:
    """Returns the top of a closed outline as dense points, clockwise, with its crown at 0."""
    ring = np.roll(ring, -np.argmin(ring.imag)) - 1j * ring.imag.max()
    ring = np.append(ring, ring[0])
    run = np.append(0, np.cumsum(np.abs(np.diff(ring))))
    dense = np.interp(np.arange(0, min(run[-1], _LONGEST_OUTLINE), _POINT_STEP), run, ring)
    head = dense[dense.imag >= -DEPTH]
    deep_enough = -ring.imag.min() > DEPTH
    if run[-1] > _LONGEST_OUTLINE or not deep_enough or not _NARROWEST_HEAD < np.ptp(head.real) < _WIDEST_HEAD:
        raise InputError(
            phrase(
                "The rail's outline is {:.3f} m wide and {:.3f} m high. Give an upright rail in metres, with a head "
                "0.03 to 0.1 m wide and over {:g} m deep.",
                np.ptp(ring.real),
                np.ptp(ring.imag),
                DEPTH,
            )
        )
    head = head if head[0].real < head[-1].real else head[::-1]
    return head - (head.real.min() + head.real.max()) / 2
