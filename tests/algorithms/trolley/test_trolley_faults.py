"""Clocks, slips, headings, stated sigmas, and clouds that other software has placed."""

from dataclasses import replace

import laspy
import numpy as np
import pytest
from helpers import refused, rows

from tunnel_survey.benchmarks.trolley import CALIBRATION, Trial, trial
from tunnel_survey.core.formats import logs
from tunnel_survey.core.formats.calibration import read_calibration, write_calibration
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.control import write_control
from tunnel_survey.core.geometry.robust import rms
from tunnel_survey.core.geometry.trajectory import body_angles, ned_from_body
from tunnel_survey.core.simulate import trolley
from tunnel_survey.core.simulate.route import Route, RouteElement


@pytest.fixture(scope="module")
def case():
    return trial(320, 0)


@pytest.fixture(scope="module")
def uneven():
    """180 km east of the central meridian, at a pace that changes."""
    legs = [(10.0, 0.0), *((30 / speed, speed) for speed in (1.5, 0.7, 0.8, 1.6, 1.4, 0.6, 0.7, 1.5)), (5.0, 0.0)]
    route = Route([RouteElement(260)], (680_000.0, 3_381_200.0, 20.0), 50.0)
    run = trolley.drive(route, legs, np.random.default_rng(0), trolley.Sensors(50), CALIBRATION)
    return Trial(run, run.truth, 0)


def profiles(case, folder, late=0.0):
    """The tools' inputs, and where the points truly are."""
    time = np.linspace(*np.interp([6, 180], case.run.along, case.run.truth.time), 5000)
    xyz = 2.7 * np.column_stack([0 * time, np.sin(np.arange(5000.0)), np.cos(np.arange(5000.0))])
    write_cloud(folder / "profiles.las", [Chunk(xyz, {"gps_time": time + late})])
    write_calibration(folder / "calibration.json", CALIBRATION)
    given = {
        "PROFILES": folder / "profiles.las",
        "CALIBRATION": folder / "calibration.json",
        "OUTPUT": folder / "a.las",
    }
    return given, case.run.truth.to_map(time, CALIBRATION.to_body(xyz))


def error(result, truth):
    return rms(np.linalg.norm(laspy.read(result["OUTPUT"]).xyz - truth, axis=1))


@pytest.mark.parametrize("late", [-0.03, 2.0])
@pytest.mark.parametrize("method", [0, 1])
def test_the_clock_goes_from_the_adjustment_to_the_cloud(run, uneven, tmp_path, late, method):
    given, truth = profiles(uneven, tmp_path, late)
    sightings, control = uneven.sightings(30)
    logs.write_sightings(tmp_path / "sightings.csv", replace(sightings, time=sightings.time + late))
    logs.write_trajectory(tmp_path / "path.csv", uneven.reckoned)
    write_control(tmp_path / "control.csv", control)
    adjusted = run(
        "adjusttrajectory",
        **{name.upper(): tmp_path / f"{name}.csv" for name in ("sightings", "control")},
        TRAJECTORY=tmp_path / "path.csv",
        CALIBRATION=given["CALIBRATION"],
        METHOD=method,
        REPORT=tmp_path / "report.html",
    )
    assert adjusted["CLOCK_OFFSET"] == pytest.approx(late, abs=0.004)
    assert ("ahead of" if late > 0 else "behind") in adjusted.log.text
    assert "ms, applied" in (tmp_path / "report.html").read_text()
    assert error(run("georeference", **given, TRAJECTORY=adjusted["OUTPUT"]), truth) < 0.003


def test_true_headings_are_turned_or_named(run, uneven, tmp_path):
    given, truth = profiles(uneven, tmp_path)
    angles = uneven.run.truth.angles.copy()
    angles[:, 2] = uneven.run.true_heading
    logs.write_trajectory(tmp_path / "path.csv", replace(uneven.run.truth, angles=angles))
    result = run("georeference", **given, TRAJECTORY=tmp_path / "path.csv", CRS="EPSG:4547")
    assert "turned to grid north" in result.log.text
    assert error(result, truth) < 0.001
    assert "off its direction of travel" in run("georeference", **given, TRAJECTORY=tmp_path / "path.csv").log.text
    logs.write_trajectory(tmp_path / "path.csv", uneven.run.truth)
    assert not run("georeference", **given, TRAJECTORY=tmp_path / "path.csv", CRS="EPSG:4547").log.warnings


@pytest.mark.parametrize("carried", [False, True], ids=["on a trolley", "swung about on its side"])
def test_a_placed_cloud_is_tied_to_the_control_by_the_model(run, tmp_path, carried):
    survey = run("sample", KIND=2, LENGTH=50, OUTPUT=tmp_path / "survey")
    raw, calibration = laspy.read(survey["PROFILES"]), read_calibration(tmp_path / "survey" / "calibration.json")[0]
    truth, time = logs.read_trajectory(tmp_path / "survey" / "truth_trajectory.csv"), np.array(raw.gps_time)
    vendor = trolley.drifted(truth, np.random.default_rng(0), 3.0)
    placed = Chunk(vendor.place(time, raw.xyz, calibration), {"gps_time": time, "intensity": np.array(raw.intensity)})
    write_cloud(tmp_path / "placed.las", [placed])
    if carried:
        swing = np.array([0.3, 0.2, 1.5]) + 0.3 * np.sin(np.outer(vendor.time - vendor.time[0], [1.1, 1.7, 0.6]))
        angles = np.unwrap(body_angles(ned_from_body(vendor.angles) * ned_from_body(swing)), axis=0)
        vendor = replace(vendor, angles=angles)
    logs.write_trajectory(tmp_path / "vendor.csv", vendor)
    given = {"PROFILES": tmp_path / "placed.las", "TRAJECTORY": tmp_path / "vendor.csv"}
    outputs = {"georeference:Cloud": "c.las", "adjusttrajectory:Trajectory": "t.csv", "sections:Sections": "s.gpkg"}
    run(
        "placedtoprofiles",
        **given,
        **{name: tmp_path / file for name, file in outputs.items()},
        CONTROL=survey["CONTROL"],
        FIRST_TARGET="0000301",
        INTERVAL=10,
    )
    assert error({"OUTPUT": tmp_path / "c.las"}, truth.place(time, raw.xyz, calibration)) < 0.004
    assert len(rows(tmp_path / "s.gpkg")) > 3
    if not carried:
        with refused("wander .* give the trajectory that placed them as PLACED_BY"):
            run("georeference", **given, CALIBRATION=survey["CALIBRATION"])
        with refused("not the trajectory that placed them"):
            run("georeference", **{**given, "PROFILES": survey["PROFILES"]}, PLACED_BY=given["TRAJECTORY"])
        with refused("calibration is missing"):
            run("georeference", **given)
