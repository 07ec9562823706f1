"""Reports, warnings and errors in the reader's language.

The source speaks English. A catalogue has each sentence with {} where its figures and names stand, so a finished
message is translated by finding the sentence that it was made from.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path

CATALOGUE = Path(__file__).with_name("zh_CN.json")
_WORD = re.compile("[A-Za-z][a-z]|CRS|RMS")
_PROSE = re.compile("[a-z]{2,} [a-z]{2,} |[.:] [A-Za-z]+ [a-z]")
_SENTENCE_END = re.compile(r"(?<=[.?]) (?=\S)")
_LONGEST = 2000


class Verbatim(str):
    """A user's own text, or a number. It is never translated."""


class Language:
    def __init__(self, code: str = "en", catalogue: Mapping[str, str] | None = None) -> None:
        self.code, self._catalogue = code, catalogue or {}
        self.missing: set[str] = set()
        """What was asked for and is not in the catalogue. It stays English."""
        self._said: dict[str, str | None] = {}
        self._patterns: list[tuple[str, str, str]] = []
        # The sentence with the most words of its own is the likeliest source.
        for source in sorted((s for s in self._catalogue if "{}" in s), key=lambda own: -len(own.replace("{}", ""))):
            parts = source.split("{}")
            self._patterns.append((max(parts, key=len), "(.*?)".join(map(re.escape, parts)), self._catalogue[source]))

    def say(self, text: str) -> str:
        if not self._catalogue or isinstance(text, Verbatim) or not _WORD.search(text.replace("mm", "")):
            return text
        said = self._translated(text)
        if said is None:
            self.missing.add(text)
        return text if said is None else said

    def _translated(self, text: str) -> str | None:
        if text not in self._said:
            self._said[text] = None
            if len(text) < _LONGEST and _WORD.search(text):
                self._said[text] = self._catalogue.get(text) or self._filled(text) or self._by_sentence(text)
        return self._said[text]

    def _filled(self, text: str) -> str | None:
        for words, pattern, translation in self._patterns:
            if words in text and (match := re.fullmatch(pattern, text, re.DOTALL)):
                parts = [self._translated(part) or part for part in match.groups()]
                # A short entry, such as "Ring {}.", also fits sentences that were never made from it.
                if not any(len(part) > len(words) and _PROSE.search(part) for part in parts):
                    return translation.format(*parts)
        return None

    def _by_sentence(self, text: str) -> str | None:
        for end in _SENTENCE_END.finditer(text):
            if (first := self._translated(text[: end.start()])) and (rest := self._translated(text[end.end() :])):
                return first + rest
        return None


ENGLISH = Language()


def chinese() -> Language:
    return Language("zh", _read_catalogue())


@cache
def _read_catalogue() -> dict[str, str]:
    return dict(json.loads(CATALOGUE.read_text(encoding="utf-8")))
