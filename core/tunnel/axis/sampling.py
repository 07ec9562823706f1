"""A bounded sample of a cloud, as dense far from the scanners as near them."""

from __future__ import annotations

import numpy as np

from ...formats.cloud import Cloud
from ...geometry.projection import Projector
from ...parallel import each_in_threads
from ...progress import Progress
from .. import surface
from ..corridor import TILE
from ..points import Points
from ..tiles import MARGIN

_COLUMN = 2.0
_PER_COLUMN = 400.0
_BUDGET = 3_000_000
_CORNER = 0.3


def even_sample(cloud: Cloud, progress: Progress) -> np.ndarray:
    """Random points of each column of the plan, in the cloud's order.

    A column spans wall and air alike, so stray returns stay as rare as they were; a voxel filter would favour them.
    """
    rng = np.random.default_rng(0)
    keys: np.ndarray = np.empty(0, np.int64)
    totals: np.ndarray = np.empty(0)
    kept: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
    quota = _PER_COLUMN

    def thinned(xyz: np.ndarray, key: np.ndarray, lot: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        stays = lot * totals[np.searchsorted(keys, key)] < quota
        return xyz[stays], key[stays], lot[stays]

    for chunk in cloud.valid_chunks(progress):
        xyz = chunk.xyz[np.isfinite(chunk.xyz).all(axis=1)]
        column = np.floor(xyz[:, :2] / _COLUMN).astype(np.int64)
        key = column[:, 0] * 2**31 + column[:, 1]
        new, counts = np.unique(key, return_counts=True)
        keys, place = np.unique(np.concatenate([keys, new]), return_inverse=True)
        totals = np.bincount(place, np.concatenate([totals, counts])).astype(float)
        while quota > 1 and np.minimum(totals, quota).sum() > _BUDGET:
            quota *= 0.8
        kept.append(thinned(xyz, key, rng.random(len(xyz))))
        if sum(len(part[0]) for part in kept) > 1.5 * _BUDGET:
            kept = [thinned(*part) for part in kept]
    return np.concatenate([np.empty((0, 3)), *(thinned(*part)[0] for part in kept)])


class Sieve:
    """The lining and the floor among a sample's points. Each is judged once, when a line first passes it."""

    def __init__(self, points: np.ndarray) -> None:
        self.points = points
        self._judged, self._kept = np.zeros((2, len(points)), bool)

    def forget(self) -> None:
        """For when the line turns out to have been far from the axis."""
        self._judged[:] = False

    def along(self, projector: Projector, progress: Progress) -> np.ndarray:
        """Rows of along, offset and height, in rising order."""
        which, *columns = projector.project(self.points)
        order = np.argsort(columns[0])
        which, local = which[order], np.column_stack(columns)[order]

        def part(start: float, margin: float = 0.0) -> slice:
            return slice(*np.searchsorted(local[:, 0], [start - margin, start + TILE + margin]))

        def points(start: float, margin: float) -> Points:
            return Points.from_rows(local[part(start, margin)] - [start, 0, 0])

        def judge(start: float) -> np.ndarray:
            sample, own = points(start, MARGIN), part(start)
            fitted = surface.Surface.fit(sample, surface.find_pieces(sample, points(start, surface.CONTEXT), 0.0), 0.0)
            # The line is still rough and the sample thin, so the surface cuts corners that the slices need.
            kept = surface.one_of(fitted.kind, *surface.WALL, surface.FLOOR)
            kept |= (fitted.kind == surface.RECESS) & (fitted.residual < _CORNER)
            return kept[own.start - part(start, MARGIN).start :][: own.stop - own.start]

        tiles = np.unique(np.floor(local[:, 0] / TILE)) * TILE
        starts = [start for start in tiles if not self._judged[which[part(start)]].mean() > 0.97]
        for start, kept in zip(starts, each_in_threads(judge, starts, progress)):
            self._kept[which[part(start)]], self._judged[which[part(start)]] = kept, True
        return local[self._kept[which]]
