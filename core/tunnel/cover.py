"""Why a place on the wall has no points: fixed equipment hides it for good, or the scans left a gap.

A place is hidden if the rays towards it, from where a scanner stands, ended on the floor or on equipment that is fixed
to the wall. Where they ended on nothing, or on something out in the tunnel such as a wagon, another scan would show it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..geometry.arrays import mean_around, opened
from ..geometry.contour import Contour
from . import surface
from .census import TILE
from .corridor import Corridor
from .grid import Grid, cell_size, rows_for
from .surface import Opening
from .tiles import Tile

NOT_NEEDED, SEEN, HIDDEN, UNSEEN = range(4)
"""These are the states of a cell in a map of cover. The floor is not needed, nor a row beyond a smaller outline."""
NARROWEST_HOLE = 0.45
"""A hole is at least this wide and long, in metres. The shadows of cables and brackets are narrower."""
_FIXED_WITHIN = 1.2
"""Equipment within this distance of the wall, in metres, is taken to be fixed. A walkway reaches so far."""
_EYE_HEIGHTS = (0.7, 1.3, 1.9)
"""A scanner is tried at these heights above the floor, in metres: on a low trolley, on a high one, and on a tripod."""
_FINEST_RAY = 0.05
"""Rays meet the wall at least this far apart, in metres, so that the space between two cables stays open."""
_SHORTEST_SLICE = 0.5
"""Rays are gathered over this much of the tunnel, in metres, so that each holds a few points."""
_MOSTLY = 0.6
"""A place is hidden if this share of the rays round it is blocked."""
_MOST_POINTS = 40_000
"""So many points of equipment fill its rays, and more only cost time."""
_RIM = 0.4
"""The mouth of a passage has no lining. It reaches this far beyond the points that were seen inside it, in metres."""
_COVER_CELL = 0.15
"""The cells of the shared map of cover are at least this large, in metres. Three of them span the narrowest hole."""
_POINTS_A_CELL = 8
"""That map is made from about so many points for each cell. By chance, few cells are then left empty."""
_INVERT = 0.2
"""This share of an outline's height is its invert, where water stands and a tripod is blind. It need not be seen."""


def hole_size(grid: Grid) -> list[int]:
    """Returns the odd numbers of columns and rows that span the narrowest hole."""
    return [math.ceil(NARROWEST_HOLE / step - 1e-6) | 1 for step in (grid.along, grid.round)]


def are_hidden(tile: Tile, run: np.ndarray, places: np.ndarray, cell: float, over: float) -> np.ndarray:
    """Returns which of some places on the wall are hidden for good.

    The places are rows of offset and height, each with its run. A square of the size `cell` holds a few points.
    The equipment must block most of the rays over a width of `over`, so that a few cables do not excuse a gap.
    """
    hidden, labelled = np.zeros(len(run), bool), tile.labelled
    if not len(run) or not tile.pieces:
        return hidden
    fixed = surface.one_of(labelled.kind, surface.FITTING, surface.OBSTRUCTION) & (labelled.residual > -_FIXED_WITHIN)
    blockers = labelled.points[fixed | (labelled.kind == surface.FLOOR)].thinned(_MOST_POINTS)
    length = max(_SHORTEST_SLICE, tile.corridor.spacing, cell)
    slices = math.ceil((TILE + 2 * tile.margin) / length) + 1
    blocker_slice, place_slice = (
        np.clip((values + tile.margin) / length, 0, slices - 1).astype(np.intp) for values in (blockers.run, run)
    )
    piece_of = labelled.surface.piece_at(run)
    for index in np.unique(piece_of):
        opening, asked = tile.pieces[index].opening, piece_of == index
        rays = round(opening.perimeter / max(_FINEST_RAY, cell / 2))
        window = (1, round(over * rays / opening.perimeter) | 1)
        views = []
        for eye in _eyes(opening):
            blocked = np.zeros((slices, rays), bool)
            blocked[blocker_slice, _ray(blockers.offset, blockers.height, eye, rays)] = True
            mostly = mean_around(blocked, window, "wrap") >= _MOSTLY
            views.append(mostly[place_slice[asked], _ray(places[asked, 0], places[asked, 1], eye, rays)])
        # The scanner stood where the equipment explains the most.
        hidden[asked] = max(views, key=np.count_nonzero)
    return hidden


def _eyes(opening: Opening) -> Iterator[tuple[float, float]]:
    """Yields where a scanner may have stood: on the line, in the tunnel's middle, or on a second track beyond that."""
    for offset in sorted({round(float(share * opening.centre[0])) for share in (0, 1, 2)}):
        if opening.low[0] < offset < opening.high[0]:
            yield from ((offset, opening.low[1] + height) for height in _EYE_HEIGHTS)
    yield opening.centre[0], opening.centre[1]


def _ray(offset: np.ndarray, height: np.ndarray, eye: tuple[float, float], rays: int) -> np.ndarray:
    angle = np.arctan2(offset - np.float32(eye[0]), height - np.float32(eye[1]))
    return (angle * np.float32(rays / math.tau) + np.float32(rays)).astype(np.intp) % rays


def cover_of(tile: Tile, grid: Grid, seen: np.ndarray, needed: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Returns the state of each cell of a tile's map. `places` has the offset and the height of each cell."""
    cover = np.where(seen, SEEN, np.where(needed, UNSEEN, NOT_NEEDED)).astype(np.uint8)
    runs = tile.corridor.alignment.along_at(grid.chainages) - tile.start
    for mouth in (thing for thing in tile.labelled.surface.things if thing.kind == surface.BEYOND):
        along = (runs > mouth.start - _RIM) & (runs < mouth.end + _RIM)
        across = ((places > mouth.low - _RIM) & (places < mouth.high + _RIM)).all(axis=2)
        cover[along[:, None] & across & ~seen] = NOT_NEEDED
    # Only a hole is worth the search. One that runs on into the next tile may be a single column long here.
    columns, rows = np.nonzero(opened(cover == UNSEEN, (1, hole_size(grid)[1])))
    hidden = are_hidden(tile, runs[columns], places[columns, rows], grid.round, NARROWEST_HOLE)
    cover[columns[hidden], rows[hidden]] = HIDDEN
    return cover


def cover_on_openings(tile: Tile, grid: Grid, seen: np.ndarray, unrolled_on: Tile) -> np.ndarray:
    """Returns `cover_of` for a map that is unrolled on the openings of a tile, which may be another survey's."""
    needed, places = np.zeros(seen.shape, bool), np.zeros((*seen.shape, 2))
    run = tile.corridor.alignment.along_at(grid.chainages) - tile.start
    piece_of = unrolled_on.labelled.surface.piece_at(run)
    for index in np.unique(piece_of):
        opening = unrolled_on.pieces[index].opening
        on_outline = np.abs(grid.rounds) < opening.perimeter / 2
        needed[piece_of == index] = on_outline & ~opening.is_floor(grid.rounds) & ~is_invert(opening, grid.rounds)
        places[piece_of == index] = opening.at(grid.rounds)
    return cover_of(tile, grid, seen, needed, places)


def is_invert(outline: Contour, round_about: np.ndarray) -> np.ndarray:
    """Returns which distances round an outline lie at its bottom."""
    return outline.at(round_about)[:, 1] < outline.low[1] + _INVERT * (outline.high[1] - outline.low[1])


@dataclass(frozen=True)
class Cover:
    """This is a map of the states above, unrolled on the tunnel's own outline."""

    grid: Grid
    states: np.ndarray


class CoverMeasure:
    """This measure finds where the wall was seen at all, whatever is then measured on it."""

    def __init__(self, corridor: Corridor, usual_perimeter: float = 20.0) -> None:
        self._line, self._tiles = corridor.alignment, corridor.tiles()
        along, about = cell_size(corridor.density(usual_perimeter), corridor.spacing, None)
        self._cell = max(along, _COVER_CELL), max(about, _COVER_CELL)
        self._grid = Grid.over(self._line, self._tiles, 0, self._cell)
        self._parts: list[tuple[int, np.ndarray]] = []

    def basis(self, tile: int) -> tuple[float, float]:
        return self._cell

    def measure(self, tile: Tile) -> tuple[int, np.ndarray] | None:
        columns = self._grid.columns_of(self._line, tile.number)
        if not tile.pieces or columns.start == columns.stop:
            return None
        rows = rows_for(max(piece.opening.perimeter for piece in tile.pieces), self._grid.round)
        grid, labelled = replace(self._grid.part(columns), rows=rows), tile.labelled
        on_wall = np.flatnonzero(surface.one_of(labelled.kind, *surface.WALL, surface.RECESS, surface.FLOOR))
        on_wall = on_wall[:: max(len(on_wall) // (_POINTS_A_CELL * grid.columns * rows), 1)]
        cells = grid.cells(tile.chainage(labelled.points.run[on_wall]), labelled.round_about[on_wall])
        return grid.first, cover_on_openings(tile, grid, grid.sums(cells) > 0, tile)

    def add(self, found: tuple[int, np.ndarray] | None) -> None:
        if found is not None:
            self._parts.append(found)

    def result(self) -> Cover:
        grid = replace(self._grid, rows=max((states.shape[1] for _, states in self._parts), default=1))
        return Cover(grid, grid.stacked(list(self._parts), NOT_NEEDED))
