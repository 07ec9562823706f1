"""This form takes a decision on a finding: the choice, a remark, a name and a date."""

from __future__ import annotations

from qgis.core import QgsSettings
from qgis.PyQt.QtCore import QDate, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QDateEdit, QGridLayout, QHBoxLayout, QLineEdit, QPushButton, QWidget

from ..algorithms.support.translation import tr
from ..core.inspection.findings import ACCEPTED, CONFIRMED, DISMISSED, Decision

NAME_SETTING = "TunnelSurvey/decided_by"


class DecisionForm(QWidget):
    decided = pyqtSignal(object)
    """It carries a `Decision`, or None if one is taken back."""
    prompted = pyqtSignal(str)
    """It carries what the user has to do next."""

    def __init__(self) -> None:
        super().__init__()
        self._choice = ""
        self.remark, self.name, self.date = QLineEdit(), QLineEdit(), QDateEdit(QDate.currentDate())
        self.remark.setPlaceholderText(tr("Reason for the decision"))
        self.name.setPlaceholderText(tr("Your name"))
        self.name.setText(str(QgsSettings().value(NAME_SETTING, "") or ""))
        self.date.setDisplayFormat("yyyy-MM-dd")
        self.date.setCalendarPopup(True)
        self.buttons = {
            DISMISSED: _button(tr("Dismiss (D)"), tr("It is not real.")),
            ACCEPTED: _button(tr("Accept (A)"), tr("It is real, and allowed.")),
            CONFIRMED: _button(tr("Confirm (C)"), tr("It is real, and stands.")),
        }
        self.take_back = _button(tr("Take back (U)"), tr("The finding is undecided again."))
        self.take_back.clicked.connect(lambda: self.decided.emit(None))
        for choice, button in self.buttons.items():
            button.setCheckable(True)
            button.clicked.connect(lambda _=False, choice=choice: self._click(choice))
        for field in (self.remark, self.name):
            field.returnPressed.connect(self.submit)
        grid, signature = QGridLayout(self), QHBoxLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        signature.addWidget(self.name, 1)
        signature.addWidget(self.date)
        grid.addWidget(self.remark, 0, 0, 1, 2)
        grid.addLayout(signature, 1, 0, 1, 2)
        for index, button in enumerate([*self.buttons.values(), self.take_back]):
            grid.addWidget(button, 2 + index // 2, index % 2)

    def show_decision(self, decision: Decision | None) -> None:
        self._check(decision.choice if decision else "")
        self.remark.setText(decision.remark if decision else "")
        self.take_back.setEnabled(decision is not None)

    def choose(self, choice: str) -> None:
        """Makes a choice, and waits for its remark."""
        self._check(choice)
        self.remark.setFocus()
        self.remark.selectAll()
        self.prompted.emit(tr("Type the reason, and press Enter. Without one, nothing is saved."))

    def submit(self) -> None:
        if not self._choice:
            self.prompted.emit(tr("Choose whether to dismiss, accept or confirm the finding."))
        elif not self.remark.text().strip():
            self.choose(self._choice)
        else:
            name, day = self.name.text().strip(), self.date.date().toString(Qt.DateFormat.ISODate)
            QgsSettings().setValue(NAME_SETTING, name)
            self.decided.emit(Decision(self._choice, self.remark.text(), name, day))

    def _click(self, choice: str) -> None:
        self._check(choice)
        self.submit()

    def _check(self, choice: str) -> None:
        self._choice = choice
        for other, button in self.buttons.items():
            button.setChecked(other == choice)


def _button(text: str, tip: str) -> QPushButton:
    button = QPushButton(text)
    button.setToolTip(tip)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return button
