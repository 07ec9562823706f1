import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tunnel_survey.core.errors import InputError
from tunnel_survey.core.geometry.alignment import Alignment
from tunnel_survey.core.simulate.route import Route, curve

NORTH = np.array([[0.0, 0, 0], [0, 10, 0], [0, 10, 0], [0, 20, 0]])


@given(st.floats(0, 360), st.floats(-0.3, 0.3), st.floats(60, 2000))
def test_projection_undoes_placing(bearing, gradient, radius):
    line = Route(curve(10, 20, 50, radius), bearing=bearing, gradient=gradient).alignment
    local = np.random.default_rng(0).uniform([-5, -6, -6], [115, 6, 6], (300, 3))
    assert line.project(line.to_map(local)) == pytest.approx(local, abs=0.0003)


def test_chainage_may_jump_ahead_or_run_against_the_line():
    jumping = Alignment(NORTH, np.array([100.0, 110, 150, 160]))
    assert list(jumping.multiples(4)) == [100, 104, 108, 152, 156, 160]
    assert jumping.along_at(152.0) == 12
    backwards = Alignment(NORTH, np.array([20.0, 10, 10, 0]))
    assert backwards.project(np.array([[2.0, 5, 0]]))[0] == pytest.approx([15, -2, 0])
    with pytest.raises(InputError, match="stops rising after 110"):
        Alignment(NORTH, np.array([100.0, 110, 105, 115]))
    with pytest.raises(InputError, match="no length"):
        Alignment(NORTH[1:3])
