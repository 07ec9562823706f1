"""This is a label between two arrows, with which to step through sections or places."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QToolButton, QWidget

from ..algorithms.support.translation import tr


def plain_label() -> QLabel:
    """Returns a label that wraps, and that never reads its text as markup."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(True)
    return label


class Stepper(QWidget):
    stepped = pyqtSignal(int)

    def __init__(self) -> None:
        super().__init__()
        self.label, row = plain_label(), QHBoxLayout(self)
        self.label.setAlignment(Qt.AlignmentFlag.AlignCenter)
        row.setContentsMargins(0, 0, 0, 0)
        for tip, arrow, step in (
            (tr("Previous"), Qt.ArrowType.LeftArrow, -1),
            (tr("Next"), Qt.ArrowType.RightArrow, 1),
        ):
            button = QToolButton()
            button.setArrowType(arrow)
            button.setToolTip(tip)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.clicked.connect(lambda _=False, step=step: self.stepped.emit(step))
            row.addWidget(button)
        row.insertWidget(1, self.label, 1)
