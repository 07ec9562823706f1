"""Choosing among the candidate links."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ...runtime.progress import Progress
from .evidence import ACCEPTED, MARGIN, OUT_OF_ORDER, Judge
from .groups import Groups, Scene, contradictions, is_crowded
from .links import Link, best_links
from .order import Order

_MOST_TRIED = 16
"""Of a station's links, only the best and those in order can be accepted. The others still count as rivals."""
_HINT = MARGIN + ACCEPTED
"""What it is worth that a person gave two views one name: enough to settle any tie."""
_REPEATED = 5
"""A pattern with this many look-alikes belongs to a layout that repeats."""


class Linker:
    """Two links compete if they claim the same views, or join the same two groups. Both may be true, as when three
    scans see one set of targets, so link J beats K if

        score(J) + max(0, score(K given J)) − score(K) ≥ MARGIN
    """

    def __init__(self, groups: Groups, links: Sequence[Link], hints: np.ndarray, order: Order | None) -> None:
        """`hints` marks the views whose names a person gave, so that equal ones mean one target."""
        self.groups, self.order, self.survey = groups, order, groups.survey
        self.by_order: dict[Link, list[Link]] = {}
        """The links that only the order of the scans chose, with their rivals."""
        self.barred = np.zeros(len(hints), bool)
        """Views that prove nothing when they match, since the control shows that their pattern repeats."""
        judge = self._judge = Judge.of([link.agreement for link in best_links(links)], self.survey.levelled)
        names = np.where(hints, np.unique(self.survey.targets.name, return_inverse=True)[1], -1 - np.arange(len(hints)))
        self._hinted = {link for link in links if np.any(names[link.pairs[:, 0]] == names[link.pairs[:, 1]])}
        self._own = {
            link: judge.score(link.agreement, self._adjacent(link)) + _HINT * (link in self._hinted) for link in links
        }
        self.open = sorted(links, key=lambda link: -self._own[link])
        self._claims: dict[int, list[Link]] = defaultdict(list)
        self._of_station: dict[int, list[Link]] = defaultdict(list)
        for link in self.open:
            for view in map(int, link.pairs.ravel()):
                self._claims[view].append(link)
            for station in (link.first, link.second):
                self._of_station[station].append(link)
        self._tried = {link for some in self._of_station.values() for link in some[:_MOST_TRIED]}
        self._scores: dict[Link, tuple[Scene, Scene, float]] = {}

    def settle(self, by_order: bool, progress: Progress) -> bool:
        """Accepts each link that beats all its competitors; with `by_order`, also one whose rivals are all out of
        order. Says whether any joined two groups.
        """
        joined, left = False, []
        for link in progress.each(self.open):
            if not self._joins(link):
                if not link.disagrees(self.survey, self.groups.first_from_second(link)):
                    self.groups.add(link)
            elif self._is_barred(link):
                left.append(link)
            elif self._is_sure(link) or (by_order and self._is_chosen_by_order(link)):
                self.groups.add(link)
                joined = True
            else:
                left.append(link)
        self.open = left
        return joined

    def doubts(self, station: int) -> list[Link]:
        """The best link from this station's group that is not accepted, followed by its rivals. Empty if it is no
        better than chance.
        """
        links = [link for member in self.groups.members(station) for link in self._of_station[member][:_MOST_TRIED]]
        best = max(filter(self._joins, links), key=self.score, default=None)
        return [best, *self._rivals(best)] if best is not None and self.score(best) > 0 else []

    def score(self, link: Link) -> float:
        first, second = self.groups.scene(link.first), self.groups.scene(link.second)
        known = self._scores.get(link)
        if known is None or known[0] is not first or known[1] is not second:
            known = self._scores[link] = first, second, self._score_between(link, first, second)
        return known[2]

    def _score_between(self, link: Link, first: Scene, second: Scene) -> float:
        return self._own[link] - contradictions(self.survey, link, first, second.moved(link.first_from_second))

    def _is_barred(self, link: Link) -> bool:
        """Stations in two bays that look alike fit each other, as if they had stood on one spot."""
        first, second = self.groups.on_control[link.pairs.T]
        if link in self._hinted or np.any((first == second) & (first >= 0)):
            return False
        stacked = link.agreement.lookalikes >= _REPEATED and not self._adjacent(link) and self._is_crowded(link)
        return stacked or bool(self.barred[link.pairs].any(axis=1).all())

    def _is_sure(self, link: Link) -> bool:
        # Where the order says nothing, a link must be as good as one that is against it.
        least = ACCEPTED + OUT_OF_ORDER * (self.order is None)
        worth_trying = link in self._tried or bool(self._adjacent(link))
        return worth_trying and self.score(link) >= least and next(self._rivals(link), None) is None

    def _is_chosen_by_order(self, link: Link) -> bool:
        if not self._in_order(link) or self.score(link) < ACCEPTED or any(map(self._in_order, self._rivals(link))):
            return False
        self.by_order[link] = list(self._rivals(link))
        return True

    def _rivals(self, link: Link) -> Iterator[Link]:
        shared = Counter(other for view in map(int, link.pairs.ravel()) for other in self._claims[view])
        smaller = min(map(self.groups.members, (link.first, link.second)), key=len)
        parallel = (o for station in smaller for o in self._of_station[station] if self._ends(o) == self._ends(link))
        for other in dict.fromkeys([*(other for other, count in shared.items() if count > 1), *parallel]):
            if other is link or not self._joins(other):
                continue
            lead = self.score(link) - self.score(other)
            if lead < MARGIN and lead + max(self._score_given(other, link), 0.0) < MARGIN:
                yield other

    def _score_given(self, other: Link, link: Link) -> float:
        """Infinite if `other` only says the same again."""
        groups = self.groups
        # Each end of `other` that is in one of the link's groups is placed in the frame of the link's first station.
        poses = {}
        for station in (other.first, other.second):
            if groups.group[station] == groups.group[link.first]:
                poses[station] = groups.pose(link.first).inverse().then(groups.pose(station))
            elif groups.group[station] == groups.group[link.second]:
                within = groups.pose(link.second).inverse().then(groups.pose(station))
                poses[station] = link.first_from_second.then(within)
        if len(poses) == 2:
            between = poses[other.first].inverse().then(poses[other.second])
            return -np.inf if other.disagrees(self.survey, between) else np.inf
        both = groups.scene(link.first).joined(groups.scene(link.second).moved(link.first_from_second))
        ends = (other.first, other.second)
        return self._score_between(
            other, *(both.moved(poses[s].inverse()) if s in poses else groups.scene(s) for s in ends)
        )

    def _ends(self, link: Link) -> set[int]:
        return {self.groups.group[link.first], self.groups.group[link.second]}

    def _joins(self, link: Link) -> bool:
        return len(self._ends(link)) == 2

    def _adjacent(self, link: Link) -> bool | None:
        return None if self.order is None else self.order.adjacent(link.first, link.second)

    def _in_order(self, link: Link) -> bool:
        """The next scan is upright, and from another spot."""
        return bool(self._adjacent(link)) and not self._judge.is_tipped(link.agreement) and not self._is_crowded(link)

    def _is_crowded(self, link: Link) -> bool:
        return is_crowded(self.groups.scene(link.first), self.groups.scene(link.second).moved(link.first_from_second))
