"""From candidates to decisions, and words for what stays in doubt."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import listing
from ...phrases import Verbatim, joined, phrase
from ...runtime.progress import SILENT, Progress
from .evidence import Judge
from .groups import Groups
from .labels import find_hints, find_labels
from .linking import Linker
from .links import Link, best_links, find_links
from .locating import Placer
from .order import Order, believed_order
from .places import Place, Places
from .survey import Survey

_MOST_NAMED = 4
"""More rival places would make the message too long to read."""
_NOISIER = 1.15
"""Targets that fit this much worse than their sigmas would lose true matches to the tolerance, so it is widened."""


@dataclass(frozen=True)
class Identities:
    pairs: np.ndarray
    """Rows of two views that are of one target."""
    on_control: np.ndarray
    """Each view's control point, or -1."""
    ambiguous: dict[int, str]
    """For a station, the rivals among which nothing decides, and the remedy."""
    by_order: dict[int, str]
    """For a station, the rivals among which only the order of the scans decided."""
    warnings: list[str]


def identify(survey: Survey, progress: Progress = SILENT) -> Identities:
    """Finds which views are of one target, and which stand on control points.

    Works twice: without the order of the scans, and then with it if the first result bears it out.
    """
    names, labels, listed = survey.targets.name, find_labels(survey), survey.named
    named, hints = np.where(labels, -1, listed), find_hints(survey, labels)
    links = find_links(survey, progress.part(0, 0.3))
    firm = [link.agreement for link in best_links(links) if link.agreement.count > 3]
    noise = math.sqrt(Judge.of(firm, False).variance_factor)
    if noise > _NOISIER and 2 * len(firm) > len(survey.targets.stations):
        survey = replace(survey, least_tolerance=noise * survey.tolerance)
        links = find_links(survey, progress.part(0.3, 0.4))
    places = Places(survey)

    def attempt(order: Order | None, expected: np.ndarray | None, part: Progress) -> tuple[Linker, Placer]:
        groups = Groups(survey, named)
        linker, placer = Linker(groups, links, hints, order), Placer(groups, places, order, expected)
        _settle(linker, placer, part)
        return linker, placer

    linker, placer = attempt(None, None, progress.part(0.4, 0.7))
    groups, in_map = linker.groups, np.isfinite(placer.positions[:, 0])
    frames = np.where(in_map, len(in_map), groups.group)
    order = believed_order(survey, frames, np.where(in_map[:, None], placer.positions, groups.positions))
    if order is not None:
        linker, placer = attempt(order, placer.positions, progress.part(0.7, 1))
    clashing = sorted(set(map(str, names[labels & (listed >= 0)])))
    warning = phrase(
        "The control list has {}, but in the table of targets such names start again at each station. They are "
        "taken as labels of detected targets, and matched by geometry alone.",
        listing(clashing),
    )
    pairs = np.vstack([np.empty((0, 2), int), *(link.pairs for link in linker.groups.links)])
    doubts = _ambiguous(linker, placer), _chosen_by_order(linker, placer)
    return Identities(pairs, linker.groups.on_control, *doubts, [warning] if clashing else [])


def _settle(linker: Linker, placer: Placer, progress: Progress) -> None:
    """Takes the surest kind of step that gets any further, until none does.

    Places come first. Stations in two bays that look alike fit each other, and only the control tells them apart.
    """
    for count in range(10 * len(linker.groups.group)):
        part = progress.part(1 - 0.7**count, 1 - 0.7 ** (count + 1))
        rest = part.part(1, 1)
        placed = placer.settle(4, False, part.part(0, 0.5))
        linker.barred = placer.repeating_views()
        if linker.settle(False, part.part(0.5, 1)) or placed or placer.settle(3, False, rest):
            continue
        if linker.order is None or not (linker.settle(True, rest) or placer.settle(3, True, rest)):
            return


def _ambiguous(linker: Linker, placer: Placer) -> dict[int, str]:
    messages: dict[int, str] = {}
    groups = linker.groups
    for group in np.unique(groups.group[np.isnan(placer.positions[:, 0])]).tolist():
        places = placer.plausible(group)
        if places:
            message = phrase("The match with the control is ambiguous: {}", _rival_places(placer, group, places))
        elif links := linker.doubts(group):
            message = phrase("The match with its neighbours is ambiguous: {}", _rival_links(groups, group, links))
        else:
            continue
        messages.update(dict.fromkeys(map(int, groups.members(group)), message))
    return messages


def _chosen_by_order(linker: Linker, placer: Placer) -> dict[int, str]:
    start, messages = "The order of the scans decided between matches that fit alike", {}
    for station, places in placer.by_order.items():
        view = _telling_view(linker.survey, places)
        name = Verbatim(linker.survey.ids[dict(zip(places[0].views, places[0].control))[view]])
        messages[station] = phrase(
            "{}. Check that {} is {}, and give it that id.", start, _describe(linker.survey, view), name
        )
    for link in linker.by_order:
        views = (_describe(linker.survey, view) for view in link.pairs[0])
        message = phrase("{}. Check that {} is {}, and give both one name.", start, *views)
        messages.update(dict.fromkeys((link.first, link.second), message))
    return messages


def _rival_places(placer: Placer, group: int, places: Sequence[Place]) -> str:
    survey, view = placer.survey, _telling_view(placer.survey, places)
    station = survey.targets.station[view]
    index = placer.groups.members(group).tolist().index(station)
    choices = []
    for place in places[:_MOST_NAMED]:
        east, north, _ = placer.stations_at(group, place.views, place.control)[index]
        control = place.control[place.views == view]
        name = Verbatim(survey.ids[control[0]]) if len(control) else "no control point"
        choices.append(phrase("at {:.0f} E, {:.0f} N if it is {}", east, north, name))
    more = phrase("; or in {} more places", len(places) - _MOST_NAMED) if len(places) > _MOST_NAMED else ""
    return phrase(
        "{}. Give {} the id of its control point. The scanner stood {}{}.",
        _ways(len(places)),
        _describe(survey, view),
        joined("; ", choices),
        more,
    )


def _telling_view(survey: Survey, places: Sequence[Place]) -> int:
    """The view whose name would rule out the most rivals; of those, the nearest to its scanner."""
    meanings = [dict(zip(map(int, place.views), map(int, place.control))) for place in places]
    return max(meanings[0], key=lambda view: (len({some.get(view) for some in meanings}), -survey.ranges[view]))


def _rival_links(groups: Groups, group: int, links: Sequence[Link]) -> str:
    survey, names = groups.survey, groups.survey.targets.stations
    pairs = [{frozenset(pair) for pair in link.pairs.tolist()} for link in links]
    telling = min(links[0].pairs, key=lambda pair: sum(frozenset(pair) in some for some in pairs))
    view = next(view for view in telling if groups.group[survey.targets.station[view]] == group)
    ways = [
        phrase(
            "{} {:.1f} m from {}",
            Verbatim(names[link.second]),
            np.linalg.norm(link.first_from_second.position),
            Verbatim(names[link.first]),
        )
        for link in links
    ]
    return phrase(
        "{} ({}). Give {} a name of its own, such as A, here and in the other scan that saw it.",
        _ways(len(links)),
        listing(ways, _MOST_NAMED),
        _describe(survey, view),
    )


def _ways(count: int) -> str:
    return (
        phrase("the targets fit in {} ways", count)
        if count > 1
        else "the targets fit, but among so many alike it may be chance"
    )


def _describe(survey: Survey, view: int) -> str:
    targets = survey.targets
    return phrase(
        "{} of {} ({:.1f} m away)",
        Verbatim(targets.name[view]),
        Verbatim(targets.stations[targets.station[view]]),
        survey.ranges[view],
    )
