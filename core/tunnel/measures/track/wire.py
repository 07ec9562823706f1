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

_WIDE = 0.03
"""The wire is first looked for in cells of so many metres' width, which is a little more than a wire's."""
_HIGH = 0.02
"""The cells are so many metres high."""
_SLABS = 3
"""So many slabs are taken on each side of a section. A wire shows in most of them; a cross-arm or dust does not."""
_RUNNING_SHARE = 0.6
"""A cell runs on if it is filled in this share of the slabs that have any points."""
_FEWEST_SLABS = 2
"""It must be filled in so many at least, since a cross-arm fills one."""
_NO_ROW = 10_000
"""This stands for the lowest row of an empty column, and is above any real one."""
_BESIDE = np.abs(np.arange(-9, 10)) >= 6
"""These columns, from 0.18 to 0.27 m to each side, are clear of a conductor rail and must be free."""
_FREE_ROWS = 3
"""They are free if their lowest cell lies so many rows higher. A roof has no such step on both sides."""

_ABOUT_SIDEWAYS = 0.13
"""The underside is fitted to the points within so many metres to each side of that cell, which allows for stagger."""
_ABOUT_UP = 0.04
"""They lie within so many metres above or below it, which is two cells."""
_ROUNDS = 3
"""The underside and its slope, and a layer and its mean, are each found from the other so many times."""
_FEWEST = 3
"""Fewer points give a line no check."""
_CONTACT = 0.005
"""The underside's points lie within so many metres of their mean height."""
_LAYER_PART = 30
"""The lowest layer holds one in so many of the points at least. Under a conductor rail, the wire has only a few."""
_ASIDE_RATIO = 4
"""A point is off the wire from so many times the median distance to its side, plus the margin."""
_ASIDE_MARGIN = 0.005
"""That margin is in metres, and is about the wire's radius."""
_ENOUGH = 24
"""The nearest so many points are enough. The wire turns at each support, so no more of it counts than is needed."""
_LEAST_REACH = 1.1
"""Those within so many slabs always count, which takes in a profile on each side."""
_NEAREST = 1.2
"""A point must lie within so many slabs of the section, or the line would be carried too far."""
_SHORTEST = 0.5
"""The points must span this share of a slab, or they show no slope."""
_DAMPING = 0.01
"""So many square metres are added to the spread of the runs, which keeps the slope of a short piece near 0."""
_WIRE_SIGMA = 0.001
"""The sigma is at least so many metres. A round wire's points lie a little above its underside, and to the scanner's
side of it."""


class Underside(NamedTuple):
    """This is the wire's underside at each section."""

    place: np.ndarray
    """This is stagger + i · height."""
    sigma: np.ndarray


def find_wire(along: np.ndarray, points: np.ndarray, sections: np.ndarray, slab: float) -> Underside:
    """Returns the wire's underside at each section, and the sigma of that. Both are NaN where it was not seen.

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
    # Each point also fills the cells to its right and beneath it, so that a wire on the edge of a cell still runs on.
    filled[:, 1:] |= filled[:, :-1].copy()
    filled[:, :, :-1] |= filled[:, :, 1:].copy()
    for index, section in enumerate(sections):
        middle = round((section - start) / slab)
        seen = filled[middle - _SLABS : middle + _SLABS]
        scanned_slabs = seen.any(axis=(1, 2)).sum()
        place = _lowest_narrow(seen.sum(axis=0) >= max(_FEWEST_SLABS, _RUNNING_SHARE * scanned_slabs))
        if place is not None:
            part = slice(*np.searchsorted(along, [section - _SLABS * slab, section + _SLABS * slab]))
            found[index], sigma[index] = _underside(along[part] - section, points[part], place, slab)
    return Underside(found, sigma)


def _lowest_narrow(running: np.ndarray) -> complex | None:
    """Returns the place of the lowest cell that runs on and has none at its level to either side, if there is one."""
    lowest = np.where(running.any(axis=1), np.argmax(running, axis=1), _NO_ROW)
    stagger = np.arange(len(lowest)) * _WIDE - SIDEWAYS
    beside = ndimage.minimum_filter(lowest, footprint=_BESIDE, mode="nearest")
    narrow = (lowest + _FREE_ROWS <= beside) & (lowest > 0) & (np.abs(stagger) <= _MOST_STAGGER)
    if not narrow.any():
        return None
    column = int(np.argmin(np.where(narrow, lowest, _NO_ROW)))
    return complex(stagger[column], LOWEST + (lowest[column] + 1.5) * _HIGH)  # Its points are in the cell above.


def _underside(ahead: np.ndarray, points: np.ndarray, place: complex, slab: float) -> tuple[complex, float]:
    """Returns where a straight line through the lowest points about a place meets the section, and its sigma.

    With n points that scatter by s, at runs x from the section:

        sigma² = s² (1 + mean(x)² / var(x)) / n + _WIRE_SIGMA²
    """
    about = (np.abs(points.real - place.real) < _ABOUT_SIDEWAYS) & (np.abs(points.imag - place.imag) < _ABOUT_UP)
    ahead, points, slope = ahead[about], points[about], 0j
    if len(points) < _FEWEST:
        return complex(np.nan, np.nan), np.nan
    for _ in range(_ROUNDS):
        level = points - slope * ahead
        under = _lowest_layer(level.imag)
        aside = np.abs(level.real - np.median(level.real[under]))
        under &= aside < _ASIDE_RATIO * np.median(aside[under]) + _ASIDE_MARGIN
        slope = _slope(ahead[under], points[under])

    enough = np.sort(np.abs(ahead[under]))[:_ENOUGH][-1]
    under &= np.abs(ahead) <= max(enough, _LEAST_REACH * slab)
    runs = ahead[under]
    level = (points - _slope(runs, points[under]) * ahead)[under]
    if len(level) < _FEWEST or np.abs(runs).min() > _NEAREST * slab or np.ptp(runs) < _SHORTEST * slab:
        return complex(np.nan, np.nan), np.nan
    lopsided = (1 + runs.mean() ** 2 / np.var(runs)) / len(level)
    sigma = np.sqrt(np.var(level) * lopsided + _WIRE_SIGMA**2)
    # The points lie up the wire's sides too, so its height is that of their lowest third.
    return complex(level.real.mean(), np.sort(level.imag)[len(level) // 3]), float(sigma)


def _slope(ahead: np.ndarray, points: np.ndarray) -> complex:
    """Returns how far the points move with each metre ahead, by least squares."""
    spread = ahead - ahead.mean()
    return complex(spread @ (points - points.mean()) / (spread @ spread + _DAMPING))


def _lowest_layer(heights: np.ndarray) -> np.ndarray:
    """Returns which points are the lowest few that lie together."""
    ordered, few = np.sort(heights), max(2, len(heights) // _LAYER_PART)
    middle = ordered[np.argmax(ordered[few:] - ordered[:-few] < _CONTACT)]
    for _ in range(_ROUNDS):
        layer = np.abs(heights - middle) <= _CONTACT
        middle = heights[layer].mean()
    return layer
