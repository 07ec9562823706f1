"""The forms in which a topic shows its results: charts by chainage, unrolled maps, and tables in surveyors' units."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..formats.xlsx import DOUBTFUL, PLAIN, SheetColumn
from ..geometry.design import label
from ..phrases import Verbatim, phrase
from ..tunnel.grid import Grid
from ..tunnel.holding import Bound
from .measured import Columns


@dataclass(frozen=True)
class LineChart:
    """Its curves and its limits are shown in thousandths, as millimetres are of metres."""

    title: str
    chainages: np.ndarray
    curves: Mapping[str, np.ndarray]
    limits: Sequence[Bound] = ()
    joined: bool = True


@dataclass(frozen=True)
class MapPicture:
    title: str
    caption: str
    grid: Grid
    values: Callable[[slice], np.ndarray]
    """This gives some columns of the map, so that no copy of a long one is made whole."""
    limit: float | None
    """The colours reach up to this, in metres. Without it, the map is in shades of grey."""
    bands: Callable[[], Mapping[str, np.ndarray]] | None = None
    """This gives the bands of the topic's raster file."""


@dataclass(frozen=True)
class Worksheet:
    title: str
    printed: Sequence[SheetColumn]
    further: Sequence[SheetColumn] = ()
    """These are in the workbook alone."""
    interest: np.ndarray | None = None
    """Where only some rows can be printed, those with more of this are chosen."""


def label_column(chainages: np.ndarray) -> SheetColumn:
    return SheetColumn("Chainage", [Verbatim(label(chainage)) for chainage in chainages])


def chainage_column(chainages: np.ndarray) -> SheetColumn:
    return SheetColumn("Chainage (m)", chainages, 3)


def mm_column(title: str, values: np.ndarray, marks: np.ndarray | None = None, decimals: int = 1) -> SheetColumn:
    return SheetColumn(phrase("{} (mm)", title), 1000 * values, decimals, marks)


def status_column(statuses: np.ndarray, good: str, beside: Sequence[SheetColumn] = ()) -> SheetColumn:
    """Returns a measure's own statuses. One that is not good is amber, or red if a cell beside it is."""
    gravest = np.max(
        [np.full(len(statuses), DOUBTFUL), *(cells.marks for cells in beside if cells.marks is not None)], 0
    )
    return SheetColumn("Status", list(map(str, statuses)), 0, np.where(statuses == good, PLAIN, gravest))


def remark_column(messages: Sequence[str] | np.ndarray) -> SheetColumn:
    return SheetColumn("Remark", list(map(str, messages)))


def coverage_column(shares: np.ndarray) -> SheetColumn:
    return SheetColumn("Coverage (%)", 100 * shares)


def place_columns(rows: Columns) -> list[SheetColumn]:
    return [SheetColumn("Offset (m)", rows["offset"], 3), SheetColumn("Height (m)", rows["height"], 3)]


def centre_columns(rows: Columns) -> list[SheetColumn]:
    return [SheetColumn(phrase("Centre: {} (m)", name), rows[axis], 4) for name, axis in zip("ENH", "xyz")]


def range_in_words(name: str, values: np.ndarray) -> str:
    """Returns the least and the greatest of some lengths, or a dash if none was measured."""
    values = 1000 * values[np.isfinite(values)]
    return phrase("{} from {:.0f} to {:.0f} mm", name, values.min(), values.max()) if len(values) else "–"


def row_at(rows: Columns, chainage: float) -> int | None:
    """Returns the index of the row at a section's chainage, if there is one."""
    index = int(np.searchsorted(rows["chainage"], chainage - 1e-6))
    return index if index < len(rows["chainage"]) and abs(rows["chainage"][index] - chainage) <= 1e-6 else None
