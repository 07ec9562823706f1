import numpy as np
import pytest

from tunnel_survey.core.geometry.robust import biweight, robust_sigma
from tunnel_survey.core.tunnel.measures.rings.steps import measure_steps


def plain_step(across, beside, relief, noise):
    ends, variance = [], 0.0
    for side in (across < -0.03, across > 0.03):
        design = np.column_stack([np.ones(side.sum()), across[side], beside[side] - beside.mean()])
        residual = relief[side] - np.median(relief[side])
        for _ in range(3):
            scale = max(noise, robust_sigma(residual))
            weighted = design.T * biweight(residual / (4.5 * scale))
            inverse = np.linalg.inv(weighted @ design + np.diag([0, 1, 1]) * (scale / 0.01) ** 2)
            plane = inverse @ weighted @ relief[side]
            residual = relief[side] - design @ plane
        ends, variance = [*ends, plane[0]], variance + inverse[0, 0] * scale**2
    return ends[1] - ends[0], np.sqrt(variance)


def test_all_steps_at_once_are_those_of_plain_fits():
    rng = np.random.default_rng(0)
    place, (across, beside) = rng.choice(4, 2000, p=[0.6, 0.1, 0.297, 0.003]), rng.uniform(-0.35, 0.35, (2, 2000))
    relief = 0.002 * place * (across > 0) + 0.003 * beside + rng.standard_t(3, 2000) * 0.001
    found = np.transpose(measure_steps(place, 5, across, beside, relief, 0.0005))
    plain = [plain_step(*(own[place == n] for own in (across, beside, relief)), 0.0005) for n in range(3)]
    assert found[:3] == pytest.approx(np.array(plain), abs=1e-7)
    assert np.isnan(found[3:]).all()
