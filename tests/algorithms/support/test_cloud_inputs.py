"""Clouds as other programs write them: whatever they hold is used, or is named."""

import laspy
import numpy as np
import pytest
from helpers import refused, rows
from qgis.core import QgsCoordinateReferenceSystem

from tunnel_survey.core.formats import las, pdal
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.text import write_table

RNG = np.random.default_rng(0)
XYZ = np.round(RNG.uniform(-50, 50, (200, 3)), 4)


@pytest.fixture
def tube(tmp_path):
    """Ten metres of tunnel in EPSG:4547, its alignment and a gauge."""
    angle, origin = RNG.uniform(0, 2 * np.pi, 200_000), np.array([560_000.0, 3_381_000.0, 20.0])
    xyz = origin + np.column_stack([RNG.uniform(0, 10, len(angle)), 2.75 * np.sin(angle), 2.75 * np.cos(angle)])
    write_table(tmp_path / "line.csv", "xyz", origin + np.array([[0.0, 0, 0], [10, 0, 0]]))
    write_table(tmp_path / "gauge.csv", ("offset", "height"), [(-1, -1), (1, -1), (1, 1), (-1, 1)])
    return xyz, origin, {"INPUT": tmp_path / "S1.las", "ALIGNMENT": tmp_path / "line.csv"}


@pytest.mark.parametrize("point_format", [3, 6])
def test_withheld_points_do_not_count_and_are_passed_on(run, tmp_path, tube, point_format):
    xyz, origin, given = tube
    cloud = laspy.create(point_format=point_format)
    cloud.header.scales, cloud.header.offsets = [1e-4] * 3, origin
    cloud.x, cloud.y, cloud.z = np.vstack([RNG.normal(origin + np.array([5, 0, 0]), 0.05, (300, 3)), xyz]).T
    cloud.withheld, cloud.classification = np.arange(200_300) < 300, 7 * (np.arange(200_300) >= 200_290)
    cloud.write(given["INPUT"])
    result = run("clearance", **given, GAUGE=tmp_path / "gauge.csv")
    assert result["INTRUSIONS"] == 0
    assert "300 points of S1 are marked as withheld" in result.log.text
    assert "10 points of S1 are classed as noise" in result.log.text
    assert len(laspy.read(run("classify", **given, OUTPUT=tmp_path / "classes.las")["OUTPUT"])) == 200_000
    cloud.header.offsets = cloud.points.offsets = np.zeros(3)
    cloud.write(given["INPUT"])
    write_table(tmp_path / "poses.csv", ("station", *"xyz", "qx", "qy", "qz", "qw"), [("S1", 1, 0, 0, 0, 0, 0, 1)])
    moved = run("applyposes", SCANS=[given["INPUT"]], POSES=tmp_path / "poses.csv", OUTPUT=tmp_path / "moved.las")
    assert np.sum(laspy.read(moved["OUTPUT"]).withheld) == 300


@pytest.mark.parametrize("wrong", ["EPSG:4326", "EPSG:2263", "EPSG:4548"])
def test_the_parameter_overrules_a_wrong_header(run, tube, wrong):
    xyz, _, given = tube
    write_cloud(given["INPUT"], [Chunk(xyz)], QgsCoordinateReferenceSystem(wrong).toWkt())
    result = run("sections", **given, CRS="EPSG:4547", INTERVAL=5)
    assert result["OUTPUT"].crs().authid() == "EPSG:4547"
    assert f"says that it is in {wrong}" in result.log.text


def test_the_parameter_still_serves_an_alignment_in_another_zone(run, tube):
    from qgis.core import QgsCoordinateTransform, QgsProject

    xyz, origin, given = tube
    ours, next_zone = map(QgsCoordinateReferenceSystem, ("EPSG:4547", "EPSG:4548"))
    write_cloud(given["INPUT"], [Chunk(xyz)], ours.toWkt())
    moved = QgsCoordinateTransform(ours, next_zone, QgsProject.instance()).transform
    write_table(given["ALIGNMENT"], "xyz", [(*moved(origin[0] + east, origin[1]), 20.0) for east in (0, 10)])
    result = run("sections", **given, CRS="EPSG:4548", INTERVAL=5)
    assert result["OUTPUT"].crs().authid() == "EPSG:4547"
    assert rows(result["OUTPUT"])[1]["radius"] == pytest.approx(2.75, abs=0.001)


def test_too_large_a_copc_is_refused_before_the_work(run, tmp_path, monkeypatch):
    write_cloud(tmp_path / "S1.las", [Chunk(XYZ)])
    write_table(tmp_path / "poses.csv", ("station", *"xyz", "qx", "qy", "qz", "qw"), [("S1", 1, 0, 0, 0, 0, 0, 1)])
    monkeypatch.setattr(pdal, "physical_memory", lambda: 50_000)
    monkeypatch.setattr(las.LasCloud, "_read", None)
    with refused("hold all 200 points in memory.*Write .laz"):
        run("applyposes", SCANS=[tmp_path / "S1.las"], POSES=tmp_path / "poses.csv", OUTPUT=tmp_path / "a.copc.laz")
