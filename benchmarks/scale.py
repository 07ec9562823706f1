"""Time and memory at 20 and at 200 million points. It needs 30 GB of disk and about fifteen minutes."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

from . import _large as large
from ._common import markdown


def _steps(millions: int) -> Iterator[tuple[str, large.Step]]:
    """Each survey is removed once its steps have run."""
    length = millions * 1e6 / large.PER_METRE
    with tempfile.TemporaryDirectory() as name:
        large.static_survey(folder := Path(name), millions, length)
        yield from ((step.tool, step) for step in (large.placing_step(folder), *large.tunnel_steps(folder)))
    with tempfile.TemporaryDirectory() as name:
        large.railway_survey(folder := Path(name), millions, large.PER_METRE)
        yield from ((step.tool, step) for step in large.railway_steps(folder))
    with tempfile.TemporaryDirectory() as name:
        large.trolley_survey(folder := Path(name), millions)
        yield from ((step.tool, step) for step in large.trolley_steps(folder))
    with large.workspace("20") as folder:
        scan = large.sphere_survey(folder, max(millions // 40, 1))
        yield "detecttargets, 40 and 200 million", large.detecting_step(scan)
        if millions > 40:
            scan.unlink()


def tables() -> Iterator[str]:
    small, big = ({name: step.cost() for name, step in _steps(millions)} for millions in (20, 200))
    rows = [
        [name, *(f"{own[name].seconds:.0f} s, {own[name].megabytes:.0f} MB" for own in (small, big))] for name in big
    ]
    yield markdown("With QGIS's start-up, simulated", ("Step", "20 million points", "200 million points"), rows)
