"""What every reader of design lines gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from ..errors import InputError, listing
from ..geometry.design import Design
from ..phrases import phrase

Source = TypeVar("Source")
NO_CHAINAGE = "it states no chainage, so it starts at 0."
NO_PROFILE = "it has no vertical profile, so its heights are 0. Give it heights before you use it."


@dataclass
class DesignFile:
    designs: list[Design] = field(default_factory=list)
    crs: str = ""
    warnings: list[str] = field(default_factory=list)

    def fill(
        self, title: str, found: Sequence[tuple[str, Source]], name: str, read: Callable[[Source], Design]
    ) -> None:
        """With the alignment of that name, or all of them. A faulty one does not stop the others."""
        chosen = [(found_name, source) for found_name, source in found if not name or found_name.strip() == name]
        if not chosen:
            names = listing((found_name for found_name, _ in found), 20)
            raise InputError(phrase("{} has no alignment named '{}'. Choose one of: {}.", title, name, names))
        faults = []
        for found_name, source in chosen:
            try:
                self.designs.append(read(source))
            except InputError as error:
                faults.append(phrase("{}, alignment '{}': {}", title, found_name, error))
        if not self.designs:
            raise InputError(faults[0])
        self.warnings += [phrase("Left out: {}", fault) for fault in faults]
