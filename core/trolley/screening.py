"""Telling wrong sightings from noise that is larger than was stated."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..runtime.progress import SILENT, Progress
from .kalman import Model, Smoother, settled
from .placement import has_base

_LIMIT = 21.1075
"""The chi-square with three degrees of freedom that one good sighting in 10 000 exceeds."""
_RIVAL = 5.0
"""Two sightings whose tests differ by less than this are about equally likely to be the wrong one."""
_BLUNDER = 2 * (math.log(100) + 3 * math.log(0.1))
"""One sighting in a hundred is wrong, by a decimetre or so."""
_TRUST = 2.0
_MOST_STEPS, _MOST_ROUNDS = 80, 6


@dataclass(frozen=True)
class SightingVerdict:
    kept: np.ndarray
    factors: np.ndarray
    left_out: np.ndarray
    """Listed minus sighted, by the solution without that sighting."""
    left_out_covariance: np.ndarray
    rivals: dict[int, int]
    """For a rejected sighting, a kept one that could as well be the wrong one."""


def using(model: Model, epochs: np.ndarray) -> Model:
    """The model with only the sightings at these epochs in use."""
    used = np.zeros_like(model.used)
    used[epochs] = True
    return replace(model, used=used)


class Screen:
    """Works on a model whose epoch k + 1 is sighting k."""

    def __init__(self, model: Model, listed: np.ndarray, offered: np.ndarray, sources: int, estimate: bool) -> None:
        self.model, self.listed, self.offered, self.estimate = model, listed, offered, estimate
        self.factors = np.ones(sources)
        self.rivals: dict[int, int] = {}

    def verdict(self, progress: Progress) -> SightingVerdict:
        """Suspects are set aside before the noise is estimated, or they would inflate it and hide in it."""
        kept = self._peel(self.offered.copy(), progress.part(0, 0.3))
        for _, part in progress.part(0.3, 1).parts(range(_MOST_ROUNDS)):
            self._estimate(kept, part.part(0, 0.8))
            again = self._peel(kept | (self.offered & (misfits(*self._left_out(kept)) <= _LIMIT)), part.part(0.8, 1))
            if np.array_equal(again, kept):
                break
            kept = again
        rivals = {wrong: rival for wrong, rival in self.rivals.items() if kept[rival] and not kept[wrong]}
        return SightingVerdict(kept, self.factors, *self._left_out(kept), rivals)

    def cost(self) -> float:
        """−2 log of the likelihood of the present factors, with a price for each sighting that they would reject."""
        kept = self._peel(self.offered.copy(), SILENT)
        return self._smooth(kept).cost + _BLUNDER * int(np.sum(self.offered & ~kept))

    def _smooth(self, kept: np.ndarray) -> Smoother:
        return Smoother(using(self.model, np.flatnonzero(kept) + 1), self.factors)

    def _estimate(self, kept: np.ndarray, progress: Progress) -> None:
        for _ in progress.each(range(_MOST_STEPS if self.estimate else 0)):
            before, self.factors = self.factors, self._smooth(kept).better_factors(_TRUST)
            if settled(before, self.factors, 0.005):
                break

    def _peel(self, kept: np.ndarray, progress: Progress) -> np.ndarray:
        """Sets aside the worst sighting while it fails its test, up to a third of all."""
        for _ in progress.each(range(int(kept.sum() - np.ceil(self.offered.sum() * 2 / 3)))):
            rows, tests = np.flatnonzero(kept), np.zeros(len(kept))
            tests[rows] = misfits(*self._smooth(kept).left_out(rows + 1))
            rival, worst = np.argsort(tests)[-2:]
            if tests[worst] <= _LIMIT or not has_base(self.listed[rows[rows != worst]]):
                break
            kept[worst] = False
            if tests[worst] - tests[rival] < _RIVAL * self.factors[0] ** 2:
                self.rivals[int(worst)] = int(rival)
        return kept

    def _left_out(self, kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        smoother, model = self._smooth(kept), self.model
        design = model.design[1:]
        misses = model.observed[1:] - np.einsum("kij,kj->ki", design, smoother.state[1:])
        variance = (model.sigma * self.factors[0]) ** 2 + (0.0 if model.sigma_known is None else model.sigma_known**2)
        noise = variance[1:, :, None] * np.eye(3)
        covariance = design @ smoother.covariance()[1:] @ design.transpose(0, 2, 1) + noise
        misses[kept], covariance[kept] = smoother.left_out(np.flatnonzero(kept) + 1)
        return misses, covariance


def misfits(misses: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Each miss squared, in its own sigmas."""
    return np.einsum("ki,ki->k", misses, np.linalg.solve(covariance, misses[:, :, None])[:, :, 0])
