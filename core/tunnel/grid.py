"""The unrolled raster: chainage by distance round the outline."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..geometry.alignment import Alignment
from ..geometry.arrays import limited
from ..phrases import phrase
from ..runtime.parallel import BLOCK, blocks
from .census import TILE

MOST_CELLS = 25_000_000
"""A raster has at most so many cells, since it is held in memory. That is 100 MB for each band."""
UNCOUNTED = 0
"""This is a cell that `Grid.sums` drops."""
_SIZES = (0.1, 0.2, 0.25, 0.5, 1.0, 2.0)
"""An automatic cell has one of these sides in metres, so that its columns fall on round chainages."""
_POINTS_PER_CELL = 5
"""It holds so many points on average, so that few cells are empty by chance."""
_OF_THE_SPACING = 0.96
"""It is at least this share of the profiles' spacing long. That is a little under 1, since the spacing is estimated."""
_FEW_EDGES = 16
"""With up to so many edges, masks cost less than a search for each point."""
_ROUNDING = 1e-10
"""A difference of under this share of a running sum is its rounding, and counts as 0."""


def cell_size(density: float, spacing: float, wanted: float | None) -> tuple[float, float]:
    """Returns a cell's size along the tunnel and round it.

    An automatic cell holds a few points, and a profile if the cloud is made of separate ones.
    """
    if wanted is not None:
        return wanted, wanted
    along = next(size for size in _SIZES if size >= _OF_THE_SPACING * spacing)
    size = next((size for size in _SIZES if density * size * max(size, along) >= _POINTS_PER_CELL), _SIZES[-1])
    return max(size, along), size


@dataclass(frozen=True)
class Grid:
    """This is a raster whose arrays are by column and row.

    A column is `along` metres of chainage, and a row is `round` metres of the outline. The middle row is the crown's.
    """

    along: float
    round: float
    first: int
    """The first column is centred on this multiple of `along`."""
    columns: int
    rows: int

    @staticmethod
    def over(line: Alignment, tiles: Sequence[int], perimeter: float, cell: tuple[float, float]) -> Grid:
        """Returns the grid from the first tile to the last. It is an error if that has too many cells."""
        first, end = (_first_column(line, tile, cell[0]) for tile in (tiles[0], tiles[-1] + 1))
        grid = Grid(*cell, first, end - first, rows_for(perimeter, cell[1]))
        if grid.columns * grid.rows > MOST_CELLS:
            raise InputError(
                phrase(
                    "The raster would have {:,} cells, and the limit is {:,}. Choose a larger cell, or work in "
                    "stretches with FROM and TO.",
                    grid.columns * grid.rows,
                    MOST_CELLS,
                )
            )
        return grid

    @property
    def chainages(self) -> np.ndarray:
        return (self.first + np.arange(self.columns)) * self.along

    @property
    def rounds(self) -> np.ndarray:
        return (np.arange(self.rows) - self.rows // 2) * self.round

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Returns the raster's left, right, bottom and top."""
        left, top = (self.first - 0.5) * self.along, self.rows * self.round / 2
        return left, left + self.columns * self.along, -top, top

    def empty(self) -> np.ndarray:
        return np.full((self.columns, self.rows), np.nan, np.float32)

    def stacked(self, parts: list[tuple[int, np.ndarray]], empty: float) -> np.ndarray:
        """Returns one map from parts, and empties their list to free their memory.

        Each part comes with its first column as `first` counts, and may have fewer rows.
        """
        whole = np.full((self.columns, self.rows), empty, parts[0][1].dtype if parts else np.uint8)
        while parts:
            first, values = parts.pop()
            spare = (self.rows - values.shape[1]) // 2
            whole[first - self.first :][: len(values), spare : self.rows - spare] = values
        return whole

    def part(self, columns: slice) -> Grid:
        return Grid(self.along, self.round, self.first + columns.start, columns.stop - columns.start, self.rows)

    def columns_of(self, line: Alignment, tile: int) -> slice:
        """Returns the columns that are centred in a tile."""
        return slice(*(_first_column(line, number, self.along) - self.first for number in (tile, tile + 1)))

    def columns_in(self, start: float, end: float) -> slice:
        """Returns the columns that are centred between two chainages, and at least one."""
        first, last = (int(index) for index in np.searchsorted(self.chainages, [start - 1e-6, end - 1e-6]))
        first = min(first, self.columns - 1)
        return slice(first, max(last, first + 1))

    def widened(self, columns: int) -> Grid:
        """Returns the grid with so many more columns at each end."""
        return self.part(slice(-columns, self.columns + columns))

    def cells(self, chainage: np.ndarray, round_about: np.ndarray) -> np.ndarray:
        """Returns each place's cell for `sums`, which drops what lies beyond the first or the last column."""
        # A spare column at each end takes those places, so the first real one is column 1.
        column = limited(np.floor(chainage * (1 / self.along) + (1.5 - self.first)), 0, self.columns + 1)
        row = limited(np.rint(round_about * np.float32(1 / self.round)) + np.float32(self.rows // 2), 0, self.rows - 1)
        return (column * self.rows + row).astype(np.intp)

    def sums(self, cells: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """Returns the sum of the values in each cell, or else the number of its points."""
        return np.bincount(cells, values, (self.columns + 2) * self.rows).reshape(-1, self.rows)[1:-1]

    def edges(self, line: Alignment) -> np.ndarray:
        """Returns the edges of the columns, in `along`. A column that a station equation skips has no length."""
        return line.along_at(self.bounds[0] + np.arange(self.columns + 1) * self.along)

    def between(self, line: Alignment, values: np.ndarray, limits: np.ndarray) -> np.ndarray:
        """Returns the integral of one value for each column, from each limit in `along` to the next."""
        edges = self.edges(line)
        running = np.append(0, np.cumsum(values * np.diff(edges)))
        sums = np.diff(np.interp(limits, edges, running))
        return np.where(np.abs(sums) > _ROUNDING * np.abs(running).max(), sums, 0.0)


def rows_for(perimeter: float, size: float) -> int:
    """Returns the odd number of rows that spans an outline."""
    return 2 * math.ceil(perimeter / 2 / size - 0.5) + 1


def _first_column(line: Alignment, tile: int, size: float) -> int:
    return math.ceil(float(line.chainage(tile * TILE)) / size - 1e-6)


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """Returns the quotient, or NaN where there is nothing to divide by."""
    return np.divide(top, bottom, out=np.full(np.broadcast(top, bottom).shape, np.nan), where=bottom > 0)


def pinholes_closed(values: np.ndarray) -> np.ndarray:
    """Returns a raster without its first and last column. An empty cell between two measured ones takes their mean."""
    closed = values[1:-1].copy()
    for first, second in ((values[:-2], values[2:]), (np.roll(closed, 1, axis=1), np.roll(closed, -1, axis=1))):
        closed = np.where(np.isnan(closed), (first + second) / 2, closed)
    return closed


def sums_between(edges: np.ndarray, run: np.ndarray, values: Sequence[np.ndarray]) -> np.ndarray:
    """Returns the number of points from each edge up to the next, and a row of sums for each of their values."""
    if len(edges) > _FEW_EDGES:
        part = np.searchsorted(edges, run, side="right")
        return np.array([np.bincount(part, weights, len(edges) + 1)[1:-1] for weights in (None, *values)])
    sums = np.zeros((1 + len(values), len(edges) - 1))
    for block in blocks(len(run), BLOCK // 4):
        beyond = run[block] >= edges[:, None]
        inside = (beyond[:-1] & ~beyond[1:]).astype(np.float32)
        sums += [inside.sum(axis=1), *(np.einsum("ij,j->i", inside, weights[block]) for weights in values)]
    return sums
