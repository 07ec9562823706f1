"""The single tools speak Chinese in their logs and their reports when QGIS does."""

import re
from html import unescape

import pytest
from helpers import refused, rows

from tunnel_survey.algorithms.support import translation
from tunnel_survey.core.printing import typeface
from tunnel_survey.core.printing.language import ENGLISH, chinese

PROSE = re.compile(r"\b[A-Za-z][a-z]+ [a-z]{2,}\b")


@pytest.fixture
def language(provider):
    spoken = chinese()
    translation.use(spoken)
    yield spoken
    translation.use(ENGLISH)


@pytest.fixture(scope="module")
def sample(run, tmp_path_factory):
    def made(kind):
        folder = tmp_path_factory.mktemp("sample")
        run("sample", KIND=kind, LENGTH=30, OUTPUT=folder)
        return folder

    return made


def check_report(run, language, tmp_path, tool, **given):
    result = run(tool, **given, REPORT=tmp_path / f"{tool}.html")
    page = (tmp_path / f"{tool}.html").read_text(encoding="utf-8")
    assert '<html lang="zh">' in page
    assert language.missing == set()
    words = unescape(re.sub("<[^>]*>", "\n", page.partition("<body>")[2]))
    assert PROSE.findall(f"{words}\n{result.log.text}") == []
    return result


def test_the_reports_of_stations_and_of_the_tunnel(run, sample, language, tmp_path):
    survey = sample(0)
    given = {"CONTROL": survey / "control.csv", "OBSERVATIONS": survey / "observations.csv", "CRS": "EPSG:4547"}
    placed = check_report(run, language, tmp_path, "resection", **given, MAX_RESIDUAL=0.0005)
    assert "超过限差" in placed.log.text
    assert any("beyond the tolerance" in (row["message"] or "") for row in rows(placed["OUTPUT"]))
    poses = survey / "truth_poses.csv"
    cloud = run("applyposes", SCANS=sorted(survey.glob("S*.laz")), POSES=poses, OUTPUT=tmp_path / "all.las")["OUTPUT"]
    check_report(run, language, tmp_path, "axis", INPUT=cloud)


def test_the_reports_of_a_trolley(run, sample, language, tmp_path):
    survey = sample(2)
    check_report(run, language, tmp_path, "alignimu", IMU=survey / "imu.csv", LATITUDE=30.5514)
    logs = {"IMU": survey / "imu.csv", "ODOMETER": survey / "odometer.csv", "CALIBRATION": survey / "calibration.json"}
    check_report(run, language, tmp_path, "navigate", **logs, CONTROL=survey / "control.csv", CRS="EPSG:4547")


def test_the_report_of_the_installation(run, language, tmp_path):
    run("checkinstall", REPORT=tmp_path / "report.html")
    assert "安装情况" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert language.missing == set()


def test_names_stay_as_the_user_wrote_them_and_a_missing_font_is_named(run, language, tmp_path, monkeypatch):
    monkeypatch.setattr(typeface, "chinese_font", lambda: None)
    for name, height in (("control", 5), ("measured", 5.002)):
        (tmp_path / f"{name}.csv").write_text(f"id,easting,northing,height\nPoint,1,2,{height}\nStart,9,2,5\n")
    lists = {"CONTROL": tmp_path / "control.csv", "MEASURED": tmp_path / "measured.csv"}
    result = run("checkpoints", **lists, REPORT=tmp_path / "report.html")
    assert "<td>Start</td>" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "fonts-wqy-microhei" in result.log.text


def test_an_error_is_said_in_chinese_with_the_columns_own_name(run, language, tmp_path):
    (tmp_path / "list.csv").write_text("id,northing,height\nP1,2,5\n")
    with refused("list.csv 没有.*“easting”"):
        run("checkpoints", CONTROL=tmp_path / "list.csv", MEASURED=tmp_path / "list.csv")
