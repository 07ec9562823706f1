"""Clouds that are plain binary records in a file: binary PLY and PCD, and the working copies of text."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geometry.pose import Pose
from ..phrases import Verbatim, phrase
from .attributes import COLOURS, LARGEST, RAW_INTENSITY, Span, as_whole
from .cloud import CHUNK_POINTS, Chunk, Cloud, dimensions_of

PACKED_COLOUR = "_rgb"
"""A field with red, green and blue in its three low bytes. Others that start with _ are padding."""
_MOST_BYTES = 64_000_000


class RecordCloud(Cloud):
    """Fields have the names of `attribute_names`. A point with a coordinate that is no number is invalid, and is
    dropped. So are points at exactly 0, 0, 0, if there are several: scanners write them for rays without a return.
    """

    def __init__(
        self, path: Path, name: str, dtype: np.dtype, count: int, start: int = 0, pose: Pose | None = None
    ) -> None:
        if path.stat().st_size < start + count * dtype.itemsize:
            raise InputError(
                phrase("{} is cut short: it is too short for {:,} points. Copy or export it again.", path.name, count)
            )
        self._path, self._dtype, self._stored, self._start = path, dtype, count, start
        self.name, self.count, self.pose, self._drops_zeros = Verbatim(name), 0, pose, False
        fields, zeros, furthest = dtype.names or (), 0, 0.0
        intensities, colours = Span(), Span()
        for records in self._records():
            sizes = np.max([np.abs(records[axis]) for axis in "xyz"], axis=0)
            self.count, zeros = self.count + len(records), zeros + int(np.sum(sizes == 0))
            furthest = max(furthest, float(np.median(sizes))) if len(sizes) else furthest
            for field in {"intensity", *COLOURS} & set(fields):
                (intensities if field == "intensity" else colours).add(records[field][sizes > 0])
        if self.count < count:
            self.notes = [phrase("{}: {:,} points lack a coordinate, and are left out.", name, count - self.count)]
        if zeros > 1:
            self._drops_zeros, self.count = True, self.count - zeros
            note = phrase(
                "{}: {:,} points at 0, 0, 0 are taken for rays without a return, and are left out.", name, zeros
            )
            self.notes = [*self.notes, note]
        self._stretch = intensities.intensity_stretch()
        self._colour_factor = 1.0 if "red" in fields and dtype["red"].itemsize == 2 else colours.colour_factor()
        self.resolution = float(np.spacing(np.float32(furthest))) if dtype["x"].itemsize < 8 else 0.0
        self.dimensions = dimensions_of(self._chunk(np.zeros(1, dtype)))

    def _records(self) -> Iterator[np.ndarray]:
        step = max(min(CHUNK_POINTS, _MOST_BYTES // self._dtype.itemsize), 1)
        with self._path.open("rb") as file:
            file.seek(self._start)
            for done in range(0, self._stored, step):
                records = np.fromfile(file, self._dtype, min(step, self._stored - done))
                xyz = np.array([records[axis] for axis in "xyz"])
                yield records[np.isfinite(xyz).all(axis=0) & (xyz.any(axis=0) | (not self._drops_zeros))]

    def _read(self) -> Iterator[Chunk]:
        return map(self._chunk, self._records())

    def _chunk(self, records: np.ndarray) -> Chunk:
        values = {"intensity": np.zeros(len(records), np.uint16)}
        with np.errstate(all="ignore"):
            for name in records.dtype.names or ():
                if name == PACKED_COLOUR:
                    for shift, colour in zip((16, 8, 0), COLOURS):
                        values[colour] = as_whole((records[name] >> shift & 255) * 257)
                elif name not in ("x", "y", "z") and name[0] != "_":
                    values[name] = self._converted(name, records[name])
            if self._stretch:
                values[RAW_INTENSITY] = records["intensity"].astype(records.dtype["intensity"].newbyteorder("="))
            return Chunk(np.column_stack([records[axis] for axis in "xyz"]).astype(float), values)

    def _converted(self, name: str, values: np.ndarray) -> np.ndarray:
        if name == "intensity":
            start, factor = self._stretch or (0.0, 1.0)
            return as_whole((values.astype(float) - start) * factor)
        if name in LARGEST:
            return as_whole(values.astype(float) * (self._colour_factor if name in COLOURS else 1.0), LARGEST[name])
        return values.astype({"gps_time": "f8", "scan_angle": "i2"}.get(name) or values.dtype.newbyteorder("="))
