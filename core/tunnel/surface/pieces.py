"""A tile cut where its cross section changes for good, as at a lay-by or a portal."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...geometry.arrays import (
    percentile,
)
from ...geometry.robust import row_medians
from ...runtime.lazy import ndimage
from ..census import SECTOR_HEIGHT, TILE
from ..points import Points, ranked, sector
from .fitting import find_opening
from .opening import Opening

CONTEXT = 6.0
"""How far beyond a tile its shape is followed. What is shorter is a niche, a passage or a thing, and no new shape."""
_SLICE = 0.5
_RAYS, _UPPER_RAYS = 32, slice(5, 27)
_CHANGED_RAYS = 4
_OPEN = 99.0
"""The range, in metres, of a ray that meets nothing: beyond any wall."""
_ENOUGH = 36_000


@dataclass(frozen=True)
class Piece:
    """It reaches from the end of the piece before up to `end`, in a tile's run. The last has no end."""

    end: float
    opening: Opening


def find_pieces(sample: Points, around: Points, spacing: float) -> list[Piece]:
    """The stretches of one cross section each. For a tile's sample. `around` is a thinner one that reaches further."""
    step, sample = max(_SLICE, spacing), sample.thinned(_ENOUGH)
    slices, ranges = _ranges(around, step)
    if not len(slices):
        return [Piece(math.inf, opening)] if (opening := find_opening(sample)) else []
    usual = ndimage.median_filter(ranges, (2 * int((CONTEXT - _SLICE) / step) + 1, 1), mode="nearest")
    oddness, slice_of = _differing(ranges, usual), _slice_of(sample, step)
    own = np.flatnonzero((slices >= slice_of.min(initial=2**30)) & (slices <= slice_of.max(initial=-1)))
    pieces: list[Piece] = []
    groups = list(_alike(own, usual))
    # One slice alone is no new shape: it is the ragged end of the cloud, or the change itself.
    for group in [group for group in groups if len(group) > 1] or groups:
        ordinary = np.zeros(slice_of.max() + 1, bool)
        # The slices beside a change may hold its end wall.
        inner = group[1:-1] if len(groups) > 1 and len(group) > 3 else group
        ordinary[slices[inner[oddness[inner] <= percentile(oddness[inner], 40)]]] = True
        opening = find_opening(sample[ordinary.take(slice_of)])
        if opening is not None:
            if pieces:
                edge = slices[group[0]] * step - CONTEXT - step / 4
                pieces[-1] = replace(pieces[-1], end=_change(sample, edge, spacing, pieces[-1].opening, opening))
            pieces.append(Piece(math.inf, opening))
    starts = [-math.inf, *(piece.end for piece in pieces)]
    return [piece for start, piece in zip(starts, pieces) if start < piece.end]


def shares(pieces: Sequence[Piece], points: Points) -> Iterator[np.ndarray | slice]:
    """Which of the points lie in each piece."""
    starts = [-math.inf, *(piece.end for piece in pieces)]
    for start, piece in zip(starts, pieces):
        yield slice(None) if len(pieces) == 1 else np.flatnonzero((points.run >= start) & (points.run < piece.end))


def is_foreign(pieces: Sequence[Piece], points: Points) -> np.ndarray:
    """Which points lie in another space, or beneath the floor. It takes no surface to tell."""
    foreign = np.zeros(len(points), bool)
    for piece, own in zip(pieces, shares(pieces, points)):
        foreign[own] = piece.opening.is_aside or piece.opening.is_foreign(points[own])
    return foreign


def _slice_of(points: Points, step: float) -> np.ndarray:
    """The quarter step keeps profiles at round chainages off the edges."""
    return np.maximum((points.run + np.float32(CONTEXT + step / 4)) * np.float32(1 / step), 0).astype(np.intp)


def _ranges(points: Points, step: float) -> tuple[np.ndarray, np.ndarray]:
    """The slices that have enough points, and in each the range to the first surface on each ray above the floor."""
    count, up = int((TILE + 2 * CONTEXT) / step) + 2, points.height - np.float32(SECTOR_HEIGHT)
    cell = _slice_of(points, step) * _RAYS + sector(points.offset, up, _RAYS)
    ranges = ranked(cell, np.sqrt(points.offset**2 + up**2), count * _RAYS, [0.08])[0].reshape(count, _RAYS)[
        :, _UPPER_RAYS
    ]
    # Only where the usual ray has several points does an empty one mean open sky.
    slices = np.flatnonzero(row_medians(np.bincount(cell, minlength=count * _RAYS).reshape(count, _RAYS)) >= 4)
    return slices, np.nan_to_num(ranges[slices], nan=_OPEN)


def _differing(ranges: np.ndarray, others: np.ndarray) -> np.ndarray:
    """On how many rays they differ by more than rough rock would."""
    return np.sum(np.abs(ranges - others) > 0.4 + 0.1 * np.minimum(ranges, others), axis=-1)


def _alike(rows: np.ndarray, usual: np.ndarray) -> Iterator[np.ndarray]:
    """Runs of the rows that keep the shape of their first."""
    while len(rows):
        changed = np.flatnonzero(_differing(usual[rows], usual[rows[0]]) >= _CHANGED_RAYS)
        count = changed[0] if len(changed) else len(rows)
        yield rows[:count]
        rows = rows[count:]


def _change(sample: Points, near: float, spacing: float, before: Opening, after: Opening) -> float:
    """The run that best parts the points on one opening from those on the other."""
    reach = 2 * max(_SLICE, spacing)
    points = sample[np.abs(sample.run - near) < reach].thinned(20_000)
    misses = [np.abs(opening.unroll(points).distance) for opening in (before, after)]
    votes = (misses[1] > misses[0] + 0.2).astype(int) - (misses[0] > misses[1] + 0.2)
    votes[np.minimum(*misses) > 0.2] = 0
    order = np.argsort(points.run)
    if not votes.any():
        return near
    runs = np.concatenate([[near - reach], points.run[order], [near + reach]])
    # A profile lies wholly in one piece.
    best = int(
        np.argmax(
            np.where(
                np.diff(runs) >= min(spacing / 2, np.diff(runs).max()),
                np.append(0, np.cumsum(votes[order])),
                -len(runs),
            )
        )
    )
    return float(runs[best] + runs[best + 1]) / 2
