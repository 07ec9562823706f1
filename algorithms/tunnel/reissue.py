from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from ...core.inspection.reissuing import issue_of, reissued, require_no_issue
from ...core.phrases import phrase
from ...core.printing.language import ENGLISH, chinese
from ..inspection import folder, options, package
from ..support import crs
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job


class Reissue(Algorithm):
    """Makes the next issue of an inspection from its folder alone: with decisions, other limits, another language or a
    corrected title block.

    A finding is 'dismissed' if it is not real, 'accepted' if it is real and allowed, or 'confirmed'. Each decision
    needs a remark. Those that were saved in the section viewer, or typed into the folder's workbook, are taken too.
    The earlier issue is never changed, and the cloud is not needed.

    Example: give an inspection's folder, and a CSV file with the columns number, decision and remark.
    """

    title = "Reissue an inspection"
    keywords = ("decision", "review", "concession", "dismiss", "accept", "report", "limits", "revision")

    def declare(self) -> Iterable[Any]:
        yield p.folder("INPUT", "Inspection", "The folder of the issue to start from.")
        help = "A table of number or key, decision and remark, and perhaps by and date. It overrules saved decisions."
        yield options.decisions_parameter(help)
        yield from options.title_parameters("If empty, it stays as it was.")
        yield from options.limit_parameters("If empty, it stays as it was.")
        yield from options.output_parameters("A new one, or one that holds no issue.")

    def execute(self, job: Job) -> None:
        job.language, earlier = options.language(job), Path(job.text("INPUT"))
        if not earlier.is_dir():
            raise InputError(phrase("'{}': there is no folder at {}. Check the path.", job.label("INPUT"), earlier))
        if not job.given("LANGUAGE") and (code := issue_of(earlier).language):
            job.language = chinese() if code == chinese().code else ENGLISH
        require_no_issue(job.destination("OUTPUT"))
        for name in (*folder.FILES, *package.RASTERS):
            job.staging.protect(earlier / name)
        decisions = job.input_file("DECISIONS") if job.given("DECISIONS") else None
        waiting = folder.reserve(job)
        issue = reissued(earlier, decisions, options.limits(job), options.title_block(job))
        if not issue.has_measures:
            job.warn(issue.judgement.inspection.notes)
        system, step = crs.parse(issue.judgement.inspection.crs), job.step("Writing the results", 0.1, 0.99)
        folder.write(waiting, job, system, issue.judgement, issue.limits, step, earlier=earlier)
