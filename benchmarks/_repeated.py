"""Makes a long inspection from pieces of a short one, so that no long cloud has to be scanned and measured."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..core.geometry.alignment import Alignment
from ..core.inspection.measured import Columns, Inspection, Measured, Premises, Ragged, UnrolledMap
from ..core.tunnel.cant import LEVEL
from ..core.tunnel.gauge import SweptGauge

PIECE = 6.0
"""A piece is so many metres long, which holds whole rings, whole sections and whole cells of every map."""
_CHAINAGES = ("chainage", "at", "start", "end")
"""These columns move with a piece."""
_SLACK = 0.01
"""A piece starts so many metres early, so that no section and no cell lies on its edge."""


@dataclass(frozen=True)
class _Pieces:
    starts: np.ndarray
    """These are the chainages in the short inspection at which the pieces start, in their order along the line."""
    line: Alignment

    def pick(self, chainages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the indices of the chainages in each piece in turn, and how far each moves."""
        inside = [np.flatnonzero((chainages - start + _SLACK) // PIECE == 0) for start in self.starts]
        shifts = PIECE * np.arange(len(self.starts)) - self.starts
        return np.concatenate(inside), np.repeat(shifts, list(map(len, inside)))


def repeated(short: Inspection, starts: np.ndarray, line: Alignment) -> Inspection:
    """Returns the pieces that start at some chainages, laid end to end along a line that starts at 0."""
    pieces, given = _Pieces(starts, line), short.premises
    assert given.design is not None
    assert given.gauge is not None
    rows, shifts = pieces.pick(given.rails.chainage)
    rails = replace(
        given.rails,
        chainage=given.rails.chainage[rows] + shifts,
        slew=given.rails.slew[rows],
        lift=given.rails.lift[rows],
        roll=given.rails.roll[rows],
    )
    gauge = SweptGauge(given.gauge.contour, line, LEVEL.rows, LEVEL.base, given.gauge.vehicle)
    premises = Premises(line, design=replace(given.design, cant=LEVEL), gauge=gauge, rails=rails)
    return replace(short, premises=premises, measured=[_measured(measured, pieces) for measured in short.measured])


def _measured(short: Measured, pieces: _Pieces) -> Measured:
    picked = {name: pieces.pick(_places(table, short)) for name, table in short.tables.items()}
    tables = {name: _table(table, *picked[name], pieces.line) for name, table in short.tables.items()}
    shapes = {}
    for name, shape in short.shapes.items():
        rows, shifts = picked.get(name) or picked["sections"]
        parts = [shape[row] for row in rows]
        if name == "joints":
            parts = [part + np.array([shift, 0, 0]) for part, shift in zip(parts, shifts)]
        shapes[name] = Ragged.of(parts, shape.rows.shape[1], shape.rows.dtype)
    ends = {"first": 0.0, "last": pieces.line.length} if "last" in short.figures else {}
    maps = {name: _map(unrolled, pieces) for name, unrolled in short.maps.items()}
    return Measured(short.topic, tables, maps, shapes, {**short.figures, **ends})


def _places(table: Columns, measured: Measured) -> np.ndarray:
    """Returns a chainage for each row. A table without one goes row by row with the table of offsets."""
    for name in ("chainage", "start"):
        if name in table:
            return table[name]
    return measured.tables["rows"]["chainage"]


def _table(short: Columns, rows: np.ndarray, shifts: np.ndarray, line: Alignment) -> Columns:
    table = {name: column[rows] + shifts if name in _CHAINAGES else column[rows] for name, column in short.items()}
    if "x" in table:
        local = [table["chainage"], *(table.get(name, 0 * shifts) for name in ("offset", "rise"))]
        table |= zip("xyz", line.to_map(np.nan_to_num(np.column_stack(local))).T)
    if "ring" in table:
        table["ring"] = np.arange(len(rows)) + 1
    return table


def _map(short: UnrolledMap, pieces: _Pieces) -> UnrolledMap:
    columns = pieces.pick(short.grid.chainages)[0]
    bands = {name: band[columns] for name, band in short.bands.items()}
    return UnrolledMap(replace(short.grid, first=0, columns=len(columns)), bands)
