"""Choosing among the candidate places of each group of stations."""

from __future__ import annotations

import numpy as np

from ...geometry.pose import fit_rigid, spread
from ...runtime.lazy import metrics
from ...runtime.progress import Progress
from . import evidence
from .evidence import ACCEPTED, MARGIN, OUT_OF_ORDER, Judge
from .groups import Groups
from .naming import misnamed
from .order import Order, within_a_step
from .places import Place, Places, upright

_LOCAL = 6


class Placer:
    """A group stands in one place, so all its candidates that contradict each other compete."""

    def __init__(self, groups: Groups, places: Places, order: Order | None, expected: np.ndarray | None = None) -> None:
        """`expected` are the stations' map positions from an earlier attempt, by which the order can be tested."""
        self.groups, self.places, self.order, self.survey = groups, places, order, groups.survey
        self.positions = np.full((len(groups.group), 3), np.nan)
        """Of the stations in the map, to a decimetre or so. NaN until their group has enough control."""
        self.by_order: dict[int, list[Place]] = {}
        """For a station whose group only the order of the scans placed: that place, and its rivals."""
        self._expected = self.positions.copy() if expected is None else expected
        self._best: dict[int, Place] = {}
        self._judge = Judge(1.0, False)

    def settle(self, fewest: int, by_order: bool, progress: Progress) -> bool:
        """Names the control of each group whose best place has `fewest` points and no rival; with `by_order`, also if
        its rivals are all out of order. Says whether there was any.
        """
        waiting = [group for group in np.unique(self.groups.group).tolist() if not self._locate(group)]
        for group in progress.each(waiting):
            if found := self.places.of(self.groups, group):
                self._best[group] = max(found, key=lambda place: place.agreement.rank)
        best = [place.agreement for place in self._best.values()]
        self._judge, named = Judge.of(best, self.survey.levelled), False
        for group in waiting:
            plausible = self.plausible(group)
            chosen = plausible
            if by_order and len(plausible) > 1:
                chosen = [place for place in plausible if self._is_next(group, place)]
            if len(chosen) == 1 and len(chosen[0].views) >= fewest and self._score(group, chosen[0]) >= self._least():
                if len(plausible) > 1:
                    self.by_order[group] = [chosen[0], *(place for place in plausible if place is not chosen[0])]
                self.groups.name(chosen[0].views, chosen[0].control)
                self.positions[self.groups.members(group)] = self.stations_at(group, chosen[0].views, chosen[0].control)
                named = True
        return named

    def plausible(self, group: int) -> list[Place]:
        """The group's best place, followed by its rivals. Empty if that is no better than chance."""
        candidates = self.places.of(self.groups, group)
        bounds = [self._judge.score(place.agreement, True) - self._price(group, place) for place in candidates]
        scored: list[tuple[float, Place]] = []
        # Where a place puts the stations takes longest to work out, and can only lower its score.
        for index in np.argsort(bounds)[::-1]:
            if bounds[index] < max((score for score, _ in scored), default=0.0) - MARGIN:
                break
            scored.append((self._score(group, candidates[index]), candidates[index]))
        scored.sort(key=lambda pair: -pair[0])
        if not scored or scored[0][0] < 0:
            return []
        plausible: list[Place] = []
        for score, place in scored:
            if score > scored[0][0] - MARGIN and all(place.contradicts(other) for other in plausible[:8]):
                plausible.append(place)
        if len(plausible) == 1 and len(plausible[0].views) == 3 and scored[0][0] >= self._least():
            # Three points have none to spare, so the true place may be one that a knock has spoilt.
            for place in self.places.but_for_a_knock(self.groups, group):
                possible = not self._judge.is_tipped(place.agreement) and self._price_of_names(group, place) <= 0
                if possible and self._in_order(group, place) is not False and all(map(place.contradicts, plausible)):
                    return [*plausible, place]
        return plausible

    def repeating_views(self) -> np.ndarray:
        """Whether each view is part of a pattern that the control has in several places."""
        repeating = np.zeros(len(self.groups.point), bool)
        for group in np.unique(self.groups.group[np.isnan(self.positions[:, 0])]).tolist():
            places = self.plausible(group)
            if any(not np.isin(place.control, places[0].control).all() for place in places[1:]):
                repeating |= np.isin(self.groups.point, self.groups.point[places[0].views])
        return repeating

    def stations_at(self, group: int, views: np.ndarray, control: np.ndarray) -> np.ndarray:
        """The map positions of the group's stations, if these views are of these control points."""
        turn, members = upright(self.groups, group), self.groups.members(group)
        ours, stations = turn.to_map(self.groups.seen[views]), turn.to_map(self.groups.positions[members])
        nearest = np.sort(np.argsort(metrics.cdist(stations, ours), axis=1)[:, :_LOCAL], axis=1)
        choices, which = np.unique(nearest, axis=0, return_inverse=True)
        positions = np.empty_like(stations)
        for index, rows in enumerate(choices):
            own = which.ravel() == index
            positions[own] = fit_rigid(ours[rows], self.survey.listed[control[rows]], True).to_map(stations[own])
        return positions

    def _is_next(self, group: int, place: Place) -> bool:
        """Upright, a step on from the scans before and after it, and on a spot of its own."""
        upright_there = not self._judge.is_tipped(place.agreement)
        return upright_there and bool(self._in_order(group, place)) and not self._is_crowded(group, place)

    def _least(self) -> float:
        return ACCEPTED + OUT_OF_ORDER * (self.order is None)

    def _locate(self, group: int) -> bool:
        """Whether the group's names place it already."""
        members, views = self.groups.members(group), self.groups.views(group)
        unplaced = np.isnan(self.positions[members, 0])
        if unplaced.any():
            views = views[self.survey.complete[self.groups.on_control[views]]]
            views = views[~misnamed(self.groups.seen[views], self.survey.listed[self.groups.on_control[views]])]
            control, first = np.unique(self.groups.on_control[views], return_index=True)
            if len(control) < 3 or spread(self.groups.seen[views[first]], False) < 0.03:
                return False
            self.positions[members] = self.stations_at(group, views[first], control)
        return True

    def _score(self, group: int, place: Place) -> float:
        price = self._price(group, place) + evidence.CROWDED * self._is_crowded(group, place)
        return self._judge.score(place.agreement, self._in_order(group, place)) - price

    def _price(self, group: int, place: Place) -> float:
        return evidence.price_of_knocks(place.knocked, len(place.views)) + self._price_of_names(group, place)

    def _price_of_names(self, group: int, place: Place) -> float:
        groups, views = self.groups, self.groups.views(group)
        views = views[self.survey.complete[groups.on_control[views]]]
        if not len(views):
            return 0.0
        given = set(zip(groups.point[views].tolist(), groups.on_control[views].tolist()))
        found = dict(zip(groups.point[place.views].tolist(), place.control.tolist()))
        agreeing = sum(found.get(point) == which for point, which in given)
        return evidence.NAMED * (len(given) - agreeing - (agreeing > 0))

    def _is_crowded(self, group: int, place: Place) -> bool:
        others = self.positions[np.isfinite(self.positions[:, 0]) & (self.groups.group != group)]
        if not len(others):
            return False
        return bool(metrics.cdist(self.stations_at(group, place.views, place.control), others).min() < evidence.SPOT)

    def _in_order(self, group: int, place: Place) -> bool | None:
        """Whether it stands next to each scan that came just before or after it. None if none of those is placed."""
        if self.order is None:
            return None
        members, known = self.groups.members(group), np.where(np.isnan(self.positions), self._expected, self.positions)
        pairs = [
            (index, other)
            for index, station in enumerate(members)
            for other in self.order.neighbours(station)
            if self.groups.group[other] != group and np.isfinite(known[other, 0])
        ]
        if not pairs:
            return None
        ours = self.stations_at(group, place.views, place.control)
        return all(
            within_a_step(self.survey, members[index], other, float(np.linalg.norm(ours[index] - known[other])))
            for index, other in pairs
        )
