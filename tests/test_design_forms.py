"""Design lines as IFC and as tables, against curves that are integrated here in the plainest way."""

import numpy as np
import pytest
from helpers import columns, refused, rows
from osgeo import ogr
from scipy.integrate import cumulative_trapezoid
from test_importalignment import landxml, point, xyzm

from tunnel_survey.core.errors import InputError
from tunnel_survey.core.formats.ifc import read_ifc
from tunnel_survey.core.geometry.design import PlanElement

RISES = {
    "clothoid": lambda t: t,
    "bloss": lambda t: t * t * (3 - 2 * t),
    "cosine": lambda t: np.sin(np.pi * t / 2) ** 2,
    "sinusoid": lambda t: t - np.sinc(2 * t) * t,
    "biquadratic": lambda t: 2 * t * t - np.clip(2 * t - 1, 0, 1) ** 2,
    "weinerBogen": lambda t: t**4 * (35 + t * (-84 + t * (70 - 20 * t))),
}
CURVE = [(100, 0, 0), (60, 0, 1 / 300), (120, 1 / 300, 1 / 300), (80, 1 / 300, 0), (90, 0, 0)]
START, BEARING = 500_000 + 3_400_000j, np.radians(40.5)


def truth(elements=CURVE, kind="clothoid", sway=0.0):
    """Functions of the length: the point, and the bearing."""
    t, runs, bends, start = np.linspace(0, 1, 4001), [], [], 0
    for length, first, last in elements:
        rise = RISES[kind](t)
        swing = np.sign(last - first) * sway * np.gradient(np.gradient(rise, t), t) / length**2
        runs.append(start + length * t)
        bends.append(first + (last - first) * rise - swing)
        start += length
    run = np.concatenate(runs)
    bearing = BEARING + cumulative_trapezoid(np.concatenate(bends), run, initial=0)
    place = START + cumulative_trapezoid(1j * np.exp(-1j * bearing), run, initial=0)
    return lambda s: np.interp(s, run, place), lambda s: np.interp(s, run, bearing)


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


def test_a_cubic_parabola_is_the_same_from_either_end():
    into, out = (PlanElement.laid("cubic parabola", 0, 1, 60, bends) for bends in ((0, 1 / 300), (1 / 300, 0)))
    assert into.end.imag == pytest.approx(-(into.end.real**3) / (6 * 300 * 60))
    assert (abs(out.end), out.turn) == pytest.approx((abs(into.end), into.turn))
    assert out.end.imag < 1.9 * into.end.imag < 0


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


def elements(bearing="40°30′00″", slip=0.0, hand="右"):
    place, ends = truth()[0], np.cumsum([length for length, *_ in CURVE])
    lines = [["起点桩号", "起点X", "起点Y", "起点方位角", "长度", "起点半径", "终点半径", "转向", "终点X", "终点Y"]]
    for (length, *bends), end in zip(CURVE, ends):
        start = ["DK1+000", START.imag, START.real, bearing] if end == 100 else [1000 + end - length, "", "", ""]
        radii = [1 / bend if bend else "∞" for bend in bends]
        listed = round(place(end).imag + slip * (end == 280), 3), round(place(end).real, 3)
        lines.append([*start, length, *radii, hand * any(bends), *listed])
    return lines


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


def ifc(path, kind="bloss", name="BLOSSCURVE", ahead=5000.0, scale=1.0):
    """In millimetres and degrees, about a local origin that is turned by a right angle."""
    place, bearing = truth(CURVE, kind, 1.8 * 0.12 / 1.5 * (kind == "weinerBogen"))
    lines = []

    def add(text):
        lines.append(f"#{len(lines) + 1} =\n {text};")
        return f"#{len(lines)}"

    def nest(whole, parts):
        add(f"IFCRELNESTS('',$,$,$,{whole},({', '.join(parts)}))")
        return whole

    def layout(which, segments, more=""):
        parts = [
            add(f"IFCALIGNMENTSEGMENT('',$,$,$,$,$,$,{add(f'IFCALIGNMENT{which}SEGMENT($,$,{s})')})") for s in segments
        ]
        return nest(add(f"IFCALIGNMENT{which}('',$,$,$,$,$,${more})"), parts)

    def referent(distance, **values):
        at = add(f"IFCPOINTBYDISTANCEEXPRESSION(IFCLENGTHMEASURE({distance * 1000.0}),$,$,$,$)")
        placement = add(f"IFCLINEARPLACEMENT($,{add(f'IFCAXIS2PLACEMENTLINEAR({at},$,$)')},$)")
        own = add(f"IFCREFERENT('',$,$,$,$,{placement},$,.STATION.)")
        listed = [add(f"IFCPROPERTYSINGLEVALUE('{k}',$,IFCLENGTHMEASURE({v * 1000.0}),$)") for k, v in values.items()]
        group = add(f"IFCPROPERTYSET('',$,'Pset_Stationing',$,({','.join(listed)}))")
        add(f"IFCRELDEFINESBYPROPERTIES('',$,$,$,({own}),{group})")
        return own

    degree = add(f"IFCMEASUREWITHUNIT(IFCREAL({np.pi / 180}),{add('IFCSIUNIT(*,.PLANEANGLEUNIT.,$,.RADIAN.)')})")
    units = (
        add("IFCSIUNIT(*,.LENGTHUNIT.,.MILLI.,.METRE.)"),
        add(f"IFCCONVERSIONBASEDUNIT($,.PLANEANGLEUNIT.,'',{degree})"),
    )
    add(f"IFCPROJECT('',$,'a;b'')',$,$,$,$,$,{add('IFCUNITASSIGNMENT((' + ','.join(units) + '))')}) /* ; ' */")
    system = add(f"IFCPROJECTEDCRS('EPSG:32650',$,$,$,$,$,{add('IFCSIUNIT(*,.LENGTHUNIT.,$,.METRE.)')})")
    add(f"IFCMAPCONVERSION($,{system},{START.real},{START.imag},100.,0.,1.,{0.001 * scale})")
    plan, cant, start = [], [], 0
    for length, *bends in [*CURVE, (0, 0, 0)]:
        local, radii = (place(start) - START) / 1j * 1000, [-1000 / bend if bend else 0.0 for bend in bends]
        own = name if bends[0] != bends[1] else "CIRCULARARC" if bends[0] else "LINE"
        at = add(f"IFCCARTESIANPOINT(({local.real},{local.imag}))")
        plan.append(f"{at},{-np.degrees(bearing(start))},{radii[0]},{radii[1]},{length}000.,1800.,.{own}.")
        ramp = name if own == name else "CONSTANTCANT"
        cant.append(f"{start}000.,{length}000.,{36_000.0 * bends[0]},{36_000.0 * bends[1]},0.,0.,.{ramp}.")
        start += length
    grades = ["0.,100000.,0.,0.02,0.02,$,.CONSTANTGRADIENT.", "100000.,200000.,2000.,0.02,-0.02,1.E6,.PARABOLICARC."]
    grades.append("300000.,150000.,2000.,-0.02,-0.02,$,.CONSTANTGRADIENT.")
    parts = [layout("HORIZONTAL", plan), layout("VERTICAL", grades), layout("CANT", cant, ",1500.")]
    parts += [referent(0, Station=1000), referent(400, Station=ahead, IncomingStation=1400)]
    nest(add("IFCALIGNMENT('',$,'\\X2\\5DE67EBF\\X0\\',$,$,$,$,$)"), parts)
    path.write_text("ISO-10303-21;HEADER;ENDSEC;DATA;\n" + "\n".join(lines) + "\nENDSEC;END-ISO-10303-21;")
    return place, path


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


def test_a_damaged_ifc_gives_a_message(tmp_path):
    text, rng, refusals = ifc(tmp_path / "a.ifc")[1].read_text(), np.random.default_rng(0), 0
    for at in rng.integers(0, len(text), 300):
        (tmp_path / "b.ifc").write_text(text[:at] + rng.choice([*"()'#$;,.-9", ""]) + text[at + 2 :])
        try:
            assert np.isfinite(read_ifc(tmp_path / "b.ifc").designs[0].polyline()[0]).all()
        except InputError:
            refusals += 1
    assert refusals > 100
    (tmp_path / "b.ifc").write_text(text[: len(text) // 2])
    with pytest.raises(InputError, match="cut short"):
        read_ifc(tmp_path / "b.ifc")


def test_the_published_transitions(shared):
    for path in (shared / "data/ifc/transitions").glob("*.ifc"):
        listed = np.loadtxt(path.with_suffix(".txt"))
        (element,) = read_ifc(path).designs[0].elements
        assert element.points(listed[:, 0]) == pytest.approx(listed[:, 1] + 1j * listed[:, 2], abs=0.00003), path.name


def test_four_programs_exports(run, shared):
    for path in (shared / "data/ifc/exports").glob("*.ifc"):
        result = run("importalignment", INPUT=path)
        starts = [row["start"] for row in rows(result["OUTPUT"])]
        assert starts == pytest.approx([0] * 10 if "sbb" in path.name else [-153.1])
        assert "Left out" not in result.log.text
