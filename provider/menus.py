"""The plugin's commands in the QGIS window."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from ..algorithms.support.base import icon_path
from ..algorithms.support.translation import tr
from ..core import dependencies
from .models import ShippedModel
from .viewer import SectionViewer, sections_layer

_MENU = "&Tunnel Survey"


class Menus:
    def __init__(self, iface: Any, provider: Any) -> None:
        self._iface = iface
        self._actions: list[Any] = []
        self.viewer = SectionViewer(iface)
        self.show_section = self._add(tr("Show a section by clicking it"), "sections", self._pick)
        self.show_section.setCheckable(True)
        self.viewer.setAction(self.show_section)
        iface.addToolBarIcon(self.show_section)
        self.review = self._add(tr("Review the findings"), "reissue", self.viewer.review)
        self._add(tr("New atlas of sections"), "drawsections", self._new_atlas)
        for model in (item for item in provider.algorithms() if isinstance(item, ShippedModel)):
            self._add(
                tr("Open in the modeler: {}").format(model.displayName()), "model", partial(open_in_modeler, model.path)
            )

    def remove(self) -> None:
        self.viewer.remove()
        self._iface.removeToolBarIcon(self.show_section)
        for action in self._actions:
            self._iface.removePluginMenu(_MENU, action)
            action.deleteLater()

    def _add(self, text: str, icon: str, command: Callable[[], object]) -> Any:
        action = QAction(QIcon(icon_path(icon)), text, self._iface.mainWindow())
        action.triggered.connect(lambda _=False: command())
        self._iface.addPluginToMenu(_MENU, action)
        self._actions.append(action)
        return action

    def _pick(self) -> None:
        self._iface.mapCanvas().setMapTool(self.viewer)
        self.show_section.setChecked(True)

    def _new_atlas(self) -> None:
        from .atlas import add_atlas

        layer = sections_layer(self._iface)
        if layer is None:
            self._iface.messageBar().pushInfo("Tunnel Survey", tr("Load the outlines that 'Cut sections' made first."))
        else:
            self._iface.openLayoutDesigner(add_atlas(QgsProject.instance(), layer)).setAtlasPreviewEnabled(True)


def open_in_modeler(path: Path) -> Any:
    dialog = dependencies.require("processing.modeler.ModelerDialog", "The modeler").ModelerDialog.create(
        ShippedModel(path).editable_copy()
    )
    dialog.show()
    return dialog
