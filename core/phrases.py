"""Texts for the user that keep their template, so that they can be said in another language.

The source speaks English. A fixed text is a plain string, and is its own key in the catalogue. A text with figures or
names in it is made by `phrase`. A user's own text is `Verbatim`.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from string import Formatter
from typing import Any

import numpy as np


class Verbatim(str):
    """This is a user's own text, or a number. It is never translated."""

    def __str__(self) -> str:
        """Returns the text itself, so that it stays verbatim in a matplotlib figure."""
        return self


class _Figure(str):
    """This is a measured value in a phrase."""


class Phrase(str):
    """This is an English text that remembers how it was made. The function `phrase` makes one.

    Joining, slicing or formatting it gives a plain string that can no longer be translated. Put it into another phrase
    instead, or use `sentences`.
    """

    template: str
    """The text with a bare {} for each argument, which is its key in the catalogue."""
    arguments: tuple[str, ...]

    def __str__(self) -> str:
        """Returns the phrase itself, so that `str(error)` keeps the template of an error's message."""
        return self


def phrase(template: str, *values: object) -> str:
    """Returns `template.format(*values)` as a `Phrase`, as in `phrase("It is {:.0f} mm wide.", 12.3)`."""
    key = ""
    arguments: list[str] = []
    for words, field, spec, _ in Formatter().parse(template):
        key += words.replace("{", "{{").replace("}", "}}")
        if field is not None:
            value = values[len(arguments)]
            key += "{}"
            argument = value if isinstance(value, str) and not spec else format(value, spec or "")
            arguments.append(_Figure(argument) if isinstance(value, float) else argument)
    text = Phrase(key.format(*arguments))
    text.template, text.arguments = key, tuple(arguments)
    return text


def counted(count: int, one: str, many: str, *values: object) -> str:
    """Returns the phrase whose nouns and verbs agree with a count, which fills its first blank."""
    return phrase(one if count == 1 else many, count, *values)


def sentences(parts: Iterable[str]) -> str:
    """Returns whole sentences as one text. Empty parts are skipped."""
    return joined(" ", parts)


def joined(separator: str, parts: Iterable[str]) -> str:
    """Returns the parts with a separator between them, as a text that can still be translated part by part."""
    kept = [part for part in parts if part]
    return phrase(separator.join(["{}"] * len(kept)), *kept) if len(kept) > 1 else next(iter(kept), "")


def wording(text: str) -> Hashable:
    """Returns a key that is the same for texts that differ only in their measured values."""
    if isinstance(text, Phrase):
        return (text.template, *map(wording, text.arguments))
    return None if isinstance(text, _Figure) else text


def worded(codes: Iterable[str], texts: Mapping[str, str]) -> np.ndarray:
    """Returns the fixed text of each code, as a column of a table. An empty code has none."""
    return np.array([texts[code] if code else "" for code in codes], str)


def bare(text: object) -> str:
    """Returns the English as a `str` and no subclass of it, since Qt stores no other as text."""
    return str.__str__(str(text))


def to_plain(text: str) -> Any:
    """Returns a text as data that JSON can hold, with its template and its arguments."""
    if isinstance(text, Phrase):
        return [text.template, *map(to_plain, text.arguments)]
    return {"verbatim": str(text)} if isinstance(text, Verbatim) else str(text)


def from_plain(data: Any) -> str:
    """Returns the text that `to_plain` was given."""
    if isinstance(data, list):
        return phrase(data[0], *map(from_plain, data[1:]))
    return Verbatim(data["verbatim"]) if isinstance(data, dict) else str(data)
