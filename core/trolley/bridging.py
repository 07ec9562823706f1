"""The distance that a slipping wheel missed, from the accelerometers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import earth
from ..geometry.runs import true_runs
from ..geometry.trajectory import running_sum
from ..phrases import phrase
from .imu import Imu
from .inertial import InertialSolution

_SLIGHTEST = 0.003


@dataclass(frozen=True)
class Bridges:
    missed: np.ndarray
    """At each time of the IMU's log, the distance to add to the odometer's."""
    sigma: np.ndarray | None
    """Of `missed`. None if the wheel never slipped."""
    warnings: list[str]


def bridge(solution: InertialSolution, imu: Imu, pitch: np.ndarray, distance: np.ndarray) -> Bridges:
    """The distance that a slipping wheel missed, at the IMU's full rate.

    The filter knows what was missed up to each of its epochs, a second apart. In between, the forward acceleration

        a = f − g · sin(pitch)

    integrated twice says how the trolley really moved. `pitch` and the odometer's `distance` are at the log's times.
    """
    epochs, rows = solution.strapdown.time, solution.strapdown.rows
    at_epochs = running_sum(solution.slips)
    missed, variances = np.interp(imu.time, epochs, at_epochs), np.zeros(len(solution.slips))
    edges = true_runs(solution.slips != 0)
    for first, last in edges:
        part, marks = slice(rows[first], rows[last] + 1), rows[first : last + 1]
        time, seconds = imu.time[part], np.diff(imu.time[part])
        speed = running_sum(imu.pushes[part][: len(seconds), 0] - earth.GRAVITY * np.sin(pitch[part][1:]) * seconds)
        felt = running_sum((speed[1:] + speed[:-1]) / 2 * seconds)
        true = distance[marks] + at_epochs[first : last + 1]
        missed[part] = felt + np.interp(time, imu.time[marks], true - felt[marks - marks[0]]) - distance[part]
        # The errors of neighbouring seconds are alike, so they add up in full.
        variances[first:last] = solution.slip_sigmas[first:last].sum() ** 2 / (last - first)
    sigma = np.sqrt(np.interp(imu.time, epochs, running_sum(variances))) if len(edges) else None
    sizes = np.array([abs(solution.slips[first:last].sum()) for first, last in edges])
    if sigma is None or sizes.max() < _SLIGHTEST:
        return Bridges(missed, sigma, [])
    start, end = epochs[edges[np.argmax(sizes)]]
    warning = phrase(
        "The odometer's wheel slipped or spun in {} place(s), at worst by {:.0f} mm between the times {:.0f} "
        "and {:.0f}. The accelerometers bridged that to {:.1f} mm in all, which the sigmas allow for. Clean the "
        "wheel.",
        np.sum(sizes >= _SLIGHTEST),
        sizes.max() * 1000,
        start,
        end,
        sigma[-1] * 1000,
    )
    return Bridges(missed, sigma, [warning])
