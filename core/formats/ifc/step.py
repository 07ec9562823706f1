"""The text in which IFC is written (ISO 10303-21): numbered entities, each a type and a list of attributes."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...phrases import phrase
from ...runtime.progress import SILENT, Progress
from ..encodings import choose_encoding

MOST_BYTES = 300_000_000
_DEEPEST, _LARGEST = 16, 1e12
_SKIPPED = r"/\*.*?(?:\*/|\Z)"
_END = re.compile(rf"'[^']*(?:'|\Z)|{_SKIPPED}|;", re.DOTALL)
_HEAD = re.compile(r"\s*#(\d{1,18})\s*=\s*(\w+)\s*(?=\()")
_TOKEN = re.compile(rf"{_SKIPPED}|(?:'[^']*')+|[()]|[^\s,()'/]+", re.DOTALL)
_ESCAPE = re.compile(r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\|\\X\\([0-9A-F]{2})|\\S\\(.)|\\\\")


class Reference(int):
    """The number of another entity."""


@dataclass(frozen=True)
class Entity:
    """Its attributes are asked for by their place in the schema. A typed value, as IFCREAL(1.), is the value alone."""

    file: Step
    id: int
    type: str
    values: list[Any]

    def value(self, place: int) -> Any:
        return self.values[place] if place < len(self.values) else None

    def text(self, place: int) -> str:
        return value.strip() if isinstance(value := self.value(place), str) else ""

    def number(self, place: int, default: float | None = None) -> float:
        value = self.value(place)
        return self._checked(default if value is None else value, place)

    def numbers(self, place: int) -> list[float]:
        """Three coordinates, of which the file may leave out the last."""
        values = self.value(place)
        values = values if isinstance(values, list) and len(values) > 1 else [None]
        return [self._checked(value, place) for value in [*values, 0.0][:3]]

    def entity(self, place: int) -> Entity | None:
        return self.file.entity(self.value(place))

    def required(self, place: int) -> Entity:
        entity = self.entity(place)
        if entity is None:
            raise InputError(
                phrase("{} #{} lacks its attribute {}. Export the file again.", self.type, self.id, place + 1)
            )
        return entity

    def entities(self, place: int) -> list[Entity]:
        values = self.value(place)
        return [entity for entity in map(self.file.entity, values if isinstance(values, list) else []) if entity]

    def _checked(self, value: Any, place: int) -> float:
        if not isinstance(value, float) or not abs(value) < _LARGEST:
            raise InputError(
                phrase("{} #{} has no valid number in attribute {}. Export it again.", self.type, self.id, place + 1)
            )
        return value


def is_step(path: Path) -> bool:
    with path.open("rb") as file:
        return b"ISO-10303-21" in file.read(2000).replace(b"\0", b"")


class Step:
    """An entity is parsed only when it is asked for, since nearly all of a model is not alignment."""

    def __init__(self, path: Path, progress: Progress = SILENT) -> None:
        if path.stat().st_size > MOST_BYTES:
            raise InputError(
                phrase("{} is over {} MB. Export the alignment without the model.", path.name, MOST_BYTES // 10**6)
            )
        data = path.read_bytes()
        self._text = data.decode(choose_encoding(data)[0], "replace")
        self._starts: dict[int, int] = {}
        self._types: dict[str, list[int]] = defaultdict(list)
        start, closed = 0, False
        for count, mark in enumerate(_END.finditer(self._text)):
            if count % 50_000 == 0:
                progress(mark.end() / len(self._text))
            if mark[0] == ";":
                if head := _HEAD.match(self._text, start):
                    self._starts[int(head[1])] = start
                    self._types[head[2].upper()].append(int(head[1]))
                closed, start = "END-ISO-10303-21" in self._text[mark.end() - 40 : mark.end()], mark.end()
            elif mark[0][0] == "/" and not self._text[start : mark.start()].strip():
                start = mark.end()
        if not closed:
            raise InputError(phrase("{} is cut short, or is no IFC text. Copy or export it again.", path.name))

    def all(self, *types: str) -> list[Entity]:
        found = (self.entity(Reference(number)) for name in types for number in self._types.get(name, ()))
        return [entity for entity in found if entity]

    def entity(self, reference: Any) -> Entity | None:
        """None for anything but a reference."""
        if not isinstance(reference, Reference):
            return None
        head = _HEAD.match(self._text, self._starts[reference]) if reference in self._starts else None
        if head is None:
            raise InputError(phrase("It refers to #{}, which the file lacks. Export it again.", int(reference)))
        return Entity(self, int(reference), head[2].upper(), self._attributes(head.end(), reference))

    def _attributes(self, start: int, number: int) -> list[Any]:
        lists: list[list[Any]] = []
        typed, word = [], ""
        for match in _TOKEN.finditer(self._text, start):
            piece = match[0]
            if piece == "(":
                lists.append([])
                typed.append(word[:1].isalpha())
            elif piece == ")":
                done = lists.pop()
                if not lists:
                    return done
                lists[-1].append(done[0] if typed.pop() and done else done)
            elif not piece[0].isalpha() and piece[0] != "/":
                lists[-1].append(_value(piece))
            word = piece
            if len(lists) > _DEEPEST or piece[0] == ";":
                break
        raise InputError(phrase("The brackets of #{} do not close. Export the file again.", int(number)))


def _value(piece: str) -> Any:
    if piece in ("$", "*"):
        return None
    if piece[0] == "'":
        return _ESCAPE.sub(_unescaped, piece[1:-1].replace("''", "'"))
    try:
        return Reference(piece[1:]) if piece[0] == "#" else float(piece)
    except ValueError:
        return piece.strip(".").upper()


def _unescaped(match: re.Match[str]) -> str:
    if match[1]:
        return bytes.fromhex(match[1]).decode("utf-16-be", "replace")
    return chr(int(match[2], 16)) if match[2] else chr(ord(match[3]) % 128 + 128) if match[3] else "\\"
