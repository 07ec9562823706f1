import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tunnel_survey.core.geometry.robust import rms
from tunnel_survey.core.geometry.spheres import fit_sphere

SCANNER = np.zeros(3)
FAR = np.array([500_000.0, 3_381_000.0, 20.0])

RADIUS = 0.0725


def sphere_patch(rng, spacing, noise=0.001):
    """A sphere on a stem before a wall, with mixed returns at its rim."""
    centre = np.array([0.0, 8.0, 0.0]) + rng.uniform(-0.01, 0.01, 3)
    x, z = np.meshgrid(*[np.arange(-0.11, 0.11, spacing)] * 2)
    rays = np.column_stack([x.ravel(), np.full(x.size, 8.0), z.ravel()])
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    passing = np.linalg.norm(np.cross(rays, centre), axis=1)
    ranges = np.where((np.abs(x.ravel()) < 0.01) & (z.ravel() < 0), 7.99, 8.15)
    ranges = np.where(passing < RADIUS, rays @ centre - np.sqrt(np.abs(RADIUS**2 - passing**2)), ranges)
    mixed = np.abs(passing - RADIUS) < 0.003
    ranges[mixed] += rng.uniform(0, 0.1, mixed.sum())
    return rays * (ranges + rng.normal(0, noise, len(rays)))[:, None], centre


@given(st.integers(0, 10**6), st.floats(0.003, 0.012), st.sampled_from([RADIUS, None]))
def test_a_sphere_is_found_among_its_stem_and_wall(seed, spacing, radius):
    points, centre = sphere_patch(np.random.default_rng(seed), spacing)
    sphere = fit_sphere(points + FAR, radius, FAR)
    assert np.linalg.norm(sphere.centre - FAR - centre) < 0.0015
    assert sphere.radius == pytest.approx(RADIUS, abs=0.001)


@pytest.mark.parametrize("spacing", [0.025, 0.008])
def test_a_spheres_sigma_matches_its_error(spacing):
    rng = np.random.default_rng(1)
    patches = [sphere_patch(rng, spacing) for _ in range(40)]
    fits = [(fit_sphere(points, RADIUS, SCANNER), centre) for points, centre in patches]
    errors = np.array([sphere.centre - centre for sphere, centre in fits])
    assert 0.6 < rms(errors) / rms([sphere.sigma for sphere, _ in fits]) < 1.3
    assert np.abs(errors.mean(axis=0)).max() < 0.00015


def test_too_few_points_or_a_line_fix_no_sphere():
    assert fit_sphere(np.eye(3), RADIUS) is None
    assert fit_sphere(np.outer(np.arange(30.0), [0.01, 0, 0]), RADIUS) is None
    assert fit_sphere(np.zeros((30, 3))) is None


def test_free_radii_of_real_spheres(shared):
    paths = sorted((shared / "data/nist-spheres").glob("*.xyz"))
    radii = [fit_sphere(np.loadtxt(path), None, SCANNER).radius for path in paths]
    assert radii == pytest.approx([0.05] * 6, abs=0.001)
