"""A stream of profiles, cut into short overlapping stretches of travel."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..formats.cloud import Chunk
from ..formats.staging import scratch_folder
from ..geometry.trajectory import Calibration, Trajectory
from ..runtime.parallel import LONG_BLOCK, blocks, in_threads
from ..runtime.progress import Progress
from ..runtime.spill import Spill, groups
from .georeferencing import Profiles
from .sectional import Poses

T = TypeVar("T")
_LENGTH = 4.0
_SLOWEST, _MOST_PER_METRE = 0.01, 500_000
"""A trolley that stands or creeps scans one place over and over, so those points are dropped or thinned."""
_SAMPLING = 0.2
"""In seconds, for the trolley's progress. A shorter step would count its jitter as travel."""


@dataclass(frozen=True)
class Travel:
    """The trolley's progress, on an even clock."""

    clock: np.ndarray
    travelled: np.ndarray
    """Forwards or backwards."""
    ahead: np.ndarray
    """Along the track."""

    @staticmethod
    def of(trajectory: Trajectory) -> Travel:
        first, last = trajectory.time[[0, -1]]
        clock = np.linspace(first, last, math.ceil((last - first) / _SAMPLING) + 2)
        poses = Poses.of(Trajectory(clock, *trajectory.at(clock)))
        return Travel(clock, poses.travelled, poses.ahead)

    def at(self, time: float | np.ndarray) -> np.ndarray:
        """The travelled distance."""
        return np.interp(time, self.clock, self.travelled)

    def when(self, travelled: float) -> float:
        """The time at which it has come so far. It is infinite beyond the ends."""
        return float(np.interp(travelled, self.travelled, self.clock, left=-np.inf, right=np.inf))


@dataclass(frozen=True)
class Strip:
    start: float
    end: float
    """The travelled distances that it answers for. Its points reach further by a margin."""
    travel: Travel
    time: np.ndarray
    along: np.ndarray
    """Each point's distance along the track, from where the trolley was at the strip's first point."""
    intensity: np.ndarray
    body: np.ndarray


@dataclass(frozen=True)
class _Timed:
    """Points in the order of their times."""

    time: np.ndarray
    chunk: Chunk

    def between(self, first: float, last: float) -> _Timed:
        own = slice(*np.searchsorted(self.time, [first, last]))
        return _Timed(self.time[own], self.chunk.select(own))


@dataclass(frozen=True)
class _Cut:
    """A strip whose points are not yet unpacked."""

    start: float
    parts: list[_Timed]


class _OutOfOrder(Exception):
    pass


def each_strip(profiles: Profiles, margin: float, work: Callable[[Strip], T], progress: Progress) -> list[T]:
    """What `work` gives for each strip, in order. A cloud that proves not to be in order of time is sorted first."""
    travel = Travel.of(profiles.trajectory)

    def run(parts: Iterable[_Timed]) -> list[T]:
        cuts = _cuts(parts, travel, margin)
        return list(in_threads(lambda cut: work(_strip(cut, travel, profiles.calibration)), cuts))

    try:
        return run(_moving(profiles, travel, progress))
    except _OutOfOrder:
        with scratch_folder() as scratch:
            parts = _moving(profiles, travel, progress.part(0, 0.5))
            return run(_sorted(parts, travel, Path(scratch), progress.part(0.5, 1)))


def _moving(profiles: Profiles, travel: Travel, progress: Progress) -> Iterator[_Timed]:
    speed, rng = np.gradient(travel.travelled, travel.clock), np.random.default_rng(0)
    for chunk in profiles.covered(progress):
        time = chunk.attributes["gps_time"]
        if not len(time):
            continue
        first, last = np.searchsorted(travel.clock, [time.min(), time.max()])
        rate, slowest = len(time) / max(float(np.ptp(time)), 1e-3), speed[max(first - 1, 0) : last + 1].min()
        if slowest <= max(_SLOWEST, rate / _MOST_PER_METRE):
            pace = np.interp(time, travel.clock, speed)
            kept = np.flatnonzero((pace > _SLOWEST) & (rng.random(len(time)) * rate < pace * _MOST_PER_METRE))
            time, chunk = time[kept], chunk.select(kept)
        if (time[1:] < time[:-1]).any():
            order = np.argsort(time, kind="stable")
            time, chunk = time[order], chunk.select(order)
        if len(time):
            yield _Timed(time, chunk)


def _cuts(parts: Iterable[_Timed], travel: Travel, margin: float) -> Iterator[_Cut]:
    held: list[_Timed] = []
    index, done = 0, -np.inf

    def complete(reached: float) -> Iterator[_Cut]:
        nonlocal held, index, done
        while held:
            index = max(index, int((travel.at(min(part.time[0] for part in held)) - margin) // _LENGTH))
            start, end = index * _LENGTH, (index + 1) * _LENGTH
            if end + margin >= reached:
                return
            inside = (part.between(-np.inf, travel.when(end + margin)) for part in held)
            if own := [part for part in inside if len(part.time)]:
                yield _Cut(start, own)
            later = (part.between(travel.when(end - margin), np.inf) for part in held)
            held, index, done = [part for part in later if len(part.time)], index + 1, end

    for part in parts:
        if travel.at(part.time[0]) < done + margin / 2:
            raise _OutOfOrder
        held.append(part)
        yield from complete(float(travel.at(max(own.time[-1] for own in held))))
    yield from complete(np.inf)


def _strip(cut: _Cut, travel: Travel, calibration: Calibration) -> Strip:
    """In single precision, but for the times. That holds a hundredth of a millimetre at 100 m from the scanner."""
    time = np.concatenate([part.time for part in cut.parts])
    values, done = np.zeros((5, len(time)), np.float32), 0
    body, along, intensity = values[:3], values[3], values[4]
    origin, rotation = np.interp(time[0], travel.clock, travel.ahead), calibration.rotation.astype(np.float32)
    for part in cut.parts:
        for block in blocks(len(part.time), LONG_BLOCK):
            some = part.chunk.select(block)
            own, done = slice(done, done + len(some)), done + len(some)
            np.einsum("ij,jk->ik", rotation, some.xyz.T.astype(np.float32), out=body[:, own])
            along[own] = np.interp(time[own], travel.clock, travel.ahead - origin)
            if "intensity" in some.attributes:
                intensity[own] = some.attributes["intensity"]
    body += calibration.lever_arm[:, None].astype(np.float32)
    along += body[0]
    return Strip(cut.start, cut.start + _LENGTH, travel, time, along, intensity, body.T)


def _sorted(parts: Iterable[_Timed], travel: Travel, scratch: Path, progress: Progress) -> Iterator[_Timed]:
    """Through rows of time, intensity, x, y and z that are parked by stretch."""
    spill = Spill(scratch, float, 5)
    for part in parts:
        intensity = part.chunk.attributes.get("intensity", np.zeros(len(part.time)))
        rows = np.column_stack([part.time, intensity, part.chunk.xyz])
        for stretch, own in groups((travel.at(part.time) // _LENGTH).astype(np.int64)):
            spill.append(stretch, rows[own])
    for stretch in progress.each(sorted(spill.counts)):
        rows = spill.read(stretch)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        yield _Timed(rows[:, 0].copy(), Chunk(rows[:, 2:], {"intensity": rows[:, 1]}))
