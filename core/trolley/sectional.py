"""The sectional four-parameter method: a shift, a turn and a scale from each control place to the next.

The source is Q. Wang et al. (2020), section 2.5. With plan positions as complex numbers, a stretch that was reckoned
from a₁ to a₂, and that the control puts from b₁ to b₂, is corrected by

    z′ = b₁ + q (z − a₁),    q = (b₂ − b₁) / (a₂ − a₁)

so that |q| is its scale and the angle of q its turn. We also correct the heights, by a shift and a slope.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.trajectory import Trajectory, running_sum, turn_to_map
from .placement import LEAST_BASE, plan, with_height

_BLEND = 10.0
"""The turn, scale and slope pass from one section's to the next within this distance of the place between them."""


@dataclass(frozen=True)
class Poses:
    position: np.ndarray
    angles: np.ndarray
    travelled: np.ndarray
    ahead: np.ndarray
    """The distance along the track, which falls while the trolley reverses."""

    @staticmethod
    def of(trajectory: Trajectory, times: np.ndarray | None = None) -> Poses:
        steps, heading = np.diff(trajectory.position, axis=0), trajectory.angles[1:, 2]
        ahead = running_sum(steps[:, 0] * np.sin(heading) + steps[:, 1] * np.cos(heading))
        if times is None:
            return Poses(trajectory.position, trajectory.angles, trajectory.travelled, ahead)
        return Poses(*trajectory.at(times), trajectory.travelled_at(times), np.interp(times, trajectory.time, ahead))

    def select(self, rows: np.ndarray) -> Poses:
        return Poses(self.position[rows], self.angles[rows], self.travelled[rows], self.ahead[rows])


def place_starts(travelled: np.ndarray) -> list[int]:
    """The first of each group of sightings that were passed within a few metres, such as a left and right pair."""
    starts = [0]
    for row, distance in enumerate(travelled):
        if distance - travelled[starts[-1]] > LEAST_BASE:
            starts.append(row)
    return starts


class SectionalCorrection:
    def __init__(self, sights: Poses, body: np.ndarray, listed: np.ndarray, stretch: np.ndarray) -> None:
        """The sightings are in order of time, and from two places or more."""
        starts = place_starts(sights.travelled)
        counts = np.diff([*starts, len(body)])

        def mean(values: np.ndarray) -> np.ndarray:
            return (np.add.reduceat(values, starts).T / counts).T

        self._source, self._travelled, self._ahead = mean(sights.position), mean(sights.travelled), mean(sights.ahead)
        chords, runs, lengths = np.diff(plan(self._source)), np.diff(self._ahead), np.diff(self._travelled)
        blend = np.minimum(_BLEND, lengths / 4)
        self._knots = np.column_stack([self._travelled[:-1] + blend, self._travelled[1:] - blend]).ravel()
        # A section that turns back on itself fixes no direction, and takes that of the nearest one that does.
        firm = np.flatnonzero(np.abs(chords) / lengths >= min(0.3, np.max(np.abs(chords) / lengths)))
        lender = firm[np.abs(firm - np.arange(len(chords))[:, None]).argmin(axis=1)]
        angles = sights.angles
        for _ in range(4):
            self._target = mean(listed - turn_to_map(angles, body) * stretch)
            moves, rises = np.diff(plan(self._target)), np.diff(self._target[:, 2] - self._source[:, 2])
            self._ratio, self._slope = moves[lender] / chords[lender], rises[lender] / runs[lender]
            self._rest = running_sum(with_height(moves - self._ratio * chords, rises - self._slope * runs))
            angles = self.apply(sights)[1]

    def apply(self, poses: Poses) -> tuple[np.ndarray, np.ndarray]:
        """Corrected positions and angles. Beyond the first and the last place, the end sections' parameters go on."""
        ratio, slope = (np.interp(poses.travelled, self._knots, np.repeat(v, 2)) for v in (self._ratio, self._slope))
        near = np.searchsorted((self._travelled[1:] + self._travelled[:-1]) / 2, poses.travelled)
        offset = poses.position - self._source[near]
        position = with_height(ratio * plan(offset), offset[:, 2] + slope * (poses.ahead - self._ahead[near]))
        position += (self._target - self._rest)[near]
        for axis in range(3):
            position[:, axis] += np.interp(poses.travelled, self._travelled, self._rest[:, axis])
        return position, poses.angles + np.column_stack([np.zeros(len(near)), slope, -np.angle(ratio)])
