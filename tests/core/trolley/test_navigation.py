import math
from dataclasses import replace

import numpy as np
import pytest
from places import STORED

from tunnel_survey.benchmarks.trolley import CALIBRATION, Trial, kingston, trial
from tunnel_survey.core.errors import InputError
from tunnel_survey.core.formats import logs
from tunnel_survey.core.formats.calibration import read_calibration
from tunnel_survey.core.geometry.earth import DEGREE_PER_HOUR
from tunnel_survey.core.geometry.pose import levelled_rotation, wrap
from tunnel_survey.core.geometry.robust import rms
from tunnel_survey.core.simulate import trolley
from tunnel_survey.core.simulate.route import Route, curve
from tunnel_survey.core.trolley import imu, navigation, north
from tunnel_survey.core.trolley.adjustment import AdjustmentSettings, adjust
from tunnel_survey.core.trolley.inertial import SensorGrade

THROUGH_NORTH = Route(curve(30, 30, 90, 300), (560_000.0, 3_381_200.0, 900.0), 350.0, 0.02)


def driven(legs, seed=0, **sensors):
    return trolley.drive(THROUGH_NORTH, legs, np.random.default_rng(seed), trolley.Sensors(50, **sensors), CALIBRATION)


def navigated(run, log=None, odometer=None, axes=None, rates=False, **setup):
    increments = imu.prepare(log or run.imu, np.eye(3) if axes is None else axes, rates)[0]
    return navigation.from_imu(
        increments, odometer or run.odometer, navigation.NavigationSettings(run.site, CALIBRATION, **setup)
    )


def lining_error(case, spacing=60, **settings):
    return case.errors(adjust(case.reckoned, *case.sightings(spacing), CALIBRATION, AdjustmentSettings(**settings)))


@pytest.fixture(scope="module")
def short():
    run = driven(trolley.one_way(200))
    return Trial(run, navigated(run).trajectory, 0)


def test_a_rocking_trolley_is_aligned_within_its_sigma():
    run = driven([(300, 0.0)], rocking=math.radians(0.3))
    result = north.align(imu.prepare(run.imu, np.eye(3), False)[0], run.site.latitude, SensorGrade())
    assert (
        abs(wrap(result.angles[-1, 2] - np.interp(result.time[-1], run.truth.time, run.true_heading)))
        < 3 * result.sigma[2]
        < math.radians(0.3)
    )


def test_poor_gyros_are_named():
    run = driven([(120, 0.0)], gyro_bias=30 * DEGREE_PER_HOUR)
    with pytest.raises(InputError, match="too poor to find north"):
        north.align(imu.prepare(run.imu, np.eye(3), False)[0], run.site.latitude, SensorGrade())


def test_the_heading_is_from_grid_north_and_runs_through_it(short):
    angles = short.reckoned.at(short.run.truth.time[100:-100:50])[1]
    assert np.degrees(np.abs(wrap(angles - short.run.truth.angles[100:-100:50])).max(axis=0)) == pytest.approx(
        0, abs=0.15
    )
    assert lining_error(short)[0] < 0.002


def test_a_standstill_in_the_middle_with_stops_and_reversing():
    run = driven([(0.1, 1.2), (60, 1.2), (240, 0.0), (40, 1.2), (12, 0.0), (15, -1.0), (80, 1.2)])
    path, time = navigated(run).trajectory, run.truth.time[50:-50:50]
    ours, true = path.at(time)[0], run.truth.at(time)[0]
    assert np.linalg.norm(ours - ours[0], axis=1) == pytest.approx(np.linalg.norm(true - true[0], axis=1), abs=0.12)
    assert lining_error(Trial(run, path, 0), 90)[0] < 0.003


def test_an_attitude_log_with_its_roll_tied_to_the_inclinometer(short):
    run = short.run
    drift = np.outer(np.linspace(0.0005, 0.0015, len(run.truth.time)), [1, 0, 0])
    setup = navigation.NavigationSettings(run.site, CALIBRATION, run.inclinometer, averaging=0.2)
    path = navigation.from_attitude(
        replace(run.attitude, values=run.attitude.values + drift), run.odometer, setup
    ).trajectory
    time = run.truth.time[15000:22000]
    assert np.abs(path.at(time)[1] - run.truth.at(time)[1]).max() < 5e-5
    assert lining_error(Trial(run, path, 0))[0] < 0.002


def test_runs_of_two_kilometres_meet_the_targets_with_honest_sigmas():
    trials = [trial(2000, seed) for seed in range(3)]
    for spacing, sectional, limit in ((60, False, 0.002), (480, False, 0.004), (120, True, 0.003)):
        error, sigma = np.array([lining_error(case, spacing, sectional=sectional) for case in trials]).T
        assert rms(error) < limit
        assert rms(error) == pytest.approx(rms(sigma), rel=0.3)


@pytest.mark.parametrize("sectional", [False, True])
def test_any_origin_and_heading_a_wrong_sighting_and_a_check(short, sectional):
    path = short.reckoned
    vendor = replace(
        path,
        position=path.position @ levelled_rotation(2.0).T + 5000,
        angles=path.angles + np.array([0, 0, 2.0]),
        sigma=None,
    )
    sightings, control = short.sightings(30)
    control["0000305"] = control["0000305"] + [0, 0, 0.04]
    result = adjust(
        vendor, sightings, control, CALIBRATION, AdjustmentSettings(sectional, checks=frozenset({"0000308"}))
    )
    names = np.array(result.sightings.names)
    assert (list(names[result.rejected]), list(names[result.check])) == (["0000305"], ["0000308"])
    assert short.errors(result)[0] < 0.003
    assert (
        np.linalg.norm(
            np.diff(result.trajectory.position - short.run.truth.at(result.trajectory.time)[0], axis=0), axis=1
        ).max()
        < 0.001
    )


def test_too_little_control(short):
    sightings, control = short.sightings(60)
    with pytest.raises(InputError, match="too little control"):
        adjust(short.reckoned, sightings.select(np.arange(2)), control, CALIBRATION)


def test_faulty_logs_are_named(short):
    run, log = short.run, short.run.imu
    moving = np.flatnonzero((log.time > 36_310) & (log.time < 36_460))
    whole = np.delete(np.arange(len(log.time)), moving[1000:1200])
    for pattern, given in (
        ("degrees", {"log": replace(log, values=log.values * np.repeat([math.degrees(1), 1], 3))}),
        ("[Rr]ates", {"log": replace(log, values=log.values * 50)}),
        ("[Ii]ncrements", {"rates": True}),
        ("axes", {"axes": np.diag([1.0, -1, -1])}),
        ("IMU_AXES", {"axes": levelled_rotation(np.pi / 2)}),
        ("gap", {"log": replace(log, time=log.time[whole], values=log.values[whole])}),
        ("no standstill", {"log": replace(log, time=log.time[moving], values=log.values[moving])}),
        ("no time in common", {"odometer": replace(run.odometer, time=run.odometer.time + 86_400)}),
    ):
        with pytest.raises(InputError, match=pattern):
            navigated(run, **given)


@pytest.mark.parametrize(
    ("times", "pattern"), [((1, 3, 2), "line 4: the times are not in order"), ((1, 2, 2), "is repeated")]
)
def test_times_must_rise(tmp_path, times, pattern):
    (tmp_path / "odometer.csv").write_text("time,distance\n" + "".join(f"{time},0\n" for time in times))
    with pytest.raises(InputError, match=pattern):
        logs.read_odometer(tmp_path / "odometer.csv")


def test_stored_files_open_whole(tmp_path):
    path = logs.read_trajectory(STORED / "trajectory-1.csv")
    assert np.degrees(path.at(np.array([36000.05]))[1][0]) == pytest.approx([0.5, -0.3, 360])
    assert (path.grid_scale, path.odometer[1], path.sigma[0, 2], math.degrees(path.sigma[0, 5])) == pytest.approx(
        (1.00001, 7.12, 0.003, 0.006)
    )
    calibration, warnings = read_calibration(STORED / "calibration-1.json")
    assert calibration.to_body(np.array([0, 2.0, 1])) == pytest.approx([0.12, -2.05, -1.9])
    assert (
        calibration.odometer_scale,
        calibration.imu_rotation[1, 0],
        math.degrees(calibration.inclinometer_zero),
    ) == pytest.approx((0.9995, 1, -0.1))
    assert not warnings
    (tmp_path / "new.json").write_text('{"version": 2}')
    with pytest.raises(InputError, match="newer than this release"):
        read_calibration(tmp_path / "new.json")


def test_the_kingston_drive(shared):
    result, error = kingston()
    assert result.odometer_scale == pytest.approx(1.013, abs=0.002)
    assert error < 5
