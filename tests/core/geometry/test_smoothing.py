import numpy as np

from tunnel_survey.core.geometry.smoothing import smooth


def test_smoothing_bridges_gaps_and_ignores_outliers():
    place = np.arange(300.0)
    truth = 1000 + 0.02 * place + 0.05 * np.sin(place / 40)
    values, weights = truth + np.random.default_rng(0).normal(0, 0.001, 300), np.ones(300)
    values[[50, 51, 200]] += 0.3
    values[120:140], weights[120:140] = np.nan, 0
    assert np.abs(smooth(values, weights, 1.5, 0.001) - truth).max() < 0.0015
