"""The one family of errors. Each message names the cause and the remedy, and is shown to the user as it is."""

from __future__ import annotations

from collections.abc import Iterable

from .phrases import Phrase, Verbatim, joined, phrase


class SurveyError(Exception):
    """Something the user can act on."""


class InputError(SurveyError):
    """An input is unreadable, incomplete or contradicts another."""


class OutputError(SurveyError):
    """A result cannot be written."""


class MissingDependency(SurveyError):
    """The step needs a package or program that is not installed."""


class Cancelled(SurveyError):
    """The user stopped the run."""


class SurveyWarning(UserWarning):
    """A doubt that `api` reports beside its result."""


def damaged(name: str, reason: str) -> InputError:
    """The error for a file that cannot be read to its end."""
    return InputError(phrase("{} is damaged or cut short ({}). Copy or export it again.", name, reason))


def grouped(messages: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """From names with their messages to each message once, with the listing of its names."""
    names: dict[str, list[str]] = {}
    for name, message in messages:
        names.setdefault(message, []).append(name)
    return [(listing(some), message) for message, some in names.items()]


def listing(names: Iterable[object], most: int = 8) -> str:
    """Returns names for a message: "a, b, c and 4 more". Only those that are phrases are ever translated."""
    texts = [name if isinstance(name, Phrase) else Verbatim(name) for name in names]
    if any(isinstance(text, Phrase) for text in texts):
        shown = joined(", ", texts[:most])
    else:
        shown = Verbatim(", ".join(texts[:most]))
    return shown if len(texts) <= most else phrase("{} and {} more", shown, len(texts) - most)
