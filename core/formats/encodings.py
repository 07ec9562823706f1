"""From the bytes of a text file to its text."""

from __future__ import annotations

import codecs
import re
from pathlib import Path

from ..errors import InputError
from ..phrases import phrase

MOST_BYTES = 100_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def detect_encoding(start: bytes) -> str:
    """The encoding that a file's first bytes declare; else UTF-8."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    head = start[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding
    return "utf-8"


def choose_encoding(data: bytes, named: str = "") -> tuple[str, bool]:
    """For whole lines of a file; and whether it is a guess. `named` counts only where they are not Unicode."""
    marked = detect_encoding(data)
    if marked != "utf-8" or _decodes(data, "utf-8"):
        return marked, False
    try:
        "a".encode(named or "utf-8")
    except (LookupError, ValueError):
        raise InputError(phrase("'{}' is not an encoding. Give a code page such as cp1252 or gbk.", named)) from None
    if named and codecs.lookup(named).name != "utf-8":
        return named, False
    # Chinese takes its high bytes in pairs. Western text has them singly, or in pairs that make rare characters.
    runs = re.findall(rb"[\x80-\xff]+", data[:1_000_000])
    common = sum(re.match(rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]", run) is not None for run in runs)
    return "gb18030" if 2 * common > len(runs) and _decodes(data, "gb18030") else "cp1252", True


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def read_text(path: Path, encoding: str = "") -> str:
    return read_with_note(path, encoding)[0]


def read_with_note(path: Path, encoding: str = "") -> tuple[str, str]:
    """The text, and a warning if its code page had to be guessed. Digits are the same in all of them."""
    try:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(
                phrase("{} is over {} MB, too large for a table. Check the file.", path.name, MOST_BYTES // 10**6)
            )
        data = path.read_bytes()
    except OSError as error:
        raise InputError(phrase("{} cannot be read ({}). Check the path.", path, error.strerror)) from error
    chosen, guessed = choose_encoding(data, encoding)
    advice = "name its code page in the advanced parameter 'Encoding of text tables'"
    try:
        text = data.decode(chosen)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            phrase("{}, line {}: the text is not {}. Save it as 'CSV UTF-8', or {}.", path.name, line, chosen, advice)
        ) from None
    title = "GBK" if chosen == "gb18030" else "Windows-1252"
    note = phrase("{} is not Unicode, and was read as {}. If names look wrong, {}.", path.name, title, advice)
    return text, note if guessed else ""
