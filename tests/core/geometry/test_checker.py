import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tunnel_survey.core.geometry.checker import fit_checker
from tunnel_survey.core.geometry.pose import fit_rigid
from tunnel_survey.core.geometry.robust import rms

SCANNER = np.zeros(3)
FAR = np.array([500_000.0, 3_381_000.0, 20.0])


def checker_patch(rng, spacing, turn, size=0.3, blur=1e-6, disc=False):
    """A target on a grey wall, somewhere in a patch that is tilted at random."""
    x, y = (grid.ravel() for grid in np.meshgrid(*[np.arange(-size, size, step) for step in spacing]))
    centre = rng.uniform(-size / 4, size / 4, 2)
    u, v = ((np.column_stack([x, y]) - centre) @ Rotation.from_euler("z", turn).as_matrix()[:2, :2]).T
    on = (np.hypot(u, v) if disc else np.maximum(np.abs(u), np.abs(v))) < size / 2
    shade = np.where(on, 0.5 + 0.4 * np.tanh(u / blur) * np.tanh(v / blur), 0.4) + rng.normal(0, 0.02, len(x))
    tilt = Rotation.from_rotvec(rng.normal(size=3))
    points = tilt.apply(np.column_stack([x, y, rng.normal(0, 0.001, len(x))]))
    return points + FAR, shade, tilt.apply([*centre, 0.0]) + FAR


@pytest.mark.parametrize(
    ("spacing", "turn", "options", "size", "limit"),
    [
        ((0.004, 0.004), 0.5, {"blur": 0.003, "size": 0.15, "disc": True}, None, 0.0002),
        ((0.024, 0.024), 0.0, {}, None, 0.008),
        ((0.024, 0.024), 0.0, {}, 0.3, 0.005),
        ((0.024, 0.024), 0.3, {"disc": True}, 0.3, 0.003),
        ((0.04, 0.004), 0.78, {}, 0.3, 0.001),
        ((0.04, 0.004), 0.0, {}, None, 0.009),
    ],
)
def test_a_checkers_sigma_matches_its_error(spacing, turn, options, size, limit):
    rng = np.random.default_rng(2)
    patches = [checker_patch(rng, spacing, turn, **options) for _ in range(12)]
    fits = [(fit_checker(points, shade, size), centre) for points, shade, centre in patches]
    error = rms([checker.centre - centre for checker, centre in fits])
    assert error < limit
    assert 0.4 < error / rms([checker.sigma for checker, _ in fits]) < 1.6


@pytest.mark.parametrize("kind", ["plain", "noise", "stripe", "edge", "corner"])
def test_other_markings_are_no_checker(kind):
    rng = np.random.default_rng(3)
    x, y = rng.uniform(-0.2, 0.2, (2, 3000))
    marks = {"plain": 0 * x, "noise": rng.random(3000), "stripe": abs(x) < 0.03, "edge": x > 0}
    shade = marks.get(kind, (x > 0) & (y > 0)) + (kind != "plain") * rng.normal(0, 0.02, 3000)
    assert fit_checker(np.column_stack([x, y, 0 * x]), shade) is None


def test_real_checkers_fit_between_two_stations(shared):
    def centre(station, target):
        table = np.loadtxt(shared / f"data/checker-targets/SP{station}-T{target}.txt", comments="/")
        return fit_checker(table[:, :3], table[:, -1], viewpoint=SCANNER).centre

    first, second = (np.array([centre(station, target) for target in range(1, 5)]) for station in (1, 2))
    assert np.linalg.norm(fit_rigid(first, second).to_map(first) - second, axis=1).max() < 0.002
