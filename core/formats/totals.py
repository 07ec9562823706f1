"""The rows of sums and means that spreadsheets have under and between their data."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..errors import listing
from ..phrases import phrase
from .tables import Table, parse_number

_TOTAL = re.compile(
    r"((sub|grand) ?)?totals?|sum|summe|zwischensumme|gesamt|mean|average|mittel(wert)?|σ|∑|合计|总计|小计|平均值?|总和"
)
_FEWEST_SUMMED = 3


def is_total(cell: object) -> bool:
    return isinstance(cell, str) and _TOTAL.fullmatch(cell.strip(" :：").casefold()) is not None


def without_totals(table: Table) -> Table:
    """The table without its rows of totals.

    A total goes by its first cell. The last row is one too if it holds the sums of two columns or more.
    """
    found = {row for row, cells in enumerate(table.rows) if is_total(next((cell for cell in cells if cell), None))}
    if not found and len(table) > _FEWEST_SUMMED and _sums_up(table):
        found.add(len(table) - 1)
    if not found:
        return table
    kept = [row for row in range(len(table)) if row not in found]
    note = phrase("Taken for totals, and left out: {}.", listing((table.where(row) for row in sorted(found)), 3))
    return replace(
        table,
        rows=[table.rows[row] for row in kept],
        lines=[table.lines[row] for row in kept] if table.lines else (),
        points=None if table.points is None else table.points[kept],
        notes=[*table.notes, note],
    )


def _sums_up(table: Table) -> bool:
    sums = 0
    for column, cell in enumerate(table.rows[-1]):
        last, before = (parse_number(own, table.decimal_comma) for own in (cell, table.rows[-2][column]))
        if last and before and abs(last) > 2 * abs(before):
            values = np.array([parse_number(row[column], table.decimal_comma) for row in table.rows[:-1]], float)
            sums += bool(np.count_nonzero(values) >= _FEWEST_SUMMED and abs(np.nansum(values) / last - 1) < 1e-6)
    return sums >= 2
