"""An alignment that is given as a table of its vertices."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..phrases import phrase
from .columns import VERTEX_CHAINAGE
from .tables import Table


def vertex_chainages(table: Table, warn: Callable[[str], None]) -> np.ndarray:
    """NaN where the table gives none. A column that holds none may have been lost in an export, so that is said."""
    chainages = table.chainages(VERTEX_CHAINAGE, optional=True)
    if table.has(VERTEX_CHAINAGE) and np.isnan(chainages).all():
        warn(
            phrase(
                "The chainage column of {} is empty, so the chainage is counted from the first vertex. Fill it in, "
                "or delete the column.",
                table.title,
            )
        )
    return chainages
