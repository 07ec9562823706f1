"""The targets table: target centres in each scanner's frame."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..phrases import Verbatim, phrase
from .columns import SIGMA, STATION, TARGET, XYZ
from .observations import TARGET_HEIGHT
from .tables import Table

_LONGEST_RANGE = 2000.0


@dataclass(frozen=True)
class Targets:
    """One entry for each view of a target."""

    stations: list[str]
    station: np.ndarray
    """Indices into `stations`."""
    name: np.ndarray
    xyz: np.ndarray
    sigma: np.ndarray
    """Of each coordinate. NaN where the table has none."""
    height: np.ndarray | float = 0.0
    """How far each target stands above its point, along the vertical."""

    @cached_property
    def feet(self) -> np.ndarray:
        """The points below the targets in the scanner's frame, as far as the scanner stood upright."""
        return self.xyz - np.multiply.outer(self.height, [0.0, 0.0, 1.0])

    @cached_property
    def rows(self) -> list[np.ndarray]:
        """The entries of each station."""
        return np.split(np.argsort(self.station, kind="stable"), np.cumsum(np.bincount(self.station))[:-1])


def read_targets(table: Table) -> Targets:
    table.require_rows()
    stations, names, xyz = table.texts(STATION), table.texts(TARGET), table.matrix(XYZ)
    sigma = table.numbers(SIGMA, optional=True)
    for wrong, problem in (
        (sigma <= 0, "sigma is not above zero. Leave it empty to use the usual one"),
        (np.abs(xyz).max(axis=1) > _LONGEST_RANGE, "x, y and z must be metres in the scanner's frame, not the map's"),
    ):
        if wrong.any():
            raise InputError(phrase("{}: {}.", table.where(int(np.argmax(wrong))), problem))
    seen = set()
    for row, pair in enumerate(zip(stations, names)):
        if pair in seen:
            raise InputError(
                phrase(
                    "{}: station {} has {} twice. Rename or delete one.",
                    table.where(row),
                    Verbatim(pair[0]),
                    Verbatim(pair[1]),
                )
            )
        seen.add(pair)
    index = {name: number for number, name in enumerate(dict.fromkeys(stations))}
    heights = np.nan_to_num(table.lengths(TARGET_HEIGHT, optional=True))
    return Targets(list(index), np.array([index[name] for name in stations]), np.array(names), xyz, sigma, heights)
