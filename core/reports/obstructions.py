"""The table of what hides the lining, or may not be lining."""

from __future__ import annotations

from collections.abc import Sequence

from ..geometry.design import label
from ..phrases import phrase
from ..printing.numbers import fixed, mm
from ..tunnel.measures.obstructions import DOUBTFUL, MEANINGS, Obstruction
from .page import Report


def list_obstructions(report: Report, found: Sequence[Obstruction]) -> None:
    report.heading(phrase("Obstructions, openings and doubtful things: {}", len(found)))
    cells = [
        [
            *map(label, (item.patch.start, item.patch.end)),
            *(fixed(value, 2) for value in item.patch.worst[1:]),
            mm(item.patch.value, 0),
            MEANINGS[item.kind],
        ]
        for item in found
    ]
    if cells:
        headers = ("From", "To", "Offset (m)", "Height (m)", "From the lining (mm)", "What it is")
        report.table(headers, cells, ["warning" if item.kind == DOUBTFUL else "" for item in found])
