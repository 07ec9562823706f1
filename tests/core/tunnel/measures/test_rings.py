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


def test_a_step_is_measured_in_a_noisy_scan():
    lining = Segmental(np.outer(np.arange(30) == 10, [0.025, 0]), np.zeros(30), np.zeros((30, 6)))
    points = bench.survey(sim.Tunnel(bench.ROUTE, lining), 12_000).xyz
    cloud = MemoryCloud(points + np.random.default_rng(0).normal(0, 0.005, points.shape))
    joints = bench.inspected(bench.find_rings, cloud, bench.projector()).joints
    steps = {round(j.chainage, 1): np.abs(j.steps[:, 1]).max(initial=0) for j in joints if j.kind == "ring"}
    assert {at for at, step in steps.items() if step > 0.015} == {12.0, 13.2}
    assert (steps[12.0], steps[13.2]) == pytest.approx((0.025, 0.025), abs=0.006)
