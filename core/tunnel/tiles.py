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
"""Of its neighbours' points, a tile borrows this much, so that a small thing on its edge is seen whole.
It borrows two profiles at least."""


class Tile:
    """Ten metres of a corridor. Each thing is worked out when a measure first asks for it."""

    def __init__(self, corridor: Corridor, number: int, margin: float = MARGIN) -> None:
        self.corridor, self.number, self.start = corridor, number, number * TILE
        self.margin = max(margin, 2.2 * corridor.spacing)
        # Before Python 3.12, cached_property holds one lock for all instances, and the threads would take turns.
        self._sample: Points | None = None
        self._pieces: list[Piece] | None = None
        self._labelled: Labelled | None = None

    @property
    def sample(self) -> Points:
        """Its points and those of the margins, thinned where they are dense."""
        if self._sample is None:
            self._sample = self.within(self.margin)
        return self._sample

    @property
    def pieces(self) -> list[Piece]:
        """Its stretches of one cross section each. There are none where it shows no tunnel."""
        if self._pieces is None:
            around = self.within(CONTEXT, 10_000)
            self._pieces = find_pieces(self.sample, around, self.corridor.spacing)
        return self._pieces

    @property
    def labelled(self) -> Labelled:
        """The sample, with what each point is."""
        if self._labelled is None:
            self._labelled = Surface.fit(self.sample, self.pieces, self.corridor.spacing)
        return self._labelled

    def every_point(self, margin: float = 0.0) -> Iterator[Points]:
        """Its own points in the cloud's order, and then those of the margins. The corridor must be whole."""
        yield from self.corridor.every_point(self.number)
        for step in (-1, 1) if margin else ():
            edge = (0, margin) if step > 0 else (TILE - margin, TILE)
            yield from (part.moved(step * TILE) for part in self.corridor.every_point(self.number + step, edge))

    def every_label(self) -> Iterator[Labelled]:
        """Its own points in the cloud's order, with what each is. The corridor must be whole."""
        labelled, count = self.labelled, int(self.corridor.counts[self.number].sum())
        if len(self.corridor.sample(self.number)) < count:
            yield from map(labelled.surface.label, self.every_point())
        else:  # The sample holds them all, after those that it borrowed from the tile before.
            first = len(_near_edge(self.corridor.sample(self.number - 1), -1, self.margin))
            yield labelled[first : first + count]

    def chainage(self, run: np.ndarray) -> np.ndarray:
        line, samples = self.corridor.alignment, np.linspace(-self.margin, TILE + self.margin, 25)
        ahead = line.chainage(self.start + samples) - samples
        # Nearly always the chainage keeps step with the run, and no search is needed.
        return run.astype(float) + ahead[12] if np.ptp(ahead) < 1e-5 else line.chainage(run.astype(float) + self.start)

    @property
    def things(self) -> list[Thing]:
        """What stands before the lining or opens in it, placed in `along`."""
        return [thing.moved(self.start) for thing in self.labelled.surface.things]

    def within(self, margin: float, most: int | None = None) -> Points:
        """Its sample, and its neighbours' up to a margin; each first thinned to `most`."""
        parts = []
        for step in (-1, 0, 1):
            points = self.corridor.sample(self.number + step)
            points = points if most is None else points.thinned(most)
            parts.append(_near_edge(points, step, margin) if step else points)
        return Points.joined(parts)


def _near_edge(points: Points, step: int, margin: float) -> Points:
    """Of the next tile or the one before, those within the margin; with their run counted from this tile's start."""
    return points[points.run < margin if step > 0 else points.run > TILE - margin].moved(step * TILE)


class Measure(Protocol):
    """Turns tiles into results.

    If what it finds in a tile depends on tiles far away, it also has a method `basis(number)`, which gives all such
    figures. An inspection in parts compares them, to know that a part measured the tile as the whole would have.
    """

    def measure(self, tile: Tile) -> Any:
        """What the tile adds. This may run in a thread or in a helper process, so it must change nothing."""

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
    numbers, journal = corridor.tiles() if numbers is None else numbers, corridor.journal
    missing = numbers
    if journal is not None:
        bases = {n: np.concatenate([[corridor.spacing, margin], *(basis_of(m, n) for m in measures)]) for n in numbers}
        missing = journal.missing(measures, bases, progress.part(0, 0))
    fresh, wanted = each_in_processes(_Work(corridor, list(measures), margin), missing, progress), set(missing)
    with closing(fresh):
        for done, number in enumerate(numbers):
            if journal is not None and number not in wanted:
                progress(done / len(numbers))
                results = journal.recall(measures, number)
            else:
                results = next(fresh)
                if journal is not None:
                    journal.note(measures, number, results)
            for measure, found in zip(measures, results):
                measure.add(found)


def basis_of(measure: Any, tile: int) -> np.ndarray:
    """See `Measure`."""
    return np.array(measure.basis(tile) if hasattr(measure, "basis") else [], float)


@dataclass(frozen=True)
class _Work:
    corridor: Corridor
    measures: Sequence[Measure]
    margin: float

    def __call__(self, number: int) -> list[Any]:
        tile = Tile(self.corridor, number, self.margin)
        return [measure.measure(tile) for measure in self.measures]
