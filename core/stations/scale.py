"""Whether the grid scale is as given, by the control and by the CRS. The scale is map distance over ground distance."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..phrases import phrase

_CONTRADICTS = 10.8
"""The chi-square of one degree of freedom that chance exceeds once in 1000."""
_PREFERS = 6.0
"""A scale whose chi-square is this much larger than another's is twenty times less likely."""
_USUAL_ERROR = 1e-5
"""A scanner's ranges and the air are no better than this, however right the grid scale is."""
_NEGLIGIBLE = 0.002
_LARGEST = 0.0012


@dataclass(frozen=True)
class GridScale:
    value: float
    sigma: float = 0.0
    """How far the true scale may be from it. The poses' sigmas allow for this."""
    warning: str = ""
    """Empty if the given scale stands."""
    contradicted: bool = False
    """The control refutes the given scale."""
    unexplained: bool = False
    """Neither the CRS nor any usual grid accounts for it, so wrong control may be the real cause."""


def choose_scale(given: float, of_crs: float | None, estimate: float, sigma: float, leverage: float) -> GridScale:
    """Chooses among the given grid scale, the CRS's and the control's.

    `estimate` and `sigma` are the control's word. A unit of scale moves points by up to `leverage` metres.
    """
    against_given = ((estimate - given) / sigma) ** 2
    against_crs = math.inf if of_crs is None else ((estimate - of_crs) / math.hypot(sigma, _USUAL_ERROR / 2)) ** 2
    if against_given > _CONTRADICTS:
        if against_crs <= _CONTRADICTS:
            cause = phrase("The CRS and the height give {:.6f}, which agrees. Set the grid scale to that.", of_crs)
        elif of_crs is not None:
            cause = phrase(
                "The CRS and the height give {:.6f}. Check the CRS, the control and the scanner's ranges.", of_crs
            )
        else:
            cause = "Set the grid scale if this is the grid's own; if not, check the control and the scanner's ranges."
        warning = phrase(
            "The control contradicts the grid scale of {:.6f}, so {}. {}", given, _used(estimate, sigma), cause
        )
        return GridScale(estimate, sigma, warning, True, abs(estimate - 1) > _LARGEST and against_crs > _CONTRADICTS)
    if of_crs is not None and against_crs < against_given + _PREFERS:
        difference = abs(of_crs - given)
        if difference > _USUAL_ERROR and difference * leverage > _NEGLIGIBLE:
            value, sigma = _combined(of_crs, difference, estimate, sigma)
            warning = phrase(
                "The CRS and the height give a grid scale of {:.6f}, not {:.6f}, and the control is too close "
                "together to tell which is right. So {}. Set the grid scale or the CRS.",
                of_crs,
                given,
                _used(value, sigma),
            )
            return GridScale(value, sigma, warning)
    likely, sigma = _combined(given, _USUAL_ERROR, estimate, sigma)
    return GridScale(given, math.hypot(likely - given, sigma))


def _combined(expected: float, expected_sigma: float, estimate: float, sigma: float) -> tuple[float, float]:
    """The weighted mean of the two, and its sigma."""
    share = expected_sigma**2 / (expected_sigma**2 + sigma**2)
    return expected + share * (estimate - expected), expected_sigma * math.sqrt(1 - share)


def _used(value: float, sigma: float) -> str:
    return phrase("the scale was estimated: {:.6f} (± {:.1f} ppm) is used", value, sigma * 1000000.0)
