from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tunnel_survey.benchmarks.positioning import simulated
from tunnel_survey.core.errors import InputError
from tunnel_survey.core.formats.observations import AngleUnit, from_dms, read_sights
from tunnel_survey.core.formats.tables import Table
from tunnel_survey.core.geometry.pose import ARCSEC, Pose
from tunnel_survey.core.simulate.errors import pose_rms
from tunnel_survey.core.stations.resection import ResectionSettings, Tolerances, resect

ORIGIN = np.array([38_500_000.0, 3_381_000.0, 20.0])
CONTROL = {
    f"{301 + 2 * pair + side}": ORIGIN
    + np.array([2.6 - 5.2 * side + 0.3 * pair**2, 60 * pair - 80 + side / 3, pair / 2])
    for pair in range(4)
    for side in range(2)
}
HEADERS = ["station", "target", "hz", "zenith", "distance", "target_height", "side"]


def stand(heading=1.0, tilt=(0, 0), scale=1.0, at=(0.4, 0, 0.3)):
    return Pose(
        ORIGIN + at, (Rotation.from_rotvec([*tilt, 0]) * Rotation.from_rotvec([0, 0, -heading])).as_matrix(), scale
    )


def sight(pose, points=CONTROL, station="S1", height=0.0, rng=None, noise=1.0):
    """Rows of the observations table, worked out here from the definitions and not by the code under test."""
    rows = []
    for name, point in points.items():
        east, north, up = point - pose.position
        east, north = east / pose.scale, north / pose.scale
        x, y, z = pose.rotation.T @ [east, north, up + height - (east**2 + north**2) / 12_742_000]
        polar = np.array(
            [np.degrees(np.arctan2(x, y)), np.degrees(np.arctan2(np.hypot(x, y), z)), np.hypot(np.hypot(x, y), z)]
        )
        polar += rng.normal(0, noise * np.array([1 / 3600, 1 / 3600, 0.001])) if rng else 0
        rows.append([station, name, polar[0] % 360, polar[1], polar[2], height, ""])
    return rows


def solve(rows, control=CONTROL, tolerances=None, unit=AngleUnit.DEGREES, **settings):
    sights = read_sights(Table("sights", HEADERS, rows), unit)
    return resect(control, sights, ResectionSettings(**settings), tolerances or Tolerances())


def some(*names):
    return {name: CONTROL[name] for name in names}


def rejected(result):
    return {residual.target for residual in result.residuals if residual.rejected}


@given(st.floats(0, 6.28), st.floats(-0.5, 0.5), st.floats(0.999, 1.001), st.floats(0, 2), st.booleans())
def test_exact_sights_give_the_exact_pose(heading, tilt, scale, height, levelled):
    truth = stand(heading, (0, 0) if levelled else (tilt, -tilt / 2), scale)
    result = solve(sight(truth, height=height), levelled=levelled, grid_scale=scale)
    assert pose_rms(result.stations[0].pose, truth) < 1e-6
    assert not rejected(result)
    assert not result.warnings


def test_scanner_frame_coordinates_serve_as_well_as_polar_ones():
    truth = stand(4.0, (0.01, 0.02))
    rows = [["S1", name, *truth.to_scanner(point, curvature=True), 0.0005] for name, point in CONTROL.items()]
    sights = read_sights(Table("sights", ["station", "target", "x", "y", "z", "sigma"], rows))
    station = resect(CONTROL, sights, ResectionSettings(levelled=False, sigma_control=0)).stations[0]
    assert pose_rms(station.pose, truth) < 1e-6
    assert station.sigma[1] == pytest.approx(0.0005 / np.sqrt(8), rel=0.05)


def test_both_faces_count_once_for_the_control():
    rows = sight(stand())
    second = [[s, t, (hz + 180) % 360, 360 - zenith, *rest] for s, t, hz, zenith, *rest in rows]
    once, twice = (solve(r, sigma_control=0.01).stations[0] for r in (rows, rows + second))
    assert pose_rms(twice.pose, stand()) < 1e-6
    assert twice.sigma == pytest.approx(once.sigma, rel=0.01)


@pytest.mark.parametrize("blank", [4, 2], ids=["directions without distances", "distances with one direction"])
def test_incomplete_sights(blank):
    rows = sight(stand(), some("303", "304", "305", "306"))
    for row in rows[blank == 2 :]:
        row[blank] = None
    assert pose_rms(solve(rows).stations[0].pose, stand()) < 1e-6


@pytest.mark.parametrize(("north", "side"), [(-12, "south"), (-12, "L"), (-28, "south"), (-12, "north"), (-28, "left")])
def test_two_points_and_one_direction_follow_the_side(north, side):
    truth = stand(at=(0.5, north, 0))
    rows = sight(truth, some("303", "304"))
    rows[0][2], rows[1][6] = None, side
    station = solve(rows, sigma_control=0, sigma_distance=0.0002).stations[0]
    told_truly = (north < -20) == (side != "north")
    assert (pose_rms(station.pose, truth) < 1e-5) == told_truly
    assert station.status == "warning"
    assert "only two control points" in station.message


@pytest.mark.parametrize("side", ["", "east"])
def test_two_points_are_never_guessed(side):
    control = {"A": ORIGIN + np.array([-3, 8, 0]), "B": ORIGIN + np.array([3, 8, 0])}
    rows = sight(stand(), control)
    assert pose_rms(solve(rows, control).stations[0].pose, stand()) < 1e-6
    rows[0][2], rows[0][6] = None, side
    with pytest.raises(InputError, match="left or right of the line from A to B"):
        solve(rows, control)


def test_two_moved_points_do_not_mask_each_other():
    actual = {**CONTROL, "303": CONTROL["303"] + [0.012, 0, 0], "304": CONTROL["304"] + [0.012, 0, 0.004]}
    result = solve(sight(stand(), actual, rng=np.random.default_rng(0)))
    assert rejected(result) == {"303", "304"}
    assert pose_rms(result.stations[0].pose, stand()) < 0.001


def test_swapped_names_are_rejected_and_the_right_ones_offered():
    rows = sight(stand())
    rows[2][1], rows[3][1] = rows[3][1], rows[2][1]
    result = solve(rows)
    assert rejected(result) == {"303", "304"}
    assert "304 is rejected: its sight ends on 303" in result.stations[0].message
    assert pose_rms(result.stations[0].pose, stand()) < 1e-6


def test_an_undecidable_blunder_fails_the_station_unless_others_decide_it():
    actual = {**CONTROL, "303": CONTROL["303"] + [0, 0, 0.02]}
    few = sight(stand(), {name: actual[name] for name in ("303", "304", "305", "306")})
    alone = solve(few, levelled=False).stations[0]
    assert alone.status == "failed"
    assert "cannot tell which" in alone.message
    helped = solve(few + sight(stand(at=(0, 20, 0)), actual, "S2"), levelled=False)
    assert rejected(helped) == {"303"}
    assert pose_rms(helped.stations[0].pose, stand()) < 1e-6


def test_a_station_that_rests_on_a_moved_point_fails():
    actual = {**CONTROL, "303": CONTROL["303"] + [0, 0.02, 0]}
    rows = sight(stand(), actual) + sight(stand(), {name: actual[name] for name in ("303", "304")}, "S2")
    first, second = solve(rows).stations
    assert (first.usable, second.usable) == (True, False)
    assert "303, which other stations show to have moved" in second.message


@pytest.mark.parametrize("scale", [1.00005, 0.9996])
def test_a_wrong_scale_is_named_and_costs_no_points(scale):
    result = solve(sight(stand(scale=scale), rng=np.random.default_rng(1)))
    assert not rejected(result)
    assert "contradicts the grid scale" in result.stations[0].message
    assert result.solutions["S1"].scale == pytest.approx(scale, abs=1.5e-5)


def test_a_leaning_scanner_is_named():
    result = solve(sight(stand(tilt=(40 * ARCSEC, 0))))
    assert "leans by 40″" in result.stations[0].message
    assert not rejected(result)
    with pytest.raises(InputError, match="only a tilted scanner"):
        solve(sight(stand(tilt=(0.02, 0.03))))


def test_hopeful_sigmas_are_raised_and_cost_no_points():
    rng = np.random.default_rng(2)
    rows = [row for i in range(6) for row in sight(stand(at=(0, 9 * i - 15, 0)), station=f"S{i}", rng=rng, noise=4)]
    result = solve(rows, sigma_control=0)
    assert not rejected(result)
    assert result.inflation == pytest.approx(4, rel=0.2)
    assert "times what the stated sigmas allow" in result.warnings[0]


@pytest.mark.parametrize("levelled", [True, False])
def test_swapped_axes_are_never_mended(levelled):
    with pytest.raises(InputError, match="Easting and northing look swapped"):
        solve(sight(stand()), {name: point[[1, 0, 2]] for name, point in CONTROL.items()}, levelled=levelled)


def test_angle_units():
    in_gon = [[s, t, hz / 0.9, zenith / 0.9, *rest] for s, t, hz, zenith, *rest in sight(stand())]
    assert pose_rms(solve(in_gon, unit=AngleUnit.GON).stations[0].pose, stand()) < 1e-6
    with pytest.raises(InputError, match="fit as gon"):
        solve(in_gon)
    with pytest.raises(InputError, match=r"not D\.MMSS"):
        solve(sight(stand()), unit=AngleUnit.DMS)
    assert from_dms(np.array([12.3456, 89.59, -0.01])) == pytest.approx(
        [12 + 34 / 60 + 56 / 3600, 89 + 59 / 60, -1 / 60]
    )


def test_tolerances_warn_and_then_fail():
    rows = sight(stand())
    sigma = solve(rows).stations[0].sigma_at(7)
    loose = Tolerances(position=sigma / 2)
    for tolerances, status in (
        (loose, "warning"),
        (replace(loose, strict=True), "failed"),
        (Tolerances(sigma / 26), "failed"),
    ):
        assert solve(rows, tolerances=tolerances).stations[0].status == status


def test_points_in_one_line_cannot_fix_a_tilt():
    control = {f"P{i}": ORIGIN + np.array([2, 20 * i - 30, 0]) for i in range(4)}
    station = solve(sight(stand(), control), control, levelled=False).stations[0]
    assert station.status == "failed"
    assert "Weak geometry" in station.message


@pytest.mark.parametrize("levelled", [True, False])
def test_simulated_surveys_meet_the_targets_with_honest_sigmas(levelled):
    trials = simulated(levelled, 50)
    assert trials.rms < 0.001
    assert trials.only_the_moved_point == 50
    assert trials.error_over_sigma == pytest.approx(1, abs=0.2)
