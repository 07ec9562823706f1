"""The two-point case: which of two mirror positions the `side` column means."""

from __future__ import annotations

import numpy as np

from ...errors import InputError, listing
from ...geometry.pose import Pose
from ...phrases import Verbatim, phrase
from .model import Setup

_COMPASS = {"north": (0, 1), "east": (1, 0), "south": (0, -1), "west": (-1, 0)}
_LEAST_LEAN = 0.05
"""The sine of 3°. A compass side that runs so nearly along the two points' line tells nothing."""


def stated_side(setup: Setup) -> str:
    """The station's side, which counts only where it sights just two points."""
    sides = sorted(set(setup.sights.side.tolist()) - {""}) if len(setup.targets) == 2 else []
    if len(sides) > 1:
        raise InputError(
            phrase("The rows give different sides ({}). Give one: the side that the scanner is on.", listing(sides))
        )
    return sides[0] if sides else ""


def is_on_side(setup: Setup, pose: Pose, side: str) -> bool | None:
    """Whether the pose lies on the stated side.

    Left and right are seen from the first sighted point towards the second. None if `side` cannot tell.
    """
    first, second = (setup.prisms[setup.target_index == index][0, :2] for index in (0, 1))
    right = np.array([second[1] - first[1], first[0] - second[0]]) / np.linalg.norm(second - first)
    lean = {"right": 1.0, "left": -1.0}.get(side) or float(right @ _COMPASS[side])
    return None if abs(lean) < _LEAST_LEAN else bool(lean * (pose.position[:2] - first) @ right > 0)


def ask_for_side(setup: Setup, side: str) -> InputError:
    first, second = setup.targets
    cause = (
        phrase("'{}' cannot tell them apart, since the points lie in that direction", side)
        if side
        else "there is no side"
    )
    return InputError(
        phrase(
            "Two points and one direction fit two mirror positions, and {}. In the column 'side', say whether the "
            "scanner is left or right of the line from {} to {}; or give both directions.",
            cause,
            Verbatim(first),
            Verbatim(second),
        )
    )
