"""Rays are cast here at a lining and at some hundreds of bodies.

All rays of one set-up start from the same place in the section, so their bearings in the section tell which bodies
they can meet.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..convex import Span
from ..site import WALL
from .bodies import BoundedBody, places_of, points_at
from .linings import LinedStretch

END_WALL = -4
"""A return has this source if it is of the wall between two types of section."""
_LOWEST_ZENITH = np.radians(150)
"""A tripod hides what lies further down than this, in radians."""
_AT_THE_TARGET = 0.03
"""A ray that ends this near to its target, in metres, has reached it."""
_MOST_GRAZING = 0.25
"""A place is seen only by a ray with this share of its length in the section. Flatter rays are too few there."""


@dataclass(frozen=True)
class Beams:
    """These are the rays of a trolley's pass, or of one tripod."""

    eye: complex
    along: np.ndarray
    directions: np.ndarray

    @property
    def origins(self) -> np.ndarray:
        return points_at(self.along, np.full(len(self.along), self.eye))


@dataclass(frozen=True)
class Echoes:
    distance: np.ndarray
    source: np.ndarray
    """This is the index of the body that each ray met, or `WALL` or `END_WALL`."""
    normals: np.ndarray
    """These point outwards from the lining where each ray would meet it."""


@dataclass(frozen=True)
class ScanPlan:
    eyes: Sequence[complex]
    tripods: Sequence[float]
    """These give the `along` of each eye. A trolley has none, and one eye."""
    per_metre: int
    noise: float
    stray_share: float

    @staticmethod
    def random(length: float, turn: complex, rng: np.random.Generator) -> ScanPlan:
        quality = int(rng.uniform(24_000, 36_000)), rng.uniform(0.001, 0.003), rng.uniform(0.0001, 0.001)
        if rng.random() < 0.6:
            return ScanPlan([turn * complex(rng.uniform(-0.1, 0.1), rng.uniform(1.0, 1.6))], [], *quality)
        tripods = np.linspace(1, length - 1, 3) + rng.uniform(-0.7, 0.7, 3)
        eyes = rng.uniform(-0.5, 0.5, 3) + 1j * rng.uniform(1.2, 1.6, 3)
        return ScanPlan(list(eyes), list(tripods), *quality)

    def beams(self, along: Span, rng: np.random.Generator) -> Iterator[Beams]:
        """Yields a trolley's helix, or each tripod's even grid of angles."""
        count = round((along[1] - along[0]) * self.per_metre)
        if not self.tripods:
            run = np.linspace(*along, count)
            bearings = 2 * np.pi * (rng.uniform(50, 90) * run + rng.random())
            yield Beams(self.eyes[0], run, points_at(0 * run, np.exp(1j * bearings)))
        for at, eye in zip(self.tripods, self.eyes):
            step = np.sqrt(2 * np.pi * _LOWEST_ZENITH * len(self.tripods) / count)
            grid = np.meshgrid(np.arange(0, 2 * np.pi, step), np.arange(step / 2, _LOWEST_ZENITH, step))
            hz, zenith = grid[0].ravel() + rng.uniform(0, step), grid[1].ravel()
            directions = np.column_stack([np.sin(zenith) * np.cos(hz), np.sin(zenith) * np.sin(hz), np.cos(zenith)])
            yield Beams(eye, np.full(len(hz), at), directions)

    def sees(self, stretches: Sequence[LinedStretch], bodies: Sequence[BoundedBody], targets: np.ndarray) -> np.ndarray:
        """Returns whether each of some rows of along, offset and height is in sight of the scanner."""
        seen = np.zeros(len(targets), bool)
        for number, eye in enumerate(self.eyes):
            along = np.full(len(targets), self.tripods[number]) if self.tripods else targets[:, 0]
            sights = points_at(targets[:, 0] - along, places_of(targets) - eye)
            ranges = np.linalg.norm(sights, axis=1)
            echoes = cast(stretches, bodies, Beams(eye, along, sights / ranges[:, None]))
            seen |= (echoes.distance > ranges - _AT_THE_TARGET) & (np.abs(places_of(sights)) > _MOST_GRAZING * ranges)
        return seen


def cast(stretches: Sequence[LinedStretch], bodies: Sequence[BoundedBody], beams: Beams) -> Echoes:
    """Returns what each ray meets first. The lining is taken as smooth, but for its bolt pockets."""
    across = places_of(beams.directions)
    bearings, spread = np.angle(across), np.abs(across)
    slopes = beams.directions[:, 0] / spread
    ranges, source, normals = _to_the_lining(stretches, beams, bearings, slopes)
    distance, origins, order = ranges / spread, beams.origins, np.argsort(bearings)
    for stretch in stretches:
        if stretch.rings is not None:
            along = beams.along + slopes * ranges
            on = (source == WALL) & (along >= stretch.along[0]) & (along < stretch.along[1])
            places = beams.eye + across[on] * distance[on]
            distance[on] += stretch.rings.into_pockets(along[on], places, beams.directions[on])
    sorted_bearings, sorted_along, sorted_slopes = bearings[order], beams.along[order], slopes[order]
    for index, body in enumerate(bodies):
        corners = body.corners - beams.eye
        nearest = max(abs(corners.mean()) - np.abs(corners - corners.mean()).max(), 0)
        for part in _facing(sorted_bearings, corners):
            near, far = (sorted_along[part] + sorted_slopes[part] * reach for reach in (nearest, np.abs(corners).max()))
            rays = order[part][(np.maximum(near, far) >= body.along[0]) & (np.minimum(near, far) <= body.along[1])]
            if len(rays):
                enter, leave = body.solid.crossed(origins[rays], beams.directions[rays])
                met = (enter > 0) & (enter < leave) & (enter < distance[rays])
                distance[rays[met]], source[rays[met]] = enter[met], index
    return Echoes(distance, source, normals)


def _facing(bearings: np.ndarray, corners: np.ndarray) -> Iterator[slice]:
    """Yields the runs of some sorted bearings that pass between a body's corners, as seen from 0."""
    middle, beside = np.angle(corners.mean()), np.angle(corners / corners.mean())
    for lap in (-2 * np.pi, 0, 2 * np.pi):
        first, last = np.searchsorted(bearings, [middle + beside.min() + lap, middle + beside.max() + lap])
        if last > first:
            yield slice(first, last)


def _to_the_lining(
    stretches: Sequence[LinedStretch], beams: Beams, bearings: np.ndarray, slopes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns each ray's range in the section, its source and the normal, in a tunnel of one or two stretches."""
    ranges, normals = stretches[0].reach(beams.eye, bearings)
    if len(stretches) == 1:
        return ranges, np.full(len(ranges), WALL), normals
    change, (later_ranges, later_normals) = stretches[1].along[0], stretches[1].reach(beams.eye, bearings)
    starts_later = beams.along >= change
    passes = (beams.along + slopes * np.where(starts_later, later_ranges, ranges) >= change) != starts_later
    ends_later = starts_later != passes
    ranges, normals = np.where(ends_later, later_ranges, ranges), np.where(ends_later, later_normals, normals)
    at_change = np.divide(change - beams.along, slopes, out=np.zeros(len(slopes)), where=passes)
    return np.maximum(ranges, at_change), np.where(at_change > ranges, END_WALL, WALL), normals
