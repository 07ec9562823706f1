"""Clouds with one point a line: XYZ, CSV and PTS. Text is slow to read, so it is copied once to records."""

from __future__ import annotations

import os
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from ..errors import InputError, listing
from ..phrases import phrase
from ..runtime.progress import Progress
from .attributes import COLOURS, attribute_names
from .cloud import Cloud
from .columns import ID, STATION
from .encodings import choose_encoding
from .records import RecordCloud
from .tables import OTHER_LENGTHS, key, unit_of
from .text import is_unit_row

SUFFIXES = (".txt", ".xyz", ".csv", ".asc", ".pts", ".xyzi", ".xyzrgb", ".xyzn")
_HEAD_LINES, _LINES_AT_ONCE, _LONGEST_LINE = 1000, 100_000, 10_000
_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf)", re.IGNORECASE)
_TABLE_WORDS = {key(name) for column in (ID, STATION) for name in (column.name, *column.synonyms)} | {
    "heading",
    "chainage",
}
_NORMALS = ["NormalX", "NormalY", "NormalZ"]


@dataclass(frozen=True)
class Layout:
    """How a line splits into cells."""

    separator: str | None
    """None for any run of blanks."""
    decimal_comma: bool
    numeric: tuple[bool, ...]
    """For each cell, whether it is a number."""

    @staticmethod
    def of(line: str) -> Layout:
        commas = "." not in line and re.search(r"\d,\d+[; \t]+-?\d+(,\d+)?[; \t]", line) is not None
        separator = next((mark for mark in (";|" if commas else ";|,") if mark in line), None)
        cells = Layout(separator, commas, ()).cells(line)
        return Layout(separator, commas, tuple(_NUMBER.fullmatch(cell) is not None for cell in cells))

    def cells(self, line: str) -> list[str]:
        line = line.replace(",", ".") if self.decimal_comma else line
        return [
            cell.strip(' \t"') for cell in line.strip().rstrip(f"{self.separator or ''} \x1a").split(self.separator)
        ]


class TextPoints:
    """The lines of points of a file, block by block. Comments, repeated headers and PTS's counts are passed over."""

    def __init__(self, title: str, layout: Layout, first_line: int = 1, header: str = "") -> None:
        self.title, self.layout, self._line, self._header = title, layout, first_line, header
        self.counts: list[int] = []

    def blocks(self, lines: Iterator[str]) -> Iterator[np.ndarray]:
        """Rows of the numeric cells."""
        while block := list(islice(lines, _LINES_AT_ONCE)):
            rows = self._quickly(block)
            yield self._carefully(block) if rows is None else rows
            self._line += len(block)

    def _quickly(self, lines: list[str]) -> np.ndarray | None:
        layout = self.layout
        if layout.decimal_comma:
            lines = [line.replace(",", ".") for line in lines]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                rows = np.loadtxt(lines, delimiter=layout.separator, comments=None, ndmin=2)
        except ValueError:
            return None
        return rows if rows.shape[1] == len(layout.numeric) else None

    def _carefully(self, lines: list[str]) -> np.ndarray:
        rows, numeric = [], self.layout.numeric
        for number, line in enumerate(lines, self._line):
            text = line.strip().strip("\x1a")
            if re.fullmatch(r"[0-9]{1,15}", text):
                self.counts.append(int(text))
            elif text.strip(",; ") and text != self._header and not text.startswith(("#", "//")):
                cells = self.layout.cells(text)
                try:
                    if len(cells) != len(numeric):
                        raise ValueError
                    rows.append([float(cell or "nan") for cell, is_number in zip(cells, numeric) if is_number])
                except ValueError:
                    raise InputError(
                        phrase(
                            "{}, line {}: '{}' is not a point of {} numbers like the others. Correct or delete the "
                            "line, or export the cloud again.",
                            self.title,
                            number,
                            text[:60],
                            sum(numeric),
                        )
                    ) from None
        return np.reshape(rows, (-1, sum(numeric)))


def copied(blocks: Iterable[np.ndarray], names: list[str], name: str, folder: Path) -> tuple[RecordCloud, int]:
    """The cloud of these rows, and how many there were."""
    dtype, count = np.dtype([(column, "f8") for column in names]), 0
    with (folder / "points.records").open("wb") as records:
        for rows in blocks:
            np.ascontiguousarray(rows, float).tofile(records)
            count += len(rows)
    return RecordCloud(folder / "points.records", name, dtype, count), count


def lines_of(file: TextIO, progress: Progress) -> Iterator[str]:
    size = os.fstat(file.fileno()).st_size
    while lines := list(islice(iter(lambda: file.readline(_LONGEST_LINE), ""), _LINES_AT_ONCE)):
        progress(os.lseek(file.fileno(), 0, os.SEEK_CUR) / size)
        yield from lines


def open_text_cloud(path: Path, name: str, folder: Path, progress: Progress) -> Cloud:
    with path.open("rb") as start:
        data = start.read(65536)
    with path.open(encoding=choose_encoding(data.rpartition(b"\n")[0] or data)[0], errors="replace") as file:
        lines = lines_of(file, progress)
        head = list(islice(lines, _HEAD_LINES))
        layout, first = _first_point(head, path.name)
        header = _header(head[:first], layout, path.name)
        points = TextPoints(path.name, layout, first + 1, header.strip())
        points.counts += [int(line) for line in head[:first] if re.fullmatch(r"\s*[0-9]{1,15}\s*", line)][-1:]
        sample = next(TextPoints(path.name, layout, first + 1, header.strip()).blocks(iter(head[first:])))
        names, notes = _named(header, layout, path.name) if header else _guessed(sample, path.name)
        cloud, count = copied(points.blocks(chain(head[first:], lines)), names, name, folder)
    if count < sum(points.counts):
        raise InputError(
            phrase(
                "{} is cut short: it has {:,} of its {:,} points. Copy it again.", path.name, count, sum(points.counts)
            )
        )
    if points.counts and count > sum(points.counts):
        notes.append(
            phrase("{} says that it has {:,} points, and has {:,}. All are used.", path.name, sum(points.counts), count)
        )
    if len(sample) >= 100:
        xyz = np.nan_to_num(sample[:, [names.index(axis) for axis in "xyz"]])
        steps = (step for step in (1.0, 0.1, 0.01) if np.abs(xyz / step - np.rint(xyz / step)).max() < 1e-4)
        cloud.resolution = next(steps, 0.0)
    cloud.notes = [*cloud.notes, *notes]
    return cloud


def holds_points(path: Path) -> bool:
    """False for a table, whose rows have names or are few and have other columns, and for a log or a text."""
    with path.open("rb") as file:
        data = file.read(65536)
    data = data.rpartition(b"\n")[0] if len(data) == 65536 else data
    head = data.decode(choose_encoding(data)[0], errors="replace").splitlines()
    try:
        layout, first = _first_point(head, path.name)
        header = _header(head[:first], layout, path.name)
        names = _named(header, layout, path.name)[0] if header else []
    except InputError:
        return False
    is_named = not all(layout.numeric) or bool(_TABLE_WORDS & set(map(key, layout.cells(header))))
    return not is_named and not (unused_note("", names) and len(data) < 60_000)


def _first_point(head: list[str], title: str) -> tuple[Layout, int]:
    """The layout that most lines have, and the first line that is meant for a point."""
    layouts = [None if line.lstrip().startswith(("#", "//")) else Layout.of(line) for line in head]
    usable = [layout for layout in layouts if layout and sum(layout.numeric) >= 3]
    if not usable:
        raise InputError(
            phrase("{} does not start with lines of x, y and z. A text cloud needs one point a line.", title)
        )
    usual = Counter(usable).most_common(1)[0][0]

    def is_point(own: Layout) -> bool:
        """A damaged first point must be refused, and not passed over as a title."""
        as_wide = len(own.numeric) == len(usual.numeric) and sum(own.numeric) >= max(sum(usual.numeric) - 3, 2)
        return as_wide or (all(own.numeric) and len(own.numeric) >= 3)

    return usual, next(index for index, own in enumerate(layouts) if own and is_point(own))


def _header(above: list[str], layout: Layout, title: str) -> str:
    """The last line above the points that could name their columns, or ""."""
    for line in reversed(above):
        cells = layout.cells(line.lstrip("/# "))
        units = cells if is_unit_row(cells) else [unit_of(cell) for cell in cells]
        foreign = [unit for unit in units if unit.strip("()[]").lower() in OTHER_LENGTHS]
        if foreign:
            raise InputError(
                phrase("The columns of {} are headed as {}. Export the cloud in metres.", title, foreign[0])
            )
        if is_unit_row(cells) or any(map(_NUMBER.fullmatch, cells)):
            continue
        has_axes, surplus = {"x", "y", "z"} <= set(attribute_names(cells)), len(cells) - len(layout.numeric)
        if has_axes and (surplus >= 0 or layout.separator is None):
            # Between blanks, a name of two words shifts the rest, so then the columns go by their order.
            return line if layout.separator or not surplus else ""
        if has_axes:
            raise InputError(
                phrase(
                    "The points of {} have more values than its header has names. Look for thousands separators, or "
                    "decimal commas in a comma-separated file.",
                    title,
                )
            )
        if not surplus and not line.lstrip().startswith("#"):
            return line
    return ""


def _named(header: str, layout: Layout, title: str) -> tuple[list[str], list[str]]:
    cells = [cell for cell, is_number in zip(layout.cells(header.lstrip("/# ")), layout.numeric) if is_number]
    names = attribute_names(cells)
    if not {"x", "y", "z"} <= set(names):
        raise InputError(phrase("{} has no columns named x, y and z. Rename them in its header line.", title))
    return names, unused_note(title, names)


def unused_note(title: str, names: list[str]) -> list[str]:
    """A warning of attributes that are only carried along, if one of them might be the missing intensity."""
    known = {"x", "y", "z", "gps_time", "classification", "alpha", *COLOURS, *_NORMALS}
    others = [name for name in names if name not in known and name[0] != "_"]
    note = phrase(
        "{} has no intensity, but has {}, which no tool uses. If one is the intensity, name it so.",
        title,
        listing(others),
    )
    return [note] * bool(others and "intensity" not in names)


def _guessed(sample: np.ndarray, title: str) -> tuple[list[str], list[str]]:
    """Without a header, by the usual order and by what the values look like."""
    width, names, notes = sample.shape[1], [], []
    if width > 3 and len(sample) > 2 and np.all(np.diff(sample[:, 0]) == 1):
        names.append("_number")
        notes.append(phrase("The first column of {} counts the rows, so x, y and z are taken to follow it.", title))
    names += ["x", "y", "z"]
    whole = np.all((sample == np.rint(sample)) & (sample >= 0), axis=0)
    while len(names) < width:
        at, left = len(names), width - len(names)
        is_colour = (
            left >= 3 and "red" not in names and whole[at : at + 3].all() and sample[:, at : at + 3].max() < 65536
        )
        # Of four such columns, the intensity comes first, as in PTS; unless only the last exceeds a colour's 255.
        if is_colour and left % 3 and "intensity" not in names and whole[at + 3]:
            is_colour = sample[:, at : at + 3].max() <= 255 < sample[:, at + 3].max()
        if (
            left >= 3
            and "NormalX" not in names
            and np.allclose(np.linalg.norm(sample[:, at : at + 3], axis=1), 1, atol=0.02)
        ):
            names += _NORMALS
        elif is_colour or (left == 3 and "red" not in names and 0 <= sample[:, at:].min() <= sample[:, at:].max() <= 1):
            names += COLOURS
        elif (
            "gps_time" not in names
            and len(sample) > 10
            and not whole[at]
            and np.all(np.diff(sample[:, at]) >= 0)
            and sample[0, at] > 1
        ):
            names.append("gps_time")
        else:
            names.append("intensity" if "intensity" not in names else f"Column{at + 1}")
    if set(names) - {"x", "y", "z", "_number", "intensity", *COLOURS}:
        notes.append(
            phrase(
                "{} has no header, so its columns were taken as {}. Add one if that is wrong.", title, ", ".join(names)
            )
        )
    return names, notes
