"""The resection algorithm, and with it the ways that tables come in and go out."""

import numpy as np
import pytest
from helpers import columns, refused, rows
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPoint,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
)

from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_reader import read_cloud
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.control import write_control
from tunnel_survey.core.formats.text import write_table
from tunnel_survey.core.simulate import sighted

SURVEY = sighted.simulate(130, 1, spacing=65, moved_by=0)
TRUTH = np.array([pose.position for pose in SURVEY.poses.values()])


@pytest.fixture
def given(tmp_path):
    write_control(tmp_path / "control.csv", SURVEY.control)
    write_table(tmp_path / "sights.csv", sighted.OBSERVATION_HEADERS, SURVEY.observations)
    return {"CONTROL": tmp_path / "control.csv", "OBSERVATIONS": tmp_path / "sights.csv"}


def assert_placed(result):
    assert columns(rows(result["OUTPUT"]), "x", "y", "z") == pytest.approx(TRUTH, abs=0.001)


def control_layer(authid):
    result = QgsVectorLayer(f"PointZ?crs={authid}&field=Name:string", "control", "memory")
    transform = QgsCoordinateTransform(QgsCoordinateReferenceSystem("EPSG:4547"), result.crs(), QgsProject.instance())
    for name, xyz in SURVEY.control.items():
        feature, geometry = QgsFeature(), QgsGeometry(QgsPoint(*xyz))
        geometry.transform(transform)
        feature.setGeometry(geometry)
        feature.setAttributes([name])
        result.dataProvider().addFeatures([feature])
    return result


def test_a_file_that_qgis_cannot_open(run, given):
    given["CONTROL"].write_text(given["CONTROL"].read_text().replace(",", ";").replace(".", ","), encoding="utf-16")
    assert_placed(run("resection", **given))


def test_a_delimited_text_layer_keeps_its_leading_zeros_and_its_axes(run, given):
    given["CONTROL"].write_text(given["CONTROL"].read_text().replace("easting,northing", "Y,X"))
    loaded = QgsVectorLayer(f"{given['CONTROL'].as_uri()}?xField=Y&yField=X&crs=EPSG:4547", "control", "delimitedtext")
    result = run("resection", **{**given, "CONTROL": loaded})
    assert_placed(result)
    assert result["OUTPUT"].crs().authid() == "EPSG:4547"
    with refused("look swapped"):
        run("resection", **given)
    assert_placed(run("resection", **given, CONTROL_EASTING="Y", CONTROL_NORTHING="X"))


def test_a_layer_in_degrees_is_reprojected_or_refused(run, given):
    given["CONTROL"] = control_layer("EPSG:4490")
    assert_placed(run("resection", **given, CRS="EPSG:4547"))
    with refused("EPSG:4490.* is in degrees"):
        run("resection", **given)


def test_only_selected_control_is_used(run, given, qgis_new_project):
    control = QgsProject.instance().addMapLayer(control_layer("EPSG:4547"))
    control.selectByExpression("Name <> '0000301'")
    result = run("resection", **{**given, "CONTROL": QgsProcessingFeatureSourceDefinition(control.id(), True)})
    assert_placed(result)
    assert "Not in the control list: 0000301" in rows(result["OUTPUT"])[0]["message"]


@pytest.mark.parametrize("suffix", ["csv", "gpkg", "shp", "xlsx"])
def test_saved_poses_with_a_failed_station_are_a_valid_input(run, given, tmp_path, suffix):
    write_table(
        given["OBSERVATIONS"], sighted.OBSERVATION_HEADERS, [("S09", "0000301", 1.0, 90.0, 5.0), *SURVEY.observations]
    )
    result = run("resection", **given, OUTPUT=tmp_path / f"poses.{suffix}")
    assert result["FAILED"] == 1
    assert "S09 (failed): Too few control points" in result.log.text
    for name in ("S01", "S09"):
        write_cloud(tmp_path / f"{name}.las", [Chunk(np.array([[0.0, 7, 0]]))])
    placed = run("applyposes", SCANS=[tmp_path], POSES=result["OUTPUT"])
    with read_cloud(placed["OUTPUT"]) as cloud:
        assert next(cloud.chunks()).xyz == pytest.approx(SURVEY.poses["S01"].to_map(np.array([[0.0, 7, 0]])), abs=0.001)
        assert cloud.crs == ""


def test_users_text_stays_text(run, given, tmp_path):
    name = "=1+<script>$\\bad{$"
    write_table(
        given["OBSERVATIONS"], sighted.OBSERVATION_HEADERS, [(name, *row[1:]) for row in SURVEY.observations[:6]]
    )
    run("resection", **given, OUTPUT=tmp_path / "poses.csv", REPORT=tmp_path / "report.html")
    assert (tmp_path / "poses.csv").read_text().splitlines()[1].lstrip('"').startswith("'=1+")
    assert "<script>" not in (tmp_path / "report.html").read_text()
    assert "=1+&lt;script&gt;" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("change", "pattern"),
    [
        (lambda text: "\n".join(text.splitlines()[:2]), "S01: Too few control points: 1 sighted"),
        (lambda text: text.replace(",0000", ",P"), "Not in the control list: P301"),
        (lambda text: text.replace("zenith", "note"), "sights.csv has no column 'zenith'"),
    ],
)
def test_bad_sights_are_named(run, given, tmp_path, change, pattern):
    given["OBSERVATIONS"].write_text(change(given["OBSERVATIONS"].read_text()))
    with refused(pattern):
        run("resection", **given, OUTPUT=tmp_path / "poses.gpkg")
    assert {path.name for path in tmp_path.iterdir()} == {"control.csv", "sights.csv"}


def test_an_input_is_never_overwritten(run, given):
    with refused("is an input of this run"):
        run("resection", **given, RESIDUALS=given["CONTROL"])
    with refused("cannot be opened"):
        run("resection", **{**given, "CONTROL": "absent.gpkg"})
