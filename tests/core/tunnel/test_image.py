import numpy as np
import pytest
from scipy import ndimage

from tunnel_survey.core.tunnel.image.filling import filled


def test_the_spaces_between_profiles_are_closed_but_not_missing_profiles():
    counts = np.zeros((400, 200), np.float32)
    counts[::8], counts[200:240] = 1, 0
    image = filled(7 * counts, counts, 0.005)
    assert image[8:190] == pytest.approx(7, abs=0.01)
    assert np.isnan(image[200:235]).all()


def test_a_space_takes_the_plain_mean_of_the_points_round_it():
    rng = np.random.default_rng(0)
    counts = rng.poisson(1.5, (70, 90)).astype(np.float32)
    sums = counts * rng.uniform(0.5, 1.5, counts.shape).astype(np.float32)
    total, count = (ndimage.uniform_filter(own, 3, mode="constant") for own in (sums, counts))
    plain = np.where(counts > 0, sums / np.maximum(counts, 1), total / count)
    assert filled(sums, counts, 0.005) == pytest.approx(plain, rel=1e-5)
