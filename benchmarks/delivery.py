"""A whole inspection of 10 km, with a design, a gauge and an earlier survey. It takes about five minutes."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from ..core.formats.cloud import Chunk
from ..core.formats.cloud_writer import write_cloud
from ..core.formats.text import write_table
from ..core.geometry.alignment import Alignment
from ..core.simulate.inspection_sample import CENTRE, GAUGE, RADIUS
from ..core.simulate.route import random_route
from ..core.simulate.site import RAILS, WALL, SimulatedSite, bore
from . import _large as large
from ._common import markdown

LENGTH, PER_METRE, UNIT = 10_000, 3000, 50


def _chunks(line: Alignment, bulge: float, seed: int) -> Iterator[Chunk]:
    """One scanned stretch is repeated with fresh noise. Some have a bulge, and a few a gap."""
    rng = np.random.default_rng(seed)
    scan = SimulatedSite(bore(), RAILS, noise=0).profiles(UNIT, PER_METRE, rng)
    along, offset, height = scan.points.T
    bump = np.exp(-((along - 20) ** 2 + (offset - 2) ** 2 + (height - 3.7) ** 2)) * (scan.source == WALL)
    for number in range(LENGTH // UNIT):
        inwards = bulge * bump * (number % 7 == 3) / RADIUS
        local = np.column_stack([along + number * UNIT, offset * (1 - inwards), height - (height - CENTRE) * inwards])
        kept = (number % 40 != 9) | (np.abs(along - 30) > 3)
        yield Chunk(line.to_map(local[kept]) + rng.normal(0, 0.0007, (kept.sum(), 3)))


def tables() -> Iterator[str]:
    line = random_route(LENGTH, np.random.default_rng(0)).alignment
    with large.workspace("delivery") as folder:
        given = {name: folder / f"{name.lower()}.las" for name in ("INPUT", "REFERENCE")}
        given |= {name: folder / f"{name.lower()}.csv" for name in ("ALIGNMENT", "GAUGE")}
        write_cloud(given["INPUT"], _chunks(line, 0.08, 1))
        write_cloud(given["REFERENCE"], _chunks(line, 0.05, 2))
        write_table(given["ALIGNMENT"], "xyz", line.frames(np.linspace(0, line.length, 2 * LENGTH)).origin.tolist())
        write_table(given["GAUGE"], ("offset", "height"), GAUGE)
        cost = large.process("inspect", **given, DESIGN_RADIUS=RADIUS, DESIGN_HEIGHT=CENTRE, OUTPUT=folder / "result")
        report = (folder / "result" / "report.pdf").read_bytes()
    row = [f"{cost.seconds:.0f}", f"{cost.megabytes:.0f}", len(re.findall(rb"/Type\s*/Page\b", report))]
    yield markdown("10 km, with 30 million points in each survey", ("Seconds", "Peak (MB)", "Pages"), [row])
