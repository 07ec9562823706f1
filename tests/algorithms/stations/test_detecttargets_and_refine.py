import numpy as np
import pytest
from helpers import columns, refused, rows
from scipy.spatial.distance import cdist

from tunnel_survey.benchmarks.registration import errors
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.poses import read_poses
from tunnel_survey.core.formats.text import read_table
from tunnel_survey.core.geometry.pose import fit_rigid
from tunnel_survey.core.geometry.robust import rms


def test_the_independent_scan(run, shared):
    folder = shared / "examples" / "spheres"
    found = columns(rows(run("detecttargets", SCANS=[folder / "scan.laz"])["OUTPUT"]), "x", "y", "z")
    assert len(found) == 6
    assert (
        rms(cdist(np.loadtxt(folder / "truth_scan_spheres.csv", delimiter=",", skiprows=1), found).min(axis=1)) < 0.0006
    )


def test_real_targets(run, shared):
    spheres = run("detecttargets", SCANS=[shared / "data" / "nist-spheres"], RADIUS=0.05)
    assert columns(rows(spheres["OUTPUT"]), "radius").ravel() == pytest.approx([0.05] * 6, abs=0.001)
    checkers = run("detecttargets", SCANS=sorted((shared / "data" / "checker-targets").glob("*.txt")), KIND=1)
    first, second = columns(rows(checkers["OUTPUT"]), "x", "y", "z").reshape(2, 4, 3)
    assert np.linalg.norm(fit_rigid(first, second).to_map(first) - second, axis=1).max() < 0.002


def test_the_sample_from_scans_to_refined_poses(run, tmp_path):
    survey = tmp_path / "survey"
    run("sample", KIND=1, LENGTH=45, OUTPUT=survey)
    truth = {station.name: station.pose for station in read_poses(read_table(survey / "truth_poses.csv"))}
    write_cloud(tmp_path / "bare.las", [Chunk(np.random.default_rng(0).uniform(-3, 3, (5000, 3)) * [1, 1, 0] - 1)])
    found = run("detecttargets", SCANS=[survey, tmp_path / "bare.las"], REPORT=tmp_path / "targets.html")
    assert "No targets were found in bare" in found.log.text
    run("register", TARGETS=found["OUTPUT"], CONTROL=survey / "control.csv", OUTPUT=tmp_path / "poses.csv")
    result = run(
        "refine",
        SCANS=[survey],
        POSES=tmp_path / "poses.csv",
        OUTPUT=tmp_path / "refined.csv",
        OVERLAPS="TEMPORARY_OUTPUT",
        REPORT=tmp_path / "refine.html",
    )
    before, after = (
        rms(errors(read_poses(read_table(tmp_path / f"{name}.csv")), truth)) for name in ("poses", "refined")
    )
    assert after < before + 0.0001 < 0.003
    assert [(row["first"], row["second"]) for row in rows(result["OVERLAPS"])] in (
        [("S01", "S02"), ("S02", "S03")],
        [("S02", "S03"), ("S01", "S02")],
    )
    with refused("No targets were found in bare"):
        run("detecttargets", SCANS=[tmp_path / "bare.las"])
    with refused("has no intensities"):
        run("detecttargets", SCANS=[tmp_path / "bare.las"], KIND=1)
    with refused("at least two stations"):
        run("refine", SCANS=[survey / "S01.laz"], POSES=tmp_path / "poses.csv")
