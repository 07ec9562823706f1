"""Unnamed targets in layouts that repeat."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import columns, rows

from tunnel_survey.core.formats.control import write_control
from tunnel_survey.core.formats.text import write_table
from tunnel_survey.core.simulate.crews import HEADERS, ON_PAIRS, simulate


def test_resection_takes_the_table_of_detected_targets(run, tmp_path):
    survey = simulate(replace(ON_PAIRS, stations=4, spheres="scattered", lift=0.1), 4)
    write_table(tmp_path / "targets.csv", HEADERS, survey.rows)
    write_control(tmp_path / "control.csv", survey.control)
    result = run(
        "resection", OBSERVATIONS=tmp_path / "targets.csv", CONTROL=tmp_path / "control.csv", RESIDUALS="memory:"
    )
    truth = np.array([pose.position for pose in survey.poses.values()])
    assert columns(rows(result["OUTPUT"]), "x", "y", "z") == pytest.approx(truth, abs=0.003)
    assert {row["target"] for row in rows(result["RESIDUALS"])} <= set(survey.control)
