"""The Python API gives what the tools give, and each takes the other's folders."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import layer, rows
from osgeo import gdal
from qgis.core import QgsCoordinateReferenceSystem

from tunnel_survey import api
from tunnel_survey.algorithms.inspection.folder import FILES
from tunnel_survey.core.formats.staging import Staging
from tunnel_survey.core.given import RANGES
from tunnel_survey.core.inspection.issuing import DOCUMENTS
from tunnel_survey.core.inspection.storing import NAME, load_inspection, save_inspection
from tunnel_survey.core.runtime.progress import SILENT
from tunnel_survey.core.simulate.folder import SampleFolder
from tunnel_survey.core.simulate.inspection_sample import write_sample

pytestmark = pytest.mark.filterwarnings("ignore::tunnel_survey.api.SurveyWarning")


@pytest.fixture(scope="module")
def sample(qgis_app, tmp_path_factory):
    """It is short and thin, so that it is quick to measure. Its cant is bridged for 2 m."""
    folder = tmp_path_factory.mktemp("sample")
    with Staging() as staging:
        write_sample(
            SampleFolder(folder, staging, QgsCoordinateReferenceSystem("EPSG:4547").toWkt()),
            12,
            1,
            SILENT,
            per_metre=15_000,
        )
    cant = ("chainage,cant,base,bridged", "12300,0,1.5,0", "12304,0.01,1.5,1", "12306,0.01,1.5,1", "12312,0,1.5,0")
    (folder / "cant.csv").write_text("\n".join(cant))
    given = {name: folder / f"{name.lower()}.csv" for name in ("ALIGNMENT", "CANT", "DESIGN", "GAUGE")}
    return {"INPUT": folder / "cloud.las", "REFERENCE": folder / "reference.las", **given}


@pytest.fixture(scope="module")
def both(run, sample, tmp_path_factory):
    """This is one inspection with every topic, from the tool and from Python."""
    folder, switches = tmp_path_factory.mktemp("both"), {"RINGS": True, "TRACK": True, "IMAGE": True}
    more = {"HEIGHTS": "0.4, 3.6", "LIMIT_STEP": 0.002, "VEHICLE_LENGTH": 20, "BOGIE_DISTANCE": 14, "PROJECT": "A"}
    tool = run("inspect", **sample, **switches, **more, FINDINGS="TEMPORARY_OUTPUT", OUTPUT=folder / "tool")
    script = api.inspect(
        sample["INPUT"],
        sample["ALIGNMENT"],
        folder / "script",
        **{name.lower(): sample[name] for name in ("CANT", "DESIGN", "GAUGE")},
        **dict.fromkeys(("rings", "track", "picture"), True),
        earlier=sample["REFERENCE"],
        heights=[0.4, 3.6],
        vehicle=(20, 14),
        limits={"limit_step": np.float64(0.002)},
        title={"project": "A"},
    )
    return tool, script


def assert_same(table, output):
    features = rows(output)
    assert features
    for name, values in table.items():
        if values.dtype.kind == "U":
            assert values.tolist() == [row[name] or "" for row in features], name
        else:
            np.testing.assert_allclose(values, np.array([row[name] for row in features], float), 0, 1e-6, err_msg=name)


def assert_same_issue(script, tool):
    assert (script.verdict, script.measured_verdict) == (tool["VERDICT"], tool["MEASURED_VERDICT"])
    assert script.checked == pytest.approx(tool["CHECKED"])
    assert_same(script.findings, tool["FINDINGS"])


def test_an_inspection_has_the_findings_and_the_facts_of_the_tool(both):
    tool, script = both
    assert_same_issue(script, tool)
    assert script.verdict == "fail"
    theirs, ours = load_inspection(Path(tool["OUTPUT"])), load_inspection(script.folder)
    assert dict(ours.inputs) == {
        **{title: text for title, text in theirs.inputs if title != "Design offset"},
        **{"CRS": "EPSG:4547", "Limits": "given"},
    }
    assert (ours.notes, ours.title, ours.cloud_files) == (theirs.notes, theirs.title, theirs.cloud_files)
    assert {path.name for path in script.folder.iterdir()} == set(DOCUMENTS)


def test_each_reissues_the_folder_of_the_other(run, both, tmp_path):
    (tool, script), decisions = both, tmp_path / "decided.csv"
    box = script.findings["number"][script.findings["kind"] == "clearance"][0]
    decisions.write_text(f"number,decision,remark,by,date\n{box},dismissed,A ladder,Li,2026-01-05\n")
    # An older LAS file states its CRS by a code alone.
    coded = shutil.copytree(script.folder, tmp_path / "coded")
    save_inspection(coded / NAME, replace(load_inspection(coded), crs="EPSG:4547"))
    theirs = run(
        "reissue",
        INPUT=coded,
        DECISIONS=decisions,
        LIMIT_STEP=0.02,
        FINDINGS="TEMPORARY_OUTPUT",
        OUTPUT=tmp_path / "issue",
    )
    assert {path.name for path in (tmp_path / "issue").iterdir()} == {*FILES, "deviation.tif", "change.tif"}
    assert layer(theirs["FINDINGS"]).crs().authid() == "EPSG:4547"
    ours = api.reissue(tool["OUTPUT"], tmp_path / "ours", decisions=decisions, limits={"limit_step": 0.02})
    assert_same_issue(ours, theirs)
    assert ours.issue == 2
    assert "dismissed" in ours.findings["decision"]
    assert {path.name for path in ours.folder.iterdir()} == {*DOCUMENTS, "deviation.tif", "change.tif", "lining.tif"}


def test_a_doubt_on_the_cant_reaches_the_clearance(both):
    (clearance,) = (found for found in load_inspection(both[1].folder).measured if found.topic == "clearance")
    assert "bridged" in clearance.tables["sections"]["reason"]


def test_the_single_measures_have_the_fields_of_their_tools(run, sample, tmp_path):
    cloud, line, cant = sample["INPUT"], sample["ALIGNMENT"], sample["CANT"]
    given, wanted = {"INPUT": cloud, "ALIGNMENT": line}, "TEMPORARY_OUTPUT"
    tool = run("rings", **given, CANT=cant, DESIGN_HEIGHT=1.85, FIRST_RING=7, JOINTS=wanted)
    rings = api.measure_rings(cloud, line, cant=cant, design_height=1.85, first_ring=7)
    assert_same(rings.summary, tool["OUTPUT"])
    assert_same(rings.joints, tool["JOINTS"])

    tool = run("offsets", **given, HEIGHTS="0.4, 3.6", CANT=cant, DESIGN=sample["DESIGN"], GAUGE=sample["GAUGE"])
    offsets = api.measure_offsets(cloud, line, [3.6, 0.4], cant=cant, design=sample["DESIGN"], gauge=sample["GAUGE"])
    assert_same(offsets.summary, tool["OUTPUT"])

    tool = run("orthoimage", **given, CELL=0.025, PATCHES=wanted, OUTPUT=tmp_path / "lining.tif")
    picture, raster = api.make_picture(cloud, line, pixel=0.025), gdal.Open(tool["OUTPUT"])
    assert_same(picture.patches, tool["PATCHES"])
    assert picture.map[:, ::-1].T.tobytes() == raster.ReadRaster()
    corner = gdal.ApplyGeoTransform(raster.GetGeoTransform(), 0.5, 0.5)
    assert [picture.chainages[0], picture.rounds[-1]] == pytest.approx(corner, abs=1e-6)


def test_the_arguments_have_the_ranges_of_the_parameters(provider):
    names = {"design": "DESIGN_RADIUS", "vehicle": "VEHICLE_LENGTH"}
    tool = provider.algorithm("inspect")
    definitions = {name: tool.parameterDefinition(names.get(name, name.upper())) for name in RANGES}
    assert {name: (found.minimum(), found.maximum()) for name, found in definitions.items()} == RANGES
