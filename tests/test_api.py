"""The public module, and the examples on its page."""

import re
import shutil
import subprocess
import sys
from unittest.mock import Mock

import numpy as np
import pytest
from places import ROOT
from sites import GAUGE, line_of

from tunnel_survey import api
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.staging import Staging
from tunnel_survey.core.inspection import issuing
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
        (lambda cloud: api.measure_rings(cloud, LINE, ring_width=1200), "'ring_width' cannot be 1200"),
        (lambda cloud: api.measure_offsets(cloud, LINE, [400, 3600]), "no list of heights"),
        (lambda cloud: api.make_picture(cloud, LINE, pixel=5), "'pixel' cannot be 5"),
        (lambda cloud: api.make_picture(cloud, LINE), "intensit"),
        (lambda cloud: api.inspect(cloud, LINE, "unwritten", design=2750), "'design' cannot be 2750"),
        (lambda cloud: api.inspect(cloud, LINE, "unwritten", gauge=1000 * GAUGE), "millimetres"),
        (lambda cloud: api.reissue("nowhere", "unwritten"), "no folder at"),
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


@pytest.fixture(scope="module")
def issued(points, tmp_path_factory):
    """This is an inspection of arrays, without an alignment."""
    return api.inspect(points, None, tmp_path_factory.mktemp("issued"), design=2.75, limits={"limit_step": 0.01})


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"limits": {"limit_step": 15}}, "'limit_step' must be a number from 0 to"),
        ({"limits": {"limit_stp": 0.01}}, "unknown limit 'limit_stp'"),
        ({"limits": {"warning_limit": 0.02, "alarm_limit": 0.01}}, "above the alarm limit"),
        ({"limits": "nowhere.json"}, "'limits': there is no file"),
        ({"decisions": "nowhere.csv"}, "'decisions': there is no file"),
        ({"title": {"projet": "A"}}, "has no 'projet'"),
        ({"title": {"client": "A" * 201}}, "too long"),
        ({"language": "fr"}, "no language"),
    ],
)
def test_a_bad_option_of_an_issue_is_named_and_nothing_is_written(points, issued, tmp_path, options, message):
    with pytest.raises(api.SurveyError, match=message):
        api.inspect(points, LINE, tmp_path / "out", **options)
    with pytest.raises(api.SurveyError, match=message):
        api.reissue(issued.folder, tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def test_an_issue_is_never_changed(issued, tmp_path):
    before = contents(issued.folder)
    (tmp_path / "link").symlink_to(issued.folder)
    with pytest.raises(api.SurveyError, match="never changed"):
        api.reissue(issued.folder, tmp_path / "link")
    assert contents(issued.folder) == before


def test_a_run_that_fails_as_it_writes_leaves_the_folder_as_it_was(points, issued, tmp_path, monkeypatch):
    folder = shutil.copytree(issued.folder, tmp_path / "issue")
    (folder / "inspection.gpkg").write_text("earlier")
    before = contents(folder)
    monkeypatch.setattr(issuing, "write_pdf", Mock(side_effect=OSError("The disk is full.")))
    with pytest.raises(OSError, match="full"):
        api.inspect(points, LINE, folder, interval=6)
    assert contents(folder) == before


def test_a_new_run_keeps_the_folder_s_own_limits_and_decisions(points, issued, tmp_path):
    folder = shutil.copytree(issued.folder, tmp_path / "issue")
    (folder / "limits.json").write_text('{"limit_step": 0.02}')
    (folder / "decisions.csv").write_text("key,decision,remark\nclearance.fouled.5R,accepted,A sign\n")
    with pytest.warns(api.SurveyWarning, match="1 decision matches no finding"):
        api.inspect(points, LINE, folder, interval=6, limits=folder / "limits.json")
    assert (folder / "limits.json").read_text() == '{"limit_step": 0.02}'


def test_surveys_in_two_systems_are_not_compared(points, tmp_path):
    for name, code in (("now", 4547), ("then", 4548)):
        write_cloud(tmp_path / f"{name}.las", [Chunk(points[:100])], f'PROJCS["{name}",AUTHORITY["EPSG","{code}"]]')
    with pytest.raises(api.SurveyError, match="then is in EPSG:4548, but now is in EPSG:4547"):
        api.inspect(tmp_path / "now.las", LINE, tmp_path / "out", earlier=tmp_path / "then.las")
