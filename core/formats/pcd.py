"""The Point Cloud Library's PCD, as text or as plain records."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..phrases import phrase
from ..runtime.progress import Progress
from .attributes import COLOURS, attribute_names
from .cloud import Cloud
from .records import PACKED_COLOUR, RecordCloud
from .text_clouds import Layout, TextPoints, copied, lines_of, unused_note

_KINDS = {"F": "f", "I": "i", "U": "u"}


def open_pcd(path: Path, name: str, folder: Path, progress: Progress) -> Cloud | None:
    """The cloud in a PCD file.

    None for compressed PCD, which is PDAL's. Older versions of it misread 8-byte binary coordinates.
    """
    header, start, lines = _header(path)
    if header.get("DATA") not in (["binary"], ["ascii"]):
        return None
    try:
        counts = [int(text) for text in header.get("COUNT", ["1"] * len(header["FIELDS"]))]
        kinds = [np.dtype(f"<{_KINDS[kind]}{int(size)}") for kind, size in zip(header["TYPE"], header["SIZE"])]
        fields = [field for field, count in zip(header["FIELDS"], counts) for _ in range(min(count, 1000))]
        kinds = [kind for kind, count in zip(kinds, counts) for _ in range(min(count, 1000))]
        names = [f"_{index}" if fields[index] == "_" else own for index, own in enumerate(attribute_names(fields))]
        count, viewpoint = int(header["POINTS"][0]), [float(text) for text in header.get("VIEWPOINT", [])]
        if not sum(counts) == len(names) == len(kinds) or not {"x", "y", "z"} <= set(names) or count < 0:
            raise ValueError
    except (KeyError, IndexError, ValueError, TypeError):
        raise InputError(phrase("{} has no readable PCD header. Export it again.", path.name)) from None
    packed = next((i for i, own in enumerate(names) if own in ("rgb", "rgba") and kinds[i].itemsize == 4), None)
    if header["DATA"] == ["binary"]:
        if packed is not None:
            names[packed], kinds[packed] = PACKED_COLOUR, np.dtype("<u4")
        cloud = RecordCloud(path, name, np.dtype(list(zip(names, kinds))), count, start)
    else:
        points = TextPoints(path.name, Layout(None, False, (True,) * len(names)), lines + 1)
        with path.open(encoding="latin-1") as file:
            blocks = points.blocks(islice(lines_of(file, progress), lines, None))
            if packed is not None:
                blocks, names = _unpacked(blocks, packed), [*names[:packed], *names[packed + 1 :], *COLOURS]
            cloud, found = copied(blocks, names, name, folder)
        if found < count:
            raise InputError(
                phrase("{} is cut short: it has {:,} of its {:,} points. Copy it again.", path.name, found, count)
            )
    moved = viewpoint not in ([], [0, 0, 0, 1, 0, 0, 0])
    note = phrase(
        "{} has a VIEWPOINT, which is not applied. If it is the scan's pose, give it in a table of poses.", path.name
    )
    cloud.notes = [*cloud.notes, *unused_note(path.name, names), *[note] * moved]
    return cloud


def claimed_points(path: Path) -> int:
    text = "".join(_header(path)[0].get("POINTS", [])[:1])
    return int(text) if text.isascii() and text.isdigit() else 0


def _header(path: Path) -> tuple[dict[str, list[str]], int, int]:
    """Its entries, and its length in bytes and in lines."""
    header: dict[str, list[str]] = {}
    lines = 0
    with path.open("rb") as file:
        while lines < 100 and "DATA" not in header:
            word, *values = file.readline(4000).decode("ascii", "replace").split() or [""]
            header[word.upper()], lines = values, lines + 1
        return header, file.tell(), lines


def _unpacked(blocks: Iterator[np.ndarray], column: int) -> Iterator[np.ndarray]:
    """A packed colour is printed as a whole number, or as the float that has the same bits."""
    for rows in blocks:
        values = np.nan_to_num(rows[:, column])
        with np.errstate(all="ignore"):
            is_whole = (values >= 1) & (values < 2**32)
            bits = np.where(is_whole, values.astype(np.int64), values.astype(np.float32).view(np.uint32))
        yield np.column_stack([np.delete(rows, column, axis=1), *(bits >> shift & 255 for shift in (16, 8, 0))])
