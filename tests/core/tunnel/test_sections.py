import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tunnel_survey.benchmarks.geometry import error_over_sigma, swept
from tunnel_survey.core.errors import InputError
from tunnel_survey.core.formats.cloud import MemoryCloud
from tunnel_survey.core.geometry.alignment import Alignment
from tunnel_survey.core.geometry.pose import Pose
from tunnel_survey.core.simulate.route import Route, RouteElement
from tunnel_survey.core.simulate.scanner import Scanner
from tunnel_survey.core.simulate.tunnel import Furniture, Tunnel, box, circle, ellipse, horseshoe
from tunnel_survey.core.tunnel import dimensions
from tunnel_survey.core.tunnel.measures.sections import SectionSettings, cut_sections, summarise
from tunnel_survey.core.tunnel.records import summary_record
from tunnel_survey.core.tunnel.shapes import Shape, recognise

ROUTE = Route([RouteElement(8, 0.004, 0.004)], gradient=0.03)
LINE = ROUTE.alignment
FLOOR = -0.74 * 2.75


def cut(points, line=LINE, **settings):
    return cut_sections(MemoryCloud(points), line, SectionSettings(**settings))


def seen(section):
    return section.outline.vertices[section.outline.seen]


def without(points, where):
    along, offset, height = LINE.project(points).T
    return points[~where(along, np.degrees(np.arctan2(offset, height)))]


@pytest.fixture(scope="module")
def metro():
    return swept(Tunnel(ROUTE), 5000)


def test_fittings_do_not_bias_the_lining_or_enter_the_outline(metro):
    for section in cut(metro):
        record, vertices = summary_record(section), seen(section)
        assert (record["status"], record["shape"]) == ("ok", "circle")
        assert [record["radius"], record["offset"], record["rise"]] == pytest.approx([2.75, 0, 0], abs=0.0002)
        assert [record["width"], record["height"]] == pytest.approx([5.5, 2.75 - FLOOR], abs=0.005)
        assert record["area"] == pytest.approx(21.93, abs=0.05)
        misses = np.minimum(np.abs(np.hypot(*vertices.T) - 2.75), np.abs(vertices[:, 1] - FLOOR))
        assert np.percentile(misses, 95) < 0.002


def test_sigmas_match_the_errors():
    assert error_over_sigma(8) == pytest.approx(1, abs=0.2)


def test_a_static_scan_dense_here_and_sparse_there():
    tunnel, pose = Tunnel(Route([RouteElement(24)])), Pose(np.array(ROUTE.start) + np.array([3.5, 2, -0.5]), np.eye(3))
    points = np.vstack([pose.to_map(c.xyz) for c in Scanner().scan(tunnel, pose, np.random.default_rng(0))])
    sections = cut(points, tunnel.route.alignment, interval=2)
    assert [section.lining.radius for section in sections] == pytest.approx([2.75] * len(sections), abs=0.0005)
    assert sections[2].thickness < 0.5 < sections[-2].thickness
    for section in sections:
        floor = seen(section)[(np.abs(seen(section)[:, 0]) < 0.5) & (seen(section)[:, 1] < 0), 1]
        assert np.all(np.abs(floor - FLOOR) < 0.01)


@given(st.floats(1.5, 7), st.floats(0.005, 0.3), st.floats(-80, 80), st.floats(-3, 3))
def test_ellipses_of_any_size_and_tilt(minor, excess, tilt, offset):
    rng, major = np.random.default_rng(0), minor * (1 + excess)
    angle = rng.uniform(-np.pi, np.pi, 1500)
    reach = ellipse(major, minor, tilt)(0, angle) + rng.normal(0, 0.001, 1500)
    height = np.maximum(reach * np.cos(angle), -0.7 * minor)
    lining = recognise(
        np.column_stack([rng.uniform(-0.1, 0.1, 1500), offset + reach * np.sin(angle), 1 + height])
    ).lining
    assert [*lining.semi_axes, *lining.centre] == pytest.approx([major, minor, offset, 1], abs=0.001)
    assert lining.tilt == pytest.approx(tilt, abs=1.5)


def test_an_ellipse_with_its_right_end_raised():
    section = cut(swept(Tunnel(ROUTE, ellipse(2.78, 2.72, 20)), 3000))[4]
    record, vertices = summary_record(section), seen(section)
    assert (record["tilt"], record["ovality"]) == pytest.approx((20, 0.06 / 2.75), rel=0.02)
    right = vertices[vertices[:, 0] > 0]
    assert right[np.argmax(np.hypot(*right.T)), 1] > 0.4


@pytest.mark.parametrize(
    ("profile", "limit", "area"),
    [(box(4.5, 2.6), 0.003, 46.8), (horseshoe(2.8), 0.003, 27.995), (horseshoe(2.8, 0.06), 0.015, None)],
    ids=["box", "horseshoe", "raw rock"],
)
def test_free_shapes_are_followed(profile, limit, area):
    for section in cut(swept(Tunnel(ROUTE, profile, Furniture()), 30000), interval=2)[1:-1]:
        record, vertices = summary_record(section), seen(section)
        assert record["shape"] == "free"
        assert "radius" not in record
        assert (
            np.percentile(np.abs(np.hypot(*vertices.T) - profile(section.chainage, np.arctan2(*vertices.T))), 95)
            < limit
        )
        assert area is None or record["area"] == pytest.approx(area, rel=0.002)


def test_a_circle_demanded_of_a_horseshoe_gets_a_warning():
    section = cut(swept(Tunnel(ROUTE, horseshoe(2.8), Furniture())), shape=Shape.CIRCLE)[3]
    assert section.status == "warning"
    assert "The wall is no circle" in section.message


def test_a_bulge_shows_in_the_outline_and_not_in_the_fit():
    bulging = Tunnel(ROUTE, lambda along, angle: 2.75 - 0.06 * np.exp(-(((angle - 0.8) / 0.12) ** 2)), Furniture(FLOOR))
    section = cut(swept(bulging, 5000))[4]
    assert section.outline.ranges[46] == pytest.approx(2.69, abs=0.003)
    assert section.lining.radius == pytest.approx(2.75, abs=0.0005)


def test_a_hole_stays_a_hole_and_hides_what_it_hides(metro):
    section = cut(without(metro, lambda along, angle: np.abs(angle) < 40))[4]
    record, angles = summary_record(section), np.degrees(np.arctan2(*np.vstack(section.measured_parts()).T))
    assert np.abs(angles).min() > 38
    assert record["status"] == "warning"
    assert np.isnan([record["height"], record["area"]]).all()
    assert [record["width"], record["radius"]] == pytest.approx([5.5, 2.75], abs=0.003)
    assert np.isnan(dimensions.chord_ends(section.outline, (-30, 30))).all()
    filled = max(section.filled_parts(), key=len)
    assert len(filled) == pytest.approx(80, abs=3)
    assert np.hypot(*filled.T) == pytest.approx(2.75, abs=0.001)


def test_sections_in_a_gap_fail_and_those_beyond_the_cloud_are_left_out(metro):
    points = without(metro, lambda along, angle: ((along > 2.8) & (along < 5.2)) | (along > 6.7))
    sections = cut(points)
    assert [section.status for section in sections] == ["ok"] * 3 + ["failed"] * 3 + ["ok"]
    assert "x" not in summary_record(sections[3])
    assert "3 of 7 sections could not be measured" in " ".join(summarise(sections, LINE, SectionSettings()))


def test_sections_fall_on_multiples_and_lie_square_to_a_rail_level_alignment(metro):
    rails = Alignment(LINE.vertices + np.array([0, 0, -1.8]), 1000.3)
    sections = cut(metro, rails, interval=2.5, thickness=0.2)
    assert [section.chainage for section in sections] == [1002.5, 1005.0, 1007.5]
    for section in sections:
        local = rails.project(section.to_map(seen(section)))
        assert rails.chainage(local[:, 0]) == pytest.approx(section.chainage, abs=1e-5)
        assert section.centre == pytest.approx([0, 1.8 / np.hypot(1, 0.03)], abs=0.0005)
        assert section.points == pytest.approx(1000, rel=0.15)


def test_separate_profiles_are_drawn_where_they_were_scanned():
    along = np.repeat(np.arange(0.2, 8, 0.5), 2000)
    sections = cut(Scanner().sweep(Tunnel(ROUTE, circle(2.75, 0.02)), along, np.random.default_rng(0)).xyz)
    for section in sections[:-1]:
        assert section.shift == pytest.approx(0.2, abs=0.001)
        assert LINE.project(section.to_map(seen(section)))[:, 0] == pytest.approx(section.chainage + 0.2, abs=0.002)
        assert section.lining.radius == pytest.approx(2.75 + 0.02 * np.sin((section.chainage + 0.2) / 7), abs=0.0002)


def test_chunks_and_a_neighbouring_bore_change_nothing(metro):
    whole = cut(metro)
    chunked = cut_sections(MemoryCloud(metro, chunk_points=3000), LINE, SectionSettings())
    assert np.allclose([s.outline.ranges for s in whole], [s.outline.ranges for s in chunked], 0, 1e-5, True)
    twin = cut(np.vstack([metro, metro + 12 * LINE.frames(4.0).right]))
    assert [summary_record(s)["width"] for s in twin] == pytest.approx([5.5] * len(twin), abs=0.005)


def test_chords(metro):
    outline = cut(metro)[4].plain_outline
    for angles, span in zip(dimensions.parse_chords("30; 180, -20.5 : 49.5"), (30, 180, 70)):
        ends = dimensions.chord_ends(outline, angles)
        assert np.linalg.norm(ends[1] - ends[0]) == pytest.approx(5.5 * np.sin(np.radians(span / 2)), abs=0.002)
    with pytest.raises(InputError, match="'wide' is not a chord"):
        dimensions.parse_chords("wide")


def test_a_cloud_elsewhere_or_without_a_tunnel_is_refused(metro):
    with pytest.raises(InputError, match="same CRS"):
        cut(metro + 1000)
    fog = LINE.to_map(np.random.default_rng(0).uniform([0, -3, -3], [8, 3, 3], (20000, 3)))
    with pytest.raises(InputError, match=r"No section .* shows a tunnel"):
        cut(fog)


def test_a_very_dense_cloud_is_thinned_without_loss(metro):
    dense = np.repeat(metro[np.abs(LINE.project(metro)[:, 0] - 4) < 0.1], 400, axis=0)
    (section,) = cut(dense + np.random.default_rng(0).normal(0, 0.001, dense.shape))
    assert section.points <= 30_000
    assert section.lining.radius == pytest.approx(2.75, abs=0.0003)
