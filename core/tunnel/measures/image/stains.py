"""Dark patches on the picture. They may be damp, soot, paint or a repair, so they are only listed for review."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ....geometry.contour import Contour
from ....runtime.lazy import ndimage
from ...grid import Grid
from ...patches import MOST_PATCHES, Patch

PLAIN = 128
"""The value of plain lining. 0 is no data."""
_COLUMNS = 4000


@dataclass(frozen=True)
class Stain:
    patch: Patch
    """Its value is its mean brightness over that of plain lining, and its worst place is its middle."""
    round_about: float


def find_stains(
    grid: Grid, picture: np.ndarray, darkness: float, least_area: float, outline: Callable[[float], Contour]
) -> list[Stain]:
    """The dark patches, by chainage. Of very many, the largest. Joints and other lines are too narrow to count."""
    stains, area = [], grid.along * grid.round
    for part, dark in _stretches(picture, darkness):
        labels, _ = ndimage.label(dark, np.ones((3, 3)))
        sizes, boxes = np.bincount(labels[dark], minlength=1), ndimage.find_objects(labels)
        chainages = grid.part(part).chainages
        for number in np.flatnonzero(sizes * area >= max(least_area, area)):
            box = boxes[number - 1]
            inside = labels[box] == number
            columns, rows = np.nonzero(inside)
            along, round_about = chainages[box[0]][columns], grid.rounds[box[1]][rows]
            wall = outline(float(along.mean()))
            places, middle = wall.at(grid.rounds[box[1]]), np.append(along.mean(), wall.at(round_about.mean()))
            span = along.min() - grid.along / 2, along.max() + grid.along / 2
            shade = float(picture[part][box][inside].mean()) / PLAIN
            patch = Patch(*span, places.min(axis=0), places.max(axis=0), middle, shade, sizes[number] * area)
            stains.append(Stain(patch, float(round_about.mean())))
    largest = sorted(stains, key=lambda stain: -stain.patch.size)[:MOST_PATCHES]
    return sorted(largest, key=lambda stain: stain.patch.start)


def _stretches(picture: np.ndarray, darkness: float) -> Iterator[tuple[slice, np.ndarray]]:
    """Columns of the picture with their dark cells, cut where the fewest are dark."""
    start = 0
    while start < len(picture):
        part = picture[start : start + _COLUMNS]
        dark = ndimage.binary_opening((part > 0) & (part < darkness * PLAIN), np.ones((2, 2), bool))
        count = (
            len(part) if len(part) < _COLUMNS else _COLUMNS // 2 + int(np.argmin(dark[_COLUMNS // 2 : -2].sum(axis=1)))
        )
        yield slice(start, start + count), dark[:count]
        start += count
