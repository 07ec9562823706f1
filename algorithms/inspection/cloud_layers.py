"""These functions make layers of an inspection's cloud, and say when QGIS can show it without first indexing it.

QGIS indexes a LAS or LAZ file as soon as a project that names it is opened, even if the layer is switched off. That
reads every point, and writes the index beside the file. So a project names only a cloud that has its index.
"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import QgsPointCloudLayer, QgsProviderRegistry

from ..support import compat

_COPC = ".copc.laz"


def showable(files: Iterable[str]) -> list[Path]:
    """Returns the files that are still there, and that this QGIS has a provider for."""
    return [path for path in map(Path, files) if compat.can_show(path) and path.is_file()]


def is_indexed(path: Path) -> bool:
    """Returns whether a file is its own index, or has one of QGIS's beside it that is no older than itself."""
    if provider_of(path) == "copc":
        return True
    index = path.with_name(path.stem + _COPC) if _reads_copc() else path.with_name(f"ept_{path.stem}") / "ept.json"
    return index.is_file() and index.stat().st_mtime >= path.stat().st_mtime


def provider_of(path: Path) -> str:
    return "copc" if path.name.lower().endswith(_COPC) and _reads_copc() else "pdal"


def cloud_layer(path: Path, system: Any, may_index: bool = False) -> Any:
    """Returns a layer of the file, in `system` if it has no CRS. Unless it may index, only the header is read."""
    options = QgsPointCloudLayer.LayerOptions()
    options.skipCrsValidation = True
    options.skipIndexGeneration = options.skipStatisticsCalculation = not may_index
    layer = QgsPointCloudLayer(str(path), path.name, provider_of(path), options)
    if not layer.crs().isValid():
        layer.setCrs(system)
    return layer


def _reads_copc() -> bool:
    """Returns whether QGIS knows COPC. One that does not keeps its indexes as EPT."""
    return "copc" in QgsProviderRegistry.instance().providerList()
