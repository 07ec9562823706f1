"""The lining is measured against its design, on a map that is unrolled on the design's outline."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...formats.cloud import Cloud
from ...geometry.arrays import mean_around, percentile
from ...geometry.projection import Projector
from ...geometry.robust import robust_sigma
from ...phrases import counted, phrase
from ...runtime.progress import SILENT, Progress
from .. import surface
from ..census import TILE
from ..corridor import USUAL_SAMPLE, Corridor
from ..cover import NOT_NEEDED, cover_of
from ..design import DesignProfile
from ..division import Division
from ..grid import Grid, cell_size, pinholes_closed, ratio, sums_between
from ..stance import stood_in
from ..stretch import WHOLE, Stretch
from ..tiles import Tile, measure_tiles
from .obstructions import Obstruction, Obstructions, obstruction_warnings

_POOR_FIT = 0.3
"""No lining is built this far from its design on average, in metres, so the design is probably misplaced."""
_IMMATERIAL = 0.0005
"""A departure of less than this, in metres, adds nothing to a volume, however many points show it."""
_MOST_NOISE = 0.003
"""Scatter beyond this, in metres, is the wall's own roughness, which counts in a volume."""
_NOISIEST_SCANNER = 0.006
"""Scatter up to this, in metres, may be the scanner's, and makes a cell's mean uncertain."""
_CORNER = 1.0
"""An outline that turns by more than this in one cell, in radians, has a corner there."""
_MAY_LIE_BELOW = 1 / 3
"""This lowest share of the design's height may lie under the floor. All above it must be seen, or be hidden."""
_USUALLY = 0.6
"""A lower row must be seen too if it was in this share of a tile's columns, since no floor covers it."""


@dataclass(frozen=True)
class DeviationSettings:
    interval: float = 1.0
    cell: float | None = None
    floor: bool = False
    intensity: bool = False
    stretch: Stretch = WHOLE


@dataclass(frozen=True)
class Deviation:
    grid: Grid
    values: np.ndarray
    """Each cell's mean, positive outwards, with pinholes closed."""
    measured: np.ndarray
    """The cells that hold points."""
    intensity: np.ndarray | None
    summary: dict[str, np.ndarray]
    """By field name, one value for each section."""
    obstructions: Sequence[Obstruction] = ()
    volumes: tuple[float, float] | None = None
    """The overbreak and the underbreak from FROM to TO. Without them, those of the sections are summed."""
    cover: np.ndarray = field(default_factory=lambda: np.empty((0, 0), np.uint8))
    """Each cell has one of the states of `cover.py`."""
    sigma: float = 0.0
    """This is the sigma of a cell's mean, in the sparser part of the cloud."""
    design: DesignProfile | None = None
    """This is the design as it was taken to stand."""

    @property
    def raster(self) -> np.ndarray:
        return np.where(self.measured, self.values, np.float32(np.nan))

    @property
    def totals(self) -> dict[str, float]:
        rows, seen = self.summary, self.summary["points"] > 0

        def mean(values: np.ndarray) -> float:
            return float(np.average(values[seen], weights=rows["points"][seen]))

        over, under = self.volumes or (float(np.nansum(rows["overbreak"])), float(np.nansum(rows["underbreak"])))
        return {
            "MEAN": mean(rows["mean"]),
            "MAE": mean(rows["mae"]),
            "RMSE": math.sqrt(mean(rows["rmse"] ** 2)),
            "OVERBREAK": over,
            "UNDERBREAK": under,
            "COVERAGE": float(rows["coverage"].mean()),
        }

    def notes(self) -> Iterator[str]:
        """Yields the remarks on the run as a whole."""
        if self.totals["MAE"] > _POOR_FIT:
            yield phrase(
                "The lining lies {:.2f} m from the design on average. Check the design, and its height and "
                "offset from the alignment.",
                self.totals["MAE"],
            )

    def warnings(self) -> Iterator[str]:
        yield from self.notes()
        if empty := int(np.sum(self.summary["points"] == 0)):
            yield counted(
                empty,
                "{} section was not scanned, and adds nothing to the volumes.",
                "{} sections were not scanned, and add nothing to the volumes.",
            )
        yield from obstruction_warnings(self.obstructions)


def find_deviation(
    cloud: Cloud,
    projector: Projector,
    design: DesignProfile,
    settings: DeviationSettings,
    scratch: Path,
    progress: Progress = SILENT,
) -> Deviation:
    """Returns the lining against its design: a map, a summary by section, and the volumes."""
    division = Division.of(projector.alignment, settings.interval, settings.stretch)
    most = USUAL_SAMPLE if settings.cell is None else int(np.clip(1.5 / settings.cell**2, USUAL_SAMPLE, 1200))
    corridor = Corridor(projector, (division.span[0] - 2, division.span[1] + 2), scratch, most)
    corridor.fill(cloud, progress.part(0, 0.5))
    design = stood_in(corridor, design, progress.part(0.5, 0.5))
    measure, things = DeviationMeasure(corridor, division, design, settings), Obstructions(corridor.alignment)
    measure_tiles(corridor, [measure, things], progress.part(0.5, 1))
    return measure.result(cloud.name, things.between(division.start, division.end))


@dataclass(frozen=True)
class _Found:
    """This is what a tile adds to its own columns of the raster, and to the sections that it touches."""

    first: int
    """Its first column, as `Grid.first` counts."""
    values: np.ndarray
    measured: np.ndarray
    intensity: np.ndarray | None
    areas: np.ndarray
    sections: slice
    sums: np.ndarray
    """The number of points, and the sums of their deviations, sizes and squares. The first section is the head."""
    cover: np.ndarray
    sigma: float


class DeviationMeasure:
    def __init__(
        self, corridor: Corridor, division: Division, design: DesignProfile, settings: DeviationSettings
    ) -> None:
        self._line, self._division, self._design, self._settings = corridor.alignment, division, design, settings
        perimeter = max(outline.perimeter for _, outline in design.outlines)
        cell = cell_size(corridor.density(perimeter), corridor.spacing, settings.cell)
        self._grid = Grid.over(self._line, corridor.tiles(), perimeter, cell)
        self._found: list[_Found] = []

    def basis(self, tile: int) -> tuple[float, ...]:
        return self._grid.along, self._grid.round, *(self._design.upright or ())

    def measure(self, tile: Tile) -> _Found | None:
        labelled, columns = tile.labelled, self._grid.columns_of(self._line, tile.number)
        kinds = (*surface.WALL, surface.FLOOR) if self._settings.floor else surface.WALL
        wanted = np.flatnonzero(surface.one_of(labelled.kind, *kinds))
        if not len(wanted) or columns.start == columns.stop:
            return None
        points, grid = labelled.points[wanted], self._grid.part(columns).widened(1)
        chainage = tile.chainage(points.run)
        round_about, distance = self._design.measure(chainage, points.offset, points.height)
        distance = self._design.past_shoulders(chainage, points.offset, points.height, distance)
        if not (lining := np.isfinite(distance)).all():
            points, chainage = points[lining], chainage[lining]
            round_about, distance = round_about[lining], distance[lining]
        cells = grid.cells(chainage, round_about)
        counts, totals = grid.sums(cells), grid.sums(cells, distance)
        means, noise = ratio(totals, counts), robust_sigma(labelled.residual[wanted[:: len(wanted) // 5000 + 1]])
        # Where the lining crosses the design within a cell, this depth cancels in the cell's mean.
        cancelled = np.nan_to_num(ratio(grid.sums(cells, np.abs(distance)) - np.abs(totals), 2 * counts))
        cancelled *= cancelled > 2 * min(noise, _MOST_NOISE)
        values, material = pinholes_closed(means), _material(totals, counts, noise)
        areas = _areas(self._grid.part(columns), values, material[1:-1], cancelled[1:-1], self._design)
        shades = ratio(grid.sums(cells, points.intensity), counts)[1:-1] if self._settings.intensity else None
        first, last = self._division.section_of(np.array([tile.start, tile.start + TILE])) + 1
        edges = np.concatenate([[0], self._division.edges[first:last] - tile.start, [TILE]]).astype(np.float32)
        sums = sums_between(edges, points.run, (distance, np.abs(distance), distance * distance))
        return _Found(
            grid.first + 1,
            values.astype(np.float32),
            np.isfinite(means[1:-1]),
            shades,
            areas,
            slice(first, last + 1),
            sums,
            self._cover(tile, self._grid.part(columns), np.isfinite(values)),
            min(noise, _NOISIEST_SCANNER) / math.sqrt(percentile(counts[counts > 0], 25) if counts.any() else 1),
        )

    def _cover(self, tile: Tile, grid: Grid, seen: np.ndarray) -> np.ndarray:
        """Returns the state of each cell. Each stretch needs the rows of its own outline."""
        needed, places = np.zeros(seen.shape, bool), np.zeros((*seen.shape, 2))
        indices = self._design.index(grid.chainages)
        for index in np.unique(indices):
            columns = indices == index
            outline = self._design.at(float(np.median(grid.chainages[columns])))
            places[columns] = on_outline = outline.at(grid.rounds)
            above = on_outline[:, 1] > outline.low[1] + _MAY_LIE_BELOW * (outline.high[1] - outline.low[1])
            usually_seen = seen[columns].mean(axis=0) > _USUALLY
            needed[columns] = (above & (np.abs(grid.rounds) < outline.perimeter / 2)) | usually_seen
        return cover_of(tile, grid, seen, needed, places)

    def add(self, found: _Found | None) -> None:
        if found is not None:
            self._found.append(found)

    def result(self, name: str, obstructions: Sequence[Obstruction] = ()) -> Deviation:
        """Returns all from the first section that has any lining to the last. `name` is the cloud's."""
        grid, line, division = self._grid, self._line, self._division
        values, measured = grid.empty(), np.zeros((grid.columns, grid.rows), bool)
        intensity = grid.empty() if self._settings.intensity else None
        areas = np.zeros((4, grid.columns))
        sums: np.ndarray = np.zeros((4, len(division.chainages) + 2))
        cover, sigmas = np.full(measured.shape, NOT_NEEDED, np.uint8), [found.sigma for found in self._found]
        while self._found:
            found = self._found.pop()
            columns = slice(found.first - grid.first, found.first - grid.first + len(found.values))
            values[columns], measured[columns], areas[:, columns] = found.values, found.measured, found.areas
            cover[columns] = found.cover
            sums[:, found.sections] += found.sums
            if intensity is not None:
                intensity[columns] = found.intensity
        sums = sums[:, 1:-1]
        seen = np.flatnonzero(sums[0])
        if not len(seen):
            raise InputError(phrase("{} shows no lining along the alignment. Check that they belong together.", name))
        kept = slice(int(seen[0]), int(seen[-1]) + 1)
        edges, reach = division.edges[kept.start : kept.stop + 1], np.array(division.reach_of(kept))
        integrals = [grid.between(line, row, edges) for row in areas]
        summary = _summary(division.chainages[kept], sums[:, kept], integrals, np.diff(edges))
        over, under = (float(grid.between(line, row, np.array([division.start, division.end]))[0]) for row in areas[:2])
        columns = grid.columns_in(*line.chainage(reach))
        rasters = values[columns], measured[columns], None if intensity is None else intensity[columns]
        evidence = cover[columns], float(np.percentile(sigmas, 75)), self._design
        return Deviation(grid.part(columns), *rasters, summary, obstructions, (over, under), *evidence)


def _material(totals: np.ndarray, counts: np.ndarray, noise: float) -> np.ndarray:
    """Returns where the lining really departs from the design. Elsewhere, noise would add to both volumes."""
    total, count = (9 * mean_around(values, 3) for values in (totals, counts))
    return np.abs(total) > np.maximum(3 * min(noise, _MOST_NOISE) * np.sqrt(np.maximum(count, 1)), _IMMATERIAL * count)


def _areas(
    grid: Grid, values: np.ndarray, material: np.ndarray, cancelled: np.ndarray, design: DesignProfile
) -> np.ndarray:
    """Returns by column the areas outside and inside the design, the share of it measured, and whether any was."""
    result, indices = np.zeros((4, grid.columns)), design.index(grid.chainages)
    edges = np.append(grid.rounds - grid.round / 2, grid.bounds[3])
    for index in np.unique(indices):
        columns, outline = indices == index, design.outlines[index][1]
        lengths = np.diff(np.clip(edges, -outline.perimeter / 2, outline.perimeter / 2))
        depth = np.nan_to_num(values[columns]) * material[columns]
        # A layer on a curved wall is longer outside than inside. It turns a corner only if it goes on beyond it.
        turning, known = outline.turning(edges), np.isfinite(values[columns])
        turning = turning * ((np.abs(turning) < _CORNER) | (np.roll(known, 1, axis=1) & np.roll(known, -1, axis=1)))
        areas = np.maximum(np.abs(depth) * (lengths + depth * turning / 2), 0)
        share = known @ lengths / outline.perimeter
        over, under = ((areas * side + cancelled[columns] * lengths).sum(axis=1) for side in (depth > 0, depth < 0))
        result[:, columns] = over, under, share, share > 0
    return result


def _summary(
    chainages: np.ndarray, sums: np.ndarray, integrals: list[np.ndarray], lengths: np.ndarray
) -> dict[str, np.ndarray]:
    over, under, covered, length = integrals
    seen = np.where(sums[0] > 0, 1, np.nan)
    return {
        "chainage": chainages,
        "mean": ratio(sums[1], sums[0]),
        "mae": ratio(sums[2], sums[0]),
        "rmse": np.sqrt(ratio(sums[3], sums[0])),
        "over_area": ratio(over, length) * seen,
        "under_area": ratio(under, length) * seen,
        "overbreak": over * seen,
        "underbreak": under * seen,
        "coverage": np.nan_to_num(ratio(covered, lengths) * seen),
        "points": sums[0],
    }


Settings = DeviationSettings  # Its released name.
