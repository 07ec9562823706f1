"""PLY clouds, streamed both ways. PDAL would hold them whole."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ..errors import InputError, OutputError, damaged
from ..phrases import phrase
from ..runtime.progress import Progress
from .attributes import LARGEST, attribute_names
from .cloud import Chunk, Cloud, dimensions_of
from .records import RecordCloud
from .text_clouds import Layout, TextPoints, copied, lines_of, unused_note

_TYPES = dict(zip(("char", "uchar", "short", "ushort", "int", "uint", "float", "double"), "bBhHiIfd"))
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_MOST_HEADER_LINES = 2000


@dataclass
class _Element:
    name: str
    count: int
    properties: list[tuple[str, np.dtype | None]] = field(default_factory=list)
    """A list has no type."""


def open_ply(path: Path, name: str, folder: Path, progress: Progress) -> Cloud:
    order, elements, start, header_lines = _header(path)
    kinds = [element.name for element in elements]
    if "vertex" not in kinds:
        raise InputError(phrase("{} has no vertices. Export the points as PLY again.", path.name))
    before, vertices = elements[: kinds.index("vertex")], elements[kinds.index("vertex")]
    names = attribute_names([own for own, _ in vertices.properties])
    lists = any(kind is None for element in (*before * bool(order), vertices) for _, kind in element.properties)
    if lists or not {"x", "y", "z"} <= set(names):
        raise InputError(phrase("The vertices of {} are not plain rows with x, y and z. Export it as LAS.", path.name))
    if order:
        start += sum(
            element.count * kind.itemsize for element in before for _, kind in element.properties if kind is not None
        )
        dtype = np.dtype([(own, order + np.dtype(kind).char) for own, (_, kind) in zip(names, vertices.properties)])
        cloud = RecordCloud(path, name, dtype, vertices.count, start)
    else:
        skipped = header_lines + sum(element.count for element in before)
        points = TextPoints(path.name, Layout(None, False, (True,) * len(names)), skipped + 1)
        with path.open(encoding="latin-1") as file:
            lines = islice(filter(str.strip, lines_of(file, progress)), skipped, skipped + vertices.count)
            cloud, count = copied(points.blocks(lines), names, name, folder)
        if count < vertices.count:
            raise InputError(
                phrase(
                    "{} is cut short: it has {:,} of its {:,} points. Copy it again.", path.name, count, vertices.count
                )
            )
    is_mesh = any(element.name == "face" and element.count for element in elements)
    mesh_note = phrase("{} is a mesh. Only its vertices are used, and not the faces between them.", path.name)
    cloud.notes = [*cloud.notes, *unused_note(path.name, names), *[mesh_note] * is_mesh]
    return cloud


def _header(path: Path) -> tuple[str, list[_Element], int, int]:
    """The byte order ("" for text), the elements, and the header's length in bytes and in lines that are not blank."""
    order, elements, lines = None, list[_Element](), 0
    with path.open("rb") as file:
        try:
            for _ in range(_MOST_HEADER_LINES):
                word, *rest = file.readline(4000).decode("utf-8-sig", "replace").split() or [""]
                lines += bool(word)
                if word == "format":
                    order = _ORDERS[rest[0]]
                elif word == "element" and 0 <= int(rest[1]) < 10**15:
                    elements.append(_Element(rest[0], int(rest[1])))
                elif word == "property":
                    kind = None if rest[0] == "list" else np.dtype(_TYPES.get(rest[0], rest[0]))
                    if kind is not None and kind.kind not in "iuf":
                        break
                    elements[-1].properties.append((rest[-1], kind))
                elif word == "end_header" and order is not None:
                    return order, elements, file.tell(), lines
        except (KeyError, IndexError, ValueError, TypeError, SyntaxError):
            raise damaged(path.name, "its PLY header has a line that cannot be read") from None
    raise damaged(path.name, "it has no whole PLY header")


def write_ply(path: Path, chunks: Iterable[Chunk], dimensions: Mapping[str, np.dtype] | None) -> int:
    """Binary, with coordinates of 8 bytes. LAS's own attributes are named without their underscores."""
    stream = (chunk for chunk in chunks if len(chunk))
    first = next(stream, None)
    if first is None:
        raise OutputError(
            phrase("There are no points to write to {}. Check that the inputs belong together.", path.name)
        )
    dimensions = dimensions_of(first) if dimensions is None else dimensions
    codes = {np.dtype(code): kind for kind, code in _TYPES.items()}
    kinds = {name: dtype.base if dtype.base in codes else np.dtype("d") for name, dtype in dimensions.items()}
    dtype = np.dtype(
        [("", "<f8", (3,)), *(("", kinds[name].newbyteorder("<"), own.shape) for name, own in dimensions.items())]
    )
    properties = [f"property double {axis}\n" for axis in "xyz"]
    for name, own in dimensions.items():
        plain = name.replace("_", "") if name in (*LARGEST, "gps_time", "scan_angle") else "_".join(name.split())
        endings = [f"_{index}" for index in range(own.shape[0])] if own.shape else [""]
        properties += [f"property {codes[kinds[name]]} {plain}{ending}\n" for ending in endings]

    def header(count: int) -> bytes:
        """Of one length for any count, so that it can be written again at the end."""
        start = f"ply\nformat binary_little_endian 1.0\ncomment Tunnel Survey{' ' * (15 - len(str(count)))}\n"
        return f"{start}element vertex {count}\n{''.join(properties)}end_header\n".encode()

    count = 0
    with path.open("wb") as file:
        file.write(header(0))
        for chunk in chain([first], stream):
            records = np.zeros(len(chunk), dtype)
            for column, values in zip(
                dtype.names or (), (chunk.xyz, *(chunk.attributes.get(n, 0) for n in dimensions))
            ):
                records[column] = values
            file.write(records.view(np.uint8).data)
            count += len(chunk)
        file.seek(0)
        file.write(header(count))
    return count
