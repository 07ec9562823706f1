"""Makes the picture strip by strip, and parks the strips on disk. Only a coarse copy stays in memory."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....formats.cloud import Cloud
from ....geometry.alignment import Alignment
from ....geometry.arrays import block_sums, limited
from ....geometry.contour import Contour
from ....geometry.projection import Projector
from ....phrases import phrase
from ....runtime.lazy import ndimage
from ....runtime.parallel import blocks
from ....runtime.progress import SILENT, Progress
from ... import surface
from ...census import TILE
from ...corridor import Corridor
from ...grid import Grid, rows_for
from ...points import Points
from ...stretch import WHOLE, Stretch
from ...tiles import Tile, measure_tiles
from .filling import WIDEST, filled
from .lighting import Lighting
from .stains import PLAIN, Stain, find_stains

_COARSE = 0.05
_STRIP_PIXELS, _MOST_COARSE_CELLS = 1_200_000, 300_000_000
_SHOWN = (*surface.WALL, surface.RECESS)
_FULL_ENOUGH = 0.7


@dataclass(frozen=True)
class ImageSettings:
    cell: float = 0.005
    darkness: float = 0.75
    """A patch is darker than this share of plain lining."""
    least_area: float = 0.05
    stretch: Stretch = WHOLE


@dataclass(frozen=True)
class _Strip:
    first: int
    """Its first column of the coarse grid."""
    coarse: np.ndarray
    pixels: np.ndarray | Path
    """Or the file that they are parked in."""
    filled: float
    """The share of the pixels that have a value, in the coarse cells that have any."""

    def read(self) -> np.ndarray:
        return np.load(self.pixels) if isinstance(self.pixels, Path) else self.pixels


@dataclass(frozen=True)
class Image:
    """Values are bytes: 0 is no data, and `PLAIN` is plain lining."""

    grid: Grid
    coarse: np.ndarray
    factor: int
    """Each cell of the coarse grid is so many pixels each way."""
    stains: list[Stain]
    strips: list[_Strip]
    spacing: float

    @property
    def is_sparse(self) -> bool:
        return bool(np.mean([strip.filled for strip in self.strips]) < _FULL_ENOUGH or self.spacing > WIDEST)

    def pixels(self, width: int) -> Iterator[tuple[int, np.ndarray]]:
        """Bands of so many columns that hold anything, each with its first column."""
        rows, bands = self.grid.rows * self.factor, dict[int, np.ndarray]()
        for strip in self.strips:
            values, start = strip.read(), (strip.first - self.grid.first) * self.factor
            yield from ((first, bands.pop(first)) for first in sorted(bands) if first + width <= start)
            spare = (rows - values.shape[1]) // 2
            for first in range(start // width * width, start + len(values), width):
                band = bands.setdefault(
                    first, np.zeros((min(width, self.grid.columns * self.factor - first), rows), np.uint8)
                )
                low, high = max(first, start), min(first + width, start + len(values))
                band[low - first : high - first, spare : rows - spare] = values[low - start : high - start]
        yield from sorted(bands.items())

    def warnings(self) -> Iterator[str]:
        if self.is_sparse:
            yield (
                phrase(
                    "The points lie over {:g} m apart in much of the picture, so it has gaps and patches may be "
                    "missed. Scan more densely.",
                    WIDEST,
                )
            )
        if self.stains:
            yield phrase(
                "Dark patches are listed for review: {}. They may be damp, soot, paint or repairs.", len(self.stains)
            )


def make_image(
    cloud: Cloud,
    projector: Projector,
    settings: ImageSettings,
    scratch: Path,
    progress: Progress = SILENT,
    colour: bool | None = None,
) -> Image:
    """The unrolled picture of the lining.

    From the points' colours or their intensities; by default from the intensities, if there are any.
    """
    start, end = settings.stretch.along(projector.alignment)
    corridor = Corridor(projector, (start - 1, end + 1), scratch, colour=colour)
    corridor.fill(cloud, progress.part(0, 0.3), whole=True)
    measure = ImageMeasure(corridor, settings)
    measure_tiles(corridor, [measure], progress.part(0.3, 1))
    return measure.result()


class ImageMeasure:
    """It needs a whole corridor."""

    def __init__(self, corridor: Corridor, settings: ImageSettings) -> None:
        self._corridor, self._line, self._settings = corridor, corridor.alignment, settings
        self._factor = max(round(_COARSE / settings.cell), 1)
        self._size = self._factor * settings.cell
        self._is_kept = corridor.journal is not None
        """Whether what is found outlives the scratch folder, and so must hold its pixels itself."""
        self._strips: list[_Strip] = []
        self._outlines: dict[int, Contour] = {}

    def measure(self, tile: Tile) -> tuple[int, Contour, list[_Strip]] | None:
        labelled = tile.labelled
        wall = np.flatnonzero(surface.one_of(labelled.kind, *surface.WALL))
        if len(wall) < 100 or not np.ptp(labelled.points.intensity[wall]):
            return None
        opening = max((piece.opening for piece in tile.pieces), key=lambda own: own.perimeter)
        points = labelled.points[wall]
        lighting = Lighting.fit(points.run, labelled.round_about[wall], points.intensity, opening.perimeter)
        rows = rows_for(2 * float(np.abs(labelled.round_about[wall]).max()) + 0.1, self._size)
        step, strips = max(_STRIP_PIXELS // (rows * self._factor**2), 4), list[_Strip]()
        for first, end in self._columns(tile, points.run):
            for part in blocks(end - first, step):
                grid = Grid(self._size, self._size, first + part.start, min(part.stop, end - first) - part.start, rows)
                made = self._strip(tile, grid, lighting)
                strips += made if self._is_kept else map(self._parked, made)
        return tile.number, Contour(opening.vertices), strips

    def add(self, found: tuple[int, Contour, list[_Strip]] | None) -> None:
        if found is not None:
            self._outlines[found[0]] = found[1]
            self._strips += map(self._parked, found[2])

    def _parked(self, strip: _Strip) -> _Strip:
        if isinstance(strip.pixels, Path):
            return strip
        np.save(path := self._corridor.folder / f"strip{strip.first}.npy", strip.pixels)
        return replace(strip, pixels=path)

    def result(self) -> Image:
        if not self._strips:
            raise InputError(
                "The cloud shows no lining with intensities or colours along the alignment. Export it with one of them."
            )
        first, last = self._strips[0], self._strips[-1]
        rows = max(strip.coarse.shape[1] for strip in self._strips)
        grid = Grid(self._size, self._size, first.first, last.first + len(last.coarse) - first.first, rows)
        if grid.columns * rows > _MOST_COARSE_CELLS:
            raise InputError("The picture would span too many kilometres. Work in stretches with FROM and TO.")
        coarse = np.zeros((grid.columns, rows), np.uint8)
        for strip in self._strips:
            start, spare = strip.first - grid.first, (rows - strip.coarse.shape[1]) // 2
            coarse[start : start + len(strip.coarse), spare : rows - spare] = strip.coarse
        stains = find_stains(grid, coarse, self._settings.darkness, self._settings.least_area, self._outline)
        strips = [replace(strip, coarse=np.empty((0, 0))) for strip in self._strips]
        return Image(grid, coarse, self._factor, stains, strips, self._corridor.spacing)

    def _outline(self, chainage: float) -> Contour:
        tile = float(self._line.along_at(chainage)) / TILE - 0.5
        return self._outlines[min(self._outlines, key=lambda number: abs(number - tile))]

    def _columns(self, tile: Tile, run: np.ndarray) -> Iterator[tuple[int, int]]:
        """Of the coarse grid: the first and the end, for each part of the tile between station equations."""
        start, end = self._settings.stretch.along(self._line)
        start = max(start, tile.start + max(float(run.min()) - WIDEST, 0))
        end = min(end, tile.start + min(float(run.max()) + WIDEST, TILE))
        edges = [start, *(jump for jump in self._line.equations if start < jump < end), end]
        for pair in zip(edges, edges[1:]):
            first, last = np.ceil(self._line.chainage(np.add(pair, [1e-9, -1e-9])) / self._size - 1e-5).astype(int)
            if last > first:
                yield int(first), int(last)

    def _strip(self, tile: Tile, grid: Grid, lighting: Lighting) -> list[_Strip]:
        """Empty if it has no points."""
        factor, cell = self._factor, self._settings.cell
        margin = math.ceil(WIDEST / cell) + 1
        (left, _, bottom, _), shape = grid.bounds, (grid.columns * factor + 2 * margin, grid.rows * factor)
        chainages = left + (np.arange(shape[0]) - margin + 0.5) * cell
        runs = _runs(self._line, chainages, grid) - tile.start
        sums, counts = np.zeros((2, shape[0] * shape[1]), np.float32)
        for points in _between(tile, runs[0] - cell / 2, runs[-1] + cell / 2):
            labelled = tile.labelled.surface.label(points)
            column = np.rint((points.run - np.float32(runs[0])) * np.float32((len(runs) - 1) / (runs[-1] - runs[0])))
            row = np.floor((labelled.round_about - np.float32(bottom)) * np.float32(1 / cell))
            shown = surface.one_of(labelled.kind, *_SHOWN) & ~labelled.on_floor & (row >= 0) & (row < shape[1])
            shown = np.flatnonzero(shown)
            if len(shown):
                pixel = (limited(column, 0, shape[0] - 1) * np.float32(shape[1]) + row).take(shown).astype(np.intp)
                own = slice(int(pixel.min()), int(pixel.max()) + 1)
                sums[own] += np.bincount(pixel - own.start, points.intensity.take(shown))
                counts[own] += np.bincount(pixel - own.start)
        if not counts.any():
            return []
        taken = np.flatnonzero(counts > 0)
        plain = lighting.at(runs, bottom + (np.arange(shape[1]) + 0.5) * cell, taken)
        shades = np.zeros(shape, np.uint8)
        shades.ravel()[taken] = limited(np.rint(PLAIN * sums.take(taken) / (counts.take(taken) * plain)), 1, 255)
        pixels = filled(shades, cell)[margin:-margin]
        total, count = (block_sums(own, factor) for own in (pixels, pixels > 0))
        coarse = np.rint(total / np.maximum(count, 1)).astype(np.uint8)
        lining = ndimage.binary_closing(count > 0, np.ones((5, 5), bool)) | (count > 0)
        return [_Strip(grid.first, coarse, pixels, count.sum() / max(lining.sum() * factor**2, 1))]


def _runs(line: Alignment, chainages: np.ndarray, grid: Grid) -> np.ndarray:
    """`along` for the pixels of a strip. Its margins run straight on, even across a station equation."""
    first, last = grid.chainages[[0, -1]]
    start, end = line.along_at(np.array([first, last]))
    return start + (chainages - first) * ((end - start) / (last - first) if last > first else 1.0)


def _between(tile: Tile, first: float, last: float) -> Iterator[Points]:
    """Every point between two runs, which may reach into the tiles beside it."""
    for step in range(math.floor(first / TILE), math.floor(last / TILE) + 1):
        parts = tile.corridor.every_point(tile.number + step, (first - step * TILE, last - step * TILE))
        yield from (part.moved(step * TILE) for part in parts if len(part))
