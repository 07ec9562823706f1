"""Leica GSI-8 and GSI-16: a line is a block of words, each an index, flags, a sign and a value."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError, listing
from ..phrases import phrase
from .observations import from_dms

STATION_CODES = ("1", "2", "20", "21")
_WORD = re.compile(r"(\d\d)([\d.]{4})([+-])(.{8}|.{16})", re.ASCII)
_METRES = {"0": 1e-3, "1": 0.3048e-3, "6": 1e-4, "7": 0.3048e-4, "8": 1e-5}
_DEGREES = {"2": 0.9e-5, "3": 1e-5, "5": 360 / 6400 * 1e-4}
_SEXAGESIMAL, _COMPUTED = "4", "4"
_UNDERSTOOD = {str(i) for i in (*range(11, 20), 21, 22, 25, 31, 32, 33, *range(41, 50), *range(51, 60), *range(71, 89))}
"""Words that are used, that repeat what is, or that describe the instrument and the job."""
_SAME_SPOT = 0.05


@dataclass(frozen=True)
class Reading:
    """Angles are degrees. What was not measured is NaN."""

    line: int
    target: str
    hz: float
    zenith: float
    distance: float
    target_height: float


@dataclass
class Occupation:
    station: str
    instrument_height: float = math.nan
    readings: list[Reading] = field(default_factory=list)
    recorded: tuple[float, float] = (math.nan, math.nan)
    """The station's easting and northing in the instrument."""
    computed: bool = False
    """A program on board worked those out."""


@dataclass(frozen=True)
class _Block:
    where: str
    words: dict[str, tuple[str, str]]
    """By index: the unit's digit, and the value with its sign."""
    computed: bool
    """Whether a program on board worked out the station's easting."""

    def text(self, index: str) -> str:
        return self.words[index][1][1:].strip().lstrip("0") or "0"

    def number(self, index: str, factors: dict[str, float]) -> float:
        unit, value = self.words.get(index, ("", "+-"))
        if re.fullmatch(r".0*[-.]+", value):
            return math.nan
        if not re.fullmatch(r"[+-]\d+", value, re.ASCII):
            raise InputError(
                phrase("{}: '{}' in the word {} is not a number. Export the file again.", self.where, value, index)
            )
        if factors is _DEGREES and unit == _SEXAGESIMAL:
            degrees = float(from_dms(np.array(int(value) / 1e5)))
            if math.isnan(degrees):
                raise InputError(
                    phrase("{}: the word {} has 60 or more minutes or seconds. Check its unit.", self.where, index)
                )
            return degrees
        if unit not in factors:
            raise InputError(
                phrase("{}: the word {} has the unknown unit '{}'. Export the file again.", self.where, index, unit)
            )
        return int(value) * factors[unit]


def parse_gsi(
    text: str, title: str, unnamed: str, station_codes: Collection[str] = STATION_CODES
) -> tuple[list[Occupation], list[str]]:
    """Each set-up with its readings, and warnings. Readings before any station belong to `unnamed`."""
    found, warnings, height, skipped = [Occupation(unnamed)], [], math.nan, set()
    unknown, angleless = set(), []
    for number, block in _blocks(text, title):
        words, measured = block.words, bool({"21", "22"} & set(block.words))
        if "41" in words and not measured:
            if block.text("41") in station_codes and "42" in words:
                found.append(Occupation(block.text("42")))
            else:
                skipped.add(block.text("41"))
        elif "16" in words and (not measured or block.text("16") != found[-1].station):
            found.append(Occupation(block.text("16")))
        elif "11" in words and not measured and {"84", "85", "86", "88"} & set(words):
            found.append(Occupation(block.text("11")))
        if {"84", "85"} <= set(words) and not found[-1].readings:
            found[-1].recorded = block.number("84", _METRES), block.number("85", _METRES)
            found[-1].computed = block.computed and not measured
        unknown |= {index for index, (_, value) in words.items() if index not in _UNDERSTOOD and value.strip("+-0.")}
        angleless += [number] * (not measured and bool({"31", "32"} & set(words)))
        if "88" in words:
            stated = block.number("88", _METRES)
            if found[-1].readings and abs(stated - found[-1].instrument_height) > 1e-6:
                warnings.append(
                    phrase("{}: the instrument's height changes, so a new set-up is taken to start.", block.where)
                )
                found.append(Occupation(found[-1].station))
            found[-1].instrument_height = stated
        height = block.number("87", _METRES) if "87" in words else height
        if measured:
            found[-1].readings.append(_reading(block, number, height))
    warnings += _with_earlier_sights(found)
    if unknown:
        warnings.append(
            phrase(
                "The words {} are not known, and are not used. Check that none is an offset.", listing(sorted(unknown))
            )
        )
    if angleless:
        warnings.append(phrase("The lines {} have a distance and no angle, and are left out.", listing(angleless)))
    if found[0].readings:
        warnings.append(phrase("No station is named before the first readings, so they go to '{}'.", unnamed))
    if skipped:
        warnings.append(
            phrase(
                "Code blocks {} were skipped. If one starts a set-up, make it a station code.", listing(sorted(skipped))
            )
        )
    found = [occupation for occupation in found if occupation.readings]
    if not found:
        raise InputError(phrase("{} holds no angles. Export the measurements, and not only the coordinates.", title))
    return found, warnings + _told_apart(found)


def _blocks(text: str, title: str) -> Iterator[tuple[int, _Block]]:
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text.rstrip("\x1a")), 1):
        where, line = phrase("{}, line {}", title, number), line.strip()
        width = 23 if line.startswith("*") or len(line.partition(" ")[0]) == 23 else 15
        words, rest, computed = {}, line.lstrip("*"), False
        while rest:
            word = _WORD.fullmatch(rest[:width])
            if word is None or len(rest) < width or rest[width : width + 1].strip():
                raise InputError(
                    phrase("{}: '{}' is not a GSI word. The file is cut short, or is no GSI.", where, rest[:width])
                )
            words[word[1]], rest = (word[2][-1], word[3] + word[4]), rest[width:].lstrip()
            computed |= word[1] == "84" and word[2][-2] == _COMPUTED
        if words:
            yield number, _Block(where, words, computed)


def _reading(block: _Block, line: int, height: float) -> Reading:
    if "11" not in block.words:
        raise InputError(phrase("{}: the reading has no point id (word 11). Add it to the export mask.", block.where))
    hz, zenith, distance = block.number("21", _DEGREES), block.number("22", _DEGREES), block.number("31", _METRES)
    if abs(hz) > 360 or zenith < 0 or zenith > 360 or distance < 0:
        raise InputError(
            phrase("{}: an angle or the distance is out of range. Set V to the zenith angle.", block.where)
        )
    if not distance > 0 and abs(math.sin(math.radians(zenith))) > 0.1:
        distance = block.number("32", _METRES) / abs(math.sin(math.radians(zenith)))
    return Reading(line, block.text("11"), hz, zenith, distance if distance > 0 else math.nan, height)


def _with_earlier_sights(found: list[Occupation]) -> list[str]:
    """The free-station program writes its result after the sights that gave it, so those are moved to that station.

    Where a file starts with such a result, its program writes them first, and nothing is moved.
    """
    first = next((own for own in found if own.readings or own.computed), None)
    if first is None or (first.computed and found[-1].readings):
        return []
    moved, later = [], {id(own): own.readings for own in found}
    for before, own in zip(found, found[1:]):
        if own.computed and later[id(before)]:
            sights = _last_set_up(later[id(before)]) if before.station != own.station else before.readings
            before.readings, own.readings = before.readings[: -len(sights)], sights + own.readings
            moved.append(own.station)
    warning = phrase(
        "The records of {} are results of the free-station program, which follow their sights. Each was given "
        "the sights before it. Delete any of those that were taken from the station before.",
        listing(moved),
    )
    return [warning] * bool(moved)


def _last_set_up(readings: list[Reading]) -> list[Reading]:
    """Back to where a target was at another distance, and so was seen from somewhere else."""
    distances: dict[str, float] = {}
    for count, reading in enumerate(reversed(readings)):
        plan = reading.distance * abs(math.sin(math.radians(reading.zenith)))
        if abs(distances.setdefault(reading.target, plan) - plan) > _SAME_SPOT:
            return readings[-count:]
    return readings


def _told_apart(found: list[Occupation]) -> list[str]:
    """Each set-up has its own orientation, so one on the same station needs its own name."""
    seen: Counter[str] = Counter()
    taken, renamed = {occupation.station for occupation in found}, []
    for occupation in found:
        name = occupation.station
        seen[name] += 1
        if seen[name] > 1:
            while f"{name}_{seen[name]}" in taken:
                seen[name] += 1
            occupation.station = f"{name}_{seen[name]}"
            renamed.append(occupation.station)
    return [
        phrase("Some stations were set up more than once. The later set-ups are named {}.", listing(renamed))
    ] * bool(renamed)
