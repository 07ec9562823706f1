"""Poses refined on the overlaps of neighbouring scans, all at once and weighted against their own sigmas."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ..errors import InputError, listing
from ..formats.cloud import Chunk
from ..geometry.banded import ChainSystem
from ..geometry.pose import OK, WARNING, Station, skew
from ..geometry.voxels import merged, voxel_keys
from ..lazy import csgraph, metrics, special
from ..parallel import in_threads
from ..progress import SILENT, Progress
from .icp import Overlap, align
from .placing import PlacedScan

_CELL, _ACROSS, _FURTHEST_NEIGHBOUR = 0.05, 15.0, 150.0
_TYPICAL_RANGE = 20.0
_NOTABLE_MOVE = 0.02


@dataclass(frozen=True)
class Joint:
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
        return ", ".join(named + ["other"] * (len(free) > len(named)))


@dataclass(frozen=True)
class Refinement:
    stations: list[Station]
    joints: list[Joint]
    warnings: list[str]


def refine(
    scans: Sequence[PlacedScan],
    length: float = 14.0,
    point_to_point: bool = False,
    usual_sigma: float = 0.002,
    progress: Progress = SILENT,
) -> Refinement:
    """`length` is that of each overlap, midway between two stations. `usual_sigma` serves for poses that state none."""
    if len(scans) < 2:
        raise InputError("Refining needs the scans of at least two stations with poses. Add the neighbours' scans.")
    positions = np.array([scan.pose.position for scan in scans])
    apart = metrics.cdist(positions, positions)
    tree = csgraph.minimum_spanning_tree(
        np.where(apart < _FURTHEST_NEIGHBOUR, apart + 1e-3, 0) * (1 - np.eye(len(scans)))
    )
    order = np.argsort(csgraph.reverse_cuthill_mckee((tree + tree.T).tocsr(), symmetric_mode=True))
    pairs = sorted(((int(min(p)), int(max(p))) for p in zip(*tree.nonzero())), key=lambda pair: order[list(pair)].min())

    share = progress

    @lru_cache(maxsize=3)
    def points(index: int) -> np.ndarray:
        reach = max(apart[pair] for pair in pairs if index in pair) / 2 + length / 2 + _ACROSS
        return _sample(scans[index], reach, share.part(0, 0))

    overlaps = {}
    for pair, part in progress.part(0, 0.95).parts(pairs):
        share = part
        zones = [_between(points(index), positions[pair[0]], positions[pair[1]], length) for index in pair]
        overlaps[pair] = align(zones[0], zones[1], point_to_point)
    usable = {pair: overlap for pair, overlap in overlaps.items() if overlap is not None}
    if not usable:
        raise InputError(
            f"The scans {listing(s.scan.name for s in scans)} have no surface in common within 0.1 m. "
            "Check their poses."
        )
    usual = np.repeat([usual_sigma, usual_sigma / _TYPICAL_RANGE], 3)
    sigmas = np.array([np.where(np.isnan(scan.station.sigma), usual, scan.station.sigma) for scan in scans])
    changes, new_sigmas = _solve(positions, sigmas, usable)
    stations = [_changed(scan, *values) for scan, values in zip(scans, zip(changes, sigmas, new_sigmas))]
    joints = []
    for (a, b), overlap in overlaps.items():
        joint = Joint(stations[a], stations[b], overlap)
        if overlap is not None:
            motion = _about(positions[b], overlap.pivot) @ changes[b] - _about(positions[a], overlap.pivot) @ changes[a]
            joint = replace(joint, before=overlap.rms(np.zeros(6)), after=overlap.rms(motion))
        joints.append(joint)
    warnings = [
        f"{j.first.name} and {j.second.name} have too little surface in common to be compared."
        for j in joints
        if not j.overlap
    ]
    alone = [scan.scan.name for index, scan in enumerate(scans) if not any(index in pair for pair in usable)]
    return Refinement(
        stations, joints, warnings + [f"Left as they were: {listing(alone)}. Check their poses."] * bool(alone)
    )


def _sample(scan: PlacedScan, reach: float, progress: Progress) -> np.ndarray:
    """One measured point from each cube."""

    def one_each(points: np.ndarray) -> np.ndarray:
        return points[np.unique(voxel_keys(points, _CELL), return_index=True)[1]]

    def near(chunk: Chunk) -> np.ndarray:
        return one_each(chunk.xyz[np.linalg.norm(chunk.xyz - scan.pose.position, axis=1) < reach])

    return merged(in_threads(near, scan.chunks(progress=progress)), 3, one_each, 2_000_000)


def _between(points: np.ndarray, first: np.ndarray, second: np.ndarray, length: float) -> np.ndarray:
    relative = points - (first + second) / 2
    along = relative @ (second - first) / max(float(np.linalg.norm(second - first)), 1e-9)
    return points[(np.abs(along) < length / 2) & (np.sum(relative**2, axis=1) - along**2 < _ACROSS**2)]


def _about(position: np.ndarray, pivot: np.ndarray) -> np.ndarray:
    """From a station's shift and turn to the same motion about a pivot."""
    return np.block([[np.eye(3), -skew(pivot - position)], [np.zeros((3, 3)), np.eye(3)]])


def _solve(
    positions: np.ndarray, sigmas: np.ndarray, overlaps: dict[tuple[int, int], Overlap]
) -> tuple[np.ndarray, np.ndarray]:
    """A pose that the overlaps push far beyond its sigmas was worse than it claimed, and loses its hold on the
    others.
    """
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
    variances, inflation = np.maximum(sigmas, 1e-8) ** 2, np.ones((len(positions), 1))
    for _ in range(25):
        system = ChainSystem(
            len(own), rows, columns, np.concatenate([blocks, np.eye(6) / (variances * inflation)[:, None]])
        )
        changes = system.solve(right)
        inflation = np.maximum(np.sum(changes**2 / variances, axis=1, keepdims=True) / 2, 1.0) ** 1.5
    # Neighbours share their errors, so no pose becomes surer than the surest beside it.
    return changes, np.maximum(np.sqrt(np.diagonal(system.inverse(own, own), axis1=1, axis2=2)), best)


def _changed(scan: PlacedScan, change: np.ndarray, sigma: np.ndarray, new_sigma: np.ndarray) -> Station:
    stated = np.where(np.isnan(scan.station.sigma), np.nan, new_sigma * (sigma > 0))
    station = replace(
        scan.station, pose=scan.pose.moved(change[:3], change[3:] * (sigma[3:] > 0)), sigma=stated, correlation=np.nan
    )
    moved = float(np.linalg.norm(change[:3]))
    if moved > max(5 * float(np.linalg.norm(sigma[:3])), 0.002) or moved > _NOTABLE_MOVE:
        note = (
            f"Refining moved it by {moved * 1000:.1f} mm, so it may be as far out along the tunnel. Check its control."
        )
        return replace(
            station,
            status=WARNING if station.status == OK else station.status,
            message=f"{station.message} {note}".strip(),
        )
    return station
