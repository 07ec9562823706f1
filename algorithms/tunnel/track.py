from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...core.formats.bridged import spelled
from ...core.geometry.design import label
from ...core.inspection.layers import PLACE_FIELDS
from ...core.inspection.topics.track import MEASURES, TRACK
from ...core.reports.figures import ORANGE
from ...core.reports.track import track_report
from ...core.tunnel.measures.track import Track, find_track
from ..support import outlines, outputs, rail_options, site, topics
from ..support import parameters as p
from ..support.base import Algorithm
from ..support.job import Job

STRETCH_FIELDS = {"name": str, "start": float, "end": float}
CANT_FIELDS = {**PLACE_FIELDS, "cant": float, "base": float, "bridged": int}
_LIMITS = {
    "narrow": ("Limit: gauge too narrow (m)", "Below the nominal gauge."),
    "wide": ("Limit: gauge too wide (m)", "Above the nominal gauge."),
    "cant": ("Limit: cant (m)", "From the design's cant, if that is given."),
    "twist": ("Limit: twist (m)", "The change of cant over the twist base."),
    "position": ("Limit: slew and lift (m)", "From the alignment, if that is given."),
    "stagger": ("Limit: stagger of the wire (m)", "To either side."),
    "wire_height": ("Limit: least height of the wire (m)", "Above the rail plane."),
}


class MeasureTrack(Algorithm):
    """Finds the rails in the cloud, and measures the track's centre, gauge, cant and twist, and the contact wire.

    The rail head's outline is fitted to each rail, and wear is allowed for. With a design alignment it also gives the
    slew and the lift. Where a rail is hidden, or at a switch, the section is not 'ok' and the line is bridged; 'Check
    clearance' reports such a stretch as not checked.

    Example: give a cloud alone, then give the centre line and the measured cant to 'Check clearance'.
    """

    title = "Measure the track"
    keywords = ("rail", "gauge", "cant", "twist", "slew", "lift", "wire", "stagger", "catenary")

    def declare(self) -> Iterable[Any]:
        yield from p.clouds()
        yield from p.alignment("The design, or a rough line along the track. If empty, the rails are found.", True)
        yield from outlines.cant_parameters()
        yield p.interval()
        yield from rail_options.parameters()
        for name, texts in _LIMITS.items():
            limit = TRACK.limits[f"limit_{name}"]
            yield p.number(f"LIMIT_{name.upper()}", *texts, limit.default, (0, limit.most), advanced=True)
        yield from site.common_parameters()
        yield p.sink(
            "OUTPUT", "Centre line", "On the rail plane. It serves the other tools as their alignment.", "line"
        )
        yield p.sink("MEASURED_CANT", "Measured cant", "It serves the other tools as their cant.", "point")
        yield p.sink("SUMMARY", "Track by chainage", "Each section's measures, with their sigmas.", "point")
        yield p.sink("BRIDGED", "Bridged stretches", "Where the centre line was not measured.", "line")
        yield p.report()
        yield p.number_output("NOT_MEASURED", "Number of sections that are not ok")

    def execute(self, job: Job) -> None:
        settings = rail_options.settings(job)
        limits = {f"limit_{name}": job.number(f"LIMIT_{name.upper()}") for name in _LIMITS}
        here = site.open_site(job)
        design = outlines.cant(job, here.alignment, here.name)[0]
        step, reach = job.step("Measuring the rails", here.done, 0.9), job.number("MAX_DISTANCE")
        track = find_track(here.cloud, here.alignment, settings, job.scratch, step, reach, here.line is not None)
        job.warn([*settings.stretch.beyond(here.alignment), *track.warnings()])
        assessment = topics.assess(here, TRACK.kept(track, settings), limits, MEASURES, cant=design)
        topics.write_layers(here, assessment, {TRACK.id: "SUMMARY"})
        _write_lines(job, here, track, settings.cant_base)
        job.results["NOT_MEASURED"] = int(np.sum(track.summary["status"] != "ok"))
        facts = [*here.facts, ("Rail", rail_options.name(job))]
        held = {MEASURES[name].what: values for name, values in assessment.details["held"].items()}
        job.write_report(
            lambda: topics.with_findings(track_report(track, held, settings, facts, job.warnings), assessment)
        )


def _write_lines(job: Job, here: site.Site, track: Track, cant_base: float) -> None:
    name, lines = here.name or "track", outputs.MEASURED_LINES
    line = {**_stretch(name, track, *track.chainage[[0, -1]]), "bridged": spelled(track.bridged)}
    outputs.write_layer(job, "OUTPUT", {**STRETCH_FIELDS, "bridged": str}, [line], lines, here.crs, "axis")
    outputs.write_layer(job, "MEASURED_CANT", CANT_FIELDS, _cant(track, cant_base), outputs.POINTS, here.crs)
    inside = np.clip(track.bridged, *track.chainage[[0, -1]])
    rows = (_stretch("bridged", track, start, end) for start, end in inside if end > start)
    outputs.write_layer(
        job, "BRIDGED", STRETCH_FIELDS, rows, lines, here.crs, ("categories", "name", {"bridged": ORANGE})
    )


def _stretch(name: str, track: Track, start: float, end: float) -> dict[str, Any]:
    chainage = np.concatenate([[start], track.chainage[(track.chainage > start) & (track.chainage < end)], [end]])
    vertices = np.column_stack([np.interp(chainage, track.chainage, axis) for axis in track.vertices.T])
    return {"name": name, "start": start, "end": end, "geometry": outputs.line(vertices, chainage)}


def _cant(track: Track, base: float) -> Iterator[outputs.Row]:
    bridged = np.searchsorted((track.bridged + np.array([-1e-6, 1e-6])).ravel(), track.chainage) % 2
    for chainage, place, cant, marked in zip(track.chainage, track.vertices, track.cant, bridged):
        yield dict(zip(CANT_FIELDS, (chainage, label(chainage), *place, cant, base, int(marked))))
