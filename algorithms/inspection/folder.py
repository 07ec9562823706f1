"""Writes an inspection's folder. Its files move into place together, when the run has ended well."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.inspection import report
from ...core.inspection.findings import Judgement
from ...core.inspection.limits import write_limits
from ...core.inspection.measuring import Results
from ...core.inspection.showing import nearest_section, view_of
from ...core.inspection.tables import write_tables
from ...core.printing import typeface
from ...core.printing.html import write_html
from ...core.printing.pdf import write_pdf
from ...core.reports.drawing import in_rows
from ...core.runtime.progress import Progress
from ..support import dxf
from ..support.job import Job
from ..support.site import Site
from . import package

FILES = ("report.pdf", "report.html", "tables.xlsx", "sections.dxf", "limits.json", package.PACKAGE, package.PROJECT)
_MOST_DRAWN = 100
"""At the findings, and as many again evenly along the tunnel."""


def reserve(job: Job) -> Path:
    """The folder in which the files wait. It is asked for before the work, so that a locked file is found early."""
    target = job.destination("OUTPUT")
    for name in package.RASTERS:
        job.staging.outdate(target / name)
    names = [name for name in (*FILES, *package.RASTERS) if not _is_input(job, target / name)]
    return [job.staging.path(target / name) for name in names].pop().parent


def _is_input(job: Job, path: Path) -> bool:
    """The limits may be those of this same folder. They then stay as they are."""
    return path.name == "limits.json" and job.given("LIMITS") and path.resolve() == job.input_file("LIMITS").resolve()


def write(
    folder: Path,
    here: Site,
    results: Results,
    judgement: Judgement,
    block: report.TitleBlock,
    inputs: Sequence[tuple[str, str]],
    progress: Progress,
) -> None:
    job, language = here.job, here.job.language
    head = report.head_facts(block, judgement)
    chinese = language.code == "zh" or any(typeface.CHINESE.search(text) for _, text in (*head, *inputs))
    if chinese and typeface.chinese_font() is None:
        job.warn(typeface.NO_CHINESE)
    job.warn_of_unused()
    document = report.compose(results, judgement, block, inputs, job.warnings)
    write_pdf(folder / "report.pdf", document, language, progress.part(0, 0.25))
    write_html(folder / "report.html", document, language, progress.part(0.25, 0.45))
    outcome = [("Verdict", judgement.verdict), ("Length checked", report.percent(judgement.checked()))]
    write_tables(
        folder / "tables.xlsx",
        results,
        judgement,
        [*head, *outcome, *inputs, *report.limit_facts(results, judgement)],
        language,
    )
    if not _is_input(job, Path(job.results["OUTPUT"], "limits.json")):
        write_limits(folder / "limits.json", results.brief.limits)
    _write_sections(folder / "sections.dxf", job, results, judgement, block.project, progress.part(0.5, 0.6))
    package.write_package(
        folder, here, results, judgement, block.project or language.say(report.TITLE), progress.part(0.6, 1)
    )


def _write_sections(
    path: Path, job: Job, results: Results, judgement: Judgement, title: str, progress: Progress
) -> None:
    chosen = {
        nearest_section(results, judgement.findings[index].chainage)
        for index in report.drawn_findings(judgement, _MOST_DRAWN)
    }
    step = report.round_step(len(results.sections), _MOST_DRAWN)
    multiples = np.rint([section.chainage / results.brief.interval for section in results.sections])
    chosen |= set(map(int, np.flatnonzero(multiples % step == 0)))
    drawings = [
        view_of(results, index).drawing().said(job.language) for index in progress.part(0, 0.5).each(sorted(chosen))
    ]
    dxf.write_drawing(path, in_rows(drawings, title, progress.part(0.5, 1)))
