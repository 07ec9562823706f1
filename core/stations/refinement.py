"""Poses refined on the overlaps of neighbouring scans, all at once and weighted against their own sigmas."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..errors import InputError, listing
from ..formats.cloud import Chunk
from ..geometry.banded import ChainSystem
from ..geometry.pose import OK, WARNING, Station, plan_correlation, skew
from ..geometry.voxels import merged, voxel_keys
from ..phrases import Verbatim, joined, phrase, sentences
from ..runtime.lazy import csgraph, metrics, special
from ..runtime.parallel import in_threads
from ..runtime.progress import SILENT, Progress
from .frames import FrameCheck
from .icp import Overlap, align
from .placing import PlacedScan
from .status import judged

_CELL, _ACROSS, _FURTHEST_NEIGHBOUR = 0.05, 15.0, 150.0
_TYPICAL_RANGE = 20.0
_NOTABLE_MOVE = 0.02


@dataclass(frozen=True)
class ScanPair:
    """One pair of neighbours. Without an `overlap`, they had too little surface in common."""

    first: Station
    second: Station
    overlap: Overlap | None
    before: float = np.nan
    after: float = np.nan

    @property
    def unfixed(self) -> str:
        """The motions that were left to the control, in words."""
        if self.overlap is None or self.first.pose is None or self.second.pose is None:
            return "all"
        along = self.second.pose.position - self.first.pose.position
        along, free = along / np.linalg.norm(along), self.overlap.free
        named = [
            name for name, part in (("slide", free[:, :3]), ("roll", free[:, 3:])) if np.sum((part @ along) ** 2) > 0.4
        ]
        return joined(", ", [*named, "other" if len(free) > len(named) else ""])


@dataclass(frozen=True)
class Refinement:
    stations: list[Station]
    joints: list[ScanPair]
    warnings: list[str]


def refine(
    scans: Sequence[PlacedScan],
    length: float = 14.0,
    point_to_point: bool = False,
    usual_sigma: float = 0.002,
    progress: Progress = SILENT,
    max_sigma: float = 0.005,
) -> Refinement:
    """Corrects the poses so that neighbouring scans fit where they overlap.

    `length` is that of each overlap, midway between two stations. `usual_sigma` serves for poses that state none.
    """
    if len(scans) < 2:
        raise InputError("Refining needs the scans of at least two stations with poses. Add the neighbours' scans.")
    positions = np.array([scan.pose.position for scan in scans])
    apart = metrics.cdist(positions, positions)
    tree = csgraph.minimum_spanning_tree(
        np.where(apart < _FURTHEST_NEIGHBOUR, apart + 1e-3, 0) * (1 - np.eye(len(scans)))
    )
    order = np.argsort(csgraph.reverse_cuthill_mckee((tree + tree.T).tocsr(), symmetric_mode=True))
    pairs = sorted(((int(min(p)), int(max(p))) for p in zip(*tree.nonzero())), key=lambda pair: order[list(pair)].min())

    share, check = progress, FrameCheck()

    @lru_cache(maxsize=3)
    def points(index: int) -> np.ndarray:
        reach = max(apart[pair] for pair in pairs if index in pair) / 2 + length / 2 + _ACROSS
        return _sample(scans[index], reach, share.part(0, 0), check)

    overlaps = {}
    for pair, part in progress.part(0, 0.95).parts(pairs):
        share = part
        zones = [_between(points(index), positions[pair[0]], positions[pair[1]], length) for index in pair]
        overlaps[pair] = align(zones[0], zones[1], point_to_point)
    usable = {pair: overlap for pair, overlap in overlaps.items() if overlap is not None}
    warnings = check.warnings({scan.scan.name: scan.pose.position for scan in scans})
    if not usable:
        cause = warnings[0] if warnings else "Check their poses."
        raise InputError(
            phrase(
                "The scans {} have no surface in common within 0.1 m. {}", listing(s.scan.name for s in scans), cause
            )
        )
    usual = np.repeat([usual_sigma, usual_sigma / _TYPICAL_RANGE], 3)
    stated = [replace(s.station, sigma=np.where(np.isnan(s.station.sigma), usual, s.station.sigma)) for s in scans]
    changes, solved = _solve(positions, stated, usable)
    stations = [_changed(*values, max_sigma) for values in zip(scans, changes, stated, solved)]
    alone = [index for index in range(len(scans)) if not any(index in pair for pair in usable)]
    for index in alone:
        stations[index] = _doubted(stations[index], "It fits no neighbour's scan within 0.1 m. Check its pose.")
    joints = []
    for (a, b), overlap in overlaps.items():
        joint = ScanPair(stations[a], stations[b], overlap)
        if overlap is not None:
            motion = _about(positions[b], overlap.pivot) @ changes[b] - _about(positions[a], overlap.pivot) @ changes[a]
            joint = replace(joint, before=overlap.rms(np.zeros(6)), after=overlap.rms(motion))
        joints.append(joint)
    warnings += [
        phrase(
            "{} and {} have too little surface in common to be compared.",
            Verbatim(j.first.name),
            Verbatim(j.second.name),
        )
        for j in joints
        if not j.overlap
    ]
    if alone:
        warnings.append(
            phrase("Left as they were: {}. Check their poses.", listing(scans[index].scan.name for index in alone))
        )
    return Refinement(stations, joints, warnings)


def _sample(scan: PlacedScan, reach: float, progress: Progress, check: FrameCheck) -> np.ndarray:
    """One measured point from each cube."""

    def one_each(points: np.ndarray) -> np.ndarray:
        return points[np.unique(voxel_keys(points, _CELL), return_index=True)[1]]

    def near(chunk: Chunk) -> np.ndarray:
        wanted = np.linalg.norm(chunk.xyz - scan.pose.position, axis=1) < reach
        return one_each(chunk.xyz[wanted & (chunk.attributes.get("withheld", 0) == 0)])

    return merged(in_threads(near, scan.chunks(False, progress, check)), 3, one_each, 2_000_000)


def _between(points: np.ndarray, first: np.ndarray, second: np.ndarray, length: float) -> np.ndarray:
    relative = points - (first + second) / 2
    along = relative @ (second - first) / max(float(np.linalg.norm(second - first)), 1e-9)
    return points[(np.abs(along) < length / 2) & (np.sum(relative**2, axis=1) - along**2 < _ACROSS**2)]


def _about(position: np.ndarray, pivot: np.ndarray) -> np.ndarray:
    """From a station's shift and turn to the same motion about a pivot."""
    return np.block([[np.eye(3), -skew(pivot - position)], [np.zeros((3, 3)), np.eye(3)]])


def _solve(
    positions: np.ndarray, stations: list[Station], overlaps: dict[tuple[int, int], Overlap]
) -> tuple[np.ndarray, list[Station]]:
    """Each pose's change, and the stations with their new sigmas.

    A pose that the overlaps push far beyond its sigmas was worse than it claimed, and loses its hold on the others.
    """
    sigmas = np.array([station.sigma for station in stations])
    own, right = np.arange(len(positions)), np.zeros((len(positions), 6))
    places, blocks, best = [], [], sigmas.copy()
    for pair, overlap in overlaps.items():
        # An overlap that already fits within its own noise holds its two scans as they are.
        misfit = overlap.motion @ overlap.information @ overlap.motion > special.chdtri(6 - len(overlap.free), 0.05)
        ends = [(index, sign * _about(positions[index], overlap.pivot)) for index, sign in zip(pair, (-1, 1))]
        for index, design in ends:
            right[index] += design.T @ overlap.information @ overlap.motion * misfit
            best[index] = np.minimum(best[index], sigmas[list(pair)].min(axis=0))
            places += [(index, other) for other, _ in ends]
            blocks += [design.T @ overlap.information @ other for _, other in ends]
    rows, columns = (np.append(some, own) for some in np.array(places).T)
    weights = np.linalg.inv([station.covariance * (1 + 1e-6 * np.eye(6)) + 1e-16 * np.eye(6) for station in stations])
    inflation = np.ones(len(positions))
    for _ in range(25):
        system = ChainSystem(len(own), rows, columns, np.concatenate([blocks, weights / inflation[:, None, None]]))
        changes = system.solve(right)
        inflation = np.maximum(np.einsum("ki,kij,kj->k", changes, weights, changes) / 2, 1.0) ** 1.5
    solved = []
    for station, covariance, least in zip(stations, system.inverse(own, own), best):
        # Neighbours share their errors, so no pose becomes surer than the surest beside it.
        covariance = covariance + np.diag(np.maximum(least**2 - np.diag(covariance), 0.0))
        sigma = np.sqrt(np.diag(covariance)) * (station.sigma > 0)
        solved.append(replace(station, sigma=sigma, correlation=plan_correlation(covariance)))
    return changes, solved


def _changed(scan: PlacedScan, change: np.ndarray, stated: Station, solved: Station, max_sigma: float) -> Station:
    """`stated` and `solved` have all their sigmas, of which the result keeps those that the poses table had."""
    old, moved = scan.station, float(np.linalg.norm(change[:3]))
    notes = [] if old.status == OK else [(old.status, old.message)]
    if moved > max(5 * float(np.linalg.norm(stated.sigma[:3])), 0.002) or moved > _NOTABLE_MOVE:
        note = phrase(
            "Refining moved it by {:.1f} mm, so it may be as far out along the tunnel. Check its control.", moved * 1000
        )
        notes.append((WARNING, note))
    station = judged(solved, notes, max_sigma)
    return replace(
        station,
        pose=scan.pose.moved(change[:3], change[3:] * (stated.sigma[3:] > 0)),
        sigma=np.where(np.isnan(old.sigma), np.nan, solved.sigma),
        message=station.message or old.message,
        correlation=solved.correlation if np.isfinite(old.sigma[:2]).all() else np.nan,
    )


def _doubted(station: Station, note: str) -> Station:
    status = WARNING if station.status == OK else station.status
    return replace(station, status=status, message=sentences([station.message, note]))


Joint = ScanPair  # Its released name.
