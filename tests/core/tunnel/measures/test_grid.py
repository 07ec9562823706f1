import numpy as np
import pytest

from tunnel_survey.core.tunnel.grid import sums_between


@pytest.mark.parametrize("count", [3, 40])
def test_sums_between_edges_are_a_histogram(count):
    run, values = np.random.default_rng(0).uniform(-1, 11, (2, 50_000)).astype(np.float32)
    edges = np.linspace(0, 10, count, dtype=np.float32)
    plain = [np.histogram(run, edges, weights=own)[0] for own in (None, values.astype(float))]
    assert sums_between(edges, run, [values]) == pytest.approx(np.array(plain), rel=1e-5)
