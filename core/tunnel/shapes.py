"""What kind of section a slab shows, and where its centre is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from .dimensions import area_and_centroid, is_roofed
from .lining import Lining, circle_start, ellipse_start, fit_linings
from .rays import Wall, find_wall, ray_directions, running_median

FEWEST_POINTS = 30
_RAYS, _LOOKED_AT = 120, 2000
"""The rough wall only has to give a start and a check, so it takes few rays and points."""
_SMALLEST = 0.5
"""In metres. Points that span less show no opening."""
_LEAST_ARC = 110.0
"""In degrees. A shorter arc cannot tell its radius from its centre."""
_ROUGHEST = 0.005
"""A lining's RMS as a share of its radius, or of 2 m if that is more."""
_LEAST_OVALITY, _OVAL_SIGMAS = 0.002, 5.0
"""An ellipse is preferred where its semi-axes differ by this many metres, and by this many sigmas."""


class Shape(Enum):
    AUTOMATIC = "automatic"
    CIRCLE = "circle"
    ELLIPSE = "ellipse"
    FREE = "free"


@dataclass(frozen=True)
class Form:
    points: np.ndarray
    wall: Wall
    lining: Lining | None
    """None for a free shape."""
    suits: bool
    """False where a circle or an ellipse was demanded, but the wall is not one."""

    @property
    def shape(self) -> Shape:
        return Shape.FREE if self.lining is None else Shape.ELLIPSE if self.lining.elliptic else Shape.CIRCLE

    @property
    def centre(self) -> np.ndarray:
        """That of the fitted lining, which the track bed does not lift; else the centroid of the opening."""
        return (
            area_and_centroid(self.wall.anchors[self.wall.seen, 1:]).centroid
            if self.lining is None
            else self.lining.centre
        )

    @property
    def eye(self) -> np.ndarray:
        """Where the rays of an outline start: the centre, unless that lies in the floor."""
        return self.centre if _holds_centre(self.wall, self.lining) else self.wall.centre

    @property
    def size(self) -> float:
        """About half the diameter."""
        return self.wall.size if self.lining is None else self.lining.radius

    @property
    def hollow(self) -> bool:
        """Whether the points form a wall round empty space, as opposed to filling it."""
        u, v = (self.points[:, 1:] - self.wall.centre).T
        angles = np.flatnonzero(self.wall.seen) * (2 * np.pi / _RAYS)
        share = np.hypot(u, v) / np.interp(np.arctan2(u, v), angles, self.wall.ranges[self.wall.seen], period=2 * np.pi)
        return bool(np.mean(share < 0.8) < 0.3)

    @property
    def enclosed(self) -> bool:
        """Whether this is a tunnel: a lining, or walls under a roof. The floor may be missing."""
        if self.lining is not None and self.suits:
            return True
        return is_roofed(self.wall.seen) and self.hollow


def recognise(points: np.ndarray, shape: Shape = Shape.AUTOMATIC) -> Form | None:
    """`recognise_each` for one slab."""
    return recognise_each([points], shape)[0]


def recognise_each(slabs: Sequence[np.ndarray], shape: Shape = Shape.AUTOMATIC) -> list[Form | None]:
    """The form of each slab of lining and floor. It is None if the points are too few, or span no opening."""
    walls = {index: wall for index, wall in enumerate(map(_rough_wall, slabs)) if wall is not None}
    forms: list[Form | None] = [None] * len(slabs)
    linings = _best_linings([slabs[index] for index in walls], list(walls.values()), shape)
    for (index, wall), (lining, suits) in zip(walls.items(), linings):
        if shape is Shape.AUTOMATIC:
            lining, suits = lining if suits and _holds_centre(wall, lining) else None, True
        forms[index] = Form(slabs[index], wall, lining, suits)
    return forms


def _rough_wall(points: np.ndarray) -> Wall | None:
    """As seen from the middle of the points' box."""
    if len(points) < FEWEST_POINTS:
        return None
    some = points[:: len(points) // _LOOKED_AT + 1]
    low, high = np.sort(some[:, 1:].T.astype(np.float32, order="C")).T[[len(some) // 200, -1 - len(some) // 200]]
    if (high - low).min() < _SMALLEST:
        return None
    wall = find_wall(some, (low + high).astype(float) / 2, _RAYS)
    return wall if wall.seen.sum() >= 10 else None


def _holds_centre(wall: Wall, lining: Lining | None) -> bool:
    """In a top heading, the centre of the arch lies near the floor or beneath it."""
    if lining is None:
        return True
    u, v = (wall.anchors[wall.seen, 1:] - lining.centre).T
    return bool(
        np.sum((np.abs(u) < 0.5 * lining.radius) & (np.abs(v - 0.25 * lining.radius) < 0.45 * lining.radius)) < 3
    )


def _best_linings(slabs: list[np.ndarray], walls: list[Wall], shape: Shape) -> list[tuple[Lining | None, bool]]:
    """For each slab, its circle or its ellipse, and whether that suits the wall."""
    if shape is Shape.FREE:
        return [(None, True)] * len(slabs)
    anchors = [wall.anchors[wall.seen, 1:] for wall in walls]
    circles = fit_linings(slabs, list(map(circle_start, anchors)), elliptic=False)
    round_enough = list(map(_suits, circles, walls))
    if shape is Shape.CIRCLE:
        return list(zip(circles, round_enough))
    starts = [
        circle.values if circle is not None and is_round else ellipse_start(own)
        for circle, is_round, own in zip(circles, round_enough, anchors)
    ]
    best: list[tuple[Lining | None, bool]] = []
    for circle, is_round, ellipse, wall in zip(circles, round_enough, fit_linings(slabs, starts, True), walls):
        if shape is Shape.ELLIPSE or not is_round:
            best.append((ellipse, _suits(ellipse, wall)))
        else:
            best.append((ellipse if _is_oval(ellipse) and _suits(ellipse, wall) else circle, True))
    return best


def _is_oval(ellipse: Lining | None) -> bool:
    if ellipse is None:
        return False
    major, minor = ellipse.semi_axes
    return major - minor > _LEAST_OVALITY and ellipse.oval_significance > _OVAL_SIGMAS


def _suits(lining: Lining | None, wall: Wall) -> bool:
    """A lining is smooth, holds most of the wall above the bed, and has hardly any wall outside it."""
    if (
        lining is None
        or lining.rms > _ROUGHEST * max(lining.radius, 2)
        or lining.radius > 3 * np.fmax.reduce(wall.ranges)
    ):
        return False
    anchors = wall.anchors[wall.seen]
    deviations = running_median(lining.deviations(anchors), _RAYS, 0.6, lining.radius)
    limit = max(lining.limit, 0.015 * lining.radius)
    on = np.abs(deviations) < limit
    upper = ray_directions(_RAYS)[wall.seen, 1] > -0.3
    bearings = np.arctan2(*(anchors[on, 1:] - lining.centre).T)
    arc = np.count_nonzero(np.bincount((np.degrees(bearings) / 10 + 18).astype(int))) * 10
    return bool(arc >= _LEAST_ARC and on[upper].sum() >= 0.75 * upper.sum() and np.mean(deviations > limit) < 0.05)
