"""What a script gives to `api`, turned into what `core` works on. Paths are read, and arrays are checked."""

from __future__ import annotations

import math
import os
import re
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial, reduce
from pathlib import Path
from typing import Any, Union

import numpy as np

from .errors import InputError, SurveyWarning
from .formats import outlines
from .formats.cloud import Cloud, JoinedCloud, MemoryCloud
from .formats.cloud_notes import opening_warnings, reading_warnings
from .formats.cloud_reader import SCAN_SUFFIXES, open_cloud, open_scans
from .formats.columns import EASTING, HEIGHT, NORTHING
from .formats.observations import AngleUnit
from .formats.staging import scratch_folder
from .formats.tables import Table
from .formats.text import read_table
from .formats.unread import unread_warnings
from .formats.vertices import vertex_chainages
from .geometry.alignment import Alignment
from .geometry.bends import Rounded, rounded
from .geometry.contour import Contour
from .phrases import phrase
from .tunnel.cant import CheckedCant, checked_cant

PathLike = Union[str, "os.PathLike[str]"]
CloudLike = Union[PathLike, Sequence[PathLike], np.ndarray]
"""A file, a folder or several files; or rows of x, y and z."""
AlignmentLike = Union[Alignment, PathLike, np.ndarray]
"""Or a table of vertices, or rows of x, y, z and perhaps the chainage."""
OutlineLike = Union[PathLike, np.ndarray, Sequence[Sequence[float]]]
"""A table, or rows of offset and height."""
CantLike = Union[PathLike, np.ndarray, None]
"""A table, or rows of chainage and cant."""


def angle_unit_named(name: str) -> AngleUnit:
    if name.upper() not in AngleUnit.__members__:
        raise InputError(
            phrase("'{}' is no angle unit. Give one of: {}.", name, ", ".join(AngleUnit.__members__).lower())
        )
    return AngleUnit[name.upper()]


class Given(ExitStack):
    """The inputs of one call, with their scratch folder and their warnings."""

    def __init__(self) -> None:
        super().__init__()
        self.scratch = Path(self.enter_context(scratch_folder()))
        self.paths: list[Path] = []
        self._warnings: list[str] = []
        self._tables: list[Table] = []
        self._clouds: list[Cloud] = []

    def report(self, *more: str) -> list[str]:
        """All warnings, with those that are given here. Each is also issued."""
        unused = [note for table in self._tables for note in unread_warnings(table)]
        unused += [note for cloud in self._clouds for note in reading_warnings(cloud)]
        found = list(dict.fromkeys([*self._warnings, *more, *unused]))
        for message in found:
            warnings.warn(message, SurveyWarning, stacklevel=3)
        return found

    @staticmethod
    def length(value: float) -> float:
        if not 0 < value < math.inf:
            raise InputError(phrase("An interval or a radius cannot be {}. Give a length in metres.", value))
        return float(value)

    def table(self, path: PathLike) -> Table:
        if not Path(path).is_file():
            raise InputError(phrase("There is no table at {}. Check the path.", path))
        self.paths.append(Path(path))
        self._tables.append(read_table(Path(path)))
        self._warnings += self._tables[-1].notes
        return self._tables[-1]

    def scans(self, source: PathLike | Sequence[PathLike]) -> list[Cloud]:
        scans = [scan for path in self._files(source) for scan in open_scans(path, self.scratch)]
        self._warnings += opening_warnings(scans)
        return scans

    def cloud(self, source: CloudLike) -> Cloud:
        if isinstance(source, np.ndarray):
            return MemoryCloud(_rows(source, (3,), "cloud"))
        parts = [open_cloud(path, self.scratch) for path in self._files(source)]
        for part in (part for part in parts if re.search(r'UNIT\["[^"]*(foot|feet)', part.crs, re.IGNORECASE)):
            raise InputError(phrase("The CRS of {} is in feet. Convert the cloud to metres.", part.name))
        self._warnings += opening_warnings(parts)
        self._clouds.append(parts[0] if len(parts) == 1 else JoinedCloud(parts))
        return self._clouds[-1]

    def line(self, source: AlignmentLike) -> Rounded:
        """With a curve laid through vertices that lie far apart."""
        if isinstance(source, (str, os.PathLike)):
            table = self.table(source)
            table.require_rows()
            chainages = vertex_chainages(table, self._warnings.append)
            source = Alignment(
                table.matrix((EASTING, NORTHING, HEIGHT)), 0.0 if np.isnan(chainages).all() else chainages
            )
        elif not isinstance(source, Alignment):
            rows = _rows(source, (3, 4), "alignment")
            source = Alignment(rows[:, :3], rows[:, 3] if rows.shape[1] == 4 else 0.0)
        result = rounded(source)
        self._warnings += result.warnings()
        return result

    def outlines(self, source: OutlineLike, lift: float = 0.0) -> list[tuple[float, Contour]]:
        """Each with the chainage from which it holds."""
        if isinstance(source, (str, os.PathLike)):
            found = outlines.read_outlines(self.table(source), self._warnings.append)
        else:
            found = [
                (-math.inf, outlines.make_outline(_rows(source, (2,), "outline"), "The outline", self._warnings.append))
            ]
        return [(start, Contour(outline.vertices + np.array([0, lift]))) for start, outline in found]

    def gauge(self, source: OutlineLike) -> Contour:
        return outlines.whole_gauge(self.outlines(source), "The gauge", self._warnings.append)

    def cant(self, source: CantLike, line: Alignment) -> CheckedCant:
        table = self.table(source) if isinstance(source, (str, os.PathLike)) else None
        if table is None and source is not None:
            table = Table("The cant", ["chainage", "cant"], list(map(list, _rows(source, (2,), "cant"))))
        result = checked_cant(table, line)
        self._warnings += result.warnings
        return result

    def _files(self, source: PathLike | Sequence[PathLike]) -> list[Path]:
        """A folder stands for the clouds in it, but for the indexes that QGIS leaves beside them."""
        paths: list[Path] = []
        for path in map(Path, [source] if isinstance(source, (str, os.PathLike)) else source):
            inside = sorted(own for own in path.glob("*") if own.suffix.lower() in SCAN_SUFFIXES)
            indexes = {own.with_suffix(".copc.laz") for own in inside}
            paths += [own for own in inside if own not in indexes] if path.is_dir() else [path]
        if not paths:
            raise InputError("No cloud was given, or its folder holds none. Check the path.")
        self.paths += paths
        return paths


def _rows(values: Any, widths: tuple[int, ...], what: str) -> np.ndarray:
    rows = np.asarray(values, float)
    if rows.ndim != 2 or rows.shape[1] not in widths or not len(rows) or not np.isfinite(rows).all():
        counts = reduce(partial(phrase, "{} or {}"), map(str, widths))
        raise InputError(
            phrase("The {} is an array of the shape {}. Give rows of {} finite numbers.", what, rows.shape, counts)
        )
    return rows
