"""This module prints a document on A4.

Lengths are millimetres from the page's top left corner, and sizes of type are points.
"""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .. import dependencies
from ..phrases import phrase
from ..runtime.progress import SILENT, Progress
from . import document as d
from .language import Language
from .lettering import PLOT_DPI, png_of
from .numbers import Number
from .pages import lay_over, picture_of, write_pages
from .typeface import CHINESE, font_for, width

_PAGE, _LEFT, _TOP, _BOTTOM = np.array([210.0, 297.0]), 18.0, 16.0, 279.0
_POINT = 25.4 / 72
_INK, _FAINT, _RULE, _SHADE = "#1c2730", "#52616c", "#c9d2d9", "#e9eff4"
_BODY, _SMALL, _LEADING, _PADDING = 8.5, 7.0, 1.35, 1.2
_TALLEST_FIGURE = 220.0
"""A ready figure is reduced to so many millimetres, so that it fits on a page with its heading and its caption."""
_TALLEST_WHOLE_ROW = 60.0
"""A row of up to so many millimetres moves to the next page whole. A taller one is split, or it might fit on none."""
_NARROWEST_TEXT = 5.0
"""A column of text keeps so many millimetres beside columns of numbers, enough for two Chinese letters."""
_FOOTER_WIDTH = 140.0
"""The footer has so many millimetres, and the page's number has the rest."""
_PIECES = re.compile(rf"{CHINESE.pattern}[，。；：、）”]*|(?:(?!{CHINESE.pattern})\S)+[，。；：、）”]* *| +")


@dataclass
class _Page:
    texts: list[tuple[float, float, str, float, bool, str]] = field(default_factory=list)
    """Each has where its baseline starts, the text, its size, whether it is bold, and its colour."""
    boxes: list[tuple[float, float, float, float, str]] = field(default_factory=list)
    plots: list[tuple[float, d.Plot]] = field(default_factory=list)


def write_pdf(
    path: Path,
    document: d.Document,
    language: Language,
    progress: Progress = SILENT,
    pictures: dict[d.Plot, bytes] | None = None,
) -> None:
    """Writes the PDF. `pictures` gets a PNG of each plot, which spares `write_html` making its axes again."""
    layout = _Layout(language)
    blocks = [_as_plot(block, language) if isinstance(block, d.ReadyFigure) else block for block in document.blocks]
    for block, following in zip(blocks, [*blocks[1:], None]):
        layout.add(block, following)
    footer, *overflow = wrapped(language.say(document.footer), _FOOTER_WIDTH, _SMALL)
    if overflow:
        footer += " …"
    for number, page in enumerate(layout.pages, 1):
        count = language.say(phrase("Page {} of {}", number, len(layout.pages)))
        page.boxes.append((_LEFT, _BOTTOM + 3, d.WIDTH, 0.15, _RULE))
        page.texts.append((_LEFT, _BOTTOM + 7, footer, _SMALL, False, _FAINT))
        page.texts.append((_LEFT + d.WIDTH - width(count, _SMALL), _BOTTOM + 7, count, _SMALL, False, _FAINT))
    wanted = {block for block in document.blocks if isinstance(block, d.Plot)}

    def figure_of(page: _Page) -> Any:
        figure = _figure(page)
        for top, plot, artists in _draw_plots(figure, page):
            if pictures is not None and plot in wanted:
                pictures[plot] = _cut_out(figure, top, plot.height, artists, language)
        return figure

    write_pages(path, lambda: map(figure_of, progress.each(layout.pages)), language.say(document.title), language)


def wrapped(text: str, room: float, size: float, bold: bool = False) -> list[str]:
    """Returns lines that fit. They break at spaces and between Chinese letters, and inside a word only if need be."""
    lines = [""]
    for piece in _PIECES.findall("".join(letter if letter.isprintable() else " " for letter in text)):
        for part in piece if width(piece.rstrip(), size, bold) > room else [piece]:
            if lines[-1] and width((lines[-1] + part).rstrip(), size, bold) > room:
                lines.append("")
            lines[-1] += part
    return [line.strip() for line in lines]


def _as_plot(ready: d.ReadyFigure, language: Language) -> d.Plot:
    """Returns a plot that shows the figure as a picture, in its own proportions and with texts that can be found."""
    inches_across, inches_down = ready.figure.get_size_inches()
    height = min(d.WIDTH * inches_down / inches_across, _TALLEST_FIGURE)

    def draw(canvas: d.Canvas) -> None:
        png, lines = picture_of(ready.figure, language, height / 25.4 / inches_down)
        panel = canvas.axes(0, 0, d.WIDTH, height)
        picture = dependencies.require("matplotlib.image", "Printing a report").imread(io.BytesIO(png))
        panel.imshow(picture, interpolation="none")
        panel.set_axis_off()
        _print_last(panel.figure, lambda renderer: lay_over(renderer, lines, *panel.get_window_extent().p0))

    return d.Plot(height, draw, ready.caption)


class _Layout:
    def __init__(self, language: Language) -> None:
        self._say, self.pages, self._y = language.say, [_Page()], _TOP

    def add(self, block: d.Block, following: d.Block | None) -> None:
        if isinstance(block, d.Title):
            self._title(block)
        elif isinstance(block, d.Heading):
            kept = following.height + 22 if isinstance(following, d.Plot) else 40
            self._need(_PAGE[1] if block.new_page else kept)
            self._y += 4 * (self._y > _TOP)
            self._lines(block.text, 11.5, True, d.BLUE)
            self._y += 1.5
        elif isinstance(block, d.Paragraph) and block.tone:
            self._shaded([(block.text, _BODY, False)], block.tone, 1.2)
        elif isinstance(block, d.Paragraph):
            self._lines(block.text, _BODY)
            self._y += 2
        elif isinstance(block, d.Banner):
            self._need(24)
            self._shaded([(block.text, 17, True), (block.detail, 9, False)], block.tone, 3)
        elif isinstance(block, d.Signatures):
            self._signatures(block)
        elif isinstance(block, d.ReportTable):
            self._table(block)
        elif isinstance(block, d.Plot):
            self._need(block.height + 4 * len(wrapped(self._say(block.caption), d.WIDTH, _SMALL)))
            self.pages[-1].plots.append((self._y, block))
            self._y += block.height
            self._lines(block.caption, _SMALL, colour=_FAINT)
            self._y += 2

    def _need(self, height: float) -> bool:
        """Starts a page if there is no room for so much, and says whether it did."""
        if self._y + height <= _BOTTOM or self._y == _TOP:
            return False
        self.pages.append(_Page())
        self._y = _TOP
        return True

    def _box(self, left: float, top: float, across: float, down: float, colour: str) -> None:
        self.pages[-1].boxes.append((left, top, across, down, colour))

    def _lines(self, text: str, size: float, bold: bool = False, colour: str = _INK, indent: float = 0) -> None:
        for line in wrapped(self._say(text), d.WIDTH - 2 * indent, size, bold):
            self._need(size * _POINT * _LEADING)
            self.pages[-1].texts.append((_LEFT + indent, self._y + size * _POINT, line, size, bold, colour))
            self._y += size * _POINT * _LEADING

    def _shaded(self, texts: Sequence[tuple[str, float, bool]], tone: str, margin: float) -> None:
        """Sets texts, each with its size and boldness, on a background that follows them from page to page."""
        self._need(2 * margin + texts[0][1] * _POINT * _LEADING)
        first, top = len(self.pages) - 1, self._y
        self._y += margin
        for text, size, bold in texts:
            self._lines(text, size, bold, indent=margin + 1)
        self._y += margin
        for page in self.pages[first:]:
            bottom = self._y if page is self.pages[-1] else _BOTTOM
            page.boxes.append((_LEFT, top, d.WIDTH, bottom - top, d.TONES[tone]))
            top = _TOP
        self._y += 1

    def _title(self, title: d.Title) -> None:
        if (logo := title.logo) is not None:
            across = min(50, 16 * logo.shape[1] / logo.shape[0])

            def draw(canvas: d.Canvas) -> None:
                panel = canvas.axes(d.WIDTH - across, 0, across, 16)
                panel.imshow(logo)
                panel.set_axis_off()

            self.pages[-1].plots.append((self._y - 3, d.Plot(16, draw)))
        self._y += 4
        self._lines(title.text, 19, True)
        self._box(_LEFT, self._y + 1.5, d.WIDTH, 0.7, d.BLUE)
        self._y += 5

    def _signatures(self, block: d.Signatures) -> None:
        pitch, leading = (d.WIDTH + 8) / len(block.roles), _BODY * _POINT * _LEADING
        names = [wrapped(self._say(name), pitch - 8, _BODY) for _, name in block.roles]
        height = 22 + (max(map(len, names)) - 1) * leading
        self._need(height + 2)
        top, texts = _BOTTOM - height, self.pages[-1].texts
        for index, ((role, _), lines) in enumerate(zip(block.roles, names)):
            left = _LEFT + index * pitch
            texts.append((left, top + 3, self._say(role), _SMALL, False, _FAINT))
            texts += [(left, top + 8 + row * leading, line, _BODY, False, _INK) for row, line in enumerate(lines)]
            self._box(left, _BOTTOM - 6, pitch - 8, 0.2, _INK)
            texts.append((left, _BOTTOM - 2.5, self._say("Signature and date"), _SMALL, False, _FAINT))
        self._y = _BOTTOM

    def _table(self, table: d.ReportTable) -> None:
        right = table.numeric_columns()
        if not right:
            return
        size = _SMALL if table.headers else _BODY
        leading, margins = size * _POINT * _LEADING, 1.1
        headers, *rows = ([self._say(cell) for cell in cells] for cells in (table.headers, *table.rows))
        # A text after a column of numbers would else touch them.
        indents = [_PADDING + (2.5 if before and not flush else 0) for before, flush in zip([False, *right], right)]
        widths = _widths(headers, rows or [headers], size, indents)
        lefts = _LEFT + np.cumsum(widths) - widths

        def broken(cells: Sequence[str]) -> list[list[str]]:
            return [wrapped(text, room - _PADDING, size) for text, room in zip(cells, widths - indents)]

        def band(cells: Sequence[Sequence[str]], shades: Sequence[str]) -> None:
            """Sets the lines of a row's cells, or those of them that go on this page."""
            height = max(map(len, cells)) * leading + margins
            for left, room, lines, shade, flush, indent in zip(lefts, widths, cells, shades, right, indents):
                if shade != d.TONES[""]:
                    self._box(left, self._y, room, height, shade)
                for number, line in enumerate(lines):
                    x = left + room - _PADDING - width(line, size) if flush else left + indent
                    y = self._y + 0.5 + size * _POINT + number * leading
                    self.pages[-1].texts.append((x, y, line, size, False, _INK))
            self._y += height
            self._box(_LEFT, self._y - 0.1, d.WIDTH, 0.1, _RULE)

        if headers:
            self._need(18)
            band(broken(headers), [_SHADE] * len(headers))
        for index, row in enumerate(rows):
            shades = [d.TONES[table.tone(index, n)] if headers or n % 2 else _SHADE for n in range(len(row))]
            cells = broken(row)
            while any(cells):
                if self._need(min(max(map(len, cells)) * leading + margins, _TALLEST_WHOLE_ROW)) and headers:
                    band(broken(headers), [_SHADE] * len(headers))
                fitting = max(int((_BOTTOM - self._y - margins) / leading), 1)
                band([lines[:fitting] for lines in cells], shades)
                cells = [lines[fitting:] for lines in cells]
        self._y += 3


def _widths(headers: Sequence[str], rows: Sequence[Sequence[str]], size: float, indents: list[float]) -> np.ndarray:
    """Columns share any spare room. If there is too little, the widest give way, but numbers stay on one line."""
    natural = np.array([max(width(text, size) for text in set(cells)) for cells in zip(*rows)])
    for column, header in enumerate(headers):
        words = (width(word.strip(), size) for word in _PIECES.findall(header))
        natural[column] = max(natural[column], *words, min(width(header, size), 14))
    margins = np.add(indents, _PADDING + 0.3)
    natural += margins
    if natural.sum() <= d.WIDTH:
        return natural + (d.WIDTH - natural.sum()) / len(natural)
    # A text that is four times as long gets twice the room.
    choices = np.minimum(
        natural, np.linspace(0, natural.max() ** 0.5, 2000)[:, None] * np.sqrt(np.maximum(natural, 40))
    )
    numbers = [{text for text in cells if isinstance(text, Number)} for cells in zip(*rows)]
    least = margins + [max((width(text, size) for text in column), default=_NARROWEST_TEXT) for column in numbers]
    least = np.minimum(least, natural)
    if least.sum() < d.WIDTH:
        choices = np.maximum(choices, least)
    return choices[np.searchsorted(choices.sum(axis=1), d.WIDTH) - 1]


def _figure(page: _Page) -> Any:
    figure = dependencies.require("matplotlib.figure", "Printing a report").Figure(tuple(_PAGE / 25.4))
    shapes = dependencies.require("matplotlib.collections", "Printing a report")
    unit = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    corners = [(box[:2] + unit * box[2:4]) / _PAGE * [1, -1] + np.array([0, 1]) for box in page.boxes]
    colours = [box[4] for box in page.boxes]
    figure.add_artist(shapes.PolyCollection(corners, facecolors=colours, linewidths=0, transform=figure.transFigure))

    def print_texts(renderer: Any) -> None:
        """Prints straight onto the page: an artist for each cell of a table would take ten times as long."""
        pen = renderer.new_gc()
        for x, y, text, size, bold, colour in (line for line in page.texts if line[2]):
            pen.set_foreground(colour)
            renderer.draw_text(pen, x / _POINT, (_PAGE[1] - y) / _POINT, text, font_for(text, size, bold), 0)
        pen.restore()

    _print_last(figure, print_texts)
    return figure


def _draw_plots(figure: Any, page: _Page) -> Iterator[tuple[float, d.Plot, set[Any]]]:
    """Draws each of the page's plots, and yields it with its top and the artists that it added."""
    for top, plot in page.plots:
        before = set(figure.get_children())
        plot.draw(d.Canvas(figure, _LEFT, top, plot.height))
        yield top, plot, set(figure.get_children()) - before


def _cut_out(figure: Any, top: float, height: float, artists: set[Any], language: Language) -> bytes:
    """Returns a PNG of one plot's place on the page, which shows only that plot's artists."""
    box = dependencies.require("matplotlib.transforms", "Printing a report").Bbox.from_bounds
    others = [artist for artist in set(figure.get_children()) - artists - {figure.patch} if artist.get_visible()]
    for artist in others:
        artist.set_visible(False)
    png = png_of(figure, language, PLOT_DPI, box(*np.divide([_LEFT, _PAGE[1] - top - height, d.WIDTH, height], 25.4)))
    for artist in others:
        artist.set_visible(True)
    return png


def _print_last(figure: Any, draw: Callable[[Any], None]) -> None:
    """Has the figure call `draw` with its renderer, once its boxes and plots are drawn."""
    printer = dependencies.require("matplotlib.artist", "Printing a report").Artist()
    printer.draw, printer.zorder = lambda renderer: draw(renderer) if printer.get_visible() else None, 10
    figure.add_artist(printer)
