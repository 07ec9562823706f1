"""From sights and scans to sections, through processing.run."""

import numpy as np
import pytest
from helpers import Log, columns, layer, refused, rows, vertices
from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer, QgsWkbTypes

from tunnel_survey.benchmarks.geometry import GLOBOKO, agreement, bent, points_of, section_errors, swept, true_sections
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.poses import read_poses
from tunnel_survey.core.formats.text import read_table
from tunnel_survey.core.geometry.robust import rms
from tunnel_survey.core.simulate.errors import pose_rms
from tunnel_survey.core.simulate.route import Route, RouteElement
from tunnel_survey.core.simulate.tunnel import Tunnel

TEMPORARY = "TEMPORARY_OUTPUT"


def line_layer(*wkts, crs=""):
    result = QgsVectorLayer(f"{wkts[0].split('(')[0].replace(' ', '')}?crs={crs}", "alignment", "memory")
    for wkt in wkts:
        feature = QgsFeature()
        feature.setGeometry(QgsGeometry.fromWkt(wkt))
        result.dataProvider().addFeatures([feature])
    return result


@pytest.fixture(scope="module")
def tube(tmp_path_factory):
    """12 m of tunnel that runs north from (0, 0, 0)."""
    path = tmp_path_factory.mktemp("tube") / "tube.las"
    write_cloud(path, [Chunk(swept(Tunnel(Route([RouteElement(12)], (0.0, 0.0, 0.0), 0.0)), 2000))])
    return path


def check_chain(run, survey, out, moved=None):
    given = {"CONTROL": survey / "control.csv", "OBSERVATIONS": survey / "observations.csv", "CRS": "EPSG:4547"}
    placed = run("resection", **given, OUTPUT=out / "poses.csv", RESIDUALS=TEMPORARY, REPORT=out / "resection.html")
    rejected = {row["target"] for row in rows(placed["RESIDUALS"]) if row["rejected"]}
    assert rejected == {moved}
    poses, truth = (read_poses(read_table(path)) for path in (out / "poses.csv", survey / "truth_poses.csv"))
    assert rms(np.array([pose_rms(found.pose, true.pose) for found, true in zip(poses, truth)])) < 0.001
    cloud = run("applyposes", SCANS=sorted(survey.glob("S*.laz")), POSES=placed["OUTPUT"], OUTPUT=out / "all.laz")[
        "OUTPUT"
    ]
    axis = run(
        "axis", INPUT=cloud, START_CHAINAGE=500.5, ELEMENTS=TEMPORARY, CENTRES=TEMPORARY, REPORT=out / "axis.html"
    )
    assert axis["OUTPUT"].wkbType() == QgsWkbTypes.Type.LineStringZM
    assert [rows(axis["ELEMENTS"])[0]["start"], rows(axis["ELEMENTS"])[-1]["end"]] == pytest.approx(
        [500.5, 500.5 + axis["LENGTH"]]
    )
    cut = run(
        "sections",
        INPUT=cloud,
        ALIGNMENT=axis["OUTPUT"],
        INTERVAL=2,
        SUMMARY=out / "summary.gpkg",
        REPORT=out / "sections.html",
    )
    summary = rows(cut["SUMMARY"])
    assert [row["chainage"] for row in summary] == list(np.arange(502, 500.5 + axis["LENGTH"], 2))
    assert [row["chainage"] for row in rows(cut["OUTPUT"])] == [row["chainage"] for row in summary]
    assert {layer(cut[name]).crs().authid() for name in ("OUTPUT", "SUMMARY")} == {"EPSG:4547"}
    centres, radii = section_errors(columns(summary, "x", "y", "z", "radius"), true_sections(survey))
    assert centres.max() < 0.0015
    assert rms(radii) < 0.0005
    for result in (placed, axis, cut):
        assert result.log.steps == sorted(result.log.steps)
        assert len(result.log.steps) > 5
    assert all("data:image/png" in (out / f"{name}.html").read_text() for name in ("resection", "axis", "sections"))


def test_the_sample_survey(run, tmp_path):
    run("sample", LENGTH=70, SEED=4, OUTPUT=tmp_path / "survey")
    moved = (tmp_path / "survey" / "README.txt").read_text().split("Control point ")[1].split()[0]
    check_chain(run, tmp_path / "survey", tmp_path, moved)


def test_the_independent_example(run, shared, tmp_path):
    check_chain(run, shared / "examples" / "control-points", tmp_path, "0000305")


def test_prague_agrees_with_gama(run, shared):
    folder = shared / "data" / "prague-metro"
    given = {"CONTROL": folder / "control.csv", "OBSERVATIONS": folder / "observations.csv"}
    result = run("resection", **given, ANGLE_UNIT=1, SIGMA_ANGLE=0.97, SIGMA_CONTROL=0, CURVATURE=False)
    expected = np.loadtxt(folder / "expected_stations.csv", delimiter=",", skiprows=1)[:, 1:]
    assert np.linalg.norm(columns(rows(result["OUTPUT"]), "x", "y", "z") - expected, axis=1).max() < 0.0002
    assert [row["status"] for row in rows(result["OUTPUT"])] == ["ok", "ok"]


@pytest.mark.parametrize("radius", [None, 300.0])
@pytest.mark.parametrize("aligned", [True, False])
def test_globoko(run, shared, tmp_path, radius, aligned):
    straight = points_of(shared / GLOBOKO)
    points, track = bent(straight, radius), bent(np.outer(np.arange(0, 236, 0.5), [1, 0, 0]), radius)
    write_cloud(tmp_path / "cloud.las", [Chunk(points)])
    line = line_layer("LineStringZ(" + ",".join(f"{x} {y} {z}" for x, y, z in track) + ")")
    result = run("sections", INPUT=tmp_path / "cloud.las", ALIGNMENT=line if aligned else None, INTERVAL=5)
    outlines = [[vertices(part) for part in row["geometry"].constParts()] for row in rows(result["OUTPUT"])]
    assert len(outlines) >= 45
    assert min(agreement(outlines, straight, points)) > 0.9


def test_filled_gaps_are_flagged_and_chords_measured(run, tube):
    plain = run("sections", INPUT=tube, INTERVAL=5, CHORD_ANGLES="60", CHORDS=TEMPORARY)
    assert {row["filled"] for row in rows(plain["OUTPUT"])} == {0}
    assert columns(rows(plain["CHORDS"]), "length") == pytest.approx(2.75, abs=0.003)
    filled = [row for row in rows(run("sections", INPUT=tube, INTERVAL=5, FILL=True)["OUTPUT"]) if row["filled"]]
    assert len(filled) == 3
    assert np.hypot(*vertices(filled[1]["geometry"])[:, [0, 2]].T) == pytest.approx(2.75, abs=0.001)


@pytest.mark.parametrize("suffix", ["csv", "shp", "gpkg"])
def test_a_saved_axis_is_a_valid_alignment(run, tube, tmp_path, suffix):
    saved = run("axis", INPUT=tube, START_CHAINAGE=98, OUTPUT=tmp_path / f"axis.{suffix}")["OUTPUT"]
    result = run("sections", INPUT=tube, ALIGNMENT=saved, INTERVAL=5, SUMMARY=TEMPORARY)
    assert columns(rows(result["SUMMARY"]), "chainage", "y") == pytest.approx(np.array([[100, 2], [105, 7]]), abs=0.02)


def test_an_alignment_in_pieces_or_as_a_table(run, tube, tmp_path):
    (tmp_path / "line.csv").write_text("easting,northing,height\n1,0,-2\n1,12,-2\n")
    for line in (
        line_layer("LineStringZ(1 3 -2,1 8 -2)", "LineStringZ(1 12 -2,1 8 -2)", "LineStringZ(1 0 -2,1 3 -2)"),
        tmp_path / "line.csv",
    ):
        summary = rows(
            run("sections", INPUT=tube, ALIGNMENT=line, START_CHAINAGE=3, INTERVAL=10, SUMMARY=TEMPORARY)["SUMMARY"]
        )
        assert columns(summary, "chainage", "y", "offset", "rise")[0] == pytest.approx([10, 7, -1, 2], abs=0.001)


def test_bad_input_is_named_and_loses_nothing(run, tube, tmp_path):
    output = tmp_path / "out" / "sections.gpkg"
    run("sections", INPUT=tube, INTERVAL=5, OUTPUT=output)
    before = output.read_bytes()
    write_cloud(tmp_path / "field.las", [Chunk(np.random.default_rng(0).random((9000, 3)) * [40, 40, 0.1])])
    (tmp_path / "empty.las").touch()
    for pattern, given in (
        ("No tunnel was found in field", {"INPUT": tmp_path / "field.las"}),
        ("empty.las is empty", {"INPUT": tmp_path / "empty.las"}),
        ("no point cloud file", {"INPUT": tmp_path / "absent.las"}),
        ("is in degrees", {"CRS": "EPSG:4326"}),
        ("is in degrees", {"ALIGNMENT": line_layer("LineStringZ(0 0 0,0 12 0)", crs="EPSG:4326")}),
        ("no Z values", {"ALIGNMENT": line_layer("LineString(0 0,0 12)")}),
        ("do not join", {"ALIGNMENT": line_layer("LineStringZ(0 0 0,0 5 0)", "LineStringZ(4 0 0,4 5 0)")}),
        ("cannot be 0. Give a number from 0.001", {"INTERVAL": 0}),
        ("Two outputs would both be written", {"SUMMARY": output}),
        ("Cannot write in", {"REPORT": tube / "report.html"}),
        ("Cancelled", {"log": Log(cancel_at=20)}),
        ("Cancelled", {"log": Log(cancel_at=94)}),
    ):
        with refused(pattern):
            run("sections", **{"INPUT": tube, "INTERVAL": 2, "OUTPUT": output, **given})
        assert output.read_bytes() == before
        assert list(output.parent.iterdir()) == [output]
