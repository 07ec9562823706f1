import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline

from tunnel_survey.core.geometry.trajectory import Calibration, Trajectory


@pytest.mark.parametrize("rate", [10, 200])
def test_the_tuned_placing_of_profiles_agrees_with_the_plain_one(rate):
    rng, clock = np.random.default_rng(0), 4e5 + np.arange(0, 3, 1 / rate)
    sway = np.sin(np.outer(clock, [5, 3, 1]))
    path = Trajectory(
        clock, np.array([5e5, 3e6, 0]) + np.outer(clock - 4e5, [2, 1, 0]) + 0.01 * sway, 0.03 * sway, grid_scale=0.9996
    )
    calibration = Calibration(np.array([0.1, 0.2, -0.9]), np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0.0]]))
    times, points = 4e5 + rng.uniform(1, 2, 30_000), rng.uniform(-8, 8, (30_000, 3))
    assert np.abs(path.place(times, points, calibration) - path.to_map(times, calibration.to_body(points))).max() < 2e-6
    # In order, with a pause in the returns and a burst at one time.
    times = np.sort(np.where(np.abs(times - 4e5 - 1.5) < 0.02, 4e5 + 1.2, times))
    assert np.abs(path.place(times, points, calibration) - path.to_map(times, calibration.to_body(points))).max() < 2e-6


def test_poses_between_rows_lie_on_hermites_cubic():
    rng = np.random.default_rng(0)
    clock, values = np.cumsum(rng.uniform(0.5, 1.5, 30)), rng.normal(size=(30, 6))
    times = np.append(rng.uniform(clock[0], clock[-1], 200), clock)
    plain = CubicHermiteSpline(clock, values, np.gradient(values, clock, axis=0, edge_order=2))(times)
    assert np.hstack(Trajectory(clock, values[:, :3], values[:, 3:]).at(times)) == pytest.approx(plain)
