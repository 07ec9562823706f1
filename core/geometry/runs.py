"""Unbroken runs in a row of flags."""

from __future__ import annotations

import numpy as np


def true_runs(marked: np.ndarray) -> np.ndarray:
    """A row for each run of true values: its first index, and the one after its last."""
    return np.flatnonzero(np.diff(np.concatenate([[0], marked, [0]]))).reshape(-1, 2)
