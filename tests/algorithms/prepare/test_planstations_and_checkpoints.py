import numpy as np
import pytest
from helpers import columns, refused, rows

from tunnel_survey.core.formats.control import write_control
from tunnel_survey.core.formats.text import write_table

SCAN = {"WALL_DISTANCE": 6.3, "ANGULAR_STEP": 0.5, "MAX_SPACING": 0.1}


@pytest.fixture
def line(tmp_path):
    write_table(tmp_path / "line.csv", "xyz", [(0, 0, 0), (0, 400, 0)])
    return tmp_path / "line.csv"


@pytest.mark.parametrize(("step", "reach"), [(1, 24), (0.5, 35), (0.25, 50), (0.125, 70)])
def test_the_reaches_of_the_paper(run, line, step, reach):
    assert run("planstations", ALIGNMENT=line, **{**SCAN, "ANGULAR_STEP": step})["REACH"] == pytest.approx(reach, abs=1)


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
