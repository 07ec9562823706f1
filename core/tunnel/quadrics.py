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
from ..geometry.robust import SIGMA_PER_MEDIAN, biweight, row_medians
from ..runtime.parallel import blocks
from .rays import Wall, ray_directions

_ALONG_METRIC = 0.4
"""Lengths along the tunnel count for this share, so that a patch reaches further where the surface changes less."""
_PRIOR = np.array([1e-6, 1.0, 0.5**-2, 0.3**-2])
"""These are one over the variances of a, b, c and d. They are weak, and hold only what a patch's points cannot fix."""
_FIT_ROUNDS = 3
"""A patch's points are weighted afresh so many times."""
_CUTOFF = 6
"""A point has no weight beyond so many sigmas. That is wider than usual, since a few points give a poor sigma."""
_LEAST_NOISE = 0.0003
"""No sigma of under so many metres is believed."""
_LEAST_FREEDOM = 0.25
"""The RMS counts at least this share of a patch's points as free, so that it stays finite for three or fewer."""
_PLAIN = 0.004
"""A patch follows its points if their RMS is under so many metres."""
_TINY = 0.006
"""A patch within so many metres of its middle is all noise and has no direction, so it is taken to face the ray."""
_POOR_RATIO = 2.5
"""A patch with so many times its section's usual RMS spans a corner or an edge, and a smaller one does better."""
_LEAST_USUAL = 0.0005
"""That usual RMS counts as so many metres at least, or a perfect wall would have poor patches everywhere."""
_SHRINK = 3
"""The smaller patch has the nearest one in so many of the points."""
_FEWEST_POINTS = 4
"""It has at least so many, one for each unknown."""
_NEWTON_STEPS = 3
"""A patch is nearly flat, so this many steps find where a ray meets it."""
_LEAST_RATE = 0.05
"""A ray that closes on a line by less than this in a metre is as good as parallel to it."""
_FURTHEST_MOVE = 1
"""A ray's range stays within so many metres of its anchor's."""
_GRAZING_PLAIN = 0.08
"""A ray's hit counts within a plain patch if the sine of the angle between them is above this, or about 5°."""
_GRAZING_ROUGH = 0.25
"""Elsewhere the sine must be above this, or about 14°, and a point must lie near the hit."""
_GLANCING = 0.5
"""Below this sine, or 30°, the anchor's own range would be far out too. On a plain wall, such a ray gives no range."""
_TURN_STEPS = 2**16
"""Bearings count in so many steps to the turn, so that they sort fast and wrap round by themselves."""
_FIRST_WINDOW = 5
"""The nearest points are first looked for among so many times as many, of nearest bearing."""
_WINDOW_GROWTH = 4
"""A window that proves too narrow grows by this factor."""
_MOST_CANDIDATES = 2_000_000
"""About so many distances are worked out at once, which bounds the memory."""


@dataclass(frozen=True)
class Patches:
    """These are patches, with an entry for each in every array.

    Places in the section are offset + i · height, from its centre.
    """

    points: np.ndarray
    """These are rows of distance ahead, of offset and of height. They count from the anchor, and the nearest is
    first."""
    anchor: np.ndarray
    direction: np.ndarray
    """This is the ray's, and has the length 1."""
    furthest: np.ndarray
    """This is the range at which the ray leaves the box of the wall's points."""
    support: np.ndarray
    """On a rough patch, a range counts only if a point lies this near to its end."""
    section: np.ndarray
    """This is a number that the patches of one section share. It does not fall from one patch to the next."""

    @staticmethod
    def round(wall: Wall, anchors: np.ndarray, count: int, support: float, section: int) -> Patches:
        """Returns a patch for each ray that has an anchor, of the `count` points nearest to that."""
        met = np.isfinite(anchors[:, 0])
        origin = np.array([[0.0], *wall.centre[:, None]])
        points = (np.ascontiguousarray(wall.points.T) - origin).astype(np.float32)
        middles = anchors[met].T - origin
        near = points.take(nearest(points, middles.astype(np.float32), count), axis=1)
        near -= middles[..., None].astype(np.float32)

        directions = ray_directions(len(anchors))[met].T
        box = np.where(directions > 0, points[1:].max(axis=1)[:, None], points[1:].min(axis=1)[:, None])
        to_box = np.divide(box, directions, out=np.full(box.shape, np.inf), where=np.abs(directions) > _LEAST_RATE)
        return Patches(
            points=near.swapaxes(0, 1),
            anchor=middles[1] + 1j * middles[2],
            direction=directions[0] + 1j * directions[1],
            furthest=np.abs(to_box).min(axis=0),
            support=np.full(middles.shape[1], support),
            section=np.full(middles.shape[1], section),
        )

    @staticmethod
    def joined(parts: Sequence[Patches]) -> Patches:
        """Returns the patches of all the parts, which must have the same number of points."""
        return Patches(*map(np.concatenate, zip(*(vars(part).values() for part in parts))))

    def ranges(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns each ray's range, or NaN; and the RMS of the points about a typical patch of its section."""
        ranges, misfits = self._meet()
        usual = self._section_medians(misfits)
        poor = np.flatnonzero(misfits > _POOR_RATIO * np.maximum(usual, _LEAST_USUAL))
        if len(poor):
            points, *rest = (values[poor] for values in vars(self).values())
            fewer = max(points.shape[2] // _SHRINK, _FEWEST_POINTS)
            ranges[poor] = Patches(points[..., :fewer], *rest)._meet()[0]
        return ranges, usual

    def _meet(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns each ray's range, and the RMS of the points about its patch."""
        # A patch's own frame lies at the median of its points, and along their greatest spread.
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

        # The ray is put into the patch's frame, and Newton's steps go along it from the anchor's own range.
        turn = cos[:, 0] - 1j * sin[:, 0].astype(float)
        turn /= np.abs(turn)
        origin, ray = -(self.anchor + middle[0] + 1j * middle[1]) * turn, self.direction * turn
        ranges = measured = np.abs(self.anchor)
        for _ in range(_NEWTON_STEPS):
            place = origin.real + ranges * ray.real
            miss = origin.imag + ranges * ray.imag - (a + (b + c * place) * place)
            rate = ray.imag - (b + 2 * c * place) * ray.real
            ranges = ranges - miss / np.copysign(np.maximum(np.abs(rate), _LEAST_RATE), rate)
            ranges = np.minimum(np.maximum(ranges, measured - _FURTHEST_MOVE), measured + _FURTHEST_MOVE)

        # On a plain wall the patch holds between its points too.
        plain, sine = misfits < _PLAIN, np.abs(rate)
        ends = np.ascontiguousarray(along.T)
        within = (place > ends.min(axis=0)) & (place < ends.max(axis=0))
        odd = np.flatnonzero(~(plain & within & (sine > _GRAZING_PLAIN)))

        # A ray that grazes its patch, or meets it far from any point, keeps the measured point's own range.
        hits = (self.direction * ranges - self.anchor)[odd, None]
        squares = (offsets[odd] - hits.real) ** 2 + (heights[odd] - hits.imag) ** 2
        supported = squares.min(axis=1) < self.support[odd] ** 2
        fallback = np.where(plain & (sine < _GLANCING), np.nan, measured)[odd]
        kept = np.where(supported & (sine[odd] > _GRAZING_ROUGH), ranges[odd], fallback)
        # A patch across a corner may swing out, but no vertex lies outside all of the wall's points.
        ranges[odd] = np.minimum(kept, self.furthest[odd])
        return ranges, misfits

    def _fit(self, along: np.ndarray, ahead: np.ndarray, across: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the rows a, b, c and d by robust least squares, and each patch's RMS."""
        terms = np.stack([np.ones_like(along), along, along * along, ahead, across], axis=1, dtype=float)
        residuals = across - row_medians(across)[:, None]
        for _ in range(_FIT_ROUNDS):
            scales = SIGMA_PER_MEDIAN * row_medians(np.abs(residuals))
            scales = np.maximum(scales, np.maximum(self._section_medians(scales), _LEAST_NOISE)).astype(np.float32)
            weights = biweight(residuals / (_CUTOFF * scales[:, None])).astype(float)
            # The last of the terms is what is observed, so one product gives the normal matrix and its right side.
            sums = (terms[:, :4] * weights[:, None]) @ terms.swapaxes(1, 2)
            systems = np.ascontiguousarray(sums.transpose(1, 2, 0))
            systems[range(4), range(4)] += _PRIOR[:, None] * scales**2
            shape = solve_each(systems)
            a, b, c, d = shape[..., None].astype(np.float32)
            residuals = across - (a + (b + c * along) * along + d * ahead)
        freedom = max(1 - 3 / across.shape[1], _LEAST_FREEDOM) * across.shape[1]
        return shape, np.sqrt(np.einsum("ij,ij->i", residuals, residuals) / freedom)

    def _section_medians(self, values: np.ndarray) -> np.ndarray:
        """Returns, for each patch, the median over those of its section."""
        counts = np.bincount(self.section)
        filled = np.arange(counts.max()) < counts[:, None]
        table = np.zeros(filled.shape, values.dtype)
        table[filled] = values
        return row_quantiles(table, filled)[self.section]


def nearest(points: np.ndarray, anchors: np.ndarray, count: int) -> np.ndarray:
    """Returns, for each anchor, the indices of its nearest points, nearest first.

    Both are columns of distance ahead, offset and height, from the section's centre. A wall runs round that centre,
    so an anchor's nearest points are among those of nearest bearing, and no tree is needed. Where a point beyond that
    window of bearings could be nearer, the window is widened.
    """
    total, count = points.shape[1], min(count, points.shape[1])
    turns, anchor_turns = (
        ((np.arctan2(rows[1], rows[2]) + np.pi) * ((_TURN_STEPS - 1) / math.tau)).astype(np.uint16)
        for rows in (points, anchors)
    )
    order = np.argsort(turns, kind="stable")
    order = np.concatenate([order, order])  # Twice round, so that a window can run across the seam.
    metric = np.array([[_ALONG_METRIC], [1], [1]], np.float32)
    ring, turns, anchors = (points * metric).take(order, axis=1), turns.take(order), anchors * metric
    middles, radii = np.searchsorted(turns[:total], anchor_turns), np.hypot(anchors[1], anchors[2])

    indices = np.empty((len(radii), count), np.intp)
    waiting, width = np.arange(len(radii)), _FIRST_WINDOW * count
    while len(waiting):
        width, unsure = min(width, total), []
        # This is a view of the ring by coordinate, by the window's start, and by the place in the window.
        windows: np.ndarray = np.ndarray((3, total, width), ring.dtype, ring.data, 0, (*ring.strides, ring.itemsize))
        for block in blocks(len(waiting), _MOST_CANDIDATES // width + 1):
            batch = waiting[block]
            starts = (middles[batch] - width // 2) % total
            apart = windows[:, starts] - anchors[:, batch, None]
            squares = np.einsum("ijk,ijk->jk", apart, apart)
            # Positive floats sort as their bits do, so each can carry its place in its lowest bits.
            mask = np.int32(2 ** (width - 1).bit_length() - 1)
            keys = np.sort((squares.view(np.int32) & ~mask) | np.arange(width, dtype=np.int32), axis=1)[:, :count]
            indices[batch] = order.take(starts[:, None] + (keys & mask))

            # No point outside the window is nearer to the anchor than the ray at the window's nearer edge.
            to_edge = np.minimum(anchor_turns[batch] - turns[starts], turns[starts + width - 1] - anchor_turns[batch])
            covered = radii[batch] * np.sin(np.minimum(to_edge * (math.tau / _TURN_STEPS), np.pi / 2))
            unsure.append(batch[(keys[:, -1].view(np.float32) > covered**2) & (width < total)])
        waiting, width = np.concatenate(unsure), _WINDOW_GROWTH * width
    return indices
