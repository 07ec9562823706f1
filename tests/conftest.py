import importlib.util
import json
import sys
from pathlib import Path

import pytest
from hypothesis import settings

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"

# The checkout may have any name, so it is given its package name here.
_spec = importlib.util.spec_from_file_location("tunnel_survey", ROOT / "__init__.py")
sys.modules["tunnel_survey"] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sys.modules["tunnel_survey"])

settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    for item in items:
        if "shared" in item.fixturenames:
            item.add_marker(pytest.mark.field)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "examples").is_dir():
        pytest.skip("the surveys in ../shared are absent")
    return SHARED


@pytest.fixture(scope="session")
def provider(qgis_app, qgis_processing):
    plugin = sys.modules["tunnel_survey"].classFactory(None)
    plugin.initGui()
    yield plugin.provider
    plugin.unload()


@pytest.fixture(scope="session")
def released_fields(provider):
    """Holds every layer and raster that a tool declares in any run, wanted or not, to its released fields."""
    from tunnel_survey.algorithms.support import outputs, rasters
    from tunnel_survey.scripts.lib import contract

    released = json.loads(contract.FIELDS.read_text())
    write_layer, write_raster = outputs.write_layer, rasters.write_raster

    def check(job, name, fields):
        tool = job.algorithm.name()
        assert name in released.get(tool, {}), f"add {tool} {name} to {contract.FIELDS.name}: {json.dumps(fields)}"
        assert contract.lost_fields(released[tool][name], fields) == [], f"{tool} {name}"

    def checked_layer(job, name, columns, *arguments, **options):
        check(job, name, {column: kind.__name__ for column, kind in columns.items()})
        write_layer(job, name, columns, *arguments, **options)

    def checked_raster(job, name, grid, bands, *arguments):
        check(job, name, {f"band {number}": band for number, band in enumerate(bands, 1)})
        write_raster(job, name, grid, bands, *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(outputs, "write_layer", checked_layer)
        patch.setattr(rasters, "write_raster", checked_raster)
        yield released


@pytest.fixture(scope="session")
def run(provider, released_fields):
    """run("axis", INPUT=...) through processing.run. OUTPUT defaults to a temporary one; the log is in result.log."""
    import processing
    from helpers import Log, Results

    def run(algorithm, log=None, **parameters):
        log = log or Log()
        parameters = {name: _plain(value) for name, value in parameters.items()}
        if provider.algorithm(algorithm).parameterDefinition("OUTPUT"):
            parameters.setdefault("OUTPUT", "TEMPORARY_OUTPUT")
        results = Results(processing.run(f"tunnelsurvey:{algorithm}", parameters, feedback=log))
        results.log = log
        return results

    return run


def _plain(value):
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value
