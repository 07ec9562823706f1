import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tunnel_survey.core.formats.text import write_table
from tunnel_survey.core.simulate import sighted
from tunnel_survey.core.simulate.route import Route, RouteElement
from tunnel_survey.core.stations import planning
from tunnel_survey.core.stations.resection import ResectionSettings, resect


@pytest.fixture
def line(tmp_path):
    write_table(tmp_path / "line.csv", "xyz", [(0, 0, 0), (0, 400, 0)])
    return tmp_path / "line.csv"


@given(st.floats(1, 9), st.floats(0.0001, 0.002), st.floats(0.03, 0.2), st.floats(0, 4))
def test_the_spacing_is_met_at_the_reach_and_the_line_is_covered(wall, step, spacing, overlap):
    reach = planning.reach(wall, step, spacing)
    assert wall * np.tan(np.arctan(reach / wall) + step) - reach == pytest.approx(spacing)
    chainages = [item.chainage for item in planning.lay_out(Route([RouteElement(300)]).alignment, reach, overlap)]
    assert max(chainages[0], 300 - chainages[-1]) <= reach + 1e-6
    assert np.diff(chainages).max() <= 2 * reach - overlap + 1e-6


def test_the_forecast_is_the_sigma_that_resection_gives():
    survey = sighted.simulate(130, 3, spacing=65, moved_by=0)
    line = survey.tunnel.route.alignment
    planned = planning.with_control(
        planning.lay_out(line, 33, height=-0.5), line, survey.control, 9, 120, ResectionSettings()
    )
    for item, station in zip(planned, resect(survey.control, survey.sights()).stations):
        assert item.station.sigma == pytest.approx(station.sigma, rel=0.05)


def test_control_round_a_bend_is_out_of_sight():
    line = Route([RouteElement(300, 0.005, 0.005)]).alignment
    control = {
        f"{along}{side}": line.to_map(np.array([along, offset, 0.0]))
        for along in (100, 170, 260)
        for side, offset in (("L", -2.7), ("R", 2.7))
    }
    (item,) = planning.with_control(planning.lay_out(line, 150), line, control, 2.75, 200, ResectionSettings())
    assert set(item.control) == {"100L", "170L", "170R"}
    assert "Only 3 control points" in item.station.message
