"""The linings are a segmental bore, a cast or sprayed horseshoe, and a cut-and-cover box."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.contour import Circle, Contour
from ..convex import Span
from ..segments import SEGMENTS, Segmental
from ..site import Field, rough

SEGMENTAL, CAST, SPRAYED, BOX = "segmental", "cast", "sprayed", "box"
_ROUGHNESS = {CAST: (0.003, 4.0), SPRAYED: (0.006, 0.7), BOX: (0.003, 5.0)}
"""These are the RMS and the wavelength, in metres, that a shutter or a nozzle leaves."""
_ROUGHEST = 0.02
"""A sound lining lies this near its design, in metres, which is under half of the default tolerance."""
_RING_PLAY = 0.0008
"""A sound ring's centre, its oval and each segment are off by up to this, in metres. Steps so stay under 6 mm."""
_POCKETS_A_RING = 16
"""So many bolts join two rings of a metro tunnel, and each has a pocket on both sides of the joint."""
_POCKET_FROM_JOINT = 0.22
"""A curved bolt of the usual length comes out this far from its joint, in metres."""
_SHORTEST_RUN = 1e-9
"""A ray's rate along an axis counts as at least this, so that it can be divided by."""


@dataclass(frozen=True)
class BoltedRings:
    segments: Segmental
    centre: complex
    first_joint: float
    """The first ring begins at this `along`."""
    pocket: tuple[float, float, float]
    """These are a bolt pocket's length, width and depth."""

    def number(self, along: float) -> int:
        return int((along - self.first_joint) // self.segments.width)

    def middle(self, number: int) -> float:
        return self.first_joint + (number + 0.5) * self.segments.width

    def relief(self, along: np.ndarray, places: np.ndarray) -> np.ndarray:
        return self.segments(along - self.first_joint, self._angles(places)) - self.segments.radius

    def into_pockets(self, along: np.ndarray, places: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Returns how far each ray runs on from the lining's face, which is 0 beside the pockets."""
        (length, width, depth), ring, pitch = self.pocket, self.segments.width, 2 * np.pi / _POCKETS_A_RING
        past_joint = (along - self.first_joint + ring / 2) % ring - ring / 2
        ahead = past_joint - np.copysign(_POCKET_FROM_JOINT, past_joint)
        beside = (self._angles(places) % pitch - pitch / 2) * self.segments.radius
        # The real part runs outwards, and the imaginary part anticlockwise.
        rate = (directions[:, 1] + 1j * directions[:, 2]) * np.exp(-1j * np.angle(places - self.centre))
        run = np.full(len(along), np.inf)
        for at, speed, half in ((ahead, directions[:, 0], length / 2), (beside, -rate.imag, width / 2)):
            run = np.minimum(run, (half - at * np.sign(speed)) / np.maximum(np.abs(speed), _SHORTEST_RUN))
        run = np.minimum(run, depth / np.maximum(rate.real, _SHORTEST_RUN))
        return np.where((np.abs(ahead) < length / 2) & (np.abs(beside) < width / 2), run, 0.0)

    def _angles(self, places: np.ndarray) -> np.ndarray:
        return np.arctan2(places.real - self.centre.real, places.imag - self.centre.imag)


@dataclass(frozen=True)
class LinedStretch:
    """This is a length of tunnel with one convex section."""

    kind: str
    along: Span
    design: Contour
    """This is the outline as it is drawn, about level track."""
    outline: Contour
    """This is the outline as it stands in the section's frame."""
    roughness: Field | None = None
    rings: BoltedRings | None = None

    def reach(self, eye: complex, bearings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the range in the section from an eye to the outline on each bearing, and the outward normal there."""
        corners = self.outline.vertices @ [1, 1j] - eye
        corners = corners[np.argsort(np.angle(corners))]
        normals = -1j * (corners - np.roll(corners, 1))
        normals /= np.abs(normals)
        side = np.searchsorted(np.angle(corners), bearings) % len(corners)
        return (corners * normals.conj()).real[side] / np.cos(bearings - np.angle(normals)[side]), normals[side]

    def wall(self, side: int, height: float) -> float:
        """Returns how far the left (−1) or the right (1) wall is from the line at a height."""
        return float(self.reach(1j * height, np.angle([side]))[0][0])

    def roof(self, offset: float) -> float:
        return 1 + float(self.reach(offset + 1j, np.angle([1j]))[0][0])

    def relief(self, along: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Returns how far the lining was built outside its outline."""
        if self.rings is not None:
            return self.rings.relief(along, places)
        if self.roughness is None:
            raise ValueError("A lining has rings or a roughness.")
        return np.clip(self.roughness(along, places.real, places.imag), -_ROUGHEST, _ROUGHEST)


def lined(kind: str, along: Span, roll: float, rng: np.random.Generator, larger_by: float = 0.0) -> LinedStretch:
    """Returns a stretch of some kind. A bore is set out about the canted track, and the others stand upright."""
    if kind == SEGMENTAL:
        return _bore(along, roll, rng)
    design = _box(rng, larger_by) if kind == BOX else _horseshoe(rng)
    return LinedStretch(kind, along, design, design, rough(*_ROUGHNESS[kind], rng))


def _bore(along: Span, roll: float, rng: np.random.Generator) -> LinedStretch:
    radius, width = float(rng.choice([2.7, 2.75, 2.95, 3.1])), float(rng.choice([1.0, 1.2, 1.5]))
    height, count = radius - rng.uniform(0.76, 0.9), int((along[1] - along[0]) / width) + 3
    shifts, ovals, lips = (
        rng.uniform(-_RING_PLAY, _RING_PLAY, size) for size in ((count, 2), count, (count, SEGMENTS))
    )
    segments = Segmental(shifts, ovals + rng.uniform(0, 0.005), lips, radius, width, groove=rng.uniform(0.008, 0.02))
    pocket = rng.uniform(0.12, 0.18), rng.uniform(0.09, 0.14), rng.uniform(0.06, 0.12)
    rings = BoltedRings(segments, 1j * height * np.exp(-1j * roll), along[0] - rng.uniform(0, width), pocket)
    design = Circle(radius, (0, height))
    return LinedStretch(SEGMENTAL, along, design, design.rolled(roll), rings=rings)


def _horseshoe(rng: np.random.Generator) -> Contour:
    """Returns a half circle on walls that stand upright, or that curve in towards a flat invert."""
    radius, crown, invert = rng.uniform(2.55, 3.2), rng.uniform(4.8, 5.4), -rng.uniform(0.7, 0.9)
    springing, drawn_in = crown - radius, rng.choice([0, rng.uniform(0.15, 0.35)])
    arch = 1j * springing + radius * np.exp(1j * np.linspace(0, np.pi, 181))
    down = np.linspace(0, 1, 31)[1:]
    right = radius - drawn_in * down**2 + 1j * (springing + (invert - springing) * down)
    return _contour(np.concatenate([right[::-1], arch, -right.conj()]))


def _box(rng: np.random.Generator, larger_by: float) -> Contour:
    """Returns a rectangle about a track that is off its middle. Most have haunches under the roof."""
    left, right = -rng.uniform(2.2, 2.9) - larger_by, rng.uniform(2.2, 2.9) + larger_by
    roof, floor = 1j * (rng.uniform(4.55, 5.1) + larger_by), -1j * rng.uniform(0.7, 0.9)
    top = [right + roof, left + roof]
    if rng.random() < 0.7:
        haunch = rng.uniform(0.2, 0.4)
        top = [top[0] - 1j * haunch, top[0] - haunch, top[1] + haunch, top[1] - 1j * haunch]
    return _contour(np.array([left + floor, right + floor, *top]))


def _contour(places: np.ndarray) -> Contour:
    return Contour(np.column_stack([places.real, places.imag]))
