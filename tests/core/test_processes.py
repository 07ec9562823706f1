"""Helper processes give what this one would, and nothing depends on their working."""

import sys
from pathlib import Path

import numpy as np
import pytest
from sites import line_of

from tunnel_survey.core.errors import Cancelled
from tunnel_survey.core.formats.cloud import MemoryCloud
from tunnel_survey.core.runtime import processes
from tunnel_survey.core.runtime.packing import pack
from tunnel_survey.core.runtime.progress import SILENT, Progress
from tunnel_survey.core.simulate.site import RAILS, SimulatedSite, bore
from tunnel_survey.core.tunnel.axis.centres import _Recogniser
from tunnel_survey.core.tunnel.measures.sections import SectionSettings, cut_sections

LINE = line_of(40)


@pytest.fixture(scope="module")
def cloud():
    return MemoryCloud(LINE.to_map(SimulatedSite(bore(), RAILS).profiles(40, 2000, np.random.default_rng(0)).points))


@pytest.fixture
def served(monkeypatch):
    """For each request to a helper, whether it answered."""
    answers, ask = [], processes._Helper.do

    def noted(*arguments):
        result = ask(*arguments)
        answers.append(result is not None)
        return result

    monkeypatch.setenv("TUNNEL_SURVEY_CORES", "2")
    monkeypatch.setattr(processes, "_FEWEST_ITEMS", 2)
    monkeypatch.setattr(processes._Helper, "do", noted)
    processes.end_helpers()
    processes.failures()
    yield answers
    processes.end_helpers()


def cut(cloud, progress=SILENT):
    return pack(cut_sections(cloud, LINE, SectionSettings(5.0), progress), [LINE])


@pytest.mark.parametrize("python", ["its own", None, "/bin/false", "/bin/echo", "/no/such/python"])
def test_the_result_is_that_of_one_core(cloud, served, monkeypatch, python):
    if python != "its own":
        monkeypatch.setattr(processes, "find_python", lambda: python and Path(python))
    shared = cut(cloud)
    assert set(served) == {"its own": {True}, "/bin/false": {False}, "/bin/echo": {False}}.get(python, set())
    assert processes.failures() == ([] if python == "its own" else [processes._NOT_STARTED])
    monkeypatch.setenv("TUNNEL_SURVEY_CORES", "1")
    assert shared == cut(cloud)


def test_an_error_in_a_helper_is_met_here(served):
    with pytest.raises(TypeError, match="not iterable"):
        list(processes.each_in_processes(_Recogniser(), [[], 5, []], SILENT))
    assert False in served
    assert processes.failures() == [processes._FAILED]


def test_a_cancel_leaves_no_helper_at_work(cloud, served):
    with pytest.raises(Cancelled):
        cut(cloud, Progress(lambda _: bool(served)))
    assert not any(helper.busy for helper in processes._idle)
    assert processes.failures() == []
    assert cut(cloud)


def test_qgis_itself_is_never_started_as_a_helper(tmp_path, monkeypatch):
    (tmp_path / "qgis-bin.exe").touch()
    monkeypatch.setattr(sys, "executable", str(tmp_path / "qgis-bin.exe"))
    monkeypatch.setattr(sys, "base_exec_prefix", str(tmp_path))
    assert processes.find_python() is None
    (tmp_path / "python.exe").touch()
    assert processes.find_python() == tmp_path / "python.exe"
