"""Start values: poses from the smallest sets of sights that give one, ranked by how many targets agree."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ...errors import InputError, listing
from ...geometry.pose import Pose, fit_rigid, fit_upright, from_polar, levelled_rotation
from ...phrases import phrase
from .model import Setup

_MOST_SAMPLES, _FILLING_ROUNDS = 60, 200
_GROSS_BASE, _GROSS_RATE = 0.05, 0.003
"""A sight that misses by more than this base plus this share of its length is too wrong to be tested linearly."""


@dataclass(frozen=True)
class Start:
    pose: Pose
    agreeing: np.ndarray
    """One flag for each target."""


def find_starts(setup: Setup) -> list[Start]:
    """The starts that the most targets agree with, the best first. More than one means rival solutions."""
    scored = []
    for pose in _candidates(setup):
        misses = setup.misses(pose, _GROSS_BASE + _GROSS_RATE * np.linalg.norm(setup.prisms - pose.position, axis=1))
        scored.append((float(np.sum(np.minimum(misses, 1) ** 2)), Start(pose, misses < 1)))
    most = max((start.agreeing.sum() for _, start in scored), default=0)
    starts: list[Start] = []
    for _, start in sorted(scored, key=lambda item: item[0]):
        if start.agreeing.sum() == most and not any(_alike(start, other) for other in starts):
            starts.append(start)
    return starts[:6]


def completed(setup: Setup) -> Setup:
    """With what the control list lacks of a point taken from its sight, so that every point can be worked with."""
    lacking = np.isnan(setup.prisms)
    partial, measured = lacking.any(axis=1), np.isfinite(setup.sights.polar).all(axis=1)
    if not partial.any():
        return setup
    if (partial & ~measured).any():
        raise InputError(
            phrase(
                "{}: a point that is known in plan or in height only needs both angles and the distance. Complete "
                "the sight or delete it.",
                listing(sorted(set(setup.sights.target[partial & ~measured]))),
            )
        )
    local = from_polar(setup.sights.polar)
    whole = Setup(setup.sights.select(~partial), setup.prisms[~partial], setup.settings)
    starts = find_starts(whole) if len(whole.targets) >= 3 else []
    pose = starts[0].pose if starts else fit_upright(local[measured], setup.prisms[measured])
    if pose is None:
        raise InputError(
            "Too little of the control is known: a pose needs two points in plan and one height. Sight more."
        )
    for _ in range(0 if starts or setup.settings.levelled else _FILLING_ROUNDS):
        pose = fit_rigid(local[measured], np.where(lacking, pose.to_map(local), setup.prisms)[measured])
    return replace(setup, prisms=np.where(lacking, pose.to_map(local), setup.prisms))


def _alike(first: Start, second: Start) -> bool:
    near = np.linalg.norm(first.pose.position - second.pose.position) < 0.3
    return bool(near and np.array_equal(first.agreeing, second.agreeing))


def _candidates(setup: Setup) -> Iterator[Pose]:
    measured, scale = np.isfinite(setup.sights.polar), setup.settings.grid_scale
    size = 2 if setup.settings.levelled else 3
    complete = _samples(setup, measured.all(axis=1), size)
    for rows in complete:
        local = from_polar(setup.sights.polar[rows]) * [scale, scale, 1]
        pose = fit_rigid(local, setup.prisms[rows], setup.settings.levelled)
        yield Pose(pose.position, pose.rotation, scale)
    if len(complete) > 3 or not measured[:, 0].any():
        return
    # Two directions tell the sides apart, so the mirror position is a rival only where there are fewer.
    if not (complete and len(setup.targets) == 2):
        for rows in _samples(setup, measured[:, 2], 2):
            yield from (_oriented(setup, plan, rows) for plan in _two_circles(setup, rows))
    for rows in _samples(setup, measured[:, 0], 3):
        yield from (_oriented(setup, plan, rows) for plan in _three_directions(setup, rows))


def _samples(setup: Setup, fit: np.ndarray, size: int) -> list[list[int]]:
    """Sets of sights to different targets: all of them, or a fixed random choice where there are many."""
    rows = np.flatnonzero(fit)
    rows = rows[np.unique(setup.target_index[rows], return_index=True)[1]]
    if math.comb(len(rows), size) <= _MOST_SAMPLES:
        return [list(map(int, sample)) for sample in combinations(rows, size)]
    rng = np.random.default_rng(0)
    return [list(rng.choice(rows, size, replace=False)) for _ in range(_MOST_SAMPLES)]


def _two_circles(setup: Setup, rows: list[int]) -> Iterator[np.ndarray]:
    """The two places that have the measured plan distances from two points."""
    zenith, distance = setup.sights.polar[rows, 1:].T
    first, second = distance * np.sin(np.nan_to_num(zenith, nan=np.pi / 2)) * setup.settings.grid_scale
    origin, base = setup.prisms[rows[0], :2], np.diff(setup.prisms[rows, :2], axis=0)[0]
    length = float(np.linalg.norm(base))
    if length > 0:
        along = (first**2 - second**2 + length**2) / (2 * length)
        across = math.sqrt(max(first**2 - along**2, 0.0))
        for side in (across, -across):
            yield origin + (along * base + side * np.array([base[1], -base[0]])) / length


def _three_directions(setup: Setup, rows: list[int]) -> Iterator[np.ndarray]:
    """The place that sees three points in the measured directions."""
    origin = setup.prisms[rows, :2].mean(axis=0)
    points = (setup.prisms[rows, :2] - origin) @ [1j, 1]
    # With north + i·east, a turn t and a station s, each (point - s) · t · exp(-i hz) is real: linear in t and s·t.
    back = np.exp(-1j * setup.sights.polar[rows, 0])
    system = np.column_stack([(points * back).imag, (points * back).real, -back.imag, -back.real])
    turn, product = np.linalg.svd(system)[2][-1].reshape(2, 2) @ [1, 1j]
    if abs(turn) > 1e-9:
        yield origin + np.array([(product / turn).imag, (product / turn).real])


def _oriented(setup: Setup, plan: np.ndarray, rows: list[int]) -> Pose:
    """The levelled pose at a place, with its height from the zenith angles and its heading from a direction."""
    hz, zenith, _ = setup.sights.polar.T
    offsets = setup.prisms[:, :2] - plan
    heights = setup.prisms[:, 2] - np.hypot(*offsets.T) * np.tan(np.pi / 2 - zenith)
    height = np.nanmedian(heights) if np.isfinite(heights).any() else setup.prisms[:, 2].mean()
    row = next(row for row in [*rows, *range(len(hz))] if np.isfinite(hz[row]))
    heading = math.atan2(*offsets[row]) - hz[row]
    return Pose(np.append(plan, height), levelled_rotation(heading), setup.settings.grid_scale)
