"""XML from outside: no entity is expanded, and only the wanted branches are kept.

ElementTree only holds the result. The parsing is expat's, and any DOCTYPE is refused.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path
from typing import TextIO
from xml.etree.ElementTree import Element, TreeBuilder  # nosec B405
from xml.parsers import expat

from ..errors import InputError
from ..phrases import phrase
from ..runtime.progress import SILENT, Progress
from .encodings import detect_encoding

MOST_BYTES, MOST_DEPTH, MOST_ELEMENTS, MOST_KEPT_TEXT = 1_000_000_000, 64, 500_000, 50_000_000
_READ = 1 << 20
_LONGEST_TAG = 8 * _READ


def read_xml(path: Path, branches: Collection[str], progress: Progress = SILENT) -> Element:
    """The root, with those of its children that are named in `branches`. Tags lose their namespace prefix."""
    size = path.stat().st_size
    if size > MOST_BYTES:
        raise InputError(phrase("{} is larger than {} GB. Export the alignment alone.", path.name, MOST_BYTES // 10**9))
    try:
        with path.open(encoding=_encoding(path)) as file:
            return parse_xml(file, path.name, size, branches, progress)
    except (UnicodeError, LookupError) as error:
        raise InputError(phrase("{} is not readable XML ({}). Export it again.", path.name, error)) from None


def parse_xml(file: TextIO, name: str, size: int, branches: Collection[str], progress: Progress = SILENT) -> Element:
    reader, parser = _Reader(name, branches), expat.ParserCreate("utf-8")
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = reader.data, reader.doctype
    parser.buffer_text = True
    try:
        done = 0
        while text := file.read(_READ):
            parser.Parse(text, False)
            done += len(text.encode())
            progress(done / size)
            if done - parser.CurrentByteIndex > _LONGEST_TAG:
                raise InputError(phrase("{} has a tag or comment of over 8 MB. Export it again.", name))
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise InputError(phrase("{} is not readable XML ({}). Export it again.", name, error)) from None
    return reader.builder.close()


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(400)
    declared = re.match(rb"<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)", start)
    name = declared[1].decode().lower() if declared else detect_encoding(start)
    return "gb18030" if name in ("gb2312", "gbk") else "utf-8" if declared and "16" in name else name


class _Reader:
    def __init__(self, name: str, branches: Collection[str]) -> None:
        self.builder = TreeBuilder()
        self._name, self._branches = name, branches
        self._depth, self._kept, self._text, self._keeping = 0, 0, 0, True

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise InputError(
                phrase("{} is nested more than {} deep, as no LandXML is. Export it again.", self._name, MOST_DEPTH)
            )
        if self._depth == 2:
            self._keeping = tag in self._branches
        if self._keeping:
            self._kept += 1
            self._count(sum(map(len, attributes.values())))
            self.builder.start(tag, dict(attributes))

    def end(self, tag: str) -> None:
        if self._keeping or self._depth == 1:
            self.builder.end(tag.rpartition(":")[2])
        self._depth -= 1

    def data(self, text: str) -> None:
        if self._keeping:
            self._count(len(text))
            self.builder.data(text)

    def doctype(self, *declaration: object) -> None:
        raise InputError(
            phrase("{} has a DOCTYPE, which may define entities and is not read. Delete that part.", self._name)
        )

    def _count(self, characters: int) -> None:
        self._text += characters
        if self._kept > MOST_ELEMENTS or self._text > MOST_KEPT_TEXT:
            raise InputError(
                phrase(
                    "{} has over {} elements or {} MB of alignments and points. Export one alignment alone.",
                    self._name,
                    MOST_ELEMENTS,
                    MOST_KEPT_TEXT // 10**6,
                )
            )
