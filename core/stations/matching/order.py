"""The order in which the scans were made, which is believed only as far as the sure matches bear it out."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...runtime.lazy import spatial
from .evidence import SPOT
from .survey import Survey

_BORNE_OUT = 0.7
"""The share of the sure matches that must agree with the stations' order, before that order is evidence."""


@dataclass(frozen=True)
class Order:
    rank: np.ndarray
    """Each station's place in the order."""

    def adjacent(self, first: int, second: int) -> bool | None:
        """None for the next but one, which may well see the same targets."""
        apart = abs(int(self.rank[first] - self.rank[second]))
        return None if apart == 2 else apart == 1

    def neighbours(self, station: int) -> np.ndarray:
        return np.flatnonzero(np.abs(self.rank - self.rank[station]) == 1)


def possible_orders(survey: Survey) -> list[Order]:
    """By the stations' names, with S2 before S10; and as in the table."""
    names = survey.targets.stations
    keys = [[part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)] for name in names]
    by_name = np.argsort(sorted(range(len(names)), key=keys.__getitem__))
    return [Order(by_name), Order(np.arange(len(names)))]


def believed_order(survey: Survey, frames: np.ndarray, positions: np.ndarray) -> Order | None:
    """`positions` are the stations', each in the frame of that number. None if they contradict both orders."""
    shares = [(_share_in_order(survey, order, frames, positions), order) for order in possible_orders(survey)]
    share, order = max(shares, key=lambda pair: pair[0])
    return order if share >= _BORNE_OUT else None


def within_a_step(survey: Survey, station: int, other: int, distance: float) -> bool:
    """Whether two stations this far apart could have followed each other."""
    return SPOT < distance < 1.25 * (survey.reach[station] + survey.reach[other])


def _share_in_order(survey: Survey, order: Order, frames: np.ndarray, positions: np.ndarray) -> float:
    """Of the stations that have another close by, those that are next to one of the two nearest in the order."""
    votes = []
    for frame in np.flatnonzero(np.bincount(frames) > 1):
        members = np.flatnonzero(frames == frame)
        distances, nearest = spatial.cKDTree(positions[members]).query(positions[members], min(len(members), 3))
        for station, apart, others in zip(members, distances[:, 1:], members[nearest[:, 1:]]):
            close = others[apart < 1.25 * (survey.reach[station] + survey.reach[others])]
            votes += [bool(np.any(np.abs(order.rank[close] - order.rank[station]) == 1))] * bool(len(close))
    return float(np.mean(votes)) if votes else 1.0
