"""What every algorithm has in common."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from ...core.dependencies import PLUGIN_FOLDER
from ...core.errors import SurveyError
from ...core.formats.staging import Staging, scratch_folder, use_temporary_folder
from ...core.phrases import Verbatim, phrase
from . import compat, reloading
from .job import OWN_READER, Job
from .translation import language, tr

GROUPS = {"prepare": "Prepare", "stations": "Static scans", "trolley": "Trolley scans", "tunnel": "Tunnel geometry"}
"""In the order of the work. The toolbox sorts by name, so they are shown numbered."""


def icon_path(name: str) -> str:
    return str(PLUGIN_FOLDER / "icons" / f"{name}.svg")


class Algorithm(QgsProcessingAlgorithm):
    """The id is the name of the module, the group is that of its package, and the help is the class's docstring."""

    title: ClassVar[str]
    keywords: ClassVar[tuple[str, ...]] = ()

    def declare(self) -> Iterable[Any]:
        """The parameters and the plain outputs, from the `parameters` module."""
        raise NotImplementedError

    def execute(self, job: Job) -> None:
        """Reads the inputs, calls `core`, and leaves the results in the job."""
        raise NotImplementedError

    def createInstance(self) -> Algorithm:
        return type(self)()

    def name(self) -> str:
        return type(self).__module__.split(".")[-1]

    def displayName(self) -> str:
        return tr(self.title)

    def groupId(self) -> str:
        return type(self).__module__.split(".")[-2]

    def group(self) -> str:
        return f"{list(GROUPS).index(self.groupId()) + 1} {tr(GROUPS[self.groupId()])}"

    def tags(self) -> list[str]:
        return ["tunnel", *self.keywords]

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path(self.name())

    def paragraphs(self) -> list[str]:
        return [tr(" ".join(paragraph.split())) for paragraph in (type(self).__doc__ or "").split("\n\n")]

    def shortDescription(self) -> str:
        return self.paragraphs()[0]

    def shortHelpString(self) -> str:
        return "\n".join(escape(paragraph, quote=False) for paragraph in self.paragraphs())

    def initAlgorithm(self, config: Any = None) -> None:
        for definition in self.declare():
            if hasattr(definition, "checkValueIsAcceptable"):
                self.addParameter(definition)
            else:
                self.addOutput(definition)

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        return check_values(self, parameters, context)

    def validateInputCrs(self, parameters: dict[str, Any], context: Any) -> bool:
        """Layers are reprojected, so QGIS need not warn of mixed systems."""
        return True

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        job = None
        try:
            use_temporary_folder(QgsProcessingUtils.tempFolder())
            with scratch_folder() as scratch, Staging(planned=self._planned(parameters)) as staging:
                job = Job(self, parameters, context, feedback, staging, Path(scratch))
                self.execute(job)
                job.finish()
            reloading.announce(context, staging.replaced)
            return job.results
        except SurveyError as error:
            message = str(error)
        except OSError as error:
            message = phrase(
                "A file could not be read or written: {}. Check its path, its permissions and the free space.", error
            )
        except MemoryError:
            message = "There is not enough memory. Close other programs, or work on a shorter stretch."
        # Raised out here so that it carries no chain of tracebacks.
        raise QgsProcessingException((job.language if job else language()).say(message))

    def _planned(self, parameters: dict[str, Any]) -> list[Path]:
        """The outputs that are plain files. A dialog wraps a layer's name in a definition."""
        values = [parameters.get(definition.name()) for definition in self.destinationParameterDefinitions()]
        wrapped = [
            own for own in values if isinstance(own, QgsProcessingOutputLayerDefinition) and not own.useRemapping()
        ]
        names = [*values, *(definition.sink.staticValue() for definition in wrapped)]
        return [Path(name) for name in names if isinstance(name, str)]


def check_values(algorithm: Any, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
    """As QGIS's own check, but a table or cloud that QGIS cannot open still reaches our readers."""
    for definition in algorithm.parameterDefinitions():
        value = parameters.get(definition.name())
        label = phrase("'{}' ({})", definition.description(), Verbatim(definition.name()))
        if definition.metadata().get(OWN_READER):
            if value in (None, "", []) and not definition.flags() & compat.OPTIONAL:
                return False, language().say(phrase("{} is missing. Choose a layer or a file.", label))
        elif not definition.checkValueIsAcceptable(value, context):
            if value is None:
                return False, language().say(phrase("{} is missing. {}", label, _allowed(definition)))
            return False, language().say(phrase("{} cannot be {}. {}", label, Verbatim(value), _allowed(definition)))
    return True, ""


def _allowed(definition: Any) -> str:
    if definition.type() == "number":
        return phrase("Give a number from {:g} to {:g}.", definition.minimum(), definition.maximum())
    if definition.type() == "enum":
        return phrase("Give one of: {}.", ", ".join(f"{i} ({option})" for i, option in enumerate(definition.options())))
    return str(definition.help())
