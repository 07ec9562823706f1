"""A single tool builds its report here, as a document that `core.printing` prints."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..geometry.design import label
from ..geometry.pose import FAILED, OK, WARNING
from ..phrases import phrase
from ..printing.document import TONES, Block, Document, Heading, Paragraph, ReadyFigure, ReportTable, Title
from ..printing.html import html_lines, write_html
from ..printing.language import ENGLISH, Language
from ..printing.numbers import Number, fixed, mm

__all__ = ["Facts", "Report", "fixed", "mm", "started", "status_counts"]

Facts = Sequence[tuple[str, object]]
MOST_ROWS = 2000
"""A table stops after so many rows, and says so. A browser is slow to open a longer one."""


class Report:
    """A report collects blocks, in English. Any block of `printing.document` may be added to `blocks`."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.blocks: list[Block] = [Title(title)]

    def heading(self, text: str) -> None:
        self.blocks.append(Heading(text))

    def paragraph(self, text: str, status: str = "") -> None:
        """Adds a paragraph, which a `status` of "warning" or "failed" colours."""
        self.blocks.append(Paragraph(text, _tone(status)))

    def warnings(self, messages: Iterable[str]) -> None:
        for message in messages:
            self.paragraph(message, "warning")

    def facts(self, pairs: Iterable[tuple[str, object]]) -> None:
        self.blocks.append(ReportTable((), [[name, _cell(value)] for name, value in pairs]))

    def table(self, headers: Sequence[str], rows: Sequence[Sequence[object]], statuses: Sequence[str] = ()) -> None:
        """Adds a table, whose rows are coloured by their `statuses`."""
        cells = [[_cell(value) for value in row] for row in rows[:MOST_ROWS]]
        tones = [[_tone(status)] * len(row) for status, row in zip(statuses, cells)]
        self.blocks.append(ReportTable(headers, cells, tones))
        if len(rows) > MOST_ROWS:
            self.paragraph(
                phrase("These are the first {} of {} rows. The output layer has them all.", MOST_ROWS, len(rows))
            )

    def figure(self, figure: Any, caption: str) -> None:
        """Adds a matplotlib figure. It is drawn when the report is printed."""
        self.blocks.append(ReadyFigure(figure, caption))

    def document(self) -> Document:
        return Document(self.title, self.title, self.blocks)

    def html(self, language: Language = ENGLISH) -> str:
        return "".join(html_lines(self.document(), language))

    def write(self, path: Path, language: Language = ENGLISH) -> None:
        write_html(path, self.document(), language)


def started(title: str, facts: Facts, warnings: Iterable[str], chainages: Any = ()) -> Report:
    """Returns a report that opens with its facts and its warnings."""
    report = Report(title)
    span = [("Chainage", phrase("{} to {}", label(chainages[0]), label(chainages[-1])))] if len(chainages) else []
    report.facts([*facts[:3], *span, *facts[3:]])
    report.warnings(warnings)
    return report


def status_counts(statuses: Iterable[str]) -> str:
    """Returns how many stations or sections have each status, as a fact for a report."""
    counts = Counter(statuses)
    return phrase("{} ok, {} warning, {} failed", counts[OK], counts[WARNING], counts[FAILED])


def _tone(status: str) -> str:
    """Returns the tone of a status. One such as "ok" has none."""
    return status if status in TONES else ""


def _cell(value: object) -> str:
    return Number(value) if isinstance(value, (int, float, np.number)) else str(value)
