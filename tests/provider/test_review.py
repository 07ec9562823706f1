"""The review panel on an inspection of the sample: its keys, its views, its decisions and the next issue."""

import json
import os
import shutil
import zipfile
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from desktop import pixels
from places import ROOT
from qgis.core import QgsProject, QgsSettings
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QEvent, QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QLabel, QMainWindow

from tunnel_survey.algorithms.inspection import cloud_layers
from tunnel_survey.algorithms.support import compat, translation
from tunnel_survey.core.inspection import deciding, scenes
from tunnel_survey.core.inspection.findings import Decision
from tunnel_survey.core.inspection.reissuing import issue_of
from tunnel_survey.core.printing import language
from tunnel_survey.provider.decision_form import NAME_SETTING, DecisionForm
from tunnel_survey.provider.viewer import SectionViewer

KEY = Qt.Key


@pytest.fixture(scope="module")
def inspected(run, tmp_path_factory):
    base = tmp_path_factory.mktemp("review")
    made = run("sample", KIND=3, LENGTH=30, OUTPUT=base / "sample")
    given = {name: made[name] for name in ("ALIGNMENT", "CANT", "DESIGN", "GAUGE")}
    run("inspect", INPUT=made["CLOUD"], **given, TRACK=True, OUTPUT=base / "inspection")
    return base / "inspection"


@pytest.fixture
def folder(inspected, tmp_path):
    return Path(shutil.copytree(inspected, tmp_path / "inspection"))


@pytest.fixture
def opened(provider):
    """Gives a function that opens a folder's project in a window, and returns the viewer at its first finding."""
    window, canvas, project, viewers = QMainWindow(), QgsMapCanvas(), QgsProject.instance(), []
    iface = Mock(mapCanvas=lambda: canvas, mainWindow=lambda: window, activeLayer=lambda: None, addProject=project.read)
    iface.addDockWidget = window.addDockWidget
    window.setCentralWidget(canvas)
    window.resize(1300, 800)
    window.show()

    def open_folder(folder):
        viewers.append(SectionViewer(iface))
        viewers[-1].open_project(folder / "inspection.qgz")
        window.activateWindow()
        assert QTest.qWaitForWindowActive(window)
        return viewers[-1]

    yield open_folder
    for viewer in viewers:
        viewer.remove()
    window.close()
    project.clear()
    QgsSettings().remove(NAME_SETTING)
    translation.use(language.ENGLISH)


def press(*keys):
    for key in keys:
        (QTest.keyClicks if isinstance(key, str) else QTest.keyClick)(QApplication.focusWidget(), key)


def layer_named(name):
    return next(layer for layer in QgsProject.instance().mapLayers().values() if layer.source().endswith(f"={name}"))


def go_to_kind(panel, kind):
    row = [finding.kind for finding in panel.findings.review.findings].index(kind)
    panel.findings.go_to(row)
    return panel.findings.review.findings[row]


def saved(folder):
    issue = issue_of(folder)
    return deciding.decisions_on(issue, deciding.waiting_rulings(folder, issue))


def test_the_keys_go_through_the_findings_and_the_map_follows(opened, folder):
    viewer = opened(folder)
    details = viewer.content.findings.details
    assert all(text in details.toPlainText() for text in ("Finding 1", "beyond limit", "Value: -6", "Limit: 0 mm"))
    for number in range(2, layer_named("findings").featureCount() + 1):
        press(KEY.Key_Down)
        (feature,) = layer_named("findings").selectedFeatures()
        assert feature["number"] == number
        assert feature["message"] in details.toPlainText()
        assert viewer.canvas().center().distance(feature["x"], feature["y"]) < 0.01
        assert abs(layer_named("sections").selectedFeatures()[0]["chainage"] - feature["chainage"]) <= 0.5
    centre = viewer.canvas().center()
    layer_named("findings").selectByExpression('"number" = 1')
    assert (viewer.content.findings.row, viewer.canvas().center()) == (0, centre)
    press(KEY.Key_Right)
    assert layer_named("sections").selectedFeatures()[0]["chainage"] == 12_307


def test_space_steps_through_the_places_of_a_finding(opened, folder):
    pane = opened(folder).content.findings
    first = pane.review.findings[0]
    causes = tuple((replace(first, at=at, start=at, end=at, causes=()),) for at in (12_306.0, 12_320.0, 12_311.0))
    pane.review.findings[0] = replace(first, causes=causes)
    press(KEY.Key_Down, KEY.Key_Up)
    for number, chainage in ((2, 12_311), (3, 12_320), (1, 12_306)):
        press(KEY.Key_Space)
        assert layer_named("sections").selectedFeatures()[0]["chainage"] == chainage
        assert pane.places.isVisible()
        assert pane.places.label.text().startswith(f"Place {number} of 3")


def test_the_views_show_what_lies_behind_each_finding(opened, folder):
    panel = opened(folder).content
    views = panel.views
    for kind, chart in (("clearance", "Least clearance"), ("deviation", "Deviation from")):
        finding = go_to_kind(panel, kind)
        assert views.section.scene.marks[0][:2] == (finding.offset, finding.height)
        assert views.choice.currentText().startswith(chart)
        dots = views.points.scene.dots[-1][1]
        assert dots[np.argmin(dots[:, 1])] == pytest.approx([finding.chainage, 1000 * finding.value], abs=12)
        assert abs(dots[np.argmin(dots[:, 1]), 0] - finding.chainage) < 0.6
    finding = go_to_kind(panel, "track")
    (left, *_), (right, *_) = views.section.scene.marks
    assert right - left == pytest.approx(finding.value, abs=0.002)
    assert np.ptp(views.section.view[:, 0]) < 4
    assert views.choice.currentText() == "Track gauge (mm)"
    limits = {points[0, 1] for pen, points in views.chart.scene.lines if pen.title == "Limit"}
    assert sorted(limits) == pytest.approx([1431, 1443])
    for _ in range(views.choice.count()):
        press(KEY.Key_V)
        assert np.mean(pixels(views.chart.grab().toImage()).min(axis=2) < 200) > 0.005


def test_the_points_lie_evenly_along_their_sections(opened, folder):
    judgement = opened(folder).content.findings.review.judgement
    chainages = scenes.points_scene(judgement, 12_312, None).dots[0][1][:, 0]
    assert np.histogram(chainages % 1, 5, (0, 1))[0].min() > 0.12 * len(chainages)


def test_a_view_zooms_pans_and_grows(opened, folder):
    viewer = opened(folder)
    views, left, plain = viewer.content.views, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    plot, whole = views.section, views.section.view
    plot.wheelEvent(Mock(angleDelta=lambda: QPoint(0, 240), position=lambda: QPointF(100, 100)))
    near = plot.view
    assert np.ptp(whole, axis=0) / np.ptp(near, axis=0) == pytest.approx(1.25**2)
    QTest.mousePress(plot, left, pos=QPoint(100, 100))
    plot.mouseMoveEvent(QMouseEvent(QEvent.Type.MouseMove, QPointF(160, 100), left, left, plain))
    QTest.mouseRelease(plot, left, pos=QPoint(160, 100))
    assert plot.view[0, 0] < near[0, 0]
    press(KEY.Key_Right)
    assert np.ptp(plot.view[:, 0]) == pytest.approx(np.ptp(near[:, 0]), rel=0.1), "a step keeps the zoom"
    press(KEY.Key_Left, KEY.Key_0)
    assert plot.view == pytest.approx(whole)
    QTest.mouseClick(views.chart, left, pos=QPoint(views.chart.width() - 15, 60))
    assert layer_named("sections").selectedFeatures()[0]["chainage"] > 12_308
    height = plot.height()
    viewer.panel.window().resize(1300, 1200)
    QApplication.processEvents()
    assert plot.height() > height + 100


def test_a_decision_needs_a_remark_and_is_saved_at_once_as_typed(opened, folder):
    panel, remark = opened(folder).content, "<b>A cad</b> =1+1"
    press("d", "  ", KEY.Key_Return)
    assert not any(saved(folder))
    press(remark, KEY.Key_Tab, "<i>Li", KEY.Key_Return)
    assert saved(folder)[0] == Decision("dismissed", remark, "<i>Li", panel.findings.form.date.text())
    assert (panel.findings.row, DecisionForm().name.text()) == (1, "<i>Li")
    press("a", "unsaved", KEY.Key_Escape, KEY.Key_Up)
    assert saved(folder)[1] is None
    assert remark in panel.findings.details.toPlainText()
    assert all(label.textFormat() == Qt.TextFormat.PlainText for label in panel.findChildren(QLabel))
    press("u")
    assert not any(saved(folder))
    press("c", KEY.Key_Return)
    assert (saved(folder)[0].choice, saved(folder)[0].remark) == ("confirmed", remark)


@pytest.mark.parametrize("fault", ["read-only", "cannot be replaced", "no decision"])
def test_a_file_that_cannot_take_a_decision_is_named(opened, folder, fault, monkeypatch):
    pane, path = opened(folder).content.findings, folder / "decisions.csv"
    if fault == "read-only":
        path.chmod(0o444)
    elif fault == "cannot be replaced":
        monkeypatch.setattr(os, "replace", Mock(side_effect=PermissionError(13, "Permission denied")))
    else:
        path.write_text("number,decision,remark\n2,perhaps,why\n")
    before = path.read_bytes()
    press("a", "Allowed", KEY.Key_Return)
    assert fault in pane.notice.text()
    assert "decisions.csv" in pane.notice.text()
    assert (path.read_bytes(), pane.row, pane.form.remark.text()) == (before, 0, "Allowed")


def test_the_next_issue_is_made_and_opened_from_the_panel(opened, folder, run, monkeypatch):
    import processing

    monkeypatch.setattr(processing, "createAlgorithmDialog", create := Mock())
    panel = opened(folder).content
    press(KEY.Key_Down, "a", "Concession 7", KEY.Key_Return, "r")
    (name, given), (finish,) = create.call_args.args, create.return_value.algorithmFinished.connect.call_args.args
    finish(False, {})
    assert panel.open_button.isHidden()
    finish(True, run(name.removeprefix("tunnelsurvey:"), **given))
    press("o")
    review = panel.findings.review
    assert (review.folder, review.issue.number) == (folder.with_name("inspection-issue-2"), 2)
    assert review.issue.findings[1].decision.remark == "Concession 7"
    assert panel.findings.list.topLevelItem(1).text(3) == "accepted"
    assert review.next_folder().name == "inspection-issue-3"


def test_a_folder_of_the_first_format_has_its_findings_and_sections(opened, tmp_path):
    folder = Path(shutil.copytree(ROOT / "tests" / "stored" / "inspection-1", tmp_path / "old"))
    panel = opened(folder).content
    assert panel.findings.list.topLevelItemCount() == layer_named("findings").featureCount() > 0
    assert "Points" in [pen.title for pen in panel.views.section.scene.legend]
    assert panel.views.points.isHidden()
    press("c", "Seen", KEY.Key_Return)
    assert saved(folder)[0].choice == "confirmed"


def test_a_damaged_folder_still_shows_its_sections(opened, folder):
    (folder / "measured.zip").write_text("cut short")
    panel = opened(folder).content
    assert "measured.zip is damaged" in panel.fault.text()
    press(KEY.Key_Right, "d", "r")
    assert layer_named("sections").selectedFeatures()[0]["chainage"] == 12_301


def test_the_panel_speaks_chinese(opened, folder):
    translation.use(spoken := language.chinese())
    panel = opened(folder).content
    for _ in panel.findings.review.findings:
        press("a", "Known", KEY.Key_Return)
        panel.grab()
    assert "让步接受" in panel.findings.details.toPlainText()
    assert spoken.missing == set()


def test_the_project_names_the_cloud_only_once_it_has_an_index(run, inspected, tmp_path, monkeypatch):
    """Every QGIS reads EPT, so an empty one stands in for the cloud's index."""
    cloud, index = inspected.parent / "sample" / "cloud.las", tmp_path / "ept.json"
    schema = [{"name": axis, "type": "signed", "size": 4, "scale": 0.001, "offset": 0} for axis in "XYZ"]
    head = {"bounds": [0, 0, 0, 8, 8, 8], "boundsConforming": [0, 0, 0, 8, 8, 8], "points": 0, "span": 128}
    index.write_text(json.dumps({**head, "schema": schema, "dataType": "binary", "hierarchyType": "json"}))
    (tmp_path / "ept-hierarchy").mkdir()
    (tmp_path / "ept-hierarchy" / "0-0-0-0.json").write_text('{"0-0-0-0": 0}')
    monkeypatch.setattr(compat, "can_show", lambda path: True)
    assert cloud_layers.showable([str(cloud), str(tmp_path / "gone.las")]) == [cloud]
    assert not cloud_layers.is_indexed(cloud)
    for beside in (cloud.with_name("cloud.copc.laz"), cloud.with_name("ept_cloud") / "ept.json"):
        beside.parent.mkdir(exist_ok=True)
        beside.touch()
    layer_of = cloud_layers.cloud_layer
    monkeypatch.setattr(cloud_layers, "provider_of", lambda path: "ept")
    monkeypatch.setattr(cloud_layers, "cloud_layer", lambda path, system: layer_of(index, system))
    run("reissue", INPUT=inspected, OUTPUT=tmp_path / "next")
    with zipfile.ZipFile(tmp_path / "next" / "inspection.qgz") as project:
        assert f"<datasource>{index}</datasource>" in project.read("inspection.qgs").decode()
