"""Registration of surveys as crews make them: with targets that look alike, and errors that it does not model."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core.errors import InputError
from ..core.geometry.pose import ARCSEC
from ..core.geometry.robust import rms
from ..core.simulate.crews import ON_PAIRS, ON_RAILS, Crew, simulate
from ..core.stations.registration import RegistrationSettings, register
from ._common import markdown

LOOKALIKES = {
    "On CPIII pairs, ±0.2 m": ON_PAIRS,
    "The same, unlevelled, with mishaps": replace(ON_PAIRS, tilt=0.01, mishaps=0.02, spare_control=3),
    "On CPIII pairs, ±50 mm, out of order": replace(ON_PAIRS, control_jitter=0.05, shuffled=True),
    "On the rails, ±50 mm": ON_RAILS,
    "The same, with mishaps and unnamed control": replace(ON_RAILS, stations=17, mishaps=0.02, named=False),
    "The same, out of order": replace(ON_RAILS, mishaps=0.02, shuffled=True),
    "On the rails, ±15 mm": replace(ON_RAILS, sphere_jitter=0.015),
}
MISLED = {
    "A grid scale of 0.9999, with control at the portals": Crew(
        33, control_spacing=476, tilt=1.5 * ARCSEC, scale=0.9999
    ),
    "A compensator of 19″": Crew(65, control_spacing=239, tilt=19 * ARCSEC),
    "A compensator of 8″": Crew(65, control_spacing=239, tilt=8 * ARCSEC),
    "Control of 5 mm": Crew(33, sigma_control=0.005),
    "Targets of 1.5 mm": Crew(33, noise=0.0015),
    "Mishaps to 3% of the views": Crew(33, mishaps=0.03),
}
"""The settings are the usual ones throughout."""


@dataclass(frozen=True)
class Outcome:
    placed: float
    """The share of the stations that did not fail."""
    wrong: int
    """Of those, how many are over 50 mm and 5 sigmas out."""
    ratios: np.ndarray
    """Their errors in x, y and z, over their sigmas."""


def outcome(crew: Crew, seeds: Iterable[int]) -> Outcome:
    errors, sigmas, count = [], [], 0
    for seed in seeds:
        survey, count = simulate(crew, seed), count + crew.stations
        try:
            result = register(survey.targets(), survey.control, RegistrationSettings(levelled=crew.tilt < 60 * ARCSEC))
        except InputError:
            continue
        for station in result.stations:
            if station.usable and station.pose is not None:
                errors.append(station.pose.position - survey.poses[station.name].position)
                sigmas.append(station.sigma[:3])
    sizes = np.abs(np.reshape(errors, (-1, 3)))
    ratios = sizes / np.reshape(sigmas, (-1, 3))
    return Outcome(len(sizes) / count, int(np.any((sizes > 0.05) & (ratios > 5), axis=1).sum()), ratios)


def tables() -> Iterator[str]:
    found = {name: outcome(crew, range(200)) for name, crew in LOOKALIKES.items()}
    rows = [(name, f"{result.placed:.1%}", result.wrong) for name, result in found.items()]
    yield markdown("200 simulated surveys each", ("Unnamed spheres", "Placed", "Wrong, and not failed"), rows)
    found = {name: outcome(crew, range(40)) for name, crew in MISLED.items()}
    figures = [(name, f"{rms(result.ratios):.2f}", f"{result.ratios.max():.1f}") for name, result in found.items()]
    yield markdown("40 simulated surveys each", ("Nobody told it of", "Error ÷ sigma", "Worst"), figures)
