"""LAS and LAZ files, through laspy."""

from __future__ import annotations

import operator
import re
import struct
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import ExitStack
from functools import reduce
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .. import dependencies
from ..errors import InputError, SurveyError, damaged
from ..phrases import Verbatim, phrase
from . import bounds
from .cloud import CHUNK_POINTS, EVERYTHING, Chunk, Cloud, Wanted, dimensions_of

SCAN_ANGLE_STEP = 0.006
_MOST_BYTES = 40_000_000
_UNPACKED = 65_536
"""So many records at a time stay in the processor's cache for all three axes."""
_SLACK = 0.1
"""A header's bounds may be rounded inwards by this much."""
_LAYERS = {"intensity": "INTENSITY", "classification": "CLASSIFICATION", "withheld": "FLAGS", "gps_time": "GPS_TIME"}
_LAYERS |= dict.fromkeys(("red", "green", "blue"), "RGB")
"""LAZ of the point formats from 6 packs these apart, so that each can be left unread."""
_PROJECTED_KEY, _GEOGRAPHIC_KEY, _USER_DEFINED = 3072, 2048, 32767
_UNIT_KEYS, _METRE = {3076: "eastings and northings", 4099: "heights"}, 9001


def laspy() -> Any:
    """The package, or an error that says how to install it."""
    return dependencies.require("laspy", "Reading and writing point clouds")


def handles_laz() -> bool:
    return bool(laspy().LazBackend.detect_available())


def read_header(path: Path) -> Any:
    """laspy's header, once its sizes have been checked against the file."""
    library = laspy()
    try:
        with path.open("rb") as file:
            _check_sizes(file, path.stat().st_size)
            header = library.LasHeader.read_from(file, read_evlrs=True)
            if any(dimension.num_bits == 0 for dimension in header.point_format.dimensions):
                raise ValueError("an extra dimension has no size")
            if header.are_points_compressed:
                _check_chunk_table(file, header, path.stat().st_size)
            return header
    except Exception as error:  # laspy lets all kinds out of a damaged header.
        raise InputError(
            phrase("{} is not a readable LAS or LAZ file ({}). Export it again.", path.name, error)
        ) from error


def _check_sizes(file: BinaryIO, size: int) -> None:
    """laspy would take a damaged header's counts at their word, and run out of time or memory."""
    start = file.read(375)
    points_at, records = struct.unpack_from("<II", start, 96)
    place, extended = struct.unpack_from("<QI", start, 235) if start[25] >= 4 else (0, 0)
    if start[:4] != b"LASF" or points_at > min(size, _MOST_BYTES) or records * 54 > points_at or extended > 10_000:
        raise ValueError("it is cut short, or its header is damaged")
    for _ in range(extended):
        file.seek(min(place + 20, size))
        place += 60 + struct.unpack("<Q", file.read(8).ljust(8, b"\xff"))[0]
        if place > size:
            raise ValueError("it is cut short in its last records")
    file.seek(0)


def _check_chunk_table(file: BinaryIO, header: Any, size: int) -> None:
    """lazrs ends the whole process if it cannot allocate what a damaged table asks for."""
    file.seek(header.offset_to_point_data)
    (place,) = struct.unpack("<q", file.read(8))
    if place == -1:
        file.seek(size - 8)
        (place,) = struct.unpack("<q", file.read(8))
    if not header.offset_to_point_data < place <= size - 8:
        raise ValueError("it is cut short before its table of chunks")
    file.seek(place + 4)
    (chunks,) = struct.unpack("<I", file.read(4))
    (chunk_size,) = struct.unpack_from("<I", header.vlrs.get("LasZipVlr")[0].record_data, 12)
    fits = chunk_size == 2**32 - 1 or (
        chunk_size < 10**7 and (chunks - 2) * chunk_size < header.point_count <= chunks * chunk_size
    )
    if chunks * 20 > size or not fits:
        raise ValueError("its header claims another number of points than it holds")


class LasChunk(Chunk):
    """Points as the file stores them. Coordinates and attributes are unpacked when asked for."""

    def __init__(self, records: np.ndarray, header: Any) -> None:
        self.records, self.header = records, header
        self.attributes = _Attributes(records, header)
        self._unpacked: np.ndarray | None = None

    @property
    def xyz(self) -> np.ndarray:
        """Each axis is contiguous, which suits the arithmetic that follows."""
        if self._unpacked is None:
            xyz = np.empty((3, len(self)))
            for start in range(0, len(self), _UNPACKED):
                part, records = xyz[:, start : start + _UNPACKED], self.records[start : start + _UNPACKED]
                part[0], part[1], part[2] = records["X"], records["Y"], records["Z"]
                part *= self.header.scales[:, None]
                part += self.header.offsets[:, None]
            self._unpacked = xyz.T
        return self._unpacked

    def __len__(self) -> int:
        return len(self.records)

    def select(self, which: np.ndarray | slice) -> Chunk:
        # As plain bytes, records are picked many times faster than field by field.
        whole = self.records.view(f"V{self.records.itemsize}")
        return LasChunk(whole[which].view(self.records.dtype), self.header)


class _Attributes(Mapping[str, np.ndarray]):
    def __init__(self, records: np.ndarray, header: Any) -> None:
        self._records, self._format = records, header.point_format

    def __getitem__(self, name: str) -> np.ndarray:
        if name in ("gps_time", "intensity") and name in (self._records.dtype.names or ()):
            return self._records[name].copy()
        if name == "withheld":
            modern = self._format.id >= 6
            return (
                self._records["classification_flags"] >> 2 & 1 if modern else self._records["raw_classification"] >> 7
            )
        if name == "classification" and self._format.id >= 6:
            return self._records[name].copy()
        if name not in self:
            raise KeyError(name)
        if name == "scan_angle" and self._format.id < 6:
            return np.round(self._records["scan_angle_rank"] / SCAN_ANGLE_STEP).astype(np.int16)
        return np.array(laspy().PackedPointRecord(self._records, self._format)[name])

    def __contains__(self, name: object) -> bool:
        return any(name == own for own in self)

    def __iter__(self) -> Iterator[str]:
        names = self._format.dimension_names
        return ("scan_angle" if name == "scan_angle_rank" else name for name in names if name not in ("X", "Y", "Z"))

    def __len__(self) -> int:
        return sum(1 for _ in self)


class LasCloud(Cloud):
    def __init__(self, path: Path, name: str) -> None:
        header = self._header = read_header(path)
        self.path, self.name, self.count = path, Verbatim(name), int(header.point_count)
        self.crs, self.notes = _crs(header), _unit_notes(header, path.name)
        self.standard_gps_time = bool(header.global_encoding.gps_time_type)
        self.resolution = float(np.max(header.scales))
        if not (np.all(np.abs(header.offsets) < 1e12) and np.all((header.scales > 0) & (header.scales < 1e3))):
            raise damaged(self.path.name, "its scale or offset is no number")
        each = 0 if header.are_points_compressed else header.point_format.size
        if path.stat().st_size < header.offset_to_point_data + self.count * each:
            raise damaged(
                self.path.name, phrase("it is too short for the {:,} points that its header claims", self.count)
            )
        self.dimensions = dimensions_of(LasChunk(np.zeros(2, header.point_format.dtype()), header))

    def _read(self) -> Iterator[Chunk]:
        return self._read_some(EVERYTHING)

    def _read_some(self, wanted: Wanted) -> Iterator[Chunk]:
        try:
            with _Records(self.path, self._header, wanted.attributes) as source:
                parts = map(source.read, self._ranges()) if wanted.boxes is None else self._within(source, wanted.boxes)
                for records in parts:
                    yield LasChunk(records, self._header)
        except BaseException as error:
            # A panic in lazrs is no Exception.
            if isinstance(error, SurveyError) or not (isinstance(error, Exception) or "Panic" in type(error).__name__):
                raise
            raise damaged(self.path.name, str(error)) from error

    def _ranges(self) -> list[range]:
        step = min(CHUNK_POINTS, _MOST_BYTES // self._header.point_format.size)
        return [range(start, min(start + step, self.count)) for start in range(0, self.count, step)]

    def _within(self, source: _Records, may_hold: Callable[[np.ndarray], np.ndarray]) -> Iterator[np.ndarray]:
        """The records of the blocks whose boxes may hold a wanted point."""
        header, ranges = self._header, self._ranges()
        stated = np.array([header.mins - _SLACK, header.maxs + _SLACK])
        if not may_hold(stated[None])[0]:
            # Some programs move points and leave the header's bounds as they were, so its first and last are checked.
            ends = np.vstack([self._box(source.read(some)) for some in (ranges[0][:100], ranges[-1][-100:])])
            if np.all((ends >= stated[0]) & (ends <= stated[1])):
                yield np.empty(0, header.point_format.dtype())
                return
        if source.reads_nodes and (octree := bounds.copc_nodes(self.path, header)) is not None:
            nodes = np.flatnonzero(may_hold(octree.blocks.boxes))
            batches = np.split(
                nodes, np.flatnonzero(np.diff(np.cumsum(octree.blocks.counts[nodes]) // len(ranges[0]))) + 1
            )
            yield from (
                source.read_nodes(octree.blocks.counts[own], octree.extents[own]) for own in batches if len(own)
            )
        elif (known := bounds.recall(self.path, self.count)) is not None and len(known.counts) == len(ranges):
            yield from (source.read(own) for own, held in zip(ranges, may_hold(known.boxes)) if held)
        else:
            boxes = []
            for records in map(source.read, ranges):
                boxes.append(self._box(records))
                yield records if may_hold(boxes[-1][None])[0] else records[:0]
            bounds.remember(self.path, bounds.Blocks(np.array(list(map(len, ranges))), np.array(boxes)))

    def _box(self, records: np.ndarray) -> np.ndarray:
        columns = (records[axis].copy() for axis in "XYZ")
        return np.array([(own.min(), own.max()) for own in columns]).T * self._header.scales + self._header.offsets


class _Records(ExitStack):
    """An open file, from which any run of points can be read. Of LAZ, only the wanted attributes are unpacked."""

    def __init__(self, path: Path, header: Any, attributes: Collection[str] | None) -> None:
        super().__init__()
        self._path, self._header, self._dtype, self._next = path, header, header.point_format.dtype(), 0
        layers = laspy().DecompressionSelection
        self._layers = layers.all()
        if attributes is not None and all(name in _LAYERS for name in attributes):
            self._layers = reduce(
                operator.or_, (layers[_LAYERS[name]] for name in attributes), layers.base() | layers.Z
            )
        self._lazrs = dependencies.find("lazrs") if header.are_points_compressed else None
        self.reads_nodes = self._lazrs is not None

    def __enter__(self) -> _Records:
        self._file = self.enter_context(self._path.open("rb"))
        self._reader: Any = None
        return self

    def read(self, points: range) -> np.ndarray:
        if self._header.are_points_compressed:
            if self._reader is None:
                opened = laspy().open(self._path, read_evlrs=False, decompression_selection=self._layers)
                self._reader = self.enter_context(opened)
            if points.start != self._next:
                self._reader.seek(points.start)
            records, self._next = self._reader.read_points(len(points)).array, points.stop
        else:
            self._file.seek(self._header.offset_to_point_data + points.start * self._dtype.itemsize)
            records = np.fromfile(self._file, self._dtype, len(points))
        if len(records) < len(points):
            raise damaged(self._path.name, "it has fewer points than its header says")
        return records

    def read_nodes(self, counts: np.ndarray, extents: np.ndarray) -> np.ndarray:
        """Of a COPC file: the nodes with so many points, at these places and of these lengths in bytes."""
        packed = bytearray()
        for place, length in extents:
            self._file.seek(int(place))
            packed += self._file.read(int(length))
        records = np.zeros(int(counts.sum()), self._dtype)
        table = [(int(count), int(length)) for count, length in zip(counts, extents[:, 1])]
        description = self._header.vlrs.get("LasZipVlr")[0].record_data
        lazrs: Any = self._lazrs
        lazrs.decompress_points_with_chunk_table(
            bytes(packed), description, records.view(np.uint8), table, self._layers.to_lazrs()
        )
        return records


def _crs(header: Any) -> str:
    """Read from the records themselves, since laspy's own parser calls pyproj, which can crash in a Qt thread."""
    records = [*header.vlrs, *(header.evlrs or [])]
    for record in records:
        if type(record).__name__ == "WktCoordinateSystemVlr" and record.string.strip("\0 '\""):
            return str(record.string).strip("\0 ")
    keys = {key.id: key.value_offset for record in records for key in getattr(record, "geo_keys", [])}
    code = keys.get(_PROJECTED_KEY, keys.get(_GEOGRAPHIC_KEY, 0))
    return f"EPSG:{code}" if 0 < code < _USER_DEFINED else ""


def _unit_notes(header: Any, title: str) -> list[str]:
    """Units that are stated apart from the horizontal CRS, which is checked where it is used."""
    keys = {key.id: key.value_offset for record in header.vlrs for key in getattr(record, "geo_keys", [])}
    foreign = [what for key, what in _UNIT_KEYS.items() if keys.get(key, _METRE) not in (_METRE, 0, _USER_DEFINED)]
    if re.search(r"VERT(_CS|CRS)\[.*UNIT\[\"[^\"]*(foot|feet|ft)", _crs(header), re.IGNORECASE | re.DOTALL):
        foreign.append(_UNIT_KEYS[4099])
    return [
        phrase(
            "{} says that its {} are not in metres, but they are used as they are. If it is right, convert it.",
            title,
            what,
        )
        for what in dict.fromkeys(foreign)
    ]
