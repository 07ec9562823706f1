"""From the two fitted heads of a section to its gauge, its roll and its centre.

The rail plane lies on the highest points of both heads. The gauge is measured in it between the two gauge points,
square to the track, and the centre is midway between them. Places are offset + i · height from the alignment.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields

import numpy as np

from ...census import TILE
from ...points import Points
from ...stretch import WHOLE, Stretch
from ...tiles import Tile
from . import switches, wire
from .fitting import Fits, Windows, fit_heads
from .heads import RAILS, Head
from .lines import Guide

MARGIN = 2.0
"""A tile's points must reach so many metres beyond it, for the sections at its ends."""
_BATCH = 200
"""At most so many sections are fitted in one go, which bounds the memory."""
_GUIDE_PLACES = 30
"""The guide is read at so many places along a tile, to draw a box round it."""
_ROUGH_BOX = (0.1, -0.07, 0.08)
"""A head's points are first cut out with so many metres to each side, down and up. That holds the finer box below."""
_BOX_SIDE = 0.075
"""They lie within so many metres to each side of the expected top, which is about a head's width."""
_BOX_DOWN = -0.045
"""They lie above this height from it, in metres, which takes in the gauge face and leaves out the web."""
_BOX_UP = 0.06
"""They lie below this height, so that something on the rail is seen."""
_SHORTEST = 0.5
"""A section takes the points within so many metres before and behind it."""
_ENOUGH = 150
"""Where a head has fewer points there, the section reaches further in proportion."""
_LONGEST = 1.25
"""For that it reaches at most so many metres, since a head is fitted as straight."""
_BOTH_PROFILES = 1.1
"""It always reaches so many times the spacing of separate profiles, and so has one on each side."""
_MOST_POINTS = 320
"""It takes at most so many points of a head, which bounds the time."""
_GOLDEN = 0.618034
"""Multiples of the golden ratio thin them at uneven steps, which cannot keep pace with the scanner's turns."""
_NEAR_SECTION = 0.3
"""A head's nearest points lie within so many metres of its section, or the fit would only bridge a gap."""
_NEAREST_PROFILE = 0.6
"""They may also lie within this share of the spacing of separate profiles, which takes in the nearest one."""
_SLAB = 0.5
"""Wires and branching rails are followed in slabs of so many metres, or of one profile if that is more."""
_FOR_THE_BRANCHES = 30_000
"""Branching rails are looked for among at most so many points, which bounds the time."""
_OWN_HEAD = 0.05
"""Points within so many metres of the middle of one of the track's heads are no branch."""


@dataclass(frozen=True)
class TrackSettings:
    """These say how a track is measured. Lengths are in metres."""

    head: Head = field(default_factory=lambda: Head(RAILS["60E1"].outline()))
    interval: float = 1.0
    nominal_gauge: float = 1.435
    gauge_depth: float = 0.014
    cant_base: float = 1.5
    twist_base: float = 3.0
    max_sigma: float = 0.003
    """This is the largest sigma of the gauge and of the cant that is still ok."""
    wire: bool = True
    stretch: Stretch = WHOLE


@dataclass(frozen=True)
class RailSections:
    """Each array has an entry for each section. From `sigma_top` on, it has a column for each rail, left first."""

    along: np.ndarray
    centre: np.ndarray
    roll: np.ndarray
    """This is in radians, and is positive where the left rail is the higher."""
    gauge: np.ndarray
    wire: np.ndarray
    """This is stagger + i · height, from the centre and in the rail plane's frame."""
    sigma_wire: np.ndarray
    sigma_top: np.ndarray
    sigma_face: np.ndarray
    noise: np.ndarray
    found: np.ndarray
    free: np.ndarray
    face_seen: np.ndarray
    corner_fits: np.ndarray
    stepped: np.ndarray
    two_faces: np.ndarray

    @staticmethod
    def joined(parts: list[RailSections]) -> RailSections:
        """Returns the sections of all the parts, in their order."""
        names = [column.name for column in fields(RailSections)]
        return RailSections(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


@dataclass(frozen=True)
class Picture:
    """This has the points of one section's left and right head, each in the frame of the outline fitted to it."""

    along: float
    heads: list[np.ndarray]


class RailMeasure:
    """This measure fits both heads at each section. It needs tiles with a margin of `MARGIN`."""

    def __init__(self, guide: Guide, along: np.ndarray, wired: np.ndarray, settings: TrackSettings) -> None:
        """`along` is that of each section, and `wired` says at which of them the wire is wanted."""
        self._guide, self._along, self._wired, self._settings = guide, along, wired, settings
        self.parts: list[RailSections] = []
        self.pictures: list[Picture] = []
        self.branches: list[float] = []

    def basis(self, tile: int) -> np.ndarray:
        """Returns a tile's sections, and where the heads are expected."""
        along = self._along[slice(*np.searchsorted(self._along, np.array([tile, tile + 1]) * TILE))]
        expected = np.concatenate(self._guide.at(tile * TILE + np.arange(-MARGIN, TILE + MARGIN)))
        return np.concatenate([along, expected.real, expected.imag])

    def measure(self, tile: Tile) -> tuple[list[tuple[RailSections, Picture]], np.ndarray]:
        """Returns each batch of a tile's sections with a picture, and the `along` of any rails that branch."""
        first, last = np.searchsorted(self._along, [tile.start, tile.start + TILE])
        rails, overhead = self._near_track(tile)
        batches = (slice(start, min(start + _BATCH, last)) for start in range(first, last, _BATCH))
        measured = [self._sections(batch, rails, overhead, tile.corridor.spacing) for batch in batches]
        return measured, self._branches(tile)

    def add(self, found: tuple[list[tuple[RailSections, Picture]], np.ndarray]) -> None:
        batches, branches = found
        self.parts += [sections for sections, _ in batches]
        self.pictures += [picture for _, picture in batches[:1]]
        self.branches += map(float, branches)

    def _guide_over(self, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
        """Returns the guide's centre, and the step from it to the right head, along a tile and its margins."""
        return self._guide.at(tile.start + np.linspace(-tile.margin, TILE + tile.margin, _GUIDE_PLACES))

    def _branches(self, tile: Tile) -> np.ndarray:
        """Returns the `along` of rails that slant across the track in its own plane."""
        centre, half = self._guide_over(tile)
        ends = centre + switches.SIDEWAYS * half / np.abs(half) * np.array([[-1], [1]])
        boxed = _boxed(tile.sample, ends, 0, -switches.LEVEL, switches.LEVEL)
        run, offset, height = boxed.thinned(_FOR_THE_BRANCHES).rows.T
        middle, half = self._guide.at(run + tile.start)
        in_plane = (offset + 1j * height - middle) * np.abs(half) / half
        level = (np.abs(in_plane.imag) < switches.LEVEL) & (np.abs(in_plane.real) < switches.SIDEWAYS)
        level &= np.abs(np.abs(in_plane.real) - np.abs(half)) > _OWN_HEAD
        return switches.slanting(run[level] + tile.start, in_plane.real[level], max(_SLAB, tile.corridor.spacing))

    def _near_track(self, tile: Tile) -> tuple[list[_Cut], _Cut]:
        """Returns the points about each head, and those overhead."""
        centre, half = self._guide_over(tile)
        sample, rails = tile.sample, []
        for side in (-1, 1):
            tops = centre + side * half
            cut = _Cut.of(_boxed(sample, tops, *_ROUGH_BOX), tile.start)
            middle, step = self._guide.at(cut.along)
            from_top = (cut.points - middle - side * step) * np.abs(step) / step
            in_box = (np.abs(from_top.real) < _BOX_SIDE) & (from_top.imag > _BOX_DOWN) & (from_top.imag < _BOX_UP)
            rails.append(cut[in_box])
        raised = centre + 1j * half / np.abs(half) * np.array([[wire.LOWEST], [wire.HIGHEST]])
        overhead = _boxed(sample, raised, wire.SIDEWAYS, 0, 0) if self._settings.wire else sample[:0]
        return rails, _Cut.of(overhead, tile.start)

    def _sections(
        self, batch: slice, rails: list[_Cut], overhead: _Cut, spacing: float
    ) -> tuple[RailSections, Picture]:
        """Returns a batch of sections, and the picture of its middle one."""
        along, settings = self._along[batch], self._settings
        (middle, half), (heading, widening) = self._guide.at(along), self._guide.tangent(along)
        across = half / np.abs(half)
        windows = [
            _windows(cut, along, middle + side * half, heading + side * widening, across, side, spacing)
            for side, cut in zip((-1, 1), rails)
        ]
        near = max(_NEAR_SECTION, _NEAREST_PROFILE * spacing)
        left, right = (fit_heads(settings.head, window, settings.gauge_depth, near) for window in windows)

        # These places are in the guide's rail plane, about its centre.
        tops = -np.abs(half) - left.top.conj(), np.abs(half) + right.top
        plane = (tops[1] - tops[0]) / np.abs(tops[1] - tops[0])
        faces = [
            top + plane * side * (fit.face - fit.top.real) - settings.gauge_depth * plane.imag
            for side, top, fit in zip((-1, 1), tops, (left, right))
        ]
        skew = (heading / across).real + (right.slope.real - left.slope.real) / 2
        centre, turned = middle + across * (faces[0] + faces[1]) / 2, across * plane

        underside, sigma_wire = self._wire(overhead, along, self._wired[batch], spacing)
        by_rail = [column.name for column in fields(RailSections) if hasattr(left, column.name)]
        sections = RailSections(
            along,
            centre,
            -np.angle(turned),
            np.abs(faces[1] - faces[0]) / np.hypot(1, skew),
            (middle + across * underside - centre) / turned,
            sigma_wire,
            *(np.column_stack([getattr(left, name), getattr(right, name)]) for name in by_rail),
        )
        row = len(along) // 2
        heads = [_on_outline(window, fits, row) for window, fits in zip(windows, (left, right))]
        return sections, Picture(float(along[row]), heads)

    def _wire(self, cut: _Cut, along: np.ndarray, wanted: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
        """Returns the wire's underside from the guide's centre, in its rail plane's frame, and the sigma of that."""
        underside, sigma = np.full(len(along), complex(np.nan, np.nan)), np.full(len(along), np.nan)
        middle, half = self._guide.at(cut.along)
        places = (cut.points - middle) * np.abs(half) / half
        inside = (np.abs(places.real) < wire.SIDEWAYS) & (places.imag > wire.LOWEST) & (places.imag < wire.HIGHEST)
        if wanted.any():
            found = wire.find_wire(cut.along[inside], places[inside], along[wanted], max(_SLAB, spacing))
            underside[wanted], sigma[wanted] = found
        return underside, sigma


@dataclass(frozen=True)
class _Cut:
    """These are points as offset + i · height, in the order of `along`."""

    along: np.ndarray
    points: np.ndarray

    @staticmethod
    def of(points: Points, start: float) -> _Cut:
        along, offset, height = points[np.argsort(points.run, kind="stable")].rows.T
        return _Cut(along + start, offset + 1j * height)

    def __getitem__(self, which: np.ndarray) -> _Cut:
        return _Cut(self.along[which], self.points[which])


def _boxed(points: Points, places: np.ndarray, aside: float, down: float, up: float) -> Points:
    """Returns the points in the box round some places, widened to each side and moved at its bottom and its top."""
    points = points[(points.height > places.imag.min() + down) & (points.height < places.imag.max() + up)]
    return points[(points.offset > places.real.min() - aside) & (points.offset < places.real.max() + aside)]


def _windows(
    cut: _Cut, along: np.ndarray, top: np.ndarray, rate: np.ndarray, across: np.ndarray, side: int, spacing: float
) -> Windows:
    """Returns each section's points about a head that is expected at `top`, and moves by `rate` with each metre.

    The left head is mirrored, so that both are fitted alike.
    """
    nearby = np.searchsorted(cut.along, along + _SHORTEST) - np.searchsorted(cut.along, along - _SHORTEST)
    reach = np.clip(_SHORTEST * _ENOUGH / np.maximum(nearby, 1), _SHORTEST, _LONGEST)
    reach = np.maximum(reach, _BOTH_PROFILES * spacing)
    first, last = np.searchsorted(cut.along, along - reach), np.searchsorted(cut.along, along + reach)
    count = (last - first)[:, None]
    slots = np.arange(np.clip(count.max(), 1, _MOST_POINTS))
    if not len(cut.along):
        return Windows(np.zeros(count.shape, complex), np.zeros(count.shape), count > 0)
    thinned = ((slots + slots * _GOLDEN % 1) * count / len(slots)).astype(np.intp)
    index = np.minimum(first[:, None] + np.where(count > len(slots), thinned, slots), len(cut.along) - 1)
    real = slots < count
    ahead = (cut.along[index] - along[:, None]) * real
    points = (cut.points[index] - top[:, None] - rate[:, None] * ahead) / across[:, None] * real
    return Windows(points if side > 0 else -points.conj(), ahead, real)


def _on_outline(windows: Windows, fits: Fits, row: int) -> np.ndarray:
    """Returns one section's points in the frame of the outline that was fitted to them."""
    level = windows.points[row] - fits.origin[row] - fits.slope[row] * windows.ahead[row]
    return (level * np.exp(-1j * fits.tilt[row]))[windows.real[row]].astype(np.complex64)
