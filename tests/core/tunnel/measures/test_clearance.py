"""`clear` is a proof: every point is checked, holes and thin things deny it, and an ordinary tunnel gets it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sites import GAUGE, Survey, at, line_of, with_equation

from tunnel_survey.core.geometry.alignment import Alignment
from tunnel_survey.core.simulate.convex import block, pipe, rod
from tunnel_survey.core.simulate.site import RAILS, STRAY, Scan, SimulatedSite, bore, vault
from tunnel_survey.core.tunnel.division import Division
from tunnel_survey.core.tunnel.stretch import Stretch

FITTINGS = [
    *RAILS,
    *(pipe(2.55, height, 0.03) for height in (2, 2.2, 2.4)),
    block(offsets=(1.8, 3), heights=(0.7, 0.8)),
]


@pytest.fixture
def rng():
    return np.random.default_rng(12)


def box_at(along, hand=1):
    """It stands 0.2 m inside the gauge."""
    return block((along, along + 0.3), sorted((1.35 * hand, 3 * hand)), (1.5, 2))


def with_points(scan, points):
    return scan + Scan(np.array(points, float), np.full(len(points), STRAY))


@pytest.mark.parametrize("options", [{}, {"spacing": 0.5}], ids=["dense", "profiles"])
@pytest.mark.parametrize("strays", [0, 0.0003, 0.003])
def test_an_ordinary_tunnel_is_clear(rng, strays, options):
    result = Survey(
        SimulatedSite(bore(), FITTINGS, stray_share=strays).profiles(40, 8000, rng, **options), 40
    ).clearance()
    assert np.mean(at(result.summary, 1, 39) == "clear") >= 0.97
    assert np.median(result.summary["clearance"]) == pytest.approx(0.265, abs=0.005), "to the walkway"
    assert np.nanmedian(result.summary["rail_clearance"]) == pytest.approx(0.1, abs=0.003)


def test_a_platform_that_hides_the_wall_from_a_low_scanner_is_no_hole(rng):
    site = SimulatedSite(vault(5, 1.5), [block(offsets=(1.7, 6), heights=(-1, 1.1))])
    assert set(Survey(site.profiles(10, 8000, rng, eye=(0, 0.8)), 10).clearance().summary["status"]) == {"clear"}


def test_rail_heads_do_not_foul_a_gauge_that_stands_on_them_but_a_stone_does(rng):
    site = SimulatedSite(bore(), [*RAILS, block((5, 5.2), (-0.1, 0.1), (-1, 0.04))])
    gauge = np.where(GAUGE == 0.1, 0.0, GAUGE)
    summary = Survey(site.profiles(10, 8000, rng), 10).clearance(gauge).summary
    assert list(summary["chainage"][summary["status"] != "clear"]) == [5]
    assert at(summary, 5, field="clearance") == pytest.approx(-0.04, abs=0.005)


@given(st.floats(0.3, 12), st.floats(1, 29), st.floats(0.01, 500), st.floats(2, 28))
def test_every_place_belongs_to_one_section_and_to_one_stretch(interval, jump_at, jump, cut):
    line = with_equation(Alignment(np.array([[0, 0, 0], [30, 0, 0.0]])), jump_at, jump)
    whole = Division.of(line, interval)
    assert whole.edges[0] <= 0 < 30 <= whole.edges[-1]
    planes = line.along_at(whole.chainages)
    assert np.all((whole.edges[:-1] <= planes) & (planes <= whole.edges[1:]))
    middle = float(line.chainage(cut))
    if whole.chainages[0] < middle - 1e-6 and middle + 1e-6 < whole.chainages[-1]:
        first, second = (Division.of(line, interval, Stretch(*ends)) for ends in ((-np.inf, middle), (middle, np.inf)))
        assert np.append(first.edges[:-1], second.edges) == pytest.approx(whole.edges)
        assert (first.start, first.end, second.end) == pytest.approx((whole.start, second.start, whole.end))


@pytest.mark.parametrize("stretch", [Stretch(), Stretch(0, 20), Stretch(3, 19)])
def test_what_lies_beyond_the_last_multiple_is_checked(rng, stretch):
    result = Survey(SimulatedSite(bore(), [box_at(17)]).profiles(19, 6000, rng), 19).clearance(
        interval=10, stretch=stretch
    )
    assert result.minimum == pytest.approx(-0.2, abs=0.005)
    assert result.summary["status"][-1] == "fouled"


def test_a_gap_between_the_last_section_and_to_is_not_clear(rng):
    scan = SimulatedSite(bore()).profiles(30, 4000, rng).without(lambda along, offset, height: np.abs(along - 17) < 1)
    assert list(Survey(scan, 30).clearance(interval=10, stretch=Stretch(0, 20)).summary["status"]) == [
        "clear",
        "not checked",
    ]


@pytest.mark.parametrize("jump", [0.3, 37.2])
def test_both_sides_of_a_station_equation(rng, jump):
    line = with_equation(line_of(30), 15.6, jump)
    survey = Survey(SimulatedSite(bore(2.8), [box_at(15.25), box_at(15.65, -1)]).profiles(30, 6000, rng), 30, line)
    starts = [patch.start for patch in survey.clearance(interval=10).intrusions]
    assert starts == pytest.approx([15.25, 15.65 + jump], abs=0.03)
    assert set(survey.clearance().summary["status"]) == {"clear", "fouled"}
    each_metre = (2.8**2 - 2.75**2) * np.arccos(-2.05 / 2.8)
    assert survey.deviation(cell=0.1, interval=10).totals["OVERBREAK"] == pytest.approx(30 * each_metre, rel=0.02)
    assert survey.deviation(cell=0.1, interval=10, stretch=Stretch(2, 14)).totals["OVERBREAK"] == pytest.approx(
        12 * each_metre, rel=0.02
    )


@pytest.mark.parametrize(
    "hole",
    [
        lambda offset, height: (offset > 0) & (np.abs(height - 2) < 0.85),
        lambda offset, height: (np.abs(offset) < 0.85) & (height < 0.5),
        lambda offset, height: (np.abs(offset - 1.2) < 0.5) & (height > 3),
        lambda offset, height: (np.abs(offset) < 0.55) & (height > 4.5),
    ],
    ids=["wall", "floor", "shoulder", "crown behind a wire"],
)
def test_a_hole_is_not_checked_though_strays_lie_in_it(rng, hole):
    scan = SimulatedSite(bore(), [pipe(0, 4.3, 0.006)], stray_share=0.002).profiles(12, 8000, rng)
    gone = (np.abs(scan.points[:, 0] - 6.5) < 0.85) & hole(*scan.points[:, 1:].T) & (scan.source != STRAY)
    summary = Survey(Scan(scan.points[~gone], scan.source[~gone]), 12).clearance().summary
    assert set(at(summary, 6, 7)) == {"not checked"}
    assert set(at(summary, 0, 4)) | set(at(summary, 9, 12)) == {"clear"}


def test_a_cable_close_to_a_wall(rng):
    site = SimulatedSite(
        [block(offsets=(-1.68, 2.4), heights=(-0.2, 6))], [pipe(-1.534, 2, 0.004, (2, 18))], stray_share=0.001
    )
    summary = Survey(site.profiles(20, 8000, rng), 20).clearance().summary
    assert "clear" not in at(summary, 3, 17)
    assert np.median(at(summary, 3, 17, "clearance")) == pytest.approx(-0.02, abs=0.004)


@pytest.mark.parametrize(("share", "strays"), [(0.45, 0.001), (0.25, 0)])
def test_a_wire_that_few_profiles_meet(rng, share, strays):
    along = np.arange(0, 50, 0.5)[rng.random(100) < share]
    along = along[np.abs(along - 25) > 4]  # None meets it where it bends.
    wire = np.column_stack([along, 0.4 * np.abs(along / 25 % 2 - 1) - 0.2, 3.6 + rng.normal(0, 0.004, len(along))])
    scan = with_points(SimulatedSite(bore(), stray_share=strays).profiles(50, 6000, rng, spacing=0.5), wire)
    result = Survey(scan, 50).clearance()
    assert "clear" not in at(result.summary, along[0], along[-1])
    assert np.nanmedian(result.summary["clearance"][result.summary["status"] == "fouled"]) == pytest.approx(
        -0.2, abs=0.01
    )


def test_a_hanging_rod_seen_from_afar(rng):
    site = SimulatedSite(bore(), [rod((8, 0.6, 3.4), (8, 0.6, 5), 0.008)], stray_share=0.0005)
    summary = Survey(site.tripods([(3, 0, 1.4), (13, 0, 1.4)], 400_000, rng), 16).clearance().summary
    assert at(summary, 8) != "clear"


@pytest.mark.parametrize(
    ("points", "strays"),
    [([(5, 1.3, 2)], 0), ([(5, 0.6, 3.3), (5, 0.6, 3.6)], 0.0005), ([(5, 0.2, 3), (5.02, 0.2, 3.02)], 0.001)],
    ids=["alone where there is no dust", "two plumb", "two close"],
)
def test_strays_that_dust_does_not_explain(rng, points, strays):
    summary = (
        Survey(with_points(SimulatedSite(bore(), stray_share=strays).profiles(12, 8000, rng), points), 12)
        .clearance()
        .summary
    )
    assert list(summary["chainage"][summary["status"] != "clear"]) == [5]
    assert "thin thing" in at(summary, 5, field="message")[0]


def test_a_cable_that_dangles_just_into_the_gauge_is_not_taken_for_dust(rng):
    tip = GAUGE[:, 1].max() - 0.05
    cable = [(5, 0.3 + 0.004 * step, tip + 0.12 * step) for step in range(4)]
    scan = SimulatedSite(bore(), stray_share=0.003).profiles(12, 20_000, rng)
    assert at(Survey(with_points(scan, cable), 12).clearance().summary, 5)[0] != "clear"


def test_a_row_of_brackets_is_no_wire(rng):
    brackets = [block((along, along + 0.06), (1.53, 3), (2, 2.04)) for along in (3, 7, 11, 15)]
    summary = Survey(SimulatedSite(bore(), brackets).profiles(18, 30_000, rng), 18).clearance().summary
    assert list(summary["chainage"][summary["status"] != "clear"]) == [3, 7, 11, 15]
