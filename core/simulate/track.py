"""Track with known geometry in a round tunnel, on a curve and a gradient.

It is scanned straight and true, and then bent, so that the gauge, cant, slew and lift wander from the design.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.alignment import Alignment
from ..geometry.contour import simplified
from ..tunnel.measures.track.heads import RAILS
from .convex import ENDLESS, Convex, Span, block

GAUGE, DEPTH, BED, FIRST_CHAINAGE = 1.435, 0.014, -0.18, 1000.0
_SAG = 0.00004
"""A head is built of planes, which lie about so far inside its outline."""
_WORN_FACE = np.exp(1j * np.radians(155))
"""The normal of a gauge face that flanges have worn."""


def rail(
    side: int,
    kind: str = "60E1",
    tilt: float = 0.025,
    wear: tuple[float, float] = (0.0, 0.0),
    centre: float = 0.0,
    skew: float = 0.0,
    along: Span = ENDLESS,
) -> list[Convex]:
    """The head, web and foot of the left (−1) or right (1) rail of a track, whose centre is `centre` + `skew` · along.

    `wear` is taken off the gauge face and off the top. What is left has its top at 0, and the true gauge.
    """
    outline = (RAILS[kind].outline() @ [1, 1j]) * np.exp(1j * tilt)
    outline -= 1j * (outline.imag.max() - wear[1])
    rising = outline[: np.argmax(outline.imag)]
    face = np.interp(-DEPTH, rising.imag, rising.real) + wear[0]
    corners = simplified(np.column_stack([outline.real, outline.imag]), _SAG) @ [1, 1j]
    normals = 1j * (np.roll(corners, -1) - corners)
    planes = [(normal / abs(normal), corner) for normal, corner in zip(normals, corners)] + [(1j, 0j)]
    planes += [(_WORN_FACE, complex(face, -DEPTH))] * bool(wear[0])
    web = [(1, 0.012 + 0j), (-1, -0.005 + 0j), (1j, -0.03j)]
    foot = [(1, 0.08 + 0j), (-1, -0.07 + 0j), (1j, -0.15j)]

    def placed(normal: complex, point: complex) -> tuple[np.ndarray, float]:
        across = side * normal.real
        limit = across * (centre + side * (GAUGE / 2 - face + point.real)) + normal.imag * point.imag
        return np.array([-skew * across, across, normal.imag]), float(limit)

    return [Convex([placed(*plane) for plane in body]) & block(along) for body in (planes, web, foot)]


def rails(
    kind: str = "60E1", tilt: float = 0.025, centre: float = 0.0, skew: float = 0.0, along: Span = ENDLESS
) -> list[Convex]:
    return [body for side in (-1, 1) for body in rail(side, kind, tilt, (0, 0), centre, skew, along)]


@dataclass(frozen=True)
class Bent:
    """The truth, by the length along the design."""

    phases: Sequence[float]
    radius: float = 400.0

    def gauge(self, along: np.ndarray) -> np.ndarray:
        return GAUGE + 0.002 + 0.004 * np.sin(along / 2.7 + self.phases[0])

    def cant(self, along: np.ndarray) -> np.ndarray:
        return np.sign(self.radius) * (0.09 + 0.03 * np.sin(along / 20) + 0.003 * np.sin(along / 2.2 + self.phases[1]))

    def slew(self, along: np.ndarray) -> np.ndarray:
        return -0.04 + 0.015 * np.sin(along / 4.5 + self.phases[2])

    def lift(self, along: np.ndarray) -> np.ndarray:
        return 0.03 + 0.01 * np.sin(along / 3.6 + self.phases[3])

    def design(self, length: float) -> Alignment:
        along = np.linspace(0, length, round(4 * length) + 1)
        plan = self.radius * (1 - np.exp(-1j * along / self.radius)) * np.exp(1j * self.phases[0])
        return Alignment(
            np.column_stack([plan.real + 5e5, plan.imag + 34e5, 50 + 0.02 * along]), FIRST_CHAINAGE + along
        )

    def to_map(self, points: np.ndarray, length: float) -> np.ndarray:
        """From rows of along, offset and height in the straight track."""
        along, offset, height = points[(points[:, 0] >= 0) & (points[:, 0] <= length)].T
        on_rail = (np.abs(np.abs(offset) - 0.75) < 0.25) & (height < 0.1)
        offset = offset + np.sign(offset) * on_rail * (self.gauge(along) - GAUGE) / 2
        place = (offset + 1j * height) * np.exp(-1j * np.arcsin(self.cant(along) / 1.5))
        local = np.column_stack([along, place.real + self.slew(along), place.imag + self.lift(along)])
        return self.design(length).to_map(local)
