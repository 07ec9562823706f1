"""Each tuned function against the plain one that it stands for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from tunnel_survey.core.geometry import arrays

SEEDS, COUNTS = st.integers(0, 10**6), st.integers(1, 40)


@given(SEEDS, COUNTS, st.floats(0, 100))
def test_order_statistics(seed, count, percent):
    values = np.random.default_rng(seed).normal(size=count).round(1)
    assert arrays.percentile(values, percent) == pytest.approx(np.percentile(values, percent))
    assert arrays.median(values) == pytest.approx(np.median(values))
    size = 2 * (seed % (count // 2 + 1)) + 1
    assert np.array_equal(arrays.ring_medians(values, size), ndimage.median_filter(values, size, mode="wrap"))
    assert np.array_equal(arrays.rolled(values, seed % count), np.roll(values, seed % count))


@given(SEEDS, st.floats(0, 1))
def test_quantiles_of_rows_with_gaps(seed, share):
    rng = np.random.default_rng(seed)
    values, wanted = rng.normal(size=(20, 6)), rng.random((20, 6)) < 0.3
    plain = [np.quantile(row[own], share) if own.any() else np.inf for row, own in zip(values, wanted)]
    assert arrays.row_quantiles(values, wanted, share) == pytest.approx(plain)


@given(SEEDS, COUNTS, st.integers(1, 12), st.integers(1, 12))
def test_filters(seed, rows, height, width):
    grid, size = np.random.default_rng(seed).random((rows, 15), np.float32), (min(height, 2 * rows), width)
    assert np.array_equal(arrays.largest_around(grid, size), ndimage.maximum_filter(grid, size))
    assert np.array_equal(arrays.least_around(grid, size), ndimage.minimum_filter(grid, size))
    assert np.array_equal(arrays.opened(grid > 0.05, size), ndimage.grey_opening(grid > 0.05, size))
    for ours, theirs in (("symmetric", "reflect"), ("constant", "constant")):
        assert np.allclose(arrays.mean_around(grid, size, ours), ndimage.uniform_filter(grid, size, mode=theirs))


def test_limits_and_cells():
    assert arrays.limited(np.array([np.nan, -5, 0.5, 7]), 0, 1).tolist() == [0, 0, 0.5, 1]
    u, v = np.float32([[-9, 0.15, 0.25, 9], [1.05, 1.35, 9, -9]])
    assert arrays.raster_cells(u, v, np.array([0, 1]), 0.1, (3, 5)).tolist() == [0, 8, 14, 10]


def test_many_small_systems():
    rows = np.random.default_rng(0).normal(size=(50, 5, 9))
    sums = (rows @ rows.swapaxes(1, 2))[:, :4]
    plain = np.linalg.solve(sums[..., :4], sums[..., 4:])[..., 0]
    solved = arrays.solve_each(sums.transpose(1, 2, 0).copy()).T
    assert solved == pytest.approx(plain)


@given(SEEDS, COUNTS)
def test_sums_over_squares(seed, size):
    grid = np.random.default_rng(seed).integers(0, 256, (47, 61)).astype(np.uint8)
    plain = [[grid[i : i + size, j : j + size].sum() for j in range(0, 61, size)] for i in range(0, 47, size)]
    assert np.array_equal(arrays.block_sums(grid, size), plain)


@given(SEEDS, st.integers(0, 80))
def test_places_among_edges(seed, count):
    rng = np.random.default_rng(seed)
    edges, values = np.sort(rng.normal(size=count).round(1)), rng.normal(size=200).round(1)
    assert np.array_equal(arrays.places_among(edges, values), np.searchsorted(edges, values, side="right"))
