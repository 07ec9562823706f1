"""Formats that we do not read ourselves, which PDAL copies to a scratch LAS file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..phrases import phrase
from ..runtime.progress import Progress
from . import pdal
from .attributes import COLOURS, Span, as_whole
from .cloud import Chunk, Cloud
from .las import LasCloud, read_header
from .pcd import claimed_points

_ON_THE_SCANNER = 0.0002


def convert(path: Path, name: str, folder: Path, progress: Progress, scanners: Sequence[np.ndarray] = ()) -> Cloud:
    """Has PDAL copy a file to LAS in `folder`, and opens that.

    Points at the `scanners` themselves are rays without a return, and are left out.
    """
    claimed = claimed_points(path) if path.suffix.lower() == ".pcd" else 0
    pdal.require_memory(
        claimed, phrase("Reading {}", path.name), "Save it as binary PCD without compression, or as LAZ."
    )
    copy = folder / "copy.las"
    writer: dict[str, Any] = {"type": "writers.las", "filename": copy.name, "extra_dims": "all", "minor_version": 4}
    reader: dict[str, Any] = {"filename": pdal.plain_name(path, folder)}
    if path.suffix.lower() in (".las", ".laz"):
        header = read_header(path)
        reader["type"] = "readers.las"
        writer.update(dataformat_id=header.point_format.id, global_encoding=16 | header.global_encoding.gps_time_type)
        writer.update({f"scale_{axis}": float(value) for axis, value in zip("xyz", header.scales)})
        writer.update({f"offset_{axis}": float(value) for axis, value in zip("xyz", header.offsets)})
    else:
        writer.update(dataformat_id=7, global_encoding=16)
        writer.update({f"scale_{axis}": 0.0001 for axis in "xyz"})
        writer.update({f"offset_{axis}": "auto" for axis in "xyz"})
    pdal.run_pipeline([reader, writer], phrase("Reading {}", path.name), progress.part(0.1, 0.8), folder)
    cloud = LasCloud(copy, name)
    if cloud.count < claimed:
        raise InputError(
            phrase("{} is cut short: it has {:,} of its {:,} points. Copy it again.", path.name, cloud.count, claimed)
        )
    return _Converted(cloud, scanners, path.suffix.lower() in (".las", ".laz"), progress.part(0.8, 1))


class _Converted(Cloud):
    """The copy, without the points that its source marks invalid or the LAS fields that the source never had."""

    def __init__(self, copy: LasCloud, scanners: Sequence[np.ndarray], was_las: bool, progress: Progress) -> None:
        self._copy, self._scanners = copy, scanners
        self.name, self.crs, self.count, self.notes = copy.name, copy.crs, 0, copy.notes
        self.standard_gps_time, self.resolution = copy.standard_gps_time, copy.resolution
        used, colours = set(), Span()
        for chunk in map(self._valid, copy.chunks(progress)):
            self.count += len(chunk)
            used |= {name for name, values in chunk.attributes.items() if values.any()}
            for colour in used.intersection(COLOURS):
                colours.add(chunk.attributes[colour])
        absent = {"Omit"}
        for group in (set(COLOURS), {"gps_time"}):
            absent |= set() if group & used else group
        self._colour_factor = 1.0 if was_las else colours.colour_factor()
        self.dimensions = {name: dtype for name, dtype in copy.dimensions.items() if name not in absent}

    def _read(self) -> Iterator[Chunk]:
        for chunk in map(self._valid, self._copy.chunks()):
            values = {name: chunk.attributes[name] for name in self.dimensions}
            values.update({name: as_whole(values[name] * self._colour_factor) for name in COLOURS if name in values})
            yield Chunk(chunk.xyz, values)

    def _valid(self, chunk: Chunk) -> Chunk:
        valid = chunk.attributes["Omit"] == 0 if "Omit" in chunk.attributes else np.ones(len(chunk), bool)
        for position in self._scanners:
            valid &= np.abs(chunk.xyz - position).max(axis=1) > _ON_THE_SCANNER
        return chunk if valid.all() else chunk.select(valid)
