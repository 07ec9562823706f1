"""E57 files scan by scan, through pye57."""

from __future__ import annotations

import io
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import dependencies
from ..errors import InputError
from ..geometry.pose import Pose
from ..phrases import Verbatim, phrase
from ..runtime.lazy import transform
from .attributes import COLOURS, LARGEST, RAW_INTENSITY, Span, as_whole, attribute_names
from .cloud import CHUNK_POINTS, Chunk, Cloud
from .xml import parse_xml

_CARTESIAN = ("cartesianX", "cartesianY", "cartesianZ")
_SPHERICAL = ("sphericalRange", "sphericalAzimuth", "sphericalElevation")
_INVALID = ("cartesianInvalidState", "sphericalInvalidState")
_NARROWEST = 1000
"""Limits that are this many times wider than the values are those of the number's type, and not the scanner's."""


def is_available() -> bool:
    return dependencies.find("pye57") is not None


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    pye57 = dependencies.require("pye57", "Reading E57 scan by scan")
    try:
        with pye57.E57(str(path)) as file:
            yield file
    except pye57.libe57.E57Exception as error:
        reason = str(error).strip().splitlines()[0]
        raise InputError(phrase("{} is not a readable E57 file ({}). Export it again.", path.name, reason)) from error


@dataclass(frozen=True)
class Stored:
    """What the file's XML says."""

    poses: list[Pose]
    crs: str
    notes: list[str]


class E57Scan(Cloud):
    """One scan in its scanner's frame. `count` includes the invalid points, which the chunks leave out."""

    def __init__(self, path: Path, index: int, header: Any, name: str, pose: Pose) -> None:
        self._path, self._index, self.pose = path, index, pose
        self.name, self.count = Verbatim(name), int(header.point_count)
        self._fields = list(header.point_fields)
        others = [field for field in self._fields if field not in _CARTESIAN + _SPHERICAL + _INVALID]
        self._names = dict(zip(others, attribute_names([field.rpartition(":")[2] for field in others])))
        self._names.update({field: field.replace(":", "_") for field in others if field.startswith("nor:")})
        if not any(set(group) <= set(self._fields) for group in (_CARTESIAN, _SPHERICAL)):
            raise InputError(
                phrase("The scan {} of {} has no coordinates in three dimensions. Export it again.", name, path.name)
            )
        self._intensity_range, self._colour_factor = (0.0, 1.0), 1.0
        shades = [field for field, own in self._names.items() if own == "intensity"]
        if shades and self.count:
            self._intensity_range = self._range(shades[0], header, "intensityLimits", "intensity")
        colours = [field for field, own in self._names.items() if own in COLOURS]
        if colours and self.count:
            spans = [self._range(field, header, "colorLimits", field) for field in colours]
            highest = max(high for _, high in spans)
            self._colour_factor = Span(0, highest, highest > 1).colour_factor()
        blank = self._chunk({name: np.zeros(0) for name in self._fields})
        self.dimensions = {name: values.dtype for name, values in blank.attributes.items()}

    def _range(self, field: str, header: Any, group: str, prefix: str) -> tuple[float, float]:
        """As the header states it, if the first points bear that out. Else all points are read for it."""
        span, ends = Span(), [f"{group}/{prefix}{end}" for end in ("Minimum", "Maximum")]
        low, high = (_number(header[end]) for end in ends) if all(map(header.node.isDefined, ends)) else (0.0, 0.0)
        for fields in self._arrays([field]):
            span.add(fields[field])
            if low <= span.low < span.high <= high and span.high - span.low > (high - low) / _NARROWEST:
                return low, high
        if low <= span.low == span.high <= high and low < high:
            return low, high
        start, factor = span.intensity_stretch() or (0.0, 65535 / max(span.high, 1.0))
        return start, start + 65535 / factor

    def _read(self) -> Iterator[Chunk]:
        return map(self._chunk, self._arrays(self._fields))

    def _arrays(self, fields: list[str]) -> Iterator[dict[str, np.ndarray]]:
        libe57 = dependencies.require("pye57", "Reading E57 scan by scan").libe57
        arrays = {name: np.empty(CHUNK_POINTS) for name in fields}
        with _opened(self._path) as file:
            buffers = libe57.VectorSourceDestBuffer()
            for name, array in arrays.items():
                buffers.append(libe57.SourceDestBuffer(file.image_file, name, array, CHUNK_POINTS, True, True))
            reader = file.get_header(self._index).points.reader(buffers)
            try:
                while count := reader.read():
                    yield {name: array[:count].copy() for name, array in arrays.items()}
            finally:
                reader.close()

    def _chunk(self, fields: dict[str, np.ndarray]) -> Chunk:
        cartesian = _CARTESIAN[0] in fields
        if cartesian:
            xyz = np.column_stack([fields[name] for name in _CARTESIAN])
        else:
            distance, azimuth, elevation = (fields[name] for name in _SPHERICAL)
            plan = distance * np.cos(elevation)
            xyz = np.column_stack([plan * np.cos(azimuth), plan * np.sin(azimuth), distance * np.sin(elevation)])
        valid = fields.get(_INVALID[0 if cartesian else 1], np.zeros(len(xyz))) == 0
        # Some scanners store a ray without a return as a point on themselves, with no flag.
        valid &= xyz.any(axis=1) & np.isfinite(xyz).all(axis=1)
        values = {own: fields[field] for field, own in self._names.items()}
        for name in LARGEST.keys() & values.keys():
            values[name] = as_whole(values[name] * (self._colour_factor if name in COLOURS else 1.0), LARGEST[name])
        if "intensity" in values:
            low, high = self._intensity_range
            values[RAW_INTENSITY] = values["intensity"]
            values["intensity"] = as_whole((values["intensity"] - low) / (high - low) * 65535)
        return Chunk(xyz, values).select(valid)


def _number(node: Any) -> float:
    return float(node.scaledValue() if hasattr(node, "scaledValue") else node.value())


def open_scans(path: Path) -> list[Cloud]:
    with _opened(path) as file:
        headers, stored = [file.get_header(index) for index in range(file.scan_count)], read_stored(path)
        names = [
            header["name"].value() if header.node.isDefined("name") else f"{path.stem}_{index + 1}"
            for index, header in enumerate(headers)
        ]
        names = [path.stem] if len(headers) == 1 else names
        scans: list[Cloud] = [E57Scan(path, index, *own) for index, own in enumerate(zip(headers, names, stored.poses))]
    for scan in scans:
        scan.crs, scan.notes = stored.crs, stored.notes
    return scans


def read_stored(path: Path) -> Stored:
    """What the file's XML says of its scans.

    Without pye57, which takes a quaternion's parts by their order and not by their names.

    The file is pages of 1024 bytes, each ending in a checksum, and holds XML.
    """
    try:
        with path.open("rb") as file:
            start, length = struct.unpack("<24xQQ", file.read(40))
            file.seek(start - start % 1024)
            pages = file.read(min(length, 50_000_000) * 1024 // 1020 + 2048)
        text = b"".join(pages[at : at + 1020] for at in range(0, len(pages), 1024))[start % 1024 :][:length]
        root = parse_xml(io.StringIO(text.decode()), path.name, len(text), ["data3D", "coordinateMetadata"])
        poses, notes = [], []
        for scan in root.findall("data3D/*"):
            turn, shift = (
                [float((scan.findtext(f"pose/{part}/{axis}") or "").strip() or 0) for axis in axes]
                for part, axes in (("rotation", "xyzw"), ("translation", "xyz"))
            )
            if not np.isfinite([*turn, *shift]).all():
                raise ValueError
            if not any(turn) and scan.find("pose/rotation") is not None:
                notes = [
                    phrase(
                        "{} has a rotation of all zeros, which is taken as no rotation. Check the scan's pose.",
                        path.name,
                    )
                ]
            rotation = transform.Rotation.from_quat(turn if any(turn) else [0, 0, 0, 1]).as_matrix()
            poses.append(Pose(np.array(shift), rotation))
    except (struct.error, ValueError, OverflowError, OSError):
        raise InputError(phrase("{} is not a readable E57 file. Export it again.", path.name)) from None
    crs = (root.findtext("coordinateMetadata") or "").strip()
    return Stored(poses, crs if re.match(r"EPSG:\d+$|[A-Z_]+\[", crs) else "", notes)
