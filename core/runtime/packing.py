"""Results and settings of `core` as bytes, for a helper process or a working file.

A tree of JSON describes the value, and its arrays follow raw. Unpacking sets the attributes of `core`'s own classes,
and calls nothing.
"""

from __future__ import annotations

import importlib
import json
import struct
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .. import phrases

_SEQUENCES = {"list": list, "tuple": tuple, "set": set}
_CORE = phrases.__package__ or ""
"""The full name of `core`, under whatever name the plugin was loaded."""


class NotPackable(TypeError):
    """The value holds something other than plain data, arrays and objects of `core`."""


def pack(value: Any, known: list[Any]) -> bytes:
    """An object that is in `known` is named by its place there, and each other object is appended to it.

    An object may leave attributes behind, through a method `packed_state` that returns the rest.
    """
    arrays: list[np.ndarray] = []
    places = {id(item): place for place, item in enumerate(known)}

    def tree(item: Any) -> Any:
        if isinstance(item, (np.ndarray, np.generic)) and not item.dtype.hasobject:
            arrays.append(np.ascontiguousarray(item).reshape(-1).view(np.uint8))
            return ["array" if isinstance(item, np.ndarray) else "number", item.dtype.str, item.shape]
        if isinstance(item, Enum):
            return ["member", _name_of(type(item)), item.name]
        if isinstance(item, (phrases.Phrase, phrases.Verbatim)):
            return ["phrase", phrases.to_plain(item)]
        if item is None or isinstance(item, (bool, int, float, str)):
            return item
        if type(item) in _SEQUENCES.values():
            return [type(item).__name__, *map(tree, item)]
        if isinstance(item, dict):
            return ["dict", *([tree(key), tree(own)] for key, own in item.items())]
        if isinstance(item, slice):
            return ["slice", *map(tree, (item.start, item.stop, item.step))]
        if isinstance(item, Path):
            return ["path", str(item)]
        if id(item) in places:
            return ["known", places[id(item)]]
        name = _name_of(type(item))
        places[id(item)] = len(known)
        known.append(item)
        return ["object", name, {key: tree(own) for key, own in _state_of(item).items()}]

    text = json.dumps(tree(value)).encode()
    parts = [struct.pack("<Q", len(text)), text, *(array.data for array in arrays)]
    return b"".join(parts)  # type: ignore[arg-type]


def unpack(data: bytes, known: list[Any]) -> Any:
    """`known` must match the list that `pack` was given, and grows as that did. Damaged data raises ValueError."""
    position = 0

    def value(node: Any) -> Any:
        nonlocal position
        if not isinstance(node, list):
            return node
        kind, *rest = node
        if kind in ("array", "number"):
            array = np.frombuffer(data, np.dtype(rest[0]), int(np.prod(rest[1])), position).reshape(rest[1]).copy()
            position += array.nbytes
            return array if kind == "array" else array[()]
        if kind in _SEQUENCES:
            return _SEQUENCES[kind](map(value, rest))
        if kind == "dict":
            return {value(key): value(own) for key, own in rest}
        if kind == "slice":
            return slice(*map(value, rest))
        if kind == "path":
            return Path(rest[0])
        if kind == "phrase":
            return phrases.from_plain(rest[0])
        if kind == "known":
            return known[rest[0]]
        if kind == "member":
            return _class_named(rest[0])[rest[1]]
        item = object.__new__(_class_named(rest[0]))
        known.append(item)
        vars(item).update({key: value(own) for key, own in rest[1].items()})
        return item

    try:
        position = 8 + struct.unpack_from("<Q", data)[0]
        return value(json.loads(data[8:position]))
    except (struct.error, ImportError, AttributeError, LookupError, TypeError) as error:
        raise ValueError(f"the data cannot be unpacked: {error}") from error


def _state_of(item: Any) -> dict[str, Any]:
    """What was only cached is worked out again where it is needed."""
    state = item.packed_state() if hasattr(item, "packed_state") else vars(item)
    return {key: own for key, own in state.items() if not isinstance(getattr(type(item), key, None), cached_property)}


def _name_of(kind: type) -> str:
    if not kind.__module__.startswith(f"{_CORE}.") or "<" in kind.__qualname__ or issubclass(kind, BaseException):
        raise NotPackable(kind.__qualname__)
    return f"{kind.__module__[len(_CORE) :]}:{kind.__qualname__}"


def _class_named(name: str) -> Any:
    module, own = name.split(":")
    kind = getattr(importlib.import_module(f".{module.lstrip('.')}", _CORE), own)
    if not isinstance(kind, type) or _name_of(kind) != name:
        raise NotPackable(name)
    return kind
