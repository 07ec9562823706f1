from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.geometry.alignment import Alignment
from ...core.inspection.findings import INCOMPLETE
from ...core.inspection.judging import judge
from ...core.inspection.measuring import Brief, Results, measure_all
from ...core.phrases import Verbatim, phrase
from ...core.tunnel.cant import Cant
from ...core.tunnel.measures import image, track
from ...core.tunnel.measures.clearance.proof import input_doubts
from ...core.tunnel.measures.offsets import parse_heights
from ..inspection import folder, options, package, parts
from ..support import crs, inputs, outlines, rail_options, ring_options, site
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job
from ..support.tables import source_file

_MAIN = ("INPUT", "ALIGNMENT", "CANT", "DESIGN", "DESIGN_RADIUS", "DESIGN_HEIGHT", "GAUGE", "REFERENCE")
_SWITCHES = {
    "RINGS": ("Measure the rings", "Diameter, ovality, centre and steps of a segmental lining."),
    "TRACK": ("Measure the track", "Gauge, cant, twist, slew, lift and the contact wire."),
    "IMAGE": ("Make a picture of the lining", "From the intensity or the colour, with its dark patches."),
}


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
        yield from (own if own.name() in _MAIN else p.advanced(own) for own in _inputs())
        yield from (p.flag(name, *texts, False) for name, texts in _SWITCHES.items())
        yield from options.title_parameters()
        yield from options.limit_parameters()
        yield from map(p.advanced, _settings())
        yield from parts.parameters()
        yield p.folder_output("OUTPUT", "Folder", "Files of the same names in it are replaced.")
        yield p.sink("FINDINGS", "Findings", "A point for each, with its value and its limit.", "point")
        yield p.text_output("VERDICT", "Verdict")
        yield p.number_output("CHECKED", "Share of the length that was fully checked")
        yield p.page_output("REPORT", "Report")

    def execute(self, job: Job) -> None:
        job.language = options.language(job)
        limits, block = options.limits(job), options.title_block(job)
        design, contour = outlines.design(job), outlines.gauge(job) if job.given("GAUGE") else None
        heights = parse_heights(job.text("HEIGHTS")) if job.given("HEIGHTS") else []
        numbering = ring_options.numbering(job) if job.flag("RINGS") else None
        share = parts.share(job)
        waiting, here, stretch = (
            parts.reserve(job, share) or folder.reserve(job),
            site.open_site(job),
            inputs.stretch(job),
        )
        reference = (
            inputs.cloud(job, "REFERENCE", job.step("Opening the earlier survey", here.done, here.done))
            if job.given("REFERENCE")
            else None
        )
        crs.require_one(job, [here.cloud, *([reference] if reference else [])])
        # Without a line, a gauge can only ride on the rails.
        rails = rail_options.settings(job) if job.flag("TRACK") or (contour and not here.line) else None
        brief = Brief(
            here.cloud,
            here.alignment,
            limits,
            job.number("INTERVAL"),
            stretch,
            job.number("MAX_DISTANCE"),
            job.optional_number("CELL"),
            here.line is not None,
        )
        results = Results(brief)
        cant, adverse = outlines.cant(job, here.alignment, here.name)
        if rails and not here.line:
            here, cant = _on_the_rails(here, results, rails, cant)
        chainages = stretch.multiples(here.alignment, brief.interval)
        results.brief = replace(
            brief,
            line=here.alignment,
            cant=cant,
            design=design and outlines.turned(job, design, cant, chainages),
            gauge=outlines.swept(job, contour, here.alignment, cant)
            if contour and "clearance" not in results.failures
            else None,
            doubts=input_doubts(np.vstack([cant.bridged, here.bridged]), adverse, here.doubts),
            reference=reference,
            registration=job.number("REGISTRATION_ERROR"),
            heights=heights,
            rings=numbering,
            ring_width=job.optional_number("RING_WIDTH"),
            track=rails,
            image=image.ImageSettings(job.number("PIXEL"), stretch=stretch) if job.flag("IMAGE") else None,
        )
        if share.number is not None:
            parts.measure(job, share, results.brief, waiting, job.step("Measuring the lining", here.done, 1))
            job.results.update(VERDICT=INCOMPLETE, CHECKED=0.0)
            return
        measuring = job.step("Measuring the lining", here.done, 0.75)
        if share.count > 1:
            parts.join(job, share, results, measuring)
        else:
            measure_all(results, job.scratch, measuring)
        job.warn([*stretch.beyond(here.alignment), *results.warnings])
        judgement = judge(results)
        step = job.step("Writing the results", 0.75, 0.99)
        folder.write(
            waiting,
            here,
            results,
            judgement,
            replace(block, line=block.line or here.name),
            list(_facts(here, results)),
            step,
        )
        package.findings_layer(here, judgement).write(job, "FINDINGS", here.crs)
        job.info(job.language.say(phrase("Verdict: {}", judgement.verdict)))
        job.results.update(
            VERDICT=judgement.verdict,
            CHECKED=judgement.checked(),
            REPORT=str(Path(job.results["OUTPUT"], "report.html")),
        )


def _inputs() -> Iterator[Any]:
    yield from p.clouds()
    yield from p.alignment(
        "The track's centre on the rail plane. If empty, the rails or the tunnel's axis are found.", True
    )
    yield from outlines.design_parameters()
    yield from outlines.gauge_parameters(optional=True)
    yield from p.clouds("REFERENCE", "Earlier survey", "In the same CRS, and tied to the same control.", optional=True)


def _settings() -> Iterator[Any]:
    yield p.interval()
    yield p.text("HEIGHTS", "Heights of offsets (m)", "Above the alignment, such as 0.4, 1.85, 3.6.")
    help = "The sigma of one survey's position relative to the other. It is part of the level of detection."
    yield p.number("REGISTRATION_ERROR", "Registration error (m)", help, Brief.registration, (0, 1))
    help = "Of the raster. If empty, it is the finest from 0.1 m up at which cells hold a few points each."
    yield p.number("CELL", "Cell size (m)", help, None, (0.1, 2), decimals=3, optional=True)
    yield p.number(
        "PIXEL", "Pixel size (m)", "About the spacing of the points.", image.ImageSettings.cell, (0.002, 0.05)
    )
    yield ring_options.width()
    yield from ring_options.numbering_parameters()
    yield from rail_options.parameters()
    yield from site.common_parameters()


def _on_the_rails(here: site.Site, results: Results, rails: track.TrackSettings, cant: Cant) -> tuple[site.Site, Cant]:
    """The site with the measured track as its line, and the measured cant. As they were, if no rails are found."""
    job = here.job
    with results.attempt("track"):
        step = job.step("Measuring the rails", here.done, 0.5)
        results.track = track.find_track(
            here.cloud, here.alignment, rails, job.scratch, step, results.brief.reach, False
        )
    if (found := results.track) is None:
        if job.given("GAUGE"):
            results.failures["clearance"] = "There is no track to measure it from. Give the alignment."
        return here, cant
    if job.given("CANT"):
        job.warn("Without an alignment, the measured cant is used in place of the given one.")
    rows = np.column_stack([found.chainage, found.cant, 0 * found.cant])
    return replace(here, alignment=Alignment(found.vertices, found.chainage), done=0.5), Cant(
        rows, rails.cant_base, found.bridged
    )


def _facts(here: site.Site, results: Results) -> Iterator[tuple[str, str]]:
    job, brief = here.job, results.brief
    for title, cloud in (("Cloud", brief.cloud), ("Earlier survey", brief.reference)):
        if cloud is not None:
            yield title, phrase("{}, with {:,} points", cloud.name, cloud.count)
    yield "CRS", Verbatim(crs.name(here.crs)) if here.crs.isValid() else "local grid"
    if not here.line:
        yield "Alignment", "the measured track" if results.track else "the tunnel's axis"
    for name in (name for name in ("ALIGNMENT", "CANT", "DESIGN", "GAUGE", "KNOWN_RINGS", "LIMITS") if job.given(name)):
        yield name.replace("_", " ").capitalize(), Verbatim(source_file(job, name).name)
    sizes = {"Interval": "INTERVAL", "Cant base": "CANT_BASE"}
    if brief.design:
        sizes |= {"Design radius": "DESIGN_RADIUS", "Design height": "DESIGN_HEIGHT", "Design offset": "DESIGN_OFFSET"}
    if brief.gauge:
        sizes |= {"Vehicle length": "VEHICLE_LENGTH", "Distance between bogies": "BOGIE_DISTANCE"}
    if brief.reference:
        sizes |= {"Registration error": "REGISTRATION_ERROR"}
    if brief.track:
        yield "Rail", rail_options.name(job)
        sizes |= {
            "Nominal gauge": "NOMINAL_GAUGE",
            "Depth of the gauge points": "GAUGE_DEPTH",
            "Twist base": "TWIST_BASE",
        }
    if brief.image:
        sizes |= {"Pixel size": "PIXEL"}
    yield from (
        (title, f"{job.number(name):g} m")
        for title, name in sizes.items()
        if name != "DESIGN_RADIUS" or job.given(name)
    )
