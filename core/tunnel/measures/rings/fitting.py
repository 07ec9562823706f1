"""The rings of a segmental lining: their ovality, and the steps between rings and between segments."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....formats.cloud import Cloud
from ....geometry.alignment import Alignment
from ....geometry.projection import Projector
from ....geometry.robust import robust_sigma
from ....phrases import counted, phrase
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

SAMPLE = 600
"""The corridor keeps so many points in each slice and sector. That is more than usual, since a groove is narrow."""
_WIDEST_SPACING = 0.06
"""Profiles that are more than so many metres apart miss the joints between them."""
_REACH = 0.35
"""A step is read from the faces up to so many metres from the joint."""
_BEYOND = _REACH + 0.05
"""Points are taken up to so many metres from a joint's middle, which adds the most that it can lean."""
_WIDER_RING = 1.2
"""A tile's margin holds a ring so many times as wide as is usual, and the spare below."""
_SPARE_MARGIN = 0.1
"""That spare is in metres, and holds the lean of the ring's far joint."""
_MARGIN_STEP = 0.25
"""The margin goes in steps of so many metres, so that a slightly other width changes nothing."""
_POOREST_STEP = 0.0007
"""A step with a larger sigma, in metres, was read from too few points."""
_POOREST_IN_NOISE = 0.7
"""In a noisy scan, that limit is this share of the noise instead."""
_LINE_STEPS = 72
"""A ring joint is drawn in so many steps round the tunnel, of 5° each."""

_COVERAGE_SECTORS = 36
"""A ring's coverage is counted in so many sectors, of 10° each."""
_LEAST_COVERAGE = 0.5
"""With a smaller share of them seen, an ellipse cannot be told from a shifted circle."""
_FEWEST_IN_RING = 100
"""A ring with fewer points is not fitted."""
_FOR_THE_ELLIPSE = 8000
"""At most so many points give a ring's ellipse, which has few unknowns."""
_FOR_THE_START = 300
"""At most so many give the circle that it starts from."""
_SPRINGING = 0.15
"""A diameter's ends are read from the points within so many metres above and below the centre."""
_FEWEST_AT_END = 12
"""An end with fewer points counts as hidden, and stays on the ellipse."""

_FEWEST_FOR_SEGMENTS = 500
"""A ring with fewer points leaves most of its bins empty, and shows no joint between segments."""
_STRIPS = 5
"""Those joints are looked for in so many strips across the ring's width."""
_MOST_OVER_MEDIAN = 3
"""A score is at most so many times that of the median strip. A joint crosses the whole ring, and the remains of a bolt
pocket do not."""
_DENSITY_BINS = 5
"""The points' density round the ring is a mean over so many bins."""
_SHADOW_SHARE = 0.15
"""Under this share of the usual density is a shadow, whose edge is no joint."""
_SHADOW_BINS = 15
"""No joint is taken in a window of so many bins about a shadow, since its flanks would lie in it."""
_SEGMENT_SCORE = 6.0
"""A joint between segments scores so many sigmas at least. A ring has some thousand bins that could score by chance."""
_NARROWEST_SEGMENT = 0.4
"""Two such joints lie so many metres apart at least, which leaves room for a key segment."""


@dataclass(frozen=True)
class Diameter:
    """This is the level diameter through a ring's centre, in metres."""

    value: float = math.nan
    sigma: float = math.nan
    seen: bool = False
    """This says whether both of its ends were scanned. If not, it is the fitted ellipse's."""


@dataclass(frozen=True)
class Ring:
    """This is a ring between two chainages. It has no lining if too little of it was seen."""

    start: float
    end: float
    lining: Lining | None
    coverage: float
    diameter: Diameter = Diameter()


@dataclass(frozen=True)
class Joint:
    """This is a joint. Steps are positive where the face ahead, or the face further clockwise, lies further out."""

    kind: str
    """This is "ring" or "segment"."""
    chainage: float
    line: np.ndarray
    """This has rows of chainage, offset and height."""
    steps: np.ndarray
    """This has rows of the angle in degrees clockwise from the crown, the step and its sigma."""

    @property
    def coverage(self) -> float:
        """Returns the share of the joint along which the step was measured."""
        return len(self.steps) / (SECTORS if self.kind == "ring" else 1)


@dataclass
class Rings:
    """These are the rings and joints that were found, with the usual width and the number of joints that were not."""

    width: float
    rings: list[Ring] = field(default_factory=list)
    joints: list[Joint] = field(default_factory=list)
    missed: int = 0

    def warnings(self) -> Iterator[str]:
        if self.missed:
            yield counted(
                self.missed,
                "{} ring joint was not found. The rings beside it are left out.",
                "About {} ring joints were not found. The rings beside them are left out.",
            )
        if count := sum(ring.lining is None for ring in self.rings):
            yield counted(
                count,
                "{} ring shows too little of its round for an ovality.",
                "{} rings show too little of their round for an ovality.",
            )


def find_rings(
    cloud: Cloud,
    projector: Projector,
    scratch: Path,
    width: float | None = None,
    stretch: Stretch = WHOLE,
    progress: Progress = SILENT,
) -> Rings:
    """Returns the rings of a segmental lining, and their joints. Without a `width`, the joints' rhythm gives it."""
    start, end = stretch.along(projector.alignment)
    corridor = Corridor(projector, (start - TILE, end + TILE), scratch, SAMPLE)
    corridor.fill(cloud, progress.part(0, 0.2))
    return measure_rings(corridor, cloud.name, width, stretch, progress.part(0.2, 1))


def measure_rings(corridor: Corridor, name: str, width: float | None, stretch: Stretch, progress: Progress) -> Rings:
    """Does the work of `find_rings` on a corridor that is filled. `name` is the cloud's."""
    if corridor.spacing > _WIDEST_SPACING:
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
    """This measure is the first round. It scores how much each place along the tunnel looks like a ring joint."""

    def __init__(self, tiles: list[int]) -> None:
        self._first, self._bins = tiles[0], round(TILE / BIN)
        self._scores = np.zeros((3, (tiles[-1] - tiles[0] + 1) * self._bins), np.float32)

    def measure(self, tile: Tile) -> tuple[int, np.ndarray | float]:
        face = joints.face_of(tile.labelled)
        return tile.number, 0.0 if face is None else joints.ring_scores(face)

    def add(self, found: tuple[int, np.ndarray | float]) -> None:
        tile, scores = found
        start = (tile - self._first) * self._bins
        self._scores[:, start : start + self._bins] = scores

    def joints(self, width: float | None) -> tuple[np.ndarray, PickedJoints]:
        """Returns rows of each joint's `along` and its lean to the right and the crown, and the joints as picked."""
        picked = pick_joints(self._scores[0], width)
        return np.column_stack([self._first * TILE + picked.bins * BIN, self._scores[1:, picked.bins].T]), picked


class _RingMeasure:
    """This measure is the second round. It reads each joint in a tile, and the ring that starts there."""

    def __init__(self, places: np.ndarray, picked: PickedJoints, stretch: Stretch) -> None:
        self._places, self._stretch = places, stretch
        self._rings_ahead = np.append(picked.rings, 0)
        self.result = Rings(picked.width, missed=int(np.sum(picked.rings - 1)))

    @property
    def margin(self) -> float:
        """Returns how far beyond a tile its points must reach to hold the widest ring, in metres."""
        widest = np.diff(self._places[:, 0])[self._rings_ahead[:-1] == 1].max(initial=0)
        needed = max(_WIDER_RING * self.result.width + _SPARE_MARGIN, widest + _BEYOND / 4)
        return math.ceil(needed / _MARGIN_STEP) * _MARGIN_STEP

    def basis(self, tile: int) -> np.ndarray:
        """Returns a tile's joints and the next, and how many rings lie between them."""
        first, last = np.searchsorted(self._places[:, 0], np.array([tile, tile + 1]) * TILE - 1e-8)
        places = self._places[first : last + 1 if last > first else last]
        return np.append(places, self._rings_ahead[first:last])

    def measure(self, tile: Tile) -> tuple[list[Ring], list[Joint]]:
        rings: list[Ring] = []
        found: list[Joint] = []
        places, chainage = self._places, tile.corridor.alignment.chainage
        equations = tile.corridor.alignment.equations
        in_tile = np.floor(places[:, 0] / TILE + 1e-9) == tile.number
        wanted = np.flatnonzero(in_tile & self._stretch.holds(chainage(places[:, 0])))
        whole = joints.face_of(tile.labelled) if len(wanted) else None
        if whole is None:
            return rings, found
        for index in map(int, wanted):
            start, end = places[index, 0], places[min(index + 1, len(places) - 1), 0]
            middle, reach = (start + end) / 2 - tile.start, (end - start) / 2 + _BEYOND
            face = whole[np.flatnonzero(np.abs(whole.run - middle) < reach)]
            sin, cos = np.sin(face.angle), np.cos(face.angle)
            leans = (places[index : index + 2] - [tile.start, 0, 0]).astype(np.float32)
            past = [face.run - at - right * sin - up * cos for at, right, up in leans]
            found.append(_ring_joint(face, past[0], places[index]))
            # A ring across a station equation has no start and end in one chainage, and is left out.
            if self._rings_ahead[index] == 1 and not np.any((start < equations) & (equations < end)):
                inside = np.flatnonzero((past[0] > CLEAR) & (past[1] < -CLEAR))
                rings.append(_ring(face, inside, float(chainage(start)), float(chainage(end))))
                found += _segment_joints(face, inside, start, end)
        return rings, [_by_chainage(joint, tile.corridor.alignment) for joint in found]

    def add(self, found: tuple[list[Ring], list[Joint]]) -> None:
        self.result.rings += found[0]
        self.result.joints += found[1]


def _by_chainage(joint: Joint, alignment: Alignment) -> Joint:
    """Returns a joint that was placed by `along`, with chainages instead."""
    line = np.column_stack([alignment.chainage(joint.line[:, 0]), joint.line[:, 1:]])
    return replace(joint, chainage=float(alignment.chainage(joint.chainage)), line=line)


def _ring(face: Face, inside: np.ndarray, start: float, end: float) -> Ring:
    """Returns the ring between two chainages. `inside` has the indices of its points on the face."""
    seen = np.count_nonzero(np.bincount(_turned(face.angle[inside], _COVERAGE_SECTORS, 0.0))) / _COVERAGE_SECTORS
    if seen < _LEAST_COVERAGE or len(inside) < _FEWEST_IN_RING:
        return Ring(start, end, None, seen)
    ring = face[inside]
    every = np.vstack([ring.run - ring.run.mean(dtype=float), ring.local.T]).T
    step = len(every) // _FOR_THE_ELLIPSE + 1
    rows, clockwise = every[::step], np.argsort(ring.angle[::step])
    first = circle_start(rows[clockwise[:: len(rows) // _FOR_THE_START + 1], 1:])
    lining = None if first is None else fit_lining(rows, first, elliptic=True)
    return Ring(start, end, lining, seen, Diameter() if lining is None else _diameter(every, lining))


def _turned(angle: np.ndarray, count: int, lead: float) -> np.ndarray:
    """Returns which of so many sectors each angle is in. The first starts `lead` sectors before the crown."""
    sector = np.floor(angle * np.float32(count / math.tau) + np.float32(lead))
    return (sector + (sector < 0) * np.float32(count)).astype(np.intp)


def _diameter(rows: np.ndarray, lining: Lining) -> Diameter:
    """Returns the ellipse's level diameter, with each end moved onto the median of the points there.

    Segments hinge at their joints, so a ring is no true ellipse. The median of n points has the variance π/2 · σ²/n.
    """
    rows = rows[np.abs(rows[:, 2] - lining.centre[1]) < _SPRINGING]
    value, variance, seen = 2 * lining.values[2] / math.sqrt(1 + lining.values[3]), 0.0, True
    for side in (rows[rows[:, 1] < lining.centre[0]], rows[rows[:, 1] > lining.centre[0]]):
        if len(side) < _FEWEST_AT_END:
            variance, seen = variance + lining.rms**2 + lining.sigmas[2] ** 2, False
            continue
        misfit = lining.deviations(side)
        value += float(np.median(misfit))
        variance += math.pi / 2 * robust_sigma(misfit - np.median(misfit)) ** 2 / len(side)
    return Diameter(value, math.sqrt(variance), seen)


def _poorest(face: Face) -> float:
    """Returns the sigma from which a step on this face is not reported."""
    return max(_POOREST_STEP, _POOREST_IN_NOISE * face.noise)


def _ring_joint(face: Face, past: np.ndarray, place: np.ndarray) -> Joint:
    """Returns a ring joint with its steps. `past` is each point's distance beyond it, and `place` its row of places."""
    near = np.flatnonzero(np.abs(past) < _REACH)
    angle, middles = face.angle[near], np.arange(SECTORS) * (math.tau / SECTORS)
    strip = _turned(angle, SECTORS, 0.5)
    beside = np.sin(angle - middles.astype(np.float32).take(strip)) * np.float32(face.radius)
    steps, sigmas = measure_steps(strip, SECTORS, past[near], beside, face.relief[near], face.noise)
    rows = np.column_stack([np.degrees(middles), steps, sigmas])

    # The line takes the first point at each of its steps, from the bottom round by the left.
    some: np.ndarray = np.full(_LINE_STEPS + 1, -1)
    line_step = np.rint(angle * np.float32(_LINE_STEPS / math.tau)).astype(np.intp) + _LINE_STEPS // 2
    some[line_step[::-1]] = near[::-1]
    some = some[some >= 0]
    chainage = place[0] + place[1:] @ [np.sin(face.angle[some]), np.cos(face.angle[some])]
    return Joint("ring", place[0], np.column_stack([chainage, face.local[some]]), rows[sigmas < _poorest(face)])


def _segment_joints(face: Face, inside: np.ndarray, start: float, end: float) -> Iterator[Joint]:
    """Yields the joints between the segments of one ring, whose points on the face are `inside`."""
    if len(inside) < _FEWEST_FOR_SEGMENTS:
        return
    round_about = (face.angle[inside] + np.pi) * face.radius
    place, run = np.rint(round_about / BIN).astype(int), face.run[inside]
    strip = (_STRIPS * (run - run.min()) / (np.ptp(run) + 1e-6)).astype(int)
    found = joints.evidence(place, strip, face, inside, (_STRIPS, place.max() + 1))
    scores = np.minimum(found.sum(axis=0) / math.sqrt(_STRIPS), _MOST_OVER_MEDIAN * np.median(found, axis=0))
    density = ndimage.uniform_filter1d(np.bincount(place).astype(float), _DENSITY_BINS, mode="constant")
    by_shadow = ndimage.minimum_filter1d(density, _SHADOW_BINS, mode="constant") < _SHADOW_SHARE * np.median(density)
    scores[by_shadow] = 0
    peaks = signal.find_peaks(scores, height=_SEGMENT_SCORE, distance=_NARROWEST_SEGMENT / BIN)[0] * BIN
    if not len(peaks):
        return

    nearby = [np.flatnonzero(np.abs(round_about - np.float32(peak)) < _REACH) for peak in peaks]
    near, number = np.concatenate(nearby), np.repeat(np.arange(len(peaks)), list(map(len, nearby)))
    across = round_about[near] - peaks.astype(np.float32)[number]
    steps, sigmas = measure_steps(number, len(peaks), across, run[near], face.relief[inside[near]], face.noise)
    for peak, flanks, step, sigma in zip(peaks, nearby, steps, sigmas):
        if sigma < _poorest(face):
            nearest = flanks[np.argmin(np.abs(round_about[flanks] - peak))]
            local = face.local[inside[nearest]]
            angle = math.degrees(peak / face.radius - np.pi) % 360
            line = np.array([[start, *local], [end, *local]])
            yield Joint("segment", (start + end) / 2, line, np.array([[angle, step, sigma]]))
