"""One run of an algorithm: its parameter values, its log, and the outputs that wait for it to succeed."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputLayerDefinition, QgsProperty

from ...core.errors import InputError, OutputError
from ...core.formats.cloud import Cloud
from ...core.formats.cloud_notes import reading_warnings
from ...core.formats.staging import Staging
from ...core.formats.tables import Table
from ...core.formats.unread import unread_warnings
from ...core.phrases import bare, phrase
from ...core.printing import typeface
from ...core.printing.document import Plot, ReadyFigure
from ...core.reports.page import Report
from ...core.runtime import processes
from ...core.runtime.progress import Progress
from . import compat
from .translation import language, tr

OWN_READER = "tunnel_survey_reader"
"""The metadata key of a parameter whose value goes to one of our readers, whether or not QGIS can open it."""
SAID = "tunnel_survey_warnings"
"""The property of a context's layer store that lists the warnings of a model's steps so far, while one of ours runs."""


class Job:
    def __init__(
        self, algorithm: Any, parameters: dict[str, Any], context: Any, feedback: Any, staging: Staging, scratch: Path
    ) -> None:
        self.algorithm, self.parameters, self.context, self.feedback = algorithm, parameters, context, feedback
        self.staging, self.scratch = staging, scratch
        self.progress = Progress(self._report_progress)
        self.language = language()
        """The log and the report are in this language. The texts in `warnings` stay English."""
        self.results: dict[str, Any] = {}
        self.warnings: list[str] = []
        self.tables: list[Table] = []
        self.clouds: list[Cloud] = []
        """The inputs, of which some things are known only once they have been read."""
        self._finishing = False
        self.last_steps: list[Callable[[], None]] = []
        """Writes that cannot be staged, such as to a database. They wait until all else has worked."""

    def value(self, name: str) -> Any:
        """The parameter as it was given, with any expression evaluated. None if it is empty."""
        value = self.parameters.get(name)
        return self.evaluated(value.sink if isinstance(value, QgsProcessingOutputLayerDefinition) else value)

    def evaluated(self, value: Any) -> Any:
        if isinstance(value, QgsProperty):
            value = value.value(self.context.expressionContext())[0]
        value = compat.plain_value(value)
        return None if isinstance(value, (str, list)) and not value else value

    def given(self, name: str) -> bool:
        return self.value(name) is not None

    def has(self, name: str) -> bool:
        """Returns whether the algorithm has such a parameter."""
        return self.algorithm.parameterDefinition(name) is not None

    def label(self, name: str) -> str:
        return str(self.algorithm.parameterDefinition(name).description())

    def number(self, name: str) -> float:
        value = float(self.algorithm.parameterAsDouble(self.parameters, name, self.context))
        definition = self.algorithm.parameterDefinition(name)
        # QGIS checks neither NaN nor the result of an expression.
        if math.isnan(value) or not definition.minimum() <= value <= definition.maximum():
            raise InputError(
                phrase(
                    "'{}' cannot be {:g}. Give a number from {:g} to {:g}.",
                    self.label(name),
                    value,
                    definition.minimum(),
                    definition.maximum(),
                )
            )
        return value

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.given(name) else None

    def integer(self, name: str) -> int:
        return round(self.number(name))

    def choice(self, name: str) -> int:
        return int(self.algorithm.parameterAsEnum(self.parameters, name, self.context))

    def flag(self, name: str) -> bool:
        return bool(self.algorithm.parameterAsBoolean(self.parameters, name, self.context))

    def text(self, name: str) -> str:
        if not self.has(name):
            return ""
        return str(self.algorithm.parameterAsString(self.parameters, name, self.context) or "").strip()

    def input_file(self, name: str) -> Path:
        path = Path(self.algorithm.parameterAsFile(self.parameters, name, self.context))
        if not path.is_file():
            raise InputError(phrase("'{}': there is no file at {}. Check the path.", self.label(name), path))
        self.staging.protect(path)
        return path

    def output_file(self, name: str) -> Path | None:
        """Where to write a file output, or None if it is not wanted. Ask only after all inputs are open."""
        if not self.given(name):
            return None
        return self.staging.path(self.destination(name))

    def required_file(self, name: str) -> Path:
        path = self.output_file(name)
        if path is None:
            raise OutputError(phrase("'{}' is missing. Give the name of a file.", self.label(name)))
        return path

    def destination(self, name: str) -> Path:
        """The final path of a file or folder output. What is written there must go through `staging`."""
        self.results[name] = self.algorithm.parameterAsFileOutput(self.parameters, name, self.context)
        return Path(self.results[name])

    def write_report(self, build: Callable[[], Report]) -> None:
        path = self.output_file("REPORT")
        self.warn_of_unused()
        if path is not None:
            self.check_cancel()
            report = build()
            drawn = any(isinstance(block, (Plot, ReadyFigure)) for block in report.blocks)
            if drawn and self.language.code == "zh" and typeface.chinese_font() is None:
                self.warn(typeface.NO_CHINESE)
            report.write(path, self.language)

    def info(self, message: str) -> None:
        self.feedback.pushInfo(self.language.say(message))

    def step(self, text: str, start: float, end: float) -> Progress:
        """Names the step that is about to run, and gives its share of the progress bar."""
        self.feedback.setProgressText(tr(text))
        return self.progress.part(start, end)

    def warn(self, messages: str | Iterable[str]) -> None:
        for message in [messages] if isinstance(messages, str) else messages:
            if message not in self.warnings:
                self.warnings.append(message)
                store = self.context.temporaryLayerStore()
                said = store.property(SAID)
                if said is None or message not in said:
                    self.feedback.pushWarning(self.language.say(message))
                if said is not None:
                    store.setProperty(SAID, [*said, bare(message)])

    def warn_of_unused(self) -> None:
        """Of what the inputs hold that was left out, or that might have been meant to be."""
        for table in self.tables:
            self.warn(unread_warnings(table))
        for cloud in self.clouds:
            self.warn(reading_warnings(cloud))

    def check_cancel(self) -> None:
        self.progress(self.feedback.progress() / 100)

    def finish(self) -> None:
        self.warn_of_unused()
        for reason in processes.failures():
            self.info(reason)
        self.progress(1.0)
        self._finishing = True
        for step in self.last_steps:
            step()

    def _report_progress(self, fraction: float) -> bool:
        if self._finishing:
            return False  # The last steps cannot be undone, so they are not cancelled halfway.
        self.feedback.setProgress(100 * fraction)
        return bool(self.feedback.isCanceled())
