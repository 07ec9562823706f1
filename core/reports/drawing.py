"""The drawing of one section, in metres of offset and height, for sheets, DXF and the map alike."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..geometry.contour import Contour
from ..geometry.design import label
from ..geometry.robust import rms
from ..phrases import phrase
from ..printing.language import Language
from ..runtime.progress import SILENT, Progress
from ..tunnel.design import DesignProfile
from ..tunnel.gauge import SweptGauge
from ..tunnel.profiles import StoredSection

_LABELS, _TICKS = 16, 96
_LONGEST_TICK = 0.15
"""As a share of the section's size."""


@dataclass(frozen=True)
class Pen:
    title: str
    colour: str
    width: float
    dashes: str = "-"


PENS = {
    "measured": Pen("Measured", "#111111", 1.3),
    "design": Pen("Design", "#2e8540", 0.8, "--"),
    "gauge": Pen("Gauge", "#8a4fa8", 0.9, "-."),
    "overbreak": Pen("Outside the design", "#a81d1d", 0.6),
    "underbreak": Pen("Inside the design", "#14508c", 0.6),
    "axis": Pen("Alignment", "#6b7883", 0.6),
    "finding": Pen("", "#c62f22", 0.9),
    "text": Pen("", "#111111", 0.6),
}
DOTS = {"earlier": Pen("Earlier survey", "#f0b15a", 0, "."), "points": Pen("Points", "#5f7486", 0, ".")}


@dataclass(frozen=True)
class Stroke:
    layer: str
    points: np.ndarray


@dataclass(frozen=True)
class Text:
    """Centred on its point."""

    layer: str
    points: np.ndarray
    text: str
    size: float


@dataclass
class Drawing:
    profile: StoredSection
    items: list[Stroke | Text] = field(default_factory=list)
    facts: list[tuple[str, str]] = field(default_factory=list)
    mean: float = math.nan
    """Of the deviations."""
    dots: dict[str, np.ndarray] = field(default_factory=dict)
    """Scanned points, by the kinds of `DOTS`."""
    pointed: list[np.ndarray] = field(default_factory=list)
    """Where the labels of `point_out` stand."""

    @property
    def legend(self) -> list[Pen]:
        layers = {item.layer for item in self.items}
        return [*(DOTS[kind] for kind in self.dots), *(p for layer, p in PENS.items() if layer in layers and p.title)]

    def point_out(self, layer: str, place: np.ndarray, text: str) -> None:
        """Rings a place, and labels it towards the middle of the drawing, clear of the other labels."""
        size, middle = float(np.ptp(self.box, axis=0).max()), self.box.mean(axis=0)
        inwards = (middle - place) / max(float(np.linalg.norm(middle - place)), 1e-6)
        half = np.array([0.008 * len(text) + 0.01, 0.025]) * size
        end = place + 0.07 * size * inwards
        while any((np.abs(end + half * inwards - other) < [0.25 * size, 0.045 * size]).all() for other in self.pointed):
            end = end + np.array([0, math.copysign(0.025 * size, inwards[1])])
        self.pointed.append(end + half * inwards)
        angles = np.linspace(0, math.tau, 17)
        self.items.append(Stroke(layer, place + 0.012 * size * np.column_stack([np.cos(angles), np.sin(angles)])))
        self.items += [Stroke(layer, np.array([place, end])), Text(layer, self.pointed[-1], text, 0.024 * size)]

    def said(self, language: Language) -> Drawing:
        items = [replace(item, text=language.say(item.text)) if isinstance(item, Text) else item for item in self.items]
        return replace(self, items=items)

    @property
    def box(self) -> np.ndarray:
        points = np.vstack([item.points for item in self.items])
        return np.array([points.min(axis=0), points.max(axis=0)])

    def moved(self, shift: np.ndarray) -> Iterator[Stroke | Text]:
        return (replace(item, points=item.points + shift) for item in self.items)


class Draughtsman:
    def __init__(
        self,
        profiles: Sequence[StoredSection],
        design: DesignProfile | None,
        gauge: SweptGauge | None,
        factor: float | None,
    ) -> None:
        """Without a `factor`, deviations are exaggerated as far as leaves most of them room."""
        self._design, self._gauge = design, gauge
        some = profiles[:: len(profiles) // 50 + 1]
        self.size = float(np.median([np.ptp(np.vstack(profile.parts)[:, 1:], axis=0).max() for profile in some]))
        usual = np.percentile(np.abs(np.concatenate([self._deviations(p)[2] for p in some])), 70) if design else 0.0
        fitting = [value for value in (1, 2, 5, 10, 20, 50) if value * usual <= 0.04 * self.size]
        self.factor = factor or max(fitting, default=1)

    def draw(self, profile: StoredSection) -> Drawing:
        drawing, arm = Drawing(profile, [Stroke("measured", part[:, 1:]) for part in profile.parts]), 0.03 * self.size
        drawing.items += [Stroke("axis", arm * np.array([step, -step])) for step in np.eye(2)]
        east, north, height = profile.frame.origin
        drawing.facts += [("Alignment at", f"E {east:.3f}\nN {north:.3f}\nH {height:.3f}")]
        drawing.facts += [("Measured share", f"{profile.coverage:.0%}")] if math.isfinite(profile.coverage) else []
        if self._design is not None:
            self._add_design(drawing, self._design.at(profile.chainage))
        if self._gauge is not None:
            outline = self._gauge.outline(profile.chainage)
            least = Contour(outline).measure(*np.vstack(profile.parts)[:, 1:].T).distance.min()
            drawing.items.append(Stroke("gauge", outline))
            drawing.facts.append(
                ("Outline to gauge", phrase("{:.0f} mm\nFittings are not drawn:\nno clearance check", least * 1000))
            )
        low, high = drawing.box
        place = np.array([(low[0] + high[0]) / 2, high[1] + 0.07 * self.size])
        drawing.items.append(Text("text", place, label(profile.chainage), 0.035 * self.size))
        return drawing

    def _deviations(self, profile: StoredSection) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        points = np.vstack(profile.parts)[:, 1:]
        return self._design.of_outline(profile.chainage, points) if self._design else (points, np.empty(0), np.empty(0))

    def _add_design(self, drawing: Drawing, outline: Contour) -> None:
        points, round_about, distance = self._deviations(drawing.profile)
        drawing.items.append(Stroke("design", outline.closed))
        step, longest = outline.perimeter / _TICKS, _LONGEST_TICK * self.size
        for tick in range(-_TICKS // 2, _TICKS // 2):
            index = int(np.argmin(np.abs(round_about - tick * step)))
            if abs(round_about[index] - tick * step) > step / 2:
                continue
            value, layer = float(distance[index]), "overbreak" if distance[index] >= 0 else "underbreak"
            normal = outline.at(round_about[index], 1.0) - outline.at(round_about[index])
            foot, length = points[index] - value * normal, float(np.clip(value * self.factor, -longest, longest))
            drawing.items.append(Stroke(layer, np.array([foot, foot + length * normal])))
            if tick % (_TICKS // _LABELS) == 0:
                place = foot + (max(length, value, 0) + 0.045 * self.size) * normal
                drawing.items.append(Text(layer, place, f"{round(value * 1000):+d}", 0.02 * self.size))
        # Where the wall meets a bed, the last few vertices may be the bed's.
        has_bed = len(points) < sum(map(len, drawing.profile.parts))
        wall = np.where(has_bed & (points[:, 1] < points[:, 1].min() + 0.03 * np.ptp(points[:, 1])), np.nan, distance)
        for template, index in (("min {:+d}", int(np.nanargmin(wall))), ("max {:+d}", int(np.nanargmax(wall)))):
            layer = "overbreak" if distance[index] >= 0 else "underbreak"
            drawing.point_out(layer, points[index], phrase(template, round(distance[index] * 1000)))
        drawing.mean = float(distance.mean())
        figures = 1000 * np.array([drawing.mean, rms(distance), np.nanmin(wall), np.nanmax(wall)])
        drawing.facts.append(
            ("Deviation (mm)", phrase("mean {:.0f}\nRMS {:.0f}\nleast {:.0f}\ngreatest {:.0f}", *figures))
        )
        drawing.facts.append(
            ("Deviations drawn", phrase("× {:g}, up to {:.0f} mm", self.factor, longest / self.factor * 1000))
        )


def common_box(drawings: Sequence[Drawing]) -> np.ndarray:
    """The box that holds all of the drawings."""
    boxes = np.array([drawing.box for drawing in drawings])
    return np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])


def in_rows(drawings: Sequence[Drawing], title: str, progress: Progress = SILENT) -> Iterator[Stroke | Text]:
    """At full size in rows of ten, each with its alignment on whole metres. The first is at 0, 0."""
    box = common_box(drawings)
    pitch = np.ceil(np.ptp(box, axis=0) * 1.2)
    if title:
        yield Text("text", np.array([0, box[1, 1] + 0.15 * pitch[1]]), title, 0.04 * pitch[1])
    for index, drawing in enumerate(progress.each(drawings)):
        yield from drawing.moved(pitch * [index % 10, -(index // 10)])


def beside_line(drawings: Sequence[Drawing]) -> Iterator[tuple[Drawing, list[Stroke | Text]]]:
    """In plan, to the right of the alignment and upright when seen along it; in as many lanes as keep them apart."""
    box = common_box(drawings)
    pitch, origins = np.ptp(box, axis=0) * 1.15, np.array([drawing.profile.frame.origin for drawing in drawings])
    steps = np.linalg.norm(np.diff(origins, axis=0), axis=1)
    lanes = math.ceil(pitch[1] / max(float(np.median(steps)), 0.05)) if len(steps) else 1
    for index, drawing in enumerate(drawings):
        frame, shift = drawing.profile.frame, np.array([box[1, 0] - box[0, 0] + (index % lanes + 0.5) * pitch[0], 0])
        axes = np.array([frame.right[:2], [-frame.right[1], frame.right[0]]])
        yield drawing, [replace(item, points=frame.origin[:2] + item.points @ axes) for item in drawing.moved(shift)]
