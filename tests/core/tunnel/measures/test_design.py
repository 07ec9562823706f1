import numpy as np
import pytest

from tunnel_survey.core.geometry.contour import Circle, Contour
from tunnel_survey.core.tunnel.cant import Cant
from tunnel_survey.core.tunnel.design import DesignProfile

ROOM = np.array([(-2.3, -0.3), (-2.3, 4.5), (2.3, 4.5), (2.3, -0.3)])


def test_a_blended_outline_lies_where_its_deviation_is_nil():
    design = DesignProfile(
        [(0, Circle(2.75, (0, 1.85))), (10, Contour(ROOM * 1.3))], True, Cant(np.array([[0, 0.1, 0.05]]))
    )
    points = design.at(4.0).vertices
    assert design.measure(np.full(len(points), 4.0), *points.T)[1] == pytest.approx(0, abs=0.002)
