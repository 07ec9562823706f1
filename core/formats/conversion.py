"""Formats that laspy cannot read, which PDAL copies to a scratch LAS file."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..progress import Progress
from . import pdal
from .cloud import Chunk, Cloud
from .encodings import choose_encoding
from .las import LasCloud, read_header
from .records import RAW_INTENSITY, intensity_stretch
from .tables import key, parse_number

_TEXT_CLOUDS = (".txt", ".xyz", ".csv", ".asc")
_PDAL_NAMES = {
    **dict.fromkeys(("x", "e", "east", "easting"), "X"),
    **dict.fromkeys(("y", "n", "north", "northing"), "Y"),
    **dict.fromkeys(("z", "h", "height", "elevation"), "Z"),
    **dict.fromkeys(("i", "intensity", "scalarintensity"), RAW_INTENSITY),
    **dict.fromkeys(("time", "gpstime"), "GpsTime"),
    **{name[:length].lower(): name for name in ("Red", "Green", "Blue") for length in (1, 5)},
}


def convert(path: Path, name: str, folder: Path, progress: Progress) -> Cloud:
    claimed = _claimed(path)
    if claimed > path.stat().st_size:
        raise InputError(f"{path.name} is cut short: it is too short for {claimed:,} points. Copy it again.")
    copy = folder / "copy.las"
    writer: dict[str, Any] = {"type": "writers.las", "filename": copy.name, "extra_dims": "all", "minor_version": 4}
    reader: dict[str, Any] = {"filename": pdal.literal(path)}
    if path.suffix.lower() in _TEXT_CLOUDS:
        reader = _text_reader(path, folder, progress.part(0, 0.1))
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
    pdal.run_pipeline([reader, writer], f"Reading {path.name}", progress.part(0.1, 0.8), folder)
    cloud = LasCloud(copy, name)
    if cloud.count < claimed:
        raise InputError(f"{path.name} is cut short: it has {cloud.count:,} of its {claimed:,} points. Copy it again.")
    return _Converted(cloud, progress.part(0.8, 1))


def _claimed(path: Path) -> int:
    """The number of points by the file's own header. PDAL does not always check it."""
    pattern = {".pts": rb"\A\s*(\d{1,15})\s*\n", ".ply": rb"element vertex (\d{1,15})", ".pcd": rb"POINTS (\d{1,15})"}
    with path.open("rb") as file:
        found = re.search(pattern.get(path.suffix.lower(), rb"(?!)"), file.read(4000))
    return int(found[1]) if found else 0


class _Converted(Cloud):
    """The copy, without the points that its source marks invalid or the LAS fields that the source never had."""

    def __init__(self, copy: LasCloud, progress: Progress) -> None:
        self._copy = copy
        self.name, self.crs, self.count = copy.name, copy.crs, 0
        self.standard_gps_time, self.resolution = copy.standard_gps_time, copy.resolution
        used, low, high, whole = set(), np.inf, -np.inf, True
        for chunk in map(_valid, copy.chunks(progress)):
            self.count += len(chunk)
            used |= {name for name, values in chunk.attributes.items() if values.any()}
            raw = chunk.attributes.get(RAW_INTENSITY, np.empty(0))
            low, high = min(low, raw.min(initial=np.inf)), max(high, raw.max(initial=-np.inf))
            whole = whole and bool(np.all(raw == np.round(raw)))
        absent = {"Omit"}
        for group in ({"red", "green", "blue"}, {"gps_time"}):
            absent |= set() if group & used else group
        # LAS holds whole intensities up to 65535. Others are stretched to that range, and kept as they were too.
        stretch = intensity_stretch(low, high, whole)
        self._stretch = stretch or (0.0, 1.0)
        absent |= set() if stretch else {RAW_INTENSITY}
        self.dimensions = {name: dtype for name, dtype in copy.dimensions.items() if name not in absent}

    def _read(self) -> Iterator[Chunk]:
        for chunk in map(_valid, self._copy.chunks()):
            values = dict(chunk.attributes)
            if RAW_INTENSITY in values:
                stretched = (values[RAW_INTENSITY] - self._stretch[0]) * self._stretch[1]
                values["intensity"] = np.round(stretched).astype(np.uint16)
            yield Chunk(chunk.xyz, {name: values[name] for name in self.dimensions})


def _valid(chunk: Chunk) -> Chunk:
    return chunk.select(chunk.attributes["Omit"] == 0) if "Omit" in chunk.attributes else chunk


def _text_reader(path: Path, folder: Path, progress: Progress) -> dict[str, Any]:
    """PDAL's text reader, told the separator and the columns, which it cannot find in most scanner exports."""
    with path.open("rb") as file:
        start = file.read(65536)
    encoding = choose_encoding(start.rpartition(b"\n")[0] or start)[0]
    lines = start.decode(encoding, errors="replace").split("\n")[:50]
    for skip, line in enumerate(lines):
        commas = "." not in line and re.match(r"\s*-?\d+,\d+[; \t]+-?\d+(,\d+)?[; \t]", line) is not None
        separator = next((mark for mark in (";\t" if commas else ";\t,") if mark in line), " ")
        cells = line.split(None if separator == " " else separator)
        if len(cells) >= 3 and all(cell.strip() and parse_number(cell, commas) is not None for cell in cells):
            header = next((above for above in reversed(lines[:skip]) if above.strip()), "")
            names = _column_names(
                path, header.strip("/# \r").split(None if separator == " " else separator), len(cells)
            )
            if commas or encoding.startswith(("utf-16", "utf-32")) or (encoding == "utf-8-sig" and not skip):
                path = _plain_copy(path, encoding, commas, folder, progress)
            options = {"header": separator.join(names), "separator": separator, "skip": skip}
            return {"type": "readers.text", "filename": pdal.literal(path), **options}
    raise InputError(f"{path.name} does not start with lines of x, y and z. A text cloud needs one point a line.")


def _plain_copy(path: Path, encoding: str, commas: bool, folder: Path, progress: Progress) -> Path:
    """In UTF-8 with decimal points, as PDAL needs it. It keeps the name, for PDAL's messages."""
    with (
        path.open(encoding=encoding, errors="replace") as source,
        (folder / path.name).open("w", encoding="utf-8") as copy,
    ):
        while text := source.read(1 << 22):
            copy.write(text.replace(",", ".") if commas else text)
            progress(os.lseek(source.fileno(), 0, os.SEEK_CUR) / path.stat().st_size)
    return folder / path.name


def _column_names(path: Path, header: list[str], width: int) -> list[str]:
    if len(header) != width:
        colour = ["Red", "Green", "Blue"]
        usual = {4: [RAW_INTENSITY], 6: colour}
        rest = usual.get(width, [f"Column{index + 1}" for index in range(3, width)])
        return ["X", "Y", "Z", *rest]
    names = [_PDAL_NAMES.get(key(cell), re.sub(r"[^A-Za-z0-9_]", "", cell)) for cell in header]
    if not {"X", "Y", "Z"} <= set(names):
        raise InputError(f"{path.name} has no columns named x, y and z. Rename them in its header line.")
    return [name if name[:1].isalpha() else f"Column{index + 1}" for index, name in enumerate(names)]
