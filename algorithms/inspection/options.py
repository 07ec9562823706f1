"""The inspection's limits, title block and language, from its parameters."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core import dependencies
from ...core.errors import InputError
from ...core.inspection.limits import LIMITS, read_limits
from ...core.phrases import phrase
from ...core.printing.language import ENGLISH, Language, chinese
from ..support import parameters as p
from ..support.job import Job
from ..support.translation import tr

_TEXTS = {
    "CLIENT": "Client",
    "LINE": "Line",
    "SURVEYED": "Date of survey",
    "SURVEYOR": "Surveyor",
    "CHECKER": "Checker",
}
_LANGUAGE_HELP = "Of the report, the workbook, the drawings and the messages. If empty, it is that of QGIS."
_LONGEST_TEXT = 200
"""A cell of the title block has room for so many letters."""
_LOGO_PIXELS = 600
"""A logo is kept at up to so many pixels a side, which is enough for print."""


def title_parameters(language_help: str = _LANGUAGE_HELP) -> Iterator[Any]:
    help = "For the title block."
    yield p.text("PROJECT", "Project", help)
    logo = p.file("LOGO", "Logo", help, "Pictures (*.png *.jpg *.jpeg)", optional=True)
    yield from p.under("Title block", [*(p.text(name, label, help) for name, label in _TEXTS.items()), logo])
    language = p.added(p.choice("LANGUAGE", "Language", language_help, ["English", "Chinese"], advanced=True))
    language.setDefaultValue(None)
    yield language


def limit_parameters(if_empty: str = "If empty, it is the saved limit, or else {2}.") -> Iterator[Any]:
    help = "The limits.json of an earlier inspection, or your own. A limit that is set below overrules it."
    yield p.advanced(p.file("LIMITS", "Saved limits", help, "JSON files (*.json)", optional=True))
    for name, limit in LIMITS.items():
        definition = p.number(
            name.upper(), "Limit: {} ({})", if_empty, None, (0, limit.most), optional=True, advanced=True
        )
        yield p.filled(definition, tr(limit.title), limit.unit, f"{limit.default:g}")


def decisions_parameter(help: str) -> Any:
    return p.file("DECISIONS", "Decisions", help, "Tables (*.csv *.xlsx *.txt)", optional=True)


def output_parameters(help: str = "Files of the same names in it are replaced.") -> Iterator[Any]:
    yield p.folder_output("OUTPUT", "Folder", help)
    yield p.sink("FINDINGS", "Findings", "A point for each, with its value and its limit.", "point")
    yield p.text_output("VERDICT", "Verdict")
    yield p.text_output("MEASURED_VERDICT", "Verdict as measured")
    yield p.number_output("CHECKED", "Share of the length that was fully checked")
    yield p.page_output("REPORT", "Report")


def limits(job: Job) -> dict[str, float]:
    """Returns only the limits that were given, in the dialog or in a file."""
    saved = read_limits(job.input_file("LIMITS")) if job.given("LIMITS") else {}
    return saved | {name: job.number(name.upper()) for name in LIMITS if job.given(name.upper())}


def language(job: Job) -> Language:
    return (chinese() if job.choice("LANGUAGE") else ENGLISH) if job.given("LANGUAGE") else job.language


def title_block(job: Job) -> dict[str, Any]:
    """Returns the fields of `TitleBlock` that were given."""
    texts = {name: job.text(name) for name in ("PROJECT", *_TEXTS)}
    for name in (name for name, text in texts.items() if len(text) > _LONGEST_TEXT):
        raise InputError(
            phrase("'{}' is too long for the title block. Keep it to {} letters.", job.label(name), _LONGEST_TEXT)
        )
    given: dict[str, Any] = {name.lower(): text for name, text in texts.items() if text}
    return {**given, "logo": _logo(job)} if job.given("LOGO") else given


def _logo(job: Job) -> np.ndarray:
    imaging, path = dependencies.require("PIL.Image", "A logo"), job.input_file("LOGO")
    try:
        with imaging.open(path) as picture:
            picture.thumbnail((_LOGO_PIXELS, _LOGO_PIXELS))
            return np.array(picture.convert("RGBA"))
    except (OSError, ValueError, SyntaxError, imaging.DecompressionBombError):
        raise InputError(phrase("{} cannot be read as a picture. Save the logo as PNG or JPEG.", path.name)) from None
