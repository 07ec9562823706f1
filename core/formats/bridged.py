"""The stretches where a measured centre line was bridged, which the line and its cant carry in a field `bridged`."""

from __future__ import annotations

import re

import numpy as np

from ..geometry.runs import true_runs
from .columns import CHAINAGE
from .tables import Column, Table

BRIDGED, BASE = Column("bridged"), Column("base")
_STRETCH = re.compile(r"(-?\d+\.\d\d) to (-?\d+\.\d\d)[;.]")
_FAR = 1e9


def spelled(stretches: np.ndarray) -> str:
    """Stretches of chainage as the text of a field.

    It ends in a full stop, which shows that no format has cut it short.
    """
    return ("; ".join(f"{start:.2f} to {end:.2f}" for start, end in stretches) or "nowhere") + "."


def read_stretches(text: str) -> np.ndarray:
    """Rows of two chainages. A shapefile cuts a long text short: then all beyond its last whole stretch counts too."""
    stretches = [(float(start), float(end)) for start, end in _STRETCH.findall(text)]
    if stretches and not re.search(r"\.\d\d\.$", text):
        stretches.append((stretches[-1][1], _FAR))
    return np.array(stretches).reshape(-1, 2)


def marked_stretches(table: Table) -> np.ndarray:
    """The same from a table of measured cant, which marks its rows with 1."""
    chainage = table.chainages(CHAINAGE)
    order = np.argsort(chainage, kind="stable")
    marked = table.numbers(BRIDGED)[order] != 0
    return chainage[order][true_runs(marked) - [0, 1]]
