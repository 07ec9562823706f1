import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tunnel_survey.core.geometry.alignment import Alignment
from tunnel_survey.core.geometry.pose import Pose, fit_rigid, from_polar, levelled_rotation, to_polar

NORTH = np.array([[0.0, 0, 0], [0, 10, 0], [0, 10, 0], [0, 20, 0]])


def test_the_frames_are_those_of_the_manual():
    assert from_polar(np.array([np.pi / 2, np.pi / 2, 2])) == pytest.approx([2, 0, 0])
    assert to_polar(np.array([-1.0, 0, 1])) == pytest.approx([1.5 * np.pi, np.pi / 4, np.sqrt(2)])
    east = Pose(np.zeros(3), levelled_rotation(np.pi / 2), 1.001)
    assert east.heading == pytest.approx(90)
    assert east.to_map(np.array([0, 100.0, 1]), curvature=True) == pytest.approx([100.1, 0, 1.000785], abs=1e-6)
    assert Alignment(NORTH).project(np.array([[2.0, 25, 3]]))[0] == pytest.approx([25, 2, 3])


@given(st.integers(0, 10**6))
def test_a_rigid_fit_recovers_the_pose_and_never_mirrors(seed):
    rng = np.random.default_rng(seed)
    truth, points = (
        Pose(rng.normal(0, 1e6, 3), Rotation.from_rotvec(rng.normal(size=3)).as_matrix()),
        rng.normal(0, 9, (5, 3)),
    )
    assert fit_rigid(points, truth.to_map(points)).rotation == pytest.approx(truth.rotation, abs=1e-8)
    assert np.linalg.det(fit_rigid(points, points[:, [1, 0, 2]]).rotation) == pytest.approx(1)
