"""The fit of many linings at once, against one plain fit with numerical derivatives."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from tunnel_survey.core.tunnel.lining import circle_start, fit_linings


def misfit(values, points):
    u, v = (points[:, 1:] - values[:2] - np.outer(points[:, 0], values[5:])).T
    angle = np.arctan2(v, u)
    return np.hypot(u, v) - values[2] / np.sqrt(1 + values[3] * np.cos(2 * angle) + values[4] * np.sin(2 * angle))


def plain_fit(points, values, free):
    def whole(some):
        return np.bincount(free, some, 7)

    for _ in range(8):
        left = misfit(values, points)
        root = np.maximum(1 - (left / (4.5 * 1.4826 * np.median(np.abs(left[np.abs(left) < 0.06])))) ** 2, 0)
        values = whole(least_squares(lambda some, root=root: root * misfit(whole(some), points), values[free]).x)
    return values


def slab(count, seed, ovality):
    rng = np.random.default_rng(seed)
    angle = np.sort(rng.uniform(-2.4, 2.4, count))
    reach = 2.75 + ovality * np.cos(2 * angle + seed) + rng.normal(0, 0.001, count) - 0.03 * (rng.random(count) < 0.1)
    return np.column_stack([rng.uniform(-0.4, 0.4, count), 0.1 + reach * np.sin(angle), 1.8 + reach * np.cos(angle)])


@pytest.mark.parametrize(("free", "ovality"), [([0, 1, 2, 5, 6], 0), (list(range(7)), 0.004)])
def test_a_batch_gives_each_slab_its_own_plain_fit(free, ovality):
    slabs = [slab(count, seed, ovality) for seed, count in enumerate((3000, 400, 1200))]
    starts = [circle_start(own[::10, 1:]) for own in slabs]
    *found, too_few, unstarted = fit_linings(
        [*slabs, slabs[0][:9], slabs[0]], [*starts, starts[0], None], len(free) == 7
    )
    assert too_few is unstarted is None
    for lining, points, start in zip(found, slabs, starts):
        assert lining.values[:5] == pytest.approx(plain_fit(points, start, free)[:5], abs=2e-5)
        assert lining.values == pytest.approx(fit_linings([points], [start], len(free) == 7)[0].values, abs=1e-9)
