"""How a single tool uses its topic: for its limits, its layers and the findings in its report."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from ...core.geometry.design import label
from ...core.inspection.findings import NOT_CHECKED, Finding
from ...core.inspection.layers import LINES, MULTI_LINES, POINTS, POLYGONS, MapLayer
from ...core.inspection.ledger import Assessment
from ...core.inspection.measured import Measured, Premises
from ...core.inspection.report import findings_blocks, limit_facts
from ...core.inspection.topics import TOPICS
from ...core.inspection.verdict import told
from ...core.phrases import phrase, sentences
from ...core.reports.page import Report
from . import inputs, outputs
from .outputs import Layer
from .site import Site

_SHAPES = {
    POINTS: (outputs.POINTS, None),
    LINES: (outputs.LINES, outputs.line),
    MULTI_LINES: (outputs.MULTI_LINES, outputs.multi_line),
    POLYGONS: (outputs.POLYGONS, outputs.polygon),
}
_WARNED_OF = ("millimetres", "line_astray", "rails_aside", "floor", "too_many")
"""A single tool warns of these findings. Its measure's own warnings count the others."""


def assess(
    here: Site, measured: Measured, limits: Mapping[str, float], warned_of: Collection[str] = (), **premises: Any
) -> Assessment:
    """Returns a single tool's assessment. `premises` are those fields of `Premises` that the tool has."""
    job = here.job
    interval = job.number("INTERVAL") if job.has("INTERVAL") else 1.0
    given = Premises(here.alignment, inputs.stretch(job), interval, here.line is not None, **premises)
    assessment = TOPICS[measured.topic].assessed(measured, given, limits)
    job.warn(summarised(f for f in assessment.findings if f.wording.code in (*_WARNED_OF, *warned_of)))
    return assessment


def summarised(findings: Iterable[Finding]) -> Iterator[str]:
    """Yields one warning for each sort of finding, with the gravest of that sort."""
    sorts: dict[tuple[str, str, str], list[Finding]] = {}
    for finding in findings:
        sorts.setdefault((finding.kind, finding.wording.code, finding.status), []).append(finding)
    for alike in sorts.values():
        worst = max(alike, key=lambda finding: finding.size)
        yield phrase(
            "{} ({}). Findings: {}, the gravest from {} to {}. {}",
            TOPICS[worst.kind].title if worst.status == NOT_CHECKED and worst.kind in TOPICS else worst.what,
            worst.status,
            len(alike),
            label(worst.start),
            label(worst.end),
            sentences([_amounts(worst), told(worst)]),
        )


def _amounts(finding: Finding) -> str:
    if math.isnan(finding.value + finding.limit):
        return ""
    return phrase("It is {}, against a limit of {}.", finding.spelled(finding.value), finding.spelled(finding.limit))


def write_layers(here: Site, assessment: Assessment, sinks: Mapping[str, str]) -> None:
    """Writes the topic's layers, each to the sink that its name has in `sinks`."""
    for layer in TOPICS[assessment.measured.topic].layers(assessment):
        if layer.name in sinks:
            write(here, layer, sinks[layer.name])


def write(here: Site, layer: MapLayer, sink: str) -> None:
    for_qgis(layer).write(here.job, sink, here.crs)


def for_qgis(layer: MapLayer) -> Layer:
    kind, make = _SHAPES[layer.shape]
    rows = layer.rows if make is None else ({**row, "geometry": make(row["geometry"])} for row in layer.rows)
    return Layer(layer.fields, rows, kind, layer.style)


def with_findings(report: Report, assessment: Assessment) -> Report:
    """Returns a single tool's report, with the findings and the limits that an inspection would give."""
    findings = sorted(assessment.findings, key=lambda finding: finding.start)
    report.blocks += findings_blocks(findings, "'Inspect a tunnel' lists all.")
    if assessment.limits:
        report.heading("Limits")
        report.facts(limit_facts(assessment.limits))
    return report
