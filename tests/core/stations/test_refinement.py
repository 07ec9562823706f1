import numpy as np
import pytest

from tunnel_survey.benchmarks.targets import weak_station


@pytest.mark.parametrize("options", [{"point_to_point": True}, {"furnished": False, "stated": False}])
def test_a_weak_station_is_brought_in_and_none_slides(options):
    misses, result = weak_station(**options)
    assert np.linalg.norm(misses, axis=1).max() < 0.001
    assert all(joint.after < joint.before / 3 and "slide" in joint.unfixed for joint in result.joints)
