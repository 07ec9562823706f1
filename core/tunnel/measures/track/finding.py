"""Where the rails are, to about a centimetre: narrow ridges on the floor, in pairs a gauge apart, that run on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....runtime.lazy import ndimage
from ...census import TILE
from ...points import Points, ranked
from ...tiles import Tile

NARROWEST, WIDEST = -0.025, 0.045
"""A gauge may differ so much from the nominal one."""
NEAR = 1.0
"""Rails whose centre is within this of an alignment, sideways and in height, are that alignment's."""
_COLUMN, _REACH = 0.015, 9.0
_FLANK = 4
"""So many columns from a head's middle there is free space, even in the narrowest flangeway."""
_STANDS_OUT, _HIGHEST_ABOVE_BED = 0.07, 0.5
_MOST_CANT = 0.22
_STEP, _DRIFT, _MOST_DRIFT = 0.03, 0.05, 1.2
"""From one pair to another of the same track the centre moves by a step, and so much for each metre, up to a limit."""
_LOOK_BACK = 400
_SWITCH = 1.8
"""Another track nearer than this shares its sleepers."""


@dataclass(frozen=True)
class Pairs:
    """Tops of two heads that may be a track, as offset + i · height; in the order of `along`."""

    along: np.ndarray
    left: np.ndarray
    right: np.ndarray

    @property
    def centre(self) -> np.ndarray:
        return (self.left + self.right) / 2

    def __len__(self) -> int:
        return len(self.along)

    def __getitem__(self, which: np.ndarray) -> Pairs:
        return Pairs(self.along[which], self.left[which], self.right[which])


class PairFinder:
    """A measure. `spacing` is the nominal distance between the heads' middles."""

    def __init__(self, spacing: float) -> None:
        self._spacing = spacing
        self._found: list[tuple[float, complex, complex]] = []

    def measure(self, tile: Tile) -> list[tuple[float, complex, complex]]:
        slab, found = 1.0 if tile.corridor.spacing < 0.6 else 2.0, []
        for index, tops in enumerate(_ridges(_skyline(tile.corridor.sample(tile.number), slab))):
            across = tops[None, :] - tops[:, None]
            excess = np.abs(across) - self._spacing
            paired = (across.real > 0) & (np.abs(across.imag) < _MOST_CANT) & (excess > NARROWEST) & (excess < WIDEST)
            found += [(tile.start + (index + 0.5) * slab, tops[a], tops[b]) for a, b in np.argwhere(paired)]
        return found

    def add(self, found: list[tuple[float, complex, complex]]) -> None:
        self._found += found

    def result(self) -> Pairs:
        along, left, right = np.array(self._found, complex).reshape(-1, 3).T
        return Pairs(along.real, left, right)


def _skyline(points: Points, slab: float) -> np.ndarray:
    """By slab and column, the height of the top of what lies on the floor. NaN where nothing was seen."""
    slabs, columns, wide = round(TILE / slab), round(2 * _REACH / _COLUMN), 20
    middle = np.percentile(points.thinned(2000).height, [2, 98]).mean() if len(points) else 0.0
    points = points[(points.height < max(middle, 0.6)) & (np.abs(points.offset) < _REACH - _COLUMN)]
    column = ((points.offset + _REACH) / _COLUMN).astype(np.intp)
    cell = (points.run / slab).astype(np.intp) * columns + column
    bed = ranked(cell[::3] // wide, points.height[::3], slabs * columns // wide, [0.5])[0]
    bed = ndimage.maximum_filter1d(np.nan_to_num(bed, nan=-np.inf), 3)
    low = points.height < bed[cell // wide] + _HIGHEST_ABOVE_BED
    return ranked(cell[low], points.height[low], slabs * columns, [0.75])[0].reshape(slabs, columns)


def _ridges(skyline: np.ndarray) -> list[np.ndarray]:
    """For each slab, the tops that are as wide as a head, fall away on both sides, and stand above the bed."""
    sky = np.nan_to_num(skyline, nan=-1e3)
    window = sliding_window_view(np.pad(sky, ((0, 0), (_FLANK, _FLANK)), constant_values=-1e3), 2 * _FLANK + 1, axis=1)
    level = np.sort(window[..., 2:-2], axis=-1)[..., -2]
    ground = ndimage.minimum_filter1d(np.nan_to_num(skyline, nan=1e3), 41, axis=1)
    slab, column = np.nonzero((window[..., [0, -1]].max(axis=-1) < level - 0.03) & (ground < level - _STANDS_OUT))
    level = level[slab, column]
    on_top = np.abs(window[slab, column] - level[:, None]) < 0.015
    middle = column + on_top @ np.arange(-_FLANK, _FLANK + 1) / on_top.sum(axis=1)
    tops, ridges = (middle + 0.5) * _COLUMN - _REACH + 1j * level, []
    for index in range(len(skyline)):
        own = tops[(slab == index) & (on_top.sum(axis=1) >= 3)]
        own = own[np.diff(own.real, prepend=-np.inf) > 0.04]
        # Fastenings are ridges too, but have a higher one beside them.
        apart = own[None, :] - own[:, None]
        ridges.append(own[~((np.abs(apart.real) < 0.2) & (apart.imag > _STANDS_OUT)).any(axis=1)])
    return ridges


def one_track(pairs: Pairs) -> Pairs:
    """The longest run of pairs that follow on from each other; of two as long, the nearer to the alignment."""
    centre, roll = pairs.centre, (pairs.right - pairs.left).imag
    score, before = 1 / (1 + 0.2 * np.abs(centre.real)), np.full(len(pairs), -1)
    for index in range(1, len(pairs)):
        back = slice(max(index - _LOOK_BACK, 0), index)
        apart, moved = pairs.along[index] - pairs.along[back], np.abs(centre[index] - centre[back])
        follows = (apart > 0) & (moved < np.minimum(_STEP + _DRIFT * apart, _MOST_DRIFT))
        follows &= np.abs(roll[index] - roll[back]) < _STEP + 0.005 * apart
        # A pair that lies far beside the run costs more than it adds.
        gains = np.where(follows, score[back] - 5 * moved * (apart > 2.5), 0)
        if gains.max() > 0:
            before[index] = back.start + np.argmax(gains)
            score[index] += gains.max()
    path = [int(np.argmax(score))] if len(pairs) else []
    while path and before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return pairs[np.array(path[::-1], int)]


def runs_on(pairs: Pairs) -> Pairs:
    """Those that have two others in line within a few metres. Stones and sleepers pair up only by chance."""
    centre, friends = pairs.centre, np.zeros(len(pairs))
    for step in range(1, min(len(pairs), 40)):
        apart = pairs.along[step:] - pairs.along[:-step]
        in_line = (apart > 0) & (apart < 4.5) & (np.abs(centre[step:] - centre[:-step]) < 0.02 + 0.12 * apart)
        friends[step:] += in_line
        friends[:-step] += in_line
    return pairs[friends >= 2]


def neighbours(pairs: Pairs, track: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """The `along` of the pairs that branch from a track or cross it; and the offsets from it of those further off."""
    left, right = (np.interp(pairs.along, track.along, tops) for tops in (track.left, track.right))
    beside = (pairs.centre - (left + right) / 2) * np.abs(right - left) / (right - left)
    branching = (np.abs(beside.real) > 0.05) & (np.abs(beside.real) < _SWITCH) & (np.abs(beside.imag) < 0.04)
    apart = (np.abs(beside.real) >= _SWITCH) & (np.abs(beside.imag) < 0.5)
    return runs_on(pairs[branching]).along, beside.real[apart]
