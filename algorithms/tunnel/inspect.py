from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...core.geometry.contour import Contour
from ...core.inspection.deciding import WORKBOOK, carried_rulings
from ...core.inspection.decisions import Ruling
from ...core.inspection.findings import INCOMPLETE
from ...core.inspection.issues import DECISIONS, RECORD
from ...core.inspection.limits import complete
from ...core.inspection.measured import Inspection, TitleBlock
from ...core.inspection.run import Brief, Run
from ...core.inspection.topics.rings import RingSettings
from ...core.inspection.verdict import judge
from ...core.phrases import Verbatim, phrase
from ...core.tunnel.design import DesignProfile
from ...core.tunnel.measures.change.comparing import ChangeSettings
from ...core.tunnel.measures.clearance.proof import input_doubts
from ...core.tunnel.measures.deviation import DeviationSettings
from ...core.tunnel.measures.image import ImageSettings
from ...core.tunnel.measures.offsets import parse_heights
from ...core.tunnel.measures.sections import SectionSettings
from ..inspection import folder, options, parts
from ..support import clearance_options, crs, inputs, outlines, rail_options, ring_options, site
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.cloud_files import cloud_files
from ..support.job import Job
from ..support.tables import source_file

_MAIN = ("INPUT", "ALIGNMENT", "CANT", "DESIGN", "DESIGN_RADIUS", "DESIGN_HEIGHT", "GAUGE", "REFERENCE")
_SWITCHES = {
    "RINGS": ("Measure the rings", "Diameter, ovality, centre and steps of a segmental lining."),
    "TRACK": ("Measure the track", "Gauge, cant, twist, slew, lift and the contact wire."),
    "IMAGE": ("Make a picture of the lining", "From the intensity or the colour, with its dark patches."),
}
_ADVANCED = {
    "Stretch": ("FROM", "TO", "INTERVAL"),
    "Cloud": ("INPUT", "CRS", "MAX_DISTANCE", "CELL"),
    "Files": ("ENCODING",),
    "Alignment": ("ALIGNMENT", "START_CHAINAGE", "AXIS_ORDER", "CANT"),
    "Design": ("DESIGN", "BLEND"),
    "Clearance": ("VEHICLE", "BOGIE", "MIN_", "MAX_GAP"),
    "Change": ("REFERENCE", "REGISTRATION"),
    "Rings": ("RING", "FIRST_RING", "FALLING", "KNOWN_RINGS"),
    "Offsets": ("HEIGHTS",),
    "Picture": ("PIXEL",),
    "Track": ("",),
}
"""The advanced parameters come under these topics. Each takes those that are left whose names begin so."""
_FILES = {
    "ALIGNMENT": "Alignment",
    "CANT": "Cant",
    "DESIGN": "Design",
    "GAUGE": "Gauge",
    "KNOWN_RINGS": "Known rings",
    "LIMITS": "Limits",
}
_SIZES = {
    "deviation": {"Design radius": "DESIGN_RADIUS", "Design height": "DESIGN_HEIGHT", "Design offset": "DESIGN_OFFSET"},
    "clearance": {"Vehicle length": "VEHICLE_LENGTH", "Distance between bogies": "BOGIE_DISTANCE"},
    "compare": {"Registration error": "REGISTRATION_ERROR"},
    "track": {"Nominal gauge": "NOMINAL_GAUGE", "Depth of the gauge points": "GAUGE_DEPTH", "Twist base": "TWIST_BASE"},
    "orthoimage": {"Pixel size": "PIXEL"},
}
"""The report states these parameters of each topic that ran, under these titles."""


class Inspect(Algorithm):
    """Runs every measure that its inputs allow, and writes a report to sign, a workbook, drawings and a QGIS project.

    A design gives the deviation, a gauge the clearance, and an earlier survey the change. The findings list all that
    needs a person. The verdict is 'fail' if a limit is exceeded, 'incomplete' if something could not be checked, and
    else 'pass'. The limits and the rest of the title block are among the advanced parameters.

    Example: make a sample survey for an inspection, give its files, and tick the rings, the track and the picture.
    """

    title = "Inspect a tunnel"
    keywords = ("report", "pdf", "verdict", "findings", "deliverable", "as built", "clearance", "monitoring")

    def declare(self) -> Iterable[Any]:
        definitions = {definition.name(): definition for definition in _parameters()}
        yield from (definitions.pop(name) for name in _MAIN)
        yield from (p.flag(name, *texts, False) for name, texts in _SWITCHES.items())
        yield from options.title_parameters()
        yield from options.limit_parameters()
        help = "The decisions.csv of an earlier inspection. Each holds again, unless its finding has grown worse."
        yield p.advanced(options.decisions_parameter(help))
        for topic, names in _ADVANCED.items():
            yield from p.under(topic, [definitions.pop(name) for name in list(definitions) if name.startswith(names)])
        yield from p.under("Parts", parts.parameters())
        yield from options.output_parameters()

    def execute(self, job: Job) -> None:
        job.language = options.language(job)
        limits, block, settings = complete(options.limits(job)), options.title_block(job), _topics(job)
        design, gauge = outlines.design(job), outlines.gauge(job) if job.given("GAUGE") else None
        share, rulings = parts.share_of(job), _rulings(job)
        waiting, here = parts.reserve(job, share) or folder.reserve(job), site.open_site(job)
        brief = _brief(here, settings, design, gauge)
        if share.number is not None:
            parts.measure(job, share, brief, waiting, job.step("Measuring the lining", here.done, 1))
            job.results.update(VERDICT=INCOMPLETE, MEASURED_VERDICT=INCOMPLETE, CHECKED=0.0)
            return
        run, measuring = Run(brief, job.scratch), job.step("Measuring the lining", here.done, 0.75)
        if share.count > 1:
            parts.join(job, share, run, measuring)
        else:
            run.measure(measuring)
        job.warn([*brief.stretch.beyond(run.premises.line), *run.notes])
        job.warn_of_unused()
        title, files = TitleBlock(**{"line": here.name, **block}), [str(path) for path, _ in cloud_files(job, "INPUT")]
        known = here.name, here.crs.toWkt(), list(_facts(here, run)), list(job.warnings), files
        judgement = judge(Inspection(run.premises, run.measured, title, *known), limits, rulings)
        folder.write(waiting, job, here.crs, judgement, limits, job.step("Writing the results", 0.75, 0.99), run.images)


def _parameters() -> Iterator[Any]:
    yield from p.clouds()
    yield from p.alignment(
        "The track's centre on the rail plane. If empty, the rails or the tunnel's axis are found.", True
    )
    yield from outlines.design_parameters()
    yield from outlines.gauge_parameters(optional=True)
    yield from p.clouds("REFERENCE", "Earlier survey", "In the same CRS, and tied to the same control.", optional=True)
    yield p.interval()
    yield p.text("HEIGHTS", "Heights of offsets (m)", "Above the alignment, such as 0.4, 1.85, 3.6.")
    help = "The sigma of one survey's position relative to the other. It is part of the level of detection."
    yield p.number("REGISTRATION_ERROR", "Registration error (m)", help, ChangeSettings.registration, (0, 1))
    help = "Of the raster. If empty, it is the finest from 0.1 m up at which cells hold a few points each."
    yield p.number("CELL", "Cell size (m)", help, None, (0.1, 2), decimals=3, optional=True)
    yield p.number("PIXEL", "Pixel size (m)", "About the spacing of the points.", ImageSettings.cell, (0.002, 0.05))
    yield outlines.stance_parameter()
    yield from map(
        p.added, (clearance_options.least_points(), clearance_options.lowest(), clearance_options.longest_gap())
    )
    yield ring_options.width()
    yield from ring_options.numbering_parameters()
    yield from rail_options.parameters()
    yield from site.common_parameters()


def _rulings(job: Job) -> list[Ruling]:
    """Returns the decisions that wait in the folder from an earlier run, and those that were given."""
    target = job.destination("OUTPUT")
    # The folder's own decisions are carried anyway. As an input, their file could not be replaced.
    own = [(target / name).resolve() for name in (DECISIONS, WORKBOOK) if (target / RECORD).is_file()]
    is_given = job.given("DECISIONS") and Path(job.text("DECISIONS")).resolve() not in own
    return carried_rulings(target, job.input_file("DECISIONS") if is_given else None)


def _topics(job: Job) -> dict[str, Any]:
    """Returns the settings of each topic that the inputs allow, or that was ticked."""
    interval, stretch, cell = job.number("INTERVAL"), inputs.stretch(job), job.optional_number("CELL")
    settings: dict[str, Any] = {
        "sections": SectionSettings(interval, reach=job.number("MAX_DISTANCE"), stretch=stretch)
    }
    if job.given("GAUGE"):
        settings["clearance"] = clearance_options.settings(job)
    if job.given("DESIGN") or job.given("DESIGN_RADIUS"):
        settings["deviation"] = DeviationSettings(interval, cell, stretch=stretch)
    if job.given("REFERENCE"):
        settings["compare"] = ChangeSettings(interval, cell, job.number("REGISTRATION_ERROR"), stretch=stretch)
    if job.flag("TRACK"):
        settings["track"] = rail_options.settings(job)
    if job.flag("RINGS"):
        settings["rings"] = RingSettings(job.optional_number("RING_WIDTH"), ring_options.numbering(job))
    if job.given("HEIGHTS"):
        settings["offsets"] = parse_heights(job.text("HEIGHTS"))
    if job.flag("IMAGE"):
        settings["orthoimage"] = ImageSettings(job.number("PIXEL"), stretch=stretch)
    return settings


def _brief(here: site.Site, settings: dict[str, Any], design: DesignProfile | None, gauge: Contour | None) -> Brief:
    job, reference = here.job, None
    if job.given("REFERENCE"):
        reference = inputs.cloud(job, "REFERENCE", job.step("Opening the earlier survey", here.done, here.done))
    crs.require_one(job, [here.cloud, *([reference] if reference else [])])
    cant, adverse = outlines.cant(job, here.alignment, here.name)
    return Brief(
        here.cloud,
        here.alignment,
        settings,
        job.number("INTERVAL"),
        inputs.stretch(job),
        job.number("MAX_DISTANCE"),
        here.line is not None,
        cant,
        design,
        gauge,
        (job.number("VEHICLE_LENGTH"), job.number("BOGIE_DISTANCE")),
        input_doubts(np.vstack([cant.bridged, here.bridged]), adverse, here.doubts),
        reference,
        settings.get("track") or rail_options.settings(job),
    )


def _facts(here: site.Site, run: Run) -> Iterator[tuple[str, str]]:
    """Yields the inputs and the settings that were used, for the report."""
    job, brief = here.job, run.brief
    for title, cloud in (("Cloud", brief.cloud), ("Earlier survey", brief.reference)):
        if cloud is not None:
            yield title, phrase("{}, with {:,} points", cloud.name, cloud.count)
    yield "CRS", Verbatim(crs.name(here.crs)) if here.crs.isValid() else "local grid"
    if not here.line:
        yield "Alignment", "the measured track" if run.track else "the tunnel's axis"
    yield from ((title, Verbatim(source_file(job, name).name)) for name, title in _FILES.items() if job.given(name))
    yield from outlines.stance_facts(job, run.premises.design, *run.premises.ends)
    sizes = {"Interval": "INTERVAL"}
    for topic in (*brief.settings, *(["track"] if run.track else [])):
        sizes |= _SIZES.get(topic, {})
    if "Twist base" in sizes:
        yield "Rail", rail_options.name(job)
    yield "Cant base", Verbatim(f"{brief.cant.base:g} m")
    for title, name in sizes.items():
        if name != "DESIGN_RADIUS" or job.given(name):
            yield title, Verbatim(f"{job.number(name):g} m")
