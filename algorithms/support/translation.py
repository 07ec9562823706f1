"""The language of QGIS's interface, in which the dialogs and the messages are said."""

from __future__ import annotations

from ...core.printing.language import ENGLISH, Language

_interface = [ENGLISH]
asked: dict[str, None] = {}
"""Every text of the interface that was looked up, in order. The tests hold the catalogue against it."""


def use(chosen: Language) -> None:
    _interface[0] = chosen


def language() -> Language:
    return _interface[0]


def tr(text: str) -> str:
    """Returns a text of the interface in its language."""
    asked[text] = None
    return language().say(text)
