import numpy as np
import pytest
from helpers import columns, refused, rows
from hypothesis import given
from hypothesis import strategies as st

from tunnel_survey.core.formats.control import write_control
from tunnel_survey.core.formats.text import write_table
from tunnel_survey.core.simulate import sighted
from tunnel_survey.core.simulate.route import Route, RouteElement
from tunnel_survey.core.stations import planning
from tunnel_survey.core.stations.resection import ResectionSettings, resect

SCAN = {"WALL_DISTANCE": 6.3, "ANGULAR_STEP": 0.5, "MAX_SPACING": 0.1}


@pytest.fixture
def line(tmp_path):
    write_table(tmp_path / "line.csv", "xyz", [(0, 0, 0), (0, 400, 0)])
    return tmp_path / "line.csv"


@pytest.mark.parametrize(("step", "reach"), [(1, 24), (0.5, 35), (0.25, 50), (0.125, 70)])
def test_the_reaches_of_the_paper(run, line, step, reach):
    assert run("planstations", ALIGNMENT=line, **{**SCAN, "ANGULAR_STEP": step})["REACH"] == pytest.approx(reach, abs=1)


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


def test_a_plan_names_where_control_is_lacking(run, line, tmp_path):
    write_control(tmp_path / "control.csv", {f"{y}{x}": np.array([x, y, 0.0]) for y in (0, 60, 120) for x in (-6, 6)})
    result = run(
        "planstations",
        ALIGNMENT=line,
        **SCAN,
        MAX_RANGE=30,
        CONTROL=tmp_path / "control.csv",
        REPORT=tmp_path / "r.html",
    )
    planned = rows(result["OUTPUT"])
    assert result["REACH"] == pytest.approx(np.sqrt(30**2 - 6.3**2))
    assert (len(planned), planned[0]["sights"], planned[0]["status"], planned[-1]["status"]) == (7, 6, "ok", "failed")
    assert planned[-1]["sigma_7m"] is None
    assert "poorly controlled" in (tmp_path / "r.html").read_text()
    with refused("Even beside the scanner"):
        run("planstations", ALIGNMENT=line, **{**SCAN, "MAX_SPACING": 0.001})


@pytest.fixture
def lists(tmp_path):
    write_control(tmp_path / "control.csv", {f"0{i}": np.array([5e5 + 10 * i, 3e6, 5]) for i in range(4)})
    measured = [
        ("00", 500000.003, 3000000.004, 5),
        ("01", 500010, 3e6, 4.999),
        ("01", 500010, 3e6, 5.012),
        ("T7", 500020.002, 3e6, 5),
    ]
    write_table(tmp_path / "measured.csv", ("target", "x", "y", "z"), measured)
    return {"MEASURED": tmp_path / "measured.csv", "CONTROL": tmp_path / "control.csv"}


def test_check_points(run, lists, tmp_path):
    result = run("checkpoints", **lists, TOLERANCE=0.01, REPORT=tmp_path / "r.html")
    figures = [result[name] for name in ("MEAN", "MEDIAN", "RMSE", "MAXIMUM")]
    assert figures == pytest.approx([0.006, 0.005, np.sqrt(170e-6 / 3), 0.012], abs=1e-8)
    assert columns(rows(result["OUTPUT"]), "dx", "dy", "dz")[:2] == pytest.approx(
        np.array([[0.003, 0.004, 0], [0, 0, -0.001]]), abs=1e-8
    )
    assert [row["status"] for row in rows(result["OUTPUT"])] == ["ok", "ok", "failed"]
    assert "Not in the control list: T7" in (tmp_path / "r.html").read_text()
    assert rows(run("checkpoints", **lists, MATCH_DISTANCE=0.05)["OUTPUT"])[3]["id"] == "02"


def test_check_points_that_check_nothing(run, lists):
    assert "not independent" in run("checkpoints", MEASURED=lists["CONTROL"], CONTROL=lists["CONTROL"]).log.text
    lists["MEASURED"].write_text("id,x,y,z\nP1,0,0,0\n")
    with refused("No measured point has a control point"):
        run("checkpoints", **lists)
