"""Whatever goes wrong, an earlier output stays whole and no partial one appears."""

import os
import resource
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from helpers import Log, refused
from landxml_samples import LINE, landxml, spiral

from tunnel_survey.benchmarks import inspection as bench
from tunnel_survey.core.formats import pdal, text
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.simulate.tunnel import Tunnel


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


def test_an_output_that_names_an_input_is_refused_before_the_work(run, inputs):
    log = Log()
    with refused("is an input"):
        run("classify", log, **inputs["classify"], OUTPUT=inputs["classify"]["INPUT"])
    assert max(log.steps, default=0) < 6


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
