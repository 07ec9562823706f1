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
"""This is the value of plain lining in the picture. 0 is no data."""
_COLUMNS = 4000
"""The picture is searched in stretches of at most so many columns, which bounds the memory."""
_NARROWEST = 2
"""A stain is at least so many cells across, both ways. Joints and other lines are narrower."""


@dataclass(frozen=True)
class Stain:
    """This is one dark patch."""

    patch: Patch
    """Its value is its mean brightness over that of plain lining, and its worst place is its middle."""
    round_about: float


def find_stains(
    grid: Grid, picture: np.ndarray, darkness: float, least_area: float, outline: Callable[[float], Contour]
) -> list[Stain]:
    """Returns the patches that are darker than the share `darkness` of plain lining, by chainage.

    Of very many, it keeps the largest. `outline` gives the wall at a chainage.
    """
    stains, cell_area = [], grid.along * grid.round
    for part, dark in _stretches(picture, darkness):
        labels, _ = ndimage.label(dark, np.ones((3, 3)))
        sizes, boxes = np.bincount(labels[dark], minlength=1), ndimage.find_objects(labels)
        chainages = grid.part(part).chainages
        for number in np.flatnonzero(sizes * cell_area >= max(least_area, cell_area)):
            box = boxes[number - 1]
            inside = labels[box] == number
            columns, rows = np.nonzero(inside)
            along, round_about = chainages[box[0]][columns], grid.rounds[box[1]][rows]
            wall = outline(float(along.mean()))
            places = wall.at(grid.rounds[box[1]])
            middle = np.append(along.mean(), wall.at(round_about.mean()))
            span = along.min() - grid.along / 2, along.max() + grid.along / 2
            shade = float(picture[part][box][inside].mean()) / PLAIN
            patch = Patch(*span, places.min(axis=0), places.max(axis=0), middle, shade, sizes[number] * cell_area)
            stains.append(Stain(patch, float(round_about.mean())))
    largest = sorted(stains, key=lambda stain: -stain.patch.size)[:MOST_PATCHES]
    return sorted(largest, key=lambda stain: stain.patch.start)


def _stretches(picture: np.ndarray, darkness: float) -> Iterator[tuple[slice, np.ndarray]]:
    """Yields each stretch of columns with its dark cells. It ends where the fewest are dark, to split no stain."""
    start = 0
    while start < len(picture):
        part = picture[start : start + _COLUMNS]
        dark = (part > 0) & (part < darkness * PLAIN)
        dark = ndimage.binary_opening(dark, np.ones((_NARROWEST, _NARROWEST), bool))
        count = len(part)
        if count == _COLUMNS:
            in_second_half = dark[_COLUMNS // 2 : -_NARROWEST].sum(axis=1)
            count = _COLUMNS // 2 + int(np.argmin(in_second_half))
        yield slice(start, start + count), dark[:count]
        start += count
