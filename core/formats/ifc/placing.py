"""The units of an IFC file, and the way from an alignment's own coordinates to the map's."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ...errors import InputError
from ...phrases import phrase
from .step import Entity, Step

_PREFIXES = {"": 1.0, "KILO": 1e3, "HECTO": 100.0, "DECA": 10.0, "DECI": 0.1, "CENTI": 0.01, "MILLI": 1e-3}
_LONGEST_CHAIN = 50


class FrameError(InputError):
    """The file's units or its place on the map cannot be used. The message names the file."""


@dataclass(frozen=True)
class Placement:
    """In metres, with points as east + i · north: plan → factor · plan + shift, and z → stretch · z + lift."""

    factor: complex = 1
    shift: complex = 0
    stretch: float = 1.0
    lift: float = 0.0

    def after(self, first: Placement) -> Placement:
        shift, lift = self.factor * first.shift + self.shift, self.stretch * first.lift + self.lift
        return Placement(self.factor * first.factor, shift, self.stretch * first.stretch, lift)


@dataclass
class Frame:
    metres: float
    radians: float
    """In the file's unit of length, and of angle."""
    to_map: Placement = Placement()
    crs: str = ""
    warnings: list[str] = field(default_factory=list)

    def placement(self, product: Entity) -> Placement:
        """Through each placement that its own is relative to, and then the map conversion."""
        result, link = Placement(), product.entity(5)
        for _ in range(_LONGEST_CHAIN):
            if link is None:
                return self.to_map.after(result)
            if link.type != "IFCLOCALPLACEMENT":
                break
            result, link = self.axes(link.required(1)).after(result), link.entity(0)
        raise InputError("It is placed along another object, or in a loop. Export it in the project's coordinates.")

    def axes(self, axes: Entity) -> Placement:
        x, y, z = (value * self.metres for value in axes.required(0).numbers(0))
        flat = axes.type == "IFCAXIS2PLACEMENT2D"
        up, ahead = None if flat else axes.entity(1), axes.entity(1 if flat else 2)
        if up is not None and not max(map(abs, up.numbers(0)[:2])) < 1e-8 * up.numbers(0)[2]:
            raise InputError("Its placement is tilted. Export it in the project's coordinates.")
        return Placement(_direction(*ahead.numbers(0)[:2]) if ahead else 1, complex(x, y), 1.0, z)


def read_frame(file: Step, title: str) -> Frame:
    assignments = [project.entity(8) for project in file.all("IFCPROJECT")]
    units = {unit.text(1): unit for own in assignments if own for unit in own.entities(0)}
    if "LENGTHUNIT" not in units:
        raise FrameError(phrase("{} states no unit of length. Export it again, in metres.", title))
    frame = Frame(_size(units["LENGTHUNIT"]), _size(units["PLANEANGLEUNIT"]) if "PLANEANGLEUNIT" in units else 1.0)
    conversions = file.all("IFCMAPCONVERSION", "IFCMAPCONVERSIONSCALED", "IFCRIGIDOPERATION")
    system = conversions[0].entity(1) if conversions else next(iter(file.all("IFCPROJECTEDCRS")), None)
    if system is not None and system.type != "IFCPROJECTEDCRS":
        raise FrameError(phrase("{} is placed by latitude and longitude. Export it in a projected CRS.", title))
    unit = None if system is None else system.entity(6)
    map_metres = None if unit is None else _size(unit)
    if conversions:
        frame.to_map, map_metres = _conversion(conversions[0], frame, map_metres, title)
    if any(other.values[2:] != conversions[0].values[2:] for other in conversions):
        frame.warnings.append(phrase("{} has several map conversions. The first is used.", title))
    if any(frame.axes(own.required(4)) != Placement() for own in file.all("IFCGEOMETRICREPRESENTATIONCONTEXT")):
        frame.warnings.append(
            phrase("{} moves its world coordinate system, which is not applied. Check the line's place.", title)
        )
    if 0.3 < (map_metres or frame.metres) < 0.31:
        frame.warnings.append(phrase("{} is in feet. Coordinates and chainages were converted to metres.", title))
    elif system is not None:
        # Some programs name the system in words, and put its code where the datum's belongs.
        codes = (re.search(r"EPSG\W{0,3}(\d{4,6})", system.text(place), re.IGNORECASE) for place in (0, 2))
        frame.crs = next((f"EPSG:{code[1]}" for code in codes if code), "")
    return frame


def _conversion(entity: Entity, frame: Frame, map_metres: float | None, title: str) -> tuple[Placement, float]:
    """With the map's unit. The scale holds both the ratio of the units and the grid's scale."""
    rigid = entity.type == "IFCRIGIDOPERATION"
    scale = 1.0 if rigid else entity.number(7, 1.0)
    map_metres = map_metres or (1.0 if abs(scale / frame.metres - 1) < 0.01 else frame.metres)
    net = scale * map_metres / frame.metres
    if abs(net - 1) > 0.01 and abs(scale - 1) < 0.01:
        net = scale
        frame.warnings.append(
            phrase("The map conversion of {} leaves out the ratio of its units, which was put in.", title)
        )
    east, north, up = (net * entity.number(place, 1.0) for place in (8, 9, 10))
    if max(abs(east - 1), abs(up - 1)) > 0.01 or abs(east - north) > 1e-9:
        raise FrameError(
            phrase("The map conversion of {} has a scale of {:g} by {:g}. Export it again.", title, east, north)
        )
    if max(abs(east - 1), abs(up - 1)) > 1e-9:
        frame.warnings.append(
            phrase(
                "{} is scaled onto the map by {:.8f} in plan and {:.8f} in height. Chainages stay as designed.",
                title,
                east,
                up,
            )
        )
    turn = 1 if rigid else _direction(entity.number(5, 1.0), entity.number(6, 0.0))
    shift = complex(entity.number(2), entity.number(3)) * map_metres
    return Placement(east * turn, shift, up, entity.number(4, 0.0) * map_metres), map_metres


def _direction(x: float, y: float) -> complex:
    if not x and not y:
        raise InputError("A direction of its placement has no length. Export the file again.")
    return complex(x, y) / abs(complex(x, y))


def _size(unit: Entity) -> float:
    """In metres or radians. A foot or a degree is so many of another unit."""
    size = 1.0
    for _ in range(_LONGEST_CHAIN):
        if unit.type == "IFCSIUNIT" and unit.text(2) in _PREFIXES and size > 0:
            return size * _PREFIXES[unit.text(2)]
        if unit.type != "IFCCONVERSIONBASEDUNIT":
            break
        size, unit = size * unit.required(3).number(0), unit.required(3).required(1)
    raise InputError(phrase("The file's unit #{} is not known. Export it again, in metres and radians.", unit.id))
