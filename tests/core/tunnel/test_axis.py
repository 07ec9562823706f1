import numpy as np
import pytest

from tunnel_survey.benchmarks.geometry import SPIRAL, axis_errors, swept
from tunnel_survey.core.errors import InputError
from tunnel_survey.core.formats.cloud import MemoryCloud
from tunnel_survey.core.runtime.progress import SILENT
from tunnel_survey.core.simulate.route import Route, RouteElement, curve
from tunnel_survey.core.simulate.scanner import Scanner
from tunnel_survey.core.simulate.tunnel import Furniture, Tunnel, box, ellipse
from tunnel_survey.core.tunnel.axis import find_axis, sampling

BEND = Route(curve(20, 20, 30, 300))
REVERSE_CURVE = [
    RouteElement(30),
    RouteElement(30, 0, 0.0025),
    RouteElement(40, 0.0025, 0.0025),
    RouteElement(30, 0.0025, 0),
    RouteElement(30, 0, -0.004),
]
COMPOUND_CURVE = [RouteElement(40, -0.004, -0.004), RouteElement(40, -0.001, -0.001), RouteElement(30)]


def axis_of(points, **options):
    return find_axis(MemoryCloud(points), **options)


def assert_true_to(axis, route, limit=0.002, joints=1.0):
    assert axis_errors(axis, route).max() < limit
    assert [element.kind for element in axis.elements] == [piece.kind for piece in route.pieces]
    assert [element.end for element in axis.elements] == pytest.approx(
        np.cumsum([p.length for p in route.pieces]), abs=joints
    )


def test_a_long_spiral():
    axis = axis_of(swept(Tunnel(SPIRAL), 400))
    assert_true_to(axis, SPIRAL)
    assert axis.elements[2].radius == pytest.approx(200, abs=0.5)
    assert axis.elements[2].turn == "right"
    turns = np.diff(np.unwrap(np.arctan2(*np.diff(axis.alignment.vertices[:, :2], axis=0).T)))
    assert np.abs(turns).max() < 1.05 * 0.25 / 200


@pytest.mark.parametrize(
    "route",
    [
        Route(REVERSE_CURVE + COMPOUND_CURVE, bearing=180),
        Route(curve(20, 20, 30, -300), bearing=271, gradient=0.4),
        Route(curve(0, 0, 420, -60), gradient=0.04),
        Route([RouteElement(60)], (38_500_000.0, 3_381_000.0, 4000.0), 0, -0.03, [(15, 30, 0.02)]),
        Route([RouteElement(7)], bearing=33),
    ],
    ids=["reverse and compound curves", "steep", "over itself", "north, with a vertical curve", "a stub"],
)
def test_routes(route):
    assert_true_to(axis_of(swept(Tunnel(route), 500)), route)


@pytest.mark.parametrize("tunnel", [Tunnel(BEND, ellipse(2.8, 2.7, 20)), Tunnel(BEND, box(4.5, 2.6), Furniture())])
def test_other_shapes(tunnel):
    assert_true_to(axis_of(swept(tunnel)), BEND, joints=1.5)


def test_a_gap_is_bridged_and_reported():
    route = Route(curve(30, 30, 70, 300), gradient=0.01)
    points = swept(Tunnel(route), 500)
    along = route.alignment.project(points)[:, 0]
    axis = axis_of(points[(along < 80) | (along > 110)])
    assert_true_to(axis, route)
    assert axis.gaps == [pytest.approx((80, 110), abs=1)]
    assert axis.elements[2].coverage == pytest.approx(4 / 7, abs=0.03)
    assert "bridged, not measured" in next(axis.warnings())


def test_separate_profiles():
    points = (
        Scanner().sweep(Tunnel(BEND), np.repeat(np.arange(0.0, 110, 2.0) + 0.01, 1000), np.random.default_rng(0)).xyz
    )
    assert axis_errors(axis_of(points), BEND).max() < 0.002


def test_open_ground_and_a_second_bore_are_left_out_with_a_warning():
    rng = np.random.default_rng(0)
    cutting = np.column_stack([rng.uniform(-40, 0, 30000), rng.uniform(-25, 25, 30000), np.zeros(30000)])
    cutting[:, 2] = np.maximum(np.abs(cutting[:, 1]) - 4, 0) / 2 - 2
    points = swept(Tunnel(BEND), 600)
    axis = axis_of(np.vstack([BEND.alignment.to_map(cutting), points, points[:40000] + np.array([-8, 12, 0])]))
    assert_true_to(axis, BEND, joints=1.5)
    assert "second bore" in next(axis.warnings())


def test_rings_that_wander_do_not_split_the_elements():
    route = Route(curve(50, 40, 70, 300))
    local = route.alignment.project(swept(Tunnel(route), 500))
    local[:, 1:] += np.random.default_rng(1).normal(0, 0.003, (300, 2))[(local[:, 0] / 1.2).astype(int)]
    axis = axis_of(route.alignment.to_map(local))
    assert_true_to(axis, route, limit=0.005, joints=3)
    assert abs(axis.elements[2].radius - 300) < 4 * axis.elements[2].sigma_radius


def test_chainage_follows_the_scan_unless_reversed():
    route = Route([RouteElement(20)], bearing=250)
    points = swept(Tunnel(route))
    for order, reverse, start in ((1, False, 0), (-1, False, 20), (1, True, 20)):
        axis = axis_of(points[::order], start_chainage=1000, reverse=reverse)
        assert route.alignment.project(axis.alignment.vertices[:1])[0, 0] == pytest.approx(start, abs=0.1)
        assert axis.elements[0].start == 1000


def test_the_sample_is_bounded_and_the_same_in_any_chunks(monkeypatch):
    monkeypatch.setattr(sampling, "_BUDGET", 5000)
    points = np.random.default_rng(0).exponential(5, (60_000, 3))
    whole, chunked = (sampling.even_sample(MemoryCloud(points, chunk_points=n), SILENT) for n in (60_000, 1000))
    assert np.array_equal(whole, chunked)
    assert 3500 < len(whole) < 5300


def no_tunnels():
    rng = np.random.default_rng(0)
    cube, normal = rng.random((30000, 3)), rng.normal(size=(30000, 3))
    yield "a volume", cube * [50, 6, 6]
    yield "a plane", cube * [50, 30, 0.01]
    yield "hills", np.column_stack([cube[:, :2] * 60, 3 * np.sin(cube[:, 1] * 15)])
    yield "a ball", 8 * normal / np.linalg.norm(normal, axis=1)[:, None]
    yield "a shaft", np.column_stack([3 * np.cos(7 * cube[:, 0]), 3 * np.sin(7 * cube[:, 0]), 40 * cube[:, 2]])
    yield "a wire", cube * [100, 0, 0]
    yield "one point", np.ones((500, 3))


@pytest.mark.parametrize("points", [pytest.param(points, id=name) for name, points in no_tunnels()])
def test_what_is_no_tunnel_is_refused(points):
    with pytest.raises(InputError, match="No tunnel was found"):
        axis_of(points)
