"""Clocks, slips, headings, stated sigmas, and clouds that other software has placed."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tunnel_survey.benchmarks.trolley import CALIBRATION, FAULTS, Trial, trial, with_fault
from tunnel_survey.core.formats.calibration import read_calibration, write_calibration
from tunnel_survey.core.formats.control import ControlList
from tunnel_survey.core.geometry.robust import rms
from tunnel_survey.core.geometry.trajectory import ned_from_body
from tunnel_survey.core.simulate import trolley
from tunnel_survey.core.simulate.route import Route, RouteElement
from tunnel_survey.core.trolley.adjustment import AdjustmentSettings, adjust


@pytest.fixture(scope="module")
def case():
    return trial(320, 0)


@pytest.mark.parametrize(("fault", "limit"), list(zip(FAULTS, (0.002, 0.003, 0.002, 0.1, 0.004, 0.01))))
def test_each_fault_is_mended_or_shows_in_the_sigmas(fault, limit):
    for seed in range(3):
        result, errors, sigmas = with_fault(fault, seed)
        assert rms(errors) < limit
        assert np.max(errors / sigmas) < 4.5
        assert 0.4 < rms(errors / sigmas) < 1.6
        assert not result.rejected.any()
        assert result.clock.applied == ("clock" in fault)
        assert any("wheel slips" in warning for warning in result.warnings) == ("attitude" in fault)


def test_a_clock_that_the_sightings_cannot_check_is_named_where_it_matters():
    legs = [(5.0, 0.0), (70.0, 1.2), (30.0, 0.3), (90.0, 1.2), (5.0, 0.0)]
    run = trolley.drive(Route([RouteElement(220)]), legs, np.random.default_rng(0), trolley.Sensors(50), CALIBRATION)
    given = run.truth, *Trial(run, run.truth, 0).sightings(60), CALIBRATION
    assert any("scanned at other speeds" in warning for warning in adjust(*given).warnings)
    assert not any("clock" in warning for warning in adjust(*given, AdjustmentSettings(estimate_clock=False)).warnings)


def test_the_calibrations_sigmas_are_in_the_result(case, tmp_path):
    sigma = np.array([0.003] * 3 + [math.radians(0.1)] * 3)
    write_calibration(tmp_path / "c.json", replace(CALIBRATION, sigma=sigma))
    stated = read_calibration(tmp_path / "c.json")[0]
    assert stated.sigma == pytest.approx(sigma)
    # The scanner is truly turned by one sigma about each axis.
    turned = ned_from_body(sigma[3:]).as_matrix() @ CALIBRATION.rotation
    sightings, control = case.sightings(60)
    result = adjust(case.reckoned, sightings, control, replace(stated, rotation=turned))
    time, ring = np.linspace(*sightings.time[[0, -1]], 500), np.arange(500.0)
    scanned = 2.7 * np.column_stack([0 * ring, np.sin(ring), np.cos(ring)])
    ours = result.trajectory.place(time, scanned, replace(stated, rotation=turned))
    assert rms(np.linalg.norm(ours - case.run.truth.place(time, scanned, CALIBRATION), axis=1)) < case.errors(result)[1]
    assert case.errors(result)[1] > 3 * case.errors(adjust(case.reckoned, sightings, control, CALIBRATION))[1]


@pytest.mark.parametrize("whose", ["sighting", "control"])
def test_a_poor_point_that_says_so_is_kept_and_does_no_harm(case, whose):
    sightings, control = case.sightings(60)
    poor = np.isin(np.arange(len(sightings)), [4, 5])
    control = ControlList({name: xyz + 0.02 * bad for (name, xyz), bad in zip(control.items(), poor)})
    if whose == "sighting":
        sightings = replace(sightings, sigma=np.where(poor, 0.02, np.nan))
    else:
        control.sigma = {name: np.full(3, 0.02) for name in np.array(sightings.names)[poor]}
    result = adjust(case.reckoned, sightings, control, CALIBRATION)
    assert not result.rejected.any()
    assert case.errors(result)[0] < 0.002


@pytest.mark.parametrize("sectional", [False, True])
def test_control_in_plan_or_in_height_only(case, sectional):
    sightings, control = case.sightings(60)
    masks = np.array([[1, 1, np.nan], [np.nan, np.nan, 1], [1, 1, 1]])
    control = {name: xyz * masks[number % 3] for number, (name, xyz) in enumerate(control.items())}
    result = adjust(case.reckoned, sightings, control, CALIBRATION, AdjustmentSettings(sectional))
    assert np.array_equal(np.isnan(result.residuals), np.isnan([control[name] for name in result.sightings.names]))
    assert case.errors(result)[0] < 0.003
    assert np.nanmax(result.left_out_sigma) < 0.02
