"""Chunks into LAS 1.4 records, in threads, and those into a LAS or LAZ file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import OutputError
from ..phrases import phrase
from ..runtime.parallel import blocks, in_threads
from .cloud import Affine, Changed, Chunk, dimensions_of
from .las import SCAN_ANGLE_STEP, LasChunk, laspy

RESOLUTION = 0.0001
_ROUNDER = 1.5 * 2**52
"""Added to a double, it leaves the nearest integer in the low bits, several times faster than rint."""


@dataclass(frozen=True)
class _Packed:
    records: np.ndarray
    low: np.ndarray
    high: np.ndarray
    returns: np.ndarray
    """How many points have each return number, from 0 to 15."""


def write_las(
    path: Path, chunks: Iterable[Chunk], crs_wkt: str, dimensions: Mapping[str, np.dtype] | None, standard_time: bool
) -> int:
    """Writes LAS 1.4, or LAZ if the name says so, and returns the number of points."""
    stream = (chunk for chunk in chunks if len(chunk))
    first = next(stream, None)
    if first is None:
        raise OutputError(
            phrase("There are no points to write to {}. Check that the inputs belong together.", path.name)
        )
    header = _header(dimensions_of(first) if dimensions is None else dimensions, crs_wkt, standard_time)
    header.offsets = np.round(np.nan_to_num(np.median(first.select(slice(0, 10_000)).xyz, axis=0)))
    packed = in_threads(partial(_pack, header=header), chain([first], stream))
    compressed = path.suffix.lower() == ".laz"
    if not compressed and not list(header.point_format.extra_dimension_names):
        return _write_plain(path, header, packed)
    try:
        with laspy().open(path, mode="w", header=header, do_compress=compressed) as writer:
            for part in packed:
                writer.write_points(laspy().PackedPointRecord(part.records, header.point_format))
            return int(writer.header.point_count)
    except (laspy().LaspyException, RuntimeError) as error:
        raise OutputError(phrase("{} cannot be written ({}). Check the free space.", path.name, error)) from error


def _write_plain(path: Path, header: Any, packed: Iterator[_Packed]) -> int:
    """laspy's own writer would go over every record again for the header's totals, in this one thread."""
    low, high, returns = np.full(3, np.inf), np.full(3, -np.inf), np.zeros(16, np.uint64)
    # Writing takes about as long as packing, so it has a thread of its own.
    with path.open("wb") as file, ThreadPoolExecutor(1) as writer:
        written: Future[Any] = writer.submit(header.write_to, file)
        for part in packed:
            written.result()
            written = writer.submit(file.write, part.records.view(np.uint8).data)
            low, high, returns = np.minimum(low, part.low), np.maximum(high, part.high), returns + part.returns
        header.mins, header.maxs = (values * RESOLUTION + header.offsets for values in (low, high))
        header.point_count, header.number_of_points_by_return = int(returns.sum()), returns[1:]
        written.result()
        file.seek(0)
        header.write_to(file)
    return int(header.point_count)


def _header(dimensions: Mapping[str, np.dtype], crs_wkt: str, standard_time: bool) -> Any:
    library = laspy()
    point_format = 8 if "nir" in dimensions else 7 if "red" in dimensions else 6
    header = library.LasHeader(version="1.4", point_format=point_format)
    standard = set(header.point_format.dimension_names)
    extra = [library.ExtraBytesParams(name, dtype) for name, dtype in dimensions.items() if name not in standard]
    if extra:
        header.add_extra_dims(extra)
    header.scales = np.full(3, RESOLUTION)
    header.generating_software = "Tunnel Survey"
    # LAS 1.4 demands this bit for formats 6 to 10, with or without a CRS, and PDAL enforces it.
    header.global_encoding.wkt = True
    header.global_encoding.gps_time_type = library.header.GpsTimeType(int(standard_time))
    if crs_wkt:
        header.vlrs.append(library.vlrs.known.WktCoordinateSystemVlr(crs_wkt))
    return header


def _pack(chunk: Chunk, header: Any) -> _Packed:
    records = np.empty(len(chunk), header.point_format.dtype())
    low, high, returns = np.full(3, np.inf), np.full(3, -np.inf), np.zeros(16, np.uint64)
    for block in blocks(len(chunk)):
        part, rows = chunk.select(block), records[block]
        _put_attributes(part, rows, header.point_format)
        steps = _steps(part, header.offsets)
        steps += _ROUNDER
        low, high = np.minimum(low, steps.min(axis=1) - _ROUNDER), np.maximum(high, steps.max(axis=1) - _ROUNDER)
        if not np.all(np.abs([low, high]) < 2**31 - 1):
            raise OutputError(
                "Some points are invalid or lie over 214 km from the first ones, which is more than a LAS file holds "
                "at 0.1 mm. Check that all poses are in one CRS, or write the cloud in parts."
            )
        rows["X"], rows["Y"], rows["Z"] = steps.view(np.int64)
        numbers = rows["bit_fields"].copy() & 15
        if numbers.min() == numbers.max():
            returns[numbers[0]] += np.uint64(len(numbers))
        else:
            returns += np.bincount(numbers, minlength=16).astype(np.uint64)
    return _Packed(records, low, high, returns)


def _steps(part: Chunk, offsets: np.ndarray) -> np.ndarray:
    """The coordinates in the file's units, as three rows."""
    source, places = part, []
    while isinstance(source, Changed):
        places += [source.place] if source.place else []
        source = source.source
    place = places[0] if len(places) == 1 else None if places else Affine(np.eye(3), np.zeros(3))
    if not (isinstance(place, Affine) and isinstance(source, LasChunk)):
        steps = np.subtract(part.xyz.T, offsets[:, None], order="C")
        return np.multiply(steps, 1 / RESOLUTION, out=steps)
    stored = np.empty((3, len(part)))
    stored[0], stored[1], stored[2] = source.records["X"], source.records["Y"], source.records["Z"]
    shift = place.matrix @ source.header.offsets + place.shift - offsets
    # Not BLAS: it is slower on so thin a product, and starts threads of its own.
    steps = np.einsum("ij,jk->ik", place.matrix * source.header.scales / RESOLUTION, stored)
    steps += shift[:, None] / RESOLUTION
    return steps


def _put_attributes(part: Chunk, rows: np.ndarray, point_format: Any) -> None:
    """Stored records are copied as they are where the layout allows; what remains goes attribute by attribute."""
    source, names = part, set[str]()
    while isinstance(source, Changed):
        names |= set(source.changes)
        source = source.source
    if isinstance(source, LasChunk) and source.records.dtype == rows.dtype and _unscaled(source):
        rows.view(np.uint8)[:] = np.ascontiguousarray(source.records).view(np.uint8)
    elif isinstance(source, LasChunk) and source.header.point_format.id <= 3:
        _widen(source.records, rows)
        names |= set(source.header.point_format.extra_dimension_names)
    else:
        rows.view(np.uint8)[:] = 0
        rows["bit_fields"] = 0x11
        names = set(part.attributes)
    record = laspy().PackedPointRecord(rows, point_format) if names - set(rows.dtype.names or ()) else None
    for name in names:
        (rows if record is None else record)[name] = part.attributes[name]


def _unscaled(chunk: LasChunk) -> bool:
    return all(dimension.scales is None for dimension in chunk.header.point_format.extra_dimensions)


def _widen(old: np.ndarray, new: np.ndarray) -> None:
    """From the point formats 0 to 3 of LAS 1.2."""
    new.view(np.uint8)[:] = 0
    for name in ("intensity", "user_data", "point_source_id", "gps_time", "red", "green", "blue"):
        if name in (old.dtype.names or ()):
            new[name] = old[name]
    bits, classes = old["bit_fields"].copy(), old["raw_classification"].copy()
    new["bit_fields"] = (bits & 7) | ((bits & 0x38) << 1)
    new["classification_flags"], new["classification"] = (classes >> 5) | (bits & 0xC0), classes & 31
    if old["scan_angle_rank"].any():
        new["scan_angle"] = np.rint(old["scan_angle_rank"] / SCAN_ANGLE_STEP)
