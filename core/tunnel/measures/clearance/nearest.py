"""The points of one tile that come nearest to the gauge.

1. `_gather` goes through every point with a rough clearance, and keeps the few that could matter.
2. Those get their exact clearance, which is negative inside the gauge.
3. `_judged` asks, from the nearest outwards, which of them have company and so count.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....geometry.arrays import places_among
from ....geometry.voxels import voxel_keys
from ...census import SLICES, TILE
from ...gauge import SweptGauge
from ...points import Points
from ...stretch import WHOLE, Stretch
from ...tiles import Tile
from .company import Company, is_thin

_MOST_ROWS = 1_000_000
"""More gathered points than this are thinned, so that a wall across the gauge cannot fill the memory."""
_RAIL_NOISE = 0.01
"""The points of a rail head scatter up to so many metres above the rail plane."""
_HIGHEST_RAIL = 0.2
"""The rails' zone ends so many metres above the rail plane, however high the gauge's underside is."""
_RAIL_BOX = np.array([6.0, 1.0, 1.0])
"""These factors stretch the radius of company in the rails' zone. A head is narrow, so its company lies along it."""
_WALL_EXCESS = 4
"""For the density, the wall is taken to be so many metres longer round than the gauge, as if it stood 0.6 m off."""
_RADIUS_SPACINGS = 2.2
"""The radius of company is so many mean spacings of the points. On a surface, it then holds about fifteen."""
_LEAST_RADIUS = 0.03
"""It is at least so many metres, since a thin thing gets fewer points than a dense wall."""
_MOST_RADIUS = 0.25
"""It is at most so many metres, or strays in a sparse cloud would be company for each other."""
_THIN_RADIUS = 0.05
"""In the search for wires, one point stands for all within so many metres, so that a few neighbours reach far."""
_BY_THE_GAUGE = 0.15
"""Points up to so many metres outside the gauge can show that one inside is on a surface. `is_thin` looks less far."""
_MOST_COUNTED = 5000
"""A tile with more counted points has them thinned, since they only have to show where it is fouled."""
_COUNTED_RADIUS = 0.1
"""The nearest one then stands for all within so many metres."""
_LEVEL_POINTS = 2000
"""The clearances up to which points are tried are taken from at most so many of them."""
_TRIED_SHARES = (0.04, 0.3)
"""These shares of the nearest points are tried in turn for one that is sure to count, before all of them are."""
_BATCH_GROWTH = 4
"""So many of a section's nearest points are judged first, and then so many times more each time until one counts."""


@dataclass(frozen=True)
class ClearanceSettings:
    """These are the user's choices for a check of clearance. Lengths are in metres."""

    interval: float = 1.0
    least_points: int = 3
    """A point counts if it is one of so many close together."""
    radius: float | None = None
    """They must lie within this. None takes it from the density."""
    lowest: float = -math.inf
    """Points below this height in the gauge's frame are ignored."""
    least_coverage: float = 0.9
    longest_gap: float = 0.6
    stretch: Stretch = WHOLE
    widest_hole: float = 0.8


@dataclass(frozen=True)
class NearPoints:
    """These are a tile's points near the gauge, as rows of along, offset, height and clearance."""

    counted: np.ndarray
    """These are the points inside the gauge, and the nearest of each section."""
    strays: np.ndarray
    """These are the lone points inside the gauge, or nearer to it than what counts."""
    thin: np.ndarray
    """These are some of the counted points inside the gauge that could be on a wire."""
    rails: np.ndarray
    """These are the nearest of each section in the rails' zone."""


def rails_zone(gauge: SweptGauge, settings: ClearanceSettings) -> float:
    """Returns the height above the rail plane up to which points are reported apart: that of the gauge's underside.

    A gauge that stands on the rail plane would be fouled by the noise of the rail heads, so the zone reaches a little
    into it. Where every point counts there is no zone.
    """
    underside = float(gauge.contour.low[1])
    if settings.least_points == 1:
        return -math.inf
    return underside if underside < -_RAIL_NOISE else float(np.clip(underside, _RAIL_NOISE, _HIGHEST_RAIL))


def search_tile(tile: Tile, gauge: SweptGauge, settings: ClearanceSettings, edges: np.ndarray) -> NearPoints:
    """Returns the tile's points that come nearest to the gauge. The sections lie between `edges`, in `along`."""
    radii = _radii(tile, gauge, settings)
    cuts = (edges[(edges > tile.start) & (edges < tile.start + TILE)] - tile.start).astype(np.float32)
    kept, bounds, rails = _gather(tile, gauge, settings, cuts, radii)

    # Of the gathered points, some are there only as company. The others get their exact clearance.
    section = np.searchsorted(cuts, kept[:, 0], side="right")
    in_tile = (kept[:, 0] >= 0) & (kept[:, 0] < TILE)
    near = np.flatnonzero(in_tile & (kept[:, 3] < np.maximum(bounds[section], 0) + 2 * gauge.contour.slack))
    u, v = gauge.from_section(tile.chainage(kept[near, 0]), kept[near, 1], kept[near, 2])
    above = v >= rails_zone(gauge, settings)
    near = near[above]
    rows = np.column_stack([kept[near, :3], gauge.contour.measure(u[above], v[above]).distance])

    order = np.lexsort((rows[:, 3], section[near]))
    slice_of = np.clip(kept[:, 0] / TILE * SLICES, 0, SLICES - 1).astype(int)
    company = Company(kept, settings.least_points, radii[slice_of])
    counted, strays = _judged(rows[order], near[order], section[near][order], company)

    thin = _reduced(counted[counted[:, 3] < 0], _THIN_RADIUS, 1, cuts)
    if len(thin):
        others = _reduced(kept[kept[:, 3] < _BY_THE_GAUGE], _THIN_RADIUS, 1, cuts)
        thin = thin[is_thin(thin[:, :3], others[:, :3])]
    if len(counted) > _MOST_COUNTED:
        counted = _reduced(counted, _COUNTED_RADIUS, 1, cuts)
    to_along = np.array([tile.start, 0, 0, 0])
    return NearPoints(counted + to_along, strays + to_along, thin + to_along, rails + to_along)


def _radii(tile: Tile, gauge: SweptGauge, settings: ClearanceSettings) -> np.ndarray:
    """Returns the radius of company in each slice of the tile: the user's, or else one that suits the density."""
    if settings.radius is not None:
        return np.full(SLICES, settings.radius)
    counts = tile.corridor.counts[tile.number].reshape(SLICES, -1).sum(axis=1)
    wall_area = TILE / SLICES * (gauge.contour.perimeter + _WALL_EXCESS)
    spacing = np.sqrt(wall_area / np.maximum(counts, 1))
    return np.clip(_RADIUS_SPACINGS * spacing, _LEAST_RADIUS, _MOST_RADIUS)


def _gather(
    tile: Tile, gauge: SweptGauge, settings: ClearanceSettings, cuts: np.ndarray, radii: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the few points that need a look, the bound of each section between the `cuts`, and the rails' rows.

    Any point that is sure to count gives its section a clearance that others can only lessen. That is its bound. The
    points within it come with their company, as rows of run, offset, height and a rough clearance.
    """
    radius, least, zone = float(radii.min()), settings.least_points, rails_zone(gauge, settings)
    sure, rails = np.full((2, len(cuts) + 1, 4), np.inf)
    kept = np.empty((0, 4))
    for points in filter(len, tile.every_point(float(radii.max()))):
        u, v = gauge.from_section(tile.chainage(points.run), points.offset, points.height)
        rough = gauge.contour.measure_quickly(u, v).distance
        if math.isfinite(settings.lowest):
            rough[v < settings.lowest] = np.inf
        section = places_among(cuts, points.run)
        if 0 <= points.run[0] < TILE:  # The points of the margins come in parts of their own.
            _tighten(sure, section, points, rough, v >= zone, least, radius)
            _tighten(rails, section, points, rough, v < zone, least, radius * _RAIL_BOX)
        limits = _limits(sure[:, 3]) + radii.max() + 2 * gauge.contour.slack
        # What lies just within the zone is company for what stands on it, but is not judged itself.
        close = np.flatnonzero((rough < limits.take(section)) & (v > zone - radius))
        kept = np.vstack([kept, np.column_stack([points[close].rows, rough[close]])])
        if len(kept) > _MOST_ROWS:
            kept = _reduced(kept, radius, least, cuts)
    return kept, sure[:, 3], rails[np.isfinite(rails[:, 3])]


def _limits(bounds: np.ndarray) -> np.ndarray:
    """Returns the greatest of each section's bound and its neighbours', since company may lie in the next section."""
    known = np.where(np.isfinite(bounds), bounds, 0)
    return np.maximum.reduce([np.maximum(bounds, 0), np.roll(known, 1), np.roll(known, -1)])


def _tighten(
    sure: np.ndarray,
    section: np.ndarray,
    points: Points,
    rough: np.ndarray,
    wanted: np.ndarray,
    least: int,
    radius: float | np.ndarray,
) -> None:
    """Replaces each section's row of `sure` by any nearer of the wanted points that is sure to count.

    The nearest few are tried first, and the others only for a section that is still without a row.
    """
    step = len(rough) // _LEVEL_POINTS + 1
    sampled = np.sort(rough[::step][wanted[::step] & np.isfinite(rough[::step])])
    levels = [sampled[int(share * len(sampled))] for share in _TRIED_SHARES] if len(sampled) else []
    for attempt, level in enumerate([*levels, np.inf]):
        bounds = np.where(np.isinf(sure[:, 3]), level, -np.inf) if attempt else np.minimum(sure[:, 3], level)
        tried = np.flatnonzero((rough < bounds.astype(np.float32).take(section)) & wanted)
        rows = np.column_stack([points[tried].rows, rough[tried]])
        # A point counts if it has enough nearer ones in its own small box, whose diagonal is the radius.
        keys = voxel_keys(rows[:, :3], radius / math.sqrt(3))
        order = np.lexsort((rows[:, 3], keys))
        keys = keys[order]
        counting = order[least - 1 :][keys[least - 1 :] == keys[: max(len(keys) - least + 1, 0)]]
        # The nearest is written last, and so is the one that stays.
        counting = counting[np.argsort(-rows[counting, 3])]
        sure[section[tried[counting]]] = rows[counting]
        if np.isfinite(sure[:, 3]).all():
            return


def _reduced(rows: np.ndarray, radius: float, least: int, cuts: np.ndarray) -> np.ndarray:
    """Returns the `least` nearest rows in each small box and section, all of which are company for each other."""
    section = np.searchsorted(cuts, rows[:, 0], side="right")
    keys = voxel_keys(rows[:, :3], radius / math.sqrt(3)) * 2 + section % 2
    order = np.lexsort((rows[:, 3], keys))
    keys = keys[order]
    among_first = np.append(np.ones(min(least, len(keys)), bool), keys[least:] != keys[:-least])
    return rows[order[among_first]]


def _judged(
    rows: np.ndarray, index: np.ndarray, section: np.ndarray, company: Company
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the rows that count, and the strays. All inside the gauge are judged, and the rest until one counts.

    The rows come by section, nearest first. `index` has the place of each among the company's points.
    """
    rank = np.arange(len(rows)) - np.searchsorted(section, section)
    verdict = np.zeros(len(rows), np.int8)  # It becomes 1 for a point that counts, and -1 for a stray.
    reach = _BATCH_GROWTH
    while True:
        open_section = ~np.isin(section, section[verdict > 0])
        asked = np.flatnonzero((verdict == 0) & ((rows[:, 3] < 0) | ((rank < reach) & open_section)))
        verdict[asked] = np.where(company.counts(index[asked]), 1, -1)
        if reach > rank[open_section].max(initial=0):
            break
        reach *= _BATCH_GROWTH
    return rows[verdict > 0], rows[verdict < 0]


Settings = ClearanceSettings  # Its released name.
