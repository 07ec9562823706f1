"""PTX: for each scan a header with its pose, then a grid of points in the scanner's frame."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ..errors import damaged
from ..geometry.pose import Pose
from ..phrases import phrase
from ..runtime.progress import Progress
from .cloud import Cloud
from .encodings import detect_encoding
from .records import RecordCloud

_COLUMNS = [("x", "f8"), ("y", "f8"), ("z", "f8"), ("intensity", "f4"), ("red", "u1"), ("green", "u1"), ("blue", "u1")]
_LINES_AT_ONCE, _LONGEST_LINE = 100_000, 1000
_ROUNDING = 1e-4


def open_scans(path: Path, folder: Path, progress: Progress) -> list[Cloud]:
    """The scans in a PTX file.

    Text is slow to read, so each scan is copied once to records in `folder`. PDAL would apply the poses.
    """
    scans: list[Cloud] = []
    with path.open("rb") as start:
        encoding = detect_encoding(start.read(400))
    with path.open(encoding=encoding, errors="replace") as file:
        lines = (line for line in iter(lambda: file.readline(_LONGEST_LINE), "") if not line.isspace())
        for first in lines:
            name, copy = f"{path.stem}_{len(scans) + 1}", folder / f"{len(scans)}.records"
            count, pose = _header(chain([first], lines), path)
            dtype, kept = np.dtype(_COLUMNS[:3]), 0
            with copy.open("wb") as records:
                for done in range(0, count, _LINES_AT_ONCE):
                    wanted = min(_LINES_AT_ONCE, count - done)
                    rows = _points(list(islice(lines, wanted)), wanted, path)
                    if len(rows):
                        dtype = dtype if kept else np.dtype(_COLUMNS[: rows.shape[1]])
                        if rows.shape[1] != len(dtype.names or ()):
                            raise damaged(path.name, "its points have different numbers of values")
                        np.rec.fromarrays(list(rows.T), dtype).tofile(records)
                        kept += len(rows)
                    progress(os.lseek(file.fileno(), 0, os.SEEK_CUR) / path.stat().st_size)
            scans.append(RecordCloud(copy, name, dtype, kept, pose=pose))
            turn = pose.rotation
            if not np.allclose(turn @ turn.T, np.eye(3), atol=_ROUNDING) or np.linalg.det(turn) < 0:
                note = phrase(
                    "A scan's matrix in {} also stretches or mirrors it. Check the file's unit and axes.", path.name
                )
                scans[-1].notes = [*scans[-1].notes, note]
    if len(scans) == 1:
        scans[0].name = path.stem
    return scans


def _header(lines: Iterator[str], path: Path) -> tuple[int, Pose]:
    try:
        columns, rows, *rest = ([float(word) for word in line.split()] for line in islice(lines, 10))
        matrix = np.array(rest[4:]).reshape(4, 4)
        count = int(columns[0]) * int(rows[0])
    except (ValueError, OverflowError, IndexError):
        raise damaged(path.name, "a scan's header is not ten lines of numbers") from None
    if not 0 <= count * 6 <= path.stat().st_size or not np.all(np.abs(matrix) < 1e9):
        raise damaged(path.name, "a header claims more points than the file holds, or no valid pose")
    # The matrix multiplies a row of coordinates from the right.
    return count, Pose(matrix[3, :3], matrix[:3, :3].T)


def _points(lines: list[str], wanted: int, path: Path) -> np.ndarray:
    """A ray without a return is written as 0 0 0, and at times without its colour."""
    if len(lines) < wanted:
        raise damaged(path.name, "it has fewer points than its header says")
    lines = [line for line in lines if not line.startswith("0 0 0 ")]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            rows = np.loadtxt(lines, comments=None, ndmin=2)
    except ValueError:
        raise damaged(path.name, "a point is not a row of numbers like the others") from None
    if len(rows) and (
        rows.shape[1] not in (3, 4, 7)
        or not np.all(np.abs(rows) < 1e9)
        or np.abs(rows[:, 4:] - 127.5).max(initial=0) > 128
    ):
        raise damaged(path.name, "a point is not x, y, z, an intensity and a colour")
    return rows[rows[:, :3].any(axis=1)]
