"""A tile cut where its cross section changes for good, as at a lay-by or a portal.

1. The tile and its context are cut into slices. A slice's shape is its range along each ray above the floor.
2. A running median gives the usual shape at each slice, without niches and things.
3. Slices of one usual shape make a piece, and the most ordinary of them give its opening.
4. Two pieces meet where the points pass from one opening to the other.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...geometry.arrays import percentile
from ...geometry.robust import row_medians
from ...runtime.lazy import ndimage
from ..census import SECTOR_HEIGHT, TILE
from ..points import Points, ranked, sector
from .fitting import find_opening
from .opening import Opening

CONTEXT = 6.0
"""A tile's shape is followed so many metres beyond it. What is shorter is a niche, a passage or a thing, and no new
shape."""
_SLICE = 0.5
"""A slice is so many metres long, or as long as the profiles are apart, so that each holds a whole section."""
_RAYS = 32
"""A slice is seen along so many rays, which is enough to tell shapes apart and leaves each ray several points."""
_UPPER_RAYS = slice(5, 27)
"""These rays lie within about 120° of the crown. The others meet the floor and what stands on it."""
_FIRST_SURFACE = 0.08
"""This share of a ray's points lie nearer than its first surface, so that a few strays cannot shorten it."""
_FEWEST_ON_RAY = 4
"""A slice counts if its usual ray has so many points. Only then does an empty ray mean open sky."""
_OPEN = 99.0
"""This is the range, in metres, of a ray that meets nothing. It lies beyond any wall."""
_ROUGH_ROCK = 0.4
"""Two ranges differ if they are more than so many metres apart, plus the share below. Rough rock stays within that."""
_ROUGH_SHARE = 0.1
"""That share is of the shorter range, since a ray takes in more of a wall that is further off."""
_CHANGED_RAYS = 4
"""A shape is new if it differs on so many rays. Fewer span under 45°, as a duct might."""
_ORDINARY_PERCENT = 40
"""So many percent of a piece's slices, those most like the usual shape, give its opening."""
_ENOUGH = 36_000
"""The openings are found from at most so many points, which bounds the time."""
_ENOUGH_AT_CHANGE = 20_000
"""A change is placed by at most so many points, which bounds the time too."""
_ON_OPENING = 0.2
"""A point speaks for an opening if it lies within so many metres of it, and so many further from the other."""


@dataclass(frozen=True)
class Piece:
    """This is a stretch of one cross section."""

    end: float
    """The piece reaches from the end of the one before up to this run. The last has no end."""
    opening: Opening


def find_pieces(sample: Points, around: Points, spacing: float) -> list[Piece]:
    """Returns the pieces of a tile, from its sample. `around` is a thinner sample that reaches beyond the tile."""
    step, sample = max(_SLICE, spacing), sample.thinned(_ENOUGH)
    slices, ranges = _ranges(around, step)
    if not len(slices):
        return [Piece(math.inf, opening)] if (opening := find_opening(sample)) else []
    window = 2 * int((CONTEXT - _SLICE) / step) + 1
    usual = ndimage.median_filter(ranges, (window, 1), mode="nearest")
    oddness, slice_of = _differing(ranges, usual), _slice_of(sample, step)
    in_tile = np.flatnonzero((slices >= slice_of.min(initial=2**30)) & (slices <= slice_of.max(initial=-1)))
    groups = list(_alike(in_tile, usual))

    pieces: list[Piece] = []
    # One slice alone is no new shape: it is the ragged end of the cloud, or the change itself.
    for group in [group for group in groups if len(group) > 1] or groups:
        # The slices beside a change may hold its end wall.
        inner = group[1:-1] if len(groups) > 1 and len(group) > 3 else group
        least_odd = inner[oddness[inner] <= percentile(oddness[inner], _ORDINARY_PERCENT)]
        ordinary = np.zeros(slice_of.max() + 1, bool)
        ordinary[slices[least_odd]] = True
        opening = find_opening(sample[ordinary.take(slice_of)])
        if opening is not None:
            if pieces:
                edge = slices[group[0]] * step - CONTEXT - step / 4
                pieces[-1] = replace(pieces[-1], end=_change(sample, edge, spacing, pieces[-1].opening, opening))
            pieces.append(Piece(math.inf, opening))
    starts = [-math.inf, *(piece.end for piece in pieces)]
    return [piece for start, piece in zip(starts, pieces) if start < piece.end]


def shares(pieces: Sequence[Piece], points: Points) -> Iterator[np.ndarray | slice]:
    """Yields, for each piece, which of the points lie in it."""
    starts = [-math.inf, *(piece.end for piece in pieces)]
    for start, piece in zip(starts, pieces):
        yield slice(None) if len(pieces) == 1 else np.flatnonzero((points.run >= start) & (points.run < piece.end))


def is_foreign(pieces: Sequence[Piece], points: Points) -> np.ndarray:
    """Returns which points lie in another space, or beneath the floor. It takes no surface to tell."""
    foreign = np.zeros(len(points), bool)
    for piece, share in zip(pieces, shares(pieces, points)):
        foreign[share] = piece.opening.is_aside or piece.opening.is_foreign(points[share])
    return foreign


def _slice_of(points: Points, step: float) -> np.ndarray:
    """Returns each point's slice. The quarter step keeps profiles at round chainages off the edges."""
    return np.maximum((points.run + np.float32(CONTEXT + step / 4)) * np.float32(1 / step), 0).astype(np.intp)


def _ranges(points: Points, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Returns the slices that have enough points, and in each the range to the first surface on each upper ray."""
    count, up = int((TILE + 2 * CONTEXT) / step) + 2, points.height - np.float32(SECTOR_HEIGHT)
    cell = _slice_of(points, step) * _RAYS + sector(points.offset, up, _RAYS)
    distance = np.sqrt(points.offset**2 + up**2)
    ranges = ranked(cell, distance, count * _RAYS, [_FIRST_SURFACE])[0].reshape(count, _RAYS)
    on_ray = np.bincount(cell, minlength=count * _RAYS).reshape(count, _RAYS)
    slices = np.flatnonzero(row_medians(on_ray) >= _FEWEST_ON_RAY)
    return slices, np.nan_to_num(ranges[slices, _UPPER_RAYS], nan=_OPEN)


def _differing(ranges: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Returns the number of rays on which two shapes differ by more than rough rock would."""
    return np.sum(np.abs(ranges - others) > _ROUGH_ROCK + _ROUGH_SHARE * np.minimum(ranges, others), axis=-1)


def _alike(rows: np.ndarray, usual: np.ndarray) -> Iterator[np.ndarray]:
    """Yields each run of rows that keep the shape of their first."""
    while len(rows):
        changed = np.flatnonzero(_differing(usual[rows], usual[rows[0]]) >= _CHANGED_RAYS)
        count = changed[0] if len(changed) else len(rows)
        yield rows[:count]
        rows = rows[count:]


def _change(sample: Points, near: float, spacing: float, before: Opening, after: Opening) -> float:
    """Returns the run that best parts the points on one opening from those on the other."""
    reach = 2 * max(_SLICE, spacing)
    points = sample[np.abs(sample.run - near) < reach].thinned(_ENOUGH_AT_CHANGE)
    off_before, off_after = (np.abs(opening.unroll(points).distance) for opening in (before, after))
    votes = (off_after > off_before + _ON_OPENING).astype(int) - (off_before > off_after + _ON_OPENING)
    votes[np.minimum(off_before, off_after) > _ON_OPENING] = 0
    if not votes.any():
        return near

    order = np.argsort(points.run)
    runs = np.concatenate([[near - reach], points.run[order], [near + reach]])
    gaps, votes_so_far = np.diff(runs), np.append(0, np.cumsum(votes[order]))
    # A profile lies wholly in one piece, so the cut must fall between two.
    may_cut = gaps >= min(spacing / 2, gaps.max())
    best = int(np.argmax(np.where(may_cut, votes_so_far, -len(runs))))
    return float(runs[best] + runs[best + 1]) / 2
