import numpy as np
import pytest

from tunnel_survey.core.geometry.projection import Projector
from tunnel_survey.core.simulate.route import Route, RouteElement, curve


@pytest.mark.parametrize(
    "route",
    [
        Route(curve(50, 60, 880, 200), gradient=0.025),
        Route([RouteElement(900, 0.01, 0.01)], gradient=0.04),
        Route([RouteElement(30_000)]),
    ],
    ids=["curve", "helix", "long"],
)
def test_the_tuned_projection_agrees_with_the_plain_one(route):
    local = np.random.default_rng(0).uniform([0, -6, -6], [route.length, 6, 6], (20_000, 3))
    points = route.alignment.to_map(local)
    which, *found = Projector(route.alignment, 10).project(np.vstack([points, points[:5] + 5e4]))
    assert len(which) == len(points)
    errors = np.abs(np.column_stack(found) - route.alignment.project(points)).max(axis=0)
    assert np.all(errors < [0.003, 0.0001, 0.0001])
