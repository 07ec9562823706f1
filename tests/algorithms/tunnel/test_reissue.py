"""The next issue of an inspection, through Processing. `core/inspection/test_decisions.py` has the rules."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import Log, refused, rows
from osgeo import ogr
from places import STORED
from qgis.core import QgsProject

from tunnel_survey.core.formats.xlsx_reader import read_sheet
from tunnel_survey.core.inspection import issuing
from tunnel_survey.core.inspection.limits import LIMITS
from tunnel_survey.core.printing import typeface

REMARK = '=1+1 <b>让步 14</b> $x_$ "A"'
OTHER_LIMITS = {
    **{name.upper(): 0.4 * limit.default for name, limit in LIMITS.items()},
    **{"MIN_CLEARANCE": 0.3, "LIMIT_WIRE_HEIGHT": 4.2},
}


@pytest.fixture(scope="module", autouse=True)
def without_pdf():
    """The PDF takes most of a run's time, and has the same blocks as the HTML page."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(issuing, "write_pdf", lambda path, *_: path.touch())
        yield


@pytest.fixture
def unprinted(monkeypatch):
    monkeypatch.setattr(issuing, "write_html", lambda path, *_: path.touch())


@pytest.fixture(scope="module")
def survey(run, tmp_path_factory):
    """This stretch has a box in the gauge, a damp patch and a bulge."""
    made = run("sample", KIND=3, LENGTH=20, OUTPUT=tmp_path_factory.mktemp("sample"))
    files = {name: made[name] for name in ("ALIGNMENT", "CANT", "DESIGN", "GAUGE", "REFERENCE")}
    switches = {"RINGS": True, "TRACK": True, "IMAGE": True, "PIXEL": 0.05, "HEIGHTS": "3.6"}
    return {"INPUT": made["CLOUD"], **files, **switches, "FROM": 12_303, "TO": 12_311.5}


@pytest.fixture(scope="module")
def inspected(run, survey, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(issuing, "write_html", lambda path, *_: path.touch())
        return Path(
            run("inspect", **survey, PROJECT="Line 2", CLIENT="Mtero", OUTPUT=tmp_path_factory.mktemp("a"))["OUTPUT"]
        )


@pytest.fixture
def first(inspected, tmp_path):
    return shutil.copytree(inspected, tmp_path / "first")


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


def layers(folder):
    package = ogr.Open(str(folder / "inspection.gpkg"))
    return {layer.GetName(): [feature.items() for feature in layer] for layer in package}


def page(result):
    return Path(result["REPORT"]).read_text(encoding="utf-8")


def table(tmp_path, text):
    (tmp_path / "mine.csv").write_text(text, encoding="utf-8")
    return tmp_path / "mine.csv"


def workbook_with_a_date(path):
    """Writes decisions on the box and the bulge as another program would."""
    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(path))
    sheet = book.CreateLayer("Sheet1")
    for name, kind in (
        ("No.", ogr.OFTInteger),
        ("Decision", ogr.OFTString),
        ("Remark", ogr.OFTString),
        ("Date", ogr.OFTDate),
    ):
        sheet.CreateField(ogr.FieldDefn(name, kind))
    for cells in ((1, "accepted", f"See {REMARK}", "2026/03/15"), (3, "confirmed", "Grout it", "2026/03/16")):
        feature = ogr.Feature(sheet.GetLayerDefn())
        for index, cell in enumerate(cells):
            feature.SetField(index, cell)
        sheet.CreateFeature(feature)
    return path


def test_a_second_and_a_third_issue_add_up_and_leave_the_earlier_ones_alone(run, first, tmp_path, monkeypatch):
    before, second, third = contents(first), tmp_path / "second", tmp_path / "third"
    with monkeypatch.context() as patch:
        patch.setattr(issuing, "write_html", lambda path, *_: path.touch())
        decisions = workbook_with_a_date(tmp_path / "mine.xlsx")
        result = run(
            "reissue", INPUT=first, DECISIONS=decisions, LANGUAGE=1, CLIENT="Metro", OUTPUT=second, FINDINGS="memory:"
        )
    assert (result["VERDICT"], contents(first), set(contents(second))) == ("fail", before, set(before))
    found = [(row["decision"] or None, row["date"] or None) for row in rows(result["FINDINGS"])]
    assert found == [("accepted", "2026-03-15"), (None, None), *[("confirmed", "2026-03-16")] * 2]

    before, quoted = contents(second), REMARK.replace('"', '""')
    result = run(
        "reissue", INPUT=second, DECISIONS=table(tmp_path, f'序号,处置,理由\n3,让步接受,"{quoted}"'), OUTPUT=third
    )
    assert (result["VERDICT"], result["MEASURED_VERDICT"], contents(second)) == ("pass", "fail", before)
    assert all(typeface.CHINESE.search(warning) for warning in result.log.warnings)
    assert (page(result).count("=1+1 &lt;b&gt;让步 14"), "<b>让步" in page(result)) == (2, False)
    sheets = {name: [cells for _, cells in sheet] for name, sheet in read_sheet(third / "tables.xlsx").items()}
    assert {"Line 2", "Metro", "3"} <= {value for _, value in sheets["概要"]}
    assert REMARK in sheets["问题清单"][3]
    assert [row["remark"] or None for row in layers(third)["findings"]] == [f"See {REMARK}", None, REMARK]


def test_every_other_limit_gives_the_files_of_a_new_run(run, survey, first, tmp_path, unprinted):
    fresh, again = tmp_path / "fresh", tmp_path / "again"
    run("inspect", **survey, **OTHER_LIMITS, OUTPUT=fresh)
    run("reissue", INPUT=first, **OTHER_LIMITS, OUTPUT=again)
    assert layers(again) == layers(fresh)
    assert len(layers(again)["details"]) > len(layers(first)["details"])
    sheets = [list(read_sheet(folder / "tables.xlsx").values())[1:] for folder in (again, fresh)]
    assert sheets[0] == sheets[1]
    for name in ("limits.json", "deviation.tif", "change.tif", "lining.tif"):
        assert contents(again)[name] == contents(fresh)[name], name


def test_decisions_follow_into_a_repeated_run_in_the_same_folder_or_another(run, survey, first, tmp_path, unprinted):
    (first / "decisions.csv").write_text("number,decision,remark\n1,accepted,Concession 14\n3,confirmed,Grout it")
    given = {**{name: survey[name] for name in ("INPUT", "ALIGNMENT", "CANT", "GAUGE")}, "FROM": 12_302, "TO": 12_306}
    for folder in (tmp_path / "other", first):
        result = run("inspect", **given, INTERVAL=0.7, DECISIONS=first / "decisions.csv", OUTPUT=folder)
        assert (result["VERDICT"], result["MEASURED_VERDICT"]) == ("pass", "fail")
        assert "2 decisions match no finding" in result.log.text


def test_no_issue_is_written_over(run, first, tmp_path):
    other, before = shutil.copytree(STORED / "inspection-1", tmp_path / "other"), contents(first)
    for taken in (first, other):
        with refused("holds an issue already"):
            run("reissue", INPUT=first, OUTPUT=taken)
    with refused("is an input of this run"):
        run("reissue", INPUT=first, OUTPUT=tmp_path / "second", FINDINGS=first / "inspection.gpkg")
    with refused("holds no inspection"):
        run("reissue", INPUT=tmp_path)
    assert contents(first) == before


@pytest.mark.parametrize("place", ["second", "first/second"])
def test_a_failed_or_cancelled_reissue_leaves_nothing(run, first, tmp_path, place, unprinted):
    before = contents(first)
    with refused("needs a remark"):
        run("reissue", INPUT=first, DECISIONS=table(tmp_path, "number,decision\n1,dismissed"), OUTPUT=tmp_path / place)
    with refused("Cancelled"):
        run("reissue", log=Log(cancel_at=60), INPUT=first, OUTPUT=tmp_path / place)
    assert ((tmp_path / place).exists(), contents(first)) == (False, before)


def test_a_folder_of_the_first_format_is_decided_on_and_reissued_twice(run, tmp_path, qgis_new_project):
    old = shutil.copytree(STORED / "inspection-1", tmp_path / "old")
    before, decisions = contents(old), table(tmp_path, "number,decision,remark\n1,accepted,Concession 14")
    second = run("reissue", INPUT=old, DECISIONS=decisions, OUTPUT=old / "second")
    assert (second["VERDICT"], second["MEASURED_VERDICT"], contents(old)) == (
        "pass",
        "fail",
        {**before, "second": False},
    )
    assert "Concession 14" in page(second)
    assert "from an earlier version" in second.log.text
    third = run("reissue", INPUT=old / "second", MIN_CLEARANCE=0.3, OUTPUT=tmp_path / "third")
    assert (third["VERDICT"], "'Least clearance' cannot be changed" in third.log.text) == ("incomplete", True)
    assert json.loads((tmp_path / "third/limits.json").read_text())["min_clearance"] == 0.1
    project = QgsProject()
    assert project.read(str(tmp_path / "third/inspection.qgz"))
    assert [layer.isValid() for layer in project.mapLayers().values()] == [True] * 8
