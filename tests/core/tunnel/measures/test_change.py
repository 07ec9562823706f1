"""Change is judged on the whole section, and against the wall's own roughness."""

import numpy as np
import pytest
from sites import Survey, at

from tunnel_survey.benchmarks.geometry import GLOBOKO, points_of
from tunnel_survey.core.simulate.convex import block
from tunnel_survey.core.simulate.site import RAILS, Scan, SimulatedSite, bore, rough, vault
from tunnel_survey.core.tunnel.stretch import Stretch


@pytest.fixture
def rng():
    return np.random.default_rng(13)


def moved(along, offset, height):
    angle = np.arctan2(offset, height - 1.85)
    shift, skew = 0.03 * np.sin(angle) * (along < 5), 0.025 * np.sin(2 * angle) * (np.abs(along - 9) < 2)
    bulge = -0.04 * np.exp(-((along - 15) ** 2 + (2.75 * (angle - 0.8)) ** 2) / 0.3)
    slab = -0.04 * (np.abs(along - 19.8) < 0.3) * (np.abs(angle + 0.6) < 0.12)
    return (shift + skew + bulge + slab) * (height > -0.19)


def test_movements_that_leave_the_crown_and_the_width_alone(rng):
    cabinet = block((25, 26.2), (2.3, 3), (1.2, 2.4))
    before = Survey(SimulatedSite(bore(), RAILS).profiles(30, 10_000, rng), 30)
    after = Survey(SimulatedSite(bore(), [*RAILS, cabinet], moved).profiles(30, 10_000, rng), 30)
    result = after.change(before)
    summary = result.summary
    assert {*at(summary, 0, 4), *at(summary, 8, 10), *at(summary, 15), *at(summary, 20)} == {"alarm"}
    assert set(at(summary, 22, 30)) == {"ok"}, "a cabinet that came is no deformation"
    assert [item.kind for item in result.obstructions if item.patch.start > 22] == ["obstruction"]
    assert at(summary, 1, 4, "shift_offset") == pytest.approx(0.03, abs=0.0005)
    assert at(summary, 1, 4, "shift_height") == pytest.approx(0, abs=0.0005)
    assert at(summary, 8, 10, "shift_offset") == pytest.approx(0, abs=0.01)
    spot = [at(summary, 15, field=name)[0] for name in ("max_change", "offset", "height")]
    assert spot[0] == pytest.approx(-0.04, abs=0.004)
    assert spot[1:] == pytest.approx([2.75 * np.sin(0.8), 1.85 + 2.75 * np.cos(0.8)], abs=0.15)
    assert after.change(before, interval=10, stretch=Stretch(14, 21)).summary["status"][0] == "alarm"


def test_a_slab_that_dropped_far_is_an_alarm_and_a_new_trough_is_none(rng):
    def dropped(along, offset, height):
        return -0.25 * (np.abs(along - 6) < 0.45) * (np.abs(offset - 0.5) < 0.45) * (height > 4)

    before = Survey(SimulatedSite(bore()).profiles(12, 10_000, rng), 12)
    after = Survey(
        SimulatedSite(bore(), [block(offsets=(2.66, 3), heights=(1.6, 2.1))], dropped).profiles(12, 10_000, rng), 12
    )
    summary = after.change(before).summary
    assert list(summary["chainage"][summary["status"] != "ok"]) == [6]
    assert at(summary, 6, field="max_change") == pytest.approx(-0.25, abs=0.005)


@pytest.mark.parametrize(("spaces", "floor"), [(bore(), False), (bore(), True), (vault(5, 2), True)])
def test_the_foot_of_a_wall_that_stayed_shows_no_change(rng, spaces, floor):
    before, after = (Survey(SimulatedSite(spaces).profiles(20, 40_000, rng), 20) for _ in "ab")
    result = after.change(before, floor=floor)
    assert np.nansum(result.significant, axis=0).max() <= 0.02 * result.grid.columns
    assert np.nanmax(np.abs(result.values)) < 0.005


def test_the_crown_of_a_lay_by_is_its_own(rng):
    def sunk(along, offset, height):
        return -0.02 * np.clip(1 - ((offset - 2 * (along > 12.4)) / 4) ** 2, 0, 1) * (height > 4)

    spaces = vault(5, 2) + vault(7, 2, 2, along=(12.4, 99))
    before, after = (Survey(SimulatedSite(spaces, moved=field).profiles(24, 12_000, rng), 24) for field in (None, sunk))
    summary = after.change(before).summary
    assert np.append(at(summary, 0, 11, "crown_change"), at(summary, 13, 24, "crown_change")) == pytest.approx(
        -0.02, abs=0.0015
    )


def test_a_section_with_much_of_its_wall_missing_is_not_ok(rng):
    site = SimulatedSite(bore())
    shoulders = site.profiles(10, 8000, rng).without(
        lambda s, u, v: (s > 5) & (np.abs(u) > 0.6) & (np.abs(v - 1.85) > 0.6)
    )
    summary = Survey(shoulders, 10).change(Survey(site.profiles(10, 8000, rng), 10)).summary
    assert (set(at(summary, 0, 4)), set(at(summary, 6, 10))) == ({"ok"}, {"not measured"})


@pytest.mark.parametrize("spacings", [(0.5, 0.5), (0.5, 0), (0, 0.5), (0, 0)])
def test_a_rough_wall_met_at_other_places_has_not_moved(rng, spacings):
    site = SimulatedSite(bore(), moved=rough(0.012, 0.7, rng))
    before, after = (
        Survey(site.profiles(20, 10_000, rng, spacing=s, first=f), 20) for s, f in zip(spacings, (0, 0.23))
    )
    assert np.isin(after.change(before).summary["status"], ("warning", "alarm")).sum() <= 1


def test_a_rough_wall_met_at_the_same_places_shows_a_small_change(rng):
    rock = rough(0.012, 0.7, rng)
    fields = rock, lambda along, offset, height: rock(along, offset, height) - 0.007 * (along > 9.7)
    before, after = (
        Survey(SimulatedSite(bore(), moved=field).profiles(20, 10_000, rng, spacing=0.5), 20) for field in fields
    )
    summary = after.change(before).summary
    assert set(at(summary, 1, 9)) == {"ok"}
    assert set(at(summary, 11, 19)) == {"alarm"}, "the width closes by 14 mm"


def test_globoko_against_its_other_profiles(shared):
    points = points_of(shared / GLOBOKO)
    points = points[(points[:, 0] >= 100) & (points[:, 0] <= 160)] - [100, 0, 0]
    odd = np.rint(2 * points[:, 0]) % 2 == 1
    even, others, shifted = (
        Survey(Scan(rows, rows[:, 0]), 60) for rows in (points[~odd], points[odd], points[odd] + [0, 0.05, 0])
    )
    assert np.isin(others.change(even).summary["status"], ("warning", "alarm")).sum() <= 1
    summary = shifted.change(even).summary
    assert np.mean(summary["status"] == "alarm") > 0.9
    assert np.nanmedian(summary["shift_offset"]) == pytest.approx(0.05, abs=0.003)
