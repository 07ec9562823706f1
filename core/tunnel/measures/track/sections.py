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

_SHORTEST, _LONGEST = 0.5, 1.25
"""A section takes the points this far before and behind it; further where they are sparse."""
_ENOUGH, _MOST_POINTS = 150, 320
_BOX = (0.075, -0.045, 0.06)
"""About the expected head: to each side, down and up."""
_BATCH = 200
MARGIN = 2.0


@dataclass(frozen=True)
class TrackSettings:
    head: Head = field(default_factory=lambda: Head(RAILS["60E1"].outline()))
    interval: float = 1.0
    nominal_gauge: float = 1.435
    gauge_depth: float = 0.014
    cant_base: float = 1.5
    twist_base: float = 3.0
    max_sigma: float = 0.003
    """Of the gauge and of the cant."""
    wire: bool = True
    stretch: Stretch = WHOLE


@dataclass(frozen=True)
class RailSections:
    """One entry for each section. Those that are by rail have a column for the left and one for the right."""

    along: np.ndarray
    centre: np.ndarray
    roll: np.ndarray
    """In radians; positive where the left rail is the higher."""
    gauge: np.ndarray
    wire: np.ndarray
    """Stagger + i · height, from the centre and in the rail plane's frame."""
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
        return RailSections(
            *(np.concatenate([getattr(part, own.name) for part in parts]) for own in fields(RailSections))
        )


@dataclass(frozen=True)
class Picture:
    """The points of one section's left and right head, in the frame of the outline that was fitted to each."""

    along: float
    heads: list[np.ndarray]


class RailMeasure:
    """A measure. It needs tiles with a margin of `MARGIN`."""

    def __init__(self, guide: Guide, along: np.ndarray, wired: np.ndarray, settings: TrackSettings) -> None:
        """`along` is that of each section, and `wired` says at which of them the wire is wanted."""
        self._guide, self._along, self._wired, self._settings = guide, along, wired, settings
        self.parts: list[RailSections] = []
        self.pictures: list[Picture] = []
        self.branches: list[float] = []

    def basis(self, tile: int) -> np.ndarray:
        """Its sections, and where the heads are expected."""
        own = self._along[slice(*np.searchsorted(self._along, np.array([tile, tile + 1]) * TILE))]
        expected = np.concatenate(self._guide.at(tile * TILE + np.arange(-MARGIN, TILE + MARGIN)))
        return np.concatenate([own, expected.real, expected.imag])

    def measure(self, tile: Tile) -> tuple[list[tuple[RailSections, Picture]], np.ndarray]:
        first, last = np.searchsorted(self._along, [tile.start, tile.start + TILE])
        rails, overhead = self._near_track(tile)
        batches = (slice(start, min(start + _BATCH, last)) for start in range(first, last, _BATCH))
        return [self._sections(batch, rails, overhead, tile.corridor.spacing) for batch in batches], self._branches(
            tile
        )

    def add(self, found: tuple[list[tuple[RailSections, Picture]], np.ndarray]) -> None:
        self.parts += [sections for sections, _ in found[0]]
        self.pictures += [picture for _, picture in found[0][:1]]
        self.branches += map(float, found[1])

    def _branches(self, tile: Tile) -> np.ndarray:
        centre, half = self._guide.at(tile.start + np.linspace(-tile.margin, TILE + tile.margin, 30))
        ends = centre + switches.SIDEWAYS * half / np.abs(half) * np.array([[-1], [1]])
        along, offset, height = _boxed(tile.sample, ends, 0, -switches.LEVEL, switches.LEVEL).thinned(30_000).rows.T
        middle, half = self._guide.at(along + tile.start)
        own = (offset + 1j * height - middle) * np.abs(half) / half
        level = (np.abs(own.imag) < switches.LEVEL) & (np.abs(own.real) < switches.SIDEWAYS)
        level &= np.abs(np.abs(own.real) - np.abs(half)) > 0.05
        return switches.slanting(along[level] + tile.start, own.real[level], max(0.5, tile.corridor.spacing))

    def _near_track(self, tile: Tile) -> tuple[list[_Cut], _Cut]:
        """The points about each head, and those overhead."""
        centre, half = self._guide.at(tile.start + np.linspace(-tile.margin, TILE + tile.margin, 30))
        sample, rails = tile.sample, []
        for side in (-1, 1):
            tops = centre + side * half
            cut = _Cut.of(_boxed(sample, tops, 0.1, -0.07, 0.08), tile.start)
            middle, step = self._guide.at(cut.along)
            own = (cut.points - middle - side * step) * np.abs(step) / step
            rails.append(cut[(np.abs(own.real) < _BOX[0]) & (own.imag > _BOX[1]) & (own.imag < _BOX[2])])
        raised = centre + 1j * half / np.abs(half) * np.array([[wire.LOWEST], [wire.HIGHEST]])
        overhead = _boxed(sample, raised, wire.SIDEWAYS, 0, 0) if self._settings.wire else sample[:0]
        return rails, _Cut.of(overhead, tile.start)

    def _sections(
        self, batch: slice, rails: list[_Cut], overhead: _Cut, spacing: float
    ) -> tuple[RailSections, Picture]:
        along, settings = self._along[batch], self._settings
        (middle, half), (heading, widening) = self._guide.at(along), self._guide.tangent(along)
        across = half / np.abs(half)
        windows = [
            _windows(cut, along, middle + side * half, heading + side * widening, across, side, spacing)
            for side, cut in zip((-1, 1), rails)
        ]
        left, right = (fit_heads(settings.head, own, settings.gauge_depth, max(0.3, 0.6 * spacing)) for own in windows)

        # In the guide's rail plane, about its centre.
        tops = -np.abs(half) - left.top.conj(), np.abs(half) + right.top
        plane = (tops[1] - tops[0]) / np.abs(tops[1] - tops[0])
        faces = [
            top + plane * side * (fit.face - fit.top.real) - settings.gauge_depth * plane.imag
            for side, top, fit in zip((-1, 1), tops, (left, right))
        ]
        skew = (heading / across).real + (right.slope.real - left.slope.real) / 2
        centre, turned = middle + across * (faces[0] + faces[1]) / 2, across * plane

        underside, sigma_wire = self._wire(overhead, along, self._wired[batch], spacing)
        by_rail = [own.name for own in fields(RailSections) if hasattr(left, own.name)]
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
        return sections, Picture(float(along[row]), [_on_outline(*own, row) for own in zip(windows, (left, right))])

    def _wire(self, cut: _Cut, along: np.ndarray, wanted: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
        """From the guide's centre, in its rail plane's frame."""
        underside, sigma = np.full(len(along), complex(np.nan, np.nan)), np.full(len(along), np.nan)
        middle, half = self._guide.at(cut.along)
        own = (cut.points - middle) * np.abs(half) / half
        inside = (np.abs(own.real) < wire.SIDEWAYS) & (own.imag > wire.LOWEST) & (own.imag < wire.HIGHEST)
        if wanted.any():
            found = wire.find_wire(cut.along[inside], own[inside], along[wanted], max(0.5, spacing))
            underside[wanted], sigma[wanted] = found
        return underside, sigma


@dataclass(frozen=True)
class _Cut:
    """Points in the order of `along`."""

    along: np.ndarray
    points: np.ndarray

    @staticmethod
    def of(points: Points, start: float) -> _Cut:
        along, offset, height = points[np.argsort(points.run, kind="stable")].rows.T
        return _Cut(along + start, offset + 1j * height)

    def __getitem__(self, which: np.ndarray) -> _Cut:
        return _Cut(self.along[which], self.points[which])


def _boxed(points: Points, places: np.ndarray, aside: float, down: float, up: float) -> Points:
    points = points[(points.height > places.imag.min() + down) & (points.height < places.imag.max() + up)]
    return points[(points.offset > places.real.min() - aside) & (points.offset < places.real.max() + aside)]


def _windows(
    cut: _Cut, along: np.ndarray, top: np.ndarray, rate: np.ndarray, across: np.ndarray, side: int, spacing: float
) -> Windows:
    """About a head that is expected at `top`, and moves by `rate` with each metre. The left one is mirrored."""
    nearby = np.searchsorted(cut.along, along + _SHORTEST) - np.searchsorted(cut.along, along - _SHORTEST)
    reach = np.maximum(np.clip(_SHORTEST * _ENOUGH / np.maximum(nearby, 1), _SHORTEST, _LONGEST), 1.1 * spacing)
    first, last = np.searchsorted(cut.along, along - reach), np.searchsorted(cut.along, along + reach)
    count = (last - first)[:, None]
    slots = np.arange(np.clip(count.max(), 1, _MOST_POINTS))
    if not len(cut.along):
        return Windows(np.zeros(count.shape, complex), np.zeros(count.shape), count > 0)
    # Uneven steps, which cannot keep pace with the scanner's turns.
    thinned = ((slots + slots * 0.618034 % 1) * count / len(slots)).astype(np.intp)
    index = np.minimum(first[:, None] + np.where(count > len(slots), thinned, slots), len(cut.along) - 1)
    real = slots < count
    ahead = (cut.along[index] - along[:, None]) * real
    points = (cut.points[index] - top[:, None] - rate[:, None] * ahead) / across[:, None] * real
    return Windows(points if side > 0 else -points.conj(), ahead, real)


def _on_outline(windows: Windows, fits: Fits, row: int) -> np.ndarray:
    level = windows.points[row] - fits.origin[row] - fits.slope[row] * windows.ahead[row]
    return (level * np.exp(-1j * fits.tilt[row]))[windows.real[row]].astype(np.complex64)
