"""Finding the joints of a segmental lining, from their grooves, their shade and the steps across them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....geometry.arrays import largest_around, raster_cells
from ....geometry.robust import robust_sigma
from ....runtime.lazy import ndimage
from ....runtime.parallel import blocks
from ... import surface
from ...census import TILE
from ...lining import circle_start, fit_lining

BIN = 0.01
SECTORS = 24
_POCKET, _POCKET_CELL = 0.022, 0.04
_DEEPEST = 0.07
_LEANS = np.array([(right, up) for right in range(-4, 5) for up in range(-4, 5) if math.hypot(right, up) <= 4.5])
"""In bins: how far ahead a joint may be at the right, and at the crown. Rings are tapered to steer the tunnel."""


@dataclass(frozen=True)
class Face:
    """Points of the lining with its grooves but without its bolt pockets, relative to an ellipse through them."""

    run: np.ndarray
    angle: np.ndarray
    relief: np.ndarray
    shade: np.ndarray
    local: np.ndarray
    """Offset and height."""
    radius: float
    noise: float

    def __getitem__(self, which: np.ndarray) -> Face:
        run, angle, relief, shade = (own.take(which) for own in (self.run, self.angle, self.relief, self.shade))
        return Face(run, angle, relief, shade, self.local.T.take(which, axis=1).T, self.radius, self.noise)


def face_of(labelled: surface.Labelled) -> Face | None:
    """The face of a tile's lining. None where the lining is not round."""
    points, lining = labelled.points, np.flatnonzero(labelled.kind == surface.LINING)
    if len(lining) < 500:
        return None
    rows = np.array([points.run - np.float32(TILE / 2), points.offset, points.height]).T
    some = rows[lining[:: len(lining) // 5000 + 1]].astype(float)
    start = circle_start(some[np.argsort(np.arctan2(*(some[:, 1:] - some[:, 1:].mean(axis=0)).T))][::10, 1:])
    fit = None if start is None else fit_lining(some, start, elliptic=True)
    if fit is None or np.mean(np.abs(fit.deviations(some)) < 0.05) < 0.8:
        return None
    angle = np.arctan2(points.offset - np.float32(fit.centre[0]), points.height - np.float32(fit.centre[1]))
    round_about = angle * np.float32(fit.radius)
    shape = [int(np.ptp(values) / _POCKET_CELL) + 1 for values in (points.run, round_about)]
    cell = raster_cells(points.run, round_about, np.array([points.run.min(), round_about.min()]), _POCKET_CELL, shape)
    deep = np.zeros(shape, bool)
    deep.ravel()[cell.compress((labelled.kind == surface.RECESS) & (labelled.residual > _POCKET))] = True
    # A groove may be as deep as a pocket, but it runs all round.
    strips = np.add.reduceat(largest_around(deep, (3, 1)), np.arange(0, deep.shape[1], 4), axis=1) > 0
    deep[ndimage.maximum_filter1d(strips.mean(axis=1), 3) > 0.45] = False
    pocket = largest_around(deep, 3).take(cell)
    near = (labelled.kind == surface.RECESS) & (labelled.residual < _DEEPEST) & ~labelled.on_floor
    kept = np.flatnonzero(((labelled.kind == surface.LINING) | near) & ~pocket)
    noise = max(robust_sigma(labelled.residual[lining[:: len(lining) // 50_000 + 1]]), 0.0002)
    relief = np.concatenate([fit.deviations(rows[block]) for block in blocks(len(rows))]).astype(np.float32)
    return Face(points.run, angle, relief, points.intensity.astype(np.float32), rows[:, 1:], fit.radius, noise)[kept]


def evidence(
    place: np.ndarray, strip: np.ndarray, face: Face, which: np.ndarray | slice, shape: tuple[int, int]
) -> np.ndarray:
    """For strips by bins: about 0 with a sigma of 1 on plain lining, and high at a joint that crosses the strip."""
    cell = strip * shape[1] + place

    def sums(values: np.ndarray | None) -> np.ndarray:
        return np.cumsum(
            np.pad(np.bincount(cell, values, shape[0] * shape[1]).reshape(shape), ((0, 0), (21, 20))), axis=1
        )

    def window(running: np.ndarray, *spans: tuple[int, int]) -> np.ndarray:
        return np.sum(
            [running[:, 21 + b : 21 + b + shape[1]] - running[:, 20 + a : 20 + a + shape[1]] for a, b in spans], axis=0
        )

    counts = sums(None)

    def contrast(running: np.ndarray, first: list[tuple[int, int]], second: list[tuple[int, int]]) -> np.ndarray:
        n, m = window(counts, *first), window(counts, *second)
        value = window(running, *first) / np.maximum(n, 1) - window(running, *second) / np.maximum(m, 1)
        value *= np.sqrt(n * m / np.maximum(n + m, 1))
        seen = n * m > 0
        return value / max(robust_sigma(value[seen]), 1e-4 * face.noise) if seen.any() else value

    relief, flanks = sums(face.relief[which]), [(-7, -3), (3, 7)]
    groove = np.clip(contrast(relief, [(-1, 1)], flanks), -3, 12)
    shade = face.shade[which]
    dark = np.clip(-contrast(sums(shade), [(-1, 1)], flanks), -3, 12) if np.ptp(shade) > 0 else 0.0
    # Unlike a slope or a wave, a step is the same between near flanks as between far ones.
    near, far = (contrast(relief, [(a, b)], [(-b, -a)]) for a, b in ((1, 5), (1, 15)))
    step = np.sqrt(np.maximum(near * far, 0))
    return (groove + dark + 1.5 * (np.minimum(step, 12) - 0.55)) / 1.7


def ring_scores(face: Face) -> np.ndarray:
    """For each bin of a tile: the score of the best joint through it, and that joint's lean to the right and crown."""
    bins, margin = round(TILE / BIN), 50
    which = np.flatnonzero((face.run >= -margin * BIN) & (face.run < TILE + (margin - 1) * BIN))
    if len(which) < 100:
        return np.zeros((3, bins))
    strip = (face.angle[which] * (SECTORS / math.tau) + SECTORS / 2).astype(int) % SECTORS
    found = evidence(
        np.rint(face.run[which] / BIN).astype(int) + margin, strip, face, which, (SECTORS, bins + 2 * margin)
    )
    used = np.flatnonzero(np.bincount(strip, minlength=SECTORS) > 0.1 * len(strip) / SECTORS)
    angles = (used + 0.5) * (math.tau / SECTORS) - np.pi
    shifts = np.rint(_LEANS @ [np.sin(angles), np.cos(angles)]).astype(int) + margin
    scores = np.lib.stride_tricks.sliding_window_view(found, bins, axis=1)[used, shifts].sum(axis=1)
    scores = scores / math.sqrt(len(used)) - 0.15 * np.hypot(*_LEANS.T)[:, None]
    return np.vstack([scores.max(axis=0) - 1, _LEANS[scores.argmax(axis=0)].T * BIN])
