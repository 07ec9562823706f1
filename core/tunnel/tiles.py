"""The one way through a corridor: tile by tile, with any number of measures on the same surface."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ..runtime.processes import each_in_processes
from ..runtime.progress import Progress
from .census import TILE
from .corridor import Corridor
from .points import Points
from .surface import CONTEXT, Labelled, Piece, Surface, Thing, find_pieces

MARGIN = 1.0
"""A tile borrows so many metres of its neighbours' points, so that a small thing on its edge is seen whole."""
_BORROWED_SPACINGS = 2.2
"""It borrows at least so many times the spacing of separate profiles, which is sure to hold two of them."""
_CONTEXT_POINTS = 10_000
"""Each tile gives at most so many points to the search for changes of cross section, which needs only a rough view."""
_PROBES = 25
"""A tile's chainage is tried at so many places, about half a metre apart, to see whether it keeps step with the run."""
_IN_STEP = 1e-5
"""It keeps step if it departs by under so many metres, which is the precision of the points."""


class Tile:
    """This is ten metres of a corridor. Each thing is worked out when a measure first asks for it."""

    def __init__(self, corridor: Corridor, number: int, margin: float = MARGIN) -> None:
        self.corridor, self.number, self.start = corridor, number, number * TILE
        self.margin = max(margin, _BORROWED_SPACINGS * corridor.spacing)
        # Before Python 3.12, cached_property holds one lock for all instances, and the threads would take turns.
        self._sample: Points | None = None
        self._pieces: list[Piece] | None = None
        self._labelled: Labelled | None = None

    @property
    def sample(self) -> Points:
        """Returns its points and those of the margins, thinned where they are dense."""
        if self._sample is None:
            self._sample = self.within(self.margin)
        return self._sample

    @property
    def pieces(self) -> list[Piece]:
        """Returns its stretches of one cross section each. There are none where it shows no tunnel."""
        if self._pieces is None:
            around = self.within(CONTEXT, _CONTEXT_POINTS)
            self._pieces = find_pieces(self.sample, around, self.corridor.spacing)
        return self._pieces

    @property
    def labelled(self) -> Labelled:
        """Returns the sample, with what each point is."""
        if self._labelled is None:
            self._labelled = Surface.fit(self.sample, self.pieces, self.corridor.spacing)
        return self._labelled

    def every_point(self, margin: float = 0.0) -> Iterator[Points]:
        """Yields its own points in the cloud's order, and then those of the margins. The corridor must be whole."""
        yield from self.corridor.every_point(self.number)
        if not margin:
            return
        for step, edge in ((-1, (TILE - margin, TILE)), (1, (0, margin))):
            yield from (part.moved(step * TILE) for part in self.corridor.every_point(self.number + step, edge))

    def every_label(self) -> Iterator[Labelled]:
        """Yields its own points in the cloud's order, with what each is. The corridor must be whole."""
        labelled, count = self.labelled, int(self.corridor.counts[self.number].sum())
        if len(self.corridor.sample(self.number)) < count:
            yield from map(labelled.surface.label, self.every_point())
        else:  # The sample holds them all, after those that it borrowed from the tile before.
            first = len(_near_edge(self.corridor.sample(self.number - 1), -1, self.margin))
            yield labelled[first : first + count]

    def chainage(self, run: np.ndarray) -> np.ndarray:
        """Returns the chainage of each run. Nearly always the two keep step, and no search is needed."""
        line, probes = self.corridor.alignment, np.linspace(-self.margin, TILE + self.margin, _PROBES)
        ahead = line.chainage(self.start + probes) - probes
        if np.ptp(ahead) < _IN_STEP:
            return run.astype(float) + ahead[_PROBES // 2]
        return line.chainage(run.astype(float) + self.start)

    @property
    def things(self) -> list[Thing]:
        """Returns what stands before the lining or opens in it, placed in `along`."""
        return [thing.moved(self.start) for thing in self.labelled.surface.things]

    def within(self, margin: float, most: int | None = None) -> Points:
        """Returns its sample, and its neighbours' up to a margin. Each is first thinned to `most` points."""
        parts = []
        for step in (-1, 0, 1):
            points = self.corridor.sample(self.number + step)
            points = points if most is None else points.thinned(most)
            parts.append(_near_edge(points, step, margin) if step else points)
        return Points.joined(parts)


def _near_edge(points: Points, step: int, margin: float) -> Points:
    """Returns the points within the margin, of the next tile or the one before. Runs count from this tile's start."""
    near = points.run < margin if step > 0 else points.run > TILE - margin
    return points[near].moved(step * TILE)


class Measure(Protocol):
    """A measure turns tiles into results.

    If what it finds in a tile depends on tiles far away, it also has a method `basis(number)`, which gives all such
    figures. An inspection in parts compares them, to know that a part measured the tile as the whole would have.
    """

    def measure(self, tile: Tile) -> Any:
        """Returns what the tile adds. This may run in a thread or in a helper process, so it must change nothing."""

    def add(self, found: Any) -> None:
        """Takes what `measure` found, in the order of the tiles."""


def measure_tiles(
    corridor: Corridor,
    measures: Sequence[Measure],
    progress: Progress,
    numbers: Sequence[int] | None = None,
    margin: float = MARGIN,
) -> None:
    """Runs the measures on the tiles of the corridor's span, or on those given."""
    if numbers is None:
        numbers = corridor.tiles()
    journal, missing = corridor.journal, numbers
    if journal is not None:
        bases = {}
        for number in numbers:
            of_measures = (basis_of(measure, number) for measure in measures)
            bases[number] = np.concatenate([[corridor.spacing, margin], *of_measures])
        missing = journal.missing(measures, bases, progress.part(0, 0))
    to_measure = set(missing)
    fresh = each_in_processes(_Work(corridor, list(measures), margin), missing, progress)
    with closing(fresh):
        for done, number in enumerate(numbers):
            if journal is not None and number not in to_measure:
                progress(done / len(numbers))
                results = journal.recall(measures, number)
            else:
                results = next(fresh)
                if journal is not None:
                    journal.note(measures, number, results)
            for measure, result in zip(measures, results):
                measure.add(result)


def basis_of(measure: Any, tile: int) -> np.ndarray:
    """Returns the figures from far away on which a measure's result in a tile depends, as `Measure` describes."""
    return np.array(measure.basis(tile) if hasattr(measure, "basis") else [], float)


@dataclass(frozen=True)
class _Work:
    """This runs the measures on one tile. It is an object, so that it can be handed to a helper process."""

    corridor: Corridor
    measures: Sequence[Measure]
    margin: float

    def __call__(self, number: int) -> list[Any]:
        tile = Tile(self.corridor, number, self.margin)
        return [measure.measure(tile) for measure in self.measures]
