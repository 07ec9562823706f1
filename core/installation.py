"""What is installed, and what each missing piece would add."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import metadata

from . import dependencies
from .errors import SurveyError
from .formats import pdal

_PACKAGES = (
    ("numpy", True, "All computation."),
    ("scipy", True, "All computation."),
    ("matplotlib", True, "The figures in reports."),
    ("laspy", True, "Reading and writing point clouds. The plugin's zip file includes it."),
    ("lazrs", False, "Fast LAZ. Without it LAZ goes through PDAL and a temporary copy."),
    (
        "pye57",
        False,
        "E57 files. Without it they need a PDAL that reads them, which QGIS's on Windows does not.",
    ),
)


@dataclass(frozen=True)
class Component:
    name: str
    required: bool
    adds: str
    version: str
    """Empty if it is missing."""
    remedy: str


def pieces() -> list[Component]:
    """Each package and program that the tools use, with its version if it is there."""
    found = [
        Component(n, required, adds, _version(n), dependencies.install_advice(n)) for n, required, adds in _PACKAGES
    ]
    try:
        version, remedy = f"{pdal.version()} ({pdal.find()})", ""
    except SurveyError as error:
        version, remedy = "", str(error) if pdal.is_available() else pdal.install_advice()
    adds = "Writing COPC and text clouds, reading compressed PCD, and LAZ without lazrs."
    return [*found, Component("PDAL", False, adds, version, remedy)]


def _version(package: str) -> str:
    module = dependencies.find(package)
    if module is None:
        return ""
    try:
        return (
            version if isinstance(version := getattr(module, "__version__", None), str) else metadata.version(package)
        )
    except metadata.PackageNotFoundError:
        return "present"


Piece = Component  # Its released name.
