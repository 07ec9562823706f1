import numpy as np
import pytest
from scipy import interpolate, ndimage

from tunnel_survey.core.tunnel.measures.image.filling import filled
from tunnel_survey.core.tunnel.measures.image.lighting import Lighting


def test_the_spaces_between_profiles_are_closed_but_not_missing_profiles():
    shades = np.zeros((400, 200), np.uint8)
    shades[::8], shades[200:240] = 7, 0
    image = filled(shades, 0.005)
    assert (image[8:190] == 7).all()
    assert not image[200:235].any()


@pytest.mark.parametrize("cell", [0.005, 0.0005])
def test_a_space_takes_the_plain_mean_of_the_pixels_round_it(cell):
    """The picture is large enough for its running totals to overflow."""
    rng = np.random.default_rng(0)
    shades = (rng.integers(1, 256, (500, 600)) * (rng.random((500, 600)) < 0.9)).astype(np.uint8)
    total, count = (ndimage.uniform_filter(own.astype(float), 3, mode="constant") for own in (shades, shades > 0))
    plain = np.where(shades > 0, shades, total / count)
    assert np.abs(filled(shades, cell) - plain).max() < 0.501


def test_the_lighting_is_bilinear_between_its_nodes():
    rng = np.random.default_rng(0)
    lighting = Lighting(np.arange(9) * 0.25, np.arange(7) * 0.1, rng.normal(5, 0.3, (9, 7)))
    runs, rounds, pixels = np.linspace(0.6, 2.0, 50), np.linspace(0, 0.6, 40), np.arange(0, 2000, 3)
    plain = interpolate.RegularGridInterpolator((lighting.runs, lighting.rounds), np.exp(lighting.logs))
    places = np.column_stack([runs[pixels // 40], rounds[pixels % 40]])
    assert lighting.at(runs, rounds, pixels) == pytest.approx(plain(places), rel=1e-5)
