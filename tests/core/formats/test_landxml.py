import math

import numpy as np
import pytest
from landxml_samples import LINE, RADIUS, SPIRAL, landxml, point, spiral

from tunnel_survey.core.formats.landxml import read_landxml
from tunnel_survey.core.geometry.design import label


def test_a_circular_vertical_curve_is_a_circle(tmp_path):
    profile = '<PVI>1000 0</PVI><CircCurve length="80" radius="-1000">1050 2</CircCurve><PVI>1100 0</PVI>'
    file = landxml(tmp_path / "a.xml", LINE, f"<Profile><ProfAlign>{profile}</ProfAlign></Profile>")
    line = read_landxml(file).designs[0].polyline()[0]
    curved = line[np.abs(line[:, 3] - 1050) < 39]
    assert np.hypot(curved[:, 3] - 1050, curved[:, 2] - 2 + 1000 * math.hypot(1, 0.04)) == pytest.approx(1000, abs=1e-6)


def test_a_cubic_parabola_is_not_a_clothoid(tmp_path):
    file = landxml(tmp_path / "a.xml", spiral("cubicParabola", 60 + 2j, point("PI", 40 + 0j)))
    line = read_landxml(file).designs[0].polyline()[0]
    assert line[:, 1] == pytest.approx(line[:, 0] ** 3 / (6 * RADIUS * SPIRAL), abs=1e-6)


def test_chainage_labels():
    assert [label(v) for v in (12345.678, 999.9996, -153.1, -0.0001)] == [
        "K12+345.678",
        "K1+000.000",
        "-K0+153.100",
        "K0+000.000",
    ]
