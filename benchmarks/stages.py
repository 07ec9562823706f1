"""The profile: how much processor time each stage takes for a metre of tunnel, on the clouds of `speed`."""

from __future__ import annotations

import os
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from ..core.formats.cloud_reader import open_cloud
from ..core.formats.columns import XYZ
from ..core.formats.text import read_table
from ..core.geometry.alignment import Alignment
from ..core.geometry.contour import Circle
from ..core.geometry.projection import Projector
from ..core.runtime.progress import SILENT
from ..core.tunnel.axis import find_axis
from ..core.tunnel.corridor import Corridor
from ..core.tunnel.design import DesignProfile
from ..core.tunnel.division import Division
from ..core.tunnel.measures.deviation import DeviationMeasure, DeviationSettings
from ..core.tunnel.measures.image import ImageMeasure, ImageSettings
from ..core.tunnel.measures.rings import fitting as rings
from ..core.tunnel.measures.sections import SectionMeasure, SectionSettings
from ..core.tunnel.stretch import WHOLE
from ..core.tunnel.tiles import Measure, Tile
from . import _large as large
from ._common import markdown, measured
from .speed import DENSITIES, RAILWAY_DENSITIES, make_surveys

_ONE_CORE = {"TUNNEL_SURVEY_CORES": "1", "OPENBLAS_NUM_THREADS": "1"}


def _milliseconds(folder: Path, railway: bool) -> dict[str, float]:
    """For a metre, by stage."""
    seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def stage(name: str) -> Iterator[None]:
        start = time.process_time()
        yield
        seconds[name] += time.process_time() - start

    line = Alignment(read_table(folder / "line.csv").matrix(XYZ))
    division, design = Division.of(line, 1.0), DesignProfile([(0.0, Circle(2.75))])
    with tempfile.TemporaryDirectory() as scratch:
        cloud = open_cloud(folder / "cloud.las", Path(scratch))
        corridor = Corridor(Projector(line, 20), division.span, Path(scratch))
        with stage("Reading and projecting"):
            corridor.fill(cloud, SILENT, whole=railway)
        measures: dict[str, Measure]
        if railway:
            measures = {"The picture": ImageMeasure(corridor, ImageSettings())}
            with stage("The rings, with two surfaces"):
                rings.measure_rings(corridor.resampled(rings.SAMPLE), cloud.name, None, WHOLE, SILENT)
        else:
            measures = {
                "The section": SectionMeasure(corridor, division.chainages, SectionSettings()),
                "The deviation": DeviationMeasure(corridor, division, design, DeviationSettings()),
            }
            with stage("The axis, with its own reading"):
                find_axis(cloud)
        for number in corridor.tiles():
            with stage("The surface"):
                _ = (tile := Tile(corridor, number)).labelled
            for name, measure in measures.items():
                with stage(name):
                    measure.measure(tile)
    return {name: 1000 * own / line.length for name, own in seconds.items()}


def _table(title: str, base: Path, densities: dict[str, int], railway: bool) -> str:
    with mock.patch.dict(os.environ, _ONE_CORE):
        columns = [measured(_milliseconds, base / name, railway)[0] for name in densities]
    headers = ("Stage", *(f"{round(per_metre, -3):,} points a metre" for per_metre in densities.values()))
    return markdown(title, headers, ([name, *(f"{own[name]:.1f}" for own in columns)] for name in columns[0]))


def tables() -> Iterator[str]:
    with large.workspace("") as base:
        make_surveys(base)
        yield _table("Milliseconds of one core for a metre, simulated", base, DENSITIES, False)
        yield _table("The same on a segmental lining", base, RAILWAY_DENSITIES, True)
