"""The outline of a rail's head, upright, with its crown at 0, 0 and its gauge face towards −x."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....errors import InputError
from ....phrases import phrase
from ....runtime.lazy import spatial

DEPTH = 0.030
"""So much of a head is modelled. Below it, the rails differ and the scanner sees little."""
_CELL, _WIDE, _HIGH = 0.0005, 0.09, 0.06
_CROWN, _SHOULDER, CORNER = 0.300, 0.080, 0.013
_TILTS = np.linspace(-0.2, 0.25, 46)


@dataclass(frozen=True)
class Standard:
    """A crown of radius 300 mm, shoulders of 80 mm and corners of 13 mm, each tangent to the next."""

    crown: float
    width: float
    """Across the crown, and across the head where its corners meet its sides."""
    side: float
    """The slope of its sides from the upright."""

    def outline(self) -> np.ndarray:
        first, last = math.asin(self.crown / 2 / _CROWN), math.pi / 2 - math.atan(self.side)
        # Each arc spans its radius times the change in the sine of its normal's angle, and together they span the head.
        rest = (self.width - self.crown) / 2 + _SHOULDER * math.sin(first) - CORNER * math.sin(last)
        second = math.asin(rest / (_SHOULDER - CORNER))
        second = second if second > first + 0.001 else first  # Some heads have no shoulders.
        half: np.ndarray = np.zeros(1, complex)
        for radius, start, end in ((_CROWN, 0, first), (_SHOULDER, first, second), (CORNER, second, last)):
            normals = 1j * np.exp(-1j * np.linspace(start, end, math.ceil((end - start) / 0.015) + 1))
            half = np.append(half, half[-1] + radius * (normals[1:] - normals[0]))
        half = np.append(half, half[-1] + (DEPTH + 0.005 + half[-1].imag) * complex(self.side, -1))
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
    """Points are x + i · y."""

    def __init__(self, outline: np.ndarray) -> None:
        """From rows round a whole rail or its head, upright and in metres, at any origin."""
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
        """How far each point lies outside the head, and the outward normal there."""
        cell = tuple(
            np.clip((values + size) / _CELL, 0, count - 1).astype(np.intp)
            for values, size, count in zip((points.real, points.imag), (_WIDE, _HIGH), self._feet.shape)
        )
        normal = self._normals[cell]
        return ((points - self._feet[cell]) * normal.conj()).real, normal

    def beyond_face(self, points: np.ndarray) -> np.ndarray:
        """How far each point lies level beyond the gauge face."""
        return np.interp(points.imag, *self._face) - points.real

    def landmarks(self, tilt: np.ndarray, depth: float) -> tuple[np.ndarray, np.ndarray]:
        """Of the head tilted inwards by so many radians: its highest point, and the x of its gauge point."""
        turned = self.outline * np.exp(1j * _TILTS)[:, None]
        tops = turned[np.arange(len(_TILTS)), np.argmax(turned.imag, axis=1)]
        faces = np.where(turned.imag >= tops.imag[:, None] - depth, turned.real, np.inf).min(axis=1)
        return np.interp(tilt, _TILTS, tops), np.interp(tilt, _TILTS, faces)


def _head_of(ring: np.ndarray) -> np.ndarray:
    """The top of a ring, clockwise, with a point each 0.2 mm."""
    ring = np.roll(ring, -np.argmin(ring.imag)) - 1j * ring.imag.max()
    ring = np.append(ring, ring[0])
    run = np.append(0, np.cumsum(np.abs(np.diff(ring))))
    dense = np.interp(np.arange(0, min(run[-1], 2.0), 0.0002), run, ring)
    head = dense[dense.imag >= -DEPTH]
    if run[-1] > 2 or not -ring.imag.min() > DEPTH or not 0.03 < np.ptp(head.real) < 0.1:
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
