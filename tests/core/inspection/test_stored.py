import numpy as np
import pytest
from places import STORED

from tunnel_survey.core.inspection.limits import read_limits
from tunnel_survey.core.inspection.views import SectionView


def test_stored_limits_and_views_open():
    assert read_limits(STORED / "limits-1.json")["min_clearance"] == 0.15
    text = (STORED / "view-1.json").read_text(encoding="utf-8")
    view = SectionView.unpacked(text)
    assert (view.chainage, set(view.shapes)) == (12_326, {"measured", "points", "earlier", "design", "gauge"})
    assert np.ptp(view.shapes["design"][0], axis=0) == pytest.approx(5.5, abs=0.001)
    assert SectionView.unpacked(text[:500]) is None
