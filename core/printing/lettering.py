"""These functions put the texts of a matplotlib figure into a language, and into a font that has their letters."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .language import Language
from .typeface import CHINESE, font_for

PLOT_DPI = 160
"""A plot of the text's width then has about as many pixels as an HTML page is wide on the screen."""
_PACKING = 3
"""A PNG is packed at this level of zlib. The usual level of 6 takes much longer for a slightly smaller file."""


@contextmanager
def lettered(figure: Any, language: Language) -> Iterator[None]:
    """Translates the figure's texts for as long as it is printed, so that it can be printed again in another language.

    The labels of ticks are numbers or the user's names, and stay as they are.
    """
    axes = [axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)]
    ticks = {label for axis in axes for tick in axis.majorTicks for label in (tick.label1, tick.label2)}
    texts = figure.findobj(lambda artist: hasattr(artist, "set_parse_math") and artist.get_text())
    before = [(text, text.get_text(), text.get_fontproperties()) for text in texts]
    for text, english, _ in before:
        said = english if text in ticks else language.say(english)
        text.set_text(said)
        # matplotlib would set what stands between a user's dollar signs as a formula.
        text.set_parse_math(False)
        if CHINESE.search(said):
            text.set_fontproperties(font_for(said, text.get_fontsize()))
    try:
        with warnings.catch_warnings():
            # A missing font is reported once, and in words.
            warnings.filterwarnings("ignore", "Glyph")
            yield
    finally:
        for text, english, font in before:
            text.set_text(english)
            text.set_fontproperties(font)


def release(figure: Any) -> None:
    """Frees the data of a figure that has been printed, which would otherwise wait for the garbage collector.

    `figure.clear` does so too, but builds every axis anew, which takes as long as making the figure did.
    """
    for panel in figure.axes:
        for artist in (*panel.images, *panel.lines, *panel.collections):
            artist.remove()


def png_of(figure: Any, language: Language, dpi: int, part: Any = None) -> bytes:
    """Returns the figure, or a box of it in inches, as a PNG file with its texts in the language."""
    file = io.BytesIO()
    with lettered(figure, language):
        figure.savefig(file, format="png", dpi=dpi, bbox_inches=part, pil_kwargs={"compress_level": _PACKING})
    return file.getvalue()
