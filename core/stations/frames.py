"""Whether scans are in their scanners' own frames, or were moved by a registration before."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from ..errors import InputError, listing
from ..formats.cloud import Chunk, Cloud
from ..phrases import Verbatim, phrase

_LONGEST_RANGE = 1000.0
_SAMPLE = 5000
_LEAST_ROUND_ORIGIN = 0.12
"""A ball that holds half the points about their middle holds at least this share when it is moved to the scanner."""
_SHORTEST_STEP = 3.0


def require_scanner_frame(name: str, xyz: np.ndarray) -> None:
    """Raises an error if the points are plainly in map coordinates."""
    distance = float(np.linalg.norm(np.median(xyz[::97], axis=0)))
    if distance > _LONGEST_RANGE:
        raise InputError(
            phrase(
                "The points of {} lie {:.1f} km from its origin, so it is in map coordinates already. Export the "
                "scan in the scanner's own frame, without its registration.",
                Verbatim(name),
                distance / 1000,
            )
        )


class FrameCheck:
    """A scanner's points are densest round it. That shows only in the whole scan, so a sample is kept as it is read."""

    def __init__(self) -> None:
        self._samples: dict[str, list[np.ndarray]] = defaultdict(list)

    def see(self, scan: Cloud, chunk: Chunk, is_first: bool) -> None:
        if is_first:
            self._samples[scan.name].clear()
        rows = np.random.default_rng(0).integers(len(chunk), size=-(-len(chunk) * _SAMPLE // max(scan.count, _SAMPLE)))
        self._samples[scan.name].append(chunk.select(np.sort(rows)).xyz.astype(np.float32))

    def warnings(self, positions: Mapping[str, np.ndarray]) -> list[str]:
        """`positions` are the stations', by the names of their scans."""
        middles, off_centre = {}, set()
        for name, parts in self._samples.items():
            points = np.vstack(parts)
            if len(points) >= 100:
                middles[name] = np.median(points, axis=0)
                radius = np.median(np.linalg.norm(points - middles[name], axis=1))
                if np.mean(np.linalg.norm(points, axis=1) < radius) < _LEAST_ROUND_ORIGIN:
                    off_centre.add(name)
        # In one frame, the scans lie as far apart as their stations do.
        names = list(middles)
        steps = np.linalg.norm(np.diff(np.reshape([positions[name] for name in names], (-1, 3)), axis=0), axis=1)
        apart = np.linalg.norm(np.diff(np.reshape(list(middles.values()), (-1, 3)), axis=0), axis=1)
        alike = (np.abs(apart - steps) < 0.15 * steps)[steps > _SHORTEST_STEP]
        remedy = "Export the scans in their scanners' own frames, or use them as they are, without poses."
        if len(alike) and np.mean(alike) > 0.7 and (off_centre or len(alike) > 1):
            return [
                phrase(
                    "{} seem to be registered already: before any pose is applied, they lie as far apart as their "
                    "stations. Moved again, they are wrong by metres. {}",
                    listing(names),
                    remedy,
                )
            ]
        if off_centre:
            return [
                phrase(
                    "The points of {} do not surround the origin, as those of a scan in its own frame do. Unless it "
                    "was cropped, it is registered already, and moving it again is wrong. {}",
                    listing(sorted(off_centre)),
                    remedy,
                )
            ]
        return []
