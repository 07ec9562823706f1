"""Runs the main job on a generated survey, and then a whole inspection on another."""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QUrl

from ...algorithms.support import crs
from ...benchmarks.geometry import section_errors, true_sections
from ...core.geometry.robust import rms
from ...core.simulate.route import SITE_CRS
from ...provider import styles
from ...provider.atlas import add_atlas
from . import headless

LAYERS = (
    ("sections", "Sections"),
    ("elements", "Elements"),
    ("axis", "Axis"),
    ("ticks", "Chainage marks"),
    ("summary", "Section summary"),
    ("residuals", "Residuals"),
    ("stations", "Stations"),
)
"""The name of each file and of its style, and the layer's title, from the bottom up."""


class _Console(QgsProcessingFeedback):
    def pushWarning(self, text: str) -> None:
        print(f"   {text}")

    def reportError(self, text: str, fatalError: bool = False) -> None:
        print(text, file=sys.stderr)


def _run(provider: Any, name: str, **parameters: Any) -> dict[str, Any]:
    algorithm = provider.algorithm(name)
    print(f"{algorithm.displayName()} ...", flush=True)
    values = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
    context, feedback = QgsProcessingContext(), _Console()
    results, ended_well = algorithm.run(values, context, feedback)
    if not ended_well:
        sys.exit(1)
    return dict(results)


def run_inspection(provider: Any, folder: Path, length: float = 60) -> str:
    """Gives the verdict."""
    sample = _run(provider, "sample", KIND=3, LENGTH=length, OUTPUT=folder / "sample")
    given = {name: sample[name] for name in ("ALIGNMENT", "CANT", "DESIGN", "GAUGE", "REFERENCE")}
    given |= {"RINGS": True, "TRACK": True, "IMAGE": True, "PIXEL": 0.01, "HEIGHTS": "0.4, 1.85, 3.6"}
    given |= {"PROJECT": "Sample tunnel (simulated)", "CLIENT": "Sample metro", "LINE": "Up line", "FIRST_RING": 301}
    return str(_run(provider, "inspect", INPUT=sample["CLOUD"], OUTPUT=folder / "inspection", **given)["VERDICT"])


def run_chain(provider: Any, folder: Path) -> None:
    run = partial(_run, provider)
    survey, cloud = folder / "survey", folder / "tunnel.laz"
    layer = {name: folder / f"{name}.gpkg" for name, _ in LAYERS}
    run("sample", OUTPUT=survey)
    run(
        "resection",
        CONTROL=survey / "control.csv",
        OBSERVATIONS=survey / "observations.csv",
        SIGMA_CONTROL=0.0005,
        OUTPUT=layer["stations"],
        RESIDUALS=layer["residuals"],
        REPORT=folder / "resection.html",
    )
    run("applyposes", SCANS=[str(survey)], POSES=layer["stations"], OUTPUT=cloud)
    run(
        "axis",
        INPUT=cloud,
        OUTPUT=layer["axis"],
        ELEMENTS=layer["elements"],
        TICKS=layer["ticks"],
        REPORT=folder / "axis.html",
    )
    run(
        "sections",
        INPUT=cloud,
        ALIGNMENT=layer["axis"],
        DESIGN_RADIUS=2.75,
        OUTPUT=layer["sections"],
        SUMMARY=layer["summary"],
        REPORT=folder / "sections.html",
    )


def write_project(folder: Path) -> Path:
    project, system = QgsProject.instance(), crs.parse(SITE_CRS)
    project.setCrs(system)
    layers = {name: QgsVectorLayer(str(folder / f"{name}.gpkg"), title) for name, title in LAYERS}
    options = f"?type=csv&detectTypes=no&xField=easting&yField=northing&zField=height&crs={SITE_CRS}"
    address = QUrl.fromLocalFile(str(folder / "survey" / "control.csv")).toEncoded().data().decode()
    layers["control"] = QgsVectorLayer(address + options, "Control", "delimitedtext")
    extent = QgsRectangle(layers["sections"].extent())
    for name in ("sections", "elements", "axis", "ticks", "summary", "control", "residuals", "stations"):
        styles.apply(layers[name], name, *(('"deviation"', 0.005) if name == "sections" else ()))
        project.addMapLayer(layers[name], False)
        project.layerTreeRoot().insertLayer(0, layers[name]).setItemVisibilityChecked(name != "summary")
    project.setTitle("Sample tunnel")
    add_atlas(project, layers["sections"])
    extent.scale(1.15)
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(extent, system))
    path = folder / "tunnel.qgz"
    if not project.write(str(path)):
        sys.exit(f"{path} cannot be written: {project.error()}")
    project.clear()
    return path


def compare_with_truth(folder: Path) -> str:
    layer = QgsVectorLayer(str(folder / "summary.gpkg"))
    found = np.array([[f[name] for name in ("x", "y", "z", "radius")] for f in layer.getFeatures('"radius" > 0')])
    centres, radii = section_errors(found, true_sections(folder / "survey"))
    return (
        f"{len(found)} sections. Against the simulated truth, centres are within "
        f"{rms(centres) * 1000:.2f} mm "
        f"and radii within {rms(radii) * 1000:.2f} mm RMS."
    )


if __name__ == "__main__":
    results = Path(sys.argv[1]).resolve()
    tools = headless.start()
    run_chain(tools, results)
    print(f"\n{compare_with_truth(results)}\n\nProject: {write_project(results)}")
    print("Reports:", *(results / f"{name}.html" for name in ("resection", "axis", "sections")), sep="\n  ")
    print()
    verdict = run_inspection(tools, results)
    print(f"\nThe sample has defects built in, and its verdict is '{verdict}'.")
    print(f"Project: {results / 'inspection' / 'inspection.qgz'}\nReport: {results / 'inspection' / 'report.pdf'}")
