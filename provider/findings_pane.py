"""This half of the panel lists an issue's findings, says what the chosen one is, and saves the decision on it."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QIcon, QPixmap
from qgis.PyQt.QtWidgets import QHeaderView, QPlainTextEdit, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from ..algorithms.support.translation import language, tr
from ..core.errors import SurveyError
from ..core.geometry.design import label
from ..core.inspection.findings import Decision, Finding, in_words
from ..core.inspection.pictures import COLOURS
from ..core.inspection.verdict import told
from ..core.phrases import Verbatim, joined, phrase
from ..core.reports.figures import GREY, RED
from .decision_form import DecisionForm
from .review import Review
from .stepper import Stepper, plain_label

_SWATCH = 9
"""The square of a finding's colour is so many pixels wide."""


class FindingsPane(QWidget):
    chosen = pyqtSignal(int, object)
    """It carries a finding's number, and the finding at the place that is to be shown."""

    def __init__(self) -> None:
        super().__init__()
        self.review: Review | None = None
        self._place = 0
        self.heading, self.list, self.details = plain_label(), QTreeWidget(), QPlainTextEdit()
        self.places, self.form, self.notice = Stepper(), DecisionForm(), plain_label()
        self.list.setHeaderLabels([tr("No."), tr("Chainage"), tr("Finding"), tr("Decision")])
        self.list.setRootIsDecorated(False)
        self.list.setUniformRowHeights(True)
        header, modes = self.list.header(), QHeaderView.ResizeMode
        header.setStretchLastSection(False)
        header.setSectionResizeMode(modes.ResizeToContents)
        header.setSectionResizeMode(2, modes.Stretch)
        self.details.setReadOnly(True)
        self.details.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.list.currentItemChanged.connect(lambda *_: self._show_finding())
        self.list.itemClicked.connect(lambda *_: self.step_place(0))
        self.places.stepped.connect(self.step_place)
        self.form.decided.connect(self.decide)
        self.form.prompted.connect(self.tell)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        parts = (self.heading, 0), (self.list, 3), (self.details, 2), (self.places, 0), (self.form, 0), (self.notice, 0)
        for widget, stretch in parts:
            column.addWidget(widget, stretch)

    @property
    def row(self) -> int:
        """This is the index of the chosen finding, or -1."""
        return int(self.list.indexOfTopLevelItem(self.list.currentItem()))

    def open(self, review: Review | None) -> None:
        self.review = None
        self.list.clear()
        self.review = review
        for number, finding in enumerate(review.findings if review else [], 1):
            what, chainage = language().say(finding.what), finding.chainage
            if len(finding.places) > 1:
                what, chainage = f"{len(finding.places)} × {what}", finding.start
            self.list.addTopLevelItem(QTreeWidgetItem([str(number), label(round(chainage))[:-4], what]))
        self._show_finding()
        self.refresh()

    def refresh(self) -> None:
        """Reads the folder's decisions again, since they may have been typed into its files."""
        if self.review is not None:
            try:
                self.review.read_decisions()
            except SurveyError as error:
                self.tell(language().say(str(error)), is_fault=True)
            self._show_decisions(self.review)

    def go_to(self, row: int, chainage: float | None = None) -> None:
        """Chooses a finding, at the place that is nearest to a chainage if one is given."""
        if self.review is not None and self.review.findings:
            self.list.setCurrentItem(self.list.topLevelItem(min(max(row, 0), len(self.review.findings) - 1)))
            if chainage is not None:
                self._place = _nearest(self.review.places(self.row), chainage)
                self.step_place(0)

    def step_place(self, step: int) -> None:
        if self.review is not None and self.row >= 0:
            places = self.review.places(self.row)
            self._place = (self._place + step) % len(places)
            place = places[self._place]
            where = [
                in_words((place.start, place.end)),
                place.spelled(place.value) if math.isfinite(place.value) else "",
            ]
            self.places.label.setText(
                language().say(phrase("Place {} of {}: {}", self._place + 1, len(places), joined(", ", where)))
            )
            self.chosen.emit(self.row + 1, place)

    def decide(self, decision: Decision | None) -> None:
        """Saves a decision on the chosen finding, and goes on to the next. None takes one back."""
        review, row, remark = self.review, self.row, self.form.remark.text()
        if review is None or row < 0:
            return
        try:
            review.decide(row, decision)
        except SurveyError as error:
            self._show_decisions(review)
            self.tell(language().say(str(error)), is_fault=True)
            return
        self._show_decisions(review)
        self.cancel()
        if decision is None:
            self.form.remark.setText(remark)  # One key can then undo a slip of another.
            self.tell(language().say(phrase("Finding {} is undecided again.", row + 1)))
        else:
            self.go_to(row + 1)
            self.tell(language().say(phrase("Finding {} is saved as {}.", row + 1, decision.choice)))

    def cancel(self) -> None:
        """Drops what was typed and not saved, and gives the keys back to the list."""
        self.form.show_decision(self.review.decisions[self.row] if self.review and self.row >= 0 else None)
        self.tell("")
        self.list.setFocus()

    def tell(self, text: str, is_fault: bool = False) -> None:
        self.notice.setText(text or tr("Up and Down choose a finding, Left and Right a section, and Space a place."))
        self.notice.setStyleSheet(f"color:{RED}" if is_fault else "")

    def _show_finding(self) -> None:
        review, row = self.review, self.row
        self.form.setEnabled(review is not None and row >= 0)
        self.tell("")
        if review is None or row < 0:
            self.form.show_decision(None)
            self.details.clear()
            self.places.hide()
            return
        self.form.show_decision(review.decisions[row])
        self.details.setPlainText(_account(row + 1, review.findings[row], review.decisions[row]))
        self.places.setVisible(len(review.places(row)) > 1)
        self._place = _nearest(review.places(row), review.findings[row].chainage)
        self.step_place(0)

    def _show_decisions(self, review: Review) -> None:
        say = language().say
        for row, (finding, decision) in enumerate(zip(review.findings, review.decisions)):
            item, swatch = self.list.topLevelItem(row), QPixmap(_SWATCH, _SWATCH)
            swatch.fill(QColor(GREY if decision and decision.sets_aside else COLOURS[finding.status]))
            item.setIcon(0, QIcon(swatch))
            item.setText(3, say(decision.choice) if decision else "")
        if (row := self.row) >= 0:
            self.details.setPlainText(_account(row + 1, review.findings[row], review.decisions[row]))
            self.form.take_back.setEnabled(review.decisions[row] is not None)
        figures = review.issue.number, review.judgement.verdict, sum(map(bool, review.decisions)), len(review.findings)
        self.heading.setText(say(phrase("Issue {}: {}. Decided: {} of {}.", *figures)))


def _nearest(places: list[Finding], chainage: float) -> int:
    return min(range(len(places)), key=lambda index: abs(places[index].chainage - chainage))


def _account(number: int, finding: Finding, decision: Decision | None) -> str:
    """Returns all that is said of a finding, in the language of the interface."""
    figures = (("Value: {}", finding.value), ("Limit: {}", finding.limit))
    lines = [
        joined(": ", [phrase("Finding {}", number), finding.what]),
        joined(", ", [finding.status, in_words((finding.start, finding.end))]),
        joined(", ", [phrase(template, finding.spelled(value)) for template, value in figures if math.isfinite(value)]),
        told(finding),
    ]
    if decision is not None:
        signed = joined(", ", [decision.choice, Verbatim(decision.by), Verbatim(decision.date)])
        lines.append(joined(": ", [signed, Verbatim(decision.remark)]))
    return "\n".join(language().say(line) for line in lines if line)
