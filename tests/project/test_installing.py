"""The ways that the plugin gets to its users, each in a process of its own."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import laspy
import numpy as np
import pytest
from places import ROOT

from tunnel_survey.scripts.lib.package import CONTENTS

QGIS_PROCESS = shutil.which("qgis_process.bin") or "qgis_process"
PACKAGES = str(Path(laspy.__file__).parents[1])


def call(*command, **options):
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def empty_profile(folder, plugin):
    """The plugins folder, and the environment of a stock QGIS: none of our packages and no PDAL."""
    profile = folder / "profiles" / "default"
    (profile / "QGIS").mkdir(parents=True)
    (profile / "QGIS" / "QGIS3.ini").write_text(f"[PythonPlugins]\n{plugin}=true\n")
    stock = {"PATH": "/usr/bin:/bin", "HOME": str(folder), "QT_QPA_PLATFORM": "offscreen", "LANG": "C.UTF-8"}
    return profile / "python" / "plugins", {**stock, "QGIS_CUSTOM_CONFIG_PATH": str(folder)}


def assert_main_job_runs(folder, environment):
    def run(name, **values):
        call(
            QGIS_PROCESS, "run", f"tunnelsurvey:{name}", "--", *(f"{k}={v}" for k, v in values.items()), env=environment
        )

    run("sample", LENGTH=20, OUTPUT=folder)
    run(
        "resection",
        CONTROL=folder / "control.csv",
        OBSERVATIONS=folder / "observations.csv",
        OUTPUT=folder / "poses.gpkg",
    )
    run("applyposes", SCANS=next(folder.glob("S01.la?")), POSES=folder / "poses.gpkg", OUTPUT=folder / "all.las")
    run(
        "sections",
        INPUT=folder / "all.las",
        INTERVAL=5,
        OUTPUT=folder / "s.gpkg",
        SUMMARY=folder / "s.csv",
        REPORT=folder / "s.html",
    )
    radii = [float(line.split(",")[4]) for line in (folder / "s.csv").read_text().splitlines()[1:]]
    assert radii == pytest.approx([2.75] * 4, abs=0.004)


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a git repository of its own, under a name that is not the package's."""
    folder = tmp_path_factory.mktemp("git") / "checkout"
    folder.mkdir()
    for name in (*CONTENTS, "pyproject.toml", ".gitignore"):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    for arguments in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=Test", "-c", "user.email=test@example.org", "commit", "-m", "All"],
    ):
        call("git", *arguments, cwd=folder)
    return folder


def test_from_the_zip_with_no_pip_step(tmp_path):
    call(ROOT / "scripts" / "package", tmp_path / "plugin.zip")
    plugins, environment = empty_profile(tmp_path, "tunnel_survey")
    with zipfile.ZipFile(tmp_path / "plugin.zip") as archive:
        archive.extractall(plugins)
        assert any("laspy" in name and "LICENSE" in name for name in archive.namelist())
        assert not any(name.endswith((".so", ".pyd", ".pyc")) for name in archive.namelist())
        assert {name.split("/")[0] for name in archive.namelist()} == {"tunnel_survey"}
        assert not any("/." in name or "__pycache__" in name for name in archive.namelist())
        assert (tmp_path / "plugin.zip").stat().st_size < 25e6
        code = b"".join(archive.read(name) for name in archive.namelist() if name.endswith(".py"))
        assert not re.search(rb"(?<![\w.])(eval|exec)\(|import pickle|shell=True", code)
        keys = set(re.findall(r"(?m)^(\w+)=.", archive.read("tunnel_survey/metadata.txt").decode()))
        assert keys >= {"name", "description", "about", "version", "author", "qgisMinimumVersion", "icon"}
    call(sys.executable, "-m", "bandit", "--quiet", "-r", plugins)
    assert_main_job_runs(tmp_path / "job", environment)
    # Another plugin has imported a laspy that is too old.
    (tmp_path / "old" / "laspy").mkdir(parents=True)
    (tmp_path / "old" / "laspy" / "__init__.py").write_text("__version__ = '1.7.0'")
    script = (
        "import laspy, sys; from tunnel_survey.core.formats import las; "
        "print(las.read_header(las.Path(sys.argv[1])).point_count > 0, sys.modules['laspy'].__version__)"
    )
    environment["PYTHONPATH"] = f"{tmp_path / 'old'}:{plugins}"
    assert call(sys.executable, "-c", script, tmp_path / "job" / "all.las", env=environment) == "True 1.7.0\n"


def test_the_script_runs_with_another_python_first_on_the_path(tmp_path):
    call(sys.executable, "-m", "venv", "--without-pip", tmp_path)
    environment = {**os.environ, "PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}", "VIRTUAL_ENV": str(tmp_path)}
    assert "tunnelsurvey:sections" in call(ROOT / "scripts" / "process", "list", env=environment)


def test_from_a_clone_in_the_plugins_folder(tmp_path, repository):
    plugins, environment = empty_profile(tmp_path, "tunnel-survey-clone")
    call("git", "clone", repository, plugins / "tunnel-survey-clone")
    assert "tunnelsurvey:sections" in call(QGIS_PROCESS, "list", env=environment)

    assert_main_job_runs(tmp_path / "job", {**environment, "PYTHONPATH": PACKAGES})


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_after_pip_install(tmp_path, repository, source):
    pip, options = [sys.executable, "-m", "pip"], ["--no-deps", "--no-build-isolation", "--no-index"]
    plugins, environment = empty_profile(tmp_path, "tunnel_survey")
    if source == "wheel":
        call(*pip, "wheel", *options, "--wheel-dir", tmp_path, repository)
    call(*pip, "install", *options, "--target", plugins, next(tmp_path.glob("*.whl"), f"git+{repository.as_uri()}"))
    script = """
import importlib, pkgutil, sys
sys.modules.update(qgis=None, PyQt5=None, PyQt6=None, osgeo=None)
import tunnel_survey.core as core
for module in pkgutil.walk_packages(core.__path__, "tunnel_survey.core."):
    importlib.import_module(module.name)
from tunnel_survey.core.simulate import sighted
from tunnel_survey.core.stations.resection import resect
survey = sighted.simulate(60, 1)
print(core.__file__, len(resect(survey.control, survey.sights()).stations))
"""
    printed = call(sys.executable, "-c", script, env={"PYTHONPATH": str(plugins)}, cwd=tmp_path)
    assert printed.split() == [str(plugins / "tunnel_survey" / "core" / "__init__.py"), "3"]
    if source == "wheel":
        assert_main_job_runs(tmp_path / "job", {**environment, "PYTHONPATH": PACKAGES})


def test_the_process_script_passes_on_output_and_status(tmp_path):
    script = ROOT / "scripts" / "process"
    printed = call(script, "--json", "run", "tunnelsurvey:checkinstall", "--", f"REPORT={tmp_path}/r.html")
    assert json.loads(printed)["results"]["MISSING"] == 0
    failed = subprocess.run(
        [script, "run", "tunnelsurvey:axis", "--", "INPUT=absent.las", "OUTPUT=a.gpkg"],
        capture_output=True,
        text=True,
        cwd=tmp_path,
    )
    assert failed.returncode == 1
    assert "There is no point cloud file" in failed.stdout + failed.stderr
    assert "Traceback" not in failed.stdout + failed.stderr


@pytest.mark.parametrize(("kind", "model", "length"), [(1, "spherestoprofiles", 46), (2, "trolleytoprofiles", 40)])
def test_the_other_models_run_from_qgis_process(run, tmp_path, kind, model, length):
    survey = run("sample", KIND=kind, LENGTH=length, OUTPUT=tmp_path / "survey")
    names = ["CONTROL", *(["IMU", "ODOMETER", "CALIBRATION", "PROFILES"] if kind == 2 else [])]
    given = [f"{name}={survey[name]}" for name in names] + [f"SCANS={scan}" for scan in survey["SCANS"] if kind == 1]
    given += ["FIRST_TARGET=0000301"] * (kind == 2) + ["INTERVAL=5", f"sections:Section summary={tmp_path / 's.csv'}"]
    steps = (
        ["register:Poses", "applyposes:Cloud"] if kind == 1 else ["adjusttrajectory:Trajectory", "georeference:Cloud"]
    )
    given += [
        f"{name}={tmp_path / file}" for name, file in zip([*steps, "sections:Sections"], ("p.csv", "c.las", "s.gpkg"))
    ]
    done = subprocess.run(
        [ROOT / "scripts" / "process", "run", f"tunnelsurvey:{model}", "--", *given], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr + done.stdout
    radii = np.genfromtxt(tmp_path / "s.csv", delimiter=",", skip_header=1, usecols=4)
    assert len(radii) > 6
    assert radii == pytest.approx(2.75, abs=0.006)


def test_the_demo_leaves_a_styled_project(tmp_path, qgis_app):
    from qgis.core import QgsProject

    printed = call(ROOT / "scripts" / "demo", tmp_path / "made")
    assert str(tmp_path / "made" / "tunnel.qgz") in printed
    assert printed.strip().endswith(str(tmp_path / "made" / "inspection" / "report.pdf"))
    assert "verdict is 'fail'" in printed
    project = QgsProject()
    assert project.read(str((tmp_path / "made").rename(tmp_path / "moved") / "tunnel.qgz"))
    layers = {layer.name(): layer for layer in project.mapLayers().values()}
    assert {"Control", "Stations", "Axis", "Sections"} <= set(layers)
    assert all(layer.featureCount() > 0 and layer.crs().authid() == "EPSG:4547" for layer in layers.values())
    assert layers["Stations"].renderer().classAttribute() == "status"
    assert next(layers["Control"].getFeatures())["id"] == "0000301"
