"""Writes an inspection's folder. Its files move into place together, when the run has ended well."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...core.inspection import report, storing
from ...core.inspection.limits import Limits, write_limits
from ...core.inspection.showing import nearest_section, sections_of, view_of
from ...core.inspection.tables import write_tables
from ...core.inspection.verdict import Judgement
from ...core.printing import typeface
from ...core.printing.html import write_html
from ...core.printing.pdf import write_pdf
from ...core.reports.drawing import in_rows
from ...core.runtime.progress import Progress
from ...core.tunnel.measures.image import Image
from ..support import crs, dxf
from ..support.job import Job
from . import package

FILES = (
    *("report.pdf", "report.html", "tables.xlsx", "sections.dxf", "limits.json"),
    *(storing.NAME, package.PACKAGE, package.PROJECT),
)
_MOST_DRAWN = 100
"""The DXF has up to so many sections at the findings, and as many again evenly along the tunnel."""


def reserve(job: Job) -> Path:
    """Returns the folder in which the files wait. Ask before the work, so that a locked file is found early."""
    target = job.destination("OUTPUT")
    for name in package.RASTERS:
        job.staging.outdate(target / name)
    names = [name for name in (*FILES, *package.RASTERS) if not _is_input(job, target / name)]
    return [job.staging.path(target / name) for name in names].pop().parent


def _is_input(job: Job, path: Path) -> bool:
    """Returns whether a file is the limits that were given. It then stays as it is."""
    return path.name == "limits.json" and job.given("LIMITS") and path.resolve() == job.input_file("LIMITS").resolve()


def write(
    folder: Path,
    job: Job,
    system: crs.Crs,
    judgement: Judgement,
    limits: Limits,
    images: Mapping[str, Image],
    progress: Progress,
) -> None:
    """Writes every file. `limits` are all of them, used or not, and `images` are the pictures at their full size."""
    language, inspection, head = job.language, judgement.inspection, report.head_facts(judgement)
    chinese = language.code == "zh" or any(typeface.CHINESE.search(text) for _, text in (*head, *inspection.inputs))
    if chinese and typeface.chinese_font() is None:
        job.warn(typeface.NO_CHINESE)
    storing.save_inspection(folder / storing.NAME, inspection, progress.part(0, 0.02))
    if not _is_input(job, Path(job.results["OUTPUT"], "limits.json")):
        write_limits(folder / "limits.json", limits)
    document = report.compose(judgement)
    write_pdf(folder / "report.pdf", document, language, progress.part(0.02, 0.25))
    write_html(folder / "report.html", document, language, progress.part(0.25, 0.45))
    outcome = [("Verdict", judgement.verdict), ("Length checked", report.percent(judgement.checked()))]
    facts = [*head, *outcome, *inspection.inputs, *report.limit_facts(judgement.limits)]
    write_tables(folder / "tables.xlsx", judgement, facts, language)
    _write_sections(folder / "sections.dxf", job, judgement, progress.part(0.5, 0.6))
    package.write_package(folder, job, system, judgement, images, progress.part(0.6, 1))


def _write_sections(path: Path, job: Job, judgement: Judgement, progress: Progress) -> None:
    findings, chainages = judgement.findings, sections_of(judgement)["chainage"]
    chosen = {nearest_section(judgement, findings[i].chainage) for i in report.drawn_findings(findings, _MOST_DRAWN)}
    multiples, step = np.rint(chainages / judgement.premises.interval), report.round_step(len(chainages), _MOST_DRAWN)
    chosen |= set(map(int, np.flatnonzero(multiples % step == 0)))
    views = (view_of(judgement, index) for index in progress.part(0, 0.5).each(sorted(chosen)))
    drawings = [view.drawing().said(job.language) for view in views]
    dxf.write_drawing(path, in_rows(drawings, judgement.inspection.title.project, progress.part(0.5, 1)))
