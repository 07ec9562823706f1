"""Sights that carry a detector's labels, and not the ids of the control points."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...formats.control import Control
from ...formats.observations import Sights
from ...formats.targets import Targets
from ...geometry.pose import from_polar
from ...runtime.progress import Progress
from ..matching import Survey, identify
from ..matching.labels import find_labels
from ..matching.survey import SIGMAS_APART
from .model import ResectionSettings


@dataclass(frozen=True)
class Naming:
    sights: Sights
    """With ids for labels, and without the labelled targets that stand on no control point."""
    notes: dict[str, str] = field(default_factory=dict)
    """By station, a doubt that its pose must carry."""
    hints: dict[str, str] = field(default_factory=dict)
    """By station, what to say if it has too little control."""
    warnings: list[str] = field(default_factory=list)


def name_sights(control: Control, sights: Sights, settings: ResectionSettings, progress: Progress) -> Naming:
    """Gives control points' ids to the sights whose targets have none."""
    keys = list(zip(sights.station.tolist(), sights.target.tolist()))
    rows = list({keys[row]: row for row in np.flatnonzero(np.isfinite(sights.polar).all(axis=1))}.values())
    if not rows:
        return Naming(sights)
    own = sights.select(np.array(rows))
    numbers = {name: number for number, name in enumerate(dict.fromkeys(own.station.tolist()))}
    stations, owner = list(numbers), np.array([numbers[name] for name in own.station.tolist()])
    targets = Targets(stations, owner, own.target, from_polar(own.polar), own.sigma, own.target_height)
    tolerance, scales = SIGMAS_APART * max(settings.sigma_distance, 0.001), (settings.grid_scale, settings.crs_scale)
    survey = Survey.of(targets, control, settings.sigma_control, tolerance, settings.levelled, scales)
    labels = find_labels(survey)
    if not labels.any():
        return Naming(sights)
    found = identify(survey, progress)
    if (survey.named >= 0).all() and (found.on_control < 0).all() and not found.ambiguous:
        # Such names may be right after all, with a wrong unit. The resection then says which.
        return Naming(sights)
    ids = {
        keys[row]: survey.ids[which] if which >= 0 else ""
        for row, which in zip(np.array(rows)[labels], found.on_control[labels])
    }
    names = np.array([ids.get(key, key[1]) for key in keys])
    unmatched = (
        "Its unnamed targets fit no three points of the control list. Give them their ids, or use 'Register scans on "
        "targets' if they are only ties between scans."
    )
    return Naming(
        replace(sights, target=names).select(names != ""),
        {stations[number]: note for number, note in found.by_order.items()},
        {stations[number]: found.ambiguous.get(number, unmatched) for number in set(owner[labels].tolist())},
        found.warnings,
    )
