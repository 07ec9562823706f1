"""What is lining, on sites with water, ducts, passages and neighbouring bores."""

import numpy as np
import pytest
from sites import BORE_AREA, ROUND, Survey, arch, at

from tunnel_survey.core.geometry.contour import Circle, Contour
from tunnel_survey.core.simulate.convex import block, nose, pipe, rod
from tunnel_survey.core.simulate.site import RAILS, REFLECTION, WALL, SimulatedSite, Water, bore, rough, vault
from tunnel_survey.core.tunnel.patches import find_patches

BOX = block(offsets=(-2.2, 2.2), heights=(-0.3, 4.8))
BOX_DESIGN = Contour(np.array([(-2.2, -0.3), (-2.2, 4.8), (2.2, 4.8), (2.2, -0.3)]))


@pytest.fixture
def rng():
    return np.random.default_rng(11)


@pytest.fixture(params=["trolley", "tripods"])
def survey(request, rng):
    """Scans 20 m of a site, with stray returns."""

    def survey(spaces, solids=(), **options):
        site = SimulatedSite(spaces, solids, stray_share=0.001, **options)
        if request.param == "trolley":
            return Survey(site.profiles(20, 8000, rng), 20)
        return Survey(site.tripods([(along, 0.2, 1.4) for along in (3, 10, 17)], 120_000, rng), 20)

    return survey


def assert_right_where_ok(summary, least=0.9, **truth):
    for field, (value, tolerance) in truth.items():
        errors = np.abs(summary[field] - value)
        assert not np.any(errors[summary["status"] == "ok"] > tolerance), field
        assert np.mean(errors <= tolerance) >= least, field


def volumes(result):
    return result.totals["OVERBREAK"] + result.totals["UNDERBREAK"]


def listed(result):
    return [(item.kind, round(item.patch.start), round(item.patch.end)) for item in result.obstructions]


def test_reflections_under_a_puddle_are_no_part_of_the_tunnel(survey):
    site = survey(bore(), RAILS, water=Water(lambda along, offset, height: np.abs(offset) < 0.6))
    assert_right_where_ok(site.sections(), height=(4.8, 0.01), area=(BORE_AREA, 0.05))
    assert volumes(site.deviation()) < 0.05
    deep = (site.scan.source == REFLECTION) & (site.scan.points[:, 2] < -1)
    assert np.isin(site.classes()[deep], (1, 7)).all()


@pytest.mark.parametrize(
    ("spaces", "design", "shore"), [([BOX], BOX_DESIGN, 0), (bore(), ROUND, -9)], ids=["box", "flood"]
)
def test_still_water_that_joins_the_wall_to_its_mirror_image(survey, spaces, design, shore):
    site = survey(spaces, water=Water(lambda along, offset, height: offset > shore, returns=0, mirrors=0.5))
    assert_right_where_ok(site.sections(), 0, height=(5.1 if shore == 0 else 4.8, 0.02))
    assert volumes(site.deviation(design)) < 0.3


def test_the_next_cell_behind_a_thin_wall(rng):
    site = SimulatedSite([BOX, block(offsets=(2.5, 6.9), heights=(-0.3, 4.8))], [*RAILS, pipe(2.05, 2, 0.08)])
    both = Survey(site.profiles(12, 8000, rng) + site.profiles(12, 8000, rng, eye=(4.7, 1.4)), 12)
    assert_right_where_ok(both.sections(), width=(4.4, 0.006), area=(4.4 * 5.1, 0.05))
    assert volumes(both.deviation(BOX_DESIGN)) < 0.05


def test_the_next_bore_does_not_stand_in_where_ours_was_not_scanned(rng):
    site = SimulatedSite(bore() + bore(centre=(7, 1.85)))
    ours = site.profiles(30, 6000, rng).without(lambda s, u, v: (np.abs(s - 4) < 1) & (u > 0) | (np.abs(s - 16) < 6))
    both = Survey(ours + site.profiles(30, 6000, rng, eye=(7, 1.4)), 30)
    summary, status = both.sections(), both.clearance().summary
    assert_right_where_ok(summary, 0.4, width=(5.5, 0.005))
    assert "ok" not in at(summary, 11, 21)
    assert volumes(both.deviation()) < 0.05
    assert set(at(status, 4, 4)) | set(at(status, 11, 21)) == {"not checked"}


@pytest.mark.parametrize("passage", [block((9, 11.2), (0, 9), (0.3, 2.5)), rod((10, 0, 1.5), (10, -6, 1.5), 1.2)])
def test_a_cross_passage_is_an_opening(survey, passage):
    site = survey([*bore(), passage], RAILS)
    result, summary = site.deviation(), site.sections()
    assert volumes(result) < 0.2
    assert [(kind, start) for kind, start, _ in listed(result)] == [("opening", 9)]
    assert "passage" in at(summary, 10, field="message")[0]
    assert_right_where_ok(summary, 0.8, width=(5.5, 0.005))


def test_a_hole_left_by_a_fall_of_rock_is_overbreak(survey):
    result = survey([BOX, block((9, 11), (-1, 1), (4, 5.7))]).deviation(BOX_DESIGN)
    assert result.totals["OVERBREAK"] == pytest.approx(2 * 2 * 0.9, rel=0.2)
    assert "opening" not in {item.kind for item in result.obstructions}


def test_walkways_and_kerbs_are_floor(survey):
    steps = [((1.7, 6), 1.1), ((-6, -3.8), 0.25), ((-6, -4.5), 0.9)]
    site = survey(vault(5, 1.5), [block(offsets=offsets, heights=(-1, top)) for offsets, top in steps])
    assert volumes(site.deviation(arch(5, 1.5))) < 0.1
    area = 15 + 12.5 * np.pi - 3.3 * 1.1 - 1.2 * 0.25 - 0.5 * 0.65
    assert_right_where_ok(site.sections(), 0.8, area=(area, 0.15), height=(6.5, 0.01))
    classes = site.classes()
    assert np.mean(classes[site.scan.source == 0] == 2) > 0.97, "the platform"
    assert np.mean(classes[site.scan.source >= 0] == 64) < 0.02


def test_ducts_and_machines_are_listed_and_hide_what_they_hide(survey):
    solids = [pipe(0, 5.8, 0.7), block((4, 13), (-5.5, -2.6), (-1, 2.8)), block((16, 17.2), (4.6, 6), (0.5, 2))]
    site = survey(vault(5, 1.5), solids)
    result = site.deviation(arch(5, 1.5))
    assert volumes(result) < 0.2
    assert listed(result) == [("obstruction", 0, 20), ("obstruction", 4, 13), ("obstruction", 16, 17)]
    assert np.isnan(result.values[:, np.abs(result.grid.rounds) < 0.5]).all()
    assert at(result.summary, 8, field="coverage") < at(result.summary, 1, field="coverage") - 0.1
    assert_right_where_ok(site.sections(), 0.3, area=(15 + 12.5 * np.pi, 0.5))


@pytest.mark.parametrize("roughness", [0.0, 0.02])
def test_noses_of_rock_are_underbreak(survey, rng, roughness):
    shapes = [(0.2, 0.15, 0.5), (0.4, 0.3, 0.3), (0.3, 0.12, 1.0), (0.25, 0.5, 0.2)]
    noses = [nose((3 + 4 * i, (4 - depth) * (-1) ** i, 2), *flanks) for i, (depth, *flanks) in enumerate(shapes)]
    result = survey(vault(4.1, 3.5), noses, moved=rough(roughness, 0.8, rng), middle=(0, 3.5)).deviation(arch(4, 3.5))
    patches = find_patches(result.grid, result.values, (-0.05, 1), 0.05, lambda chainage: arch(4, 3.5))
    assert [patch.value for patch in patches] == pytest.approx([-depth for depth, *_ in shapes], abs=0.02)
    assert {item.kind for item in result.obstructions} == {"doubtful"}, "those with steep flanks are for a person"


def test_blasted_rock_is_lining(rng):
    site = SimulatedSite(vault(4.2, 3.5), moved=rough(0.15, 2, rng), middle=(0, 3.5), noise=0.003)
    rock = Survey(site.profiles(12, 20_000, rng), 12)
    assert np.mean(rock.classes()[rock.scan.points[:, 2] > 0.6] == 64) > 0.99


def test_a_station_box_with_an_island_platform_and_columns(rng):
    columns = [block((along - 0.4, along + 0.4), (6.9, 7.7)) for along in (4.5, 12.5)]
    site = SimulatedSite(
        [block(offsets=(-2.2, 16.8), heights=(-0.5, 6))], [block(offsets=(1.6, 13), heights=(-1, 1)), *columns]
    )
    places = [(along, *eye) for along in (2, 8, 14) for eye in ((0, 1.6), (5, 2.6), (14.6, 1.6))]
    station = Survey(site.tripods(places, 70_000, rng), 16)
    assert_right_where_ok(station.sections(), 0.75, width=(19, 0.01), height=(6.5, 0.01), area=(106.4, 0.3))
    design = Contour(np.array([(-2.2, -0.5), (-2.2, 6), (16.8, 6), (16.8, -0.5)]))
    assert [kind for kind, *_ in listed(station.deviation(design))] == ["obstruction"] * 2


@pytest.mark.parametrize(("spaces", "width"), [(bore(), 5.5), ([BOX], 4.4)], ids=["round", "box"])
def test_a_row_of_hand_holes_adds_nothing_to_the_width(rng, spaces, width):
    holes = [
        block((along - 0.08, along + 0.08), (-width / 2 - 0.1, width / 2 + 0.1), (1.75, 1.95)) for along in range(7)
    ]
    summary = Survey(SimulatedSite(spaces + holes).profiles(6, 30_000, rng), 6).sections()
    assert summary["width"] == pytest.approx(width, abs=0.004)


def test_a_walkway_that_rays_only_graze(rng):
    site = SimulatedSite(bore(7, (2.5, 2.3), -0.3), [block(offsets=(7.5, 12), heights=(-1, 0.5))])
    assert volumes(Survey(site.profiles(40, 5000, rng, eye=(0, 1.3)), 40).deviation(Circle(7, (2.5, 2.3)))) < 0.2


def test_the_end_of_a_floor_is_no_wall_where_half_the_tunnel_was_missed(rng):
    half = SimulatedSite(bore(), RAILS).profiles(20, 8000, rng).without(lambda along, offset, height: offset > 0)
    assert volumes(Survey(half, 20).deviation()) < 0.02


def test_a_top_heading(rng):
    heading = Survey(SimulatedSite(bore(6.3, (0, -1), 0)).profiles(8, 15_000, rng), 8)
    area = 6.3**2 * np.arccos(1 / 6.3) - np.sqrt(6.3**2 - 1)
    assert_right_where_ok(heading.sections(), area=(area, 0.1), height=(5.3, 0.005))
    assert volumes(heading.deviation(Circle(6.3, (0, -1)))) < 0.05


def test_a_lay_by(survey):
    site = survey(vault(5, 2) + vault(7, 2, 2, along=(6.3, 15.4)))
    summary = site.sections()
    assert summary["width"] == pytest.approx(np.where(np.abs(summary["chainage"] - 11) < 4.5, 14, 10), abs=0.01)
    assert site.deviation(arch(5, 2)).totals["OVERBREAK"] == pytest.approx(9.1 * (8 + 12 * np.pi), rel=0.05)
    wall = (site.scan.source == WALL) & (site.scan.points[:, 2] > 0.3)
    ends = np.abs(site.scan.points[:, :1] - [6.3, 15.4]).min(axis=1) < 0.1
    assert np.mean(site.classes()[wall & ~ends] == 64) > 0.99


def test_a_deep_cutting_is_no_ok_tunnel(survey):
    summary = survey([*bore(), block((12.5, 99), (-3.5, 3.5), (-0.2, 99))], [pipe(0, 4.3, 0.006)]).sections()
    assert set(at(summary, 0, 12)) == {"ok"}
    assert "ok" not in at(summary, 13, 20)
