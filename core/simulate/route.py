"""A route of lines, arcs and clothoids, on a gradient."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.alignment import Alignment
from ..runtime.lazy import integrate

SITE_CRS = "EPSG:4547"
SITE = (500_400.0, 3_381_200.0, 15.0)
_STEP = 0.1


@dataclass(frozen=True)
class RouteElement:
    """Curvature is positive to the right, and changes evenly along the piece."""

    length: float
    start_curvature: float = 0.0
    end_curvature: float = 0.0

    @property
    def kind(self) -> str:
        if self.start_curvature != self.end_curvature:
            return "transition"
        return "arc" if self.start_curvature else "line"


@dataclass(frozen=True)
class Route:
    """The line through the section centres."""

    pieces: Sequence[RouteElement]
    start: tuple[float, float, float] = SITE
    bearing: float = 60.0
    gradient: float = 0.0
    vertical_curves: Sequence[tuple[float, float, float]] = ()
    """The start, the length and the change of gradient of each."""

    @property
    def length(self) -> float:
        return sum(piece.length for piece in self.pieces)

    @cached_property
    def alignment(self) -> Alignment:
        ends = np.cumsum([0.0, *(piece.length for piece in self.pieces)])
        along = np.linspace(0, self.length, math.ceil(self.length / _STEP) + 1)
        bearing = np.full(len(along), math.radians(self.bearing))
        for begin, piece in zip(ends, self.pieces):
            run = np.clip(along - begin, 0, piece.length)
            rate = (piece.end_curvature - piece.start_curvature) / piece.length
            bearing += piece.start_curvature * run + rate * run**2 / 2
        gradient = np.full(len(along), self.gradient)
        for begin, length, change in self.vertical_curves:
            gradient += change * np.clip((along - begin) / length, 0, 1)
        steps = np.column_stack([np.sin(bearing), np.cos(bearing), gradient])
        return Alignment(self.start + integrate.cumulative_trapezoid(steps, along, axis=0, initial=0))


def curve(line: float, transition: float, arc: float, radius: float) -> list[RouteElement]:
    """A line, a transition, an arc, a transition and a line. A negative radius turns left."""
    bend = 1 / radius
    pieces = [
        RouteElement(line),
        RouteElement(transition, 0, bend),
        RouteElement(arc, bend, bend),
        RouteElement(transition, bend, 0),
        RouteElement(line),
    ]
    return [piece for piece in pieces if piece.length > 0]


def random_route(length: float, rng: np.random.Generator) -> Route:
    """A metro line of this length: curves of 350 to 800 m radius, turning left and right by turns."""
    pieces: list[RouteElement] = []
    hand = rng.choice([-1, 1])
    unit = min(length / 4, 60.0)
    while sum(piece.length for piece in pieces) < length:
        hand = -hand
        pieces += curve(unit * rng.uniform(0.8, 1.2), unit, unit * rng.uniform(2.3, 3), hand * rng.uniform(350, 800))[
            :-1
        ]
    kept: list[RouteElement] = []
    for piece in pieces:
        share = min(1.0, (length - sum(p.length for p in kept)) / piece.length)
        if share > 1e-9:
            end = piece.start_curvature + share * (piece.end_curvature - piece.start_curvature)
            kept.append(RouteElement(piece.length * share, piece.start_curvature, end))
    return Route(kept, SITE, rng.uniform(0, 360), rng.uniform(-0.02, 0.02))
