from helpers import refused, rows
from sphere_samples import SURVEY, told_error

from tunnel_survey.benchmarks.registration import errors
from tunnel_survey.core.formats.control import write_control
from tunnel_survey.core.formats.poses import read_poses
from tunnel_survey.core.formats.text import read_table, write_table
from tunnel_survey.core.geometry.robust import rms
from tunnel_survey.core.simulate import network


def test_through_processing(run, tmp_path):
    write_table(tmp_path / "targets.csv", network.TARGET_HEADERS, SURVEY.rows)
    write_control(tmp_path / "control.csv", SURVEY.control)
    given = {"TARGETS": tmp_path / "targets.csv", "CONTROL": tmp_path / "control.csv"}
    result = run(
        "register",
        **given,
        OUTPUT=tmp_path / "poses.csv",
        RESIDUALS="TEMPORARY_OUTPUT",
        POINTS=tmp_path / "points.gpkg",
        REPORT=tmp_path / "r.html",
    )
    assert rms(errors(read_poses(read_table(tmp_path / "poses.csv")), SURVEY.poses)) < 1.25 * told_error(SURVEY)
    assert 0.0002 < result["RMS"] < 0.001
    assert len(rows(result["RESIDUALS"])) == len(SURVEY.rows)
    assert run("checkpoints", MEASURED=result["POINTS"], CONTROL=given["CONTROL"])["MAXIMUM"] < 0.003
    with refused("There is no station S99"):
        run("register", TARGETS=given["TARGETS"], BASE="S99")


def test_the_independent_example(run, shared, tmp_path):
    folder = shared / "examples" / "spheres"
    run(
        "register",
        TARGETS=folder / "targets.csv",
        CONTROL=folder / "control.csv",
        OUTPUT=tmp_path / "poses.csv",
        REPORT=tmp_path / "r.html",
    )
    truth = {station.name: station.pose for station in read_poses(read_table(folder / "truth_poses.csv"))}
    assert rms(errors(read_poses(read_table(tmp_path / "poses.csv")), truth)) < 1.25 * 0.002
