import numpy as np
import pytest

from tunnel_survey.core.geometry.voxels import Cubes, voxel_keys, voxel_means


@pytest.mark.parametrize("spread", [0.5, 50])
def test_cubes_and_their_means_agree_with_a_plain_sort(spread):
    rng = np.random.default_rng(0)
    rows = rng.normal(0, spread, (3000, 4)).repeat(3, axis=0) + rng.normal(0, 0.05, (9000, 4))
    keys, index, counts = np.unique(voxel_keys(rows[:, :3], 0.25), return_inverse=True, return_counts=True)
    cubes = Cubes.of(rows[:, :3], 0.25)
    assert all(map(np.array_equal, (cubes.keys, cubes.index, cubes.counts), (keys, index, counts)))
    plain = np.column_stack([np.bincount(index, column) / counts for column in rows.T])
    assert voxel_means(rows, 0.25) == pytest.approx(plain)
