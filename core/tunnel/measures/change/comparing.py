"""How the lining moved between two surveys."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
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
from ...division import Division
from ...grid import Grid, cell_size, rows_for
from ...stretch import WHOLE, Stretch
from ...surface import Opening
from ...tiles import Tile, measure_tiles
from ..obstructions import Obstruction, Obstructions, obstruction_warnings
from .differences import Columns, compare_cells, read_columns, spots
from .movement import NOT_MEASURED, Z95, ChangeLimits, judge_sections


@dataclass(frozen=True)
class ChangeSettings:
    interval: float = 1.0
    cell: float | None = None
    registration: float = 0.001
    """The sigma of one survey's position relative to the other."""
    warning: float = 0.005
    alarm: float = 0.01
    floor: bool = False
    stretch: Stretch = WHOLE


@dataclass(frozen=True)
class Change:
    grid: Grid
    hull: Opening
    """The outline of the best scanned stretch."""
    values: np.ndarray
    """Along the normal, positive outwards."""
    detection: np.ndarray
    """The level of detection at 95%."""
    summary: dict[str, np.ndarray]
    obstructions: Sequence[Obstruction] = ()
    """Those of the later survey."""

    @property
    def significant(self) -> np.ndarray:
        return np.where(np.isnan(self.values), self.values, np.abs(self.values) > self.detection)

    @property
    def bands(self) -> dict[str, np.ndarray]:
        return {"change": self.values, "level of detection": self.detection, "significant": self.significant}

    @property
    def share(self) -> float:
        """Of the compared cells, those whose change is significant."""
        return float(np.sum(np.abs(self.values) > self.detection) / max(np.isfinite(self.values).sum(), 1))

    def warnings(self) -> Iterator[str]:
        status = self.summary["status"]
        for name in ("alarm", "warning"):
            if count := int(np.sum(status == name)):
                yield phrase("{} of {} sections pass the {} limit.", count, len(status), name)
        if len(unknown := np.flatnonzero(status == NOT_MEASURED)):
            yield (
                phrase(
                    "{} of {} sections are not measured. At {}: {}",
                    len(unknown),
                    len(status),
                    label(self.summary["chainage"][unknown[0]]),
                    self.summary["message"][unknown[0]],
                )
            )
        yield from obstruction_warnings(self.obstructions)
        if self.share > 0.5:
            yield (
                phrase(
                    "{:.0%} of the lining seems to have moved. Check that both surveys were tied to the same "
                    "control, and that the registration error is realistic.",
                    self.share,
                )
            )


def find_change(
    cloud: Cloud,
    reference: Cloud,
    projector: Projector,
    settings: ChangeSettings,
    scratch: Path,
    progress: Progress = SILENT,
) -> Change:
    """How the lining moved from the `reference` to the `cloud`: a map, and a summary by section."""
    division = Division.of(projector.alignment, settings.interval, settings.stretch)
    earlier, later = (Corridor(projector, (division.span[0] - 2, division.span[1] + 2), scratch) for _ in "ab")
    earlier.fill(reference, progress.part(0, 0.25))
    later.fill(cloud, progress.part(0.25, 0.5))
    measure = ChangeMeasure.between(earlier, later, settings, (reference.name, cloud.name))
    things = Obstructions(later.alignment)
    measure_tiles(later, [measure, things], progress.part(0.5, 1), measure.tiles)
    end_helpers()  # The rasters of a long line need their memory.
    result = measure.result(division, things.between(division.start, division.end))
    if result is None:
        raise InputError(measure.apart)
    return result


@dataclass(frozen=True)
class _Found:
    """For a tile's own columns. Its rasters have as many rows as its own outline takes."""

    first: int
    """Its first column, as `Grid.first` counts."""
    values: np.ndarray
    detection: np.ndarray
    columns: Columns


class ChangeMeasure:
    """Runs on the tiles of the later survey."""

    def __init__(
        self,
        earlier: Corridor,
        later: Corridor,
        tiles: Sequence[int],
        typical: Opening,
        settings: ChangeSettings,
        apart: str,
    ) -> None:
        self.apart = apart
        """What to say if nothing was compared."""
        self._earlier, self._line, self.tiles = earlier, earlier.alignment, tiles
        self._typical, self._settings = typical, settings
        density = min(corridor.density(typical.perimeter) for corridor in (earlier, later))
        cell = cell_size(density, max(earlier.spacing, later.spacing), settings.cell)
        self._grid = Grid.over(self._line, tiles, typical.perimeter, cell)
        self._columns, self._perimeter = Columns.empty(self._grid.columns), 0.0
        self._rasters: list[tuple[slice, np.ndarray, np.ndarray]] = []

    @staticmethod
    def between(earlier: Corridor, later: Corridor, settings: ChangeSettings, names: tuple[str, str]) -> ChangeMeasure:
        """On the tiles that both have. `names` are those of the earlier and the later cloud."""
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
        return self._grid.along, self._grid.round

    def measure(self, tile: Tile) -> _Found | None:
        earlier, own = Tile(self._earlier, tile.number), self._grid.columns_of(self._line, tile.number)
        if not earlier.pieces or own.start == own.stop:
            return None
        rows = rows_for(max(piece.opening.perimeter for piece in earlier.pieces), self._grid.round)
        grid, margin = replace(self._grid.part(own), rows=rows), math.ceil(0.3 / self._grid.along)
        cells = compare_cells(earlier, tile, grid.widened(margin), self._settings.floor)
        if cells is None:
            return None
        change, sigma = (values[margin:-margin] for values in spots(cells, grid))
        cells, columns = cells[margin:-margin], Columns.empty(grid.columns)
        piece_of = earlier.labelled.surface.piece_at(self._line.along_at(grid.chainages) - tile.start)
        for index in np.unique(piece_of):
            part = np.flatnonzero(piece_of == index)
            columns.set(part, read_columns(cells[part], change[part], sigma[part], earlier.pieces[index].opening, grid))
        detection = Z95 * np.sqrt(cells.variance + self._settings.registration**2)
        return _Found(grid.first, cells.change.astype(np.float32), detection.astype(np.float32), columns)

    def add(self, found: _Found | None) -> None:
        if found is not None:
            own = slice(found.first - self._grid.first, found.first - self._grid.first + len(found.values))
            self._columns.set(own, found.columns)
            self._rasters.append((own, found.values, found.detection))
            self._perimeter = max(self._perimeter, (found.values.shape[1] - 0.5) * self._grid.round)

    def result(self, division: Division, obstructions: Sequence[Obstruction]) -> Change | None:
        """From the first section that was compared to the last. None if none was."""
        settings, line = self._settings, self._line
        grid = Grid.over(line, self.tiles, self._perimeter, (self._grid.along, self._grid.round))
        limits = ChangeLimits(settings.warning, settings.alarm, settings.registration)
        summary = judge_sections(self._columns, grid, line, division, limits)
        seen = np.flatnonzero(summary["coverage"] > 0)
        if not len(seen):
            return None
        values, detection = grid.empty(), grid.empty()
        while self._rasters:
            own, *parts = self._rasters.pop()
            spare = (grid.rows - parts[0].shape[1]) // 2
            values[own, spare : grid.rows - spare], detection[own, spare : grid.rows - spare] = parts
        kept = slice(int(seen[0]), int(seen[-1]) + 1)
        own = grid.columns_in(*line.chainage(np.array(division.reach_of(kept))))
        summary = {name: column[kept] for name, column in summary.items()}
        return Change(grid.part(own), self._typical, values[own], detection[own], summary, obstructions)


Settings = ChangeSettings  # Its released name.
