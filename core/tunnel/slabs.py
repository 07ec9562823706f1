"""The points of a tile that stand for one section plane."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from . import surface
from .corridor import SECTOR_HEIGHT
from .points import sector
from .rays import with_company
from .surface import Labelled, Opening

WIDEST_HALF = 0.45
"""An automatic slab reaches at most this far from its plane. It is halved, up to four times, where points are dense."""
_HALVINGS = 5
_SECTORS, _PER_SECTOR = 72, 50
_MOST_POINTS = 30_000
_SHEET_GAP, _SHEET_POINTS, _SPARSE_SHEET = 0.05, 60, 300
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
        rows = points[near].rows - [run, 0, 0]
        chosen, sheet = self._chosen(rows)
        rows, kind = rows[chosen], self._labelled.kind[near[chosen]]
        kept = surface.one_of(kind, *surface.WALL, surface.FLOOR)
        # Behind the wall lie bolt pockets, and also stray returns. Beneath the floor lie reflections.
        behind = np.flatnonzero((kind == surface.RECESS) & ~self._labelled.on_floor[near[chosen]])
        behind = behind[self._labelled.residual[near[chosen][behind]] < _DEEPEST_POCKET]
        kept[behind] = with_company(rows[behind, 1:])
        kept = np.flatnonzero(kept)
        if self._thickness is None and sheet is None:
            kept = kept[_thinnest(rows[:, 0][kept], rows[:, 1][kept], rows[:, 2][kept])]
        kept = kept[np.linspace(0, len(kept) - 1, _MOST_POINTS).astype(int)] if len(kept) > _MOST_POINTS else kept
        at_change = sheet is None and any(abs(piece.end - run) < 2 * _TOUCHING for piece in fitted.pieces)
        return Slab(rows.take(kept, axis=0), kind[kept], len(rows), opening, sheet, at_change)

    def _chosen(self, rows: np.ndarray) -> tuple[slice | np.ndarray, np.ndarray | None]:
        """A single profile with its plane, if the cloud is made of separate ones."""
        nothing, automatic = (slice(0, 0), None), self._thickness is None
        if not len(rows):
            return nothing
        if (profile := _nearest_profile(rows)) is not None:
            near = not automatic or abs(np.median(rows[profile[0], 0])) <= self._interval / 2 + 0.001
            return profile if near else nothing
        # With points to one side alone, the plane lies in a gap or beyond the end.
        one_sided = min(np.mean(rows[:, 0] > -_TOUCHING), np.mean(rows[:, 0] < _TOUCHING)) < 0.02
        return nothing if automatic and one_sided else (slice(None), None)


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
    design = np.column_stack([np.ones(len(group)), group[:, 1:]])
    plane = np.linalg.lstsq(design, group[:, 0], rcond=None)[0]
    flat = np.std(group[:, 0] - design @ plane) < 0.005 and np.ptp(group[:, 1:], axis=0).min() > 0.5
    return (own, plane) if flat else None


def _thinnest(ahead: np.ndarray, offset: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Which points stay when each sector is halved for as long as it keeps enough."""
    sectors, share = sector(offset, height - SECTOR_HEIGHT, _SECTORS), np.abs(ahead) / WIDEST_HALF
    level = np.array([share <= 0.5**halvings for halvings in range(1, _HALVINGS)]).sum(axis=0, dtype=np.int8)
    counts = np.bincount(sectors * _HALVINGS + level, minlength=_SECTORS * _HALVINGS).reshape(_SECTORS, _HALVINGS)
    deepest = np.maximum((np.cumsum(counts[:, ::-1], axis=1) >= _PER_SECTOR).sum(axis=1) - 1, 0)
    return level >= deepest[sectors]
