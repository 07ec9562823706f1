"""Tables and instrument files as surveyors have them, through the tools."""

import math

import numpy as np
import pytest
from field_samples import OFFSETS, POLAR, gsi
from helpers import columns, refused, rows
from osgeo import ogr

from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_reader import read_cloud
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.text import write_table

STATION = np.array([500_100.0, 3_381_000.0, 10.0])
CONTROL = [(name, *(STATION + offset)) for name, offset in OFFSETS.items()]


@pytest.fixture
def resect(run, tmp_path):
    def resect(change=lambda polar: polar, station="S1", **given):
        sights = [(station, name, *change(polar)) for name, polar in POLAR.items()]
        write_table(tmp_path / "o.csv", ("station", "target", "hz", "zenith", "distance"), sights)
        write_table(tmp_path / "c.csv", ("id", "x", "y", "z"), CONTROL)
        defaults = {"CONTROL": tmp_path / "c.csv", "OBSERVATIONS": tmp_path / "o.csv", "CURVATURE": False}
        result = run("resection", **{**defaults, **given})
        assert columns(rows(result["OUTPUT"]), "x", "y", "z")[0] == pytest.approx(STATION, abs=1e-4)
        return result

    return resect


def test_a_spreadsheet_with_a_title_and_ids_as_numbers(resect, tmp_path):
    import zipfile

    table = [
        ("CPIII 成果表",),
        (),
        ("点号", "X坐标", "Y坐标", "高程(m)"),
        *((int(n), y, x, z) for n, x, y, z in CONTROL),
    ]
    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(tmp_path / "blank.xlsx"))
    book.CreateLayer("sheet").CreateField(ogr.FieldDefn("a"))
    book = None

    def cell(place, value):
        text = isinstance(value, str)
        return (
            f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
            if text
            else f'<c r="{place}"><v>{value}</v></c>'
        )

    lines = (
        f'<row r="{n}">{"".join(cell(f"{c}{n}", v) for c, v in zip("ABCD", row))}</row>'
        for n, row in enumerate(table, 1)
    )
    sheet = f"<worksheet><sheetData>{''.join(lines)}</sheetData></worksheet>"
    with zipfile.ZipFile(tmp_path / "blank.xlsx") as old, zipfile.ZipFile(tmp_path / "控制 点.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, sheet if name.endswith("sheet1.xml") else old.read(name))
    with refused("Easting and northing look swapped"):
        resect(CONTROL=tmp_path / "控制 点.xlsx")
    assert "0000301 as 301" in resect(CONTROL=tmp_path / "控制 点.xlsx", AXIS_ORDER=1).log.text


def test_a_list_without_a_header(resect, tmp_path):
    (tmp_path / "c.dat").write_text(
        "".join(f"{n}  {y:.4f}  {x:.4f}  {z:.4f}\n".replace(".", ",") for n, x, y, z in CONTROL), "utf-16"
    )
    with refused("has no header"):
        resect(CONTROL=tmp_path / "c.dat")
    resect(CONTROL=tmp_path / "c.dat", CONTROL_COLUMNS="PNEZ")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: p * [1 / 0.9, 1 / 0.9, 1], "gon"),
        (lambda p: [p[0], 90 - p[1], p[2]], "elevation"),
        (lambda p: p * [1, 1, 1000], "millimetres"),
    ],
)
def test_wrong_units_are_named(resect, change, message):
    with refused(message):
        resect(change)


def test_control_in_millimetres_is_named(resect, tmp_path):
    write_table(tmp_path / "mm.csv", ("id", "x", "y", "z"), [(n, *(1000 * np.array(xyz))) for n, *xyz in CONTROL])
    with refused("millimetres"):
        resect(CONTROL=tmp_path / "mm.csv")


@pytest.mark.parametrize("name", ["<b>", "=1+1", 'a"b', "@a;b,c"])
def test_names_stay_text_from_tool_to_tool(run, resect, tmp_path, name):
    result = resect(station=name, OUTPUT=tmp_path / "poses.csv", REPORT=tmp_path / "r.html")
    assert not rows(result["OUTPUT"])[0]["station"].startswith(("=", "@"))
    assert "<b>" not in (tmp_path / "r.html").read_text(encoding="utf-8")
    write_cloud(tmp_path / f"{name}.las", [Chunk(np.ones((3, 3)))])
    placed = run("applyposes", SCANS=[tmp_path / f"{name}.las"], POSES=tmp_path / "poses.csv", SOURCES="memory:")
    assert rows(placed["SOURCES"])[0]["station"] == name


@pytest.mark.parametrize(("width", "angles", "lengths"), [(8, 2, 0), (8, 4, 1), (16, 3, 6), (16, 5, 7), (8, 3, 8)])
def test_gsi_in_every_unit(run, tmp_path, width, angles, lengths):
    (tmp_path / "a.gsi").write_text(gsi(width, angles, lengths, turn=60.0))
    found = rows(run("importobservations", INPUT=tmp_path / "a.gsi")["OUTPUT"])
    assert [(row["station"], row["target"], row["readings"], row["faces"]) for row in found] == [
        ("S1", name[4:], 6, 2) for name in POLAR
    ]
    errors = np.abs(columns(found, "hz", "zenith", "distance") - list(POLAR.values())).max(axis=0)
    assert np.all(errors < [3e-5, 3e-5, 0.00051])


def test_gsi_feeds_resection_without_its_blunder(run, resect, tmp_path):
    (tmp_path / "a.gsi").write_text(gsi(16, 2, 8, blunder=0.5))
    result = run("importobservations", INPUT=tmp_path / "a.gsi", OUTPUT=tmp_path / "sights.csv")
    assert "S1 to 302: the readings in lines 16 miss" in result.log.text
    resect(OBSERVATIONS=tmp_path / "sights.csv")
    (tmp_path / "a.gsi").write_text(gsi(16, 2, 8)[:-30])
    with refused("line 25.*cut short"):
        run("importobservations", INPUT=tmp_path / "a.gsi")


def test_real_gsi_files(run, shared):
    network = run("importobservations", INPUT=shared / "data" / "gsi" / "network.GSI")
    found = rows(network["OUTPUT"])
    assert (len({row["station"] for row in found}), sum(row["readings"] for row in found), network.log.text) == (
        22,
        1400,
        "",
    )
    assert columns(found[:1], "hz", "zenith", "distance")[0] == pytest.approx([152.1129, 89.6039, 29.462], abs=0.0003)
    single = rows(run("importobservations", INPUT=shared / "data" / "gsi" / "leica_gsi16_gurob.gsi")["OUTPUT"])
    assert columns(single[:1], "hz", "zenith", "target_height")[0] == pytest.approx(
        [35 + 45 / 60 + 10 / 3600, 91.2975, 1.3]
    )


def test_an_sbet_trajectory(run, tmp_path):
    from qgis.core import QgsCoordinateReferenceSystem as Crs
    from qgis.core import QgsCoordinateTransform, QgsPointXY, QgsProject

    records = np.zeros((101, 17))
    records[:, 0], records[:, 3], records[:, 9:11] = np.arange(101) / 10, 50, 0.3
    records[:, 1], records[:, 2] = np.radians(30) + np.arange(101) * 0.1 / 6_351_377, np.radians(115.2)
    records.tofile(tmp_path / "run.out")
    write_cloud(tmp_path / "p.las", [Chunk(np.array([[10.0, 0, 0]] * 3), {"gps_time": np.array([0.0, 4, 8])})])
    (tmp_path / "c.json").write_text(
        '{"version":1,"scanner":{"lever_arm":[0,0,0],"rotation":[[1,0,0],[0,1,0],[0,0,1]]}}'
    )
    given = {"PROFILES": tmp_path / "p.las", "TRAJECTORY": tmp_path / "run.out", "CALIBRATION": tmp_path / "c.json"}
    with refused("Set the CRS"):
        run("georeference", **given)
    with read_cloud(run("georeference", **given, CRS="EPSG:4547", GEOID=20, TO_TIME=8)["OUTPUT"]) as cloud:
        (found,) = cloud.chunks()
    due_north = QgsPointXY(115.2, math.degrees(records[-1, 1]))
    end = QgsCoordinateTransform(Crs("EPSG:4326"), Crs("EPSG:4547"), QgsProject.instance()).transform(due_north)
    assert len(found) == 2
    assert found.xyz[0] == pytest.approx([end.x(), end.y(), 30], abs=0.003)
