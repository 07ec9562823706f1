import numpy as np
import pytest
from sites import with_equation

from tunnel_survey.benchmarks import inspection as bench
from tunnel_survey.core.formats.cloud import MemoryCloud
from tunnel_survey.core.geometry.projection import Projector
from tunnel_survey.core.simulate import tunnel as sim
from tunnel_survey.core.simulate.segments import Segmental


@pytest.mark.parametrize("options", [{"taper": 0.02, "width": 1.5}, {"groove": 0.0}])
def test_rings(options):
    found, false, ring_steps, segment_steps, ovality, *_ = bench.ring_figures(10_000, 5, **options)
    assert (found, false) == (1, 0)
    assert max(ring_steps, segment_steps, ovality) < 0.001


def test_no_ring_spans_a_station_equation():
    cloud = MemoryCloud(bench.survey(sim.Tunnel(bench.ROUTE, Segmental.random(30, np.random.default_rng(3))), 9000))
    found = bench.inspected(bench.find_rings, cloud, Projector(with_equation(bench.ROUTE.alignment, 15, 37), 20))
    assert len(found.rings) > 20
    assert [ring.end - ring.start for ring in found.rings] == pytest.approx([1.2] * len(found.rings), abs=0.05)
