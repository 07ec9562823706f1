"""Each step beside PDAL's rigid transform of the same points. It takes about twenty minutes."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from functools import cache
from itertools import groupby
from pathlib import Path

import numpy as np

from ..core.formats import pdal
from ..core.formats.cloud import Chunk
from ..core.formats.cloud_reader import read_cloud
from ..core.formats.cloud_writer import write_cloud
from . import _large as large
from ._common import markdown
from ._large import Cost, Step, timed

_MATRIX = "0.6 -0.8 0 10 0.8 0.6 0 20 0 0 1 30 0 0 0 1"
_RUNS = 2
"""The quicker counts, for us and for PDAL alike."""
DENSITIES = {"20": large.PER_METRE, "medium": 50_000, "sparse": 15_900}
RAILWAY_DENSITIES = {f"railway-{per_metre}": per_metre for per_metre in (50_000, large.PER_METRE)}
"""Points a metre, by the survey's folder."""


@cache
def pdal_rewrite(source: Path, suffix: str = ".las") -> Cost:
    options = [f"--writers.las.{name}" for axis in "xyz" for name in (f"scale_{axis}=0.0001", f"offset_{axis}=auto")]
    options += ["--writers.las.minor_version=4", "--writers.las.dataformat_id=6"]
    target, costs = source.with_name(f"peer{suffix}"), []
    command = [pdal.find(), "translate", source, target, "transformation", f"--filters.transformation.matrix={_MATRIX}"]
    for _ in range(_RUNS if source.suffix == suffix else 1):
        costs.append(timed([*command, *options]))
        target.unlink()
    return min(costs, key=lambda cost: cost.seconds)


class _Clock:
    """Times steps without the start-up."""

    def __init__(self, folder: Path) -> None:
        write_cloud(folder / "S1.las", [Chunk(np.zeros((1, 3)))])
        values: dict[str, object] = {**large.placing_step(folder).values, "SCANS": folder / "S1.las"}
        self.start_up = Step("applyposes", folder / "S1.las", values).cost(5)

    def net(self, step: Step, runs: int = _RUNS, cores: int = 0) -> Cost:
        """`compare` reads two surveys, and counts by the survey."""
        cost = step.cost(runs, cores)
        return Cost((cost.seconds - self.start_up.seconds) / (1 + (step.tool == "compare")), cost.megabytes)


def _row(clock: _Clock, step: Step, cloud: str, from_laz: bool) -> list[str]:
    ours = clock.net(step)
    peer = pdal_rewrite(step.points, ".laz" if str(step.values["OUTPUT"]).endswith(".laz") else ".las")
    row = [step.tool, cloud, f"{ours.seconds:.1f}", f"{peer.seconds / ours.seconds:.2f}", f"{ours.megabytes:.0f}"]
    if not from_laz:
        return [*row, "", ""]
    packed = step.compressed()
    seconds = clock.net(packed, 1).seconds
    return [*row, f"{seconds:.1f}", f"{pdal_rewrite(packed.points).seconds / seconds:.2f}"]


def _steps(base: Path, clock: _Clock) -> Iterator[list[str]]:
    dense = base / "20"
    yield _row(clock, large.placing_step(dense), "five scans", False)
    yield _row(clock, large.placing_step(dense, "out.laz"), "the same, to LAZ", False)
    yield from (_row(clock, step, "200,000 a metre", True) for step in large.trolley_steps(dense))
    yield _row(clock, large.detecting_step(large.sphere_survey(dense)), "one scan of 40 million", True)
    for name, per_metre in DENSITIES.items():
        steps = large.tunnel_steps(base / name)[: 1 if name == "medium" else None]
        yield from (_row(clock, step, f"{round(per_metre, -3):,} a metre", name == "20") for step in steps)
    for name, per_metre in RAILWAY_DENSITIES.items():
        steps = large.railway_steps(base / name)[per_metre != 50_000 :]
        yield from (_row(clock, step, f"{per_metre:,} a metre", step.tool == "inspect") for step in steps)


def _cores(base: Path, clock: _Clock) -> Iterator[list[str]]:
    steps = [*large.tunnel_steps(base / "sparse")[:2], *large.trolley_steps(base / "20")]
    for step in steps:
        one, two = (clock.net(step, 1, cores) for cores in (1, 2))
        yield [step.tool, *(f"{own.seconds:.1f} s, {own.megabytes:.0f} MB" for own in (one, two))]


def _stretches(folder: Path, clock: _Clock) -> Iterator[list[str]]:
    """`deviation` on 100 m in the middle. A file is first made new to the plugin, by a new date."""
    step = large.tunnel_steps(folder)[1]
    if not (files := folder / "files").exists():
        files.mkdir()
        with read_cloud(step.points) as cloud:
            for number, chunks in groupby(enumerate(cloud.chunks()), lambda item: item[0] // 3):
                write_cloud(files / f"{number:02d}.las", (chunk for _, chunk in chunks))
    for name, source in (("One LAS", step.points), ("One LAZ", step.compressed().points), ("A folder of LAS", files)):
        for path in source.iterdir() if source.is_dir() else [source]:
            os.utime(path)
        whole = Step(step.tool, source, {**step.values, "INPUT": source})
        part = Step(step.tool, source, {**whole.values, "FROM": 950, "TO": 1050})
        yield [name, *(f"{clock.net(own, 1).seconds:.1f}" for own in (whole, part, part))]


def _copy_seconds(source: Path) -> float:
    """The quickest of three."""
    target, seconds = source.with_name("copy.las"), []
    for _ in range(3):
        seconds.append(timed(["cp", "--reflink=never", source, target]).seconds)
        target.unlink()
    return min(seconds)


def _others(folder: Path, clock: _Clock) -> Iterator[list[str]]:
    bare = ["env", f"QGIS_CUSTOM_CONFIG_PATH={folder / 'profile'}", shutil.which("qgis_process.bin") or "qgis_process"]
    # By turns, since the machine's speed drifts by more than they differ.
    turns = [[timed([*command, "help", "native:buffer"]).seconds for command in (bare, bare[2:])] for _ in range(6)]
    alone, ours = np.min(turns, axis=0)
    seconds = {
        "QGIS alone": alone,
        "QGIS with the plugin": ours,
        "The start-up that is left out above: a run on one point": clock.start_up.seconds,
        f"PDAL {pdal.version()}, from LAS": pdal_rewrite(folder / "cloud.las").seconds,
        "The same, from LAZ": pdal_rewrite(folder / "cloud.laz").seconds,
        "A copy of the LAS file": _copy_seconds(folder / "cloud.las"),
        "applyposes": clock.net(large.placing_step(folder), 3).seconds,
    }
    yield from ([name, f"{own:.2f}"] for name, own in seconds.items())


def make_surveys(base: Path) -> None:
    """Those of the tunnel tools, with 20 million points each, unless they are there."""
    for name, per_metre in DENSITIES.items():
        (base / name).mkdir(exist_ok=True)
        large.static_survey(base / name, 20, 20e6 / per_metre)
    for name, per_metre in RAILWAY_DENSITIES.items():
        large.railway_survey(base / name, 20, per_metre)


def tables() -> Iterator[str]:
    with large.workspace("") as base:
        make_surveys(base)
        (base / "long").mkdir(exist_ok=True)
        large.static_survey(base / "long", 32, 2000)
        large.trolley_survey(base / "20", 20)
        clock = _Clock(base / "20")
        headers: tuple[str, ...] = (
            "Step",
            "Points",
            "Seconds",
            "Times as fast as PDAL",
            "Peak (MB)",
            "From LAZ (s)",
            "Times as fast",
        )
        yield markdown("20 million points, simulated, without the start-up", headers, _steps(base, clock))
        yield markdown("For comparison", ("Command", "Seconds"), _others(base / "20", clock))
        yield markdown("From one core to two", ("Step", "One core", "Two cores"), _cores(base, clock))
        headers = ("Cloud", "All of it (s)", "100 m, the first time (s)", "100 m, from then on (s)")
        yield markdown("A stretch of 2 km with 32 million points", headers, _stretches(base / "long", clock))
