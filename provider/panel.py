"""The panel puts the findings beside the views, takes the keys for both, and starts the next issue."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QEvent, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QApplication, QHBoxLayout, QPushButton, QSplitter, QVBoxLayout, QWidget

from ..algorithms.inspection import cloud_layers
from ..algorithms.support.translation import language, tr
from ..core import dependencies
from ..core.errors import SurveyError
from ..core.inspection.findings import ACCEPTED, CONFIRMED, DISMISSED, Finding
from ..core.phrases import phrase
from .findings_pane import FindingsPane
from .plot import ZOOM_STEP
from .review import Review
from .series import Series
from .stepper import plain_label
from .views_pane import ViewsPane

_KEYS = Qt.Key
_STEPS = {
    **{_KEYS.Key_Left: -1, _KEYS.Key_Right: 1, _KEYS.Key_PageUp: -10, _KEYS.Key_PageDown: 10},
    **{_KEYS.Key_Home: -(10**9), _KEYS.Key_End: 10**9},
}
"""Each of these keys steps by so many sections."""
_CHOICES = {_KEYS.Key_D: DISMISSED, _KEYS.Key_A: ACCEPTED, _KEYS.Key_C: CONFIRMED}
_ZOOMS = {_KEYS.Key_Plus: ZOOM_STEP**2, _KEYS.Key_Equal: ZOOM_STEP**2, _KEYS.Key_Minus: ZOOM_STEP**-2}
_MODIFIERS = Qt.KeyboardModifier
_OF_QGIS = _MODIFIERS.ControlModifier | _MODIFIERS.AltModifier | _MODIFIERS.MetaModifier
"""A key with one of these is left to QGIS."""
_SHARES = (2000, 3000)
"""The findings and the views share the width in this proportion at first."""


class SectionPanel(QWidget):
    issued = pyqtSignal()
    """It tells that a new issue is ready, when QGIS has just put its viewer of results in front."""
    issue_wanted = pyqtSignal(object)
    """It carries the folder of an issue that is to be opened."""

    def __init__(self) -> None:
        super().__init__()
        self._issued: Path | None = None
        self._dialog: Any = None
        self.findings, self.views, self.fault = FindingsPane(), ViewsPane(), plain_label()
        self.reissue_button, self.open_button = (
            QPushButton(tr("Reissue (R)")),
            QPushButton(tr("Open the new issue (O)")),
        )
        self.cloud_button = QPushButton(tr("Add the cloud to the map"))
        self.cloud_button.setToolTip(
            tr("QGIS first writes an index beside the cloud, which takes long for a large one.")
        )
        self.reissue_button.clicked.connect(lambda: self.reissue())
        self.open_button.clicked.connect(lambda: self.issue_wanted.emit(self._issued))
        self.cloud_button.clicked.connect(lambda: self._add_cloud())
        self.findings.chosen.connect(self._show_finding)
        self.findings.list.installEventFilter(self)
        self.installEventFilter(self)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        buttons, halves, column = QHBoxLayout(), QSplitter(), QVBoxLayout(self)
        buttons.addWidget(self.reissue_button)
        buttons.addWidget(self.open_button)
        self.findings.layout().addLayout(buttons)
        self.findings.layout().addWidget(self.cloud_button)
        halves.addWidget(self.findings)
        halves.addWidget(self.views)
        halves.setSizes(_SHARES)
        column.setContentsMargins(4, 4, 4, 4)
        column.addWidget(self.fault)
        column.addWidget(halves, 1)
        self.open(None)

    def open(self, series: Series | None) -> None:
        """Takes a layer's sections, with the findings of the inspection that they belong to."""
        review, folder = self.findings.review, series.inspection if series else None
        if review is not None and folder is not None and review.is_of(folder):
            self.views.series = series
            self.findings.refresh()
        else:
            review, self._issued = self._read(folder), None
            self.views.open(series, review.judgement if review else None)
            self.findings.open(review)
        self.findings.setVisible(review is not None)
        self.open_button.setVisible(self._issued is not None)
        self.cloud_button.setVisible(bool(self._clouds_to_add()))

    def take_keys(self) -> None:
        (self if self.findings.review is None else self.findings.list).setFocus()

    def reissue(self) -> None:
        """Opens the dialog of the next issue, with this folder and a new one beside it filled in."""
        if (review := self.findings.review) is None:
            return
        given = {"INPUT": str(review.folder), "OUTPUT": str(review.next_folder()), "FINDINGS": None}
        processing = dependencies.require("processing", "The dialog")
        self._dialog = processing.createAlgorithmDialog("tunnelsurvey:reissue", given)
        # The run goes on, and still reports here, if its dialog is closed.
        self._dialog.algorithmFinished.connect(self._offer_issue)
        self._dialog.show()

    def _offer_issue(self, succeeded: bool, results: dict[str, Any]) -> None:
        if succeeded and results.get("VERDICT"):
            self._issued = Path(results["OUTPUT"])
            said = phrase("The new issue is in {}. Its verdict is: {}.", self._issued.name, results["VERDICT"])
            self.findings.tell(language().say(said))
            self.open_button.show()
            self.issued.emit()
            self.take_keys()

    def keyPressEvent(self, event: Any) -> None:
        # What a field of the form passes on is no command, except for the key that leaves it.
        is_typing = self.findings.form.isAncestorOf(QApplication.focusWidget())
        command = (
            self.findings.cancel if event.key() == _KEYS.Key_Escape else None if is_typing else self._command(event)
        )
        event.setAccepted(command is not None)
        if command is not None:
            command()

    def eventFilter(self, watched: Any, event: Any) -> bool:
        """Takes the panel's keys before the list's search by letter does, and before the shortcuts of QGIS."""
        kinds = QEvent.Type
        if event.type() not in (kinds.KeyPress, kinds.ShortcutOverride) or not watched.hasFocus():
            return False
        if (command := self._command(event)) is not None:
            event.accept()
            if event.type() == kinds.KeyPress:
                command()
        return command is not None

    def _command(self, event: Any) -> Callable[[], object] | None:
        findings, views, backwards = self.findings, self.views, event.modifiers() & _MODIFIERS.ShiftModifier
        commands: dict[Any, Callable[[], object]] = {
            **{key: partial(views.step, count) for key, count in _STEPS.items()},
            **{key: partial(views.section.zoom, factor) for key, factor in _ZOOMS.items()},
            _KEYS.Key_0: views.fit,
            _KEYS.Key_V: views.next_chart,
            _KEYS.Key_Up: partial(findings.go_to, findings.row - 1),
            _KEYS.Key_Down: partial(findings.go_to, findings.row + 1),
            _KEYS.Key_Space: partial(findings.step_place, -1 if backwards else 1),
            _KEYS.Key_R: self.reissue,
        }
        if self._issued is not None:
            commands[_KEYS.Key_O] = self.open_button.click
        if findings.row >= 0:
            commands |= {key: partial(findings.form.choose, choice) for key, choice in _CHOICES.items()}
            commands[_KEYS.Key_U] = findings.form.take_back.click
        return None if event.modifiers() & _OF_QGIS else commands.get(event.key())

    def _read(self, folder: Path | None) -> Review | None:
        """Returns the folder's review. If it cannot be read the panel says why, and still shows the sections."""
        self.fault.hide()
        if folder is None:
            return None
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            return Review(folder)
        except (SurveyError, OSError) as error:
            self.fault.setText(language().say(str(error)))
            self.fault.show()
            return None
        finally:
            QApplication.restoreOverrideCursor()

    def _show_finding(self, _number: int, place: Finding) -> None:
        self.views.show_place(place.chainage, place)

    def _clouds_to_add(self) -> list[Path]:
        review = self.findings.review
        loaded = {Path(layer.source()) for layer in QgsProject.instance().mapLayers().values()}
        files = cloud_layers.showable(review.judgement.inspection.cloud_files) if review else []
        return [path for path in files if path not in loaded]

    def _add_cloud(self) -> None:
        project = QgsProject.instance()
        for path in self._clouds_to_add():
            layer = cloud_layers.cloud_layer(path, project.crs(), may_index=True)
            if layer.isValid():
                project.layerTreeRoot().addLayer(project.addMapLayer(layer, False))
            else:
                self.findings.tell(language().say(phrase("QGIS cannot show {}.", path.name)), is_fault=True)
        self.cloud_button.hide()
