"""Tunnels as sites have them, with the shadows and reflections that rays really meet there.

Coordinates are along, offset and height from the rail plane. Rays are straight in them, as nearly on a gentle curve.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .convex import ENDLESS, Convex, Span, block, pipe

WALL, REFLECTION, STRAY = -1, -2, -3
"""What a return is of, if not of the solid with its index."""
Field = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""A value by along, offset and height."""
_MAX_RANGE = 25.0

RAILS = [block(offsets=(side - 0.036, side + 0.036), heights=(-1, 0)) for side in (-0.7535, 0.7535)]


def bore(radius: float = 2.75, centre: tuple[float, float] = (0, 1.85), bed: float = -0.2) -> list[Convex]:
    """The free space of a round tunnel with a track bed."""
    return [pipe(*centre, radius) & block(heights=(bed, 1e4))]


def vault(radius: float, wall: float, offset: float = 0.0, along: Span = ENDLESS) -> list[Convex]:
    """A half circle on upright walls."""
    walls = block(along, (offset - radius, offset + radius), (0, wall + 0.001))
    return [walls, pipe(offset, wall, radius, along) & block(heights=(wall, 1e4))]


def rough(rms: float, wavelength: float, rng: np.random.Generator) -> Field:
    """A random field for the wall's roughness."""
    waves, phases = rng.normal(0, 3.6 / wavelength, (3, 18)), rng.uniform(0, 2 * np.pi, 18)
    return lambda *place: rms / 3 * np.cos(np.column_stack(place) @ waves + phases).sum(axis=1)


@dataclass(frozen=True)
class Water:
    wet: Field
    """Where the floor is under water."""
    returns: float = 0.3
    mirrors: float = 0.2
    """The shares of the rays that come back from its surface, and by way of the roof. The rest are lost."""


@dataclass(frozen=True)
class Scan:
    points: np.ndarray
    source: np.ndarray

    def __add__(self, other: Scan) -> Scan:
        return Scan(np.vstack([self.points, other.points]), np.append(self.source, other.source))

    def without(self, gone: Field) -> Scan:
        kept = ~gone(*self.points.T)
        return Scan(self.points[kept], self.source[kept])


@dataclass(frozen=True)
class SimulatedSite:
    spaces: Sequence[Convex]
    """The free space is their union."""
    solids: Sequence[Convex] = ()
    moved: Field | None = None
    """How far the wall lies outside the spaces, away from `middle`. It casts no shadows of its own."""
    middle: tuple[float, float] = (0.0, 1.85)
    water: Water | None = None
    noise: float = 0.001
    stray_share: float = 0.0

    def profiles(
        self,
        length: float,
        per_metre: int,
        rng: np.random.Generator,
        eye: tuple[float, float] = (0.0, 1.4),
        spacing: float = 0.0,
        first: float = 0.0,
    ) -> Scan:
        """From a trolley. With a `spacing`, as separate profiles from `first` on."""
        along = np.sort(rng.uniform(0, length, round(length * per_metre)))
        along = first + (along // spacing * spacing if spacing else along)
        angle = rng.uniform(0, 2 * np.pi, len(along))
        origins = np.column_stack([along, np.tile(eye, (len(along), 1))])
        return self.cast(origins, np.column_stack([0 * angle, np.sin(angle), np.cos(angle)]), rng)

    def tripods(self, places: Sequence[Sequence[float]], rays: int, rng: np.random.Generator) -> Scan:
        """With so many rays from each place, and the usual blind cone beneath it."""
        origins = np.repeat(np.array(places, float), rays, axis=0)
        hz, zenith = rng.uniform(0, 2 * np.pi, len(origins)), rng.uniform(0, np.radians(150), len(origins))
        directions = np.column_stack([np.sin(zenith) * np.cos(hz), np.sin(zenith) * np.sin(hz), np.cos(zenith)])
        return self.cast(origins, directions, rng)

    def cast(self, origins: np.ndarray, directions: np.ndarray, rng: np.random.Generator) -> Scan:
        distance, source = self._first_hit(origins, directions)
        if self.water is not None:
            points = origins + directions * np.minimum(distance, _MAX_RANGE)[:, None]
            wet = (source == WALL) & (points[:, 2] < points[:, 2].min() + 1e-6) & self.water.wet(*points.T)
            lot = np.where(wet, rng.random(len(wet)), np.nan)
            mirrored, upward = lot < self.water.mirrors, directions * [1, 1, -1]
            # The scanner knows nothing of the bounce, and puts the return straight on beneath the floor.
            distance[mirrored] += self._first_hit(points[mirrored] + 1e-5 * upward[mirrored], upward[mirrored])[0]
            source[mirrored], distance[lot > self.water.mirrors + self.water.returns] = REFLECTION, np.inf
        kept = distance < _MAX_RANGE
        origins, directions, distance, source = origins[kept], directions[kept], distance[kept], source[kept]
        stray = rng.random(len(distance)) < self.stray_share
        distance[stray], source[stray] = distance[stray] * rng.uniform(0.1, 1.1, stray.sum()), STRAY
        points = origins + directions * (distance + rng.normal(0, self.noise, len(distance)))[:, None]
        if self.moved is not None:
            outward = (points - [0, *self.middle]) * [0, 1, 1]
            points += outward * ((source == WALL) * self.moved(*points.T) / np.linalg.norm(outward, axis=1))[:, None]
        return Scan(points, source)

    def _first_hit(self, origins: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        spans = [space.crossed(origins, directions) for space in self.spaces]
        distance: np.ndarray = np.zeros(len(origins))
        for enter, leave in spans * len(spans):
            distance = np.where((enter <= distance + 1e-9) & (leave > distance), leave, distance)
        source = np.full(len(origins), WALL)
        for index, solid in enumerate(self.solids):
            enter, leave = solid.crossed(origins, directions)
            met = (enter > 0) & (enter < leave) & (enter < distance)
            distance[met], source[met] = enter[met], index
        return distance, source
