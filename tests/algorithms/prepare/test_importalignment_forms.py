"""Design lines as IFC and as tables, against curves that are integrated here in the plainest way."""

import numpy as np
import pytest
from design_samples import CURVE, RISES, START, elements, ifc, truth
from helpers import columns, refused, rows
from landxml_samples import landxml, point, xyzm
from osgeo import ogr


def corner(place, bearing, first, last):
    a, b = (1j * np.exp(-1j * bearing(s)) for s in (first, last))
    return place(first) + a * ((place(last) - place(first)) / b).imag / (a / b).imag


def miss(result, place, first=1000.0):
    line = xyzm(rows(result["OUTPUT"])[0])
    at = np.linspace(*line[[0, -1], 3], 3000)
    return np.abs(np.interp(at, line[:, 3], line[:, 0] + 1j * line[:, 1]) - place(at - first)).max()


def table(path, *lines):
    path.write_text("\n".join(",".join(map(str, cells)) for cells in lines), encoding="utf-8")
    return path


@pytest.mark.parametrize("kind", RISES)
def test_landxml_transitions_in_plan_and_in_cant(run, tmp_path, kind):
    place, bearing = truth([(80, 0, 1 / 300)], kind, 0.15 * (kind == "weinerBogen"))
    ends = point("Start", place(0)) + point("PI", corner(place, bearing, 0, 80)) + point("End", place(80))
    spiral = f'<Spiral spiType="{kind}" rot="cw" length="80" radiusStart="INF" radiusEnd="300">{ends}</Spiral>'
    ramp = "".join(
        f'<CantStation station="{s}" appliedCant="{c}" curvature="cw"/>' for s, c in ((1000, 0), (1080, 120))
    )
    result = run("importalignment", INPUT=landxml(tmp_path / "a.xml", spiral, f"<Cant>{ramp}</Cant>"), CANT="memory:")
    assert miss(result, place) < 0.0002
    t, cant = np.linspace(0, 1, 500), columns(rows(result["CANT"]), "chainage", "cant")
    assert np.interp(1000 + 80 * t, *cant.T) == pytest.approx(0.12 * RISES[kind](t), abs=0.0001)
    assert "misses the tangent" not in result.log.text


def test_a_transition_of_the_wrong_kind_is_noticed(run, tmp_path):
    place, bearing = truth([(40, 0, 1 / 600)], "bloss")
    ends = point("Start", place(0)) + point("PI", corner(place, bearing, 0, 40)) + point("End", place(40))
    spiral = f'<Spiral rot="cw" length="40" radiusStart="INF" radiusEnd="600">{ends}</Spiral>'
    assert "misses the tangent" in run("importalignment", INPUT=landxml(tmp_path / "a.xml", spiral)).log.text


def intersections(path, kind="clothoid", radius=300, last="K1+450", headers="id,chainage,easting,northing"):
    place, bearing = truth(CURVE, kind, 1.8 * 0.12 / 1.5 * (kind == "weinerBogen"))
    points = [place(0), corner(place, bearing, 100, 360), place(450)]
    cells = [(p.real, p.imag)[:: -1 if "X" in headers else 1] for p in points]
    return place, table(
        path,
        [headers, "radius,transition_in,transition_out,curve,cant (mm),gravity_height"],
        ["A", "K1+000", *cells[0]],
        ["B", 1000 + abs(points[1] - points[0]), *cells[1], radius, 60, 80, kind, 120, 1.8],
        ["C", last, *cells[2]],
    )


@pytest.mark.parametrize("kind", RISES)
def test_a_table_of_intersections(run, tmp_path, kind):
    place, file = intersections(tmp_path / "plan.csv", kind)
    grades = table(tmp_path / "grades.csv", ["chainage,height,radius"], [1000, 10], [1200, 14, -3000], [1450, 9])
    result = run("importalignment", INPUT=file, PROFILE=grades, CANT="memory:")
    assert miss(result, place) < 0.0002
    line, cant = xyzm(rows(result["OUTPUT"])[0]), columns(rows(result["CANT"]), "chainage", "cant")
    assert np.interp([1100, 1200], line[:, 3], line[:, 2]) == pytest.approx([12, 14 - 0.6], abs=0.0002)
    assert np.interp([1050, 1130, 1200, 1400], *cant.T) == pytest.approx([0, 0.06, 0.12, 0], abs=0.0001)
    assert [warning for warning in result.log.warnings if "gravity_height" not in warning] == []


def test_x_is_north_under_chinese_headers(run, tmp_path):
    place, file = intersections(tmp_path / "plan.csv", headers="交点号,交点桩号,X坐标,Y坐标")
    result = run("importalignment", INPUT=file)
    assert miss(result, place) < 0.0002
    assert "taken as the northing" in result.log.text
    assert "heights are 0" in result.log.text
    assert miss(run("importalignment", INPUT=file, AXIS_ORDER=0), place) > 1000


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"last": "K1+450.250"}, r"line 4: the chainage is listed as K1\+450.250, .* 0.250 m apart"),
        ({"radius": 900}, r"line 3: the curves overlap by \d+\.\d+ m"),
        ({"radius": 100}, r"line 3: its transitions overlap by 6.667 m"),
        ({"radius": ""}, "line 3: the line turns by 36.28"),
    ],
)
def test_intersections_that_disagree_are_refused(run, tmp_path, change, message):
    with refused(message):
        run("importalignment", INPUT=intersections(tmp_path / "plan.csv", **change)[1])


@pytest.mark.parametrize(("bearing", "unit"), [("40°30′00″", 0), ("40-30-00", 1), (40.5, 0), (45, 1), (40.3, 2)])
def test_a_table_of_elements(run, tmp_path, bearing, unit):
    result = run("importalignment", INPUT=table(tmp_path / "plan.csv", *elements(bearing)), ANGLE_UNIT=unit)
    assert miss(result, truth()[0]) < 0.0002


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"slip": 0.05}, "line 4: the listed end point lies 0.050 m from"),
        ({"bearing": 40.3}, "line 2: .* the unit of the bearing"),
        ({"hand": ""}, "line 3: the curve does not say which way"),
    ],
)
def test_elements_that_disagree_are_refused(run, tmp_path, change, message):
    with refused(message):
        run("importalignment", INPUT=table(tmp_path / "plan.csv", *elements(**change)))


def test_a_workbook_with_the_plan_and_the_profile_on_two_sheets(run, tmp_path):
    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(tmp_path / "line.xlsx"))
    grades = [["变坡点桩号", "高程", "竖曲线半径"], ["K1+000", 10, ""], ["K1+450", 19, ""]]
    for name, (headers, *lines) in {"纵断面": grades, "平面": elements()}.items():
        sheet = book.CreateLayer(name)
        for header in headers:
            sheet.CreateField(ogr.FieldDefn(header))
        for cells in lines:
            feature = ogr.Feature(sheet.GetLayerDefn())
            for header, cell in zip(headers, cells):
                feature.SetField(header, str(cell))
            sheet.CreateFeature(feature)
    del sheet, book
    result = run("importalignment", INPUT=tmp_path / "line.xlsx")
    assert miss(result, truth()[0]) < 0.0002
    assert xyzm(rows(result["OUTPUT"])[0])[[0, -1], 2] == pytest.approx([10, 19])


def test_vertical_curves_that_overlap_are_refused(run, tmp_path):
    lines = ["chainage,height,radius"], [1000, 0], [1200, 0, 10_000], [1300, 2, 10_000], [1450, 2]
    with refused("line 4: the vertical curves overlap by 99.9"):
        run("importalignment", INPUT=intersections(tmp_path / "p.csv")[1], PROFILE=table(tmp_path / "g.csv", *lines))


def test_what_a_table_leaves_out_is_named(run, tmp_path):
    plan = table(tmp_path / "p.csv", ["easting,northing,bearing,length,r1,r2"], [0, 0, 90], ["", "", "", 300])
    grades = table(tmp_path / "g.csv", ["chainage,height"], [0, 0], [100, 2], [300, 0])
    result = run("importalignment", INPUT=plan, PROFILE=grades)
    assert xyzm(rows(result["OUTPUT"])[0])[-1] == pytest.approx([300, 0, 0, 300])
    assert "states no chainage" in result.log.text
    assert "without a vertical curve, first at g.csv, line 3" in result.log.text


@pytest.mark.parametrize(("kind", "name"), [("bloss", "BLOSSCURVE"), ("weinerBogen", "VIENNESEBEND")])
def test_ifc_with_units_a_map_conversion_and_an_equation(run, tmp_path, kind, name):
    place, file = ifc(tmp_path / "a.ifc", kind, name)
    result = run("importalignment", INPUT=file, CANT="memory:")
    (row,) = rows(result["OUTPUT"])
    assert (row["name"], row["start"], row["end"]) == ("左线", 1000, pytest.approx(5050))
    assert result["OUTPUT"].crs().authid() == "EPSG:32650"
    line = xyzm(row)
    run_length = np.where(line[:, 3] < 2000, line[:, 3] - 1000, line[:, 3] - 4600)
    assert np.abs(line[:, 0] + 1j * line[:, 1] - place(run_length)).max() < 0.0001
    assert np.interp([50, 200, 450], run_length, line[:, 2]) == pytest.approx([101, 103, 99], abs=0.0001)
    cant = columns(rows(result["CANT"]), "chainage", "cant", "lift")
    assert np.interp(1115, *cant.T[:2]) == pytest.approx(0.12 * RISES[kind](0.25), abs=0.0001)
    assert cant[:, 2] == pytest.approx(cant[:, 1] / 2)
    assert result.log.warnings == []


def test_a_grid_scale_shrinks_the_line_and_not_its_chainage(run, tmp_path):
    place, file = ifc(tmp_path / "a.ifc", ahead=1400, scale=0.9996)
    result = run("importalignment", INPUT=file)
    assert miss(result, lambda s: START + 0.9996 * (place(s) - START)) < 0.0002
    assert "0.99960000" in result.log.text


def test_a_profile_by_chainage_passes_an_equation(run, tmp_path):
    grades = table(tmp_path / "grades.csv", ["chainage,height"], [1000, 0], [5050, 4.5])
    line = xyzm(rows(run("importalignment", INPUT=ifc(tmp_path / "a.ifc")[1], PROFILE=grades)["OUTPUT"])[0])
    assert np.interp([1200, 5025], line[:, 3], line[:, 2]) == pytest.approx([2, 4.25])


def test_four_programs_exports(run, shared):
    for path in (shared / "data/ifc/exports").glob("*.ifc"):
        result = run("importalignment", INPUT=path)
        starts = [row["start"] for row in rows(result["OUTPUT"])]
        assert starts == pytest.approx([0] * 10 if "sbb" in path.name else [-153.1])
        assert "Left out" not in result.log.text
