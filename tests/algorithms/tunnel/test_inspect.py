"""The whole inspection on the sample survey: its findings, its files, and its viewer."""

import re
import shutil
import time
import zipfile
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from helpers import Log, columns, refused, rows
from osgeo import ogr
from PIL import Image
from places import STORED
from qgis.core import QgsApplication, QgsProcessingAlgRunnerTask, QgsProcessingContext, QgsProject, QgsVectorLayer
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent
from qgis.PyQt.QtCore import QEvent, Qt
from qgis.PyQt.QtGui import QKeyEvent
from qgis.PyQt.QtWidgets import QMainWindow

from tunnel_survey.algorithms.inspection import folder as delivered
from tunnel_survey.algorithms.inspection import options
from tunnel_survey.core.inspection.findings import BEYOND
from tunnel_survey.core.inspection.issuing import write_documents
from tunnel_survey.core.inspection.limits import read_limits
from tunnel_survey.core.inspection.reissuing import issue_of
from tunnel_survey.core.inspection.report import compose
from tunnel_survey.core.inspection.storing import load_inspection
from tunnel_survey.core.inspection.verdict import judge
from tunnel_survey.core.printing import language, typeface
from tunnel_survey.core.printing.document import Paragraph
from tunnel_survey.provider.series import Series
from tunnel_survey.provider.viewer import SectionViewer

PROJECT = '=1+1 <b>2号线</b> $x_$ "A" _x0041_ %%d'
BOX, DAMP, BULGE, WIDE, HOLE = 12_306.2, 12_310.2, 12_315.2, 12_320.2, 12_325.2
QUIET = {"FROM": 12_301, "TO": 12_305}


@pytest.fixture(scope="module")
def sample(run, tmp_path_factory):
    made = run("sample", KIND=3, LENGTH=30, OUTPUT=tmp_path_factory.mktemp("sample"))
    return {
        "INPUT": made["CLOUD"],
        **{name: made[name] for name in ("ALIGNMENT", "CANT", "DESIGN", "GAUGE", "REFERENCE")},
    }


def some(sample, *names):
    return {name: sample[name] for name in ("INPUT", *names)}


@pytest.fixture(scope="module")
def whole(run, sample, tmp_path_factory):
    """In Chinese, with every measure. It is moved once it is written."""
    base, spoken = tmp_path_factory.mktemp("whole"), language.chinese()
    Image.new("RGB", (90, 30), "teal").save(base / "logo.jpg")
    more = {
        "RINGS": True,
        "TRACK": True,
        "IMAGE": True,
        "PIXEL": 0.01,
        "HEIGHTS": "0.4, 3.6",
        "LOGO": base / "logo.jpg",
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(options, "chinese", lambda: spoken)
        result = run(
            "inspect", **sample, **more, PROJECT=PROJECT, LANGUAGE=1, OUTPUT=base / "first", FINDINGS="memory:"
        )
    result.folder, result.missing = (base / "first").rename(base / "moved"), spoken.missing
    return result


def stored(result, name):
    return rows(QgsVectorLayer(f"{result.folder / 'inspection.gpkg'}|layername={name}"))


def test_each_defect_is_found_and_nothing_else_is_beyond_a_limit(whole):
    found = stored(whole, "details")
    beyond = {row["kind"]: (row["chainage"], row["value"]) for row in found if row["status"] == "beyond limit"}
    assert whole["VERDICT"] == "fail"
    assert sum(row["status"] == "beyond limit" for row in found) == len(beyond) == 4
    truth = {"clearance": (BOX, -0.06), "deviation": (BULGE, -0.07), "compare": (BULGE, -0.025), "track": (WIDE, 1.447)}
    for kind, (chainage, value) in truth.items():
        assert beyond[kind] == (pytest.approx(chainage, abs=0.6), pytest.approx(value, abs=0.008)), kind
    (damp,) = (row for row in found if row["kind"] == "orthoimage" and row["status"] == "to review")
    assert (damp["chainage"], damp["value"]) == pytest.approx((DAMP, 1.13), abs=0.1)
    at_hole = {row["kind"] for row in found if row["status"] == "not checked" and row["start"] < HOLE < row["end"]}
    assert at_hole >= {"clearance", "deviation", "compare", "sections", "offsets", "orthoimage"}
    assert 0.75 < whole["CHECKED"] < 0.9


def test_a_script_that_filters_by_kind_finds_each_measure_that_is_beyond_its_limit(whole):
    numbers = {row["kind"]: row["number"] for row in rows(whole["FINDINGS"]) if row["status"] == BEYOND}
    assert list(numbers) == ["clearance", "deviation", "compare", "track"]
    assert numbers["deviation"] == numbers["compare"]


def test_one_cause_is_one_finding_whichever_measures_it_touches(whole):
    found = stored(whole, "findings")
    assert [row["kinds"] for row in found if row["status"] == BEYOND] == [
        "clearance, sections",
        "deviation, compare",
        "track",
    ]
    (hole,) = (row for row in found if row["status"] == "not checked" and row["start"] < HOLE < row["end"])
    assert set(hole["kinds"].split(", ")) >= {"clearance", "deviation", "compare", "sections", "offsets", "orthoimage"}
    assert {row["number"] for row in stored(whole, "details")} == {row["number"] for row in found}


@pytest.mark.parametrize(
    ("tool", "inputs", "more", "output", "fields"),
    [
        ("sections", "ALIGNMENT CANT DESIGN", {}, "OUTPUT", "chainage radius deviation coverage"),
        ("deviation", "ALIGNMENT CANT DESIGN", {}, "SUMMARY", "chainage mean rmse overbreak coverage"),
        ("clearance", "ALIGNMENT CANT GAUGE", {}, "SUMMARY", "chainage clearance coverage"),
        ("compare", "ALIGNMENT REFERENCE", {}, "SUMMARY", "chainage crown_change max_change"),
        ("track", "ALIGNMENT CANT", {}, "SUMMARY", "chainage gauge cant wire_height"),
        ("rings", "ALIGNMENT CANT", {"DESIGN_HEIGHT": 1.85}, "OUTPUT", "ring diameter offset rise"),
        ("offsets", "ALIGNMENT CANT DESIGN GAUGE", {"HEIGHTS": "0.4, 3.6"}, "OUTPUT", "left crown gauge_left"),
    ],
)
def test_the_numbers_are_those_of_the_single_tools(run, sample, whole, tool, inputs, more, output, fields):
    alone = rows(run(tool, **some(sample, *inputs.split()), **more, SUMMARY="memory:")[output])
    assert columns(stored(whole, tool), *fields.split()) == pytest.approx(
        columns(alone, *fields.split()), abs=1e-6, nan_ok=True
    )


def test_the_folder_holds_its_files_and_no_others(whole):
    assert {path.name for path in whole.folder.iterdir() if "gpkg-" not in path.name} == {
        *delivered.FILES,
        *("deviation.tif", "change.tif", "lining.tif"),
    }
    assert 8 <= len(re.findall(rb"/Type\s*/Page\b", (whole.folder / "report.pdf").read_bytes())) <= 20


def test_all_is_in_chinese_but_the_users_text(whole):
    assert whole.missing == set()
    assert all(typeface.CHINESE.search(warning) for warning in whole.log.warnings)
    page = (whole.folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;2号线" in page
    assert "<b>2号线" not in page
    assert "结论：不合格" in page
    drawing = ogr.Open(str(whole.folder / "sections.dxf"))
    assert any("最大" in (feature["Text"] or "") for feature in drawing.GetLayer(0))


def test_the_workbook_has_numbers_frozen_headers_and_marks(whole):
    book = ogr.Open(str(whole.folder / "tables.xlsx"))
    assert [sheet.GetName() for sheet in book][:4] == ["概要", "问题清单", "限界净空", "偏差"]
    clearances = [row["限界净空（mm）"] for row in book.GetLayerByName("限界净空")]
    assert clearances == pytest.approx(1000 * columns(stored(whole, "clearance"), "clearance")[:, 0], abs=0.06)
    with zipfile.ZipFile(whole.folder / "tables.xlsx") as file:
        summary, clearance = (file.read(f"xl/sheet{number}.xml").decode() for number in (1, 3))
    assert "=1+1 &lt;b&gt;" in summary
    assert "<f>" not in summary
    assert 'state="frozen"' in clearance
    assert len(re.findall(r'<c r="B\d+" s="13"><v>-', clearance)) == sum(value < 0 for value in clearances) > 0


def test_the_project_opens_styled_after_a_move_and_its_viewer_steps(whole, provider, qgis_new_project):
    project, window, canvas = QgsProject.instance(), QMainWindow(), QgsMapCanvas()
    viewer = SectionViewer(Mock(mapCanvas=lambda: canvas, mainWindow=lambda: window))
    assert project.read(str(whole.folder / "inspection.qgz"))
    layers = {Path(own.source()).name.split("=")[-1]: own for own in project.mapLayers().values()}
    assert all(own.isValid() and str(whole.folder) in own.source() for own in layers.values())
    assert (project.title(), project.crs().authid()) == (PROJECT, "EPSG:4547")
    assert layers["findings"].renderer().type() == "RuleRenderer"

    def shown():
        return [feature["chainage"] for feature in layers["sections"].selectedFeatures()]

    layers["findings"].selectByExpression("\"kind\" = 'track'")
    assert shown() == [12_320]
    viewer.keyPressEvent(QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Right, Qt.KeyboardModifier.NoModifier))
    assert shown() == [12_321]
    viewer.content.findings.go_to(0)
    assert shown() == [12_306]
    legend = {pen.title for pen in viewer.content.views.section.scene.legend}
    assert legend >= {"Points", "Earlier survey", "Design", "Gauge"}
    canvas.resize(400, 400)
    for name in ("deviation.tif", "alignment"):
        canvas.setLayers([layers[name]])
        canvas.setExtent(layers[name].extent())
        middle = canvas.getCoordinateTransform().transform(layers[name].extent().center()).toQPointF().toPoint()
        viewer.content.views.go_to(0)
        viewer._iface.activeLayer = lambda: None
        viewer.canvasReleaseEvent(
            QgsMapMouseEvent(canvas, QEvent.Type.MouseButtonRelease, middle, Qt.MouseButton.LeftButton)
        )
        assert shown() == [12_315], name
    viewer.remove()
    project.clear()


def test_a_pass_needs_a_limit_and_all_of_the_stretch(run, sample, tmp_path):
    given = {**some(sample, "ALIGNMENT", "CANT"), "FINDINGS": "memory:"}
    passed = run("inspect", **given, **QUIET, GAUGE=sample["GAUGE"], DESIGN=sample["DESIGN"])
    assert (passed["VERDICT"], passed["CHECKED"], rows(passed["FINDINGS"])) == ("pass", 1, [])
    assert Path(passed["REPORT"]).is_file()
    unlimited = run("inspect", **given, **QUIET)
    assert (unlimited["VERDICT"], unlimited["CHECKED"]) == ("incomplete", 0)
    beyond = run("inspect", **given, GAUGE=sample["GAUGE"], FROM=12_328, TO=12_340)
    assert beyond["VERDICT"] == "incomplete"
    assert beyond["CHECKED"] == pytest.approx(2 / 12, abs=0.03)


def test_a_measure_that_finds_nothing_is_a_finding(run, sample):
    result = run("inspect", **some(sample, "ALIGNMENT"), **QUIET, TRACK=True, NOMINAL_GAUGE=1.0, FINDINGS="memory:")
    (finding,) = rows(result["FINDINGS"])
    assert (result["VERDICT"], finding["kind"], finding["status"]) == ("incomplete", "track", "not checked")
    assert "No rails were found" in finding["message"]


def test_without_an_alignment_the_gauge_rides_on_the_rails(run, sample):
    found = rows(run("inspect", **some(sample, "GAUGE"), FINDINGS="memory:")["FINDINGS"])
    assert "track" not in {row["kind"] for row in found}, "the gauge is too wide, but the track was not asked for"
    (fouled,) = (row for row in found if row["kind"] == "clearance" and row["status"] == "beyond limit")
    assert (fouled["chainage"], fouled["value"]) == (pytest.approx(6.2, abs=0.5), pytest.approx(-0.06, abs=0.008))


def test_without_an_alignment_a_design_about_the_rails_is_set_on_them(run, sample):
    found = rows(run("inspect", **some(sample, "DESIGN"), FINDINGS="memory:")["FINDINGS"])
    (bulge,) = (row for row in found if row["status"] == "beyond limit")
    assert (bulge["chainage"], bulge["value"]) == (pytest.approx(15.2, abs=0.5), pytest.approx(-0.07, abs=0.008))


def test_limits_are_saved_reused_and_overruled(run, sample, tmp_path):
    given = {**some(sample, "ALIGNMENT", "CANT", "GAUGE"), **QUIET}
    assert run("inspect", **given, MIN_CLEARANCE=0.4, OUTPUT=tmp_path)["VERDICT"] == "fail"
    saved = (tmp_path / "limits.json").read_bytes()
    assert run("inspect", **given, LIMITS=tmp_path / "limits.json")["VERDICT"] == "fail"
    assert (
        run("inspect", **given, LIMITS=tmp_path / "limits.json", MIN_CLEARANCE=0.2, OUTPUT=tmp_path)["VERDICT"]
        == "pass"
    )
    assert (tmp_path / "limits.json").read_bytes() == saved
    for text, message in (
        ('{"min_clearence": 1}', "unknown limit"),
        ('{"limit_step": 15}', "from 0 to 10"),
        ("[", "no file of"),
    ):
        (tmp_path / "bad.json").write_text(text)
        with refused(message):
            run("inspect", **given, LIMITS=tmp_path / "bad.json")


@pytest.mark.parametrize("share", [0.3, 0.85, 0.98])
def test_a_cancelled_run_leaves_the_earlier_folder(run, sample, whole, tmp_path, share):
    folder, log = shutil.copytree(whole.folder, tmp_path / "a", ignore=shutil.ignore_patterns("*gpkg-*")), Log()
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    log.progressChanged.connect(lambda percent: percent >= 100 * share and log.cancel())
    with refused("Cancelled"):
        run("inspect", log=log, **some(sample, "ALIGNMENT", "DESIGN"), **QUIET, OUTPUT=folder)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before


def test_it_runs_as_a_background_task_and_leaves_the_open_project_alone(provider, sample, tmp_path, qgis_new_project):
    given = {**some(sample, "ALIGNMENT", "DESIGN"), **QUIET, "OUTPUT": str(tmp_path)}
    context, log, ended = QgsProcessingContext(), Log(), []
    context.setProject(QgsProject.instance())
    task = QgsProcessingAlgRunnerTask(provider.algorithm("inspect"), given, context, log)
    task.executed.connect(lambda well, _: ended.append(well))
    QgsApplication.taskManager().addTask(task)
    while not ended:
        QgsApplication.processEvents()
        time.sleep(0.02)
    assert (ended, QgsProject.instance().count()) == ([True], 0)
    project = QgsProject()
    assert project.read(str(tmp_path / "inspection.qgz"))
    assert project.mapLayersByName("Sections")[0].renderer().type() == "RuleRenderer"


def test_an_earlier_runs_rasters_do_not_stay(run, sample, whole, tmp_path):
    folder = shutil.copytree(whole.folder, tmp_path / "a")
    run("inspect", **some(sample, "ALIGNMENT", "DESIGN"), **QUIET, OUTPUT=folder)
    assert [path.name for path in folder.glob("*.tif")] == ["deviation.tif"]


def test_errors_come_in_the_language_and_a_missing_font_is_named(run, sample, monkeypatch):
    with refused("同时给出了设计轮廓和设计半径"):
        run("inspect", **some(sample, "DESIGN"), DESIGN_RADIUS=2, LANGUAGE=1)
    monkeypatch.setattr(typeface, "chinese_font", lambda: None)
    assert "fonts-wqy-microhei" in run("inspect", **some(sample, "ALIGNMENT"), **QUIET, CLIENT="地铁").log.text


def test_a_station_equation_that_skips_far_leaves_no_gap_and_no_false_length(run, sample, tmp_path):
    table = np.loadtxt(sample["ALIGNMENT"], delimiter=",", skiprows=1, encoding="utf-8-sig")
    table = np.vstack([table[:25], table[24:] + np.array([0, 0, 0, 700.4])])
    np.savetxt(tmp_path / "line.csv", table, delimiter=",", header="x,y,z,m", comments="")
    given = {**some(sample, "DESIGN"), "ALIGNMENT": tmp_path / "line.csv", "FROM": 12_308, "TO": 13_018}
    result = run("inspect", **given, IMAGE=True, PIXEL=0.02, TRACK=True, HEIGHTS="2", FINDINGS="memory:")
    found = {(row["kind"], row["status"]): row["chainage"] for row in rows(result["FINDINGS"])}
    assert found == {
        ("orthoimage", "to review"): pytest.approx(DAMP, abs=0.1),
        ("deviation", "beyond limit"): pytest.approx(BULGE + 700.4, abs=0.6),
    }
    assert result["CHECKED"] == 1
    assert "100% of 9.6 m" in Path(result["REPORT"]).read_text(encoding="utf-8")


def test_the_findings_and_the_report_come_from_the_folder_alone(whole, tmp_path):
    judgement = judge(load_inspection(whole.folder), read_limits(whole.folder / "limits.json"))
    assert [finding.key for finding in judgement.findings] == [row["key"] for row in stored(whole, "findings")]
    write_documents(tmp_path, judgement, judgement.limits, language.chinese())
    assert (tmp_path / "report.html").read_bytes() == (whole.folder / "report.html").read_bytes()


def test_other_limits_on_what_is_stored_give_the_findings_of_a_new_run(run, sample, whole):
    limits = {"under_tolerance": 0.03, "min_clearance": 0.2}
    given = {**some(sample, "ALIGNMENT", "CANT", "DESIGN", "GAUGE"), **{k.upper(): v for k, v in limits.items()}}
    fresh = [row for row in rows(run("inspect", **given, FINDINGS="memory:")["FINDINGS"]) if row["status"] == BEYOND]
    kept = judge(load_inspection(whole.folder), limits)
    again = [finding for finding in kept.of(BEYOND) if finding.kind in ("clearance", "deviation")]
    assert [finding.key for finding in again] == [row["key"] for row in fresh]
    assert [(f.start, f.end, f.value) for f in again] == pytest.approx(
        columns(fresh, "start", "end", "value"), abs=1e-6
    )
    assert {finding.key for finding in again} <= {row["key"] for row in rows(whole["FINDINGS"])}


def test_the_report_has_every_note_what_clearance_left_out_and_only_the_limits_used(run, sample):
    result = run("inspect", **some(sample, "ALIGNMENT", "GAUGE"), **QUIET, MIN_HEIGHT=0.3, MAX_GAP=0.4, MIN_POINTS=5)
    page = Path(result["REPORT"]).read_text(encoding="utf-8")
    assert all(text in page for text in ("0.300 m", "up to 0.4 m long", "fewer than 5", "Stray points that were"))
    stored_run = load_inspection(Path(result["OUTPUT"]))
    judgement = judge(replace(stored_run, notes=[f"Note {number}." for number in range(80)]), {})
    assert judgement.limits == {"min_clearance": 0}
    assert Paragraph("Note 79.") in compose(judgement).blocks


def test_a_limit_in_millimetres_passes_nothing(run, sample):
    given = {**some(sample, "ALIGNMENT", "REFERENCE"), "FROM": 12_313, "TO": 12_317, "WARNING_LIMIT": 5}
    whole_run = run("inspect", **given, ALARM_LIMIT=10)
    assert (whole_run["VERDICT"], "millimetres" in whole_run.log.text) == ("incomplete", True)
    alone = run("compare", **given, ALARM_LIMIT=10, SUMMARY="memory:")
    assert ({row["status"] for row in rows(alone["SUMMARY"])}, "millimetres" in alone.log.text) == (
        {"not measured"},
        True,
    )


def test_the_design_stands_as_the_user_says_and_the_report_says_how(run, sample):
    given = {**some(sample, "ALIGNMENT", "DESIGN"), **QUIET, "CANT": "0.1", "CANT_AS_GIVEN": True}
    for stance, verdict, words in ((0, "pass", "upright. The lining shows it"), (1, "fail", "cant. That is as it was")):
        result = run("inspect", **given, DESIGN_STANCE=stance)
        assert (result["VERDICT"], words in Path(result["REPORT"]).read_text(encoding="utf-8")) == (verdict, True)


def test_a_folder_from_before_measures_were_stored_still_opens(run, sample, provider, tmp_path, qgis_new_project):
    folder, project = shutil.copytree(STORED / "inspection-1", tmp_path / "old"), QgsProject.instance()
    assert project.read(str(folder / "inspection.qgz"))
    assert [layer.isValid() for layer in project.mapLayers().values()] == [True] * 8
    series = Series.for_layer(project.mapLayersByName("Sections")[0])
    assert {"design", "gauge", "measured"} <= set(series.view(1).shapes)
    assert [round(finding.parts[0].start) for finding in issue_of(folder).findings] == [12_306] * 2
    project.clear()
    given = {**some(sample, "ALIGNMENT", "GAUGE"), **QUIET, "LIMITS": folder / "limits.json"}
    assert "100 mm" in Path(run("inspect", **given, OUTPUT=folder)["REPORT"]).read_text(encoding="utf-8")
