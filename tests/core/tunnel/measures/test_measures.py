"""The numerics of the inspection tools, against simulated truth."""

import numpy as np
import pytest
from brute_force import distance_by_brute_force

from tunnel_survey.benchmarks import inspection as bench
from tunnel_survey.core.formats.cloud import MemoryCloud
from tunnel_survey.core.geometry.alignment import Alignment
from tunnel_survey.core.geometry.contour import Circle, Contour
from tunnel_survey.core.simulate import tunnel as sim
from tunnel_survey.core.simulate.route import Route, RouteElement
from tunnel_survey.core.tunnel.gauge import SweptGauge
from tunnel_survey.core.tunnel.measures import deviation
from tunnel_survey.core.tunnel.measures.clearance import nearest
from tunnel_survey.core.tunnel.measures.clearance.sweep import find_clearance
from tunnel_survey.core.tunnel.stretch import Stretch
from tunnel_survey.core.tunnel.surface.growing import median_of_five


def test_the_quick_median_is_a_median():
    from scipy.ndimage import median_filter

    values = np.random.default_rng(0).normal(size=(30, 20))
    assert np.array_equal(median_of_five(values, 1), median_filter(values, (1, 5), mode="nearest"))


@pytest.mark.parametrize("shape", ["round", "box", "raw rock"])
def test_classes(shape):
    lining, floor, fittings, noise = bench.class_scores(bench.survey(bench.SHAPES[shape], 4000, seed=5))
    assert min(lining, floor) > 0.98
    assert fittings > 0.95
    assert noise > 0.85


def test_volumes():
    assert np.abs(bench.volume_errors(5000, seed=5)).max() < 0.02


def test_the_rasters_of_stretches_join_exactly():
    cloud = MemoryCloud(bench.survey(sim.Tunnel(bench.ROUTE), 3000))
    design = deviation.DesignProfile([(-np.inf, Circle(2.74))])
    whole, *pieces = (
        bench.inspected(
            deviation.find_deviation,
            cloud,
            bench.projector(),
            design,
            deviation.DeviationSettings(stretch=Stretch(*ends)),
        )
        for ends in ((0, 31), (0, 10), (10, 20), (20, 31))
    )
    np.testing.assert_array_equal(np.vstack([piece.raster for piece in pieces]), whole.raster)


def test_ovalisation_is_found_and_fittings_are_not():
    crown, width, flagged, flagged_without_registration = bench.change_figures(4000, seed=5)
    assert max(crown, width) < 0.0005
    assert max(flagged, flagged_without_registration) < 0.05


@pytest.mark.parametrize("seed", [5, 6])
def test_a_cable_fouls_and_strays_do_not(seed):
    assert bench.cable_figures(5000, seed) == [1, 0]


@pytest.mark.parametrize("direction", [(1, 0, 0), (1, 0.1, 0.05), (0, 1, 0), (0, 0, 1)])
def test_a_cable_with_one_point_in_each_half_metre_is_not_missed(direction):
    cable = np.array([15, 0, 0.2]) + np.outer(np.arange(-2, 3) * 0.5, direction)
    points = np.vstack([bench.survey(sim.Tunnel(bench.ROUTE), 1000).xyz, bench.ROUTE.alignment.to_map(cable)])
    gauge = SweptGauge(bench.GAUGE, bench.ROUTE.alignment)
    found = bench.inspected(find_clearance, MemoryCloud(points), bench.projector(), gauge, nearest.ClearanceSettings())
    assert found.minimum == pytest.approx(bench.GAUGE.measure(*cable[:, 1:].T)[1].min(), abs=0.0002)


def test_thinning_a_crowded_gauge_keeps_the_least_clearance(monkeypatch):
    points, gauge = bench.survey(sim.Tunnel(bench.ROUTE), 4000).xyz, Contour(bench.GAUGE.vertices * 1.9)
    arguments = (
        MemoryCloud(points),
        bench.projector(),
        SweptGauge(gauge, bench.ROUTE.alignment),
        nearest.ClearanceSettings(least_points=1),
    )
    monkeypatch.setattr(nearest, "_MOST_ROWS", 1000)
    found = bench.inspected(find_clearance, *arguments).summary["clearance"]
    local = bench.ROUTE.alignment.project(points)
    distance = distance_by_brute_force(gauge.vertices, local[:, 1:])
    assert found == pytest.approx([distance[np.rint(local[:, 0]) == at].min() for at in range(31)], abs=0.001)


def test_cant_and_widening_follow_the_curve():
    line = Route([RouteElement(100, 1 / 300, 1 / 300)]).alignment
    gauge = SweptGauge(
        Contour(np.array([(-1, 0), (-1, 4), (1, 4), (1, 0.0)])), line, np.array([[0, 0.15, 0]]), 1.5, (22, 16)
    )
    assert gauge.widening(np.array([50.0])).ravel() == pytest.approx([(22**2 - 16**2) / 2400, 16**2 / 2400], abs=2e-4)
    corners = gauge.outline(50.0)
    assert corners[:, 0].max() == pytest.approx((1 + 16**2 / 2400) * np.sqrt(0.99) + 0.4, abs=2e-4)
    assert gauge.contour.measure(*gauge.from_section(np.full(5, 50.0), *corners.T))[1] == pytest.approx(0, abs=1e-9)
    straight = SweptGauge(gauge.contour, Alignment(np.array([[0, 0, 0], [99, 0, 3.0]])), None, 1.5, (22, 16))
    assert straight.widening(np.array([50.0])) == pytest.approx(0)
