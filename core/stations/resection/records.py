"""Poses against the places that the instrument had for its stations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...formats.observations import Sights
from ...geometry.pose import FAILED, OK, WARNING, Station
from ...phrases import Verbatim, phrase, sentences

_ELSEWHERE = 0.1
"""In metres: far more than an instrument's own free station errs by, and far less than stations lie apart."""


def against_records(stations: list[Station], sights: Sights) -> list[Station]:
    """Fails each station that its sights put on the recorded place of another.

    Sights that are filed under the wrong station give a perfect pose of another one.

    The instrument may have worked in a grid of its own, so a difference counts only if most stations have none.
    """
    if sights.recorded is None:
        return stations
    records = {name: place for name, place in zip(sights.station.tolist(), sights.recorded) if np.isfinite(place).all()}
    places = {
        station.name: station.pose.position[:2] for station in stations if station.pose and station.name in records
    }
    misses = {name: float(np.linalg.norm(place - records[name])) for name, place in places.items()}
    same_grid = 2 * sum(miss < _ELSEWHERE for miss in misses.values()) >= len(misses)
    checked = []
    for station in stations:
        if (miss := misses.get(station.name, 0.0)) > _ELSEWHERE:
            others = [
                name for name, place in records.items() if np.linalg.norm(places[station.name] - place) < _ELSEWHERE
            ]
            if others:
                note = phrase(
                    "Its sights put it where the instrument has {}. Check which station they belong to.",
                    Verbatim(others[0]),
                )
                station = replace(station, status=FAILED, message=sentences([station.message, note]))
            elif same_grid:
                note = phrase(
                    "It is {:.2f} m from where the instrument has it. Check which station its sights belong to.", miss
                )
                status = WARNING if station.status == OK else station.status
                station = replace(station, status=status, message=sentences([station.message, note]))
        checked.append(station)
    return checked
