"""Text files with a row for each moment, which run to millions of rows."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..phrases import phrase
from ..runtime.progress import SILENT, Progress
from .columns import TIME
from .encodings import choose_encoding, detect_encoding
from .tables import Column, Table
from .text import find_delimiter, parse_table

_HEAD_LINES = 200
_BLOCK_ROWS = 50_000


class Series:
    """The first lines go through the reader of all tables, which settles the layout; numpy reads the rest."""

    def __init__(self, path: Path, encoding: str = "", columns: Sequence[str] = ()) -> None:
        """`columns` names those of a file that has no header."""
        self.path, self._columns = path, columns
        with path.open("rb") as file:
            start = file.read(100_000)
        if b"\0" in start and detect_encoding(start) == "utf-8":
            raise InputError(phrase("{} is not a text table. Save it as CSV.", path.name))
        self._encoding = choose_encoding(start.rpartition(b"\n")[0] or start, encoding)[0]
        with self._open() as file:
            lines = list(islice(file, _HEAD_LINES))
        self.head: Table = parse_table("".join(lines), path.name, columns)
        self.head.require_rows()
        self._delimiter = find_delimiter([line.rstrip("\n") for line in lines])
        self._above = lines[: self.head.lines[0] - 1]

    def read(self, columns: Sequence[Column], progress: Progress = SILENT) -> tuple[np.ndarray, np.ndarray]:
        """The times in seconds, which must rise, and the other columns."""
        unit = self.head.unit(TIME)
        if unit in ("ms", "us", "μs", "ns", "min", "h"):
            raise InputError(
                phrase("{}: the column 'time' is headed as {}. Convert it to seconds.", self.path.name, unit)
            )
        wanted = [TIME, *columns]
        self.head.matrix(wanted)
        blocks = list(self._blocks(wanted, progress))
        time = np.concatenate([block[:, 0] for block, _ in blocks])
        self._require_rising(time, np.concatenate([lines for _, lines in blocks]))
        return time, np.concatenate([block[:, 1:] for block, _ in blocks])

    def _open(self) -> io.TextIOWrapper:
        # Only numbers are read, so a remark in another code page does no harm.
        return io.TextIOWrapper(self.path.open("rb"), self._encoding, errors="replace")

    def _blocks(self, columns: Sequence[Column], progress: Progress) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Values, and the line of each row."""
        size, done, read = self.path.stat().st_size, len(self._above), 0
        with self._open() as file:
            list(islice(file, done))
            while lines := list(islice(file, _BLOCK_ROWS)):
                values = self._quickly(lines, columns)
                if values is not None:
                    yield values, done + 1 + np.arange(len(lines))
                elif "".join(lines).strip():
                    yield self._carefully(lines, columns, done - len(self._above))
                done += len(lines)
                read += sum(map(len, lines))
                progress(read / size)

    def _quickly(self, lines: list[str], columns: Sequence[Column]) -> np.ndarray | None:
        """None unless every line is a full row, with plain numbers in the wanted columns."""
        text, delimiter = "".join(lines), None if self._delimiter == " " else self._delimiter
        cells = len(text.split()) if delimiter is None else text.count(delimiter) + len(lines)
        if cells != len(lines) * len(self.head.headers) or (self.head.decimal_comma and "." in text):
            return None
        if self.head.decimal_comma:
            lines = [line.replace(",", ".") for line in lines]
        indices = [self.head.require(column) for column in columns]
        try:
            values = np.loadtxt(lines, delimiter=delimiter, usecols=indices, comments=None, quotechar='"', ndmin=2)
        except ValueError:
            return None
        return values if len(values) == len(lines) and np.isfinite(values).all() else None

    def _carefully(self, lines: list[str], columns: Sequence[Column], skipped: int) -> tuple[np.ndarray, np.ndarray]:
        """Reads the block as if it stood right below the header, but with its true line numbers."""
        table = parse_table("".join([*self._above, *lines]), self.path.name, self._columns, skipped)
        table = replace(table, decimal_comma=self.head.decimal_comma)
        return table.matrix(columns), np.array(table.lines, int)

    def _require_rising(self, time: np.ndarray, lines: np.ndarray) -> None:
        if len(time) < 2:
            raise InputError(phrase("{} has only one row. Give the whole log.", self.path.name))
        steps = np.diff(time)
        if (steps > 0).all():
            return
        row = int(np.argmax(steps < 0 if (steps < 0).any() else steps == 0))
        where = phrase("{}, line {}", self.path.name, lines[row + 1])
        if steps[row] == 0:
            raise InputError(
                phrase(
                    "{}: the time {:.4f} is repeated ({} such rows in all). Delete duplicate rows, or export the "
                    "times with more decimals.",
                    where,
                    time[row],
                    np.sum(steps == 0),
                )
            )
        midnight = min(abs(steps[row] + period) for period in (86_400, 604_800)) < 10
        remedy = (
            phrase(
                "The clock restarted at midnight: add {} s to the later times of every file.",
                round(-steps[row] / 86400) * 86400,
            )
            if midnight
            else "Sort the rows by time, or split the file if it holds several runs."
        )
        raise InputError(
            phrase(
                "{}: the times are not in order, but go backwards from {:.4f} to {:.4f}. {}",
                where,
                time[row],
                time[row + 1],
                remedy,
            )
        )


def write_series(path: Path, columns: Sequence[tuple[str, np.ndarray, str]], progress: Progress = SILENT) -> None:
    """A CSV file, from each column's name, values and % format."""
    row_format = ",".join(form for _, _, form in columns) + "\n"
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(name for name, _, _ in columns) + "\n")
        for start in progress.each(range(0, len(columns[0][1]), _BLOCK_ROWS)):
            block = np.column_stack([values[start : start + _BLOCK_ROWS] for _, values, _ in columns])
            file.write(row_format * len(block) % tuple(block.ravel().tolist()))
