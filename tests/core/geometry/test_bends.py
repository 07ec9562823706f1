"""The tunnel tools through the toolbox, on inputs that would mislead and on a real tunnel."""

import numpy as np
import pytest

from tunnel_survey.core.geometry.alignment import Alignment
from tunnel_survey.core.geometry.bends import rounded
from tunnel_survey.core.simulate.route import Route, RouteElement, curve


@pytest.mark.parametrize("step", [5, 10, 20])
def test_a_curve_laid_through_stakes_keeps_within_its_stated_doubt(step):
    route = Route(curve(43, 60, 100, 350), gradient=0.01, vertical_curves=[(90, 100, 0.02)])
    along, fine = np.arange(0, route.length, step), np.arange(0.0, route.length - step)
    result = rounded(Alignment(route.alignment.frames(along).origin, along))
    errors = np.hypot(
        *route.alignment.project(result.alignment.frames(result.alignment.along_at(fine)).origin)[:, 1:].T
    )
    doubts = [max((size for start, end, size in result.doubts if start <= at <= end), default=0) for at in fine]
    assert np.all(errors < np.array(doubts) + 0.002)
    assert errors[(fine > 130) & (fine < 160)].max() < 0.0003


def test_a_true_line_is_left_alone_and_a_corner_is_named():
    arc = Route([RouteElement(200), RouteElement(50, 1 / 300, 1 / 300), RouteElement(200)]).alignment
    line = Alignment(arc.frames(np.concatenate([[0], np.arange(200, 250.1, 0.5), [450]])).origin)
    assert rounded(line).alignment is line
    assert list(rounded(line).warnings()) == []
    corner = rounded(Alignment(np.array([[0, 0, 0], [100, 0, 0], [200, 10, 0.0]])))
    assert "turns sharply" in " ".join(corner.warnings())
    assert corner.doubts[:, 2].max() > 1
