import numpy as np
import pytest
from scipy import signal

from tunnel_survey.core.geometry.smoothing import savitzky_golay, smooth


def test_smoothing_bridges_gaps_and_ignores_outliers():
    place = np.arange(300.0)
    truth = 1000 + 0.02 * place + 0.05 * np.sin(place / 40)
    values, weights = truth + np.random.default_rng(0).normal(0, 0.001, 300), np.ones(300)
    values[[50, 51, 200]] += 0.3
    values[120:140], weights[120:140] = np.nan, 0
    assert np.abs(smooth(values, weights, 1.5, 0.001) - truth).max() < 0.0015


@pytest.mark.parametrize(("window", "degree", "derivative"), [(5, 1, 0), (11, 3, 1), (31, 5, 0), (41, 2, 0)])
def test_the_running_polynomial_is_scipys(window, degree, derivative):
    values = np.random.default_rng(0).normal(size=(41, 3))
    plain = signal.savgol_filter(values, window, degree, derivative, axis=0)
    assert savitzky_golay(values, window, degree, derivative) == pytest.approx(plain, abs=1e-9)
    assert savitzky_golay(values[:, 0], window, degree, derivative) == pytest.approx(plain[:, 0], abs=1e-9)
