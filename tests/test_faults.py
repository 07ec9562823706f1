"""Whatever goes wrong, an earlier output stays whole and no partial one appears."""

import os
import resource
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pytest
from helpers import Log, refused
from hypothesis import given, settings
from hypothesis import strategies as st
from test_clouds import PTX
from test_field_files import gsi
from test_importalignment import LINE, landxml, spiral

from tunnel_survey.benchmarks import inspection as bench
from tunnel_survey.core.errors import Cancelled, SurveyError
from tunnel_survey.core.formats import logs, outlines, pdal, text
from tunnel_survey.core.formats.calibration import read_calibration
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_reader import read_cloud
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.control import read_control
from tunnel_survey.core.formats.gsi import parse_gsi
from tunnel_survey.core.formats.landxml import read_landxml
from tunnel_survey.core.formats.observations import read_sights
from tunnel_survey.core.formats.poses import read_poses
from tunnel_survey.core.formats.sbet import read_sbet
from tunnel_survey.core.parallel import blocks, each_in_threads
from tunnel_survey.core.progress import Progress
from tunnel_survey.core.simulate.tunnel import Tunnel
from tunnel_survey.core.stations.rounds import reduce_rounds

STORED = Path(__file__).parent / "stored"


@pytest.fixture(scope="module")
def inputs(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_cloud(folder / "S1.las", [Chunk(np.random.default_rng(0).uniform(-9, 9, (200_000, 3)))])
    write_cloud(folder / "tunnel.las", [bench.survey(Tunnel(bench.ROUTE), 500)])
    (folder / "poses.csv").write_text("station,x,y,z,qx,qy,qz,qw\nS1,0,0,0,0,0,0,1\n")
    text.write_table(folder / "line.csv", "xyz", bench.ROUTE.alignment.vertices)
    site = {"INPUT": folder / "tunnel.las", "ALIGNMENT": folder / "line.csv"}
    sections = {"SECTIONS": run("sections", **site, INTERVAL=5, OUTPUT=folder / "sections.gpkg")["OUTPUT"]}
    return {
        "applyposes": {"SCANS": [folder / "S1.las"], "POSES": folder / "poses.csv"},
        "deviation": {**site, "DESIGN_RADIUS": 2.7},
        "classify": site,
        "sections": {**site, "INTERVAL": 5},
        "importalignment": {"INPUT": landxml(folder / "a.xml", LINE + spiral())},
        "mesh": sections,
        "drawsections": {**sections, "INTERVAL": 30},
    }


@contextmanager
def intact(target):
    target.write_bytes(b"earlier")
    yield
    assert {path.name: path.read_bytes() for path in target.parent.iterdir()} == {target.name: b"earlier"}


@contextmanager
def full_disk(size):
    """No file may grow beyond this size."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


CASES = [
    *(("applyposes", "OUTPUT", name) for name in ("a.las", "a.laz", "a.ply")),
    *(("importalignment", "OUTPUT", name) for name in ("a.csv", "a.gpkg", "a.geojson")),
    ("deviation", "OUTPUT", "a.tif"),
    ("classify", "OUTPUT", "a.las"),
    ("sections", "OUTPUT", "a.gpkg"),
    ("mesh", "OUTPUT", "a.obj"),
    ("drawsections", "PDF", "a.pdf"),
    ("drawsections", "DXF", "a.dxf"),
]


@pytest.mark.parametrize(("tool", "output", "name"), CASES)
def test_a_full_disk_and_a_cancel(run, inputs, tmp_path, tool, output, name):
    given = {**inputs[tool], output: tmp_path / name}
    with intact(tmp_path / name), full_disk(2000), refused("free space|PDAL says"):
        run(tool, **given)
    with intact(tmp_path / name), refused("Cancelled"):
        run(tool, Log(cancel_at=40), **given)


def test_a_raster_that_does_not_fit_on_the_disk(run, inputs, tmp_path, monkeypatch):
    from tunnel_survey.algorithms.support import rasters

    write = rasters.write_raster

    def cramped(*arguments):
        with full_disk(2000):
            write(*arguments)

    monkeypatch.setattr(rasters, "write_raster", cramped)
    with intact(tmp_path / "a.tif"), refused("free space"):
        run("deviation", **inputs["deviation"], OUTPUT=tmp_path / "a.tif")


def test_a_pdal_that_dies(run, inputs, tmp_path, tmp_path_factory, monkeypatch):
    program = tmp_path_factory.mktemp("bin") / "pdal"
    program.write_text('#!/bin/sh\n[ "$1" = --drivers ] && echo writers.text && exit\necho half >out.csv\nkill -9 $$\n')
    program.chmod(0o755)
    monkeypatch.setattr(pdal, "_configured", str(program))
    with intact(tmp_path / "a.csv"), refused("stopped with code -9"):
        run("applyposes", **inputs["applyposes"], OUTPUT=tmp_path / "a.csv")


KILLED = """
import os, sys
from pathlib import Path
from tunnel_survey.core.formats.staging import Staging
if sys.argv[2] == "replacing":
    os.replace = lambda *paths: os._exit(9)
with Staging() as staging:
    staging.path(Path(sys.argv[1])).write_text("half")
    if sys.argv[2] == "writing":
        os._exit(9)
"""


@pytest.mark.parametrize("moment", ["writing", "replacing"])
def test_a_killed_process(tmp_path, moment):
    (tmp_path / "a.las").write_text("earlier")
    assert subprocess.run([sys.executable, "-c", KILLED, str(tmp_path / "a.las"), moment]).returncode == 9
    assert (tmp_path / "a.las").read_text() == "earlier"


def test_an_output_that_names_an_input_is_refused_before_the_work(run, inputs):
    log = Log()
    with refused("is an input"):
        run("classify", log, **inputs["classify"], OUTPUT=inputs["classify"]["INPUT"])
    assert max(log.steps, default=0) < 6


def test_cancel_reaches_a_busy_worker():
    with pytest.raises(Cancelled):
        list(each_in_threads(lambda _: sum(1 for _ in blocks(10**18)), [1, 2], Progress(lambda fraction: True)))


def test_the_index_of_a_rewritten_cloud_goes_and_another_cloud_stays(run, inputs, tmp_path):
    run("applyposes", **inputs["applyposes"], OUTPUT=tmp_path / "a.laz")
    shutil.copy(tmp_path / "a.laz", tmp_path / "a.copc.laz")
    run("applyposes", **inputs["applyposes"], OUTPUT=tmp_path / "a.laz")
    assert os.listdir(tmp_path) == ["a.laz"]
    write_cloud(tmp_path / "b.laz", [Chunk(np.ones((2, 3)))])
    (tmp_path / "b.laz").rename(tmp_path / "a.copc.laz")
    assert "Delete or rename" in run("applyposes", **inputs["applyposes"], OUTPUT=tmp_path / "a.laz").log.text
    assert (tmp_path / "a.copc.laz").exists()


def test_limits(run, inputs, tmp_path):
    (tmp_path / "long.csv").write_text("x,y,z\n0,0,0\n300000,0,0\n")
    with refused("over 200000 sections"):
        run("sections", **{**inputs["sections"], "ALIGNMENT": tmp_path / "long.csv", "INTERVAL": 1})
    write_cloud(tmp_path / "two.las", [Chunk(np.array([[0, 1, 1.0], [9000, 1, 1]]))])
    with refused("limit is 25,000,000"):
        run(
            "deviation",
            INPUT=tmp_path / "two.las",
            ALIGNMENT=tmp_path / "long.csv",
            DESIGN_RADIUS=3,
            CELL=0.02,
            INTERVAL=10,
        )
    for name in ("a.las", "a.laz"):
        write_cloud(tmp_path / name, [Chunk(np.ones((9, 3)))])
        data = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(data[:247] + (10**12).to_bytes(8, "little") + data[255:])
        with refused("header claims"):
            run("axis", INPUT=tmp_path / name)


def read_all(path):
    with read_cloud(path) as cloud:
        return [(chunk.xyz, dict(chunk.attributes)) for chunk in cloud.chunks()]


def cloud_bytes(path):
    write_cloud(path, [Chunk(np.arange(60.0).reshape(20, 3), {"echo": np.ones(20, np.float32)})], "LOCAL_CS[]")
    return path.read_bytes()


PCD = b"FIELDS x y z intensity\nSIZE 4 4 4 4\nTYPE F F F F\nCOUNT 1 1 1 1\nPOINTS 2\nDATA binary\n"
MORE = (
    '<StaEquation staInternal="1040" staAhead="2000"/><Profile><ProfAlign>'
    '<PVI>1000 1</PVI><CircCurve radius="900">1050 2'
    '</CircCurve><ParaCurve length="9">1110 1</ParaCurve><PVI>1160 2</PVI></ProfAlign></Profile>'
    '<Cant><CantStation station="1000" appliedCant="9" curvature="cw"/></Cant>'
)
PARSERS = {
    "control.csv": (b"id;e;n;h\nA;1,5;2;3\nB;4;5;6\n", lambda path: read_control(text.read_table(path))),
    "sights.csv": (b"station,target,hz,zenith,distance\nS,A,1,90,3\n", lambda path: read_sights(text.read_table(path))),
    "outline.txt": (b"0 0\n0 2\n2 2\n2 0\n", lambda path: outlines.read_outlines(text.read_table(path, "", "xy"), len)),
    "poses.csv": ((STORED / "poses-1.csv").read_bytes(), lambda path: read_poses(text.read_table(path))),
    "trajectory.csv": ((STORED / "trajectory-1.csv").read_bytes(), logs.read_trajectory),
    "calibration.json": ((STORED / "calibration-1.json").read_bytes(), read_calibration),
    "a.gsi": (
        gsi(8, 4, 0).encode(),
        lambda path: list(map(reduce_rounds, parse_gsi(path.read_text("latin-1"), "a", "a")[0])),
    ),
    "a.xml": (
        lambda path: landxml(path, LINE + spiral(), MORE).read_bytes(),
        lambda path: read_landxml(path).designs[0].polyline(),
    ),
    "a.sbet": ((np.arange(51.0) / 100).tobytes(), lambda path: read_sbet(path, lambda *both: np.column_stack(both))),
    "a.ptx": (PTX.encode(), read_all),
    "a.pcd": (PCD + np.arange(8, dtype="f4").tobytes(), read_all),
    "a.las": (cloud_bytes, read_all),
    "a.laz": (cloud_bytes, read_all),
}
SCRAPS = st.sampled_from([b"", b"\n", b'"', b"-", b"9", b"0", b"e99", b"nan", b"\xff\xff", b"\0", b","]) | st.binary(
    max_size=3
)


@pytest.mark.parametrize("name", PARSERS)
def test_damaged_input_gives_only_our_own_errors(tmp_path, name):
    path, (whole, read) = tmp_path / name, PARSERS[name]
    whole = whole(path) if callable(whole) else whole
    path.write_bytes(whole)
    assert read(path) is not None

    @settings(max_examples=int(os.environ.get("DAMAGED_EXAMPLES", 150)))
    @given(
        st.lists(
            st.tuples(st.integers(0, len(whole)), SCRAPS, st.sampled_from([None, None, None, 0, 1, 9999])), max_size=3
        )
    )
    def damaged(edits):
        data = whole
        for place, scrap, lost in edits:
            data = data[:place] + scrap + data[place + (len(scrap) if lost is None else lost) :]
        path.write_bytes(data)
        with suppress(SurveyError):
            read(path)

    damaged()
