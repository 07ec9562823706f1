"""A point cloud as a stream of chunks. It is never held whole."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import ChainMap
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError, listing
from ..geometry.pose import Pose
from ..phrases import phrase
from ..runtime.progress import SILENT, Progress

CHUNK_POINTS = 500_000
_LOW_NOISE, _HIGH_NOISE = 7, 18
_NORMALS = (("NormalX", "NormalY", "NormalZ"), ("nx", "ny", "nz"), ("nor_normalX", "nor_normalY", "nor_normalZ"))


class Chunk:
    """Some points of a cloud.

    Attributes go by the names of LAS 1.4 as laspy spells them (`intensity`, `gps_time`), or an extra dimension's own.
    """

    def __init__(self, xyz: np.ndarray, attributes: Mapping[str, np.ndarray] | None = None) -> None:
        self._xyz = xyz
        self.attributes: Mapping[str, np.ndarray] = {} if attributes is None else attributes

    @property
    def xyz(self) -> np.ndarray:
        return self._xyz

    def __len__(self) -> int:
        return len(self._xyz)

    def select(self, which: np.ndarray | slice) -> Chunk:
        return Chunk(self.xyz[which], {name: values[which] for name, values in self.attributes.items()})

    def changed(self, place: Place | None = None, **attributes: np.ndarray) -> Chunk:
        """The same points with other attributes, or at the places that `place` gives for any part of them."""
        return Changed(self, place, attributes)

    def moved(self, place: Place, turn: Callable[[Chunk, np.ndarray], np.ndarray]) -> Chunk:
        """`changed` places, with any normals turned."""
        normals = {}
        for names in _NORMALS:
            if all(name in self.attributes for name in names):
                turned = turn(self, np.column_stack([self.attributes[name] for name in names]).astype(float))
                normals.update({n: values.astype(self.attributes[n].dtype) for n, values in zip(names, turned.T)})
        return self.changed(place, **normals)

    @staticmethod
    def joined(chunks: Iterable[Chunk]) -> Chunk:
        parts = list(chunks)
        attributes = {name: np.concatenate([part.attributes[name] for part in parts]) for name in parts[0].attributes}
        return Chunk(np.concatenate([part.xyz for part in parts]), attributes)


Place = Callable[[Chunk], np.ndarray]


@dataclass(frozen=True)
class Affine:
    """A place that the writer can fold into its own scaling, and so apply to the stored integers."""

    matrix: np.ndarray
    shift: np.ndarray

    def __call__(self, part: Chunk) -> np.ndarray:
        return (self.matrix @ part.xyz.T).T + self.shift


class Changed(Chunk):
    """The places are worked out only when asked for, so that the writer can do it block by block in its threads."""

    def __init__(self, source: Chunk, place: Place | None, changes: Mapping[str, np.ndarray]) -> None:
        self.source, self.place, self.changes = source, place, changes
        self.attributes = ChainMap(changes, source.attributes)  # type: ignore[arg-type]
        self._placed: np.ndarray | None = None

    @property
    def xyz(self) -> np.ndarray:
        if self._placed is None:
            self._placed = self.source.xyz if self.place is None else self.place(self.source)
        return self._placed

    def __len__(self) -> int:
        return len(self.source)

    def select(self, which: np.ndarray | slice) -> Chunk:
        return Changed(self.source.select(which), self.place, {n: values[which] for n, values in self.changes.items()})


@dataclass(frozen=True)
class Wanted:
    """What a job needs of a cloud. A reader may leave out the rest, where that saves time."""

    attributes: Collection[str] | None = None
    """None means all. The others may read as anything."""
    boxes: Callable[[np.ndarray], np.ndarray] | None = None
    """Which of some boxes may hold a wanted point. Each is its least and its greatest x, y and z."""


EVERYTHING = Wanted()


class Cloud(ABC):
    """A source of points that can be read any number of times."""

    name: str
    """The station's name: the file's without its extension, or the scan's own in a file of several."""
    count: int
    dimensions: Mapping[str, np.dtype]
    """The attributes of each chunk."""
    crs: str = ""
    """WKT or "EPSG:n"; "" if the source carries none."""
    standard_gps_time: bool = False
    resolution: float = 0.0
    """The step in which coordinates are stored."""
    pose: Pose | None = None
    """What the file stores for a scan whose points are in the scanner's frame."""
    notes: Sequence[str] = ()
    """Warnings from opening it."""
    marked = (0, 0)
    """From the last whole run of `valid_chunks`: how many were withheld, and how many are classed as noise."""

    def chunks(self, progress: Progress = SILENT, wanted: Wanted = EVERYTHING) -> Iterator[Chunk]:
        """In the source's order: every point, or at least those that are wanted."""
        done = 0
        progress(0.0)
        for chunk in self._read_some(wanted):
            if len(chunk):
                yield chunk
            done += len(chunk)
            progress(done / max(self.count, 1))

    def valid_chunks(self, progress: Progress = SILENT, wanted: Wanted = EVERYTHING) -> Iterator[Chunk]:
        """For whatever measures: without the points that LAS calls withheld, which means deleted."""
        withheld, noise = 0, 0
        if wanted.attributes is not None:
            wanted = replace(wanted, attributes={*wanted.attributes, "withheld", "classification"})
        for chunk in self.chunks(progress, wanted):
            if "withheld" in self.dimensions and (marks := chunk.attributes["withheld"]).any():
                chunk, withheld = chunk.select(marks == 0), withheld + int(np.count_nonzero(marks))
            if "classification" in self.dimensions:
                classes = chunk.attributes["classification"]
                noise += int(np.count_nonzero((classes == _LOW_NOISE) | (classes == _HIGH_NOISE)))
            if len(chunk):
                yield chunk
        self.marked = withheld, noise

    @abstractmethod
    def _read(self) -> Iterator[Chunk]: ...

    def _read_some(self, wanted: Wanted) -> Iterator[Chunk]:
        """A reader that passes over points gives empty chunks meanwhile, so that the job can be cancelled."""
        return self._read()


class MemoryCloud(Cloud):
    """Arrays as a cloud, for scripts and simulations."""

    def __init__(self, points: Chunk | np.ndarray, name: str = "cloud", chunk_points: int = CHUNK_POINTS) -> None:
        self._points = points if isinstance(points, Chunk) else Chunk(np.asarray(points, float))
        self._chunk_points = chunk_points
        self.name, self.count = name, len(points)
        self.dimensions = dimensions_of(self._points)

    def _read(self) -> Iterator[Chunk]:
        for start in range(0, self.count, self._chunk_points):
            yield self._points.select(slice(start, start + self._chunk_points))


class JoinedCloud(Cloud):
    """Several clouds, one after another."""

    def __init__(self, parts: Sequence[Cloud], name: str = "") -> None:
        self._parts, self.name = parts, name or listing((part.name for part in parts), 3)
        self.count, self.dimensions = sum(part.count for part in parts), merged_dimensions(parts)
        self.crs = next((part.crs for part in parts if part.crs), "")
        self.standard_gps_time = any(part.standard_gps_time for part in parts)
        self.resolution = max((part.resolution for part in parts), default=0.0)
        self.notes = [note for part in parts for note in part.notes]

    def _read(self) -> Iterator[Chunk]:
        return self._read_some(EVERYTHING)

    def _read_some(self, wanted: Wanted) -> Iterator[Chunk]:
        for part in self._parts:
            absent = {name: dtype for name, dtype in self.dimensions.items() if name not in part.dimensions}
            for chunk in part._read_some(wanted):
                yield chunk.changed(None, **{name: np.zeros(len(chunk), dtype) for name, dtype in absent.items()})


class MovedCloud(Cloud):
    def __init__(self, source: Cloud, pose: Pose) -> None:
        self._source, self._pose = source, pose
        self.name, self.count, self.dimensions = source.name, source.count, source.dimensions
        self.crs, self.resolution, self.notes = source.crs, source.resolution, source.notes

    def _read(self) -> Iterator[Chunk]:
        for chunk in self._source._read():
            yield chunk.moved(lambda part: self._pose.to_map(part.xyz), lambda _, n: n @ self._pose.rotation.T)


def dimensions_of(chunk: Chunk) -> dict[str, np.dtype]:
    """The type of each of the chunk's attributes."""
    return {name: np.dtype((values.dtype, values.shape[1:])) for name, values in chunk.attributes.items()}


def merged_dimensions(clouds: Sequence[Cloud]) -> dict[str, np.dtype]:
    """Every attribute of any of the clouds, in a type that holds the values of each."""
    merged: dict[str, np.dtype] = {}
    for cloud in clouds:
        for name, dtype in cloud.dimensions.items():
            known = merged.get(name, dtype)
            if known.shape != dtype.shape:
                raise InputError(
                    phrase("'{}' has another size in {} than before. Write one cloud per scan.", name, cloud.name)
                )
            merged[name] = np.dtype((np.result_type(known.base, dtype.base), dtype.shape))
    return merged
