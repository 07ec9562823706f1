"""Models, styles, the atlas, the translation and the plugin's life in QGIS."""

import ast
import importlib
import re
import subprocess
import sys
from enum import Enum
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from desktop import drawn_share, pixels, run_and_load
from helpers import columns, rows
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsFeatureRequest,
    QgsLayoutExporter,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent
from qgis.PyQt.QtCore import QEvent, QSize, Qt
from qgis.PyQt.QtWidgets import QMainWindow

from tunnel_survey.algorithms.support import compat, translation
from tunnel_survey.benchmarks.geometry import section_errors, true_sections
from tunnel_survey.core.dependencies import PLUGIN_FOLDER
from tunnel_survey.core.geometry.robust import rms
from tunnel_survey.core.printing import language
from tunnel_survey.provider import atlas, drawing, menus, models

SOURCES = [path for folder in ("algorithms", "provider") for path in sorted((PLUGIN_FOLDER / folder).rglob("*.py"))]


@pytest.fixture(scope="module")
def survey(run, tmp_path_factory):
    return run("sample", LENGTH=25, OUTPUT=tmp_path_factory.mktemp("survey"))


@pytest.fixture(scope="module")
def job(provider, survey):
    given = {name: survey[name] for name in ("CONTROL", "OBSERVATIONS", "SCANS")}
    return run_and_load(provider.algorithm("controltoprofiles"), {**given, "INTERVAL": 2})


def test_the_first_model_gives_true_profiles_in_styled_layers(job, survey):
    layers = job[1]
    assert set(layers) == {"Poses", "Residuals", "Sections", "Section summary", "Chainage marks"}
    found = columns(rows(layers["Section summary"]), "x", "y", "z", "radius")
    assert rms(section_errors(found, true_sections(Path(survey["OUTPUT"])))[0]) < 0.0015
    assert layers["Poses"].renderer().classAttribute() == "status"
    assert all(drawn_share(layer) > 0 for layer in layers.values())
    assert layers["Chainage marks"].labelsEnabled()


def generated(layer, symbol):
    context = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    context.setFeature(next(layer.getFeatures()))
    found = QgsExpression(symbol.symbolLayer(0).geometryExpression()).evaluate(context)
    return np.array([(vertex.x(), vertex.y()) for vertex in found.vertices()])


def test_error_ellipses_and_sight_lines_are_true(job):
    poses, residuals = job[1]["Poses"], job[1]["Residuals"]
    x, y, sx, sy, correlation = columns(rows(poses), "x", "y", "sigma_x", "sigma_y", "corr_xy")[0]
    categories = poses.renderer().categories()
    ring = (generated(poses, categories[0].symbol()) - [x, y]) / 2000
    covariance = [[sx**2, correlation * sx * sy], [correlation * sx * sy, sy**2]]
    assert abs(correlation) > 0.05
    assert np.sum(ring @ np.linalg.inv(covariance) * ring, axis=1) == pytest.approx(1, abs=1e-4)
    sight = generated(residuals, residuals.renderer().rootRule().children()[0].symbol())
    assert sight == pytest.approx(np.array([[x, y], columns(rows(residuals), "x", "y")[0]]), abs=1e-6)


def test_the_inspection_layers_load_styled(provider, job, tmp_path):
    (tmp_path / "gauge.csv").write_text("offset,height\n-1,-1\n-1,2.5\n1,2.5\n1,-1\n")
    cloud = next(value for name, value in job[0].items() if name.lower().endswith("cloud"))
    line = run_and_load(provider.algorithm("axis"), {"INPUT": cloud})[1]["Axis"]
    site = {"INPUT": cloud, "ALIGNMENT": line}
    for tool, given in {
        "deviation": {**site, "DESIGN_RADIUS": 2.69},
        "compare": {**site, "REFERENCE": cloud},
        "clearance": {**site, "GAUGE": tmp_path / "gauge.csv"},
        "drawsections": {"SECTIONS": job[1]["Sections"], "INTERVAL": 10, "DESIGN_RADIUS": 2.75},
    }.items():
        for name, layer in run_and_load(provider.algorithm(tool), given)[1].items():
            assert drawn_share(layer) > 0, name
            assert name in ("Intensity image", "Ignored points") or layer.renderer().type() not in (
                "singleSymbol",
                "singlebandgray",
            )


def test_a_section_is_drawn_in_its_own_plane(job):
    layer = job[1]["Sections"]
    feature = list(layer.getFeatures())[3]
    context = QgsExpressionContext(QgsExpressionContextUtils.globalProjectLayerScopes(layer))
    context.setFeature(feature)
    svg = QgsExpression(drawing.svg_expression()).evaluate(context)
    points = np.array(re.findall(r"[ML]([\d.]+) ([\d.]+)", re.search(r'stroke-width="2" d="([^"]*)', svg)[1]), float)
    metre = np.diff(sorted(map(float, re.findall(r'd="M([\d.]+) 58V', svg))))
    assert np.median(np.hypot(*(points - [300, 320]).T)) / metre.mean() == pytest.approx(2.75, abs=0.01)
    assert "K0+006.000" in svg


def test_the_atlas_has_a_page_for_each_section(job, qgis_new_project):
    project, layer = QgsProject.instance(), job[1]["Sections"].materialize(QgsFeatureRequest())
    project.addMapLayer(layer)
    layout = atlas.add_atlas(project, layer)
    assert layout.atlas().beginRender()
    assert layout.atlas().count() == layer.featureCount()
    layout.atlas().seekTo(3)
    page = pixels(QgsLayoutExporter(layout).renderPageToImage(0, QSize(), 50))
    assert np.sum(page[80:380, 40:320].max(axis=2) < 150) > 200, "the outline is on the page"
    assert (
        layout.itemById("map")
        .extent()
        .center()
        .distance(layout.reportContext().feature().geometry().boundingBox().center())
        < 0.01
    )
    layout.atlas().endRender()


def test_a_click_shows_the_section(provider, job):
    layer, window, canvas = job[1]["Sections"], QMainWindow(), QgsMapCanvas()
    canvas.resize(400, 400)
    canvas.setLayers([layer])
    canvas.setExtent(layer.extent())
    iface = Mock(mapCanvas=lambda: canvas, mainWindow=lambda: window)
    commands = menus.Menus(iface, provider)
    commands.show_section.trigger()
    feature = list(layer.getFeatures())[5]
    pixel = canvas.getCoordinateTransform().transform(feature.geometry().centroid().asPoint())
    click = QgsMapMouseEvent(
        canvas, QEvent.Type.MouseButtonRelease, pixel.toQPointF().toPoint(), Qt.MouseButton.LeftButton
    )
    canvas.mapTool().canvasReleaseEvent(click)
    assert layer.selectedFeatureIds() == [feature.id()]
    panel = commands.viewer.content
    outline = np.vstack([points for pen, points in panel.views.section.scene.lines if pen.title == "Measured"])
    assert np.median(np.hypot(*(outline - [feature["offset"], feature["rise"]]).T)) == pytest.approx(2.75, abs=0.01)
    assert panel.findings.isHidden()
    assert not panel.grab().isNull()
    assert not commands.viewer.panel.isHidden()
    QgsProject.instance().clear()
    assert commands.viewer.panel.isHidden()
    commands.remove()
    assert iface.removePluginMenu.call_count == iface.addPluginToMenu.call_count == 8


@pytest.mark.parametrize(
    "model", ["controltoprofiles", "spherestoprofiles", "trolleytoprofiles", "placedtoprofiles", "cloudtoclearance"]
)
def test_each_model_is_valid_and_editable(provider, model):
    copy = models.ShippedModel(models.FOLDER / f"{model}.model3").editable_copy()
    assert copy.validate() == (True, [])
    assert copy.sourceFilePath() == ""
    assert provider.algorithm(model).group().startswith("0")


def test_lists_of_scans_pass_from_step_to_step(provider, tmp_path):
    import processing

    source, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm()
    steps = {
        "sample": {"LENGTH": source.fromStaticValue(20)},
        "resection": {name: source.fromChildOutput("sample", name) for name in ("CONTROL", "OBSERVATIONS")},
        "applyposes": {
            "SCANS": source.fromChildOutput("sample", "SCANS"),
            "POSES": source.fromChildOutput("resection", "OUTPUT"),
            "OUTPUT": source.fromStaticValue(str(tmp_path / "cloud.las")),
        },
    }
    for tool, sources in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"tunnelsurvey:{tool}")
        child.setChildId(tool)
        for name, value in sources.items():
            child.addParameterSources(name, [value])
        model.addChildAlgorithm(child)
    assert processing.run(model, {})["CHILD_RESULTS"]["applyposes"]["POINTS"] > 100_000


def test_a_cloud_is_loaded_where_qgis_can_show_it(provider, survey, monkeypatch, tmp_path):
    given = {
        "SCANS": survey["SCANS"],
        "POSES": f"{survey['OUTPUT']}/truth_poses.csv",
        "OUTPUT": str(tmp_path / "a.las"),
    }
    for able in (False, True):
        monkeypatch.setattr(compat, "can_show", lambda path, able=able: able)
        context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
        context.setProject(QgsProject.instance())
        assert provider.algorithm("applyposes").run(given, context, feedback)[1]
        assert list(context.layersToLoadOnCompletion()) == [given["OUTPUT"]] * able


def test_the_chinese_interface_is_whole(provider):
    translation.asked.clear()
    provider.refreshAlgorithms()
    for algorithm in provider.algorithms():
        algorithm.displayName(), algorithm.group(), algorithm.shortHelpString()
    calls = (
        node for path in SOURCES for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Call)
    )
    literal = [
        c.args[0] for c in calls if c.args and getattr(c.func, "id", getattr(c.func, "attr", "")) in ("tr", "step")
    ]
    wanted = {*translation.asked, *(node.value for node in literal if isinstance(node, ast.Constant))} - {""}
    catalogue = language.read_catalogue()
    assert wanted - set(catalogue) == set(), "add these to the catalogue"
    assert all(re.findall(r"{\d?}", text) == re.findall(r"{\d?}", catalogue[text]) for text in wanted)
    try:
        translation.use(language.chinese())
        resection = provider.algorithm("resection").create()
        assert (resection.displayName(), resection.parameterDefinition("CONTROL_ID").description()) == (
            "按控制点定位扫描仪",
            "控制点：id 字段",
        )
    finally:
        translation.use(language.ENGLISH)


RELOAD = """
import os, sys
import qgis.utils
from qgis.core import QgsApplication
application = QgsApplication([], True)
application.initQgis()
qgis.utils.plugin_paths = [folder for folder in sys.path if os.path.isdir(os.path.join(folder, "tunnel_survey"))]
qgis.utils.updateAvailablePlugins()
sys.path.append(os.path.join(application.pkgDataPath(), "python", "plugins"))
for _ in range(2):
    qgis.utils.loadPlugin("tunnel_survey")
    qgis.utils.startPlugin("tunnel_survey")
    print(len(application.processingRegistry().algorithms()))
    qgis.utils.unloadPlugin("tunnel_survey")
    print(len(application.processingRegistry().algorithms()))
print(sorted({"scipy", "matplotlib", "laspy", "pye57"} & set(sys.modules)), flush=True)
os._exit(0)
"""


def test_it_starts_light_and_reloads_cleanly(provider):
    printed = subprocess.run([sys.executable, "-c", RELOAD], capture_output=True, text=True, check=True).stdout
    assert printed.split() == [*[str(len(provider.algorithms())), "0"] * 2, "[]"]


def test_nothing_is_written_that_qt_6_lacks(qgis_app):
    """Enums are scoped, and Qt is reached through qgis.PyQt. Only compat.py may differ, under its version checks."""
    for path in (path for path in SOURCES if path.name != "compat.py"):
        tree, names = ast.parse(path.read_text("utf-8")), {}
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis."):
                names.update(
                    {
                        a.asname or a.name: getattr(importlib.import_module(node.module), a.name, None)
                        for a in node.names
                    }
                )
        assert not {"QVariant", "QRegExp", "QDesktopWidget"} & set(names), path
        for node in (node for node in ast.walk(tree) if isinstance(node, ast.Attribute)):
            assert node.attr not in ("exec_", "print_", "toTime_t"), path
            if isinstance(node.value, ast.Name) and isinstance(names.get(node.value.id), type):
                member = getattr(names[node.value.id], node.attr)
                assert not isinstance(member, (int, Enum)), f"{path}: {node.attr}"


def test_a_layer_that_is_not_ours_holds_no_sections():
    assert not drawing.holds_sections(QgsVectorLayer("LineString?field=chainage:double", "other", "memory"))
