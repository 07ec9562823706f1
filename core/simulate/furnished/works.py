"""This is a furnished tunnel as it truly stands, and what a scanner records of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..site import STRAY, WALL, Scan
from .bodies import BoundedBody, places_of, points_at
from .casting import Beams, ScanPlan, cast
from .equipment import RAIL, PowerSupply
from .linings import LinedStretch

CANT_BASE = 1.5
"""Cant is measured over this width, in metres, between the rails' middles."""
OVERRUN = 1.0
"""A survey runs this far beyond each end of the line, in metres."""
Relief = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""This gives, by `along` and place, how far the lining lies further out. It casts no shadows of its own."""
Shift = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""This gives, by `along` and place in the track's frame, how far a rail lies from its design."""


@dataclass(frozen=True)
class TunnelWorks:
    length: float
    turn: complex
    """A place in the track's frame, times this, is in the section's frame."""
    stretches: Sequence[LinedStretch]
    fittings: Sequence[BoundedBody]
    supply: PowerSupply
    reliefs: Sequence[Relief] = ()
    rail_shifts: Sequence[Shift] = ()

    @property
    def bodies(self) -> list[BoundedBody]:
        """A scan's sources are indices among these."""
        return [*self.fittings, *(body.turned(self.turn) for body in self.supply.bodies())]

    def stretch_at(self, along: float) -> LinedStretch:
        return next(stretch for stretch in self.stretches if along < stretch.along[1])

    def is_of(self, source: np.ndarray, *names: str) -> np.ndarray:
        """Returns which of a scan's sources are bodies with one of some names."""
        return np.isin(source, [index for index, body in enumerate(self.bodies) if body.name in names])

    def scanned(self, plan: ScanPlan, rng: np.random.Generator) -> Scan:
        """Returns a survey's points in along, offset and height."""
        first, *others = (self._swept(plan, beams, rng) for beams in plan.beams((-OVERRUN, self.length + OVERRUN), rng))
        return sum(others, first)

    def _swept(self, plan: ScanPlan, beams: Beams, rng: np.random.Generator) -> Scan:
        echoes = cast(self.stretches, self.bodies, beams)
        hits = beams.origins + beams.directions * echoes.distance[:, None]
        kept = np.abs(hits[:, 0] - self.length / 2) <= self.length / 2 + OVERRUN
        along, places, source, normals = hits[kept, 0], places_of(hits[kept]), echoes.source[kept], echoes.normals[kept]
        for stretch in self.stretches:
            on = (source == WALL) & (along >= stretch.along[0]) & (along < stretch.along[1])
            places[on] += normals[on] * sum(relief(along[on], places[on]) for relief in (stretch.relief, *self.reliefs))
        on = self.is_of(source, RAIL)
        places[on] += self.turn * sum(shift(along[on], places[on] / self.turn) for shift in self.rail_shifts)
        error, stray = rng.normal(0, plan.noise, len(along)), rng.random(len(along)) < plan.stray_share
        # Dust returns a ray early, and a detour returns it late.
        error[stray], source[stray] = echoes.distance[kept][stray] * rng.uniform(-0.9, 0.1, stray.sum()), STRAY
        return Scan(points_at(along, places) + beams.directions[kept] * error[:, None], source)
