"""A gauge as it rides along the track."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..errors import InputError
from ..geometry.alignment import Alignment
from ..geometry.bends import curvature
from ..geometry.contour import Contour
from ..runtime.lazy import ndimage
from .cant import Cant

_STEP = 0.25
"""The widening is worked out each so many metres, which is short beside a vehicle."""
_SHORTEST_CURVE = 2
"""A line of under so many metres shows no curvature."""
_NOTABLE_WIDENING = 0.002
"""A curve that changes at the line's end gets a warning if that could alter the widening by over so many metres."""


class SweptGauge:
    """This is a gauge that rolls with the cant, and widens on curves.

    A vehicle of length L, on bogies a apart, overhangs a radius R by a²/8R inside and (L² − a²)/8R outside.
    """

    def __init__(
        self,
        contour: Contour,
        alignment: Alignment,
        cant: np.ndarray | None = None,
        cant_base: float = 1.5,
        vehicle: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        """`cant` has rows of chainage, cant and lift. `vehicle` is its length, and the distance between its bogies."""
        self.contour, self.cant, self.vehicle = contour, cant, vehicle
        self.roll = Cant(cant, cant_base)
        length, bogies = vehicle
        if bogies > length or (length and not bogies):
            raise InputError("To widen the gauge, give both the vehicle's length and its bogies' lesser distance.")
        self._throws: np.ndarray | None = None
        if length:
            along = np.arange(0, alignment.length + _STEP, _STEP)
            bend = curvature(alignment, along, bogies)
            # Any part of the vehicle may be abreast of a point, so the sharpest curve under it counts.
            under_vehicle = 2 * math.ceil(length / 2 / _STEP) + 1
            rightward = ndimage.maximum_filter1d(np.maximum(bend, 0), under_vehicle)
            leftward = ndimage.maximum_filter1d(np.maximum(-bend, 0), under_vehicle)
            middle, ends = bogies**2 / 8, (length**2 - bogies**2) / 8
            left = np.maximum(ends * rightward, middle * leftward)
            right = np.maximum(middle * rightward, ends * leftward)
            self._throws = np.array([alignment.chainage(along), left, right])

    def cant_at(self, chainage: np.ndarray, column: int = 1) -> np.ndarray:
        return self.roll.at(chainage, column)

    def widening(self, chainage: np.ndarray) -> np.ndarray:
        """Returns a row of the widening to the left, and one of that to the right, in metres."""
        if self._throws is None:
            return np.zeros((2, len(chainage)))
        return np.array([np.interp(chainage, self._throws[0], side) for side in self._throws[1:]])

    def from_section(
        self, chainage: np.ndarray, offset: np.ndarray, height: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns where points lie relative to the plain contour, once the tilt and the widening are taken out."""
        offset, height = self.roll.unturned(chainage, offset, height)
        if self._throws is not None:
            left, right = self.widening(chainage)
            offset = offset - np.clip(offset, -left, right)
        return offset, height

    def outline(self, chainage: float) -> np.ndarray:
        """Returns the widened and turned gauge at a chainage, as closed rows of offset and height."""
        u, v = self.contour.closed.T
        left, right = self.widening(np.array([chainage]))
        return self.roll.turned(chainage, np.column_stack([u + np.where(u > 0, right, -left), v]))


def widening_warnings(gauge: SweptGauge, line: Alignment) -> Iterator[str]:
    """Yields a warning if a vehicle at the ends of a line, which is part of a track, stands on unknown curves."""
    length, bogies = gauge.vehicle
    if not length:
        return
    ends = np.clip([[0, bogies], [line.length, line.length - bogies]], 0, line.length)
    change = np.abs(np.diff([curvature(line, pair, bogies) for pair in ends])).max()
    if line.length < _SHORTEST_CURVE or change * length**2 / 8 > _NOTABLE_WIDENING:
        yield (
            "The sections do not show how the curve runs on beyond their ends, so the gauge there may be drawn too "
            "narrow. Give the alignment too."
        )
