"""A bounded sample of a cloud, as dense far from the scanners as near them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ...formats.cloud import Chunk, Cloud, Wanted
from ...geometry.projection import Projector
from ...geometry.voxels import Cubes
from ...runtime.parallel import in_threads
from ...runtime.processes import each_in_processes, start_helpers
from ...runtime.progress import Progress
from .. import surface
from ..census import TILE
from ..points import Points
from ..tiles import MARGIN

_COLUMN = 2.0
"""The plan is divided into square columns of so many metres."""
_PER_COLUMN = 400.0
"""Each keeps so many points. A metro tunnel then keeps about 800 a metre, which fix a centre to 0.1 mm."""
_BUDGET = 3_000_000
"""The sample has at most about so many points, since it is held in memory."""
_SHRINK = 0.8
"""While the sample would exceed that, the quota of a column falls by this factor."""
_OVERDRAFT = 1.5
"""The points in hand are thinned again only at so many times the budget, so that this is seldom done."""
_MOSTLY_JUDGED = 0.97
"""A tile is not judged again if over this share of its points were. A line that moves a little brings in a few more."""
_CORNER = 0.3
"""Points up to so many metres behind the surface are kept. The line is still rough and the sample thin, so the
surface cuts corners that the slices need."""


def even_sample(cloud: Cloud, progress: Progress) -> np.ndarray:
    """Returns random points of each column of the plan, in the cloud's order.

    A column spans wall and air alike, so stray returns stay as rare as they were; a voxel filter would favour them.
    """
    keys: np.ndarray = np.empty(0, np.int64)
    totals: np.ndarray = np.empty(0)
    kept: list[_Drawn] = []
    quota = _PER_COLUMN

    def thinned(part: _Drawn) -> _Drawn:
        """Returns the points whose lots keep them, by the totals and the quota so far."""
        shares = quota / totals[np.searchsorted(keys, part.keys)]
        return part.only(np.flatnonzero(part.lots < shares.take(part.column)))

    start_helpers(cloud.count)
    for counts, part in in_threads(_Drawn.of, _numbered(cloud.valid_chunks(progress, Wanted(())))):
        keys, place = np.unique(np.concatenate([keys, part.keys]), return_inverse=True)
        totals = np.bincount(place, np.concatenate([totals, counts])).astype(float)
        while quota > 1 and np.minimum(totals, quota).sum() > _BUDGET:
            quota *= _SHRINK
        kept.append(thinned(part))
        if sum(len(part.lots) for part in kept) > _OVERDRAFT * _BUDGET:
            kept = list(map(thinned, kept))
    return np.concatenate([np.empty((0, 3)), *(thinned(part).xyz for part in kept)])


def _numbered(chunks: Iterable[Chunk]) -> Iterator[tuple[int, Chunk]]:
    """Yields each chunk with the number of points before it, so that no lot depends on how the cloud is cut."""
    before = 0
    for chunk in chunks:
        yield before, chunk
        before += len(chunk)


@dataclass(frozen=True)
class _Drawn:
    """These are points with a random lot each, from 0 to 1."""

    keys: np.ndarray
    """These name the chunk's columns, in rising order."""
    xyz: np.ndarray
    column: np.ndarray
    """This is each point's place among the keys."""
    lots: np.ndarray

    @staticmethod
    def of(numbered: tuple[int, Chunk]) -> tuple[np.ndarray, _Drawn]:
        """Returns the number of a chunk's points in each column, and those that its own numbers leave a chance."""
        before, chunk = numbered
        if not np.isfinite(chunk.xyz.sum()):
            chunk = chunk.select(np.isfinite(chunk.xyz).all(axis=1))
        cubes = Cubes.of(chunk.xyz[:, :2], _COLUMN)
        lots = np.random.Generator(np.random.PCG64(0).advance(before)).random(len(chunk))
        drawn = _Drawn(cubes.keys, chunk.xyz, cubes.index, lots)
        shares = _PER_COLUMN / cubes.counts
        return cubes.counts, drawn.only(np.flatnonzero(drawn.lots < shares.take(cubes.index)))

    def only(self, which: np.ndarray) -> _Drawn:
        return _Drawn(self.keys, self.xyz[which], self.column[which], self.lots[which])


class Sieve:
    """This picks the lining and the floor from a sample's points. Each is judged once, when a line first passes it."""

    def __init__(self, points: np.ndarray) -> None:
        self.points = points
        self._judged, self._kept = np.zeros((2, len(points)), bool)

    def forget(self) -> None:
        """Has every point judged afresh, for when the line turns out to have been far from the axis."""
        self._judged[:] = False

    def along(self, projector: Projector, progress: Progress) -> np.ndarray:
        """Returns the lining and the floor as rows of along, offset and height, in rising order."""
        which, *columns = projector.project(self.points)
        order = np.argsort(columns[0], kind="stable")
        which, local = which[order], np.array([values.take(order) for values in columns]).T

        def part(start: float, margin: float = 0.0) -> slice:
            return slice(*np.searchsorted(local[:, 0], [start - margin, start + TILE + margin]))

        tiles = np.arange(local[0, 0] // TILE, local[-1, 0] // TILE + 1) * TILE if len(local) else np.empty(0)
        judged = {start: self._judged[which[part(start)]] for start in tiles}
        starts = [start for start, done in judged.items() if len(done) and done.mean() <= _MOSTLY_JUDGED]
        stretches = [(start, local[part(start, surface.CONTEXT)].T) for start in starts]
        for kept, start in zip(each_in_processes(_Judge(), stretches, progress), starts):
            self._kept[which[part(start)]], self._judged[which[part(start)]] = kept, True
        return local.T.compress(self._kept[which], axis=1).T


class _Judge:
    """This labels one tile. It is an object, so that it can be handed to a helper process."""

    def __call__(self, stretch: tuple[float, np.ndarray]) -> np.ndarray:
        """Returns which points of a tile are lining or floor, from its start and the points in and round it."""
        start, (along, offset, height) = stretch
        around = Points.from_rows(np.array([along - start, offset, height]).T)
        before, first, last, after = np.searchsorted(along, start + np.array([-MARGIN, 0, TILE, TILE + MARGIN]))
        sample = around[before:after]
        fitted = surface.Surface.fit(sample, surface.find_pieces(sample, around, 0.0), 0.0)
        kept = surface.one_of(fitted.kind, *surface.WALL, surface.FLOOR)
        kept |= (fitted.kind == surface.RECESS) & (fitted.residual < _CORNER)
        return kept[first - before : last - before]
