"""A designed route: elements in plan, a vertical profile, cant and station equations."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..phrases import Verbatim, phrase
from . import transitions

SAG = 0.0001
"""How far a chord may lie from its curve, in plan and in height each."""
_MISFIT, _WIDEST_JOINT = 0.005, 0.01
_MOST_VERTICES = 2_000_000


def label(chainage: float) -> str:
    """A chainage as people read it: K12+345.678."""
    chainage = float(chainage)  # NumPy rounds its own numbers several times more slowly.
    kilometres, rest = divmod(round(abs(chainage) * 1000), 1_000_000)
    return f"{'-' if round(chainage, 3) < 0 else ''}K{kilometres}+{rest / 1000:07.3f}"


@dataclass(frozen=True)
class PlanElement:
    """Points are east + i · north. Curvature is positive to the right."""

    kind: str
    """line, arc, or a kind of transition."""
    start: complex
    end: complex
    length: float
    curvatures: tuple[float, float] = (0.0, 0.0)
    corner: complex | None = None
    """Where the tangents at its ends meet."""
    sway: float = 0.0
    """Of a Viennese bend: see `transitions`."""

    @staticmethod
    def laid(
        kind: str,
        start: complex,
        direction: complex,
        length: float,
        curvatures: tuple[float, float] = (0.0, 0.0),
        sway: float = 0.0,
    ) -> PlanElement:
        """From its start and its direction there, which is a number of size 1."""
        if kind == transitions.CUBIC:
            return _cubic(length, curvatures).placed(direction, start)
        end = complex(transitions.traced(kind, length, curvatures, sway, np.array([length]))[0])
        return PlanElement(kind, 0, end, length, curvatures, None, sway).placed(direction, start)

    def placed(self, direction: complex, origin: complex) -> PlanElement:
        """Turned from east to a direction, and moved from 0 to an origin."""
        corner = None if self.corner is None else origin + direction * self.corner
        return replace(self, start=origin + direction * self.start, end=origin + direction * self.end, corner=corner)

    @property
    def turn(self) -> float:
        """In radians to the right, from its start to its end."""
        if self.kind == transitions.CUBIC and self.corner is not None:
            return cmath.phase((self.corner - self.start) / (self.end - self.corner))
        return self.length * sum(self.curvatures) / 2

    @property
    def sharpest(self) -> float:
        """No curvature along it is larger."""
        return max(map(abs, self.curvatures)) + abs(self.sway) * transitions.SHARPEST_RISE / self.length**2

    def beside_corner(self) -> float:
        """How far to the left of the tangent through its corner its shape ends, beyond where its end point lies."""
        if self.corner is None or self.corner == self.start:
            return 0.0
        direction = (self.corner - self.start) / abs(self.corner - self.start)
        return float((self._spiral(np.array([self.length]))[0] - (self.end - self.start) / direction).imag)

    def points(self, run: np.ndarray) -> np.ndarray:
        """The shape, laid between the element's own ends. Refused if it does not fit between them."""
        shape = (self._parabola if self.kind == transitions.CUBIC else self._spiral)(np.append(run, [0, self.length]))
        chord, wanted = shape[-1] - shape[-2], self.end - self.start
        if abs(abs(chord) - abs(wanted)) > _MISFIT or not abs(chord):
            raise InputError(
                phrase(
                    "A {} of {:.3f} m spans {:.3f} m by its length and radii, but its ends are {:.3f} m apart. "
                    "Export the alignment again.",
                    self.kind,
                    self.length,
                    abs(chord),
                    abs(wanted),
                )
            )
        return self.start + (shape[:-2] - shape[-2]) * (wanted / chord)

    def _spiral(self, run: np.ndarray) -> np.ndarray:
        return transitions.traced(self.kind, self.length, self.curvatures, self.sway, run)

    def _parabola(self, run: np.ndarray) -> np.ndarray:
        """y = k · x³ from the straight end. Railways define k in several ways, so the file's corner decides it."""
        leaving = self.curvatures[1] == 0
        origin, far = (self.end, self.start) if leaving else (self.start, self.end)
        if self.corner is None or self.corner == origin or all(self.curvatures):
            raise InputError("A cubic parabola needs one straight end and its PI. Export the alignment with PIs.")
        tip = (far - origin) * abs(self.corner - origin) / (self.corner - origin)
        if abs(abs(self.corner - origin) / max(tip.real, 1e-9) - 2 / 3) * abs(tip.imag) > 0.001 or tip.real <= 0:
            raise InputError("A transition is called a cubic parabola, but its PI fits none. Export it as a clothoid.")
        x = np.linspace(0, 1, 4001)
        arc = np.append(0, np.cumsum(np.abs(np.diff(x * tip.real + 1j * x**3 * tip.imag))))
        x = np.interp(1 - run / self.length if leaving else run / self.length, arc / arc[-1], x)
        return x * tip.real + 1j * x**3 * tip.imag


def _cubic(length: float, curvatures: tuple[float, float]) -> PlanElement:
    """y = x³ / (6 R L) as far as its arc is L long; from 0, heading east."""
    if all(curvatures):
        raise InputError("A cubic parabola needs one straight end. Between two curves, use another transition.")
    factor, x = -sum(curvatures) / (6 * length), np.linspace(0, length, 4001)
    reach = float(np.interp(length, np.append(0, np.cumsum(np.abs(np.diff(x + 1j * factor * x**3)))), x))
    tip, corner = complex(reach, factor * reach**3), complex(2 * reach / 3)
    if curvatures[1]:
        return PlanElement(transitions.CUBIC, 0, tip, length, curvatures, corner)
    # Leaving the curve, it is the same shape walked backwards in a mirror.
    backwards = (corner - tip) / abs(corner - tip)
    end, corner = (((point - tip) / backwards).conjugate() for point in (0, corner))
    return PlanElement(transitions.CUBIC, 0, end, length, curvatures, corner)


@dataclass(frozen=True)
class GradePoint:
    """Where two gradients meet: in a corner, a circle of `radius`, or a parabola from `before` to `after` it."""

    station: float
    height: float
    radius: float = 0.0
    before: float = 0.0
    after: float = 0.0


class VerticalProfile:
    def __init__(self, grades: Sequence[GradePoint]) -> None:
        kept = [g for g, last in zip(grades, [None, *grades]) if last is None or abs(g.station - last.station) > 1e-6]
        self.stations, self._heights = np.array([(g.station, g.height) for g in kept]).reshape(-1, 2).T
        if len(kept) < 2 or np.diff(self.stations).min() < 0:
            raise InputError("The vertical profile needs two or more points, in rising order. Export it again.")
        self._slopes = np.diff(self._heights) / np.diff(self.stations)
        bends = zip(kept[1:-1], self._slopes, self._slopes[1:])
        self._curves = [
            (g, a, b, *curve_ends(g, a, b)) for g, a, b in bends if a != b and (g.radius or g.before * g.after)
        ]
        spans = np.array([curve[3:] for curve in self._curves]).reshape(-1, 2)
        if (spans[:-1, 1] - spans[1:, 0]).max(initial=0) > 0.5:
            raise InputError("Two vertical curves overlap. Correct the profile.")

    def heights(self, stations: np.ndarray) -> np.ndarray:
        """For rising stations."""
        index = np.clip(np.searchsorted(self.stations, stations) - 1, 0, len(self._slopes) - 1)
        heights = self._heights[index] + self._slopes[index] * (stations - self.stations[index])
        for grade, first, second, start, end in self._curves:
            part = slice(*np.searchsorted(stations, [start, end]))
            x = stations[part]
            if grade.radius:
                radius, angle = math.copysign(grade.radius, second - first), math.atan(first)
                across = (x - start) / radius + math.sin(angle)
                rise = radius * (math.cos(angle) - np.sqrt(1 - across**2))
                heights[part] = grade.height + first * (start - grade.station) + rise
            else:
                middle = (second - first) * grade.before * grade.after / (2 * (end - start))
                share = np.where(x < grade.station, (x - start) / grade.before, (end - x) / grade.after)
                heights[part] += middle * share**2
        return heights

    def knots(self) -> np.ndarray:
        """The stations that a polyline needs in order to follow the profile."""
        parts = [self.stations]
        for grade, first, second, start, end in self._curves:
            sharpest = abs(second - first) / (2 * min(grade.station - start, end - grade.station))
            parts.append(_divided(start, end, sharpest))
        return np.concatenate(parts)


def curve_ends(grade: GradePoint, first: float, second: float) -> tuple[float, float]:
    """The stations between which a vertical curve passes from the first gradient to the second."""
    if not grade.radius:
        return grade.station - grade.before, grade.station + grade.after
    first, second = math.atan(first), math.atan(second)
    tangent = grade.radius * math.tan(abs(second - first) / 2)
    return grade.station - tangent * math.cos(first), grade.station + tangent * math.cos(second)


def _divided(start: float, end: float, curvature: float) -> np.ndarray:
    steps = (end - start) * math.sqrt(curvature / (8 * SAG))
    if not steps < _MOST_VERTICES / 20:
        raise InputError("An element is far too long or too sharp for a route. Check the file's units.")
    return np.linspace(start, end, max(math.ceil(steps), 1) + 1)


@dataclass(frozen=True)
class Design:
    """A station is `start` plus the length along the elements. A chainage is a station after the equations."""

    name: str
    start: float
    elements: Sequence[PlanElement]
    profile: VerticalProfile | None = None
    equations: Sequence[tuple[float, float]] = ()
    """The station of each, and the chainage ahead of it."""
    cant: Sequence[tuple[float, float, float]] = ()
    """Station; cant, positive where the left rail is the higher; and how far it lifts the track's centre."""
    to_map: tuple[complex, complex] = (1, 0)
    """The factor and the shift that take the elements' points onto the map."""

    @property
    def joints(self) -> np.ndarray:
        return self.start + np.cumsum([0.0, *(element.length for element in self.elements)])

    def chainage(self, stations: np.ndarray, ahead: bool = True) -> np.ndarray:
        """At an equation itself, the chainage ahead of it or else that behind."""
        at, after = np.array([(self.start, self.start), *self.equations]).T
        index = np.maximum(np.searchsorted(at, stations + (1e-6 if ahead else -1e-6)) - 1, 0)
        return after[index] + stations - at[index]

    def station(self, chainages: np.ndarray) -> np.ndarray:
        """For chainages in the line's order. Each counts from the last equation that they have passed."""
        stations, equations, shift = [], list(self.equations), 0.0
        for chainage, before in zip(chainages, [-math.inf, *chainages]):
            while equations and (chainage + shift > equations[0][0] + 1e-6 or chainage < before):
                at, ahead = equations.pop(0)
                shift, before = at - ahead, -math.inf
            stations.append(chainage + shift)
        return np.array(stations)

    def widest_joint(self) -> tuple[float, float]:
        """The widest gap between two elements, and its chainage."""
        gaps = [0.0, *(abs(after.start - before.end) for before, after in zip(self.elements, self.elements[1:]))]
        return max(gaps), float(self.chainage(self.joints[np.argmax(gaps)]))

    def polyline(self) -> tuple[np.ndarray, np.ndarray]:
        """Rows of x, y, z and chainage, and the station of each. An equation has two rows, for behind and ahead."""
        joints, stations, points, count = self.joints, [], [], 0
        extra = np.append([at for at, _ in self.equations], self.profile.knots() if self.profile else [])
        for element, start, end in zip(self.elements, joints, joints[1:]):
            own = np.union1d(_divided(start, end, element.sharpest), extra)
            own = own[(own > start + 1e-3) & (own < end - 1e-3)]
            stations.append(np.concatenate([[start], own, [end]]))
            points.append(element.points(stations[-1] - start))
            count += len(own)
            if count > _MOST_VERTICES:
                raise InputError(
                    phrase("{} has far too many elements for a route. Export a part of it.", Verbatim(self.name))
                )
        for before, after, station in zip(points, points[1:], joints[1:]):
            if abs(after[0] - before[-1]) > _WIDEST_JOINT:
                raise InputError(
                    phrase(
                        "{} has a gap of {:.3f} m between two elements, at {}. Close it in the design program.",
                        Verbatim(self.name),
                        abs(after[0] - before[-1]),
                        label(float(self.chainage(station))),
                    )
                )
            after[0] = (after[0] + before[-1]) / 2
        station, plan = (np.concatenate([*(p[:-1] for p in parts), parts[-1][-1:]]) for parts in (stations, points))
        plan = plan * self.to_map[0] + self.to_map[1]
        rows = np.column_stack([plan.real, plan.imag, np.zeros(len(plan)), station])
        if self.profile is not None:
            rows[:, 2] = self.profile.heights(station)
        jumps = [int(np.argmin(np.abs(station - at))) for at, _ in self.equations]
        for jump, (at, _) in zip(jumps, self.equations):
            station[jump] = at
        rows[:, 3] = self.chainage(station)
        behind = np.column_stack([rows[jumps, :3], self.chainage(station[jumps], ahead=False)])
        return np.insert(rows, jumps, behind, axis=0), np.insert(station, jumps, station[jumps])
