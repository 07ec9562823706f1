"""Rows parked on disk under a number, for work that cannot hold a whole cloud."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .parallel import blocks

_READ_ROWS = 500_000


class Spill:
    """A file for each number, in a new folder under `scratch`."""

    def __init__(self, scratch: Path, dtype: Any, *width: int) -> None:
        """Without a `width`, a row is a single value."""
        self.folder = Path(tempfile.mkdtemp(dir=scratch))
        self._type, self._width = np.dtype(dtype).str, width
        self.counts: dict[int, int] = {}
        """How many rows each number has."""

    def append(self, number: int, rows: np.ndarray) -> None:
        with (self.folder / str(number)).open("ab") as file:
            file.write(np.ascontiguousarray(rows, self._type).data)
        self.counts[number] = self.counts.get(number, 0) + len(rows)

    def read(self, number: int, start: int = 0, count: int | None = None) -> np.ndarray:
        """So many rows from `start`, in the order in which they came; by default all."""
        count = self.counts[number] - start if count is None else count
        row = np.dtype((self._type, self._width))
        return np.fromfile(self.folder / str(number), row, count, offset=start * row.itemsize)

    def parts(self, number: int) -> Iterator[np.ndarray]:
        """All of its rows, half a million at a time. A number that was never used has none."""
        total = self.counts.get(number, 0)
        for part in blocks(total, _READ_ROWS):
            yield self.read(number, part.start, min(part.stop, total) - part.start)


def groups(numbers: np.ndarray) -> Iterator[tuple[int, np.ndarray | slice]]:
    """Each whole number that occurs, in rising order, with the places at which it does."""
    if not len(numbers):
        return
    low, high = int(numbers.min()), int(numbers.max())
    if low == high:
        yield low, slice(None)
        return
    # numpy sorts small integers by their digits, which is many times faster than comparing them.
    steps = (numbers - low).astype(np.min_scalar_type(high - low))
    order = np.argsort(steps, kind="stable")
    steps = steps.take(order)
    starts = [0, *(np.flatnonzero(steps[1:] != steps[:-1]) + 1)]
    for start, end in zip(starts, [*starts[1:], len(order)]):
        yield low + int(steps[start]), order[start:end]
