"""The rings of a segmental lining: their ovality, and the steps between rings and between segments."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....formats.cloud import Cloud
from ....geometry.projection import Projector
from ....geometry.robust import robust_sigma
from ....phrases import phrase
from ....runtime.lazy import ndimage, signal
from ....runtime.progress import SILENT, Progress
from ...census import TILE
from ...corridor import Corridor
from ...lining import Lining, circle_start, fit_lining
from ...stretch import WHOLE, Stretch
from ...tiles import Tile, measure_tiles
from . import joints
from .joints import BIN, SECTORS, Face
from .rhythm import PickedJoints, pick_joints
from .steps import CLEAR, measure_steps

_REACH = 0.35
"""A step is read from the faces up to this far from the joint."""
_BEYOND = _REACH + 0.05
"""With the most that a joint can lean."""
_POOREST_STEP = 0.0007
"""A step with a larger sigma, in metres, was read from too few points."""
_POOREST_IN_NOISE = 0.7
"""In a noisy scan, that limit is this share of the noise instead."""
_SEGMENT_SCORE = 6.0
SAMPLE = 600
_SPRINGING = 0.15
"""A diameter's ends are read from the points this far above and below the centre."""


@dataclass(frozen=True)
class Diameter:
    """Level, through the ring's centre."""

    value: float = math.nan
    sigma: float = math.nan
    seen: bool = False
    """Whether both of its ends were scanned. If not, it is the fitted ellipse's."""


@dataclass(frozen=True)
class Ring:
    start: float
    end: float
    lining: Lining | None
    coverage: float
    diameter: Diameter = Diameter()


@dataclass(frozen=True)
class Joint:
    """Steps are positive where the face ahead, or the face further clockwise, lies further out."""

    kind: str
    """ring or segment."""
    chainage: float
    line: np.ndarray
    """Rows of chainage, offset and height."""
    steps: np.ndarray
    """Rows of the angle in degrees clockwise from the crown, the step and its sigma."""

    @property
    def coverage(self) -> float:
        """The share of the joint along which the step was measured."""
        return len(self.steps) / (SECTORS if self.kind == "ring" else 1)


@dataclass
class Rings:
    width: float
    rings: list[Ring] = field(default_factory=list)
    joints: list[Joint] = field(default_factory=list)
    missed: int = 0

    def warnings(self) -> Iterator[str]:
        if self.missed:
            yield phrase("About {} ring joints were not found. The rings beside them are left out.", self.missed)
        if count := sum(ring.lining is None for ring in self.rings):
            yield phrase("{} rings show too little of their round for an ovality.", count)


def find_rings(
    cloud: Cloud,
    projector: Projector,
    scratch: Path,
    width: float | None = None,
    stretch: Stretch = WHOLE,
    progress: Progress = SILENT,
) -> Rings:
    """The rings of a segmental lining, and their joints. Without a `width`, the joints' rhythm gives it."""
    start, end = stretch.along(projector.alignment)
    corridor = Corridor(projector, (start - TILE, end + TILE), scratch, SAMPLE)
    corridor.fill(cloud, progress.part(0, 0.2))
    return measure_rings(corridor, cloud.name, width, stretch, progress.part(0.2, 1))


def measure_rings(corridor: Corridor, name: str, width: float | None, stretch: Stretch, progress: Progress) -> Rings:
    """`find_rings` on a corridor that is filled. `name` is the cloud's."""
    if corridor.spacing > 0.06:
        raise InputError(
            phrase(
                "{} is made of profiles {:.2f} m apart, and joints lie between them. Rings need a profile at least "
                "each 0.06 m.",
                name,
                corridor.spacing,
            )
        )
    scores = _JointScores(corridor.tiles())
    measure_tiles(corridor, [scores], progress.part(0, 0.45))
    measure = _RingMeasure(*scores.joints(width), stretch)
    measure_tiles(corridor, [measure], progress.part(0.45, 1), margin=measure.margin)
    if not measure.result.joints:
        raise InputError(phrase("There is no ring joint between FROM and TO. {} lies {}.", name, corridor.extent))
    return measure.result


class _JointScores:
    """The first round: how much each place along the tunnel looks like a ring joint."""

    def __init__(self, tiles: list[int]) -> None:
        self._first, self._bins = tiles[0], round(TILE / BIN)
        self._scores = np.zeros((3, (tiles[-1] - tiles[0] + 1) * self._bins), np.float32)

    def measure(self, tile: Tile) -> tuple[int, np.ndarray | float]:
        face = joints.face_of(tile.labelled)
        return tile.number, 0.0 if face is None else joints.ring_scores(face)

    def add(self, found: tuple[int, np.ndarray | float]) -> None:
        self._scores[:, (found[0] - self._first) * self._bins :][:, : self._bins] = found[1]

    def joints(self, width: float | None) -> tuple[np.ndarray, PickedJoints]:
        """Returns rows of each joint's `along` and its lean to the right and the crown, and the joints as picked."""
        picked = pick_joints(self._scores[0], width)
        return np.column_stack([self._first * TILE + picked.bins * BIN, self._scores[1:, picked.bins].T]), picked


class _RingMeasure:
    """The second round: each joint in a tile, and the ring that starts there."""

    def __init__(self, places: np.ndarray, picked: PickedJoints, stretch: Stretch) -> None:
        self._places, self._stretch = places, stretch
        self._rings_ahead = np.append(picked.rings, 0)
        self.result = Rings(picked.width, missed=int(np.sum(picked.rings - 1)))

    @property
    def margin(self) -> float:
        """This holds the widest ring. It goes in steps of 0.25 m, so that a slightly other width changes nothing."""
        widest = np.diff(self._places[:, 0])[self._rings_ahead[:-1] == 1].max(initial=0)
        return math.ceil(4 * max(1.2 * self.result.width + 0.1, widest + _BEYOND / 4)) / 4

    def basis(self, tile: int) -> np.ndarray:
        """Its joints and the next, and how many rings lie between them."""
        first, last = np.searchsorted(self._places[:, 0], np.array([tile, tile + 1]) * TILE - 1e-8)
        places = self._places[first : last + 1 if last > first else last]
        return np.append(places, self._rings_ahead[first:last])

    def measure(self, tile: Tile) -> tuple[list[Ring], list[Joint]]:
        rings: list[Ring] = []
        found: list[Joint] = []
        places, chainage = self._places, tile.corridor.alignment.chainage
        equations = tile.corridor.alignment.equations
        in_tile = np.floor(places[:, 0] / TILE + 1e-9) == tile.number
        own = np.flatnonzero(in_tile & self._stretch.holds(chainage(places[:, 0])))
        whole = joints.face_of(tile.labelled) if len(own) else None
        if whole is None:
            return rings, found
        for index in map(int, own):
            start, end = places[index, 0], places[min(index + 1, len(places) - 1), 0]
            face = whole[
                np.flatnonzero(np.abs(whole.run - ((start + end) / 2 - tile.start)) < (end - start) / 2 + _BEYOND)
            ]
            sin, cos = np.sin(face.angle), np.cos(face.angle)
            leans = (places[index : index + 2] - [tile.start, 0, 0]).astype(np.float32)
            past = [face.run - at - right * sin - up * cos for at, right, up in leans]
            found.append(_ring_joint(face, past[0], places[index]))
            # A ring across a station equation has no start and end in one chainage, and is left out.
            if self._rings_ahead[index] == 1 and not np.any((start < equations) & (equations < end)):
                inside = np.flatnonzero((past[0] > CLEAR) & (past[1] < -CLEAR))
                rings.append(_ring(face, inside, float(chainage(start)), float(chainage(end))))
                found += _segment_joints(face, inside, start, end)
        lines = (np.column_stack([chainage(joint.line[:, 0]), joint.line[:, 1:]]) for joint in found)
        return rings, [replace(j, chainage=float(chainage(j.chainage)), line=line) for j, line in zip(found, lines)]

    def add(self, found: tuple[list[Ring], list[Joint]]) -> None:
        self.result.rings += found[0]
        self.result.joints += found[1]


def _ring(face: Face, inside: np.ndarray, start: float, end: float) -> Ring:
    seen = np.count_nonzero(np.bincount(_turned(face.angle[inside], 36, 0.0))) / 36
    if seen < 0.5 or len(inside) < 100:
        return Ring(start, end, None, seen)
    ring = face[inside]
    every = np.vstack([ring.run - ring.run.mean(dtype=float), ring.local.T]).T
    step = len(every) // 8000 + 1
    rows = every[::step]
    first = circle_start(rows[np.argsort(ring.angle[::step])[:: len(rows) // 300 + 1], 1:])
    lining = None if first is None else fit_lining(rows, first, elliptic=True)
    return Ring(start, end, lining, seen, Diameter() if lining is None else _diameter(every, lining))


def _turned(angle: np.ndarray, count: int, lead: float) -> np.ndarray:
    """Which of so many sectors each angle is in. The first starts `lead` sectors before the crown."""
    sector = np.floor(angle * np.float32(count / math.tau) + np.float32(lead))
    return (sector + (sector < 0) * np.float32(count)).astype(np.intp)


def _diameter(rows: np.ndarray, lining: Lining) -> Diameter:
    """Segments hinge at their joints, so a ring is no true ellipse. Each end is moved from it to its own points."""
    rows = rows[np.abs(rows[:, 2] - lining.centre[1]) < _SPRINGING]
    value, variance, seen = 2 * lining.values[2] / math.sqrt(1 + lining.values[3]), 0.0, True
    for side in (rows[rows[:, 1] < lining.centre[0]], rows[rows[:, 1] > lining.centre[0]]):
        if len(side) < 12:
            variance, seen = variance + lining.rms**2 + lining.sigmas[2] ** 2, False
            continue
        misfit = lining.deviations(side)
        value += float(np.median(misfit))
        variance += math.pi / 2 * robust_sigma(misfit - np.median(misfit)) ** 2 / len(side)
    return Diameter(value, math.sqrt(variance), seen)


def _poorest(face: Face) -> float:
    return max(_POOREST_STEP, _POOREST_IN_NOISE * face.noise)


def _ring_joint(face: Face, past: np.ndarray, place: np.ndarray) -> Joint:
    near = np.flatnonzero(np.abs(past) < _REACH)
    angle, middles = face.angle[near], np.arange(SECTORS) * (math.tau / SECTORS)
    strip = _turned(angle, SECTORS, 0.5)
    beside = np.sin(angle - middles.astype(np.float32).take(strip)) * np.float32(face.radius)
    steps, sigmas = measure_steps(strip, SECTORS, past[near], beside, face.relief[near], face.noise)
    rows = np.column_stack([np.degrees(middles), steps, sigmas])
    # The line has a point of each 5°, from the bottom round by the left.
    some: np.ndarray = np.full(73, -1)
    some[np.rint(angle[::-1] * np.float32(72 / math.tau)).astype(np.intp) + 36] = near[::-1]
    some = some[some >= 0]
    chainage = place[0] + place[1:] @ [np.sin(face.angle[some]), np.cos(face.angle[some])]
    return Joint("ring", place[0], np.column_stack([chainage, face.local[some]]), rows[sigmas < _poorest(face)])


def _segment_joints(face: Face, inside: np.ndarray, start: float, end: float) -> Iterator[Joint]:
    if len(inside) < 500:
        return
    round_about = (face.angle[inside] + np.pi) * face.radius
    place, run = np.rint(round_about / BIN).astype(int), face.run[inside]
    strip = (5 * (run - run.min()) / (np.ptp(run) + 1e-6)).astype(int)
    found = joints.evidence(place, strip, face, inside, (5, place.max() + 1))
    # A joint crosses the whole ring, and the remains of a bolt pocket do not. Nor is the edge of a shadow a joint.
    scores = np.minimum(found.sum(axis=0) / math.sqrt(5), 3 * np.median(found, axis=0))
    density = ndimage.uniform_filter1d(np.bincount(place).astype(float), 5, mode="constant")
    scores[ndimage.minimum_filter1d(density, 15, mode="constant") < 0.15 * np.median(density)] = 0
    peaks = signal.find_peaks(scores, height=_SEGMENT_SCORE, distance=0.4 / BIN)[0] * BIN
    if not len(peaks):
        return
    nearby = [np.flatnonzero(np.abs(round_about - np.float32(peak)) < _REACH) for peak in peaks]
    near, number = np.concatenate(nearby), np.repeat(np.arange(len(peaks)), list(map(len, nearby)))
    across = round_about[near] - peaks.astype(np.float32)[number]
    steps, sigmas = measure_steps(number, len(peaks), across, run[near], face.relief[inside[near]], face.noise)
    for peak, own, step, sigma in zip(peaks, nearby, steps, sigmas):
        if sigma < _poorest(face):
            local = face.local[inside[own[np.argmin(np.abs(round_about[own] - peak))]]]
            angle = math.degrees(peak / face.radius - np.pi) % 360
            line = np.array([[start, *local], [end, *local]])
            yield Joint("segment", (start + end) / 2, line, np.array([[angle, step, sigma]]))
