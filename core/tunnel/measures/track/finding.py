"""Where the rails are, to about a centimetre: narrow ridges on the floor, in pairs a gauge apart, that run on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....runtime.lazy import ndimage
from ...census import TILE
from ...points import Points, ranked
from ...tiles import Tile

NARROWEST = -0.025
"""A gauge may be so many metres off the nominal one on the tight side."""
WIDEST = 0.045
"""It may be so many metres wider, which allows for wear and for widening on curves."""
NEAR = 1.0
"""Rails are an alignment's if their centre is within so many metres of it sideways, and half that in height."""

_SLAB = 1.0
"""Rails are looked for in slabs of so many metres along the tunnel."""
_SPARSE_SPACING = 0.6
"""With profiles so many metres apart or more, a slab is twice as long, so that it holds a few."""
_COLUMN = 0.015
"""A slab is cut into columns of so many metres, so that a head fills about five."""
_REACH = 9.0
"""The columns reach so many metres to each side of the alignment, which takes in a second track."""
_FOR_THE_MIDDLE = 2000
"""At most so many points give the tunnel's middle height. What lies above it is not on the floor."""
_ENDS_PERCENT = (2, 98)
"""That height is midway between these percentiles, which leave out strays."""
_LOWEST_CUT = 0.6
"""Points count up to so many metres above the alignment anyway, since a cloud may show only the track."""
_BED_COLUMNS = 20
"""The bed's height is the median over so many columns, which is much wider than a head."""
_FOR_THE_BED = 3
"""One point in so many is enough for it."""
_HIGHEST_ABOVE_BED = 0.5
"""What lies more than so many metres above the bed is no rail."""
_TOP_SHARE = 0.75
"""A column's top is above this share of its points, which passes over both the rail's foot and a stray."""
_FAR = 1e3
"""An empty column counts as so many metres down or up, whichever keeps it out of a comparison."""

_FLANK = 4
"""So many columns from a head's middle there is free space, even in the narrowest flangeway."""
_FALLS_AWAY = 0.03
"""That space lies more than so many metres below the top."""
_STANDS_OUT = 0.07
"""A head stands more than so many metres above the ground near it, and above its fastenings."""
_GROUND_COLUMNS = 41
"""That ground is the lowest of so many columns, which reach 0.3 m to each side."""
_ON_TOP = 0.015
"""A column is on a head's top if it is within so many metres of its level."""
_FEWEST_ON_TOP = 3
"""A top has so many columns at least. A cable or a bolt has fewer."""
_SAME_TOP = 0.04
"""Tops within so many metres of each other are one head, seen from neighbouring columns."""
_FASTENING = 0.2
"""A ridge within so many metres of a higher one is its fastening."""
_MOST_CANT = 0.22
"""The heads of a pair differ in height by less than so many metres, which is more than any track is canted."""

_STEP = 0.03
"""From one pair to another of the same track, the centre and the cant may jump by so many metres."""
_DRIFT = 0.05
"""The centre may also drift by so much in each metre, since the alignment may be rough."""
_MOST_DRIFT = 1.2
"""It moves by less than so many metres in all, or it could reach another track."""
_CANT_RAMP = 0.005
"""The cant may also change by so much in each metre."""
_LOOK_BACK = 400
"""A pair may follow on from any of so many before it, which bounds the time."""
_OFFSET_COST = 0.2
"""A pair is worth 1 / (1 + this · its offset in metres), so that the nearer of two tracks wins."""
_GAP = 2.5
"""Pairs that are more than so many metres apart have a gap between them."""
_JUMP_COST = 5
"""Each metre that the centre moves across a gap costs so many pairs, so a pair far beside the run does not pay."""

_FRIENDS = 2
"""A pair runs on if so many others are in line with it. Stones and sleepers pair up only by chance."""
_FRIEND_REACH = 4.5
"""They lie within so many metres along the tunnel, which is two of the longer slabs."""
_FRIEND_PLACES = 40
"""They are looked for within so many places of it in the list, which bounds the time."""
_FRIEND_STEP = 0.02
"""Their centres agree within so many metres, which is about a column, plus the drift below."""
_FRIEND_DRIFT = 0.12
"""That drift is in metres to the metre. It is wide enough for rails that branch off."""
_SAME_TRACK = 0.05
"""A pair whose centre is within so many metres of a track's is that track."""
_SWITCH = 1.8
"""Another track within so many metres shares its sleepers."""
_SAME_PLANE = 0.04
"""Its heads then lie within so many metres of the same rail plane."""
_SAME_FLOOR = 0.5
"""A track further off lies within so many metres of that plane."""


@dataclass(frozen=True)
class Pairs:
    """These are the tops of two heads that may be a track, as offset + i · height, in the order of `along`."""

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
    """This measure finds the pairs in each slab. `spacing` is the nominal distance between the heads' middles."""

    def __init__(self, spacing: float) -> None:
        self._spacing = spacing
        self._found: list[tuple[float, complex, complex]] = []

    def measure(self, tile: Tile) -> list[tuple[float, complex, complex]]:
        slab = _SLAB if tile.corridor.spacing < _SPARSE_SPACING else 2 * _SLAB
        found = []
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
    """Returns, by slab and column, the height of the top of what lies on the floor. An empty column has NaN."""
    slabs, columns = round(TILE / slab), round(2 * _REACH / _COLUMN)
    middle = np.percentile(points.thinned(_FOR_THE_MIDDLE).height, _ENDS_PERCENT).mean() if len(points) else 0.0
    points = points[(points.height < max(middle, _LOWEST_CUT)) & (np.abs(points.offset) < _REACH - _COLUMN)]
    column = ((points.offset + _REACH) / _COLUMN).astype(np.intp)
    cell = (points.run / slab).astype(np.intp) * columns + column
    bed_cell, bed_cells = cell // _BED_COLUMNS, slabs * columns // _BED_COLUMNS
    bed = ranked(bed_cell[::_FOR_THE_BED], points.height[::_FOR_THE_BED], bed_cells, [0.5])[0]
    bed = ndimage.maximum_filter1d(np.nan_to_num(bed, nan=-np.inf), 3)
    low = points.height < bed[bed_cell] + _HIGHEST_ABOVE_BED
    return ranked(cell[low], points.height[low], slabs * columns, [_TOP_SHARE])[0].reshape(slabs, columns)


def _ridges(skyline: np.ndarray) -> list[np.ndarray]:
    """Returns each slab's tops that are as wide as a head, fall away on both sides, and stand above the bed."""
    padded = np.pad(np.nan_to_num(skyline, nan=-_FAR), ((0, 0), (_FLANK, _FLANK)), constant_values=-_FAR)
    window = sliding_window_view(padded, 2 * _FLANK + 1, axis=1)
    # The level is the second highest of the middle five columns, so that one stray cannot raise it.
    level = np.sort(window[..., 2:-2], axis=-1)[..., -2]
    flanks = window[..., [0, -1]].max(axis=-1)
    ground = ndimage.minimum_filter1d(np.nan_to_num(skyline, nan=_FAR), _GROUND_COLUMNS, axis=1)
    slab, column = np.nonzero((flanks < level - _FALLS_AWAY) & (ground < level - _STANDS_OUT))

    level = level[slab, column]
    on_top = np.abs(window[slab, column] - level[:, None]) < _ON_TOP
    widths = on_top.sum(axis=1)
    middle = column + on_top @ np.arange(-_FLANK, _FLANK + 1) / widths
    all_tops, ridges = (middle + 0.5) * _COLUMN - _REACH + 1j * level, []
    for index in range(len(skyline)):
        tops = all_tops[(slab == index) & (widths >= _FEWEST_ON_TOP)]
        tops = tops[np.diff(tops.real, prepend=-np.inf) > _SAME_TOP]
        apart = tops[None, :] - tops[:, None]
        is_fastening = ((np.abs(apart.real) < _FASTENING) & (apart.imag > _STANDS_OUT)).any(axis=1)
        ridges.append(tops[~is_fastening])
    return ridges


def one_track(pairs: Pairs) -> Pairs:
    """Returns the longest run of pairs that follow on from each other; of two as long, the nearer to the alignment."""
    centre, roll = pairs.centre, (pairs.right - pairs.left).imag
    # Each pair gets the score of the best run that ends in it, and the pair before it in that run.
    score, before = 1 / (1 + _OFFSET_COST * np.abs(centre.real)), np.full(len(pairs), -1)
    for index in range(1, len(pairs)):
        back = slice(max(index - _LOOK_BACK, 0), index)
        apart, moved = pairs.along[index] - pairs.along[back], np.abs(centre[index] - centre[back])
        follows = (apart > 0) & (moved < np.minimum(_STEP + _DRIFT * apart, _MOST_DRIFT))
        follows &= np.abs(roll[index] - roll[back]) < _STEP + _CANT_RAMP * apart
        gains = np.where(follows, score[back] - _JUMP_COST * moved * (apart > _GAP), 0)
        if gains.max() > 0:
            before[index] = back.start + np.argmax(gains)
            score[index] += gains.max()
    path = [int(np.argmax(score))] if len(pairs) else []
    while path and before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return pairs[np.array(path[::-1], int)]


def runs_on(pairs: Pairs) -> Pairs:
    """Returns the pairs that have others in line with them within a few metres."""
    centre, friends = pairs.centre, np.zeros(len(pairs))
    for step in range(1, min(len(pairs), _FRIEND_PLACES)):
        apart, moved = pairs.along[step:] - pairs.along[:-step], np.abs(centre[step:] - centre[:-step])
        in_line = (apart > 0) & (apart < _FRIEND_REACH) & (moved < _FRIEND_STEP + _FRIEND_DRIFT * apart)
        friends[step:] += in_line
        friends[:-step] += in_line
    return pairs[friends >= _FRIENDS]


def neighbours(pairs: Pairs, track: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """Returns the `along` of the pairs that branch from a track or cross it, and the offsets of those further off."""
    left, right = (np.interp(pairs.along, track.along, tops) for tops in (track.left, track.right))
    beside = (pairs.centre - (left + right) / 2) * np.abs(right - left) / (right - left)
    sideways, off_plane = np.abs(beside.real), np.abs(beside.imag)
    branching = (sideways > _SAME_TRACK) & (sideways < _SWITCH) & (off_plane < _SAME_PLANE)
    apart = (sideways >= _SWITCH) & (off_plane < _SAME_FLOOR)
    return runs_on(pairs[branching]).along, beside.real[apart]
