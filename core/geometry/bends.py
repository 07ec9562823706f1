"""How an alignment curves, and what to do where its vertices lie so far apart that their chords cut the curve."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..phrases import phrase
from .alignment import Alignment
from .design import label

_NOTABLE = 0.001
"""A chord may lie this far from its curve."""
_SHARPEST = 0.3
"""In radians. A vertex that turns more is a corner, and no point on a railway's curve."""
_UNEVEN = 4.0
_CORNER, _LONGEST_SWEEP = 0.004, 50.0
_STEP = 0.5


def curvature(alignment: Alignment, along: np.ndarray, chord: float) -> np.ndarray:
    """The line's curvature in 1/m at some values of `along`.

    From the versine on a chord about each place. Positive to the right.
    """
    half = min(chord, alignment.length) / 2
    along = np.clip(along, half, alignment.length - half)
    behind, here, ahead = (alignment.frames(along + step) for step in (-half, 0, half))
    return 2 * here.to_local((behind.origin + ahead.origin) / 2)[:, 1] / half**2


@dataclass(frozen=True)
class Rounded:
    alignment: Alignment
    moved: np.ndarray
    """The chainage where the line was moved furthest from a chord, and how far."""
    doubts: np.ndarray
    """Rows of two chainages, and how far the true line may lie from this one between them."""
    corners: np.ndarray
    """The chainages of the vertices where it turns sharply, and was left so."""

    def warnings(self) -> Iterator[str]:
        if self.moved[1]:
            yield (
                phrase(
                    "The alignment's vertices lie so far apart that their chords cut the curve, by up to {:.0f} mm "
                    "at {}. A smooth curve was laid through them. For the true curve, import the design or give a "
                    "vertex each metre.",
                    self.moved[1] * 1000,
                    label(self.moved[0]),
                )
            )
        if len(self.corners):
            yield (
                phrase(
                    "The alignment turns sharply at {} of its vertices, the first at {}, and is taken as straight "
                    "chords there. If the track curves, import the design or give a vertex each metre.",
                    len(self.corners),
                    label(self.corners[0]),
                )
            )


def rounded(line: Alignment) -> Rounded:
    """Lays a curve through vertices that lie far apart on one, in plan and in height.

    With the curvatures k₀ and k₁ at the ends of a chord of length L, the curve lies beside its share t by
    −L² t (1 − t) ((2 − t) k₀ + (1 + t) k₁) / 6. That is exact for arcs and clothoids. Where elements meet it is out by
    about a sixteenth of L² times the second difference of k.
    """
    steps, lengths = np.diff(line.vertices, axis=0), np.diff(line.along)
    bearings = np.unwrap(np.arctan2(steps[:, 0], steps[:, 1]))
    turns = np.pad(np.diff([bearings, steps[:, 2] / lengths]), ((0, 0), (1, 1)))
    spans = np.append(lengths[0], lengths), np.append(lengths, lengths[-1])
    bends = 2 * turns / (spans[0] + spans[1])
    # A long straight beside the short chords of a curve is no chord itself.
    even = np.maximum(*spans) < _UNEVEN * np.minimum(*spans)
    even[[1, -2]] |= np.array([spans[0][1] < spans[1][1], spans[1][-2] < spans[0][-2]]) & (len(lengths) > 2)
    bends *= even & (np.abs(turns) < _SHARPEST)
    if len(lengths) > 2:
        bends[:, [0, -1]] = bends[:, [1, -2]] * (bends[:, [1, -2]] * bends[:, [2, -3]] > 0)
    first, last = bends[:, :-1], bends[:, 1:]
    curved = (first * last > 0) & (np.maximum(first**2, last**2) < 100 * np.minimum(first**2, last**2))
    sags = np.abs(first + last) * lengths**2 / 16 * curved
    curved &= (sags > _NOTABLE / 10) & (sags.max() > _NOTABLE)
    padded = np.pad(bends, ((0, 0), (1, 1)), "edge")
    changes = np.abs(np.diff(padded, 2))
    doubt = np.hypot(*np.maximum(changes[:, :-1], changes[:, 1:])) * lengths**2 / 16
    labels = line.chainage(line.along)
    doubts = np.column_stack([labels[:-1], labels[1:], doubt])[doubt > _NOTABLE]
    usual = np.minimum(np.abs(np.roll(turns[0], 1)), np.abs(np.roll(turns[0], -1)))
    beside_curve = np.append(curved[0], False) | np.append(False, curved[0])
    sharp = (np.abs(turns[0]) > _CORNER) & ((np.abs(turns[0]) > 10 * usual) | (bends[0] == 0)) & ~beside_curve
    corners = np.flatnonzero(sharp & (np.maximum(*spans) * np.abs(turns[0]) > 4 * _NOTABLE))
    gaps = np.diff([0, *line.along[corners], line.length])
    reach = np.minimum(np.minimum(gaps[:-1], gaps[1:]), _LONGEST_SWEEP)
    swept = np.column_stack([labels[corners] - reach, labels[corners] + reach, np.abs(turns[0, corners]) * reach / 4])
    doubts = np.vstack([doubts, swept])
    if not curved.any():
        return Rounded(line, np.zeros(2), doubts, labels[corners])
    worst = int(np.argmax(np.hypot(*(sags * curved))))
    moved = np.array([labels[worst : worst + 2].mean(), np.hypot(*(sags * curved)[:, worst])])
    return Rounded(_curved(line, first * curved, last * curved), moved, doubts, labels[corners])


def _curved(line: Alignment, first: np.ndarray, last: np.ndarray) -> Alignment:
    """With the curvatures in plan and in height at both ends of each chord. Every vertex keeps its chainage."""
    steps, lengths = np.diff(line.vertices, axis=0), np.diff(line.along)
    counts = np.where(first.any(axis=0), np.ceil(lengths / _STEP), 1).astype(int)
    chord = np.repeat(np.arange(len(lengths)), counts + 1)
    t = np.concatenate([np.linspace(0, 1, count + 1) for count in counts])
    right, up = -(lengths[chord] ** 2) * t * (1 - t) * ((2 - t) * first[:, chord] + (1 + t) * last[:, chord]) / 6
    east, north = (steps[:, :2] / lengths[:, None])[chord].T
    vertices = line.vertices[chord] + t[:, None] * steps[chord] + np.column_stack([right * north, -right * east, up])
    # Both ends of each chord are listed, with the chainage of its own side of a station equation.
    inside = np.clip(t * lengths[chord], 1e-8, lengths[chord] - 1e-8)
    return Alignment(vertices, np.round(line.chainage(line.along[chord] + inside), 7))
