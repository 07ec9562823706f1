"""Whether the points that were set aside as strays might be something: a wire, a rod, or a thing that few rays met.

Dust falls at random. So a row or a pair is taken seriously if dust as dense as the strays round it would seldom make
one. With λ strays expected in the tube about a line through two points, m more lie in it by the chance

    P = P(Poisson(λ) ≥ m)

and the row is no accident if P, times the lines tried and the strays in a metre, is under `_ROWS_BY_CHANCE`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....geometry.voxels import voxel_keys
from ....runtime.lazy import spatial, special
from ....runtime.parallel import blocks

CONTEXT = 20.0
"""How far along the tunnel the evidence is gathered."""
_ROWS_BY_CHANCE, _PAIRS_BY_CHANCE = 0.0002, 0.001
"""In each metre of tunnel."""
_NEIGHBOURS = 12
_ROW_POINTS, _PLACE = 5, 0.05
_PLUMB, _STAGGER = 0.025, 0.25


@dataclass(frozen=True)
class _Search:
    squeeze: float
    """Lengths along the tunnel are divided by this."""
    reach: float
    width: float


_ANY_WAY = _Search(1.0, 2.2, 0.022)
_ALONG = _Search(25.0, 0.5, 0.03)
"""A wire runs on for many metres, within a few centimetres of a straight line."""


@dataclass(frozen=True)
class StrayVerdict:
    on_thing: np.ndarray
    """Which of the strays that were asked about count after all."""
    doubts: np.ndarray
    """Rows of two values of `along`, between which something may be in the gauge."""
    wire: np.ndarray
    """Rows of along, offset and height: the points in the gauge that lie on a wire."""


@dataclass(frozen=True)
class _Rows:
    """The best row through each point."""

    places: np.ndarray
    chance: np.ndarray
    spans: np.ndarray
    """Where its points inside the gauge begin and end."""


def judge_strays(
    rows: np.ndarray, stray: np.ndarray, asked: np.ndarray, least: int, spacing: float, core: float
) -> StrayVerdict:
    """Which strays lie on a thin thing, and where that is in doubt.

    Rows of along, offset, height and clearance: the strays, and the points of thin things in the gauge.

    `asked` indexes those to judge. The gauge's core lies deeper in it than `core`.
    """
    inside = rows[:, 3] < 0
    places = np.sort(rows[stray, 0])
    per_metre = np.maximum(np.diff(np.searchsorted(places, rows[asked, :1] + [-2, 2]))[:, 0] / 4, 0.25)
    any_way, pairs = _rows(rows, asked, _ANY_WAY, spacing)
    # One point stands for each half metre of a wire, so that its neighbours reach across a stretch where it was missed.
    _, kept, stand_in = np.unique(voxel_keys(rows[:, :3], np.array([0.5, 0.04, 0.04])), True, True)
    along = _rows(rows[kept], stand_in[asked], _ALONG, 0.0)[0]
    on_thing, doubtful = np.zeros(len(asked), bool), pairs * per_metre < _PAIRS_BY_CHANCE
    for found in (any_way, along):
        real = found.chance * per_metre < _ROWS_BY_CHANCE
        on_thing |= real & (found.places >= max(least, _ROW_POINTS))
        doubtful |= real
    # Dust would show in the gauge's core too. Without any there, nothing explains a lone point away.
    dust = stray & (rows[:, 3] < -core)
    dust[asked[doubtful]] = False
    others = np.diff(np.searchsorted(np.sort(rows[dust, 0]), rows[asked, :1] + [-CONTEXT, CONTEXT]))[:, 0] - dust[asked]
    doubtful = (doubtful | (others <= 0)) & inside[asked] & stray[asked]
    wire = (along.chance * per_metre < _ROWS_BY_CHANCE) & inside[asked]
    onward = np.minimum(2 * np.diff(along.spans[wire]) / (along.places[wire, None] - 1), 3.0)
    doubts = np.vstack([rows[asked[doubtful]][:, [0, 0]], along.spans[wire] + onward * [-1, 1]])
    return StrayVerdict(on_thing & stray[asked], doubts, rows[asked[wire], :3])


def wire_spans(wire: np.ndarray) -> np.ndarray:
    """From each point on a wire to one further on, as two values of `along`. They bridge a bend that no ray met."""
    if not len(wire):
        return np.empty((0, 2))
    half = _ALONG.squeeze * _ALONG.reach / 2
    places = wire / [half, _STAGGER, _STAGGER]
    distance, index = spatial.cKDTree(places).query(places + np.array([1, 0, 0]), p=np.inf, distance_upper_bound=1)
    return np.column_stack([wire[np.isfinite(distance), 0], wire[index[np.isfinite(distance)], 0]])


def _rows(rows: np.ndarray, asked: np.ndarray, search: _Search, spacing: float) -> tuple[_Rows, np.ndarray]:
    """And for each point, the chance that dust would put another as near to it, or as plumb above it."""
    points = ((rows[:, :3] - [rows[0, 0], 0, 0]) / [search.squeeze, 1, 1]).astype(np.float32)
    tree = spatial.cKDTree(points, balanced_tree=False)
    (places, chance, pairs), spans = np.zeros((3, len(asked))), np.zeros((len(asked), 2))
    for block in blocks(len(asked), 2000):
        own = asked[block]
        distance, index = (
            v[:, 1:] for v in tree.query(points[own], _NEIGHBOURS + 1, distance_upper_bound=search.reach)
        )
        found = np.isfinite(distance)
        index, radius = np.where(found, index, own[:, None]), np.clip(distance[:, -1], 1e-3, search.reach)
        steps = points[index] - points[own, None]
        squares = np.einsum("ijk,ijk->ij", steps, steps)
        ahead = steps @ steps.transpose(0, 2, 1) / np.sqrt(np.maximum(squares, 1e-12))[..., None]
        on_line = found[:, None] & (squares[:, None] - ahead**2 < search.width**2) & (squares > 1e-9)[..., None]
        best, each = on_line.sum(axis=2).argmax(axis=1), np.arange(len(own))
        members = on_line[each, best]
        # Places along the line count, and not points, or a line from a stray to any dense spot would be a row.
        marks = np.sort(np.where(members, np.rint(ahead[each, best] * search.squeeze / _PLACE), 0), axis=1)
        marks = np.sort(np.column_stack([marks, np.zeros(len(own))]), axis=1)
        places[block] = 1 + (np.diff(marks, axis=1) > 0).sum(axis=1)
        # The tube's share of the ball that holds the neighbours; or of the disc, where all lie in one profile.
        share = 1.5 * (search.width / radius) ** 2
        share = np.where((spacing > 0) & (np.abs(steps[each, best, 0]) < 0.05), 1.3 * search.width / radius, share)
        expected = (found.sum(axis=1) - members.sum(axis=1) + 1) * np.minimum(share, 1)
        chance[block] = special.gammainc(np.maximum(places[block] - 2, 1), expected) * found.sum(axis=1)
        chance[block][places[block] < 3] = np.inf
        fouling = np.where(members & (rows[index, 3] < 0), rows[index, 0], rows[own, :1])
        spans[block] = np.column_stack(
            [np.minimum(fouling.min(axis=1), rows[own, 0]), np.maximum(fouling.max(axis=1), rows[own, 0])]
        )
        pairs[block] = _pair_chance(steps, found, radius, spacing)
    return _Rows(places, chance, spans), pairs


def _pair_chance(steps: np.ndarray, found: np.ndarray, radius: np.ndarray, spacing: float) -> np.ndarray:
    """The number of strays expected in the least ball, or upright tube, that holds a neighbour."""
    distance = np.maximum(np.linalg.norm(steps, axis=2), 0.02)
    # Between profiles there are no points, so each one stands for a slice as thick as their spacing.
    ball = np.maximum(4.19 * distance**3, np.pi * distance**2 * spacing)
    tube = 2 * distance * 2 * _PLUMB * max(2 * _PLUMB, spacing)
    plumb = np.abs(steps[..., :2]).max(axis=2) < _PLUMB
    volume = np.where(found, np.where(plumb, np.minimum(ball, tube), ball), np.inf).min(axis=1)
    return volume * np.maximum(found.sum(axis=1) - 1, 0.5) / np.maximum(4.19 * radius**3, np.pi * radius**2 * spacing)
