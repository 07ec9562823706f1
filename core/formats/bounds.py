"""Where the blocks of a LAS or LAZ file lie, so that a stretch of tunnel can be read without the rest.

A COPC file says so itself. For any other, the bounds are measured by the first reading and remembered in a folder of
their own, since an input's folder is not ours to write in.
"""

from __future__ import annotations

import hashlib
import os
import struct
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_MOST_FILES = 5000
_COPC_ENTRY = np.dtype([("level", "<i4"), ("cell", "<i4", 3), ("offset", "<u8"), ("bytes", "<i4"), ("points", "<i4")])
_folder: Path | None = None


@dataclass(frozen=True)
class Blocks:
    """Runs of points that follow each other in the file."""

    counts: np.ndarray
    boxes: np.ndarray
    """For each, its least and its greatest x, y and z."""


def use_folder(folder: Path | None) -> None:
    """Where bounds are remembered from one run to the next. With None they are not."""
    global _folder
    _folder = folder


def recall(path: Path, count: int) -> Blocks | None:
    """What `remember` was given for this file of `count` points, if the file is unchanged."""
    if _folder is None:
        return None
    try:
        rows = np.fromfile(_folder / _fingerprint(path), "<f8").reshape(-1, 7)
    except (OSError, ValueError):
        return None
    return Blocks(rows[:, 0].astype(np.int64), rows[:, 1:].reshape(-1, 2, 3)) if rows[:, 0].sum() == count else None


def remember(path: Path, blocks: Blocks) -> None:
    """Keeps a file's bounds for `recall`. It only saves time, so a folder that cannot be written is no error."""
    if _folder is None:
        return
    with suppress(OSError):
        _folder.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=_folder, delete=False) as file:
            file.write(np.column_stack([blocks.counts, blocks.boxes.reshape(-1, 6)]).astype("<f8").tobytes())
        os.replace(file.name, _folder / _fingerprint(path))
        for old in sorted(_folder.iterdir(), key=os.path.getmtime)[:-_MOST_FILES]:
            old.unlink()


def _fingerprint(path: Path) -> str:
    status = path.stat()
    with path.open("rb") as file:
        start = file.read(4096)
        file.seek(max(status.st_size - 4096, 0))
        facts = os.fsencode(f"{path.resolve()} {status.st_size} {status.st_mtime_ns}")
        return hashlib.sha256(facts + start + file.read()).hexdigest()[:32]


class Octree(NamedTuple):
    blocks: Blocks
    extents: np.ndarray
    """Rows of each node's place in the file, and its length in bytes."""


def copc_nodes(path: Path, header: Any) -> Octree | None:
    """The nodes of a COPC file's octree, in the file's order. None if it has no sound one.

    The layout is that of the COPC specification 1.0: its first record follows the header, and points to a page of
    entries. An entry with -1 points is a further page.
    """
    size = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(589)
        if len(start) < 589 or start[377:382] != b"copc\0" or not header.are_points_compressed:
            return None
        *centre, half, _, place, length = struct.unpack_from("<5d2Q", start, 429)
        pages, seen, found = [(place, length)], set(), []
        while pages:
            place, length = pages.pop()
            if place in seen or length <= 0 or length % _COPC_ENTRY.itemsize or place + length > size:
                return None
            seen.add(place)
            file.seek(place)
            page = np.frombuffer(file.read(length), _COPC_ENTRY)
            pages += [(int(entry["offset"]), int(entry["bytes"])) for entry in page[page["points"] == -1]]
            found.append(page[page["points"] > 0])
    nodes = np.sort(np.concatenate(found), order="offset")
    extents = np.column_stack([nodes["offset"].astype(np.int64), nodes["bytes"]])
    # A program that rewrote the points, and copied the records, leaves an index that no longer fits them.
    follow = np.array_equal(extents[:, 0], header.offset_to_point_data + 8 + np.cumsum(extents[:, 1]) - extents[:, 1])
    if nodes["points"].sum(dtype=np.int64) != header.point_count or not follow or extents[-1].sum() > size:
        return None
    edge = (2 * half * 0.5 ** np.clip(nodes["level"], 0, 60))[:, None]
    low = np.array(centre) - half + nodes["cell"] * edge
    boxes = np.stack([low, low + edge], axis=1)
    covers = np.all(boxes.min(axis=(0, 1)) <= header.mins + 0.1) and np.all(boxes.max(axis=(0, 1)) >= header.maxs - 0.1)
    return Octree(Blocks(nodes["points"].astype(np.int64), boxes), extents) if covers else None
