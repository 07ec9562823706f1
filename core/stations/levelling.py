"""How well the scanners level themselves, from how the observations fit.

Each scanner leans about each level axis by a normal error with the compensator's sigma σ. With p(σ) from the market
and the user's word, and cost(σ) = −2 log of the likelihood of the observations,

    σ² = Σ σ² p(σ) exp(−cost(σ) / 2)  /  Σ p(σ) exp(−cost(σ) / 2)

So a coarse compensator that the observations cannot rule out still widens the sigmas.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..geometry.pose import ARCSEC
from ..phrases import phrase

_MARKET = 2 * ARCSEC * math.sqrt(2) ** np.arange(13)
"""2″ to 128″. The finer ones are the more common."""
_FINEST = 0.5 * ARCSEC
_AS_STATED = 0.7
_REFUTED = 0.01


@dataclass(frozen=True)
class Compensator:
    sigma: float
    held: bool
    """The poses stay exactly level, and `sigma` serves for their sigmas alone."""
    warning: str = ""


def check_compensator(stated: float | None, cost: Callable[[float], float]) -> Compensator:
    """Tests the residuals for a compensator that is coarser than was said.

    `stated` is None if the user does not know. The scanners are then held level, unless that is refuted.
    """
    first = max(stated or 0.0, _FINEST)
    coarser = _MARKET[1.3 * first < _MARKET]
    sigmas = np.append(first, coarser)
    costs = np.array([cost(float(sigma)) for sigma in sigmas])
    chances = np.append(_AS_STATED, (1 - _AS_STATED) / coarser / np.sum(1 / coarser))
    chances *= np.exp((costs.min() - costs) / 2)
    chances /= chances.sum()
    sigma = math.sqrt(chances @ sigmas**2)
    if chances[0] > _REFUTED:
        return Compensator(sigma if stated is None else stated, not stated)
    than = "" if stated is None else phrase(", not to {:g}″", stated / ARCSEC)
    warning = phrase(
        "The residuals show that the scanners level themselves to about {:.0f}″{}. The tilts were solved with "
        "that sigma. Set the compensator's sigma from the data sheet, or have the scanner checked.",
        sigma / ARCSEC,
        than,
    )
    return Compensator(sigma, False, warning)
