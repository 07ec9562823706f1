"""Convex bodies that rays can be cast at exactly. Their coordinates are along, offset and height."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

Span = tuple[float, float]
ENDLESS = (-1e4, 1e4)


@dataclass(frozen=True)
class Convex:
    """What lies within all of its planes and tubes. `a & b` is what two bodies share."""

    planes: Sequence[tuple[np.ndarray, float]] = ()
    """Each as (n, d): inside is n · p ≤ d."""
    tubes: Sequence[tuple[np.ndarray, np.ndarray, float]] = ()
    """Each as a point on its axis, the axis's direction and the radius."""

    def __and__(self, other: Convex) -> Convex:
        return Convex([*self.planes, *other.planes], [*self.tubes, *other.tubes])

    def crossed(self, origins: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distances at which each ray enters and leaves. For one that misses, the first is not below the second."""
        enter: np.ndarray = np.full(len(origins), -np.inf)
        leave: np.ndarray = np.full(len(origins), np.inf)
        with np.errstate(divide="ignore", invalid="ignore"):
            for normal, limit in self.planes:
                rate = directions @ normal + 0.0
                distance = (limit - origins @ normal) / rate
                enter = np.where(rate < 0, np.maximum(enter, distance), enter)
                leave = np.where(rate >= 0, np.minimum(leave, distance), leave)
            for point, axis, radius in self.tubes:
                away, across = (rows - np.outer(rows @ axis, axis) for rows in (origins - point, directions))
                a, b, c = (np.einsum("ij,ij->i", *pair) for pair in ((across, across), (away, across), (away, away)))
                root = np.nan_to_num(np.sqrt(b * b - a * (c - radius**2)))
                enter, leave = np.maximum(enter, (-b - root) / a), np.minimum(leave, (-b + root) / a)
        return enter, leave


def block(along: Span = ENDLESS, offsets: Span = ENDLESS, heights: Span = ENDLESS) -> Convex:
    spans = zip(np.eye(3), (along, offsets, heights))
    return Convex([plane for axis, (low, high) in spans for plane in ((-axis, -low), (axis, high))])


def rod(start: Sequence[float], end: Sequence[float], radius: float) -> Convex:
    first, last = np.array(start, float), np.array(end, float)
    axis = (last - first) / np.linalg.norm(last - first)
    return Convex([(-axis, -float(first @ axis)), (axis, float(last @ axis))], [(first, axis, radius)])


def pipe(offset: float, height: float, radius: float, along: Span = ENDLESS) -> Convex:
    return rod((along[0], offset, height), (along[1], offset, height), radius)


def nose(tip: Sequence[float], half_width: float, flare: float) -> Convex:
    """A square pyramid that points at the alignment from one side, cut off at `tip`.

    Its flanks spread by `flare` for each metre outwards.
    """
    centre, outward = np.array(tip, float), np.array([0, np.sign(tip[1]), 0])
    flanks = [hand * np.eye(3)[axis] - flare * outward for axis in (0, 2) for hand in (-1, 1)]
    return Convex([(-outward, -float(centre @ outward)), *((n, float(n @ centre) + half_width) for n in flanks)])
