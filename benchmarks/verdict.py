"""An inspection's verdict is tried on furnished tunnels, half of them with one fault of twice its limit."""

from __future__ import annotations

import math
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.formats.cloud import MemoryCloud
from ..core.inspection.findings import BEYOND, FAIL, INCOMPLETE, PASS, REVIEW, Finding
from ..core.inspection.measured import Inspection
from ..core.inspection.run import Brief, Run
from ..core.inspection.topics.rings import RingSettings
from ..core.inspection.verdict import Judgement, judge
from ..core.simulate.furnished.equipment import THIRD_RAIL, VEHICLE_GAUGE
from ..core.simulate.furnished.faults import FAULTS, MIN_CLEARANCE, TYPES
from ..core.simulate.furnished.linings import SEGMENTAL
from ..core.simulate.furnished.sites import FurnishedSite, furnished_site
from ..core.simulate.site import Scan
from ..core.tunnel.measures.change.comparing import ChangeSettings
from ..core.tunnel.measures.clearance.nearest import ClearanceSettings
from ..core.tunnel.measures.deviation import DeviationSettings
from ..core.tunnel.measures.sections import SectionSettings
from ..core.tunnel.measures.track import TrackSettings
from ._common import markdown

TUNED_ON, HELD_OUT = range(120), range(2000, 2120)
"""The rules were worked out on the first seeds. Whoever mends a fault of the second must choose new ones for them."""
FOUND = "found"
"""This is the outcome of a site that fails with a finding of its fault's topic, at its fault's place."""
_NEAR = 0.5
"""A finding this near to a fault, in metres, is at its place. It is half the interval of the sections."""


@dataclass(frozen=True)
class Trial:
    site: FurnishedSite
    judgement: Judgement

    @property
    def outcome(self) -> str:
        """This is `FOUND`, or else the verdict."""
        return FOUND if any(map(self.reports_the_fault, self.judgement.of(BEYOND))) else self.judgement.verdict

    def reports_the_fault(self, finding: Finding) -> bool:
        fault = self.site.fault
        if fault is None:
            return False
        sort, (start, end) = FAULTS[self.site.fault_name], np.add(fault.along, self.site.first_chainage)
        if finding.kind != sort.topic or (sort.codes and finding.wording.code not in sort.codes):
            return False
        if finding.end < start - _NEAR or finding.start > end + _NEAR:
            return False
        if fault.place is None or math.isnan(finding.offset):
            return True
        return abs(complex(finding.offset, finding.height) - fault.place) <= fault.reach + _NEAR


def inspected(seed: int, drop: Callable[[Scan], np.ndarray] | None = None) -> Trial:
    """Builds the site of a seed and judges it. `drop` marks the points of its survey that are to be left out."""
    site = furnished_site(seed)
    scan = site.survey()
    points = scan.points if drop is None else scan.points[~drop(scan)]
    earlier = MemoryCloud(site.to_map(site.earlier_survey().points), "earlier") if site.with_earlier else None
    rails = TrackSettings(wire=site.works.supply.kind != THIRD_RAIL)
    brief = Brief(
        MemoryCloud(site.to_map(points)),
        site.line,
        _settings(site, rails),
        cant=site.cant,
        design=site.design,
        gauge=VEHICLE_GAUGE,
        reference=earlier,
        rails=rails,
    )
    with tempfile.TemporaryDirectory() as scratch:
        run = Run(brief, Path(scratch))
        run.measure()
        return Trial(site, judge(Inspection(run.premises, run.measured), {"min_clearance": MIN_CLEARANCE}))


def _settings(site: FurnishedSite, rails: TrackSettings) -> dict[str, Any]:
    settings = {"sections": SectionSettings(), "clearance": ClearanceSettings(), "deviation": DeviationSettings()}
    if site.with_earlier:
        settings["compare"] = ChangeSettings()
    if site.with_track:
        settings["track"] = rails
    if site.kind == SEGMENTAL:
        settings["rings"] = RingSettings()
    return settings


def summary(trials: Iterable[Trial]) -> Iterator[str]:
    """Yields a table of the sound sites and a table of the faulty ones."""
    outcomes: dict[str, Counter[str]] = defaultdict(Counter)
    reviews: Counter[str] = Counter()
    for trial in trials:
        group = trial.site.fault_name or trial.site.kind
        outcomes[group][trial.outcome] += 1
        reviews[group] += len(trial.judgement.of(REVIEW))

    def rows(groups: Sequence[str], columns: Sequence[str]) -> Iterator[list[object]]:
        for title, members in [*((group, [group]) for group in groups), ("all", groups)]:
            counts: Counter[str] = sum((outcomes[member] for member in members), Counter())
            if sites := sum(counts.values()):
                to_review = f"{sum(reviews[member] for member in members) / sites:.1f}"
                yield [title.replace("_", " ").capitalize(), sites, *(counts[name] for name in columns), to_review]

    headers = "Type", "Sites", "Pass", "Incomplete", "Fail", "Findings to review, mean"
    yield markdown("Sound furnished tunnels", headers, rows(TYPES, (PASS, INCOMPLETE, FAIL)))
    headers = "Fault", "Sites", "Fail, fault found", "Fail otherwise", "Incomplete", "Pass"
    faulty = (row[:-1] for row in rows(list(FAULTS), (FOUND, FAIL, INCOMPLETE, PASS)))
    yield markdown("Furnished tunnels with one fault of twice its limit", headers, faulty)


def tables() -> Iterator[str]:
    for seeds in (TUNED_ON, HELD_OUT):
        yield f"## Seeds {seeds[0]} to {seeds[-1]}\n"
        yield from summary(map(inspected, seeds))
