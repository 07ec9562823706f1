"""Stations that are surely linked, in groups with a frame each; and what speaks against joining two of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geometry.pose import Pose
from ...runtime.lazy import metrics
from . import evidence
from .links import Link
from .naming import LENGTH_SLACK, SCALE_SLACK
from .survey import Survey

_NEIGHBOURS, _NAMES = 5, 6
_NO_NEARER = 1.0
_MOST_MISNAMED = 2
"""A crew may take one pair of control points for the next, so further wrong names cost nothing more."""


@dataclass(frozen=True)
class Scene:
    """What a group knows of the tunnel round one of its stations. A long chain bends, so it reaches no further."""

    stations: np.ndarray
    points: np.ndarray
    ranges: np.ndarray
    """Of each point, from the nearest station that saw it."""
    named: np.ndarray
    """The nearest control points, however far."""
    listed: np.ndarray
    """The same as the list has them."""

    def moved(self, pose: Pose) -> Scene:
        stations, points, named = map(pose.to_map, (self.stations, self.points, self.named))
        return Scene(stations, points, self.ranges, named, self.listed)

    def joined(self, other: Scene) -> Scene:
        return Scene(*(np.concatenate(pair) for pair in zip(vars(self).values(), vars(other).values())))


class Groups:
    def __init__(self, survey: Survey, on_control: np.ndarray) -> None:
        """`on_control` has each view's control point, or -1."""
        count = len(survey.targets.stations)
        self.survey, self.on_control = survey, on_control.copy()
        self.group = np.arange(count)
        """Each station's. A group has the number of one of its stations."""
        self.positions, self.rotations = np.zeros((count, 3)), np.tile(np.eye(3), (count, 1, 1))
        self.seen = survey.targets.xyz.copy()
        """Each view in its group's frame."""
        self.point = np.arange(len(self.seen))
        """For each view, a number that it shares with those that are linked to it."""
        self.links: list[Link] = []
        self._scenes: dict[int, Scene] = {}

    def members(self, station: int) -> np.ndarray:
        return np.flatnonzero(self.group == self.group[station])

    def views(self, station: int) -> np.ndarray:
        """Those of its whole group."""
        return np.flatnonzero(self.group[self.survey.targets.station] == self.group[station])

    def pose(self, station: int) -> Pose:
        return Pose(self.positions[station].copy(), self.rotations[station].copy())

    def first_from_second(self, link: Link) -> Pose:
        """For two stations of one group."""
        return self.pose(link.first).inverse().then(self.pose(link.second))

    def add(self, link: Link) -> None:
        """Moves the smaller of its two groups into the frame of the larger."""
        if self.group[link.first] != self.group[link.second]:
            stays, moves, step = link.first, link.second, link.first_from_second
            if len(self.members(stays)) < len(self.members(moves)):
                stays, moves, step = moves, stays, step.inverse()
            motion = self.pose(stays).then(step).then(self.pose(moves).inverse())
            members, views = self.members(moves), self.views(moves)
            self.positions[members], self.seen[views] = map(motion.to_map, (self.positions[members], self.seen[views]))
            self.rotations[members] = motion.rotation @ self.rotations[members]
            self.group[members] = self.group[stays]
        for first, second in link.pairs:
            self.point[self.point == self.point[second]] = self.point[first]
        self.links.append(link)
        self._forget(link.first)

    def name(self, views: np.ndarray, control: np.ndarray) -> None:
        """Says that these views of one group, and those linked to them, are of these control points."""
        for view, which in zip(views, control):
            self.on_control[(self.point == self.point[view]) & (self.on_control < 0)] = which
        self._forget(self.survey.targets.station[views[0]])

    def scene(self, station: int) -> Scene:
        """In that station's own frame."""
        if station not in self._scenes:
            survey, here, members = self.survey, self.positions[station], self.members(station)
            near = members[np.argsort(np.linalg.norm(self.positions[members] - here, axis=1))[:_NEIGHBOURS]]
            views = np.concatenate([survey.targets.rows[other] for other in near])
            views = _first_of_each(views[np.argsort(survey.ranges[views])], self.point)
            named = self.views(station)
            named = named[survey.complete[self.on_control[named]]]
            named = named[np.argsort(np.linalg.norm(self.seen[named] - here, axis=1))]
            named = _first_of_each(named, self.on_control)[:_NAMES]
            feet = self.seen[named] + (survey.targets.feet - survey.targets.xyz)[named] @ self.rotations[station].T
            listed = survey.listed[self.on_control[named]]
            scene = Scene(self.positions[near], self.seen[views], survey.ranges[views], feet, listed)
            self._scenes[station] = scene.moved(self.pose(station).inverse())
        return self._scenes[station]

    def _forget(self, station: int) -> None:
        self._scenes = {key: scene for key, scene in self._scenes.items() if self.group[key] != self.group[station]}


def is_crowded(first: Scene, second: Scene) -> bool:
    return bool(metrics.cdist(first.stations, second.stations).min() < evidence.SPOT)


def contradictions(survey: Survey, link: Link, first: Scene, second: Scene) -> float:
    """The price of all that does not fit if the link joins two scenes. Both are in its first station's frame."""
    apart, centre = metrics.cdist(first.points, second.points), survey.targets.xyz[link.pairs[:, 0]].mean(axis=0)
    knocked, unseen = [], 0
    for own, other, distances in ((first, second, apart.min(axis=1)), (second, first, apart.min(axis=0))):
        # The link's own turn is uncertain, which tells the more the further a point is from it.
        gates = survey.tolerance + 2 * link.agreement.tilt_sigma * np.linalg.norm(own.points - centre, axis=1)
        in_view = metrics.cdist(own.points, other.stations).min(axis=1) < own.ranges + _NO_NEARER
        knocked.append(int(np.sum((distances > gates) & (distances < evidence.NEAR))))
        unseen += int(np.sum((distances > np.maximum(gates, evidence.NEAR)) & in_view))
    return (
        evidence.price_of_knocks(min(knocked), len(link.pairs))
        + min(evidence.UNSEEN * unseen, evidence.MOST_UNSEEN)
        + evidence.CROWDED * is_crowded(first, second)
        + _price_of_names(first, second)
    )


def _price_of_names(first: Scene, second: Scene) -> float:
    """By the fewest names that must be wrong, if the control of one scene is not where the other's says."""
    if not len(first.named) or not len(second.named):
        return 0.0
    measured = metrics.cdist(first.named, second.named)
    wrong = np.abs(measured - metrics.cdist(first.listed, second.listed)) > LENGTH_SLACK + SCALE_SLACK * measured
    misnamed = min(int(wrong.any(axis=axis).sum()) for axis in (0, 1))
    return evidence.NAMED * (min(misnamed, _MOST_MISNAMED) if misnamed else -1)


def _first_of_each(views: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    return views[np.sort(np.unique(kinds[views], return_index=True)[1])]
