import numpy as np
import pytest

from tunnel_survey.core.errors import InputError
from tunnel_survey.core.tunnel.measures.rings.rhythm import pick_joints


def scores_of(joints, strength=30.0):
    scores = np.random.default_rng(0).normal(0, 1, round(100 * max(joints)) + 100)
    scores[np.rint(100 * np.array(joints)).astype(int)] = strength
    return scores


@pytest.mark.parametrize(
    "widths",
    [
        [1.2] * 8 + [0.6] * 4 + [1.2] * 8,
        [1.2] * 8 + [0.6] * 2 + [1.2] * 8,
        [1.5] * 10 + [1.2] * 12,
        [1.5] * 10 + [1.2] * 10,
        [1.0] * 12 + [2.0] * 5,
        [1.2] * 6 + [0.9] + [1.2] * 6,
    ],
)
def test_each_ring_is_one_ring_whatever_its_width(widths):
    joints = np.cumsum([0.5, *widths])
    picked = pick_joints(scores_of(joints), None)
    assert picked.bins / 100 == pytest.approx(joints)
    assert picked.rings.tolist() == [1] * len(widths)


def test_a_missed_joint_is_counted_in_the_width_of_its_neighbours():
    joints = np.cumsum([0.5] + [1.5] * 12 + [1.2] * 8)
    picked = pick_joints(scores_of(np.delete(joints, [4, 16])), None)
    assert (picked.width, picked.rings.sum(), np.flatnonzero(picked.rings == 2).tolist()) == (1.5, 20, [3, 14])


def test_the_edge_of_a_box_is_no_joint_and_a_cast_lining_has_no_rings():
    joints = 0.5 + 1.2 * np.arange(12)
    scores = scores_of(joints)
    scores[[590, 1022]] = 12, 20
    assert pick_joints(scores, None).bins / 100 == pytest.approx(joints)
    with pytest.raises(InputError, match="No regular ring joints"):
        pick_joints(scores_of([1.0, 2.7, 3.4, 6.1, 7.2, 9.5, 10.9]), None)
