"""Observations, alignments and outlines as instruments and offices write them."""

import math

import numpy as np
import pytest
from cant_samples import landxml
from helpers import columns, refused, rows, vertices
from qgis.core import QgsProcessingFeatureSourceDefinition, QgsProject, QgsVectorLayer

from tunnel_survey.algorithms.support import dxf as dxf_files
from tunnel_survey.core.formats.control import write_control
from tunnel_survey.core.formats.text import write_table
from tunnel_survey.core.reports.drawing import PENS, Stroke

CONTROL = {
    f"C{k}": np.array([997.5 + 5 * (k % 2), 5000 + 30 * (k // 2), 100 + 2.5 * (k % 2) + k / 20]) for k in range(12)
}
STATIONS = {"S1": [1000.3, 5045, 101.5], "S2": [999.8, 5075, 101.6], "S3": [1000.1, 5105, 101.4]}
HEADERS = ["station", "target", "hz", "zenith", "distance"]


def sights(station="S1", lift=0.0):
    """To the eight nearest points, in degrees."""
    found = []
    for name, point in CONTROL.items():
        east, north, up = point - STATIONS[station] + np.array([0, 0, lift])
        distance = math.hypot(east, north, up)
        found.append(
            [
                station,
                name,
                math.degrees(math.atan2(east, north) - 1) % 360,
                math.degrees(math.acos(up / distance)),
                distance,
            ]
        )
    return sorted(found, key=lambda row: row[4])[:8]


@pytest.fixture
def resect(run, tmp_path):
    write_control(tmp_path / "control.csv", CONTROL)

    def resect(headers=None, cells=None, **more):
        if headers:
            write_table(tmp_path / "sights.csv", headers, cells)
        given = {"CONTROL": tmp_path / "control.csv", "OBSERVATIONS": tmp_path / "sights.csv", "CURVATURE": False}
        result = run("resection", **{**given, **more})
        return {row["station"]: row for row in rows(result["OUTPUT"])}, result.log.text

    return resect


def assert_placed(poses, *names):
    assert columns([poses[name] for name in names], "x", "y", "z") == pytest.approx(
        np.array([STATIONS[n] for n in names]), abs=0.0005
    )


@pytest.mark.parametrize("name", ["RefHt", "镜高", "Refl. Ht (m)", "Reflektorhoehe"])
def test_a_reflector_height_under_an_instruments_name(resect, name):
    poses, said = resect([*HEADERS, name], [[*row, 0.15] for row in sights(lift=0.15)])
    assert_placed(poses, "S1")
    assert said == ""


def test_an_unknown_column_of_numbers_is_named(resect, tmp_path):
    cells = [[*row, 0.15, number, 0, "on the wall"] for number, row in enumerate(sights(lift=0.15), 1)]
    said = resect([*HEADERS, "Aufsatz", "Zeile", "ppm", "remark"], cells, REPORT=tmp_path / "report.html")[1]
    assert "has numbers under 'Aufsatz', which" in said
    assert "Aufsatz" in (tmp_path / "report.html").read_text()


def test_horizontal_distances(resect):
    flat = [[*row[:4], row[4] * math.sin(math.radians(row[3]))] for row in sights()]
    with refused("distances fit as horizontal ones"):
        resect(HEADERS, flat)
    assert_placed(resect([*HEADERS[:4], "horizontal_distance"], flat)[0], "S1")


@pytest.mark.parametrize(
    ("unit", "factor", "choice"), [("Grad", 1, 0), ("grad", 1 / 0.9, 1), ("gon", 1 / 0.9, 0), ("rad", math.pi / 180, 0)]
)
def test_units_of_angles(resect, unit, factor, choice):
    cells = [[*row[:2], row[2] * factor, row[3] * factor, row[4]] for row in sights()]
    assert_placed(resect(HEADERS, [["", "", unit, unit, "m"], *cells], ANGLE_UNIT=choice)[0], "S1")
    assert_placed(resect([*HEADERS[:2], f"Hz [{unit}]", f"V [{unit}]", "SD"], cells, ANGLE_UNIT=choice)[0], "S1")


def gsi(path, blocks):
    path.write_text("".join(f"11{number:04d}+{block} \r\n" for number, block in enumerate(blocks, 1)))
    return path


def readings(station):
    return [
        f"{t:0>8} 21.322+{hz / 9e-6:08.0f} 22.322+{v / 9e-6:08.0f} 31..06+{d * 1e4:08.0f}"
        for _, t, hz, v, d in sights(station)
    ]


def record(station, mode="4"):
    return [
        f"{station:0>8} " + " ".join(f"{84 + i}..{mode}0+{own * 1000:08.0f}" for i, own in enumerate(STATIONS[station]))
    ]


@pytest.mark.parametrize(
    "blocks",
    [
        [block for name in STATIONS for block in readings(name) + record(name)],
        [block for name in STATIONS for block in record(name) + readings(name)],
        [block for name in STATIONS for block in record(name, "1") + readings(name)],
        [block for name in STATIONS for block in record(name, "1") + readings(name) + record(name)],
    ],
    ids=["computed after", "computed before", "typed before", "both"],
)
def test_gsi_station_records(run, resect, tmp_path, blocks):
    poses, said = resect(OBSERVATIONS=run("importobservations", INPUT=gsi(tmp_path / "job.gsi", blocks))["OUTPUT"])
    assert_placed(poses, *STATIONS)
    assert (len(poses), said) == (3, "")


def test_sights_under_the_wrong_station_fail_it(run, resect, tmp_path):
    blocks = [block for name in STATIONS for block in readings(name) + record(name, "1")]
    table = run(
        "importobservations", INPUT=gsi(tmp_path / "job.gsi", [*blocks, "000000C1 39..00+00000150 21.322+00000000"])
    )
    assert "The words 39 are not known" in table.log.text
    poses = resect(OBSERVATIONS=table["OUTPUT"])[0]
    assert (poses["S1"]["status"], "where the instrument has S2" in poses["S1"]["message"]) == ("failed", True)


PLANNING = {"WALL_DISTANCE": 3, "ANGULAR_STEP": 0.5, "MAX_SPACING": 0.05}


@pytest.mark.parametrize(
    ("header", "spelled"), [("桩号", "{}"), ("Sta", "{}"), ("里程", "DK12+{1}.000"), ("里程", "左D1K12＋{1}")]
)
def test_the_chainage_of_an_alignment_table(run, tmp_path, header, spelled):
    cells = [[spelled.format(12_300 + s, 300 + s), 5000 + s, 1000, 100] for s in range(0, 101, 20)]
    write_table(tmp_path / "line.csv", (header, "X", "Y", "高程"), cells)
    result = run("planstations", ALIGNMENT=tmp_path / "line.csv", AXIS_ORDER=1, **PLANNING)
    chainage, east, north = columns(rows(result["OUTPUT"]), "chainage", "x", "y").T
    assert (east, north) == (pytest.approx(1000), pytest.approx(chainage - 7300))
    assert not result.log.warnings


def test_an_empty_chainage_column_is_named(run, tmp_path):
    cells = [["", 5000 + s, 1000, 100] for s in range(0, 101, 20)]
    write_table(tmp_path / "line.csv", ("chainage", "x", "y", "z"), cells)
    result = run("planstations", ALIGNMENT=tmp_path / "line.csv", **PLANNING)
    chainage, east = columns(rows(result["OUTPUT"]), "chainage", "x").T
    assert chainage == pytest.approx(east - 5000)
    assert "The chainage column of line.csv is empty" in result.log.text


@pytest.mark.parametrize("bare_first", [True, False])
def test_landxml_heights(run, tmp_path, bare_first):
    twice = ["<PVI>200 104</PVI>", '<ParaCurve length="100">200 104</ParaCurve>'][:: 1 if bare_first else -1]
    path = landxml(
        tmp_path / "a.xml",
        f"<PVI>0 100</PVI>{''.join(twice)}<PVI>400 100</PVI>",
        others='<Alignment name="draft"><CoordGeom/></Alignment>',
        head='<CoordinateSystem epsgCode="4490"/>',
        units='elevationUnit="feet"',
    )
    result = run("importalignment", INPUT=path, CRS="EPSG:4547")
    line = vertices(rows(result["OUTPUT"])[0]["geometry"])
    assert line[0] == pytest.approx([1000, 5000, 30.48])
    assert line[:, 2].max() == pytest.approx(103.5 * 0.3048, abs=0.0005)
    assert all(words in result.log.text for words in ("'draft'", "are in feet", "datum alone"))


def drawing(path, entities, unit=6):
    words = f"0 SECTION 2 HEADER 9 $INSUNITS 70 {unit} 0 ENDSEC 0 SECTION 2 BLOCKS 0 ENDSEC "
    words += f"0 SECTION 2 ENTITIES {entities} 0 ENDSEC 0 EOF"
    path.write_text("\n".join(words.split()) + "\n")
    return path


def circle(radius, layer="0"):
    return f"0 CIRCLE 8 {layer} 10 0 20 0 30 0 40 {radius} "


def nurbs_circle(radius):
    corners = radius * np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)])
    knots = "".join(f"40 {knot} " for knot in (0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4))
    points = "".join(f"10 {x} 20 {y} 30 0 41 {0.5 ** (k % 2 / 2)} " for k, (x, y) in enumerate(corners))
    return f"0 SPLINE 8 0 70 12 71 2 72 12 73 9 {knots}{points}"


def fitted_circle(radius):
    angles = np.arange(48) * np.pi / 24
    return "0 SPLINE 8 0 70 1 71 3 " + "".join(f"11 {radius * np.cos(a)} 21 {radius * np.sin(a)} " for a in angles)


@pytest.fixture
def outline(provider, tmp_path):
    """The least and the greatest radius of a DESIGN, at its vertices and between them; and the warnings."""
    from helpers import Log
    from qgis.core import QgsProcessingContext

    from tunnel_survey.algorithms.support import outlines
    from tunnel_survey.algorithms.support.job import Job
    from tunnel_survey.core.formats.staging import Staging

    def outline(value):
        context = QgsProcessingContext()
        context.setProject(QgsProject.instance())
        job = Job(provider.algorithm("deviation"), {"DESIGN": value}, context, Log(), Staging(), tmp_path)
        points = outlines._read(job, "DESIGN")[0][1].vertices
        radii = np.hypot(*np.vstack([points, (points + np.roll(points, 1, axis=0)) / 2]).T)
        return [radii.min(), radii.max()], " ".join(job.warnings)

    return outline


@pytest.mark.parametrize(
    ("entities", "unit", "words"),
    [
        (circle(2.75 / 0.3048), 2, "drawn in feet"),
        (circle(2750), 4, "drawn in millimetres"),
        (circle(2.75), 1, "taken as metres"),
        (circle(2.75), 4, "taken as metres"),
        (nurbs_circle(2.75), 6, ""),
        (nurbs_circle(2750), 4, "millimetres"),
        (fitted_circle(2.75), 0, "only its fit points"),
        (circle(2.75) + "0 LINE 8 0 67 1 10 0 20 0 11 297 21 210 ", 6, ""),
    ],
    ids=["feet", "mm", "not inches", "not mm", "spline", "spline in mm", "fit points", "paper space"],
)
def test_dxf_outlines(outline, tmp_path, entities, unit, words):
    radii, said = outline(str(drawing(tmp_path / "a.dxf", entities, unit)))
    assert radii == pytest.approx([2.75, 2.75], abs=0.0001)
    assert words in said
    assert bool(said) == bool(words)


def test_a_dxf_layers_filter_or_selection(outline, tmp_path, qgis_new_project):
    path = drawing(tmp_path / "a.dxf", nurbs_circle(3.1) + circle(2.75, "INNER"))
    assert outline(f"{path}|layername=entities|subset=Layer='INNER'")[0] == pytest.approx([2.75] * 2, abs=0.0001)
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(str(path), "design"))
    layer.selectByExpression("Layer = '0'")
    assert outline(QgsProcessingFeatureSourceDefinition(layer.id(), True))[0] == pytest.approx([3.1] * 2, abs=0.0001)
    layer.setSubsetString("Layer = 'INNER'")
    assert outline(layer.id())[0] == pytest.approx([2.75] * 2, abs=0.0001)


def test_our_drawings_are_in_metres(qgis_app, tmp_path):
    dxf_files.write_drawing(tmp_path / "a.dxf", [Stroke(next(iter(PENS)), np.array([[0.0, 0], [1, 1]]))])
    words = (tmp_path / "a.dxf").read_text(errors="replace").split()
    assert words[words.index("$INSUNITS") + 2] == "6"
