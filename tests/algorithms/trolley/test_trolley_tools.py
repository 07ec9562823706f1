import json

import laspy
import numpy as np
import pytest
from helpers import columns, refused, rows
from scipy.spatial.transform import Rotation

from tunnel_survey.core.formats import logs
from tunnel_survey.core.formats.calibration import read_calibration
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.control import read_control, write_control
from tunnel_survey.core.formats.text import read_table, write_table
from tunnel_survey.core.geometry.robust import rms
from tunnel_survey.core.geometry.trajectory import Trajectory, body_angles, map_from_ned, ned_from_body
from tunnel_survey.core.simulate.trolley import mounted_scanner


def northwards(time):
    return Trajectory(time, np.outer(time - time[0], [0, 1.0, 0]), np.zeros((len(time), 3)))


TEMPORARY = "TEMPORARY_OUTPUT"


def from_logs_to_cloud(run, survey, out):
    """The cloud, and what the tools share."""
    given = {"CONTROL": survey / "control.csv", "CRS": "EPSG:4547", "CALIBRATION": survey / "calibration.json"}
    run(
        "navigate",
        **given,
        IMU=survey / "imu.csv",
        ODOMETER=survey / "odometer.csv",
        OUTPUT=out / "reckoned.csv",
        REPORT=out / "navigate.html",
    )
    given["TRAJECTORY"] = out / "reckoned.csv"
    sighted = run("sighttargets", **given, PROFILES=survey / "profiles.laz", REPORT=out / "sight.html")
    assert sorted(row["target"] for row in rows(sighted["OUTPUT"])) == list(read_control(read_table(given["CONTROL"])))
    adjusted = run(
        "adjusttrajectory",
        **given,
        SIGHTINGS=sighted["OUTPUT"],
        OUTPUT=out / "adjusted.csv",
        PATH=TEMPORARY,
        RESIDUALS=TEMPORARY,
        REPORT=out / "adjust.html",
    )
    assert not columns(rows(adjusted["RESIDUALS"]), "rejected").any()
    assert adjusted["PATH"].crs().authid() == "EPSG:4547"
    placed = run(
        "georeference",
        PROFILES=survey / "profiles.laz",
        TRAJECTORY=out / "adjusted.csv",
        CALIBRATION=given["CALIBRATION"],
        OUTPUT=out / "cloud.laz",
    )
    assert (placed["OUTSIDE"], placed["IN_GAPS"]) == (0, 0)
    return laspy.read(out / "cloud.laz"), given


def test_the_independent_example_with_no_picking(run, shared, tmp_path):
    survey = shared / "examples" / "trolley"
    cloud, _ = from_logs_to_cloud(run, survey, tmp_path)
    truth = np.loadtxt(survey / "truth_points.csv", delimiter=",", skiprows=1)
    assert (
        rms(np.linalg.norm(cloud.xyz[np.searchsorted(cloud.gps_time, truth[:, 0] - 1e-6)] - truth[:, 1:], axis=1))
        < 0.003
    )


def test_the_sample_and_points_picked_in_a_preview(run, tmp_path):
    survey = tmp_path / "survey"
    run("sample", KIND=2, LENGTH=50, OUTPUT=survey)
    cloud, given = from_logs_to_cloud(run, survey, tmp_path)
    raw, calibration = laspy.read(survey / "profiles.laz"), read_calibration(given["CALIBRATION"])[0]
    truth = logs.read_trajectory(survey / "truth_trajectory.csv").to_map(
        np.array(raw.gps_time)[::50], calibration.to_body(raw.xyz[::50])
    )
    assert rms(np.linalg.norm(cloud.xyz[::50] - truth, axis=1)) < 0.003
    assert np.array_equal(cloud.intensity, raw.intensity)
    preview = run(
        "georeference",
        PROFILES=survey / "profiles.laz",
        TRAJECTORY=given["TRAJECTORY"],
        CALIBRATION=given["CALIBRATION"],
    )
    write_control(tmp_path / "picks.csv", {"0000301": laspy.read(preview["OUTPUT"]).xyz[123_456]})
    picked = rows(
        run("sighttargets", **given, PROFILES=survey / "profiles.laz", PICKS=tmp_path / "picks.csv")["OUTPUT"]
    )
    assert columns(picked, "time", "x", "y", "z")[0] == pytest.approx(
        [raw.gps_time[123_456], *raw.xyz[123_456]], abs=0.0003
    )
    with refused("latitude is not known"):
        run("navigate", IMU=survey / "imu.csv", ODOMETER=survey / "odometer.csv")
    aligned = run("alignimu", IMU=survey / "imu.csv", LATITUDE=30.5514, REPORT=tmp_path / "align.html")
    heading = np.degrees(logs.read_trajectory(survey / "truth_trajectory.csv").angles[0, 2])
    assert aligned["HEADING"] == pytest.approx(heading, abs=3 * aligned["SIGMA_HEADING"])


def test_a_real_laser_gyro(run, shared):
    result = run("alignimu", IMU=shared / "data" / "laser-gyro" / "imu.csv", LATITUDE=34.246048, IMU_AXES=1)
    assert result["HEADING"] == pytest.approx(90.60, abs=0.05)


def test_points_without_a_pose_are_counted_and_never_extrapolated(run, tmp_path):
    logs.write_trajectory(
        tmp_path / "path.csv", northwards(np.concatenate([np.linspace(100, 104, 41), np.linspace(106, 110, 41)]))
    )
    (tmp_path / "calibration.json").write_text(
        json.dumps({"version": 1, "scanner": {"lever_arm": [0, 0, -1], "rotation": np.eye(3).tolist()}})
    )
    given = {
        "PROFILES": tmp_path / "p.las",
        "TRAJECTORY": tmp_path / "path.csv",
        "CALIBRATION": tmp_path / "calibration.json",
    }
    time = np.array([99.0, 101, 105, 107, 111])
    write_cloud(given["PROFILES"], [Chunk(np.tile([0, 2.0, 0], (5, 1)), {"gps_time": time})])
    result = run("georeference", **given)
    assert (result["POINTS"], result["OUTSIDE"], result["IN_GAPS"]) == (2, 2, 1)
    assert laspy.read(result["OUTPUT"]).xyz == pytest.approx(np.array([[2, 1, 1], [2, 7, 1]]))
    write_cloud(given["PROFILES"], [Chunk(np.ones((5, 3)), {"gps_time": time + 604_800 * 2300 - 1e9})])
    with refused("seconds of the GPS week"):
        run("georeference", **given)


def test_calibration(run, tmp_path):
    rng, truth = np.random.default_rng(0), mounted_scanner()
    attitude, mount = ned_from_body(np.radians([2.0, -1.0, 130.0])), Rotation.from_rotvec([0.002, -0.003, 0.004])
    scanned = {f"T{i}": np.array([0, 2.7 * np.sin(a), 2.7 * np.cos(a)]) for i, a in enumerate((-1.8, -0.6, 0.7, 1.9))}
    marks = {
        f"M{i}": np.array(xyz)
        for i, xyz in enumerate([(0.5, 0.7, -0.1), (0.5, -0.7, -0.1), (-0.5, -0.7, -0.1), (-0.5, 0.7, -0.3)])
    }
    body = {**{name: truth.to_body(xyz) for name, xyz in scanned.items()}, **marks}
    surveyed = {
        name: (map_from_ned() * attitude).apply(xyz) + 100 + rng.normal(0, 0.0002, 3) for name, xyz in body.items()
    }
    given = {name: tmp_path / f"{name}.csv" for name in ("SCANNER", "MARKS", "TOTAL_STATION", "ATTITUDE", "TURN_ROUND")}
    for name, points in zip(given, (scanned, marks, surveyed)):
        write_control(given[name], points)
    write_table(
        given["ATTITUDE"],
        ("roll", "pitch", "heading"),
        [np.degrees(body_angles(attitude * mount)) + np.array([0, 0, 0.3])],
    )
    write_table(
        given["TURN_ROUND"], ("face", "roll", "heading"), [("forward", 1.25, 350.0), ("reverse", -1.05, 170.04)]
    )
    result = run(
        "calibrate",
        **given,
        CONVERGENCE=0.3,
        TRUE_DISTANCE=100,
        ODOMETER_DISTANCE=100.05,
        OUTPUT=tmp_path / "c.json",
        REPORT=tmp_path / "calibrate.html",
    )
    found = read_calibration(tmp_path / "c.json")[0]
    assert found.lever_arm == pytest.approx(truth.lever_arm, abs=0.001)
    assert found.rotation == pytest.approx(truth.rotation, abs=0.001)
    assert found.imu_rotation == pytest.approx(mount.as_matrix(), abs=0.001)
    assert np.degrees([found.inclinometer_zero, found.heading_closure]) == pytest.approx([0.1, 0.04])
    assert found.odometer_scale == pytest.approx(100 / 100.05)
    assert not result.log.warnings
    write_control(given["MARKS"], dict(list(marks.items())[:2]))
    with refused("2 of the trolley's marks"):
        run("calibrate", **given)
