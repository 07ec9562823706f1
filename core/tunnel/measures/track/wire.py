"""The contact wire, or an overhead conductor rail: the lowest narrow thing that runs along above the track."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....runtime.lazy import ndimage

_MOST_STAGGER = 0.97
"""A wire is sought this far to each side, in metres, which is half of the widest pantograph."""
SIDEWAYS = 1.26
"""Points are taken this far to each side, in metres, to show that the space beside a wire is free."""
LOWEST = 3.2
"""No wire hangs lower above the rails, in metres."""
HIGHEST = 7.2
"""No wire hangs higher, in metres."""
_WIDE, _HIGH = 0.03, 0.02
_SLABS = 3
"""On each side of a section. A wire shows in most of them; a cross-arm or dust does not."""
_CONTACT = 0.005
"""The underside's points lie within this of their mean."""
_ENOUGH = 24
_WIRE_SIGMA = 0.001
"""A round wire's points lie a little above its underside, and to the scanner's side of it."""


class Underside(NamedTuple):
    """Of the wire, at each section."""

    place: np.ndarray
    """Offset + i · height."""
    sigma: np.ndarray


def find_wire(along: np.ndarray, points: np.ndarray, sections: np.ndarray, slab: float) -> Underside:
    """Its underside at each section, and the sigma of that; NaN where it was not seen.

    The points are stagger + i · height, in the order of `along`.
    """
    found, sigma = np.full(len(sections), complex(np.nan, np.nan)), np.full(len(sections), np.nan)
    if not len(along):
        return Underside(found, sigma)
    start = min(along[0], sections[0]) - (_SLABS + 0.5) * slab
    cells = ((along - start) / slab, (points.real + SIDEWAYS) / _WIDE, (points.imag - LOWEST) / _HIGH)
    slabs = int((max(along[-1], sections[-1]) - start) / slab) + _SLABS + 2
    filled = np.zeros((slabs, round(2 * SIDEWAYS / _WIDE) + 1, int(cells[2].max()) + 2), bool)
    filled[tuple(values.astype(np.intp) for values in cells)] = True
    filled[:, 1:] |= filled[:, :-1].copy()
    filled[:, :, :-1] |= filled[:, :, 1:].copy()
    for index, section in enumerate(sections):
        middle = round((section - start) / slab)
        seen = filled[middle - _SLABS : middle + _SLABS]
        place = _lowest_narrow(seen.sum(axis=0) >= max(2, 0.6 * seen.any(axis=(1, 2)).sum()))
        if place is not None:
            part = slice(*np.searchsorted(along, [section - _SLABS * slab, section + _SLABS * slab]))
            found[index], sigma[index] = _underside(along[part] - section, points[part], place, slab)
    return Underside(found, sigma)


def _lowest_narrow(running: np.ndarray) -> complex | None:
    """Of the cells that are filled all along, the lowest that has none at its level to either side."""
    floor = np.where(running.any(axis=1), np.argmax(running, axis=1), 10_000)
    stagger = np.arange(len(floor)) * _WIDE - SIDEWAYS
    beside = ndimage.minimum_filter(floor, footprint=np.abs(np.arange(-9, 10)) >= 6, mode="nearest")
    narrow = (floor + 3 <= beside) & (floor > 0) & (np.abs(stagger) <= _MOST_STAGGER)
    if not narrow.any():
        return None
    column = int(np.argmin(np.where(narrow, floor, 10_000)))
    return complex(stagger[column], LOWEST + (floor[column] + 1.5) * _HIGH)


def _underside(ahead: np.ndarray, points: np.ndarray, place: complex, slab: float) -> tuple[complex, float]:
    """A straight line through the lowest of the points about a place."""
    about = (np.abs(points.real - place.real) < 0.13) & (np.abs(points.imag - place.imag) < 0.04)
    ahead, points, slope = ahead[about], points[about], 0j
    for _ in range(3):
        if len(points) < 3:
            return complex(np.nan, np.nan), np.nan
        level = points - slope * ahead
        under = _lowest_layer(level.imag)
        aside = np.abs(level.real - np.median(level.real[under]))
        under &= aside < 4 * np.median(aside[under]) + 0.005
        slope = _slope(ahead[under], points[under])
    # The wire turns at each support, so only as much of it counts as the points call for.
    enough = np.sort(np.abs(ahead[under]))[:_ENOUGH][-1]
    under &= np.abs(ahead) <= max(enough, 1.1 * slab)
    level = (points - _slope(ahead[under], points[under]) * ahead)[under]
    if len(level) < 3 or np.abs(ahead[under]).min() > 1.2 * slab or np.ptp(ahead[under]) < 0.5 * slab:
        return complex(np.nan, np.nan), np.nan
    lopsided = (1 + ahead[under].mean() ** 2 / np.var(ahead[under])) / len(level)
    sigma = np.sqrt(np.var(level) * lopsided + _WIRE_SIGMA**2)
    return complex(level.real.mean(), np.sort(level.imag)[len(level) // 3]), float(sigma)


def _slope(ahead: np.ndarray, points: np.ndarray) -> complex:
    spread = ahead - ahead.mean()
    return complex(spread @ (points - points.mean()) / (spread @ spread + 0.01))


def _lowest_layer(heights: np.ndarray) -> np.ndarray:
    """The lowest few points that lie together. Under a conductor rail, the wire has only a small share of them."""
    ordered, few = np.sort(heights), max(2, len(heights) // 30)
    middle = ordered[np.argmax(ordered[few:] - ordered[:-few] < _CONTACT)]
    for _ in range(3):
        layer = np.abs(heights - middle) <= _CONTACT
        middle = heights[layer].mean()
    return layer
