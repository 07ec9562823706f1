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
"""A piece with fewer points shows no surface, and gets no sheet."""
_END_WALL = 0.2
"""A thing that lies wholly within so many metres of a change of section is the end wall there."""


@dataclass(frozen=True)
class Labelled(Labels):
    """These are points with their labels, and the surface that gave them."""

    points: Points
    surface: Surface

    def __getitem__(self, which: slice) -> Labelled:
        labels = (self.kind, self.residual, self.round_about, self.on_floor, self.cell)
        kind, residual, round_about, on_floor, cell = (values[which] for values in labels)
        return Labelled(kind, residual, round_about, on_floor, cell, self.points[which], self.surface)

    def separation(self) -> np.ndarray:
        """Returns each point's distance from the surface along its normal."""
        away = self.residual.copy()
        for sheet, share in zip(self.surface.sheets, shares(self.surface.pieces, self.points)):
            if sheet is not None:
                away[share] *= sheet.cosines(self.cell[share])
        return away


@dataclass(frozen=True)
class Surface:
    """This holds a sheet for each piece that has enough points. Elsewhere all points lie beyond the tunnel."""

    pieces: Sequence[Piece]
    sheets: Sequence[Sheet | None]

    @staticmethod
    def fit(points: Points, pieces: Sequence[Piece], spacing: float, aside: bool = False) -> Labelled:
        """Returns a tile's sample, labelled by the surface that is fitted to it.

        `spacing` is the distance between separate profiles, or 0. With `aside`, a bore beside the line is fitted too.
        """
        parts = [points[share] for share in shares(pieces, points)]
        sheets = [
            Sheet(piece.opening, part, spacing)
            if len(part) >= _FEWEST_POINTS and (aside or not piece.opening.is_aside)
            else None
            for piece, part in zip(pieces, parts)
        ]
        return Surface(pieces, sheets)._gathered(points, [sheet.labels if sheet else None for sheet in sheets])

    @property
    def things(self) -> list[Thing]:
        """Returns the things within the tile, placed by its run. An end wall belongs to no piece, and is left out."""
        things = (thing for sheet in self.sheets if sheet for thing in sheet.things)
        return [thing for thing in things if not self._is_end_wall(thing)]

    @property
    def density(self) -> float:
        """Returns the number of the sample's points on a square metre, in the sparser part of the wall."""
        return min((sheet.chart.density for sheet in self.sheets if sheet), default=1.0)

    def piece_at(self, run: float | np.ndarray) -> np.ndarray:
        """Returns the index of the piece that holds each run."""
        return np.searchsorted([piece.end for piece in self.pieces[:-1]], run, side="right")

    def label(self, points: Points) -> Labelled:
        """Returns any points of the tile with their labels."""
        parts = zip(self.sheets, shares(self.pieces, points))
        return self._gathered(points, [sheet.label(points[share]) if sheet else None for sheet, share in parts])

    def separation(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """Returns each point's distance round the opening, and that from the surface along its normal.

        Both are NaN in a piece that has no sheet.
        """
        round_about, away = np.full((2, len(points)), np.nan, np.float32)
        for sheet, share in zip(self.sheets, shares(self.pieces, points)):
            if sheet is not None:
                round_about[share], away[share] = sheet.separation(points[share])
        return round_about, away

    def is_crease(self, points: Points, round_about: np.ndarray) -> np.ndarray:
        """Returns `Opening.is_crease` for each point, in the piece that holds it."""
        creased = np.zeros(len(points), bool)
        for piece, share in zip(self.pieces, shares(self.pieces, points)):
            creased[share] = piece.opening.is_crease(round_about[share])
        return creased

    def is_at_a_change(self, points: Points) -> np.ndarray:
        """Returns which points lie where one cross section gives way to the next, and so may be on an end wall."""
        near = np.zeros(len(points), bool)
        for piece in self.pieces[:-1]:
            near |= np.abs(points.run - piece.end) < _END_WALL / 2
        return near

    def doubt(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """Returns `Sheet.doubt` for each point. It is 0 in a cloud that has no separate profiles."""
        sigma, miss = np.zeros((2, len(points)), np.float32)
        for sheet, share in zip(self.sheets, shares(self.pieces, points)):
            if sheet is not None and sheet.chart.profiles:
                sigma[share], miss[share] = sheet.doubt(points[share])
        return sigma, miss

    def _is_end_wall(self, thing: Thing) -> bool:
        return any(piece.end - _END_WALL < thing.start and thing.end < piece.end + _END_WALL for piece in self.pieces)

    def _gathered(self, points: Points, parts: Sequence[Labels | None]) -> Labelled:
        """Returns the labels of all pieces as one, in the order of the points."""
        if len(parts) == 1 and parts[0] is not None:
            return Labelled(**vars(parts[0]), points=points, surface=self)
        kind, on_floor = np.full(len(points), BEYOND, np.uint8), np.zeros(len(points), bool)
        residual, round_about = np.zeros((2, len(points)), np.float32)
        cell = np.zeros(len(points), np.intp)
        for part, share in zip(parts, shares(self.pieces, points)):
            if part is not None:
                kind[share], on_floor[share], cell[share] = part.kind, part.on_floor, part.cell
                residual[share], round_about[share] = part.residual, part.round_about
        return Labelled(kind, residual, round_about, on_floor, cell, points, self)
