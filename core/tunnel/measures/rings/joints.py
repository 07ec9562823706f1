"""Finding the joints of a segmental lining, from their grooves, their shade and the steps across them.

The points are summed in strips that cross the joint, and in bins along each strip. Each sign is a contrast between the
means of two windows with n and m points, scaled to a sigma of 1 over all the bins:

    contrast = (mean₁ − mean₂) · √(n m / (n + m))

A ring joint's score is the sum of the signs over all strips, on a plane that may lean a little.
"""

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
"""Joints are looked for in bins of so many metres, which is about the width of a groove."""
SECTORS = 24
"""A ring joint is read in so many strips round the tunnel, of 15° each."""

_FEWEST_ON_LINING = 500
"""A tile with fewer points on its lining shows no joint."""
_FOR_THE_ELLIPSE = 5000
"""At most so many points give the ellipse, which has few unknowns."""
_FOR_THE_START = 10
"""One in so many of those gives the circle that it starts from."""
_ON_ELLIPSE = 0.05
"""A point within so many metres of the ellipse is on it."""
_ROUND_SHARE = 0.8
"""The lining is round if this share of its points are."""
_FOR_THE_NOISE = 50_000
"""At most so many points give the noise, which is one figure."""
_LEAST_NOISE = 0.0002
"""The noise is taken to be so many metres at least, since residuals are divided by it."""
_POCKET = 0.022
"""A recess that is deeper than so many metres may be a bolt pocket."""
_POCKET_CELL = 0.04
"""Pockets are marked in cells of so many metres. The cells beside them are left out too, for their rims."""
_GROOVE_CELLS = 4
"""A deep groove is followed round the tunnel in runs of so many cells, since its points miss some."""
_GROOVE_SHARE = 0.45
"""It is a groove if over this share of those runs are deep. Pockets take up less of the round."""
_DEEPEST = 0.07
"""A recess that is deeper than so many metres is no groove."""

_GROOVE = [(-1, 1)]
"""This window holds a groove. Each window is a list of first and last bins, counted from the joint."""
_FLANKS = [(-7, -3), (3, 7)]
"""This one holds the plain face on both sides of it."""
_STEP_FLANKS = ((1, 5), (1, 15))
"""A step is read between near flanks and between far ones. Unlike a slope or a wave, it is the same in both."""
_PADDING = 20
"""So many empty bins lie at each end of a strip, so that every window fits."""
_LEAST_SIGN = -3
"""A sign counts as no fewer sigmas than this, so that a bright or raised spot cannot cancel a joint."""
_MOST_SIGN = 12
"""It counts as no more sigmas than this, so that one strip cannot make a joint."""
_STEP_WEIGHT = 1.5
"""The sign of a step is weighted by this, since it is never negative and so scatters less than the others."""
_PLAIN_STEP = 0.55
"""This is about its mean on plain lining, in sigmas, and is taken off."""
_SUM_SIGMA = 1.7
"""The sum of the three signs has about this sigma, which is √3."""

_MARGIN_BINS = 50
"""Points count up to so many bins beyond a tile, which holds the windows and the lean of a joint at its edge."""
_FEWEST_IN_TILE = 100
"""A tile with fewer points on its face gets no score."""
_FILLED_STRIP = 0.1
"""A strip counts if it has over this share of the mean number of points. The others are floor, or hidden."""
_LEANS = np.array([(right, up) for right in range(-4, 5) for up in range(-4, 5) if math.hypot(right, up) <= 4.5])
"""A joint may lie so many bins ahead at the right, and at the crown. Rings are tapered to steer the tunnel."""
_LEAN_COST = 0.15
"""Each bin of lean costs so much of the score, so that of two planes as good the squarer wins."""
_BEST_BY_CHANCE = 1
"""So much is taken off the score, since the best of many leans is above 0 on plain lining too."""


@dataclass(frozen=True)
class Face:
    """These are points of the lining, with its grooves but without its bolt pockets, about an ellipse through them."""

    run: np.ndarray
    angle: np.ndarray
    """This is in radians, clockwise from the crown."""
    relief: np.ndarray
    """This is the distance from the ellipse in metres, positive outwards."""
    shade: np.ndarray
    local: np.ndarray
    """This has rows of offset and height."""
    radius: float
    noise: float

    def __getitem__(self, which: np.ndarray) -> Face:
        run, angle, relief, shade = (values.take(which) for values in (self.run, self.angle, self.relief, self.shade))
        return Face(run, angle, relief, shade, self.local.T.take(which, axis=1).T, self.radius, self.noise)


def face_of(labelled: surface.Labelled) -> Face | None:
    """Returns the face of a tile's lining, or None where the lining is not round."""
    points, lining = labelled.points, np.flatnonzero(labelled.kind == surface.LINING)
    if len(lining) < _FEWEST_ON_LINING:
        return None
    rows = np.array([points.run - np.float32(TILE / 2), points.offset, points.height]).T
    some = rows[lining[:: len(lining) // _FOR_THE_ELLIPSE + 1]].astype(float)
    clockwise = np.argsort(np.arctan2(*(some[:, 1:] - some[:, 1:].mean(axis=0)).T))
    start = circle_start(some[clockwise][::_FOR_THE_START, 1:])
    fit = None if start is None else fit_lining(some, start, elliptic=True)
    if fit is None or np.mean(np.abs(fit.deviations(some)) < _ON_ELLIPSE) < _ROUND_SHARE:
        return None

    angle = np.arctan2(points.offset - np.float32(fit.centre[0]), points.height - np.float32(fit.centre[1]))
    recessed = labelled.kind == surface.RECESS
    pocket = _in_pocket(points.run, angle * np.float32(fit.radius), recessed & (labelled.residual > _POCKET))
    groove = recessed & (labelled.residual < _DEEPEST) & ~labelled.on_floor
    kept = np.flatnonzero(((labelled.kind == surface.LINING) | groove) & ~pocket)
    noise = max(robust_sigma(labelled.residual[lining[:: len(lining) // _FOR_THE_NOISE + 1]]), _LEAST_NOISE)
    relief = np.concatenate([fit.deviations(rows[block]) for block in blocks(len(rows))]).astype(np.float32)
    return Face(points.run, angle, relief, points.intensity.astype(np.float32), rows[:, 1:], fit.radius, noise)[kept]


def _in_pocket(run: np.ndarray, round_about: np.ndarray, is_deep: np.ndarray) -> np.ndarray:
    """Returns which points lie in a bolt pocket or on its rim. `is_deep` marks those that are deep enough for one."""
    shape = [int(np.ptp(values) / _POCKET_CELL) + 1 for values in (run, round_about)]
    cell = raster_cells(run, round_about, np.array([run.min(), round_about.min()]), _POCKET_CELL, shape)
    deep = np.zeros(shape, bool)
    deep.ravel()[cell.compress(is_deep)] = True
    # A groove may be as deep as a pocket, but it runs all round.
    strips = np.add.reduceat(largest_around(deep, (3, 1)), np.arange(0, deep.shape[1], _GROOVE_CELLS), axis=1) > 0
    deep[ndimage.maximum_filter1d(strips.mean(axis=1), 3) > _GROOVE_SHARE] = False
    return largest_around(deep, 3).take(cell)


def evidence(
    place: np.ndarray, strip: np.ndarray, face: Face, which: np.ndarray | slice, shape: tuple[int, int]
) -> np.ndarray:
    """Returns, by strip and bin, a score that is high at a joint. On plain lining it is about 0, with a sigma of 1.

    `place` and `strip` give the bin and the strip of the face's points that `which` picks.
    """
    cell, bins = strip * shape[1] + place, shape[1]

    def sums(values: np.ndarray | None) -> np.ndarray:
        """Returns the running sums along each padded strip."""
        in_bins = np.bincount(cell, values, shape[0] * bins).reshape(shape)
        return np.cumsum(np.pad(in_bins, ((0, 0), (_PADDING + 1, _PADDING))), axis=1)

    def window(running: np.ndarray, *spans: tuple[int, int]) -> np.ndarray:
        """Returns the sum over a window about each bin."""
        ends = [(_PADDING + first, _PADDING + 1 + last) for first, last in spans]
        return np.sum([running[:, end : end + bins] - running[:, start : start + bins] for start, end in ends], axis=0)

    counts = sums(None)

    def contrast(running: np.ndarray, first: list[tuple[int, int]], second: list[tuple[int, int]]) -> np.ndarray:
        n, m = window(counts, *first), window(counts, *second)
        value = window(running, *first) / np.maximum(n, 1) - window(running, *second) / np.maximum(m, 1)
        value *= np.sqrt(n * m / np.maximum(n + m, 1))
        seen = n * m > 0
        return value / max(robust_sigma(value[seen]), 1e-4 * face.noise) if seen.any() else value

    relief, shade = sums(face.relief[which]), face.shade[which]
    groove = np.clip(contrast(relief, _GROOVE, _FLANKS), _LEAST_SIGN, _MOST_SIGN)
    dark = np.clip(-contrast(sums(shade), _GROOVE, _FLANKS), _LEAST_SIGN, _MOST_SIGN) if np.ptp(shade) > 0 else 0.0
    near, far = (contrast(relief, [(first, last)], [(-last, -first)]) for first, last in _STEP_FLANKS)
    step = np.minimum(np.sqrt(np.maximum(near * far, 0)), _MOST_SIGN)
    return (groove + dark + _STEP_WEIGHT * (step - _PLAIN_STEP)) / _SUM_SIGMA


def ring_scores(face: Face) -> np.ndarray:
    """Returns, for each bin of a tile, the score of the best joint through it, and its lean to the right and crown."""
    bins = round(TILE / BIN)
    which = np.flatnonzero((face.run >= -_MARGIN_BINS * BIN) & (face.run < TILE + (_MARGIN_BINS - 1) * BIN))
    if len(which) < _FEWEST_IN_TILE:
        return np.zeros((3, bins))
    strip = (face.angle[which] * (SECTORS / math.tau) + SECTORS / 2).astype(int) % SECTORS
    place = np.rint(face.run[which] / BIN).astype(int) + _MARGIN_BINS
    found = evidence(place, strip, face, which, (SECTORS, bins + 2 * _MARGIN_BINS))

    used = np.flatnonzero(np.bincount(strip, minlength=SECTORS) > _FILLED_STRIP * len(strip) / SECTORS)
    angles = (used + 0.5) * (math.tau / SECTORS) - np.pi
    shifts = np.rint(_LEANS @ [np.sin(angles), np.cos(angles)]).astype(int) + _MARGIN_BINS
    scores = np.lib.stride_tricks.sliding_window_view(found, bins, axis=1)[used, shifts].sum(axis=1)
    scores = scores / math.sqrt(len(used)) - _LEAN_COST * np.hypot(*_LEANS.T)[:, None]
    return np.vstack([scores.max(axis=0) - _BEST_BY_CHANCE, _LEANS[scores.argmax(axis=0)].T * BIN])
