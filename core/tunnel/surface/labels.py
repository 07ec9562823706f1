"""The surface of a whole tile, and points with their labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..points import Points
from .kinds import BEYOND, Thing
from .pieces import Piece, shares
from .sheet import Labels, Sheet

_FEWEST_POINTS = 30


@dataclass(frozen=True)
class Labelled(Labels):
    points: Points
    surface: Surface

    def __getitem__(self, which: slice) -> Labelled:
        labels = (self.kind, self.residual, self.round_about, self.on_floor, self.cell)
        kind, residual, round_about, on_floor, cell = (values[which] for values in labels)
        return Labelled(kind, residual, round_about, on_floor, cell, self.points[which], self.surface)

    def separation(self) -> np.ndarray:
        """Each point's distance from the surface along its normal."""
        away = self.residual.copy()
        for sheet, own in zip(self.surface.sheets, shares(self.surface.pieces, self.points)):
            if sheet is not None:
                away[own] *= sheet.cosines(self.cell[own])
        return away


@dataclass(frozen=True)
class Surface:
    """A sheet for each piece that has enough points. Elsewhere all points lie beyond the tunnel."""

    pieces: Sequence[Piece]
    sheets: Sequence[Sheet | None]

    @staticmethod
    def fit(points: Points, pieces: Sequence[Piece], spacing: float, aside: bool = False) -> Labelled:
        """To a tile's sample, with `spacing` between its profiles. With `aside`, also to a bore beside the line."""
        parts = [points[own] for own in shares(pieces, points)]
        sheets = [
            Sheet(piece.opening, part, spacing)
            if len(part) >= _FEWEST_POINTS and (aside or not piece.opening.is_aside)
            else None
            for piece, part in zip(pieces, parts)
        ]
        return Surface(pieces, sheets)._gathered(points, [sheet.labels if sheet else None for sheet in sheets])

    @property
    def things(self) -> list[Thing]:
        """Within the tile, and in its run."""
        things = (thing for sheet in self.sheets if sheet for thing in sheet.things)
        # Where the section changes, the end wall belongs to neither piece.
        return [t for t in things if not any(p.end - 0.2 < t.start and t.end < p.end + 0.2 for p in self.pieces)]

    @property
    def density(self) -> float:
        """Of the sample: points on a square metre, in the sparser part of the wall."""
        return min((sheet.chart.density for sheet in self.sheets if sheet), default=1.0)

    def piece_at(self, run: float | np.ndarray) -> np.ndarray:
        """Its index."""
        return np.searchsorted([piece.end for piece in self.pieces[:-1]], run, side="right")

    def label(self, points: Points) -> Labelled:
        parts = zip(self.sheets, shares(self.pieces, points))
        return self._gathered(points, [sheet.label(points[own]) if sheet else None for sheet, own in parts])

    def separation(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """Each point's distance round the opening, and from the surface along its normal. NaN where there is none."""
        round_about, away = np.full((2, len(points)), np.nan, np.float32)
        for sheet, own in zip(self.sheets, shares(self.pieces, points)):
            if sheet is not None:
                round_about[own], away[own] = sheet.separation(points[own])
        return round_about, away

    def is_crease(self, points: Points, round_about: np.ndarray) -> np.ndarray:
        """`Opening.is_crease`, for each point in its own piece."""
        creased = np.zeros(len(points), bool)
        for piece, own in zip(self.pieces, shares(self.pieces, points)):
            creased[own] = piece.opening.is_crease(round_about[own])
        return creased

    def doubt(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """`Sheet.doubt`. It is 0 in a cloud that has no separate profiles."""
        sigma, miss = np.zeros((2, len(points)), np.float32)
        for sheet, own in zip(self.sheets, shares(self.pieces, points)):
            if sheet is not None and sheet.chart.profiles:
                sigma[own], miss[own] = sheet.doubt(points[own])
        return sigma, miss

    def _gathered(self, points: Points, parts: Sequence[Labels | None]) -> Labelled:
        if len(parts) == 1 and parts[0] is not None:
            return Labelled(**vars(parts[0]), points=points, surface=self)
        kind, on_floor = np.full(len(points), BEYOND, np.uint8), np.zeros(len(points), bool)
        (residual, round_about), cell = np.zeros((2, len(points)), np.float32), np.zeros(len(points), np.intp)
        for part, own in zip(parts, shares(self.pieces, points)):
            if part is not None:
                kind[own], on_floor[own], cell[own] = part.kind, part.on_floor, part.cell
                residual[own], round_about[own] = part.residual, part.round_about
        return Labelled(kind, residual, round_about, on_floor, cell, points, self)
