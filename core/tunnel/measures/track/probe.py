"""Where the rails lie about the line, so that a line in another datum is noticed before anything is judged from it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ....geometry.contour import Contour
from ....runtime.progress import Progress
from ...cant import Cant
from ...census import TILE
from ...corridor import Corridor
from ...tiles import measure_tiles
from .finding import PairFinder, one_track, runs_on

HEAD_SPACING = 1.507
"""The middles of the heads lie this far apart on standard gauge, in metres."""
_MOST_TILES = 5
"""So many tiles are looked at. A wrong datum or CRS shows in all of them."""
_FEWEST_PAIRS = 4
"""A tile shows the track if rails were found in so many of its metres."""
_OWN_TRACK = 1.6
"""Rails whose centre lies further beside the line, in metres, are the next track's."""
_ROUGHLY = 0.015
"""The quick search places a head to about this, in metres."""
_ASTRAY = 0.12
"""No track is kept this far from its design, in metres, so the line is probably wrong."""
_OVER_A_RAIL = 0.5
"""An outline about the rails reaches at least this far to each side, in metres, as even a narrow-gauge vehicle does."""
_BELOW_THE_MIDDLE = 0.4
"""An outline about the rails has no more than this share of its height below the line. One about the axis has half."""


@dataclass(frozen=True)
class RailPlaces:
    """These are the places of the track's centre at some chainages, as offset and height from the line."""

    chainage: np.ndarray
    slew: np.ndarray
    lift: np.ndarray
    roll: np.ndarray
    """This is the sine of the roll, positive where the left rail is the higher."""
    resolution: float = 0.0
    """A departure of up to this much, in metres, may be the search's own."""

    @staticmethod
    def of_track(rows: Mapping[str, np.ndarray], cant_base: float) -> RailPlaces:
        """Returns the places from the summary of a measured track."""
        known = np.isfinite(rows["slew"] + rows["cant"])
        chainage, slew, lift, cant = (rows[name][known] for name in ("chainage", "slew", "lift", "cant"))
        return RailPlaces(chainage, slew, lift, cant / cant_base)

    def astray(self, design: Cant) -> tuple[float, float] | None:
        """Returns how far to the right and how high the rails usually lie, if that is too far for them to be on it."""
        if not len(self.chainage):
            return None
        slew, lift = float(np.median(self.slew)), float(np.median(self.lift - design.at(self.chainage, 2)))
        return (slew, lift) if max(abs(slew), abs(lift)) > _ASTRAY else None

    def sway(self, chainage: np.ndarray, design: Cant, height: float) -> np.ndarray:
        """Returns how far a vehicle of some height on these rails may stand from one on the design's."""
        if not len(self.chainage):
            return np.zeros(len(chainage))
        moved = np.hypot(self.slew, self.lift - design.at(self.chainage, 2)) - self.resolution
        rolled = np.abs(self.roll - design.at(self.chainage) / design.base) - self.resolution / design.base
        if self.resolution and design.rows is not None:
            rolled[:] = 0  # A few tiles cannot speak against a table, whose cant changes between them.
        return np.interp(chainage, self.chainage, np.maximum(moved, 0) + np.maximum(rolled, 0) * height)


NO_RAILS = RailPlaces(np.empty(0), np.empty(0), np.empty(0), np.empty(0))


def is_about_the_rails(outline: Contour) -> bool:
    """Returns whether a gauge or a design is drawn with the track's centre at 0, 0, as far as its shape tells."""
    (left, bottom), (right, top) = outline.low, outline.high
    return bool(min(-left, right) > _OVER_A_RAIL and -bottom < _BELOW_THE_MIDDLE * (top - bottom))


class _Probe(PairFinder):
    """This has a name of its own, so that an inspection in parts keeps its finds apart from those of the track."""


def probe_rails(corridor: Corridor, progress: Progress, spacing: float = HEAD_SPACING) -> RailPlaces:
    """Returns the rails' place in a few tiles along a corridor. It has none where no track was found."""
    tiles, finder = np.array(corridor.tiles()), _Probe(spacing)
    # The tiles at the ends may hold only a few points.
    counts = np.array([corridor.counts[tile].sum() for tile in tiles])
    tiles = tiles[counts >= 0.3 * np.median(counts)] if len(tiles) else tiles
    chosen = np.unique(tiles[np.linspace(0, len(tiles) - 1, min(len(tiles), _MOST_TILES)).astype(int)])
    measure_tiles(corridor, [finder], progress, chosen.tolist())
    pairs = runs_on(finder.result())
    pairs, rows = pairs[np.abs(pairs.centre.real) < _OWN_TRACK], []
    for tile in chosen:
        # The edges of the sleepers' blocks pair up too, beside the heads and beneath them.
        if len(found := one_track(pairs[np.floor(pairs.along / TILE) == tile])) >= _FEWEST_PAIRS:
            across = found.right - found.left
            values = found.along, found.centre.real, found.centre.imag, -across.imag / np.abs(across)
            rows.append(np.median(values, axis=1))
    along, slew, lift, roll = np.reshape(rows, (-1, 4)).T
    return RailPlaces(corridor.alignment.chainage(along), slew, lift, roll, _ROUGHLY)
