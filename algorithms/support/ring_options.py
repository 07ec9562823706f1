"""The parameters by which rings are found and numbered."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...core.formats.columns import CHAINAGE, named
from ...core.tunnel.measures.rings.numbering import Numbering
from . import parameters as p
from .job import Job
from .tables import read_table

_RING = named("ring", "ring_no ring_number number no 环号 管片号")


def width() -> Any:
    help = "If empty, it is taken from the joints."
    return p.number("RING_WIDTH", "Ring width (m)", help, None, (0.3, 3), decimals=3, optional=True)


def numbering_parameters() -> Iterator[Any]:
    help = "That of the first whole ring that is found."
    yield p.added(p.number("FIRST_RING", "Number of the first ring", help, 1, (-1e6, 1e7), decimals=0))
    help = "Tick it if the tunnel was driven against the chainage."
    yield p.added(p.flag("FALLING", "Ring numbers fall with the chainage", help, False, advanced=True))
    help = "A table of ring and chainage, with each chainage near its ring's middle. It overrules the first number."
    yield from p.table("KNOWN_RINGS", "Known rings", help, optional=True)


def numbering(job: Job) -> Numbering:
    known = []
    if job.given("KNOWN_RINGS"):
        table = read_table(job, "KNOWN_RINGS")[0]
        table.require_rows()
        known = [(float(at), round(ring)) for at, ring in zip(table.chainages(CHAINAGE), table.numbers(_RING))]
    return Numbering(job.integer("FIRST_RING"), job.flag("FALLING"), known)
