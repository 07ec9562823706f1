"""Scans through their poses into the map."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import InputError, grouped, listing
from ..formats.cloud import Affine, Chunk, Cloud
from ..formats.names import respelled
from ..geometry.pose import FAILED, WARNING, Pose, Station
from ..phrases import phrase, sentences
from ..runtime.progress import SILENT, Progress
from .frames import FrameCheck, require_scanner_frame


@dataclass(frozen=True)
class PlacedScan:
    scan: Cloud
    station: Station
    pose: Pose
    source_id: int

    def chunks(
        self, curvature: bool = False, progress: Progress = SILENT, check: FrameCheck | None = None
    ) -> Iterator[Chunk]:
        """The points in the map, with normals turned and `point_source_id` set."""
        flat = Affine(np.diag([self.pose.scale, self.pose.scale, 1]) @ self.pose.rotation, self.pose.position)
        for index, chunk in enumerate(self.scan.chunks(progress)):
            if index == 0:
                require_scanner_frame(self.scan.name, chunk.select(slice(0, 20_000)).xyz)
            if check is not None:
                check.see(self.scan, chunk, index == 0)
            moved = chunk.moved(self._curved if curvature else flat, lambda _, normals: normals @ self.pose.rotation.T)
            yield moved.changed(point_source_id=np.broadcast_to(np.uint16(self.source_id), len(chunk)))

    def _curved(self, part: Chunk) -> np.ndarray:
        return self.pose.to_map(part.xyz, curvature=True)


def stored_stations(scans: Sequence[Cloud]) -> list[Station]:
    """The poses that the scans' own files hold. They come without sigmas."""
    lacking = [scan.name for scan in scans if scan.pose is None]
    if lacking:
        raise InputError(
            phrase("{}: the file stores no pose, as only E57 and PTX do. Give a table of poses.", listing(lacking))
        )
    unmoved = [scan.name for scan in scans if scan.pose and np.allclose(scan.pose.to_map(np.eye(3)), np.eye(3))]
    remedy = "Give a table of poses; if the points are registered already, use them as they are."
    if len(unmoved) == len(scans):
        raise InputError(phrase("{}: the file stores no registration. {}", listing(unmoved), remedy))
    # One scan may be the base that the others were registered to.
    failed = unmoved if len(unmoved) > 1 else []
    return [
        Station(scan.name, None, status=FAILED, message=sentences(["Its file stores no registration.", remedy]))
        if scan.name in failed
        else Station(scan.name, scan.pose)
        for scan in scans
    ]


def source_ids(names: Sequence[str]) -> dict[str, int]:
    """The number that ends each name (S07 is 7) where that tells all stations apart; else the row number."""
    endings = [re.search(r"(\d+)\D*$", name) for name in names]
    numbers = [int(ending[1]) if ending else 0 for ending in endings]
    if len(set(numbers)) < len(names) or not all(0 < number < 65536 for number in numbers):
        numbers = list(range(1, len(names) + 1))
    return dict(zip(names, numbers))


class PairedScans(NamedTuple):
    placed: list[PlacedScan]
    warnings: list[str]


def pair_scans(scans: Sequence[Cloud], stations: Sequence[Station]) -> PairedScans:
    """Each scan with its station's pose, and warnings. The scan of a failed station is left out."""
    by_name = {station.name: station for station in stations}
    names, warnings = respelled((scan.name for scan in scans), by_name)
    unknown = [name for name in names if name not in by_name]
    if unknown:
        raise InputError(
            phrase(
                "There is no pose for the scan {}. A scan's file must be named exactly after its station, and the "
                "poses are for {}. Rename the file or leave it out.",
                listing(unknown),
                listing(by_name),
            )
        )
    ids = source_ids(list(by_name))
    placed, notes = [], []
    for scan, name in zip(scans, names):
        station = by_name[name]
        if station.usable and station.pose is not None:
            placed.append(PlacedScan(scan, station, station.pose, ids[name]))
            if station.status == WARNING:
                notes.append((scan.name, "used, but its pose has a warning. The poses table says why."))
        else:
            notes.append((scan.name, sentences(["left out, because its station failed.", station.message])))
    warnings += [
        phrase("{} is {}", some, note) if some in names else phrase("Each of {} is {}", some, note)
        for some, note in grouped(notes)
    ]
    if not placed:
        raise InputError(sentences(["No scan has a usable pose.", *warnings[:3]]))
    scanned = set(names)
    unscanned = [station.name for station in stations if station.usable and station.name not in scanned]
    if unscanned:
        warnings.append(phrase("No scan was given for {}.", listing(unscanned)))
    return PairedScans(placed, warnings)
