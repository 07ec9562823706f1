"""Small quadrics fitted to a slab's wall, one for each ray, and the range at which the ray meets its own.

In a patch's own frame, with t along the wall in the section, n square to it and s ahead of the ray's anchor:

    n = a + b · t + c · t² + d · s

The patches of several sections are fitted at once, and no section affects another.
Arrays of points have a row for each patch.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.arrays import row_quantiles, solve_each
from ..geometry.robust import biweight, row_medians
from ..runtime.parallel import blocks
from .rays import Wall, ray_directions

_ALONG_METRIC = 0.4
"""A patch reaches further along the tunnel than round it, since the surface changes less that way."""
_PRIOR = np.array([1e-6, 1.0, 0.5**-2, 0.3**-2])
"""One over the variances of a, b, c and d. These weak priors hold the terms that a patch's points cannot fix."""
_PLAIN = 0.004
"""The RMS below which a patch follows its points."""
_TINY = 0.006
"""A patch no longer than this is all noise and has no direction of its own, so it is taken to face the ray."""
_TURN_STEPS = 2**16
_MOST_CANDIDATES = 2_000_000


@dataclass(frozen=True)
class Patches:
    """Each array has an entry for each patch. Places in the section are offset + i · height, from its centre."""

    points: np.ndarray
    """From the anchor, nearest first: rows of distance ahead, of offset and of height."""
    anchor: np.ndarray
    direction: np.ndarray
    """Of the ray."""
    furthest: np.ndarray
    """The range at which the ray leaves the box of the wall's points."""
    support: np.ndarray
    """On a rough patch, a range counts only if a point lies this near to its end."""
    section: np.ndarray
    """A number that the patches of one section share. It does not fall from one patch to the next."""

    @staticmethod
    def round(wall: Wall, anchors: np.ndarray, count: int, support: float, section: int) -> Patches:
        """Of the `count` points nearest the anchor of each ray that has one."""
        met, origin = np.isfinite(anchors[:, 0]), np.array([[0.0], *wall.centre[:, None]])
        points, own = (np.ascontiguousarray(wall.points.T) - origin).astype(np.float32), anchors[met].T - origin
        near = points.take(nearest(points, own.astype(np.float32), count), axis=1) - own[..., None].astype(np.float32)
        directions = ray_directions(len(anchors))[met].T
        limits = np.where(directions > 0, points[1:].max(axis=1)[:, None], points[1:].min(axis=1)[:, None])
        furthest = np.divide(limits, directions, out=np.full(limits.shape, np.inf), where=np.abs(directions) > 0.05)
        alike = (np.full(own.shape[1], value) for value in (support, section))
        rays = own[1] + 1j * own[2], directions[0] + 1j * directions[1], np.abs(furthest).min(axis=0)
        return Patches(near.swapaxes(0, 1), *rays, *alike)

    @staticmethod
    def joined(parts: Sequence[Patches]) -> Patches:
        """They must have the same number of points."""
        return Patches(*map(np.concatenate, zip(*(vars(part).values() for part in parts))))

    def ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """Each ray's range, or NaN; and the RMS of the points about a typical patch of its section."""
        ranges, misfits = self._meet()
        usual = self._section_medians(misfits)
        # A patch that cannot follow its points spans a corner or an edge, and a smaller one does better.
        poor = np.flatnonzero(misfits > 2.5 * np.maximum(usual, 0.0005))
        if len(poor):
            points, *rest = (values[poor] for values in vars(self).values())
            ranges[poor] = Patches(points[..., : max(points.shape[2] // 3, 4)], *rest)._meet()[0]
        return ranges, usual

    def _meet(self) -> tuple[np.ndarray, np.ndarray]:
        """Each ray's range, and the RMS of the points about its patch."""
        ahead, offsets, heights = np.ascontiguousarray(self.points.swapaxes(0, 1))
        middle = np.array([row_medians(offsets), row_medians(heights)])
        u, v = offsets - middle[0, :, None], heights - middle[1, :, None]
        uu, uv, vv = (np.einsum("ij,ij->i", *pair) for pair in ((u, u), (u, v), (v, v)))
        facing = np.arctan2(-self.direction.real, self.direction.imag)
        angle = np.where(uu + vv < _TINY**2 * u.shape[1], facing, np.arctan2(2 * uv, uu - vv) / 2)
        cos, sin = (values[:, None].astype(np.float32) for values in (np.cos(angle), np.sin(angle)))
        along, across = u * cos + v * sin, v * cos - u * sin
        # A patch is read level with its anchor: carrying it on to the section's plane would extrapolate.
        (a, b, c, _), misfits = self._fit(along, ahead, across)

        # The ray in the patch's frame, and Newton's steps along it from the anchor's own range.
        turn, first = cos[:, 0] - 1j * sin[:, 0].astype(float), np.abs(self.anchor)
        turn /= np.abs(turn)
        origin, ray = -(self.anchor + middle[0] + 1j * middle[1]) * turn, self.direction * turn
        ranges = first
        for _ in range(3):
            place = origin.real + ranges * ray.real
            miss = origin.imag + ranges * ray.imag - (a + (b + c * place) * place)
            rate = ray.imag - (b + 2 * c * place) * ray.real
            ranges = ranges - miss / np.copysign(np.maximum(np.abs(rate), 0.05), rate)
            ranges = np.minimum(np.maximum(ranges, first - 1), first + 1)

        # On a plain wall the patch holds between its points too. On a glancing ray, a point's range would be far out.
        ends = np.ascontiguousarray(along.T)
        plain = (misfits < _PLAIN) & (place > ends.min(axis=0)) & (place < ends.max(axis=0)) & (np.abs(rate) > 0.08)
        odd = np.flatnonzero(~plain)
        # A ray that grazes its patch, or meets it far from any point, keeps the measured point's own range.
        hits = (self.direction * ranges - self.anchor)[odd, None]
        squares = (offsets[odd] - hits.real) ** 2 + (heights[odd] - hits.imag) ** 2
        supported = squares.min(axis=1) < self.support[odd] ** 2
        fallback = np.where((misfits < _PLAIN) & (np.abs(rate) < 0.5), np.nan, first)[odd]
        kept = np.where(supported & (np.abs(rate[odd]) > 0.25), ranges[odd], fallback)
        # A patch across a corner may swing out, but no vertex lies outside all of the wall's points.
        ranges[odd] = np.minimum(kept, self.furthest[odd])
        return ranges, misfits

    def _fit(self, along: np.ndarray, ahead: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Robust least squares: the rows a, b, c and d, and each patch's RMS."""
        terms = np.stack([np.ones_like(along), along, along * along, ahead, across], axis=1, dtype=float)
        residuals = across - row_medians(across)[:, None]
        for _ in range(3):
            scales = 1.4826 * row_medians(np.abs(residuals))
            scales = np.maximum(scales, np.maximum(self._section_medians(scales), 0.0003)).astype(np.float32)
            weights = biweight(residuals / (6 * scales[:, None])).astype(float)
            systems = np.ascontiguousarray(
                ((terms[:, :4] * weights[:, None]) @ terms.swapaxes(1, 2)).transpose(1, 2, 0)
            )
            systems[range(4), range(4)] += _PRIOR[:, None] * scales**2
            shape = solve_each(systems)
            a, b, c, d = shape[..., None].astype(np.float32)
            residuals = across - (a + (b + c * along) * along + d * ahead)
        freedom = max(1 - 3 / across.shape[1], 0.25) * across.shape[1]
        return shape, np.sqrt(np.einsum("ij,ij->i", residuals, residuals) / freedom)

    def _section_medians(self, values: np.ndarray) -> np.ndarray:
        """For each patch, the median over those of its section."""
        counts = np.bincount(self.section)
        filled = np.arange(counts.max()) < counts[:, None]
        table = np.zeros(filled.shape, values.dtype)
        table[filled] = values
        return row_quantiles(table, filled)[self.section]


def nearest(points: np.ndarray, anchors: np.ndarray, count: int) -> np.ndarray:
    """For each anchor, the indices of its nearest points, nearest first.

    Both are columns of distance ahead, offset and height, from the section's centre. A wall runs round that centre,
    so an anchor's nearest points are among those of nearest bearing, and no tree is needed. Where a point beyond that
    window of bearings could be nearer, the window is widened.
    """
    total, count = points.shape[1], min(count, points.shape[1])
    turns, own_turns = (
        ((np.arctan2(rows[1], rows[2]) + np.pi) * ((_TURN_STEPS - 1) / math.tau)).astype(np.uint16)
        for rows in (points, anchors)
    )
    order = np.argsort(turns, kind="stable")
    metric = np.array([[_ALONG_METRIC], [1], [1]], np.float32)
    order = np.concatenate([order, order])  # Twice round, so that a window can run across the seam.
    ring, turns, anchors = (points * metric).take(order, axis=1), turns.take(order), anchors * metric
    middles, radii = np.searchsorted(turns[:total], own_turns), np.hypot(anchors[1], anchors[2])

    found, waiting, width = np.empty((len(radii), count), np.intp), np.arange(len(radii)), 5 * count
    while len(waiting):
        width, left = min(width, total), []
        windows: np.ndarray = np.ndarray((3, total, width), ring.dtype, ring.data, 0, (*ring.strides, ring.itemsize))
        for some in (waiting[part] for part in blocks(len(waiting), _MOST_CANDIDATES // width + 1)):
            starts = (middles[some] - width // 2) % total
            apart = windows[:, starts] - anchors[:, some, None]
            squares = np.einsum("ijk,ijk->jk", apart, apart)
            # Positive floats sort as their bits do, so each can carry its place in its lowest bits.
            mask = np.int32(2 ** (width - 1).bit_length() - 1)
            keys = np.sort(squares.view(np.int32) & ~mask | np.arange(width, dtype=np.int32), axis=1)[:, :count]
            found[some] = order.take(starts[:, None] + (keys & mask))
            steps = np.minimum(own_turns[some] - turns[starts], turns[starts + width - 1] - own_turns[some])
            covered = radii[some] * np.sin(np.minimum(steps * (math.tau / _TURN_STEPS), np.pi / 2))
            left.append(some[(keys[:, -1].view(np.float32) > covered**2) & (width < total)])
        waiting, width = np.concatenate(left), 4 * width
    return found
