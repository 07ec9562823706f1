"""Scale, levelling and control as they come, in both tools that position stations."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import columns, refused, rows

from tunnel_survey.core.formats.control import write_control
from tunnel_survey.core.formats.text import write_table
from tunnel_survey.core.simulate.crews import HEADERS, ON_PAIRS, simulate

NAMED_PAIRS = replace(ON_PAIRS, named=True, stations=6, control_reach=95.0)


def test_the_scale_of_the_crs_and_the_height_is_quoted(run, tmp_path):
    survey = simulate(replace(NAMED_PAIRS, scale=1 - 661 / 6_371_000), 1)
    write_table(tmp_path / "targets.csv", HEADERS, survey.rows)
    write_control(tmp_path / "control.csv", {name: xyz + np.array([0, 0, 640]) for name, xyz in survey.control.items()})
    given = {"CONTROL": tmp_path / "control.csv", "CRS": "EPSG:4547", "REPORT": tmp_path / "report.html"}
    for tool, name in (("register", "TARGETS"), ("resection", "OBSERVATIONS")):
        result = run(tool, **given, **{name: tmp_path / "targets.csv"}, SIGMA_LEVEL=1.5, LEVELLED=True)
        assert "The CRS and the height give 0.999896, which agrees" in result.log.text
        assert "levelled to 1.5″, as given" in (tmp_path / "report.html").read_text()


def test_partial_control_through_the_tools(run, tmp_path):
    survey = simulate(NAMED_PAIRS, 4)
    listed = [[name, *xyz] for name, xyz in survey.control.items()]
    listed[2][3] = listed[5][1] = listed[5][2] = ""
    write_table(tmp_path / "control.csv", ("id", "easting", "northing", "height"), listed)
    write_table(tmp_path / "targets.csv", HEADERS, survey.rows)
    given = {"CONTROL": tmp_path / "control.csv", "RESIDUALS": "memory:", "REPORT": tmp_path / "report.html"}
    result = run("resection", **given, OBSERVATIONS=tmp_path / "targets.csv", SIGMA_ANGLE=5)
    assert {row["target"] for row in rows(result["RESIDUALS"]) if row["dz"] is None} == {"CP303"}
    result = run("register", **given, TARGETS=tmp_path / "targets.csv", POINTS="memory:")
    truth = np.array([pose.position for pose in survey.poses.values()])
    assert columns(rows(result["OUTPUT"]), "x", "y", "z") == pytest.approx(truth, abs=0.003)
    assert "CP303, CP306" in run("checkpoints", MEASURED=result["POINTS"], CONTROL=given["CONTROL"]).log.text
    write_table(given["CONTROL"], ("id", "easting", "northing", "height"), [[*row[:3], ""] for row in listed[:5]])
    with refused("No point of control.csv has a height"):
        run("register", **given, TARGETS=tmp_path / "targets.csv")
