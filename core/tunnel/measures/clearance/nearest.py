"""The points of one tile that come nearest to the gauge."""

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
_RAIL_NOISE, _HIGHEST_RAIL = 0.01, 0.2
_RAIL_BOX = np.array([6.0, 1.0, 1.0])
"""A rail head is narrow, so its points find company along the track."""


@dataclass(frozen=True)
class ClearanceSettings:
    interval: float = 1.0
    least_points: int = 3
    radius: float | None = None
    """Within which they must lie. None takes it from the density."""
    lowest: float = -math.inf
    least_coverage: float = 0.9
    longest_gap: float = 0.6
    stretch: Stretch = WHOLE
    widest_hole: float = 0.8


@dataclass(frozen=True)
class NearPoints:
    """Rows of along, offset, height and clearance."""

    counted: np.ndarray
    """The points inside the gauge, and the nearest of each section."""
    strays: np.ndarray
    """The lone points inside the gauge, or nearer to it than what counts."""
    thin: np.ndarray
    """Some of the counted points inside the gauge that could be on a wire."""
    rails: np.ndarray
    """The nearest of each section in the rails' zone."""


def rails_zone(gauge: SweptGauge, settings: ClearanceSettings) -> float:
    """The height above the rail plane up to which points are reported apart: that of the gauge's underside.

    A gauge that stands on the rail plane would be fouled by the noise of the rail heads, so the zone reaches a little
    into it. Where every point counts there is no zone.
    """
    underside = float(gauge.contour.low[1])
    if settings.least_points == 1:
        return -math.inf
    return underside if underside < -_RAIL_NOISE else float(np.clip(underside, _RAIL_NOISE, _HIGHEST_RAIL))


def search_tile(tile: Tile, gauge: SweptGauge, settings: ClearanceSettings, edges: np.ndarray) -> NearPoints:
    """The tile's points that come nearest to the gauge. The sections lie between `edges`, in `along`."""
    counts = tile.corridor.counts[tile.number].reshape(SLICES, -1).sum(axis=1)
    spacing = np.sqrt(TILE / SLICES * (gauge.contour.perimeter + 4) / np.maximum(counts, 1))
    radii = np.clip(2.2 * spacing, 0.03, 0.25) if settings.radius is None else np.full(SLICES, settings.radius)
    cuts = (edges[(edges > tile.start) & (edges < tile.start + TILE)] - tile.start).astype(np.float32)
    kept, bounds, rails = _gather(tile, gauge, settings, cuts, radii)
    section = np.searchsorted(cuts, kept[:, 0], side="right")
    in_tile = (kept[:, 0] >= 0) & (kept[:, 0] < TILE)
    own = np.flatnonzero(in_tile & (kept[:, 3] < np.maximum(bounds[section], 0) + 2 * gauge.contour.slack))
    u, v = gauge.from_section(tile.chainage(kept[own, 0]), kept[own, 1], kept[own, 2])
    above = v >= rails_zone(gauge, settings)
    own = own[above]
    rows = np.column_stack([kept[own, :3], gauge.contour.measure(u[above], v[above]).distance])
    order = np.lexsort((rows[:, 3], section[own]))
    company = Company(
        kept, settings.least_points, radii[np.clip(kept[:, 0] / TILE * SLICES, 0, SLICES - 1).astype(int)]
    )
    counted, strays = _judged(rows[order], own[order], section[own][order], company)
    thin = _reduced(counted[counted[:, 3] < 0], 0.05, 1, cuts)
    if len(thin):
        thin = thin[is_thin(thin[:, :3], _reduced(kept[kept[:, 3] < 0.15], 0.05, 1, cuts)[:, :3])]
    counted = _reduced(counted, 0.1, 1, cuts) if len(counted) > 5000 else counted
    return NearPoints(*(found + np.array([tile.start, 0, 0, 0]) for found in (counted, strays, thin, rails)))


def _gather(
    tile: Tile, gauge: SweptGauge, settings: ClearanceSettings, cuts: np.ndarray, radii: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Any point that is sure to count gives its section a clearance that others can only lessen. So few need a look.

    This returns those few with their company, as rows of run, offset, height and a rough clearance; the bound of each
    section between the `cuts`; and the rows of the rails' zone.
    """
    radius, least, zone = float(radii.min()), settings.least_points, rails_zone(gauge, settings)
    (sure, rails), kept = np.full((2, len(cuts) + 1, 4), np.inf), np.empty((0, 4))
    for points in filter(len, tile.every_point(float(radii.max()))):
        u, v = gauge.from_section(tile.chainage(points.run), points.offset, points.height)
        rough = gauge.contour.measure_quickly(u, v).distance
        if math.isfinite(settings.lowest):
            rough[v < settings.lowest] = np.inf
        section = places_among(cuts, points.run)
        if 0 <= points.run[0] < TILE:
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
    """A point may be company for one in the next section."""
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
    step = len(rough) // 2000 + 1
    levels = np.sort(rough[::step][wanted[::step] & np.isfinite(rough[::step])])
    tries = [*(levels[int(share * len(levels))] for share in (0.04, 0.3) if len(levels)), np.inf]
    for attempt, level in enumerate(tries):
        bounds = np.where(np.isinf(sure[:, 3]), level, -np.inf) if attempt else np.minimum(sure[:, 3], level)
        some = np.flatnonzero((rough < bounds.astype(np.float32).take(section)) & wanted)
        rows = np.column_stack([points[some].rows, rough[some]])
        keys = voxel_keys(rows[:, :3], radius / math.sqrt(3))
        order = np.lexsort((rows[:, 3], keys))
        # A point counts if it has enough nearer ones in its own small box.
        order = order[least - 1 :][keys[order][least - 1 :] == keys[order][: max(len(order) - least + 1, 0)]]
        order = order[np.argsort(-rows[order, 3])]
        sure[section[some[order]]] = rows[order]
        if np.isfinite(sure[:, 3]).all():
            return


def _reduced(rows: np.ndarray, radius: float, least: int, cuts: np.ndarray) -> np.ndarray:
    """The nearest few in each small box and section, all of which are company for each other."""
    keys = voxel_keys(rows[:, :3], radius / math.sqrt(3)) * 2 + np.searchsorted(cuts, rows[:, 0], side="right") % 2
    order = np.lexsort((rows[:, 3], keys))
    keys = keys[order]
    return rows[order[np.append(np.ones(min(least, len(keys)), bool), keys[least:] != keys[:-least])]]


def _judged(
    rows: np.ndarray, index: np.ndarray, section: np.ndarray, company: Company
) -> tuple[np.ndarray, np.ndarray]:
    """Rows come by section, nearest first. All inside the gauge are judged, and the rest until one counts."""
    rank = np.arange(len(rows)) - np.searchsorted(section, section)
    verdict, reach = np.zeros(len(rows), np.int8), 4
    while True:
        open_section = ~np.isin(section, section[verdict > 0])
        asked = np.flatnonzero((verdict == 0) & ((rows[:, 3] < 0) | ((rank < reach) & open_section)))
        verdict[asked] = np.where(company.counts(index[asked]), 1, -1)
        if reach > rank[open_section].max(initial=0):
            break
        reach *= 4
    return rows[verdict > 0], rows[verdict < 0]


Settings = ClearanceSettings  # Its released name.
