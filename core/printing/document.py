"""A document is a list of blocks, written in English. `pdf` and `html` print it, in any language."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Union

import numpy as np

from .numbers import Number

WIDTH = 178.0
"""The text and the figures are so many millimetres wide, which leaves margins on A4."""
BLUE = "#1f5f8b"
"""Headings have this colour, and so has the main curve of a figure."""
TONES = {"": "#ffffff", "good": "#dcefdd", "warning": "#fff0c2", "failed": "#f9d3ce"}
"""Each tone of a paragraph, a banner or a cell has this background."""


@dataclass(frozen=True)
class Title:
    text: str
    logo: np.ndarray | None = None


@dataclass(frozen=True)
class Heading:
    text: str
    new_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    text: str
    tone: str = ""


@dataclass(frozen=True)
class Banner:
    text: str
    detail: str
    tone: str


@dataclass(frozen=True)
class ReportTable:
    """A table without headers has names and values by turns in its cells."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    tones: Sequence[Sequence[str]] = ()
    """There is one for each cell, or there are none."""

    def tone(self, row: int, column: int) -> str:
        return self.tones[row][column] if self.tones else ""

    def numeric_columns(self) -> list[bool]:
        """Returns for each column whether it holds numbers, and so is aligned to the right."""
        return [
            bool(self.headers) and any(isinstance(row[column], Number) for row in self.rows)
            for column in range(len(self.headers or next(iter(self.rows), ())))
        ]


@dataclass(frozen=True)
class Signatures:
    roles: Sequence[tuple[str, str]]
    """Each role comes with the name of who signs."""


@dataclass(frozen=True)
class Plot:
    """A plot draws itself on the page when it is printed. Its height is in millimetres."""

    height: float
    draw: Callable[[Canvas], None]
    caption: str = ""


@dataclass(frozen=True)
class ReadyFigure:
    """This is a finished matplotlib figure, which is printed as a picture of the text's width."""

    figure: Any
    caption: str = ""


Block = Union[Title, Heading, Paragraph, Banner, ReportTable, Signatures, Plot, ReadyFigure]


@dataclass
class Document:
    title: str
    footer: str
    blocks: list[Block] = field(default_factory=list)


@dataclass(frozen=True)
class Canvas:
    """A canvas is a plot's part of a figure. Lengths are millimetres, from its top left corner."""

    figure: Any
    left: float
    top: float
    height: float

    def axes(self, left: float, top: float, width: float, height: float) -> Any:
        across, down = self.figure.get_size_inches() * 25.4
        bottom = down - self.top - top - height
        panel = self.figure.add_axes([(self.left + left) / across, bottom / down, width / across, height / down])
        panel.grid(color="#e3e8ec", linewidth=0.5)
        panel.set_axisbelow(True)
        panel.ticklabel_format(useOffset=False, style="plain")
        panel.tick_params(labelsize=6.5, length=2, pad=1.5, width=0.5)
        for spine in panel.spines.values():
            spine.set(linewidth=0.5, color="#52616c")
        return panel

    def rows(self, count: int, left: float = 13, right: float = 3) -> list[Any]:
        """Returns panels one under another, each with room for a title above it and its chainages below."""
        pitch = self.height / count
        return [self.axes(left, row * pitch + 5, WIDTH - left - right, pitch - 10) for row in range(count)]
