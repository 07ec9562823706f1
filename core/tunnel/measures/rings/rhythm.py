"""Which peaks of the joints' score are ring joints. Rings follow each other in one width, or in runs of another."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ....errors import InputError
from ....runtime.lazy import signal
from .joints import BIN

SURE = 8.0
"""A joint with this score is believed anywhere."""
LIKELY = 4.0
"""A joint with this score is believed where the rhythm of the others predicts it."""
_WIDTHS = (0.3, 3.0)
"""Rings are made between these widths, in metres."""
_CLOSEST = 0.45
"""Joints of another width than the usual one lie at least this far apart, in metres. Rows of pockets lie closer."""
_STRONG = 0.5
"""A joint of another width needs this share of the usual joint's score, since no rhythm vouches for it."""
_IN_STEP = 0.06
"""A space is a whole number of rings if it is within this share of a ring of that."""
_NEARLY_IN_STEP = 0.1
"""A peak is kept if a space beside it is within this share of a ring. Tapered rings differ by so much."""
_REGULAR = 0.75
"""This share of the spaces must be in step, or the lining is not made of rings."""
_SHORTEST_RUN = 3
"""So many equal spaces in a row are rings of their own width, even if each could hold several of the usual one."""
_SEARCH = 5
"""A predicted joint is sought so many bins to each side."""


class PickedJoints(NamedTuple):
    bins: np.ndarray
    width: float
    """This is the usual width of a ring."""
    rings: np.ndarray
    """This is the number of rings from each joint to the next. It is above 1 where joints were missed."""


def pick_joints(scores: np.ndarray, width: float | None) -> PickedJoints:
    """Returns the joints, and the rings' usual width. A `width` that is given is taken for the usual one."""
    width = _usual_width(scores) if width is None else width
    peaks = _peaks(scores, width) if _WIDTHS[0] <= width <= _WIDTHS[1] else np.empty(0, int)
    misses = _misses(np.diff(peaks) * BIN, width)
    if len(peaks) < 3 or np.mean(misses < _IN_STEP) < _REGULAR:
        raise InputError(
            "No regular ring joints were found. The lining may be cast in place, the ring width may be wrong, or the "
            "points too sparse: joints need about 500 points on a square metre."
        )
    # A strong peak that keeps time with neither neighbour is something else, such as the edge of a box.
    in_time = misses < _NEARLY_IN_STEP
    peaks = peaks[np.append(in_time, False) | np.append(False, in_time)]
    joints = list(peaks)
    for first, second, count in zip(peaks, peaks[1:], _counts(np.diff(peaks) * BIN, width)):
        for guess in np.linspace(first, second, count + 1)[1:-1].astype(int):
            best = guess - _SEARCH + int(np.argmax(scores[guess - _SEARCH : guess + _SEARCH + 1]))
            joints += [best] if scores[best] >= LIKELY else []
    bins = np.sort(joints)
    return PickedJoints(bins, width, _counts(np.diff(bins) * BIN, width))


def _usual_width(scores: np.ndarray) -> float:
    """Returns the median space between the clearest joints. It is one of the spaces, where there are two widths."""
    peaks = signal.find_peaks(scores, height=max(SURE, 0.4 * np.percentile(scores, 99.5)), distance=0.5 / BIN)[0]
    return float(np.sort(np.diff(peaks))[(len(peaks) - 1) // 2]) * BIN if len(peaks) >= 4 else math.nan


def _peaks(scores: np.ndarray, width: float) -> np.ndarray:
    """Returns the sure peaks that are most of a ring apart, and the strong ones between them."""
    apart = signal.find_peaks(scores, height=SURE, distance=0.7 * width / BIN)[0]
    if not len(apart):
        return apart
    strong = signal.find_peaks(scores, height=max(SURE, _STRONG * np.median(scores[apart])), distance=_CLOSEST / BIN)[0]
    equal = _equals_next(np.diff(strong) * BIN)
    in_a_run = np.convolve(equal, np.ones(3)) > 0 if len(equal) else np.zeros(len(strong), bool)
    return np.union1d(apart, strong[in_a_run])


def _equals_next(spaces: np.ndarray) -> np.ndarray:
    return np.abs(np.diff(spaces)) < _IN_STEP * spaces[1:]


def _widths(spaces: np.ndarray, usual: float) -> np.ndarray:
    """Returns the width of the rings in each space: its own in a run of equal spaces, or else its neighbours'."""
    run = np.append(0, np.cumsum(~_equals_next(spaces)))[: len(spaces)]
    length = np.bincount(run)[run]
    multiple = (spaces > 1.5 * usual) & (_off_step(spaces, usual) < _IN_STEP)
    single = np.flatnonzero(length >= np.where(multiple, _SHORTEST_RUN, 2))
    if not len(single):
        return np.full(len(spaces), usual)
    after = np.searchsorted(single, np.arange(len(spaces)))
    choices = np.array(
        [spaces.take(single.take(index, mode="clip")) for index in (after, after - 1)] + [0 * spaces + usual]
    )
    best = np.argmax(_off_step(spaces, choices) < _NEARLY_IN_STEP, axis=0)
    fits = (_off_step(spaces, choices) < _NEARLY_IN_STEP).any(axis=0)
    widths = np.where(fits, np.take_along_axis(choices, best[None], 0)[0], usual)
    # A space of the usual width is one ring, even beside a run of half rings.
    return np.where(np.abs(spaces - usual) < _NEARLY_IN_STEP * usual, usual, widths)


def _off_step(spaces: np.ndarray, widths: np.ndarray | float) -> np.ndarray:
    """Returns by what share of a ring each space misses a whole number of rings."""
    return np.abs(spaces / widths - np.maximum(np.rint(spaces / widths), 1))


def _misses(spaces: np.ndarray, usual: float) -> np.ndarray:
    return _off_step(spaces, _widths(spaces, usual))


def _counts(spaces: np.ndarray, usual: float) -> np.ndarray:
    return np.maximum(np.rint(spaces / _widths(spaces, usual)), 1).astype(int)
