"""The points of a tile that stand for one section plane."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.arrays import median
from . import surface
from .census import SECTOR_HEIGHT
from .points import sector
from .rays import with_company
from .surface import Labelled, Opening

WIDEST_HALF = 0.45
"""An automatic slab reaches at most so many metres from its plane."""
_THICKNESSES = 5
"""A sector of it has one of so many thicknesses, each half of the one before. The thinnest is about 0.06 m."""
_SECTORS = 72
"""Each of so many sectors, of about 5°, has its own thickness, since the density differs round the wall."""
_PER_SECTOR = 50
"""A sector keeps at least so many points, which is ten for each usual ray."""
_MOST_POINTS = 30_000
"""A slab with more points is thinned evenly, which bounds the time for its fits."""
_TOUCHING = 0.05
"""A point within so many metres of the plane counts as lying on both of its sides."""
_LEAST_SIDE = 0.02
"""With less than this share of the points on one side, the plane lies in a gap or beyond the end."""
_DEEPEST_POCKET = 0.4
"""A point behind the wall may be in a bolt pocket if it lies under so many metres deep."""
_SHEET_GAP = 0.05
"""A separate profile has over so many metres of clear space on both sides."""
_SHEET_POINTS = 60
"""It has at least so many points, so that a few strays between two profiles are none."""
_SPARSE_SHEET = 300
"""With fewer points it is sparse: that is less than one for each usual ray."""
_MANY_SHEETS = 4
"""So many sparse profiles within reach serve better as one slab."""
_PLANE_POINTS = 1000
"""A profile's plane is fitted to at most so many of its points."""
_FLAT_SHEET = 0.005
"""The points of one profile lie within so many metres of that plane, as an RMS."""
_SMALLEST_SHEET = 0.5
"""They span more metres than this in offset and in height, or they would not fix a plane."""
_MIDWAY_SLACK = 0.001
"""A profile serves a section within half an interval and so many metres, so that one midway serves both."""


@dataclass(frozen=True)
class Slab:
    """These are the points that stand for one section."""

    points: np.ndarray
    """These are the lining and the floor, as rows of distance ahead of the plane, offset and height."""
    kind: np.ndarray
    scanned: int = 0
    """This is the number of its points of every kind."""
    opening: Opening | None = None
    sheet: np.ndarray | None = None
    """Where the points are a single scanned profile, this gives its distance ahead as a + b · offset + c · height."""
    at_change: bool = False
    """This says whether the plane lies where one cross section gives way to another."""


class Slabs:
    """This cuts slabs from the labelled points of a tile."""

    def __init__(self, labelled: Labelled, thickness: float | None, interval: float) -> None:
        """Without a thickness, each sector is as thin as its density allows."""
        self._labelled, self._thickness, self._interval = labelled, thickness, interval

    def at(self, run: float) -> Slab:
        """Returns the slab of the plane at this run. It takes no points from beyond a change of cross section."""
        points, fitted = self._labelled.points, self._labelled.surface
        half = WIDEST_HALF if self._thickness is None else self._thickness / 2
        near = np.flatnonzero(np.abs(points.run - np.float32(run)) <= half)
        opening = None
        if fitted.pieces:
            piece = int(fitted.piece_at(run))
            opening = fitted.pieces[piece].opening
            if len(fitted.pieces) > 1:
                near = near[fitted.piece_at(points.run[near]) == piece]
        ahead = points.run.take(near) - np.float64(run)
        rows = np.array([ahead, points.offset.take(near), points.height.take(near)], np.float32).T
        chosen, sheet = self._chosen(rows)
        rows, near = rows[chosen], near[chosen]

        kind = self._labelled.kind.take(near)
        kept = surface.one_of(kind, *surface.WALL, surface.FLOOR)
        # Behind the wall lie bolt pockets, and also stray returns. Beneath the floor lie reflections.
        behind = np.flatnonzero(kind == surface.RECESS)
        in_tile = near[behind]
        behind = behind[~self._labelled.on_floor[in_tile] & (self._labelled.residual[in_tile] < _DEEPEST_POCKET)]
        kept[behind] = with_company(rows[behind, 1:].astype(float))
        if self._thickness is None and sheet is None:
            kept &= _thinnest(rows, kept)
        kept = np.flatnonzero(kept)
        if len(kept) > _MOST_POINTS:
            kept = kept[np.linspace(0, len(kept) - 1, _MOST_POINTS).astype(int)]

        at_change = sheet is None and any(abs(piece.end - run) < 2 * _TOUCHING for piece in fitted.pieces)
        kept_rows = rows.T.take(kept, axis=1).T.astype(float, order="C")
        return Slab(kept_rows, kind[kept], len(rows), opening, sheet, at_change)

    def _chosen(self, rows: np.ndarray) -> tuple[slice | np.ndarray, np.ndarray | None]:
        """Returns which rows stand for the section: all, none, or a single profile. Only the last has a plane."""
        nothing, automatic = (slice(0, 0), None), self._thickness is None
        if not len(rows):
            return nothing
        if (profile := _nearest_profile(rows)) is not None:
            near = not automatic or abs(median(rows[profile[0], 0])) <= self._interval / 2 + _MIDWAY_SLACK
            return profile if near else nothing
        fewer = min(np.count_nonzero(rows[:, 0] > -_TOUCHING), np.count_nonzero(rows[:, 0] < _TOUCHING))
        if automatic and fewer < _LEAST_SIDE * len(rows):
            return nothing
        return slice(None), None


def _nearest_profile(rows: np.ndarray) -> tuple[slice | np.ndarray, np.ndarray] | None:
    """Returns the nearest group of rows that has clear space before and behind it, with its plane, if it is flat."""
    ahead = rows[:, 0]
    groups: list[slice | np.ndarray] = [slice(None)] if len(rows) >= _SHEET_POINTS else []
    # A clear space leaves a bin of half its width empty. Without one, the points need no sorting.
    if not np.bincount(((ahead - ahead.min()) * (2 / _SHEET_GAP)).astype(np.intp)).all():
        order = np.argsort(ahead, kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(ahead[order]) > _SHEET_GAP) + 1)
        parts.sort(key=lambda part: abs(ahead[part[len(part) // 2]]))
        groups = [part for part in parts if len(part) >= _SHEET_POINTS]
    if not groups:
        return None
    profile = rows[groups[0]]
    sample = profile[:: len(profile) // _PLANE_POINTS + 1]
    if len(sample) < _SPARSE_SHEET and len(groups) >= _MANY_SHEETS:
        return None
    plane = _plane(sample)
    return None if plane is None else (groups[0], plane)


def _plane(rows: np.ndarray) -> np.ndarray | None:
    """Returns a, b and c of the plane ahead = a + b · offset + c · height, or None if the rows are no flat sheet."""
    centred = rows.T.astype(float, order="C")
    middle = centred.mean(axis=1)
    centred -= middle[:, None]
    moments = centred @ centred.T / len(rows)
    slopes = np.linalg.solve(moments[1:, 1:] + 1e-12 * np.eye(2), moments[0, 1:])
    variance = moments[0, 0] - slopes @ moments[0, 1:]
    if variance < _FLAT_SHEET**2 and np.ptp(centred[1:], axis=1).min() > _SMALLEST_SHEET:
        return np.array([middle[0] - slopes @ middle[1:], *slopes])
    return None


def _thinnest(rows: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Returns which points stay when each sector is halved for as long as it keeps enough of those that count."""
    ahead, offset, height = rows.T
    sectors, share = sector(offset, height - SECTOR_HEIGHT, _SECTORS), np.abs(ahead) / WIDEST_HALF
    # A point's level is the number of halvings that it survives.
    level = np.zeros(len(rows), np.int8)
    for halvings in range(1, _THICKNESSES):
        level += (share <= 0.5**halvings).view(np.int8)
    # The points that do not count go to an extra bin at the start.
    counts = np.bincount((sectors * _THICKNESSES + level + 1) * counted, minlength=_SECTORS * _THICKNESSES + 1)[1:]
    surviving = np.cumsum(counts.reshape(_SECTORS, _THICKNESSES)[:, ::-1], axis=1)
    sector_level = np.maximum((surviving >= _PER_SECTOR).sum(axis=1) - 1, 0).astype(np.int8)
    return level >= sector_level.take(sectors)
