"""The smoother's runs: first to learn the grade, the slips and the clock, and then with what was learnt."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..geometry.trajectory import Trajectory
from ..runtime.progress import Progress
from . import drift
from .adjusted import Clock
from .drift import Drift, Priors
from .kalman import Smoother
from .screening import Screen, SightingVerdict, using
from .slips import find_slips

_MOST_ITERATIONS = 8
_CONVERGED = 2e-5
_CLOCK_SIGMAS = 2.5
"""An offset within its own noise would do more harm than good."""
_LINEAR = 0.05
"""Seconds within which the trolley's speed counts as steady."""
_POOR_ODOMETER = 1.5
_POORER = (1, 4, 16, 64, 256)


@dataclass(frozen=True)
class Observed:
    """The sightings, in order of time."""

    time: np.ndarray
    body: np.ndarray
    listed: np.ndarray
    offered: np.ndarray
    """False for check points."""
    estimate_noise: bool


@dataclass(frozen=True)
class DriftFit:
    errors: Drift
    priors: Priors
    screen: Screen
    verdict: SightingVerdict
    smoother: Smoother
    remainder: np.ndarray
    covariance: np.ndarray

    @property
    def clock(self) -> tuple[float, float]:
        """The offset that remains in the base trajectory, and its sigma."""
        return float(self.smoother.state[-1, drift.CLOCK]), math.sqrt(self.covariance[-1, drift.CLOCK, drift.CLOCK])


def fit_all(base: Trajectory, observed: Observed, priors: Priors, progress: Progress) -> tuple[DriftFit, Clock]:
    if base.odometer is None and observed.estimate_noise:
        priors = _likeliest_grade(base, observed, priors, progress.part(0, 0.1))
    fit = _fit_with_clock(base, observed, priors, progress.part(0.1, 0.45))
    factors = fit.verdict.factors.copy()
    if factors[drift.ODOMETER] > _POOR_ODOMETER or not fit.verdict.kept[observed.offered].all():
        factors[[drift.ODOMETER, drift.SIGHTING, drift.WHEEL_OFFSET, drift.MOUNTING]] = 1.0
        slips = find_slips(fit.screen.model, factors, observed.offered, observed.time, fit.errors.runs())
        if slips:
            priors = replace(priors, slips=slips)
            fit = _fit_with_clock(fit.errors.base, observed, priors, progress.part(0.45, 0.7))
    if not priors.sigma_clock:
        return fit, Clock()
    remaining, sigma = fit.clock
    offset = fit.errors.base.clock_offset - base.clock_offset + remaining
    if abs(offset) > _CLOCK_SIGMAS * sigma:
        return fit, Clock(offset, sigma, True)
    return _fit(base, observed, replace(priors, sigma_clock=0.0), progress.part(0.7, 1)), Clock(offset, sigma)


def _fit_with_clock(base: Trajectory, observed: Observed, priors: Priors, progress: Progress) -> DriftFit:
    """The model is linear in the clock's offset, so a large one is taken out and the fit repeated."""
    for count in range(_MOST_ITERATIONS):
        fit = _fit(base, observed, priors, progress.part(1 - 0.3**count, 1 - 0.3 ** (count + 1)))
        offset, sigma = fit.clock
        if abs(offset) < max(_LINEAR, sigma):
            break
        base = base.delayed(offset)
    return fit


def _likeliest_grade(base: Trajectory, observed: Observed, priors: Priors, progress: Progress) -> Priors:
    """Nothing is known of another program's trajectory: a SLAM's may drift a hundred times faster than a navigation
    system's. The variance components find such factors only from a start that is near.
    """
    errors, stated = Drift.along(base, observed.time, observed.body), priors.grade
    short = errors.model(observed.listed, priors).at_epochs([0, *errors.epochs])
    screen = Screen(short, observed.listed, observed.offered, len(drift.SOURCES), False)
    choices, costs = np.array([(turning, aside) for turning in _POORER for aside in _POORER], float), []
    for turning, aside in progress.each(list(choices)):
        screen.factors[[drift.HEADING_NOISE, drift.TILT_NOISE]] = turning
        screen.factors[[drift.ODOMETER, drift.SIDESLIP, drift.HEAVE]] = max(aside * priors.sideways, 1.0), aside, aside
        # The stated grade keeps a little credit.
        costs.append(screen.cost() + math.log(turning * aside))
    turning, aside = np.sqrt(np.average(choices**2, axis=0, weights=np.exp((min(costs) - np.array(costs)) / 2)))
    along = max(aside * priors.sideways, 1.0)
    grade = replace(stated, gyro_noise=stated.gyro_noise * turning, odometer_noise=stated.odometer_noise * along)
    return replace(priors, grade=grade, sideways=priors.sideways * aside / along)


def _fit(base: Trajectory, sights: Observed, priors: Priors, progress: Progress) -> DriftFit:
    """Corrected angles move the sighted points too, so the smoothing is repeated with what the last one left out."""
    errors, listed = Drift.along(base, sights.time, sights.body), sights.listed
    model = errors.model(listed, priors)
    short = model.at_epochs([0, *errors.epochs])
    missed = np.zeros_like(listed)
    for stage, part in progress.parts(range(2)):
        observed = np.vstack([np.zeros(3), model.observed[errors.epochs] - missed])
        screen = Screen(
            replace(short, observed=observed), listed, sights.offered, len(drift.SOURCES), sights.estimate_noise
        )
        verdict = screen.verdict(part.part(0, 0.5))
        for _, share in part.part(0.5, 1).parts(range(_MOST_ITERATIONS)):
            observed = model.observed.copy()
            observed[errors.epochs] -= missed
            smoother = Smoother(
                using(replace(model, observed=observed), errors.epochs[verdict.kept]), verdict.factors, share
            )
            before, (remainder, missed) = missed, errors.remainders(model, smoother.state)
            if np.abs(missed - before).max() < _CONVERGED * verdict.factors[drift.SIGHTING]:
                break
        if stage == 0 and np.abs(missed).max() < _CONVERGED:
            break
    return DriftFit(errors, priors, screen, verdict, smoother, remainder, smoother.covariance(progress.part(1, 1)))
