import numpy as np
import pytest


def test_a_real_sbet(shared):
    from tunnel_survey.core.formats.sbet import read_sbet

    found = read_sbet(shared / "data" / "formats" / "2-points.sbet", lambda *degrees: np.column_stack(degrees))
    assert found.position[0] == pytest.approx([-116.9782, 32.5452, 107.7153], abs=1e-4)
