"""What a user does in the desktop without thinking: running again, adding a whole folder, keeping layers temporary."""

import os
import threading
from pathlib import Path

import numpy as np
import pytest
from desktop import drawn_share, run_and_load
from helpers import Log, columns, refused, rows
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)

from tunnel_survey.algorithms.stations import resection
from tunnel_survey.core.formats.cloud import Chunk
from tunnel_survey.core.formats.cloud_writer import write_cloud
from tunnel_survey.core.formats.control import write_control
from tunnel_survey.core.formats.text import write_table
from tunnel_survey.core.simulate import network, sighted

SURVEY = sighted.simulate(130, 1, spacing=65, moved_by=0)


@pytest.fixture
def given(tmp_path):
    write_control(tmp_path / "control.csv", SURVEY.control)
    write_table(tmp_path / "sights.csv", sighted.OBSERVATION_HEADERS, SURVEY.observations)
    return {"CONTROL": str(tmp_path / "control.csv"), "OBSERVATIONS": str(tmp_path / "sights.csv")}


@pytest.fixture
def oval(tmp_path):
    """A tube that is squashed by 15 mm in its second half, with bright stripes."""
    rng = np.random.default_rng(0)
    along, angle = rng.uniform([0, 0], [12, 2 * np.pi], (300_000, 2)).T
    radius = 2.75 - 0.015 * np.cos(2 * angle) * (along > 6)
    shade = (300 + 200 * (along % 2 < 1) + 60_000 * (np.abs(along - 3) < 0.05)).astype(np.uint16)
    xyz = np.column_stack([along, radius * np.sin(angle), radius * np.cos(angle)])
    write_cloud(tmp_path / "oval.las", [Chunk(xyz, {"intensity": shade})])
    write_table(tmp_path / "line.csv", "xyz", [(0.0, 0.0, 0.0), (12.0, 0.0, 0.0)])
    return {"INPUT": tmp_path / "oval.las", "ALIGNMENT": tmp_path / "line.csv"}


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "csv"])
@pytest.mark.parametrize("in_background", [False, True])
def test_a_loaded_output_shows_the_new_run(run, provider, given, tmp_path, qgis_new_project, suffix, in_background):
    given["OUTPUT"] = str(tmp_path / f"poses.{suffix}")
    run("resection", **given)
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(given["OUTPUT"], "poses"))
    layer.setOpacity(0.5)
    before = columns(rows(layer), "z")
    write_control(Path(given["CONTROL"]), {name: xyz + np.array([0, 0, 0.1]) for name, xyz in SURVEY.control.items()})
    if in_background:
        tool = provider.algorithm("resection").create()
        thread = threading.Thread(target=lambda: tool.processAlgorithm(given, QgsProcessingContext(), Log()))
        thread.start()
        thread.join()
        QgsApplication.processEvents()
    else:
        run("resection", **given)
    for again in (layer, QgsVectorLayer(given["OUTPUT"])):
        assert columns(rows(again), "z") == pytest.approx(before + 0.1, abs=1e-5)
    assert layer.opacity() == 0.5


def test_a_loaded_raster_shows_the_new_run(run, oval, tmp_path, qgis_new_project):
    run("deviation", **oval, DESIGN_RADIUS=2.75, OUTPUT=tmp_path / "a.tif")
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(str(tmp_path / "a.tif"), "a"))
    assert layer.dataProvider().bandStatistics(1).mean == pytest.approx(0, abs=0.002)
    run("deviation", **oval, DESIGN_RADIUS=2.7, OUTPUT=tmp_path / "a.tif")
    assert layer.dataProvider().bandStatistics(1).mean == pytest.approx(0.05, abs=0.002)


def test_a_locked_output_is_refused_before_the_work(run, given, tmp_path, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "in use")

    (tmp_path / "poses.gpkg").write_text("old")
    monkeypatch.setattr(os, "replace", locked)
    monkeypatch.setattr(resection, "resect", None)
    with refused("poses.gpkg cannot be replaced.*Remove it from the project"):
        run("resection", **given, OUTPUT=QgsProcessingOutputLayerDefinition(str(tmp_path / "poses.gpkg")))


def test_temporary_layers_stay_on_a_local_grid(run, provider, oval):
    line = run_and_load(provider.algorithm("axis"), {"INPUT": oval["INPUT"]})[1]["Axis"]
    assert not line.crs().isValid()
    assert not run("sections", INPUT=oval["INPUT"], ALIGNMENT=line, INTERVAL=5)["OUTPUT"].crs().isValid()


def test_all_the_files_of_a_folder_as_scans(run, tmp_path):
    survey = run("sample", LENGTH=20, OUTPUT=tmp_path / "survey")
    poses = run("resection", CONTROL=survey["CONTROL"], OBSERVATIONS=survey["OBSERVATIONS"])["OUTPUT"]
    (tmp_path / "survey" / "S01.copc.laz").write_text("an index")
    result = run("applyposes", SCANS=sorted((tmp_path / "survey").iterdir()), POSES=poses)
    assert result["POINTS"] == run("applyposes", SCANS=survey["SCANS"], POSES=poses)["POINTS"]
    (warning,) = (warning for warning in result.log.warnings if "not clouds" in warning)
    assert "control.csv" in warning
    given = {name: survey[name] for name in ("CONTROL", "OBSERVATIONS")}
    given |= dict.fromkeys(("resection:Poses", "applyposes:Cloud", "sections:Sections"), "TEMPORARY_OUTPUT")
    model = run("controltoprofiles", **given, SCANS=sorted((tmp_path / "survey").iterdir()))
    assert any("not clouds" in warning for warning in model.log.warnings)


def test_a_warning_of_many_stations_comes_once(run, tmp_path):
    survey = network.simulate(12, 0, blunders=0)
    write_table(tmp_path / "targets.csv", network.TARGET_HEADERS, survey.rows)
    write_control(tmp_path / "control.csv", survey.control)
    result = run("register", TARGETS=tmp_path / "targets.csv", CONTROL=tmp_path / "control.csv", MAX_SIGMA=0.0003)
    (warning,) = result.log.warnings
    assert "S01, S02" in warning
    assert "and 4 more (warning)" in warning


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "csv"])
def test_our_own_outputs_have_no_unknown_columns(run, given, tmp_path, suffix):
    run("resection", **given, OUTPUT=tmp_path / f"poses.{suffix}", RESIDUALS=tmp_path / f"residuals.{suffix}")
    write_cloud(tmp_path / "S01.las", [Chunk(np.ones((5, 3)))])
    said = run("applyposes", SCANS=[tmp_path / "S01.las"], POSES=tmp_path / f"poses.{suffix}").log.text
    said += run("checkpoints", MEASURED=tmp_path / f"residuals.{suffix}", CONTROL=given["CONTROL"]).log.text
    assert "has numbers under" not in said


@pytest.mark.parametrize("design", [{}, {"DESIGN_RADIUS": 2.75}])
def test_an_oval_ring_does_not_look_perfect(provider, oval, design):
    layer = run_and_load(provider.algorithm("sections"), {**oval, **design, "INTERVAL": 4})[1]["Sections"]
    worst = {row["chainage"]: abs(row["worst"]) for row in rows(layer)}
    assert (worst[4], worst[8]) == pytest.approx((0, 0.015), abs=0.001)
    rules = layer.renderer().rootRule().children()
    colours = [
        [rule.label() for rule in rules if feature in list(layer.getFeatures(rule.filterExpression()))]
        for feature in layer.getFeatures('"chainage" IN (4, 8)')
    ]
    assert colours[0] != colours[1]


def test_the_intensity_image_loads_with_contrast(provider, oval):
    layers = run_and_load(provider.algorithm("deviation"), {**oval, "DESIGN_RADIUS": 2.75})[1]
    (image,) = (layer for name, layer in layers.items() if "ntensity" in name)
    stretch = image.renderer().contrastEnhancement()
    assert stretch.enhanceContrast(500) - stretch.enhanceContrast(300) > 100
    assert drawn_share(image) > 0


def test_a_model_gives_a_warning_once_in_each_run(run, tmp_path):
    survey = run("sample", LENGTH=20, OUTPUT=tmp_path / "survey")
    given = {name: survey[name] for name in ("CONTROL", "OBSERVATIONS", "SCANS")}
    outputs = {"resection:Poses": "p.gpkg", "applyposes:Cloud": "c.las", "sections:Sections": "s.gpkg"}
    given.update({name: tmp_path / file for name, file in outputs.items()}, INTERVAL=10)
    for _ in range(2):
        assert run("controltoprofiles", **given).log.text.count("is rejected") == 1
    with refused("Position scanners from control points"):
        run("controltoprofiles", **{**given, "CONTROL": tmp_path / "absent.csv"})
