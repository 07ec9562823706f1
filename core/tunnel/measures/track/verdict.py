"""Whether a section's rails were measured. It is `ok` only if both heads were found, free and in line."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....geometry.pose import FAILED, OK, WARNING
from ....geometry.runs import true_runs
from ....runtime.lazy import ndimage
from .finding import NARROWEST, WIDEST
from .sections import RailSections, TrackSettings

_HIDDEN = "No head of a rail shows on {}: it is hidden, or has too few points. Clear it, or add a scan."
_COVERED = "Something lies on or against a rail: a cover, a level crossing or a switch blade. Measure here by hand."
_SWITCH = "Other rails branch off or cross here. Measure the switch by hand."
_OTHER_TRACK = "These rails lie over 1 m beside the alignment, and may be another track's. Check the alignment."
_GAUGE = "The heads are not a gauge apart. Check the nominal gauge, and look at the cloud."
_FACE = (
    "A gauge face was not seen, and its corner does not confirm the outline. Check the rail, or scan from the track."
)
_TWO_FACES = "A gauge face shows twice, from glare on a polished rail or from scans that disagree. Look at the cloud."
_VAGUE = "The points are too few or too noisy for the largest sigma. Add a scan."
_JUMP = "A head is out of line with the sections beside it. Look for a step in the cloud, or a thing on the rail."
_INFERRED = "A gauge face was not seen, and is taken from the rail's outline. Wear on it would not show."
_SWITCH_REACH, _STEP_REACH = 3.0, 1.01
_MOST_JUMP = 0.004
_LONGEST_THING, _THINNEST_THING = 8.0, 0.007


class RailVerdict(NamedTuple):
    """For each section."""

    status: np.ndarray
    message: np.ndarray


def judge(sections: RailSections, settings: TrackSettings, branches: np.ndarray, astray: bool) -> RailVerdict:
    """Each section's status and message. `branches` has the `along` of other rails that share the track's sleepers."""
    left, right = ~sections.found.T
    failures = {
        _COVERED: (sections.found & ~sections.free).any(axis=1),
        _HIDDEN.format("either side"): left & right,
        _HIDDEN.format("the left"): left,
        _HIDDEN.format("the right"): right,
    }
    failed, excess = np.any(list(failures.values()), axis=0), sections.gauge - settings.nominal_gauge
    vaguest = np.maximum(*(np.hypot(*sigma.T) for sigma in (sections.sigma_face, sections.sigma_top)))
    doubts = {
        _SWITCH: _at_switch(sections.along, branches, failed),
        _OTHER_TRACK: np.full(len(failed), astray),
        _GAUGE: (excess < NARROWEST) | (excess > WIDEST),
        _FACE: ~(sections.face_seen | sections.corner_fits).all(axis=1),
        _TWO_FACES: sections.two_faces.any(axis=1),
        _VAGUE: ~(vaguest <= settings.max_sigma),
    }
    good = ~failed & ~np.any(list(doubts.values()), axis=0)
    steps = (sections.stepped.any(axis=1) & ~failed) | _out_of_line(sections, good)
    doubts[_JUMP] = _within(sections.along, sections.along[steps], _STEP_REACH)
    doubts[_JUMP] |= _raised(sections, good & ~doubts[_JUMP])
    reasons = {**failures, **doubts, _INFERRED: ~sections.face_seen.all(axis=1)}
    status = np.select([failed, np.any(list(doubts.values()), axis=0)], [FAILED, WARNING], OK)
    return RailVerdict(status, np.select(list(reasons.values()), list(reasons), ""))


def _at_switch(along: np.ndarray, branches: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """Near the branching rails, and on through the blades and the frog, where heads merge."""
    near = _within(along, branches, _SWITCH_REACH)
    return ndimage.binary_propagation(near, mask=near | _within(along, along[failed], _SWITCH_REACH / 2))


def _within(along: np.ndarray, places: np.ndarray, reach: float) -> np.ndarray:
    return np.searchsorted(places, along + reach) > np.searchsorted(places, along - reach)


def _out_of_line(sections: RailSections, good: np.ndarray) -> np.ndarray:
    """Steel bends gently. A step between two sections marks both, and so is a section that has no other near it."""
    marked, along = np.zeros(len(good), bool), sections.along[good]
    if len(along) < 2:
        return good
    apart, steps = np.maximum(np.diff(along), 0.1), np.zeros(len(along) - 1, bool)
    sigma = np.maximum(sections.sigma_face, sections.sigma_top).max(axis=1)[good]
    for side in (-1, 1):
        moves = np.diff(_heads(sections, side)[good])
        usual = [ndimage.median_filter(part / apart, 7, mode="mirror") for part in (moves.real, moves.imag)]
        allowed = _MOST_JUMP + 3 * np.hypot(sigma[1:], sigma[:-1]) + 0.001 * apart**2
        steps |= np.abs(moves - (usual[0] + 1j * usual[1]) * apart) > allowed
    alone = np.append(apart > 2.5, True) & np.append(True, apart > 2.5)
    marked[good] = np.append(steps, False) | np.append(False, steps) | alone
    return marked


def _raised(sections: RailSections, good: np.ndarray) -> np.ndarray:
    """A short good run that stands above its neighbours across two breaks is the top of something on the rail."""
    marked, along = np.zeros(len(good), bool), sections.along
    runs = true_runs(good)
    for tops in (_heads(sections, side).imag for side in (-1, 1)):
        for before, (first, end), after in zip(runs[:, 1] - 1, runs[1:], runs[2:, 0]):
            expected = np.interp(along[first:end], along[[before, after]], tops[[before, after]])
            short = along[after] - along[before] < _LONGEST_THING + 4
            marked[first:end] |= short and np.min(tops[first:end] - expected) > _THINNEST_THING
    return marked


def _heads(sections: RailSections, side: int) -> np.ndarray:
    return sections.centre + side * sections.gauge / 2 * np.exp(-1j * sections.roll)
