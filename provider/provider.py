"""The Processing provider."""

from __future__ import annotations

import pkgutil
from typing import Any

from qgis.core import QgsApplication, QgsMessageLog, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import algorithms
from ..algorithms.support import reloading, styling, translation
from ..algorithms.support.base import GROUPS, Algorithm, icon_path
from ..core.dependencies import PLUGIN_FOLDER, plugin_version
from ..core.phrases import Verbatim, phrase
from ..core.printing.language import ENGLISH, chinese
from . import settings
from .models import shipped_models


def _apply_style(*arguments: Any) -> None:
    from . import styles

    styles.apply(*arguments)


class TunnelSurveyProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "tunnelsurvey"

    def name(self) -> str:
        return "Tunnel Survey"

    def versionInfo(self) -> str:
        return plugin_version()

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path("tunnel_survey")

    def load(self) -> bool:
        language = QgsApplication.instance().translation() or QgsApplication.locale()
        simplified_chinese = language.startswith("zh") and not language.endswith(("Hant", "TW", "HK"))
        translation.use(chinese() if simplified_chinese else ENGLISH)
        styling.use(_apply_style)
        reloading.start()
        settings.register(self)
        return True

    def unload(self) -> None:
        settings.unregister()
        styling.use(None)

    def loadAlgorithms(self) -> None:
        """Every module in a group's package. QGIS calls this again whenever the Processing options change."""
        settings.apply()
        for group in GROUPS:
            for found in pkgutil.iter_modules([str(PLUGIN_FOLDER / "algorithms" / group)]):
                try:
                    # Not importlib: QGIS watches __import__, to know what to forget when the plugin is reloaded.
                    module = __import__(f"{algorithms.__name__}.{group}.{found.name}", fromlist=["_"])
                except ModuleNotFoundError as error:
                    # The rest still loads, and with it the tool that says what to install.
                    message = phrase(
                        "{} needs {}. Run the tool 'Check installation'.", Verbatim(found.name), error.name
                    )
                    QgsMessageLog.logMessage(translation.language().say(message), self.name())
                    continue
                for item in vars(module).values():
                    if isinstance(item, type) and issubclass(item, Algorithm) and item.__module__ == module.__name__:
                        self.addAlgorithm(item())
        # A model finds its steps through the registry, which lists a provider only after it has first loaded.
        if QgsApplication.processingRegistry().providerById(self.id()) is not None:
            for model in shipped_models():
                self.addAlgorithm(model)
