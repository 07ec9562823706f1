"""The one way to translate: dialogs, messages and reports all look their English up in one catalogue.

The catalogue is the JSON files of the folder `zh_CN`. A key is a fixed text, or the template of a `Phrase`. A
translation may reorder its blanks, as {1} and {0}.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from ..phrases import Phrase, Verbatim

CATALOGUE = Path(__file__).with_name("zh_CN")
_WORD = re.compile("[A-Za-z][a-z]|CRS|RMS")
_CHINESE_PUNCTUATION = str.maketrans({" ": "", ",": "，", ";": "；", ":": "："})
_BLANK = re.compile(r"'\{\}'|\{\}")
_ONLY_BLANKS = re.compile(r"\{\}([,;:]? \{\})+")
"""Such a template only joins its arguments, and needs no entry."""


class Language:
    def __init__(self, code: str = "en", catalogue: Mapping[str, str] | None = None) -> None:
        self.code, self._catalogue = code, catalogue or {}
        self.missing: set[str] = set()
        """These texts were asked for and are not in the catalogue, so they stayed English."""

    def say(self, text: str) -> str:
        """Returns the text in this language, or as it is if the catalogue lacks it."""
        if not self._catalogue or isinstance(text, Verbatim):
            return text
        if not isinstance(text, Phrase):
            return self._looked_up(text)
        quoted = [blank == "'{}'" for blank in _BLANK.findall(text.template)]
        arguments = [self._argument(*pair) for pair in zip(text.arguments, quoted)]
        if _ONLY_BLANKS.fullmatch(text.template) and arguments != list(text.arguments):
            return text.template.translate(_CHINESE_PUNCTUATION).format(*arguments)
        return self._looked_up(text.template).format(*arguments)

    def _looked_up(self, key: str) -> str:
        if key not in self._catalogue and _WORD.search(key.replace("mm", "")):
            self.missing.add(key)
        return self._catalogue.get(key, key)

    def _argument(self, text: str, quoted: bool) -> str:
        """A plain argument may be a word of ours or a file's name, so it is no fault if the catalogue lacks it.

        One in quotation marks is what the user sees or has to type, such as a column's name, and stays as it is.
        """
        if isinstance(text, (Phrase, Verbatim)):
            return self.say(text)
        return text if quoted else self._catalogue.get(text, text)


ENGLISH = Language()


def chinese() -> Language:
    return Language("zh", read_catalogue())


@cache
def read_catalogue() -> dict[str, str]:
    """Returns the Chinese of every text, from all files of the catalogue."""
    catalogue: dict[str, str] = {}
    for path in sorted(CATALOGUE.glob("*.json")):
        catalogue |= json.loads(path.read_text(encoding="utf-8"))
    return catalogue
