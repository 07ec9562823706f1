"""The fonts of a printed page: matplotlib's own, and for Chinese whichever this machine has."""

from __future__ import annotations

import re
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from .. import dependencies

NO_CHINESE = (
    "This machine has no Chinese font, so Chinese text shows as boxes in the PDF and the figures. On Debian or Ubuntu, "
    "install fonts-wqy-microhei. On Windows, add the optional feature 'Chinese (Simplified) Supplemental Fonts'."
)
CHINESE = re.compile("[\u2e80-\u9fff\uf900-\ufaff\uff00-\uffef]")
_LIKELY = ("msyh.", "simhei", "pingfang", "heiti", "wqy", "notosanscjk-r", "notosanssc", "sourcehansans", "simsun")
_lock = threading.Lock()


def font_for(text: str, size: float, bold: bool = False) -> Any:
    """The font for a text. One font serves a whole text, since older matplotlibs cannot fall back letter by letter."""
    return _manager().FontProperties(fname=_file(text, bold), size=size)


def width(text: str, size: float, bold: bool = False) -> float:
    """That of a printed text. In millimetres, for a size in points."""
    file = _file(text, bold)
    return sum(_advance(file, letter) for letter in text) * size * 25.4 / 72


@cache
def file_with(letter: str, preferred: str) -> str:
    """Returns the font that prints a letter: the preferred one, unless it lacks the letter and another has it."""

    def has_letter(file: str) -> bool:
        with _lock:
            return bool(_manager().get_font(file).get_char_index(ord(letter)))

    if has_letter(preferred):
        return preferred
    return next((file for file in (_own_font(False), chinese_font()) if file and has_letter(file)), preferred)


def _manager() -> Any:
    return dependencies.require("matplotlib.font_manager", "Drawing a report")


def _file(text: str, bold: bool) -> str:
    return (CHINESE.search(text) and chinese_font()) or _own_font(bold)


@cache
def _own_font(bold: bool) -> str:
    folder = Path(dependencies.require("matplotlib", "Drawing a report").get_data_path())
    return str(folder / "fonts" / "ttf" / ("DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"))


@cache
def chinese_font() -> str | None:
    """Its file. matplotlib's own list is not asked, since it misses fonts that were installed after it was made."""

    def rank(file: str) -> int:
        return next((index for index, name in enumerate(_LIKELY) if name in Path(file).name.lower()), len(_LIKELY))

    for file in sorted(sorted(_manager().findSystemFonts()), key=rank):
        with suppress(RuntimeError, OSError, ValueError), _lock:
            if all(_manager().get_font(file).get_char_index(ord(letter)) for letter in "隧轨A"):
                return str(file)
    return None


@cache
def _advance(file: str, letter: str) -> float:
    """As a share of the font's size."""
    with _lock:
        font = _manager().get_font(file)
        if not font.get_char_index(ord(letter)):
            return 1.0
        font.set_size(100, 72)
        return float(font.load_char(ord(letter)).linearHoriAdvance) / 65536 / 100
