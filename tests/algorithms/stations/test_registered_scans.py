"""Scans that come with their registration, and poses that come with their sigmas."""

from dataclasses import replace

import laspy
import numpy as np
import pye57
import pytest
from helpers import columns, refused, rows

from tunnel_survey.core.formats import e57
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.poses import read_poses, write_poses
from tunnel_survey.core.formats.text import read_table
from tunnel_survey.core.geometry.pose import Pose, Station, levelled_rotation

AHEAD, RIGHT, UP = np.array([[0.6, 0.8, 0], [0.8, -0.6, 0], [0, 0, 1]])
POSES = {f"S{k + 1}": Pose(AHEAD * 12 * k + UP * -0.5, levelled_rotation(2.0 * k + 1)) for k in range(3)}


def in_map(name, count=60_000):
    """A plain tube as that station sees it."""
    rng = np.random.default_rng(int(name[1]))
    angle, radius = rng.uniform(0, 2 * np.pi, count), rng.normal(2.75, 0.001, count)
    along = POSES[name].position @ AHEAD + 2.75 / np.tan(rng.uniform(0.12, np.pi - 0.12, count))
    return np.outer(along, AHEAD) + np.outer(radius * np.sin(angle), RIGHT) + np.outer(radius * np.cos(angle), UP)


def write_e57(path, poses):
    with pye57.E57(str(path), mode="w") as file:
        for name, pose in poses.items():
            xyz = np.ascontiguousarray(POSES[name].to_scanner(in_map(name)).T)
            fields = dict(zip(("cartesianX", "cartesianY", "cartesianZ"), xyz))
            file.write_scan_raw(fields, name=name, rotation=np.roll(pose.quaternion, 1), translation=pose.position)
    return path


def write_ptx(path, poses):
    with path.open("w") as file:
        for name, pose in poses.items():
            xyz = POSES[name].to_scanner(in_map(name))
            file.write(f"{len(xyz)}\n1\n")
            np.savetxt(file, np.vstack([pose.position, pose.rotation.T]))
            np.savetxt(file, np.column_stack([np.vstack([pose.rotation.T, pose.position]), [0, 0, 0, 1]]))
            np.savetxt(file, np.column_stack([xyz, np.full(len(xyz), 0.5)]), "%.5f")
    return path


def write_scans(folder, place):
    for name in POSES:
        write_cloud(folder / f"{name}.las", [Chunk(place(name, in_map(name)))])
    return [folder / f"{name}.las" for name in POSES]


def radii(path):
    xyz = laspy.read(path).xyz
    return np.hypot(xyz @ RIGHT, xyz @ UP)


@pytest.mark.parametrize(("write", "name"), [(write_e57, "job.e57"), (write_ptx, "job.ptx")])
def test_stored_poses_are_refined_and_applied_without_a_table(run, tmp_path, write, name):
    path = write(tmp_path / name, {**POSES, "S2": POSES["S2"].moved(0.008 * UP, np.zeros(3))})
    assert radii(run("applyposes", SCANS=[path], OUTPUT=tmp_path / "as stored.las")["OUTPUT"]).std() > 0.003
    refined = run("refine", SCANS=[path])["OUTPUT"]
    heights = columns(rows(refined), "z").ravel()
    assert heights[1] == pytest.approx(heights[[0, 2]].mean(), abs=0.0005)
    result = run("applyposes", SCANS=[path], POSES=refined, OUTPUT=tmp_path / "refined.las")
    assert radii(result["OUTPUT"]).std() < 0.0013
    assert "registered already" not in result.log.text


def test_a_stored_pose_without_pye57(run, tmp_path, monkeypatch):
    path = write_e57(tmp_path / "S2.e57", {"S2": POSES["S2"]})
    monkeypatch.setattr(e57, "is_available", lambda: False)
    assert radii(run("applyposes", SCANS=[path], OUTPUT=tmp_path / "a.las")["OUTPUT"]) == pytest.approx(2.75, abs=0.006)


def test_scans_that_store_no_registration(run, tmp_path):
    unmoved = Pose(np.zeros(3), np.eye(3))
    with refused("stores no pose, as only E57 and PTX do"):
        run("applyposes", SCANS=write_scans(tmp_path, lambda name, xyz: xyz))
    with refused("stores no registration"):
        run("applyposes", SCANS=[write_e57(tmp_path / "none.e57", dict.fromkeys(POSES, unmoved))])
    result = run("applyposes", SCANS=[write_e57(tmp_path / "one.e57", {**POSES, "S1": unmoved, "S2": unmoved})])
    assert result["POINTS"] == 60_000
    assert "Each of S1, S2 is left out" in result.log.text


def test_registered_scans_are_not_moved_again_in_silence(run, tmp_path):
    write_poses(tmp_path / "poses.csv", [Station(name, pose) for name, pose in POSES.items()])
    given = {"POSES": tmp_path / "poses.csv"}
    scans = write_scans(tmp_path, lambda name, xyz: xyz)
    assert "seem to be registered already" in run("applyposes", SCANS=scans, **given).log.text
    assert "do not surround the origin" in run("applyposes", SCANS=scans[2:], **given).log.text
    assert "seem to be registered already" in run("refine", SCANS=scans, **given).log.text
    at_the_face = write_scans(tmp_path, lambda name, xyz: POSES[name].to_scanner(xyz[xyz @ AHEAD < 25]))
    assert not run("applyposes", SCANS=at_the_face, **given).log.warnings


def test_refining_keeps_correlations_and_judges_the_sigmas(run, tmp_path):
    """The middle station is known to 0.3 m along the tunnel, which runs north-east, and well across it."""
    plan = 0.3**2 * np.outer(AHEAD, AHEAD) + 0.001**2 * np.eye(3)
    good = Station("", None, np.repeat([0.001, 1e-5], 3))
    weak = replace(good, sigma=np.append(np.sqrt(np.diag(plan)), good.sigma[3:]))
    weak = replace(weak, correlation=plan[0, 1] / (weak.sigma[0] * weak.sigma[1]))
    stations = [replace(weak if name == "S2" else good, name=name, pose=pose) for name, pose in POSES.items()]
    write_poses(tmp_path / "poses.csv", stations)
    assert read_poses(read_table(tmp_path / "poses.csv"))[1].covariance[:3, :3] == pytest.approx(plan)
    scans = write_scans(tmp_path, lambda name, xyz: POSES[name].to_scanner(xyz))
    run("refine", SCANS=scans, POSES=tmp_path / "poses.csv", OUTPUT=tmp_path / "refined.csv")
    first, middle, _ = read_poses(read_table(tmp_path / "refined.csv"))
    covariance = middle.covariance[:3, :3]
    assert np.sqrt(AHEAD @ covariance @ AHEAD) > 0.1 > 0.003 > np.sqrt(RIGHT @ covariance @ RIGHT)
    assert (first.status, middle.status) == ("ok", "warning")
    assert "have a sigma of" in middle.message
