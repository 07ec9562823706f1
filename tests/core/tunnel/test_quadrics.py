"""The tuned steps from a slab to its outline, each against a plain one."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

from tunnel_survey.core.tunnel.outline import trace_outlines
from tunnel_survey.core.tunnel.quadrics import nearest
from tunnel_survey.core.tunnel.rays import find_wall, ray_directions, with_company


def box(count, thickness, seed=0):
    """A wide, low room, whose floor and roof the rays meet at a glance."""
    rng = np.random.default_rng(seed)
    angle = rng.uniform(-np.pi, np.pi, count)
    reach = np.minimum(6 / np.abs(np.sin(angle)), 2 / np.abs(np.cos(angle))) + rng.normal(0, 0.001, count)
    return np.column_stack([rng.uniform(-thickness, thickness, count), reach * np.sin(angle), reach * np.cos(angle)])


@pytest.mark.parametrize(("count", "thickness"), [(7, 0.1), (300, 0.01), (20_000, 2.0)])
def test_the_nearest_points_are_those_that_a_tree_finds(count, thickness):
    points, anchors, metric = box(count, thickness), box(200, thickness, 1), np.array([0.4, 1, 1])
    found = nearest(points.T.astype(np.float32), anchors.T.astype(np.float32), 15)
    plain = cKDTree(points * metric).query(anchors * metric, min(15, count))[0]
    assert np.linalg.norm((points[found] - anchors[:, None]) * metric, axis=2) == pytest.approx(plain, rel=2e-3)


def test_a_ray_meets_the_quadric_of_a_plain_fit():
    walls = [find_wall(box(count, 0.2, count), np.zeros(2), 360) for count in (6000, 6100, 2500)]
    outlines = trace_outlines(walls)
    for wall, outline in zip(walls, outlines):
        assert outline.ranges == pytest.approx(trace_outlines([wall])[0].ranges, abs=1e-7, nan_ok=True)
    wall, metric = walls[0], np.array([0.4, 1, 1])
    for ray in range(-40, 41, 4):
        near = wall.points[cKDTree(wall.points * metric).query(wall.anchors[ray] * metric, 30)[1]] - wall.anchors[ray]
        terms = np.column_stack([np.ones(30), near[:, 1], near[:, 1] ** 2, near[:, 0]])
        a, b, c, _ = np.linalg.solve(terms.T @ terms + np.diag([0, 1, 4, 11]) * 1e-6, terms.T @ near[:, 2])
        along, across = ray_directions(360)[ray] * outlines[0].ranges[ray] - wall.anchors[ray, 1:]
        assert across == pytest.approx(a + b * along + c * along**2, abs=2e-4)


def test_each_ray_keeps_its_outermost_layer_of_some_weight():
    rng, points = np.random.default_rng(0), box(3000, 0.2)
    points[:, 1:] *= rng.choice([1, 0.8, 1.3], (3000, 1), p=[0.6, 0.3, 0.1])
    ray, distance, kept = np.rint(np.arctan2(*points[:, 1:].T) / np.radians(3)) % 120, np.hypot(*points[:, 1:].T), []
    for number in range(120):
        own = np.flatnonzero(ray == number)[np.argsort(distance[ray == number])]
        layers = np.split(own, np.flatnonzero(np.diff(distance[own]) > 0.06) + 1)
        heaviest = max(map(len, layers))
        kept += list([layer for layer in layers if len(layer) >= max(heaviest / 4, min(heaviest, 2))][-1])
    assert sorted(find_wall(points, np.zeros(2), 120).points[:, 0]) == sorted(points[kept, 0])


def test_company_is_that_of_a_plain_count():
    points = np.random.default_rng(0).normal(0, 0.4, (600, 2))
    plain = np.sum(np.linalg.norm(points[:, None] - points, axis=2) < 0.08, axis=1) >= 4
    assert np.array_equal(with_company(points), plain)
