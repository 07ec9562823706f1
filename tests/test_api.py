"""The public module, and the examples on its page."""

import re
import subprocess
import sys

import numpy as np
import pytest
from places import ROOT
from sites import GAUGE, line_of

from tunnel_survey import api
from tunnel_survey.core.formats.staging import Staging
from tunnel_survey.core.runtime.progress import SILENT
from tunnel_survey.core.simulate.folder import SampleFolder
from tunnel_survey.core.simulate.samples import KINDS
from tunnel_survey.core.simulate.site import RAILS, SimulatedSite, bore

PAGE = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
LINE = line_of(12)
pytestmark = pytest.mark.filterwarnings("ignore::tunnel_survey.api.SurveyWarning")


@pytest.fixture(scope="module")
def points():
    return LINE.to_map(SimulatedSite(bore(), RAILS).profiles(12, 5000, np.random.default_rng(0)).points)


def test_the_examples_print_what_the_page_says(tmp_path):
    """In a Python of their own, in which QGIS cannot be imported."""
    with Staging() as staging:
        KINDS["Control points"](SampleFolder(tmp_path / "survey", staging), 20, 1, SILENT)
        KINDS["Inspection"](SampleFolder(tmp_path / "inspection", staging), 30, 1, SILENT)
    (tmp_path / "tunnel_survey").symlink_to(ROOT)
    code, printed = ("".join(re.findall(rf"```{kind}\n(.*?)```", PAGE, re.DOTALL)) for kind in ("python", "text"))
    command = [sys.executable, "-B", "-c", f"import sys; sys.modules['qgis'] = None\n{code}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == printed, done.stderr
    assert "SurveyWarning: The gauge is fouled" in done.stderr


def test_the_page_names_all_that_is_public():
    assert [name for name in api.__all__ if f"`{name}" not in PAGE] == []


def test_arrays_serve_for_files_and_a_gap_is_not_clear(points):
    along = LINE.project(points)[:, 0]
    with pytest.warns(api.SurveyWarning, match="not checked"):
        room = api.check_clearance(
            points[np.abs(along - 6) > 1], LINE.vertices, GAUGE, cant=np.array([[0, 0], [12, 0]])
        )
    assert room.summary["status"][[2, 6, 10]].tolist() == ["clear", "not checked", "clear"]
    lining = api.measure_deviation(points, LINE, 2.74, design_height=1.85)
    assert np.nanmedian(lining.map) == pytest.approx(0.01, abs=2e-4)
    assert lining.map.shape == (len(lining.chainages), len(lining.rounds))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda cloud: api.find_axis("nowhere.las"), "no point cloud file"),
        (lambda cloud: api.find_axis([]), "No cloud was given"),
        (lambda cloud: api.find_axis(cloud[:, :2]), "rows of 3 finite numbers"),
        (lambda cloud: api.cut_sections(cloud, "nowhere.csv"), "no table at"),
        (lambda cloud: api.cut_sections(cloud, LINE, interval=0), "cannot be 0"),
        (lambda cloud: api.check_clearance(cloud, LINE, 1000 * GAUGE), "millimetres"),
        (lambda cloud: api.check_clearance(cloud, LINE, GAUGE, cant=np.array([[0, 90], [9, 90]])), "millimetres"),
        (lambda cloud: api.compare_surveys(cloud, cloud + 500, LINE), "alignment misses"),
    ],
)
def test_a_bad_input_is_named(points, call, message):
    with pytest.raises(api.SurveyError, match=message):
        call(points)


def test_the_main_job_on_the_shared_example(shared, tmp_path):
    survey = shared / "examples" / "control-points"
    poses = api.position_stations(survey / "control.csv", survey / "observations.csv")
    cloud = api.apply_poses(sorted(survey.glob("S*.laz")), poses, tmp_path / "tunnel.las").path
    cuts = api.cut_sections(cloud, api.find_axis(cloud).alignment, interval=5)
    assert np.nanmedian(cuts.summary["radius"]) == pytest.approx(2.75, abs=0.001)
    with pytest.raises(api.SurveyError, match="input"):
        api.apply_poses(scan := cloud.rename(tmp_path / f"{poses.stations[0].name}.las"), poses, scan)
