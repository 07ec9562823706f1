"""Candidate places: every way in which three or more points of a group of stations fit the control list."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...geometry.pose import Pose, fit_rigid, spread
from ...runtime.lazy import metrics, spatial, transform
from . import evidence
from .evidence import Agreement
from .groups import Groups
from .survey import SIGMAS_APART, Survey

_SCALE_SLACK = 0.0012
"""No grid in use is further from the ground than this."""
_KNOWN_SCALE, _UNKNOWN_SCALE = 1e-5, 3.0
"""The sigma of a likely scale, and the price of any other."""
_DRIFT, _STRETCH = 0.0015, 5e-5
"""How far a chain of stations may bend aside, and the sigma of its length, for each metre."""
_THIRDS = 7
_ALIKE, _KNOCK = 0.5, 0.05
_SMALL_GROUP = 60
_SEEDS_AT_ONCE = 100_000
"""It bounds the memory, and does not change the result."""
_LOCAL = 6
"""A chain bends, so it is laid on this many control points at a time."""


@dataclass(frozen=True, eq=False)
class Place:
    views: np.ndarray
    control: np.ndarray
    """The control point of each of `views`."""
    agreement: Agreement
    knocked: int
    """How many more control points have a target near them, and not on them."""

    def contradicts(self, other: Place) -> bool:
        """Two that share three matches are one place, whatever they make of the other targets."""
        shared = np.equal.outer(self.views, other.views) & np.equal.outer(self.control, other.control)
        return bool(shared.sum() < 3)


class Places:
    """The control list, made ready for searching."""

    def __init__(self, survey: Survey) -> None:
        self.survey, self.numbers = survey, np.flatnonzero(survey.complete)
        self.listed = survey.listed[self.numbers]
        self._found: dict[tuple[int, ...], list[Place]] = {}
        self._rough: dict[tuple[int, ...], list[Place]] = {}
        if len(self.listed) >= 3:
            control_sigma = float(np.median(survey.listed_sigma[self.numbers]))
            self.tolerance = math.hypot(survey.tolerance, 0.7 * SIGMAS_APART * control_sigma)
            self.tree = spatial.cKDTree(self.listed)
            distances, nearest = self.tree.query(self.listed, min(len(self.listed), _THIRDS + 1))
            self.distances, self.nearest = distances[:, 1:], nearest[:, 1:]
            sides = self.distances[:, :2]
            self.lookalikes = spatial.cKDTree(sides).query_ball_point(sides, _ALIKE, p=np.inf, return_length=True)

    def of(self, groups: Groups, station: int) -> list[Place]:
        """For the group of this station."""
        members = tuple(map(int, groups.members(station)))
        if members not in self._found:
            self._found[members] = self._search(_Pattern.of(groups, station)) if len(self.listed) >= 3 else []
        return self._found[members]

    def but_for_a_knock(self, groups: Groups, station: int) -> list[Place]:
        """The triangles that would fit if one of their targets had been knocked."""
        members = tuple(map(int, groups.members(station)))
        if members not in self._rough:
            pattern = _Pattern.of(groups, station)
            self._rough[members] = [
                Place(pattern.views[points], self.numbers[control], self._agreement(pattern, points, control), 1)
                for points, control in self._triangles(pattern, _KNOCK)
            ]
        return self._rough[members]

    def _search(self, pattern: _Pattern) -> list[Place]:
        if len(pattern.views) < 3 or np.linalg.norm(np.ptp(pattern.xyz, axis=0)) < 0.99 * self.distances[:, 1].min():
            return []
        places: list[Place] = []
        taken: dict[tuple[int, int], set[int]] = {}
        for points, control in self._triangles(pattern, self.tolerance):
            if not set.intersection(*(taken.get(pair, set()) for pair in zip(points, control))):
                points, control, knocked = self._grown(pattern, points, control)
                for pair in zip(points, control):
                    taken.setdefault(pair, set()).add(len(places))
                agreement = self._agreement(pattern, points, control)
                places.append(Place(pattern.views[points], self.numbers[control], agreement, knocked))
        return places

    def _triangles(self, pattern: _Pattern, tolerance: float) -> Iterator[tuple[list[int], list[int]]]:
        """Points and control points, three of each, at like distances: a close pair, and a third further off."""
        partners = min(3 if len(pattern.xyz) <= _SMALL_GROUP else 1, self.nearest.shape[1])
        firsts, seconds = np.repeat(np.arange(len(self.listed)), partners), self.nearest[:, :partners].ravel()
        lengths = self.distances[:, :partners].ravel()
        slack = tolerance + _SCALE_SLACK * lengths
        pairs = pattern.tree.query_pairs((lengths + slack).max(), output_type="ndarray")
        pairs = np.vstack([pairs, pairs[:, ::-1]])
        measured = np.linalg.norm(pattern.xyz[pairs[:, 0]] - pattern.xyz[pairs[:, 1]], axis=1)
        pairs, measured = pairs[np.argsort(measured)], np.sort(measured)
        starts, ends = np.searchsorted(measured, [lengths - slack, lengths + slack])
        sides = np.repeat(np.arange(len(lengths)), ends - starts)
        rows = np.arange(len(sides)) + (ends - np.cumsum(ends - starts))[sides]
        for start in range(0, len(sides), _SEEDS_AT_ONCE):
            side, row = sides[start : start + _SEEDS_AT_ONCE], rows[start : start + _SEEDS_AT_ONCE]
            for column in self.nearest.T:
                control = np.column_stack([firsts[side], seconds[side], column[firsts[side]]])
                apart = control[:, 1] != control[:, 2]
                yield from self._completed(pattern, pairs[row[apart]], control[apart], tolerance)

    def _completed(
        self, pattern: _Pattern, pairs: np.ndarray, control: np.ndarray, tolerance: float
    ) -> Iterator[tuple[list[int], list[int]]]:
        """Looks for the third point where the pair puts it in plan, with plan positions as complex numbers."""
        corners, ours = self.listed[control], pattern.xyz[pairs][..., :2] @ [1, 1j]
        theirs = corners[..., :2] @ [1, 1j]
        turn = np.exp(1j * (np.angle(ours[:, 1] - ours[:, 0]) - np.angle(theirs[:, 1] - theirs[:, 0])))
        expected = ours[:, 0] + turn * (theirs[:, 2] - theirs[:, 0])
        for thirds in pattern.plan_tree.query(np.column_stack([expected.real, expected.imag]), 3)[1].T:
            points = np.column_stack([pairs, thirds])
            measured, stated = (
                np.linalg.norm(xyz - xyz[:, [1, 2, 0]], axis=2) for xyz in (pattern.xyz[points], corners)
            )
            scale = np.clip(stated.sum(axis=1) / measured.sum(axis=1), 1 - _SCALE_SLACK, 1 + _SCALE_SLACK)
            fits = np.all(np.abs(measured * scale[:, None] - stated) < tolerance, axis=1)
            yield from zip(points[fits].tolist(), control[fits].tolist())

    def _grown(self, pattern: _Pattern, points: list[int], control: list[int]) -> tuple[list[int], list[int], int]:
        """Goes on from each matched control point to its neighbours, as far as targets are found on them."""
        tried, knocked, done = set(control), 0, 0
        while done < len(control):
            around = [which for which in self.nearest[control[done]].tolist() if which not in tried]
            here, done = self.listed[control[done]], done + 1
            if not around:
                continue
            tried.update(around)
            local = np.argsort(np.linalg.norm(self.listed[control] - here, axis=1))[:_LOCAL]
            ours, theirs = pattern.xyz[points][local], self.listed[control][local]
            scale = _scale(ours, theirs)
            expected = fit_rigid(theirs / scale, ours).to_map(self.listed[around] / scale)
            for which, miss, point in zip(around, *pattern.tree.query(expected)):
                stated = np.linalg.norm(theirs - self.listed[which], axis=1)
                anchor, base = int(np.argmin(stated)), float(np.linalg.norm(np.ptp(theirs, axis=0)))
                length = float(np.linalg.norm(ours[anchor] - pattern.xyz[point])) * scale
                # The scale was found over `base`, so its error grows beyond that.
                gate = self.tolerance * (1 + stated[anchor] / base) + 3 * _STRETCH * stated[anchor] * pattern.is_chain
                aside = gate + _DRIFT * stated[anchor] * (1 if pattern.is_chain else 0.2)
                if abs(length - stated[anchor]) < gate and miss < aside and point not in points:
                    points, control = [*points, int(point)], [*control, which]
                else:
                    knocked += bool(miss < aside + 2 * evidence.NEAR)
        return points, control, knocked

    def _agreement(self, pattern: _Pattern, points: list[int], control: list[int]) -> Agreement:
        ours, theirs = pattern.xyz[points], self.listed[control]
        variances = self.survey.sigma[pattern.views[points]] ** 2 + self.survey.listed_sigma[self.numbers[control]] ** 2
        sigma = math.sqrt(float(np.mean(variances)))
        squares = self._squares(ours, theirs, sigma, pattern.is_chain)
        rest = np.arange(len(points)) != np.argmax(squares)
        rest_sum = self._squares(ours[rest], theirs[rest], sigma, pattern.is_chain).sum() if rest.sum() >= 3 else np.inf
        tilt = fit_rigid(ours[:_LOCAL], theirs[:_LOCAL]).tilt
        tilt_sigma = (
            sigma / max(spread(ours[:_LOCAL], False), 0.01) * (pattern.stations / min(len(ours), _LOCAL)) ** 0.5
        )
        # Every station of a group is one more chance for a pattern to fit.
        lookalikes = float(self.lookalikes[control].min()) * pattern.stations
        return Agreement(len(points), sigma, float(squares.sum()), float(rest_sum), tilt, tilt_sigma, lookalikes)

    def _squares(self, ours: np.ndarray, theirs: np.ndarray, sigma: float, is_chain: bool) -> np.ndarray:
        """Each point's share of the square sum, at the scale that suits best."""
        choices = []
        for scale, price in (*((likely, 0.0) for likely in self.survey.scales), (_scale(ours, theirs), _UNKNOWN_SCALE)):
            if is_chain:
                # A bent chain keeps its distances. A point has about three that are independent.
                near = spatial.cKDTree(theirs).query(theirs, min(len(theirs), _LOCAL))[1][:, 1:]
                measured, stated = (np.linalg.norm(xyz[near] - xyz[:, None], axis=2) for xyz in (ours, theirs))
                squares = np.mean((measured * scale - stated) ** 2 / (2 * sigma**2 + (_STRETCH * stated) ** 2), axis=1)
                squares = squares * (3 - 6 / len(ours))
            else:
                misses = fit_rigid(ours * scale, theirs).to_map(ours * scale) - theirs
                arms = np.linalg.norm(ours - ours.mean(axis=0), axis=1)
                squares = np.sum(misses**2, axis=1) / (sigma**2 + (_KNOWN_SCALE * arms) ** 2)
            choices.append(squares + 2 * price / len(ours))
        return min(choices, key=np.sum)


@dataclass(frozen=True)
class _Pattern:
    """One view of each point of a group, in a frame that is about upright."""

    views: np.ndarray
    xyz: np.ndarray
    stations: int
    tree: spatial.cKDTree
    plan_tree: spatial.cKDTree

    @staticmethod
    def of(groups: Groups, station: int) -> _Pattern:
        members, views = groups.members(station), groups.views(station)
        views = views[np.unique(groups.point[views], return_index=True)[1]]
        xyz = upright(groups, station).to_map(groups.seen[views])
        xyz[:, 2] -= np.broadcast_to(groups.survey.targets.height, len(groups.seen))[views]
        return _Pattern(views, xyz, len(members), spatial.cKDTree(xyz), spatial.cKDTree(xyz[:, :2]))

    @property
    def is_chain(self) -> bool:
        return self.stations > 1


def upright(groups: Groups, station: int) -> Pose:
    """The turn that sets most of a group's scanners upright."""
    up = np.median(groups.rotations[groups.members(station), :, 2], axis=0)
    axis = np.array([up[1] + 1e-15, -up[0], 0.0])
    turn = axis / np.linalg.norm(axis) * math.atan2(float(np.linalg.norm(axis)), up[2])
    return Pose(np.zeros(3), transform.Rotation.from_rotvec(turn).as_matrix())


def _scale(ours: np.ndarray, theirs: np.ndarray) -> float:
    """Listed distances over measured ones, within what a grid can have."""
    ratio = metrics.pdist(theirs[:50]).sum() / metrics.pdist(ours[:50]).sum()
    return float(np.clip(ratio, 1 - _SCALE_SLACK, 1 + _SCALE_SLACK))
