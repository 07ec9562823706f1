"""The interface in the user's language. The catalogue is a Qt Linguist file, read as it is, so none is compiled."""

from __future__ import annotations

import io
from pathlib import Path

from ...core.formats.xml import parse_xml
from ...core.language import ENGLISH, Language, chinese

_catalogue: dict[str, str] = {}
asked: dict[str, None] = {}
"""Every text that was looked up, in order. The tests hold the catalogue against it."""


def read_catalogue(path: Path) -> dict[str, str]:
    text = path.read_text(encoding="utf-8").replace("<!DOCTYPE TS>", "")
    messages = parse_xml(io.StringIO(text), path.name, len(text), ["context"]).iter("message")
    return {message.findtext("source", ""): message.findtext("translation", "") for message in messages}


def use(catalogue: Path | None) -> None:
    _catalogue.clear()
    _catalogue.update(read_catalogue(catalogue) if catalogue else {})


def language() -> Language:
    """That of the interface, for messages."""
    return chinese() if _catalogue else ENGLISH


def tr(text: str) -> str:
    asked[text] = None
    return _catalogue.get(text) or text
