"""Fitting a trajectory to sightings of control points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import InputError, listing
from ..formats.control import Control, describe_unknown, sigmas
from ..geometry.trajectory import Calibration, Sightings, Trajectory, in_gaps, interpolate, turn_to_map
from ..phrases import phrase, sentences
from ..runtime.progress import SILENT, Progress
from . import consistency, drift
from .adjusted import Adjustment, AdjustmentSettings, lining_sigma
from .doubts import doubts, rejections
from .drift import Priors
from .fitting import Observed, fit_all
from .placement import LEAST_BASE, has_base, placed
from .sectional import Poses, SectionalCorrection, place_starts

__all__ = ["Adjustment", "Settings", "adjust", "lining_sigma"]

_LONGEST_SIGHT = 200.0
_UNKNOWN = 30.0
"""The sigma that stands for a coordinate that the control list lacks."""
_SIGMA_CLOCK = 0.5
_ASKEW = np.radians(5)


def adjust(
    trajectory: Trajectory,
    sightings: Sightings,
    control: Control,
    calibration: Calibration,
    settings: AdjustmentSettings | None = None,
    progress: Progress = SILENT,
) -> Adjustment:
    """Ties a trajectory to the control points that were sighted from it.

    The smoother always runs: it screens the sightings and gives the sigmas for the sectional method too.
    """
    settings = settings or AdjustmentSettings()
    sightings, warnings = _usable(trajectory, sightings, control, settings)
    stated = np.array([control[name] for name in sightings.names])
    known, check = np.isfinite(stated), np.array([name in settings.checks for name in sightings.names])
    calibration = Calibration() if sightings.in_body else calibration
    body = calibration.to_body(sightings.scanner)
    crab = consistency.crab_angles(trajectory, refuse=not sightings.placed)
    base = placed(trajectory, trajectory.to_map(sightings.time, body)[~check], stated[~check])
    listed = np.where(known, stated, base.to_map(sightings.time, body))
    priors = _priors(sightings, control, calibration, crab, settings)
    observed = Observed(sightings.time, body, listed, ~check, settings.estimate_noise)
    fit, clock = fit_all(base, observed, priors, progress.part(0.05, 0.75))
    errors, verdict, state, late = fit.errors, fit.verdict, fit.smoother.state, fit.clock[0] * clock.applied
    sigma, left_out = errors.sigma(fit.covariance, fit.priors), -verdict.left_out
    adjusted, epochs = (
        errors.corrected(state, fit.remainder, progress.part(0.75, 0.9)).delayed(late),
        errors.time + late,
    )
    listed = np.where(known, stated, adjusted.to_map(sightings.time, body))
    left_out_sigma = np.sqrt(np.sum(np.einsum("kii->ki", verdict.left_out_covariance) * known, axis=1))
    if settings.sectional:
        best = np.hstack(adjusted.at(epochs))
        base = replace(errors.base, angles=base.angles + np.append(0.0, priors.crab)).delayed(late)
        adjusted, misses = _by_sections(base, sightings, body, listed, verdict.kept, progress.part(0.9, 0.98))
        # Its error is the smoother's, plus its known departure from the smoother.
        departure = np.hstack(adjusted.at(epochs)) - best
        departure[:, 3:] = np.sin(departure[:, 3:])
        sigma = np.hypot(sigma, departure)
        left_out_sigma = np.hypot(left_out_sigma, np.linalg.norm((misses - left_out) * known, axis=1))
        left_out = misses
    rows = np.arange(len(listed))
    alone = np.array([not has_base(stated[verdict.kept & (rows != row)]) for row in rows])
    left_out[alone], left_out_sigma[alone] = np.nan, np.nan
    adjusted = replace(adjusted, sigma=interpolate(adjusted.time, epochs, sigma))
    time, distinct = np.unique(epochs, return_index=True)
    profile = Trajectory(time, *adjusted.at(time), sigma[distinct], adjusted.grid_scale)
    middle = errors.epochs[len(listed) // 2]
    result = Adjustment(
        adjusted,
        sightings,
        listed,
        adjusted.to_map(sightings.time, body) - stated,
        np.where(known, left_out, np.nan),
        left_out_sigma,
        check,
        ~check & ~verdict.kept,
        verdict.factors,
        1 + float(state[middle, drift.SCALE]),
        float(np.sqrt(fit.covariance[middle, drift.SCALE, drift.SCALE])),
        _odometer_scale(adjusted, profile, sightings.time[verdict.kept]),
        profile,
        warnings,
        clock,
        fit.priors.slips,
    )
    warnings += rejections(result, verdict, control) + doubts(result, settings, crab)
    return result


def _priors(
    sightings: Sightings, control: Control, calibration: Calibration, crab: np.ndarray, settings: AdjustmentSettings
) -> Priors:
    own = np.zeros(len(sightings)) if sightings.sigma is None else np.nan_to_num(sightings.sigma)
    known = np.hypot(own[:, None], np.minimum(sigmas(control, sightings.names, 0.0), _UNKNOWN))
    expected, sigma_crab = crab, np.abs(crab) / 10
    if sightings.placed:
        # The cloud may be right although its scanner was carried askew. The sightings can tell that of the heading.
        expected, sigma_crab = np.zeros(2), np.array([0.0, abs(crab[1]) * (abs(crab[1]) < _ASKEW)])
    sigma_clock = _SIGMA_CLOCK * settings.estimate_clock
    return Priors(settings.grade, settings.sigma_sighting, known, calibration.sigma, expected, sigma_crab, sigma_clock)


def _usable(
    trajectory: Trajectory, sightings: Sightings, control: Control, settings: AdjustmentSettings
) -> tuple[Sightings, list[str]]:
    """In order of time, without those that have no control point or no pose."""
    if np.median(np.linalg.norm(sightings.scanner, axis=1)) > _LONGEST_SIGHT:
        raise InputError(
            phrase(
                "The sightings lie over {:g} m from the scanner. Give x, y and z in metres, in the scanner's frame.",
                _LONGEST_SIGHT,
            )
        )
    names, warnings = np.array(sightings.names), []
    unknown = np.array([name not in control for name in sightings.names])
    outside, in_gap = ~trajectory.spans(sightings.time), in_gaps(sightings.time, trajectory.gaps())
    repeated = np.ones(len(names), bool)
    repeated[np.unique([f"{name} {time:.3f}" for name, time in zip(names, sightings.time)], return_index=True)[1]] = (
        False
    )
    if unknown.any():
        warnings.append(phrase("Sightings are left out. {}", describe_unknown(names[unknown].tolist(), control)))
    if outside.any():
        spans = consistency.span_of(sightings.time), consistency.span_of(trajectory.time)
        clocks = consistency.describe_clocks("the sightings", spans[0], "the trajectory", spans[1])
        warnings.append(phrase("The sightings of {} are outside the trajectory. {}", listing(names[outside]), clocks))
    if in_gap.any():
        warnings.append(
            phrase("The sightings of {} fall in a gap in the trajectory, and are left out.", listing(names[in_gap]))
        )
    if repeated.any():
        warnings.append(
            phrase("{}: the same sighting is listed again, and counts only once.", listing(names[repeated]))
        )
    rows = np.flatnonzero(~(unknown | outside | in_gap | repeated))
    sightings = sightings.select(rows[np.argsort(sightings.time[rows], kind="stable")])
    if settings.checks - set(sightings.names):
        missing = listing(sorted(settings.checks - set(sightings.names)))
        raise InputError(
            phrase("The check point {} has no usable sighting. Choose among: {}.", missing, listing(sightings.names))
        )
    offered = [control[name] for name in sightings.names if name not in settings.checks]
    if offered and np.isnan(offered)[:, 2].all():
        raise InputError("None of the sighted control points has a height. Sight one that has.")
    if not has_base(np.reshape(offered, (-1, 3))):
        cause = phrase(
            "There is too little control: {} usable sightings, and heading and scale need control points in two places "
            "at least {:g} m apart along the line.",
            len(offered),
            LEAST_BASE,
        )
        remedy = "Sight more points, or hold fewer back as checks." if settings.checks else "Sight more points."
        raise InputError(sentences([cause, remedy, *warnings]))
    gaps = trajectory.gaps()
    if len(gaps):
        warnings.append(
            phrase(
                "The trajectory has {} gaps, the first from the time {:.2f} to {:.2f}. They stay gaps, and the "
                "poses on both sides are taken to be in one frame.",
                len(gaps),
                gaps[0, 0],
                gaps[0, 1],
            )
        )
    return sightings, warnings


def _by_sections(
    base: Trajectory, sightings: Sightings, body: np.ndarray, listed: np.ndarray, kept: np.ndarray, progress: Progress
) -> tuple[Trajectory, np.ndarray]:
    """The adjusted trajectory, and each sighting's miss when it is left out."""
    sights, misses = Poses.of(base, sightings.time), np.full(listed.shape, np.nan)

    def fit(rows: np.ndarray) -> SectionalCorrection | None:
        enough = len(place_starts(sights.travelled[rows])) > 1 and has_base(listed[rows])
        return SectionalCorrection(sights.select(rows), body[rows], listed[rows], base.stretch) if enough else None

    used = np.flatnonzero(kept)
    whole = fit(used)
    if whole is None:
        raise InputError(
            phrase(
                "There is too little control for sections: all sightings are within {:g} m of travel. Sight more "
                "points.",
                LEAST_BASE,
            )
        )
    for row in progress.each(range(len(listed))):
        sections = fit(used[used != row])
        if sections is not None:
            position, angles = sections.apply(sights.select(np.array([row])))
            misses[row] = (position + turn_to_map(angles, body[[row]]) * base.stretch)[0] - listed[row]
    position, angles = whole.apply(Poses.of(base))
    return replace(base, position=position, angles=angles), misses


def _odometer_scale(adjusted: Trajectory, profile: Trajectory, times: np.ndarray) -> float:
    if adjusted.odometer is None:
        return np.nan
    between = (profile.time >= times[0]) & (profile.time <= times[-1])
    read = np.abs(np.diff(np.interp(profile.time[between], adjusted.time, adjusted.odometer))).sum()
    run = np.linalg.norm(np.diff(profile.position[between], axis=0) / profile.stretch, axis=1).sum()
    return float(run / read) if read else np.nan


Settings = AdjustmentSettings  # Its released name.
