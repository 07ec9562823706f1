"""What a map of cover proves: where the lining was seen, and where the scans left a hole in it."""

from __future__ import annotations

import numpy as np

from ..geometry.arrays import opened
from ..geometry.runs import true_runs
from ..runtime.lazy import ndimage
from ..tunnel.cover import HIDDEN, NARROWEST_HOLE, NOT_NEEDED, UNSEEN, hole_size
from ..tunnel.grid import Grid
from .findings import outside, unchecked
from .ledger import Ledger, Limit
from .measured import Premises

LIMITS = {"max_unseen": Limit("Largest unseen patch of lining", 1.0, "m²", 1000)}
MOST_HIDDEN = 0.45
"""What hides more than this share of a wall is no ordinary equipment, but formwork, a cladding or a sheet."""
_HOLE = unchecked("hole", "Part of the lining was not scanned, or something stood before it. Add a scan here.")
_COVERED = unchecked(
    "covered", "Something covers most of the lining here. Remove it and scan again, or inspect by eye."
)


def within_scope(grid: Grid, premises: Premises) -> np.ndarray:
    """Returns which columns lie in the scope. One that a station equation skips lies nowhere."""
    first, last = premises.scope
    exists = np.diff(grid.edges(premises.line)) > grid.along / 2
    return exists & (grid.chainages >= first) & (grid.chainages <= last)


def holes_in(grid: Grid, cover: np.ndarray, state: int, premises: Premises) -> np.ndarray:
    """Returns the cells in a state that are part of a hole, and not of a narrow shadow."""
    marked = (cover == state) & within_scope(grid, premises)[:, None]
    return opened(np.pad(marked, 1), hole_size(grid))[1:-1, 1:-1] if marked.any() else marked


def hidden_share(grid: Grid, cover: np.ndarray, premises: Premises) -> np.ndarray:
    """Returns for each column the share of its wall that equipment hides."""
    return holes_in(grid, cover, HIDDEN, premises).sum(axis=1) / np.maximum((cover != NOT_NEEDED).sum(axis=1), 1)


def claim_map(ledger: Ledger, grid: Grid, cover: np.ndarray) -> None:
    """Claims the columns that show a wall, but for its holes."""
    shows_a_wall = (cover != NOT_NEEDED).any(axis=1) | ~within_scope(grid, ledger.premises)
    for first, end in true_runs(shows_a_wall):
        ledger.claim(grid.part(slice(first, end)).bounds[:2])
    doubt_holes(ledger, grid, cover)


def doubt_holes(ledger: Ledger, grid: Grid, cover: np.ndarray) -> None:
    """Adds a finding for each hole over the limit, and for each wall that is mostly covered.

    A hole in a stretch that is not checked already needs none.
    """
    premises, largest, doubted = ledger.premises, ledger.limit("max_unseen"), ledger.doubted()
    holes = holes_in(grid, cover, UNSEEN, premises)
    for first, end in true_runs(holes.any(axis=1)):
        labels, span = ndimage.label(holes[first:end])[0], grid.part(slice(first, end)).bounds[:2]
        area = np.bincount(labels[labels > 0]).max() * grid.along * grid.round
        if area > largest and premises.length(outside(doubted, span)) > NARROWEST_HOLE:
            ledger.doubt(_HOLE, span, value=area, limit=largest, unit="m²")
    for first, end in true_runs(hidden_share(grid, cover, premises) > MOST_HIDDEN):
        ledger.doubt(_COVERED, grid.part(slice(first, end)).bounds[:2])
