"""The roll of the track, by which a gauge or a design turns; and whether its sign suits the curves."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..formats.bridged import BASE, BRIDGED, marked_stretches
from ..formats.outlines import read_cant
from ..formats.tables import Table
from ..geometry.alignment import Alignment
from ..geometry.bends import curvature
from ..geometry.design import label
from ..geometry.runs import true_runs
from ..phrases import phrase

_CHORD = 20.0
"""The line's curvature is taken over a chord of so many metres, which evens out the noise of its vertices."""
_STRAIGHT = 1 / 15_000
"""A line with less curvature, in 1/m, is straight, and says nothing of the cant's sign."""
_SLACK = 0.51
"""The cant at a table's end still serves so many metres beyond it, which is half of the usual interval."""
_NOTABLE = 0.015
"""Cant of up to so many metres may lean either way, as measured cant does."""
_HAS_SIGN = -0.002
"""A table has signs if any cant is below so many metres. One nearer to 0 may be a level track's noise."""
_NARROWEST_BASE = 0.6
"""A table's base counts as so many metres at least, which is the narrowest gauge, since the cant is divided by it."""


@dataclass(frozen=True)
class Cant:
    """The rail plane rolls clockwise about the alignment by asin(cant / base), and is then raised by the lift."""

    rows: np.ndarray | None
    """These are rows of chainage, cant and lift. None is level track."""
    base: float = 1.5
    bridged: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    """This has rows of two chainages, between which a measured cant was not measured."""

    def at(self, chainage: np.ndarray, column: int = 1) -> np.ndarray:
        """Returns the cant; or with column 2, the lift."""
        if self.rows is None:
            return np.zeros(len(chainage))
        return np.interp(chainage, self.rows[:, 0], self.rows[:, column])

    def pose(self, chainage: float) -> tuple[float, float]:
        """Returns the roll in radians, and the lift."""
        cant, lift = (float(self.at(np.array([chainage]), column)[0]) for column in (1, 2))
        return math.asin(cant / self.base), lift

    def turned(self, chainage: float, points: np.ndarray) -> np.ndarray:
        """Returns rows of offset and height, taken from the rail plane's frame into the section's."""
        roll, lift = self.pose(chainage)
        turned = points @ [1, 1j] * np.exp(-1j * roll)
        return np.column_stack([turned.real, turned.imag + lift])

    def unturned(self, chainage: np.ndarray, offset: np.ndarray, height: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns offsets and heights, taken from the section's frame into the rail plane's."""
        if self.rows is None:
            return offset, height
        sin, height = self.at(chainage) / self.base, height - self.at(chainage, 2)
        cos = np.sqrt(1 - sin * sin)
        return offset * cos - height * sin, offset * sin + height * cos

    def misses(self, chainage: np.ndarray) -> np.ndarray:
        """Returns which chainages lie beyond the table."""
        if self.rows is None:
            return np.zeros(len(chainage), bool)
        return np.abs(chainage - np.clip(chainage, *self.rows[[0, -1], 0])) > _SLACK

    def reach_warnings(self, chainages: np.ndarray) -> Iterator[str]:
        """Yields a warning if a design that turns with the cant has sections beyond the table."""
        if (missed := self.misses(chainages)).any():
            yield (
                phrase(
                    "Sections that the cant table does not reach: {}, the first at {}. The design there is turned by "
                    "the nearest cant. Extend the table.",
                    missed.sum(),
                    label(chainages[missed][0]),
                )
            )


LEVEL = Cant(None)


@dataclass(frozen=True)
class Signed:
    """This is a cant table whose signs were held against the curves."""

    rows: np.ndarray
    turned: np.ndarray
    """This has rows of the first and last chainage of each stretch whose cant was given the sign of its curve."""
    adverse: np.ndarray
    """This has the same for the stretches whose own sign puts the inner rail higher."""

    def warnings(self) -> Iterator[str]:
        if len(self.turned):
            yield (
                phrase(
                    "The cant has no sign, so on left-hand curves, the first at {}, the right rail was taken to be "
                    "the higher. If the inner rail really is higher, tick 'Take the cant's sign as given'.",
                    label(self.turned[0, 0]),
                )
            )
        if len(self.adverse):
            yield (
                phrase(
                    "The cant raises the inner rail of a curve, first at {}. It must be positive where the left "
                    "rail is the higher. Correct its sign, or tick 'Take the cant's sign as given'.",
                    label(self.adverse[0, 0]),
                )
            )


def signed(rows: np.ndarray, line: Alignment) -> Signed:
    """Returns the cant with the signs that suit the line's curves.

    Curve tables list cant without a sign. In a table with no negative cant, each curve gives its own.
    """
    along = np.linspace(0, line.length, int(line.length) + 2)
    chainage, bend, none = line.chainage(along), curvature(line, along, _CHORD), np.empty((0, 2))
    curved = np.abs(bend) > _STRAIGHT
    given = Cant(rows)
    against = curved & (given.at(chainage) * np.sign(bend) < -_NOTABLE) & ~given.misses(chainage)
    if not against.any():
        return Signed(rows, none, none)
    if rows[:, 1].min() < _HAS_SIGN:
        return Signed(rows, none, _stretches(chainage, against))
    # A ramp on a straight belongs to the curve that is nearest.
    knots = np.union1d(rows[:, 0], chainage[(chainage > rows[0, 0]) & (chainage < rows[-1, 0])])
    leftward = np.interp(knots, chainage[curved], np.sign(bend[curved])) < 0
    cant, lift = (given.at(knots, column) for column in (1, 2))
    return Signed(np.column_stack([knots, np.where(leftward, -cant, cant), lift]), _stretches(chainage, against), none)


@dataclass(frozen=True)
class CheckedCant:
    """This is a cant that is ready for use, with what was found against it."""

    cant: Cant
    adverse: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    """This has rows of the chainages between which it leans against the curve."""
    warnings: Sequence[str] = ()


def checked_cant(
    table: Table | None, line: Alignment, name: str = "", base: float = 1.5, as_given: bool = False
) -> CheckedCant:
    """Returns the named alignment's cant in a table. Unless it is `as_given`, its sign is held against the curves."""
    if table is None:
        return CheckedCant(Cant(None, base))
    rows = read_cant(table, name)
    if table.has(BRIDGED, BASE):  # It was measured, so its sign is right, and it knows its own base.
        rows[:, 1] *= base / max(table.numbers(BASE)[0], _NARROWEST_BASE)
        return CheckedCant(Cant(rows, base, marked_stretches(table)))
    if as_given:
        return CheckedCant(Cant(rows, base))
    result = signed(rows, line)
    return CheckedCant(Cant(result.rows, base), result.adverse, list(result.warnings()))


def _stretches(chainage: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """Returns rows of the first and the last chainage of each marked run."""
    ends = true_runs(marked)
    return chainage[ends - [0, 1]]
