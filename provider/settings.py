"""The provider's page in the Processing options."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsSettings

from ..algorithms.support.translation import tr
from ..core import dependencies
from ..core.formats import bounds, pdal
from ..core.runtime import parallel

PDAL_PATH, MEMORY, CORES = "TUNNELSURVEY_PDAL", "TUNNELSURVEY_MEMORY", "TUNNELSURVEY_CORES"


def register(provider: Any) -> None:
    config = dependencies.find("processing.core.ProcessingConfig")
    if config is None:
        return
    config.ProcessingConfig.settingIcons[provider.name()] = provider.icon()
    for name, label, default, kind in (
        (PDAL_PATH, tr("PDAL program (empty: search PATH and the QGIS folder)"), "", config.Setting.STRING),
        (MEMORY, tr("Memory for a job (MB): 500, and 250 for each core"), parallel.USUAL_MEMORY, config.Setting.INT),
        (CORES, tr("Most cores for a job (0: all that the memory allows)"), 0, config.Setting.INT),
    ):
        setting = config.Setting(provider.name(), name, label, default, valuetype=kind)
        config.ProcessingConfig.addSetting(setting)
        setting.read()


def unregister() -> None:
    config = dependencies.find("processing.core.ProcessingConfig")
    for name in (PDAL_PATH, MEMORY, CORES):
        if config is not None and name in config.ProcessingConfig.settings:
            config.ProcessingConfig.removeSetting(name)


def apply() -> None:
    """Hands the stored settings to `core`."""
    pdal.configure(_stored(PDAL_PATH).strip(' "'))
    parallel.configure(*(int(text) if text.isdecimal() else 0 for text in (_stored(MEMORY), _stored(CORES))))
    bounds.use_folder(Path(QgsApplication.qgisSettingsDirPath(), "tunnel_survey", "bounds"))


def _stored(name: str) -> str:
    return str(QgsSettings().value(f"Processing/Configuration/{name}", "") or "")
