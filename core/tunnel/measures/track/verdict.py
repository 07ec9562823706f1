"""Whether a section's rails were measured. It is `ok` only if both heads were found, free and in line."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....geometry.pose import FAILED, OK, WARNING
from ....geometry.runs import true_runs
from ....runtime.lazy import ndimage
from .finding import NARROWEST, WIDEST
from .sections import RailSections, TrackSettings

REASONS = {
    "covered": (
        "Something lies on or against a rail: a cover, a level crossing or a switch blade. Measure here by hand."
    ),
    "no_heads": "No head of a rail shows on either side: it is hidden, or has too few points. Clear it, or add a scan.",
    "no_left_head": (
        "No head of a rail shows on the left: it is hidden, or has too few points. Clear it, or add a scan."
    ),
    "no_right_head": (
        "No head of a rail shows on the right: it is hidden, or has too few points. Clear it, or add a scan."
    ),
    "switch": "Other rails branch off or cross here. Measure the switch by hand.",
    "other_track": "These rails lie over 1 m beside the alignment, and may be another track's. Check the alignment.",
    "other_gauge": "The heads are not a gauge apart. Check the nominal gauge, and look at the cloud.",
    "no_face": (
        "A gauge face was not seen, and its corner does not confirm the outline. "
        "Check the rail, or scan from the track."
    ),
    "two_faces": (
        "A gauge face shows twice, from glare on a polished rail or from scans that disagree. Look at the cloud."
    ),
    "vague": "The points are too few or too noisy for the largest sigma. Add a scan.",
    "out_of_line": (
        "A head is out of line with the sections beside it. Look for a step in the cloud, or a thing on the rail."
    ),
    "inferred_face": "A gauge face was not seen, and is taken from the rail's outline. Wear on it would not show.",
}
"""These are the remarks on a section, by code. The last leaves it ok."""
_SWITCH_REACH = 3.0
"""A switch disturbs the rails this far before and behind the rails that branch, in metres."""
_STEP_REACH = 1.01
"""A section takes points from up to a metre away, so a step casts doubt so far."""
_MOST_JUMP = 0.004
"""A rail leaves its line by no more than this between two sections, in metres."""
_JUMP_SIGMAS = 3
"""So many sigmas of the two sections are allowed on top of that."""
_BENDING = 0.001
"""So are so many metres times the square of their distance in metres, since the rail curves between them."""
_USUAL_STEPS = 7
"""The rail's line is the median of so many steps between sections, which one or two jumps do not move."""
_LEAST_APART = 0.1
"""Sections count as so many metres apart at least, or their noise would pass for a slope."""
_ALONE = 2.5
"""A section with no good one within so many metres has nothing to check it."""
_BREAKS = 4
"""The breaks at a thing's two ends take up so many metres, since each casts doubt a metre both ways."""
_LONGEST_THING = 8.0
"""A thing that lies along a rail, such as a plank or a spare rail, is no longer than this, in metres."""
_THINNEST_THING = 0.007
"""Such a thing raises the top by at least this much, in metres. Less may be the track's own level."""


class RailVerdict(NamedTuple):
    """Both arrays have an entry for each section."""

    status: np.ndarray
    reason: np.ndarray
    """This is a code of `REASONS`, or is empty."""


def judge(sections: RailSections, settings: TrackSettings, branches: np.ndarray, astray: bool) -> RailVerdict:
    """Returns each section's status and reason. `branches` has the `along` of other rails on the track's sleepers."""
    left, right = ~sections.found.T
    failures = {
        "covered": (sections.found & ~sections.free).any(axis=1),
        "no_heads": left & right,
        "no_left_head": left,
        "no_right_head": right,
    }
    failed, excess = np.any(list(failures.values()), axis=0), sections.gauge - settings.nominal_gauge
    vaguest = np.maximum(*(np.hypot(*sigma.T) for sigma in (sections.sigma_face, sections.sigma_top)))
    doubts = {
        "switch": _at_switch(sections.along, branches, failed),
        "other_track": np.full(len(failed), astray),
        "other_gauge": (excess < NARROWEST) | (excess > WIDEST),
        "no_face": ~(sections.face_seen | sections.corner_fits).all(axis=1),
        "two_faces": sections.two_faces.any(axis=1),
        "vague": ~(vaguest <= settings.max_sigma),
    }
    good = ~failed & ~np.any(list(doubts.values()), axis=0)
    steps = (sections.stepped.any(axis=1) & ~failed) | _out_of_line(sections, good)
    stepped = _within(sections.along, sections.along[steps], _STEP_REACH)
    doubts["out_of_line"] = stepped | _raised(sections, good & ~stepped)
    reasons = {**failures, **doubts, "inferred_face": ~sections.face_seen.all(axis=1)}
    status = np.select([failed, np.any(list(doubts.values()), axis=0)], [FAILED, WARNING], OK)
    return RailVerdict(status, np.select(list(reasons.values()), list(reasons), ""))


def _at_switch(along: np.ndarray, branches: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """Returns the sections near branching rails, and on through the blades and the frog, where heads merge."""
    near = _within(along, branches, _SWITCH_REACH)
    return ndimage.binary_propagation(near, mask=near | _within(along, along[failed], _SWITCH_REACH / 2))


def _within(along: np.ndarray, places: np.ndarray, reach: float) -> np.ndarray:
    """Returns which sections have one of the sorted places within reach."""
    return np.searchsorted(places, along + reach) > np.searchsorted(places, along - reach)


def _out_of_line(sections: RailSections, good: np.ndarray) -> np.ndarray:
    """Returns the good sections on both sides of a step, since steel bends gently; and those with no other near."""
    marked, along = np.zeros(len(good), bool), sections.along[good]
    if len(along) < 2:
        return good
    apart, steps = np.maximum(np.diff(along), _LEAST_APART), np.zeros(len(along) - 1, bool)
    sigma = np.maximum(sections.sigma_face, sections.sigma_top).max(axis=1)[good]
    for side in (-1, 1):
        moves = np.diff(_heads(sections, side)[good])
        sideways, upwards = (
            ndimage.median_filter(part / apart, _USUAL_STEPS, mode="mirror") for part in (moves.real, moves.imag)
        )
        allowed = _MOST_JUMP + _JUMP_SIGMAS * np.hypot(sigma[1:], sigma[:-1]) + _BENDING * apart**2
        steps |= np.abs(moves - (sideways + 1j * upwards) * apart) > allowed
    alone = np.append(apart > _ALONE, True) & np.append(True, apart > _ALONE)
    marked[good] = np.append(steps, False) | np.append(False, steps) | alone
    return marked


def _raised(sections: RailSections, good: np.ndarray) -> np.ndarray:
    """Returns each short good run that stands above its neighbours across two breaks, as a thing on the rail does."""
    marked, along = np.zeros(len(good), bool), sections.along
    runs = true_runs(good)
    for tops in (_heads(sections, side).imag for side in (-1, 1)):
        for before, (first, end), after in zip(runs[:, 1] - 1, runs[1:], runs[2:, 0]):
            expected = np.interp(along[first:end], along[[before, after]], tops[[before, after]])
            short = along[after] - along[before] < _LONGEST_THING + _BREAKS
            marked[first:end] |= short and np.min(tops[first:end] - expected) > _THINNEST_THING
    return marked


def _heads(sections: RailSections, side: int) -> np.ndarray:
    """Returns one rail's gauge points, raised to the rail plane. `side` is -1 for the left and 1 for the right."""
    return sections.centre + side * sections.gauge / 2 * np.exp(-1j * sections.roll)
