import numpy as np
import pytest
from brute_force import distance_by_brute_force
from hypothesis import given
from hypothesis import strategies as st

from tunnel_survey.benchmarks import inspection as bench
from tunnel_survey.core.geometry.contour import Contour


@given(st.integers(0, 1000), st.sampled_from([5, 20, 200]))
def test_distances_from_any_contour(seed, corners):
    rng = np.random.default_rng(seed)
    angles = (np.arange(corners) + rng.uniform(0, 0.8, corners)) * 2 * np.pi / corners
    vertices = np.column_stack([np.cos(angles), np.sin(angles)]) * (3 + rng.uniform(-4, 4, (corners, 1)) / corners)
    points = rng.uniform(-6, 6, (500, 2))
    assert Contour(vertices).measure(*points.T)[1] == pytest.approx(distance_by_brute_force(vertices, points), abs=1e-3)


def test_the_table_of_a_contour_keeps_to_its_slack():
    points = np.random.default_rng(0).uniform(-5, 5, (20_000, 2))
    errors = np.abs(bench.GAUGE.measure_quickly(*points.T)[1] - bench.GAUGE.measure(*points.T)[1])
    assert errors.max() < bench.GAUGE.slack
    assert np.percentile(errors, 95) < 0.0001
