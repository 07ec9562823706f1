"""One inspection shared among several runs, and joined into the result of a single one.

A part measures its share of the tiles, and keeps what each measure found there in a working file. The joining run is an
ordinary inspection of the whole, but takes those findings in place of measuring. With each finding goes its basis: all
that it owed to tiles beyond its part, such as the size of the raster's cells or the ring joints near by. Where the
basis of the whole turns out to differ, the joining run measures that tile again.
"""

from __future__ import annotations

import hashlib
import math
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..dependencies import plugin_version
from ..errors import InputError, listing
from ..formats.cloud import Cloud
from ..phrases import phrase
from ..runtime.packing import pack, unpack
from ..runtime.progress import SILENT, Progress
from ..tunnel.census import TILE, Census
from ..tunnel.corridor import Corridor
from .run import Brief, Corridors, Run

_CONTEXT = 3
"""A part also measures so many tiles beyond each end, since joints and rails are judged by their neighbours."""
_SAME = 1e-6
"""Two bases that differ by less, in metres, are the same."""


@dataclass
class _Index:
    fingerprint: str
    censuses: dict[str, Census] = field(default_factory=dict)
    bases: dict[str, np.ndarray] = field(default_factory=dict)
    """These go by the name of each finding."""
    marked: list[tuple[int, int]] = field(default_factory=list)
    """This is `Cloud.marked` of each survey."""


def part_name(number: int, count: int) -> str:
    return f"part-{number}-of-{count}.work"


def measure_part(
    brief: Brief, number: int, count: int, path: Path, files: str, scratch: Path, progress: Progress = SILENT
) -> None:
    """Writes the working file of one part, counted from 1. `files` is any text that changes with the clouds' files."""
    with zipfile.ZipFile(path, "w") as archive:
        recorder = _Recorder(archive, _Index(_fingerprint(brief, files)), _tiles_of(brief, number, count), brief)
        # A part may hold no points or no tunnel. Whether that is an error shows only in the whole.
        with suppress(InputError):
            Run(brief, scratch, recorder).measure(progress)
        if recorder.failure is not None:
            raise recorder.failure
        recorder.index.marked = [cloud.marked for cloud in _clouds(brief)]
        archive.writestr("index", pack(recorder.index, []))


def join_parts(run: Run, folder: Path, count: int, files: str, progress: Progress = SILENT) -> int:
    """Does `run.measure` from the working files in a folder, and returns the number of tiles that it measured again."""
    paths = [folder / part_name(number, count) for number in range(1, count + 1)]
    if missing := [str(number) for number, path in enumerate(paths, 1) if not path.is_file()]:
        raise InputError(
            phrase("Of {} parts, these are missing: {}. Run each into the same folder.", count, listing(missing))
        )
    joiner, fingerprint = _Joiner(run.brief), _fingerprint(run.brief, files)
    marked = []
    with ExitStack() as stack:
        for path in paths:
            with _reading(path):
                archive = stack.enter_context(zipfile.ZipFile(path))
                index = unpack(archive.read("index"), [])
            if index.fingerprint != fingerprint:
                raise InputError(
                    phrase("{} was made from other inputs or settings. Run that part again with these.", path.name)
                )
            joiner.take(archive, index)
            marked.append(index.marked)
        run.source = joiner
        run.measure(progress)
    for cloud, (withheld, noise) in zip(_clouds(run.brief), np.max(marked, axis=0)):
        cloud.marked = int(withheld), int(noise)
    return len(joiner.measured)


def _clouds(brief: Brief) -> list[Cloud]:
    return [brief.cloud, *([brief.reference] if brief.reference else [])]


def _fingerprint(brief: Brief, files: str) -> str:
    """Returns a hash of all that the measures depend on. The limits and the numbers of the rings come later."""
    settings = {**vars(brief), "cloud": files, "reference": None}
    return hashlib.sha256(pack([plugin_version(), settings], [])).hexdigest()


def _tiles_of(brief: Brief, number: int, count: int) -> range:
    """Returns a part's equal share of the stretch. The first and the last take all that lies beyond it."""
    start, end = np.clip(brief.stretch.along(brief.line), 0, brief.line.length) / TILE
    edges = np.rint(np.linspace(math.floor(start), math.ceil(end), count + 1)).astype(int)
    edges[[0, -1]] = -(10**8), 10**8
    return range(edges[number - 1], edges[number])


def _name(measures: Sequence[Any], tile: int) -> str:
    return " ".join([*(type(measure).__name__ for measure in measures), str(tile)])


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, KeyError, ValueError, EOFError):
        raise InputError(phrase("{} is damaged, or from another version. Run that part again.", path.name)) from None


class _Recorder(Corridors):
    def __init__(self, archive: zipfile.ZipFile, index: _Index, tiles: range, brief: Brief) -> None:
        self._archive, self.index, self._tiles, self._line = archive, index, tiles, brief.line
        self._coming: dict[str, np.ndarray] = {}
        self.failure: InputError | None = None
        """This is an error in reading a cloud, as against finding nothing in it."""

    def fill(self, name: str, corridor: Corridor, cloud: Cloud, progress: Progress, whole: bool = False) -> None:
        corridor.limit((self._tiles.start - _CONTEXT) * TILE, (self._tiles.stop + _CONTEXT) * TILE)
        corridor.journal = self
        try:
            corridor.park(cloud, progress, whole)
        except InputError as error:
            self.failure = error
            raise
        self.index.censuses[name] = corridor.census
        if not corridor.tiles():
            raise InputError(cloud.name)

    def missing(self, measures: Sequence[Any], bases: dict[int, np.ndarray], progress: Progress) -> list[int]:
        self._coming = {_name(measures, tile): basis for tile, basis in bases.items() if tile in self._tiles}
        return list(bases)

    def recall(self, measures: Sequence[Any], tile: int) -> list[Any]:
        raise LookupError(tile)

    def note(self, measures: Sequence[Any], tile: int, found: list[Any]) -> None:
        if (name := _name(measures, tile)) in self._coming:
            self._archive.writestr(name, pack(found, [self._line]))
            self.index.bases[name] = self._coming[name]


class _Joiner(Corridors):
    def __init__(self, brief: Brief) -> None:
        self._line = brief.line
        self._censuses: dict[str, Census] = {}
        self._kept: dict[str, tuple[zipfile.ZipFile, np.ndarray]] = {}
        self._corridors: list[Corridor] = []
        self.measured: set[int] = set()

    def take(self, archive: zipfile.ZipFile, index: _Index) -> None:
        self._kept |= {name: (archive, basis) for name, basis in index.bases.items()}
        for name, census in index.censuses.items():
            self._censuses.setdefault(name, Census()).update(census)

    def fill(self, name: str, corridor: Corridor, cloud: Cloud, progress: Progress, whole: bool = False) -> None:
        """Leaves the points to be read only where they are asked for."""
        if name in self._censuses:
            corridor.fill_later(cloud, self._censuses[name], progress, whole)
            self._corridors.append(corridor)
        else:
            corridor.fill(cloud, progress, whole)
        corridor.journal = self

    def missing(self, measures: Sequence[Any], bases: dict[int, np.ndarray], progress: Progress) -> list[int]:
        def is_kept(tile: int) -> bool:
            _, basis = self._kept.get(_name(measures, tile), (None, np.empty(0)))
            return basis.shape == bases[tile].shape and np.allclose(basis, bases[tile], 0, _SAME)

        tiles = [tile for tile in bases if not is_kept(tile)]
        for corridor in self._corridors:
            corridor.fetch(tiles, progress)
        self.measured.update(tiles)
        return tiles

    def recall(self, measures: Sequence[Any], tile: int) -> list[Any]:
        archive = self._kept[_name(measures, tile)][0]
        with _reading(Path(archive.filename or "")):
            return list(unpack(archive.read(_name(measures, tile)), [self._line]))

    def note(self, measures: Sequence[Any], tile: int, found: list[Any]) -> None:
        pass
