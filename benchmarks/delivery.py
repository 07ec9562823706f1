"""A whole inspection of 10 km, and the reissue of one. They take about ten minutes."""

from __future__ import annotations

import math
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..core.formats.cloud import Chunk
from ..core.formats.cloud_writer import write_cloud
from ..core.formats.text import write_table
from ..core.geometry.alignment import Alignment
from ..core.inspection import storing
from ..core.inspection.issues import Issue, read_issue, write_issue
from ..core.inspection.limits import complete
from ..core.inspection.topics import ORTHOIMAGE
from ..core.inspection.verdict import judge
from ..core.simulate.inspection_sample import CENTRE, GAUGE, RADIUS
from ..core.simulate.route import random_route
from ..core.simulate.samples import KINDS
from ..core.simulate.site import RAILS, WALL, SimulatedSite, bore
from . import _large as large
from ._common import markdown
from ._repeated import PIECE, repeated

LENGTH, PER_METRE, UNIT = 10_000, 3000, 50
_SAMPLE, _SOUND = 60, 4
"""The sample that is repeated is so many metres long, and a piece without faults starts so many metres into it."""
_FAULTY = (10, 16, 28, 40, 46)
"""The pieces that start so many metres into it have the box, the dark patch, the bulge, the wide gauge and the gap."""
_FAULTS, _DECIDED = 200, 20
"""The 10 km have so many faults, which is one in 50 m, and so many findings are decided."""
_RUNS = 2
"""The quickest of so many reissues is given, since the first may have to compile the source."""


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
    yield inspection_table()
    yield reissue_table()


def inspection_table() -> str:
    line = random_route(LENGTH, np.random.default_rng(0)).alignment
    with large.workspace("delivery") as folder:
        given = {name: folder / f"{name.lower()}.las" for name in ("INPUT", "REFERENCE")}
        given |= {name: folder / f"{name.lower()}.csv" for name in ("ALIGNMENT", "GAUGE")}
        write_cloud(given["INPUT"], _chunks(line, 0.08, 1))
        write_cloud(given["REFERENCE"], _chunks(line, 0.05, 2))
        write_table(given["ALIGNMENT"], "xyz", line.frames(np.linspace(0, line.length, 2 * LENGTH)).origin.tolist())
        write_table(given["GAUGE"], ("offset", "height"), GAUGE)
        cost = large.process("inspect", **given, DESIGN_RADIUS=RADIUS, DESIGN_HEIGHT=CENTRE, OUTPUT=folder / "result")
        row = [f"{cost.seconds:.0f}", f"{cost.megabytes:.0f}", _pages(folder / "result")]
    return markdown("10 km, with 30 million points in each survey", ("Seconds", "Peak (MB)", "Pages"), [row])


def reissue_table() -> str:
    with large.workspace("reissue") as folder:
        earlier, later, decisions = folder / "earlier", folder / "later", folder / "decisions.csv"
        if not earlier.is_dir():
            _store_a_long_inspection(folder, earlier)
        count = len(read_issue(earlier).findings)
        numbers = np.unique(np.linspace(1, count, _DECIDED).astype(int)).tolist()
        rows = [(number, ("dismissed", "accepted", "confirmed")[number % 3], "Seen on site.") for number in numbers]
        write_table(decisions, ("number", "decision", "remark"), rows)
        costs = min(_reissue(earlier, decisions, later) for _ in range(_RUNS))
        size = sum(path.stat().st_size for path in later.iterdir()) / 2**20
        row = [*(f"{figure:.0f}" for figure in (*costs, size)), count, len(numbers), _pages(later)]
    headers = ("Seconds", "CPU seconds", "Peak (MB)", "Folder (MB)", "Findings", "Decided", "Pages")
    return markdown("Reissuing 10 km with all topics", headers, [row])


def _reissue(earlier: Path, decisions: Path, later: Path) -> tuple[float, float, float]:
    """Returns the seconds, the processor's seconds and the peak MB of a reissue into a new folder."""
    shutil.rmtree(later, ignore_errors=True)
    before = _cpu_seconds()
    cost = large.process("reissue", INPUT=earlier, DECISIONS=decisions, OUTPUT=later)
    return cost.seconds, _cpu_seconds() - before, cost.megabytes


def _store_a_long_inspection(folder: Path, output: Path) -> None:
    """Inspects the sample, repeats pieces of what was measured along 10 km, and makes a whole folder of that."""
    sample, short, bare = folder / "sample", folder / "short", folder / "bare"
    if not short.is_dir():
        large.process("sample", KIND=list(KINDS).index("Inspection"), LENGTH=_SAMPLE, OUTPUT=sample)
        given: dict[str, object] = {"INPUT": sample / "cloud.las", "REFERENCE": sample / "reference.las"}
        given |= {name: sample / f"{name.lower()}.csv" for name in ("ALIGNMENT", "CANT", "DESIGN", "GAUGE")}
        large.process(
            "inspect", **given, RINGS=True, TRACK=True, IMAGE=True, PIXEL=0.01, HEIGHTS="0.4, 3.6", OUTPUT=short
        )
    inspection, rng = storing.load_inspection(short), np.random.default_rng(0)
    starts = np.full(math.ceil(LENGTH / PIECE), _SOUND)
    starts[rng.choice(len(starts), _FAULTS, replace=False)] = np.resize(_FAULTY, _FAULTS)
    line = random_route(PIECE * len(starts), rng).alignment
    inspection = repeated(inspection, inspection.premises.ends[0] + starts, line)
    bare.mkdir(exist_ok=True)
    storing.save_inspection(bare / storing.NAME, inspection)
    write_issue(bare, Issue.of(judge(inspection, {}), complete({})))
    # A reissue only copies the picture, so the short one serves if it is written out to the size of 10 km.
    picture = (short / ORTHOIMAGE.raster).read_bytes()
    with (bare / ORTHOIMAGE.raster).open("wb") as file:
        file.writelines([picture] * round(LENGTH / _SAMPLE))
    large.process("reissue", INPUT=bare, OUTPUT=output)


def _cpu_seconds() -> float:
    """Returns the processor time of all child processes that have ended, with their own children."""
    times = os.times()
    return times.children_user + times.children_system


def _pages(folder: Path) -> int:
    return len(re.findall(rb"/Type\s*/Page\b", (folder / "report.pdf").read_bytes()))
