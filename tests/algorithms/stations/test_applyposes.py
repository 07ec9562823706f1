import laspy
import numpy as np
import pytest
from helpers import Log, refused, rows
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsPointXY, QgsProject
from scipy.spatial.transform import Rotation

from tunnel_survey.algorithms.support.compat import wkt
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_reader import read_cloud
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.poses import write_poses
from tunnel_survey.core.geometry.pose import Pose, Station

TURNS = Rotation.from_rotvec([[0.01, -0.02, 1.0], [0, 0, -2.5]])
POSITIONS = np.array([[38_500_123.4567, 3_381_000.1, 12.0], [38_500_150.0, 3_381_010.2, 13.0]])


@pytest.fixture
def survey(tmp_path):
    rng = np.random.default_rng(1)
    points = np.round(rng.uniform(-30, 30, (2, 500, 3)), 4)
    first = {"intensity": np.arange(500, dtype=np.uint16), "echo": rng.random(500).astype(np.float32)}
    first.update(NormalX=np.ones(500), NormalY=np.zeros(500), NormalZ=np.zeros(500))
    second = {name: np.full(500, 9, np.uint16) for name in ("red", "green", "blue")}
    scans = [tmp_path / "S07.laz", tmp_path / "S12.las"]
    for path, xyz, attributes in zip(scans, points, (first, second)):
        write_cloud(path, [Chunk(xyz, attributes)])
    stations = [Station(p.stem, Pose(at, turn.as_matrix())) for p, at, turn in zip(scans, POSITIONS, TURNS)]
    write_poses(tmp_path / "poses.csv", stations)
    return {"SCANS": scans, "POSES": tmp_path / "poses.csv"}, points, stations


def test_a_merged_cloud_keeps_every_attribute_and_a_tenth_of_a_millimetre(run, survey, tmp_path):
    given, points, _ = survey
    result = run("applyposes", **given, CRS="EPSG:4526", OUTPUT=tmp_path / "all.laz", SOURCES="TEMPORARY_OUTPUT")
    cloud = laspy.read(result["OUTPUT"])
    expected = np.vstack([turn.apply(xyz) + at for turn, xyz, at in zip(TURNS, points, POSITIONS)])
    assert np.abs(cloud.xyz - expected).max() < 0.000051
    assert list(cloud.point_source_id) == [7] * 500 + [12] * 500
    assert list(cloud.intensity[:500]) == list(range(500))
    assert np.array_equal(cloud.echo[:500], laspy.read(given["SCANS"][0]).echo)
    assert list(cloud.red) == [0] * 500 + [9] * 500
    assert np.allclose([cloud.NormalX[0], cloud.NormalY[0], cloud.NormalZ[0]], TURNS[0].apply([1, 0, 0]))
    with read_cloud(result["OUTPUT"]) as written:
        assert QgsCoordinateReferenceSystem.fromWkt(written.crs).authid() == "EPSG:4526"
    assert [(row["station"], row["source_id"]) for row in rows(result["SOURCES"])] == [("S07", 7), ("S12", 12)]
    assert result["POINTS"] == 1000


def test_one_cloud_per_scan_from_a_folder_of_scans(run, survey, tmp_path):
    run("applyposes", SCANS=[tmp_path], POSES=survey[0]["POSES"], OUTPUT=None, FOLDER=tmp_path / "placed")
    counts = {path.name: len(laspy.read(path)) for path in (tmp_path / "placed").iterdir()}
    assert counts == {"S07.laz": 500, "S12.laz": 500}


def test_a_failed_station_is_never_applied(run, survey):
    given, _, stations = survey
    write_poses(given["POSES"], [stations[0], Station("S12", stations[1].pose, status="failed", message="Too weak.")])
    result = run("applyposes", **given)
    assert set(laspy.read(result["OUTPUT"]).point_source_id) == {7}
    assert "S12 is left out" in result.log.text
    with refused("No scan has a usable pose.*Too weak"):
        run("applyposes", SCANS=given["SCANS"][1:], POSES=given["POSES"])


def test_poses_in_another_zone_are_turned_and_rescaled(run, survey):
    given, points, stations = survey
    source, target = QgsCoordinateReferenceSystem("EPSG:4526"), QgsCoordinateReferenceSystem("EPSG:4548")
    given["POSES"].with_suffix(".prj").write_text(wkt(source))
    result = run("applyposes", **given, CRS=target)
    transform = QgsCoordinateTransform(source, target, QgsProject.instance())
    expected = [transform.transform(QgsPointXY(x, y)) for x, y, _ in stations[0].pose.to_map(points[0])]
    assert np.abs(laspy.read(result["OUTPUT"]).xyz[:500, :2] - [(p.x(), p.y()) for p in expected]).max() < 0.0002


def test_a_cancelled_or_failed_run_leaves_the_earlier_output_and_nothing_else(run, survey, tmp_path):
    given, _, _ = survey
    output = tmp_path / "out" / "all.las"
    run("applyposes", **given, OUTPUT=output)
    before = output.read_bytes()
    with refused("Cancelled"):
        run("applyposes", Log(cancel_at=30), **given, CURVATURE=True, OUTPUT=output)
    write_cloud(given["SCANS"][1], [Chunk(POSITIONS)])
    with refused("S12.*in map coordinates already"):
        run("applyposes", **given, OUTPUT=output)
    assert output.read_bytes() == before
    assert list(output.parent.iterdir()) == [output]


def test_bad_input_is_named(run, survey, tmp_path):
    given, _, _ = survey
    with refused("is an input of this run"):
        run("applyposes", **given, OUTPUT=given["SCANS"][0])
    with refused("is in degrees"):
        run("applyposes", **given, CRS="EPSG:4326")
    with refused("is in feet"):
        run("applyposes", **given, CRS="EPSG:2263")
    with refused("no pose for the scan S99"):
        run("applyposes", SCANS=[given["SCANS"][0].rename(tmp_path / "S99.laz")], POSES=given["POSES"])
    laspy.create(point_format=6).write(tmp_path / "S07.las")
    with refused("S07.las is empty"):
        run("applyposes", SCANS=[tmp_path / "S07.las"], POSES=given["POSES"])
