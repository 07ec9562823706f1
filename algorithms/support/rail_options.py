"""The parameters by which the rails are found and measured."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...core.phrases import Verbatim
from ...core.tunnel.measures.track import RAILS, Head, TrackSettings
from . import inputs, outlines
from . import parameters as p
from .job import Job


def parameters() -> Iterator[Any]:
    yield p.number("NOMINAL_GAUGE", "Nominal gauge (m)", "Rails about this far apart are sought.", 1.435, (0.5, 2))
    yield p.choice("RAIL", "Rail", "It matters most where a gauge face was not scanned.", list(RAILS))
    help = "In place of the listed rails: offset and height in metres, upright, with the gauge face on the left."
    yield from map(p.advanced, p.table("RAIL_OUTLINE", "Rail outline", help, optional=True))
    help = "Below the rail plane. It is 0.014 m in Europe, and 0.016 m in China."
    yield p.number("GAUGE_DEPTH", "Depth of the gauge points (m)", help, 0.014, (0.008, 0.022))
    help = "Twist is the cant half of this ahead, less the cant half of it behind."
    yield p.number("TWIST_BASE", "Twist base (m)", help, 3.0, (0.5, 30), decimals=2)
    help = "The lowest narrow thing that runs along above the track. Turn it off where only cables hang there."
    yield p.flag("WIRE", "Measure the contact wire", help, True)
    help = "Of the gauge and the cant. A section beyond it gets a warning."
    yield p.number("MAX_SIGMA", "Largest sigma (m)", help, 0.003, (0.0003, 0.05), advanced=True)


def settings(job: Job) -> TrackSettings:
    numbers = ("INTERVAL", "NOMINAL_GAUGE", "GAUGE_DEPTH", "TWIST_BASE", "MAX_SIGMA")
    interval, nominal, depth, twist_base, max_sigma = map(job.number, numbers)
    cant_base = outlines.cant_base(job)
    head = Head(outlines.rail(job) if job.given("RAIL_OUTLINE") else RAILS[name(job)].outline())
    return TrackSettings(
        head, interval, nominal, depth, cant_base, twist_base, max_sigma, job.flag("WIRE"), inputs.stretch(job)
    )


def name(job: Job) -> str:
    return "the given outline" if job.given("RAIL_OUTLINE") else Verbatim(list(RAILS)[job.choice("RAIL")])
