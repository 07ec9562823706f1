"""What the matching works on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...formats.control import Control, sigmas
from ...formats.targets import Targets

SIGMAS_APART = 7.0
"""Two scans may differ on a distance by this many sigmas of a coordinate."""


@dataclass(frozen=True)
class Survey:
    """Stations, views and control points go by their numbers here."""

    targets: Targets
    ids: list[str]
    listed: np.ndarray
    """The control points of `ids`, with NaN for what is not known."""
    listed_sigma: np.ndarray
    """One value for each of them."""
    least_tolerance: float
    levelled: bool
    scales: tuple[float, ...]
    """The grid scales that are likely."""

    @staticmethod
    def of(
        targets: Targets,
        control: Control,
        sigma_control: float,
        tolerance: float,
        levelled: bool,
        scales: tuple[float | None, ...],
    ) -> Survey:
        listed = np.reshape(list(control.values()), (-1, 3))
        sigma = np.sqrt(np.mean(sigmas(control, control, sigma_control) ** 2, axis=1))
        return Survey(targets, list(control), listed, sigma, tolerance, levelled, tuple(filter(None, scales)))

    @cached_property
    def named(self) -> np.ndarray:
        """For each view, the control point that has its name, or -1."""
        numbers = {name: number for number, name in enumerate(self.ids)}
        return np.array([numbers.get(name, -1) for name in self.targets.name.tolist()])

    @cached_property
    def sigma(self) -> np.ndarray:
        """Of each view, until the matches show how good they really are."""
        return np.fmax(self.targets.sigma, self.least_tolerance / SIGMAS_APART)

    @cached_property
    def tolerance(self) -> float:
        """How far two scans may differ on a distance between targets."""
        return SIGMAS_APART * float(np.median(self.sigma))

    @cached_property
    def ranges(self) -> np.ndarray:
        return np.linalg.norm(self.targets.xyz, axis=1)

    @cached_property
    def reach(self) -> np.ndarray:
        """For each station, the range of its furthest target."""
        return np.array([self.ranges[rows].max() for rows in self.targets.rows])

    @cached_property
    def complete(self) -> np.ndarray:
        """Whether each control point has all its coordinates. It ends in one more False, which the number -1 picks."""
        return np.append(np.isfinite(self.listed).all(axis=1), False)
