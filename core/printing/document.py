"""A document as a list of blocks, written in English. `pdf` prints it, and `write_html` makes a page of it."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any, Union

import numpy as np

from .. import dependencies
from ..reports.page import STYLE, Number
from ..runtime.progress import SILENT, Progress
from .language import Language
from .typeface import font_for

WIDTH = 178.0
"""Of the text and the figures, in millimetres."""
TONES = {"": "#ffffff", "good": "#dcefdd", "warning": "#fff0c2", "failed": "#f9d3ce"}
_MORE_STYLE = """
h1 img { float: right; max-height: 3em; max-width: 12em } table { width: 100% } figure img { width: 100% }
.banner { padding: .8em 1em; margin: 1em 0 } .banner b { font-size: 1.6em; display: block }
.sign td { height: 4em; width: 50%; border: 1px solid #d5dde3 }
"""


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


@dataclass(frozen=True)
class Banner:
    text: str
    detail: str
    tone: str


@dataclass(frozen=True)
class ReportTable:
    """Without headers, its cells are names and values by turns."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    tones: Sequence[Sequence[str]] = ()
    """For each cell."""

    def tone(self, row: int, column: int) -> str:
        return self.tones[row][column] if self.tones else ""

    def is_numeric(self, column: int) -> bool:
        return bool(self.headers) and all(isinstance(row[column], Number) for row in self.rows)


@dataclass(frozen=True)
class Signatures:
    roles: Sequence[tuple[str, str]]
    """Each with the name of who signs."""


@dataclass(frozen=True)
class Plot:
    height: float
    draw: Callable[[Canvas], None]
    caption: str = ""


Block = Union[Title, Heading, Paragraph, Banner, ReportTable, Signatures, Plot]


@dataclass
class Document:
    title: str
    footer: str
    blocks: list[Block] = field(default_factory=list)


@dataclass(frozen=True)
class Canvas:
    """A plot's part of a figure. Lengths are millimetres, from its top left corner."""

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
        """Panels one under another, each with room for a title above it and its chainages below."""
        pitch = self.height / count
        return [self.axes(left, row * pitch + 5, WIDTH - left - right, pitch - 10) for row in range(count)]


def draw_plot(plot: Plot, canvas: Canvas, language: Language) -> None:
    """With its titles, labels and legends in the language, and in a font that has their letters."""
    before = len(canvas.figure.axes)
    plot.draw(canvas)
    for panel in canvas.figure.axes[before:]:
        legend = panel.get_legend()
        for text in [panel.xaxis.label, panel.yaxis.label, *panel.texts, *(legend.get_texts() if legend else ())]:
            said = language.say(text.get_text())
            text.set_fontproperties(font_for(said, text.get_fontsize()))
            text.set_text(said.replace("$", r"\$"))


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """A missing font is reported once, and in words."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


def write_html(path: Path, document: Document, language: Language, progress: Progress = SILENT) -> None:
    title = escape(language.say(document.title))
    head = f'<meta charset="utf-8"><title>{title}</title><style>{STYLE}{_MORE_STYLE}</style>'
    with path.open("w", encoding="utf-8", errors="replace") as file, without_glyph_warnings():
        file.write(f'<!DOCTYPE html>\n<html lang="{language.code}"><head>{head}</head><body>\n')
        for block in progress.each(document.blocks):
            file.write(_html(block, language) + "\n")
        file.write("</body></html>\n")


def _html(block: Block, language: Language) -> str:
    def said(text: str) -> str:
        return escape(language.say(text))

    if isinstance(block, Title):
        imaging = dependencies.require("matplotlib.image", "Drawing a report")
        logo = "" if block.logo is None else _image(lambda file: imaging.imsave(file, block.logo, format="png"), "")
        return f"<h1>{logo}{said(block.text)}</h1>"
    if isinstance(block, (Heading, Paragraph)):
        tag = "h2" if isinstance(block, Heading) else "p"
        return f"<{tag}>{said(block.text)}</{tag}>"
    if isinstance(block, Banner):
        words = f"<b>{said(block.text)}</b>{said(block.detail)}"
        return f'<div class="banner" style="background: {TONES[block.tone]}">{words}</div>'
    if isinstance(block, Signatures):
        cells = "".join(f"<td>{said(role)}<br>{said(name)}</td>" for role, name in block.roles)
        return f'<table class="sign"><tr>{cells}</tr></table>'
    if isinstance(block, ReportTable):
        return _html_table(block, said)
    figure = dependencies.require("matplotlib.figure", "Drawing a report").Figure((WIDTH / 25.4, block.height / 25.4))
    draw_plot(block, Canvas(figure, 0, 0, block.height), language)
    image = _image(lambda file: figure.savefig(file, format="png", dpi=160), said(block.caption))
    figure.clear()
    return f"<figure>{image}<figcaption>{said(block.caption)}</figcaption></figure>"


def _html_table(table: ReportTable, said: Callable[[str], str]) -> str:
    styles = [' class="number"' * table.is_numeric(column) for column in range(len(table.headers or table.rows[0]))]
    lines = ["".join(f"<th{style}>{said(header)}</th>" for style, header in zip(styles, table.headers))]
    for row, cells in enumerate(table.rows):
        lines.append("")
        for column, cell in enumerate(cells):
            tag, tone = "td" if table.headers or column % 2 else "th", table.tone(row, column)
            colour = f' style="background: {TONES[tone]}"' if tone else ""
            lines[-1] += f"<{tag}{styles[column]}{colour}>{said(cell)}</{tag}>"
    return "<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines if line) + "</table>"


def _image(save: Callable[[io.BytesIO], None], description: str) -> str:
    file = io.BytesIO()
    save(file)
    return f'<img src="data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}" alt="{description}">'
