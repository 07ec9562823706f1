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
"""An automatic slab reaches at most this far from its plane. It is halved, up to four times, where points are dense."""
_HALVINGS = 5
_SECTORS, _PER_SECTOR = 72, 50
"""A sector of 5° keeps at least so many points, which is ten for each usual ray."""
_MOST_POINTS = 30_000
_SHEET_GAP, _SHEET_POINTS, _SPARSE_SHEET = 0.05, 60, 300
"""A profile has this much clear space on both sides, and so many points. Below the last number it is sparse."""
_FLAT_SHEET = 0.005
"""The points of one profile lie this near to a plane, as an RMS."""
_TOUCHING, _DEEPEST_POCKET = 0.05, 0.4


@dataclass(frozen=True)
class Slab:
    points: np.ndarray
    """Of the lining and the floor: rows of distance ahead of the plane, offset and height."""
    kind: np.ndarray
    scanned: int = 0
    """The number of its points of every kind."""
    opening: Opening | None = None
    sheet: np.ndarray | None = None
    """Where the points are a single scanned profile: its distance ahead, as a + b · offset + c · height."""
    at_change: bool = False
    """Whether the plane lies where one cross section gives way to another."""


class Slabs:
    def __init__(self, labelled: Labelled, thickness: float | None, interval: float) -> None:
        """Without a thickness, each sector is as thin as its density allows."""
        self._labelled, self._thickness, self._interval = labelled, thickness, interval

    def at(self, run: float) -> Slab:
        points, fitted = self._labelled.points, self._labelled.surface
        half = WIDEST_HALF if self._thickness is None else self._thickness / 2
        near, opening = np.flatnonzero(np.abs(points.run - np.float32(run)) <= half), None
        if fitted.pieces:
            piece = int(fitted.piece_at(run))
            opening = fitted.pieces[piece].opening
            near = near[fitted.piece_at(points.run[near]) == piece] if len(fitted.pieces) > 1 else near
        rows = np.array(
            [points.run.take(near) - np.float64(run), points.offset.take(near), points.height.take(near)], "f4"
        ).T
        chosen, sheet = self._chosen(rows)
        rows, near = rows[chosen], near[chosen]
        kind = self._labelled.kind.take(near)
        kept = surface.one_of(kind, *surface.WALL, surface.FLOOR)
        # Behind the wall lie bolt pockets, and also stray returns. Beneath the floor lie reflections.
        behind = np.flatnonzero(kind == surface.RECESS)
        own = near[behind]
        behind = behind[~self._labelled.on_floor[own] & (self._labelled.residual[own] < _DEEPEST_POCKET)]
        kept[behind] = with_company(rows[behind, 1:].astype(float))
        if self._thickness is None and sheet is None:
            kept &= _thinnest(rows, kept)
        kept = np.flatnonzero(kept)
        kept = kept[np.linspace(0, len(kept) - 1, _MOST_POINTS).astype(int)] if len(kept) > _MOST_POINTS else kept
        at_change = sheet is None and any(abs(piece.end - run) < 2 * _TOUCHING for piece in fitted.pieces)
        return Slab(
            rows.T.take(kept, axis=1).T.astype(float, order="C"), kind[kept], len(rows), opening, sheet, at_change
        )

    def _chosen(self, rows: np.ndarray) -> tuple[slice | np.ndarray, np.ndarray | None]:
        """A single profile with its plane, if the cloud is made of separate ones."""
        nothing, automatic = (slice(0, 0), None), self._thickness is None
        if not len(rows):
            return nothing
        if (profile := _nearest_profile(rows)) is not None:
            near = not automatic or abs(median(rows[profile[0], 0])) <= self._interval / 2 + 0.001
            return profile if near else nothing
        # With points to one side alone, the plane lies in a gap or beyond the end.
        fewer = min(np.count_nonzero(rows[:, 0] > -_TOUCHING), np.count_nonzero(rows[:, 0] < _TOUCHING))
        return nothing if automatic and fewer < 0.02 * len(rows) else (slice(None), None)


def _nearest_profile(rows: np.ndarray) -> tuple[slice | np.ndarray, np.ndarray] | None:
    """The nearest group of points that has clear space before and behind it, if it is flat."""
    ahead = rows[:, 0]
    groups: list[slice | np.ndarray] = [slice(None)] if len(rows) >= _SHEET_POINTS else []
    if not np.bincount(((ahead - ahead.min()) * (2 / _SHEET_GAP)).astype(np.intp)).all():
        order = np.argsort(ahead, kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(ahead[order]) > _SHEET_GAP) + 1)
        parts.sort(key=lambda part: abs(ahead[part[len(part) // 2]]))
        groups = [part for part in parts if len(part) >= _SHEET_POINTS]
    if not groups:
        return None
    own = groups[0]
    group = rows[own][:: len(rows[own]) // 1000 + 1]
    if len(group) < _SPARSE_SHEET and len(groups) >= 4:
        return None  # Many thin profiles close together serve better as one slab.
    centred = group.T.astype(float, order="C")
    middle = centred.mean(axis=1)
    centred -= middle[:, None]
    moments = centred @ centred.T / len(group)
    slopes = np.linalg.solve(moments[1:, 1:] + 1e-12 * np.eye(2), moments[0, 1:])
    flat = moments[0, 0] - slopes @ moments[0, 1:] < _FLAT_SHEET**2 and np.ptp(centred[1:], axis=1).min() > 0.5
    return (own, np.array([middle[0] - slopes @ middle[1:], *slopes])) if flat else None


def _thinnest(rows: np.ndarray, counted: np.ndarray) -> np.ndarray:
    """Which points stay when each sector is halved for as long as it keeps enough of those that count."""
    ahead, offset, height = rows.T
    sectors, share = sector(offset, height - SECTOR_HEIGHT, _SECTORS), np.abs(ahead) / WIDEST_HALF
    level = np.zeros(len(rows), np.int8)
    for halvings in range(1, _HALVINGS):
        level += (share <= 0.5**halvings).view(np.int8)
    counts = np.bincount((sectors * _HALVINGS + level + 1) * counted, minlength=_SECTORS * _HALVINGS + 1)[1:]
    inner = np.cumsum(counts.reshape(_SECTORS, _HALVINGS)[:, ::-1], axis=1)
    return level >= np.maximum((inner >= _PER_SECTOR).sum(axis=1) - 1, 0).astype(np.int8).take(sectors)
