import ast
from collections import Counter

import pytest
from places import ROOT

BASE = {
    "core.errors",
    "core.phrases",
    "core.dependencies",
    "core.runtime",
    "core.geometry",
    "core.formats",
}
MAY_IMPORT = {
    "core.geometry": BASE - {"core.formats"},
    "core.formats": BASE,
    "core.stations": BASE | {"core.stations"},
    "core.trolley": BASE | {"core.trolley"},
    "core.tunnel": BASE | {"core.tunnel"},
    "core.runtime": BASE - {"core.formats", "core.geometry"},
    "core.printing": BASE | {"core.printing"},
    "core": {"core"},
    "api": {"core", "api"},
    "algorithms": {"core", "algorithms"},
    "provider": {"core", "algorithms", "provider"},
}


def imports(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) - node.level + 1]] if node.level else []
            for alias in node.names:
                yield ".".join(filter(None, [*base, node.module, alias.name])), node.level > 0


def test_the_tests_of_core_need_no_qgis():
    for path in (ROOT / "tests" / "core").rglob("*.py"):
        assert not {name.split(".")[0] for name, _ in imports(path)} & {"qgis", "osgeo", "helpers", "desktop"}, path


def test_a_class_name_has_one_meaning():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "core").rglob("*.py"))
    names = Counter(node.name for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and not name.startswith("_")] == []


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    for path in ROOT.joinpath(*package.split(".")).rglob("*.py"):
        for name, own in imports(path):
            if own:
                assert any(f"{name}.".startswith(f"{ok}.") for ok in MAY_IMPORT[package]), f"{path} imports {name}"
            else:
                banned = {"tunnel_survey", "PyQt5", "PyQt6", "pyproj", "pickle", "laspy", "matplotlib"}
                banned |= {"qgis", "osgeo", "processing"} if package.startswith(("core", "api")) else set()
                assert name.split(".")[0] not in banned, f"{path} imports {name}"
