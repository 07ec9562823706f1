"""What QGIS loads: it adds the provider, in the desktop and in qgis_process."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from ..core.runtime.processes import end_helpers
from .provider import TunnelSurveyProvider


class TunnelSurveyPlugin:
    def __init__(self, iface: Any = None) -> None:
        self._iface = iface
        self.provider: TunnelSurveyProvider | None = None
        self.menus: Any = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = TunnelSurveyProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            self.provider.refreshAlgorithms()

    def initGui(self) -> None:
        self.initProcessing()
        if self._iface is not None:
            from .menus import Menus

            self.menus = Menus(self._iface, self.provider)

    def unload(self) -> None:
        if self.menus is not None:
            self.menus.remove()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider.id())
        self.provider = self.menus = None
        end_helpers()
