"""Results as layers on the map, described without QGIS. A single tool and a whole inspection write the same ones."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..geometry.alignment import Alignment
from ..geometry.design import label
from ..tunnel.patches import Patch

PLACE_FIELDS = {"chainage": float, "label": str, "x": float, "y": float, "z": float}
PATCH_FIELDS = {**PLACE_FIELDS, **dict.fromkeys(("start", "end", "length", "offset", "height"), float)}
POINTS, LINES, MULTI_LINES, POLYGONS = "points", "lines", "multi-lines", "polygons"
_NARROWEST = 0.05
"""A footprint is at least this wide and long, in metres, so that a point or a wire shows on the map."""
_MOST_VERTICES = 2000
"""A side of a footprint has a vertex each metre, up to so many."""


@dataclass(frozen=True)
class MapLayer:
    name: str
    title: str
    fields: Mapping[str, type]
    rows: Iterable[Mapping[str, Any]]
    """A point has "x", "y" and "z". Any other row has rows of those under "geometry", or a list of such parts."""
    shape: str = POINTS
    style: Any = ""
    """This names one of the provider's styles, with its settings."""


def to_map(line: Alignment, local: np.ndarray) -> np.ndarray:
    """Returns map points for rows of chainage, offset and height."""
    return line.to_map(np.column_stack([line.along_at(local[:, 0]), local[:, 1:3]]))


def places(line: Alignment, local: np.ndarray) -> Iterator[dict[str, Any]]:
    """Yields the values of `PLACE_FIELDS` for rows of chainage, offset and height."""
    for chainage, xyz in zip(local[:, 0], to_map(line, local)):
        yield dict(zip(PLACE_FIELDS, (chainage, label(chainage), *xyz)))


def point_layer(
    name: str, title: str, columns: Mapping[str, np.ndarray], xyz: np.ndarray, style: Any, whole: Iterable[str] = ()
) -> MapLayer:
    """Returns a point for each row of a table that has a chainage. `whole` names the fields of whole numbers."""
    kinds = {field: str if values.dtype.kind == "U" else float for field, values in columns.items()}
    table = {**columns, **dict(zip("xyz", xyz.T))}
    rows = (
        {**dict(zip(table, values)), "label": label(chainage)}
        for chainage, *values in zip(table["chainage"], *table.values())
    )
    return MapLayer(name, title, {**PLACE_FIELDS, **kinds, **dict.fromkeys(whole, int)}, rows, POINTS, style)


def on_the_line(line: Alignment, chainages: np.ndarray) -> np.ndarray:
    return to_map(line, np.outer(chainages, [1, 0, 0]))


def patch_row(line: Alignment, patch: Patch) -> dict[str, Any]:
    """Returns the values of `PATCH_FIELDS`, with the patch's footprint in plan at the height of its worst place."""
    start, end, left, right = (
        (low + high) / 2 + hand * max(high - low, _NARROWEST) / 2
        for low, high in ((patch.start, patch.end), (patch.low[0], patch.high[0]))
        for hand in (-1, 1)
    )
    along = line.along_at(np.linspace(start, end, min(int(end - start), _MOST_VERTICES) + 2))
    sides = [np.column_stack(np.broadcast_arrays(along, offset, patch.worst[2])) for offset in (left, right)]
    values = (patch.start, patch.end, patch.end - patch.start, *patch.worst[1:])
    return {
        **next(places(line, patch.worst[None])),
        **dict(zip(("start", "end", "length", "offset", "height"), values)),
        "geometry": line.to_map(np.vstack([sides[0], sides[1][::-1]])),
    }
