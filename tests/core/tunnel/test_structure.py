"""What is lining and what is equipment, where the one looks like the other."""

from dataclasses import replace

import numpy as np
import pytest
from sites import ROUND, Survey, arch

from tunnel_survey.core.geometry.contour import Circle
from tunnel_survey.core.simulate.convex import block, pipe, rod
from tunnel_survey.core.simulate.site import RAILS, Scan, SimulatedSite, bore, vault
from tunnel_survey.core.tunnel.cant import Cant
from tunnel_survey.core.tunnel.cover import HIDDEN, UNSEEN
from tunnel_survey.core.tunnel.design import DesignProfile
from tunnel_survey.core.tunnel.patches import find_patches
from tunnel_survey.core.tunnel.stance import stance_in_words

LENGTH = 10


def scan_of(spaces, solids=(), seed=0, **options):
    return SimulatedSite(spaces, solids, **options).profiles(LENGTH, 16_000, np.random.default_rng(seed))


def patches(scan, design=ROUND):
    result = Survey(scan, LENGTH).deviation(design)
    return find_patches(result.grid, result.values, (-0.05, 0.05), 0.05, result.design.at)


def test_a_rib_is_lining_but_a_cable_over_the_roof_and_a_ladder_are_not():
    def rib(along, offset, height):
        return -0.1 * ((np.abs(along - 3) < 0.07) & (height > -0.19))

    arc = [(6, 2.68 * np.sin(angle), 1.85 + 2.68 * np.cos(angle)) for angle in np.linspace(-2, 2, 13)]
    fittings = [block((7.9, 8.1), (2.45, 2.55), (0.9, 2.8)), *(rod(*ends, 0.02) for ends in zip(arc, arc[1:]))]
    found = patches(scan_of(bore(), fittings, moved=rib))
    assert sum(patch.size for patch in found) > 1
    assert [(patch.worst[0], patch.value) for patch in found] == [pytest.approx((3, -0.1), abs=0.02)] * len(found)


def test_a_spall_is_lining_but_large_pockets_in_a_pattern_are_not():
    def spall(along, offset, height):
        return 0.08 * ((np.abs(along - 4.02) < 0.16) & (np.abs(offset - 0.5) < 0.16) & (height > 3))

    def pockets(along, offset, height):
        return 0.08 * ((along % 1.2 < 0.32) & (np.abs(np.abs(offset) - 1) < 0.15) & (height > 3))

    (found,) = patches(scan_of(bore(), moved=spall))
    assert (found.worst[0], found.value) == pytest.approx((4, 0.08), abs=0.11)
    assert found.value == pytest.approx(0.08, abs=0.005)
    assert patches(scan_of(bore(), moved=pockets)) == []


def test_a_block_that_was_cast_too_thick_is_lining_but_a_cabinet_is_not():
    solids = [block((1, 4), (2.8, 4), (0.6, 2.6)), block((6.5, 7.5), (2.7, 4), (0.6, 2.2))]
    (found,) = patches(scan_of(vault(3, 3), solids), arch(3, 3))
    assert (found.start, found.end, found.value) == pytest.approx((1, 4, -0.2), abs=0.1)


@pytest.mark.parametrize("drain", [1.1, 1.4, 1.55])
def test_the_beds_edge_beyond_a_drain_is_floor(drain):
    drains = [
        block(offsets=(side * drain - 0.12, side * drain + 0.12), heights=(-0.45, 0)) & pipe(0, 1.85, 2.75)
        for side in (-1, 1)
    ]
    trough = block(offsets=(-3, -1.75), heights=(-1, 0.05))
    assert patches(scan_of([*bore(), *drains], [*RAILS, trough])) == []


def test_the_end_wall_between_two_types_is_no_deviation():
    site = SimulatedSite([*vault(3, 3, along=(-9, 5.04)), *vault(3.3, 3, along=(5.04, 20))])
    scan = site.tripods([(2, 0, 1.4), (8, 0, 1.4)], 200_000, np.random.default_rng(0))
    assert patches(scan, DesignProfile([(-9, arch(3, 3)), (5, arch(3.3, 3))])) == []


def test_wall_behind_a_tray_is_hidden_but_a_gap_behind_cables_and_a_wagon_are_not():
    def share(scan, state):
        result = Survey(scan, LENGTH).deviation()
        return np.mean((result.cover[30:70] == state).sum(axis=1) * result.grid.round > 0.45)

    tray = scan_of(bore(), [block(offsets=(2.25, 2.55), heights=(2.0, 2.7))])
    assert (share(tray, HIDDEN), share(tray, UNSEEN)) == (1, 0)
    cables = scan_of(bore(), [pipe(2.55, height, 0.02) for height in (1.6, 1.9, 2.2)])
    dark = cables.without(
        lambda along, offset, height: (cables.source < 0) & (offset > 0) & (np.abs(height - 1.9) < 0.6)
    )
    assert (share(dark, HIDDEN), share(dark, UNSEEN)) == (0, 1)
    assert share(scan_of(bore(), [block((2, 8), (0.5, 1.0), (0.9, 2.0))]), UNSEEN) == 1


@pytest.mark.parametrize("upright", [False, True])
def test_the_lining_shows_how_its_design_stands_unless_the_user_says(upright):
    cant, scan = Cant(np.array([[-9, 0.12, 0], [99, 0.12, 0]])), scan_of(bore())
    if not upright:
        scan = Scan(np.column_stack([scan.points[:, 0], cant.turned(0, scan.points[:, 1:])]), scan.source)
    design, survey = DesignProfile([(-np.inf, Circle(2.75, (0, 1.85)))], cant=cant), Survey(scan, LENGTH)
    result = survey.deviation(design)
    assert (result.design.upright, result.totals["MAE"] < 0.002) == ((upright,), True)
    assert ("upright" in next(stance_in_words(result.design, 0, 10))) == upright
    assert survey.deviation(design.standing(not upright)).totals["MAE"] > 0.05
    assert list(stance_in_words(replace(design, cant=Cant(np.zeros((1, 3)))), 0, 10)) == []


def test_a_new_spall_and_a_heaved_floor_are_changes():
    def spall(along, offset, height):
        return 0.06 * ((np.abs(along - 3) < 0.12) & (np.abs(offset) < 0.12) & (height > 3))

    earlier = Survey(scan_of(bore(), RAILS), LENGTH)
    summary = Survey(scan_of(bore(bed=-0.17), RAILS, 1, moved=spall), LENGTH).change(earlier).summary
    assert summary["chainage"][summary["status"] == "alarm"].tolist() == [3]
    assert summary["floor_change"][1:-1] == pytest.approx(-0.03, abs=0.001)


@pytest.mark.parametrize(("lift", "status"), [(0, "clear"), (-0.35, "not checked")])
def test_nothing_is_clear_from_a_line_in_another_datum(lift, status):
    scan = scan_of(bore(3.1), RAILS)
    result = Survey(Scan(scan.points + np.array([0, 0, lift]), scan.source), LENGTH).clearance()
    assert set(result.summary["status"]) == {status}
    assert result.rails.lift == pytest.approx(lift, abs=0.015)


def test_a_cabinet_among_cables_on_sprayed_concrete_and_a_sign_on_a_leaning_wall_are_not_lining():
    def sprayed(along, offset, height):
        return 0.012 * np.sin(9 * along + 2 * height) * np.sin(8 * height + offset)

    cables = [pipe(2.88, height, 0.02) for height in (1.0, 1.2, 1.4, 1.6)]
    cabinet = block((3, 3.9), (2.65, 4), (0.7, 2.0))
    assert patches(scan_of(vault(3, 3), [cabinet, *cables], moved=sprayed), arch(3, 3)) == []
    assert patches(scan_of(bore(), [block((6, 6.5), (2.5, 3), (0.75, 1.2))])) == []


def test_a_flat_topped_bulge_with_sloping_flanks_is_lining():
    def bulge(along, offset, height):
        ramp = np.clip((0.7 - np.maximum(np.abs(along - 5), np.abs(height - 1.6))) / 0.3, 0, 1)
        return -0.2 * ramp * (offset > 0)

    (found,) = patches(scan_of(vault(3, 3), moved=bulge), arch(3, 3))
    assert found.value == pytest.approx(-0.2, abs=0.01)
