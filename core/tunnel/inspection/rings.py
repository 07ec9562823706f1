"""The rings of a segmental lining: their ovality, and the steps between rings and between segments."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...formats.cloud import Cloud
from ...geometry.projection import Projector
from ...geometry.robust import biweight, robust_sigma
from ...lazy import ndimage, signal
from ...parallel import each_in_threads
from ...progress import SILENT, Progress
from ..lining import Lining, circle_start, fit_lining
from ..stretch import WHOLE, Stretch
from . import joints, surface
from .corridor import TILE, Corridor
from .joints import BIN, SECTORS, Face

_CLEAR, _REACH = 0.03, 0.35
"""A step is read from the faces between these distances from the joint."""
_POOREST_STEP = 0.0007
_SEGMENT_SCORE = 6.0


@dataclass(frozen=True)
class Ring:
    start: float
    end: float
    lining: Lining | None
    coverage: float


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
            yield f"About {self.missed} ring joints were not found. The rings beside them are left out."
        if count := sum(ring.lining is None for ring in self.rings):
            yield f"{count} rings show too little of their round for an ovality."


def find_rings(
    cloud: Cloud,
    projector: Projector,
    scratch: Path,
    width: float | None = None,
    stretch: Stretch = WHOLE,
    progress: Progress = SILENT,
) -> Rings:
    corridor = Corridor(projector, (stretch.start - TILE, stretch.end + TILE), scratch, 600)
    corridor.fill(cloud, progress.part(0, 0.2))
    if corridor.profile_spacing > 0.06:
        raise InputError(
            f"{cloud.name} is made of profiles {corridor.profile_spacing:.2f} m apart, and joints lie between them. "
            "Rings need a profile at least each 0.06 m."
        )
    tiles, bins = corridor.tiles, round(TILE / BIN)
    scores = np.zeros((3, (tiles[-1] - tiles[0] + 1) * bins), np.float32)
    for tile, found in zip(tiles, each_in_threads(partial(_score_tile, corridor), tiles, progress.part(0.2, 0.55))):
        scores[:, (tile - tiles[0]) * bins :][:, :bins] = found
    picked, width = joints.pick_joints(scores[0], width)
    places = np.column_stack([tiles[0] * TILE + picked * BIN, scores[1:, picked].T])
    result = Rings(width, missed=int(np.sum(np.rint(np.diff(places[:, 0]) / width) - 1)))
    work = partial(_measure_tile, corridor, places, width, stretch)
    for rings, found_joints in each_in_threads(work, tiles, progress.part(0.55, 1)):
        result.rings += rings
        result.joints += found_joints
    if not result.joints:
        raise InputError(f"There is no ring joint between FROM and TO. {cloud.name} lies {corridor.extent}.")
    return result


def _face(corridor: Corridor, tile: int, margin: float) -> Face | None:
    labelled = surface.label_tile(corridor, tile, 0.0, margin)
    return None if labelled is None else joints.face_of(labelled)


def _score_tile(corridor: Corridor, tile: int) -> np.ndarray | float:
    face = _face(corridor, tile, 1.0)
    return 0.0 if face is None else joints.ring_scores(face)


def _measure_tile(
    corridor: Corridor, places: np.ndarray, width: float, stretch: Stretch, tile: int
) -> tuple[list[Ring], list[Joint]]:
    """Each joint in the tile, and the ring that starts there."""
    rings: list[Ring] = []
    found: list[Joint] = []
    own = np.flatnonzero((np.floor(places[:, 0] / TILE + 1e-9) == tile) & stretch.holds(places[:, 0]))
    face = _face(corridor, tile, 1.2 * width + 0.1) if len(own) else None
    if face is None:
        return rings, found
    run, sin, cos = face.run + tile * TILE, np.sin(face.angle), np.cos(face.angle)
    for index in map(int, own):
        past = [run - at - right * sin - up * cos for at, right, up in places[index : index + 2]]
        found.append(_ring_joint(face, past[0], places[index]))
        start, end = places[index, 0], places[min(index + 1, len(places) - 1), 0]
        if round((end - start) / width) == 1:
            inside = np.flatnonzero((past[0] > _CLEAR) & (past[1] < -_CLEAR))
            rings.append(_ring(face, inside, start, end))
            found += _segment_joints(face, inside, start, end)
    return rings, found


def _ring(face: Face, inside: np.ndarray, start: float, end: float) -> Ring:
    seen = len(np.unique(np.floor(face.angle[inside] * (36 / math.tau)))) / 36
    if seen < 0.5 or len(inside) < 100:
        return Ring(start, end, None, seen)
    inside = inside[:: len(inside) // 8000 + 1]
    inside = inside[np.argsort(face.angle[inside])]
    rows = np.column_stack([face.run[inside] - face.run[inside].mean(), face.local[inside]])
    first = circle_start(rows[:: len(rows) // 300 + 1, 1:])
    return Ring(start, end, None if first is None else fit_lining(rows, first, elliptic=True), seen)


def _step(across: np.ndarray, beside: np.ndarray, relief: np.ndarray, noise: float) -> tuple[float, float]:
    """Between two planes that are carried on to the joint, and its sigma. Each side's slopes are held loosely."""
    ends, variance = [], 0.0
    for side in (across < -_CLEAR, across > _CLEAR):
        if side.sum() < 8:
            return math.nan, math.nan
        design = np.column_stack([np.ones(side.sum()), across[side], beside[side] - beside.mean()])
        residual = relief[side] - np.median(relief[side])
        for _ in range(3):
            scale = max(noise, robust_sigma(residual))
            weighted = design.T * biweight(residual / (4.5 * scale))
            inverse = np.linalg.inv(weighted @ design + np.diag([1e-9, *[(scale / 0.01) ** 2] * 2]))
            plane = inverse @ weighted @ relief[side]
            residual = relief[side] - design @ plane
        ends.append(plane[0])
        variance += inverse[0, 0] * scale**2
    return ends[1] - ends[0], math.sqrt(variance)


def _ring_joint(face: Face, past: np.ndarray, place: np.ndarray) -> Joint:
    near = np.flatnonzero(np.abs(past) < _REACH)
    strip = np.rint(face.angle[near] * (SECTORS / math.tau)).astype(int) % SECTORS
    steps = []
    for number in np.unique(strip):
        own, middle = near[strip == number], number * math.tau / SECTORS
        beside = np.sin(face.angle[own] - middle) * face.radius
        steps.append((math.degrees(middle), *_step(past[own], beside, face.relief[own], face.noise)))
    rows = np.array(steps).reshape(-1, 3)
    some = near[np.unique(np.rint(face.angle[near] * (72 / math.tau)), return_index=True)[1]]
    chainage = place[0] + place[1] * np.sin(face.angle[some]) + place[2] * np.cos(face.angle[some])
    return Joint("ring", place[0], np.column_stack([chainage, face.local[some]]), rows[rows[:, 2] < _POOREST_STEP])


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
    for peak in signal.find_peaks(scores, height=_SEGMENT_SCORE, distance=0.4 / BIN)[0]:
        near = np.flatnonzero(np.abs(round_about - peak * BIN) < _REACH)
        step, sigma = _step(round_about[near] - peak * BIN, run[near], face.relief[inside[near]], face.noise)
        if sigma < _POOREST_STEP:
            local = face.local[inside[near[np.argmin(np.abs(round_about[near] - peak * BIN))]]]
            angle = math.degrees(peak * BIN / face.radius - np.pi) % 360
            line = np.array([[start, *local], [end, *local]])
            yield Joint("segment", (start + end) / 2, line, np.array([[angle, step, sigma]]))
