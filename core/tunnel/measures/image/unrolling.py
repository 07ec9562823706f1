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
"""The coarse copy has cells of about so many metres, which is fine enough to find stains in."""
_MOST_COARSE_CELLS = 300_000_000
"""It has at most so many, since each takes a byte of memory."""
_STRIP_PIXELS = 1_200_000
"""A strip has at most about so many pixels, which bounds the memory for making it."""
_NARROWEST_STRIP = 4
"""It has so many coarse columns at least, or most of the work would go into its margins."""
_CONTEXT = 1
"""Points are read so many metres beyond the stretch, for the margins of the outermost strips."""
_FEWEST_ON_WALL = 100
"""A tile with fewer points on its wall shows no lighting, and stays blank."""
_SPARE_ROUND = 0.1
"""A strip reaches so many metres further round than the sample's wall, since it shows every point."""
_SHOWN = (*surface.WALL, surface.RECESS)
"""These kinds of points are shown. What stands before the lining is left out."""
_LINING_BOX = 5
"""A gap of fewer coarse cells than this is lining that should have been filled. A wider one is a shadow."""
_FULL_ENOUGH = 0.7
"""The picture is sparse if less than this share of its lining's pixels have a value."""


@dataclass(frozen=True)
class ImageSettings:
    """These say how the picture is made. The cell is a pixel's side in metres, and the area is in square metres."""

    cell: float = 0.005
    darkness: float = 0.75
    """A patch is darker than this share of plain lining."""
    least_area: float = 0.05
    stretch: Stretch = WHOLE


@dataclass(frozen=True)
class _Strip:
    """This is a run of whole columns of the picture."""

    first: int
    """This is its first column of the coarse grid."""
    coarse: np.ndarray
    pixels: np.ndarray | Path
    """These are its pixels, or the file that they are parked in."""
    filled: float
    """This is the share of its lining's pixels that have a value."""

    def read(self) -> np.ndarray:
        return np.load(self.pixels) if isinstance(self.pixels, Path) else self.pixels


@dataclass(frozen=True)
class Image:
    """This is the unrolled picture. Its values are bytes: 0 is no data, and `PLAIN` is plain lining."""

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
        """Yields the bands of so many columns that hold anything, each with its first column."""
        rows, bands = self.grid.rows * self.factor, dict[int, np.ndarray]()
        for strip in self.strips:
            values, start = strip.read(), (strip.first - self.grid.first) * self.factor
            yield from ((first, bands.pop(first)) for first in sorted(bands) if first + width <= start)
            spare = (rows - values.shape[1]) // 2
            for first in range(start // width * width, start + len(values), width):
                columns = min(width, self.grid.columns * self.factor - first)
                band = bands.setdefault(first, np.zeros((columns, rows), np.uint8))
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
    """Returns the unrolled picture of the lining.

    It is made from the points' colours or their intensities; by default from the intensities, if there are any.
    """
    start, end = settings.stretch.along(projector.alignment)
    corridor = Corridor(projector, (start - _CONTEXT, end + _CONTEXT), scratch, colour=colour)
    corridor.fill(cloud, progress.part(0, 0.3), whole=True)
    measure = ImageMeasure(corridor, settings)
    measure_tiles(corridor, [measure], progress.part(0.3, 1))
    return measure.result()


class ImageMeasure:
    """This measure makes each tile's strips. It needs a whole corridor."""

    def __init__(self, corridor: Corridor, settings: ImageSettings) -> None:
        self._corridor, self._line, self._settings = corridor, corridor.alignment, settings
        self._factor = max(round(_COARSE / settings.cell), 1)
        self._size = self._factor * settings.cell
        self._is_kept = corridor.journal is not None
        """This says whether what is found outlives the scratch folder, and so must hold its pixels itself."""
        self._strips: list[_Strip] = []
        self._outlines: dict[int, Contour] = {}

    def measure(self, tile: Tile) -> tuple[int, Contour, list[_Strip]] | None:
        """Returns a tile's number, outline and strips. It is None if the tile has no wall, or no intensities."""
        labelled = tile.labelled
        wall = np.flatnonzero(surface.one_of(labelled.kind, *surface.WALL))
        if len(wall) < _FEWEST_ON_WALL or not np.ptp(labelled.points.intensity[wall]):
            return None
        opening = max((piece.opening for piece in tile.pieces), key=lambda opening: opening.perimeter)
        points = labelled.points[wall]
        lighting = Lighting.fit(points.run, labelled.round_about[wall], points.intensity, opening.perimeter)
        rows = rows_for(2 * float(np.abs(labelled.round_about[wall]).max()) + _SPARE_ROUND, self._size)
        step = max(_STRIP_PIXELS // (rows * self._factor**2), _NARROWEST_STRIP)
        strips: list[_Strip] = []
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
        """Returns the strip with its pixels in a file."""
        if isinstance(strip.pixels, Path):
            return strip
        path = self._corridor.folder / f"strip{strip.first}.npy"
        np.save(path, strip.pixels)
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
        """Returns the outline of the nearest tile that has one."""
        tile = float(self._line.along_at(chainage)) / TILE - 0.5
        return self._outlines[min(self._outlines, key=lambda number: abs(number - tile))]

    def _columns(self, tile: Tile, run: np.ndarray) -> Iterator[tuple[int, int]]:
        """Yields the first coarse column and the end, for each part of the tile between station equations."""
        start, end = self._settings.stretch.along(self._line)
        start = max(start, tile.start + max(float(run.min()) - WIDEST, 0))
        end = min(end, tile.start + min(float(run.max()) + WIDEST, TILE))
        edges = [start, *(jump for jump in self._line.equations if start < jump < end), end]
        for pair in zip(edges, edges[1:]):
            first, last = np.ceil(self._line.chainage(np.add(pair, [1e-9, -1e-9])) / self._size - 1e-5).astype(int)
            if last > first:
                yield int(first), int(last)

    def _strip(self, tile: Tile, grid: Grid, lighting: Lighting) -> list[_Strip]:
        """Returns a list with the strip on this grid, or an empty one if it has no points.

        A pixel's shade is PLAIN · its mean intensity / the intensity that the lighting gives plain lining there.
        """
        factor, cell = self._factor, self._settings.cell
        margin = math.ceil(WIDEST / cell) + 1
        left, _, bottom, _ = grid.bounds
        shape = (grid.columns * factor + 2 * margin, grid.rows * factor)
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
                span = slice(int(pixel.min()), int(pixel.max()) + 1)
                sums[span] += np.bincount(pixel - span.start, points.intensity.take(shown))
                counts[span] += np.bincount(pixel - span.start)
        if not counts.any():
            return []

        taken = np.flatnonzero(counts > 0)
        plain = lighting.at(runs, bottom + (np.arange(shape[1]) + 0.5) * cell, taken)
        shades = np.zeros(shape, np.uint8)
        shades.ravel()[taken] = limited(np.rint(PLAIN * sums.take(taken) / (counts.take(taken) * plain)), 1, 255)
        pixels = filled(shades, cell)[margin:-margin]

        total, count = block_sums(pixels, factor), block_sums(pixels > 0, factor)
        coarse = np.rint(total / np.maximum(count, 1)).astype(np.uint8)
        lining = ndimage.binary_closing(count > 0, np.ones((_LINING_BOX, _LINING_BOX), bool)) | (count > 0)
        return [_Strip(grid.first, coarse, pixels, count.sum() / max(lining.sum() * factor**2, 1))]


def _runs(line: Alignment, chainages: np.ndarray, grid: Grid) -> np.ndarray:
    """Returns `along` for the pixels of a strip. Its margins run straight on, even across a station equation."""
    first, last = grid.chainages[[0, -1]]
    start, end = line.along_at(np.array([first, last]))
    return start + (chainages - first) * ((end - start) / (last - first) if last > first else 1.0)


def _between(tile: Tile, first: float, last: float) -> Iterator[Points]:
    """Yields every point between two runs, which may reach into the tiles beside it."""
    for step in range(math.floor(first / TILE), math.floor(last / TILE) + 1):
        parts = tile.corridor.every_point(tile.number + step, (first - step * TILE, last - step * TILE))
        yield from (part.moved(step * TILE) for part in parts if len(part))
