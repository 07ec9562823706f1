"""How the lining moved between two surveys."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ....errors import InputError
from ....formats.cloud import Cloud
from ....geometry.design import label
from ....geometry.projection import Projector
from ....phrases import phrase
from ....runtime.processes import end_helpers
from ....runtime.progress import SILENT, Progress
from ...corridor import Corridor
from ...cover import HIDDEN, NOT_NEEDED, cover_on_openings
from ...division import Division
from ...grid import Grid, cell_size, rows_for
from ...holding import Z95
from ...stretch import WHOLE, Stretch
from ...surface import Opening
from ...tiles import Tile, measure_tiles
from ..obstructions import Obstruction, Obstructions, obstruction_warnings
from .differences import SPOT, Columns, compare_cells, read_columns, spots
from .floor import floor_changes
from .movement import ALARM, REASONS, WARNING, judge_changes, read_sections, summary_of

_MOST_OF_IT = 0.5
"""If more than this share of a lining seems to have moved, the surveys' registration is the likelier cause."""
_CONTEXT = 2
"""Points are read so many metres beyond the sections, so that the cells and spots at the ends are whole."""


@dataclass(frozen=True)
class ChangeSettings:
    """These say how two surveys are compared. Lengths are in metres."""

    interval: float = 1.0
    cell: float | None = None
    registration: float = 0.001
    """This is the sigma of one survey's position relative to the other."""
    warning: float = 0.005
    alarm: float = 0.01
    floor: bool = False
    stretch: Stretch = WHOLE


@dataclass(frozen=True)
class Change:
    """This is how the lining moved, as a map and by section."""

    grid: Grid
    hull: Opening
    """This is the outline of the best scanned stretch."""
    values: np.ndarray
    """This is each cell's change along the normal, in metres and positive outwards."""
    detection: np.ndarray
    """This is each cell's level of detection at 95%."""
    summary: dict[str, np.ndarray]
    obstructions: Sequence[Obstruction] = ()
    """These are those of the later survey."""
    rows: dict[str, np.ndarray] = field(default_factory=dict)
    """These are the sections as `read_sections` gives them, before any limit."""
    reasons: np.ndarray = field(default_factory=lambda: np.empty(0, str))
    """This has for each section the code of why it is not measured."""
    cover: np.ndarray = field(default_factory=lambda: np.empty((0, 0), np.uint8))
    """Each cell has one of the states of `cover.py`."""

    @property
    def significant(self) -> np.ndarray:
        return self.bands["significant"]

    @property
    def bands(self) -> dict[str, np.ndarray]:
        return bands_of(self.values, self.detection)

    @property
    def share(self) -> float:
        """Returns the share of the compared cells whose change is significant."""
        return float(np.sum(np.abs(self.values) > self.detection) / max(np.isfinite(self.values).sum(), 1))

    def notes(self) -> Iterator[str]:
        """Yields the remarks on the run as a whole."""
        if self.share > _MOST_OF_IT:
            yield phrase(
                "{:.0%} of the lining seems to have moved. Check that both surveys were tied to the same "
                "control, and that the registration error is realistic.",
                self.share,
            )

    def warnings(self) -> Iterator[str]:
        status, reasons = self.summary["status"], self.reasons
        if count := int(np.sum(status == ALARM)):
            yield phrase("Sections that pass the alarm limit: {} of {}.", count, len(status))
        if count := int(np.sum(status == WARNING)):
            yield phrase("Sections that pass the warning limit: {} of {}.", count, len(status))
        if len(unknown := np.flatnonzero(reasons != "")):
            place, reason = label(self.summary["chainage"][unknown[0]]), REASONS[reasons[unknown[0]]]
            yield phrase(
                "Sections that are not measured: {} of {}. At {}: {}", len(unknown), len(status), place, reason
            )
        yield from obstruction_warnings(self.obstructions)
        yield from self.notes()


def bands_of(change: np.ndarray, detection: np.ndarray) -> dict[str, np.ndarray]:
    """Returns the bands of the raster, by their names."""
    significant = np.where(np.isnan(change), change, np.abs(change) > detection)
    return {"change": change, "level of detection": detection, "significant": significant}


def find_change(
    cloud: Cloud,
    reference: Cloud,
    projector: Projector,
    settings: ChangeSettings,
    scratch: Path,
    progress: Progress = SILENT,
) -> Change:
    """Returns how the lining moved from the `reference` to the `cloud`: a map, and a summary by section."""
    division = Division.of(projector.alignment, settings.interval, settings.stretch)
    span = division.span[0] - _CONTEXT, division.span[1] + _CONTEXT
    earlier, later = Corridor(projector, span, scratch), Corridor(projector, span, scratch)
    earlier.fill(reference, progress.part(0, 0.25))
    later.fill(cloud, progress.part(0.25, 0.5))
    measure = ChangeMeasure.between(earlier, later, settings, (reference.name, cloud.name))
    things = Obstructions(later.alignment)
    measure_tiles(later, [measure, things], progress.part(0.5, 1), measure.tiles)
    end_helpers()  # The rasters of a long line need their memory.
    return measure.result(division, things.between(division.start, division.end))


@dataclass(frozen=True)
class _Found:
    """This is the change in one tile's columns. Its rasters have as many rows as that tile's outline takes."""

    first: int
    """This is its first column, as `Grid.first` counts."""
    values: np.ndarray
    detection: np.ndarray
    cover: np.ndarray
    columns: Columns


class ChangeMeasure:
    """This measure runs on the tiles of the later survey, and compares each with the earlier one."""

    def __init__(
        self,
        earlier: Corridor,
        later: Corridor,
        tiles: Sequence[int],
        typical: Opening,
        settings: ChangeSettings,
        apart: str,
    ) -> None:
        self._apart = apart
        """This is what to say if nothing was compared."""
        self._earlier, self._line, self.tiles = earlier, earlier.alignment, tiles
        self._typical, self._settings = typical, settings
        density = min(corridor.density(typical.perimeter) for corridor in (earlier, later))
        cell = cell_size(density, max(earlier.spacing, later.spacing), settings.cell)
        self._grid = Grid.over(self._line, tiles, typical.perimeter, cell)
        self._columns, self._perimeter = Columns.empty(self._grid.columns), 0.0
        self._rasters: list[list[tuple[int, np.ndarray]]] = [[], [], []]

    @staticmethod
    def between(earlier: Corridor, later: Corridor, settings: ChangeSettings, names: tuple[str, str]) -> ChangeMeasure:
        """Returns the measure for the tiles that both have. `names` are those of the earlier and the later cloud."""
        apart = phrase(
            "The surveys share no lining: {} lies {}, and {} {}. Check that they show the same stretch of "
            "tunnel, in one CRS.",
            names[0],
            earlier.extent,
            names[1],
            later.extent,
        )
        tiles = sorted(set(earlier.tiles()) & set(later.tiles()))
        fullest = sorted(tiles, key=lambda tile: -np.count_nonzero(earlier.counts[tile]))
        typical = next((piece.opening for tile in fullest for piece in Tile(earlier, tile).pieces), None)
        if typical is None:
            raise InputError(apart)
        return ChangeMeasure(earlier, later, tiles, typical, settings, apart)

    def basis(self, tile: int) -> tuple[float, float]:
        """Returns the size of a cell, on which a tile's result depends."""
        return self._grid.along, self._grid.round

    def measure(self, tile: Tile) -> _Found | None:
        """Returns the change in a tile, or None if the surveys share no lining there."""
        earlier, in_tile = Tile(self._earlier, tile.number), self._grid.columns_of(self._line, tile.number)
        if not earlier.pieces or in_tile.start == in_tile.stop:
            return None
        rows = rows_for(max(piece.opening.perimeter for piece in earlier.pieces), self._grid.round)
        grid, margin = replace(self._grid.part(in_tile), rows=rows), math.ceil(SPOT / self._grid.along)
        cells = compare_cells(earlier, tile, grid.widened(margin), self._settings.floor)
        if cells is None:
            return None
        change, sigma = (values[margin:-margin] for values in spots(cells, grid))
        cells, columns = cells[margin:-margin], Columns.empty(grid.columns)

        before = cover_on_openings(earlier, grid, cells.scanned_earlier, earlier)
        after = cover_on_openings(tile, grid, cells.scanned_later, earlier)
        # Where equipment hid the wall in one survey, no better scan in the other would allow a comparison.
        cover = np.where((before == HIDDEN) | (after == HIDDEN), np.uint8(HIDDEN), np.maximum(before, after))
        cover[(before == NOT_NEEDED) | (after == NOT_NEEDED)] = NOT_NEEDED
        run = self._line.along_at(grid.chainages) - tile.start
        piece_of = earlier.labelled.surface.piece_at(run)
        for index in np.unique(piece_of):
            part, opening = np.flatnonzero(piece_of == index), earlier.pieces[index].opening
            hidden = cover[part] == HIDDEN
            columns.set(part, read_columns(cells[part], change[part], sigma[part], hidden, opening, grid))
        columns.floor[:] = floor_changes(earlier, tile).take(run.astype(np.intp), axis=1, mode="clip")
        detection = Z95 * np.sqrt(cells.variance + self._settings.registration**2)
        return _Found(grid.first, cells.change.astype(np.float32), detection.astype(np.float32), cover, columns)

    def add(self, found: _Found | None) -> None:
        if found is not None:
            first = found.first - self._grid.first
            self._columns.set(slice(first, first + len(found.values)), found.columns)
            for parts, values in zip(self._rasters, (found.values, found.detection, found.cover)):
                parts.append((found.first, values))
            self._perimeter = max(self._perimeter, (found.values.shape[1] - 0.5) * self._grid.round)

    def result(self, division: Division, obstructions: Sequence[Obstruction] = ()) -> Change:
        """Returns all from the first section that was compared to the last."""
        settings, line = self._settings, self._line
        grid = Grid.over(line, self.tiles, self._perimeter, (self._grid.along, self._grid.round))
        rows = read_sections(self._columns, grid, line, division, settings.registration)
        seen = np.flatnonzero(rows["coverage"] > 0)
        if not len(seen):
            raise InputError(self._apart)
        kept = slice(int(seen[0]), int(seen[-1]) + 1)
        rows = {name: column[kept] for name, column in rows.items()}
        columns = grid.columns_in(*line.chainage(np.array(division.reach_of(kept))))
        values, detection, cover = (
            grid.stacked(parts, empty)[columns] for parts, empty in zip(self._rasters, (np.nan, np.nan, NOT_NEEDED))
        )
        judged = judge_changes(rows, settings.warning, settings.alarm, settings.registration)
        summary = summary_of(rows, judged)
        return Change(
            grid.part(columns), self._typical, values, detection, summary, obstructions, rows, judged.reasons, cover
        )


Settings = ChangeSettings  # Its released name.
