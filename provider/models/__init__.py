"""The ready-made models. scripts/generate writes their files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm
from qgis.PyQt.QtGui import QIcon

from ...algorithms.support.base import check_values, icon_path
from ...algorithms.support.job import SAID
from ...algorithms.support.translation import tr

FOLDER = Path(__file__).parent
GROUP = "Whole jobs"


class ShippedModel(QgsProcessingModelAlgorithm):
    """A plain model has its title for an id. This one has its file's name, so that the title can be translated."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.path = path
        self.fromFile(str(path))
        self.title = QgsProcessingModelAlgorithm.name(self)
        registry = QgsApplication.processingRegistry()
        steps = filter(None, (registry.algorithmById(child.algorithmId()) for child in self.childAlgorithms().values()))
        helps = {own.name(): own.help() for step in steps for own in step.parameterDefinitions()}
        for definition in self.parameterDefinitions():
            definition.setDescription(tr(definition.description()))
            definition.setHelp(helps.get(definition.name(), ""))

    def createInstance(self) -> ShippedModel:
        return ShippedModel(self.path)

    def name(self) -> str:
        return self.path.stem

    def displayName(self) -> str:
        return tr(self.title)

    def groupId(self) -> str:
        return "models"

    def group(self) -> str:
        return f"0 {tr(GROUP)}"

    def tags(self) -> list[str]:
        return ["tunnel", "model", "workflow", "profile"]

    def shortDescription(self) -> str:
        return tr(self.helpContent()["SHORT_DESCRIPTION"])

    def shortHelpString(self) -> str:
        return f"{self.shortDescription()}\n{tr(self.helpContent()['ALG_DESC'])}"

    def svgIconPath(self) -> str:
        return icon_path("model")

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        return check_values(self, parameters, context)

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        """Several steps read the control, and would each give its warnings."""
        context.temporaryLayerStore().setProperty(SAID, [""])
        try:
            return dict(super().processAlgorithm(parameters, context, feedback))
        finally:
            context.temporaryLayerStore().setProperty(SAID, None)

    def editable_copy(self) -> Any:
        """It has no file, so saving it cannot change the plugin."""
        model = QgsProcessingModelAlgorithm()
        model.fromFile(str(self.path))
        return model


def shipped_models() -> list[ShippedModel]:
    return [ShippedModel(path) for path in sorted(FOLDER.glob("*.model3"))]
