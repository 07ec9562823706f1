"""The status of a pose, from its sigmas and from what was noted of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geometry.pose import FAILED, OK, WARNING, Station
from ..phrases import phrase, sentences

WORKING_RANGE = 7.0
"""A pose is judged by the error that it gives to points this far from the scanner."""
USELESS_SIGMA = 25.0
"""A multiple of the tolerance."""

Note = tuple[str, str]
"""WARNING or FAILED, and the reason."""


def judged(station: Station, notes: list[Note], max_sigma: float) -> Station:
    """The station with the status and the message that its notes and sigmas give it.

    A pose that is uncertain only as a whole still gives a true cross-section, so only its turns can fail it.
    """
    sigma = station.sigma_at(WORKING_RANGE)
    if sigma > max_sigma:
        message = phrase("Points at {:g} m have a sigma of {:.1f} mm. Add control nearby.", WORKING_RANGE, sigma * 1000)
        useless = np.linalg.norm(station.sigma[3:]) * WORKING_RANGE > USELESS_SIGMA * max_sigma
        notes = [*notes, (FAILED if useless else WARNING, message)]
    status = FAILED if any(level == FAILED for level, _ in notes) else WARNING if notes else OK
    return replace(station, status=status, message=sentences(message for _, message in notes))
