"""Scale, levelling and control as they come, in both tools that position stations."""

from dataclasses import replace

import numpy as np
import pytest

from tunnel_survey.benchmarks.crews import MISLED, outcome
from tunnel_survey.core.errors import InputError
from tunnel_survey.core.formats.control import ControlList, read_control, sigmas
from tunnel_survey.core.formats.observations import read_sights
from tunnel_survey.core.formats.tables import Table
from tunnel_survey.core.geometry.pose import ARCSEC
from tunnel_survey.core.geometry.robust import rms
from tunnel_survey.core.simulate.crews import HEADERS, ON_PAIRS, Crew, simulate
from tunnel_survey.core.simulate.errors import pose_error
from tunnel_survey.core.stations import resection
from tunnel_survey.core.stations.registration import RegistrationSettings, register
from tunnel_survey.core.stations.scale import choose_scale

NAMED_PAIRS = replace(ON_PAIRS, named=True, stations=6, control_reach=95.0)


def by_register(survey, **settings):
    return register(survey.targets(), survey.control, RegistrationSettings(**{"levelled": True, **settings}))


def by_resection(survey, **settings):
    table = Table("targets", (*HEADERS, "sigma"), [(*row, 0.0008) for row in survey.rows])
    return resection.resect(survey.control, read_sights(table), resection.ResectionSettings(**settings))


def ratios(result, survey, unknowns=slice(3)):
    assert all(station.usable for station in result.stations)
    return np.array([pose_error(s.pose, survey.poses[s.name])[unknowns] / s.sigma[unknowns] for s in result.stations])


both = pytest.mark.parametrize("solve", [by_register, by_resection])


@pytest.mark.parametrize("name", MISLED)
def test_sigmas_hold_against_errors_that_nobody_stated(name):
    found = outcome(MISLED[name], range(100, 106))
    # What neighbouring control points have in common does not show in any residual.
    assert 0.6 < rms(found.ratios) < (1.8 if name.startswith("Control") else 1.35)
    assert found.placed > 0.9
    assert found.wrong == 0


@both
def test_a_wrong_scale_is_estimated_and_used(solve):
    survey = simulate(replace(NAMED_PAIRS, scale=0.9999), 0)
    result = solve(survey, crs_scale=0.9999)
    assert result.stations[0].pose.scale == pytest.approx(0.9999, abs=2e-5)
    assert f"{result.scale.value:.6f}" in " ".join(result.warnings)
    assert "give 0.999900, which agrees" in result.scale.warning
    assert np.abs(ratios(result, survey)).max() < 4
    assert not solve(survey, grid_scale=0.9999, crs_scale=0.9999).warnings


@both
def test_control_on_the_ground_outweighs_the_crs(solve):
    result = solve(simulate(NAMED_PAIRS, 0), crs_scale=1.0004)
    assert (result.stations[0].pose.scale, result.warnings) == (1.0, [])


def test_the_crs_decides_where_the_control_cannot():
    scale = choose_scale(1.0, 1.0004, 1.0002, 3e-4, 500.0)
    assert scale.value == pytest.approx(1.0003, abs=1e-4)
    assert scale.sigma > 1e-4
    assert "too close together" in scale.warning
    assert choose_scale(1.0, 1.00001, 1.0, 1e-5, 30.0).warning == ""


@both
def test_a_coarse_compensator_is_found_or_believed(solve):
    surveys = [simulate(replace(NAMED_PAIRS, stations=12, tilt=19 * ARCSEC), seed) for seed in range(4)]
    for stated in (None, 2 * ARCSEC, 19 * ARCSEC):
        results = [solve(survey, sigma_level=stated) for survey in surveys]
        assert rms(np.array([r.compensator.sigma for r in results])) == pytest.approx(19 * ARCSEC, rel=0.3)
        assert all(bool(result.compensator.warning) == (stated != 19 * ARCSEC) for result in results)
        assert 0.6 < rms(np.array([ratios(r, s, slice(2, 5)) for r, s in zip(results, surveys)])) < 1.3


@pytest.mark.parametrize("named", [True, False])
def test_spheres_above_their_points_on_tilted_scanners(named):
    survey = simulate(replace(ON_PAIRS, stations=4, control_jitter=0.8, lift=0.1, tilt=0.02, named=named), 0)
    assert np.abs(ratios(by_register(survey, levelled=False), survey)).max() < 4


def test_the_earth_is_round_on_long_sights():
    survey = simulate(replace(NAMED_PAIRS, control_reach=200.0, noise=1e-5, sigma_control=1e-5, tilt=0.0), 0)
    for curvature, low, high in ((True, 0.0, 0.0001), (False, 0.0004, 0.002)):
        result = by_register(survey, curvature=curvature)
        assert low <= max(abs(s.pose.position[2] - survey.poses[s.name].position[2]) for s in result.stations) < high


@both
def test_each_control_point_counts_by_its_own_sigma(solve):
    survey, rng = simulate(NAMED_PAIRS, 2), np.random.default_rng(0)
    sigma = {name: np.full(3, 0.02 if number % 4 < 2 else 0.0005) for number, name in enumerate(survey.control)}
    control = ControlList({name: rng.normal(xyz, sigma[name] - 0.0005) for name, xyz in survey.control.items()}, sigma)
    result = solve(replace(survey, control=control))
    assert np.abs(ratios(result, survey)).max() < 4
    assert np.median([station.sigma[:3].max() for station in result.stations]) < 0.002
    assert not result.warnings


@both
@pytest.mark.parametrize("levelled", [True, False])
def test_control_of_which_no_point_is_whole(solve, levelled):
    survey = simulate(replace(NAMED_PAIRS, control_reach=160.0, tilt=0.0 if levelled else 0.005), 3)
    masks = np.array([[1, 1, np.nan], [np.nan, np.nan, 1]])
    control = {name: xyz * masks[number // 2 % 2] for number, (name, xyz) in enumerate(survey.control.items())}
    assert np.abs(ratios(solve(replace(survey, control=control), levelled=levelled), survey)).max() < 4


def test_the_columns_of_the_control():
    headers = ["id", "easting", "northing", "height", "sigma (mm)", "sigma_plan", "sigma_height"]
    cells = [["A", 1, 2, 3, "", "", ""], ["B", 1, 2, "", 2, "", ""], ["C", "", "", 3, 2, 0.1, 0.004]]
    control = read_control(Table("control", headers, cells), partial=True)
    assert sigmas(control, "ABC", 0.001).tolist() == [[0.001] * 3, [0.002, 0.002, np.inf], [np.inf, np.inf, 0.004]]
    for row, pattern in ((["D", 1, "", 3], "only one of"), (["D", "", "", ""], "no coordinates")):
        with pytest.raises(InputError, match=pattern):
            read_control(Table("control", headers[:4], [row]), partial=True)
    with pytest.raises(InputError, match="negative"):
        read_control(Table("control", headers[:5], [["A", 1, 2, 3, -1]]))
    drawn = Table(
        "layer", headers[:4], [row[:4] for row in cells], points=np.array([[1, 2, 3], [1, 2, 0], [np.nan] * 3])
    )
    assert np.isnan(list(read_control(drawn, partial=True).values())).sum(axis=1).tolist() == [0, 1, 2]


@pytest.mark.parametrize("moved", ["CP309", "CP310"])
def test_a_blunder_that_could_be_either_point_is_in_the_sigmas(moved):
    survey = simulate(Crew(17), 5)
    across = survey.control["CP310"] - survey.control["CP309"]
    survey.control[moved] = survey.control[moved] + 0.02 * across / np.linalg.norm(across)
    result = by_register(survey, levelled=False)
    assert np.abs(ratios(result, survey)).max() < 4
    assert "cannot tell which" in result.stations[-1].message
    assert result.stations[4].status == "ok"
