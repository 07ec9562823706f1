"""The view of each section of an inspection, to which every topic adds its part."""

from __future__ import annotations

import math

import numpy as np

from .findings import Finding
from .measured import Columns
from .verdict import Judgement
from .views import SectionView


def has_sections(judgement: Judgement) -> bool:
    """Returns whether the sections were stored, as they are in all but a folder of the first format."""
    return any(topic.id == "sections" for topic, _ in judgement.topics())


def sections_of(judgement: Judgement) -> Columns:
    """Returns the table of sections."""
    return next(measured for measured in judgement.inspection.measured if measured.topic == "sections").tables[
        "sections"
    ]


def nearest_section(judgement: Judgement, chainage: float) -> int:
    """Returns the index of the section that is nearest to a chainage."""
    return int(np.argmin(np.abs(sections_of(judgement)["chainage"] - chainage)))


def view_of(judgement: Judgement, index: int, finding: Finding | None = None) -> SectionView:
    """Returns the view of the section with this index. With a finding, only that is marked in it."""
    view = SectionView(float(sections_of(judgement)["chainage"][index]), {})
    for topic, assessment in judgement.topics():
        topic.add_to_view(assessment, view)
    if finding is not None:
        view.marks.clear()
        if math.isfinite(finding.offset):
            view.marks.append((finding.offset, finding.height, finding.spelled(finding.value)))
    return view
