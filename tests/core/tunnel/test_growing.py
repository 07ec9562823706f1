from types import SimpleNamespace

import numpy as np
import pytest

from tunnel_survey.core.tunnel.surface.growing import _bridged


def test_a_gap_is_bridged_the_shorter_way():
    rng = np.random.default_rng(0)
    values, known = rng.normal(size=(25, 40)), rng.random((25, 40)) < 0.4
    known[[0, -1]], known[:, [0, -1]], plain = True, True, values.copy()
    for row, column in np.argwhere(~known):
        ways = []
        for line, given, at, size in (
            (values[row], known[row], column, 0.1),
            (values[:, column], known[:, column], row, 0.137),
        ):
            places = np.flatnonzero(given)
            ways.append(
                ((places[places > at][0] - places[places < at][-1]) * size, np.interp(at, places, line[places]))
            )
        plain[row, column] = min(ways)[1]
    assert _bridged(SimpleNamespace(cell=(0.137, 0.1)), values, known) == pytest.approx(plain)
