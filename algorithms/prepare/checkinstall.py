from __future__ import annotations

import platform
from collections.abc import Iterable
from typing import Any

from qgis.core import Qgis

from ...core.dependencies import plugin_version
from ...core.installation import Component, pieces
from ...core.phrases import Verbatim, phrase
from ...core.reports.page import Report
from ..support import compat
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job


class CheckInstall(Algorithm):
    """Lists the packages and programs that Tunnel Survey uses: which are present, what each missing one would add, and
    the command that installs it on this system.

    Example: run it after installing, and open the report.
    """

    title = "Check installation"
    keywords = ("dependencies", "laspy", "PDAL", "setup")

    def declare(self) -> Iterable[Any]:
        yield p.report()
        yield p.number_output("MISSING", "Number of required pieces that are missing")

    def execute(self, job: Job) -> None:
        found = pieces()
        for piece in found:
            if piece.version:
                job.info(phrase("{}: {}", piece.name, piece.version))
            else:
                job.warn(phrase("{} is missing. It adds: {} {}", piece.name, piece.adds, piece.remedy))
        job.write_report(lambda: _report(found))
        job.results["MISSING"] = sum(piece.required and not piece.version for piece in found)


def _report(found: list[Component]) -> Report:
    report = Report("Tunnel Survey installation")
    layers = "yes" if compat.loads_point_clouds() else "no; the tools read cloud files themselves"
    report.facts(
        [
            (Verbatim("Tunnel Survey"), Verbatim(plugin_version())),
            ("QGIS", Verbatim(Qgis.version())),
            (Verbatim("Python"), platform.python_version()),
            ("System", Verbatim(f"{platform.system()} {platform.machine()}")),
            ("This QGIS shows point cloud layers", layers),
        ]
    )
    statuses = ["" if piece.version else "failed" if piece.required else "warning" for piece in found]
    rows = [
        [
            Verbatim(piece.name),
            "required" if piece.required else "optional",
            Verbatim(piece.version) or "missing",
            piece.adds,
        ]
        for piece in found
    ]
    report.table(["Piece", "Need", "Version", "What it adds"], rows, statuses)
    for piece, status in zip(found, statuses):
        if status:
            report.paragraph(phrase("To add {}: {}", piece.name, piece.remedy), status)
    if not any(statuses):
        report.paragraph("Nothing is missing.")
    return report
