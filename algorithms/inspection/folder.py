"""Writes an inspection's folder. Its files move into place together, when the run has ended well."""

from __future__ import annotations

import shutil
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...core.inspection import report
from ...core.inspection.issuing import DOCUMENTS, LIMITS_FILE, font_warnings, write_documents
from ...core.inspection.limits import Limits
from ...core.inspection.showing import has_sections, nearest_section, sections_of, view_of
from ...core.inspection.summary import issue_warnings
from ...core.inspection.verdict import Judgement
from ...core.phrases import phrase
from ...core.reports.drawing import in_rows
from ...core.runtime.progress import Progress
from ...core.tunnel.measures.image import Image
from ..support import crs, dxf, topics
from ..support.job import Job
from . import package

DRAWING = "sections.dxf"
FILES = (*DOCUMENTS, DRAWING, package.PACKAGE, package.PROJECT)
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
    return path.name == LIMITS_FILE and job.given("LIMITS") and path.resolve() == job.input_file("LIMITS").resolve()


def write(
    folder: Path,
    job: Job,
    system: crs.Crs,
    judgement: Judgement,
    limits: Limits,
    progress: Progress,
    images: Mapping[str, Image] | None = None,
    earlier: Path | None = None,
) -> None:
    """Writes every file of an issue, and sets the job's results.

    `limits` are all of them, used or not, and `images` are the pictures at their full size. What no limit and no
    decision changes is copied from the folder of an `earlier` issue.
    """
    language = job.language
    job.warn(
        [*topics.summarised(finding for finding in judgement.findings if finding.counts), *issue_warnings(judgement)]
    )
    job.warn(list(font_warnings(judgement, language)))
    write_documents(folder, judgement, limits, language, progress.part(0, 0.5))
    if _is_input(job, Path(job.results["OUTPUT"], LIMITS_FILE)):
        (folder / LIMITS_FILE).unlink()
    if has_sections(judgement):
        _write_sections(folder / DRAWING, job, judgement, progress.part(0.5, 0.6))
    elif earlier is not None and (earlier / DRAWING).is_file():
        shutil.copyfile(earlier / DRAWING, folder / DRAWING)
    package.write_package(folder, job, system, judgement, images or {}, earlier, progress.part(0.6, 1))
    package.findings_layer([row for _, row in judgement.rows], judgement, language).write(job, "FINDINGS", system)
    job.info(phrase("Verdict: {}", judgement.verdict))
    job.results.update(VERDICT=judgement.verdict, MEASURED_VERDICT=judgement.measured_verdict)
    job.results.update(CHECKED=judgement.checked(), REPORT=str(Path(job.results["OUTPUT"], "report.html")))


def _write_sections(path: Path, job: Job, judgement: Judgement, progress: Progress) -> None:
    findings, chainages = judgement.findings, sections_of(judgement)["chainage"]
    chosen = {nearest_section(judgement, findings[i].chainage) for i in report.drawn_findings(findings, _MOST_DRAWN)}
    multiples, step = np.rint(chainages / judgement.premises.interval), report.round_step(len(chainages), _MOST_DRAWN)
    chosen |= set(map(int, np.flatnonzero(multiples % step == 0)))
    views = (view_of(judgement, index) for index in progress.part(0, 0.5).each(sorted(chosen)))
    drawings = [view.drawing().said(job.language) for view in views]
    dxf.write_drawing(path, in_rows(drawings, judgement.inspection.title.project, progress.part(0.5, 1)))
