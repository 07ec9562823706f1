"""All that one section shows: its points, its outline, the design, the gauge and the earlier survey.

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

VERSION = 1
_CELL, _MOST_POINTS, _UNIT = 0.03, 1200, 0.0001
_FURTHEST, _MOST_EXAGGERATED = 32.0, 5


class SectionPoints:
    """A measure: of the points that each section stands for, one in each few centimetres as seen along the tunnel."""

    def __init__(self, corridor: Corridor, division: Division) -> None:
        self._corridor, self._division = corridor, division
        self._parts: dict[int, list[np.ndarray]] = defaultdict(list)

    def measure(self, tile: Tile) -> dict[int, np.ndarray]:
        run, offset, height = self._corridor.sample(tile.number).thinned(100_000).rows.T
        section, places = self._division.section_of(run + tile.start), np.clip([offset, height], -_FURTHEST, _FURTHEST)
        column, row = ((places + _FURTHEST) / _CELL).astype(np.int64)
        first = np.unique((section << 24) | (column << 12) | row, return_index=True)[1]
        millimetres = np.rint(1000 * places.T[first]).astype(np.int16)
        return {int(index): _fewer(millimetres[section[first] == index]) for index in np.unique(section)}

    def add(self, found: dict[int, np.ndarray]) -> None:
        for index, points in found.items():
            self._parts[index].append(points)

    def at(self, chainage: float) -> np.ndarray:
        parts = self._parts[int(np.searchsorted(self._division.chainages, chainage - 1e-6))]
        return _fewer(np.concatenate([np.empty((0, 2)), *parts])) / 1000


def _fewer(points: np.ndarray) -> np.ndarray:
    return points[np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS)).astype(np.intp)]


class _Once(Contour):
    """It measures one outline, for which a table would not pay."""

    measure_quickly = Contour.measure


@dataclass(frozen=True)
class SectionView:
    chainage: float
    shapes: dict[str, list[np.ndarray]]
    """Rows of offset and height under measured, design, gauge, points and earlier."""
    marks: list[tuple[float, float, str]] = field(default_factory=list)
    """Places with their labels."""

    def packed(self) -> str:
        shapes = {
            kind: [_packed(simplified(part) if kind in ("design", "gauge") else part) for part in parts]
            for kind, parts in self.shapes.items()
        }
        return json.dumps({"version": VERSION, "chainage": self.chainage, "shapes": shapes, "marks": self.marks})

    @staticmethod
    def unpacked(text: str) -> SectionView | None:
        """None if it is damaged, or of a later version."""
        try:
            stored = json.loads(text)
            shapes = {kind: list(map(_unpacked, parts)) for kind, parts in stored["shapes"].items()}
            marks = [(float(x), float(y), str(label)) for x, y, label in stored["marks"]]
            return SectionView(float(stored["chainage"]), shapes, marks) if stored["version"] == VERSION else None
        except (ValueError, KeyError, TypeError, AttributeError, zlib.error):
            return None

    def drawing(self) -> Drawing:
        """With the extremes labelled. Where there is no outline, it shows what points there are."""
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
            kind: own[0] for kind in ("earlier", "points") if (own := self.shapes.get(kind)) and len(own[0])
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
