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
"""The evidence is gathered over so many metres along the tunnel, each way."""
_ROWS_BY_CHANCE = 0.0002
"""Dust may pass for a row so often in each metre of tunnel, which is once in 5 km."""
_PAIRS_BY_CHANCE = 0.001
"""It may pass for a pair so often, which is once in a kilometre. A pair only raises a doubt."""
_DENSITY_REACH = 2
"""The strays in a metre are counted over so many metres each way."""
_NEIGHBOURS = 12
"""A row through a point is looked for among so many of its nearest neighbours."""
_FEWEST_IN_ROW = 3
"""A row has at least so many places, since any two lie on a line."""
_ROW_POINTS = 5
"""A row of so many places is a thing, and its points count. A shorter one only raises a doubt."""
_PLACE = 0.05
"""Points in the same step of so many metres along a line are one place on it."""
_IN_PROFILE = 0.05
"""Two points lie in one profile if they are under so many metres apart along the tunnel."""
_TUBE_IN_BALL = 1.5
"""A thin tube through a ball takes up this share of it, times the square of the ratio of their radii."""
_STRIP_IN_DISC = 1.3
"""A thin strip through a disc takes up this share of it, about 4/π, times its half-width over the radius."""
_BALL = 4.19
"""A ball's volume is this, 4π/3, times the cube of its radius."""
_CLOSEST_PAIR = 0.02
"""Two points are taken to be at least so many metres apart, or one that was stored twice would be a sure pair."""
_PLUMB = 0.025
"""A point is plumb above another, as on a hanging rod, if it is within so many metres of that in run and offset."""
_LEANING = 0.08
"""A row hangs plumb, as a loose cable does, if it leans by less than so many metres to the metre."""
_HANGING = 0.4
"""Its next two points lie within so many metres. A stray far beneath a hanger is plumb with it by chance."""
_PLUMB_SHARE = 0.05
"""This share of the directions in a profile are so plumb. A row of dust that is plumb too is as much rarer.

That raises only a doubt, since a tripod's rays crowd at its zenith, and its dust with them.
"""
_WIRE_BOX = np.array([0.5, 0.04, 0.04])
"""One point stands for each box of these metres of a wire, so that its neighbours reach across a missed stretch."""
_ONWARD_STEPS = 2
"""A wire may run on unseen beyond its last point, by so many of the mean steps between its points."""
_MOST_ONWARD = 3.0
"""It is taken to do so for at most so many metres."""
_STAGGER = 0.25
"""Two points may be on one wire if they differ by under so many metres in offset and height, as where it zigzags."""
_AT_ONCE = 2000
"""So many points are judged at once, which bounds the memory."""


@dataclass(frozen=True)
class _Search:
    """This is one way to look for rows."""

    squeeze: float
    """Lengths along the tunnel are divided by this."""
    reach: float
    """Neighbours lie within so many metres, after the squeeze."""
    width: float
    """The points of a row lie within so many metres of its line."""
    fellows: tuple[float, float, float]
    """The next points of the same thing lie within so many metres along, across and up."""


_ANY_WAY = _Search(squeeze=1.0, reach=2.2, width=0.022, fellows=(1.2, 1.2, 1.2))
"""A rod may point in any direction, but is short and straight."""
_ALONG = _Search(squeeze=25.0, reach=0.5, width=0.03, fellows=(12.5, 0.2, 0.2))
"""A wire runs on for many metres, within a few centimetres of a straight line."""


@dataclass(frozen=True)
class StrayVerdict:
    """This is what the strays turned out to be."""

    on_thing: np.ndarray
    """This says which of the strays that were asked about count after all."""
    doubts: np.ndarray
    """These are rows of two values of `along`, between which something may be in the gauge."""
    wire: np.ndarray
    """These are the points in the gauge that lie on a wire, as rows of along, offset and height."""


@dataclass(frozen=True)
class _Rows:
    """These are the best rows, one through each point."""

    places: np.ndarray
    """This is the number of its places."""
    chance: np.ndarray
    """This is P times the number of lines that were tried. It is infinite where there is no row."""
    spans: np.ndarray
    """This says where its points inside the gauge begin and end."""
    hangs: np.ndarray
    """This marks the rows that are plumb, and close together at the point."""


def judge_strays(
    rows: np.ndarray, stray: np.ndarray, asked: np.ndarray, least: int, spacing: float, core: float
) -> StrayVerdict:
    """Returns which strays lie on a thin thing, and where that is in doubt.

    `rows` has along, offset, height and clearance, for the strays and for the points of thin things in the gauge.
    `stray` marks the first, and `asked` indexes those to judge. The gauge's core lies deeper in it than `core`.
    """
    inside = rows[:, 3] < 0
    nearby = _count_within(rows[stray, 0], rows[asked, 0], _DENSITY_REACH)
    per_metre = np.maximum(nearby, 1) / (2 * _DENSITY_REACH)

    any_way, pairs = _rows(rows, asked, _ANY_WAY, spacing)
    _, kept, stand_in = np.unique(voxel_keys(rows[:, :3], _WIRE_BOX), return_index=True, return_inverse=True)
    along = _rows(rows[kept], stand_in[asked], _ALONG, 0.0)[0]
    on_thing = np.zeros(len(asked), bool)
    doubtful = pairs * per_metre < _PAIRS_BY_CHANCE
    doubtful |= any_way.hangs & (_PLUMB_SHARE * any_way.chance * per_metre < _ROWS_BY_CHANCE)
    for best, search in ((any_way, _ANY_WAY), (along, _ALONG)):
        real = best.chance * per_metre < _ROWS_BY_CHANCE
        on_thing |= _borne_out(rows[asked, :3], real & (best.places >= max(least, _ROW_POINTS)), search)
        doubtful |= real

    # Dust would show in the gauge's core too. Without any there, nothing explains a lone point away.
    dust = stray & (rows[:, 3] < -core)
    dust[asked[doubtful]] = False
    other_dust = _count_within(rows[dust, 0], rows[asked, 0], CONTEXT) - dust[asked]
    doubtful = (doubtful | (other_dust <= 0)) & inside[asked] & stray[asked]

    wire = (along.chance * per_metre < _ROWS_BY_CHANCE) & inside[asked]
    onward = np.minimum(_ONWARD_STEPS * np.diff(along.spans[wire]) / (along.places[wire, None] - 1), _MOST_ONWARD)
    doubts = np.vstack([rows[asked[doubtful]][:, [0, 0]], along.spans[wire] + onward * [-1, 1]])
    return StrayVerdict(on_thing & stray[asked], doubts, rows[asked[wire], :3])


def _borne_out(points: np.ndarray, in_row: np.ndarray, search: _Search) -> np.ndarray:
    """Returns the points in a row that have two others near them which are in a row too.

    A line from one speck of dust may end on a wire, or cross a crowd of specks. A thing's points find each other.
    """
    borne_out = in_row.copy()
    if in_row.any():
        places = points[in_row] / search.fellows
        borne_out[in_row] = spatial.cKDTree(places).query(places, _FEWEST_IN_ROW)[0][:, -1] <= 1
    return borne_out


def _count_within(along: np.ndarray, middles: np.ndarray, reach: float) -> np.ndarray:
    """Returns how many values of `along` lie within the reach of each middle."""
    ordered = np.sort(along)
    return np.searchsorted(ordered, middles + reach) - np.searchsorted(ordered, middles - reach)


def wire_spans(wire: np.ndarray) -> np.ndarray:
    """Returns the `along` of each point on a wire and of one further on. Such spans bridge a bend that no ray met."""
    if not len(wire):
        return np.empty((0, 2))
    # In these units, the box of half-width 1 about a place 1 ahead starts at the point and ends at the search's reach.
    half = _ALONG.squeeze * _ALONG.reach / 2
    places = wire / [half, _STAGGER, _STAGGER]
    distance, index = spatial.cKDTree(places).query(places + np.array([1, 0, 0]), p=np.inf, distance_upper_bound=1)
    runs_on = np.isfinite(distance)
    return np.column_stack([wire[runs_on, 0], wire[index[runs_on], 0]])


def _rows(rows: np.ndarray, asked: np.ndarray, search: _Search, spacing: float) -> tuple[_Rows, np.ndarray]:
    """Returns the best row through each point that is asked about, and that point's `_pair_chance`."""
    points = ((rows[:, :3] - [rows[0, 0], 0, 0]) / [search.squeeze, 1, 1]).astype(np.float32)
    tree = spatial.cKDTree(points, balanced_tree=False)
    places, chance, pairs = np.zeros((3, len(asked)))
    spans, hangs = np.zeros((len(asked), 2)), np.zeros(len(asked), bool)
    for block in blocks(len(asked), _AT_ONCE):
        judged = asked[block]
        distance, index = tree.query(points[judged], _NEIGHBOURS + 1, distance_upper_bound=search.reach)
        distance, index = distance[:, 1:], index[:, 1:]  # The nearest is the point itself.
        in_reach = np.isfinite(distance)
        neighbours = in_reach.sum(axis=1)
        index = np.where(in_reach, index, judged[:, None])
        radius = np.clip(distance[:, -1], 1e-3, search.reach)

        # The line to each neighbour is tried. The axes are the point, the line, and the neighbour that may lie on it.
        steps = points[index] - points[judged, None]
        squares = np.einsum("ijk,ijk->ij", steps, steps)
        ahead = steps @ steps.transpose(0, 2, 1) / np.sqrt(np.maximum(squares, 1e-12))[..., None]
        on_line = in_reach[:, None] & (squares[:, None] - ahead**2 < search.width**2) & (squares > 1e-9)[..., None]
        best = np.arange(len(judged)), on_line.sum(axis=2).argmax(axis=1)
        members = on_line[best]

        # Places along the line count, and not points, or a line from a stray to any dense spot would be a row.
        marks = np.where(members, np.rint(ahead[best] * search.squeeze / _PLACE), 0)
        marks = np.sort(np.column_stack([marks, np.zeros(len(judged))]), axis=1)
        places[block] = 1 + (np.diff(marks, axis=1) > 0).sum(axis=1)

        # This is the tube's share of the ball that holds the neighbours; or of the disc, where all lie in one profile.
        in_profile = (spacing > 0) & (np.abs(steps[best][:, 0]) < _IN_PROFILE)
        of_ball, of_disc = _TUBE_IN_BALL * (search.width / radius) ** 2, _STRIP_IN_DISC * search.width / radius
        share = np.where(in_profile, of_disc, of_ball)
        expected = (neighbours - members.sum(axis=1) + 1) * np.minimum(share, 1)
        chance[block] = special.gammainc(np.maximum(places[block] - 2, 1), expected) * neighbours
        is_plumb = np.hypot(*steps[best][:, :2].T) * search.squeeze < _LEANING * np.abs(steps[best][:, 2])
        hangs[block] = is_plumb & (np.sum(members & (distance < _HANGING), axis=1) >= _FEWEST_IN_ROW - 1)
        chance[block][places[block] < _FEWEST_IN_ROW] = np.inf

        fouling = np.where(members & (rows[index, 3] < 0), rows[index, 0], rows[judged, :1])
        spans[block, 0] = np.minimum(fouling.min(axis=1), rows[judged, 0])
        spans[block, 1] = np.maximum(fouling.max(axis=1), rows[judged, 0])
        pairs[block] = _pair_chance(steps, in_reach, radius, spacing)
    return _Rows(places, chance, spans, hangs), pairs


def _pair_chance(steps: np.ndarray, in_reach: np.ndarray, radius: np.ndarray, spacing: float) -> np.ndarray:
    """Returns the chance that dust would put another point as near to each, or as plumb above it.

    That is the number of strays expected in the least ball, or upright tube, that holds a neighbour.
    """
    distance = np.maximum(np.linalg.norm(steps, axis=2), _CLOSEST_PAIR)
    ball = _ball(distance, spacing)
    tube = 2 * distance * 2 * _PLUMB * max(2 * _PLUMB, spacing)
    plumb = np.abs(steps[..., :2]).max(axis=2) < _PLUMB
    volume = np.where(in_reach, np.where(plumb, np.minimum(ball, tube), ball), np.inf).min(axis=1)
    others = np.maximum(in_reach.sum(axis=1) - 1, 0.5)  # To have seen no other stray does not prove that there is none.
    return volume * others / _ball(radius, spacing)


def _ball(radius: np.ndarray, spacing: float) -> np.ndarray:
    """Returns the volume that the points within a radius stand for. A profile stands for a slice of `spacing`."""
    return np.maximum(_BALL * radius**3, np.pi * radius**2 * spacing)
