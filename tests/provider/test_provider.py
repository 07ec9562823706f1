import json
from pathlib import Path

from places import STORED
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsVectorLayer,
)
from qgis.PyQt.QtSvg import QSvgRenderer

from tunnel_survey.algorithms.support import compat
from tunnel_survey.core import dependencies
from tunnel_survey.core.formats import pdal
from tunnel_survey.scripts.lib import contract, reference


def test_what_was_released_is_still_there(provider):
    released = json.loads(contract.FILE.read_text())
    assert contract.breaks(released, contract.describe(provider)) == []
    released["sections"]["options"]["SHAPE"].reverse()
    released["sections"]["types"]["FILL"] = "enum"
    released["sections"]["defaults"]["INTERVAL"] = 2.0
    assert contract.breaks(released, contract.describe(provider)) == [
        "sections changed the type of FILL",
        "sections changed the default of INTERVAL",
        "sections changed the options of SHAPE",
    ]


def test_every_layer_and_raster_has_its_fields_stored(provider, released_fields):
    for algorithm in (a for a in provider.algorithms() if a.groupId() != "models"):
        outputs = {d.name() for d in algorithm.parameterDefinitions() if d.type() in ("sink", "rasterDestination")}
        assert outputs == set(released_fields.get(algorithm.name(), {})), algorithm.name()
    fields = {"chainage": "float", "status": "str"}
    assert contract.lost_fields(fields, {**fields, "added": "int"}) == []
    assert contract.lost_fields(fields, {"chainage": "int"}) == ["chainage", "status"]
    assert contract.lost_fields(fields, {"chainage": "float", "added": "int", "status": "str"}) == ["status"]


def test_the_reference_and_the_contract_are_current(provider):
    assert reference.PAGE.read_text(encoding="utf-8") == reference.reference(provider), "run scripts/reference"
    assert json.loads(contract.FILE.read_text()) == contract.describe(provider), "run scripts/reference"


def test_everything_has_help(provider):
    for algorithm in provider.algorithms():
        definitions = [definition for definition in algorithm.parameterDefinitions() if not definition.isDestination()]
        assert "Example: " in algorithm.shortHelpString()
        assert 20 < len(algorithm.shortDescription()) < 200
        assert len(algorithm.tags()) > 2
        assert QSvgRenderer(algorithm.svgIconPath()).isValid()
        assert all(d.help() for d in definitions if d.name() != "VERBOSE_LOG"), algorithm.name()
        plain = [d for d in definitions if not d.flags() & compat.ADVANCED and d.name() != "VERBOSE_LOG"]
        assert len(plain) <= 12, algorithm.name()


def test_a_stored_model_runs_the_main_job(run, tmp_path):
    import processing

    survey = Path(run("sample", LENGTH=25, OUTPUT=tmp_path / "survey")["OUTPUT"])
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(STORED / "main-job-1.model3"))
    given = {
        "control": survey / "control.csv",
        "sights": survey / "observations.csv",
        "sections:profiles": tmp_path / "p.gpkg",
    }
    processing.run(model, {**{name: str(path) for name, path in given.items()}, "scans": [str(survey / "S01.laz")]})
    assert QgsVectorLayer(str(tmp_path / "p.gpkg")).featureCount() in (25, 26)


def test_checkinstall_names_what_is_missing(run, tmp_path, monkeypatch):
    assert run("checkinstall", REPORT=tmp_path / "all.html")["MISSING"] == 0
    assert "Nothing is missing" in (tmp_path / "all.html").read_text()
    find = dependencies.find
    monkeypatch.setattr(dependencies, "find", lambda name: None if name == "laspy" else find(name))
    monkeypatch.setattr(pdal, "_configured", str(tmp_path / "nowhere"))
    result = run("checkinstall", REPORT=tmp_path / "some.html")
    assert result["MISSING"] == 1
    assert "--no-deps" in (tmp_path / "some.html").read_text()
    assert "There is no program at" in result.log.text
