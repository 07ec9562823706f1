"""Progress and cancellation, through one callback."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ..errors import Cancelled

T = TypeVar("T")


@dataclass(frozen=True)
class Progress:
    """A share of a job. `callback` gets the fraction of the whole job that is done, and returns True to cancel it."""

    callback: Callable[[float], bool | None] | None = None
    start: float = 0.0
    end: float = 1.0

    def __call__(self, fraction: float) -> None:
        if self.callback is not None and self.callback(self._overall(fraction)):
            raise Cancelled("Cancelled. Nothing was written.")

    def part(self, start: float, end: float) -> Progress:
        """The share from `start` to `end` of this one, for a step that counts from 0 to 1 itself."""
        return Progress(self.callback, self._overall(start), self._overall(end))

    def each(self, items: Sequence[T]) -> Iterator[T]:
        for item, _ in self.parts(items):
            yield item

    def parts(self, items: Sequence[T]) -> Iterator[tuple[T, Progress]]:
        """Each item with an equal share."""
        for index, item in enumerate(items):
            self(index / len(items))
            yield item, self.part(index / len(items), (index + 1) / len(items))

    def _overall(self, fraction: float) -> float:
        return self.start + (self.end - self.start) * min(max(fraction, 0.0), 1.0)


SILENT = Progress()
