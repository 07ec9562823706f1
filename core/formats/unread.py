"""Columns of numbers that no reader asked for, and that might therefore hold something that matters."""

from __future__ import annotations

import math

from ..errors import listing
from ..phrases import phrase
from .tables import Table, key, parse_number

_HARMLESS = {
    key(name)[:length]
    for names in (
        "fid id objectid gid no nr row index 序号 shape_length shape_leng shape_area code date year",
        # What our own outputs have beside the columns that their readers need.
        "x y z easting northing height heading points radius range views rejected sigma_x sigma_y sigma_z",
        "dx dy dz weight station_x station_y",
        "instrument_height readings faces spread_hz spread_v spread_d start end",
    )
    for name in names.split()
    for length in (9, 99)
}
"""The shorter spellings are a shapefile's."""
_SAMPLE = 200


def unread_warnings(table: Table) -> list[str]:
    """Warnings of the columns that hold numbers, and that no reader asked for."""
    if not table.asked:
        return []
    unread = [
        header
        for index, header in enumerate(table.headers)
        if index not in table.asked and key(header) not in _HARMLESS and _holds_numbers(table, index)
    ]
    warning = phrase(
        "{} has numbers under {}, which this tool does not use. If they should count, such as a height or a "
        "correction, apply them or give the column a name that it knows.",
        table.title,
        listing(repr(header) for header in unread),
    )
    return [warning] * bool(unread)


def _holds_numbers(table: Table, index: int) -> bool:
    """Other than zeros, or the rows' own numbers."""
    cells = [row[index] for row in table.rows if row[index] not in (None, "", 0, "0")]
    values = [parse_number(cell, table.decimal_comma) for cell in cells[:: len(cells) // _SAMPLE + 1]]
    numbers = [value for value in values if value and math.isfinite(value)]
    counts_rows = len(numbers) > 2 and numbers == list(range(1, len(numbers) + 1))
    return len(numbers) > values.count(None) and not counts_rows
