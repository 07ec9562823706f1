import numpy as np
import pytest

from tunnel_survey.core.simulate.route import Route, curve
from tunnel_survey.core.tunnel.cant import Cant, signed


def test_each_curve_of_a_line_gives_its_own_sign():
    line = Route(curve(20, 40, 60, 400) + curve(20, 40, 60, -400)).alignment
    ramps = np.array([20, 60, 120, 160, 200, 240, 300, 340])
    result = signed(np.column_stack([ramps, [0, 0.1, 0.1, 0] * 2, np.zeros(8)]), line)
    assert Cant(result.rows).at(np.array([40.0, 90, 180, 220, 270])) == pytest.approx([0.05, 0.1, 0, -0.05, -0.1])
