"""This module saves matplotlib's figures as the pages of a PDF whose text can be searched.

matplotlib draws all but the texts, which `embedding` sets. Only the objects of the one file are touched for that, and
none of the settings that other plugins share.
"""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .. import dependencies
from .embedding import Fonts, Line
from .language import Language
from .lettering import lettered, png_of, release

_DPI = 200
"""Pictures are printed at so many dots to the inch, at which small type in them is still sharp."""


class _NotEmbedded(Exception):
    """A font, or this version of matplotlib or fontTools, does not allow a text to be set."""


def write_pages(path: Path, figures: Callable[[], Iterable[Any]], title: str, language: Language) -> None:
    """Writes a page for each figure, and then frees its data.

    If the fonts cannot be embedded, `figures` is called again and matplotlib sets the texts. They then look the same,
    but only their Latin letters can be searched.
    """
    try:
        printed = _printed(figures(), title, language, _Typesetter())
    except _NotEmbedded:
        printed = _printed(figures(), title, language, None)
    path.write_bytes(printed)


def picture_of(figure: Any, language: Language, scale: float) -> tuple[bytes, list[Line]]:
    """Returns the figure as a PNG for printing at that scale, and the lines of text that it shows."""
    dpi, lines = round(_DPI * scale), []
    points_per_pixel = 72 * scale / dpi

    def note(renderer: Any, pen: Any, line: Line) -> bool:
        x, y = line.x * points_per_pixel, (renderer.height - line.y) * points_per_pixel
        lines.append(Line(line.text, x, y, line.file, line.size * scale, line.angle))
        return False

    with _texts_offered(figure, note, lines.clear):
        return png_of(figure, language, dpi), lines


def lay_over(renderer: Any, lines: Iterable[Line], left: float, bottom: float) -> None:
    """Sets a picture's lines invisibly over it. Its corner is given in points from the page's bottom left."""
    pen, manager = renderer.new_gc(), dependencies.require("matplotlib.font_manager", "Printing a report")
    pen.set_alpha(0)
    for line in lines:
        font = manager.FontProperties(fname=line.file, size=line.size)
        renderer.draw_text(pen, left + line.x, bottom + line.y, line.text, font, line.angle)
    pen.restore()


def _printed(figures: Iterable[Any], title: str, language: Language, typesetter: _Typesetter | None) -> bytes:
    backend = dependencies.require("matplotlib.backends.backend_pdf", "Printing a report")
    # If the disk fills up under it, matplotlib hides that behind an error of its own.
    file = io.BytesIO()
    with backend.PdfPages(file, metadata={"Title": title, "Creator": "Tunnel Survey"}) as pages:
        for figure in figures:
            with lettered(figure, language), _texts_offered(figure, typesetter.set if typesetter else lambda *_: False):
                pages.savefig(figure, dpi=_DPI)
            release(figure)
        if typesetter:
            typesetter.finish()
    return file.getvalue()


class _Typesetter:
    """This sets the texts of one PDF. Any error counts, since fonts and the two libraries can fail in many ways."""

    def __init__(self) -> None:
        self._fonts = Fonts()
        self._pdf: Any = None

    def set(self, renderer: Any, pen: Any, line: Line) -> bool:
        try:
            self._pdf = renderer.file
            renderer.check_gc(pen, pen.get_rgb())
            self._pdf.write(self._fonts.operators(line))
        except Exception as error:
            raise _NotEmbedded from error
        return True

    def finish(self) -> None:
        try:
            if self._pdf is not None:
                self._fonts.embed(self._pdf)
        except Exception as error:
            raise _NotEmbedded from error


@contextmanager
def _texts_offered(
    figure: Any, take: Callable[[Any, Any, Line], bool], begin: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """Offers each line of text to `take`, with the renderer and its pen. matplotlib draws those that are not taken.

    `begin` is called before each drawing, since a figure that is laid out automatically is drawn twice.
    """
    find_font = dependencies.require("matplotlib.font_manager", "Printing a report").findfont
    draw_figure = figure.draw

    def draw(renderer: Any) -> None:
        draw_text = renderer.draw_text

        def offer(
            pen: Any, x: float, y: float, text: str, font: Any, angle: float, ismath: bool = False, mtext: Any = None
        ) -> None:
            file = str(font.get_file() or find_font(font))
            line = Line(text, x, y, file, font.get_size_in_points(), angle, visible=pen.get_alpha() > 0)
            if ismath or not take(renderer, pen, line):
                draw_text(pen, x, y, text, font, angle, ismath=ismath, mtext=mtext)

        begin()
        renderer.draw_text = offer
        try:
            draw_figure(renderer)
        finally:
            renderer.draw_text = draw_text

    figure.draw = draw
    try:
        yield
    finally:
        del figure.draw
