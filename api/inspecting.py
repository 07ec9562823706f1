"""These functions inspect a tunnel and reissue an inspection. They write the files of its folder that need no GIS."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.formats.staging import Staging
from ..core.given import (
    AlignmentLike,
    CantLike,
    CloudLike,
    Given,
    LimitsLike,
    OutlineLike,
    PathLike,
    checked_heights,
    epsg_of,
    language_named,
    title_fields,
)
from ..core.inspection.deciding import carried_rulings
from ..core.inspection.findings import Decision, Finding
from ..core.inspection.issuing import DOCUMENTS, LIMITS_FILE, font_warnings, write_documents
from ..core.inspection.limits import Limits, complete
from ..core.inspection.measured import Inspection, TitleBlock, table_of
from ..core.inspection.reissuing import reissued, require_no_issue
from ..core.inspection.run import Brief, Run
from ..core.inspection.summary import issue_warnings
from ..core.inspection.topics import TOPICS
from ..core.inspection.topics.rings import RingSettings
from ..core.inspection.verdict import Judgement, judge, told
from ..core.phrases import Verbatim, phrase, sentences
from ..core.printing.language import Language
from ..core.tunnel.axis import find_axis
from ..core.tunnel.measures.change.comparing import ChangeSettings
from ..core.tunnel.measures.clearance.nearest import ClearanceSettings
from ..core.tunnel.measures.clearance.proof import input_doubts
from ..core.tunnel.measures.deviation import DeviationSettings
from ..core.tunnel.measures.image import ImageSettings
from ..core.tunnel.measures.sections import SectionSettings
from ..core.tunnel.measures.track import TrackSettings
from ..core.tunnel.stance import stance_in_words
from .measuring import Columns

_RASTERS = tuple(topic.raster for topic in TOPICS.values() if topic.raster)
_OF_THE_TOOLBOX = ("inspection.gpkg", "inspection.qgz", "sections.dxf", *_RASTERS)
"""Only the toolbox makes these files. Those of an earlier run are removed, or they would pass for the new one's."""
_FINDING_FIELDS: dict[str, type] = {
    "number": int,
    **dict.fromkeys(("kind", "status", "what", "unit", "message", "key", "decision", "remark", "by", "date"), str),
    **dict.fromkeys(("start", "end", "value", "limit", "chainage", "offset", "height"), float),
}


@dataclass(frozen=True)
class InspectionResult:
    folder: Path
    issue: int
    verdict: str
    """This is 'pass', 'fail' or 'incomplete'."""
    measured_verdict: str
    """This is the verdict without any decision."""
    checked: float
    """This is the share of the length that was fully checked."""
    findings: Columns
    """This has a value for each finding, in English. The findings are not repeated among the warnings."""
    warnings: list[str]


def inspect(
    cloud: CloudLike,
    alignment: AlignmentLike | None,
    output: PathLike,
    *,
    design: float | OutlineLike | None = None,
    design_height: float = 0.0,
    gauge: OutlineLike | None = None,
    cant: CantLike = None,
    vehicle: tuple[float, float] = (0.0, 0.0),
    earlier: CloudLike | None = None,
    registration_error: float = 0.001,
    rings: bool = False,
    track: bool = False,
    picture: bool = False,
    heights: Sequence[float] | None = None,
    interval: float = 1.0,
    limits: LimitsLike = None,
    decisions: PathLike | None = None,
    title: Mapping[str, str] | None = None,
    language: str = "en",
) -> InspectionResult:
    """Runs every measure that the inputs allow, as the tool `inspect` does, and writes the report into a folder.

    A design gives the deviation, a gauge the clearance, an earlier survey the change, and heights the offsets. With
    None for the alignment, the rails or the tunnel's axis are found. `decisions` is the decisions.csv of an earlier
    inspection.
    """
    with Given() as given:
        spoken, block, wanted = language_named(language), title_fields(title), complete(given.limits(limits))
        interval, error = given.number("interval", interval), given.number("registration_error", registration_error)
        length, bogies = (given.number("vehicle", size) for size in vehicle)
        rails = TrackSettings(interval=interval)
        chosen = {
            "sections": SectionSettings(interval),
            "clearance": gauge is not None and ClearanceSettings(interval),
            "deviation": design is not None and DeviationSettings(interval),
            "compare": earlier is not None and ChangeSettings(interval, registration=error),
            "track": track and rails,
            "rings": rings and RingSettings(),
            "offsets": heights is not None and checked_heights(heights),
            "orthoimage": picture and ImageSettings(),
        }
        profile = None if design is None else given.design(design, design_height)
        outline = None if gauge is None else given.gauge(gauge)
        rulings = carried_rulings(Path(output), None if decisions is None else given.file("decisions", decisions))
        curve, inputs = None if alignment is None else given.line(alignment), len(given.paths)
        points = given.cloud(cloud)
        cloud_files = [str(path.resolve()) for path in given.paths[inputs:]]
        reference = None if earlier is None else given.cloud(earlier)
        given.require_one_crs()
        with Staging(given.paths) as staging:
            waiting, notes = _reserve(staging, Path(output), limits), list[str]()
            if curve is None:
                axis = find_axis(points)
                line, astray = axis.alignment, np.empty((0, 3))
                notes += axis.warnings()
            else:
                line, astray = curve.alignment, curve.doubts
            roll = given.cant(cant, line)
            brief = Brief(
                points,
                line,
                {topic: settings for topic, settings in chosen.items() if settings},
                interval,
                designed=curve is not None,
                cant=roll.cant,
                design=profile,
                gauge=outline,
                vehicle=(length, bogies),
                doubts=input_doubts(roll.cant.bridged, roll.adverse, astray),
                reference=reference,
                rails=rails,
            )
            run = Run(brief, given.scratch)
            run.measure()
            notes = given.notes(*notes, *run.notes)
            sources = {"Alignment": alignment, "Cant": cant, "Design": design, "Gauge": gauge, "Limits": limits}
            facts = list(_facts(run, sources, design_height))
            known = TitleBlock(**block), "", points.crs, facts, notes, cloud_files
            judgement = judge(Inspection(run.premises, run.measured, *known), wanted, rulings)
            notes = [*notes, *_write(waiting, Path(output), judgement, wanted, spoken, limits)]
        return _result(Path(output), judgement, given.report(*notes))


def reissue(
    folder: PathLike,
    output: PathLike,
    *,
    decisions: PathLike | None = None,
    limits: LimitsLike = None,
    title: Mapping[str, str] | None = None,
    language: str = "en",
) -> InspectionResult:
    """Makes the next issue of an inspection from its folder alone, as the tool `reissue` does.

    `decisions` is a table of number or key, decision and remark. `limits` and `title` need only what is to change.
    No issue is ever changed, so `output` must hold none.
    """
    with Given() as given:
        earlier, spoken, block = Path(folder), language_named(language), title_fields(title)
        if not earlier.is_dir():
            raise InputError(phrase("'{}': there is no folder at {}. Check the path.", "folder", earlier))
        require_no_issue(Path(output))
        table = None if decisions is None else given.file("decisions", decisions)
        issue = reissued(earlier, table, given.limits(limits), block)
        with Staging(given.paths) as staging:
            waiting = _reserve(staging, Path(output), limits)
            # No issue changes the rasters, and the picture cannot be made again without the cloud.
            for name in (name for name in _RASTERS if (earlier / name).is_file()):
                shutil.copyfile(earlier / name, waiting / name)
            notes = [] if issue.has_measures else list(issue.judgement.inspection.notes)
            notes += _write(waiting, Path(output), issue.judgement, issue.limits, spoken, limits)
        return _result(Path(output), issue.judgement, given.report(*notes))


def _reserve(staging: Staging, output: Path, limits: LimitsLike) -> Path:
    """Returns the folder in which the files wait. A file that is locked or is an input is refused before the work."""
    for name in _OF_THE_TOOLBOX:
        staging.outdate(output / name)
    names = [name for name in DOCUMENTS if not (name == LIMITS_FILE and _lies_in(output, limits))]
    return [staging.path(output / name) for name in (*names, *_OF_THE_TOOLBOX)].pop().parent


def _lies_in(output: Path, limits: LimitsLike) -> bool:
    """Returns whether the limits that were given are the folder's own file. It then stays as it is."""
    return isinstance(limits, (str, os.PathLike)) and Path(limits).resolve() == (output / LIMITS_FILE).resolve()


def _write(
    waiting: Path, output: Path, judgement: Judgement, limits: Limits, language: Language, source: LimitsLike
) -> list[str]:
    """Writes the documents, and returns the warnings on this issue. `source` is the limits as they were given."""
    write_documents(waiting, judgement, limits, language)
    if _lies_in(output, source):
        (waiting / LIMITS_FILE).unlink()
    return [*issue_warnings(judgement), *font_warnings(judgement, language)]


def _facts(run: Run, sources: Mapping[str, object], design_height: float) -> Iterator[tuple[str, str]]:
    """Yields the inputs and the settings that were used, for the report."""
    brief, design = run.brief, run.premises.design
    for title, cloud in (("Cloud", brief.cloud), ("Earlier survey", brief.reference)):
        if cloud is not None:
            yield title, phrase("{}, with {:,} points", cloud.name, cloud.count)
    yield "CRS", (Verbatim(epsg_of(brief.cloud.crs)) or "a custom CRS") if brief.cloud.crs else "local grid"
    if not brief.designed:
        yield "Alignment", "the measured track" if run.track else "the tunnel's axis"
    for title, source in sources.items():
        if isinstance(source, (str, os.PathLike)):
            yield title, Verbatim(Path(source).name)
        elif isinstance(source, (int, float, np.number)):
            yield "Design radius", Verbatim(f"{source:g} m")
        elif source is not None:
            yield title, "given"
    if design and (stance := sentences(stance_in_words(design, *run.premises.ends))):
        yield "How the design stands", sentences([stance, "The lining shows it."])
    sizes = {"Cant base": brief.cant.base, "Interval": brief.interval}
    if brief.gauge:
        sizes |= zip(("Vehicle length", "Distance between bogies"), brief.vehicle)
    if design:
        sizes["Design height"] = design_height
    if brief.reference is not None:
        sizes["Registration error"] = brief.settings["compare"].registration
    if run.track or "track" in brief.settings:
        yield "Rail", Verbatim("60E1")
        sizes["Nominal gauge"] = brief.rails.nominal_gauge
        sizes |= {"Depth of the gauge points": brief.rails.gauge_depth, "Twist base": brief.rails.twist_base}
    if "orthoimage" in brief.settings:
        sizes["Pixel size"] = brief.settings["orthoimage"].cell
    yield from ((title, Verbatim(f"{size:g} m")) for title, size in sizes.items())


def _result(folder: Path, judgement: Judgement, warnings: list[str]) -> InspectionResult:
    findings = table_of([_record(*pair) for pair in judgement.rows], _FINDING_FIELDS)
    verdicts = judgement.verdict, judgement.measured_verdict
    return InspectionResult(folder, judgement.issue, *verdicts, judgement.checked(), findings, warnings)


def _record(number: int, finding: Finding) -> dict[str, Any]:
    decision = finding.decision or Decision("", "")
    record = {**vars(finding), **vars(decision), "number": number, "decision": decision.choice}
    return {**record, "what": finding.what, "message": told(finding), "chainage": finding.chainage}
