"""Telling the names of points from the labels that a detector gives, which start again at each station."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from itertools import combinations

import numpy as np

from .survey import Survey

_NUMBERED = re.compile(r"(\D*)(\d+)")
_OWN_PREFIX = "T"
"""Of the labels of `detecttargets`."""
_SLACK, _SCALE_SLACK = 0.05, 0.002
"""In metres, and as a share of the distance. They allow for a knocked sphere and for an unknown grid scale."""
_MOST_TESTED = 12


def find_labels(survey: Survey) -> np.ndarray:
    """Whether each view's name is a mere label. One that looks so is a name all the same if distances bear it out."""
    targets = survey.targets
    most = max(len(rows) for rows in targets.rows)
    families: dict[str, list[int]] = defaultdict(list)
    for row, name in enumerate(targets.name.tolist()):
        parts = _NUMBERED.fullmatch(name)
        if parts and len(parts[2]) < 10 and int(parts[2]) <= 2 * most + 2:
            families[parts[1]].append(row)
    labels = np.zeros(len(targets.name), bool)
    for prefix, rows in families.items():
        uses = Counter(targets.name[rows].tolist())
        restarts = max(uses.values()) > max(len(set(targets.station[rows].tolist())) / 2, 1)
        if (prefix == _OWN_PREFIX or restarts) and not _borne_out(survey, set(rows)):
            labels[rows] = True
    return labels


def find_hints(survey: Survey, labels: np.ndarray) -> np.ndarray:
    """Whether a person named each view, among others that kept their labels. Control points' ids are not counted."""
    parts = map(_NUMBERED.fullmatch, survey.targets.name.tolist())
    automatic = labels | np.array([part is not None and part[1] == _OWN_PREFIX for part in parts])
    return ~automatic & (survey.named < 0) & automatic.any()


def _borne_out(survey: Survey, family: set[int]) -> bool:
    """Whether two names are mostly as far apart wherever they come together: at stations, or in the control list."""
    targets, listed = survey.targets, dict(zip(survey.ids, survey.listed))
    between_stations: list[bool] = []
    with_control: list[bool] = []
    first_seen: dict[frozenset[str], float] = {}
    for rows in targets.rows:
        tested = sorted(rows.tolist(), key=lambda row: targets.name[row] not in listed)[:_MOST_TESTED]
        for a, b in combinations(tested, 2):
            if a not in family and b not in family:
                continue
            names, seen = list(map(str, targets.name[[a, b]])), float(np.linalg.norm(targets.feet[a] - targets.feet[b]))
            if frozenset(names) in first_seen:
                between_stations.append(abs(seen - first_seen[frozenset(names)]) < 2 * survey.tolerance)
            first_seen.setdefault(frozenset(names), seen)
            if all(name in listed for name in names):
                stated = float(np.linalg.norm(listed[names[0]] - listed[names[1]]))
                with_control += [abs(seen - stated) < _SLACK + _SCALE_SLACK * seen] * bool(np.isfinite(stated))
    # Where the stations agree with each other and the list does not, the fault is the list's, and is named later.
    return any(len(tests) > 0 and np.mean(tests) > 0.6 for tests in (with_control, between_stations))
