"""What a script gives to `api`, turned into what `core` works on. Paths are read, and arrays are checked."""

from __future__ import annotations

import math
import os
import re
import warnings
from collections.abc import Mapping, Sequence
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
from .geometry.contour import Circle, Contour
from .inspection.limits import checked_limits, read_limits
from .phrases import phrase
from .printing.language import ENGLISH, Language, chinese
from .tunnel.cant import CheckedCant, checked_cant
from .tunnel.design import DesignProfile
from .tunnel.measures.offsets import parse_heights

PathLike = Union[str, "os.PathLike[str]"]
CloudLike = Union[PathLike, Sequence[PathLike], np.ndarray]
"""A file, a folder or several files; or rows of x, y and z."""
AlignmentLike = Union[Alignment, PathLike, np.ndarray]
"""Or a table of vertices, or rows of x, y, z and perhaps the chainage."""
OutlineLike = Union[PathLike, np.ndarray, Sequence[Sequence[float]]]
"""A table, or rows of offset and height."""
CantLike = Union[PathLike, np.ndarray, None]
"""A table, or rows of chainage and cant."""
LimitsLike = Union[PathLike, Mapping[str, float], None]
"""Limits are a JSON file, or values by their names."""

RANGES = {
    "design": (0.1, 50),
    "design_height": (-100, 100),
    "interval": (0.001, 10_000),
    "pixel": (0.002, 0.05),
    "registration_error": (0, 1),
    "ring_width": (0.3, 3),
    "vehicle": (0, 60),
}
"""These arguments have the ranges of the tools' parameters, in metres. They keep out a figure in millimetres."""
TITLE_FIELDS = ("project", "client", "line", "surveyed", "surveyor", "checker")
_LONGEST_TITLE = 200
"""A field of the title block has room for so many letters."""
_FAR_OUTSIDE = 1.0
"""A design that misses the alignment by more than so many metres was probably drawn about another origin."""
_EPSG = re.compile(r'^EPSG:(\d+)$|(?:AUTHORITY|ID)\["EPSG",\s*"?(\d+)"?\]\s*\]\s*$')


def epsg_of(crs: str) -> str:
    """Returns a cloud's CRS as "EPSG:n", or "" if the CRS as a whole has no such code."""
    found = _EPSG.search(crs)
    return f"EPSG:{found[1] or found[2]}" if found else ""


def language_named(code: str) -> Language:
    if code not in ("en", "zh"):
        raise InputError(phrase("'{}' is no language. Give 'en' or 'zh'.", code))
    return chinese() if code == "zh" else ENGLISH


def title_fields(title: Mapping[str, str] | None) -> dict[str, Any]:
    """Returns the given fields of a `TitleBlock`."""
    texts = {name: str(text).strip() for name, text in (title or {}).items()}
    for name, text in texts.items():
        if name not in TITLE_FIELDS:
            raise InputError(phrase("The title block has no '{}'. Give some of: {}.", name, ", ".join(TITLE_FIELDS)))
        if len(text) > _LONGEST_TITLE:
            raise InputError(
                phrase("'{}' is too long for the title block. Keep it to {} letters.", name, _LONGEST_TITLE)
            )
    return texts


def checked_heights(heights: Sequence[float]) -> list[float]:
    """Returns the heights of offsets in rising order, if the tool would take them."""
    return parse_heights(heights if isinstance(heights, str) else ", ".join(map(str, np.ravel(heights))))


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
        self._systems: list[tuple[str, str]] = []

    def report(self, *more: str) -> list[str]:
        """All warnings, with those that are given here. Each is also issued."""
        found = self.notes(*more)
        for message in found:
            warnings.warn(message, SurveyWarning, stacklevel=3)
        return found

    def notes(self, *more: str) -> list[str]:
        """Returns all warnings so far, with those that are given here, and issues none."""
        unused = [note for table in self._tables for note in unread_warnings(table)]
        unused += [note for cloud in self._clouds for note in reading_warnings(cloud)]
        return list(dict.fromkeys([*self._warnings, *more, *unused]))

    @staticmethod
    def number(name: str, value: float) -> float:
        """Returns the argument of that name if it lies in its range."""
        low, high = RANGES[name]
        if not low <= value <= high:
            raise InputError(phrase("'{}' cannot be {:g}. Give a number from {:g} to {:g}.", name, value, low, high))
        return float(value)

    def file(self, name: str, path: PathLike) -> Path:
        """Returns the path in the argument of that name, and notes that it is an input."""
        if not Path(path).is_file():
            raise InputError(phrase("'{}': there is no file at {}. Check the path.", name, path))
        self.paths.append(Path(path))
        return Path(path)

    def limits(self, source: LimitsLike) -> dict[str, float]:
        """Returns only the limits that were given."""
        if isinstance(source, (str, os.PathLike)):
            return read_limits(self.file("limits", source))
        plain = {
            name: value.item() if isinstance(value, np.generic) else value for name, value in (source or {}).items()
        }
        return checked_limits(plain, "limits")

    def design(self, source: float | OutlineLike, height: float) -> DesignProfile:
        """Returns a circle of a radius, or outlines, raised by a height."""
        height = self.number("design_height", height)
        if isinstance(source, (int, float, np.number)):
            return DesignProfile([(-math.inf, Circle(self.number("design", float(source)), (0.0, height)))])
        found = self.outlines(source, height)
        if any(outline.measure(np.zeros(1), np.zeros(1)).distance[0] > _FAR_OUTSIDE for _, outline in found):
            self._warnings.append(
                "The alignment lies over 1 m outside the design outline. Check the design's offset and height."
            )
        return DesignProfile(found)

    def require_one_crs(self) -> None:
        """Refuses clouds whose headers have different EPSG codes, since none is reprojected."""
        stated = [(name, code) for name, crs in self._systems if (code := epsg_of(crs))]
        for name, code in stated[1:]:
            if code != stated[0][1]:
                conflict = phrase("{} is in {}, but {} is in {}.", name, code, *stated[0])
                raise InputError(phrase("{} Reproject one of them.", conflict))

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
        self._systems += [(part.name, part.crs) for part in parts]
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
