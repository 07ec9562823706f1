"""Whether a design stands upright or turns with the cant, where the user has left that to the lining.

A bored tunnel is usually set out about the canted track, and a mined or cast one stands upright. Each outline is tried
both ways on all the canted stretches where it holds, so that no single stretch can choose the stance that suits it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..geometry.design import label
from ..phrases import phrase
from ..runtime.progress import Progress
from .census import TILE
from .corridor import Corridor
from .design import DesignProfile
from .tiles import Tile, measure_tiles

_NOTABLE_CANT = 0.005
"""Less cant than this, in metres, moves a crown by under 20 mm, and tells little."""
_POINTS_A_TILE = 1500
"""So many points of each tile give its mean misfit to a few millimetres."""
_VERTEX_STEP = 4
"""One in so many vertices of a section's outline is enough."""
_FURTHEST = 0.3
"""A point counts as no further than this from the design, in metres, so that equipment has little say."""
_CLEARLY_BETTER = 0.9
"""A design stands upright only if that leaves no more than this share of the misfit."""


def misfits(design: DesignProfile, chainage: np.ndarray, offset: np.ndarray, height: np.ndarray) -> np.ndarray:
    """Returns the sums of the points' distances from each outline: a row for it turned, and a row for it upright."""
    indices = design.index(chainage)
    middles = np.array([(outline.low[1] + outline.high[1]) / 2 for _, outline in design.outlines])
    # The floor and what stands on it turn with the track in any tunnel.
    telling = (np.abs(design.cant.at(chainage)) > _NOTABLE_CANT) & (height > middles[indices])
    if not telling.any():
        return np.zeros((2, len(middles)))
    points = chainage[telling], offset[telling], height[telling]
    distances = (np.abs(design.standing(upright).measure(*points)[1]) for upright in (False, True))
    return np.array([np.bincount(indices[telling], np.minimum(way, _FURTHEST), len(middles)) for way in distances])


def stood(design: DesignProfile, sums: np.ndarray) -> DesignProfile:
    """Returns the design as `misfits` show it to stand. Outlines that blend into each other stand alike."""
    turned, upright = np.broadcast_to(sums.sum(axis=1, keepdims=True), sums.shape) if design.blend else sums
    return replace(design, upright=tuple(map(bool, upright < _CLEARLY_BETTER * turned)))


def is_open(design: DesignProfile) -> bool:
    """Returns whether the lining has yet to show how the design stands."""
    return design.upright is None and design.cant.rows is not None


def stood_in(corridor: Corridor, design: DesignProfile, progress: Progress) -> DesignProfile:
    """Returns the design as a corridor's points show it to stand, unless that is known already."""
    if not is_open(design):
        return design
    tiles = np.array(corridor.tiles())
    cants = design.cant.at(corridor.alignment.chainage((tiles + 0.5) * TILE))
    measure = _Misfits(design)
    measure_tiles(corridor, [measure], progress, tiles[np.abs(cants) > _NOTABLE_CANT].tolist())
    return stood(design, measure.sums)


def stood_by_outlines(design: DesignProfile, sections: Iterable[tuple[float, Sequence[np.ndarray]]]) -> DesignProfile:
    """Does as `stood_in`, from the chainages of some sections and the parts of their outlines."""
    if not is_open(design):
        return design
    sums = np.zeros((2, len(design.outlines)))
    for chainage, parts in sections:
        offset, height = np.vstack([np.empty((0, 2)), *parts])[::_VERTEX_STEP].T
        sums += misfits(design, np.full(len(offset), chainage), offset, height)
    return stood(design, sums)


def stance_in_words(design: DesignProfile, first: float, last: float) -> Iterator[str]:
    """Yields how each outline between two chainages stands. Without a cant there is nothing to say."""
    knots = np.empty(0) if design.cant.rows is None else np.clip(design.cant.rows[:, 0], first, last)
    if not np.any(np.abs(design.cant.at(knots)) > _NOTABLE_CANT):
        return
    indices = range(int(design.index(first)), int(design.index(last)) + 1)
    stances = [bool(design.upright and design.upright[index]) for index in indices]
    for index, upright, before in zip(indices, stances, [None, *stances]):
        words = "The design stands upright." if upright else "The design turns with the cant."
        if len(set(stances)) == 1:
            yield words
            return
        if upright != before:
            yield phrase("From {}: {}", label(max(design.outlines[index][0], first)), words)


class _Misfits:
    """This measure needs no surface, so it costs little."""

    def __init__(self, design: DesignProfile) -> None:
        self._design = design
        self.sums = np.zeros((2, len(design.outlines)))

    def measure(self, tile: Tile) -> np.ndarray:
        points = tile.corridor.sample(tile.number).thinned(_POINTS_A_TILE)
        return misfits(self._design, tile.chainage(points.run), points.offset, points.height)

    def add(self, found: np.ndarray) -> None:
        self.sums = self.sums + found
