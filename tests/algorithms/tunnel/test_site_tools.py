"""The tunnel tools through the toolbox, on inputs that would mislead and on a real tunnel."""

import numpy as np
import pytest
from helpers import columns, refused, rows, vertices
from sites import GAUGE, line_of

from tunnel_survey.benchmarks.geometry import GLOBOKO, points_of
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_reader import read_cloud
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.outlines import whole_gauge
from tunnel_survey.core.formats.text import write_table
from tunnel_survey.core.geometry.contour import Contour
from tunnel_survey.core.simulate.convex import block, pipe
from tunnel_survey.core.simulate.site import RAILS, SimulatedSite, bore
from tunnel_survey.core.tunnel.cant import Cant

LINE = line_of(100, -300)
ROOM = np.array([(-2.3, -0.3), (-2.3, 4.5), (2.3, 4.5), (2.3, -0.3)])


def table(folder, name, header, values):
    write_table(folder / name, header.split(), values)
    return folder / name


def line_table(folder, step):
    along = np.arange(0, 100.01, step)
    return table(folder, f"line{step}.csv", "x y z chainage", np.column_stack([LINE.frames(along).origin, along]))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A left curve, scanned from 20 to 80. At 50 a box stands 30 mm inside the gauge on the left, and at 60 one stands
    0.2 m clear of it. A duct hangs from 30 to 40."""
    folder, rng = tmp_path_factory.mktemp("site"), np.random.default_rng(14)
    boxes = [block((49.7, 50.3), (-3, -1.52), (1.5, 2)), block((59.7, 60.3), (-3, -1.75), (2.6, 3))]
    scan = SimulatedSite(bore(), [*RAILS, *boxes, pipe(2.05, 3, 0.3, (30, 40))]).profiles(60.4, 5000, rng, first=19.8)
    write_cloud(folder / "cloud.las", [Chunk(LINE.to_map(scan.points))])
    table(folder, "gauge.csv", "offset height", GAUGE)
    return {"INPUT": folder / "cloud.las", "ALIGNMENT": line_table(folder, 0.5)}


def clearance(run, site, **more):
    given = {**site, "GAUGE": site["INPUT"].with_name("gauge.csv"), "SUMMARY": "memory:", "FROM": 45, "TO": 65}
    result = run("clearance", **{**given, **more})
    return result, {row["chainage"]: row for row in rows(result["SUMMARY"])}


@pytest.mark.parametrize(
    "half", [[(0, 3.8), *GAUGE[4:], (0.7, 0.1)], GAUGE[4:], [*GAUGE[6:], (0, 0.1), (0, 3.8), *GAUGE[4:6]]]
)
def test_half_a_gauge_in_any_form_is_mirrored(run, site, tmp_path, half):
    result, _ = clearance(run, site, GAUGE=table(tmp_path, "half.csv", "offset height", half))
    assert result["MINIMUM"] == pytest.approx(-0.03, abs=0.004)
    assert "mirrored" in result.log.text


@pytest.mark.parametrize(
    ("outline", "mirrored"),
    [
        ([(0.15, 0.5), (3.4, 0.5), (3.4, 3.5), (2.5, 4.5), (1.0, 4.5), (0.15, 3.5)], False),
        (GAUGE + np.array([1.55, 0]), False),
        ([(0.2, 0.5), (3.2, 0.5), (3.2, 4), (0.2, 4)], False),
        ([(0.02, 0.1), (2.2, 0.1), (2.2, 4), (0.02, 4)], True),
    ],
)
def test_a_whole_gauge_beside_the_line_stays_as_it_is(outline, mirrored):
    given = Contour(np.array(outline))
    assert (whole_gauge([(0, given)], "Gauge", lambda _: None) is not given) == mirrored


def test_the_gauge_of_the_next_track_is_named(run, site, tmp_path):
    result, _ = clearance(run, site, GAUGE=table(tmp_path, "next.csv", "offset height", GAUGE / 4 + [2.3, 1]))
    assert "track itself is not checked" in result.log.text


def test_cant_without_a_sign_takes_that_of_the_curve(run, site, tmp_path):
    unsigned = table(tmp_path, "cant.csv", "chainage cant", [(0, 0.15), (100, 0.15)])
    result, sections = clearance(run, site, CANT=unsigned)
    assert (sections[60]["cant"], sections[60]["status"]) == (pytest.approx(-0.15), "fouled")
    assert "The cant has no sign" in result.log.text
    result, sections = clearance(run, site, CANT=unsigned, CANT_AS_GIVEN=True)
    assert (sections[60]["cant"], sections[60]["status"]) == (pytest.approx(0.15), "clear")


def test_cant_with_the_wrong_sign_proves_nothing(run, site, tmp_path):
    wrong = table(tmp_path, "cant.csv", "chainage cant", [(-100, -0.1), (0, 0.1), (100, 0.1)])
    result, sections = clearance(run, site, CANT=wrong)
    assert {row["status"] for row in sections.values()} == {"not checked"}
    assert "raises the inner rail" in result.log.text


def test_a_stake_out_list_is_no_chord(run, site, tmp_path):
    result, sections = clearance(run, site, ALIGNMENT=line_table(tmp_path, 20))
    assert sections[50]["clearance"] == pytest.approx(-0.03, abs=0.004)
    assert "chords cut the curve, by up to 167 mm" in result.log.text


def test_the_report_states_what_is_left_out(run, site, tmp_path):
    clearance(run, site, MIN_HEIGHT=0.05, MAX_DISTANCE=7, TO=130, REPORT=tmp_path / "r.html")
    text = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "does not reach from K0+100.000 to K0+130.000" in text
    for fact in (
        "below 0.100 m, reported apart",
        "0.050 m",
        "7 m from the alignment",
        "fewer than 3",
        "up to 0.8 m wide",
    ):
        assert fact in text


@pytest.mark.parametrize("tool", ["deviation", "compare", "classify"])
def test_obstructions_are_a_layer(run, site, tool):
    own = {"deviation": {"DESIGN_RADIUS": 2.75, "DESIGN_HEIGHT": 1.85}, "compare": {"REFERENCE": site["INPUT"]}}
    result = run(tool, **site, **own.get(tool, {}), TO=45, OBSTRUCTIONS="memory:")
    (duct,) = rows(result["OBSTRUCTIONS"])
    assert (duct["kind"], duct["geometry"].isGeosValid()) == ("obstruction", True)
    assert [duct["start"], duct["end"]] == pytest.approx([30, 40], abs=0.1)


def test_the_design_turns_with_the_cant(run, site, tmp_path):
    scan = SimulatedSite([block(offsets=(-2.3, 2.3), heights=(-0.3, 4.5))]).profiles(10, 8000, np.random.default_rng(0))
    leaning = Cant(np.array([[0, -0.12, 0]])).turned(0, scan.points[:, 1:])
    write_cloud(tmp_path / "box.las", [Chunk(LINE.to_map(np.column_stack([scan.points[:, 0], leaning])))])
    given = {**site, "INPUT": tmp_path / "box.las", "DESIGN": table(tmp_path, "d.csv", "offset height", ROOM)}
    cant = {"CANT": table(tmp_path, "cant.csv", "chainage cant", [(0, -0.12), (100, -0.12)])}
    assert run("deviation", **given)["UNDERBREAK"] > 5
    assert run("deviation", **given, **cant)["UNDERBREAK"] < 0.01
    sections = run("sections", **given, **cant, INTERVAL=5, OUTPUT=tmp_path / "s.gpkg")["OUTPUT"]
    assert columns(rows(sections), "deviation") == pytest.approx(0, abs=0.001)
    drawn = run("drawsections", SECTIONS=sections, DESIGN=given["DESIGN"], **cant, LAYOUT="memory:")["LAYOUT"]
    assert columns(rows(drawn), "mean") == pytest.approx(0, abs=0.001)


def drawn_widths(result, kind):
    """The drawings lie square to the line, so their widths can be read in plan."""
    shapes = [
        (row["chainage"], vertices(row["geometry"])[:, :2]) for row in rows(result["LAYOUT"]) if row["kind"] == kind
    ]
    return [np.ptp(points @ LINE.frames(chainage).right[:2]) for chainage, points in shapes]


@pytest.mark.parametrize("interval", [1, 20])
def test_the_drawn_gauge_is_widened_as_the_checked_one(run, site, tmp_path, interval):
    vehicle = {"GAUGE": site["INPUT"].with_name("gauge.csv"), "VEHICLE_LENGTH": 22, "BOGIE_DISTANCE": 16}
    checked = clearance(run, site, **vehicle)[1][55]
    sections = run("sections", **site, INTERVAL=interval, OUTPUT=tmp_path / "s.gpkg")["OUTPUT"]
    for line in ({}, {"ALIGNMENT": site["ALIGNMENT"]}):
        result = run("drawsections", SECTIONS=sections, INTERVAL=20, **vehicle, **line, LAYOUT="memory:")
        assert drawn_widths(result, "gauge") == pytest.approx(
            [3.1 + checked["widen_left"] + checked["widen_right"]] * 4, abs=0.001
        )
        assert not result.log.text
    elsewhere = table(tmp_path, "other.csv", "x y z", LINE.vertices[[0, -1]])
    with refused("not cut along this alignment"):
        run("drawsections", SECTIONS=sections, **vehicle, ALIGNMENT=elsewhere, LAYOUT="memory:")


def test_one_section_cannot_show_its_curve(run, site, tmp_path):
    sections = run("sections", **site, FROM=55, TO=56, OUTPUT=tmp_path / "s.gpkg")["OUTPUT"]
    vehicle = {"GAUGE": site["INPUT"].with_name("gauge.csv"), "VEHICLE_LENGTH": 22, "BOGIE_DISTANCE": 16}
    assert "Give the alignment too" in run("drawsections", SECTIONS=sections, **vehicle, LAYOUT="memory:").log.text


def test_a_blended_design_is_drawn_blended(run, site, tmp_path):
    sections = run("sections", **site, INTERVAL=20, OUTPUT=tmp_path / "s.gpkg")["OUTPUT"]
    outlines = [(chainage, *point) for chainage, wider in ((20, 1), (80, 1.3)) for point in ROOM * [wider, 1]]
    design = table(tmp_path, "d.csv", "chainage offset height", outlines)
    result = run("drawsections", SECTIONS=sections, DESIGN=design, BLEND=True, LAYOUT="memory:")
    assert drawn_widths(result, "design") == pytest.approx(4.6 * np.array([1, 1.1, 1.2, 1.3]), abs=0.001)


@pytest.fixture
def globoko(shared, tmp_path):
    return {"INPUT": shared / GLOBOKO, "ALIGNMENT": table(tmp_path, "line.csv", "x y z", [(0, 0, 0), (235.5, 0, 0)])}


def test_the_contact_wire_of_globoko_when_few_rays_meet_it(run, globoko, tmp_path):
    points, rng = points_of(globoko["INPUT"]), np.random.default_rng(0)
    write_cloud(tmp_path / "thin.las", [Chunk(points[rng.random(len(points)) < 0.15])])
    gauge = table(tmp_path, "tall.csv", "offset height", [(-0.5, 0.3), (-0.5, 5.2), (0.5, 5.2), (0.5, 0.3)])
    given = {**globoko, "INPUT": tmp_path / "thin.las", "FROM": 5, "SUMMARY": "memory:"}
    assert "clear" not in {row["status"] for row in rows(run("clearance", **given, GAUGE=gauge)["SUMMARY"])}
    ordinary = table(tmp_path, "gauge.csv", "offset height", GAUGE)
    summary = rows(run("clearance", **{**given, **globoko}, GAUGE=ordinary)["SUMMARY"])
    assert np.mean([row["status"] == "clear" for row in summary]) > 0.97


def test_the_wall_of_globoko_is_lining_in_every_profile(run, globoko, tmp_path):
    result = run("classify", **globoko, FROM=4.2, OUTPUT=tmp_path / "c.las", OBSTRUCTIONS="memory:")
    with read_cloud(tmp_path / "c.las") as cloud:
        found = Chunk.joined(cloud.chunks())
    (x, y, z), lining = found.xyz.T, found.attributes["classification"] == 64
    wall, profile = (np.abs(y) > 2) & (z > 1) & (z < 2.9), np.rint(2 * x).astype(int)
    assert np.min(np.bincount(profile[wall], lining[wall])[9:] / np.bincount(profile[wall])[9:]) > 0.9
    assert not lining[(x == 13.5) & (np.abs(y) < 0.5) & (np.abs(z - 5.1) < 0.05)].any(), "a cross-arm"
    assert any(row["start"] <= 13.5 <= row["end"] for row in rows(result["OBSTRUCTIONS"]))
    summary = rows(run("sections", **globoko, TO=6, SUMMARY="memory:")["SUMMARY"])
    assert [row["chainage"] for row in summary if row["status"] == "ok"] == [4, 5], "the portal is at 4"
