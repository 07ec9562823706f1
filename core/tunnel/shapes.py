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
"""A slab with fewer points shows no shape."""
_RAYS = 120
"""The rough wall has so many rays. It only has to give a start and a check."""
_LOOKED_AT = 2000
"""For the same reason, it takes at most so many points."""
_FEWEST_RAYS = 10
"""A wall on fewer rays is too little to fit a shape to."""
_OUTLYING = 200
"""One point in so many, at each side, is left out of the points' box, so that strays do not move its middle."""
_SMALLEST = 0.5
"""Points that span under so many metres show no opening."""
_INSIDE = 0.8
"""A point lies inside the opening if its range is under this share of the wall's."""
_MOST_INSIDE = 0.3
"""The points form a wall if less than this share lie inside. Of points that fill a disc, about two thirds do."""
_CLEAR_HALF_WIDTH = 0.5
"""A lining holds its centre if a box round that is clear. The box reaches so many radii to each side."""
_CLEAR_HALF_HEIGHT = 0.45
"""It reaches so many radii up and down from its own middle."""
_CLEAR_LIFT = 0.25
"""That middle lies so many radii above the centre. The box so reaches a fifth of the radius below the centre."""
_FEWEST_IN_BOX = 3
"""The box is clear if fewer rays than this end in it, since one or two may have met strays."""
_ROUGHEST = 0.005
"""A lining's RMS is at most this share of its radius."""
_LEAST_RADIUS = 2
"""A smaller radius counts as so many metres for that, since the scanner's noise does not shrink with the tunnel."""
_FLATTEST = 3
"""A radius of over so many times the longest ray is that of a nearly flat surface, and of no lining."""
_FACE_WINDOW = 0.6
"""The wall is compared with the lining as a median over so many metres, which passes over bolt pockets."""
_DEFORMED = 0.015
"""The wall is on the lining within this share of the radius, however small the noise, since a ring deforms."""
_ABOVE_BED = -0.3
"""The upper wall is on the rays whose upward part is above this, and so down to about 17° below level."""
_LEAST_ON = 0.75
"""A lining holds at least this share of the upper wall."""
_MOST_OUTSIDE = 0.05
"""Less than this share of the wall lies outside it, since the lining is the outermost surface."""
_LEAST_ARC = 110.0
"""A lining is seen over so many degrees at least. A shorter arc cannot tell its radius from its centre."""
_ARC_BIN = 10
"""The arc is counted in sectors of so many degrees, each of which holds a few rays."""
_LEAST_OVALITY = 0.002
"""An ellipse is preferred only where its semi-axes differ by more metres than this."""
_OVAL_SIGMAS = 5.0
"""It must also be more sigmas than this from a circle, so that noise does not make a ring oval."""


class Shape(Enum):
    """These are the shapes that a section can be asked to have."""

    AUTOMATIC = "automatic"
    CIRCLE = "circle"
    ELLIPSE = "ellipse"
    FREE = "free"


@dataclass(frozen=True)
class Form:
    """This is a slab's points, with their rough wall and the lining that was fitted to them."""

    points: np.ndarray
    wall: Wall
    lining: Lining | None
    """This is None for a free shape."""
    suits: bool
    """This is false where a circle or an ellipse was demanded, but the wall is not one."""

    @property
    def shape(self) -> Shape:
        if self.lining is None:
            return Shape.FREE
        return Shape.ELLIPSE if self.lining.elliptic else Shape.CIRCLE

    @property
    def centre(self) -> np.ndarray:
        """Returns the centre of the fitted lining, which the track bed does not lift; else the opening's centroid."""
        if self.lining is None:
            return area_and_centroid(self.wall.anchors[self.wall.seen, 1:]).centroid
        return self.lining.centre

    @property
    def eye(self) -> np.ndarray:
        """Returns where the rays of an outline start: the centre, unless that lies in the floor."""
        return self.centre if _holds_centre(self.wall, self.lining) else self.wall.centre

    @property
    def size(self) -> float:
        """Returns about half the diameter."""
        return self.wall.size if self.lining is None else self.lining.radius

    @property
    def hollow(self) -> bool:
        """Returns whether the points form a wall round empty space, as opposed to filling it."""
        u, v = (self.points[:, 1:] - self.wall.centre).T
        angles = np.flatnonzero(self.wall.seen) * (2 * np.pi / _RAYS)
        wall_range = np.interp(np.arctan2(u, v), angles, self.wall.ranges[self.wall.seen], period=2 * np.pi)
        inside = np.hypot(u, v) / wall_range < _INSIDE
        return bool(np.mean(inside) < _MOST_INSIDE)

    @property
    def enclosed(self) -> bool:
        """Returns whether this is a tunnel: a lining, or walls under a roof. The floor may be missing."""
        if self.lining is not None and self.suits:
            return True
        return is_roofed(self.wall.seen) and self.hollow


def recognise(points: np.ndarray, shape: Shape = Shape.AUTOMATIC) -> Form | None:
    """Returns what `recognise_each` gives for one slab."""
    return recognise_each([points], shape)[0]


def recognise_each(slabs: Sequence[np.ndarray], shape: Shape = Shape.AUTOMATIC) -> list[Form | None]:
    """Returns the form of each slab of lining and floor. It is None if the points are too few, or span no opening."""
    walls = {index: wall for index, wall in enumerate(map(_rough_wall, slabs)) if wall is not None}
    forms: list[Form | None] = [None] * len(slabs)
    linings = _best_linings([slabs[index] for index in walls], list(walls.values()), shape)
    for (index, wall), (lining, suits) in zip(walls.items(), linings):
        if shape is Shape.AUTOMATIC:
            if not (suits and _holds_centre(wall, lining)):
                lining = None
            suits = True  # A free shape suits any wall.
        forms[index] = Form(slabs[index], wall, lining, suits)
    return forms


def _rough_wall(points: np.ndarray) -> Wall | None:
    """Returns the wall as seen from the middle of the points' box, or None if they span no opening."""
    if len(points) < FEWEST_POINTS:
        return None
    sample = points[:: len(points) // _LOOKED_AT + 1]
    ordered = np.sort(sample[:, 1:].T.astype(np.float32, order="C")).T
    outlying = len(sample) // _OUTLYING
    low, high = ordered[outlying], ordered[-1 - outlying]
    if (high - low).min() < _SMALLEST:
        return None
    wall = find_wall(sample, (low + high).astype(float) / 2, _RAYS)
    return wall if wall.seen.sum() >= _FEWEST_RAYS else None


def _holds_centre(wall: Wall, lining: Lining | None) -> bool:
    """Returns whether the lining's centre is in the open. In a top heading, it lies near the floor or beneath it."""
    if lining is None:
        return True
    u, v = (wall.anchors[wall.seen, 1:] - lining.centre).T
    radius = lining.radius
    in_box = (np.abs(u) < _CLEAR_HALF_WIDTH * radius) & (np.abs(v - _CLEAR_LIFT * radius) < _CLEAR_HALF_HEIGHT * radius)
    return bool(np.sum(in_box) < _FEWEST_IN_BOX)


def _best_linings(slabs: list[np.ndarray], walls: list[Wall], shape: Shape) -> list[tuple[Lining | None, bool]]:
    """Returns, for each slab, its circle or its ellipse, and whether that suits the wall."""
    if shape is Shape.FREE:
        return [(None, True)] * len(slabs)
    anchors = [wall.anchors[wall.seen, 1:] for wall in walls]
    circles = fit_linings(slabs, list(map(circle_start, anchors)), elliptic=False)
    round_enough = list(map(_suits, circles, walls))
    if shape is Shape.CIRCLE:
        return list(zip(circles, round_enough))
    starts = [
        circle.values if circle is not None and is_round else ellipse_start(on_wall)
        for circle, is_round, on_wall in zip(circles, round_enough, anchors)
    ]
    best: list[tuple[Lining | None, bool]] = []
    for circle, is_round, ellipse, wall in zip(circles, round_enough, fit_linings(slabs, starts, True), walls):
        if shape is Shape.ELLIPSE or not is_round:
            best.append((ellipse, _suits(ellipse, wall)))
        else:
            best.append((ellipse if _is_oval(ellipse) and _suits(ellipse, wall) else circle, True))
    return best


def _is_oval(ellipse: Lining | None) -> bool:
    """Returns whether an ellipse is clearly not a circle."""
    if ellipse is None:
        return False
    major, minor = ellipse.semi_axes
    return major - minor > _LEAST_OVALITY and ellipse.oval_significance > _OVAL_SIGMAS


def _suits(lining: Lining | None, wall: Wall) -> bool:
    """Returns whether a lining is smooth, holds most of the wall above the bed, and has hardly any wall outside it."""
    if lining is None or lining.rms > _ROUGHEST * max(lining.radius, _LEAST_RADIUS):
        return False
    if lining.radius > _FLATTEST * np.fmax.reduce(wall.ranges):
        return False
    anchors = wall.anchors[wall.seen]
    deviations = running_median(lining.deviations(anchors), _RAYS, _FACE_WINDOW, lining.radius)
    limit = max(lining.limit, _DEFORMED * lining.radius)
    on_lining = np.abs(deviations) < limit
    upper = ray_directions(_RAYS)[wall.seen, 1] > _ABOVE_BED
    bearings = np.degrees(np.arctan2(*(anchors[on_lining, 1:] - lining.centre).T))
    sectors = (bearings / _ARC_BIN + 180 // _ARC_BIN).astype(int)
    arc = np.count_nonzero(np.bincount(sectors)) * _ARC_BIN
    return bool(
        arc >= _LEAST_ARC
        and on_lining[upper].sum() >= _LEAST_ON * upper.sum()
        and np.mean(deviations > limit) < _MOST_OUTSIDE
    )
