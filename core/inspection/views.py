"""A view has all that one section shows: its points, its outline, the design, the gauge and the earlier survey.

A view is stored as a text in the inspection's GeoPackage, so that the viewer needs neither the cloud nor the inputs.
"""

from __future__ import annotations

import base64
import json
import math
import zlib
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ..geometry.alignment import Frames
from ..geometry.contour import Contour, simplified
from ..reports.drawing import Draughtsman, Drawing, Stroke
from ..tunnel.corridor import Corridor
from ..tunnel.design import DesignProfile
from ..tunnel.division import Division
from ..tunnel.profiles import StoredSection
from ..tunnel.tiles import Tile
from .measured import Ragged

VERSION = 1
_CELL = 0.03
"""A view keeps one point in each square of this size, in metres, as seen along the tunnel."""
_MOST_POINTS = 1200
"""A view keeps no more points of a survey, which keeps 10 km within 75 MB."""
_POINTS_A_TILE = 100_000
"""So many points of a tile fill the views of its sections."""
_UNIT = 0.0001
"""A stored view has its places in whole numbers of this, in metres."""
_FURTHEST = 32.0
"""Points are kept as millimetres in 16 bits, which reach this far from the line, in metres."""
_MOST_EXAGGERATED = 5
"""Deviations are drawn at most so many times their size, or their ticks would cross the gauge and the points."""


class SectionPoints:
    """This measure keeps some of the points that each section stands for."""

    def __init__(self, corridor: Corridor, division: Division) -> None:
        self._corridor, self._division = corridor, division
        self._planes = corridor.alignment.along_at(division.chainages)
        self._parts: dict[int, list[np.ndarray]] = defaultdict(list)

    def measure(self, tile: Tile) -> dict[int, np.ndarray]:
        rows = self._corridor.sample(tile.number).thinned(_POINTS_A_TILE).rows
        # Each square keeps its first point. In the scanner's order those would all lie at one end of their section.
        run, offset, height = rows[np.random.default_rng(0).permutation(len(rows))].T
        section, places = self._division.section_of(run + tile.start), np.clip([offset, height], -_FURTHEST, _FURTHEST)
        column, row = ((places + _FURTHEST) / _CELL).astype(np.int64)
        first = np.unique((section << 24) | (column << 12) | row, return_index=True)[1]
        ahead = run[first] + tile.start - self._planes.take(section[first], mode="clip")
        millimetres = np.rint(1000 * np.column_stack([places.T[first], np.clip(ahead, -_FURTHEST, _FURTHEST)])).astype(
            np.int16
        )
        return {int(index): _fewer(millimetres[section[first] == index]) for index in np.unique(section)}

    def add(self, found: dict[int, np.ndarray]) -> None:
        for index, points in found.items():
            self._parts[index].append(points)

    def kept(self, chainages: np.ndarray) -> Ragged:
        """Returns the points of some of the sections, as rows of offset, height and distance ahead in millimetres."""
        indices = np.searchsorted(self._division.chainages, chainages - 1e-6).tolist()
        parts = [_fewer(np.concatenate([np.empty((0, 3), np.int16), *self._parts.pop(index, [])])) for index in indices]
        return Ragged.of(parts, 3, np.int16)


def _fewer(points: np.ndarray) -> np.ndarray:
    return points[np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS)).astype(np.intp)]


class _Once(Contour):
    """It measures one outline, for which a table would not pay."""

    measure_quickly = Contour.measure


@dataclass(frozen=True)
class SectionView:
    chainage: float
    shapes: dict[str, list[np.ndarray]]
    """These are rows of offset and height, under measured, design, gauge, points and earlier."""
    marks: list[tuple[float, float, str]] = field(default_factory=list)
    """These are places with their labels."""

    def packed(self) -> str:
        shapes = {
            kind: [_packed(simplified(part) if kind in ("design", "gauge") else part) for part in parts]
            for kind, parts in self.shapes.items()
        }
        return json.dumps({"version": VERSION, "chainage": self.chainage, "shapes": shapes, "marks": self.marks})

    @staticmethod
    def unpacked(text: str) -> SectionView | None:
        """Returns the view, or None if it is damaged or of a later version."""
        try:
            stored = json.loads(text)
            shapes = {kind: list(map(_unpacked, parts)) for kind, parts in stored["shapes"].items()}
            marks = [(float(x), float(y), str(label)) for x, y, label in stored["marks"]]
            return SectionView(float(stored["chainage"]), shapes, marks) if stored["version"] == VERSION else None
        except (ValueError, KeyError, TypeError, AttributeError, zlib.error):
            return None

    def drawing(self) -> Drawing:
        """Returns its drawing, with the extremes labelled.

        Where there is no outline, it shows what points there are.
        """
        parts = [np.column_stack([np.zeros(len(part)), part]) for part in self.shapes.get("measured", [])]
        profile = StoredSection(self.chainage, Frames(np.zeros(3), *np.eye(3)), np.zeros(2), parts)
        designs = self.shapes.get("design", [])
        if parts:
            design = DesignProfile([(-math.inf, _Once(designs[0]))]) if designs else None
            draughtsman = Draughtsman([profile], design, None, None)
            draughtsman.factor = min(draughtsman.factor, _MOST_EXAGGERATED)
            drawing = draughtsman.draw(profile)
        else:
            drawing = Drawing(profile, [Stroke("design", ring) for ring in designs])
            drawing.items += [Stroke("axis", 0.15 * np.array([step, -step])) for step in np.eye(2)]
        drawing.items += [Stroke("gauge", ring) for ring in self.shapes.get("gauge", [])]
        drawing.dots = {
            kind: dots[0] for kind in ("earlier", "points") if (dots := self.shapes.get(kind)) and len(dots[0])
        }
        for offset, height, label in self.marks:
            drawing.point_out("finding", np.array([offset, height]), label)
        return drawing


def _packed(points: np.ndarray) -> str:
    steps = np.diff(np.rint(points / _UNIT).astype("<i4"), axis=0, prepend=np.zeros((1, 2), "<i4"))
    return base64.b64encode(zlib.compress(steps.T.tobytes())).decode()


def _unpacked(text: str) -> np.ndarray:
    data = zlib.decompressobj().decompress(base64.b64decode(text), 1_000_000)
    return np.cumsum(np.frombuffer(data, "<i4").reshape(2, -1).T, axis=0) * _UNIT
