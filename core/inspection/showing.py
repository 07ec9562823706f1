"""The view of each section of an inspection."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..phrases import phrase
from .findings import Finding
from .measuring import Results
from .views import SectionView


def nearest_section(results: Results, chainage: float) -> int:
    """The index of the section that is nearest to a chainage."""
    return int(np.argmin([abs(section.chainage - chainage) for section in results.sections]))


def view_of(results: Results, index: int, finding: Finding | None = None) -> SectionView:
    """All that the section with this index shows.

    With the finding's place marked; or else the least clearance and the largest change that is proven.
    """
    brief, section = results.brief, results.sections[index]
    at = section.chainage
    shapes = {"measured": [part for part in section.measured_parts() if len(part) > 1]}
    shapes |= {kind: [own.at(at)] for kind, own in zip(("points", "earlier"), results.points)}
    if brief.design is not None:
        shapes["design"] = [brief.design.at(at).closed]
    if brief.gauge is not None:
        shapes["gauge"] = [brief.gauge.outline(at)]
    if finding is not None:
        return SectionView(
            at, shapes, [(finding.offset, finding.height, finding.amount)] * bool(np.isfinite(finding.offset))
        )
    marks = []
    if results.clearance and np.isfinite((row := _row(results.clearance.summary, at)).get("clearance", np.nan)):
        marks.append((row["offset"], row["height"], phrase("clearance {:.0f} mm", 1000 * row["clearance"])))
    if results.change and (row := _row(results.change.summary, at)) and abs(row["max_change"]) > row["max_lod"]:
        marks.append((row["offset"], row["height"], phrase("change {:+.0f} mm", 1000 * row["max_change"])))
    return SectionView(at, shapes, marks)


def _row(columns: Mapping[str, np.ndarray], chainage: float) -> dict[str, float]:
    index = int(np.searchsorted(columns["chainage"], chainage - 1e-6))
    if index == len(columns["chainage"]) or abs(columns["chainage"][index] - chainage) > 1e-6:
        return {}
    return {name: float(values[index]) for name, values in columns.items() if values.dtype.kind == "f"}
