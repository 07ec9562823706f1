import re

import numpy as np
import pypdf
import pytest
from brute_force import distance_by_brute_force
from helpers import columns, refused, rows, vertices
from osgeo import gdal, ogr

from tunnel_survey.benchmarks import inspection as bench
from tunnel_survey.benchmarks.geometry import GLOBOKO, points_of
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_reader import read_cloud
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.text import write_table
from tunnel_survey.core.simulate import tunnel as sim
from tunnel_survey.core.simulate.segments import Segmental

LINE = bench.ROUTE.alignment
SQUARE = "offset,height\n-1,-1\n-1,1\n1,1\n1,-1\n"


def bulging(along, angle):
    return 2.77 - 0.1 * ((np.abs(along - 8) < 1) & (np.abs(angle - 0.5) < 0.3))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """From K1+000. The lining is 20 mm too wide, bulges in at K1+008, and is unscanned from K1+018 to K1+022."""
    folder = tmp_path_factory.mktemp("隧道 site")
    points = bench.survey(sim.Tunnel(bench.ROUTE, bulging), 5000)
    along = LINE.project(points.xyz)[:, 0]
    write_cloud(folder / "cloud.laz", [points.select(np.abs(along - 20) > 2)])
    write_cloud(folder / "first.las", [points.select(along < 14)])
    write_cloud(folder / "second.las", [points.select((along >= 14) & (np.abs(along - 20) > 2))])
    write_table(folder / "line.csv", ("x", "y", "z", "chainage"), np.column_stack([LINE.vertices, LINE.along + 1000]))
    write_table(folder / "gauge.csv", ("offset", "height"), bench.GAUGE.vertices)
    return {"INPUT": folder / "cloud.laz", "ALIGNMENT": folder / "line.csv"}


def beside(site, name):
    return site["INPUT"].with_name(name)


def raster(path, band=1):
    file = gdal.Open(str(path))
    values = np.frombuffer(file.GetRasterBand(band).ReadRaster(), np.float32).reshape(file.RasterYSize, -1)
    left, width, _, top, _, height = file.GetGeoTransform()
    x, y = left + width * (np.arange(values.shape[1]) + 0.5), top + height * (np.arange(len(values)) + 0.5)
    return np.where(values == file.GetRasterBand(band).GetNoDataValue(), np.nan, values), x, y


def test_deviation(run, site, tmp_path):
    wanted = {
        "SUMMARY": "memory:",
        "PATCHES": "memory:",
        "REPORT": tmp_path / "r.html",
        "INTENSITY": tmp_path / "i.tif",
    }
    result = run("deviation", **site, DESIGN_RADIUS=2.75, **wanted)
    values, x, y = raster(result["OUTPUT"])
    assert np.nanmedian(values) == pytest.approx(0.02, abs=0.0002)
    assert np.nanmedian(values[np.abs(y - 1.4) < 0.5][:, np.abs(x - 1008) < 0.7]) == pytest.approx(-0.08, abs=0.001)
    assert np.isnan(values[:, np.abs(x - 1020) < 1.8]).all()
    assert np.isnan(values[np.abs(y) > 7]).all(), "the floor is no lining"
    assert np.nanmedian(raster(result["INTENSITY"])[0]) == pytest.approx(0.45 * 65535, rel=0.02)
    (patch,) = rows(result["PATCHES"])
    assert (patch["kind"], patch["geometry"].isGeosValid()) == ("underbreak", True)
    assert [patch["start"], patch["end"]] == pytest.approx([1007, 1009], abs=0.15)
    assert result["UNDERBREAK"] == pytest.approx(2 * 0.3 * (2.75**2 - 2.67**2), rel=0.1)
    assert result["OVERBREAK"] == pytest.approx(0.02 * (result["COVERAGE"] * 31 * 17.3 - 3.3), rel=0.02)
    gap = rows(result["SUMMARY"])[20]
    assert (gap["label"], gap["mean"], gap["overbreak"], gap["coverage"]) == ("K1+020.000", None, None, 0)
    assert "K1+030.000" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("blend", "expected"), [(False, [0.02, -0.03]), (True, [0.01, -0.03])])
def test_a_design_that_changes_with_chainage(run, site, tmp_path, blend, expected):
    angles = np.radians(np.arange(0, 360, 0.5))
    design = [(at, r * np.sin(a), r * np.cos(a)) for at, r in (("K1+000", 2.75), ("K1+015", 2.8)) for a in angles]
    write_table(tmp_path / "d.csv", ("chainage", "offset", "height"), design)
    summary = rows(run("deviation", **site, DESIGN=tmp_path / "d.csv", BLEND=blend, SUMMARY="memory:")["SUMMARY"])
    assert [summary[3]["mean"], summary[25]["mean"]] == pytest.approx(expected, abs=0.0003)


def test_a_design_from_arcs_in_a_dxf_and_from_a_polygon(run, site, tmp_path):
    arcs = [f"0\nARC\n8\n0\n10\n0\n20\n0\n40\n2.75\n50\n{a}\n51\n{b}\n" for a, b in ((0, 120), (240, 360), (120, 240))]
    (tmp_path / "d.dxf").write_text(f"0\nSECTION\n2\nENTITIES\n{''.join(arcs)}0\nENDSEC\n0\nEOF\n")
    from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer

    layer, feature = QgsVectorLayer("CurvePolygon", "design", "memory"), QgsFeature()
    feature.setGeometry(QgsGeometry.fromWkt("CurvePolygon(CircularString(0 2.75, 2.75 0, 0 -2.75, -2.75 0, 0 2.75))"))
    layer.dataProvider().addFeature(feature)
    for design in (tmp_path / "d.dxf", layer):
        assert run("deviation", **site, DESIGN=design, FROM=1012, TO=1016)["MEAN"] == pytest.approx(0.02, abs=0.0002)


@pytest.mark.parametrize(
    ("outline", "message"),
    [
        ("offset,height\n-1,-1\n1,1\n-1,1\n1,-1\n", "crosses itself"),
        ("offset,height\n-1000,-1000\n-1000,1000\n1000,1000\n", "in millimetres"),
        ("offset,height\n0,0\n1,1\n2,2\n", "no area|crosses"),
    ],
)
def test_bad_outlines(run, site, tmp_path, outline, message):
    (tmp_path / "o.csv").write_text(outline)
    with refused(message):
        run("clearance", **site, GAUGE=tmp_path / "o.csv")


@pytest.mark.parametrize("outline", ["half_width_m,height_above_rail_m\n1,-1\n1,1\n", "0 -1\n1 -1\n1 1\n0 1\n", SQUARE])
def test_half_a_gauge_is_mirrored(run, site, tmp_path, outline):
    (tmp_path / "o.txt").write_text(outline)
    result = run("clearance", **site, GAUGE=tmp_path / "o.txt", TO=1003, SUMMARY="memory:")
    assert result["MINIMUM"] == pytest.approx(0.85, abs=0.01), "the walkway, on the left"


def test_inputs_that_do_not_belong_together(run, site, tmp_path):
    (tmp_path / "far.csv").write_text("x,y,z\n0,0,0\n100,0,0\n")
    with refused("The alignment misses cloud"):
        run("deviation", INPUT=site["INPUT"], ALIGNMENT=tmp_path / "far.csv", DESIGN_RADIUS=3)
    with refused("share no lining"):
        run(
            "compare",
            INPUT=beside(site, "first.las"),
            REFERENCE=beside(site, "second.las"),
            ALIGNMENT=site["ALIGNMENT"],
            FROM=1015,
        )
    with refused("There is no design"):
        run("deviation", **site)
    with refused("runs from K1.000.000"):
        run("deviation", **site, DESIGN_RADIUS=3, FROM=5000)
    with refused("No regular ring joints"):
        run("rings", **site)


def test_compare(run, site, tmp_path):
    def settled(along, angle):
        return bulging(along, angle) - (along > 10.5) * np.where(along < 14.5, 0.007, 0.012) * np.cos(angle) ** 2

    write_cloud(tmp_path / "later.las", [bench.survey(sim.Tunnel(bench.ROUTE, settled), 5000, seed=1)])
    given = {**site, "INPUT": tmp_path / "later.las", "REFERENCE": site["INPUT"], "REPORT": tmp_path / "r.html"}
    result = run("compare", **given, SUMMARY="memory:")
    summary = [rows(result["SUMMARY"])[at] for at in (4, 12, 16, 20)]
    assert [(r["status"], r["significant"]) for r in summary] == [
        ("ok", 0),
        ("warning", 1),
        ("alarm", 1),
        ("not measured", None),
    ]
    assert [row["crown_change"] for row in summary[:3]] == pytest.approx([0, -0.007, -0.012], abs=0.0005)
    assert np.nanmedian(raster(result["OUTPUT"], 2)[0]) == pytest.approx(0.0023, abs=0.0003)


def test_clearance(run, site, tmp_path):
    wanted = {"SUMMARY": "memory:", "IGNORED": "memory:", "REPORT": tmp_path / "r.html"}
    result = run("clearance", **site, GAUGE=beside(site, "gauge.csv"), OUTPUT=tmp_path / "none.csv", **wanted)
    assert (tmp_path / "none.csv").read_text().count("\n") == 1
    assert [row["chainage"] for row in rows(result["SUMMARY"]) if row["status"] != "clear"] == list(range(1018, 1023))
    assert rows(result["SUMMARY"])[20]["clearance"] is None
    to_rails, to_walkway = 2.035 - 0.17 - 1.6, bench.GAUGE.measure(np.array([-1.85]), np.array([-0.99]))[1][0]
    for field, expected in (("rail_clearance", to_rails), ("clearance", to_walkway)):
        found = columns(rows(result["SUMMARY"]), field)
        assert np.nanpercentile(found, [15, 85]) == pytest.approx([expected] * 2, abs=0.005)
    assert to_walkway - 0.12 < result["MINIMUM"] < to_walkway, "a stray may count only where it nearly touches a thing"
    assert min(row["clearance"] for row in rows(result["IGNORED"])) < -0.5
    assert run("clearance", **site, GAUGE=beside(site, "gauge.csv"), MIN_POINTS=1)["MINIMUM"] < -0.5
    (tmp_path / "tall.csv").write_text("offset,height\n-0.3,0\n-0.3,2.4\n0.3,2.4\n0.3,0\n")
    wires = rows(run("clearance", **site, GAUGE=tmp_path / "tall.csv")["OUTPUT"])
    assert columns(wires, "depth") == pytest.approx(0.08, abs=0.005)
    assert columns(wires, "start", "end").ravel() == pytest.approx([1000, 1018, 1022, 1030], abs=0.3)


def test_cant_leans_the_gauge_and_is_not_extended(run, site, tmp_path):
    (tmp_path / "tall.csv").write_text("offset,height\n-0.1,0\n-0.1,2.4\n0.1,2.4\n0.1,0\n")
    (tmp_path / "cant.csv").write_text("chainage,cant (mm)\n1000,150\n1010,150\n")
    given = {**site, "GAUGE": tmp_path / "tall.csv", "CANT": tmp_path / "cant.csv", "SUMMARY": "memory:"}
    summary = rows(run("clearance", **given)["SUMMARY"])
    assert summary[3]["clearance"] == pytest.approx(0.235 - 0.1 - 0.03, abs=0.008)
    assert (summary[3]["status"], summary[14]["status"]) == ("clear", "not checked")


def test_classify_keeps_the_points(run, site, tmp_path):
    result = run("classify", INPUT=site["INPUT"], OUTPUT=tmp_path / "c.laz", REPORT=tmp_path / "r.html")
    with read_cloud(tmp_path / "c.laz") as cloud:
        found = Chunk.joined(cloud.chunks())
    assert np.abs(found.xyz - points_of(site["INPUT"])).max() < 1e-6
    assert np.mean(found.attributes["classification"][found.attributes["user_data"] == sim.LINING] == 64) > 0.98
    assert result["FITTINGS"] == np.sum(found.attributes["classification"] == 65)


@pytest.mark.parametrize(
    ("tool", "field"),
    [("deviation", "overbreak"), ("clearance", "clearance"), ("compare", "crown_change"), ("sections", "radius")],
)
def test_stretches_of_several_files_join_to_one_run(run, site, tool, field):
    own = {
        "deviation": {"DESIGN_RADIUS": 2.75},
        "clearance": {"GAUGE": beside(site, "gauge.csv")},
        "compare": {"REFERENCE": site["INPUT"]},
    }
    given = {**site, **own.get(tool, {}), "SUMMARY": "memory:"}
    whole = columns(rows(run(tool, **given)["SUMMARY"]), "chainage", field)
    given.update(INPUT=beside(site, "first.las"), INPUT_MORE=[beside(site, "second.las")])
    pieces = [rows(run(tool, **given, **ends)["SUMMARY"]) for ends in ({"TO": 1013}, {"FROM": 1013})]
    np.testing.assert_allclose(columns(pieces[0] + pieces[1], "chainage", field), whole, atol=1e-6)


def test_rings(run, site, tmp_path):
    lining = Segmental.random(30, np.random.default_rng(3))
    write_cloud(tmp_path / "rings.las", [bench.survey(sim.Tunnel(bench.ROUTE, lining), 9000)])
    result = run("rings", INPUT=tmp_path / "rings.las", JOINTS="memory:", REPORT=tmp_path / "r.html")
    assert result["WIDTH"] == pytest.approx(1.2, abs=0.01)
    assert np.median(columns(rows(result["OUTPUT"]), "ovality")) == pytest.approx(0.016 / 2.75, rel=0.3)
    assert {row["kind"] for row in rows(result["JOINTS"]) if row["step"]} == {"ring", "segment"}


@pytest.fixture(scope="module")
def sections(run, site):
    return run("sections", **site, INTERVAL=0.5, OUTPUT=beside(site, "sections.gpkg"))["OUTPUT"]


@pytest.mark.parametrize(("suffix", "options"), [(".ply", {}), (".obj", {"INTERVAL": 2, "ANGLE_STEP": 6})])
def test_mesh(run, site, sections, tmp_path, suffix, options):
    path = tmp_path / f"mesh{suffix}"
    result = run("mesh", SECTIONS=sections, INPUT=site["INPUT"], OUTPUT=path, REPORT=tmp_path / "r.html", **options)
    if suffix == ".obj":
        points, faces = (
            np.array([row.split()[1:] for row in path.read_text().splitlines() if row[0] == k], float) for k in "vf"
        )
        faces = faces.astype(int) - 1
    else:
        head, body = path.read_bytes().split(b"end_header\n", 1)
        points = np.frombuffer(body, "<f8", 3 * int(re.search(rb"vertex (\d+)", head)[1])).reshape(-1, 3)
        faces = np.frombuffer(body, [("n", "u1"), ("v", "<i4", 3)], offset=points.nbytes)["v"]
    local = LINE.project(points)
    assert np.median(np.abs(np.hypot(*local[local[:, 2] > 0, 1:].T) - 2.77)) < 0.001
    assert np.abs(local[faces, 0].mean(axis=1) - 20).min() > 1.9, "the gap stays open"
    edges = np.stack([faces, np.roll(faces, -1, axis=1)], axis=-1).reshape(-1, 2)
    assert len(np.unique(edges, axis=0)) == len(edges), "faces agree in their winding"
    assert len(np.unique(np.sort(edges), axis=0)) < 0.62 * len(edges), "and share their edges"
    assert result["TRIANGLES"] == len(faces)
    assert result["MEAN"] < (0.008 if options else 0.004)


def test_drawsections(run, site, sections, tmp_path):
    given = {
        "PDF": tmp_path / "s.pdf",
        "DXF": tmp_path / "s.dxf",
        "LAYOUT": "memory:",
        "TITLE": '<b> a"b \\P {%%d} $_$',
    }
    result = run(
        "drawsections", SECTIONS=sections, INTERVAL=8, DESIGN_RADIUS=2.75, GAUGE=beside(site, "gauge.csv"), **given
    )
    pdf = (tmp_path / "s.pdf").read_bytes()
    assert len(re.findall(rb"/Type /Page\b", pdf)) == 4
    sheet = pypdf.PdfReader(tmp_path / "s.pdf").pages[0]
    content, text = sheet.get_contents().get_data(), sheet.extract_text()
    assert given["TITLE"] in text
    scale = int(re.search(r"1:(\d+) on A4", text)[1])
    lines = np.array(re.findall(rb"([\d.]+) ([\d.]+) m\n([\d.]+) ([\d.]+) l", content), float)
    grid = np.unique(lines[(lines[:, 0] == lines[:, 2]) & (lines[:, 3] - lines[:, 1] > 400), 0])
    in_metres = np.abs(grid - grid[len(grid) // 2]) * 25.4 / 72 * scale / 1000
    assert np.sum(np.abs(in_metres - np.rint(in_metres)) < 1e-4) >= 5, "the grid lines are whole metres apart"
    drawing = ogr.Open(str(tmp_path / "s.dxf"))
    features = list(drawing.GetLayer(0))
    assert {f["Layer"] for f in features} >= {"MEASURED", "DESIGN", "GAUGE", "OVERBREAK", "TEXT"}
    assert {f["Text"] for f in features} >= {"K1+008.000", "+20", "<b> a″b ＼P ｛％％d｝ $_$"}
    drawn = [row for row in rows(result["LAYOUT"]) if row["kind"] == "design"]
    assert drawn[2]["mean"] == pytest.approx(0.02, abs=0.003)
    assert LINE.project(np.nan_to_num(vertices(drawn[1]["geometry"]), nan=15))[:, 1].min() > 3
    with refused("do not fit on A4"):
        run("drawsections", SECTIONS=sections, INTERVAL=15, SCALE=10, PDF=tmp_path / "s.pdf")


def test_globoko_against_brute_force(run, shared, tmp_path):
    (tmp_path / "line.csv").write_text("x,y,z\n0,0,0\n236,0,0\n")
    given, outlines = {"INPUT": shared / GLOBOKO, "ALIGNMENT": tmp_path / "line.csv"}, shared / "data" / "outlines"
    half = np.loadtxt(outlines / "g2_half_outline.csv", delimiter=",", skiprows=1)
    points = points_of(shared / GLOBOKO)
    distance = distance_by_brute_force(np.vstack([half, half[::-1] * [-1, 1]]), points[:, 1:] * [-1, 1])
    for lowest in (None, 0.5):
        options = {"GAUGE": outlines / "g2_half_outline.csv", "INTERVAL": 0.7, "MIN_POINTS": 1, "MIN_HEIGHT": lowest}
        found = columns(rows(run("clearance", **given, **options, SUMMARY="memory:")["SUMMARY"]), "clearance")[:, 0]
        expected, kept = np.full(len(found), np.inf), points[:, 2] >= (lowest or -9) - 1e-6
        np.minimum.at(expected, np.floor(points[kept, 0] / 0.7 + 0.5).astype(int), distance[kept])
        np.testing.assert_allclose(np.nan_to_num(found, nan=np.inf), expected, atol=0.001)
    result = run("deviation", **given, DESIGN=outlines / "maoliling_lining.txt", DESIGN_OFFSET=-10.3, TO=30)
    assert "sorted by their angle" in result.log.text
    assert result["MEAN"] < -2
