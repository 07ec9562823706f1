"""The track's measures against the user's limits. They are no standard's."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ....geometry.design import label
from ....phrases import phrase
from ...cant import Cant


@dataclass(frozen=True)
class TrackLimits:
    narrow: float = 0.004
    wide: float = 0.008
    """Of the gauge, from the nominal one."""
    cant: float = 0.006
    twist: float = 0.009
    position: float = 0.02
    """Of the slew and of the lift."""
    stagger: float = 0.35
    wire_height: float = 4.0
    """The least."""


@dataclass(frozen=True)
class LimitCheck:
    """One measure by section, with the values between which it should lie. A limit that is NaN does not apply."""

    name: str
    values: np.ndarray
    sigma: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @property
    def excess(self) -> np.ndarray:
        """How far each value lies beyond its limits; 0 within them, and where there is none."""
        return np.nan_to_num(np.fmax(np.fmax(self.low - self.values, self.values - self.high), 0))


def checks(
    summary: Mapping[str, np.ndarray], limits: TrackLimits, nominal_gauge: float, design: Cant
) -> list[LimitCheck]:
    """Each measure of the track against its limit.

    Cant is checked only against a design's. The lift allows for the design's turning about a rail.
    """
    chainage = summary["chainage"]
    cant = np.where(design.misses(chainage) | (design.rows is None), np.nan, design.at(chainage))
    lift = design.at(chainage, 2)
    bounds: dict[str, tuple[np.ndarray | float, np.ndarray | float]] = {
        "gauge": (nominal_gauge - limits.narrow, nominal_gauge + limits.wide),
        "cant": (cant - limits.cant, cant + limits.cant),
        "twist": (-limits.twist, limits.twist),
        "slew": (-limits.position, limits.position),
        "lift": (lift - limits.position, lift + limits.position),
        "wire_height": (limits.wire_height, np.nan),
        "wire_stagger": (-limits.stagger, limits.stagger),
    }
    return [
        LimitCheck(
            name, summary[name], summary[f"sigma_{name.split('_')[0]}"], *np.broadcast_arrays(*pair, chainage)[:2]
        )
        for name, pair in bounds.items()
    ]


def beyond(found: list[LimitCheck]) -> np.ndarray:
    """For each section, the names of the measures that are beyond their limits."""
    marks = np.transpose([check.excess > 0 for check in found])
    return np.array([", ".join(check.name for check, marked in zip(found, row) if marked) for row in marks])


def warnings(found: list[LimitCheck], chainage: np.ndarray) -> Iterator[str]:
    for check in found:
        if check.excess.any():
            yield (
                phrase(
                    "The {} is beyond its limit at {} sections, by up to {:.1f} mm at {}.",
                    check.name.replace("_", " "),
                    np.count_nonzero(check.excess),
                    1000 * check.excess.max(),
                    label(chainage[np.argmax(check.excess)]),
                )
            )
