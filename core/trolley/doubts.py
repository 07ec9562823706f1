"""What an adjusted trajectory leaves in doubt, in words."""

from __future__ import annotations

import numpy as np

from ..errors import listing
from ..formats.control import Control, complete
from ..phrases import Verbatim, joined, phrase
from . import drift
from .adjusted import Adjustment, AdjustmentSettings, lining_sigma
from .screening import SightingVerdict
from .sectional import place_starts

_NOISY_SIGHTINGS, _NOISY_SENSORS = 2.0, 5.0
_ODD_SCALE, _ODD_CRAB = 0.003, np.radians(0.1)
_SHORTEST_STRETCH = 0.5
_LIKELY_OFFSET = 0.05
"""Of a clock that a laptop has set."""


def rejections(result: Adjustment, verdict: SightingVerdict, control: Control) -> list[str]:
    """Warnings of the sightings that were rejected."""
    names, messages = result.sightings.names, []
    for row in np.flatnonzero(result.rejected):
        miss, sighted = result.residual_sizes[row], result.listed[row] + np.nan_to_num(result.residuals[row])
        near = [name for name, xyz in complete(control).items() if np.linalg.norm(xyz - sighted) < miss / 10]
        if near:
            advice = phrase("It lies at {}: correct its name.", Verbatim(near[0]))
        elif row in verdict.rivals:
            advice = phrase(
                "The wrong one could as well be {}: check both before you trust this stretch.",
                Verbatim(names[verdict.rivals[int(row)]]),
            )
        else:
            advice = "Check its name, and whether the point has moved."
        messages.append(
            phrase(
                "The sighting of {} at the time {:.2f} is rejected: it misses by {:.1f} mm. {}",
                Verbatim(names[row]),
                result.sightings.time[row],
                miss * 1000,
                advice,
            )
        )
    return messages


def doubts(result: Adjustment, settings: AdjustmentSettings, crab: np.ndarray) -> list[str]:
    """Warnings on the adjustment as a whole."""
    messages, profile = [*_of_the_clock(result, settings), *_of_slips(result)], result.profile
    noisy = [
        phrase("{} {:.1f} times", name, factor)
        for source, (name, factor) in enumerate(zip(drift.SOURCES, result.factors))
        if factor > (_NOISY_SIGHTINGS if source == drift.SIGHTING else _NOISY_SENSORS)
    ]
    if noisy:
        messages.append(
            phrase(
                "The sightings fit worse than the stated sigmas allow, so these were raised: {}. Unless the sensors "
                "are that poor, check the calibration and the control.",
                joined(", ", noisy),
            )
        )
    distances = profile.travelled_at(result.sightings.time[result.used])
    if len(place_starts(distances)) < 3:
        messages.append(
            "There is control in only two places, so nothing checks the scale, the heading or the drift between "
            "them. The sigmas rest on the stated sensor errors. Sight a third place."
        )
    misses = result.left_out_sizes
    failed = result.check & (misses > 3 * result.left_out_sigma)
    if failed.any():
        messages.append(
            phrase(
                "The check points {} miss by up to {:.1f} mm, over three times their sigma. Check them, or add "
                "control there.",
                listing(np.array(result.sightings.names)[failed]),
                misses[failed].max() * 1000,
            )
        )
    sigma = np.zeros(1) if profile.sigma is None else lining_sigma(profile.sigma)
    if sigma.max() > settings.tolerance:
        length, worst = (
            np.diff(profile.travelled)[sigma[1:] > settings.tolerance].sum(),
            profile.travelled[sigma.argmax()],
        )
        where = "" if distances[0] <= worst <= distances[-1] else ", which is beyond the outermost control point"
        messages.append(
            phrase(
                "Over {:.0f} m the sigma of lining points is above {:g} mm. It reaches {:.1f} mm at {:.0f} m from "
                "the start{}. Add control there.",
                length,
                settings.tolerance * 1000,
                sigma.max() * 1000,
                worst,
                where,
            )
        )
    if abs(result.scale - 1) > _ODD_SCALE:
        messages.append(
            phrase("The trajectory was scaled by {:.5f}. Calibrate the odometer, and check the CRS.", result.scale)
        )
    if np.abs(crab).max() > _ODD_CRAB and not result.sightings.placed:
        messages.append(
            phrase(
                "The trajectory's pitch and heading are {:.2f}° and {:.2f}° off its direction of travel, which is "
                "taken as the truth. Check its north (true or grid) and the IMU's mounting.",
                np.degrees(crab[0]),
                np.degrees(crab[1]),
            )
        )
    return messages


def _of_the_clock(result: Adjustment, settings: AdjustmentSettings) -> list[str]:
    """The control takes up an offset at the speed at which it was passed, so only other speeds suffer from one."""
    clock, profile, times = result.clock, result.profile, result.sightings.time[result.used]
    if clock.applied:
        return [
            phrase(
                "The scanner's clock is {:.1f} ms (± {:.1f}) {} the trajectory's. The adjusted trajectory is on the "
                "scanner's clock, so georeferencing allows for it. Synchronise the two.",
                abs(clock.offset) * 1000,
                clock.sigma * 1000,
                "ahead of" if clock.offset > 0 else "behind",
            )
        ]
    lengths, middles = np.diff(profile.travelled), (profile.time[1:] + profile.time[:-1]) / 2
    speeds = lengths / np.diff(profile.time)
    errors = np.abs(speeds - np.interp(times, middles, speeds).mean()) * min(2 * clock.sigma, _LIKELY_OFFSET)
    exposed = (errors > settings.tolerance) & (middles > times[0]) & (middles < times[-1])
    if lengths[exposed].sum() < _SHORTEST_STRETCH:
        return []
    return [
        phrase(
            "The sightings fix the scanner's clock only to ± {:.0f} ms, so no offset is applied. Unless it is "
            "synchronised, {:.0f} m that were scanned at other speeds may be up to {:.0f} mm out along the track. "
            "Pass some control slowly and some fast.",
            clock.sigma * 1000,
            lengths[exposed].sum(),
            errors[exposed].max() * 1000,
        )
    ]


def _of_slips(result: Adjustment) -> list[str]:
    names, times = result.sightings.names, list(map(float, result.sightings.time))
    return [
        phrase(
            "The trajectory is {:.0f} mm too {} between {} and {}, as when the wheel slips or spins. The control "
            "cannot tell where, so the sigmas of that whole stretch allow for it. Navigate with the IMU's log, or "
            "add control there.",
            abs(slip.size) * 1000,
            "short" if slip.size > 0 else "long",
            Verbatim(names[times.index(slip.start)]),
            Verbatim(names[times.index(slip.end)]),
        )
        for slip in result.slips
    ]
