"""Finds each alignment's layouts and chainages among the relations of an IFC file."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...geometry.design import Design, label
from ...phrases import Verbatim, phrase
from ...runtime.progress import SILENT, Progress
from ..design_file import NO_CHAINAGE, NO_PROFILE, DesignFile
from . import segments
from .placing import FrameError, read_frame
from .step import Entity, Step

_HORIZONTAL, _VERTICAL, _CANT = (f"IFCALIGNMENT{name}" for name in ("HORIZONTAL", "VERTICAL", "CANT"))
_USUAL_BASE, _ROUNDING = 1.5, 0.006


def read_ifc(path: Path, name: str = "", progress: Progress = SILENT) -> DesignFile:
    """The alignment of that name, or all of them, on the map and in metres."""
    file = Step(path, progress)
    try:
        reader = _Reader(file, path.name)
        found = [(reader.name(alignment), alignment) for alignment in reader.alignments()]
    except FrameError:
        raise
    except InputError as error:
        raise InputError(phrase("{}: {}", path.name, error)) from None
    if not found:
        raise InputError(phrase("{} holds no alignment. Export one from the design program, as IFC 4.3.", path.name))
    reader.result.fill(path.name, found, name, reader.design)
    return reader.result


@dataclass(frozen=True)
class _Referent:
    distance: float
    chainage: float
    incoming: float | None
    """The chainage behind a station equation."""
    binding: bool
    """Whether it sets the chainage, and is no mere marker."""


class _Reader:
    def __init__(self, file: Step, title: str) -> None:
        self._file, self._frame = file, read_frame(file, title)
        self.result = DesignFile([], self._frame.crs, self._frame.warnings)
        self._parts: dict[int, list[Entity]] = defaultdict(list)
        self._parents: dict[int, Entity] = {}
        for relation in file.all("IFCRELNESTS", "IFCRELAGGREGATES", "IFCRELPOSITIONS"):
            whole = relation.required(4)
            if whole.type.startswith("IFCALIGNMENT"):
                parts = relation.entities(5)
                self._parts[whole.id] += parts
                self._parents |= {part.id: whole for part in parts if part.type == "IFCALIGNMENT"}
        self._properties: dict[int, dict[str, Entity]] = defaultdict(dict)
        referents = {referent.id for referent in file.all("IFCREFERENT")}
        for relation in file.all("IFCRELDEFINESBYPROPERTIES") if referents else ():
            for owner in (own for own in relation.entities(4) if own.id in referents):
                for group in relation.entities(5) or [relation.required(5)]:
                    self._properties[owner.id] |= {own.text(0): own for own in group.entities(4)}

    def alignments(self) -> list[Entity]:
        """Where several profiles share one plan, each is a child of the alignment that has the plan alone."""
        parents = {parent.id for parent in self._parents.values()}
        return [own for own in self._file.all("IFCALIGNMENT") if own.id not in parents or self._of(own, _VERTICAL)]

    def name(self, alignment: Entity) -> str:
        return alignment.text(2) or f"#{alignment.id}"

    def design(self, alignment: Entity) -> Design:
        name, frame = self.name(alignment), self._frame
        owner = alignment if self._of(alignment, _HORIZONTAL) else self._parents.get(alignment.id, alignment)
        plan = self._layout(owner, _HORIZONTAL, name)
        vertical, canting = (self._layout(alignment, kind, name) for kind in (_VERTICAL, _CANT))
        cant = segments.read_cant(self._segments(canting), frame)
        base = canting.number(7, 0.0) * frame.metres if canting else 0.0
        base = base if base > 0.1 else _USUAL_BASE
        if cant[:, 1].any() and abs(base - _USUAL_BASE) > 0.015:
            self._warn(
                name, phrase("its cant is measured over {:.3f} m. Where it is used, set the cant base to that.", base)
            )

        def roll(distance: float) -> float:
            return float(np.interp(distance, cant[:, 0], cant[:, 1])) / base

        elements = segments.read_plan(self._segments(plan), frame, roll if len(cant) else None)
        length, placement = sum(element.length for element in elements), frame.placement(owner)
        start, equations = self._chainages(self._referents([owner, plan, alignment]), length, name)
        profile = segments.read_profile(
            self._segments(vertical), frame, placement, start, lambda text: self._warn(name, text)
        )
        if profile is None:
            self._warn(name, NO_PROFILE)
        rows = [(start + distance, size, lift) for distance, size, lift in cant]
        return Design(name, start, elements, profile, equations, rows, (placement.factor, placement.shift))

    def _warn(self, name: str, text: str) -> None:
        self.result.warnings.append(phrase("{}: {}", Verbatim(name), text))

    def _of(self, whole: Entity | None, kind: str) -> list[Entity]:
        parts = self._parts[whole.id] if whole else []
        return list({part.id: part for part in parts if part.type == kind}.values())

    def _layout(self, alignment: Entity, kind: str, name: str) -> Entity | None:
        layouts = self._of(alignment, kind)
        if len(layouts) > 1:
            self._warn(name, phrase("it has {} layouts of the type {}. The first is used.", len(layouts), kind))
        return next(iter(layouts), None)

    def _segments(self, layout: Entity | None) -> list[Entity]:
        return [segment.required(7) for segment in self._of(layout, "IFCALIGNMENTSEGMENT")]

    def _referents(self, wholes: list[Entity | None]) -> list[_Referent]:
        found: list[_Referent] = []
        metres = self._frame.metres
        for referent in (own for whole in wholes for own in self._of(whole, "IFCREFERENT")):
            given, placed = self._properties[referent.id], referent.entity(5)
            if "HasIncreasingStation" in given and given["HasIncreasingStation"].text(2) == "F":
                raise InputError("Its chainage falls along the line. Export it with a rising chainage.")
            if "Station" not in given:
                continue
            if placed is not None and placed.type == "IFCLINEARPLACEMENT":
                distance = placed.required(1).required(0).number(0) * metres
            elif not found:
                distance = 0.0
            else:
                continue
            stated = "IncomingStation" in given and given["IncomingStation"].value(2) is not None
            incoming = given["IncomingStation"].number(2) * metres if stated else None
            binding = stated or referent.text(7) == "STATION"
            found.append(_Referent(distance, given["Station"].number(2) * metres, incoming, binding))
        return sorted(set(found), key=lambda own: (own.distance, own.incoming is None))

    def _chainages(
        self, referents: list[_Referent], length: float, name: str
    ) -> tuple[float, list[tuple[float, float]]]:
        """The station at the start, and the equations."""
        if not referents:
            self._warn(name, NO_CHAINAGE)
            return 0.0, []
        first = next((own for own in referents if own.binding), referents[0])
        behind = first.incoming if first.incoming is not None and first.distance > _ROUNDING else first.chainage
        start = at_zero = behind - first.distance
        equations = []
        for referent in referents:
            expected = at_zero + referent.distance
            jumps = abs(referent.chainage - expected) > (_ROUNDING if referent.incoming is None else 1e-6)
            if not jumps or referent.distance > length - _ROUNDING:
                continue
            if referent.incoming is None or abs(referent.incoming - expected) > _ROUNDING:
                done = "That is taken for a station equation" if referent.binding else "That marker is not used"
                stated = referent.chainage if referent.incoming is None else referent.incoming
                self._warn(
                    name, phrase("it is marked {} where its length gives {}. {}.", label(stated), label(expected), done)
                )
            if referent.binding:
                equations.append((start + referent.distance, referent.chainage))
                at_zero = referent.chainage - referent.distance
        return start, equations
